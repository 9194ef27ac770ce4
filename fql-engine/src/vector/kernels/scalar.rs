//! Scalar functions: by a loop of their own where there is one, and otherwise value by value.

use fql_core::Site;
use fql_core::scalar::Func;
use fql_core::types::Type;
use fql_core::value::Value;

use super::{arithmetic, text};
use crate::error::ExecResult;
use crate::evaluate::apply as apply_to_values;
use crate::limits::Limits;
use crate::vector::data::{BATCH, Data, Selection, Text, Unit, Vector};

pub struct Call<'a> {
    pub func: Func,
    pub site: Site,
    pub lenient: bool,
    pub ty: &'a Type,
    pub limits: &'a Limits,
}

impl Call<'_> {
    pub fn apply(&self, args: &[Vector], len: usize) -> ExecResult<Vector> {
        // An argument that is the same for all rows shrinks to one row.
        let args: Vec<Vector> = args
            .iter()
            .map(|arg| arg.constant().unwrap_or_else(|| arg.clone()))
            .collect();
        if args.iter().all(|arg| arg.len() == 1) {
            return Ok(self.by_values(&args, 1)?.repeated(len));
        }

        let data: Vec<&Data> = args.iter().map(Vector::flat).collect::<ExecResult<_>>()?;
        let result = match (&data[..], constants(&args[1..])?) {
            ([Data::Text(a), Data::Text(b)], rest)
                if self.func == Func::Concat && (rest.is_none() || !a.is_dictionary()) =>
            {
                text::concat(a, b)
            }
            ([Data::Ints(numbers, Unit::Int)], _) if self.func == Func::ToString => {
                Some(text::digits(numbers))
            }
            ([Data::Text(text), ..], Some(rest)) => {
                text::apply(self.func, text, &rest).or_else(|| self.for_each_string(text, &args))
            }
            ([x], _) => arithmetic::unary(self.func, x),
            ([a, b], rest) => arithmetic::binary(self.func, a, b, Unit::of(self.ty))
                .or_else(|| rest.and_then(|_| self.for_each_number(a, &args))),
            _ => None,
        };

        result.map_or_else(|| self.by_values(&args, len), Ok)
    }

    /// The rows for which a function is true.
    pub fn select(&self, args: &[Vector], len: usize) -> ExecResult<Selection> {
        if let (None, Some(rest)) = (args[0].constant(), constants(&args[1..])?)
            && let Data::Text(text) = args[0].flat()?
            && let Some(rows) = text::select(self.func, text, &rest)
        {
            return Ok(rows);
        }
        Ok(Selection::of_mask(self.apply(args, len)?.as_ints()?.iter().map(|truth| *truth != 0)))
    }

    fn for_each_string(&self, text: &Text, args: &[Vector]) -> Option<Vector> {
        let strings =
            Text { strings: text.strings.clone(), codes: Selection::all(text.strings.len()) };
        text.is_dictionary()
            .then(|| self.for_each_of(Vector::text(strings), &text.codes, args))?
    }

    /// Dates, above all, lie close together.
    fn for_each_number(&self, numbers: &Data, args: &[Vector]) -> Option<Vector> {
        let Data::Ints(numbers, unit) = numbers else {
            return None;
        };
        let low = *numbers.iter().min()?;
        let high = *numbers.iter().max()?;
        let span = usize::try_from(high.abs_diff(low))
            .ok()
            .filter(|span| *span < numbers.len() / 2)?;
        let codes = numbers.iter().map(|number| (number - low) as u32).collect();
        self.for_each_of(Vector::sequence(low, span + 1, *unit), &codes, args)
    }

    /// Applies it once to each value that the first argument can have. One that no row has may fail.
    fn for_each_of(&self, distinct: Vector, codes: &Selection, args: &[Vector]) -> Option<Vector> {
        let len = distinct.len();
        let args: Vec<Vector> = [distinct].into_iter().chain(args[1..].iter().cloned()).collect();
        Some(self.by_values(&args, len).ok()?.pick(codes))
    }

    fn by_values(&self, args: &[Vector], len: usize) -> ExecResult<Vector> {
        let piece = |start: usize| {
            let rows = Selection::range(start, BATCH.min(len - start));
            let column = |arg: &Vector| {
                if arg.len() == len {
                    arg.pick(&rows).values()
                } else {
                    arg.values()
                }
            };
            let columns: Vec<Vec<Value>> = args.iter().map(column).collect::<ExecResult<_>>()?;
            let mut own: Vec<Value> = columns.iter().map(|column| column[0].clone()).collect();
            let mut results = Vec::with_capacity(rows.len());
            for row in 0..rows.len() {
                for (arg, column) in
                    own.iter_mut().zip(&columns).filter(|(_, column)| column.len() > 1)
                {
                    *arg = column[row].clone();
                }
                let result = apply_to_values(self.func, &own, self.site, self.lenient)?;
                self.limits.count(&result)?;
                results.push(result);
            }

            Vector::of_values(&results)
        };

        Vector::concat((0..len).step_by(BATCH).map(piece).collect::<ExecResult<_>>()?)
    }
}

fn constants(args: &[Vector]) -> ExecResult<Option<Vec<Value>>> {
    args.iter()
        .map(|arg| arg.constant().map(|one| one.value(0)).transpose())
        .collect()
}

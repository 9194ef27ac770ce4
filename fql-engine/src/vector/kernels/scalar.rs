//! Calling a scalar function on vectors, in the quickest of three ways:
//!
//! 1. by a kernel of its own;
//! 2. once for each distinct argument, where a dictionary or a narrow range shows they are few;
//! 3. value by value, with the evaluator's code, which has every function and raises the errors.

use fql_core::Site;
use fql_core::scalar::Func;
use fql_core::types::{ScalarType, Type};
use fql_core::value::Value;

use super::{arithmetic, text};
use crate::error::ExecResult;
use crate::evaluate::apply as apply_to_values;
use crate::limits::Limits;
use crate::vector::data::{BATCH, Data, Selection, Text, Vector, int_type};

pub struct Call<'a> {
    pub func: Func,
    pub site: Site,
    pub lenient: bool,
    /// The result's type.
    pub ty: &'a Type,
    pub limits: &'a Limits,
}

impl Call<'_> {
    pub fn apply(&self, args: &[Vector], len: usize) -> ExecResult<Vector> {
        // A constant shrinks to one row, which the kernels take to stand for all.
        let args: Vec<Vector> = args
            .iter()
            .map(|arg| arg.constant().unwrap_or_else(|| arg.clone()))
            .collect();
        if args.iter().all(|arg| arg.len() == 1) {
            return Ok(self.by_values(&args, 1)?.repeated(len));
        }

        match self.by_shortcut(&args)? {
            Some(results) => Ok(results),
            None => self.by_values(&args, len),
        }
    }

    /// The rows for which the function is true.
    pub fn select(&self, args: &[Vector], len: usize) -> ExecResult<Selection> {
        if let Some(later_args) = constants(&args[1..])?
            && args[0].constant().is_none()
            && let Data::Text(text) = args[0].flat()?
            && let Some(rows) = text::select(self.func, text, &later_args)
        {
            return Ok(rows);
        }
        self.apply(args, len)?.true_rows()
    }

    fn by_shortcut(&self, args: &[Vector]) -> ExecResult<Option<Vector>> {
        let data: Vec<&Data> = args.iter().map(Vector::flat).collect::<ExecResult<_>>()?;
        let later_constants = constants(&args[1..])?;

        Ok(match (&data[..], later_constants) {
            ([Data::Text(a), Data::Text(b)], later)
                if self.func == Func::Concat && (later.is_none() || !a.is_dictionary()) =>
            {
                text::concat(a, b)
            }
            ([Data::Ints(numbers, ScalarType::Int)], _) if self.func == Func::ToString => {
                Some(text::from_ints(numbers))
            }
            ([Data::Text(text), ..], Some(later)) => {
                text::apply(self.func, text, &later).or_else(|| self.by_dictionary(text, args))
            }
            ([only], _) => arithmetic::unary(self.func, only),
            ([a, b], None) => arithmetic::binary(self.func, a, b, int_type(self.ty)),
            ([a, b], Some(_)) => arithmetic::binary(self.func, a, b, int_type(self.ty))
                .or_else(|| self.by_range(a, args)),
            _ => None,
        })
    }

    fn by_dictionary(&self, text: &Text, args: &[Vector]) -> Option<Vector> {
        if !text.is_dictionary() {
            return None;
        }
        self.by_domain(Vector::text(text.dictionary()), &text.codes, args)
    }

    /// Integers that lie close together, as dates above all do, are codes into their own range.
    fn by_range(&self, first_arg: &Data, args: &[Vector]) -> Option<Vector> {
        let Data::Ints(numbers, ty) = first_arg else {
            return None;
        };
        let low = *numbers.iter().min()?;
        let high = *numbers.iter().max()?;
        let span = usize::try_from(high.abs_diff(low)).ok()?;
        if span >= numbers.len() / 2 {
            return None;
        }

        let codes = numbers.iter().map(|number| (number - low) as u32).collect();
        self.by_domain(Vector::sequence(low, span + 1, *ty), &codes, args)
    }

    /// Applies the function once to each value that the first argument can have. The later ones
    /// are constant. An error only rules this way out, since no row may have the value that failed.
    fn by_domain(&self, domain: Vector, codes: &Selection, args: &[Vector]) -> Option<Vector> {
        let len = domain.len();
        let mut args = args.to_vec();
        args[0] = domain;
        Some(self.by_values(&args, len).ok()?.pick(codes))
    }

    /// Each argument has `len` rows, or one for all.
    fn by_values(&self, args: &[Vector], len: usize) -> ExecResult<Vector> {
        let pieces = Selection::chunks(len, BATCH).map(|rows| {
            let column = |arg: &Vector| {
                if arg.len() == len {
                    arg.pick(&rows).values()
                } else {
                    arg.values()
                }
            };
            let columns: Vec<Vec<Value>> = args.iter().map(column).collect::<ExecResult<_>>()?;
            Vector::of_values(&self.apply_to_each_row(&columns, rows.len())?)
        });
        Vector::concat(pieces.collect::<ExecResult<_>>()?)
    }

    fn apply_to_each_row(&self, columns: &[Vec<Value>], len: usize) -> ExecResult<Vec<Value>> {
        // The constants are put in place once.
        let mut args: Vec<Value> = columns.iter().map(|column| column[0].clone()).collect();
        let mut results = Vec::with_capacity(len);
        for row in 0..len {
            for (arg, column) in args.iter_mut().zip(columns) {
                if column.len() > 1 {
                    *arg = column[row].clone();
                }
            }

            let result = apply_to_values(self.func, &args, self.site, self.lenient)?;
            self.limits.count(&result)?;
            results.push(result);
        }
        Ok(results)
    }
}

/// The arguments' values, if each is the same for all rows.
fn constants(args: &[Vector]) -> ExecResult<Option<Vec<Value>>> {
    let mut values = Vec::new();
    for arg in args {
        let Some(constant) = arg.constant() else {
            return Ok(None);
        };
        values.push(constant.value(0)?);
    }
    Ok(Some(values))
}

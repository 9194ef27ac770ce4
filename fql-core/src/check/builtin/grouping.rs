//! The operators that give entries a new key.

use std::iter::once;
use std::sync::Arc;

use super::Call;
use super::input::Rows;
use crate::builtins::Operator;
use crate::check::expression::tuple::{keeping_references, value_field};
use crate::check::{CheckResult, Checker, all};
use crate::fault::Code;
use crate::ir::{Aggregate, AggregateKind, Expr, Op};
use crate::source::Site;
use crate::types::{Entries, Field, TupleType, Type};

/// `cube` makes a grouping for each subset of its keys.
const CUBE_WIDTH: usize = 12;

impl<'db> Checker<'db> {
    /// The input's rows, and the key that a call's ƒ… gives each.
    fn keyed_rows(
        &mut self,
        call: &Call<'_, 'db>,
        input: Expr,
    ) -> CheckResult<(Rows, Vec<(Field, Expr)>)> {
        let functions = self.named_functions(&call.args[1..])?;
        let rows = self.bind_rows_for(input, functions.iter().map(|named| &named.function));

        // In `key_by`, a constant part tells apart the entries of a later `union`.
        if call.operator != Operator::KeyBy {
            let keys: Vec<_> = functions.iter().map(|named| &*named.function).collect();
            for key in &keys {
                self.lint_quoted_function(key, &keys, &rows.value.ty);
            }
        }

        let key = self.apply_all(&functions, &rows).into_iter().map(|(field, part)| {
            let part = self.plain(part, call.site)?;
            Ok((field, self.canonical(part, call.site)))
        });
        let key = all(key)?;
        Ok((rows, key))
    }

    pub(super) fn key_by(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let input = self.collection_input(call)?;
        let (rows, key) = self.keyed_rows(call, input)?;
        let value = if rows.holds_values() {
            rows.row.last_attr()
        } else {
            rows.value.clone()
        };
        let (row, entries) = self.row_with_key(&key, value, call.site)?;
        let rekeyed = rows.map(keeping_references(row, &rows.row));
        let ty = Type::relation(rekeyed.ty.row(), key.len(), entries);
        Ok(self
            .sorted_unique(
                rekeyed,
                &(0..key.len()).collect::<Vec<_>>(),
                "the result of `key_by`",
                call.site,
            )
            .retyped(ty))
    }

    pub(super) fn distinct(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 0)?;
        let input = self.collection_input(call)?;
        if call.args.len() == 1 {
            return Ok(self.first_occurrences(self.entry_values(input), call.site));
        }
        let (rows, key) = self.keyed_rows(call, input)?;
        let ty = Type::relation(key_type(&key, &rows), key.len(), Entries::KeysOnly);
        let op = Op::Group { row: rows.local, aggregates: Arc::new([]), ordered: true };
        Ok(Expr::new(
            op,
            once(rows.list).chain(key.into_iter().map(|(_, part)| part)).collect(),
            ty,
        ))
    }

    /// A list without repeats.
    pub(super) fn first_occurrences(&self, list: Expr, site: Site) -> Expr {
        if matches!(list.op, Op::Range { .. }) {
            return list;
        }

        let numbered = list.numbered();
        let (local, pair) = self.ir.row(&numbered);
        let mut values = vec![self.canonical(pair.attr(1), site), pair.attr(0)];
        let mut aggregates = vec![Aggregate { kind: AggregateKind::Min, site }];
        if !values[0].is(&pair.attr(1)) && values[0] != pair.attr(1) {
            values.push(pair.attr(1));
            aggregates.push(Aggregate { kind: AggregateKind::First, site });
        }

        let ty = Type::list(Expr::positional(values.clone()).ty.clone());
        let item = if values.len() == 3 { 2 } else { 0 };
        let groups = Expr::new(
            Op::Group { row: local, aggregates: aggregates.into(), ordered: true },
            once(numbered).chain(values).collect(),
            ty,
        );
        self.ir
            .map(self.ir.sort_by_fields(groups, &[1]), |group| group.attr(item))
    }

    pub(super) fn group(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let input = self.collection_input(call)?;
        let (rows, key) = self.keyed_rows(call, input)?;
        Ok(grouped(&rows, &key, call.site))
    }

    pub(super) fn grouping_sets(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let width = call.args.len() - 1;
        if call.operator == Operator::Cube && width > CUBE_WIDTH {
            let message = format!(
                "`cube` takes at most {CUBE_WIDTH} keys, since it makes a grouping for each subset"
            );
            return Err(self
                .error(Code::Limit, call.site, message)
                .hint("use `rollup`, or a tuple of `group`s")
                .done());
        }

        let mut sets: Vec<Vec<usize>> = match call.operator {
            Operator::Cube => (1..1usize << width)
                .rev()
                .map(|bits| {
                    (0..width)
                        .filter(|part| bits >> (width - 1 - part) & 1 == 1)
                        .collect()
                })
                .collect(),
            _ => (1..=width).rev().map(|length| (0..length).collect()).collect(),
        };

        sets.sort_by_key(|set| std::cmp::Reverse(set.len()));
        let input = self.collection_input(call)?;
        self.with_value(input, |checker, input| {
            let (rows, key) = checker.keyed_rows(call, input.clone())?;
            let mut entries: Vec<(String, Expr)> = Vec::new();
            let mut seen = foldhash::HashSet::default();
            for set in sets {
                let key: Vec<(Field, Expr)> =
                    set.into_iter().map(|part| key[part].clone()).collect();
                let name = key
                    .iter()
                    .fold("by".to_owned(), |name, (field, _)| name + "_" + &field.name);
                if !seen.insert(name.clone()) {
                    return Err(checker.duplicate_name(&name, call.site));
                }
                entries.push((name, grouped(&rows, &key, call.site)));
            }

            Ok(Expr::named(entries.into_iter().chain([("total".to_owned(), input)])))
        })
    }
}

fn key_type(key: &[(Field, Expr)], rows: &Rows) -> Type {
    keeping_references(Expr::tuple(key.iter().cloned()), &rows.row)
        .ty
        .clone()
}

fn grouped(rows: &Rows, key: &[(Field, Expr)], site: Site) -> Expr {
    let mut fields = key_type(key, rows).fields().to_vec();
    fields.push(value_field(fields.iter()).with_type(rows.ty.with_non_empty(true)));
    let row = Type::Group(Arc::new(TupleType { fields, references: Vec::new() }));
    let op = Op::Group {
        row: rows.local,
        aggregates: Arc::new([Aggregate { kind: AggregateKind::Collect, site }]),
        ordered: true,
    };
    let args = once(rows.list.clone())
        .chain(key.iter().map(|(_, part)| part.clone()))
        .chain([rows.row.clone()]);
    Expr::new(op, args.collect(), Type::relation(row, key.len(), Entries::Rows))
}

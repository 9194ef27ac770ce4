//! The operators that give entries a new key.

use std::cmp::Reverse;
use std::slice;
use std::sync::Arc;

use super::Call;
use super::input::Rows;
use crate::builtins::Operator;
use crate::check::expression::tuple::{keeping_references, value_field};
use crate::check::{CheckResult, Checker, all};
use crate::fault::Code;
use crate::ir::{Aggregate, AggregateKind, Expr, GroupView, Op};
use crate::source::Site;
use crate::types::{Entries, Field, TupleType, Type};

/// `cube` makes a grouping for each subset of its keys.
const MOST_CUBE_KEYS: usize = 12;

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

        // Keys are compared, so equal ones must have one form.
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
        let key_fields = Vec::from_iter(0..key.len());
        let sorted = self.sorted_unique(rekeyed, &key_fields, "the result of `key_by`", call.site);
        Ok(sorted.retyped(ty))
    }

    pub(super) fn distinct(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 0)?;
        let input = self.collection_input(call)?;
        if call.args.len() == 1 {
            return Ok(self.first_occurrences(self.entry_values(input), call.site));
        }

        let (rows, key) = self.keyed_rows(call, input)?;
        let distinct = GroupView {
            input: &rows.list,
            row: rows.local,
            keys: &key_values(&key),
            values: &[],
            aggregates: &[],
            ordered: true,
        };
        Ok(distinct.build(Type::relation(key_type(&key, &rows), key.len(), Entries::KeysOnly)))
    }

    /// A list without repeats. It groups the items, and sorts the groups by where each first occurs.
    pub(super) fn first_occurrences(&self, list: Expr, site: Site) -> Expr {
        // The fields of a group.
        const KEY: usize = 0;
        const FIRST_POSITION: usize = 1;
        const FIRST_ITEM: usize = 2;

        if matches!(list.op, Op::Range { .. }) {
            return list;
        }

        let numbered = list.numbered();
        let (row, pair) = self.ir.row(&numbered);
        let position = pair.attr(0);
        let item = pair.attr(1);
        let key = self.canonical(item.clone(), site);

        let mut fields = vec![key, position];
        let mut aggregates = vec![Aggregate { kind: AggregateKind::Min, site }];
        // The result has each item as it was, which may not be its canonical form.
        let key_is_item = fields[KEY] == item;
        if !key_is_item {
            fields.push(item);
            aggregates.push(Aggregate { kind: AggregateKind::First, site });
        }

        let ty = Type::list(Expr::positional(fields.clone()).ty.clone());
        let (keys, values) = fields.split_at(FIRST_POSITION);
        let groups = GroupView {
            input: &numbered,
            row,
            keys,
            values,
            aggregates: &aggregates,
            ordered: true,
        };

        let in_order = self.ir.sort_by_fields(groups.build(ty), &[FIRST_POSITION]);
        self.ir
            .map(in_order, |group| group.attr(if key_is_item { KEY } else { FIRST_ITEM }))
    }

    pub(super) fn group(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let input = self.collection_input(call)?;
        let (rows, key) = self.keyed_rows(call, input)?;
        Ok(grouped(&rows, &key, call.site))
    }

    /// `rollup` or `cube`: a tuple with a `group` for each set of keys, and the input as `total`.
    pub(super) fn grouping_sets(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let width = call.args.len() - 1;
        let is_cube = call.operator == Operator::Cube;
        if is_cube && width > MOST_CUBE_KEYS {
            let message = format!(
                "`cube` takes at most {MOST_CUBE_KEYS} keys, \
                 since it makes a grouping for each subset"
            );
            let hint = "use `rollup`, or a tuple of `group`s";
            return Err(self.error(Code::Limit, call.site, message).hint(hint).done());
        }

        let sets = if is_cube { subsets(width) } else { prefixes(width) };
        let input = self.collection_input(call)?;
        self.with_value(input, |checker, input| {
            let (rows, whole_key) = checker.keyed_rows(call, input.clone())?;

            let mut entries: Vec<(String, Expr)> = Vec::new();
            let mut names = foldhash::HashSet::default();
            for set in sets {
                let key = Vec::from_iter(set.into_iter().map(|part| whole_key[part].clone()));
                let parts = Vec::from_iter(key.iter().map(|(field, _)| field.name.as_str()));
                let name = format!("by_{}", parts.join("_"));
                if !names.insert(name.clone()) {
                    return Err(checker.duplicate_name(&name, call.site));
                }
                entries.push((name, grouped(&rows, &key, call.site)));
            }

            entries.push(("total".to_owned(), input));
            Ok(Expr::named(entries))
        })
    }
}

/// The prefixes of `0..width` that are not empty, the longest first.
fn prefixes(width: usize) -> Vec<Vec<usize>> {
    (1..=width).rev().map(|length| (0..length).collect()).collect()
}

/// The subsets of `0..width` that are not empty: the largest first, and then in dictionary order.
fn subsets(width: usize) -> Vec<Vec<usize>> {
    let subset = |bits: usize| (0..width).filter(|part| bits & (1 << part) != 0).collect();
    let mut subsets: Vec<Vec<usize>> = (1..1 << width).map(subset).collect();
    subsets.sort();
    subsets.sort_by_key(|subset| Reverse(subset.len()));
    subsets
}

fn key_values(key: &[(Field, Expr)]) -> Vec<Expr> {
    key.iter().map(|(_, part)| part.clone()).collect()
}

fn key_type(key: &[(Field, Expr)], rows: &Rows) -> Type {
    keeping_references(Expr::tuple(key.iter().cloned()), &rows.row)
        .ty
        .clone()
}

/// A relation with a group for each key, which collects its rows.
fn grouped(rows: &Rows, key: &[(Field, Expr)], site: Site) -> Expr {
    let mut fields = key_type(key, rows).fields().to_vec();
    fields.push(value_field(fields.iter()).with_type(rows.ty.with_non_empty(true)));
    let row = Type::Group(Arc::new(TupleType { fields, references: Vec::new() }));

    let groups = GroupView {
        input: &rows.list,
        row: rows.local,
        keys: &key_values(key),
        values: slice::from_ref(&rows.row),
        aggregates: &[Aggregate { kind: AggregateKind::Collect, site }],
        ordered: true,
    };
    groups.build(Type::relation(row, key.len(), Entries::Rows))
}

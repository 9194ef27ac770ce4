//! Which rows tie for `rank` and `dense_rank`: those with equal keys in the last `sort`.
//!
//! ```text
//! people |> sort(.age) |> extend(…) |> window(place: rank())
//! ```
//!
//! Types don't record an order, so this searches the IR of the window's input for the `Sort`. There
//! are two ways to get a row's key from it:
//!
//! 1. compute it from the row again, if the steps since the sort have kept what it reads;
//! 2. otherwise make the list of all keys, put it through those steps too, and go by position.

use crate::check::Checker;
use crate::ir::{Expr, GroupView, Local, LookupView, SortView, View, WindowView};
use crate::source::Site;

impl Checker<'_> {
    /// The sort key of `row`, which is at `position` of `input`. `None` if no sort is in sight.
    pub(super) fn sort_key(
        &mut self,
        input: &Expr,
        row: &Expr,
        position: &Expr,
        site: Site,
    ) -> Option<Expr> {
        if let Some(key) = self.key_from_row(input, row, site) {
            return Some(key);
        }
        Some(self.key_list(input, site)?.item(position.clone()))
    }

    /// The sort key of a `row` of `list`, as an expression of that row.
    fn key_from_row(&mut self, list: &Expr, row: &Expr, site: Site) -> Option<Expr> {
        crate::grow(|| match list.view() {
            View::Sort(sort) => {
                let key = Expr::positional(sort.keys.iter().cloned());
                Some(self.ir.substitute(&key, sort.row, row))
            }
            View::Filter { input, .. }
            | View::Take { input, .. }
            | View::Skip { input, .. }
            | View::Lookup(LookupView { input, .. }) => self.key_from_row(input, row, site),

            // The key is in terms of the old row, whose fields the new one must have passed on.
            View::Map { input, row: mapped, value } => {
                let (old_local, old_row) = self.ir.row(input);
                let key = self.key_from_row(input, &old_row, site)?;
                replace_fields(&key, old_local, &|field| {
                    let View::Tuple { fields } = value.view() else {
                        return None;
                    };
                    let position =
                        fields.iter().position(|it| it.field_of(mapped) == Some(field))?;
                    Some(row.attr(position))
                })
            }

            // The members of a group, which are in the order of the input of `group`.
            View::Attr { tuple: group, .. } if self.defining_expr(list, site).is_none() => {
                let groups = self.collection_of_row(group, site)?;
                self.key_from_member(&groups, row, site)
            }
            _ => {
                let definition = self.defining_expr(list, site)?;
                self.key_from_row(&definition, row, site)
            }
        })
    }

    /// The collection that a row is taken from.
    fn collection_of_row(&mut self, row: &Expr, site: Site) -> Option<Expr> {
        let inner = match row.view() {
            View::Local(local) if self.iterated.contains_key(&local) => {
                return self.iterated.get(&local).cloned();
            }
            View::Let { value, .. } => value,
            View::Lookup(lookup) => lookup.input,
            View::Aggregate(aggregate) => aggregate.input,
            View::Attr { tuple, .. } => tuple,
            _ => {
                let definition = self.defining_expr(row, site)?;
                return self.collection_of_row(&definition, site);
            }
        };

        if inner.ty.is_collection() {
            return Some(inner.clone());
        }
        self.collection_of_row(inner, site)
    }

    /// The sort key of a `member` of one of these groups.
    fn key_from_member(&mut self, groups: &Expr, member: &Expr, site: Site) -> Option<Expr> {
        match groups.view() {
            View::Group(group) if collects_rows(group) => {
                self.key_from_row(group.input, member, site)
            }

            // These pick or order whole groups.
            View::Filter { input, .. }
            | View::Take { input, .. }
            | View::Skip { input, .. }
            | View::Sort(SortView { input, .. })
            | View::Lookup(LookupView { input, .. }) => self.key_from_member(input, member, site),

            // `map(it |> sort(…))`, whose result is in each row's last field.
            View::Map { row, value, .. } if let View::Tuple { fields } = value.view() => {
                let key = self.key_from_row(fields.last()?, member, site)?;
                (!key.reads(row)).then_some(key)
            }
            _ => {
                let definition = self.defining_expr(groups, site)?;
                self.key_from_member(&definition, member, site)
            }
        }
    }

    /// The list of the sort keys, with one for each row of `list`.
    fn key_list(&mut self, list: &Expr, site: Site) -> Option<Expr> {
        let (local, row) = self.ir.row(list);
        if let Some(key) = self.key_from_row(list, &row, site) {
            return Some(list.map(local, key));
        }

        crate::grow(|| match list.view() {
            // These keep each row at its position.
            View::Map { input, .. }
            | View::Numbered { input }
            | View::Window(WindowView { input, .. }) => self.key_list(input, site),

            View::Take { input, .. } | View::Skip { input, .. } => {
                let keys = self.key_list(input, site)?;
                Some(list.with_input(keys.clone()).retyped(keys.ty.clone()))
            }
            // The keys at the positions of the rows that pass.
            View::Filter { input, row, condition } => {
                let keys = self.key_list(input, site)?;
                let passes = |pair: Expr| self.ir.substitute(condition, row, &pair.attr(1));
                let kept = self.ir.filter(input.numbered(), passes);
                Some(self.ir.map(kept, |pair| keys.item(pair.attr(0))))
            }
            View::Let { local, value, body } => {
                Some(Expr::bind(local, value.clone(), self.key_list(body, site)?))
            }
            _ => {
                let definition = self.defining_expr(list, site)?;
                self.key_list(&definition, site)
            }
        })
    }
}

/// Whether the groups' last field is made of the input's rows as they are.
fn collects_rows(group: GroupView) -> bool {
    let last = group.values.last().or(group.keys.last());
    last.is_some_and(|value| value.as_local() == Some(group.row))
}

/// `key` with a replacement for each field of `row` that it reads. `None` if a field has no
/// replacement, or if it reads the row as a whole.
fn replace_fields(
    key: &Expr,
    row: Local,
    replacement: &dyn Fn(usize) -> Option<Expr>,
) -> Option<Expr> {
    if let Some(field) = key.field_of(row) {
        return replacement(field);
    }
    if !key.reads(row) {
        return Some(key.clone());
    }
    if key.args.is_empty() {
        return None;
    }

    let args = key.args.iter().map(|arg| replace_fields(arg, row, replacement));
    Some(key.with_args(args.collect::<Option<_>>()?))
}

//! Finding the last `sort` of a collection, whose keys say which entries tie.

use crate::check::Checker;
use crate::ir::{Expr, Op};
use crate::source::Site;

impl Checker<'_> {
    /// The sort key of the row at `position` of `input`.
    pub(super) fn sort_key(
        &mut self,
        input: &Expr,
        row: &Expr,
        position: &Expr,
        site: Site,
    ) -> Option<Expr> {
        self.key_of_row(input, row, site)
            .or_else(|| Some(self.aligned_keys(input, site)?.item(position.clone())))
    }

    /// The key as a function of the row, where the steps since the sort left the rows as they were.
    fn key_of_row(&mut self, list: &Expr, row: &Expr, site: Site) -> Option<Expr> {
        crate::grow(|| match list.parts() {
            (Op::Sort { row: local, .. }, [_, keys @ ..]) => {
                let key = Expr::positional(keys.iter().cloned());
                Some(self.ir.substitute(&key, *local, row))
            }
            (Op::Filter(_) | Op::Take | Op::Skip | Op::Lookup(_), [input, ..]) => {
                self.key_of_row(input, row, site)
            }
            (Op::Map(local), [input, value]) => {
                let (probe, name) = self.ir.row(input);
                let key = self.key_of_row(input, &name, site)?;
                through_map(&key, probe, &|field| {
                    let position =
                        value.args.iter().position(|arg| arg.field_of(*local) == Some(field));
                    Some(row.attr(position.filter(|_| value.op == Op::Tuple)?))
                })
            }
            (Op::Attr(_), [group]) if self.defining_expr(list, site).is_none() => {
                let groups = self.source_of_row(group, site)?;
                self.key_of_members(&groups, row, site)
            }
            _ => {
                let definition = self.defining_expr(list, site)?;
                self.key_of_row(&definition, row, site)
            }
        })
    }

    /// The groups that a row is one of.
    fn source_of_row(&mut self, row: &Expr, site: Site) -> Option<Expr> {
        match row.parts() {
            (Op::Local(local), _) if self.iterated.contains_key(local) => {
                self.iterated.get(local).cloned()
            }
            (Op::Let(_) | Op::Lookup(_) | Op::Aggregate { .. } | Op::Attr(_), [inner, ..]) => {
                if inner.ty.is_collection() {
                    Some(inner.clone())
                } else {
                    self.source_of_row(inner, site)
                }
            }
            _ => {
                let definition = self.defining_expr(row, site)?;
                self.source_of_row(&definition, site)
            }
        }
    }

    fn key_of_members(&mut self, groups: &Expr, row: &Expr, site: Site) -> Option<Expr> {
        match groups.parts() {
            (Op::Group { row: local, .. }, [input, .., member])
                if member.as_local() == Some(*local) =>
            {
                self.key_of_row(input, row, site)
            }
            (
                Op::Filter(_) | Op::Take | Op::Skip | Op::Sort { .. } | Op::Lookup(_),
                [input, ..],
            ) => self.key_of_members(input, row, site),
            (Op::Map(local), [_, value]) if value.op == Op::Tuple => self
                .key_of_row(value.args.last()?, row, site)
                .filter(|key| !key.reads(*local)),
            _ => {
                let definition = self.defining_expr(groups, site)?;
                self.key_of_members(&definition, row, site)
            }
        }
    }

    /// The list of the keys, with one for each row of `list`.
    fn aligned_keys(&mut self, list: &Expr, site: Site) -> Option<Expr> {
        let (local, row) = self.ir.row(list);
        if let Some(key) = self.key_of_row(list, &row, site) {
            return Some(list.map(local, key));
        }

        crate::grow(|| match list.parts() {
            (Op::Map(_) | Op::Numbered | Op::Window { .. }, [input, ..]) => {
                self.aligned_keys(input, site)
            }
            (Op::Take | Op::Skip, [input, _]) => {
                let keys = self.aligned_keys(input, site)?;
                Some(list.with_input(keys.clone()).retyped(keys.ty.clone()))
            }
            (Op::Filter(local), [input, condition]) => {
                let keys = self.aligned_keys(input, site)?;
                let kept = self.ir.filter(input.numbered(), |pair| {
                    self.ir.substitute(condition, *local, &pair.attr(1))
                });
                Some(self.ir.map(kept, |pair| keys.item(pair.attr(0))))
            }
            (Op::Let(local), [value, body]) => {
                Some(Expr::bind(*local, value.clone(), self.aligned_keys(body, site)?))
            }
            _ => {
                let definition = self.defining_expr(list, site)?;
                self.aligned_keys(&definition, site)
            }
        })
    }
}

/// The key with each field of the old row replaced by where it now is, if all are still there.
fn through_map(
    key: &Expr,
    old: crate::ir::Local,
    moved: &impl Fn(usize) -> Option<Expr>,
) -> Option<Expr> {
    match key.field_of(old) {
        Some(field) => moved(field),
        None if !key.reads(old) => Some(key.clone()),
        None if key.args.is_empty() => None,
        None => Some(
            key.with_args(
                key.args
                    .iter()
                    .map(|arg| through_map(arg, old, moved))
                    .collect::<Option<_>>()?,
            ),
        ),
    }
}

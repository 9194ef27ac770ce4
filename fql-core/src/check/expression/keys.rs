//! Calling a relation with a key, or with its first parts.

use super::call::{Argument, OnUndefined};
use crate::check::report::{Message, counted, listed};
use crate::check::scope::Scope;
use crate::check::widen::widens;
use crate::check::{CheckResult, Checker, all};
use crate::fault::Code;
use crate::ir::{Expr, Yields};
use crate::source::Site;
use crate::types::{Entries, Field, Name, RelationType, Type, unify};

/// The key parts that a call gives, in the key's order.
pub(in crate::check) type Key = Vec<(Expr, Site)>;

impl<'db> Checker<'db> {
    /// Finds the key parts in a call's arguments: in order, by name, or in one tuple.
    pub(in crate::check) fn key_of(
        &mut self,
        relation: &RelationType,
        args: &[Argument<'db>],
        lets: &mut Vec<(crate::ir::Local, Expr)>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Key> {
        self.note_key(relation, args, site);
        let values = all(args.iter().map(|arg| self.argument(arg, scope)))?;
        let values: Vec<Expr> =
            values.into_iter().map(|value| self.let_bound(value, lets)).collect();
        let is_tuple = |ty: &Type| matches!(ty.bare(), Type::Tuple(_));
        let whole = |value: &Expr| {
            is_tuple(&value.ty)
                && relation
                    .key_fields()
                    .next()
                    .is_some_and(|first| unify(&first.ty, &value.ty).is_none())
        };
        let mut given: Vec<(Option<Name>, Expr, Site)> = match (values.as_slice(), args) {
            ([tuple], [arg]) if arg.name.is_none() && whole(tuple) => {
                let part = |(position, field): (usize, &Field)| {
                    let name =
                        Some(field.name.clone()).filter(|name| *name != position.to_string());
                    (
                        name,
                        self.ir.map_present(tuple.clone(), |tuple| tuple.attr(position)),
                        arg.site,
                    )
                };
                tuple.ty.fields().iter().enumerate().map(part).collect()
            }
            _ => values
                .into_iter()
                .zip(args)
                .map(|(value, arg)| (arg.name.map(|name| name.text.clone()), value, arg.site))
                .collect(),
        };

        let count = given.len();
        let mut key = Key::new();
        for part in relation.key_fields() {
            let named = given.iter().position(|(name, ..)| name.as_ref() == Some(&part.name));
            let Some(position) = named.or(given.iter().position(|(name, ..)| name.is_none()))
            else {
                break;
            };
            let (_, value, site) = given.remove(position);
            key.push((value, site));
        }

        if !given.is_empty() || (count == 0 && !relation.key.is_empty()) {
            let parts = listed(relation.key_fields().map(|part| part.name.as_str()));
            let message = match given.iter().find_map(|(name, ..)| name.as_ref()) {
                Some(name) => format!(
                    "this relation's key is {parts}, and `{name}` is not the next part of it"
                ),
                None => format!(
                    "this relation's key is {parts}, but the call gives {}",
                    counted(count, "part")
                ),
            };
            return Err(self.mismatch(site, message).done());
        }

        let mut fitting = |(part, (value, site)): (&Field, &(Expr, Site))| {
            let decimals =
                matches!((part.ty.bare(), value.ty.bare()), (Type::Decimal(_), Type::Decimal(_)));
            if decimals || widens(value.ty.present(), part.ty.present()) {
                return Ok(());
            }
            Err(self.expected(
                *site,
                &format!("the key part `{}`", part.name),
                &part.ty.bare().describe(),
                &value.ty,
            ))
        };

        all(relation.key_fields().zip(&key).map(&mut fitting))?;
        Ok(key)
    }

    pub(super) fn with_key(
        &mut self,
        relation: &RelationType,
        args: &[Argument<'db>],
        site: Site,
        scope: &Scope<'db>,
        body: impl FnOnce(&mut Self, Key) -> CheckResult<Expr>,
    ) -> CheckResult<Expr> {
        let mut lets = Vec::new();
        let key = self.key_of(relation, args, &mut lets, site, scope)?;
        Ok(super::wrap_in_lets(lets, body(self, key)?))
    }

    /// `body` of the key, or in an optional call absent where a part is.
    pub(super) fn given_key(
        &mut self,
        mut key: Key,
        relation: &RelationType,
        undefined: OnUndefined,
        body: impl FnOnce(&mut Self, Key) -> CheckResult<Expr>,
    ) -> CheckResult<Expr> {
        let mut present = Vec::new();
        for (part, (value, site)) in relation.key_fields().zip(&mut key) {
            match undefined {
                _ if !value.ty.is_optional() => {}
                OnUndefined::Fail if part.ty.is_optional() => {}
                OnUndefined::Fail => return Err(self.maybe_absent(*site, &value.ty)),
                OnUndefined::Absent => {
                    present.push(value.defined());
                    *value = value.narrow();
                }
            }
        }

        let result = body(self, key)?;
        Ok(if present.is_empty() {
            result
        } else {
            Expr::when(Expr::all(present), result)
        })
    }

    /// The rows with these first key parts.
    pub(in crate::check) fn rows_with_key(
        &self,
        input: &Expr,
        key: &[(Expr, Site)],
        yields: Yields,
    ) -> Expr {
        let (local, row) = self.ir.row(input);
        let positions = input.ty.as_relation().map_or(&[][..], |relation| &relation.key);
        let sides = positions.iter().zip(key).map(|(&position, (wanted, site))| {
            let part = row.attr(position);
            let ty = unify(&part.ty, &wanted.ty).unwrap_or(Type::Unknown);
            let side = |side: Expr| {
                self.canonical(
                    self.widen(
                        side.clone(),
                        &ty.present().optional_if(side.ty.is_optional()),
                        *site,
                    ),
                    *site,
                )
            };
            (side(part), side(wanted.clone()))
        });

        let (keys, wanted) = sides.unzip();
        input.lookup(local, keys, wanted, yields)
    }

    pub(super) fn call_relation(
        &mut self,
        input: &Expr,
        subject: &str,
        key: Key,
        undefined: OnUndefined,
        site: Site,
    ) -> CheckResult<Expr> {
        let Some(relation) = input.ty.as_relation() else {
            return Err(self.already_reported());
        };

        if key.len() < relation.key.len() {
            let rest = input.ty.with_relation(|rest| {
                rest.key.drain(..key.len());
                (rest.keyed_like, rest.non_empty) = (None, false);
            });
            let rows = self.rows_with_key(input, &key, Yields::Rows).retyped(rest);
            let has_tuples =
                relation.entries != Entries::Values && !matches!(relation.row, Type::Group(_));
            return Ok(if has_tuples {
                rows
            } else {
                self.without_fields(rows, key.len())
            });
        }

        let found = self.rows_with_key(input, &key, Yields::Optional);
        let entry = |row: Expr| {
            if relation.entries == Entries::Values {
                row.last_attr()
            } else {
                row
            }
        };
        Ok(match undefined {
            _ if relation.entries == Entries::KeysOnly => found.defined(),
            OnUndefined::Absent if relation.entries == Entries::Rows => found,
            OnUndefined::Absent => self.ir.map_present(found, entry),
            OnUndefined::Fail => {
                let missing = Message::new(format!("{subject} has no entry for "))
                    .arguments(key.into_iter().map(|(part, _)| part));
                let hint = "call it with `?(…)` to get absent instead, or test with `in` first";
                entry(
                    self.ir
                        .or_fail(found, missing.fail(Code::Undefined, site, Some(hint))),
                )
            }
        })
    }

    /// A relation of plain values or of groups without its first key parts.
    fn without_fields(&self, rows: Expr, dropped: usize) -> Expr {
        let ty = rows.ty.with_relation(|rest| {
            rest.row = rest.row.with_fields(rest.row.fields()[dropped..].to_vec());
            (rest.key, rest.part_of) = (Vec::from_iter(0..rest.key.len()), None);
        });
        let rest = |row: Expr| Expr::tuple(row.entries().split_off(dropped)).retyped(ty.row());
        self.ir.map(rows, rest).retyped(ty)
    }

    /// `value in relation`
    pub(super) fn has_key(
        &mut self,
        input: Expr,
        (value, at): (Expr, Site),
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        // Any number or time can be asked for, as it can be compared.
        let widest = input.ty.rewrite(&|ty| match ty {
            Type::Int | Type::Decimal(_) => Type::Float,
            Type::Date => Type::Timestamp,
            other => other,
        });

        let is_wider = value
            .ty
            .contains(&|ty| matches!(ty, Type::Decimal(_) | Type::Float | Type::Timestamp));
        let asked = if is_wider { &widest } else { &input.ty };
        let Some(relation) = asked.as_relation() else {
            return Err(self.already_reported());
        };

        self.with_key(relation, &[Argument::value(value, at)], site, scope, |checker, key| {
            checker.lint_key(&input, &key, Some(site), scope);
            let yields = if key.len() < relation.key.len() {
                Yields::Rows
            } else {
                Yields::Optional
            };
            let found = checker.rows_with_key(&input, &key, yields);
            Ok(if yields == Yields::Rows {
                found.exists()
            } else {
                found.defined()
            })
        })
    }
}

/// The key parts that a value of a relation's domain stands for.
pub(in crate::check) fn domain_key(key: &Expr, relation: &RelationType) -> Vec<Expr> {
    match relation.key.len() {
        1 => vec![key.clone()],
        parts => (0..parts).map(|position| key.attr(position)).collect(),
    }
}

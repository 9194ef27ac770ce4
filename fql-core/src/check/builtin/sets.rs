//! The set operators, as lookups of each side's keys in the other.

use std::collections::BTreeSet;

use super::Call;
use super::aggregates::is_database;
use crate::builtins::Operator;
use crate::check::report::Message;
use crate::check::{CheckResult, Checker, Reported, all};
use crate::fault::Code;
use crate::ir::{AggregateKind, Comparison, Expr, Op, Yields};
use crate::source::Site;
use crate::types::{Entries, Field, RelationType, Type, unify};

/// One application of a set operator, and the entry of a database that it is at.
#[derive(Clone, Copy)]
struct Operation<'a> {
    operator: Operator,
    site: Site,
    entry: &'a str,
}

impl Operation<'_> {
    fn subject(&self) -> String {
        if self.entry.is_empty() {
            String::new()
        } else {
            format!(" in `{}`", self.entry)
        }
    }
}

impl<'db> Checker<'db> {
    pub(super) fn set_operator(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 2..=2)?;
        let a = self.input_from(&call.args[0], call, true);
        let b = self.input_from(&call.args[1], call, true);
        let a = a?;
        let b = b?;

        let operands = [a.ty.clone(), b.ty.clone()];
        let operation = Operation { operator: call.operator, site: call.site, entry: "" };
        let result = self.combined(a, b, operation)?;
        self.lint_set_operands(call.operator, operands.each_ref(), call.site);
        Ok(result)
    }

    /// The operator on two values that are present.
    fn combined(&mut self, a: Expr, b: Expr, op: Operation) -> CheckResult<Expr> {
        let unwrap = |checker: &mut Self, side: Expr| {
            if side.ty.is_collection() {
                checker.require_collection(side, "this", op.site)
            } else {
                Ok(side)
            }
        };
        let sides = [unwrap(self, a)?, unwrap(self, b)?];
        self.with_values(sides, |checker, [a, b]| match (&a.ty, &b.ty) {
            (Type::Tuple(_), Type::Tuple(_)) => {
                let are_databases = is_database(&a.ty) || is_database(&b.ty);
                if op.operator == Operator::Difference && !are_databases {
                    return checker.tuple_difference(&a, &b, op);
                }
                checker.entry_by_entry(&a, &b, op)
            }
            _ => match unify(&a.ty.plain(), &b.ty.plain()) {
                Some(Type::Relation(relation)) => checker.on_relations(a, b, &relation, op),
                Some(Type::List(list)) => Ok(checker.on_lists(a, b, &list.item, op)),
                Some(ty) => checker.on_scalars(a, b, &ty, op),
                None => Err(checker.unlike_sides(&a.ty, &b.ty, op)),
            },
        })
    }

    fn unlike_sides(&mut self, a: &Type, b: &Type, op: Operation) -> Reported {
        let key = |ty: &Type| {
            let parts = ty.as_relation()?.key_fields();
            Some(parts.map(|part| part.name.clone()).collect::<BTreeSet<_>>())
        };
        let hint = (a.is_collection() && b.is_collection() && key(a) != key(b))
            .then_some("give both the same key with `key_by` or `rename`, or none with `values`");
        let name = op.operator.name();
        let a = a.describe();
        let b = b.describe();
        let message = format!("`{name}` can't combine {a} with {b}{}", op.subject());
        self.mismatch(op.site, message).maybe_hint(hint).done()
    }

    fn entry_by_entry(&mut self, a: &Expr, b: &Expr, op: Operation) -> CheckResult<Expr> {
        let side = |tuple: &Expr, field: &Field| {
            tuple.ty.position(&field.name).map(|position| tuple.attr(position))
        };

        let only_b =
            b.ty.fields()
                .iter()
                .filter(|field| a.ty.position(&field.name).is_none());
        let entries = all(a.ty.fields().iter().chain(only_b).map(|field| {
            let entry = if op.entry.is_empty() {
                field.name.to_string()
            } else {
                format!("{}.{}", op.entry, field.name)
            };
            let value = crate::grow(|| {
                self.entry_of(side(a, field), side(b, field), Operation { entry: &entry, ..op })
            })?;
            Ok(value.map(|value| (field.clone(), value)))
        }))?;
        Ok(Expr::tuple(entries.into_iter().flatten()))
    }

    /// The result for one name, at which either side may be missing or absent.
    fn entry_of(
        &mut self,
        a: Option<Expr>,
        b: Option<Expr>,
        op: Operation,
    ) -> CheckResult<Option<Expr>> {
        let maybe = |side: &Option<Expr>| side.clone().filter(|side| side.ty.is_optional());
        let (condition, then, otherwise) = match (maybe(&a), maybe(&b), a, b) {
            (Some(a), _, _, b) => (
                a.defined(),
                self.entry_of(Some(a.narrow()), b.clone(), op)?,
                self.entry_of(None, b, op)?,
            ),
            (_, Some(b), a, _) => (
                b.defined(),
                self.entry_of(a.clone(), Some(b.narrow()), op)?,
                self.entry_of(a, None, op)?,
            ),
            (_, _, Some(a), Some(b)) if a.ty != Type::Nothing && b.ty != Type::Nothing => {
                return self.combined(a, b, op).map(Some);
            }
            (_, _, a, b) => {
                return self.one_sided(
                    a.filter(|a| a.ty != Type::Nothing),
                    b.filter(|b| b.ty != Type::Nothing),
                    op,
                );
            }
        };

        if then.is_none() && otherwise.is_none() {
            return Ok(None);
        }

        let branches = [then, otherwise]
            .map(|branch| (branch.unwrap_or(Expr::absent(&Type::Nothing)), op.site));
        let (branches, ty) = self.unified(branches.into(), "both sides' entries")?;
        Ok(Some(Expr::new(Op::If, [condition].into_iter().chain(branches).collect(), ty)))
    }

    fn one_sided(
        &mut self,
        a: Option<Expr>,
        b: Option<Expr>,
        op: Operation,
    ) -> CheckResult<Option<Expr>> {
        let is_first = a.is_some();
        let Some(side) = a.or(b) else { return Ok(None) };
        Ok(match op.operator {
            Operator::Union | Operator::Merge => Some(self.in_key_order(side)),
            Operator::Minus => is_first.then(|| self.in_key_order(side)),
            Operator::Intersect => None,
            _ => {
                let none = match &side.ty {
                    Type::Tuple(_) => Expr::tuple([]),
                    ty if ty.is_collection() => Expr::list(Vec::new(), Type::Nothing)
                        .retyped(self.members(side.clone(), op.site).ty.with_non_empty(false)),
                    _ => {
                        return Ok(Some(Expr::named([(
                            if is_first { "before" } else { "after" },
                            side,
                        )])));
                    }
                };

                Some(if is_first {
                    self.combined(side, none, op)?
                } else {
                    self.combined(none, side, op)?
                })
            }
        })
    }

    /// A relation, or those of a database, as a set operator gives them.
    fn in_key_order(&self, value: Expr) -> Expr {
        let ordered = match &value.ty {
            Type::Relation(_) if matches!(value.op, Op::Stored(_)) => value.clone(),
            Type::Relation(relation) => self.ir.sort_by_fields(value.clone(), &relation.key),
            ty if is_database(ty) => self.ir.bind(value.clone(), |tuple| {
                let entries = tuple.entries().into_iter();
                Expr::tuple(entries.map(|(field, entry)| (field, self.in_key_order(entry))))
            }),
            _ => value.clone(),
        };
        ordered.retyped(value.ty.without_parts())
    }

    /// Two values of one name that are not functions.
    fn on_scalars(&mut self, a: Expr, b: Expr, ty: &Type, op: Operation) -> CheckResult<Expr> {
        let same =
            self.comparison(Comparison::Eq, (a.clone(), op.site), (b.clone(), op.site), op.site)?;
        Ok(match op.operator {
            Operator::Union => {
                let clash = Message::new(format!("`{}` is ", op.entry))
                    .value(a.clone())
                    .text(" on one side and ")
                    .value(b)
                    .text(" on the other");
                Expr::guard(same, self.widen(a, ty, op.site), conflict(clash, op.site))
            }
            Operator::Merge => self.widen(b, ty, op.site),
            Operator::Intersect => Expr::when(same, a),
            Operator::Minus => Expr::when(same.negated(), a),
            _ => Expr::when(same.negated(), Expr::named([("before", a), ("after", b)])),
        })
    }

    /// The difference of tuples that are no databases has the same three parts as that of relations.
    fn tuple_difference(&mut self, a: &Expr, b: &Expr, op: Operation) -> CheckResult<Expr> {
        let only = |ours: &Expr, theirs: &Expr| {
            Expr::tuple(ours.entries().into_iter().filter_map(|(field, value)| {
                match theirs.ty.position(&field.name).map(|at| theirs.attr(at)) {
                    None => Some((field, value)),
                    Some(other) if other.ty.is_optional() => {
                        Some((field, Expr::when(other.defined().negated(), value)))
                    }
                    Some(_) => None,
                }
            }))
        };

        let shared = a.entries().into_iter().filter_map(|(field, before)| {
            Some((b.attr(b.ty.position(&field.name)?), field, before))
        });
        let changed = all(shared.map(|(after, field, before)| {
            let differs = self.comparison(
                Comparison::Ne,
                (before.clone(), op.site),
                (after.clone(), op.site),
                op.site,
            )?;
            let present = [&before, &after]
                .into_iter()
                .filter(|side| side.ty.is_optional())
                .map(Expr::defined);
            Ok((
                field,
                Expr::when(
                    Expr::all(present.chain([differs])),
                    Expr::named([("before", before.narrow()), ("after", after.narrow())]),
                ),
            ))
        }))?;
        Ok(Expr::named([
            ("added", only(b, a)),
            ("removed", only(a, b)),
            ("changed", Expr::tuple(changed)),
        ]))
    }

    fn on_lists(&mut self, a: Expr, b: Expr, item: &Type, op: Operation) -> Expr {
        let ty = Type::list(item.clone());
        let [a, b] = [a, b].map(|list| self.canonical(self.widen(list, &ty, op.site), op.site));
        let sifted = |ours: &Expr, theirs: &Expr, shared: bool| {
            self.ir.distinct(self.ir.filter(ours.clone(), |value| {
                let (local, other) = self.ir.row(theirs);
                let found = theirs.lookup(local, vec![other], vec![value], Yields::Rows).exists();
                if shared { found } else { found.negated() }
            }))
        };
        match op.operator {
            Operator::Union => self.ir.distinct(Expr::concat(vec![a, b], item.clone())),
            Operator::Intersect => sifted(&a, &b, true),
            Operator::Minus => sifted(&a, &b, false),
            Operator::Merge => {
                let covered =
                    self.ir.aggregate(b.clone(), AggregateKind::Count, op.site, Type::Int);
                Expr::concat(vec![b, Expr::new(Op::Skip, vec![a, covered], ty)], item.clone())
            }
            _ => Expr::named([
                ("added", sifted(&b, &a, false)),
                ("removed", sifted(&a, &b, false)),
                ("changed", Expr::list(Vec::new(), Type::Nothing)),
            ]),
        }
    }

    fn on_relations(
        &mut self,
        a: Expr,
        b: Expr,
        both: &RelationType,
        op: Operation,
    ) -> CheckResult<Expr> {
        let ty =
            Type::Relation(RelationType { non_empty: false, part_of: None, ..both.clone() }.into());

        // A side that needs no widening keeps its own type, and with it its domains.
        let sides = [a, b].map(|side| match side.ty.as_relation() {
            Some(own) if side.ty.fits(&ty) && own.key == both.key => {
                side.retyped(side.ty.without_parts().with_non_empty(false))
            }
            _ => self.widen(side, &ty, op.site),
        });

        let key = &both.key;
        let site = op.site;
        self.with_values(sides, |checker, [a, b]| {
            let ir = &checker.ir;
            let partner = |row: &Expr, other: &Expr| {
                ir.lookup(other.clone(), key, row.attrs(key), Yields::Optional)
            };

            let same = |row: &Expr, other: Expr| {
                checker
                    .canonical(row.clone(), site)
                    .equals(checker.canonical(other, site))
            };

            let sifted = |ours: Expr, keep: &dyn Fn(Expr) -> Expr| {
                ir.sort_by_fields(ir.filter(ours, keep), key)
            };
            let lacking = |ours: &Expr, theirs: &Expr| {
                sifted(differing(ours, theirs), &|row| partner(&row, theirs).defined().negated())
            };
            Ok(match op.operator {
                Operator::Intersect => sifted(a, &|row| same(&row, partner(&row, &b))),
                Operator::Minus => {
                    sifted(differing(&a, &b), &|row| same(&row, partner(&row, &b)).negated())
                }
                Operator::Union | Operator::Merge => {
                    let unmatched = ir.filter(differing(&a, &b), |row| {
                        ir.bind(partner(&row, &b), |other| {
                            if op.operator == Operator::Merge {
                                return other.defined().negated();
                            }

                            let clash = Message::new(format!(
                                "the two sides{} differ at the key ",
                                op.subject()
                            ))
                            .arguments(row.attrs(key));
                            let clash = clash
                                .text(": ")
                                .value(row.clone())
                                .text(" and ")
                                .value(other.clone());
                            Expr::any([
                                other.defined().negated(),
                                Expr::guard(
                                    same(&row, other),
                                    Expr::bool(false),
                                    conflict(clash, site),
                                ),
                            ])
                        })
                    });

                    ir.sort_by_fields(
                        Expr::concat(vec![unmatched, b.clone()], both.row.clone()),
                        key,
                    )
                    .retyped(ty)
                }
                _ => {
                    let pairs = ir.map(differing(&a, &b), |row| {
                        Expr::positional([row.clone(), partner(&row, &b)])
                    });
                    let pairs = ir.filter(pairs, |pair| {
                        Expr::all([
                            pair.attr(1).defined(),
                            same(&pair.attr(0), pair.attr(1)).negated(),
                        ])
                    });

                    let entry = |row: Expr| {
                        if both.entries == Entries::Values {
                            row.last_attr()
                        } else {
                            row
                        }
                    };
                    let changed = ir.map(pairs, |pair| {
                        let parts = key.iter().map(|&part| {
                            (both.row.fields()[part].clone(), pair.attr(0).attr(part))
                        });
                        let versions = [("before", pair.attr(0)), ("after", pair.attr(1).narrow())];
                        Expr::tuple(
                            parts.chain(
                                versions.map(|(name, row)| {
                                    (Field::new(name, Type::Unknown), entry(row))
                                }),
                            ),
                        )
                    });

                    let changed_type = Type::relation(changed.ty.row(), key.len(), Entries::Rows)
                        .with_relation(|r| r.keyed_like = both.keyed_like.clone());
                    let changed = ir
                        .sort_by_fields(changed, &(0..key.len()).collect::<Vec<_>>())
                        .retyped(changed_type);
                    Expr::named([
                        ("added", lacking(&b, &a)),
                        ("removed", lacking(&a, &b)),
                        ("changed", changed),
                    ])
                }
            })
        })
    }
}

/// `ours` without rows that the store knows `theirs` to share, where both are one stored relation.
fn differing(ours: &Expr, theirs: &Expr) -> Expr {
    match (ours.parts(), theirs.parts()) {
        ((Op::Stored(a), _), (Op::Stored(b), _)) if a.path == b.path => {
            Expr::new(Op::Differing, vec![ours.clone(), theirs.clone()], ours.ty.clone())
        }
        _ => ours.clone(),
    }
}

fn conflict(message: Message, site: Site) -> Expr {
    message.fail(
        Code::Conflict,
        site,
        Some("`merge` lets the second side win, and `difference` shows what differs"),
    )
}

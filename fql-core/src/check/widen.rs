//! Widening values to the types that they unify to.

use super::{CheckResult, Checker};
use crate::ir::{Expr, Op};
use crate::scalar::Func;
use crate::source::Site;
use crate::types::{Type, unify};

impl Checker<'_> {
    /// `value` as a `target`, which must be its type unified with others.
    pub(super) fn widen(&self, value: Expr, target: &Type, site: Site) -> Expr {
        self.note_widening(&value.ty, target);
        if value.ty.fits(target) {
            return value.retyped(target.clone());
        }

        let convert =
            |func: Func, value: Expr| Expr::scalar(func, vec![value], site, target.bare().clone());
        let widened =
            crate::grow(|| match (value.ty.base(), target.bare()) {
                (Type::Optional(_), _) => self
                    .ir
                    .map_present(value.clone(), |v| self.widen(v, target.present(), site)),
                (_, Type::Float) => convert(Func::ToFloat, value.clone()),
                (_, Type::Decimal(scale)) => convert(Func::ToDecimal(*scale), value.clone()),
                (_, Type::Timestamp) => convert(Func::ToTimestamp, value.clone()),
                (Type::Range { .. }, Type::Range { bound, .. }) => {
                    self.ir.bind(value.clone(), |range| {
                        let bounds =
                            [0, 1].map(|side| self.widen(range_bound(&range, side), bound, site));
                        Expr::new(Op::Tuple, bounds.into(), target.present().clone())
                    })
                }
                (Type::Group(_), Type::Tuple(_)) | (Type::Tuple(_), _) => {
                    self.ir.bind(value.clone(), |tuple| {
                        let fields = target.fields().iter().map(|field| {
                            match tuple.ty.position(&field.name) {
                                Some(position) => self.widen(tuple.attr(position), &field.ty, site),
                                None => Expr::absent(&field.ty),
                            }
                        });
                        Expr::new(Op::Tuple, fields.collect(), target.bare().clone())
                    })
                }
                (Type::Group(_) | Type::Range { .. }, _) => {
                    self.widen(self.members(value.clone(), site), target, site)
                }
                _ => self.ir.map(value.clone(), |row| self.widen(row, &target.row(), site)),
            });

        widened.retyped(target.clone())
    }

    /// The list or relation that a group or range stands for.
    pub(super) fn members(&self, value: Expr, site: Site) -> Expr {
        match &value.ty {
            Type::Group(_) => self.members(value.last_attr(), site),
            Type::Range { bound, inclusive } => self.ir.bind(value.clone(), |range| {
                let bounds = vec![range_bound(&range, 0), range_bound(&range, 1)];
                Expr::new(
                    Op::Range { inclusive: *inclusive, site },
                    bounds,
                    Type::list(bound.base().clone()),
                )
            }),
            _ => value,
        }
    }

    /// The value without groups and ranges in it, as it is printed or stored.
    pub(super) fn plain(&mut self, value: Expr, site: Site) -> CheckResult<Expr> {
        let continuous =
            |ty: &Type| matches!(ty, Type::Range { .. }) && !ty.stands_for_collection();
        if value.ty.contains(&continuous) {
            let hint = "only ranges of ints and dates are lists; others serve for `x in a..b`";
            let message = "the values of this range can't be listed";
            return Err(self
                .error(crate::fault::Code::NotEnumerable, site, message)
                .hint(hint)
                .done());
        }
        Ok(self.spelled_out(value, site))
    }

    /// The value with each group, and each range that can be listed, as its collection.
    pub(super) fn spelled_out(&self, value: Expr, site: Site) -> Expr {
        let ty = value.ty.plain();
        self.widen(value, &ty, site)
    }

    /// The value in a form in which equal values are identical: with each relation in key order.
    pub(super) fn canonical(&self, value: Expr, site: Site) -> Expr {
        if !value
            .ty
            .contains(&|ty| ty.as_relation().is_some() || ty.stands_for_collection())
        {
            return value;
        }

        let value = self.spelled_out(value, site);
        let ty = value.ty.clone();
        let ordered = match &ty {
            Type::Optional(_) => self.ir.map_present(value, |value| self.canonical(value, site)),
            Type::List(_) => self.ir.map(value, |item| self.canonical(item, site)),
            Type::Relation(relation) => self
                .ir
                .sort_by_fields(self.ir.map(value, |row| self.canonical(row, site)), &relation.key),
            _ => self.ir.bind(value, |tuple| {
                let fields = tuple
                    .entries()
                    .into_iter()
                    .map(|(_, field)| self.canonical(field, site));
                Expr::new(Op::Tuple, fields.collect(), ty.clone())
            }),
        };

        ordered.retyped(ty)
    }

    /// The values, widened to one type. `what` says what they are, for the error.
    pub(super) fn unified(
        &mut self,
        values: Vec<(Expr, Site)>,
        what: &str,
    ) -> CheckResult<(Vec<Expr>, Type)> {
        let mut ty = Type::Nothing;
        for (value, site) in &values {
            ty = match unify(&ty, &value.ty) {
                Some(ty) => ty,
                None => {
                    let this = value.ty.describe();
                    let others = ty.describe();
                    let message = format!(
                        "{what} must have one type, but this is {this} and the first is {others}"
                    );
                    return Err(self.mismatch(*site, message).done());
                }
            };
        }

        Ok((
            values
                .into_iter()
                .map(|(value, site)| self.widen(value, &ty, site))
                .collect(),
            ty,
        ))
    }
}

pub(super) fn range_bound(range: &Expr, side: usize) -> Expr {
    let bound = if let Type::Range { bound, .. } = &range.ty {
        (**bound).clone()
    } else {
        Type::Unknown
    };
    Expr::new(Op::Attr(side), vec![range.clone()], bound)
}

/// Whether a value of type `from` widens to `to` with nothing lost.
pub(super) fn widens(from: &Type, to: &Type) -> bool {
    unify(to, from).is_some_and(|both| both.fits(to))
}

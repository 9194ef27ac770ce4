//! Implicit conversions that lose nothing: from an int to a decimal, from a value to an optional,
//! from a group to its members, and the same inside tuples and collections.
//!
//! `types::unify` says which type two others have in common, and this makes the IR that takes a
//! value there. Conversion to a *declared* type, which may fail, is in `declared::coerce`.

use super::{CheckResult, Checker};
use crate::fault::Code;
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

        crate::grow(|| self.converted(value, target, site)).retyped(target.clone())
    }

    /// The same for a value whose representation must change.
    fn converted(&self, value: Expr, target: &Type, site: Site) -> Expr {
        let ty = value.ty.clone();
        let scalar = |func, value| Expr::scalar(func, vec![value], site, target.bare().clone());

        match (ty.base(), target.bare()) {
            (Type::Optional(_), _) => self
                .ir
                .map_present(value, |present| self.widen(present, target.present(), site)),
            (_, Type::Float) => scalar(Func::ToFloat, value),
            (_, Type::Decimal(scale)) => scalar(Func::ToDecimal(*scale), value),
            (_, Type::Timestamp) => scalar(Func::ToTimestamp, value),
            (Type::Range { .. }, Type::Range { bound, .. }) => self.ir.bind(value, |range| {
                let bounds = [0, 1].map(|side| self.widen(range_bound(&range, side), bound, site));
                Expr::new(Op::Tuple, bounds.into(), target.present().clone())
            }),
            (Type::Group(_), Type::Tuple(_)) | (Type::Tuple(_), _) => {
                self.ir.bind(value, |tuple| self.widen_tuple(&tuple, target, site))
            }
            (Type::Group(_) | Type::Range { .. }, _) => {
                self.widen(self.members(value, site), target, site)
            }
            _ => self.ir.map(value, |row| self.widen(row, &target.row(), site)),
        }
    }

    /// Attributes are matched by name. Those that the tuple lacks are absent.
    fn widen_tuple(&self, tuple: &Expr, target: &Type, site: Site) -> Expr {
        let fields = target
            .fields()
            .iter()
            .map(|field| match tuple.ty.position(&field.name) {
                Some(position) => self.widen(tuple.attr(position), &field.ty, site),
                None => Expr::absent(&field.ty),
            });
        Expr::new(Op::Tuple, fields.collect(), target.bare().clone())
    }

    /// The values, widened to one type, and that type. `what` says what they are, for the error.
    pub(super) fn unified(
        &mut self,
        values: Vec<(Expr, Site)>,
        what: &str,
    ) -> CheckResult<(Vec<Expr>, Type)> {
        let mut common = Type::Nothing;
        for (value, site) in &values {
            let Some(wider) = unify(&common, &value.ty) else {
                let this = value.ty.describe();
                let first = common.describe();
                let message = format!(
                    "{what} must have one type, but this is {this} and the first is {first}"
                );
                return Err(self.mismatch(*site, message).done());
            };
            common = wider;
        }

        let widened = values
            .into_iter()
            .map(|(value, site)| self.widen(value, &common, site))
            .collect();
        Ok((widened, common))
    }

    /// The list or relation that a group or range stands for.
    pub(super) fn members(&self, value: Expr, site: Site) -> Expr {
        match &value.ty {
            Type::Group(_) => self.members(value.last_attr(), site),
            Type::Range { bound, inclusive } => self.ir.bind(value.clone(), |range| {
                let op = Op::Range { inclusive: *inclusive, site };
                let bounds = vec![range_bound(&range, 0), range_bound(&range, 1)];
                Expr::new(op, bounds, Type::list(bound.base().clone()))
            }),
            _ => value,
        }
    }

    /// The value without groups and ranges in it, as it is printed or stored.
    pub(super) fn plain(&mut self, value: Expr, site: Site) -> CheckResult<Expr> {
        let is_continuous =
            |ty: &Type| matches!(ty, Type::Range { .. }) && !ty.stands_for_collection();
        if value.ty.contains(&is_continuous) {
            let message = "the values of this range can't be listed";
            let hint = "only ranges of ints and dates are lists; others serve for `x in a..b`";
            return Err(self.error(Code::NotEnumerable, site, message).hint(hint).done());
        }

        Ok(self.spelled_out(value, site))
    }

    /// The value with each group, and each range that can be listed, as its collection.
    pub(super) fn spelled_out(&self, value: Expr, site: Site) -> Expr {
        let ty = value.ty.plain();
        self.widen(value, &ty, site)
    }

    /// The value in a form in which equal values are identical, so that it can be compared or be a
    /// key: with each relation in key order.
    pub(super) fn canonical(&self, value: Expr, site: Site) -> Expr {
        let has_other_forms = |ty: &Type| ty.as_relation().is_some() || ty.stands_for_collection();
        if !value.ty.contains(&has_other_forms) {
            return value;
        }

        let value = self.spelled_out(value, site);
        let ty = value.ty.clone();
        let canonical = |part: Expr| self.canonical(part, site);
        let ordered = match &ty {
            Type::Optional(_) => self.ir.map_present(value, canonical),
            Type::List(_) => self.ir.map(value, canonical),
            Type::Relation(relation) => {
                let rows = self.ir.map(value, canonical);
                self.ir.sort_by_fields(rows, &relation.key)
            }
            _ => self.ir.bind(value, |tuple| {
                let fields = tuple.entries().into_iter().map(|(_, field)| canonical(field));
                Expr::new(Op::Tuple, fields.collect(), ty.clone())
            }),
        };

        ordered.retyped(ty)
    }
}

/// The lower bound of a range for side 0, and the upper one for side 1.
pub(super) fn range_bound(range: &Expr, side: usize) -> Expr {
    let ty = match &range.ty {
        Type::Range { bound, .. } => (**bound).clone(),
        _ => Type::Unknown,
    };
    Expr::new(Op::Attr(side), vec![range.clone()], ty)
}

/// Whether a value of type `from` widens to `to` with nothing lost.
pub(super) fn widens(from: &Type, to: &Type) -> bool {
    unify(to, from).is_some_and(|both| both.fits(to))
}

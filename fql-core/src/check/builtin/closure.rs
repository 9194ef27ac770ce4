//! `closure(start, step)`: the transitive closure, which is all that repeated steps reach.
//!
//! A step's result is the next step's argument, so the values' type is a fixed point too. A step
//! from an `int` may give a `float`, and is then checked again for a `float`.

use super::Call;
use crate::check::expression::singleton;
use crate::check::{CheckResult, Checker};
use crate::ir::{Expr, Op};
use crate::types::{Type, unify};

/// How often the step is checked before its type counts as growing for ever, as the scale of a
/// decimal does under `*`.
const MAX_WIDENINGS: usize = 4;

impl<'db> Checker<'db> {
    pub(super) fn closure(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 2..=2)?;
        let start = self.argument(&call.args[0], call.scope)?;
        let start = self.require_present(start, call.args[0].site)?;
        let start = self.plain(start, call.args[0].site)?;
        let function = self.argument_function(&call.args[1])?;
        let site = call.args[1].site;

        let mut ty = start.ty.clone();
        for _ in 0..MAX_WIDENINGS {
            let (local, current) = self.ir.variable(ty.clone());
            let step = self.apply_to_entry(&function, &[], current, site)?;
            let successors = self.successors(step, &ty, call)?;
            let reached = successors.ty.row();

            let Some(wider) = unify(&ty, &reached) else {
                let needs = format!("to give {} again", ty.describe());
                return Err(self.expected(site, "a step of `closure`", &needs, &reached));
            };
            let is_stable = wider.fits(&ty) && unify(&wider, &ty).as_ref() == Some(&ty);
            if !is_stable {
                ty = wider;
                continue;
            }

            // The step's own type may say more, such as that its values are keys of a relation.
            let item = if reached.fits(&ty) { reached } else { ty.clone() };
            let successors = self.widen(successors, &Type::list(ty.clone()), site);
            let successors = self.canonical(successors, site);
            let start = self.widen(start, &ty, site);
            return Ok(Expr::new(
                Op::Closure(local, call.site),
                vec![start, successors],
                Type::list(item),
            ));
        }

        let message = "each step of this `closure` gives a wider type than the last";
        let hint = "`round` a decimal to a fixed scale, or start from a float";
        Err(self.mismatch(site, message).hint(hint).done())
    }

    /// The list of what one step reaches from a value of type `from`. The step may give one value,
    /// absent, or a collection of values.
    fn successors(&mut self, step: Expr, from: &Type, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        let list = self.if_present(step, |checker, step| {
            // If the values are themselves collections, one of their type is a single value.
            let is_several = step.ty.is_collection() && unify(from, &step.ty).is_none();
            if !is_several {
                return Ok(singleton(step));
            }
            let several = checker.require_collection(step, &call.quoted_name(), call.site)?;
            Ok(checker.entry_values(several))
        })?;

        let item = list.ty.row();
        Ok(self.present_items(self.concat_present(vec![list], item)))
    }
}

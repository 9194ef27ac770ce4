//! Calls of scalar functions, such as `round(x, 2)`.
//!
//! The function's rule in `crate::builtins` picks an overload for the arguments' types. The call is
//! lowered to a `Scalar` of the arguments, widened to that overload's parameters.

use super::arguments::usage;
use crate::builtins::{Builtin, ScalarRule};
use crate::check::expression::call::{Argument, OnUndefined};
use crate::check::expression::{when_all, wrap_in_lets};
use crate::check::scope::Scope;
use crate::check::{CheckResult, Checker, all};
use crate::ir::{Expr, Op};
use crate::scalar::Overload;
use crate::source::Site;
use crate::types::Type;
use crate::value::to_readable;

impl<'db> Checker<'db> {
    pub(super) fn scalar_call(
        &mut self,
        builtin: &Builtin,
        rule: &ScalarRule,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let args = self.scalar_arguments(builtin, rule, args, site)?;

        // `f?(x)` is absent where an argument is, and where `f` is undefined.
        let lenient = undefined == OnUndefined::Absent;
        let mut lets = Vec::new();
        let mut presence_tests = Vec::new();
        let mut values = all(args.iter().map(|arg| {
            let value = self.argument(arg, scope)?;
            if !lenient || !value.ty.is_optional() {
                return self.require_present(value, arg.site);
            }
            let value = self.let_bound(value, &mut lets);
            presence_tests.push(value.defined());
            Ok(value.narrow())
        }))?;

        // Constant digits decide the result's scale.
        if let ("round" | "decimal", [_, digits]) = (builtin.name, values.as_mut_slice()) {
            *digits = self.fold_constant(digits.clone(), site);
        }

        // An item of `[]` has no value, so a call with one is never evaluated.
        let call = if values.iter().any(|value| *value.ty.base() == Type::Nothing) {
            Expr::unread(Type::Nothing)
        } else {
            let overload = self.resolve_overload(builtin, rule, &args, &values, site)?;
            if let Some(last) = args.last() {
                self.lint_format(overload.func, &values, last.site);
            }
            let op = Op::Scalar { func: overload.func, site, lenient };
            let values = self.widened_arguments(&overload, values, site);
            Expr::new(op, values, overload.result.optional_if(lenient))
        };

        if call.ty == Type::Bool
            && let Some(text) = args.first().and_then(|arg| arg.code())
        {
            self.lint_text_test(text.expr, &call, &text.scope);
        }
        Ok(wrap_in_lets(lets, when_all(presence_tests, call)))
    }

    /// The arguments in the order of the parameters. Only the last parameters may be left out.
    fn scalar_arguments<'a>(
        &mut self,
        builtin: &Builtin,
        rule: &ScalarRule,
        args: &'a [Argument<'db>],
        site: Site,
    ) -> CheckResult<Vec<&'a Argument<'db>>> {
        let subject = format!("`{}`", builtin.name);
        let matched = self.match_arguments(rule.parameter_names(), args.len(), &subject, args)?;
        if matched[..args.len()].iter().any(Option::is_none) {
            let message = format!("this call of {subject} lacks an argument");
            return Err(self.mismatch(site, message).hint(usage(builtin.signatures)).done());
        }
        Ok(matched.into_iter().flatten().collect())
    }

    /// The overload for these arguments, whose checked values are `values`.
    fn resolve_overload(
        &mut self,
        builtin: &Builtin,
        rule: &ScalarRule,
        args: &[&Argument<'db>],
        values: &[Expr],
        site: Site,
    ) -> CheckResult<Overload> {
        let types: Vec<Type> = values.iter().map(|value| value.ty.base().clone()).collect();
        let constants: Vec<_> = values.iter().map(Expr::as_const).collect();
        let mismatch = match rule.resolve(&types, &constants) {
            Ok(overload) => return Ok(overload),
            Err(mismatch) => mismatch,
        };

        let name = builtin.name;
        let expected = mismatch.expected;
        let Some(position) = mismatch.argument else {
            let message = format!("`{name}` takes {expected}, but the call gives {}", args.len());
            return Err(self.mismatch(site, message).hint(usage(builtin.signatures)).done());
        };

        let ty = &types[position];
        let found = match constants[position] {
            Some(value) => format!("`{}`", to_readable(value, ty)),
            None => ty.describe(),
        };
        let message = format!("`{name}` needs {expected}, but this is {found}");
        let hint =
            (name == "len" && ty.is_collection()).then_some("a collection's size is `count(…)`");
        Err(self.mismatch(args[position].site, message).maybe_hint(hint).done())
    }
}

//! Calls of scalar functions.

use crate::builtins::{Builtin, ScalarRule};
use crate::check::expression::call::{Argument, OnUndefined};
use crate::check::expression::wrap_in_lets;
use crate::check::scope::Scope;
use crate::check::{CheckResult, Checker, all};
use crate::ir::{Expr, Op};
use crate::source::Site;
use crate::types::Type;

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
        let user = format!("`{}`", builtin.name);
        let usage = format!("write `{}`", builtin.signatures.join("` or `"));
        let slots = self.slots(rule.parameter_names(), args.len(), &user, args)?;
        if slots[..args.len()].iter().any(Option::is_none) {
            return Err(self
                .mismatch(site, format!("this call of {user} lacks an argument"))
                .hint(usage)
                .done());
        }

        let args: Vec<&Argument<'db>> = slots.into_iter().flatten().collect();
        let mut lets = Vec::new();
        let mut present = Vec::new();
        let mut values = all(args.iter().map(|arg| match self.argument(arg, scope)? {
            value if undefined == OnUndefined::Absent && value.ty.is_optional() => {
                let value = self.let_bound(value, &mut lets);
                present.push(value.defined());
                Ok(value.narrow())
            }
            value => self.require_present(value, arg.site),
        }))?;

        // Constant digits decide the result's scale.
        if let ("round" | "decimal", [_, digits]) = (builtin.name, values.as_mut_slice()) {
            *digits = self.fold_constant(digits.clone(), site);
        }

        let types: Vec<Type> = values.iter().map(|value| value.ty.base().clone()).collect();
        let call = if types.contains(&Type::Nothing) {
            Expr::unread(Type::Nothing)
        } else {
            let constants: Vec<_> = values.iter().map(Expr::as_const).collect();
            let overload =
                rule.resolve(&types, &constants)
                    .map_err(|mismatch| match mismatch.argument {
                        None => self
                            .mismatch(
                                site,
                                format!(
                                    "{user} takes {}, but the call gives {}",
                                    mismatch.expected,
                                    args.len()
                                ),
                            )
                            .hint(usage)
                            .done(),
                        Some(position) => {
                            let found =
                                constants[position].map_or(types[position].describe(), |value| {
                                    format!(
                                        "`{}`",
                                        crate::value::to_readable(value, &types[position])
                                    )
                                });
                            let hint = (builtin.name == "len" && types[position].is_collection())
                                .then_some("a collection's size is `count(…)`");
                            let message =
                                format!("{user} needs {}, but this is {found}", mismatch.expected);
                            self.mismatch(args[position].site, message).maybe_hint(hint).done()
                        }
                    })?;

            if let Some(last) = args.last() {
                self.lint_format(overload.func, &values, last.site);
            }

            let widened = values
                .iter()
                .zip(&overload.params)
                .map(|(value, ty)| self.widen(value.clone(), ty, site))
                .collect();
            let lenient = undefined == OnUndefined::Absent;
            Expr::new(
                Op::Scalar { func: overload.func, site, lenient },
                widened,
                overload.result.optional_if(lenient),
            )
        };

        if let (Type::Bool, Some(text)) = (&call.ty, args.first().and_then(|arg| arg.code())) {
            self.lint_text_test(text.expr, &call, &text.scope);
        }

        Ok(wrap_in_lets(
            lets,
            if present.is_empty() {
                call
            } else {
                Expr::when(Expr::all(present), call)
            },
        ))
    }
}

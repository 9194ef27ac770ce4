//! The number and the names of an operator's arguments, and the errors for a malformed call.

use std::ops::RangeInclusive;

use super::{Call, ImplicitInput, NamedFunction};
use crate::builtins;
use crate::check::expression::call::Argument;
use crate::check::expression::function::Function;
use crate::check::{CheckResult, Checker, Reported, all, foreign};
use crate::source::Site;

impl Call<'_, '_> {
    fn signatures(&self) -> &'static [&'static str] {
        builtins::find(self.operator.name()).map_or(&[], |builtin| builtin.signatures)
    }

    /// Whether one of the operator's signatures has this name for its last parameter.
    fn is_last_parameter(&self, name: &str) -> bool {
        self.signatures()
            .iter()
            .filter_map(|signature| builtins::parameters(signature).pop())
            .any(|parameter| parameter.split([':', ' ']).next() == Some(name))
    }

    /// Whether it stands in an argument of a call that has failed. There is no telling then what
    /// that would have supplied, so this call's form can't be judged.
    fn is_in_failed_call(&self) -> bool {
        matches!(self.scope.implicit.as_deref(), Some(ImplicitInput::Unknown))
    }
}

impl<'db> Checker<'db> {
    /// Requires a number of arguments. Only the last may be named, as it is in the signature.
    pub(in crate::check) fn require_arity(
        &mut self,
        call: &Call<'_, 'db>,
        allowed: RangeInclusive<usize>,
    ) -> CheckResult<()> {
        for (position, arg) in call.args.iter().enumerate() {
            let Some(name) = arg.name else { continue };
            if position + 1 == call.args.len() && call.is_last_parameter(&name.text) {
                continue;
            }

            let message =
                format!("{} takes no argument called `{}`", call.quoted_name(), name.text);
            let hint = foreign::for_arguments(call.operator, Some(&name.text));
            return Err(self.malformed_call(call, arg.site_of(name), message, hint));
        }

        self.require_argument_count(call, allowed)
    }

    /// Requires an input and at least this many further arguments, which may have any names.
    pub(in crate::check) fn require_input_plus(
        &mut self,
        call: &Call<'_, 'db>,
        further: usize,
    ) -> CheckResult<()> {
        let input = &call.args[..call.args.len().min(1)];
        self.require_arity(&Call { args: input, ..*call }, 0..=1)?;
        self.require_argument_count(call, further + 1..=usize::MAX)
    }

    fn require_argument_count(
        &mut self,
        call: &Call<'_, 'db>,
        allowed: RangeInclusive<usize>,
    ) -> CheckResult<()> {
        if allowed.contains(&call.args.len()) {
            return Ok(());
        }

        let (amount, hint) = if call.args.len() < *allowed.start() {
            ("few", None)
        } else {
            ("many", foreign::for_arguments(call.operator, None))
        };
        let message = format!("this call of {} has too {amount} arguments", call.quoted_name());
        Err(self.malformed_call(call, call.site, message, hint))
    }

    /// Without a `hint`, the error shows the operator's signatures.
    fn malformed_call(
        &mut self,
        call: &Call<'_, 'db>,
        site: Site,
        message: String,
        hint: Option<&str>,
    ) -> Reported {
        if call.is_in_failed_call() {
            return self.already_reported();
        }
        let hint = hint.map_or_else(|| usage(call.signatures()), str::to_owned);
        self.mismatch(site, message).hint(hint).done()
    }

    /// Reports an operator outside the only place where it is `allowed`.
    pub(super) fn misplaced(&mut self, call: &Call<'_, 'db>, allowed: &str) -> Reported {
        if call.is_in_failed_call() {
            return self.already_reported();
        }

        let message = format!("{} stands only {allowed}", call.quoted_name());
        let hint = allowed
            .contains("`window`")
            .then_some("write `r |> sort(.a) |> window(name: …)`");
        self.mismatch(call.site, message).maybe_hint(hint).done()
    }

    /// The arguments as entry functions that each make an attribute, all of different names.
    pub(in crate::check) fn named_functions(
        &mut self,
        args: &[Argument<'db>],
    ) -> CheckResult<Vec<NamedFunction<'db>>> {
        let functions = all(args.iter().map(|arg| self.named_function(arg)))?;

        let mut seen = foldhash::HashSet::default();
        for named in &functions {
            if !seen.insert(named.field.name.clone()) {
                return Err(self.duplicate_name(&named.field.name, named.site));
            }
        }
        Ok(functions)
    }

    fn named_function(&mut self, arg: &Argument<'db>) -> CheckResult<NamedFunction<'db>> {
        let function = self.argument_function(arg)?;
        let Some(written) = arg.code() else {
            return Err(self.mismatch(arg.site, "this attribute needs a name").done());
        };

        // In `fn top(r, by: fn) = r |> select(by)`, the name comes from what was passed for `by`.
        let code = match &*function {
            Function::ImplicitLambda(body) if arg.name.is_none() => body,
            _ => written,
        };
        let field = self.field_for(arg.name, code.expr, &code.scope)?;
        Ok(NamedFunction { field, function, site: arg.site })
    }
}

/// The hint that shows how a built-in is called.
pub(super) fn usage(signatures: &[&str]) -> String {
    format!("write `{}`", signatures.join("` or `"))
}

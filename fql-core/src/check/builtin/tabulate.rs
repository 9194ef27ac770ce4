//! `tabulate(f, inputs)`: the relation of a computed function's results at chosen inputs.
//!
//! It is lowered to `f?(x)` for each distinct input, without the absent results. The function's
//! parameters become the key parts.

use std::rc::Rc;

use fql_syntax::ast::{ExprKind, Ident};

use super::Call;
use crate::check::expression::call::{Argument, OnUndefined};
use crate::check::expression::function::Function;
use crate::check::scope::{IT, Operand};
use crate::check::{CheckResult, Checker};
use crate::ir::Expr;
use crate::types::{Entries, Field, Type};

impl<'db> Checker<'db> {
    pub(super) fn tabulate(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 2..=2)?;
        let site = call.args[0].site;
        let inputs_site = call.args[1].site;
        let function = self.tabulated_function(&call.args[0])?;

        let inputs = self.collection_argument(&call.args[1], call)?;
        let inputs = self.first_occurrences(self.entry_values(inputs), site);
        let (local, input) = self.ir.row(&inputs);
        let input = self.require_present(input, inputs_site)?;
        let Some(key) = self.parameters_as_key(&function, &input) else {
            let needs = format!("tuples of {} inputs", function.arity());
            return Err(self.expected(inputs_site, "`tabulate`", &needs, &inputs.ty));
        };

        let args: Vec<_> = key
            .iter()
            .map(|(_, part)| Argument::value(part.clone(), inputs_site))
            .collect();
        let result = self.call_function(&function, &args, OnUndefined::Absent, site)?;
        let result = self.value_of(result, site, call.scope)?;

        let mut entries = Entries::Rows;
        let row = self.if_present(result, |checker, value| {
            let (row, kind) = checker.row_with_key(&key, value, site)?;
            entries = kind;
            Ok(row)
        })?;
        let rows = self.present_items(inputs.map(local, row));
        Ok(rows.retyped(Type::relation(rows.ty.row(), key.len(), entries)))
    }

    /// A piped input or a name must be a function itself. Anything else may be a function of `it`.
    fn tabulated_function(&mut self, arg: &Argument<'db>) -> CheckResult<Rc<Function<'db>>> {
        let written = arg.code().map(|code| &code.expr.kind);
        if !matches!(written, None | Some(ExprKind::Name(_) | ExprKind::Attr { .. })) {
            return self.argument_function(arg);
        }

        let Operand::Function(function) = self.argument_operand(arg)? else {
            let message = "`tabulate` needs a computed function";
            return Err(self
                .mismatch(arg.site, message)
                .hint("data is listed as it is")
                .done());
        };
        Ok(function)
    }

    /// A key part for each parameter. Several take their values from a tuple of as many attributes,
    /// by name or else by position.
    fn parameters_as_key(
        &self,
        function: &Function<'db>,
        input: &Expr,
    ) -> Option<Vec<(Field, Expr)>> {
        let field = |param: &Ident| Field {
            origin: Some(self.site(function.scope(), param.span)),
            ..Field::new(param.text.clone(), Type::Unknown)
        };

        match function.parameters().as_slice() {
            [] => Some(vec![(Field::new(IT, Type::Unknown), input.clone())]),
            [only] => Some(vec![(field(only), input.clone())]),
            several if several.len() == input.ty.fields().len() => {
                let parts = several.iter().enumerate().map(|(position, param)| {
                    let position = input.ty.position(&param.text).unwrap_or(position);
                    (field(param), input.attr(position))
                });
                Some(parts.collect())
            }
            _ => None,
        }
    }
}

//! `if … then … else …`, and blocks: `(let a = …; result)`.

use fql_syntax::ast::{self, Ident};

use super::function::Function;
use super::lets::wrap_operand_in_lets;
use crate::check::scope::{Operand, Scope};
use crate::check::{CheckResult, Checker};
use crate::ir::Expr;
use crate::source::Site;

impl<'db> Checker<'db> {
    pub(super) fn conditional(
        &mut self,
        condition: &'db ast::Expr,
        then: &'db ast::Expr,
        otherwise: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let then_site = self.site(scope, then.span);
        let otherwise_site = self.site(scope, otherwise.span);

        // All three are checked before an error in any of them ends it.
        let test = self.condition(condition, "`if`", scope);
        let then = self.operand(then, &self.assuming(condition, true, scope));
        let otherwise = self.operand(otherwise, &self.assuming(condition, false, scope));
        let condition = test?;

        match (then?, otherwise?) {
            (Operand::Function(then), Operand::Function(otherwise)) => {
                Ok(Function::Conditional { condition, then, otherwise }.into())
            }
            (then, otherwise) => {
                let branches = [
                    (self.value_of(then, then_site, scope)?, then_site),
                    (self.value_of(otherwise, otherwise_site, scope)?, otherwise_site),
                ];
                self.unified_if(condition, branches, "the branches of `if`")
                    .map(Operand::Value)
            }
        }
    }

    /// An `if` whose two branches are widened to one type. `what` names them, for the error.
    pub(in crate::check) fn unified_if(
        &mut self,
        condition: Expr,
        branches: [(Expr, Site); 2],
        what: &str,
    ) -> CheckResult<Expr> {
        let (branches, ty) = self.unified(branches.into(), what)?;
        Ok(Expr::choose(condition, branches[0].clone(), branches[1].clone(), ty))
    }

    pub(super) fn block(
        &mut self,
        bindings: &'db [(Ident, ast::Expr)],
        body: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let mut scope = scope.clone();
        let mut lets = Vec::new();
        for (name, value) in bindings {
            let operand = self.operand_or_unknown(value, &scope);
            let operand = self.let_bound_operand(operand, &mut lets);
            scope = scope.bind(name.text.clone(), operand, Some(self.site(&scope, name.span)));
        }

        let result = self.operand(body, &scope)?;
        Ok(wrap_operand_in_lets(lets, result))
    }
}

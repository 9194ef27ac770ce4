//! Going on past mistakes. Where the checker proper gives up, so as to report each mistake once,
//! the editor still needs types for the text that follows.

use std::rc::Rc;

use fql_syntax::ast::{self, ExprKind, Ident};

use super::Recorder;
use super::calls::OpenCall;
use crate::builtins::{self, Operator};
use crate::check::builtin::ImplicitInput;
use crate::check::declared::shape::Shape;
use crate::check::expression::call::{Argument, OnUndefined};
use crate::check::expression::function::Function;
use crate::check::scope::{Operand, Scope, unbracketed};
use crate::check::{CheckResult, Checker};
use crate::ir::Expr;
use crate::source::lookup::Declared;
use crate::source::{Item, Site, top_level_call};
use crate::types::{Name, Type};

/// Nested calls with mistakes would otherwise be retried an exponential number of times.
const RETRIES: usize = 200;

static ANY_NAME: Ident =
    Ident { text: Name::new_static("_"), span: ast::Span { start: 0, end: 0 } };

/// Whether the checker is only looking for further mistakes here, without knowing `it`.
pub(super) fn is_exploring(scope: &Scope<'_>) -> bool {
    matches!(scope.implicit.as_deref(), Some(ImplicitInput::Unknown))
}

impl<'db> Checker<'db> {
    /// Whether to keep away from a declaration. The editor makes the best of what is left of it.
    pub(in crate::check) fn is_damaged(&self, declared: &Declared<'db>) -> bool {
        self.notes.is_none() && declared.is_damaged(self.db)
    }

    /// For the editor, a wrong type costs a tuple only that attribute's type.
    pub(in crate::check) fn shape_or_unknown(
        &self,
        shape: CheckResult<Rc<Shape<'db>>>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        shape.or_else(|error| self.notes.as_ref().map(|_| Shape::of(&Type::Unknown)).ok_or(error))
    }

    /// The value of a `let` that has a mistake.
    pub(in crate::check) fn broken_binding(
        &mut self,
        item: Item<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let Some(recorder) = self.notes.clone().filter(|it| it.may_retry()) else {
            return Err(self.already_reported());
        };
        // Stand-ins are made only in text that is being noted.
        recorder.noted_items.borrow_mut().insert(item.key(self.db), true);
        self.expand_binding(item, scope.state, site, scope.purpose)
    }

    /// What an expression with a mistake would most likely be without it.
    pub(super) fn stand_in(
        &self,
        recorder: &Recorder<'db>,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> Option<Operand<'db>> {
        use Operator::*;
        let known = |expr: &ast::Expr| {
            recorder.operands.borrow().get(&self.site(scope, expr.span))?.clone()
        };

        let guess = |ty: Type| {
            recorder.guessed.set(true);
            Some(Operand::Value(Expr::unread(ty)))
        };
        match &expr.kind {
            ExprKind::Tuple(_) => return guess(Type::tuple(Vec::new())),
            ExprKind::Call { callee, .. } => {
                if let Some(Operand::Value(called)) = known(callee) {
                    return called.ty.is_collection().then(|| guess(called.ty.entry()))?;
                }
            }
            _ => {}
        }

        let (name, piped, args) = top_level_call(expr)?;
        let input = known(piped.or(args.first().map(|arg| &arg.value))?)?;
        match (self.operator_named(&name.text, scope), &input) {
            (Some(Filter | Sort | Take | Skip), _) => {}
            (Some(Extend | Window | Omit | Rename | Reduce), _)
            | (Some(Union | Merge | Intersect | Minus | Concat), _) => recorder.guessed.set(true),
            (Some(Join), Operand::Value(members)) => {
                let rows = members.ty.fields().iter().map(|member| {
                    let is_known = member.ty.is_collection();
                    member.with_type(if is_known { member.ty.entry() } else { Type::Unknown })
                });
                return guess(Type::list(Type::tuple(rows.collect())));
            }
            // A step whose name is misspelt or unfinished.
            (None, _) if piped.is_some() && self.resolve(&name.text, scope).is_none() => {
                recorder.guessed.set(true)
            }
            _ => return None,
        }

        Some(input)
    }

    /// Calls a `filter` or `map` of a `fn`, since only a call gives its ƒ an argument.
    pub(super) fn try_out(
        &mut self,
        recorder: &Recorder<'db>,
        function: &Function<'db>,
        site: Site,
    ) {
        let mut source = function;
        while let Function::Derived { inner, .. } = source {
            source = inner;
        }

        if let (Function::Derived { .. }, Function::Declared(declared, scope)) = (function, source)
            && let ast::DeclKind::Fn { params, .. } = &declared.ast.kind
            && recorder.may_retry()
        {
            let args = params.iter().map(|param| {
                let shape = self.parameter_shape(param.ty.as_ref()?, scope).ok()??;
                let ty = self.check_shape(&shape, site).ok()?;
                Some(Argument::checked(Operand::Value(self.ir.variable(ty).1), site))
            });
            if let Some(args) = args.collect::<Option<Vec<_>>>() {
                let _ = self.call_function(function, &args, OnUndefined::Fail, site);
            }
        }
    }

    /// Checks the arguments that a call with a mistake didn't get to, each as if it stood alone.
    pub(super) fn retry_arguments(&mut self, recorder: &Recorder<'db>, call: &OpenCall<'db>) {
        for (position, arg) in call.args.iter().enumerate() {
            let Some(code) = arg.code().filter(|_| !is_exploring(&call.scope)) else {
                continue;
            };

            let body = match &unbracketed(code.expr).kind {
                ExprKind::Lambda { body, .. } => body,
                _ => code.expr,
            };
            let was_checked = matches!(
                recorder.operands.borrow().get(&self.site(&code.scope, body.span)),
                Some(operand) if operand.is_some() || std::ptr::eq(body, code.expr)
            );
            if was_checked || !recorder.may_retry() {
                continue;
            }

            let input = call.args.first().filter(|_| position > 0);
            let input = input.and_then(|first| recorder.operand(first));
            let input = input.map(|input| Argument::checked(input, call.args[0].site));
            let is_applied = input.is_some() || call.scope.implicit.is_some();

            // A user's operator is called like a built-in one, and outside a ƒ a dot can mean nothing else.
            let is_users_operator = call.builtin().is_none() && call.scope.implicit.is_none();
            let may_be_function =
                call.callee.is_none() || takes_functions(call) || is_users_operator;
            let (operator, name) = match call.operator() {
                Some(Operator::Aggregate) => ("aggregate", Some(&ANY_NAME)),
                Some(Operator::Window) => ("window", Some(&ANY_NAME)),
                Some(Operator::Join | Operator::Reduce) => ("join", arg.name),
                _ => ("values", None),
            };

            match builtins::find(operator) {
                Some(builtin) if is_applied && may_be_function => {
                    let arg = self.written_argument(name, code.expr, &code.scope);
                    let args: Vec<_> = input.into_iter().chain([arg]).collect();
                    let _ = self.call_builtin(
                        builtin,
                        &args,
                        OnUndefined::Fail,
                        call.site,
                        &call.scope,
                    );
                }
                _ => drop(self.operand(code.expr, &code.scope)),
            }
        }
    }
}

impl Recorder<'_> {
    fn may_retry(&self) -> bool {
        self.retries.replace(self.retries.get() + 1) < RETRIES
    }
}

fn takes_functions(call: &OpenCall<'_>) -> bool {
    let signatures = call.builtin().map_or(&[][..], |builtin| builtin.signatures);
    signatures
        .iter()
        .any(|signature| signature.contains('ƒ') || signature.contains(" ."))
}

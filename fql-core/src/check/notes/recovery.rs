//! Error recovery. Where the checker proper gives up, so as to report each mistake once, the
//! editor still needs types for the text that follows.

use std::rc::Rc;

use fql_syntax::ast::{self, ExprKind, Ident};

use super::Recorder;
use super::calls::OpenCall;
use crate::builtins::{self, Operator};
use crate::check::builtin::ImplicitInput;
use crate::check::declared::shape::Shape;
use crate::check::expression::call::{Argument, OnUndefined};
use crate::check::expression::function::Function;
use crate::check::scope::{Deferred, Operand, Scope, unbracketed};
use crate::check::{CheckResult, Checker};
use crate::ir::Expr;
use crate::source::lookup::Declared;
use crate::source::{Item, Site, TopLevelCall, top_level_call};
use crate::types::{Name, Type};

/// Nested calls with mistakes would otherwise be retried an exponential number of times.
const MAX_RETRIES: usize = 200;

/// A label for an argument that is retried with an operator which needs one.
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
        match shape {
            Err(_) if self.notes.is_some() => Ok(Shape::of(&Type::Unknown)),
            other => other,
        }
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
        recorder.set_noted(item.key(self.db), true);
        self.expand_binding(item, scope.state, site, scope.purpose)
    }

    /// What an expression with a mistake would most likely be without it.
    pub(super) fn stand_in(
        &self,
        recorder: &Recorder<'db>,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> Option<Operand<'db>> {
        let known = |expr: &ast::Expr| {
            recorder.operands.borrow().get(&self.site(scope, expr.span))?.clone()
        };

        if let ExprKind::Tuple(_) = expr.kind {
            return Some(recorder.guess(Type::tuple(Vec::new())));
        }

        // A collection that is called with a wrong key would still give an entry.
        if let ExprKind::Call { callee, .. } = &expr.kind
            && let Some(Operand::Value(called)) = known(callee)
        {
            return called.ty.is_collection().then(|| recorder.guess(called.ty.entry()));
        }

        let call = top_level_call(expr)?;
        let (input, _) = call.input_and_rest()?;
        self.stand_in_for_step(recorder, &call, known(input)?, scope)
    }

    /// Most steps give something much like their input.
    fn stand_in_for_step(
        &self,
        recorder: &Recorder<'db>,
        call: &TopLevelCall<'db>,
        input: Operand<'db>,
        scope: &Scope<'db>,
    ) -> Option<Operand<'db>> {
        use Operator::*;

        let name = &call.name.text;
        match (self.operator_named(name, scope), &input) {
            // These keep the type whatever their arguments are, so this is no guess.
            (Some(Filter | Sort | Take | Skip), _) => {}
            (Some(Extend | Window | Omit | Rename | Reduce), _)
            | (Some(Union | Merge | Intersect | Minus | Concat), _) => recorder.guessed.set(true),
            (Some(Join), Operand::Value(members)) => {
                let entries = members.ty.fields().iter().map(|member| {
                    let is_known = member.ty.is_collection();
                    member.with_type(if is_known { member.ty.entry() } else { Type::Unknown })
                });
                return Some(recorder.guess(Type::list(Type::tuple(entries.collect()))));
            }
            // A step whose name is misspelt or unfinished.
            (None, _) if call.piped.is_some() && self.resolve(name, scope).is_none() => {
                recorder.guessed.set(true);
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
            let mut args = Vec::new();
            for param in params {
                let Some(value) = self.stand_in_argument(param, site, scope) else {
                    return;
                };
                args.push(Argument::checked(Operand::Value(value), site));
            }
            _ = self.call_function(function, &args, OnUndefined::Fail, site);
        }
    }

    /// Checks the arguments that a call with a mistake didn't get to, each as if it stood alone.
    pub(super) fn retry_arguments(&mut self, recorder: &Recorder<'db>, call: &OpenCall<'db>) {
        if is_exploring(&call.scope) {
            return;
        }

        for (position, arg) in call.args.iter().enumerate() {
            let Some(written) = arg.code() else { continue };
            if self.was_checked(recorder, written) || !recorder.may_retry() {
                continue;
            }

            let first = &call.args[0];
            let input = if position > 0 { recorder.operand(first) } else { None };
            let input = input.map(|input| Argument::checked(input, first.site));
            self.retry_argument(call, input, arg.name, written);
        }
    }

    fn was_checked(&self, recorder: &Recorder<'db>, arg: &Deferred<'db>) -> bool {
        let operands = recorder.operands.borrow();
        let result_of = |expr: &ast::Expr| operands.get(&self.site(&arg.scope, expr.span));

        match &unbracketed(arg.expr).kind {
            // Its body may have failed just because it was given the wrong arguments.
            ExprKind::Lambda { body, .. } => result_of(body).is_some_and(Option::is_some),
            _ => result_of(arg.expr).is_some(),
        }
    }

    /// An argument that may be a ƒ needs an `it`. It gets one as the only argument of a built-in
    /// that takes any ƒ, with the call's input.
    fn retry_argument(
        &mut self,
        call: &OpenCall<'db>,
        input: Option<Argument<'db>>,
        label: Option<&'db Ident>,
        written: &Deferred<'db>,
    ) {
        let has_input = input.is_some() || call.scope.implicit.is_some();
        let (operator, label) = match call.operator() {
            Some(Operator::Aggregate) => ("aggregate", Some(&ANY_NAME)),
            Some(Operator::Window) => ("window", Some(&ANY_NAME)),
            Some(Operator::Join | Operator::Reduce) => ("join", label),
            _ => ("values", None),
        };

        match builtins::find(operator) {
            Some(builtin) if has_input && may_take_functions(call) => {
                let arg = self.written_argument(label, written.expr, &written.scope);
                let args: Vec<_> = input.into_iter().chain([arg]).collect();
                _ = self.call_builtin(builtin, &args, OnUndefined::Fail, call.site, &call.scope);
            }
            _ => _ = self.operand(written.expr, &written.scope),
        }
    }
}

impl<'db> Recorder<'db> {
    /// Counts one more retry, and says whether it is within the limit.
    fn may_retry(&self) -> bool {
        let earlier = self.retries.get();
        self.retries.set(earlier + 1);
        earlier < MAX_RETRIES
    }

    /// A stand-in of a type that may be wrong.
    fn guess(&self, ty: Type) -> Operand<'db> {
        self.guessed.set(true);
        Operand::Value(Expr::unread(ty))
    }
}

fn may_take_functions(call: &OpenCall<'_>) -> bool {
    match call.builtin() {
        Some(builtin) => builtin
            .signatures
            .iter()
            .any(|it| it.contains('ƒ') || it.contains(" .")),
        // A user's operator is called like a built-in one, and outside a ƒ a dot can mean nothing
        // else.
        None => call.callee.is_none() || call.scope.implicit.is_none(),
    }
}

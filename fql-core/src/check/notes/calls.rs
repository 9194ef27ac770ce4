//! Notes on calls and their arguments.
//!
//! A callee checks its arguments when and how it likes. So a call is *opened* before that, and is
//! closed, and its input noted, once the expression around it has been checked.

use fql_syntax::ast::{self, ExprKind, Ident, StatementKind};

use super::names::written_name;
use super::{Fact, Label, Recorder, Sort, Symbol};
use crate::builtins::{self, Builtin, Implementation, Operator};
use crate::check::builtin::{Call, ImplicitInput};
use crate::check::expression::call::{Argument, Source};
use crate::check::expression::function::Function;
use crate::check::scope::{Operand, Scope};
use crate::check::{CheckResult, Checker};
use crate::source::Site;
use crate::types::{Field, RelationType, Type};

/// A call whose arguments have yet to be checked.
pub(super) struct OpenCall<'db> {
    /// `None` if it has a mistake.
    pub callee: Option<Operand<'db>>,
    pub args: Vec<Argument<'db>>,
    pub site: Site,
    pub scope: Scope<'db>,
}

impl OpenCall<'_> {
    pub fn builtin(&self) -> Option<&'static Builtin> {
        let Some(Operand::Function(function)) = &self.callee else {
            return None;
        };
        match **function {
            Function::Builtin(builtin, _) => Some(builtin),
            _ => None,
        }
    }

    pub fn operator(&self) -> Option<Operator> {
        match self.builtin()?.implementation {
            Implementation::Operator(operator) => Some(operator),
            Implementation::Scalar(_) => None,
        }
    }
}

impl<'db> Recorder<'db> {
    /// What an argument turned out to be.
    pub(super) fn operand(&self, arg: &Argument<'db>) -> Option<Operand<'db>> {
        match &arg.source {
            Source::Checked(operand) => Some(operand.clone()),
            Source::Written(_) => self.operands.borrow().get(&arg.site)?.clone(),
        }
    }
}

impl<'db> Checker<'db> {
    /// Opens a call, and notes the names that its arguments can have.
    pub(in crate::check) fn note_call(
        &mut self,
        callee: &CheckResult<Operand<'db>>,
        args: &[Argument<'db>],
        site: Site,
        scope: &Scope<'db>,
    ) {
        let Some(recorder) = self.recorder(scope) else { return };
        let callee = callee.clone().ok();
        let args = args.to_vec();
        let call = OpenCall { callee, args, site, scope: scope.clone() };

        match (&call.callee, call.builtin()) {
            (_, Some(builtin)) => self.note_builtin_arguments(builtin, &call),
            (Some(Operand::Function(function)), _) => {
                let field = |name: &Ident| {
                    Field::at(name.text.clone(), self.site(function.scope(), name.span))
                };
                let fields = function.parameters().into_iter().map(field);
                self.note_arguments(fields.collect(), &call.args, site);
            }
            // `t("name")` is `t.name`.
            (Some(data), _) => {
                let written = call.args.first().and_then(|arg| written_name(arg.code()?.expr));
                if let Some((name, span)) = written {
                    self.note_member(data, &name, self.site(scope, span), scope);
                }
            }
            (None, _) => {}
        }

        recorder.open_calls.borrow_mut().push(call);
    }

    /// A write operator or `assert`, whose input may otherwise be seen only as a place.
    pub(in crate::check) fn note_effect(&mut self, name: &Ident, call: &Call<'_, 'db>) {
        let scope = call.scope;
        let Some(recorder) = self.recorder(scope) else { return };
        self.note_name(name, scope);

        let Some(code) = call.args.first().and_then(Argument::code) else {
            return;
        };
        let Ok(input) = self.operand(code.expr, &code.scope) else {
            return;
        };

        let whole = match &scope.item.statement(self.db).kind {
            StatementKind::Expr(expr) | StatementKind::Let { value: expr, .. } => expr,
            _ => code.expr,
        };
        let step = match &whole.kind {
            ExprKind::Pipe { step, .. } => step,
            _ => whole,
        };
        self.note_step(&input, step, scope);

        let site = self.site(scope, step.span);
        let input = Sort::from(&input);
        if let (Operator::Update, Some(ty)) = (call.operator, input.ty()) {
            self.note_arguments(fields_beside_key(ty), call.args, site);
        }
        recorder.add(site, Fact::Operator { input, is_implicit: false });
    }

    /// A call of a relation, whose arguments may be named for the parts of its key.
    pub(in crate::check) fn note_key(
        &self,
        relation: &RelationType,
        args: &[Argument<'db>],
        site: Site,
    ) {
        if self.recorder_at(site).is_some() {
            self.note_arguments(relation.key_fields().cloned().collect(), args, site);
        }
    }

    /// A call whose arguments may have the names of these fields.
    fn note_arguments(&self, fields: Vec<Field>, args: &[Argument<'db>], site: Site) {
        for name in args.iter().filter_map(|arg| arg.name) {
            if let Some(field) = fields.iter().find(|field| field.name == name.text) {
                let symbol = field.origin.map_or(Symbol::BuiltinParameter, Symbol::Defined);
                let site = Site { span: name.span, ..site };
                self.note_symbol(&name.text, site, Some(symbol), Sort::Value(field.ty.clone()));
            }
        }

        if !fields.is_empty()
            && let Some(recorder) = self.recorder_at(site)
        {
            let label = |field| Label { field, is_required: true, inner: Vec::new() };
            recorder.add(site, Fact::Arguments(fields.into_iter().map(label).collect()));
        }
    }

    fn note_builtin_arguments(&self, builtin: &Builtin, call: &OpenCall<'db>) {
        let parameters = builtin.signatures.iter().flat_map(|it| builtins::parameters(it));
        let mut fields: Vec<Field> = Vec::new();
        for (name, _) in parameters.filter_map(|parameter| parameter.split_once(':')) {
            // These two stand for names of the user's choice.
            if !matches!(name, "name" | "new") && fields.iter().all(|field| field.name != name) {
                fields.push(Field::new(name, Type::Unknown));
            }
        }
        self.note_arguments(fields, &call.args, call.site);
    }

    /// Finishes the calls inside the expression at `site`, which has just been checked.
    pub(super) fn close_calls(&mut self, recorder: &Recorder<'db>, site: Site, failed: bool) {
        let is_inside = |call: &mut OpenCall| {
            call.site.item == site.item && site.span.to(call.site.span) == site.span
        };
        loop {
            let Some(call) = recorder.open_calls.borrow_mut().pop_if(is_inside) else {
                return;
            };
            if failed {
                self.retry_arguments(recorder, &call);
            }
            if let Some(operator) = call.operator() {
                self.note_operator(recorder, operator, &call);
            }
        }
    }

    fn note_operator(
        &mut self,
        recorder: &Recorder<'db>,
        operator: Operator,
        call: &OpenCall<'db>,
    ) {
        let first = call.args.first().and_then(|arg| recorder.operand(arg));
        let given = first.as_ref().map(Sort::from);

        // In `aggregate(n: sum(.price))`, the first argument is not the input.
        let is_aggregate = call.builtin().is_some_and(|builtin| {
            builtin.category == builtins::Category::Aggregates || operator == Operator::Values
        });
        let has_own_input = given
            .as_ref()
            .is_some_and(|it| it.ty().is_none_or(Type::is_collection));
        let implicit = call
            .scope
            .implicit
            .as_deref()
            .filter(|_| is_aggregate && !has_own_input);
        let input = match implicit {
            Some(ImplicitInput::Whole(whole)) => Sort::Value(whole.ty.clone()),
            Some(_) => Sort::UNKNOWN,
            None => given.unwrap_or(Sort::UNKNOWN),
        };

        for arg in call.args.iter().skip(1) {
            let Some(written) = arg.code() else { continue };
            match (operator, arg.name, &written.expr.kind, &first) {
                // The key part is the attribute itself, so both keep one name.
                (Operator::KeyBy, None, ExprKind::Dot(name), Some(Operand::Value(input))) => {
                    let label = Field::at(name.text.clone(), self.site(&written.scope, name.span));
                    self.note_label(&label, input.ty.row().fields());
                }
                // The strings in the list name members of the input.
                (Operator::Reduce, Some(_), ExprKind::List(items), Some(members)) => {
                    self.note_member_names(members, items, &written.scope);
                }
                _ => {}
            }
        }

        recorder.add(call.site, Fact::Operator { input, is_implicit: implicit.is_some() });
    }

    fn note_member_names(&mut self, of: &Operand<'db>, items: &[ast::Expr], scope: &Scope<'db>) {
        for (name, span) in items.iter().filter_map(written_name) {
            self.note_member(of, &name, self.site(scope, span), scope);
        }
    }
}

/// The attributes of a collection's rows that `update` can set.
fn fields_beside_key(collection: &Type) -> Vec<Field> {
    let key = collection.as_relation().map_or(&[][..], |relation| &relation.key);
    let row = collection.row();
    (row.fields().iter().enumerate())
        .filter(|(position, _)| !key.contains(position))
        .map(|(_, field)| field.clone())
        .collect()
}

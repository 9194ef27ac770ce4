//! Statements: each kind's checks, and the steps that it runs.

use foldhash::HashSet;
use fql_syntax::ast::{self, Ident, StatementKind};

use super::builtin::Call;
use super::declared::coerce::{Coercion, CoercionMode};
use super::declared::shape::{Content, Kind, Shape};
use super::expression::call::Argument;
use super::report::Message;
use super::scope::{Operand, Scope};
use super::{Bound, CheckResult, Checked, Checker, Param, environment_at};
use crate::builtins::Operator;
use crate::fault::Code;
use crate::ir::{Expr, Op, Step};
use crate::source::{Item, lookup, top_level_call};
use crate::types::{Base, Field, Type, unify};

/// What became of an expression that may be a write operator or `assert`.
enum Effect {
    /// It is neither, and has not been checked.
    None,
    WithoutResult,
    WithResult(Expr),
}

/// The parts of a `let` or `var` statement.
struct Let<'db> {
    mutable: bool,
    name: &'db Ident,
    annotation: Option<&'db ast::Type>,
    value: &'db ast::Expr,
}

impl<'db> Checker<'db> {
    pub(super) fn statement(mut self, item: Item<'db>) -> Checked {
        let scope = Scope::new(item, environment_at(self.db, item).changes.clone());
        self.outermost = Some(scope.clone());

        let mut checked = Checked::default();
        let outcome = self.statement_kind(&item.statement(self.db).kind, &scope, &mut checked);

        // Text that is expanded many times has the same problem each time.
        let mut seen = HashSet::default();
        self.problems
            .retain(|problem| seen.insert((problem.site, problem.used_at, problem.code)));

        let branch_reads = (self.used.read.into_iter())
            .filter(|read| matches!(read.state.base, Base::Var(_)))
            .map(|read| read.path)
            .collect();
        Checked {
            branch_reads,
            failed: self.failed || outcome.is_err(),
            locals: self.ir.count(),
            reads: self.used.bindings.iter().map(|used| used.item.key(self.db)).collect(),
            writes: self.used.written,
            steps: self.steps,
            problems: self.problems,
            environment: self.environment,
            ..checked
        }
    }

    fn statement_kind(
        &mut self,
        kind: &'db StatementKind,
        scope: &Scope<'db>,
        checked: &mut Checked,
    ) -> CheckResult<()> {
        match kind {
            StatementKind::Decl(decl) => {
                checked.ty = self.declaration(decl, scope, &mut checked.definitions)?;
            }
            StatementKind::Import { .. } => {}
            StatementKind::Error => return Err(self.already_reported()),
            StatementKind::Param { name, ty, default } => {
                self.param_statement(name, ty, default.as_ref(), scope, checked)?;
            }
            StatementKind::Let { mutable, name, ty, value } => {
                let parts = Let { mutable: *mutable, name, annotation: ty.as_ref(), value };
                self.let_statement(&parts, scope, checked)?;
            }
            StatementKind::Assign { place, op, value } => {
                self.assignment(place, *op, value, scope)?;
            }
            StatementKind::Begin => {
                let environment = self.environment_mut();
                environment.at_begin = environment.changes.clone();
                self.steps.push(Step::Begin);
            }
            StatementKind::Commit => self.steps.push(Step::Commit),
            StatementKind::Rollback => {
                let environment = self.environment_mut();
                environment.changes = environment.at_begin.clone();
                self.steps.push(Step::Rollback);
            }
            StatementKind::Expr(expr) => {
                if let Effect::None = self.effect(expr, scope)? {
                    checked.ty = Some(self.query(expr, scope)?);
                }
            }
        }

        Ok(())
    }

    /// Adds the step that prints an expression's value, and gives its type.
    fn query(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> CheckResult<Type> {
        let site = self.site(scope, expr.span);
        let operand = self.operand(expr, scope)?;
        let value = self.enumerable(operand, site, scope)?;
        let value = self.plain(value, site)?;

        let ty = value.ty.clone();
        self.steps.push(Step::Print(value));
        Ok(ty)
    }

    /// Checks a write operator or `assert`, if that is what the expression is. They add steps, and
    /// so can only be a whole statement, or the whole right side of a `let`.
    fn effect(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> CheckResult<Effect> {
        use Operator::{Add, Assert, Delete, Drop, ReserveKeys, Update, Upsert};

        let Some(written) = top_level_call(expr) else {
            return Ok(Effect::None);
        };
        let Some(operator @ (Add | Upsert | Update | Delete | ReserveKeys | Drop | Assert)) =
            self.operator_named(&written.name.text, scope)
        else {
            return Ok(Effect::None);
        };

        let mut args: Vec<Argument<'db>> = Vec::new();
        if let Some(input) = written.piped {
            args.push(self.written_argument(None, input, scope));
        }
        for arg in written.args {
            args.push(self.written_argument(arg.name.as_ref(), &arg.value, scope));
        }

        let call = Call { operator, args: &args, site: self.site(scope, expr.span), scope };
        self.note_effect(written.name, &call);
        let result = match operator {
            Assert => self.assertion(&call).map(|()| None),
            _ => self.write_operator(&call),
        };

        // The arguments may have mistakes of their own, which the failure kept from being found.
        if result.is_err() {
            for arg in args.iter().skip(1) {
                self.check_skipped_argument(arg);
            }
        }
        Ok(result?.map_or(Effect::WithoutResult, Effect::WithResult))
    }

    fn assertion(&mut self, call: &Call<'_, 'db>) -> CheckResult<()> {
        self.require_arity(call, 1..=2)?;

        let mut argument = |arg: &Argument<'db>, ty: Type| {
            let value = self.argument(arg, call.scope)?;
            self.require_type(value, &ty, "`assert`", arg.site)
        };
        let condition = argument(&call.args[0], Type::Bool);
        let message = match call.args.get(1) {
            Some(arg) => Message::new("").value(argument(arg, Type::String)?),
            None => Message::new("this condition is false"),
        };

        let failure = message.fail(Code::Assertion, call.args[0].site, None);
        self.steps
            .push(Step::Check(Expr::guard(condition?, Expr::bool(true), failure)));
        Ok(())
    }

    fn let_statement(
        &mut self,
        parts: &Let<'db>,
        scope: &Scope<'db>,
        checked: &mut Checked,
    ) -> CheckResult<()> {
        if parts.name.text == "db" {
            return Err(self.reserved_name("db", self.site(scope, parts.name.span)));
        }

        let item = scope.item;
        let operand = self.let_right_side(parts, scope)?;

        // A statement that writes has an odd epoch. Its name belongs to the state after it.
        let epoch = lookup::epoch(self.db, item).next_multiple_of(2);
        checked.bound = match operand {
            operand if parts.mutable => {
                let site = self.site(scope, parts.value.span);
                Bound::Variable(self.declare_variable(item, operand, site, scope)?)
            }
            Operand::Value(value) => Bound::Value { value: self.bind_global(value, item), epoch },
            Operand::Database(_) => Bound::Expanded { epoch },
            Operand::Function(function) => {
                self.check_uncalled(&function);
                Bound::Expanded { epoch }
            }
        };
        checked.ty = match &checked.bound {
            Bound::Value { value, .. } => Some(value.ty.clone()),
            Bound::Variable(variable) if variable.branch.is_none() => Some(variable.ty.clone()),
            _ => None,
        };

        self.steps.push(Step::Remember(epoch));
        Ok(())
    }

    /// The right side of a `let`, which may be the result of a write.
    fn let_right_side(
        &mut self,
        parts: &Let<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let site = self.site(scope, parts.value.span);
        let result = match self.effect(parts.value, scope)? {
            Effect::None => return self.annotated(parts.value, parts.annotation, false, scope),
            Effect::WithResult(result) => result,
            Effect::WithoutResult => {
                let report = self.mismatch(site, "this has no result to name");
                return Err(report.hint("write it as a statement of its own").done());
            }
        };

        let Some(annotation) = parts.annotation else {
            return Ok(Operand::Value(result));
        };
        let shape = self.shape(annotation, scope)?;
        let to = Coercion { mode: CoercionMode::Write, needed_by: "the declared type", site };
        self.coerce_checked(result, &shape, to).map(Operand::Value)
    }

    /// Adds the step that evaluates a `let`, and gives what its name stands for.
    fn bind_global(&mut self, mut value: Expr, item: Item<'db>) -> Expr {
        // One can write through a `let` of a query, but not through a tuple of queries.
        if !value.ty.is_collection() {
            value = value.retyped(value.ty.without_parts());
        }

        let id = item.global(self.db);
        let Split { visible, kept } = split(&value, Expr::global(id, value.ty.clone()));
        if visible.contains(&mut |expr| matches!(expr.op, Op::Global(_))) {
            self.steps.push(Step::Bind(id, kept));
        }
        visible
    }

    fn param_statement(
        &mut self,
        name: &Ident,
        ty: &'db ast::Type,
        default: Option<&'db ast::Expr>,
        scope: &Scope<'db>,
        checked: &mut Checked,
    ) -> CheckResult<()> {
        let item = scope.item;
        let site = self.site(scope, name.span);
        if lookup::param(self.db, item.file(self.db), name.text.clone()) != Some(item) {
            return Err(self.duplicate_name(&format!("${}", name.text), site));
        }

        let shape = self.shape(ty, scope)?;
        let needed_by = format!("`${}`", name.text);
        let to = Coercion { mode: CoercionMode::Write, needed_by: &needed_by, site };

        if let Some(&row_count) = item.file(self.db).sources(self.db).get(&name.text) {
            let rows = self.scan_source(&name.text, row_count, &shape, to)?;
            checked.ty = Some(rows.ty.clone());
            let epoch = self.remember();
            checked.bound = Bound::Value { value: self.bind_global(rows, item), epoch };
            return Ok(());
        }

        // The caller's value goes into a global of its own, from which this statement coerces it.
        let given = given_type(&shape);
        let input = self.temporary();
        let required = default.is_none() && !given.is_optional();
        let supplied = Expr::global(input, given.optional_if(!required));
        let value = match default {
            Some(default) => self.supplied_or_default(supplied, default, &shape, to, scope)?,
            None => self.coerce_checked(supplied, &shape, to)?,
        };

        let id = item.global(self.db);
        let epoch = self.remember();
        checked.param = Some(Param { name: name.text.clone(), ty: given, input, required, site });
        checked.ty = Some(value.ty.clone());
        checked.bound = Bound::Value { value: Expr::global(id, value.ty.clone()), epoch };
        self.steps.push(Step::Bind(id, value));
        Ok(())
    }

    fn supplied_or_default(
        &mut self,
        supplied: Expr,
        default: &'db ast::Expr,
        shape: &Shape<'db>,
        to: Coercion,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let at_default = Coercion { site: self.site(scope, default.span), ..to };
        let default = self.expr(default, scope)?;
        let default = self.coerce_checked(default, shape, at_default)?;

        let supplied = self.if_present(supplied, |checker, supplied| {
            checker.coerce_checked(supplied, shape, to)
        })?;

        let ty = unify(supplied.ty.present(), &default.ty).unwrap_or(Type::Unknown);
        Ok(self.ir.or_else(supplied, default, ty))
    }
}

/// A `let`'s value in two parts.
struct Split {
    /// What its name stands for: its constants and tables, and else reads of the global.
    visible: Expr,
    /// What the global must hold for those reads.
    kept: Expr,
}

/// `read` is the part of the global that would hold `value`.
fn split(value: &Expr, read: Expr) -> Split {
    match value.op {
        Op::Const(_) | Op::Stored(_) | Op::Scan(_) => {
            Split { visible: value.clone(), kept: Expr::unread(value.ty.clone()) }
        }
        Op::Tuple if matches!(value.ty, Type::Tuple(_)) => {
            let mut visible = Vec::new();
            let mut kept = Vec::new();
            for (position, field) in value.args.iter().enumerate() {
                let field = field.retyped(value.ty.fields()[position].ty.clone());
                let part = split(&field, read.attr(position));
                visible.push(part.visible);
                kept.push(part.kept);
            }
            Split { visible: value.with_args(visible), kept: value.with_args(kept) }
        }
        _ => Split { visible: read, kept: value.clone() },
    }
}

/// The type in which a caller gives a parameter: without domains, and with defaults left out.
pub(super) fn given_type(shape: &Shape) -> Type {
    match &shape.unconditioned().kind {
        Kind::Tuple(attributes) => {
            let mut fields = Vec::new();
            for attribute in attributes {
                if let Content::Stored { shape, default } = &attribute.content {
                    let ty = given_type(shape).optional_if(default.is_some());
                    // For a caller, absent does stand for the default.
                    fields.push(Field { keeps_absent: false, ..attribute.field.with_type(ty) });
                }
            }
            Type::tuple(fields)
        }
        Kind::Optional(inner) => given_type(inner).optional(),
        Kind::List(row) | Kind::Relation(row) => shape.stored.with_row(given_type(row)),
        _ => shape.stored.widened(),
    }
}

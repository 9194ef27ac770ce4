//! Statements.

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

impl<'db> Checker<'db> {
    pub(super) fn statement(mut self, item: Item<'db>) -> Checked {
        let scope = Scope::new(item, environment_at(self.db, item).changes.clone());
        self.outermost = Some(scope.clone());
        let mut checked = Checked::default();
        let outcome = self.statement_kind(&item.statement(self.db).kind, &scope, &mut checked);
        let mut seen = foldhash::HashSet::default();
        self.problems
            .retain(|problem| seen.insert((problem.site, problem.used_at, problem.code)));

        let in_branches = self
            .used
            .read
            .iter()
            .filter(|(_, state)| matches!(state.base, Base::Var(_)));
        Checked {
            branch_reads: in_branches.map(|(path, _)| path.clone()).collect(),
            failed: self.failed || outcome.is_err(),
            locals: self.ir.count(),
            reads: self.used.bindings.iter().map(|(item, _)| item.key(self.db)).collect(),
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
                checked.ty = self.declaration(decl, scope, &mut checked.definitions)?
            }
            StatementKind::Import { .. } => {}
            StatementKind::Error => return Err(self.already_reported()),
            StatementKind::Param { name, ty, default } => {
                self.parameter(name, ty, default.as_ref(), scope, checked)?
            }
            StatementKind::Let { mutable, name, ty, value } => {
                self.binding(*mutable, name, ty.as_ref(), value, scope, checked)?
            }
            StatementKind::Assign { place, op, value } => {
                self.assignment(place, *op, value, scope)?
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
            StatementKind::Expr(expr) if self.effect(expr, scope).transpose()?.is_some() => {}
            StatementKind::Expr(expr) => {
                let site = self.site(scope, expr.span);
                let operand = self.operand(expr, scope)?;
                let value = self.enumerable(operand, site, scope)?;
                let value = self.plain(value, site)?;
                checked.ty = Some(value.ty.clone());
                self.steps.push(Step::Print(value));
            }
        }

        Ok(())
    }

    /// Checks a write operator or `assert`, if that is what the expression is, and gives its result.
    fn effect(
        &mut self,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> Option<CheckResult<Option<Expr>>> {
        use Operator::{Add, Assert, Delete, Drop, ReserveKeys, Update, Upsert};
        let (name, piped, args) = top_level_call(expr)?;
        let operator = self.operator_named(&name.text, scope).filter(|operator| {
            matches!(operator, Add | Upsert | Update | Delete | ReserveKeys | Drop | Assert)
        })?;

        let written = args
            .iter()
            .map(|arg| self.written_argument(arg.name.as_ref(), &arg.value, scope));
        let args: Vec<Argument<'db>> = piped
            .map(|input| self.written_argument(None, input, scope))
            .into_iter()
            .chain(written)
            .collect();
        let call = Call { operator, args: &args, site: self.site(scope, expr.span), scope };
        self.note_effect(name, &call);
        let result = if operator == Assert {
            self.assertion(&call).map(|()| None)
        } else {
            self.write_operator(&call)
        };
        if result.is_err() {
            for arg in args.iter().skip(1) {
                self.check_skipped_argument(arg);
            }
        }
        Some(result)
    }

    fn assertion(&mut self, call: &Call<'_, 'db>) -> CheckResult<()> {
        self.require_arity(call, 1..=2)?;
        let mut typed = |arg: &Argument<'db>, ty: Type| {
            self.argument(arg, call.scope)
                .and_then(|value| self.require_type(value, &ty, "`assert`", arg.site))
        };
        let condition = typed(&call.args[0], Type::Bool);
        let message = match call.args.get(1) {
            Some(arg) => Message::new("").value(typed(arg, Type::String)?),
            None => Message::new("this condition is false"),
        };
        self.steps.push(Step::Check(Expr::guard(
            condition?,
            Expr::bool(true),
            message.fail(Code::Assertion, call.args[0].site, None),
        )));
        Ok(())
    }

    fn binding(
        &mut self,
        mutable: bool,
        name: &Ident,
        ty: Option<&'db ast::Type>,
        value: &'db ast::Expr,
        scope: &Scope<'db>,
        checked: &mut Checked,
    ) -> CheckResult<()> {
        let item = scope.item;
        let site = self.site(scope, value.span);
        if name.text == "db" {
            return Err(self
                .error(Code::DuplicateName, self.site(scope, name.span), "`db` can't be declared")
                .hint("choose another name")
                .done());
        }

        let operand = match self.effect(value, scope).transpose()? {
            None => self.annotated(value, ty, false, scope)?,
            Some(Some(result)) => match ty {
                Some(ty) => {
                    let shape = self.shape(ty, scope)?;
                    Operand::Value(self.coerce_checked(
                        result,
                        &shape,
                        Coercion {
                            mode: CoercionMode::Write,
                            needed_by: "the declared type",
                            site,
                        },
                    )?)
                }
                None => Operand::Value(result),
            },
            Some(None) => {
                return Err(self
                    .mismatch(site, "this has no result to name")
                    .hint("write it as a statement of its own")
                    .done());
            }
        };

        // After a write, the name belongs to the epoch that the next statement starts.
        let epoch = lookup::epoch(self.db, item).next_multiple_of(2);
        checked.bound = match operand {
            operand if mutable => {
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

    /// Adds the step that evaluates a `let`, and gives what its name stands for.
    fn bind_global(&mut self, value: Expr, item: Item<'db>) -> Expr {
        let value = if value.ty.is_collection() {
            value
        } else {
            value.retyped(value.ty.without_parts())
        };
        let (reference, kept) = split(&value, Expr::global(item.global(self.db), value.ty.clone()));
        if reference.contains(&mut |expr| matches!(expr.op, Op::Global(_))) {
            self.steps.push(Step::Bind(item.global(self.db), kept));
        }
        reference
    }

    fn parameter(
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
        let user = format!("`${}`", name.text);
        let to = Coercion { mode: CoercionMode::Write, needed_by: &user, site };
        if let Some(&row_count) = item.file(self.db).sources(self.db).get(&name.text) {
            let rows = self.scan_source(&name.text, row_count, &shape, to)?;
            checked.ty = Some(rows.ty.clone());
            let epoch = self.remember();
            checked.bound = Bound::Value { value: self.bind_global(rows, item), epoch };
            return Ok(());
        }

        let given = given_type(&shape);
        let input = self.temporary();
        let required = default.is_none() && !given.is_optional();
        let supplied = Expr::global(input, given.optional_if(!required));
        let value = match default {
            Some(default) => {
                let fallback = self.expr(default, scope)?;
                let fallback = self.coerce_checked(
                    fallback,
                    &shape,
                    Coercion { site: self.site(scope, default.span), ..to },
                )?;
                let supplied = self.if_present(supplied, |checker, supplied| {
                    checker.coerce_checked(supplied, &shape, to)
                })?;
                let ty = unify(supplied.ty.present(), &fallback.ty).unwrap_or(Type::Unknown);
                self.ir.or_else(supplied, fallback, ty)
            }
            None => self.coerce_checked(supplied, &shape, to)?,
        };

        let epoch = self.remember();
        checked.param = Some(Param { name: name.text.clone(), ty: given, input, required, site });
        checked.ty = Some(value.ty.clone());
        checked.bound =
            Bound::Value { value: Expr::global(item.global(self.db), value.ty.clone()), epoch };
        self.steps.push(Step::Bind(item.global(self.db), value));
        Ok(())
    }
}

/// Splits a `let`'s value into what its name stands for and what must be kept under `name`.
fn split(value: &Expr, name: Expr) -> (Expr, Expr) {
    match value.op {
        Op::Const(_) | Op::Stored(_) | Op::Scan(_) => {
            (value.clone(), Expr::unread(value.ty.clone()))
        }
        Op::Tuple if matches!(value.ty, Type::Tuple(_)) => {
            let parts = value.args.iter().enumerate().map(|(position, field)| {
                split(&field.retyped(value.ty.fields()[position].ty.clone()), name.attr(position))
            });
            let (references, kept) = parts.unzip();
            (value.with_args(references), value.with_args(kept))
        }
        _ => (name, value.clone()),
    }
}

/// The type in which a caller gives a parameter: without domains, and with defaults left out.
pub(super) fn given_type(shape: &Shape) -> Type {
    match &shape.unconditioned().kind {
        Kind::Tuple(attributes) => {
            let stored = attributes.iter().filter_map(|attribute| match &attribute.content {
                // For a caller, absent does stand for the default.
                Content::Stored { shape, default } => Some(Field {
                    keeps_absent: false,
                    ..attribute
                        .field
                        .with_type(given_type(shape).optional_if(default.is_some()))
                }),
                Content::Computed(_) => None,
            });
            Type::tuple(stored.collect())
        }
        Kind::Optional(inner) => given_type(inner).optional(),
        Kind::List(row) | Kind::Relation(row) => shape.stored.with_row(given_type(row)),
        _ => shape.stored.widened(),
    }
}

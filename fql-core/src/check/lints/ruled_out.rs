//! `constant`: a comparison with a constant that the attribute's `where` rules out.
//!
//! ```text
//! relation mails(id: int) -> {status: string where it in ["draft", "sent"]};
//! mails |> filter(.status == "snet")
//! ```
//!
//! An equality is decided by folding the condition for that constant. An ordering is decided from
//! the bounds and lists of values that the condition has.

use fql_syntax::ast::{BinaryOp, ExprKind, StatementKind};
use fql_syntax::quote_string;

use super::lineage::Projection;
use super::{Compared, string_literal};
use crate::builtins::Operator;
use crate::check::Checker;
use crate::check::declared::shape::Kind;
use crate::check::expression::comparison::comparison_of;
use crate::check::report::closest;
use crate::check::scope::{Deferred, Scope, unbracketed};
use crate::check::widen::widens;
use crate::fault::Code;
use crate::ir::{Comparison, Expr, Op, View};
use crate::source::{Site, top_level_call};
use crate::types::{Name, Type};
use crate::value::{Value, to_readable};

/// A stored scalar attribute that has `where` conditions.
struct ConstrainedAttribute<'db> {
    name: Name,
    /// The type of its present values.
    ty: Type,
    conditions: Vec<Deferred<'db>>,
}

/// A conjunct of a `where` condition that compares `it` with constants.
enum Requirement {
    /// `it in [constant, …]`
    OneOf(Vec<Expr>),
    /// `it >= constant`, or any other comparison.
    Bound(Comparison, Expr),
}

impl<'db> Checker<'db> {
    /// The strings that a `where it in […]` allows for the attribute that `value` comes from. The
    /// editor completes them.
    pub(in crate::check) fn allowed_strings(
        &mut self,
        value: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> Vec<Name> {
        match self.constrained_attribute(value, &[], site, scope) {
            Some(attribute) => self.enum_strings(&attribute),
            None => Vec::new(),
        }
    }

    /// `attribute == constant` and the other comparisons, in either order.
    pub(super) fn lint_ruled_out_comparison(
        &mut self,
        op: BinaryOp,
        [left, right]: [Compared; 2],
        site: Site,
        scope: &Scope<'db>,
    ) {
        let Some(comparison) = comparison_of(op) else {
            return;
        };
        let (value, comparison, constant) = match (left.value.as_const(), right.value.as_const()) {
            (None, Some(_)) => (left.value, comparison, right),
            (Some(_), None) => (right.value, comparison.flipped(), left),
            _ => return,
        };
        let Some(attribute) = self.constrained_attribute(value, &[], site, scope) else {
            return;
        };

        match comparison {
            Comparison::Eq => self.lint_value(&attribute, constant, "this is always false", scope),
            Comparison::Ne => self.lint_value(&attribute, constant, "this is always true", scope),
            // An assertion may well repeat a bound that the schema has.
            _ if self.is_in_assertion(scope) => {}
            _ => self.lint_bound(&attribute, comparison, constant.value, site),
        }
    }

    /// `attribute in [constant, …]`, and `constant in list_attribute`.
    pub(super) fn lint_ruled_out_items(
        &mut self,
        sought: Compared,
        list: Compared,
        scope: &Scope<'db>,
    ) {
        let site = self.site(scope, list.written.span);
        if !matches!(list.value.ty.present(), Type::List(_)) {
            return;
        }

        if sought.value.as_const().is_some() {
            let items = self.constrained_attribute(list.value, &[Projection::Row], site, scope);
            if let Some(attribute) = items {
                self.lint_value(&attribute, sought, "this is never found", scope);
            }
            return;
        }

        let Some(attribute) = self.constrained_attribute(sought.value, &[], site, scope) else {
            return;
        };
        let items = match list.value.view() {
            View::Const(items) => constant_items(items, &list.value.ty),
            View::List { items } => items.to_vec(),
            _ => return,
        };

        // A warning points at its item, or at the whole list if that is written elsewhere.
        let written_list = unbracketed(list.written);
        let written_items = match &written_list.kind {
            ExprKind::List(items) | ExprKind::Paren(items) => items.as_slice(),
            _ => &[],
        };
        for (position, value) in items.iter().enumerate() {
            let written = written_items.get(position).unwrap_or(written_list);
            self.lint_value(
                &attribute,
                Compared { written, value },
                "this matches no entry",
                scope,
            );
        }
    }

    /// Warns if the attribute can't have this value. `consequence` ends the message.
    fn lint_value(
        &mut self,
        attribute: &ConstrainedAttribute<'db>,
        constant: Compared,
        consequence: &str,
        scope: &Scope<'db>,
    ) {
        let site = self.site(scope, constant.written.span);
        let Some(value) = constant.value.as_const().filter(|value| !value.is_absent()) else {
            return;
        };
        let Some(broken) = self.broken_condition(attribute, constant.value, site) else {
            return;
        };

        let allowed = self.enum_strings(attribute);
        let suggestion = value
            .as_str()
            .and_then(|text| closest(text, allowed.iter().map(Name::as_str)))
            .map(quote_string);
        let hint = match &suggestion {
            Some(suggestion) => format!("did you mean `{suggestion}`?"),
            None => format!("give a value that satisfies `{}`", self.condition_text(&broken)),
        };

        let shown = to_readable(value, &constant.value.ty);
        let message = format!("`{}` can't be {shown}, so {consequence}", attribute.name);
        let report = self.warning(Code::Constant, site, message).hint(hint);
        match suggestion.filter(|_| string_literal(constant.written).is_some()) {
            Some(suggestion) => report.replace_with(suggestion).done(),
            None => report.done(),
        };
    }

    fn is_in_assertion(&self, scope: &Scope<'db>) -> bool {
        let statement = self.root.map(|root| &root.statement(self.db).kind);
        let Some(StatementKind::Expr(expr)) = statement else {
            return false;
        };
        top_level_call(expr).is_some_and(|call| {
            self.operator_named(&call.name.text, scope) == Some(Operator::Assert)
        })
    }

    /// Warns of an ordering that no allowed value passes. One that all values pass gets no warning:
    /// it is harmless, and often a deliberate check.
    fn lint_bound(
        &mut self,
        attribute: &ConstrainedAttribute<'db>,
        comparison: Comparison,
        limit: &Expr,
        site: Site,
    ) {
        for condition in &attribute.conditions {
            let is_impossible = self
                .requirements(attribute, condition)
                .iter()
                .any(|requirement| self.excludes(requirement, comparison, limit, site));
            if is_impossible {
                let message =
                    format!("no allowed `{}` passes this, so it is always false", attribute.name);
                let hint = format!("every value satisfies `{}`", self.condition_text(condition));
                self.warning(Code::Constant, site, message).hint(hint).done();
                return;
            }
        }
    }

    /// Whether the comparison with `limit` is false for every value that meets the requirement.
    fn excludes(
        &mut self,
        requirement: &Requirement,
        comparison: Comparison,
        limit: &Expr,
        site: Site,
    ) -> bool {
        use Comparison::{Ge, Gt, Le, Lt};

        let mut fails = |value: &Expr, comparison: Comparison| {
            let passes = self.check_for_lint(|checker| {
                checker.compare_at(comparison, value.clone(), limit.clone(), site)
            });
            passes.is_some_and(|passes| passes.is_bool(false))
        };

        match (requirement, comparison) {
            (Requirement::OneOf(values), _) => values.iter().all(|value| fails(value, comparison)),
            // An inclusive bound is the allowed value with the best chance to pass.
            (Requirement::Bound(Ge, bound), Lt | Le) => fails(bound, comparison),
            (Requirement::Bound(Le, bound), Gt | Ge) => fails(bound, comparison),
            // Beyond an exclusive bound, a value can pass only if the bound does so strictly.
            (Requirement::Bound(Gt, bound), Lt | Le) => fails(bound, Lt),
            (Requirement::Bound(Lt, bound), Gt | Ge) => fails(bound, Gt),
            _ => false,
        }
    }

    /// The stored attribute that the part of `value` at `path` comes from, if it has conditions.
    fn constrained_attribute(
        &mut self,
        value: &Expr,
        path: &[Projection],
        site: Site,
        scope: &Scope<'db>,
    ) -> Option<ConstrainedAttribute<'db>> {
        if !self.may_lint(site) {
            return None;
        }

        let lineage = self.lineage(value, path);
        let Op::Stored(table) = &lineage.source.op else {
            return None;
        };
        let mut shape = self.stored_shape(&table.path, table.state, site, scope)?;
        // A `let` may hold a relation that has since been replaced.
        if !shape.stored.fits(&lineage.source.ty) {
            return None;
        }

        // Go down the declaration along the lineage's path, and collect the conditions at its end.
        let mut name = table.path.name();
        let mut conditions = Vec::new();
        let mut path = lineage.path.as_slice();
        loop {
            let inner = match (&shape.kind, path) {
                (Kind::Where(inner, condition), []) => {
                    conditions.push(condition.clone());
                    inner
                }
                (Kind::Where(inner, _) | Kind::Optional(inner), _) => inner,
                (Kind::List(inner) | Kind::Relation(inner), [Projection::Row, rest @ ..]) => {
                    path = rest;
                    inner
                }
                (Kind::Tuple(attributes), [Projection::Field(position), rest @ ..]) => {
                    let mut stored = attributes.iter().filter(|it| it.shape().is_some());
                    let attribute = stored.nth(*position)?;
                    name = attribute.field.name.clone();
                    path = rest;
                    attribute.shape()?
                }
                (_, []) => break,
                _ => return None,
            };
            shape = inner.clone();
        }

        if !shape.stored.is_scalar() || conditions.is_empty() {
            return None;
        }
        Some(ConstrainedAttribute { name, ty: shape.stored.clone(), conditions })
    }

    /// A condition that is false for this constant, whatever the database holds.
    fn broken_condition(
        &mut self,
        attribute: &ConstrainedAttribute<'db>,
        constant: &Expr,
        site: Site,
    ) -> Option<Deferred<'db>> {
        if !widens(constant.ty.present(), attribute.ty.base()) {
            return None;
        }

        let value = self.widen(constant.narrow(), &attribute.ty, site);
        for condition in &attribute.conditions {
            let holds = self.check_for_lint(|checker| {
                let holds = checker.check_with_it(condition, value.clone())?;
                Ok(checker.fold_constant(holds, site))
            });
            if holds.is_some_and(|holds| holds.is_bool(false)) {
                return Some(condition.clone());
            }
        }
        None
    }

    /// The strings of the attribute's first `it in […]`.
    fn enum_strings(&mut self, attribute: &ConstrainedAttribute<'db>) -> Vec<Name> {
        for condition in &attribute.conditions {
            for requirement in self.requirements(attribute, condition) {
                if let Requirement::OneOf(values) = requirement {
                    let texts = values.iter().filter_map(|value| value.as_const()?.as_str());
                    return texts.map(Name::from).collect();
                }
            }
        }
        Vec::new()
    }

    fn requirements(
        &mut self,
        attribute: &ConstrainedAttribute<'db>,
        condition: &Deferred<'db>,
    ) -> Vec<Requirement> {
        let (local, it) = self.ir.variable(attribute.ty.clone());
        let Some(holds) = self.check_for_lint(|checker| checker.check_with_it(condition, it))
        else {
            return Vec::new();
        };

        let is_it = |side: &Expr| side.as_local() == Some(local);
        let requirement = |conjunct: &Expr| match conjunct.view() {
            View::In { value, list } if is_it(value) => {
                Some(Requirement::OneOf(constant_items(list.as_const()?, &list.ty)))
            }
            View::Compare { comparison, left, right }
                if is_it(left) && right.as_const().is_some() =>
            {
                Some(Requirement::Bound(comparison, right.clone()))
            }
            View::Compare { comparison, left, right }
                if is_it(right) && left.as_const().is_some() =>
            {
                Some(Requirement::Bound(comparison.flipped(), left.clone()))
            }
            _ => None,
        };
        holds.conjuncts().iter().filter_map(requirement).collect()
    }

    /// The condition's source text, on one line.
    fn condition_text(&self, condition: &Deferred<'db>) -> String {
        let text = condition.scope.item.snippet(self.db, condition.expr.span);
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

/// The items of a constant list of type `ty`, each as a constant.
fn constant_items(list: &Value, ty: &Type) -> Vec<Expr> {
    list.items()
        .iter()
        .map(|item| Expr::constant(item.clone(), ty.row()))
        .collect()
}

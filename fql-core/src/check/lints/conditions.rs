//! `constant`: a comparison with a constant that the attribute's `where` rules out.

use fql_syntax::ast::{BinaryOp, ExprKind, StatementKind};
use fql_syntax::quote_string;

use super::lineage::Step;
use super::{Compared, string_literal};
use crate::builtins::Operator;
use crate::check::Checker;
use crate::check::declared::shape::Kind;
use crate::check::expression::operators::comparison_of;
use crate::check::report::closest;
use crate::check::scope::{Deferred as Condition, Scope, unbracketed};
use crate::check::widen::widens;
use crate::fault::Code;
use crate::ir::{Comparison, Expr, Op};
use crate::source::{Site, top_level_call};
use crate::types::{Name, Type};
use crate::value::{Value, to_readable};

/// A stored scalar attribute that has `where` conditions.
struct Constrained<'db> {
    name: Name,
    /// The type of its present values.
    ty: Type,
    conditions: Vec<Condition<'db>>,
}

impl<'db> Checker<'db> {
    /// The strings that a `where it in […]` allows for the attribute that `value` comes from.
    pub(in crate::check) fn allowed_strings(
        &mut self,
        value: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> Vec<Name> {
        self.constrained(value, &[], site, scope)
            .map_or(Vec::new(), |it| self.listed_strings(&it))
    }

    /// `attribute == constant` and its like, in either order.
    pub(super) fn lint_ruled_out(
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

        let Some(attribute) = self.constrained(value, &[], site, scope) else {
            return;
        };

        let outcome = match comparison {
            Comparison::Eq => "this is always false",
            Comparison::Ne => "this is always true",
            // An assertion may well repeat a bound that the schema has.
            _ if self.is_in_assertion(scope) => return,
            _ => return self.lint_bound(&attribute, comparison, constant.value, site),
        };
        self.lint_value(&attribute, constant, outcome, scope);
    }

    /// `attribute in [constant, …]`, and `constant in list_attribute`.
    pub(super) fn lint_ruled_out_items(
        &mut self,
        value: Compared,
        list: Compared,
        scope: &Scope<'db>,
    ) {
        let site = self.site(scope, list.written.span);
        if !matches!(list.value.ty.present(), Type::List(_)) {
            return;
        }

        if value.value.as_const().is_some() {
            if let Some(attribute) = self.constrained(list.value, &[Step::Row], site, scope) {
                self.lint_value(&attribute, value, "this is never found", scope);
            }
            return;
        }

        let Some(attribute) = self.constrained(value.value, &[], site, scope) else {
            return;
        };

        let constant = |item: &Value| Expr::constant(item.clone(), list.value.ty.row());
        let items: Vec<Expr> = match &list.value.op {
            Op::Const(items) => items.items().iter().map(constant).collect(),
            Op::List => list.value.args.clone(),
            _ => return,
        };

        let written = match &unbracketed(list.written).kind {
            ExprKind::List(written) | ExprKind::Paren(written) => written.as_slice(),
            _ => &[],
        };
        for (position, item) in items.iter().enumerate() {
            let written = written.get(position).unwrap_or(unbracketed(list.written));
            self.lint_value(
                &attribute,
                Compared { written, value: item },
                "this matches no entry",
                scope,
            );
        }
    }

    fn lint_value(
        &mut self,
        attribute: &Constrained<'db>,
        constant: Compared,
        outcome: &str,
        scope: &Scope<'db>,
    ) {
        let site = self.site(scope, constant.written.span);
        let Some(value) = constant.value.as_const().filter(|value| !value.is_absent()) else {
            return;
        };
        let Some(broken) = self.broken_condition(attribute, constant.value, site) else {
            return;
        };

        let allowed = self.listed_strings(attribute);
        let meant = value
            .as_str()
            .and_then(|text| closest(text, allowed.iter().map(Name::as_str)));
        let meant = meant.map(quote_string);
        let hint = match &meant {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("give a value that satisfies `{}`", self.condition_text(&broken)),
        };

        let shown = to_readable(value, &constant.value.ty);
        let message = format!("`{}` can't be {shown}, so {outcome}", attribute.name);
        let report = self.warning(Code::Constant, site, message).hint(hint);
        match meant.filter(|_| string_literal(constant.written).is_some()) {
            Some(meant) => report.replace_with(meant).done(),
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

    /// An ordering that no allowed value passes. One that all pass is harmless, and often a check.
    fn lint_bound(
        &mut self,
        attribute: &Constrained<'db>,
        comparison: Comparison,
        limit: &Expr,
        site: Site,
    ) {
        for condition in &attribute.conditions {
            let requirements = self.requirements(attribute, condition);
            if requirements
                .iter()
                .any(|it| self.excludes(it, comparison, limit, site))
            {
                let message =
                    format!("no allowed `{}` passes this, so it is always false", attribute.name);
                let hint = format!("every value satisfies `{}`", self.condition_text(condition));
                self.warning(Code::Constant, site, message).hint(hint).done();
                return;
            }
        }
    }

    /// Whether no value that meets `requirement` has `value comparison limit`.
    fn excludes(
        &mut self,
        requirement: &Requirement,
        comparison: Comparison,
        limit: &Expr,
        site: Site,
    ) -> bool {
        use Comparison::{Ge, Gt, Le, Lt};
        let mut fails = |value: &Expr, comparison: Comparison| {
            let [value, limit] = [value, limit].map(|side| (side.clone(), site));
            let passes = self.aside(|checker| checker.comparison(comparison, value, limit, site));
            passes.is_some_and(|passes| passes.is_bool(false))
        };

        match (requirement, comparison) {
            (Requirement::OneOf(values), _) => values.iter().all(|value| fails(value, comparison)),
            (Requirement::Bound(Ge, bound), Lt | Le) | (Requirement::Bound(Le, bound), Gt | Ge) => {
                fails(bound, comparison)
            }
            (Requirement::Bound(Gt, bound), Lt | Le) => fails(bound, Lt),
            (Requirement::Bound(Lt, bound), Gt | Ge) => fails(bound, Gt),
            _ => false,
        }
    }

    /// The attribute that the part of `value` at `steps` comes from, if it has conditions.
    fn constrained(
        &mut self,
        value: &Expr,
        steps: &[Step],
        site: Site,
        scope: &Scope<'db>,
    ) -> Option<Constrained<'db>> {
        if !self.may_doubt(site) {
            return None;
        }

        let lineage = self.lineage(value, steps);
        let Op::Stored(table) = &lineage.source.op else {
            return None;
        };

        let mut shape = self.shape_of(&table.path, table.state, site, scope)?;
        // A `let` may hold a relation that has since been replaced.
        if !shape.stored.fits(&lineage.source.ty) {
            return None;
        }

        let mut name = table.path.name();
        let mut conditions = Vec::new();
        let mut steps = lineage.steps.as_slice();
        loop {
            let inner = match (&shape.kind, steps) {
                (Kind::Where(inner, condition), []) => {
                    conditions.push(condition.clone());
                    inner
                }
                (Kind::Where(inner, _) | Kind::Optional(inner), _) => inner,
                (Kind::List(inner) | Kind::Relation(inner), [Step::Row, rest @ ..]) => {
                    steps = rest;
                    inner
                }
                (Kind::Tuple(attributes), [Step::Field(position), rest @ ..]) => {
                    let attribute =
                        attributes.iter().filter(|it| it.shape().is_some()).nth(*position)?;
                    name = attribute.field.name.clone();
                    steps = rest;
                    attribute.shape()?
                }
                (_, []) => break,
                _ => return None,
            };

            shape = inner.clone();
        }

        let ty = shape.stored.clone();
        (ty.is_scalar() && !conditions.is_empty()).then_some(Constrained { name, ty, conditions })
    }

    /// A condition that is false for this constant, whatever the database holds.
    fn broken_condition(
        &mut self,
        attribute: &Constrained<'db>,
        constant: &Expr,
        site: Site,
    ) -> Option<Condition<'db>> {
        if !widens(constant.ty.present(), attribute.ty.base()) {
            return None;
        }
        let value = self.widen(constant.narrow(), &attribute.ty, site);
        let is_false = |condition: &&Condition<'db>| {
            let holds = self.aside(|checker| {
                let holds = checker.check_with_it(condition, value.clone())?;
                Ok(checker.fold_constant(holds, site))
            });
            holds.is_some_and(|holds| holds.is_bool(false))
        };
        attribute.conditions.iter().find(is_false).cloned()
    }

    fn listed_strings(&mut self, attribute: &Constrained<'db>) -> Vec<Name> {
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

    /// Those parts of a condition that compare `it` with constants.
    fn requirements(
        &mut self,
        attribute: &Constrained<'db>,
        condition: &Condition<'db>,
    ) -> Vec<Requirement> {
        let (local, it) = self.ir.variable(attribute.ty.clone());
        let Some(holds) = self.aside(|checker| checker.check_with_it(condition, it)) else {
            return Vec::new();
        };

        let is_it = |side: &Expr| side.as_local() == Some(local);
        let requirement = |part: &Expr| match part.parts() {
            (Op::In, [value, list]) if is_it(value) => {
                let constant = |item: &Value| Expr::constant(item.clone(), list.ty.row());
                Some(Requirement::OneOf(list.as_const()?.items().iter().map(constant).collect()))
            }
            (Op::Compare(comparison), [a, b]) if is_it(a) && b.as_const().is_some() => {
                Some(Requirement::Bound(*comparison, b.clone()))
            }
            (Op::Compare(comparison), [a, b]) if is_it(b) && a.as_const().is_some() => {
                Some(Requirement::Bound(comparison.flipped(), a.clone()))
            }
            _ => None,
        };

        holds.conjuncts().iter().filter_map(requirement).collect()
    }

    fn condition_text(&self, condition: &Condition<'db>) -> String {
        let text = condition.scope.item.snippet(self.db, condition.expr.span);
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

/// What a condition requires of `it`.
enum Requirement {
    OneOf(Vec<Expr>),
    /// `it comparison constant`
    Bound(Comparison, Expr),
}

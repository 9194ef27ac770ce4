//! Reading a stored value: adding its computed attributes.
//!
//! A computed attribute may read its own relation, whose rows have computed attributes in turn.
//! Inside one, rows therefore get just those that its text names, and never the attribute itself.

use fql_syntax::ast::{self, ExprKind, Literal};

use super::shape::{Attribute, Content, Kind, Shape};
use crate::check::expression::wrap_in_lets;
use crate::check::scope::Deferred;
use crate::check::{CheckResult, Checker, Expansion, unknown};
use crate::diagnostic::Severity;
use crate::fault::Code;
use crate::ir::{Expr, Local, Op};
use crate::source::Site;
use crate::types::{Field, Type};

/// A computed attribute that is being checked.
pub(in crate::check) struct Computing<'db> {
    field: Field,
    /// Its text, and that of the functions and views that it has expanded.
    texts: Vec<&'db str>,
}

impl Computing<'_> {
    /// Whether it may read an attribute of this name. Going by the text errs on the safe side.
    fn may_read(&self, name: &str) -> bool {
        self.texts.iter().any(|text| has_word(text, name))
    }
}

/// A tuple whose computed attributes are being added.
struct PartialTuple<'a, 'db> {
    attributes: &'a [Attribute<'db>],
    stored: &'a Type,
    /// For each attribute, its value if that is known yet.
    values: Vec<Option<Expr>>,
    /// What those values are bound to, so that each is evaluated once.
    lets: Vec<(Local, Expr)>,
}

impl PartialTuple<'_, '_> {
    /// The attributes that are known so far.
    fn to_expr(&self) -> Expr {
        let mut fields = Vec::new();
        let mut values = Vec::new();
        for (attribute, value) in self.attributes.iter().zip(&self.values) {
            if let Some(value) = value {
                fields.push(attribute.field.with_type(value.ty.clone()));
                values.push(value.clone());
            }
        }
        Expr::new(Op::Tuple, values, self.stored.with_fields(fields))
    }
}

impl<'db> Checker<'db> {
    /// The type of a value that is read from this shape.
    pub(in crate::check) fn type_with_computed(
        &mut self,
        shape: &Shape<'db>,
        site: Site,
    ) -> CheckResult<Type> {
        let (_, stand_in) = self.ir.variable(shape.stored.clone());
        Ok(self.with_computed(shape, stand_in, site)?.ty.clone())
    }

    /// A value as it is stored, with its computed attributes.
    pub(in crate::check) fn with_computed(
        &mut self,
        shape: &Shape<'db>,
        value: Expr,
        site: Site,
    ) -> CheckResult<Expr> {
        if !shape.has_computed {
            return Ok(value);
        }

        match &shape.kind {
            Kind::Where(inner, _) => self.with_computed(inner, value, site),
            Kind::Optional(inner) => {
                self.if_present(value, |checker, value| checker.with_computed(inner, value, site))
            }
            Kind::List(row) | Kind::Relation(row) => {
                let (local, stored) = self.ir.row(&value);
                let row = self.with_computed(row, stored, site)?;
                let ty = value.ty.with_row(row.ty.clone());
                Ok(value.map(local, row).retyped(ty))
            }
            Kind::Tuple(attributes) => self.with_value(value, |checker, tuple| {
                checker.tuple_with_computed(attributes, &tuple, site)
            }),
            Kind::Plain | Kind::Decimal { .. } | Kind::Domain => Ok(value),
        }
    }

    fn tuple_with_computed(
        &mut self,
        attributes: &[Attribute<'db>],
        stored: &Expr,
        site: Site,
    ) -> CheckResult<Expr> {
        let values = vec![None; attributes.len()];
        let mut tuple = PartialTuple { attributes, stored: &stored.ty, values, lets: Vec::new() };

        // The stored attributes come first, since a computed one may read any of them.
        let mut stored_position = 0;
        for (position, attribute) in attributes.iter().enumerate() {
            if let Some(shape) = attribute.shape() {
                let value = self.with_computed(shape, stored.attr(stored_position), site)?;
                tuple.values[position] = Some(self.let_bound(value, &mut tuple.lets));
                stored_position += 1;
            }
        }

        for (position, attribute) in attributes.iter().enumerate() {
            let is_needed = |outer: &Computing| outer.may_read(&attribute.field.name);
            if attribute.shape().is_none() && self.computing.last().is_none_or(is_needed) {
                self.compute(position, &mut tuple, site);
            }
        }

        let whole = tuple.to_expr();
        Ok(wrap_in_lets(tuple.lets, whole))
    }

    /// Adds the attribute at `position`, after those that it reads.
    fn compute(&mut self, position: usize, tuple: &mut PartialTuple<'_, 'db>, site: Site) {
        let Attribute { field, content: Content::Computed(formula) } = &tuple.attributes[position]
        else {
            return;
        };
        let is_open = |outer: &Computing| outer.field.origin == field.origin;
        if tuple.values[position].is_some() || self.computing.iter().any(is_open) {
            return;
        }

        let text = formula.scope.item.snippet(self.db, formula.expr.span);
        self.computing
            .push(Computing { field: field.clone(), texts: vec![text] });
        let value = self.expand(Expansion::Computed, site, |checker| {
            for (other, attribute) in tuple.attributes.iter().enumerate() {
                // `it` as a whole may go to a function, which sees the attributes declared above.
                let is_in_it = other < position && has_word(text, "it");
                if is_in_it || reads_attribute(formula.expr, &attribute.field.name) {
                    checker.compute(other, tuple, site);
                }
            }
            checker.computed_value(field, formula, tuple.to_expr())
        });
        self.computing.pop();

        let value = match value {
            Ok(Some(value)) => value.retyped(value.ty.without_parts()),
            Ok(None) => return,
            Err(_) => unknown(),
        };
        tuple.values[position] = Some(self.let_bound(value, &mut tuple.lets));
    }

    /// `None` for a stored relation's attribute that no longer checks, which must not keep the
    /// other attributes from being read.
    fn computed_value(
        &mut self,
        field: &Field,
        formula: &Deferred<'db>,
        tuple: Expr,
    ) -> CheckResult<Option<Expr>> {
        let had_failed = self.failed;
        let earlier_problems = self.problems.len();
        let site = self.site(&formula.scope, formula.expr.span);
        let value = self
            .check_with_it(formula, tuple)
            .and_then(|value| self.plain(value, site));

        let new_problems = &self.problems[earlier_problems..];
        let cause = new_problems
            .iter()
            .find(|problem| problem.severity == Severity::Error);
        let (Some(cause), Some(owner)) = (cause, formula.scope.item.stored_entry(self.db)) else {
            return value.map(Some);
        };
        // The error stands if it is the entry itself that is checked, or if no text is to blame.
        if !formula.scope.purpose.foreign || cause.code == Code::Limit {
            return value.map(Some);
        }

        let message = format!(
            "the computed attribute `{}` of `{}` is left out, since it no longer checks: {}",
            field.name, owner.path, cause.message
        );
        self.problems.truncate(earlier_problems);
        self.failed = had_failed;

        // Inside another computed attribute it may not be needed, and if it is, that one says so.
        if self.computing.len() == 1 {
            self.outdated(site, message);
        }
        Ok(None)
    }

    /// Checks a declaration's condition or computed attribute for this `it`.
    pub(in crate::check) fn check_with_it(
        &mut self,
        deferred: &Deferred<'db>,
        it: Expr,
    ) -> CheckResult<Expr> {
        self.expr(deferred.expr, &deferred.scope.with_it(it))
    }

    /// Runs `check` on more text, whose attributes the computed attribute around it then needs.
    pub(in crate::check) fn mentioning<T>(
        &mut self,
        text: &'db str,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if let Some(innermost) = self.computing.last_mut() {
            innermost.texts.push(text);
        }
        check(self)
    }

    pub(in crate::check) fn is_being_computed(&self, name: &str) -> bool {
        self.computing.iter().any(|computing| computing.field.name == name)
    }
}

/// Whether the name stands in the text as a word of its own.
fn has_word(text: &str, name: &str) -> bool {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    text.match_indices(name).any(|(at, _)| {
        !text[..at].ends_with(is_word) && !text[at + name.len()..].starts_with(is_word)
    })
}

/// Whether `.name`, `it.name` or `it("name")` stands in the expression.
fn reads_attribute(expr: &ast::Expr, wanted: &str) -> bool {
    let is_it = |expr: &ast::Expr| matches!(&expr.kind, ExprKind::Name(name) if name.text == "it");
    let is_wanted = |arg: &ast::Arg| match &arg.value.kind {
        ExprKind::Literal(Literal::String(text)) => text == wanted,
        _ => false,
    };

    let mut found = match &expr.kind {
        ExprKind::Dot(name) => name.text == wanted,
        ExprKind::Attr { receiver, name, .. } => is_it(receiver) && name.text == wanted,
        ExprKind::Call { callee, args, .. } => is_it(callee) && args.iter().any(is_wanted),
        _ => false,
    };
    expr.for_each_child(&mut |child| {
        found = found || crate::grow(|| reads_attribute(child, wanted));
    });
    found
}

//! Reading a stored value: adding its computed attributes.
//!
//! A computed attribute may read its own relation, whose rows have computed attributes in turn.
//! Inside one, rows therefore get just those that its text names.

use fql_syntax::ast::{self, ExprKind, Literal};

use super::shape::{Attribute, Content, Kind, Shape};
use crate::check::expression::wrap_in_lets;
use crate::check::scope::Deferred;
use crate::check::{CheckResult, Checker, Expansion, unknown};
use crate::diagnostic::Severity;
use crate::fault::Code as ErrorCode;
use crate::ir::{Expr, Local, Op};
use crate::source::Site;
use crate::types::{Field, Type};

pub(in crate::check) struct Computing<'db> {
    field: Field,
    /// Its text, and that of the functions and views that it is in the middle of.
    texts: Vec<&'db str>,
}

/// One tuple whose computed attributes are being added.
struct Reading<'a, 'db> {
    attributes: &'a [Attribute<'db>],
    ty: &'a Type,
    values: Vec<Option<Expr>>,
    lets: Vec<(Local, Expr)>,
}

impl Reading<'_, '_> {
    fn tuple(&self) -> Expr {
        let known = self
            .attributes
            .iter()
            .zip(&self.values)
            .filter_map(|(attribute, value)| Some((attribute, value.clone()?)));
        let (fields, values): (Vec<_>, Vec<_>) = known
            .map(|(a, value)| (a.field.with_type(value.ty.clone()), value))
            .unzip();
        Expr::new(Op::Tuple, values, self.ty.with_fields(fields))
    }
}

impl<'db> Checker<'db> {
    pub(in crate::check) fn type_with_computed(
        &mut self,
        shape: &Shape<'db>,
        site: Site,
    ) -> CheckResult<Type> {
        let (_, value) = self.ir.variable(shape.stored.clone());
        Ok(self.with_computed(shape, value, site)?.ty.clone())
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
            Kind::Tuple(attributes) => self
                .with_value(value, |checker, tuple| checker.read_tuple(attributes, &tuple, site)),
            _ => Ok(value),
        }
    }

    fn read_tuple(
        &mut self,
        attributes: &[Attribute<'db>],
        tuple: &Expr,
        site: Site,
    ) -> CheckResult<Expr> {
        let mut reading =
            Reading { attributes, ty: &tuple.ty, values: Vec::new(), lets: Vec::new() };
        let mut stored = 0..;
        for attribute in attributes {
            let value = match attribute.shape().and_then(|shape| Some((shape, stored.next()?))) {
                Some((shape, position)) => {
                    Some(self.with_computed(shape, tuple.attr(position), site)?)
                }
                None => None,
            };
            let value = value.map(|value| self.let_bound(value, &mut reading.lets));
            reading.values.push(value);
        }

        for (position, attribute) in attributes.iter().enumerate() {
            let is_named = |outer: &Computing| {
                outer.texts.iter().any(|text| names(text, &attribute.field.name))
            };
            if attribute.shape().is_none() && self.computing.last().is_none_or(is_named) {
                self.compute(position, &mut reading, site);
            }
        }

        let tuple = reading.tuple();
        Ok(wrap_in_lets(reading.lets, tuple))
    }

    fn compute(&mut self, position: usize, reading: &mut Reading<'_, 'db>, site: Site) {
        let Attribute { field, content: Content::Computed(code) } = &reading.attributes[position]
        else {
            return;
        };

        if reading.values[position].is_some()
            || self.computing.iter().any(|outer| outer.field.origin == field.origin)
        {
            return;
        }

        let text = code.scope.item.snippet(self.db, code.expr.span);
        self.computing
            .push(Computing { field: field.clone(), texts: vec![text] });
        let value = self.expand(Expansion::Computed, site, |checker| {
            for (other, attribute) in reading.attributes.iter().enumerate() {
                if reads_attribute(code.expr, &attribute.field.name)
                    || (other < position && names(text, "it"))
                {
                    checker.compute(other, reading, site);
                }
            }
            checker.computed_value(field, code, reading.tuple())
        });

        self.computing.pop();

        let value = match value {
            Ok(Some(value)) => value.retyped(value.ty.without_parts()),
            Ok(None) => return,
            Err(_) => unknown(),
        };
        reading.values[position] = Some(self.let_bound(value, &mut reading.lets));
    }

    /// `None` for a stored relation's attribute that no longer checks, which must not keep the
    /// other attributes from being read.
    fn computed_value(
        &mut self,
        field: &Field,
        code: &Deferred<'db>,
        tuple: Expr,
    ) -> CheckResult<Option<Expr>> {
        let failed = self.failed;
        let problems = self.problems.len();
        let at = self.site(&code.scope, code.expr.span);
        let value = self
            .check_with_it(code, tuple)
            .and_then(|value| self.plain(value, at));

        let cause = self.problems[problems..]
            .iter()
            .find(|it| it.severity == Severity::Error);
        let owner = code.scope.item.file(self.db).entry(self.db).as_ref();
        let (Some(cause), Some(owner)) = (cause, owner.filter(|_| code.scope.purpose.foreign))
        else {
            return value.map(Some);
        };
        if cause.code == ErrorCode::Limit {
            return value.map(Some);
        }

        let message = format!(
            "the computed attribute `{}` of `{}` is left out, since it no longer checks: {}",
            field.name, owner.path, cause.message
        );
        self.problems.truncate(problems);
        self.failed = failed;

        // Inside another computed attribute it may not be needed, and if it is, that one says so.
        if self.computing.len() == 1 {
            self.outdated(at, message);
        }
        Ok(None)
    }

    /// Checks a declaration's condition or computed attribute for this `it`.
    pub(in crate::check) fn check_with_it(
        &mut self,
        code: &Deferred<'db>,
        it: Expr,
    ) -> CheckResult<Expr> {
        self.expr(code.expr, &code.scope.with_it(it))
    }

    /// Runs `check` on behalf of more text, whose attributes a computed attribute then needs.
    pub(in crate::check) fn mentioning<T>(
        &mut self,
        text: &'db str,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        for innermost in self.computing.last_mut().into_iter() {
            innermost.texts.push(text);
        }
        check(self)
    }

    pub(in crate::check) fn is_being_computed(&self, name: &str) -> bool {
        self.computing.iter().any(|computing| computing.field.name == name)
    }
}

/// Whether the name stands in the text as a word of its own.
fn names(text: &str, name: &str) -> bool {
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
        found = found || crate::grow(|| reads_attribute(child, wanted))
    });
    found
}

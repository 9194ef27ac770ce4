//! The constraints that a shape puts on its values, lowered to expressions: its `where` conditions,
//! and its references (foreign keys).

use std::slice;

use fql_syntax::quote_name;

use super::shape::{Attribute, Kind, Shape};
use super::{reads_clock, state_in};
use crate::check::expression::keys::domain_key;
use crate::check::report::Message;
use crate::check::scope::{Deferred, Scope};
use crate::check::{CheckResult, Checker, Expansion, all};
use crate::fault::Code;
use crate::ir::{Expr, Op, Risk, View, Yields};
use crate::source::Site;
use crate::types::{Domain, Name, Path, Reference, Type};

#[derive(Clone)]
pub(in crate::check) struct Constraint {
    pub holds: Expr,
    /// Raises the error for a value for which it doesn't hold.
    pub failure: Expr,
    /// For a reference, what it refers to.
    pub target: Option<Path>,
    /// For a reference that is not inside a collection, the key parts that it gives. With them,
    /// the engine finds the rows that refer to a deleted key.
    pub key: Option<Vec<Expr>>,
    /// The outermost attribute that it concerns.
    pub attribute: Option<Name>,
}

impl Constraint {
    pub fn reads_clock(&self) -> bool {
        reads_clock(&self.holds)
    }

    /// The constraint for values that may be absent. It holds if any of them is.
    fn where_present(self, values: &[Expr]) -> Constraint {
        let absent = values
            .iter()
            .filter(|value| value.ty.is_optional())
            .map(|value| value.defined().negated());
        let holds = Expr::any(absent.chain([self.holds]));

        // The key is read without that test, so it must not assume a value, nor be able to fail.
        let unnarrowed = |part: Expr| match part.view() {
            View::Narrow { value } => value.clone(),
            _ => part,
        };
        let key = self
            .key
            .map(|key| key.into_iter().map(unnarrowed).collect::<Vec<_>>())
            .filter(|key| key.iter().all(|part| part.risk == Risk::Safe));

        Constraint { holds, key, ..self }
    }
}

/// The value whose constraints are wanted.
#[derive(Clone, Copy)]
struct Tested<'a> {
    /// In its stored form.
    value: &'a Expr,
    /// The type that it had before it was coerced. A domain there needs no test.
    known: &'a Type,
    /// How an error calls it.
    subject: &'a Message,
    site: Site,
}

impl<'db> Checker<'db> {
    /// The constraints on a stored value, references first, since a condition may follow them.
    /// `known` is the type that the value had, whose domains need no test.
    pub(in crate::check) fn constraints(
        &mut self,
        shape: &Shape<'db>,
        value: &Expr,
        known: &Type,
        subject: &Message,
        site: Site,
    ) -> CheckResult<Vec<Constraint>> {
        self.constraints_on(shape, Tested { value, known, subject, site })
    }

    fn constraints_on(
        &mut self,
        shape: &Shape<'db>,
        tested: Tested,
    ) -> CheckResult<Vec<Constraint>> {
        let mut constraints = crate::grow(|| match &shape.kind {
            Kind::Plain | Kind::Decimal { .. } => Ok(Vec::new()),
            Kind::Domain => self.domain_constraints(&shape.stored, tested),
            Kind::Optional(inner) => self.optional_constraints(inner, tested),
            Kind::Where(inner, condition) => self.where_constraints(inner, condition, tested),
            Kind::Tuple(_) => self.tuple_constraints(shape, tested),
            Kind::List(row) | Kind::Relation(row) => {
                self.collection_constraints(&shape.stored, row, tested)
            }
        })?;

        constraints.sort_by_key(|constraint| constraint.target.is_none());
        Ok(constraints)
    }

    fn domain_constraints(&mut self, ty: &Type, tested: Tested) -> CheckResult<Vec<Constraint>> {
        let Type::Domain(domain) = ty else {
            return Ok(Vec::new());
        };
        if let Type::Domain(known) = tested.known.present()
            && known.target == domain.target
            && known.state == domain.state
        {
            return Ok(Vec::new());
        }

        Ok(vec![self.foreign_key(domain, None, tested)?])
    }

    fn optional_constraints(
        &mut self,
        inner: &Shape<'db>,
        tested: Tested,
    ) -> CheckResult<Vec<Constraint>> {
        let present = Tested { value: &tested.value.narrow(), ..tested };
        let constraints = self.constraints_on(inner, present)?;

        let optional = slice::from_ref(tested.value);
        Ok(constraints.into_iter().map(|it| it.where_present(optional)).collect())
    }

    fn where_constraints(
        &mut self,
        inner: &Shape<'db>,
        condition: &Deferred<'db>,
        tested: Tested,
    ) -> CheckResult<Vec<Constraint>> {
        let mut constraints = self.constraints_on(inner, tested)?;

        // The condition of an optional is about its value, where it has one.
        let shape = match inner.inner() {
            Some(present) if tested.value.ty.is_optional() => present,
            _ => inner,
        };
        let present = Tested { value: &tested.value.narrow(), ..tested };
        let own = self.condition_constraint(shape, condition, present)?;
        let optional = slice::from_ref(tested.value);

        // What a condition asks beside the time must go on holding, so it is a rule of its own.
        if own.reads_clock() {
            let lasting = Constraint { holds: without_clock(&own.holds), ..own.clone() };
            constraints.push(lasting.where_present(optional));
        }
        constraints.push(own.where_present(optional));
        Ok(constraints)
    }

    fn condition_constraint(
        &mut self,
        shape: &Shape<'db>,
        condition: &Deferred<'db>,
        Tested { value, subject, site, .. }: Tested,
    ) -> CheckResult<Constraint> {
        let written_at = self.site(&condition.scope, condition.expr.span);
        let holds = self.expand(Expansion::Call, site, |checker| {
            let it = checker.with_computed(shape, value.clone(), site)?;
            checker.with_value(it, |checker, it| {
                let holds = checker.check_with_it(condition, it)?;
                checker.require_type(holds, &Type::Bool, "`where`", written_at)
            })
        })?;

        let text = condition.scope.item.snippet(self.db, condition.expr.span);
        let one_line = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let failure = subject
            .clone()
            .text(" can't be ")
            .value(value.clone())
            .text(format!(": it must satisfy `{one_line}`"))
            .fail(Code::Constraint, written_at, None);
        Ok(Constraint { holds, failure, target: None, key: None, attribute: None })
    }

    /// Those of each attribute, and then those of the `references` clauses.
    fn tuple_constraints(
        &mut self,
        shape: &Shape<'db>,
        tested: Tested,
    ) -> CheckResult<Vec<Constraint>> {
        let attributes = shape.stored_attributes().enumerate();
        let nested = all(attributes
            .map(|(position, attribute)| self.attribute_constraints(attribute, position, tested)))?;
        let mut constraints: Vec<Constraint> = nested.into_iter().flatten().collect();

        if let Type::Tuple(tuple) = &shape.stored {
            let clauses = tuple.references.iter();
            constraints.extend(all(clauses.map(|it| self.clause(it, &shape.stored, tested)))?);
        }
        Ok(constraints)
    }

    fn attribute_constraints(
        &mut self,
        attribute: &Attribute<'db>,
        position: usize,
        tuple: Tested,
    ) -> CheckResult<Vec<Constraint>> {
        // Most attributes have none, and are spared the work below.
        let has_none = |shape: &Shape| matches!(shape.kind, Kind::Plain | Kind::Decimal { .. });
        let Some(shape) = attribute.shape().filter(|shape| !has_none(shape)) else {
            return Ok(Vec::new());
        };

        let field = &attribute.field;
        let known = match tuple.known.position(&field.name) {
            Some(found) => &tuple.known.fields()[found].ty,
            None => &Type::Unknown,
        };
        let tested = Tested {
            value: &tuple.value.attr(position),
            known,
            subject: &tuple.subject.clone().text(format!(".{}", quote_name(&field.name))),
            site: field.origin.unwrap_or(tuple.site),
        };

        let mut constraints = self.constraints_on(shape, tested)?;
        for constraint in &mut constraints {
            constraint.attribute = Some(field.name.clone());
        }
        Ok(constraints)
    }

    /// Each constraint on a row becomes "no row breaks it", and its error names the first that
    /// does.
    fn collection_constraints(
        &mut self,
        ty: &Type,
        row_shape: &Shape<'db>,
        tested: Tested,
    ) -> CheckResult<Vec<Constraint>> {
        let (local, row) = self.ir.row(tested.value);
        let subject = match ty.as_relation() {
            Some(relation) => tested.subject.clone().arguments(row.attrs(&relation.key)),
            None => tested.subject.clone().text("(…)"),
        };
        let each = Tested { value: &row, known: &tested.known.row(), subject: &subject, ..tested };

        let for_all = |constraint: Constraint| {
            let breaking = tested.value.filter(local, constraint.holds.negated());
            let first = breaking.item(Expr::int(0)).narrow();
            Constraint {
                holds: breaking.exists().negated(),
                failure: Expr::bind(local, first, constraint.failure),
                key: None,
                ..constraint
            }
        };
        Ok(self
            .constraints_on(row_shape, each)?
            .into_iter()
            .map(for_all)
            .collect())
    }

    /// A `references` clause of the tuple type `ty`.
    fn clause(&mut self, clause: &Reference, ty: &Type, row: Tested) -> CheckResult<Constraint> {
        let outermost = self.outermost.as_ref().map(|scope| scope.state);
        let domain = Domain {
            target: clause.target.clone(),
            state: state_in(ty).or(outermost).unwrap_or_default(),
            base: Type::Unknown,
            present: Vec::new(),
        };

        let positions: Vec<usize> = clause
            .attributes
            .iter()
            .filter_map(|name| ty.position(name))
            .collect();
        let parts = row.value.attrs(&positions);
        let fields = || positions.iter().map(|&position| &ty.fields()[position]);

        // The error shows the parts by name, and points at the first.
        let shown = Expr::tuple(fields().cloned().zip(parts.iter().cloned()));
        let site = fields().next().and_then(|first| first.origin).unwrap_or(row.site);

        let key = parts.iter().map(Expr::narrow).collect();
        let constraint =
            self.foreign_key(&domain, Some(key), Tested { value: &shown, site, ..row })?;
        let attribute = clause.attributes.first().cloned();
        Ok(Constraint { attribute, ..constraint.where_present(&parts) })
    }

    /// That a key is one of the domain's. It is the tested value, unless its parts are given.
    fn foreign_key(
        &mut self,
        domain: &Domain,
        parts: Option<Vec<Expr>>,
        Tested { value, subject, site, .. }: Tested,
    ) -> CheckResult<Constraint> {
        let scope = self.unwritten_scope().ok_or_else(|| self.already_reported())?;

        let mut key = None;
        let holds = match self.domain_target(domain, site, &scope)? {
            Some(target) => {
                let relation = target.ty.as_relation().ok_or_else(|| self.already_reported())?;
                let wanted = parts.unwrap_or_else(|| domain_key(value, relation));
                key = Some(wanted.clone());
                self.ir
                    .lookup(target.clone(), &relation.key, wanted, Yields::Optional)
                    .defined()
            }
            // The keys of a database are the names of its entries.
            None => {
                let names = self.entry_names(&self.domain_home(domain, &scope));
                let names = names.iter().map(|name| Expr::string(name)).collect();
                Expr::new(Op::In, vec![value.clone(), Expr::list(names, Type::String)], Type::Bool)
            }
        };

        let hint = "add an entry before what refers to it, and delete it after";
        let failure = subject
            .clone()
            .text(" refers to ")
            .value(value.clone())
            .text(format!(", which is not a key of `{}`", domain.target))
            .fail(Code::Constraint, site, Some(hint));
        Ok(Constraint { holds, failure, target: Some(domain.target.clone()), key, attribute: None })
    }

    /// The scope for a read that no text asks for, and that so is no use by the statement itself.
    fn unwritten_scope(&self) -> Option<Scope<'db>> {
        let mut scope = self.outermost.clone()?;
        scope.purpose.foreign = true;
        Some(scope)
    }
}

/// A condition that follows from this one, with `true` for each test of the time.
fn without_clock(holds: &Expr) -> Expr {
    if !reads_clock(holds) {
        return holds.clone();
    }

    crate::grow(|| match holds.view() {
        View::And { conditions } => Expr::all(conditions.iter().map(without_clock)),
        View::Or { conditions } => Expr::any(conditions.iter().map(without_clock)),
        // If what is left reads the clock through this value, the plan shows that.
        View::Let { local, value, body } => Expr::bind(local, value.clone(), without_clock(body)),
        _ => Expr::bool(true),
    })
}

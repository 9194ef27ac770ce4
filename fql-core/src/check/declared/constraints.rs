//! The conditions that a shape puts on its values, as expressions.

use super::shape::{Kind, Shape};
use crate::check::expression::keys::domain_key;
use crate::check::report::Message;
use crate::check::scope::{Deferred, Scope};
use crate::check::{CheckResult, Checker, Expansion, all};
use crate::fault::Code as ErrorCode;
use crate::ir::{Expr, Op, Yields};
use crate::source::Site;
use crate::types::{Domain, Name, Path, Type};

#[derive(Clone)]
pub(in crate::check) struct Constraint {
    pub holds: Expr,
    /// Raises the error for a value for which it doesn't hold.
    pub failure: Expr,
    /// For a reference, what it refers to.
    pub target: Option<Path>,
    /// For a reference that is not nested, the key parts that it gives.
    pub key: Option<Vec<Expr>>,
    pub attribute: Option<Name>,
}

impl Constraint {
    pub fn reads_clock(&self) -> bool {
        reads_clock(&self.holds)
    }
}

impl<'db> Checker<'db> {
    /// The conditions on a stored value, references first, since the others may follow them.
    /// `known` is the type that the value had, whose domains need no check.
    pub(in crate::check) fn constraints(
        &mut self,
        shape: &Shape<'db>,
        value: &Expr,
        known: &Type,
        subject: &Message,
        site: Site,
    ) -> CheckResult<Vec<Constraint>> {
        let mut clauses =
            crate::grow(|| self.unordered_clauses(shape, value, known, subject, site))?;
        clauses.sort_by_key(|clause| clause.target.is_none());
        Ok(clauses)
    }

    fn unordered_clauses(
        &mut self,
        shape: &Shape<'db>,
        value: &Expr,
        known: &Type,
        subject: &Message,
        site: Site,
    ) -> CheckResult<Vec<Constraint>> {
        match (&shape.kind, &shape.stored) {
            (Kind::Domain, Type::Domain(domain)) => match known.present() {
                Type::Domain(known)
                    if (&known.target, known.state) == (&domain.target, domain.state) =>
                {
                    Ok(Vec::new())
                }
                _ => Ok(vec![self.reference_clause(domain, None, value, subject, site)?]),
            },
            (Kind::Optional(inner), _) => {
                let clauses = self.constraints(inner, &value.narrow(), known, subject, site)?;
                Ok(clauses
                    .into_iter()
                    .map(|clause| where_present(clause, std::slice::from_ref(value)))
                    .collect())
            }
            (Kind::Where(inner, condition), _) => {
                let mut clauses = self.constraints(inner, value, known, subject, site)?;
                let present = inner.inner().filter(|_| value.ty.is_optional()).unwrap_or(inner);
                let clause =
                    self.where_clause(present, &value.narrow(), condition, subject, site)?;

                // What a condition asks beside the time must go on holding, so it is a rule of its own.
                let lasting = clause.reads_clock().then(|| without_clock(&clause.holds));
                let lasting = lasting.map(|holds| Constraint { holds, ..clause.clone() });
                let own = lasting.into_iter().chain([clause]);
                clauses.extend(own.map(|it| where_present(it, std::slice::from_ref(value))));
                Ok(clauses)
            }
            (Kind::Tuple(attributes), ty) => {
                let stored = attributes
                    .iter()
                    .filter_map(|attribute| Some((&attribute.field, attribute.shape()?)));
                let nested = all(stored
                    .enumerate()
                    .filter(|(_, (_, shape))| {
                        !matches!(shape.kind, Kind::Plain | Kind::Decimal { .. })
                    })
                    .map(|(position, (field, shape))| {
                        let known = known
                            .position(&field.name)
                            .map_or(Type::Unknown, |found| known.fields()[found].ty.clone());
                        let subject = subject
                            .clone()
                            .text(format!(".{}", fql_syntax::quote_name(&field.name)));
                        let clauses = self.constraints(
                            shape,
                            &value.attr(position),
                            &known,
                            &subject,
                            field.origin.unwrap_or(site),
                        )?;
                        Ok(clauses
                            .into_iter()
                            .map(|clause| Constraint {
                                attribute: Some(field.name.clone()),
                                ..clause
                            })
                            .collect::<Vec<_>>())
                    }))?;
                let mut clauses: Vec<Constraint> = nested.into_iter().flatten().collect();
                clauses.extend(self.references_clauses(ty, value, subject, site)?);
                Ok(clauses)
            }
            (Kind::List(inner) | Kind::Relation(inner), ty) => {
                let (local, row) = self.ir.row(value);
                let subject = match ty.as_relation() {
                    Some(relation) => subject.clone().arguments(row.attrs(&relation.key)),
                    None => subject.clone().text("(…)"),
                };
                let clauses = self.constraints(inner, &row, &known.row(), &subject, site)?;
                let for_all = |clause: Constraint| {
                    let breaking = value.filter(local, clause.holds.negated());
                    let failure =
                        Expr::bind(local, breaking.item(Expr::int(0)).narrow(), clause.failure);
                    Constraint { holds: breaking.exists().negated(), failure, key: None, ..clause }
                };
                Ok(clauses.into_iter().map(for_all).collect())
            }
            _ => Ok(Vec::new()),
        }
    }

    fn where_clause(
        &mut self,
        shape: &Shape<'db>,
        value: &Expr,
        condition: &Deferred<'db>,
        subject: &Message,
        site: Site,
    ) -> CheckResult<Constraint> {
        let text = condition.scope.item.snippet(self.db, condition.expr.span);
        let at = self.site(&condition.scope, condition.expr.span);
        let holds = self.expand(Expansion::Call, site, |checker| {
            let it = checker.with_computed(shape, value.clone(), site)?;
            checker.with_value(it, |checker, it| {
                let holds = checker.check_with_it(condition, it)?;
                checker.require_type(holds, &Type::Bool, "`where`", at)
            })
        })?;

        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let message = subject
            .clone()
            .text(" can't be ")
            .value(value.clone())
            .text(format!(": it must satisfy `{text}`"));
        Ok(Constraint {
            holds,
            failure: message.fail(ErrorCode::Constraint, at, None),
            target: None,
            key: None,
            attribute: None,
        })
    }

    fn references_clauses(
        &mut self,
        ty: &Type,
        row: &Expr,
        subject: &Message,
        site: Site,
    ) -> CheckResult<Vec<Constraint>> {
        let Type::Tuple(tuple) = ty else { return Ok(Vec::new()) };
        let state = super::state_in(ty)
            .or(self.outermost.as_ref().map(|scope| scope.state))
            .unwrap_or_default();
        all(tuple.references.iter().map(|reference| {
            let positions: Vec<usize> = reference
                .attributes
                .iter()
                .filter_map(|name| ty.position(name))
                .collect();
            let parts = row.attrs(&positions);
            let domain = Domain {
                target: reference.target.clone(),
                state,
                base: Type::Unknown,
                present: Vec::new(),
            };

            let shown = Expr::tuple(
                positions
                    .iter()
                    .map(|&position| (tuple.fields[position].clone(), row.attr(position))),
            );
            let site = positions
                .first()
                .and_then(|&position| tuple.fields[position].origin)
                .unwrap_or(site);
            let clause = self.reference_clause(
                &domain,
                Some(parts.iter().map(Expr::narrow).collect()),
                &shown,
                subject,
                site,
            )?;
            Ok(Constraint {
                attribute: reference.attributes.first().cloned(),
                ..where_present(clause, &parts)
            })
        }))
    }

    fn reference_clause(
        &mut self,
        domain: &Domain,
        parts: Option<Vec<Expr>>,
        value: &Expr,
        subject: &Message,
        site: Site,
    ) -> CheckResult<Constraint> {
        let scope = self.surroundings().ok_or_else(|| self.already_reported())?;
        let (holds, key) = match self.domain_target(domain, site, &scope)? {
            Some(target) => {
                let relation = target.ty.as_relation().ok_or_else(|| self.already_reported())?;
                let key = parts.unwrap_or_else(|| domain_key(value, relation));
                (
                    self.ir
                        .lookup(target.clone(), &relation.key, key.clone(), Yields::Optional)
                        .defined(),
                    Some(key),
                )
            }
            None => {
                let names = self
                    .entry_names(&self.domain_home(domain, &scope))
                    .iter()
                    .map(|name| Expr::string(name))
                    .collect();
                (
                    Expr::new(
                        Op::In,
                        vec![value.clone(), Expr::list(names, Type::String)],
                        Type::Bool,
                    ),
                    None,
                )
            }
        };

        let message = subject
            .clone()
            .text(" refers to ")
            .value(value.clone())
            .text(format!(", which is not a key of `{}`", domain.target));
        let hint = "add an entry before what refers to it, and delete it after";
        let failure = message.fail(ErrorCode::Constraint, site, Some(hint));
        Ok(Constraint { holds, failure, target: Some(domain.target.clone()), key, attribute: None })
    }

    /// The scope of the statement or rule that is being checked, for what no text asks for.
    fn surroundings(&self) -> Option<Scope<'db>> {
        let scope = self.outermost.clone()?;
        Some(Scope {
            purpose: crate::check::scope::Purpose { foreign: true, ..scope.purpose },
            ..scope
        })
    }
}

fn reads_clock(expr: &Expr) -> bool {
    expr.contains(&mut |part| part.op == Op::Now)
}

/// A condition that follows from this one, with `true` for each test of the time.
fn without_clock(holds: &Expr) -> Expr {
    let parts = || holds.args.iter().map(|part| crate::grow(|| without_clock(part)));
    match holds.op {
        _ if !reads_clock(holds) => holds.clone(),
        Op::And => Expr::all(parts()),
        Op::Or => Expr::any(parts()),
        // If what is left reads the clock through this value, the plan shows that.
        Op::Let(local) => Expr::bind(local, holds.args[0].clone(), without_clock(&holds.args[1])),
        _ => Expr::bool(true),
    }
}

/// The clause for values that may be absent, for which it holds.
fn where_present(clause: Constraint, values: &[Expr]) -> Constraint {
    let absent = values
        .iter()
        .filter(|value| value.ty.is_optional())
        .map(|value| value.defined().negated());
    let unnarrowed = |part: Expr| {
        if part.op == Op::Narrow {
            part.args[0].clone()
        } else {
            part
        }
    };
    let key = clause
        .key
        .map(|key| key.into_iter().map(unnarrowed).collect::<Vec<_>>());
    let key = key.filter(|key| key.iter().all(|part| part.risk == crate::ir::Risk::Safe));
    Constraint { holds: Expr::any(absent.chain([clause.holds])), key, ..clause }
}

//! `var`s: branches of a database, and values that can be written.

use std::rc::Rc;

use fql_syntax::ast::StatementKind;

use super::edit::{Edit, Editing};
use super::place::Selector;
use crate::check::declared::coerce::{Coercion, CoercionMode};
use crate::check::declared::constraints::Constraint;
use crate::check::declared::shape::{Attribute, Shape};
use crate::check::environment::{Branch, Source, Variable};
use crate::check::report::Message;
use crate::check::scope::{Database, Operand, Scope};
use crate::check::{CheckResult, Checker, all};
use crate::ir::{Expr, Op, Step};
use crate::source::{Item, Site};
use crate::types::{Base, Field, Name, State, Type, unify};

impl<'db> Checker<'db> {
    /// `var name = operand`
    pub(in crate::check) fn declare_variable(
        &mut self,
        item: Item<'db>,
        operand: Operand<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Variable> {
        let id = item.global(self.db);
        let epoch = Some(self.remember());
        if let Operand::Database(database) = operand {
            let extras = database.extras.unwrap_or(Expr::tuple([]));
            let ty = extras
                .ty
                .with_states(&|state| State { epoch: state.epoch.or(epoch), ..state });
            self.steps
                .extend([Step::Branch(id, database.state), Step::SetVar(id, extras)]);
            return Ok(Variable {
                ty,
                branch: Some(Branch { path: database.path, changes: database.changes }),
                origin: database.state,
                sources: Vec::new(),
            });
        }

        let value = self.value_of(operand, site, scope)?;
        let value = self.spelled_out(value, site);
        let mut sources = Vec::new();
        self.find_sources(&value, &mut Vec::new(), &mut sources, scope);
        let own = crate::check::declared::state_in(&value.ty).unwrap_or_default();
        let origin = State { epoch: own.epoch.or(epoch), ..own };
        let has_own = sources.iter().any(|source| source.whole);
        let ty = value
            .ty
            .without_parts()
            .rewrite(&|ty| ty.with_non_empty(false))
            .with_states(&|state| match state {
                _ if state == own && has_own => State { base: Base::Var(id), epoch: None },
                _ => State { epoch: state.epoch.or(epoch), ..state },
            });

        self.steps.push(Step::SetVar(id, value));
        Ok(Variable { ty, branch: None, origin, sources })
    }

    /// Finds the parts of a value that are entries of a stored relation, with nothing changed.
    fn find_sources(
        &mut self,
        value: &Expr,
        positions: &mut Vec<usize>,
        sources: &mut Vec<Source>,
        scope: &Scope<'db>,
    ) {
        if let Type::Tuple(_) = value.ty {
            for (position, (_, member)) in value.entries().into_iter().enumerate() {
                positions.push(position);
                self.find_sources(&member, positions, sources, scope);
                positions.pop();
            }
        }

        let Some(relation) = value.ty.as_relation() else { return };
        let table = if matches!(value.op, Op::Map(_)) && relation.part_of.is_some() {
            &value.args[0]
        } else {
            value
        };
        let (path, whole) = match (&table.op, &relation.part_of) {
            (Op::Stored(table), _) => (&table.path, true),
            (_, Some((path, _))) => (path, false),
            _ => return,
        };

        let at = scope.database().at(path.clone());
        let declared = self.speculate(|checker| {
            let entry = checker
                .entry(path, &at.changes)
                .ok_or_else(|| checker.already_reported())?;
            let operand =
                checker.read_entry(&at, entry, scope.item.site(checker.db, Default::default()))?;
            Ok(if let Operand::Value(declared) = operand {
                declared.ty.clone()
            } else {
                Type::Nothing
            })
        });

        let same_key =
            |ty: &Type| ty.as_relation().is_some_and(|declared| declared.key == relation.key);
        if declared.is_some_and(|ty| same_key(&ty) && ty.fits(&value.ty) && value.ty.fits(&ty)) {
            let whole =
                whole && !sources.iter().any(|source| source.whole && source.relation == *path);
            sources.push(Source { positions: positions.clone(), relation: path.clone(), whole });
        }
    }

    fn annotation(&self, item: Item<'db>) -> Option<&'db fql_syntax::ast::Type> {
        if let StatementKind::Let { ty, .. } = &item.statement(self.db).kind {
            ty.as_ref()
        } else {
            None
        }
    }

    /// The shape of a `var`'s value at these positions.
    fn variable_shape(
        &mut self,
        variable: &Variable,
        ty: &Type,
        positions: &mut Vec<usize>,
        home: &Database,
        site: Site,
    ) -> CheckResult<Rc<Shape<'db>>> {
        let source = variable.sources.iter().find(|source| source.positions == *positions);
        if let Some((source, entry)) =
            source.and_then(|source| Some((source, self.entry(&source.relation, &home.changes)?)))
        {
            return self.entry_shape(&home.at(source.relation.clone()), &entry, site);
        }

        if !variable
            .sources
            .iter()
            .any(|source| source.positions.starts_with(positions))
            || !matches!(ty, Type::Tuple(_))
        {
            return Ok(Shape::of(ty));
        }

        let attributes = all(ty.fields().iter().enumerate().map(|(position, field)| {
            positions.push(position);
            let shape = self.variable_shape(variable, &field.ty, positions, home, site);
            positions.pop();
            Ok(Attribute::stored(field, shape?))
        }))?;
        Ok(Shape::tuple(attributes, Vec::new()))
    }

    pub(super) fn edit_variable(
        &mut self,
        item: Item<'db>,
        variable: &Variable,
        steps: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<()> {
        let id = item.global(self.db);
        let site = editing.site;
        let declared = self.declared_variable(id).unwrap_or(variable);
        let has_own = declared.sources.iter().any(|source| source.whole);
        let state = if has_own {
            State { base: Base::Var(id), epoch: None }
        } else {
            variable.origin
        };
        let shape = match self.annotation(item) {
            Some(ty) => self
                .shape(ty, &Scope { state, ..editing.scope.moved_to(item, Default::default()) })?,
            None => self.variable_shape(
                variable,
                &variable.ty,
                &mut Vec::new(),
                &Database { state, ..editing.scope.database() },
                site,
            )?,
        };

        let value = Expr::new(Op::Var(id, None), Vec::new(), variable.ty.clone());
        let stored = match shape.has_computed {
            true => self.coerce(
                value,
                &shape,
                Coercion { mode: CoercionMode::Restore, needed_by: editing.subject, site },
            )?,
            false => value.retyped(shape.stored.clone()),
        };

        let new = match (steps, &editing.edit) {
            ([], Edit::Assign(value, site)) => {
                let to = Coercion { mode: CoercionMode::Bind, ..editing.coercion(*site) };
                self.coerce(value.clone(), &shape, to)?
            }
            _ => self.edited(&shape, stored.clone(), steps, editing)?,
        };
        let new = self.evaluated(new);
        let subject = Message::new(editing.subject.trim_matches('`'));
        let mut clauses = self.constraints(&shape, &new, &Type::Unknown, &subject, site)?;

        // An entry that time has passed must not block every later write.
        if clauses.iter().any(Constraint::reads_clock) {
            let before = self.constraints(&shape, &stored, &Type::Unknown, &subject, site)?;
            for (clause, before) in
                clauses.iter_mut().zip(before).filter(|(it, _)| it.reads_clock())
            {
                let had_expired = self.evaluated(before.holds.negated());
                clause.holds = Expr::any([had_expired, clause.holds.clone()]);
            }
        }

        let read = self.with_computed(&shape, new, site)?;
        self.steps.push(Step::SetVar(id, read.retyped(variable.ty.clone())));
        for Constraint { holds, failure, .. } in clauses {
            self.steps
                .push(Step::Check(Expr::guard(holds, Expr::bool(true), failure)));
        }
        Ok(())
    }

    /// Makes an assignment that changes a `var`'s type, if this is one: a tuple gains or replaces
    /// an entry, or a `[]` or `absent` gets its first values.
    pub(super) fn retype_variable(
        &mut self,
        item: Item<'db>,
        variable: &Variable,
        steps: &[Selector<'db>],
        value: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<bool> {
        if self.annotation(item).is_some() {
            return Ok(false);
        }

        let value = &self.spelled_out(value.clone(), site);
        match (steps, &variable.ty) {
            ([], old) if old.contains(&|ty| *ty == Type::Nothing) => {
                let Some(ty) = unify(old, &value.ty) else {
                    return Ok(false);
                };
                let value = self.widen(value.clone(), &ty, site);
                let ty = self.frozen(&ty);
                self.set_variable(item, Variable { ty, ..variable.clone() }, value);
                Ok(true)
            }
            ([step], Type::Tuple(_)) => {
                self.note_selector(step.site(), variable.ty.fields());
                let name = self.selected_name(step, scope)?;
                let old = variable
                    .ty
                    .position(&name)
                    .map(|position| &variable.ty.fields()[position].ty);
                let keeps = |old: &Type| {
                    !old.contains(&Type::is_collection)
                        && !value.ty.contains(&|ty| matches!(ty, Type::Domain(_)))
                        && crate::check::widen::widens(&value.ty, old)
                };

                let empties = |old: &Type| old.is_collection() && value.ty.row() == Type::Nothing;
                if old.is_some_and(|old| keeps(old) || empties(old)) {
                    return Ok(false);
                }

                self.set_entry(item, variable, &name, Some(value.clone()), step.site())
                    .map(|()| true)
            }
            ([step, rest @ ..], Type::Tuple(_)) => {
                let name = self.selected_name(step, scope)?;
                let whole =
                    Expr::new(Op::Var(item.global(self.db), None), vec![], variable.ty.clone());
                let inner = variable.ty.position(&name).map(|position| whole.attr(position));
                let Some(grown) = inner.and_then(|inner| self.grown(inner, rest, value, scope))
                else {
                    return Ok(false);
                };
                self.set_entry(item, variable, &name, Some(grown), step.site())
                    .map(|()| true)
            }
            _ => Ok(false),
        }
    }

    /// The tuple with a new entry, if the steps lead through tuples to a name that the last lacks.
    fn grown(
        &mut self,
        tuple: Expr,
        steps: &[Selector<'db>],
        value: &Expr,
        scope: &Scope<'db>,
    ) -> Option<Expr> {
        let (step, rest) = steps.split_first().filter(|_| matches!(tuple.ty, Type::Tuple(_)))?;
        let name = self.speculate(|checker| checker.selected_name(step, scope))?;
        let mut entries = tuple.entries();
        match tuple.ty.position(&name) {
            Some(at) => entries[at].1 = self.grown(tuple.attr(at), rest, value, scope)?,
            None if rest.is_empty() => {
                let field = Field::at(name, step.site());
                entries.push((field, value.clone()));
            }
            None => return None,
        }
        Some(Expr::tuple(entries))
    }

    /// Gives a `var` tuple an entry, or takes one away.
    pub(super) fn set_entry(
        &mut self,
        item: Item<'db>,
        variable: &Variable,
        name: &Name,
        value: Option<Expr>,
        site: Site,
    ) -> CheckResult<()> {
        let id = item.global(self.db);
        let mut variable = variable.clone();
        let mut entries = Expr::new(Op::Var(id, None), Vec::new(), variable.ty.clone()).entries();
        let position = variable.ty.position(name);
        let new = value
            .map(|value| (Field::at(name.clone(), site), value.retyped(self.frozen(&value.ty))));
        let removes = new.is_none();
        match (position, new) {
            (Some(position), new) => drop(entries.splice(position..=position, new)),
            (None, Some(new)) => entries.push(new),
            (None, None) => {
                return Err(self.unknown_attribute(&variable.ty, name, variable.ty.fields(), site));
            }
        }

        let tuple = Expr::tuple(entries);
        variable.ty = tuple.ty.clone();
        let is_lost = |source: &Source| {
            position.is_some() && (source.positions.first().copied() == position || removes)
        };
        variable.sources.retain(|source| !is_lost(source));
        self.set_variable(item, variable, tuple);
        Ok(())
    }

    /// The type of a value that a `var` keeps, whose references go on reading the present state.
    fn frozen(&mut self, ty: &Type) -> Type {
        let epoch = Some(self.remember());
        ty.without_parts()
            .rewrite(&|ty| ty.with_non_empty(false))
            .with_states(&|state| State { epoch: state.epoch.or(epoch), ..state })
    }

    fn set_variable(&mut self, item: Item<'db>, variable: Variable, value: Expr) {
        let id = item.global(self.db);
        let epoch = self.remember();
        self.steps.push(Step::SetVar(id, value.retyped(variable.ty.clone())));
        self.environment_mut().set_variable(id, epoch, variable);
    }
}

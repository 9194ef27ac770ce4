//! Declaring and writing `var`s. There are two kinds:
//!
//! - A *branch*, `var draft = db`, is a private database. Its relations are tables, which are
//!   written as the stored ones are. Its value is only the tuple of the entries that it has gained.
//! - Any other holds a value. A write computes the new value, sets it, and checks its constraints.
//!   Those come from its type annotation, or from the stored relations that it was copied from.

use std::rc::Rc;

use fql_syntax::ast::{self, StatementKind};

use super::edit::{Edit, Editing};
use super::place::Selector;
use crate::check::declared::coerce::{Coercion, CoercionMode};
use crate::check::declared::constraints::Constraint;
use crate::check::declared::shape::{Attribute, Shape};
use crate::check::declared::state_in;
use crate::check::environment::{Branch, Source, Variable};
use crate::check::report::Message;
use crate::check::scope::{Database, Operand, Scope};
use crate::check::{CheckResult, Checker, all};
use crate::ir::{Expr, Op, Step, View};
use crate::source::{Item, Site};
use crate::types::{Base, GlobalId, Path, State, Type};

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
        let epoch = self.remember();
        if let Operand::Database(database) = operand {
            return Ok(self.declare_branch(id, database, epoch));
        }

        let value = self.value_of(operand, site, scope)?;
        let value = self.spelled_out(value, site);
        let mut sources = Vec::new();
        self.find_sources(&value, &mut Vec::new(), &mut sources, scope);

        // If it has a whole relation, its keys are followed in the `var` itself, and see its
        // writes. Otherwise they go on reading the state that they came from.
        let source_state = state_in(&value.ty).unwrap_or_default();
        let has_whole_relation = sources.iter().any(|source| source.whole);
        let ty = writable_type(&value.ty).with_states(&|state| {
            if has_whole_relation && state == source_state {
                return State { base: Base::Var(id), epoch: None };
            }
            pinned(state, epoch)
        });

        self.steps.push(Step::SetVar(id, value));
        Ok(Variable { ty, branch: None, origin: pinned(source_state, epoch), sources })
    }

    fn declare_branch(&mut self, id: GlobalId, database: Database, epoch: u32) -> Variable {
        // A branch of a branch starts with the entries that that one has gained.
        let gained = database.extras.unwrap_or(Expr::tuple([]));
        let ty = gained.ty.with_states(&|state| pinned(state, epoch));

        self.steps.push(Step::Branch(id, database.state));
        self.steps.push(Step::SetVar(id, gained));
        Variable {
            ty,
            branch: Some(Branch { path: database.path, changes: database.changes }),
            origin: database.state,
            sources: Vec::new(),
        }
    }

    /// Collects the parts of a value that are unchanged entries of a stored relation, and so keep
    /// its constraints. `positions` lead to `value` through the tuples around it.
    fn find_sources(
        &mut self,
        value: &Expr,
        positions: &mut Vec<usize>,
        sources: &mut Vec<Source>,
        scope: &Scope<'db>,
    ) {
        if let Type::Tuple(tuple) = &value.ty {
            for position in 0..tuple.fields.len() {
                positions.push(position);
                self.find_sources(&value.attr(position), positions, sources, scope);
                positions.pop();
            }
            return;
        }

        let Some(relation) = value.ty.as_relation() else { return };
        // A relation with computed attributes is a `Map` of its table.
        let rows = match value.view() {
            View::Map { input, .. } if relation.part_of.is_some() => input,
            _ => value,
        };
        let (path, is_whole) = match (&rows.op, &relation.part_of) {
            (Op::Stored(table), _) => (&table.path, true),
            (_, Some((path, _))) => (path, false),
            _ => return,
        };

        let Some(declared) = self.type_of_entry(path, scope) else {
            return;
        };
        let has_same_key = declared.as_relation().is_some_and(|it| it.key == relation.key);
        if has_same_key && declared.fits(&value.ty) && value.ty.fits(&declared) {
            // Of several whole copies of one relation, references lead to the first.
            let is_first = !sources.iter().any(|source| source.whole && source.relation == *path);
            let whole = is_whole && is_first;
            sources.push(Source { positions: positions.clone(), relation: path.clone(), whole });
        }
    }

    /// The type that a query sees when it reads this entry of the database.
    fn type_of_entry(&mut self, path: &Path, scope: &Scope<'db>) -> Option<Type> {
        let at = scope.database().at(path.clone());
        let site = scope.item.site(self.db, Default::default());
        let operand = self.speculate(|checker| {
            let entry = checker
                .entry(path, &at.changes)
                .ok_or_else(|| checker.already_reported())?;
            checker.read_entry(&at, entry, site)
        })?;
        match operand {
            Operand::Value(value) => Some(value.ty.clone()),
            Operand::Database(_) | Operand::Function(_) => None,
        }
    }

    /// Adds the steps that make an edit in a `var`'s value.
    pub(super) fn edit_variable(
        &mut self,
        item: Item<'db>,
        variable: &Variable,
        selectors: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<()> {
        let id = item.global(self.db);
        let site = editing.site;
        let shape = self.variable_shape(item, variable, editing)?;

        // The edit works on the stored form, without computed attributes. They are added back
        // after.
        let current = current_value(id, variable);
        let old = if shape.has_computed {
            let to = Coercion { mode: CoercionMode::Restore, ..editing.coercion(site) };
            self.coerce(current, &shape, to)?
        } else {
            current.retyped(shape.stored.clone())
        };

        let new = match (selectors, &editing.edit) {
            // As a whole, a `var` takes a relation in the order that it has.
            ([], Edit::Assign(new)) => {
                let to = Coercion { mode: CoercionMode::Bind, ..editing.coercion(new.site) };
                self.coerce(new.value.clone(), &shape, to)?
            }
            _ => self.edited(&shape, old.clone(), selectors, editing)?,
        };
        let new = self.evaluate_now(new);
        let constraints = self.variable_constraints(&shape, &old, &new, editing)?;

        let new = self.with_computed(&shape, new, site)?;
        self.steps.push(Step::SetVar(id, new.retyped(variable.ty.clone())));
        for Constraint { holds, failure, .. } in constraints {
            self.steps
                .push(Step::Check(Expr::guard(holds, Expr::bool(true), failure)));
        }
        Ok(())
    }

    /// What must hold of a `var` whose value changes from `old` to `new`.
    fn variable_constraints(
        &mut self,
        shape: &Shape<'db>,
        old: &Expr,
        new: &Expr,
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Vec<Constraint>> {
        let subject = Message::new(editing.subject.trim_matches('`'));
        let mut constraints =
            self.constraints(shape, new, &Type::Unknown, &subject, editing.site)?;
        if !constraints.iter().any(Constraint::reads_clock) {
            return Ok(constraints);
        }

        // One that the passing of time has already broken must not block every later write.
        let of_old = self.constraints(shape, old, &Type::Unknown, &subject, editing.site)?;
        for (constraint, of_old) in constraints.iter_mut().zip(of_old) {
            if constraint.reads_clock() {
                let had_expired = self.evaluate_now(of_old.holds.negated());
                constraint.holds = Expr::any([had_expired, constraint.holds.clone()]);
            }
        }
        Ok(constraints)
    }

    /// The shape that a `var`'s value must keep.
    fn variable_shape(
        &mut self,
        item: Item<'db>,
        variable: &Variable,
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        // Its references are followed in the state that its declaration chose.
        let id = item.global(self.db);
        let declared = self.declared_variable(id).unwrap_or(variable);
        let state = if declared.sources.iter().any(|source| source.whole) {
            State { base: Base::Var(id), epoch: None }
        } else {
            variable.origin
        };

        if let Some(ty) = self.type_annotation(item) {
            let scope = Scope { state, ..editing.scope.moved_to(item, Path::default()) };
            return self.shape(ty, &scope);
        }
        let home = Database { state, ..editing.scope.database() };
        self.shape_from_sources(
            &variable.sources,
            &variable.ty,
            &mut Vec::new(),
            &home,
            editing.site,
        )
    }

    /// The shape of the part of a `var` at `positions`, whose type is `ty`. Each source has the
    /// shape of its relation in `home`, and anything else has no constraints.
    fn shape_from_sources(
        &mut self,
        sources: &[Source],
        ty: &Type,
        positions: &mut Vec<usize>,
        home: &Database,
        site: Site,
    ) -> CheckResult<Rc<Shape<'db>>> {
        if let Some(source) = sources.iter().find(|source| source.positions == *positions)
            && let Some(entry) = self.entry(&source.relation, &home.changes)
        {
            return self.entry_shape(&home.at(source.relation.clone()), &entry, site);
        }

        let contains_source = sources.iter().any(|source| source.positions.starts_with(positions));
        if !contains_source || !matches!(ty, Type::Tuple(_)) {
            return Ok(Shape::of(ty));
        }

        let attributes = all(ty.fields().iter().enumerate().map(|(position, field)| {
            positions.push(position);
            let shape = self.shape_from_sources(sources, &field.ty, positions, home, site);
            positions.pop();
            Ok(Attribute::stored(field, shape?))
        }))?;
        Ok(Shape::tuple(attributes, Vec::new()))
    }

    /// The `T` of `var name: T = …`.
    pub(super) fn type_annotation(&self, item: Item<'db>) -> Option<&'db ast::Type> {
        match &item.statement(self.db).kind {
            StatementKind::Let { ty, .. } => ty.as_ref(),
            _ => None,
        }
    }
}

pub(super) fn current_value(id: GlobalId, variable: &Variable) -> Expr {
    Expr::new(Op::Var(id, None), Vec::new(), variable.ty.clone())
}

/// The type without what a write could make untrue: that a collection is non-empty, or a part of a
/// stored relation.
pub(super) fn writable_type(ty: &Type) -> Type {
    ty.without_parts().rewrite(&|ty| ty.with_non_empty(false))
}

/// The state as it is at this epoch, unless it is a snapshot already.
pub(super) fn pinned(state: State, epoch: u32) -> State {
    State { epoch: state.epoch.or(Some(epoch)), ..state }
}

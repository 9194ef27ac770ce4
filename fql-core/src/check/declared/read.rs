//! Lowering a read of an entry of `db`: a relation or copy to a scan, and a view or index to the
//! expansion of its text.

use std::rc::Rc;

use fql_syntax::ast::{DeclKind, StatementKind};

use super::entry::{Entry, stored_table};
use super::shape::Shape;
use crate::catalog::EntryKind;
use crate::check::environment::Variable;
use crate::check::names::at_epoch;
use crate::check::scope::{Database, Operand, Purpose, Scope};
use crate::check::{CheckResult, Checker, EntryRead, Expansion, environment_at};
use crate::ir::{Expr, Op, View};
use crate::source::lookup::Declared;
use crate::source::{Item, Site};
use crate::types::{Base, GlobalId, State};

impl<'db> Checker<'db> {
    /// The entry at the path of `at`.
    pub(in crate::check) fn read_entry(
        &mut self,
        at: &Database,
        entry: Entry<'db>,
        site: Site,
    ) -> CheckResult<Operand<'db>> {
        let read = EntryRead { path: at.path.clone(), state: at.state };
        if !self.used.read.contains(&read) {
            self.used.read.push(read);
        }

        let operand = match (&entry, entry.kind()) {
            (Entry::Database, _) => return Ok(Operand::Database(at.clone())),
            (Entry::Declared(declared), _) if self.is_damaged(declared) => {
                return Err(self.already_reported());
            }
            (_, EntryKind::Relation | EntryKind::Copy) => {
                Operand::Value(self.read_stored(at, &entry, site)?)
            }
            _ => self.read_view(at, &entry, site)?,
        };

        Ok(match operand {
            Operand::Value(value) if at.is_snapshot => {
                Operand::Value(value.retyped(value.ty.without_parts()))
            }
            other => other,
        })
    }

    /// The scope of an entry's own text, when it is read in `at`.
    pub(in crate::check) fn entry_scope(&self, item: Item<'db>, at: &Database) -> Scope<'db> {
        let is_declaration = item.is_declaration(self.db);
        let mut scope = Scope::new(item, at.changes.clone());
        scope.state = at.state;
        scope.purpose = Purpose { stored: is_declaration, foreign: true };

        // An assignment stood at the top of its file, whichever database it put the view in.
        let was_assigned = item.stored_entry(self.db).is_some_and(|entry| entry.assigned);
        if is_declaration && !was_assigned {
            scope.namespace = at.path.parent().unwrap_or_default();
        }
        scope
    }

    /// A view or an index.
    fn read_view(
        &mut self,
        at: &Database,
        entry: &Entry<'db>,
        site: Site,
    ) -> CheckResult<Operand<'db>> {
        let (item, body, name) = match entry {
            Entry::Declared(Declared { item, ast, .. }) => match &ast.kind {
                DeclKind::View(body) | DeclKind::Index(body) => (*item, body, ast.name.span),
                _ => return Err(self.already_reported()),
            },
            Entry::Assigned(item) => match &item.statement(self.db).kind {
                StatementKind::Assign { place, value, .. } => (*item, value, place.span),
                _ => return Err(self.already_reported()),
            },
            Entry::Unreadable(stored) => return Err(self.unreadable(stored, site)),
            Entry::Copy(_) | Entry::Database => return Err(self.already_reported()),
        };

        // A relation may refer to its own index, so reading that for its key type is no cycle.
        let what = match self.keying.contains(&at.path) {
            true => Expansion::Call,
            false => Expansion::Declaration(at.path.clone(), item.site(self.db, name)),
        };
        let inside = self.entry_scope(item, at);
        let operand = self.expand(what, site, |checker| {
            checker.mentioning(item.text(checker.db), |checker| checker.operand(body, &inside))
        })?;

        // The store keeps a unique index unique, so reading it need not check.
        if entry.kind() == EntryKind::Index
            && let Operand::Value(index) = &operand
            && let View::Unique { input, .. } = index.view()
        {
            let ty = index.ty.with_relation(|it| it.keyed_like = Some(at.path.clone()));
            return Ok(Operand::Value(input.retyped(ty)));
        }
        Ok(operand)
    }

    /// A relation or a copy.
    fn read_stored(&mut self, at: &Database, entry: &Entry<'db>, site: Site) -> CheckResult<Expr> {
        // A `var` that is no branch has no tables. A reference in its value leads to its own copy
        // of the relation, and without one to the state that the value came from.
        if let Base::Var(id) = at.state.base
            && let Some(variable) = self.value_variable(at.state)
        {
            if let Some(own) = self.relation_in_variable(at, id, variable) {
                return Ok(own);
            }
            let origin = Database { state: variable.origin, ..at.clone() };
            return self.read_stored(&origin, entry, site);
        }

        let shape = self.entry_shape(at, entry, site)?;
        if entry.kind() == EntryKind::Copy && shape.stored.as_relation().is_none() {
            return Ok(self.read_copy(at, &shape.stored));
        }

        let table = stored_table(&at.path, at.state, shape.stored.clone());
        let rows = self.with_computed(&shape, table, site)?;

        // Only the present can be written.
        let is_writable = at.state.epoch.is_none() && !matches!(at.state.base, Base::Frozen(_));
        let ty = rows.ty.with_relation(|relation| {
            relation.part_of = is_writable.then(|| (at.path.clone(), at.state.base));
        });
        Ok(rows.retyped(ty))
    }

    /// The part of a `var`'s value that began as the whole relation at this path. Where an
    /// assignment has since put something else there, it is as the `var` last had it.
    fn relation_in_variable(&self, at: &Database, id: GlobalId, first: &Variable) -> Option<Expr> {
        let environment = self.root.map(|root| environment_at(self.db, root));
        let later = environment
            .into_iter()
            .flat_map(|environment| environment.versions(id));

        let mut holder = first;
        let mut source = first.whole_relation(&at.path)?;
        let mut epoch = at.state.epoch;
        for version in later.filter(|it| at.state.epoch.is_none_or(|epoch| it.epoch < epoch)) {
            let Some(kept) = version.variable.whole_relation(&at.path) else {
                epoch = Some(version.epoch);
                break;
            };
            holder = &version.variable;
            source = kept;
        }

        let whole = Expr::new(Op::Var(id, None), Vec::new(), holder.ty.clone());
        let mut value = at_epoch(&whole, epoch);
        for &position in &source.positions {
            value = value.attr(position);
        }
        Some(value)
    }

    /// The `var` whose state this is, unless it is a branch.
    pub(in crate::check) fn value_variable(&self, state: State) -> Option<&'db Variable> {
        let Base::Var(id) = state.base else { return None };
        self.declared_variable(id)
            .filter(|variable| variable.branch.is_none())
    }

    /// The shape of a stored relation or copy.
    pub(in crate::check) fn entry_shape(
        &mut self,
        at: &Database,
        entry: &Entry<'db>,
        site: Site,
    ) -> CheckResult<Rc<Shape<'db>>> {
        let declared = match entry {
            Entry::Copy(ty) => return Ok(Shape::of(ty)),
            Entry::Unreadable(stored) => return self.shape_by_stored_type(stored, at, site),
            Entry::Declared(declared) if !self.is_damaged(declared) => declared,
            _ => return Err(self.already_reported()),
        };

        let key = EntryRead { path: at.path.clone(), state: at.state };
        if let Some(shape) = self.shapes.get(&key) {
            return Ok(shape.clone());
        }

        // Stored rows stay readable by their type, even if their text no longer checks.
        let shape = match declared.item.stored_entry(self.db) {
            Some(stored) if stored.ty.is_some() => {
                match self.speculate(|checker| checker.shape_by_text(declared, at, site)) {
                    Some(shape) => shape,
                    None => self.shape_by_stored_type(stored, at, site)?,
                }
            }
            _ => self.shape_by_text(declared, at, site)?,
        };

        // While an index's key type is being found, references to it have none.
        if self.keying.is_empty() {
            self.shapes.insert(key, shape.clone());
        }
        Ok(shape)
    }
}

//! Stored copies, and dropping entries of `db`.

use fql_syntax::{ast, quote_name};

use super::place::Root;
use crate::catalog::{Entry, EntryKind};
use crate::check::builtin::Call;
use crate::check::declared::copy::{layout, table_type};
use crate::check::declared::definition::nested_source;
use crate::check::declared::shape::Shape;
use crate::check::environment::{Branch, Change, Variable};
use crate::check::scope::{Database, Scope};
use crate::check::{CheckResult, Checker};
use crate::ir::{Definition, Expr, Mode, Step};
use crate::source::{Item, Site};
use crate::types::{Base, Name, State, Type};

impl<'db> Checker<'db> {
    /// `db.name := copy(value)`
    pub(super) fn store_copy(&mut self, at: &Database, value: Expr, site: Site) -> CheckResult<()> {
        let value = self.plain(value, site)?;
        let ty = value.ty.widened();
        let value = self.canonical(self.widen(value, &ty, site), site);
        let value = self.evaluated(value);
        if self
            .entry(&at.path, &at.changes)
            .is_some_and(|entry| entry.kind() == EntryKind::Database)
        {
            self.steps.push(Step::Drop {
                base: Base::Db,
                path: at.path.clone(),
                site,
                replaced: true,
            });
        }
        self.define_copy(at, value, site);
        Ok(())
    }

    /// A copy of a database is a database of copies, so that each relation has its own table.
    fn define_copy(&mut self, at: &Database, value: Expr, site: Site) {
        let name = quote_name(&at.path.name()).into_owned();
        let (kind, text, change) = match is_database(&value.ty) {
            true => (EntryKind::Database, format!("database {name} {{}}"), Change::Database),
            false => (
                EntryKind::Copy,
                format!("type {name} = {}", value.ty.source()),
                Change::Copy(value.ty.clone()),
            ),
        };

        let entry = Entry {
            ty: (kind == EntryKind::Copy).then(|| Shape::of(&value.ty).stored_type()),
            ..Entry::new(at.path.clone(), kind, nested_source(&at.path, &text, None))
        };

        let layout = (kind == EntryKind::Copy).then(|| layout(&table_type(&value.ty), |_| false));
        self.steps.push(Step::Define(Box::new(Definition {
            entry,
            layout,
            captures: Vec::new(),
            frozen: Vec::new(),
            site,
        })));
        self.environment_mut().changes.record(at.path.clone(), change);
        if kind == EntryKind::Copy {
            return self.write(at, Mode::Replace, self.copy_rows(value), None, site);
        }

        for (field, member) in value.entries() {
            self.define_copy(&at.at(at.path.child(&field.name)), member, site);
        }
    }

    /// A branch's view or index of this name, unless an entry that it has gained hides that.
    fn computed_in_branch(
        &self,
        item: Item<'db>,
        variable: &Variable,
        name: &Name,
        scope: &Scope<'db>,
    ) -> Option<Database> {
        let Branch { path, changes } = variable.branch.clone()?;
        let state = State { base: Base::Var(item.global(self.db)), epoch: None };
        let at = Database { path: path.child(name), state, changes, ..scope.database() };
        self.entry(&at.path, &at.changes)
            .filter(|_| variable.ty.position(name).is_none())
            .map(|_| at)
    }

    pub(super) fn drop_entry(
        &mut self,
        call: &Call<'_, 'db>,
        target: &'db ast::Expr,
    ) -> CheckResult<()> {
        self.note_dropped(target, call.scope);
        let named_entry = match &target.kind {
            ast::ExprKind::Name(name) => match self.resolve(&name.text, call.scope) {
                Some(crate::check::names::Resolution::Entry(path, _)) => {
                    Some(call.scope.database().at(path))
                }
                _ => None,
            },
            _ => None,
        };

        let at = match named_entry {
            Some(at) => at,
            None => {
                let place = self.place(target, call.scope)?;
                match (place.root, place.steps.as_slice()) {
                    (Root::Entry(at, Some(_)), []) => at,
                    (Root::Database(at), []) if at.extras.is_none() && !at.path.is_root() => at,
                    (Root::Entry(at, None), _) => {
                        return Err(self.unknown_entry(
                            &at.at(at.path.parent().unwrap_or_default()),
                            &at.path.name(),
                            place.site,
                        ));
                    }
                    (Root::Variable(item, variable), [step])
                        if matches!(variable.ty, Type::Tuple(_)) =>
                    {
                        self.note_selector(step.site(), variable.ty.fields());
                        let name = self.selected_name(step, call.scope)?;
                        match self.computed_in_branch(item, &variable, &name, call.scope) {
                            Some(at) => at,
                            None => {
                                return self.set_entry(item, &variable, &name, None, step.site());
                            }
                        }
                    }
                    _ => {
                        let hint = "write `drop(db.name)`; `delete` removes entries of a relation";
                        return Err(self
                            .mismatch(place.site, "`drop` removes an entry of a database")
                            .hint(hint)
                            .done());
                    }
                }
            }
        };

        self.steps.push(Step::Drop {
            base: at.state.base,
            path: at.path.clone(),
            site: call.site,
            replaced: false,
        });

        match at.state.base {
            Base::Var(id) => {
                let mut variable =
                    self.variable(id, call.scope).ok_or_else(|| self.already_reported())?;
                if let Some(branch) = &mut variable.branch {
                    branch.changes.record(at.path.clone(), Change::Dropped);
                }
                let epoch = self.remember();
                self.environment_mut().set_variable(id, epoch, variable);
            }
            _ => self.environment_mut().changes.record(at.path, Change::Dropped),
        }

        Ok(())
    }
}

/// Whether a tuple is all relations, or further such tuples.
fn is_database(ty: &Type) -> bool {
    let is_member =
        |field: &crate::types::Field| field.ty.as_relation().is_some() || is_database(&field.ty);
    matches!(ty, Type::Tuple(tuple) if !tuple.fields.is_empty() && tuple.fields.iter().all(is_member))
}

//! `db.name := copy(value)`: a stored copy, which has a table but no constraints.
//!
//! It is lowered to a `Define` of the catalog entry, whose text is the value's type, and a `Write`
//! of its rows.

use fql_syntax::quote_name;

use crate::catalog::{Entry, EntryKind};
use crate::check::declared::copy::{layout, table_type};
use crate::check::declared::definition::nested_source;
use crate::check::declared::shape::Shape;
use crate::check::environment::Change;
use crate::check::scope::Database;
use crate::check::{CheckResult, Checker};
use crate::ir::{Definition, Expr, Layout, Mode, Step};
use crate::source::Site;
use crate::types::{Base, Field, Type};

impl Checker<'_> {
    pub(super) fn store_copy(&mut self, at: &Database, value: Expr, site: Site) -> CheckResult<()> {
        let value = self.plain(value, site)?;
        let ty = value.ty.widened();
        let value = self.canonical(self.widen(value, &ty, site), site);
        // The value may read what it is about to replace.
        let value = self.evaluate_now(value);

        // `Define` replaces one entry. An old database has entries inside it too, which must go.
        let old = self.entry(&at.path, &at.changes);
        if old.is_some_and(|old| old.kind() == EntryKind::Database) {
            let path = at.path.clone();
            self.steps
                .push(Step::Drop { base: Base::Db, path, site, replaced: true });
        }

        self.define_copy(at, value, site);
        Ok(())
    }

    fn define_copy(&mut self, at: &Database, value: Expr, site: Site) {
        let name = at.path.name();
        let name = quote_name(&name);
        let entry = |kind, text: &str| {
            Entry::new(at.path.clone(), kind, nested_source(&at.path, text, None))
        };

        // A copy of a database is a database of copies, so that each relation has its own table.
        if is_tuple_of_relations(&value.ty) {
            let entry = entry(EntryKind::Database, &format!("database {name} {{}}"));
            self.define_stored(entry, None, Change::Database, site);
            for (field, member) in value.entries() {
                self.define_copy(&at.at(at.path.child(&field.name)), member, site);
            }
            return;
        }

        let entry = Entry {
            ty: Some(Shape::of(&value.ty).stored_type()),
            ..entry(EntryKind::Copy, &format!("type {name} = {}", value.ty.source()))
        };
        // A copy's decimals have no declared precision, so none of its columns is narrow.
        let layout = layout(&table_type(&value.ty), |_| false);
        self.define_stored(entry, Some(layout), Change::Copy(value.ty.clone()), site);
        self.write_table(at, Mode::Replace, self.copy_rows(value), None, site);
    }

    /// Adds the entry to the catalog when the statement runs, and for later statements now.
    fn define_stored(&mut self, entry: Entry, layout: Option<Layout>, change: Change, site: Site) {
        self.environment_mut().changes.record(entry.path.clone(), change);
        let definition =
            Definition { entry, layout, captures: Vec::new(), frozen: Vec::new(), site };
        self.steps.push(Step::Define(Box::new(definition)));
    }
}

/// Whether it is a tuple whose entries are all relations, or further such tuples.
fn is_tuple_of_relations(ty: &Type) -> bool {
    let Type::Tuple(tuple) = ty else { return false };
    let is_member =
        |field: &Field| field.ty.as_relation().is_some() || is_tuple_of_relations(&field.ty);
    !tuple.fields.is_empty() && tuple.fields.iter().all(is_member)
}

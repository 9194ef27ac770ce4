//! The entries of `db`: finding and listing them, and a database as an operand.

use std::sync::Arc;

use foldhash::HashSet;

use super::copy::key_parts;
use crate::catalog::{self, EntryKind, LANGUAGE_VERSION};
use crate::check::environment::{Change, Changes};
use crate::check::expression::call::{Argument, OnUndefined};
use crate::check::names::Resolution;
use crate::check::report::listed;
use crate::check::scope::{Database, Operand, Scope};
use crate::check::{CheckResult, Checker, Reported, all};
use crate::fault::Code;
use crate::ir::{Expr, Op, Table};
use crate::source::lookup::{self, Declared};
use crate::source::{DeclaredKind, Item, Site, SourceFile};
use crate::types::{Field, Name, Path, State, Type};
use crate::value::Value;

/// Where the checker learns what an entry is.
#[derive(Clone)]
pub(in crate::check) enum Entry<'db> {
    /// A relation, index or view, or in the catalog a copy's type.
    Declared(Declared<'db>),
    /// The dynamic view that this assignment made.
    Assigned(Item<'db>),
    /// A copy that an earlier statement stored.
    Copy(Type),
    Database,
    /// A stored entry whose text this release can't read.
    Unreadable(Arc<catalog::Entry>),
}

impl Entry<'_> {
    pub fn kind(&self) -> EntryKind {
        match self {
            Entry::Declared(declared) => declared.kind().as_entry().unwrap_or(EntryKind::Copy),
            Entry::Assigned(_) => EntryKind::View,
            Entry::Copy(_) => EntryKind::Copy,
            Entry::Database => EntryKind::Database,
            Entry::Unreadable(stored) => stored.kind,
        }
    }
}

impl<'db> Checker<'db> {
    /// What earlier statements made of an entry, or else what is declared, or else what is stored.
    pub(in crate::check) fn entry(&self, path: &Path, changes: &Changes) -> Option<Entry<'db>> {
        if let Some(change) = changes.of(path) {
            return match change {
                Change::Dropped => None,
                Change::View(key) => {
                    lookup::item_with_hash(self.db, self.file, key.hash).map(Entry::Assigned)
                }
                Change::Copy(ty) => Some(Entry::Copy(ty.clone())),
                Change::Database => Some(Entry::Database),
            };
        }

        if let Some(number) = changes.frozen {
            let catalog = lookup::catalog_of(self.db, self.file)?;
            return self.entry_in(lookup::frozen_entry(self.db, catalog, number, path.clone())?);
        }

        let declared = Declared::visible(self.db, self.file, path);
        match declared.as_ref().map(Declared::kind) {
            Some(DeclaredKind::Entry(EntryKind::Database)) => Some(Entry::Database),
            Some(DeclaredKind::Entry(_)) => declared.map(Entry::Declared),
            _ => self.entry_in(self.stored_file(path)?),
        }
    }

    /// The stored entry whose source this file is.
    fn entry_in(&self, file: SourceFile) -> Option<Entry<'db>> {
        let stored = file.entry(self.db).as_ref()?;
        if stored.kind == EntryKind::Database {
            return Some(Entry::Database);
        }

        if let Some(declared) = Declared::visible(self.db, file, &stored.path)
            && stored.language <= LANGUAGE_VERSION
            && !declared.is_damaged(self.db)
        {
            return Some(Entry::Declared(declared));
        }
        Some(Entry::Unreadable(stored.clone()))
    }

    /// The text that the database has for an entry.
    pub(in crate::check) fn stored_file(&self, path: &Path) -> Option<SourceFile> {
        lookup::stored_entry(self.db, lookup::catalog_of(self.db, self.file)?, path.clone())
    }

    /// All entries at any depth, in the order in which they were first declared.
    pub(in crate::check) fn entries(&self, changes: &Changes) -> Vec<(Path, EntryKind)> {
        let catalog = lookup::catalog_of(self.db, self.file);
        if let (Some(catalog), Some(number)) = (catalog, changes.frozen) {
            return lookup::frozen_entries(self.db, catalog, number).to_vec();
        }

        let stored = catalog.map_or(&[][..], |catalog| lookup::stored_entries(self.db, catalog));
        let stored = stored.iter().map(|(path, kind)| (path, Some(*kind)));
        let declared = lookup::declarations(self.db, self.file)
            .iter()
            .filter(|(_, kind)| kind.as_entry().is_some())
            .map(|(path, kind)| (path, kind.as_entry()));
        let assigned = changes.paths().map(|path| (path, None));

        let mut seen = HashSet::default();
        let mut entries = Vec::new();
        for (path, original) in stored.chain(declared).chain(assigned) {
            if seen.insert(path)
                && let Some(kind) = changes.of(path).map_or(original, Change::kind)
            {
                entries.push((path.clone(), kind));
            }
        }
        entries
    }

    /// The entries directly in a database.
    pub(in crate::check) fn children(&self, database: &Database) -> Vec<(Path, EntryKind)> {
        let depth = database.path.0.len() + 1;
        let mut entries = self.entries(&database.changes);
        entries.retain(|(path, _)| path.0.len() == depth && path.is_within(&database.path));
        entries
    }

    /// The names at which a database is defined, views and indexes included.
    pub(in crate::check) fn entry_names(&self, database: &Database) -> Vec<Name> {
        let children = self.children(database);
        let mut names: Vec<Name> = children.iter().map(|(path, _)| path.name()).collect();
        if let Some(extras) = &database.extras {
            names.extend(extras.ty.fields().iter().map(|field| field.name.clone()));
        }
        names
    }

    /// Records that the statement depends on an entry, unless another entry does so on its own.
    pub(in crate::check) fn record_use(&mut self, path: &Path, scope: &Scope<'db>) {
        if !scope.purpose.foreign && !self.used.entries.contains(path) {
            self.used.entries.push(path.clone());
        }
    }

    /// `database.name`
    pub(in crate::check) fn database_entry(
        &mut self,
        database: &Database,
        name: &Name,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        if let Some(extras) = &database.extras
            && let Some(position) = extras.ty.position(name)
        {
            return Ok(Operand::Value(extras.attr(position)));
        }

        let inside =
            Scope { state: database.state, changes: database.changes.clone(), ..scope.clone() };
        match self.resolve_path(&database.path.child(name), &inside) {
            Some(Resolution::Entry(path, entry)) => {
                self.record_use(&path, scope);
                self.read_entry(&database.at(path), entry, site)
            }
            Some(helper) => self.operand_of(helper, site, &inside),
            None => Err(self.unknown_entry(database, name, site)),
        }
    }

    pub(in crate::check) fn unknown_entry(
        &mut self,
        database: &Database,
        name: &str,
        site: Site,
    ) -> Reported {
        if name.is_empty() {
            return self.already_reported();
        }

        let known = self.entry_names(database);
        let known = || known.iter().map(Name::as_str);
        let message = format!("`{}` has no entry `{name}`", database.path);
        self.error(Code::UnknownAttribute, site, message)
            .hint(format!("it has {}", listed(known())))
            .suggest(name, known())
            .done()
    }

    /// `database(name)`
    pub(in crate::check) fn call_database(
        &mut self,
        database: &Database,
        subject: &str,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let [arg] = args else {
            let message = format!("{subject} takes 1 argument, but this gives {}", args.len());
            return Err(self.mismatch(site, message).done());
        };

        // With a constant name it is `database.name`, which keeps that entry's own type.
        let name = self.argument(arg, scope)?;
        let name = self.fold_constant(name, arg.site);
        if let Some(Value::String(name)) = name.as_const()
            && (undefined == OnUndefined::Fail || self.entry_names(database).contains(name))
        {
            return self.database_entry(database, name, arg.site, scope);
        }

        let tuple = self.database_tuple(database, site, scope)?;
        let args = [Argument::value(name, arg.site)];
        self.call_data(tuple, subject, &args, undefined, site, scope)
            .map(Operand::Value)
    }

    /// The tuple of what a database stores.
    pub(in crate::check) fn database_tuple(
        &mut self,
        database: &Database,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        self.record_use(&database.path, scope);

        let stored = self
            .children(database)
            .into_iter()
            .filter(|(_, kind)| kind.is_stored());
        let mut attributes =
            all(stored.map(|(path, _)| self.entry_as_attribute(&database.at(path), site, scope)))?;
        attributes.extend(database.extras.iter().flat_map(Expr::entries));
        Ok(Expr::tuple(attributes))
    }

    fn entry_as_attribute(
        &mut self,
        at: &Database,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<(Field, Expr)> {
        let entry = self
            .entry(&at.path, &at.changes)
            .ok_or_else(|| self.already_reported())?;
        let mut field = Field::new(at.path.name(), Type::Unknown);
        if let Entry::Declared(declared) = &entry {
            field.origin = Some(declared.name_site(self.db));
        }

        // Every entry may be read here, so their number is no sign of runaway expansion.
        if self.expansions_left > 0 && self.expanding.is_empty() {
            self.expansions_left += 1;
        }

        let operand = self.read_entry(at, entry, site)?;
        Ok((field, self.value_of(operand, site, scope)?))
    }
}

/// A scan of the table at this path, whose type is `ty`.
pub(in crate::check) fn stored_table(path: &Path, state: State, ty: Type) -> Expr {
    let table = Table { path: path.clone(), state, key_parts: key_parts(&ty), columns: None };
    Expr::new(Op::Stored(Arc::new(table)), Vec::new(), ty)
}

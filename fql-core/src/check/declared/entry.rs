//! The entries of `db`: finding them, and reading them in a state.

use std::sync::Arc;

use foldhash::HashSet;
use fql_syntax::ast::{DeclKind, StatementKind};

use crate::catalog::{self, EntryKind, LANGUAGE_VERSION};
use crate::check::environment::{Change, Changes, Source, Variable};
use crate::check::expression::call::{Argument, OnUndefined};
use crate::check::names::Resolution;
use crate::check::report::listed;
use crate::check::scope::{Database, Operand, Purpose, Scope};
use crate::check::{CheckResult, Checker, Expansion, Reported, all, environment_at};
use crate::fault::Code;
use crate::ir::{Expr, Op, Table};
use crate::source::lookup::{self, Declared};
use crate::source::{DeclaredKind, Item, Site, SourceFile};
use crate::types::{Base, Domain, Field, Name, Path, State, Type};
use crate::value::Value;

#[derive(Clone)]
pub(in crate::check) enum Entry<'db> {
    /// A relation, index or view, or in the catalog a copy's type.
    Declared(Declared<'db>),
    /// The dynamic view that this assignment made.
    Assigned(Item<'db>),
    Copy(Type),
    Database,
    /// A stored entry whose text this release can't read.
    Unreadable(Arc<catalog::Entry>),
}

impl Entry<'_> {
    pub fn kind(&self) -> EntryKind {
        match self {
            Entry::Declared(declared) => match declared.kind() {
                DeclaredKind::Entry(kind) => kind,
                _ => EntryKind::Copy,
            },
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
        match changes.of(path) {
            Some(Change::Dropped) => return None,
            Some(Change::View(key)) => {
                return lookup::item_with_hash(self.db, self.file, key.hash).map(Entry::Assigned);
            }
            Some(Change::Copy(ty)) => return Some(Entry::Copy(ty.clone())),
            Some(Change::Database) => return Some(Entry::Database),
            None => {}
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

    /// The entry whose source this file is.
    fn entry_in(&self, file: SourceFile) -> Option<Entry<'db>> {
        let stored = file.entry(self.db).as_ref()?;
        if stored.kind == EntryKind::Database {
            return Some(Entry::Database);
        }

        let declared = Declared::visible(self.db, file, &stored.path).filter(|declared| {
            stored.language <= LANGUAGE_VERSION && !declared.is_damaged(self.db)
        });
        Some(declared.map_or_else(|| Entry::Unreadable(stored.clone()), Entry::Declared))
    }

    pub(in crate::check) fn stored_file(&self, path: &Path) -> Option<SourceFile> {
        lookup::stored_entry(self.db, lookup::catalog_of(self.db, self.file)?, path.clone())
    }

    /// All entries at any depth, in the order in which they were first declared.
    pub(in crate::check) fn entries(&self, changes: &Changes) -> Vec<(Path, EntryKind)> {
        let catalog = lookup::catalog_of(self.db, self.file);
        if let Some((catalog, number)) = catalog.zip(changes.frozen) {
            return lookup::frozen_entries(self.db, catalog, number).to_vec();
        }

        let stored = catalog.map_or(&[][..], |catalog| lookup::stored_entries(self.db, catalog));
        let declared =
            lookup::declarations(self.db, self.file)
                .iter()
                .filter_map(|(path, kind)| match kind {
                    DeclaredKind::Entry(kind) => Some((path, *kind)),
                    _ => None,
                });
        let known = stored.iter().map(|(path, kind)| (path, *kind)).chain(declared);
        let mut seen = HashSet::default();
        let current = |(path, kind): (&Path, EntryKind)| {
            Some((path.clone(), changes.of(path).map_or(Some(kind), Change::kind)?))
        };
        known
            .chain(changes.paths().map(|path| (path, EntryKind::Copy)))
            .filter(|(path, _)| seen.insert(*path))
            .filter_map(current)
            .collect()
    }

    pub(in crate::check) fn children(&self, database: &Database) -> Vec<(Path, EntryKind)> {
        let mut entries = self.entries(&database.changes);
        entries.retain(|(path, _)| {
            path.0.len() == database.path.0.len() + 1 && path.is_within(&database.path)
        });
        entries
    }

    /// The names at which a database is defined, views and indexes included.
    pub(in crate::check) fn entry_names(&self, database: &Database) -> Vec<Name> {
        let extras = database
            .extras
            .iter()
            .flat_map(|extras| extras.ty.fields())
            .map(|field| field.name.clone());
        self.children(database)
            .iter()
            .map(|(path, _)| path.name())
            .chain(extras)
            .collect()
    }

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
        if let Some((extras, position)) = database
            .extras
            .as_ref()
            .and_then(|extras| Some((extras, extras.ty.position(name)?)))
        {
            return Ok(Operand::Value(extras.attr(position)));
        }

        let path = database.path.child(name);
        let inside =
            Scope { state: database.state, changes: database.changes.clone(), ..scope.clone() };
        match self.resolve_path(&path, &inside) {
            Some(Resolution::Entry(path, entry)) => {
                self.record_use(&path, scope);
                self.read_entry(&database.at(path), entry, site, scope)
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
        let names = self.entry_names(database);
        let names = || names.iter().map(Name::as_str);
        self.error(
            Code::UnknownAttribute,
            site,
            format!("`{}` has no entry `{name}`", database.path),
        )
        .hint(format!("it has {}", listed(names())))
        .suggest(name, names())
        .done()
    }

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
            return Err(self
                .mismatch(
                    site,
                    format!("{subject} takes 1 argument, but this gives {}", args.len()),
                )
                .done());
        };

        let name = self.argument(arg, scope)?;
        let name = self.fold_constant(name, arg.site);
        match name.as_const() {
            Some(Value::String(name))
                if undefined == OnUndefined::Fail || self.entry_names(database).contains(name) =>
            {
                self.database_entry(database, name, arg.site, scope)
            }
            _ => {
                let tuple = self.database_tuple(database, site, scope)?;
                self.call_data(
                    tuple,
                    subject,
                    &[Argument::value(name, arg.site)],
                    undefined,
                    site,
                    scope,
                )
                .map(Operand::Value)
            }
        }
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
        let mut entries = all(stored.map(|(path, _)| {
            let entry = self
                .entry(&path, &database.changes)
                .ok_or_else(|| self.already_reported())?;
            let origin = if let Entry::Declared(declared) = &entry {
                Some(declared.item.site(self.db, declared.ast.name.span))
            } else {
                None
            };
            let field = Field { origin, ..Field::new(path.name(), Type::Unknown) };
            // Every entry may be read here, so their number is no sign of runaway expansion.
            self.expansions_left +=
                usize::from(self.expansions_left > 0 && self.expanding.is_empty());
            let operand = self.read_entry(&database.at(path), entry, site, scope)?;
            Ok((field, self.value_of(operand, site, scope)?))
        }))?;
        entries.extend(database.extras.iter().flat_map(Expr::entries));
        Ok(Expr::tuple(entries))
    }

    /// The scope of an entry's own text, when it is read in `at`.
    pub(in crate::check) fn entry_scope(&self, item: Item<'db>, at: &Database) -> Scope<'db> {
        let is_declaration = matches!(item.statement(self.db).kind, StatementKind::Decl(_));
        let stored = item.file(self.db).entry(self.db).as_ref();
        let stands_inside = is_declaration && !stored.is_some_and(|entry| entry.assigned);
        Scope {
            namespace: at.path.parent().filter(|_| stands_inside).unwrap_or_default(),
            state: at.state,
            purpose: Purpose { stored: is_declaration, foreign: true },
            ..Scope::new(item, at.changes.clone())
        }
    }

    /// The entry at the path of `at`.
    pub(in crate::check) fn read_entry(
        &mut self,
        at: &Database,
        entry: Entry<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let read = (at.path.clone(), at.state);
        if !self.used.read.contains(&read) {
            self.used.read.push(read);
        }

        let operand = match (&entry, entry.kind()) {
            (Entry::Database, _) => return Ok(Operand::Database(at.clone())),
            (Entry::Declared(declared), _) if self.is_damaged(declared) => {
                return Err(self.already_reported());
            }
            (_, EntryKind::Relation | EntryKind::Copy) => {
                Operand::Value(self.read_stored(at, &entry, site, scope)?)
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
            _ => return Err(self.already_reported()),
        };

        let inside = self.entry_scope(item, at);
        let what = if self.keying.contains(&at.path) {
            Expansion::Call
        } else {
            Expansion::Declaration(at.path.clone(), item.site(self.db, name))
        };
        let operand = self.expand(what, site, |checker| {
            checker.mentioning(item.text(checker.db), |checker| checker.operand(body, &inside))
        })?;
        Ok(match operand {
            // The store keeps a unique index unique, so reading it need not check.
            Operand::Value(index)
                if entry.kind() == EntryKind::Index && matches!(index.op, Op::Unique(..)) =>
            {
                let ty = index
                    .ty
                    .with_relation(|relation| relation.keyed_like = Some(at.path.clone()));
                Operand::Value(index.args[0].retyped(ty))
            }
            other => other,
        })
    }

    fn read_stored(
        &mut self,
        at: &Database,
        entry: &Entry<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        if let Some(variable) = self.value_variable(at.state) {
            return self.read_in_variable(at, entry, variable, site, scope);
        }
        let shape = self.entry_shape(at, entry, site)?;
        if entry.kind() == EntryKind::Copy && shape.stored.as_relation().is_none() {
            return Ok(self.read_copy(at, &shape.stored));
        }
        let writable = at.state.epoch.is_none() && !matches!(at.state.base, Base::Frozen(_));
        let rows = self.with_computed(
            &shape,
            stored_table(&at.path, at.state, shape.stored.clone()),
            site,
        )?;
        Ok(rows.retyped(rows.ty.with_relation(|relation| {
            relation.part_of = writable.then(|| (at.path.clone(), at.state.base));
        })))
    }

    /// A relation in the state of a `var` that is no branch: its own, if it took all of it.
    /// Where an assignment has since put something else there, it is as the `var` last had it.
    fn read_in_variable(
        &mut self,
        at: &Database,
        entry: &Entry<'db>,
        variable: &Variable,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let mut own = None;
        if let Base::Var(id) = at.state.base {
            let later = self
                .root
                .into_iter()
                .flat_map(|root| environment_at(self.db, root).versions(id));
            let later =
                later.filter(|(since, _)| at.state.epoch.is_none_or(|epoch| *since < epoch));
            for (since, version) in std::iter::once((0, variable)).chain(later) {
                let is_own = |source: &&Source| source.whole && source.relation == at.path;
                let Some(source) = version.sources.iter().find(is_own) else {
                    own = own.map(|(value, source, _)| (value, source, Some(since)));
                    break;
                };
                let value = Expr::new(Op::Var(id, None), Vec::new(), version.ty.clone());
                own = Some((value, source, at.state.epoch));
            }
        }

        let Some((value, source, epoch)) = own else {
            let origin = Database { state: variable.origin, ..at.clone() };
            return self.read_stored(&origin, entry, site, scope);
        };

        let value = crate::check::names::at_epoch(&value, epoch);
        Ok(source
            .positions
            .iter()
            .fold(value, |tuple, &position| tuple.attr(position)))
    }

    /// The `var` whose state this is, unless it is a branch.
    pub(in crate::check) fn value_variable(&self, state: State) -> Option<&'db Variable> {
        let Base::Var(id) = state.base else { return None };
        self.declared_variable(id)
            .filter(|variable| variable.branch.is_none())
    }

    /// The database in which a domain's keys are looked up.
    pub(in crate::check) fn domain_home(&self, domain: &Domain, scope: &Scope<'db>) -> Database {
        let branch = match domain.state.base {
            Base::Var(id) => self
                .declared_variable(id)
                .and_then(|variable| variable.branch.as_ref()),
            _ => None,
        };

        // An entry that has been dropped or replaced since is as it was in an earlier state.
        let changes = match (branch, domain.state.base, domain.state.epoch) {
            (Some((_, changes)), ..) => changes.clone(),
            (None, Base::Frozen(number), _) => Changes::of_frozen(number),
            (None, _, Some(epoch)) => self.changes_in_epoch(epoch),
            (None, _, None) => scope.changes.clone(),
        };
        let changes = if self.entry(&domain.target, &changes).is_some() {
            changes
        } else {
            scope.changes.clone()
        };
        Database {
            path: domain.target.clone(),
            state: domain.state,
            changes,
            extras: None,
            is_snapshot: false,
        }
    }

    /// What the program had done to the entries of `db` in an earlier state.
    fn changes_in_epoch(&self, epoch: u32) -> Changes {
        let is_reached = |first: &Item<'db>| {
            self.root.is_some_and(|root| !lookup::precedes(self.db, root, *first))
        };
        let first = lookup::first_in_epoch(self.db, self.file, epoch).filter(is_reached);
        first.map_or_else(Changes::default, |first| environment_at(self.db, first).changes.clone())
    }

    /// The relation or index whose keys a domain has, or `None` for a database's names.
    pub(in crate::check) fn domain_target(
        &mut self,
        domain: &Domain,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Option<Expr>> {
        let home = self.domain_home(domain, scope);
        let Some(entry) = self.entry(&home.path, &home.changes) else {
            return Ok(None);
        };
        self.record_use(&home.path, scope);
        Ok(match self.read_entry(&home, entry, site, scope)? {
            Operand::Value(target) => Some(target),
            _ => None,
        })
    }
}

pub(in crate::check) fn stored_table(path: &Path, state: State, ty: Type) -> Expr {
    let key_parts = ty.as_relation().map_or(0, |relation| relation.key.len());
    Expr::new(
        Op::Stored(Arc::new(Table { path: path.clone(), state, key_parts, columns: None })),
        Vec::new(),
        ty,
    )
}

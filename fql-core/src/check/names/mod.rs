//! Name resolution. A name in an expression stands for the first of these that there is:
//!
//! 1. a local: a parameter, `it`, or the `let` of a block;
//! 2. a global: the last `let` or `var` before the statement;
//! 3. `db`;
//! 4. a type, function or entry of `db`, from the innermost `database` around the text outwards;
//! 5. a built-in;
//! 6. in a `fn` or `type`, which may be used further down, a global that is bound later.
//!
//! `globals` gives the values of globals and parameters, and `unknown` the errors.

mod globals;
mod unknown;

use std::rc::Rc;

use fql_syntax::ast::Ident;

pub(super) use self::globals::at_epoch;
use super::declared::entry::Entry;
use super::expression::function::Function;
use super::scope::{Binding, Operand, Scope};
use super::{CheckResult, Checker};
use crate::builtins::{self, Builtin};
use crate::source::lookup::{self, Declared, NearestBinding};
use crate::source::{DeclaredKind, Item, Site};
use crate::types::{Name, Path};

/// What a name stands for.
pub(super) enum Resolution<'db> {
    Local(Rc<Binding<'db>>),
    Db,
    /// A `let` or `var` statement.
    Global(Item<'db>),
    Entry(Path, Entry<'db>),
    /// A type or a function.
    Helper(Declared<'db>),
    Builtin(&'static Builtin),
}

impl Resolution<'_> {
    /// The path of what `.name` after it stands for, if it is a database.
    pub fn member_path(&self, name: &Name) -> Option<Path> {
        match self {
            Resolution::Db => Some(Path::default().child(name)),
            Resolution::Entry(database, Entry::Database) => Some(database.child(name)),
            _ => None,
        }
    }
}

impl<'db> Checker<'db> {
    pub(super) fn resolve(&self, name: &Name, scope: &Scope<'db>) -> Option<Resolution<'db>> {
        if let Some(binding) = scope.local(name) {
            return Some(Resolution::Local(binding.clone()));
        }

        // What the database keeps outlives the program, so it sees only the `let`s in its own text.
        let sees_globals = !scope.purpose.stored || scope.item.is_stored(self.db);
        let global = self.nearest_binding(name, scope).filter(|_| sees_globals);
        if let Some(NearestBinding { item, is_earlier: true }) = global {
            return Some(Resolution::Global(item));
        }
        if name == "db" {
            return Some(Resolution::Db);
        }

        // Generated text means the built-ins, whatever the database has by their names.
        let builtin = builtins::find(name).map(Resolution::Builtin);
        if builtin.is_some() && scope.item.file(self.db).is_generated(self.db) {
            return builtin;
        }

        let later = global.filter(|_| scope.item.is_declaration(self.db));
        self.resolve_declared(name, scope)
            .next()
            .or(builtin)
            .or(later.map(|global| Resolution::Global(global.item)))
    }

    /// The types, functions and entries that a name may stand for, nearest first.
    pub(super) fn resolve_declared(
        &self,
        name: &Name,
        scope: &Scope<'db>,
    ) -> impl Iterator<Item = Resolution<'db>> {
        // Nothing that was declared later may capture a name in stored text.
        let stored = scope.item.stored_entry(self.db);
        let may_mean = move |path: &Path| {
            stored.is_none_or(|entry| entry.may_mean(lookup::position(self.db, scope.item), path))
        };

        scope
            .namespace
            .candidates(name)
            .filter(may_mean)
            .filter_map(|path| self.resolve_path(&path, scope))
    }

    /// The type, function or entry of `db` with this path.
    pub(super) fn resolve_path(&self, path: &Path, scope: &Scope<'db>) -> Option<Resolution<'db>> {
        // The stored text of a copy declares it as a `type`, but it is an entry.
        let is_own_entry = scope.item.stored_entry(self.db).is_some_and(|it| it.path == *path);
        if let Some(declared) = Declared::visible(self.db, scope.item.file(self.db), path)
            && !matches!(declared.kind(), DeclaredKind::Entry(_))
            && !is_own_entry
        {
            return Some(Resolution::Helper(declared));
        }

        if let Some(entry) = self.entry(path, &scope.changes) {
            if self.is_out_of_sight(path, &entry, scope) {
                return None;
            }
            return Some(Resolution::Entry(path.clone(), entry));
        }

        // The database also keeps the types and functions that its entries use.
        let catalog = lookup::catalog_of(self.db, self.file)?;
        let keeper = lookup::stored_helper(self.db, catalog, path.clone())?;
        Declared::visible(self.db, keeper, path).map(Resolution::Helper)
    }

    /// Whether an entry is one that the program declares, but that an imported file's text can't
    /// name, since that file doesn't see the declaration and the database lacks it.
    fn is_out_of_sight(&self, path: &Path, entry: &Entry<'db>, scope: &Scope<'db>) -> bool {
        let Entry::Declared(declared) = entry else {
            return false;
        };
        !declared.item.is_stored(self.db)
            && !scope.item.is_stored(self.db)
            && Declared::visible(self.db, scope.item.file(self.db), path).is_none()
            && self.stored_file(path).is_none()
    }

    fn nearest_binding(&self, name: &Name, scope: &Scope<'db>) -> Option<NearestBinding<'db>> {
        // Most names are no globals, and this answer is shared by all the file's statements.
        if !lookup::is_bound(self.db, scope.item.file(self.db), name.clone()) {
            return None;
        }
        lookup::binding(self.db, scope.item, name.clone())
    }

    /// A name as an expression.
    pub(super) fn name_operand(
        &mut self,
        name: &Ident,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let site = self.site(scope, name.span);
        match self.resolve(&name.text, scope) {
            Some(resolution) => self.operand_of(resolution, site, scope),
            None => Err(self.unknown_name(name, scope)),
        }
    }

    pub(super) fn operand_of(
        &mut self,
        resolution: Resolution<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        match resolution {
            Resolution::Local(binding) => {
                binding.read.set(true);
                Ok(binding.operand.clone())
            }
            Resolution::Db => Ok(Operand::Database(scope.database())),
            Resolution::Global(item) => self.global_operand(item, site, scope),
            Resolution::Entry(path, entry) => {
                self.record_use(&path, scope);
                self.read_entry(&scope.database().at(path), entry, site)
            }
            Resolution::Builtin(builtin) => Ok(Function::Builtin(builtin, scope.clone()).into()),
            Resolution::Helper(declared) => match declared.kind() {
                DeclaredKind::Fn if !self.is_damaged(&declared) => {
                    let inside = self.enter_helper(&declared, scope);
                    Ok(Function::Declared(declared, inside).into())
                }
                DeclaredKind::Type => {
                    let message = format!("`{}` is a type, not a value", declared.path);
                    Err(self.mismatch(site, message).done())
                }
                _ => Err(self.already_reported()),
            },
        }
    }

    /// The scope inside a type or function. It counts as a use, since a stored entry must keep it.
    pub(super) fn enter_helper(
        &mut self,
        declared: &Declared<'db>,
        scope: &Scope<'db>,
    ) -> Scope<'db> {
        let is_same = |other: &Declared| other.item == declared.item && other.path == declared.path;
        if !scope.purpose.foreign && !self.used.helpers.iter().any(is_same) {
            self.used.helpers.push(declared.clone());
        }

        scope.moved_to(declared.item, declared.namespace())
    }
}

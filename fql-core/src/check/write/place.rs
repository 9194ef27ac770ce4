//! Places, which other languages call lvalues: what an assignment or a write operator writes to.
//!
//! A place is a root and a list of selectors. `db.people(4).age` has the stored `people` as its
//! root, and the selectors `(4)` and `.age`. The names of databases on the way are part of the
//! root.

use fql_syntax::ast::{self, ExprKind, StatementKind};

use super::variable::current_value;
use crate::catalog::EntryKind;
use crate::check::declared::entry::Entry;
use crate::check::environment::{Branch, Variable};
use crate::check::expression::call::Argument;
use crate::check::names::Resolution;
use crate::check::scope::{Database, Operand, Scope, unbracketed};
use crate::check::{CheckResult, Checker, Reported};
use crate::source::{Item, Site, lookup};
use crate::types::{Base, Name, Path, State, Type};
use crate::value::Value;

pub(super) struct Place<'db> {
    pub root: Root<'db>,
    pub selectors: Vec<Selector<'db>>,
    pub site: Site,
}

#[derive(Clone)]
pub(super) enum Root<'db> {
    /// `db`, a database inside it, or a branch.
    Database(Database),
    /// An entry of a database, with its path and state.
    Entry(Database, Entry<'db>),
    /// A name that its database doesn't have, and that an assignment may add.
    Vacant(Database),
    /// A `var`'s value. For a branch, that is the tuple of the entries that it has gained.
    Variable(Item<'db>, Variable),
}

#[derive(Clone)]
pub(super) enum Selector<'db> {
    /// `.name`
    Attribute(Name, Site),
    /// `(args)`: a key, a position or a name.
    Call(Vec<Argument<'db>>, Site),
}

impl Selector<'_> {
    pub fn site(&self) -> Site {
        match self {
            Selector::Attribute(_, site) | Selector::Call(_, site) => *site,
        }
    }
}

impl<'db> Checker<'db> {
    pub(super) fn place(
        &mut self,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Place<'db>> {
        let site = self.site(scope, expr.span);
        let (parent, selector) = match &unbracketed(expr).kind {
            ExprKind::Name(name) => {
                let root = self.named_root(name, scope)?;
                return Ok(Place { root, selectors: Vec::new(), site });
            }
            ExprKind::Unwrap(inner) => return self.place(inner, scope),
            ExprKind::Attr { receiver, name, optional: false } => {
                (receiver, Selector::Attribute(name.text.clone(), self.site(scope, name.span)))
            }
            ExprKind::Call { callee, args, optional: false } => {
                (callee, Selector::Call(self.written_arguments(args, scope), site))
            }
            ExprKind::Error => return Err(self.already_reported()),
            _ => return Err(self.not_a_place(site, "this")),
        };

        let mut place = match self.referenced_place(parent, scope) {
            Some(place) => place,
            None => crate::grow(|| self.place(parent, scope))?,
        };
        place.site = site;

        match &place.root {
            // In a database, the selector picks a new root.
            Root::Database(database) => {
                self.note_entry_place(database, expr, scope);
                let name = self.selected_name(&selector, scope)?;
                place.root = self.root_in_database(database, &name, scope)?;
                if let Root::Variable(..) = place.root {
                    place.selectors.push(Selector::Attribute(name, selector.site()));
                }
            }
            Root::Vacant(at) => return Err(self.vacant_entry(at, self.site(scope, parent.span))),
            Root::Entry(..) | Root::Variable(..) => place.selectors.push(selector),
        }
        Ok(place)
    }

    /// If `expr` is a foreign key, the place of the entry that it refers to. So
    /// `orders(1).tea.price := 5` writes to `teas(orders(1).tea).price`.
    fn referenced_place(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> Option<Place<'db>> {
        if !matches!(unbracketed(expr).kind, ExprKind::Attr { .. } | ExprKind::Unwrap(_)) {
            return None;
        }
        let Operand::Value(key) = self.speculate(|checker| checker.operand(expr, scope))? else {
            return None;
        };
        let Type::Domain(domain) = &key.ty else { return None };

        let at = self.domain_home(domain, scope);
        let entry = self.entry(&at.path, &at.changes)?;
        if entry.kind() != EntryKind::Relation {
            return None;
        }
        // The entry must be in a table that can be written: not in a snapshot, nor in a value.
        if at.state.epoch.is_some() || self.value_variable(at.state).is_some() {
            return None;
        }

        let site = self.site(scope, expr.span);
        let key = Selector::Call(vec![self.written_argument(None, expr, scope)], site);
        Some(Place { root: Root::Entry(at, entry), selectors: vec![key], site })
    }

    fn named_root(&mut self, name: &ast::Ident, scope: &Scope<'db>) -> CheckResult<Root<'db>> {
        self.note_name(name, scope);
        let site = self.site(scope, name.span);
        match self.resolve(&name.text, scope) {
            Some(Resolution::Db) => Ok(Root::Database(scope.database())),
            Some(Resolution::Entry(path, entry)) => match entry {
                Entry::Database => Ok(Root::Database(scope.database().at(path))),
                _ if entry.kind().is_stored() => Ok(Root::Entry(scope.database().at(path), entry)),
                _ => Err(self.write_to_computed(&path, entry.kind(), site)),
            },
            Some(Resolution::Global(item)) => match item.statement(self.db).kind {
                StatementKind::Let { mutable: true, .. } => self.variable_root(item, scope),
                _ => Err(self.write_to_let(&name.text, site)),
            },
            Some(_) => Err(self.not_a_place(site, &format!("`{}`", name.text))),
            None => Err(self.unknown_name(name, scope)),
        }
    }

    fn variable_root(&mut self, item: Item<'db>, scope: &Scope<'db>) -> CheckResult<Root<'db>> {
        let id = item.global(self.db);
        let variable = self.variable(id, scope).ok_or_else(|| self.already_reported())?;
        self.used.written.push(item.key(self.db));

        let Some(Branch { path, changes }) = variable.branch.clone() else {
            return Ok(Root::Variable(item, variable));
        };
        let state = State { base: Base::Var(id), epoch: None };
        let extras = Some(current_value(id, &variable));
        Ok(Root::Database(Database { path, state, changes, extras, is_snapshot: false }))
    }

    fn root_in_database(
        &mut self,
        database: &Database,
        name: &Name,
        scope: &Scope<'db>,
    ) -> CheckResult<Root<'db>> {
        // An entry that a branch has gained hides any other of its name.
        let at = database.at(database.path.child(name));
        let is_gained = database
            .extras
            .as_ref()
            .is_some_and(|it| it.ty.position(name).is_some());
        let entry = self.entry(&at.path, &at.changes).filter(|_| !is_gained);
        if let Some(Entry::Database) = entry {
            return Ok(Root::Database(at));
        }

        // A branch can't make tables, so it keeps whatever has none in its `var`'s tuple.
        let has_table = entry.as_ref().is_some_and(|entry| entry.kind().is_stored());
        if let Base::Var(id) = database.state.base
            && database.extras.is_some()
            && !has_table
        {
            let item = lookup::item_with_hash(self.db, self.file, id.0);
            let item = item.ok_or_else(|| self.already_reported())?;
            let variable = self.variable(id, scope).ok_or_else(|| self.already_reported())?;
            return Ok(Root::Variable(item, variable));
        }

        Ok(match entry {
            Some(entry) => Root::Entry(at, entry),
            None => Root::Vacant(at),
        })
    }

    /// The name that a selector picks in a tuple or a database: `.name`, or `("name")`.
    pub(super) fn selected_name(
        &mut self,
        selector: &Selector<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<Name> {
        match selector {
            // The parser has reported a dot without a name.
            Selector::Attribute(name, site)
                if name.is_empty() && site.span.start == site.span.end =>
            {
                return Err(self.already_reported());
            }
            Selector::Attribute(name, _) => return Ok(name.clone()),
            Selector::Call(args, site) => {
                if let [arg] = args.as_slice() {
                    let name = self.argument(arg, scope)?;
                    if let Some(Value::String(name)) = self.fold_constant(name, *site).as_const() {
                        return Ok(name.clone());
                    }
                }
            }
        }

        let message = "the name that is written to must be a constant string";
        Err(self.mismatch(selector.site(), message).done())
    }

    /// Reports that there is no entry at this path.
    pub(super) fn vacant_entry(&mut self, at: &Database, site: Site) -> Reported {
        let parent = at.at(at.path.parent().unwrap_or_default());
        self.unknown_entry(&parent, &at.path.name(), site)
    }

    pub(super) fn write_to_let(&mut self, name: &str, site: Site) -> Reported {
        let message = format!("`{name}` is a `let`, which is a value that never changes");
        let hint = "declare it with `var` to change a private copy, \
                    or write to the stored relation itself";
        self.mismatch(site, message).hint(hint).done()
    }

    /// Reports a write to a view or an index.
    pub(super) fn write_to_computed(
        &mut self,
        path: &Path,
        kind: EntryKind,
        site: Site,
    ) -> Reported {
        let noun = kind.noun();
        let message =
            format!("`{path}` is computed, as every {noun} is, so it can't be written here");
        let hint = match kind {
            EntryKind::View => format!(
                "write to its relation, use `update` or `delete` on it, or replace it \
                 with `db.{path} := …`"
            ),
            _ => "write to its relation, and the index follows".into(),
        };
        self.mismatch(site, message).hint(hint).done()
    }

    fn not_a_place(&mut self, site: Site, subject: &str) -> Reported {
        let hint = "a place is `db`, a stored entry or a `var`, followed by calls and dots; \
                    `update` and `delete` also work through a query";
        self.mismatch(site, format!("{subject} can't be written to"))
            .hint(hint)
            .done()
    }
}

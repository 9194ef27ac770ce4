//! Places: what the left side of an assignment, or a write operator's input, refers to.

use fql_syntax::ast::{self, ExprKind, StatementKind};

use crate::catalog::EntryKind;
use crate::check::declared::entry::Entry;
use crate::check::environment::{Branch, Variable};
use crate::check::expression::call::Argument;
use crate::check::names::Resolution;
use crate::check::scope::{Database, Operand, Scope, unbracketed};
use crate::check::{CheckResult, Checker, Reported};
use crate::ir::{Expr, Op};
use crate::source::{Item, Site, lookup};
use crate::types::{Base, Name, State, Type};
use crate::value::Value;

pub(super) struct Place<'db> {
    pub root: Root<'db>,
    pub steps: Vec<Selector<'db>>,
    pub site: Site,
}

#[derive(Clone)]
pub(super) enum Root<'db> {
    Database(Database),
    /// What is, or would be, at this path.
    Entry(Database, Option<Entry<'db>>),
    /// A `var`'s value, or the entries that a branch has gained.
    Variable(Item<'db>, Variable),
}

#[derive(Clone)]
pub(super) enum Selector<'db> {
    Attribute(Name, Site),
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
        let (inner, selector) = match &unbracketed(expr).kind {
            ExprKind::Name(name) => {
                return Ok(Place { root: self.root_place(name, scope)?, steps: Vec::new(), site });
            }
            ExprKind::Unwrap(inner) => return self.place(inner, scope),
            ExprKind::Attr { receiver, name, optional: false } => {
                (receiver, Selector::Attribute(name.text.clone(), self.site(scope, name.span)))
            }
            ExprKind::Call { callee, args, optional: false } => (
                callee,
                Selector::Call(
                    args.iter()
                        .map(|arg| self.written_argument(arg.name.as_ref(), &arg.value, scope))
                        .collect(),
                    site,
                ),
            ),
            ExprKind::Error => return Err(self.already_reported()),
            _ => return Err(self.no_place(site, "this")),
        };

        let mut place = match self.referenced_place(inner, scope) {
            Some(place) => place,
            None => crate::grow(|| self.place(inner, scope))?,
        };
        place.site = site;
        match &place.root {
            Root::Database(database) => {
                self.note_entry_place(database, expr, scope);
                let name = self.selected_name(&selector, scope)?;
                place.root = self.entry_place(&database.clone(), &name, scope)?;
                if matches!(place.root, Root::Variable(..)) {
                    place.steps.push(Selector::Attribute(name, selector.site()));
                }
            }
            Root::Entry(at, None) => {
                let parent = at.at(at.path.parent().unwrap_or_default());
                return Err(self.unknown_entry(
                    &parent,
                    &at.path.name(),
                    self.site(scope, inner.span),
                ));
            }
            _ => place.steps.push(selector),
        }

        Ok(place)
    }

    /// The entry that a reference in the middle of a place leads to.
    fn referenced_place(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> Option<Place<'db>> {
        matches!(unbracketed(expr).kind, ExprKind::Attr { .. } | ExprKind::Unwrap(_))
            .then_some(())?;
        let Operand::Value(key) = self.speculate(|checker| checker.operand(expr, scope))? else {
            return None;
        };
        let Type::Domain(domain) = &key.ty else { return None };
        let at = self.domain_home(domain, scope);
        let entry = self
            .entry(&at.path, &at.changes)
            .filter(|entry| entry.kind() == EntryKind::Relation)?;
        (at.state.epoch.is_none() && self.value_variable(at.state).is_none()).then_some(())?;
        let site = self.site(scope, expr.span);
        Some(Place {
            root: Root::Entry(at, Some(entry)),
            steps: vec![Selector::Call(vec![self.written_argument(None, expr, scope)], site)],
            site,
        })
    }

    fn root_place(&mut self, name: &ast::Ident, scope: &Scope<'db>) -> CheckResult<Root<'db>> {
        self.note_name(name, scope);
        let site = self.site(scope, name.span);
        match self.resolve(&name.text, scope) {
            Some(Resolution::Db) => Ok(Root::Database(scope.database())),
            Some(Resolution::Entry(path, entry)) => match entry {
                Entry::Database => Ok(Root::Database(scope.database().at(path))),
                _ if entry.kind().is_stored() => {
                    Ok(Root::Entry(scope.database().at(path), Some(entry)))
                }
                _ => Err(self.computed_entry(&path, entry.kind(), site)),
            },
            Some(Resolution::Global(item)) => match item.statement(self.db).kind {
                StatementKind::Let { mutable: true, .. } => self.variable_place(item, scope),
                _ => Err(self.unchanging(&name.text, site)),
            },
            Some(_) => Err(self.no_place(site, &format!("`{}`", name.text))),
            None => Err(self.unknown_name(name, scope)),
        }
    }

    fn variable_place(&mut self, item: Item<'db>, scope: &Scope<'db>) -> CheckResult<Root<'db>> {
        let id = item.global(self.db);
        let variable = self.variable(id, scope).ok_or_else(|| self.already_reported())?;
        self.used.written.push(item.key(self.db));
        let Some(Branch { path, changes }) = variable.branch.clone() else {
            return Ok(Root::Variable(item, variable));
        };
        let state = State { base: Base::Var(id), epoch: None };
        let extras = Some(Expr::new(Op::Var(id, None), Vec::new(), variable.ty));
        Ok(Root::Database(Database { path, state, changes, extras, is_snapshot: false }))
    }

    pub(super) fn unchanging(&mut self, name: &str, site: Site) -> Reported {
        let message = format!("`{name}` is a `let`, which is a value that never changes");
        let hint = "declare it with `var` to change a private copy, \
                    or write to the stored relation itself";
        self.mismatch(site, message).hint(hint).done()
    }

    fn entry_place(
        &mut self,
        database: &Database,
        name: &Name,
        scope: &Scope<'db>,
    ) -> CheckResult<Root<'db>> {
        let at = database.at(database.path.child(name));
        let gained = database
            .extras
            .as_ref()
            .is_some_and(|extras| extras.ty.position(name).is_some());
        let entry = self.entry(&at.path, &at.changes).filter(|_| !gained);
        Ok(match (entry, database.state.base) {
            (Some(Entry::Database), _) => Root::Database(at),
            (entry, Base::Var(id))
                if database.extras.is_some()
                    && entry.as_ref().is_none_or(|entry| !entry.kind().is_stored()) =>
            {
                let item = lookup::item_with_hash(self.db, self.file, id.0)
                    .ok_or_else(|| self.already_reported())?;
                Root::Variable(
                    item,
                    self.variable(id, scope).ok_or_else(|| self.already_reported())?,
                )
            }
            (entry, _) => Root::Entry(at, entry),
        })
    }

    /// The name that a dot or a call with a constant selects.
    pub(super) fn selected_name(
        &mut self,
        selector: &Selector<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<Name> {
        let name = match selector {
            Selector::Attribute(name, site)
                if name.is_empty() && site.span.start == site.span.end =>
            {
                return Err(self.already_reported());
            }
            Selector::Attribute(name, _) => return Ok(name.clone()),
            Selector::Call(args, _) if args.len() == 1 => Some(self.argument(&args[0], scope)?),
            Selector::Call(..) => None,
        };

        let name = name.map(|name| self.fold_constant(name, selector.site()));
        match name.as_ref().and_then(|name| name.as_const()) {
            Some(Value::String(name)) => Ok(name.clone()),
            _ => Err(self
                .mismatch(selector.site(), "the name that is written to must be a constant string")
                .done()),
        }
    }

    pub(super) fn computed_entry(
        &mut self,
        path: &crate::types::Path,
        kind: EntryKind,
        site: Site,
    ) -> Reported {
        let hint = match kind {
            EntryKind::View => format!(
                "write to its relation, use `update` or `delete` on it, or replace it \
                 with `db.{path} := …`"
            ),
            _ => "write to its relation, and the index follows".into(),
        };
        self.mismatch(
            site,
            format!(
                "`{path}` is computed, as every {} is, so it can't be written here",
                kind.noun()
            ),
        )
        .hint(hint)
        .done()
    }

    pub(super) fn no_place(&mut self, site: Site, subject: &str) -> Reported {
        self.mismatch(site, format!("{subject} can't be written to"))
            .hint(
                "a place is `db`, a stored entry or a `var`, followed by calls and \
                 dots; `update` and `delete` also work through a query",
            )
            .done()
    }
}

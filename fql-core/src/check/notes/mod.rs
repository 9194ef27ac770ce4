//! What the checker learns about each place in a statement, kept for the editor.
//!
//! The checker calls the hooks in this folder as it goes. They do nothing unless a query here
//! started it, so running a program pays nothing for them.
//!
//! `facts` is what the notes say. `names`, `members` and `calls` have the hooks, and `recovery`
//! keeps the checker going past mistakes.

mod calls;
mod facts;
mod members;
mod names;
mod recovery;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use fql_syntax::ast::{self, DeclKind, ExprKind, StatementKind, TypeKind};

use self::calls::OpenCall;
use self::facts::Outcome;
pub use self::facts::{ChangedEntries, Fact, Label, Local, Notes, Sort, Symbol, visible_fields};
use super::environment::{Change, Changes};
use super::scope::{Binding, Operand, Scope, unbracketed};
use super::{CheckResult, Checker};
use crate::source::{Item, ItemKey, Site, SourceFile};
use crate::types::{Path, Type};

/// The notes on a statement, and on the generic functions that it calls.
#[salsa::tracked(no_eq)]
pub(crate) fn notes<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Notes {
    let recorder = Rc::new(Recorder::default());
    recorder.set_noted(item.key(db), true);

    let mut checker = Checker::new(db, item.file(db), Some(item));
    checker.notes = Some(recorder.clone());
    crate::grow(|| checker.statement(item));

    recorder.notes.take()
}

/// The type of the entry of `db` that `item` declares, as `file` sees it.
pub(crate) fn entry_type<'db>(
    db: &'db dyn salsa::Database,
    file: SourceFile,
    item: Item<'db>,
    path: &Path,
) -> Option<Type> {
    // The recorder takes no notes. It is there to make the checker recover from mistakes.
    let recorder = Recorder::default();
    recorder.set_noted(item.key(db), false);

    let scope = Scope::new(item, Changes::default());
    let mut checker = Checker::new(db, file, None);
    checker.notes = Some(Rc::new(recorder));
    checker.outermost = Some(scope.clone());

    let entry = checker.entry(path, &scope.changes)?;
    let at = scope.database().at(path.clone());
    let site = item.site(db, Default::default());
    match crate::grow(|| checker.read_entry(&at, entry, site)) {
        Ok(Operand::Value(value)) => Some(value.ty.clone()),
        _ => None,
    }
}

pub(crate) fn changed_entries(changes: &Changes) -> ChangedEntries {
    changes
        .paths()
        .map(|path| (path.clone(), changes.of(path).and_then(Change::kind)))
        .collect()
}

/// Whether parts of a statement get their types only from its callers.
pub(crate) fn is_generic<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> bool {
    fn has_open_parameter(decl: &ast::Decl) -> bool {
        let is_open = |param: &ast::Param| param.ty.as_ref().is_none_or(|t| t.kind == TypeKind::Fn);
        match &decl.kind {
            DeclKind::Fn { params, body, .. } => params.iter().any(is_open) || is_lambda(body),
            DeclKind::View(body) => is_lambda(body),
            DeclKind::Database(members) => members.iter().any(has_open_parameter),
            _ => false,
        }
    }

    fn is_lambda(expr: &ast::Expr) -> bool {
        match &unbracketed(expr).kind {
            ExprKind::If { then, .. } => is_lambda(then),
            ExprKind::Block { body, .. } => is_lambda(body),
            kind => matches!(kind, ExprKind::Lambda { .. }),
        }
    }

    match &item.statement(db).kind {
        StatementKind::Decl(decl) => has_open_parameter(decl),
        StatementKind::Let { value, .. } | StatementKind::Assign { value, .. } => is_lambda(value),
        _ => false,
    }
}

/// Collects the notes of one run of the checker.
#[derive(Default)]
pub(super) struct Recorder<'db> {
    notes: RefCell<Notes>,
    /// For each statement whose text was met, whether to take notes on it.
    noted_items: RefCell<HashMap<ItemKey, bool>>,
    /// Text may be checked thousands of times, and is noted once for each different outcome.
    known: RefCell<HashSet<(Site, Outcome)>>,
    links: RefCell<HashSet<(Site, Site)>>,
    /// By the binding's address, so that the facts of a scope share its chain of locals.
    locals: RefCell<HashMap<*const Binding<'db>, NotedLocal<'db>>>,
    /// What each expression last turned out to be, or `None` if it failed.
    operands: RefCell<HashMap<Site, Option<Operand<'db>>>>,
    /// Innermost last.
    open_calls: RefCell<Vec<OpenCall<'db>>>,
    /// How often text has been checked again to recover from a mistake.
    retries: Cell<usize>,
    /// Whether a stand-in for a mistake may have made later types wrong.
    guessed: Cell<bool>,
}

struct NotedLocal<'db> {
    local: Arc<Local>,
    /// Keeps another binding from getting the same address.
    _binding: Rc<Binding<'db>>,
}

impl<'db> Recorder<'db> {
    fn set_noted(&self, item: ItemKey, is_noted: bool) {
        self.noted_items.borrow_mut().insert(item, is_noted);
    }

    fn add(&self, site: Site, fact: Fact) {
        let is_new = self.known.borrow_mut().insert((site, fact.outcome()));
        if is_new {
            self.notes.borrow_mut().facts.push((site, fact));
        }
    }

    /// Notes that the attributes which are named at these sites must have one name.
    fn link(&self, from: Option<Site>, to: Option<Site>) {
        if let (Some(from), Some(to)) = (from, to)
            && from != to
            && self.links.borrow_mut().insert((from, to))
        {
            self.notes.borrow_mut().links.push((from, to));
        }
    }

    /// The innermost local of a scope, which leads to the others.
    fn locals(&self, scope: &Scope<'db>) -> Option<Arc<Local>> {
        let mut noted = self.locals.borrow_mut();

        // Go outwards as far as the first binding that is noted already.
        let mut innermost = None;
        let mut new = Vec::new();
        for binding in scope.bindings() {
            if let Some(known) = noted.get(&Rc::as_ptr(binding)) {
                innermost = Some(known.local.clone());
                break;
            }
            new.push(binding);
        }

        for binding in new.into_iter().rev() {
            let local = Arc::new(Local {
                name: binding.name.clone(),
                site: binding.site,
                sort: Sort::from(&binding.operand),
                outer: innermost,
            });
            innermost = Some(local.clone());
            noted.insert(Rc::as_ptr(binding), NotedLocal { local, _binding: binding.clone() });
        }
        innermost
    }
}

impl From<&Operand<'_>> for Sort {
    fn from(operand: &Operand<'_>) -> Sort {
        match operand {
            Operand::Value(value) => Sort::Value(value.ty.clone()),
            Operand::Database(database) => Sort::Database(database.path.clone()),
            Operand::Function(function) => {
                Sort::Function(function.parameters().iter().map(|it| it.text.clone()).collect())
            }
        }
    }
}

impl<'db> Checker<'db> {
    /// The recorder, if the text that the scope is for is being noted.
    fn recorder(&self, scope: &Scope<'db>) -> Option<Rc<Recorder<'db>>> {
        let recorder = self.notes.as_ref()?;

        // Of other statements only generic ones are noted, since only their uses give them types.
        let mut items = recorder.noted_items.borrow_mut();
        let is_noted = items
            .entry(scope.item.key(self.db))
            .or_insert_with(|| self.root.is_some() && is_generic(self.db, scope.item));
        is_noted.then(|| recorder.clone())
    }

    /// The same for the text at a site.
    fn recorder_at(&self, site: Site) -> Option<&Recorder<'db>> {
        let recorder = self.notes.as_deref()?;
        let is_noted = recorder.noted_items.borrow().get(&site.item) == Some(&true);
        is_noted.then_some(recorder)
    }

    pub(super) fn without_notes<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let notes = self.notes.take();
        let result = check(self);
        self.notes = notes;
        result
    }

    /// Takes note of what an expression is. For one with a mistake, it may give a stand-in.
    pub(super) fn noted(
        &mut self,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
        operand: CheckResult<Operand<'db>>,
    ) -> CheckResult<Operand<'db>> {
        let Some(recorder) = self.recorder(scope) else {
            return operand;
        };

        let site = self.site(scope, expr.span);
        self.close_calls(&recorder, site, operand.is_err());
        let operand = operand.or_else(|error| self.stand_in(&recorder, expr, scope).ok_or(error));
        if !recovery::is_exploring(scope) {
            recorder.operands.borrow_mut().insert(site, operand.clone().ok());
        }

        if let Ok(Operand::Function(function)) = &operand {
            self.try_out(&recorder, function, site);
        }

        let sort = operand.as_ref().map_or(Sort::UNKNOWN, Sort::from);
        match &expr.kind {
            ExprKind::Name(name) => self.note_resolution(name, sort.clone(), scope),
            ExprKind::Param(name) => self.note_param(name, sort.clone(), scope),
            _ => {}
        }

        let is_exact = self.generic_depth == 0 && !recorder.guessed.get();
        recorder.add(site, Fact::Expr { sort, locals: recorder.locals(scope), is_exact });
        operand
    }

    /// A step of a pipeline, and what it gets as its input.
    pub(super) fn note_step(&self, input: &Operand<'db>, step: &ast::Expr, scope: &Scope<'db>) {
        if let Some(recorder) = self.recorder(scope) {
            recorder.add(self.site(scope, step.span), Fact::Step(input.into()));
        }
    }
}

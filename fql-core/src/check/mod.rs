//! The checker: from a statement's syntax to its typed IR.
//!
//! It resolves names, infers types and lowers to the IR in a single walk over the syntax, and has
//! no typed tree in between. Types flow from the leaves up. There are no type variables: a call is
//! checked by *expanding* (inlining) the function's body with the arguments at hand, and a view by
//! expanding its text. So the result has exact types, and the planner sees through every
//! abstraction. Functions and databases are known while checking, and never reach the IR.
//!
//! # The main types
//!
//! - A `Checker` holds the state for one statement, and every file here adds methods to it. Start
//!   reading at `check_item`, the salsa query, which leads to `statement` and then to `expression`.
//! - A `Scope` says what names mean at one place in the text, and in which state of the database.
//! - An `Operand` is what an expression turns out to be: a value, a database or a function.
//! - A `Shape` is a declared type with what a value's `Type` lacks: constraints, defaults and
//!   computed attributes.
//! - A `State` is one version of the stored relations. Its *epoch* counts the writing statements
//!   before it, so that a `let` goes on reading the database as it was.
//!
//! # The modules
//!
//! | module | its job |
//! |---|---|
//! | `checked`, `statement` | the result for one statement, and each kind of statement |
//! | `scope`, `environment` | what an expression can see, and what earlier statements changed |
//! | `names` | name resolution |
//! | `expression` | operators, tuples, calls and flow narrowing |
//! | `builtin` | the typing rule and the lowering of each built-in |
//! | `write` | assignments and the write operators |
//! | `scan` | parameters that are tables outside the store |
//! | `declared` | declarations, shapes, coercion to them, and the entries of `db` |
//! | `expansion` | inlining, with its cycles and limits |
//! | `widen`, `constant` | implicit conversions, and constant folding |
//! | `report`, `foreign` | errors, and hints for the habits of other languages |
//! | `lints` | warnings for what is legal but doubtful |
//! | `notes` | facts for the editor, and its recovery from mistakes |
//!
//! # Mistakes
//!
//! Whoever finds a mistake reports it, and returns `Err(Reported)`. Its callers pass that on
//! without a message of their own, so one mistake gives one error. Independent parts, such as the
//! attributes of a tuple, are all checked before the first failure is passed on (see `all`).

mod builtin;
mod checked;
mod constant;
mod declared;
mod environment;
mod expansion;
mod expression;
mod foreign;
mod lints;
mod names;
pub(crate) mod notes;
mod report;
mod scan;
mod scope;
mod statement;
mod widen;
mod write;

use std::rc::Rc;

use foldhash::HashMap;
use fql_syntax::ast::Span;

pub(crate) use self::checked::{Bound, check_item};
pub use self::checked::{Checked, Param};
use self::declared::computed::Computing;
pub(crate) use self::declared::index::{IndexParts, declared_index, index_parts, index_rules};
pub(crate) use self::declared::relations_read;
pub(crate) use self::declared::rules::{
    Lowered, relation_columns, relation_rules, resolved_type, stored_problems,
};
use self::declared::shape::Shape;
pub(crate) use self::environment::{Environment, environment_after, environment_at};
use self::expansion::{Expansion, MAX_EXPANSIONS, OpenExpansion};
use self::expression::instance::Instance;
pub(crate) use self::report::Problem;
use self::report::Reported;
use self::scope::Scope;
use crate::fault::Code;
use crate::ir::{Builder, Expr, Local, Step};
use crate::source::lookup::Declared;
use crate::source::{Db, Item, ItemKey, Site, SourceFile};
use crate::types::{Path, State, Type};

type CheckResult<T> = Result<T, Reported>;

/// The state of checking one statement, or the rules of one stored entry.
struct Checker<'db> {
    // What is checked.
    db: &'db Db,
    /// The program's file, whose declarations and database say what is stored.
    file: SourceFile,
    /// The statement being checked. There is none for a stored relation's rules.
    root: Option<Item<'db>>,
    /// The scope of that statement or relation.
    outermost: Option<Scope<'db>>,

    // What has come of it so far.
    ir: Builder,
    steps: Vec<Step>,
    problems: Vec<Problem>,
    /// Whether any part failed, even one whose mistake is reported elsewhere.
    failed: bool,
    used: Used<'db>,
    /// The environment after the statement, once that differs.
    environment: Option<Environment>,
    /// Present only when the checker runs for the editor.
    notes: Option<Rc<notes::Recorder<'db>>>,

    // What the checker is in the middle of. Each list has the innermost last.
    expanding: Vec<OpenExpansion>,
    /// The calls of `fn`s, which is how recursion is found.
    instances: Vec<Instance<'db>>,
    /// The members' rows of each `on` condition.
    joining: Vec<Vec<Local>>,
    /// The computed attributes.
    computing: Vec<Computing<'db>>,
    /// The indexes whose key type is being worked out.
    keying: Vec<Path>,
    /// The `fn`s whose uncalled results are being checked, since one may give itself.
    probing: Vec<Site>,
    /// Above zero where the same text is checked with several types, so warnings could mislead.
    generic_depth: u32,
    /// Whether text is being checked only to find out about a warning, and so must give none
    /// itself.
    lints_muted: bool,

    // What it remembers.
    /// The values of the locals that name arguments and `let`s.
    definitions: HashMap<Local, Expr>,
    /// The list that each row's local goes through.
    iterated: HashMap<Local, Expr>,
    /// The shapes of the relations that were needed so far.
    shapes: HashMap<EntryRead, Rc<Shape<'db>>>,
    expansions_left: usize,
}

/// What the statement refers to.
#[derive(Default)]
struct Used<'db> {
    /// Types and functions, other than those that only another entry uses.
    helpers: Vec<Declared<'db>>,
    /// Entries of `db`, other than those that only another entry uses.
    entries: Vec<Path>,
    /// Every entry that is read, also on behalf of another.
    read: Vec<EntryRead>,
    bindings: Vec<BindingUse<'db>>,
    /// The `var`s that it writes.
    written: Vec<ItemKey>,
}

/// An entry of `db` in one state.
#[derive(PartialEq, Eq, Hash)]
struct EntryRead {
    path: Path,
    state: State,
}

/// A use of a `let`, `var` or parameter.
#[derive(Clone, Copy, PartialEq, Eq)]
struct BindingUse<'db> {
    item: Item<'db>,
    /// Whether it is another entry that reads it, rather than the statement itself.
    foreign: bool,
}

impl<'db> Checker<'db> {
    fn new(db: &'db Db, file: SourceFile, root: Option<Item<'db>>) -> Checker<'db> {
        Checker {
            db,
            file,
            root,
            outermost: None,

            ir: Builder::default(),
            steps: Vec::new(),
            problems: Vec::new(),
            failed: false,
            used: Used::default(),
            environment: None,
            notes: None,

            expanding: Vec::new(),
            instances: Vec::new(),
            joining: Vec::new(),
            computing: Vec::new(),
            keying: Vec::new(),
            probing: Vec::new(),
            generic_depth: 0,
            lints_muted: false,

            definitions: HashMap::default(),
            iterated: HashMap::default(),
            shapes: HashMap::default(),
            expansions_left: MAX_EXPANSIONS + root.map_or(0, |item| item.text(db).len()),
        }
    }

    fn site(&self, scope: &Scope<'db>, span: Span) -> Site {
        scope.item.site(self.db, span)
    }

    /// The statement being checked, if the site is in its own text.
    fn root_holding(&self, site: Site) -> Option<Item<'db>> {
        self.root.filter(|root| root.key(self.db) == site.item)
    }

    /// Runs a check for its answer alone, forgetting its errors and what it used.
    fn speculate<T>(&mut self, check: impl FnOnce(&mut Self) -> CheckResult<T>) -> Option<T> {
        let problems = self.problems.len();
        let steps = self.steps.len();
        let failed = std::mem::take(&mut self.failed);
        let used = std::mem::take(&mut self.used);

        let result = self.without_notes(check).ok().filter(|_| !self.failed);

        // What it spent of the limits stays spent, so an error about them must stay too.
        let exhausted = self.problems.drain(problems..).find(|it| it.code == Code::Limit);
        self.failed = failed || exhausted.is_some();
        self.problems.extend(exhausted);
        self.used = used;
        self.steps.truncate(steps);
        result
    }

    /// Lets `body` use the values many times while each is evaluated once.
    fn with_values<const N: usize>(
        &mut self,
        values: [Expr; N],
        body: impl FnOnce(&mut Self, [Expr; N]) -> CheckResult<Expr>,
    ) -> CheckResult<Expr> {
        let mut lets = Vec::new();
        let names = values.map(|value| self.let_bound(value, &mut lets));
        let body = body(self, names)?;
        Ok(expression::wrap_in_lets(lets, body))
    }

    fn with_value(
        &mut self,
        value: Expr,
        body: impl FnOnce(&mut Self, Expr) -> CheckResult<Expr>,
    ) -> CheckResult<Expr> {
        self.with_values([value], |checker, [name]| body(checker, name))
    }

    /// `body` of the value, or absent where an optional value is.
    fn if_present(
        &mut self,
        value: Expr,
        body: impl FnOnce(&mut Self, Expr) -> CheckResult<Expr>,
    ) -> CheckResult<Expr> {
        if !value.ty.is_optional() {
            return body(self, value);
        }
        self.with_value(value, |checker, value| {
            Ok(Expr::when(value.defined(), body(checker, value.narrow())?))
        })
    }
}

/// The results, or an error if there was one. Unlike `collect`, it goes on to report them all.
fn all<T>(results: impl IntoIterator<Item = CheckResult<T>>) -> CheckResult<Vec<T>> {
    let results: Vec<CheckResult<T>> = results.into_iter().collect();
    results.into_iter().collect()
}

/// Stands for a part with a mistake, so that checking can go on around it.
fn unknown() -> Expr {
    Expr::unread(Type::Unknown)
}

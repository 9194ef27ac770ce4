//! The checker: from a statement's syntax to its typed IR.
//!
//! Functions, views and databases are known while checking, and never reach the IR. A call is
//! checked by expanding the function's body with the arguments at hand, so the result has exact
//! types and the planner sees through every abstraction.

mod builtin;
mod constant;
mod declared;
mod environment;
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

pub(crate) use declared::relations_read;
pub(crate) use declared::rules::{
    IndexParts, declared_index, index_parts, index_rules, relation_columns, relation_rules,
    resolved_type, stored_problems,
};
pub(crate) use environment::{Environment, environment_at};
use fql_syntax::MAX_DEPTH;
pub(crate) use report::Problem;
use report::Reported;
use scope::Scope;

use self::environment::Variable;
use self::expression::instance::Instance;
use crate::diagnostic::Severity;
use crate::fault::Code;
use crate::ir::{Builder, Definition, Expr, Op, Step};
use crate::source::lookup::Declared;
use crate::source::{Db, Item, ItemKey, Site, SourceFile};
use crate::types::{GlobalId, Name, Path, Type};

type CheckResult<T> = Result<T, Reported>;

/// How many calls and views one statement may expand, beyond one for each byte of its text.
const EXPANSIONS: usize = 20_000;
/// How deeply they may nest.
const EXPANSION_DEPTH: usize = 200;
/// How many operations an expression may have after all expansion, beyond those for its text.
const EXPRESSION_SIZE: usize = 2_000_000;
/// How many attributes a type may have, with all those inside them.
const TYPE_SIZE: usize = 500_000;

/// A checked statement.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Checked {
    pub steps: Vec<Step>,
    /// How many locals the steps use.
    pub(crate) locals: u32,
    /// The type of its value, or of the name that it binds.
    pub ty: Option<Type>,
    pub(crate) problems: Vec<Problem>,
    /// Whether a mistake, here or in something that it uses, keeps it from running.
    pub failed: bool,
    pub(crate) bound: Bound,
    /// The names after it, where it changes them.
    pub(crate) environment: Option<Environment>,
    /// What a declaration adds to the database.
    pub definitions: Vec<Definition>,
    pub param: Option<Param>,
    /// The `let`s, `var`s and parameters that it reads.
    pub reads: Vec<ItemKey>,
    /// The entries that it reads in a `var` of `db`, at any depth.
    pub(crate) branch_reads: Vec<Path>,
    /// The `var`s that it writes.
    pub writes: Vec<ItemKey>,
}

impl Checked {
    /// The message of its first error, if it has one of its own.
    pub fn first_error(&self) -> Option<&str> {
        let error = self
            .problems
            .iter()
            .find(|problem| problem.severity == Severity::Error)?;
        Some(&error.message)
    }
}

/// What later statements get for the name of a `let`, `var` or `param`.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) enum Bound {
    #[default]
    Broken,
    /// Constants and stored relations stand in it as they are, so that both stay visible.
    Value {
        value: Expr,
        epoch: u32,
    },
    /// A function or a database: its text is expanded at each use.
    Expanded {
        epoch: u32,
    },
    Variable(Variable),
}

/// A parameter that the caller supplies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Param {
    pub name: Name,
    /// The type in which the caller gives it.
    pub ty: Type,
    /// Receives the caller's value, or absent.
    pub input: GlobalId,
    pub required: bool,
    pub site: Site,
}

#[salsa::tracked]
pub(crate) fn check_item<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Checked {
    crate::grow(|| Checker::new(db, item.file(db), Some(item)).statement(item))
}

struct Checker<'db> {
    db: &'db Db,
    /// The program's file, whose declarations and database say what is stored.
    file: SourceFile,
    /// The statement being checked. There is none for a stored relation's rules.
    root: Option<Item<'db>>,
    /// The scope of that statement or relation.
    outermost: Option<Scope<'db>>,
    ir: Builder,
    problems: Vec<Problem>,
    /// Whether any part failed, even one whose mistake is reported elsewhere.
    failed: bool,
    /// What is being expanded, outermost first, with the place of each use.
    expanding: Vec<(Expansion, Site)>,
    instances: Vec<Instance<'db>>,
    /// The values of the locals that name arguments and `let`s.
    definitions: foldhash::HashMap<crate::ir::Local, Expr>,
    /// The list that each row's local goes through.
    iterated: foldhash::HashMap<crate::ir::Local, Expr>,
    /// The members' rows of each `on` condition that is being checked.
    joining: Vec<Vec<crate::ir::Local>>,
    /// The shapes of the relations that were needed so far.
    shapes:
        foldhash::HashMap<(Path, crate::types::State), std::rc::Rc<declared::shape::Shape<'db>>>,
    /// The computed attributes that are being checked, innermost last.
    computing: Vec<declared::computed::Computing<'db>>,
    /// The indexes whose key type is being worked out.
    keying: Vec<Path>,
    /// The `fn`s whose results are being probed, since one may give itself.
    probing: Vec<Site>,
    expansions_left: usize,
    /// Above zero where the same text is checked with several types, so warnings could mislead.
    generic_depth: u32,
    /// Whether text is being checked only to find out about a warning, and so must give none itself.
    lints_muted: bool,
    used: Used<'db>,
    steps: Vec<Step>,
    /// The environment after the statement, once that differs.
    environment: Option<Environment>,
    /// Present only when the checker runs for the editor.
    notes: Option<std::rc::Rc<notes::Recorder<'db>>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Expansion {
    /// A view, index, type or key, which must not need itself.
    Declaration(Path, Site),
    Computed,
    Call,
}

/// What the statement refers to.
#[derive(Default)]
struct Used<'db> {
    /// Types and functions, other than those that only another entry uses.
    helpers: Vec<Declared<'db>>,
    entries: Vec<Path>,
    /// Every entry that is read, also on behalf of another, with the state that it is read in.
    read: Vec<(Path, crate::types::State)>,
    /// The `let`s, `var`s and parameters, each with whether only another entry reads it.
    bindings: Vec<(Item<'db>, bool)>,
    written: Vec<ItemKey>,
}

impl<'db> Checker<'db> {
    fn new(db: &'db Db, file: SourceFile, root: Option<Item<'db>>) -> Checker<'db> {
        Checker {
            db,
            file,
            root,
            outermost: None,
            ir: Builder::default(),
            problems: Vec::new(),
            failed: false,
            expanding: Vec::new(),
            instances: Vec::new(),
            shapes: Default::default(),
            computing: Vec::new(),
            keying: Vec::new(),
            probing: Vec::new(),
            iterated: Default::default(),
            joining: Vec::new(),
            definitions: Default::default(),
            expansions_left: EXPANSIONS + root.map_or(0, |item| item.text(db).len()),
            generic_depth: 0,
            lints_muted: false,
            used: Used::default(),
            steps: Vec::new(),
            environment: None,
            notes: None,
        }
    }

    /// Checks text that stands elsewhere on behalf of the use at `site`.
    fn expand<T>(
        &mut self,
        what: Expansion,
        site: Site,
        check: impl FnOnce(&mut Self) -> CheckResult<T>,
    ) -> CheckResult<T> {
        // A computed attribute sees its relation without itself, so no cycle leads through one.
        let since = self
            .expanding
            .iter()
            .rposition(|(other, _)| *other == Expansion::Computed)
            .unwrap_or(0);
        if matches!(what, Expansion::Declaration(..))
            && let Some(start) =
                self.expanding[since..].iter().position(|(other, _)| *other == what)
        {
            return Err(self.cycle(since + start));
        }

        if self.expansions_left == 0 {
            return Err(self.already_reported());
        }

        self.expansions_left -= 1;
        if self.expansions_left == 0 || self.expanding.len() >= EXPANSION_DEPTH {
            self.expansions_left = 0;
            let message = format!(
                "this needs more than {EXPANSIONS} calls and views to be expanded, or \
                 more than {EXPANSION_DEPTH} inside each other"
            );
            let site = self.expanding.first().map_or(site, |(_, outermost)| *outermost);
            let hint = "a function that calls itself must do so with arguments of the same types";
            return Err(self.error(Code::Limit, site, message).hint(hint).done());
        }

        self.expanding.push((what, site));
        let result = crate::grow(|| check(self));
        self.expanding.pop();
        result
    }

    /// Reports a cycle at the same member whichever one it was entered by, so that it is one error.
    fn cycle(&mut self, start: usize) -> Reported {
        let mut members: Vec<(Site, String)> = Vec::new();
        for (what, _) in &self.expanding[start..] {
            if let Expansion::Declaration(path, site) = what {
                members.push((*site, format!("`{path}`")));
            }
        }

        let first = (0..members.len())
            .min_by_key(|&i| (&members[i].1, members[i].0))
            .unwrap_or(0);
        members.rotate_left(first);
        let (site, name) = members[0].clone();
        let through: Vec<&str> = members[1..].iter().map(|(_, name)| name.as_str()).collect();
        let through = if through.is_empty() {
            String::new()
        } else {
            format!(", through {}", through.join(" and "))
        };
        self.error(Code::Cycle, site, format!("{name} is defined in terms of itself{through}"))
            .hint("use `closure`, or a `fn` with a result type, for what repeats")
            .done()
    }

    /// Runs a check for its answer alone, forgetting its errors and what it used.
    fn speculate<T>(&mut self, check: impl FnOnce(&mut Self) -> CheckResult<T>) -> Option<T> {
        let problems = self.problems.len();
        let failed = std::mem::take(&mut self.failed);
        let used = std::mem::take(&mut self.used);
        let steps = self.steps.len();
        let result = self.without_notes(check).ok().filter(|_| !self.failed);
        let exhausted = self
            .problems
            .drain(problems..)
            .find(|problem| problem.code == Code::Limit);
        self.failed = failed || exhausted.is_some();
        self.problems.extend(exhausted);
        self.used = used;
        self.steps.truncate(steps);
        result
    }

    fn site(&self, scope: &Scope<'db>, span: fql_syntax::ast::Span) -> Site {
        scope.item.site(self.db, span)
    }

    /// Lets `body` use the values many times while each is evaluated once.
    fn with_values<const N: usize>(
        &mut self,
        values: [Expr; N],
        body: impl FnOnce(&mut Self, [Expr; N]) -> CheckResult<Expr>,
    ) -> CheckResult<Expr> {
        let mut lets = Vec::new();
        let names = values.map(|value| self.let_bound(value, &mut lets));
        Ok(expression::wrap_in_lets(lets, body(self, names)?))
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

    /// Refuses an expression whose expansion has grown beyond what can be planned.
    fn bounded(&mut self, expr: Expr, site: Site) -> CheckResult<Expr> {
        let allowed = EXPRESSION_SIZE + 16 * self.root.map_or(0, |item| item.text(self.db).len());
        if expr.size as usize > allowed {
            let message = format!("this expands to more than {EXPRESSION_SIZE} operations");
            return Err(self
                .error(Code::Limit, site, message)
                .hint("split it up with `let`")
                .done());
        }

        // Only these read a type from elsewhere, and so can't have made it larger.
        let is_read = matches!(
            expr.op,
            Op::Local(_) | Op::Global(_) | Op::Var(..) | Op::Attr(_) | Op::Stored(_) | Op::Scan(_)
        );
        if !is_read && expr.ty.size_left(TYPE_SIZE, MAX_DEPTH).is_none() {
            let message = format!(
                "this value's type has more than {TYPE_SIZE} attributes, or is nested more than {MAX_DEPTH} levels deep"
            );
            let hint = "keep what repeats in a list or a relation";
            return Err(self.error(Code::Limit, site, message).hint(hint).done());
        }

        Ok(expr)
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

//! The planner: a list of passes from the checker's IR to an equal one that runs faster.
//!
//! No pass changes a result, and none may raise an error that the program would not. A pass that
//! wants to evaluate something fallible earlier than it is written asks [`Planner::may_move`]. If
//! any did, the plan comes with a fallback, which the engine runs when the fast one fails.

mod estimate;
mod explain;
mod groups;
mod indexes;
mod joins;
mod lets;
mod lookups;
mod order;
mod prune;
mod pushdown;
mod reduce;
mod references;
mod share;
mod simplify;
mod summaries;

use std::cell::{Cell, RefCell};
use std::sync::Arc;

pub(crate) use explain::shortened;
pub use explain::{Explanation, Measurement, Node};
use foldhash::HashMap;

use crate::check::check_item;
use crate::ir::{Builder, Expr, Local, Op, Risk, Step};
use crate::source::{Db, Item, SourceFile};
use crate::types::Type;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// As the checker made it.
    pub written: Expr,
    pub fast: Expr,
    /// Where `fast` evaluates something that the program might not, the plan to run if it fails.
    pub fallback: Option<Expr>,
    /// Whether it reads many stored rows, and so runs in vectors rather than value by value.
    pub vectorised: bool,
    /// The `let`s, `var`s and parameters with collections that it reads. A large one has the same effect.
    pub inputs: Vec<Expr>,
    /// Whether it is the value of a `let` that the plan of its one reader contains.
    pub is_inlined: bool,
}

pub(crate) struct Planner<'db> {
    db: &'db Db,
    file: SourceFile,
    item: Option<Item<'db>>,
    ir: Builder,
    uses_indexes: bool,
    bold: Cell<bool>,
    speculated: Cell<bool>,
    /// How many more rewrites `simplify` may make, so that planning stays linear.
    fuel: Cell<usize>,
    /// The expressions that `simplify` has nothing more to do for, by address.
    simple: RefCell<HashMap<usize, Expr>>,
    /// What each row's local goes through, for estimates.
    sources: RefCell<HashMap<Local, Expr>>,
}

type Pass<'db> = fn(&Planner<'db>, &Expr) -> Expr;

impl<'db> Planner<'db> {
    const PASSES: [Pass<'db>; 10] = [
        Planner::inline_lets,
        Planner::simplify,
        Planner::expand_joins,
        Planner::choose_lookups,
        Planner::prune,
        Planner::merge_summaries,
        Planner::follow_references,
        Planner::order_conditions,
        Planner::prune,
        Planner::share,
    ];

    /// A planner for expressions with this many locals, in a statement or a stored entry's rules.
    pub fn new(
        db: &'db Db,
        file: SourceFile,
        item: Option<Item<'db>>,
        locals: u32,
    ) -> Planner<'db> {
        Planner {
            db,
            file,
            item,
            ir: Builder::after(locals),
            uses_indexes: true,
            bold: Cell::new(true),
            speculated: Cell::new(false),
            fuel: Cell::new(0),
            simple: RefCell::default(),
            sources: RefCell::default(),
        }
    }

    /// For the plans that build indexes, which must not read them.
    pub fn without_indexes(self) -> Planner<'db> {
        Planner { uses_indexes: false, ..self }
    }

    pub fn plan(&self, expr: &Expr) -> Plan {
        let fast = self.optimize(expr, true);
        let fallback = self.speculated.get().then(|| self.optimize(expr, false));
        let mut inputs: Vec<Expr> = Vec::new();
        fast.visit(&mut |expr| {
            let is_input = matches!(expr.op, Op::Global(_) | Op::Var(..))
                && expr.ty.contains(&Type::is_collection);
            inputs.extend((is_input && inputs.last() != Some(expr)).then(|| expr.clone()));
        });
        Plan {
            written: expr.clone(),
            vectorised: self.reads_many(&fast),
            inputs,
            fast,
            fallback,
            is_inlined: self.is_inlined(),
        }
    }

    fn optimize(&self, expr: &Expr, bold: bool) -> Expr {
        self.bold.set(bold);
        self.speculated.set(false);
        if expr.args.is_empty() && !matches!(expr.op, Op::Global(_)) {
            return expr.clone();
        }
        self.simple.borrow_mut().clear();
        self.fuel.set(40_000 + 16 * expr.size as usize);
        Self::PASSES.iter().fold(expr.clone(), |expr, pass| pass(self, &expr))
    }

    /// Whether `expr` may be evaluated where the program would not, if its risk is at most `accepted`.
    fn may_move(&self, expr: &Expr, accepted: Risk) -> bool {
        let speculates = expr.risk > Risk::Safe && expr.risk <= accepted && self.bold.get();
        self.speculated.set(self.speculated.get() || speculates);
        expr.risk == Risk::Safe || speculates
    }

    /// `body` with `value` for `local`, evaluated once.
    fn applied(&self, local: Local, value: &Expr, body: &Expr) -> Expr {
        let own = if value.reads(local) { self.ir.fresh() } else { local };
        self.simplify(&Expr::bind(own, value.clone(), self.ir.rename(body, local, own)))
    }
}

/// The local that a step binds to the rows of its first argument.
fn row_of(expr: &Expr) -> Option<Local> {
    let count = expr.args.len();
    match expr.op {
        Op::Let(_)
        | Op::MultiAggregate(_)
        | Op::Closure(..)
        | Op::Join(_)
        | Op::Reduce(_)
        | Op::Recursive(_) => None,
        _ => (1..count).find_map(|position| expr.op.binders(position, count).first().copied()),
    }
}

/// Whether an expression calls the host, or does work on collections other than finding one row.
fn has_subquery(expr: &Expr) -> bool {
    expr.contains(&mut |expr| match &expr.op {
        Op::Lookup(lookup) => lookup.yields == crate::ir::Yields::Rows,
        Op::ForeignKeyMap(_) => false,
        Op::Host(..) => true,
        op => {
            (0..expr.args.len()).any(|position| op.repeats(position, expr.args.len()))
                || matches!(op, Op::Range { .. })
        }
    })
}

#[salsa::tracked]
pub(crate) fn plan_item<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Arc<[Step<Plan>]> {
    let checked = check_item(db, item);
    let planner = Planner::new(db, item.file(db), Some(item), checked.locals);
    checked
        .steps
        .iter()
        .map(|step| step.map(&mut |expr| planner.plan(expr)))
        .collect()
}

//! The planner: a list of passes from the checker's IR to an equal one that runs faster.
//!
//! `Planner::PASSES` is the pipeline, and each pass's module shows what it does to a plan. The
//! examples there are in FQL where it can say them, and name the IR's operations where it can't.
//!
//! No pass changes a result, and none may raise an error that the program would not. The module
//! `speculation` says how a pass can still evaluate something earlier than it is written.

// The passes.
mod access_paths;
mod aggregate_merging;
mod column_pruning;
mod foreign_key_maps;
mod invariant_hoisting;
mod joins;
mod let_inlining;
mod predicate_ordering;
mod simplify;

// What they share.
mod aggregation;
mod cardinality;
mod properties;
mod speculation;

mod explain;

use std::cell::RefCell;
use std::sync::Arc;

pub(crate) use explain::shortened;
pub use explain::{Explanation, Measurement, Node};
use foldhash::HashMap;

use self::simplify::Progress;
use self::speculation::Speculation;
use crate::check::check_item;
use crate::ir::{Builder, Expr, Local, Op, Step, validate};
use crate::source::{Db, Item, SourceFile};
use crate::types::Type;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// As the checker made it.
    pub written: Expr,
    /// The plan to run.
    pub fast: Expr,
    /// The plan to run if `fast` fails, where that one is speculative: it evaluates something that
    /// the program might not.
    pub fallback: Option<Expr>,
    /// Whether it reads many stored rows, and so runs in vectors rather than value by value.
    pub vectorised: bool,
    /// The `let`s, `var`s and parameters with collections that it reads. If one of them turns out
    /// to be large, the plan runs in vectors too.
    pub inputs: Vec<Expr>,
    /// Whether it is the value of a `let` that the plan of its one reader contains.
    pub is_inlined: bool,
}

pub(crate) struct Planner<'db> {
    db: &'db Db,
    file: SourceFile,
    /// The statement being planned. A stored entry's rules have none.
    item: Option<Item<'db>>,
    ir: Builder,
    uses_indexes: bool,
    speculation: Speculation,
    progress: Progress,
    /// The list that each row's local ranges over, and the value of each `Let`, for estimates.
    sources: RefCell<HashMap<Local, Expr>>,
}

type Pass<'db> = fn(&Planner<'db>, &Expr) -> Expr;

impl<'db> Planner<'db> {
    const PASSES: [(&'static str, Pass<'db>); 10] = [
        ("let inlining", Planner::inline_lets),
        // Predicate and limit pushdown, projection merging, aggregate fusion and sort elimination.
        ("simplification", Planner::simplify),
        // Join ordering and semijoin reduction. No `Join` or `Reduce` is left after it.
        ("join planning", Planner::plan_joins),
        // Index selection and decorrelation.
        ("access path selection", Planner::select_access_paths),
        ("column pruning", Planner::prune_columns),
        ("aggregate merging", Planner::merge_aggregates),
        ("foreign key mapping", Planner::map_foreign_keys),
        ("predicate ordering", Planner::order_predicates),
        // Merging and mapping have changed what each scan is read for.
        ("the second column pruning", Planner::prune_columns),
        // It comes last, since the other passes' rules don't look through a `Shared`.
        ("loop-invariant hoisting", Planner::hoist_invariants),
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
            speculation: Speculation::default(),
            progress: Progress::default(),
            sources: RefCell::default(),
        }
    }

    /// For the plans that build indexes, which must not read them.
    pub fn without_indexes(self) -> Planner<'db> {
        Planner { uses_indexes: false, ..self }
    }

    pub fn plan(&self, expr: &Expr) -> Plan {
        debug_validate(expr, "the checker");

        self.speculation.allow();
        let fast = self.optimize(expr);
        let fallback = if self.speculation.has_happened() {
            self.speculation.forbid();
            Some(self.optimize(expr))
        } else {
            None
        };

        Plan {
            written: expr.clone(),
            vectorised: self.reads_many_rows(&fast),
            inputs: collection_inputs(&fast),
            fast,
            fallback,
            is_inlined: self.is_inlined(),
        }
    }

    fn optimize(&self, expr: &Expr) -> Expr {
        // The only leaf that a pass can improve is a `let`, by inlining it.
        if expr.is_leaf() && !matches!(expr.op, Op::Global(_)) {
            return expr.clone();
        }

        self.progress.start(expr);
        let mut plan = expr.clone();
        for (name, pass) in Self::PASSES {
            let rewritten = pass(self, &plan);
            if !rewritten.is(&plan) {
                debug_validate(&rewritten, name);
            }
            plan = rewritten;
        }
        plan
    }
}

/// In a build with debug assertions, stops at a malformed plan and names what made it.
fn debug_validate(plan: &Expr, maker: &str) {
    if cfg!(debug_assertions)
        && let Err(malformed) = validate(plan)
    {
        panic!("{maker} made a malformed plan: {malformed}");
    }
}

/// The `let`s, `var`s and parameters with collections that a plan reads.
fn collection_inputs(plan: &Expr) -> Vec<Expr> {
    let mut inputs: Vec<Expr> = Vec::new();
    plan.visit(&mut |expr| {
        let is_input = matches!(expr.op, Op::Global(_) | Op::Var(..))
            && expr.ty.contains(&Type::is_collection);
        if is_input && inputs.last() != Some(expr) {
            inputs.push(expr.clone());
        }
    });
    inputs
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

//! Predicate ordering: an `and` first tries the conditions that reject most for their cost.
//!
//! ```text
//! before  sales |> filter(like(.note, "%x%") and .amount == 5)
//! after   sales |> filter(.amount == 5 and like(.note, "%x%"))
//! ```

use super::Planner;
use super::properties::has_subquery;
use crate::ir::{Expr, Risk, View};
use crate::scalar::Func;
use crate::types::Type;

/// More conditions than this keep their written order, since ordering them takes quadratic time.
const MOST_CONDITIONS: usize = 64;
/// Every condition is taken to reject at least this share of rows, so that its rank is finite.
const LEAST_REJECTED: f64 = 0.01;

// Roughly the nanoseconds that an operation takes for one row, without its arguments.

/// Arithmetic, a comparison or reading a number: one pass over a vector.
const SIMPLE_COST: f64 = 0.5;
/// A column of strings takes longer to decode than one of numbers.
const STRING_COLUMN_COST: f64 = 2.0;
/// The value is computed once for each target, which leaves each row a read at its key's position.
const FOREIGN_KEY_MAP_COST: f64 = 2.0;
/// A probe of a hash table or of a stored key.
const LOOKUP_COST: f64 = 10.0;
/// A search that goes through the whole string.
const PATTERN_COST: f64 = 20.0;
/// A query that goes through a few rows of its own.
const SUBQUERY_COST: f64 = 40.0;

struct Ranked {
    /// The cost of rejecting one row.
    rank: f64,
    condition: Expr,
}

impl Planner<'_> {
    pub(super) fn order_predicates(&self, expr: &Expr) -> Expr {
        self.record_row_source(expr);

        let expr = expr.map_args(|_, arg| self.order_predicates(arg));
        match expr.view() {
            View::And { conditions } if conditions.len() <= MOST_CONDITIONS => {
                self.ordered_by_rank(conditions)
            }
            _ => expr,
        }
    }

    /// An insertion sort, in which a condition that may rely on those before it stays behind them.
    fn ordered_by_rank(&self, conditions: &[Expr]) -> Expr {
        let mut ordered: Vec<Ranked> = Vec::new();
        for condition in conditions {
            let rejected = (1.0 - self.selectivity(condition)).max(LEAST_REJECTED);
            let rank = cost(condition) / rejected;
            let place = ordered
                .iter()
                .rposition(|earlier| earlier.rank <= rank)
                .map_or(0, |earlier| earlier + 1);

            let ranked = Ranked { rank, condition: condition.clone() };
            if place < ordered.len() && self.speculation.try_move(condition, Risk::Overflow) {
                ordered.insert(place, ranked);
            } else {
                ordered.push(ranked);
            }
        }

        Expr::all(ordered.into_iter().map(|ranked| ranked.condition))
    }
}

/// Roughly the nanoseconds that an expression takes for one row.
fn cost(expr: &Expr) -> f64 {
    // It will be hoisted, and evaluated once for all rows.
    if expr.free.is_empty() {
        return 0.0;
    }

    let own = match expr.view() {
        View::ForeignKeyMap { key, .. } => return FOREIGN_KEY_MAP_COST + cost(key),
        View::Scalar { func: Func::Like | Func::Contains | Func::Matches, .. } => PATTERN_COST,
        View::Attr { .. } if *expr.ty.bare() == Type::String => STRING_COLUMN_COST,
        View::Lookup(_) => LOOKUP_COST,
        View::Aggregate(_)
        | View::Exists { .. }
        | View::Closure { .. }
        | View::Recursive { .. }
            if has_subquery(expr) =>
        {
            SUBQUERY_COST
        }
        View::Local(_) | View::Not { .. } | View::And { .. } | View::Or { .. } => 0.0,
        _ => SIMPLE_COST,
    };
    own + crate::grow(|| expr.args.iter().map(cost).sum::<f64>())
}

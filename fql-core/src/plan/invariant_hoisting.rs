//! Loop-invariant hoisting: what is the same for many rows is evaluated once.
//!
//! ```text
//! before  sales |> filter(.amount > avg(sales, .amount))
//! after   sales |> filter(.amount > Shared(avg(sales, .amount)))
//! ```
//!
//! The expression is marked where it stands rather than moved out of the loop. The engine evaluates
//! it when it is first needed, so it raises no error where the loop wouldn't have reached it.

use foldhash::HashMap;

use super::Planner;
use crate::ir::{Access, Expr, Local, Op, View};
use crate::types::Type;

/// For each local, how many loops are around its binding.
type Levels = HashMap<Local, u32>;

impl Planner<'_> {
    pub(super) fn hoist_invariants(&self, expr: &Expr) -> Expr {
        self.hoist(expr, 0, &mut Levels::default())
    }

    /// `depth` is how many loops are around `expr`.
    fn hoist(&self, expr: &Expr, depth: u32, levels: &mut Levels) -> Expr {
        if !is_worth_sharing(expr) {
            return expr.clone();
        }

        // It changes only as often as the innermost local that it reads.
        let level = expr
            .free
            .as_slice()
            .iter()
            .filter_map(|local| levels.get(local).copied())
            .max()
            .unwrap_or(0);
        if level < depth {
            return self.hoist(expr, level, levels).shared(expr.ty.clone());
        }

        // A name for something that is shared anyway would only hide that from what reads it.
        if let View::Let { local, value, body } = expr.view()
            && depth > 0
            && value.free.is_empty()
        {
            let value = self.hoist(value, depth, levels);
            return self.hoist(&self.ir.substitute(body, local, &value), depth, levels);
        }

        let is_seek = expr.as_lookup().is_some_and(|lookup| *lookup.access != Access::Hash);
        expr.map_args(|position, arg| {
            let binders = expr.binders(position);
            // The keys of a lookup by key or index are never evaluated.
            if is_seek && !binders.is_empty() {
                return arg.clone();
            }

            let depth = depth + u32::from(expr.repeats(position));
            let mut shadowed = Vec::new();
            for &local in binders {
                if let Some(outer) = levels.insert(local, depth) {
                    shadowed.push((local, outer));
                }
            }

            let arg = self.hoist(arg, depth, levels);
            levels.extend(shadowed);
            arg
        })
    }
}

fn is_worth_sharing(expr: &Expr) -> bool {
    match expr.op {
        Op::Shared | Op::Now | Op::Fail(_) => false,
        // A constant list or tuple takes work to turn into vectors.
        Op::Const(_) => !expr.ty.present().is_scalar() && *expr.ty.present() != Type::Nothing,
        _ => !expr.is_trivial(),
    }
}

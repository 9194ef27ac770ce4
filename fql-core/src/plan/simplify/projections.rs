//! Projection merging: a `Map` is merged into the step after it, or put off until after that step,
//! so that it doesn't hide its input from the other rules.
//!
//! ```text
//! before  sales |> map({d: .day, a: .amount}) |> map(.a * 2)
//! after   sales |> map(.amount * 2)
//! ```

use crate::ir::{Expr, Local, LookupView, Op, View, Yields};
use crate::plan::Planner;

/// Projections are merged until they have named this many values, since each rewrite of the merged
/// one goes through them all.
const MOST_MERGED_LETS: usize = 12;

/// Whether there is a row doesn't depend on a step that keeps the number of rows.
pub(super) fn exists_of_source(list: &Expr) -> Option<Expr> {
    match list.op {
        Op::Map(_) | Op::Sort { .. } | Op::Numbered => Some(list.input()?.exists()),
        _ => None,
    }
}

impl Planner<'_> {
    /// Two `Map`s become one. `input`, `row` and `second` are the parts of the later one, `map`.
    pub(super) fn merge_projections(
        &self,
        map: &Expr,
        input: &Expr,
        row: Local,
        second: &Expr,
    ) -> Option<Expr> {
        let View::Map { input: source, row: source_row, value: first } = input.view() else {
            return None;
        };
        if leading_lets(first) >= MOST_MERGED_LETS {
            return None;
        }

        let own = self.unread_by(map, source_row);
        let first = self.ir.rename(first, source_row, own);
        let both = Expr::bind(row, first, second.clone());
        Some(source.map(own, both).retyped(map.ty.clone()))
    }

    /// A `Map` that only picks attributes costs nothing to repeat, so the step after it can read
    /// the original rows. That step is a `Sort`, a `Group`, an `Aggregate` or a `FlatMap`.
    pub(super) fn inline_projection(&self, step: &Expr) -> Option<Expr> {
        let projection = step.input()?;
        let View::Map { input: source, row: source_row, value: picked } = projection.view() else {
            return None;
        };
        let row = step.row_local()?;
        if !picked.is_trivial() || picked.reads(row) || step.reads(source_row) {
            return None;
        }

        // The step's local now ranges over the original rows.
        let picked = self
            .ir
            .substitute(picked, source_row, &Expr::local(row, source.ty.row()));
        let projected = self.ir.fresh();
        let rest = step.after_input().iter().map(|arg| {
            let arg = self.ir.rename(arg, row, projected);
            self.ir.substitute(&arg, projected, &picked)
        });

        // A sort passes its rows on, so they still have to be projected.
        if let Op::Sort { .. } = step.op {
            let sorted = Expr::step(step.op.clone(), source.clone(), rest, source.ty.clone());
            return Some(projection.with_input(sorted));
        }
        Some(step.rebuilt(source.clone(), rest))
    }

    /// Finds a stored row by its key first, and computes its attributes afterwards.
    pub(super) fn look_up_before_projection(&self, lookup: LookupView) -> Option<Expr> {
        let View::Map { input: table, row, value } = lookup.input.view() else {
            return None;
        };
        if lookup.yields == Yields::Rows {
            return None;
        }

        let keys: Vec<Expr> = lookup
            .keys
            .iter()
            .map(|key| self.simplify_let(lookup.row, value, key))
            .collect();
        if keys.len() != table.as_stored()?.key_parts || !table.has_key_prefix(row, &keys) {
            return None;
        }

        let found = table.lookup(row, keys, lookup.wanted.to_vec(), lookup.yields);
        Some(
            self.ir
                .map_present(found, |found| Expr::bind(row, found, value.clone())),
        )
    }
}

fn leading_lets(mut expr: &Expr) -> usize {
    let mut count = 0;
    while let View::Let { body, .. } = expr.view() {
        count += 1;
        expr = body;
    }
    count
}

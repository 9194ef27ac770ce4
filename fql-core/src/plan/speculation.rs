//! The speculative plan and its fallback.
//!
//! A condition may be there to keep bad values from the next one, so moving that one ahead of it
//! can raise an error that the program would not. Yet that hardly ever happens, and most good plans
//! need such moves. So the planner makes them, and notes that it did. It then plans again without
//! them, and the engine runs that fallback if the speculative plan fails.
//!
//! ```text
//! written      sales |> filter(like(.note, "%x%") and .amount * 2 > 9)
//! speculative  sales |> filter(.amount * 2 > 9 and like(.note, "%x%"))
//! fallback     as written, since `.amount * 2` could overflow in a row that `like` rejects
//! ```

use std::cell::Cell;

use crate::ir::{Expr, Risk};

#[derive(Default)]
pub(super) struct Speculation {
    is_allowed: Cell<bool>,
    has_happened: Cell<bool>,
}

impl Speculation {
    /// Starts a plan that may speculate.
    pub fn allow(&self) {
        self.is_allowed.set(true);
        self.has_happened.set(false);
    }

    /// Starts a fallback plan.
    pub fn forbid(&self) {
        self.is_allowed.set(false);
    }

    /// Whether the plan needs a fallback.
    pub fn has_happened(&self) -> bool {
        self.has_happened.get()
    }

    /// Whether `expr` may be evaluated where the program would not evaluate it. `accepted` is the
    /// highest risk that the move is worth.
    pub fn permits(&self, expr: &Expr, accepted: Risk) -> bool {
        expr.risk == Risk::Safe || (self.is_allowed.get() && expr.risk <= accepted)
    }

    /// Notes that the plan evaluates `expr` where the program might not.
    pub fn record(&self, expr: &Expr) {
        if expr.risk > Risk::Safe {
            self.has_happened.set(true);
        }
    }

    /// Records the move of `expr` if it is permitted, and says whether it is.
    #[must_use]
    pub fn try_move(&self, expr: &Expr, accepted: Risk) -> bool {
        let is_permitted = self.permits(expr, accepted);
        if is_permitted {
            self.record(expr);
        }
        is_permitted
    }
}

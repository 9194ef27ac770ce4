//! `sort`, `take` and `skip`. A relation keeps its key through them, but no longer its key order.

use std::rc::Rc;

use super::Call;
use super::input::Rows;
use crate::builtins::Operator;
use crate::check::expression::call::Argument;
use crate::check::expression::function::Function;
use crate::check::{CheckResult, Checker, all};
use crate::ir::{Expr, Op};
use crate::source::Site;

/// An argument of `sort`: `.age` or `desc(.age)`.
struct SortKey<'db> {
    function: Rc<Function<'db>>,
    descending: bool,
    site: Site,
}

impl<'db> Checker<'db> {
    pub(super) fn sort(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 1..=usize::MAX)?;
        let input = self.collection_input(call)?;
        let written = all(call.args[1..].iter().map(|arg| self.sort_argument(arg)))?;
        let rows = self.bind_rows_for(input, written.iter().map(|key| &key.function));

        let mut keys = Vec::new();
        for key in &written {
            // A key with a mistake is left out, so that later steps are still checked.
            if let Ok(value) = self.sort_value(key, &rows) {
                keys.push((value, key.descending));
            }
        }
        // Without keys, it sorts by the entries themselves, ascending.
        if written.is_empty() {
            keys.push((self.canonical(rows.value.clone(), call.site), false));
        }

        Ok(rows.restored(rows.list.sort(rows.local, keys)))
    }

    fn sort_argument(&mut self, arg: &Argument<'db>) -> CheckResult<SortKey<'db>> {
        let function = self.argument_function(arg)?;

        // Look for `desc` in the function, not in the argument: it may have been passed on by a
        // `fn`.
        if let Function::ImplicitLambda(body) = &*function
            && let Some(inner) = self.argument_of(Operator::Desc, body.expr, &body.scope)
        {
            let inner = self.written_argument(None, inner, &body.scope);
            let function = self.argument_function(&inner)?;
            return Ok(SortKey { function, descending: true, site: inner.site });
        }
        Ok(SortKey { function, descending: false, site: arg.site })
    }

    /// What the bound row is sorted by.
    fn sort_value(&mut self, key: &SortKey<'db>, rows: &Rows) -> CheckResult<Expr> {
        let value = self.apply(&key.function, rows, key.site)?;
        let value = self.plain(value, key.site)?;
        self.lint_sort_key(&key.function, &value, rows.local, &rows.value.ty, key.site);
        Ok(self.canonical(value, key.site))
    }

    /// `op` is `Take` or `Skip`.
    pub(super) fn take_or_skip(&mut self, call: &Call<'_, 'db>, op: Op) -> CheckResult<Expr> {
        self.require_arity(call, 2..=2)?;
        let input = self.collection_input(call)?;
        // The result's type doesn't depend on the count, so a mistake there stops nothing.
        let count = self.amount(&call.args[1], 0, call).unwrap_or(Expr::int(0));

        let ty = input.ty.with_non_empty(false);
        Ok(Expr::new(op, vec![input, count], ty))
    }
}

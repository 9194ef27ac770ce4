//! Parameters that the host has bound to tables outside the store.

use std::sync::Arc;

use super::declared::coerce::Coercion;
use super::declared::shape::Shape;
use super::statement::given_type;
use super::{CheckResult, Checker};
use crate::ir::{Expr, Op, Scan};
use crate::types::{Name, Type};

impl<'db> Checker<'db> {
    /// The rows of a source, as a value of the parameter's declared type.
    ///
    /// For a plain list that is the scan alone. Whatever else is declared, such as a key or a
    /// condition, is checked by steps above it, as for rows that a caller gives.
    pub(super) fn scan_source(
        &mut self,
        source: &Name,
        row_count: u64,
        declared: &Shape<'db>,
        to: Coercion,
    ) -> CheckResult<Expr> {
        let given = given_type(declared);
        let row = given.row();
        if !given.is_collection() || !matches!(row, Type::Tuple(_)) {
            let message =
                format!("{} is given a table, so it must be a list of tuples", to.needed_by);
            return Err(self.mismatch(to.site, message).done());
        }

        let scan = Scan { source: source.clone(), row: row.clone(), row_count, columns: None };
        let rows = Expr::new(Op::Scan(Arc::new(scan)), Vec::new(), Type::list(row));
        self.coerce_checked(rows, declared, to)
    }
}

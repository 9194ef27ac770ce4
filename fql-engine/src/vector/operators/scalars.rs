//! The operations that give one value for each row from a few others: branches and calls.

use fql_core::Site;
use fql_core::ir::{Expr, Failure};
use fql_core::scalar::Func;
use fql_core::types::Name;
use fql_core::value::Value;

use crate::error::ExecResult;
use crate::evaluate::{join_strings, raise, vanished};
use crate::vector::Engine;
use crate::vector::data::{Selection, Vector};
use crate::vector::frame::Frame;
use crate::vector::kernels::scalar::Call;

impl Engine<'_> {
    /// Each branch is evaluated for its own rows alone, so it can't fail on the other's.
    pub(super) fn if_else(
        &self,
        condition: &Expr,
        then: &Expr,
        otherwise: &Expr,
        frame: &Frame,
    ) -> ExecResult<Vector> {
        let len = frame.len();
        let then_rows = self.select(condition, frame)?;
        if then_rows.is_empty() {
            return self.value(otherwise, frame);
        }
        if then_rows.len() == len {
            return self.value(then, frame);
        }

        let then_values = self.value(then, &frame.select(then_rows.clone()))?;
        if otherwise.as_const().is_some_and(Value::is_absent) {
            return Vector::scattered(vec![(then_rows, then_values)], len);
        }

        let other_rows = then_rows.complement(len);
        let other_values = self.value(otherwise, &frame.select(other_rows.clone()))?;
        Vector::scattered(vec![(then_rows, then_values), (other_rows, other_values)], len)
    }

    /// An optional value that a condition has shown to be present.
    pub(super) fn narrow(&self, value: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let (rows, values) = self.value(value, frame)?.present()?;
        if rows.len() != frame.len() {
            return Err(vanished());
        }
        Ok(values)
    }

    pub(super) fn call<'c>(
        &'c self,
        expr: &'c Expr,
        func: Func,
        site: Site,
        lenient: bool,
    ) -> Call<'c> {
        Call { func, site, lenient, ty: &expr.ty, limits: self.limits }
    }

    /// The host program is called once for the whole frame.
    pub(super) fn call_host(
        &self,
        expr: &Expr,
        name: &Name,
        arguments: &[Expr],
        site: Site,
        frame: &Frame,
    ) -> ExecResult<Vector> {
        let arguments = self.values(arguments, frame)?;
        let columns = arguments.iter().map(Vector::values).collect::<ExecResult<_>>()?;
        let memory = self.context.memory;
        let results = memory.call_host(name, site, expr, columns, frame.len())?;
        Vector::of_values(&results)
    }

    /// Raises the error of the frame's first row.
    pub(super) fn fail(
        &self,
        failure: &Failure,
        shown: &[Expr],
        frame: &Frame,
    ) -> ExecResult<Vector> {
        let first_row = frame.select(Selection::all(1));
        let vectors = self.values(shown, &first_row)?;
        let values: Vec<Value> = vectors
            .iter()
            .map(|vector| vector.value(0))
            .collect::<ExecResult<_>>()?;
        Err(raise(failure, &values, shown))
    }

    pub(super) fn join_strings(
        &self,
        strings: &Expr,
        separator: &Expr,
        frame: &Frame,
    ) -> ExecResult<Vector> {
        let lists = self.value(strings, frame)?.values()?;
        let separators = self.value(separator, frame)?.values()?;

        let mut joined = Vec::with_capacity(lists.len());
        for (list, separator) in lists.iter().zip(&separators) {
            joined.push(join_strings(list, separator, self.limits)?);
        }
        Vector::of_values(&joined)
    }
}

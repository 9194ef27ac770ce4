//! The vectorised engine: runs any expression for many rows at once, on columns and on all cores.
//!
//! An expression is evaluated in a [`Frame`] of rows and gives a [`Vector`] with a value for each.
//! A statement starts in a frame of one row. A step such as `filter` opens a frame for each batch
//! of its input, so a query inside a lambda runs once for the whole batch, not once for each row.
//!
//! `data` has the vectors, `stored` reads tables as vectors, `kernels` loops over them, and
//! `operators` gives each operation of the IR its meaning.

pub(crate) mod data;
mod frame;
mod kernels;
mod operators;
pub(crate) mod rewrite;
mod stored;

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use fql_core::ir::{Expr, Op};
use fql_core::types::{Name, Path, State, Type};

use self::data::{BATCH, Vector};
use self::frame::Frame;
use self::stored::{SourceTable, StoredTable};
use crate::context::Context;
use crate::error::{ExecError, ExecResult};
use crate::limits::Limits;
use crate::run::Strategy;

struct Engine<'a> {
    context: &'a Context<'a>,
    limits: &'a Limits,
    /// How many rows a batch may have.
    batch: usize,
    tables: Mutex<HashMap<(Path, State), Arc<StoredTable>>>,
    sources: Mutex<HashMap<Name, Arc<SourceTable>>>,
}

/// The expression's value, as a vector of one row.
pub(crate) fn run(context: &Context<'_>, expr: &Expr) -> ExecResult<Vector> {
    Engine::new(context).value(expr, &Frame::root())
}

/// Gives a list's rows in order and in pieces, for as long as `take` returns true.
pub(crate) fn stream(
    context: &Context<'_>,
    list: &Expr,
    take: &mut dyn FnMut(Vector) -> bool,
) -> ExecResult<()> {
    Engine::new(context).in_order(list, take)
}

pub(crate) fn batch_size(strategy: Strategy) -> usize {
    if strategy == Strategy::SmallVectors { 3 } else { BATCH }
}

impl<'a> Engine<'a> {
    fn new(context: &'a Context<'a>) -> Engine<'a> {
        let limits = &context.memory.limits;
        let batch = batch_size(context.memory.strategy);
        Engine { context, limits, batch, tables: Mutex::default(), sources: Mutex::default() }
    }

    /// A table, which all steps share along with what they have read of it.
    fn table(
        &self,
        path: &Path,
        state: State,
        row: impl FnOnce() -> Type,
    ) -> ExecResult<Arc<StoredTable>> {
        let mut tables = self.tables.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = tables.get(&(path.clone(), state)) {
            return Ok(table.clone());
        }
        let table = self.context.table(path, state)?;
        let row = row();
        if table.schema().columns.len() != row.fields().len() {
            return Err(crate::storage::missing(path));
        }
        let table = Arc::new(StoredTable::new(table, row)?);
        Ok(tables.entry((path.clone(), state)).or_insert(table).clone())
    }

    /// The table that an expression names, and its rows.
    fn relation(&self, expr: &Expr, frame: &Frame) -> ExecResult<Arc<(Arc<StoredTable>, Vector)>> {
        let Op::Stored(stored) = &expr.op else {
            return Err(ExecError::internal("a key leads to no table"));
        };
        frame.outermost().memoised(expr, || {
            let table = self.table(&stored.path, stored.state, || expr.ty.row())?;
            let rows = table.rows(stored.columns.as_deref());
            Ok((table, rows))
        })
    }
}

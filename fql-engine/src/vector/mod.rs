//! The vectorised engine: runs any expression for many rows at once, on columns and on all cores.
//!
//! An expression is evaluated in a [`Frame`] of rows and gives a [`Vector`] with a value for each.
//! A statement starts in a frame of one row. A step such as `filter` opens a frame for each batch
//! of its input, so a correlated subquery runs once for the whole batch, not once for each row.
//!
//! | technique | where |
//! |---|---|
//! | selection vectors | `data/selection.rs`, `operators/predicates.rs` |
//! | late materialisation | `data/lazy.rs` |
//! | dictionary encoding | `data/text.rs` |
//! | pipelines, morsels and pipeline breakers | `operators/pipeline` |
//! | hash join, semijoin reduction, index join, bitmap filter | `operators/join` |
//! | hash aggregate | `operators/groups.rs`, `operators/accumulate` |
//! | zone maps | `operators/scans.rs` |
//! | the hash table | `kernels/key_table.rs` |
//! | top-N, normalised sort keys | `operators/limit.rs`, `kernels/sort.rs` |
//!
//! `data` has the vectors, `stored` reads tables as vectors, `kernels` loops over them, and
//! `operators` gives each operation of the IR its meaning.

pub(crate) mod bulk_write;
pub(crate) mod data;
mod frame;
mod kernels;
mod operators;
mod stored;

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use fql_core::ir::Expr;
use fql_core::types::{Name, Path, State, Type};

use self::data::{BATCH, Vector};
use self::frame::Frame;
use self::stored::{SourceTable, StoredTable};
use crate::context::Context;
use crate::error::{ExecError, ExecResult};
use crate::limits::Limits;
use crate::run::Strategy;

/// The batch size with which the tests' small inputs cross many batch boundaries.
const TINY_BATCH: usize = 3;

/// One run of one plan. The operators are its methods.
struct Engine<'a> {
    context: &'a Context<'a>,
    limits: &'a Limits,
    /// How many rows a batch may have.
    batch: usize,
    tables: Mutex<HashMap<(Path, State), Arc<StoredTable>>>,
    sources: Mutex<HashMap<Name, Arc<SourceTable>>>,
}

/// A stored relation, as one leaf of a plan reads it.
struct StoredRelation {
    table: Arc<StoredTable>,
    /// All its rows, with the columns that the leaf reads. None is decoded yet.
    rows: Vector,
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
    Engine::new(context).stream_result(list, take)
}

pub(crate) fn batch_size(strategy: Strategy) -> usize {
    if strategy == Strategy::SmallVectors {
        TINY_BATCH
    } else {
        BATCH
    }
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
        tables.insert((path.clone(), state), table.clone());
        Ok(table)
    }

    /// The relation that an expression names.
    fn relation(&self, expr: &Expr, frame: &Frame) -> ExecResult<Arc<StoredRelation>> {
        let Some(stored) = expr.as_stored() else {
            return Err(ExecError::internal("a key leads to no table"));
        };
        frame.outermost().memoised(expr, || {
            let table = self.table(&stored.path, stored.state, || expr.ty.row())?;
            let rows = table.rows(stored.columns.as_deref());
            Ok(StoredRelation { table, rows })
        })
    }
}

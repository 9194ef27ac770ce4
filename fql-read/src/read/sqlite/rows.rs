//! Reading the rows of a SQLite file's tables, all through its one snapshot.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::thread::JoinHandle;

use fql_core::fault::{Code, Fault};
use fql_source::Error;
use rusqlite::Connection;
use rusqlite::types::ValueRef;
use serde_json::value::RawValue;

use super::Source;
use super::column::Column;
use super::snapshot::{Snapshot, failure};
use crate::read::grid::{Grid, Kind};
use crate::read::input::Input;
use crate::read::table::{Chunk, Piece, Pieces, Rows};
use crate::text::Hex;
use crate::text::nested::kind_of;

const GRIDS_AHEAD: usize = 2;

/// What the tables of one file share.
pub(super) struct Reader {
    /// The one query that has the connection.
    cursor: RefCell<Option<Cursor>>,
    snapshot: Snapshot,
    // Declared last, since it may own the copy that the snapshot reads.
    pub input: Input,
}

/// A query borrows its connection, so it runs on a thread that ends when this is dropped.
struct Cursor {
    source: Arc<Source>,
    /// How many of the source's rows come before the next grid.
    position: usize,
    grids: Receiver<Result<Grid, Fault>>,
    thread: JoinHandle<()>,
}

pub(super) struct SqliteRows {
    pub reader: Rc<Reader>,
    pub source: Arc<Source>,
}

impl Rows for SqliteRows {
    fn pieces(&self) -> Result<Pieces<'_>, Error> {
        let mut position = Some(0);
        Ok(Box::new(std::iter::from_fn(move || {
            let start = position.take()?;
            Some(match self.reader.grid_at(&self.source, start)? {
                Ok(grid) => {
                    let end = start + grid.rows;
                    position = grid.is_full().then_some(end);
                    let done = end as f64 / self.source.rows.max(1) as f64;
                    Piece::ready(done, Ok(Chunk::Cells(grid)))
                }
                Err(fault) => Piece::ready(1.0, Err(fault.into())),
            })
        })))
    }
}

impl Reader {
    pub fn new(snapshot: Snapshot, input: Input) -> Reader {
        Reader { cursor: RefCell::default(), snapshot, input }
    }

    /// The rows from `position` on. A scan that another has interrupted gets a new query.
    fn grid_at(&self, source: &Arc<Source>, position: usize) -> Option<Result<Grid, Fault>> {
        let is_there = |it: &Cursor| Arc::ptr_eq(&it.source, source) && it.position == position;
        let running = self.cursor.take().filter(is_there);
        let mut cursor = running.unwrap_or_else(|| self.start(source, position));

        let Ok(grid) = cursor.grids.recv() else {
            // Rows that end through a panic must not pass for all rows.
            cursor
                .thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            return None;
        };

        match &grid {
            Ok(grid) if grid.is_full() => {
                cursor.position += grid.rows;
                self.cursor.replace(Some(cursor));
            }
            // Waiting for the thread makes sure that the file is closed when the import ends.
            _ => drop(cursor.thread.join()),
        }

        Some(grid)
    }

    fn start(&self, source: &Arc<Source>, position: usize) -> Cursor {
        let (sender, grids) = mpsc::sync_channel(GRIDS_AHEAD);
        let snapshot = self.snapshot.clone();
        let own_source = source.clone();

        let thread = std::thread::spawn(move || {
            let send = |grid| sender.send(Ok(grid)).is_ok();
            let outcome = read(&snapshot.lock(), &own_source, position, send);
            if let Err(fault) = outcome {
                let _ = sender.send(Err(fault));
            }
        });
        Cursor { source: source.clone(), position, grids, thread }
    }
}

/// Sends full grids while `send` takes them, and then one that is not full.
fn read(
    connection: &Connection,
    source: &Source,
    skipped: usize,
    send: impl Fn(Grid) -> bool,
) -> Result<(), Fault> {
    let failed = |error| failure(&source.shown, error);
    let sql = format!("{} LIMIT -1 OFFSET {skipped}", source.select());
    let mut statement = connection.prepare(&sql).map_err(failed)?;
    let mut rows = statement.query([]).map_err(failed)?;

    let kinds: Vec<Kind> = source.columns.iter().map(Column::kind_of_text).collect();
    let empty = || Grid::new(source.shown.clone(), kinds.len());
    let mut grid = empty();
    let mut number = skipped;

    while let Some(row) = rows.next().map_err(failed)? {
        number += 1;
        grid.start_row(number);
        for (at, &kind) in kinds.iter().enumerate() {
            push(&mut grid, row.get_ref(at).map_err(failed)?, kind).ok_or_else(|| {
                let place = format!("{}, row {number}", source.shown);
                let column = &source.columns[at].name;
                let message = format!("{place}, column `{column}`: the text is not valid UTF-8");
                Fault::new(Code::Data, message)
                    .hint("mend it, or import a view that casts the column to a blob")
            })?;
        }

        if grid.is_full() && !send(std::mem::replace(&mut grid, empty())) {
            return Ok(());
        }
    }

    send(grid);
    Ok(())
}

fn push(grid: &mut Grid, value: ValueRef<'_>, kind: Kind) -> Option<()> {
    match value {
        ValueRef::Null => grid.push(Kind::Absent, ""),
        ValueRef::Integer(number) => grid.push(Kind::Number, number),
        ValueRef::Real(number) => grid.push_float(number),
        ValueRef::Blob(bytes) => grid.push(Kind::Text, Hex(bytes)),
        ValueRef::Text(bytes) => {
            let text = str::from_utf8(bytes).ok()?;
            match (kind == Kind::Json).then(|| serde_json::from_str::<&RawValue>(text)) {
                None => grid.push(kind, text),
                Some(Ok(json)) => grid.push(kind_of(json.get()), json),
                Some(Err(_)) => grid.push(Kind::Text, text),
            }
        }
    }
    Some(())
}

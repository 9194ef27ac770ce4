//! One table of a file: what its format says of it, and a way to go through its rows.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashSet;
use fql_core::types::Type;
use fql_engine::Error;

use super::grid::Grid;
use super::parquet::Arrays;
use crate::ahead::map_ahead;
use crate::import::{Context, Event, Stage};

pub(crate) struct Table {
    /// What messages call it.
    pub name: Arc<str>,
    /// Its name among the tables of its file.
    pub own_name: Option<String>,
    pub columns: Vec<Heading>,
    /// The header's one row, if the names come from one.
    pub header: Option<Grid>,
    /// Why the header may be a row of data.
    pub header_doubt: Option<Error>,
    /// Whether columns have only positions.
    pub is_positional: bool,
    pub delimiter: Option<u8>,
    /// What its places count: "line" or "row".
    pub unit: &'static str,
    pub constraints: Constraints,
    pub context: Rc<Context>,
    rows: Box<dyn Rows>,
}

#[derive(Clone)]
pub(crate) struct Heading {
    pub written: String,
    /// Neither empty nor that of another column.
    pub name: String,
    /// The type that the file declares, which its values need not keep to.
    pub declared: Option<Type>,
}

/// Columns are given by their positions.
#[derive(Default)]
pub(crate) struct Constraints {
    pub key: Vec<usize>,
    pub unique: Vec<Vec<usize>>,
    pub foreign: Vec<ForeignKey>,
}

pub(crate) struct ForeignKey {
    pub columns: Vec<usize>,
    /// The own name of a table of the same file.
    pub table: String,
    /// That table's columns, or none for its key.
    pub to: Vec<String>,
}

pub(crate) trait Rows {
    /// All rows, from the first.
    fn pieces(&self) -> Result<Pieces<'_>, Error>;
}

pub(crate) type Pieces<'a> = Box<dyn Iterator<Item = Piece> + 'a>;

/// Work that any thread can do.
pub(crate) struct Piece {
    /// The part of the table up to its end.
    pub done: f64,
    pub work: Box<dyn FnOnce() -> Result<Chunk, Error> + Send>,
}

pub(crate) enum Chunk {
    Cells(Grid),
    Arrays(Arrays),
}

impl Piece {
    pub fn ready(done: f64, chunk: Result<Chunk, Error>) -> Piece {
        Piece { done, work: Box::new(move || chunk) }
    }
}

impl Chunk {
    pub fn rows(&self) -> usize {
        match self {
            Chunk::Cells(grid) => grid.rows,
            Chunk::Arrays(arrays) => arrays.batch.num_rows(),
        }
    }

    /// Its cells, of which those of unwanted columns may be absent.
    pub fn into_grid(self, is_wanted: &dyn Fn(usize) -> bool) -> Grid {
        match self {
            Chunk::Cells(grid) => grid,
            Chunk::Arrays(arrays) => arrays.grid(is_wanted),
        }
    }
}

impl Table {
    pub fn new(
        name: Arc<str>,
        columns: Vec<Heading>,
        context: &Rc<Context>,
        rows: impl Rows + 'static,
    ) -> Table {
        Table {
            name,
            own_name: None,
            columns,
            header: None,
            header_doubt: None,
            is_positional: false,
            delimiter: None,
            unit: "row",
            constraints: Constraints::default(),
            context: context.clone(),
            rows: Box::new(rows),
        }
    }

    /// Goes through the rows in order, working on several chunks at once.
    pub fn scan<T, F>(
        &self,
        stage: Stage,
        work: F,
    ) -> Result<impl Iterator<Item = Result<T, Error>> + use<'_, T, F>, Error>
    where
        T: Send + 'static,
        F: Fn(Chunk) -> Result<T, Error> + Send + Sync + 'static,
    {
        let marks = self.context.options.absent.clone();
        let results = map_ahead(self.rows.pieces()?, move |piece: Piece| {
            let (mut chunk, mut blank_rows) = ((piece.work)()?, 0);
            if let Chunk::Cells(grid) = &mut chunk {
                blank_rows = grid.blank_rows;
                if !marks.is_empty() {
                    grid.remove(&marks);
                }
            }
            Ok((piece.done, chunk.rows(), blank_rows, work(chunk)?))
        });
        let (mut results, mut rows, mut blank_rows) = (results.fuse(), 0, 0);
        Ok(std::iter::from_fn(move || {
            let Some(result) = results.next() else {
                if blank_rows > 0 {
                    let plural = if blank_rows == 1 { "" } else { "s" };
                    self.note(format_args!("left out {blank_rows} empty row{plural}"));
                }
                return None;
            };
            Some(result.map(|(done, count, blank, result)| {
                (rows, blank_rows) = (rows + count, blank_rows + blank);
                self.context.tell(Event::Progress { source: &self.name, stage, rows, done });
                result
            }))
        }))
    }

    pub fn note(&self, note: impl std::fmt::Display) {
        self.context.note(&self.name, note);
    }

    pub fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|column| &*column.name).collect()
    }
}

impl Heading {
    pub fn is_unnamed(&self) -> bool {
        self.written.trim().is_empty() && self.written != self.name
    }
}

/// Gives each column a name of its own. `tidy` says which part of what is written counts.
pub(crate) fn headings(written: Vec<String>, tidy: fn(&str) -> &str) -> Vec<Heading> {
    let wanted: HashSet<String> = written.iter().map(|it| tidy(it).to_owned()).collect();
    let mut taken = HashSet::default();
    let heading = |(position, written): (usize, String)| {
        let own = tidy(&written);
        let base = if own.is_empty() { format!("column{}", position + 1) } else { own.to_owned() };
        let is_free = |name: &str| !taken.contains(name) && (name == own || !wanted.contains(name));
        let name = crate::unused_name(&base, is_free);
        taken.insert(name.clone());
        Heading { written, name, declared: None }
    };
    written.into_iter().enumerate().map(heading).collect()
}

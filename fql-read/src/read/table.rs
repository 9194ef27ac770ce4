//! One table of a file: what its format says of it, and a way to go through its rows.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashSet;
use fql_core::types::Type;
use fql_source::{Error, find_name};

use super::arrays::Arrays;
use super::grid::Grid;
use super::irregular::Tally;
use super::partition::Partition;
use crate::ahead::map_ahead;
use crate::context::{Context, Event, Stage};

pub struct Table {
    /// What messages call it.
    pub name: Arc<str>,
    /// Its name among the tables of its file.
    pub own_name: Option<String>,
    pub(crate) columns: Vec<Heading>,
    /// The header's one row, if the names come from one.
    pub(crate) header: Option<Grid>,
    /// Why the header may be a row of data.
    pub(crate) header_doubt: Option<Error>,
    /// Whether columns have only positions.
    pub(crate) is_positional: bool,
    /// Whether it is a sheet that looks like notes on the others.
    pub is_prose: bool,
    /// Whether its format tells a null from a value that is left out.
    pub(crate) has_nulls: bool,
    pub(crate) delimiter: Option<u8>,
    /// What its places count: "line" or "row".
    pub(crate) unit: &'static str,
    pub(crate) constraints: Constraints,
    /// The row below the header, if it looks like units.
    pub(crate) units: Option<Aside>,
    /// The last rows, if they look like remarks.
    pub(crate) remarks: Option<Aside>,
    pub(crate) partition: Arc<Partition>,
    /// The columns of bytes that are read as text.
    pub(crate) text_columns: RefCell<Vec<usize>>,
    pub context: Rc<Context>,
    rows: Box<dyn Rows>,
}

/// Rows that may be no data. Only the whole table, or its declared relation, can tell.
pub(crate) struct Aside {
    pub grid: Grid,
    /// What notes call them.
    pub description: String,
    /// The option that keeps them, and the one that leaves them out.
    pub keep_with: String,
    pub drop_with: String,
    /// `None` until that is settled.
    pub is_kept: Cell<Option<bool>>,
}

#[derive(Clone)]
pub(crate) struct Heading {
    pub written: String,
    /// Neither empty nor that of another column.
    pub name: String,
    /// The type that the file declares, which its values need not keep to.
    pub declared: Option<Type>,
    /// What the reader changes in its values, as in "bytes are written in hexadecimal".
    pub conversions: Vec<String>,
    pub provenance: Provenance,
    /// Whether it has bytes of any length, which may be text.
    pub has_bytes: bool,
}

/// Where a column's values come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Provenance {
    Rows,
    /// The metadata of pandas.
    Index,
    Partition,
    /// A folder such as `run=3` in the path that the user gave, which need not be a partition.
    GivenPath,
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
            Chunk::Arrays(arrays) => arrays.rows,
        }
    }

    /// Makes the values with these texts absent.
    fn remove(&mut self, marks: &[String]) {
        match self {
            Chunk::Cells(grid) => grid.remove(marks),
            Chunk::Arrays(arrays) => arrays.remove(marks),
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
    pub(crate) fn new(
        name: Arc<str>,
        columns: Vec<Heading>,
        context: &Rc<Context>,
        rows: impl Rows + 'static,
    ) -> Table {
        let partition =
            Partition { source: name.clone(), first_column: columns.len(), values: Vec::new() };
        Table {
            name,
            own_name: None,
            columns,
            header: None,
            header_doubt: None,
            is_positional: false,
            is_prose: false,
            has_nulls: false,
            delimiter: None,
            unit: "row",
            constraints: Constraints::default(),
            units: None,
            remarks: None,
            partition: Arc::new(partition),
            text_columns: RefCell::default(),
            context: context.clone(),
            rows: Box::new(rows),
        }
    }

    /// Goes through the rows in order, working on several chunks at once.
    pub(crate) fn scan<T, F>(
        &self,
        stage: Stage,
        work: F,
    ) -> Result<impl Iterator<Item = Result<T, Error>> + use<'_, T, F>, Error>
    where
        T: Send + 'static,
        F: Fn(Chunk) -> Result<T, Error> + Send + Sync + 'static,
    {
        let kept = |aside: &Option<Aside>, done: f64| {
            let aside = aside.as_ref().filter(|it| it.is_kept.get() == Some(true))?;
            Some(Piece::ready(done, Ok(Chunk::Cells(aside.grid.clone()))))
        };
        let pieces = kept(&self.units, 0.0).into_iter().chain(self.rows.pieces()?);
        let pieces = pieces.chain(kept(&self.remarks, 1.0));

        let marks = self.context.options.absent.clone();
        let text_columns = self.text_columns.borrow().clone();
        let results = map_ahead(pieces, move |piece: Piece| {
            let mut chunk = (piece.work)()?;
            if let Chunk::Arrays(arrays) = &mut chunk {
                for &column in &text_columns {
                    arrays.decode(column);
                }
            }

            if !marks.is_empty() {
                chunk.remove(&marks);
            }

            let tally = match &chunk {
                Chunk::Cells(grid) => Tally::of(grid),
                Chunk::Arrays(_) => Tally::default(),
            };
            Ok((piece.done, chunk.rows(), tally, work(chunk)?))
        });

        let mut results = results.fuse();
        let mut rows = 0;
        let mut total = Tally::default();
        Ok(std::iter::from_fn(move || {
            let Some(result) = results.next() else {
                for note in total.notes(self.unit) {
                    self.note(note);
                }
                return None;
            };
            Some(result.map(|(done, count, tally, result)| {
                rows += count;
                total.merge(tally);
                self.context
                    .tell(Event::Progress { source: &self.name, stage, rows, done });
                result
            }))
        }))
    }

    /// Adds a column for each key of a folder such as `year=2024`, unless the file has that column.
    /// The first `given` keys are from the path that the user gave.
    pub(super) fn add_partition(&mut self, keys: &[(String, Option<String>)], given: usize) {
        let first_column = self.columns.len();
        let mut values = Vec::new();

        for (at, (key, value)) in keys.iter().enumerate() {
            if let Some(own) = find_name(key, &self.names()) {
                let conversion = format!("the files' own values, not the folders' `{key}=`, are");
                self.columns[own].conversions.push(conversion);
                continue;
            }

            self.columns.push(Heading {
                written: key.clone(),
                name: key.clone(),
                declared: None,
                conversions: vec!["the names of partition folders give the values".to_owned()],
                provenance: if at < given {
                    Provenance::GivenPath
                } else {
                    Provenance::Partition
                },
                has_bytes: false,
            });

            values.push(value.clone().filter(|it| !self.context.options.absent.contains(it)));
        }

        self.partition = Arc::new(Partition { source: self.name.clone(), first_column, values });
    }

    /// Keeps or leaves out rows that may be no data, and says so.
    pub(crate) fn settle(&self, aside: &Aside, is_kept: bool) {
        aside.is_kept.set(Some(is_kept));
        let Aside { description, keep_with, drop_with, .. } = aside;
        if is_kept {
            self.note(format_args!("kept what may be {description}; `{drop_with}` leaves it out"));
        } else {
            self.note(format_args!("left out {description}; `{keep_with}` keeps it"));
        }
    }

    pub(crate) fn note(&self, note: impl std::fmt::Display) {
        self.context.note(&self.name, note);
    }

    /// Whether its file declares foreign keys for it.
    pub fn has_foreign_keys(&self) -> bool {
        !self.constraints.foreign.is_empty()
    }

    pub(crate) fn names(&self) -> Vec<&str> {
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
        let base = if own.is_empty() {
            format!("column{}", position + 1)
        } else {
            own.to_owned()
        };

        let is_free = |name: &str| !taken.contains(name) && (name == own || !wanted.contains(name));
        let name = crate::unused_name(&base, is_free);
        taken.insert(name.clone());
        Heading {
            written,
            name,
            declared: None,
            conversions: Vec::new(),
            provenance: Provenance::Rows,
            has_bytes: false,
        }
    };

    written.into_iter().enumerate().map(heading).collect()
}

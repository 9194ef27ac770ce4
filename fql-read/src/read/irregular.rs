//! Rows that are left out or are not read as they are written, and the notes that name them.

use super::grid::{Grid, Origin, count_lines};

/// How many lines a note names.
const NAMED_LINES: usize = 5;

/// What reading one grid came across. Offsets are in its text.
#[derive(Clone, Default)]
pub(crate) struct Irregular {
    /// How many rows without any value were left out.
    pub blank_rows: usize,
    /// Rows that end early, and were filled with absent values.
    pub short_rows: Vec<Uneven>,
    /// Lines that were left out as comments.
    pub comments: Vec<Uneven>,
    /// Rows whose lines would each be a whole row without their quotes.
    pub joined_rows: Vec<usize>,
    /// Fields of TSV whose quotes serve no purpose, and so may be part of the text.
    pub needless_quotes: Vec<usize>,
    /// The label of a last row that may be a total.
    pub total: Option<String>,
}

#[derive(Clone)]
pub(crate) struct Uneven {
    pub start: usize,
    pub end: usize,
    pub fields: usize,
}

/// The same for many grids.
#[derive(Default)]
pub(super) struct Tally {
    blank_rows: usize,
    short_rows: Lines,
    comments: Lines,
    joined_rows: Lines,
    needless_quotes: Lines,
    total: Option<String>,
}

/// The first few of some lines.
#[derive(Default)]
struct Lines {
    count: usize,
    first: Vec<usize>,
}

impl Tally {
    pub fn of(grid: &Grid) -> Tally {
        let found = &grid.irregular;
        Tally {
            blank_rows: found.blank_rows,
            short_rows: Lines::at(grid, found.short_rows.iter().map(|row| row.start)),
            comments: Lines::at(grid, found.comments.iter().map(|row| row.start)),
            joined_rows: Lines::at(grid, found.joined_rows.iter().copied()),
            needless_quotes: Lines::at(grid, found.needless_quotes.iter().copied()),
            total: found.total.clone(),
        }
    }

    pub fn merge(&mut self, later: Tally) {
        self.blank_rows += later.blank_rows;
        self.short_rows.merge(later.short_rows);
        self.comments.merge(later.comments);
        self.joined_rows.merge(later.joined_rows);
        self.needless_quotes.merge(later.needless_quotes);
        self.total = later.total.or(self.total.take());
    }

    pub fn notes(&self, unit: &str) -> Vec<String> {
        const NO_QUOTES: &str = "; `--no-quotes` takes every quote as text";

        let mut notes = Vec::new();
        if self.blank_rows > 0 {
            let plural = if self.blank_rows == 1 { "" } else { "s" };
            notes.push(format!("left out {} empty row{plural}", self.blank_rows));
        }

        for (lines, what, advice) in [
            (&self.short_rows, "the last fields are missing, and so absent, in short rows", ""),
            (&self.comments, "left out comments", ""),
            (&self.joined_rows, "quotes join lines that look like rows of their own", NO_QUOTES),
            (&self.needless_quotes, "the quotes around a field are removed", NO_QUOTES),
        ] {
            if lines.count > 0 {
                notes.push(format!("{what}: {}{advice}", lines.describe(unit)));
            }
        }

        if let Some(label) = &self.total {
            notes.push(format!(
                "kept the last row, {label}, which may be a total; `--footer 1` leaves it out"
            ));
        }
        notes
    }
}

impl Lines {
    fn at(grid: &Grid, offsets: impl ExactSizeIterator<Item = usize>) -> Lines {
        let Origin::Line(first_line) = grid.origin else {
            return Lines::default();
        };
        let line = |offset: usize| first_line + count_lines(&grid.text.as_bytes()[..offset]);
        Lines { count: offsets.len(), first: offsets.take(NAMED_LINES).map(line).collect() }
    }

    fn merge(&mut self, later: Lines) {
        self.count += later.count;
        self.first.extend(later.first);
        self.first.truncate(NAMED_LINES);
    }

    fn describe(&self, unit: &str) -> String {
        let numbers: Vec<String> = self.first.iter().map(usize::to_string).collect();
        let numbers = numbers.join(", ");
        match self.count {
            1 => format!("{unit} {numbers}"),
            ..=NAMED_LINES => format!("{unit}s {numbers}"),
            count => format!("{unit}s {numbers} and {} more", count - NAMED_LINES),
        }
    }
}

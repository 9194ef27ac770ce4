//! Some rows of a table, as cells of text. Every format is read into this.

use std::borrow::Cow;
use std::fmt::{Display, Write};
use std::ops::Range;
use std::sync::Arc;

use fql_core::diagnostic::Location;
use fql_core::fault::Fault;
use fql_source::{Error, error_at};
use memchr::{memchr_iter, memchr2, memrchr2};

use super::encoding::not_utf8;
use super::irregular::Irregular;

/// The most of a line that an error shows from its place on.
const CONTEXT_BYTES: usize = 1000;
/// How many rows a grid gets, where a format leaves the choice.
pub(crate) const GRID_ROWS: usize = 4096;

#[derive(Clone)]
pub(crate) struct Grid {
    pub name: Arc<str>,
    pub text: String,
    /// One row after another.
    pub cells: Vec<Cell>,
    pub width: usize,
    pub rows: usize,
    pub origin: Origin,
    pub irregular: Irregular,
}

#[derive(Clone)]
pub(crate) enum Origin {
    /// The text is the file's own, from this line on.
    Line(usize),
    /// The text was made from typed values. These are the rows' numbers.
    Rows(Vec<usize>),
}

#[derive(Clone, Copy)]
pub(crate) struct Cell {
    pub start: u32,
    pub end: u32,
    pub kind: Kind,
}

/// How a cell is written, and what its format says of its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Absent,
    /// Text that may spell a value of any type.
    Plain,
    /// The same in quotes.
    Quoted,
    /// The same with doubled quotes inside.
    Escaped,
    /// The same with a backslash before each quote or backslash inside.
    Backslashed,
    /// A sheet's text cell. People type numbers into those, but more often codes.
    SheetText,
    /// A whole number as a sheet's format shows it, such as `INV-0123`. Only it has digits.
    Formatted,
    /// Text that its format tells from numbers.
    Text,
    /// The same in JSON's quotes, with its escapes.
    JsonText,
    /// A number with a point and no other marks.
    Number,
    /// The same for a binary number, whose digits after the fifteenth may be noise.
    Float,
    /// A number of seconds.
    Duration,
    /// An object or an array.
    Json,
}

/// A cell that isn't absent, without its quotes.
pub(crate) struct Field<'a> {
    pub text: Cow<'a, str>,
    pub kind: Kind,
}

impl Cell {
    pub fn new(range: Range<usize>, kind: Kind) -> Cell {
        Cell { start: range.start as u32, end: range.end as u32, kind }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn is_blank(self, text: &str) -> bool {
        text[self.range()].trim_ascii().is_empty()
    }

    #[inline(always)]
    pub fn field(self, text: &str) -> Option<Field<'_>> {
        let Range { start, end } = self.range();
        let text = match self.kind {
            Kind::Absent => return None,
            Kind::Quoted => Cow::Borrowed(&text[start + 1..end - 1]),
            Kind::Escaped | Kind::Backslashed | Kind::JsonText => {
                unescape(&text[start..end], self.kind)
            }
            _ => Cow::Borrowed(&text[start..end]),
        };
        Some(Field { text, kind: self.kind })
    }
}

/// Kept out of line, so that [`Cell::field`] is small enough for the loops that type columns.
#[inline(never)]
fn unescape(quoted: &str, kind: Kind) -> Cow<'_, str> {
    let inner = &quoted[1..quoted.len() - 1];
    let quote = &quoted[..1];
    match kind {
        Kind::Escaped if quote == "\"" => inner.replace("\"\"", "\"").into(),
        Kind::Escaped => inner.replace(&quote.repeat(2), quote).into(),
        Kind::Backslashed => without_backslashes(inner, quote).into(),
        // Only half of a surrogate pair fails here, and it then stays as it is written.
        _ if inner.contains('\\') => serde_json::from_str(quoted).map_or(inner.into(), Cow::Owned),
        _ => inner.into(),
    }
}

/// A backslash before any other character is text, as in a Windows path.
fn without_backslashes(mut rest: &str, quote: &str) -> String {
    let mut text = String::with_capacity(rest.len());
    while let Some(first) = rest.chars().next() {
        let after = &rest[first.len_utf8()..];
        let is_escape = match first {
            '\\' => after.starts_with(quote) || after.starts_with('\\'),
            _ => rest.starts_with(quote) && after.starts_with(quote),
        };
        let (kept, later) = if is_escape {
            after.split_at(1)
        } else {
            rest.split_at(first.len_utf8())
        };
        text.push_str(kept);
        rest = later;
    }
    text
}

impl Kind {
    /// Whether the habits of the file's writer decide what it means.
    pub fn is_written(self) -> bool {
        matches!(
            self,
            Kind::Plain | Kind::Quoted | Kind::Escaped | Kind::Backslashed | Kind::SheetText
        )
    }
}

impl Grid {
    /// An empty grid for typed values.
    pub fn new(name: Arc<str>, width: usize) -> Grid {
        let text = String::new();
        let cells = Vec::new();
        let origin = Origin::Rows(Vec::new());
        Grid { name, text, cells, width, rows: 0, origin, irregular: Irregular::default() }
    }

    pub fn start_row(&mut self, number: usize) {
        if let Origin::Rows(numbers) = &mut self.origin {
            numbers.push(number);
        }
        self.rows += 1;
    }

    pub fn push(&mut self, kind: Kind, value: impl Display) {
        let start = self.text.len();
        let _ = write!(self.text, "{value}");
        self.cells.push(Cell::new(start..self.text.len(), kind));
        self.text.push_str(" | ");
    }

    pub fn push_float(&mut self, number: f64) {
        const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
        match number.abs() {
            0.0 => self.push(Kind::Float, 0),
            1e-9..EXACT => self.push(Kind::Float, number),
            _ => self.push(Kind::Float, format_args!("{number:e}")),
        }
    }

    /// Gives a grid of one row this width. Any cells beyond it must be blank.
    pub fn widen_row(&mut self, width: usize) {
        let end = extent(&self.cells).end;
        self.cells.resize(width, Cell::new(end..end, Kind::Absent));
        self.width = width;
    }

    pub fn is_full(&self) -> bool {
        const BYTES: usize = 1 << 20;
        self.rows >= GRID_ROWS || self.text.len() >= BYTES
    }

    pub fn row(&self, row: usize) -> &[Cell] {
        &self.cells[row * self.width..][..self.width]
    }

    /// For the hot loops, into which the iterator of [`Grid::column`] is not inlined.
    #[inline(always)]
    pub fn field(&self, row: usize, column: usize) -> Option<Field<'_>> {
        self.cells[row * self.width + column].field(&self.text)
    }

    pub fn column(&self, column: usize) -> impl ExactSizeIterator<Item = Option<Field<'_>>> {
        (0..self.rows).map(move |row| self.field(row, column))
    }

    /// Makes the cells with these texts absent. Quotes protect one, unless its whole row has them.
    pub fn remove(&mut self, marks: &[String]) {
        for row in self.cells.chunks_exact_mut(self.width.max(1)) {
            let has_plain = row.iter().any(|cell| cell.kind == Kind::Plain);
            for cell in row
                .iter_mut()
                .filter(|cell| !(has_plain && cell.kind == Kind::Quoted))
            {
                if cell
                    .field(&self.text)
                    .is_some_and(|it| marks.iter().any(|mark| *mark == it.text))
                {
                    cell.kind = Kind::Absent;
                }
            }
        }
    }

    pub fn unit(&self) -> &'static str {
        match self.origin {
            Origin::Line(_) => "line",
            Origin::Rows(_) => "row",
        }
    }

    /// The place of a row, or of one of its cells.
    pub fn location(&self, row: usize, column: Option<usize>) -> Location {
        let whole = extent(self.row(row));
        let range = column.map_or(whole.clone(), |column| self.row(row)[column].range());
        match &self.origin {
            Origin::Line(first) => locate(&self.name, self.text.as_bytes(), *first, range),
            Origin::Rows(numbers) => {
                // Each character keeps its length, so that the range stays right.
                let text = self.text[whole.clone()].replace(['\n', '\r'], " ");
                let range = range.start - whole.start..range.end - whole.start;
                locate(&self.name, text.as_bytes(), numbers[row], range)
            }
        }
    }

    /// The number of a cell's line or row.
    pub fn line(&self, row: usize, column: usize) -> usize {
        match &self.origin {
            Origin::Line(first) => {
                first + count_lines(&self.text.as_bytes()[..self.row(row)[column].start as usize])
            }
            Origin::Rows(numbers) => numbers[row],
        }
    }

    pub fn error(&self, fault: Fault, row: usize, column: Option<(usize, &str)>) -> Error {
        let location = self.location(row, column.map(|it| it.0));
        error_at(fault, location, self.unit(), column.map(|it| it.1)).into()
    }
}

/// The place of some cells of one row.
pub(crate) fn extent(cells: &[Cell]) -> Range<usize> {
    let start = cells.iter().map(|cell| cell.start).min().unwrap_or(0);
    start as usize..cells.iter().map(|cell| cell.end).max().unwrap_or(0) as usize
}

/// A stretch of a text file, not yet validated.
pub(crate) struct Block {
    pub name: Arc<str>,
    pub bytes: Vec<u8>,
    pub first_line: usize,
}

impl Block {
    /// A grid of this text, with no cells yet.
    pub fn into_grid(self, width: usize) -> Result<Grid, Error> {
        let Block { name, bytes, first_line } = self;
        match String::from_utf8(bytes) {
            Ok(text) => {
                Ok(Grid { text, origin: Origin::Line(first_line), ..Grid::new(name, width) })
            }
            Err(error) => {
                let bytes = error.as_bytes();
                let at = error.utf8_error().valid_up_to();
                let location = locate(&name, bytes, first_line, at..at + 1);
                Err(error_at(not_utf8(bytes, at), location, "line", None).into())
            }
        }
    }

    pub fn error(&self, fault: Fault, range: Range<usize>) -> Error {
        error_at(fault, locate(&self.name, &self.bytes, self.first_line, range), "line", None)
            .into()
    }
}

impl Grid {
    /// An error in the text of a grid that was made from a [`Block`].
    pub fn text_error(&self, fault: Fault, range: Range<usize>, column: Option<&str>) -> Error {
        let first = if let Origin::Line(first) = self.origin {
            first
        } else {
            1
        };
        error_at(fault, locate(&self.name, self.text.as_bytes(), first, range), "line", column)
            .into()
    }
}

/// LF, CRLF and a lone CR each end one line.
pub(crate) fn count_lines(bytes: &[u8]) -> usize {
    let lone = memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
    memchr_iter(b'\n', bytes).count() + lone.count()
}

/// The place of some bytes, within the line on which they start.
fn locate(name: &Arc<str>, bytes: &[u8], first_line: usize, range: Range<usize>) -> Location {
    let (before, after) = bytes.split_at(range.start.min(bytes.len()));
    let line_start = memrchr2(b'\n', b'\r', before).map_or(0, |at| at + 1);
    let after = &after[..memchr2(b'\n', b'\r', after).unwrap_or(after.len())];
    let after = &after[..after.len().min(CONTEXT_BYTES)];
    let (marked, after) = after.split_at(range.len().min(after.len()));
    let [before, marked, after] =
        [&before[line_start..], marked, after].map(String::from_utf8_lossy);
    Location {
        file: None,
        name: name.clone(),
        range: before.len()..before.len() + marked.len(),
        text: [before, marked, after].concat().into(),
        first_line: first_line + count_lines(&bytes[..line_start]),
    }
}

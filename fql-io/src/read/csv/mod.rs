//! CSV and its relatives.
//!
//! The `csv` crate can't tell `""` from an empty field and accepts a quote that is never closed, so
//! this has a reader of its own. `sniff` finds the dialect and the header in the file's start. Then
//! one thread cuts the file into `blocks` of whole records, and any thread splits one into `records`.

mod blocks;
mod records;
mod sniff;

use std::sync::Arc;

use fql_core::fault::{Code, Fault};
use fql_engine::Error;

use self::blocks::Blocks;
use self::records::Records;
use super::grid::{Block, Cell, Grid, Kind, extent};
use super::input::Input;
use super::layout;
use super::table::{Chunk, Piece, Pieces, Rows, Table};
use crate::text::needs_quotes;

const QUOTE: u8 = b'"';
/// No UTF-8 has this byte.
const NO_QUOTE: u8 = 0xff;

#[derive(Clone, Copy)]
struct Dialect {
    delimiter: u8,
    quote: u8,
    /// Whether spaces around a field only lay the file out.
    is_padded: bool,
}

/// What each record must look like.
struct Shape {
    dialect: Dialect,
    names: Vec<String>,
    /// A record may lack the columns after this many, which have no names.
    least: usize,
    refuses_totals: bool,
    quotes_all: bool,
}

struct Csv {
    input: Input,
    shape: Arc<Shape>,
    /// The offset and the line of the first record after the header.
    start: (u64, usize),
}

pub(super) fn open(input: Input, extension: &str) -> Result<Table, Error> {
    let found = sniff::sniff(&input, extension)?;
    let (name, context) = (input.name.clone(), input.context.clone());
    let named = found.columns.iter().rposition(|column| !column.is_unnamed());
    let shape = Shape {
        dialect: found.dialect,
        names: found.columns.iter().map(|column| column.name.clone()).collect(),
        least: named.map_or(found.columns.len(), |last| last + 1),
        quotes_all: found.header.as_ref().is_some_and(quotes_all),
        refuses_totals: context.options.footer.is_none(),
    };
    let rows = Csv { input, shape: Arc::new(shape), start: found.start };
    let mut table = Table::new(name, found.columns, &context, rows);
    (table.delimiter, table.unit) = (Some(found.dialect.delimiter), "line");
    (table.is_positional, table.header) = (found.header.is_none(), found.header);
    table.header_doubt = found.doubt;
    Ok(table)
}

/// Whether the header has quotes around every name, even one that needs none.
fn quotes_all(header: &Grid) -> bool {
    let mut names = header.cells.iter().filter_map(|cell| cell.field(&header.text));
    names.clone().all(|name| name.kind != Kind::Plain) && names.any(|it| !needs_quotes(&it.text))
}

impl Rows for Csv {
    fn pieces(&self) -> Result<Pieces<'_>, Error> {
        let (text, name) = (self.input.text(self.start.0)?, self.input.name.clone());
        let mut blocks = Blocks::new(name, text, self.start.1, self.shape.dialect);
        let (footer, mut next) = (self.input.context.options.footer.unwrap_or(0), blocks.next());
        Ok(Box::new(std::iter::from_fn(move || {
            let mut block = std::mem::replace(&mut next, blocks.next())?;
            // The last block may be short, and what ends the file must be seen in one piece.
            if let Ok(block) = &mut block
                && blocks.has_ended()
                && let Some(Ok(last)) = next.take_if(|it| it.is_ok())
            {
                block.bytes.extend(last.bytes);
            }
            let (shape, is_last) = (self.shape.clone(), next.is_none());
            let work = move || {
                let mut block = block?;
                if is_last {
                    cut_footer(&mut block.bytes, footer, shape.dialect);
                }
                let grid = shape.split(block)?;
                if is_last && shape.refuses_totals {
                    layout::refuse_totals(&grid)?;
                }
                Ok(Chunk::Cells(grid))
            };
            Some(Piece { done: blocks.done(), work: Box::new(work) })
        })))
    }
}

/// Removes the last lines that have anything in them, and the blank ones around them.
fn cut_footer(bytes: &mut Vec<u8>, mut lines: usize, dialect: Dialect) {
    let is_filling = |byte: &u8| !byte.is_ascii_whitespace() && *byte != dialect.delimiter;
    let is_break = |byte: &u8| matches!(byte, b'\n' | b'\r');
    loop {
        let Some(last) = bytes.iter().rposition(is_filling) else { return bytes.clear() };
        if lines == 0 {
            let end = bytes[last..].iter().position(is_break).map_or(bytes.len(), |at| last + at);
            return bytes.truncate(end);
        }
        bytes.truncate(bytes[..last].iter().rposition(is_break).unwrap_or(0));
        lines -= 1;
    }
}

impl Shape {
    fn split(&self, block: Block) -> Result<Grid, Error> {
        const USUAL_FIELD_BYTES: usize = 6;
        let mut grid = block.into_grid(self.names.len())?;
        let mut records = Records::new(&grid.text, self.dialect);
        let mut cells = Vec::with_capacity(grid.text.len() / USUAL_FIELD_BYTES);
        loop {
            let first = cells.len();
            match records.read(&mut cells) {
                Ok(true) => {}
                Ok(false) => break,
                Err((range, fault)) => {
                    let column = self.names.get(cells.len() - first).map(String::as_str);
                    return Err(grid.text_error(fault, range, column));
                }
            }
            let record = &cells[first..];
            if is_blank(record, &grid.text, self.quotes_all) {
                cells.truncate(first);
                grid.blank_rows += 1;
            } else if record.len() != grid.width {
                if !(self.least..grid.width).contains(&record.len()) {
                    return Err(self.ragged(&grid, record));
                }
                let end = extent(record).end;
                cells.resize(first + grid.width, Cell::new(end..end, Kind::Absent));
            }
        }
        (grid.rows, grid.cells) = (cells.len() / grid.width, cells);
        Ok(grid)
    }

    fn ragged(&self, grid: &Grid, record: &[Cell]) -> Error {
        let (found, wanted) = (record.len(), self.names.len());
        let noun = if found == 1 { "field" } else { "fields" };
        let message = format!("this row has {found} {noun}, but the table has {wanted}");
        let (place, hint) = match self.names.get(found) {
            Some(next) => (
                record,
                format!(
                    "it ends before `{next}`; an absent value is an empty field\n\
                     `--footer N` leaves out lines below the table"
                ),
            ),
            None => (
                &record[wanted..],
                format!(
                    "put quotes around a value that has {:?} in it\n\
                     `--delimiter` and `--header LINE` say how the table is laid out",
                    char::from(self.dialect.delimiter)
                ),
            ),
        };
        grid.text_error(Fault::new(Code::Data, message).hint(hint), extent(place), None)
    }
}

/// A spreadsheet's empty row, which some write as `"",""`. Alone, `""` is a row with empty text.
#[inline]
fn is_blank(record: &[Cell], text: &str, quotes_all: bool) -> bool {
    let is_empty_quote = |cell: &Cell| cell.kind == Kind::Quoted && cell.range().len() == 2;
    record.iter().all(|cell| cell.is_blank(text))
        || (quotes_all && record.len() > 1 && record.iter().all(is_empty_quote))
}

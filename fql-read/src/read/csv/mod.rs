//! CSV and its relatives.
//!
//! The `csv` crate can't tell `""` from an empty field and accepts a quote that is never closed, so
//! this has a reader of its own. `sniff` finds the dialect and the header in the file's start. Then
//! one thread cuts the file into `blocks` of whole records, and any thread splits one into `records`.

mod blocks;
mod records;
mod shape;
mod sniff;

use std::sync::Arc;

use fql_source::Error;

use self::blocks::Blocks;
use self::records::Records;
use self::shape::Shape;
pub(crate) use self::shape::short_row;
use super::grid::{Grid, Kind};
use super::input::Input;
use super::layout;
use super::table::{Chunk, Piece, Pieces, Rows, Table, headings};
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
    /// Whether a quote inside quotes may be written with a backslash.
    has_backslashes: bool,
}

struct Csv {
    input: Input,
    shape: Arc<Shape>,
    /// The offset and the line of the first record after the header.
    start: (u64, usize),
}

pub(super) fn open(input: Input, extension: &str) -> Result<Table, Error> {
    let mut found = sniff::sniff(&input, extension)?;
    let name = input.name.clone();
    let context = input.context.clone();
    let options = &context.options;

    if options.ragged {
        let width = widest_record(&input, found.start, found.dialect)?;
        found.names.resize(width.max(found.names.len()), String::new());
    }

    let columns = headings(found.names, str::trim);
    let named = columns.iter().rposition(|column| !column.is_unnamed());
    let has_quoted_names = |header: &Grid| header.cells.iter().any(|it| it.kind == Kind::Quoted);
    let shape = Shape {
        dialect: found.dialect,
        names: columns.iter().map(|column| column.name.clone()).collect(),
        least: named.map_or(columns.len(), |last| last + 1),
        quotes_all: found.header.as_ref().is_some_and(quotes_all),
        doubts_quotes: found.dialect.delimiter == b'\t'
            && !found.header.as_ref().is_some_and(has_quoted_names),
        is_ragged: options.ragged,
        comment: options.comment,
    };

    if let Some(units) = &mut found.units {
        units.grid.widen_row(columns.len());
    }

    let rows = Csv { input, shape: Arc::new(shape), start: found.start };
    let mut table = Table::new(name, columns, &context, rows);
    table.delimiter = Some(found.dialect.delimiter);
    table.unit = "line";
    table.is_positional = found.header.is_none();
    table.header = found.header;
    table.header_doubt = found.doubt;
    table.units = found.units;
    Ok(table)
}

/// The most fields that a record has. Mistakes are left for the reading that follows.
fn widest_record(input: &Input, start: (u64, usize), dialect: Dialect) -> Result<usize, Error> {
    let mut widest = 0;
    let mut cells = Vec::new();

    for block in Blocks::new(input.name.clone(), input.text(start.0)?, start.1, dialect) {
        let grid = block?.into_grid(0)?;
        let mut records = Records::new(&grid.text, dialect);
        while let Ok(true) = records.read(&mut cells) {
            widest = widest.max(cells.len());
            cells.clear();
        }
        cells.clear();
    }
    Ok(widest)
}

/// Whether the header has quotes around every name, even one that needs none.
fn quotes_all(header: &Grid) -> bool {
    let mut names = header.cells.iter().filter_map(|cell| cell.field(&header.text));
    names.clone().all(|name| name.kind != Kind::Plain) && names.any(|it| !needs_quotes(&it.text))
}

impl Rows for Csv {
    fn pieces(&self) -> Result<Pieces<'_>, Error> {
        let text = self.input.text(self.start.0)?;
        let name = self.input.name.clone();
        let mut blocks = Blocks::new(name, text, self.start.1, self.shape.dialect);
        let footer = self.input.context.options.footer;
        let mut next = blocks.next();
        Ok(Box::new(std::iter::from_fn(move || {
            let mut block = std::mem::replace(&mut next, blocks.next())?;
            // The last block may be short, and what ends the file must be seen in one piece.
            if let Ok(block) = &mut block
                && blocks.has_ended()
                && let Some(Ok(last)) = next.take_if(|it| it.is_ok())
            {
                block.bytes.extend(last.bytes);
            }

            let shape = self.shape.clone();
            let is_last = next.is_none();
            let work = move || {
                let mut block = block?;
                let mut may_be_cut_off = false;
                if is_last {
                    may_be_cut_off =
                        footer.is_none() && !matches!(block.bytes.last(), Some(b'\n' | b'\r'));
                    cut_footer(&mut block.bytes, footer.unwrap_or(0), shape.dialect);
                }

                let mut grid = shape.split(block)?;
                if may_be_cut_off {
                    shape.refuse_cut_off(&grid)?;
                }

                if is_last && footer.is_none() {
                    layout::check_total(&mut grid)?;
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
        let Some(last) = bytes.iter().rposition(is_filling) else {
            return bytes.clear();
        };
        if lines == 0 {
            let end = bytes[last..]
                .iter()
                .position(is_break)
                .map_or(bytes.len(), |at| last + at);
            return bytes.truncate(end);
        }
        bytes.truncate(bytes[..last].iter().rposition(is_break).unwrap_or(0));
        lines -= 1;
    }
}

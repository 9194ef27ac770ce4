//! Making records into rows of the table's width.

use fql_core::fault::{Code, Fault};
use fql_source::Error;

use super::Dialect;
use super::records::{Records, line_end};
use crate::read::grid::{Block, Cell, Grid, Kind, extent};
use crate::read::irregular::{Irregular, Uneven};
use crate::text::needs_quotes;

/// What each record must look like.
pub(super) struct Shape {
    pub dialect: Dialect,
    pub names: Vec<String>,
    /// The columns after this many have no names, and a record that lacks them is not short.
    pub least: usize,
    pub quotes_all: bool,
    /// Whether the file may have no quoting at all, as much TSV hasn't.
    pub doubts_quotes: bool,
    /// Whether the user allows records of any length.
    pub is_ragged: bool,
    /// What the user says that comment lines start with.
    pub comment: Option<u8>,
}

impl Shape {
    pub fn split(&self, block: Block) -> Result<Grid, Error> {
        const USUAL_FIELD_BYTES: usize = 6;

        let mut grid = block.into_grid(self.names.len())?;
        let mut records = Records::new(&grid.text, self.dialect);
        let mut cells = Vec::with_capacity(grid.text.len() / USUAL_FIELD_BYTES);
        let mut irregular = Irregular::default();

        loop {
            let first = cells.len();
            let start = records.at;
            if self.comment.is_some() && grid.text.as_bytes().get(start) == self.comment.as_ref() {
                records.at = line_end(&grid.text, start);
                irregular.comments.push(Uneven { start, end: records.at, fields: 0 });
                continue;
            }

            match records.read(&mut cells) {
                Ok(true) => {}
                Ok(false) => break,
                Err((range, fault)) => {
                    let column = self.names.get(cells.len() - first).map(String::as_str);
                    return Err(grid.text_error(fault, range, column));
                }
            }

            if is_blank(&cells[first..], &grid.text, self.quotes_all) {
                cells.truncate(first);
                irregular.blank_rows += 1;
            } else if cells.len() - first != grid.width {
                self.even_out(&grid, &mut cells, first, &mut irregular)?;
            }
        }

        let has_joined_lines = records.has_joined_lines.get();
        grid.rows = cells.len() / grid.width;
        grid.cells = cells;
        let has_quotes = || memchr::memchr(self.dialect.quote, grid.text.as_bytes()).is_some();
        if has_joined_lines || self.doubts_quotes && has_quotes() {
            self.find_doubtful_quotes(&grid, &mut irregular);
        }

        grid.irregular = irregular;
        Ok(grid)
    }

    /// Gives the record from `first` on the table's width, or removes it if it is a comment.
    #[cold]
    fn even_out(
        &self,
        grid: &Grid,
        cells: &mut Vec<Cell>,
        first: usize,
        irregular: &mut Irregular,
    ) -> Result<(), Error> {
        let record = &cells[first..];
        let place = extent(record);
        let row = Uneven { start: place.start, end: place.end, fields: record.len() };
        let text = &grid.text[place];

        if !self.is_ragged && self.comment.is_none() && (text == "#" || text.starts_with("# ")) {
            irregular.comments.push(row);
            cells.truncate(first);
            return Ok(());
        }

        let surplus = record.get(grid.width..).unwrap_or_default();
        if !surplus.iter().all(|cell| cell.is_blank(&grid.text)) {
            return Err(self.long_row(grid, record));
        }

        let padding = Cell::new(row.end..row.end, Kind::Absent);
        if row.fields < self.least {
            // One field that is no single word is more often a remark, or the rest of a broken line.
            let is_word = text.contains(char::is_alphanumeric)
                && !text.trim().contains(' ')
                && !text.starts_with('#');
            let is_remark = row.fields == 1 && !is_word;
            if is_remark && !self.is_ragged {
                return Err(short_row(grid, &row, &self.names[row.fields], RAGGED));
            }
            irregular.short_rows.push(row);
        }

        cells.resize(first + grid.width, padding);
        Ok(())
    }

    fn long_row(&self, grid: &Grid, record: &[Cell]) -> Error {
        let message =
            format!("this row has {} fields, but the table has {}", record.len(), grid.width);
        let row_names = match record.len() - grid.width {
            1 => "\n`--row-names` takes each row's first field for its name, as R writes it",
            _ => "",
        };
        let hint = format!(
            "put quotes around a value that has {:?} in it\n\
             `--delimiter`, `--quote` and `--header LINE` say how the table is laid out\n\
             `--ragged` gives the extra fields columns of their own{row_names}",
            char::from(self.dialect.delimiter)
        );
        grid.text_error(
            Fault::new(Code::Data, message).hint(hint),
            extent(&record[grid.width..]),
            None,
        )
    }

    /// Fails if the only short row is the last, in a file that ends within a line.
    pub fn refuse_cut_off(&self, last: &Grid) -> Result<(), Error> {
        match &last.irregular.short_rows[..] {
            [row] if row.end == last.text.len() && !self.is_ragged => {
                let advice = format!("the file may have been cut off\n{RAGGED}");
                Err(short_row(last, row, &self.names[row.fields], &advice))
            }
            _ => Ok(()),
        }
    }

    /// Finds quotes that may be text, in a file that was written without quoting.
    fn find_doubtful_quotes(&self, grid: &Grid, irregular: &mut Irregular) {
        let is_whole_row =
            |line: &str| line.split(char::from(self.dialect.delimiter)).count() == grid.width;
        for row in (0..grid.rows).map(|row| grid.row(row)) {
            let place = extent(row);
            let text = &grid.text[place.clone()];
            if grid.width > 1 && text.contains('\n') && text.lines().all(is_whole_row) {
                irregular.joined_rows.push(place.start);
            }

            let is_needless = |cell: &Cell| {
                cell.kind == Kind::Quoted
                    && cell.field(&grid.text).is_some_and(|it| !needs_quotes(&it.text))
            };
            if self.doubts_quotes && row.iter().any(is_needless) {
                irregular.needless_quotes.push(place.start);
            }
        }
    }
}

const RAGGED: &str = "`--ragged` reads it as a row whose last values are absent";

/// The error for a row that ends before the column `missing`.
pub(crate) fn short_row(grid: &Grid, row: &Uneven, missing: &str, advice: &str) -> Error {
    let noun = if row.fields == 1 { "field" } else { "fields" };
    let message = format!("this row has {} {noun}, but the table has {}", row.fields, grid.width);
    let hint = format!(
        "it ends before `{missing}`; {advice}\n\
         `--footer N` leaves out lines below the table, and `--comment` comment lines"
    );
    grid.text_error(Fault::new(Code::Data, message).hint(hint), row.start..row.end, None)
}

/// A spreadsheet's empty row, which some write as `"",""`. Alone, `""` is a row with empty text.
#[inline]
pub(super) fn is_blank(record: &[Cell], text: &str, quotes_all: bool) -> bool {
    let is_empty_quote = |cell: &Cell| cell.kind == Kind::Quoted && cell.range().len() == 2;
    record.iter().all(|cell| cell.is_blank(text))
        || (quotes_all && record.len() > 1 && record.iter().all(is_empty_quote))
}

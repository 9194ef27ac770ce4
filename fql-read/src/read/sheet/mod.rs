//! Workbooks: xlsx, and the older and open formats that the same library reads.

mod cells;
mod number_format;

use std::cell::Cell;
use std::fs::File;
use std::io::BufReader;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use calamine::{Reader, SheetType, SheetVisible, Sheets};
use fql_core::fault::{Code, Fault};
use fql_source::Error;

use self::cells::{Cells, Workbook};
use super::archive::{Zip, rewrite_zip};
use super::grid::Grid;
use super::input::{Input, unreadable};
use super::layout::{self, Head, Row, SAMPLE_ROWS, filled};
use super::table::{Aside, Chunk, Piece, Pieces, Rows, Table, headings};
use crate::context::Context;
use crate::options::Header;
use crate::text::shown;

const XLSB_PART: &str = "xl/workbook.bin";
const ODS_PART: &str = "content.xml";
const XLSX_PART: &str = "[Content_Types].xml";

struct Sheet {
    name: Arc<str>,
    cells: Cells,
    /// The table's rows among those of `cells`.
    rows: Range<usize>,
    checks_total: bool,
}

pub(super) fn is_workbook(zip: &Zip) -> bool {
    [XLSB_PART, ODS_PART, XLSX_PART]
        .iter()
        .any(|part| zip.index_for_name(part).is_some())
}

/// `zip` is the file as an archive, which all workbooks but xls are.
pub(super) fn open(input: &Input, zip: Option<Zip>) -> Result<Vec<Table>, Error> {
    let context = &input.context;
    let allows_uncomputed = context.options.absent.iter().any(|mark| mark == "=");
    let mut workbook = workbook(input, zip)?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<&str> = sheets.iter().map(|sheet| &*sheet.name).collect();
    let chosen = super::chosen(input, &names)?;
    let leave_out = |name: &str, why: &str| {
        context.note(
            &input.name,
            format!("left out the sheet {}, {why}; `--table` names it", shown(name)),
        );
    };

    let mut tables = Vec::new();
    for (at, sheet) in sheets.iter().enumerate() {
        match &chosen {
            Some(chosen) if !chosen.contains(&at) => continue,
            None if sheet.visible != SheetVisible::Visible => {
                leave_out(&sheet.name, "which is hidden");
                continue;
            }
            _ => {}
        }

        let name: Arc<str> = format!("{}, sheet {}", input.name, sheet.name).into();
        let cells = Cells::read(&mut workbook, &sheet.name, &name, allows_uncomputed)?;
        if let Some(mut table) = table(name, cells, context)? {
            table.own_name = Some(sheet.name.clone());
            tables.push(table);
        }
    }

    if chosen.is_none() && !tables.iter().all(is_prose) {
        for table in &mut tables {
            table.is_prose = is_prose(table);
        }
    }

    if tables.is_empty() {
        return Err(Fault::new(Code::Data, format!("{} is empty", input.name)).into());
    }
    Ok(tables)
}

/// The library tells formats by their extensions, which a pipe's copy lacks.
fn workbook(input: &Input, zip: Option<Zip>) -> Result<Workbook, Fault> {
    let failed = |error| unreadable(&input.name, error);
    let mut file = File::open(&input.path).map_err(failed)?;
    let Some(mut zip) = zip else {
        return calamine::Xls::new(BufReader::new(file))
            .map(Sheets::Xls)
            .map_err(|error| {
                unreadable(&input.name, error).hint("save it as xlsx, without a password")
            });
    };

    if zip.validate_header_consistency().is_err() {
        file = tempfile::tempfile().map_err(failed)?;
        rewrite_zip(&mut zip, &file).map_err(failed)?;
    }

    let file = BufReader::new(file);
    let opened = if zip.index_for_name(XLSB_PART).is_some() {
        calamine::Xlsb::new(file)
            .map(Sheets::Xlsb)
            .map_err(calamine::Error::Xlsb)
    } else if zip.index_for_name(ODS_PART).is_some() {
        calamine::Ods::new(file)
            .map(Sheets::Ods)
            .map_err(calamine::Error::Ods)
    } else {
        calamine::Xlsx::new(file)
            .map(Sheets::Xlsx)
            .map_err(calamine::Error::Xlsx)
    };

    opened.map_err(|error| unreadable(&input.name, error))
}

/// One column that starts with a sentence, or is called what such sheets are.
fn is_prose(table: &Table) -> bool {
    const NAMES: [&str; 6] = ["readme", "read me", "about", "info", "instructions", "cover"];
    let is_called_so =
        NAMES.contains(&&*table.own_name.as_deref().unwrap_or_default().to_lowercase());
    matches!(&table.columns[..], [only] if is_called_so || only.name.split_whitespace().count() > 2)
}

fn table(name: Arc<str>, cells: Cells, context: &Rc<Context>) -> Result<Option<Table>, Error> {
    let options = &context.options;
    let height = cells.height();
    let mut sheet = Sheet {
        name: name.clone(),
        cells,
        rows: 0..height,
        checks_total: options.footer.is_none(),
    };

    let from = match options.header {
        Header::At(number) => number.saturating_sub(1),
        _ => 0,
    };
    let Some(from) = (from..height).find(|&at| !sheet.cells.is_blank(at)) else {
        return Ok(None);
    };

    let sample: Vec<Row> = (from..height).take(SAMPLE_ROWS).map(|at| sheet.texts(at)).collect();
    let Some(head) = Head::find(&sample, options) else {
        return Ok(None);
    };

    head.note(&sample, (context, &name), "row", &|at| from + at + 1);

    let units = head.units(&sample, |at| sheet.grid([from + at]));
    sheet.rows.start = height.min(from + head.body);
    let remarks = match options.footer {
        Some(rows) => {
            sheet.cut_footer(rows);
            None
        }
        None => sheet.cut_remarks(filled(&sample[head.names.start])),
    };

    let header = head.names.clone().next_back().map(|at| sheet.grid([from + at]));
    let written = |column: usize| Some(header.as_ref()?.field(0, column)?.text.into_owned());
    let names = head.joined_names(&sample).unwrap_or_else(|| {
        (0..sheet.cells.width())
            .map(|column| written(column).unwrap_or_default())
            .collect()
    });
    let mut columns = headings(names, str::trim);
    for (at, column) in columns.iter_mut().enumerate() {
        column.conversions = sheet.cells.conversions(at, sheet.rows.start);
    }

    let mut table = Table::new(name, columns, context, sheet);
    table.header_doubt = header
        .as_ref()
        .and_then(|it| layout::header_doubt(&sample, &head, it, options));
    table.is_positional = header.is_none();
    table.header = header;
    table.units = units;
    table.remarks = remarks;
    Ok(Some(table))
}

/// A sentence or a footnote, rather than a name such as `New York`.
fn is_remark(row: &Row) -> bool {
    const FEWEST_WORDS: usize = 4;
    const OPENINGS: [&str; 8] =
        ["*", "©", "source", "note", "generated", "exported", "printed", "page "];

    let [text] = row.iter().flatten().collect::<Vec<_>>()[..] else {
        return false;
    };
    let words = text.split_whitespace().count();
    let is_opened = OPENINGS
        .iter()
        .any(|opening| text.to_lowercase().starts_with(opening));
    words >= FEWEST_WORDS || words > 1 && (is_opened || text.contains(": "))
}

impl Sheet {
    fn grid(&self, rows: impl IntoIterator<Item = usize>) -> Grid {
        let mut grid = Grid::new(self.name.clone(), self.cells.width());
        for at in rows {
            self.cells.push_row(&mut grid, at);
        }
        grid
    }

    fn texts(&self, at: usize) -> Row {
        let grid = self.grid([at]);
        let fields = grid.cells.iter().map(|cell| cell.field(&grid.text));
        fields
            .map(|it| it.map(|it| it.text.into_owned()).filter(|it| !it.is_empty()))
            .collect()
    }

    fn filled_rows(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.rows.clone().filter(|&at| !self.cells.is_blank(at))
    }

    fn cut_footer(&mut self, rows: usize) {
        let last = self.filled_rows().nth_back(rows);
        self.rows.end = last.map_or(self.rows.start, |last| last + 1);
    }

    /// Takes off remarks of one cell each that a gap parts from a wide table.
    fn cut_remarks(&mut self, width: usize) -> Option<Aside> {
        let last = self.filled_rows().rfind(|&at| !is_remark(&self.texts(at)))?;
        let remarks: Vec<usize> = self.filled_rows().filter(|&at| at > last).collect();
        if width <= 2 || remarks.first().is_none_or(|&first| first == last + 1) {
            return None;
        }

        self.rows.end = last + 1;
        let texts = remarks.iter().flat_map(|&at| self.texts(at)).flatten();
        let texts: Vec<String> = texts.map(|text| shown(&text)).collect();
        Some(Aside {
            description: format!("the remark {} below the table", texts.join(", ")),
            keep_with: "--footer 0".to_owned(),
            drop_with: format!("--footer {}", remarks.len()),
            grid: self.grid(remarks),
            is_kept: Cell::new(None),
        })
    }
}

impl Rows for Sheet {
    fn pieces(&self) -> Result<Pieces<'_>, Error> {
        let mut rows = self.rows.clone();
        Ok(Box::new(std::iter::from_fn(move || {
            if rows.is_empty() {
                return None;
            }

            let mut grid = self.grid([]);
            while let Some(at) = (!grid.is_full()).then(|| rows.next()).flatten() {
                match self.cells.is_blank(at) {
                    true => grid.irregular.blank_rows += 1,
                    false => self.cells.push_row(&mut grid, at),
                }
            }

            let checked = match rows.is_empty() && self.checks_total {
                true => layout::check_total(&mut grid),
                false => Ok(()),
            };

            let done = rows.start as f64 / self.rows.end as f64;
            Some(Piece::ready(done, checked.map(|()| Chunk::Cells(grid))))
        })))
    }
}

//! Workbooks: xlsx, and the older and open formats that the same library reads.

use std::fs::File;
use std::io::BufReader;
use std::rc::Rc;
use std::sync::Arc;

use calamine::{Data, ExcelDateTime, Range, Reader, SheetType, SheetVisible, Sheets};
use fql_core::fault::{Code, Fault};
use fql_core::value::Value;
use fql_core::value::time::{MICROS_PER_DAY, days_from_civil, midnight};
use fql_engine::Error;

use super::grid::{Grid, Kind};
use super::input::{Input, unreadable};
use super::layout::{self, Row, SAMPLE_ROWS, filled};
use super::table::{Chunk, Piece, Pieces, Rows, Table, headings};
use crate::import::{Context, Header};
use crate::text::shown;

type Workbook = Sheets<BufReader<File>>;

struct Sheet {
    name: Arc<str>,
    cells: Range<Data>,
    /// The table's rows among those of `cells`.
    rows: std::ops::Range<usize>,
    refuses_totals: bool,
}

pub(super) fn open(input: &Input) -> Result<Vec<Table>, Error> {
    let (mut workbook, context) = (workbook(input)?, &input.context);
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
        let cells =
            workbook.worksheet_range(&sheet.name).map_err(|it| unreadable(&input.name, it))?;
        let name: Arc<str> = format!("{}, sheet {}", input.name, sheet.name).into();
        require_results(&mut workbook, &sheet.name, &name, &cells)?;
        if let Some(mut table) = table(name, cells, context)? {
            table.own_name = Some(sheet.name.clone());
            tables.push(table);
        }
    }
    if chosen.is_none() && !tables.iter().all(is_prose) {
        for prose in tables.extract_if(.., |table| is_prose(table)) {
            leave_out(&prose.own_name.unwrap_or_default(), "which has notes rather than a table");
        }
    }
    if tables.is_empty() {
        return Err(Fault::new(Code::Data, format!("{} is empty", input.name)).into());
    }
    Ok(tables)
}

/// The library tells formats by their extensions, which a pipe's copy lacks.
fn workbook(input: &Input) -> Result<Workbook, Fault> {
    let path = &input.path;
    if !input.head.starts_with(b"PK") {
        return calamine::open_workbook(path).map(Sheets::Xls).map_err(
            |error: calamine::XlsError| {
                unreadable(&input.name, error).hint("save it as xlsx, without a password")
            },
        );
    }
    let archive = File::open(path).map_err(Into::into).and_then(zip::ZipArchive::new);
    let archive =
        archive.map_err(|error| unreadable(&input.name, error).hint("it may have been cut off"))?;
    let has = |part: &str| archive.index_for_name(part).is_some();
    let opened = match () {
        () if has("xl/workbook.bin") => {
            calamine::open_workbook(path).map(Sheets::Xlsb).map_err(calamine::Error::Xlsb)
        }
        () if has("content.xml") => {
            calamine::open_workbook(path).map(Sheets::Ods).map_err(calamine::Error::Ods)
        }
        () if has("[Content_Types].xml") => {
            calamine::open_workbook(path).map(Sheets::Xlsx).map_err(calamine::Error::Xlsx)
        }
        () => {
            let fault = Fault::new(Code::Data, format!("{} is a zip archive", input.name));
            return Err(fault.hint("unpack it first"));
        }
    };
    opened.map_err(|error| unreadable(&input.name, error))
}

/// Programs other than spreadsheets save formulas without their results, which would read as absent.
fn require_results(
    workbook: &mut Workbook,
    sheet: &str,
    name: &str,
    cells: &Range<Data>,
) -> Result<(), Fault> {
    let Sheets::Xlsx(_) = workbook else { return Ok(()) };
    let Ok(formulas) = workbook.worksheet_formula(sheet) else { return Ok(()) };
    let (top, left) = formulas.start().unwrap_or_default();
    for (row, column, formula) in formulas.used_cells() {
        let place = (top + row as u32, left + column as u32);
        if cells.get_value(place).is_none_or(|value| *value == Data::Empty) {
            let formula = shown(&format!("={formula}"));
            let message = format!(
                "{name}, row {}: the formula {formula} was saved without its result",
                place.0 + 1
            );
            return Err(
                Fault::new(Code::Data, message).hint("open the file in a spreadsheet, and save it")
            );
        }
    }
    Ok(())
}

/// One column that starts with a sentence, or is called what such sheets are.
fn is_prose(table: &Table) -> bool {
    const NAMES: [&str; 6] = ["readme", "read me", "about", "info", "instructions", "cover"];
    let is_called_so =
        NAMES.contains(&&*table.own_name.as_deref().unwrap_or_default().to_lowercase());
    matches!(&table.columns[..], [only] if is_called_so || only.name.split_whitespace().count() > 2)
}

fn table(
    name: Arc<str>,
    cells: Range<Data>,
    context: &Rc<Context>,
) -> Result<Option<Table>, Error> {
    let (options, top) = (&context.options, cells.start().map_or(0, |start| start.0 as usize));
    let height = cells.height();
    let mut sheet = Sheet {
        name: name.clone(),
        cells,
        rows: 0..height,
        refuses_totals: options.footer.is_none(),
    };
    let from = match options.header {
        Header::At(number) => number.saturating_sub(top + 1).min(height),
        _ => 0,
    };
    let sample: Vec<Row> = (from..height).take(SAMPLE_ROWS).map(|at| sheet.texts(at)).collect();
    let found = match options.header {
        Header::Found => layout::find_header(&sample),
        _ => sample.iter().position(|row| filled(row) > 0),
    };
    let Some(at) = found else { return Ok(None) };
    let has_header = options.header != Header::None;
    let units = layout::units_note(&sample, at).filter(|_| options.header == Header::Found);
    sheet.rows.start = from + at + usize::from(has_header) + usize::from(units.is_some());
    sheet.cut_footer(options.footer, filled(&sample[at]), context);
    for note in
        layout::skipped_note(&sample[..at], "row", top + from + at + 1).into_iter().chain(units)
    {
        context.note(&name, note);
    }
    let mut header = Grid::new(name.clone(), sheet.cells.width());
    sheet.push_row(&mut header, from + at);
    let written = |column: usize| {
        let field = header.row(0)[column].field(&header.text).filter(|_| has_header);
        field.map(|it| it.text.into_owned()).unwrap_or_default()
    };
    let columns = headings((0..header.width).map(written).collect(), str::trim);
    let mut table = Table::new(name, columns, context, sheet);
    if options.header == Header::Found {
        table.header_doubt = layout::header_doubt(&sample, at, &header);
    }
    (table.is_positional, table.header) = (!has_header, has_header.then_some(header));
    Ok(Some(table))
}

impl Sheet {
    fn texts(&self, at: usize) -> Row {
        let mut grid = Grid::new(self.name.clone(), self.cells.width());
        self.push_row(&mut grid, at);
        let fields = grid.cells.iter().map(|cell| cell.field(&grid.text));
        fields.map(|it| it.map(|it| it.text.into_owned()).filter(|it| !it.is_empty())).collect()
    }

    fn is_blank(&self, at: usize) -> bool {
        self.cells[at].iter().all(|cell| *cell == Data::Empty)
    }

    /// Leaves out so many rows, or else remarks of one cell each that a gap parts from a wide table.
    fn cut_footer(&mut self, rows: Option<usize>, width: usize, context: &Context) {
        let mut filled_rows = self.rows.clone().rev().filter(|&at| !self.is_blank(at));
        let last = match rows {
            Some(rows) => filled_rows.nth(rows),
            None => {
                let is_remark = |at: usize| matches!(self.texts(at).iter().flatten().collect::<Vec<_>>()[..], [only] if only.contains(' '));
                let (end, last) =
                    (filled_rows.clone().next(), filled_rows.find(|&at| !is_remark(at)));
                let has_gap = last < end && last.is_some_and(|last| self.is_blank(last + 1));
                if has_gap && width > 2 {
                    let remark = end.and_then(|end| self.texts(end).into_iter().flatten().next());
                    let remark = shown(&remark.unwrap_or_default());
                    context.note(
                        &self.name,
                        format!("left out {remark} below the table; `--footer 0` keeps it"),
                    );
                    last
                } else {
                    end
                }
            }
        };
        self.rows.end = last.map_or(self.rows.start, |last| last + 1);
    }

    fn push_row(&self, grid: &mut Grid, at: usize) {
        grid.start_row(self.cells.start().map_or(0, |start| start.0 as usize) + at + 1);
        for cell in &self.cells[at] {
            match cell {
                Data::Empty => grid.push(Kind::Absent, ""),
                Data::Int(number) => grid.push(Kind::Number, number),
                Data::Float(number) => grid.push_float(*number),
                Data::DateTime(time) => push_time(grid, time),
                Data::Bool(truth) => grid.push(Kind::Plain, truth),
                other => grid.push(Kind::Plain, other),
            }
        }
    }
}

/// A sheet keeps times as fractions of days, good to a millisecond.
fn push_time(grid: &mut Grid, time: &ExcelDateTime) {
    const LAST_DAY: f64 = 2_958_466.0;
    let days = time.as_f64();
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let micros = |days: f64| (days * (MICROS_PER_DAY / 1000) as f64).round() as i64 * 1000;
    match days {
        _ if !(-LAST_DAY..LAST_DAY).contains(&days) => grid.push_float(days),
        _ if time.is_duration() => grid.push(Kind::Duration, Value::Duration(micros(days))),
        0.0..1.0 => grid.push(Kind::Plain, format_args!("{hour:02}:{minute:02}:{second:02}")),
        // LibreOffice and Google Sheets count on below the first day of Excel's calendar.
        ..0.0 => match (year, midnight(days_from_civil(1899, 12, 30)) + micros(days)) {
            (1899, time) if fql_core::value::time::TIMESTAMP_RANGE.contains(&time) => {
                grid.push(
                    Kind::Plain,
                    Value::Timestamp(time).to_string().trim_end_matches("T00:00:00"),
                );
            }
            _ => grid.push_float(days),
        },
        _ if (hour, minute, second, milli) == (0, 0, 0, 0) => {
            grid.push(Kind::Plain, format_args!("{year:04}-{month:02}-{day:02}"));
        }
        _ => grid.push(
            Kind::Plain,
            format_args!(
                "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}"
            ),
        ),
    }
}

impl Rows for Sheet {
    fn pieces(&self) -> Result<Pieces<'_>, Error> {
        let mut rows = self.rows.clone();
        Ok(Box::new(std::iter::from_fn(move || {
            let mut grid = Some(Grid::new(self.name.clone(), self.cells.width()))
                .filter(|_| !rows.is_empty())?;
            while let Some(at) = (!grid.is_full()).then(|| rows.next()).flatten() {
                match self.is_blank(at) {
                    true => grid.blank_rows += 1,
                    false => self.push_row(&mut grid, at),
                }
            }
            let checked = match rows.is_empty() && self.refuses_totals {
                true => layout::refuse_totals(&grid),
                false => Ok(()),
            };
            let done = rows.start as f64 / self.rows.end as f64;
            Some(Piece::ready(done, checked.map(|()| Chunk::Cells(grid))))
        })))
    }
}

//! The cells of one sheet. Only those with a value are held, so a stray one far off costs nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::BufReader;

use calamine::{Data, Dimensions, ExcelDateTime, Reader, Sheets, Xlsx};
use fql_core::fault::{Code, Fault};
use fql_core::value::Value;
use fql_core::value::time::{MICROS_PER_DAY, TIMESTAMP_RANGE, days_from_civil, midnight};

use super::number_format::NumberFormat;
use crate::read::grid::{Grid, Kind};
use crate::read::input::unreadable;
use crate::text::{all_listed, shown};

pub(super) type Workbook = Sheets<BufReader<File>>;

/// LibreOffice's limit, which is 16 times Excel's.
const MOST_ROWS: usize = 1 << 24;
/// Empty columns keep their places, unless there are more than this many side by side.
const WIDEST_GAP: u32 = 32;
/// From here on, a whole number has more digits than a sheet keeps.
const INEXACT: f64 = 1e15;

#[derive(Default)]
pub(super) struct Cells {
    /// From the sheet's first row on, each with its cells' columns in the sheet.
    rows: Vec<Vec<(u32, Data)>>,
    /// The columns of the table, as the sheet numbers them.
    columns: Vec<u32>,
    code_columns: BTreeSet<u32>,
    /// The cells whose formats put other characters among their digits.
    formatted: BTreeSet<(u32, u32)>,
    /// The currencies and units that each column's formats show.
    units: BTreeMap<u32, Vec<String>>,
    long_number_columns: BTreeSet<u32>,
    uncomputed_columns: BTreeSet<u32>,
    merged: Vec<Dimensions>,
}

impl Cells {
    /// `name` is what messages call the sheet.
    pub fn read(
        workbook: &mut Workbook,
        sheet: &str,
        name: &str,
        allows_uncomputed: bool,
    ) -> Result<Cells, Fault> {
        let mut cells = Cells::default();
        if let Sheets::Xlsx(xlsx) = workbook {
            let has_empty_cells = cells.read_xlsx(xlsx, sheet, name)?;
            if has_empty_cells {
                cells.find_uncomputed(xlsx, sheet, name, allows_uncomputed)?;
            }
            cells.merged = xlsx.merge_cells_by_sheet_name(sheet).unwrap_or_default();
        } else {
            let range = workbook.worksheet_range(sheet).map_err(|it| unreadable(name, it))?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                cells.put((top + row as u32, left + column as u32), value.clone(), name)?;
            }
        }

        cells.arrange();
        Ok(cells)
    }

    /// Says whether any cell is written without a value.
    fn read_xlsx(
        &mut self,
        xlsx: &mut Xlsx<BufReader<File>>,
        sheet: &str,
        name: &str,
    ) -> Result<bool, Fault> {
        let failed = |error| unreadable(name, error);
        let mut reader = xlsx.worksheet_cells_reader(sheet).map_err(failed)?;
        let formats = reader.styles().iter().map(|style| style.number_format.as_ref());
        let formats: Vec<Option<NumberFormat>> = formats
            .map(|format| Some(NumberFormat::of(&format?.format_code)))
            .collect();

        let mut has_empty_cells = false;
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(failed)? {
            let place = cell.get_position();
            let value = match (Data::from(cell.get_value().clone()), formats.get(style)) {
                (Data::Empty, _) => {
                    has_empty_cells = true;
                    continue;
                }
                (Data::Float(number), Some(Some(NumberFormat::Code(pattern))))
                    if number.fract() == 0.0 && (0.0..INEXACT).contains(&number) =>
                {
                    let code = pattern.show(number as u64);
                    self.code_columns.insert(place.1);
                    if !code.bytes().all(|byte| byte.is_ascii_digit()) {
                        self.formatted.insert(place);
                    }
                    Data::String(code)
                }
                (Data::Float(number), Some(Some(NumberFormat::Unit(unit)))) => {
                    let units = self.units.entry(place.1).or_default();
                    if !units.contains(unit) {
                        units.push(unit.clone());
                    }
                    Data::Float(number)
                }
                (value, _) => value,
            };

            self.put(place, value, name)?;
        }

        Ok(has_empty_cells)
    }

    fn put(&mut self, (row, column): (u32, u32), value: Data, name: &str) -> Result<(), Fault> {
        let row = row as usize;
        if row >= MOST_ROWS {
            return Err(unreadable(name, format_args!("it has a cell in row {}", row + 1)));
        }
        if matches!(value, Data::Float(number) if number.abs() >= INEXACT) {
            self.long_number_columns.insert(column);
        }

        if self.rows.len() <= row {
            self.rows.resize_with(row + 1, Vec::new);
        }
        self.rows[row].push((column, value));
        Ok(())
    }

    /// Programs other than spreadsheets save formulas without their results.
    fn find_uncomputed(
        &mut self,
        xlsx: &mut Xlsx<BufReader<File>>,
        sheet: &str,
        name: &str,
        is_allowed: bool,
    ) -> Result<(), Fault> {
        let Ok(mut reader) = xlsx.worksheet_cells_reader(sheet) else {
            return Ok(());
        };

        while let Ok(Some(cell)) = reader.next_cell_with_formula() {
            let Some(formula) = cell.formula.filter(|_| cell.value == calamine::DataRef::Empty)
            else {
                continue;
            };

            if !is_allowed {
                let formula = shown(&format!("={formula}"));
                let row = cell.pos.0 + 1;
                let message = format!(
                    "{name}, row {row}: the formula {formula} was saved without its result"
                );
                let hint = "open the file in a spreadsheet, and save it\n\
                            `--absent =` reads such cells as absent";
                return Err(Fault::new(Code::Data, message).hint(hint));
            }

            self.uncomputed_columns.insert(cell.pos.1);
        }

        Ok(())
    }

    fn arrange(&mut self) {
        let mut used = BTreeSet::new();
        for row in &mut self.rows {
            row.sort_by_key(|(column, _)| *column);
            used.extend(row.iter().map(|(column, _)| *column));
        }

        for column in used {
            let last = self.columns.last().filter(|last| column - **last <= WIDEST_GAP);
            self.columns.extend(last.map_or(column, |last| last + 1)..=column);
        }
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn is_blank(&self, row: usize) -> bool {
        self.rows[row].is_empty()
    }

    /// What is changed in the values of one of the table's columns, from this row on.
    pub fn conversions(&self, column: usize, first_row: usize) -> Vec<String> {
        let column = self.columns[column];
        let is_merged = self.merged.iter().any(|range| {
            (first_row..self.height()).contains(&(range.start.0 as usize))
                && (range.start.1..=range.end.1).contains(&column)
        });

        let conversions = [
            (
                self.code_columns.contains(&column),
                "numbers get the signs and zeros that their format shows",
            ),
            (
                self.long_number_columns.contains(&column),
                "digits after the 15th may be rounded, as sheets keep no more,",
            ),
            (self.uncomputed_columns.contains(&column), "formulas without a result are absent"),
            (is_merged, "merged cells have their value in the first, and are otherwise absent"),
        ];
        let applying = conversions.into_iter().filter(|(applies, _)| *applies);
        let units = self.units.get(&column).map(|units| {
            format!("what the formats show beside numbers, {}, is left out", all_listed(units))
        });
        applying.map(|(_, it)| it.to_owned()).chain(units).collect()
    }

    pub fn push_row(&self, grid: &mut Grid, row: usize) {
        grid.start_row(row + 1);
        let cells = &self.rows[row];

        for column in &self.columns {
            let found = cells.binary_search_by_key(column, |(column, _)| *column);
            match found.map_or(&Data::Empty, |at| &cells[at].1) {
                Data::Empty => grid.push(Kind::Absent, ""),
                Data::Int(number) => grid.push(Kind::Number, number),
                Data::Float(number) => grid.push_float(*number),
                Data::DateTime(time) => push_time(grid, time),
                Data::String(text) if self.formatted.contains(&(row as u32, *column)) => {
                    grid.push(Kind::Formatted, text);
                }
                Data::String(text) => grid.push(Kind::SheetText, text),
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
        0.0..1.0 if milli > 0 => {
            grid.push(Kind::Plain, format_args!("{hour:02}:{minute:02}:{second:02}.{milli:03}"));
        }
        0.0..1.0 => grid.push(Kind::Plain, format_args!("{hour:02}:{minute:02}:{second:02}")),
        // LibreOffice and Google Sheets count on below the first day of Excel's calendar.
        ..0.0 => match (year, midnight(days_from_civil(1899, 12, 30)) + micros(days)) {
            (1899, time) if TIMESTAMP_RANGE.contains(&time) => {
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

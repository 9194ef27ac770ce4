//! Finding each column's type and habits from all its values, never from a sample.

pub(crate) mod declaration;
mod evidence;
mod types;

use std::sync::Arc;

use fql_core::types::Type;
use fql_engine::Error;

use self::evidence::{Evidence, MARKS, ORDERS};
use crate::import::{DateOrder, DecimalMark, Stage};
use crate::read::parquet::{type_of, whole_digits};
use crate::read::table::{Chunk, Table};
use crate::text::scalar::Habits;

pub(crate) struct Survey {
    pub rows: usize,
    pub habits: Arc<[Habits]>,
    columns: Vec<Evidence>,
    /// Whether some column surely has decimal points.
    has_points: bool,
}

/// What a column would be declared as.
pub(crate) struct Finding {
    /// `Nothing` where it has no values.
    pub ty: Type,
    /// The most digits before a decimal's point.
    pub whole_digits: usize,
    /// Why it is text, or what is kept in it, where that may surprise.
    pub remark: Option<String>,
}

impl Survey {
    pub fn of(table: &Table) -> Result<Survey, Error> {
        let mut columns: Vec<Evidence> =
            table.columns.iter().map(|_| Evidence::default()).collect();
        let mut rows = 0;
        for found in
            table.scan(Stage::Inspecting, |chunk| Ok((chunk.rows(), evidence_in(&chunk))))?
        {
            let (count, found) = found?;
            columns.iter_mut().zip(found).for_each(|(own, later)| own.merge(later));
            rows += count;
        }
        let is_sure = |side: usize| {
            let shows = |it: &Evidence| {
                it.numbers[side].count == it.values && it.numbers[1 - side].count < it.values
            };
            columns.iter().any(shows)
        };
        let usual = match (is_sure(0), is_sure(1)) {
            (true, false) => Some(DecimalMark::Point),
            (false, true) => Some(DecimalMark::Comma),
            _ => None,
        };
        let habits = columns.iter().map(|column| habits(column, table, usual)).collect();
        Ok(Survey { rows, habits, has_points: is_sure(0), columns })
    }
}

fn evidence_in(chunk: &Chunk) -> Vec<Evidence> {
    match chunk {
        Chunk::Cells(grid) => {
            let of_column = |column: usize| {
                let mut evidence = Evidence::default();
                for (row, field) in grid.column(column).enumerate() {
                    field.inspect(|field| evidence.add(field, &|| grid.line(row, column), 0));
                }
                evidence
            };
            (0..grid.width).map(of_column).collect()
        }
        Chunk::Arrays(arrays) => {
            let given = |array| {
                let mut evidence = Evidence { given: Some(type_of(array)), ..Evidence::default() };
                evidence.numbers.iter_mut().for_each(|it| it.whole_digits = whole_digits(array));
                evidence
            };
            arrays.batch.columns().iter().map(given).collect()
        }
    }
}

/// Of two ways to read a column, the one that fits more values. Where both fit them all, `open`.
fn better<T: Copy>(ways: [T; 2], counts: [usize; 2], values: usize, open: Option<T>) -> Option<T> {
    if counts == [values; 2] { open } else { Some(ways[usize::from(counts[1] > counts[0])]) }
}

/// `usual` is the decimal mark that the file's other columns show.
fn habits(column: &Evidence, table: &Table, usual: Option<DecimalMark>) -> Habits {
    let mut habits = Habits::stated(&table.context.options);
    let open_mark = match (table.delimiter, usual) {
        _ if !column.has_open_point && !column.has_open_comma => Some(DecimalMark::Point),
        // Between commas, a number with a decimal comma needs quotes, and so is the exception.
        (Some(b','), Some(DecimalMark::Comma)) if column.has_open_point => None,
        (_, Some(mark)) => Some(mark),
        (Some(b','), None) => Some(DecimalMark::Point),
        (Some(b';'), None) => None,
        (_, None) => (!column.has_open_comma).then_some(DecimalMark::Point),
    };
    let counts = column.numbers.each_ref().map(|it| it.count);
    habits.decimal = habits.decimal.or(better(MARKS, counts, column.values, open_mark));
    let open_order = column.open_date.0.is_none().then_some(DateOrder::DayFirst);
    let counts = column.dates.each_ref().map(|it| it.count);
    let shown = better(ORDERS, counts, column.values, open_order).filter(|_| counts != [0; 2]);
    habits.dates = habits.dates.or(shown);
    if let [only] = column.numbers_for(&habits).currencies[..] {
        habits.currency = Some(only);
    }
    habits.is_surveyed = true;
    habits
}

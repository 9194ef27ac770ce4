//! A collection as a table. Its first rows set the columns' widths.

use anstyle::Style;
use fql::Output;
use fql::dynamic::{Column, Kind, Value, ValueRef};

use super::cell::{Cell, is_numeric, plain_or_quoted, shorten, width};
use super::grid::{Content, FAINT, Grid, KEY, Look, Measure, STRONG};
use crate::console::counted;
use crate::failure::Outcome;

const MEASURED_ROWS: usize = 10_000;

pub fn print(
    collection: &Output,
    look: Look,
    most_rows: usize,
    write: &mut dyn FnMut(&str) -> Outcome,
) -> Outcome {
    let columns = collection.ty().columns();
    let total = (most_rows < usize::MAX).then(|| collection.row_count()).transpose()?;

    let mut batches = collection.batches();
    let mut first_batches = Vec::new();
    let mut first_rows = 0;
    while first_rows < MEASURED_ROWS.min(most_rows)
        && let Some(batch) = batches.next().transpose()?
    {
        first_rows += batch.items().len();
        first_batches.push(batch);
    }

    let mut cell = Cell::new(look.width);
    let mut grid = Grid::fit(&measure(&columns, &first_batches, most_rows, &mut cell), look);
    let (shown, hidden) = columns.split_at(grid.shown());

    let mut lines = String::new();
    grid.rule(&mut lines, ["┌", "┬", "┐"]);
    for (at, column) in shown.iter().enumerate() {
        let style = if column.is_key() { KEY } else { STRONG };
        grid.cell(&mut lines, at, &mut heading(column), style);
    }
    if first_rows > 0 {
        grid.rule(&mut lines, ["├", "┼", "┤"]);
    }

    let mut batches = first_batches.into_iter().map(Ok).chain(batches);
    let mut count = 0;
    while count < most_rows
        && let Some(batch) = batches.next().transpose()?
    {
        for row in batch.items().take(most_rows - count) {
            count += 1;
            for (at, column) in shown.iter().enumerate() {
                let value = column.of(row);
                cell.set(value, column.ty());
                grid.make_room(at, &cell.text);
                grid.cell(&mut lines, at, &mut cell.text, style_of(value));
            }
            write(&lines)?;
            lines.clear();
        }
    }

    grid.rule(&mut lines, ["└", "┴", "┘"]);
    look.paint(
        &mut lines,
        FAINT,
        &footer(total.unwrap_or(count as u64), count as u64, hidden, look),
    );
    lines.push('\n');
    write(&lines)
}

fn measure(
    columns: &[Column],
    batches: &[Value],
    most_rows: usize,
    cell: &mut Cell,
) -> Vec<Measure> {
    let empty =
        |column| Measure { content: content(column), heading: width(&heading(column)), widest: 0 };
    let mut measures: Vec<Measure> = columns.iter().map(empty).collect();

    for row in batches.iter().flat_map(Value::items).take(most_rows) {
        for (column, measure) in columns.iter().zip(&mut measures) {
            cell.set(column.of(row), column.ty());
            measure.widest = measure.widest.max(width(&cell.text));
        }
    }
    measures
}

fn content(column: &Column) -> Content {
    let kind = column.ty().kind();
    if is_numeric(column.ty()) {
        Content::Number
    } else if kind.is_scalar() && kind != Kind::String {
        Content::Whole
    } else {
        Content::Text
    }
}

fn heading(column: &Column) -> String {
    plain_or_quoted(column.name()).into_owned()
}

pub fn style_of(value: ValueRef<'_>) -> Style {
    if matches!(value, ValueRef::Absent) {
        FAINT.italic()
    } else {
        Style::new()
    }
}

fn footer(rows: u64, shown: u64, hidden: &[Column], look: Look) -> String {
    let mut text = counted(rows, "row");
    if shown < rows {
        text += &format!(", the first {shown} shown (see :rows)");
    }
    if !hidden.is_empty() {
        let names: Vec<String> = hidden.iter().map(heading).collect();
        text +=
            &format!(", {} not shown: {}", counted(names.len() as u64, "column"), names.join(", "));
        shorten(&mut text, look.width.unwrap_or(usize::MAX));
    }
    text
}

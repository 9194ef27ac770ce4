//! A collection as a table. Its first rows set the columns' widths.

use anstyle::Style;
use fql_core::types::Type;
use fql_core::value::Value;
use fql_engine::Column;
use fql_engine::Output;

use super::cell::{Cell, plain_or_quoted, shorten, width};
use super::grid::{Content, FAINT, Grid, KEY, Look, Measure, STRONG};
use crate::console::counted;
use crate::failure::Outcome;

const MEASURED_ROWS: usize = 10_000;

fn content(column: &Column) -> Content {
    match column.ty.bare() {
        Type::Int | Type::Float | Type::Decimal(_) | Type::Duration => Content::Number,
        Type::Bool | Type::Date | Type::Timestamp => Content::Whole,
        _ => Content::Text,
    }
}

fn heading(column: &Column) -> String {
    plain_or_quoted(&column.name).into_owned()
}

pub fn print(
    collection: &Output,
    look: Look,
    most_rows: usize,
    write: &mut dyn FnMut(&str) -> Outcome,
) -> Outcome {
    let columns = Column::all_of(collection.ty().present());
    let total = (most_rows < usize::MAX).then(|| collection.row_count()).transpose()?;
    let mut batches = collection.batches();
    let mut first = Vec::new();
    while first.len() < MEASURED_ROWS.min(most_rows)
        && let Some(rows) = batches.next()
    {
        first.extend(rows?);
    }

    first.truncate(most_rows);
    let mut cell = Cell::new(look.width);
    let mut measures: Vec<Measure> = (columns.iter())
        .map(|it| Measure { content: content(it), heading: width(&heading(it)), widest: 0 })
        .collect();
    for row in &first {
        for (column, measure) in columns.iter().zip(&mut measures) {
            cell.set(column.value(row), &column.ty);
            measure.widest = measure.widest.max(width(&cell.text));
        }
    }

    let mut grid = Grid::fit(&measures, look);
    let (shown, hidden) = columns.split_at(grid.shown());
    let mut lines = String::new();
    grid.rule(&mut lines, ["┌", "┬", "┐"]);
    for (at, column) in shown.iter().enumerate() {
        let style = if column.is_key { KEY } else { STRONG };
        grid.cell(&mut lines, at, &mut heading(column), style);
    }

    if !first.is_empty() {
        grid.rule(&mut lines, ["├", "┼", "┤"]);
    }

    let mut batches = [Ok(first)].into_iter().chain(batches);
    let mut count = 0;
    while count < most_rows
        && let Some(rows) = batches.next()
    {
        for row in rows?.iter().take(most_rows - count) {
            count += 1;
            for (at, column) in shown.iter().enumerate() {
                let value = column.value(row);
                cell.set(value, &column.ty);
                grid.make_room(at, &cell.text);
                grid.cell(&mut lines, at, &mut cell.text, style_of(value));
            }
            write(&lines)?;
            lines.clear();
        }
    }

    grid.rule(&mut lines, ["└", "┴", "┘"]);
    look.paint(&mut lines, FAINT, &footer(total.unwrap_or(count), count, hidden, look));
    lines.push('\n');
    write(&lines)
}

pub fn style_of(value: &Value) -> Style {
    if value.is_absent() {
        FAINT.italic()
    } else {
        Style::new()
    }
}

fn footer(rows: usize, shown: usize, hidden: &[Column], look: Look) -> String {
    let mut text = counted(rows, "row");
    if shown < rows {
        text += &format!(", the first {shown} shown (see :rows)");
    }
    if !hidden.is_empty() {
        let names: Vec<String> = hidden.iter().map(heading).collect();
        text += &format!(", {} not shown: {}", counted(names.len(), "column"), names.join(", "));
        shorten(&mut text, look.width.unwrap_or(usize::MAX));
    }
    text
}

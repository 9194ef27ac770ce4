//! A collection as a table. Its rows are decoded twice, a few at a time: to measure, then to print.

use anstyle::Style;
use fql_core::types::Type;
use fql_core::value::Value;
use fql_engine::Output;

use super::cell::{Cell, VALUE, plain_or_quoted, row_names, shorten, width};
use super::grid::{Content, FAINT, Grid, KEY, Look, Measure, STRONG};
use crate::console::counted;
use crate::failure::Outcome;

const ROWS_AT_ONCE: usize = 2048;

struct Column {
    heading: String,
    /// The field of the row, or `None` for the row itself.
    position: Option<usize>,
    ty: Type,
    is_key: bool,
}

impl Column {
    fn value<'a>(&self, row: &'a Value) -> &'a Value {
        self.position.map_or(row, |position| &row.fields()[position])
    }

    fn content(&self) -> Content {
        match self.ty.bare() {
            Type::Int | Type::Float | Type::Decimal(_) | Type::Duration => Content::Number,
            Type::Bool | Type::Date | Type::Timestamp => Content::Whole,
            _ => Content::Text,
        }
    }
}

/// The key parts come first.
fn columns(collection: &Type) -> Vec<Column> {
    let (row, names) = (collection.row(), row_names(collection));
    if names.is_empty() || row.is_optional() {
        return vec![Column { heading: VALUE.to_owned(), position: None, ty: row, is_key: false }];
    }
    let key = collection.as_relation().map_or(&[][..], |relation| &relation.key);
    let rest = (0..names.len()).filter(|position| !key.contains(position));
    let column = |position: usize| Column {
        heading: plain_or_quoted(&names[position]).into_owned(),
        position: Some(position),
        ty: row.fields()[position].ty.clone(),
        is_key: key.contains(&position),
    };
    key.iter().copied().chain(rest).map(column).collect()
}

pub fn print(collection: &Output, look: Look, write: &mut dyn FnMut(&str) -> Outcome) -> Outcome {
    let (columns, count) = (columns(collection.ty().present()), collection.row_count()?);
    let batches = || {
        let starts = (0..count).step_by(ROWS_AT_ONCE);
        starts.map(|start| collection.rows(start..count.min(start + ROWS_AT_ONCE)))
    };
    let mut cell = Cell::new(look.width);
    let mut measures: Vec<Measure> = (columns.iter())
        .map(|it| Measure { content: it.content(), heading: width(&it.heading), widest: 0 })
        .collect();
    for rows in batches() {
        for row in &rows? {
            for (column, measure) in columns.iter().zip(&mut measures) {
                cell.set(column.value(row), &column.ty);
                measure.widest = measure.widest.max(width(&cell.text));
            }
        }
    }

    let grid = Grid::fit(&measures, look);
    let (shown, hidden) = columns.split_at(grid.shown());
    let mut lines = String::new();
    grid.rule(&mut lines, ["┌", "┬", "┐"]);
    for (at, column) in shown.iter().enumerate() {
        let style = if column.is_key { KEY } else { STRONG };
        grid.cell(&mut lines, at, &mut column.heading.clone(), style);
    }
    if count > 0 {
        grid.rule(&mut lines, ["├", "┼", "┤"]);
    }
    for rows in batches() {
        for row in &rows? {
            for (at, column) in shown.iter().enumerate() {
                let value = column.value(row);
                cell.set(value, &column.ty);
                grid.cell(&mut lines, at, &mut cell.text, style_of(value));
            }
            write(&lines)?;
            lines.clear();
        }
    }
    grid.rule(&mut lines, ["└", "┴", "┘"]);
    look.paint(&mut lines, FAINT, &footer(count, hidden, look));
    lines.push('\n');
    write(&lines)
}

pub fn style_of(value: &Value) -> Style {
    if value.is_absent() { FAINT.italic() } else { Style::new() }
}

fn footer(rows: usize, hidden: &[Column], look: Look) -> String {
    let mut text = counted(rows, "row");
    if !hidden.is_empty() {
        let names: Vec<&str> = hidden.iter().map(|column| &*column.heading).collect();
        text += &format!(", {} not shown: {}", counted(names.len(), "column"), names.join(", "));
        shorten(&mut text, look.width.unwrap_or(usize::MAX));
    }
    text
}

//! How a table's chunks become batches for its relation.

use std::sync::Arc;

use fql_core::fault::{Code, Fault};
use fql_core::types::Type;
use fql_core::value::Value;
use fql_source::import::Batch;
use fql_source::{Column, Error};

use crate::read::csv::short_row;
use crate::read::grid::Grid;
use crate::read::partition::Partition;
use crate::read::table::{Aside, Chunk};
use crate::text::scalar::{Habits, Seen};
use crate::text::{column, shown};

pub(super) struct Plan {
    pub columns: Vec<(String, Use)>,
    pub attributes: usize,
    pub habits: Arc<[Habits]>,
    pub partition: Arc<Partition>,
    /// The columns whose attributes can't do without a value.
    pub required: Vec<usize>,
    /// The columns whose attributes get their default for an absent value, as they can't hold one.
    pub defaulted: Vec<usize>,
    /// Whether the relation was there before the import.
    pub is_declared: bool,
}

pub(super) enum Use {
    Attribute(usize, Type),
    /// For this reason, which a note gives before its name.
    Ignored(&'static str),
    /// It has neither a name nor an attribute, and so must have no values.
    Blank,
}

impl Plan {
    /// Whether these rows have a value of the right type for all that needs one.
    pub fn accepts(&self, aside: &Aside, marks: &[String]) -> bool {
        let mut grid = aside.grid.clone();
        grid.remove(marks);
        let is_complete = self
            .required
            .iter()
            .all(|&at| grid.column(at).all(|field| field.is_some()));
        is_complete && self.batch(Chunk::Cells(grid)).is_ok()
    }

    /// Fails for a row that ends too early for the relation, or a comment that might be one of its rows.
    fn check_uneven(&self, grid: &Grid) -> Result<(), Error> {
        let missing = |fields: usize| self.required.iter().find(|&&at| at >= fields);
        for row in &grid.irregular.short_rows {
            if let Some(&at) = missing(row.fields) {
                let advice = "only optional and defaulted attributes may be left out";
                return Err(short_row(grid, row, &self.columns[at].0, advice));
            }
        }

        let starts_with_text = matches!(self.columns.first(), Some((_, Use::Attribute(_, ty))) if *ty.bare() == Type::String);
        let mut guessed = grid
            .irregular
            .comments
            .iter()
            .filter(|row| (1..grid.width).contains(&row.fields));
        match guessed.find(|row| starts_with_text && missing(row.fields).is_none()) {
            Some(row) if self.is_declared => {
                let fault = Fault::new(Code::Data, "this line may be a comment or a short row")
                    .hint("give `--comment '#'` to leave it out, or `--ragged` to import it");
                Err(grid.text_error(fault, row.start..row.end, None))
            }
            _ => Ok(()),
        }
    }

    pub fn batch(&self, chunk: Chunk) -> Result<Batch, Error> {
        let batch = self.typed(chunk)?;

        for &at in &self.defaulted {
            let Use::Attribute(attribute, _) = self.columns[at].1 else {
                continue;
            };
            let has_absent = match &batch.columns[attribute] {
                Some(Column::Array(array)) => array.null_count() > 0,
                Some(Column::Nested(values)) => values.iter().any(|it| matches!(it, Value::Absent)),
                None => false,
            };
            self.habits[at].see(Seen::Default, has_absent);
        }
        Ok(batch)
    }

    fn typed(&self, chunk: Chunk) -> Result<Batch, Error> {
        let mut batch =
            Batch { rows: chunk.rows(), columns: (0..self.attributes).map(|_| None).collect() };
        let mut is_left: Vec<bool> = self
            .columns
            .iter()
            .map(|it| !matches!(it.1, Use::Ignored(_)))
            .collect();

        for (at, (name, used)) in self.columns.iter().enumerate().skip(self.partition.first_column)
        {
            is_left[at] = false;
            if let Use::Attribute(attribute, ty) = used {
                let grid = self.partition.grid(at, batch.rows);
                let column = column::parse(&grid, 0, ty, &self.habits[at]);
                let column =
                    column.map_err(|(row, fault)| grid.error(fault, row, Some((0, name))))?;
                batch.columns[*attribute] = Some(column);
            }
        }

        if let Chunk::Cells(grid) = &chunk {
            self.check_uneven(grid)?;
        }

        if let Chunk::Arrays(arrays) = &chunk {
            for (at, (_, used)) in self.columns.iter().enumerate() {
                if let Use::Attribute(attribute, ty) = used
                    && is_left[at]
                    && let Some(array) = arrays.direct(at, ty)
                {
                    (batch.columns[*attribute], is_left[at]) = (Some(Column::Array(array)), false);
                }
            }
        }

        if !is_left.contains(&true) {
            return Ok(batch);
        }

        let grid = chunk.into_grid(&|at| is_left[at]);
        let mut mistakes = Vec::new();
        for (at, (_, used)) in self.columns.iter().enumerate().filter(|(at, _)| is_left[*at]) {
            let read = match used {
                Use::Attribute(attribute, ty) => column::parse(&grid, at, ty, &self.habits[at])
                    .map(|it| batch.columns[*attribute] = Some(it)),
                _ => require_blank(&grid, at),
            };
            mistakes.extend(read.err().map(|(row, fault)| (row, at, fault)));
        }

        match mistakes.into_iter().min_by_key(|(row, ..)| *row) {
            Some((row, at, fault)) => Err(grid.error(fault, row, Some((at, &self.columns[at].0)))),
            None => Ok(batch),
        }
    }
}

fn require_blank(grid: &Grid, column: usize) -> Result<(), (usize, Fault)> {
    let mut fields = grid
        .column(column)
        .enumerate()
        .filter_map(|(row, field)| Some((row, field?)));
    let Some((row, field)) = fields.find(|(_, field)| !field.text.trim().is_empty()) else {
        return Ok(());
    };
    let fault =
        Fault::new(Code::Data, format!("{} is in a column that has no name", shown(&field.text)));
    Err((row, fault.hint("name it in the header; `--ignore-unknown` leaves such columns out")))
}

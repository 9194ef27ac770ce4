//! Finding each column's type and habits from all its values in all files, never from a sample.

pub(crate) mod declaration;
mod evidence;
pub(crate) mod habits;
mod names;
mod numbers;
mod types;

use fql_source::{Error, find_name};

use self::evidence::{Evidence, Place};
use crate::context::Stage;
use crate::feed::Feed;
use crate::read::arrays::{loses_as_float, type_of, whole_digits};
use crate::read::grid::Grid;
use crate::read::table::{Chunk, Heading, Table};

/// What the values of one table show.
pub(crate) struct Survey {
    pub rows: usize,
    columns: Vec<Evidence>,
}

/// One table's part of a column that several may have.
#[derive(Clone, Copy)]
struct Part<'a> {
    /// The position of the feed in its group.
    number: usize,
    feed: &'a Feed,
    survey: &'a Survey,
    column: usize,
}

impl Survey {
    pub fn of(table: &Table) -> Result<Survey, Error> {
        let mut survey =
            Survey { rows: 0, columns: vec![Evidence::default(); table.columns.len()] };
        for found in table.scan(Stage::Inspecting, |chunk| Ok(Survey::of_chunk(&chunk)))? {
            survey.merge(found?);
        }

        // A declared relation has settled these by now.
        if let Some(units) = table.units.as_ref().filter(|it| it.is_kept.get().is_none()) {
            // Above a column that is text anyway, a word such as `m` may be a value like the others.
            let mut columns = survey.columns.iter().zip(&units.grid.cells);
            let is_kept = columns
                .any(|(column, unit)| !unit.is_blank(&units.grid.text) && column.has_words());
            table.settle(units, is_kept);
            if is_kept {
                return Survey::of(table);
            }
        }

        if let Some(remarks) = table.remarks.as_ref().filter(|it| it.is_kept.get().is_none()) {
            table.settle(remarks, false);
        }

        for column in
            (table.partition.first_column..table.columns.len()).filter(|_| survey.rows > 0)
        {
            let mut evidence = Survey::of_grid(&table.partition.grid(column, 1)).columns.remove(0);
            evidence.is_constant = true;
            survey.columns[column] = evidence;
        }

        Ok(survey)
    }

    fn of_chunk(chunk: &Chunk) -> Survey {
        let arrays = match chunk {
            Chunk::Cells(grid) => return Survey::of_grid(grid),
            Chunk::Arrays(arrays) => arrays,
        };
        let given = |array| {
            let mut evidence = Evidence { given: Some(type_of(array)), ..Evidence::default() };
            let digits = whole_digits(array);
            let loses_digits = loses_as_float(array);
            for numbers in &mut evidence.numbers {
                numbers.whole_digits = digits;
                numbers.loses_as_float = loses_digits;
            }
            evidence
        };
        Survey { rows: arrays.rows, columns: arrays.columns.iter().map(given).collect() }
    }

    fn of_grid(grid: &Grid) -> Survey {
        let of_column = |column: usize| {
            let mut evidence = Evidence::default();
            for (row, field) in grid.column(column).enumerate() {
                let place = || Place {
                    source: grid.name.clone(),
                    unit: grid.unit(),
                    number: grid.line(row, column),
                };
                if let Some(field) = field {
                    evidence.add(&field, &place, 0);
                }
            }
            evidence
        };
        Survey { rows: grid.rows, columns: (0..grid.width).map(of_column).collect() }
    }

    fn merge(&mut self, later: Survey) {
        self.rows += later.rows;
        for (own, later) in self.columns.iter_mut().zip(later.columns) {
            own.merge(later);
        }
    }
}

impl<'a> Part<'a> {
    fn heading(self) -> &'a Heading {
        &self.feed.table.columns[self.column]
    }

    fn evidence(self) -> &'a Evidence {
        &self.survey.columns[self.column]
    }

    /// Whether it has neither a name nor anything in it.
    fn is_blank(self) -> bool {
        let evidence = self.evidence();
        self.heading().is_unnamed()
            && evidence.values == 0
            && evidence.mark.0.is_none()
            && evidence.given.is_none()
    }
}

/// The columns of one relation's tables, matched by name, each with its parts.
fn shared_columns(feeds: &[Feed]) -> Result<Vec<Vec<Part<'_>>>, Error> {
    let mut columns: Vec<Vec<Part<'_>>> = Vec::new();
    for (number, feed) in feeds.iter().enumerate() {
        let survey = feed.survey()?;
        let earlier: Vec<&str> = columns.iter().map(|parts| &*parts[0].heading().name).collect();

        for (column, heading) in feed.table.columns.iter().enumerate() {
            let part = Part { number, feed, survey, column };
            match find_name(&heading.name, &earlier) {
                Some(at) => columns[at].push(part),
                None => columns.push(vec![part]),
            }
        }
    }
    Ok(columns)
}

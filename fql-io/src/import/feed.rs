//! A table as a source of typed rows for one relation.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use fql_core::diagnostic::Location;
use fql_core::fault::{Code, Fault};
use fql_core::types::Type;
use fql_engine::Error;
use fql_engine::import::{Batch, Batches, Column, Source, Target, listed};

use super::{Mode, Stage};
use crate::infer::Survey;
use crate::read::grid::Grid;
use crate::read::table::{Chunk, Table};
use crate::text::scalar::{Habits, Seen};
use crate::text::{column, shown};

pub(crate) struct Feed {
    pub table: Table,
    /// The number of its file.
    pub file: usize,
    survey: OnceCell<Survey>,
    /// Those of the last reading.
    habits: RefCell<Arc<[Habits]>>,
}

/// How chunks become batches.
struct Plan {
    columns: Vec<(String, Use)>,
    attributes: usize,
    habits: Arc<[Habits]>,
}

enum Use {
    Attribute(usize, Type),
    Ignored,
    /// It has neither a name nor an attribute, and so must have no values.
    Blank,
}

impl Feed {
    pub fn new(table: Table, file: usize) -> Feed {
        let habits = table.columns.iter().map(|_| Habits::stated(&table.context.options)).collect();
        Feed { table, file, survey: OnceCell::new(), habits: RefCell::new(habits) }
    }

    /// Goes through all the rows, the first time that it is asked for.
    pub fn survey(&self) -> Result<&Survey, Error> {
        if let Some(survey) = self.survey.get() {
            return Ok(survey);
        }
        let survey = Survey::of(&self.table)?;
        self.habits.replace(survey.habits.clone());
        Ok(self.survey.get_or_init(|| survey))
    }

    /// Whether reading stopped at a value that only the rest of its column can explain.
    pub fn needs_survey(&self) -> bool {
        self.survey.get().is_none()
            && self.habits.borrow().iter().any(|it| it.saw(Seen::NeedOfSurvey))
    }

    /// Tells what was made of values that weren't plain.
    pub fn note_readings(&self) {
        for (seen, what) in [
            (Seen::AbsentMark, "marks such as NA are absent"),
            (Seen::DecimalComma, "numbers have a decimal comma"),
            (Seen::ThousandsComma, "commas part thousands"),
            (Seen::LedgerSign, "brackets or a last minus make a number negative"),
            (Seen::Currency, "the currency symbol is left out"),
            (Seen::Offset, "times with an offset are converted to UTC"),
            (Seen::CutFraction, "times are cut to microseconds"),
        ] {
            let habits = self.habits.borrow();
            let columns =
                self.table.columns.iter().zip(habits.iter()).filter(|(_, it)| it.saw(seen));
            let names: Vec<&str> = columns.map(|(column, _)| &*column.name).collect();
            if !names.is_empty() {
                self.table.note(format_args!("{what} in {}", listed(&names)));
            }
        }
    }

    fn plan(&self, target: &Target) -> Result<Plan, Error> {
        let (table, options) = (&self.table, &self.table.context.options);
        let has = |name: &str| target.attributes.iter().any(|it| it.name == name);
        let mut names = table.names();
        // Spaces around a name count only where the relation's own names have them.
        let is_spaced = |name: &str| name.trim() != name && has(name);
        let is_exact = table.columns.iter().any(|column| is_spaced(&column.written));
        for (at, column) in table.columns.iter().enumerate() {
            if is_exact && has(&column.written) {
                names[at] = &column.written;
            }
        }
        if table.is_positional && !names.iter().any(|name| has(name)) {
            let lacks_key =
                names.len() < target.attributes.len() && target.attributes[0].is_generated;
            if lacks_key && names.len() + 1 != target.attributes.len() {
                let message = format!(
                    "{} has no header, and fewer columns than `{}` has attributes",
                    table.name, target.relation
                );
                return Err(Fault::new(Code::Data, message).hint("give it a header").into());
            }
            let attributes = target.attributes.iter().skip(lacks_key.into());
            names.iter_mut().zip(attributes).for_each(|(name, attribute)| *name = &attribute.name);
        }
        let may_ignore = |at: usize| options.ignore_unknown || table.columns[at].is_unnamed();
        // JSON without rows has no names either.
        let matched = if names.is_empty() {
            Ok(Vec::new())
        } else {
            target.match_columns(&names, &may_ignore)
        };
        let matched = matched.map_err(|(fault, column)| self.header_error(fault, column))?;
        if let Some(key) = target.attributes.first().filter(|key| key.is_generated)
            && options.mode == Mode::Upsert
            && !names.is_empty()
            && !matched.contains(&Some(0))
        {
            let message = format!(
                "there is no column for the key `{}`, which `--mode upsert` goes by",
                key.name
            );
            let hint =
                "without `--mode` the rows are added, and with `--mode replace` they replace all";
            return Err(self.header_error(Fault::new(Code::Data, message).hint(hint), None));
        }
        let column = |(at, attribute): (usize, Option<usize>)| {
            let used = match attribute {
                Some(attribute) => {
                    Use::Attribute(attribute, target.attributes[attribute].ty.clone())
                }
                None if table.columns[at].is_unnamed() && !options.ignore_unknown => Use::Blank,
                None => Use::Ignored,
            };
            (names[at].to_owned(), used)
        };
        let columns = matched.into_iter().enumerate().map(column).collect();
        Ok(Plan {
            columns,
            attributes: target.attributes.len(),
            habits: self.habits.borrow().clone(),
        })
    }

    fn header_error(&self, fault: Fault, column: Option<usize>) -> Error {
        match (&self.table.header, &self.table.header_doubt) {
            (_, Some(doubt)) => doubt.clone(),
            (Some(header), _) => {
                let place = header.location(0, column.filter(|column| *column < header.width));
                fql_engine::import::error_at(fault, place, header.unit(), None).into()
            }
            _ => {
                Fault { message: format!("{}: {}", self.table.name, fault.message), ..fault }.into()
            }
        }
    }
}

impl Source for Feed {
    fn name(&self) -> &str {
        &self.table.name
    }

    fn unit(&self) -> &str {
        self.table.unit
    }

    fn read(&self, target: &Target) -> Result<Batches<'_>, Error> {
        // Semicolons are the sign of a place where `1.234` is a thousand and more.
        let has_numbers = target
            .attributes
            .iter()
            .any(|it| it.ty.bare().is_number() || *it.ty.bare() == Type::Duration);
        if self.table.delimiter == Some(b';') && has_numbers {
            self.plan(target)?;
            self.survey()?;
        }
        let plan = self.plan(target)?;
        Ok(Box::new(self.table.scan(Stage::Loading, move |chunk| plan.batch(chunk))?))
    }

    fn locate(
        &self,
        target: &Target,
        mut row: usize,
        attribute: Option<usize>,
    ) -> Option<Location> {
        let is_it = |(_, used): &(String, Use)| matches!(used, Use::Attribute(it, _) if Some(*it) == attribute);
        let column = self.plan(target).ok()?.columns.iter().position(is_it);
        for chunk in self.table.scan(Stage::Inspecting, Ok).ok()? {
            let chunk = chunk.ok()?;
            match row.checked_sub(chunk.rows()) {
                Some(later) => row = later,
                None => return Some(chunk.into_grid(&|_| true).location(row, column)),
            }
        }
        None
    }
}

impl Plan {
    fn batch(&self, chunk: Chunk) -> Result<Batch, Error> {
        let mut batch =
            Batch { rows: chunk.rows(), columns: (0..self.attributes).map(|_| None).collect() };
        let mut is_left: Vec<bool> =
            self.columns.iter().map(|it| !matches!(it.1, Use::Ignored)).collect();
        if let Chunk::Arrays(arrays) = &chunk {
            for (at, (_, used)) in self.columns.iter().enumerate() {
                if let Use::Attribute(attribute, ty) = used
                    && let Some(array) = arrays.direct(at, ty)
                {
                    (batch.columns[*attribute], is_left[at]) = (Some(Column::Array(array)), false);
                }
            }
        }
        if !is_left.contains(&true) {
            return Ok(batch);
        }
        let (grid, mut mistakes) = (chunk.into_grid(&|at| is_left[at]), Vec::new());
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
    let mut fields = grid.column(column).enumerate().filter_map(|(row, field)| Some((row, field?)));
    let Some((row, field)) = fields.find(|(_, field)| !field.text.trim().is_empty()) else {
        return Ok(());
    };
    let fault =
        Fault::new(Code::Data, format!("{} is in a column that has no name", shown(&field.text)));
    Err((row, fault.hint("name it in the header; `--ignore-unknown` leaves such columns out")))
}

//! A table as a source of typed rows for one relation.

mod bytes;
mod changes;
mod group;
mod plan;

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;

use fql_core::diagnostic::Location;
use fql_core::fault::{Code, Fault};
use fql_source::import::{BatchReader, Batches, Mode, Target};
use fql_source::{Error, error_at};

use self::changes::Change;
pub use self::group::Group;
use self::plan::{Plan, Use};
use crate::context::Stage;
use crate::infer::Survey;
use crate::read::table::{Provenance, Table};
use crate::text::scalar::{Habits, Seen};

pub struct Feed {
    pub table: Table,
    /// The number of its file.
    pub file: usize,
    pub(crate) is_for_new_relation: Cell<bool>,
    survey: OnceCell<Survey>,
    /// Those of the last reading.
    habits: RefCell<Arc<[Habits]>>,
}

impl Feed {
    pub fn new(table: Table, file: usize) -> Feed {
        let habits = table
            .columns
            .iter()
            .map(|_| Habits::stated(&table.context.options))
            .collect();
        Feed {
            table,
            file,
            is_for_new_relation: Cell::new(false),
            survey: OnceCell::new(),
            habits: RefCell::new(habits),
        }
    }

    /// Goes through all the rows, the first time that it is asked for.
    pub(crate) fn survey(&self) -> Result<&Survey, Error> {
        if let Some(survey) = self.survey.get() {
            return Ok(survey);
        }
        let survey = Survey::of(&self.table)?;
        Ok(self.survey.get_or_init(|| survey))
    }

    pub(crate) fn habits(&self) -> Arc<[Habits]> {
        self.habits.borrow().clone()
    }

    pub(crate) fn set_habits(&self, habits: Vec<Habits>) {
        self.habits.replace(habits.into());
    }

    /// Whether its habits come from all the values.
    pub(crate) fn has_habits(&self) -> bool {
        self.survey.get().is_some() && self.habits.borrow().iter().all(|it| it.is_surveyed)
    }

    /// Whether reading stopped at a value that only the rest of its column can explain.
    pub(crate) fn needs_survey(&self) -> bool {
        !self.has_habits() && self.habits.borrow().iter().any(|it| it.saw(Seen::NeedOfSurvey))
    }

    /// What the last reading changed, each with its column's name.
    fn changes(&self, target: &Target) -> Vec<(Change, &str)> {
        let Ok(plan) = self.plan(target) else { return Vec::new() };
        let mut changes = Vec::new();

        for (at, heading) in self.table.columns.iter().enumerate() {
            let mut add = |what: String, is_guess: bool| {
                changes.push((Change { what, is_guess }, &*heading.name));
            };
            if let Use::Ignored(reason) = plan.columns[at].1 {
                add(reason.to_owned(), false);
                continue;
            }

            if self.table.text_columns.borrow().contains(&at) {
                add("bytes are read as UTF-8 text in".to_owned(), false);
            } else if heading.has_bytes {
                add(
                    "bytes are written in hexadecimal, since not all are text, in".to_owned(),
                    false,
                );
            }

            for conversion in &heading.conversions {
                add(format!("{conversion} in"), false);
            }

            for (seen, what) in Seen::NOTES.iter().filter(|(seen, _)| plan.habits[at].saw(*seen)) {
                add(format!("{what} in"), !plan.is_declared && seen.may_be_text());
            }
        }

        changes
    }

    /// Keeps what looks like units or remarks wherever it could be rows of a declared relation.
    pub(crate) fn settle_asides(&self, target: &Target) -> Result<(), Error> {
        let mut plan = self.plan(target)?;
        let asides = self.table.units.iter().chain(&self.table.remarks);

        for aside in asides.filter(|aside| aside.is_kept.get().is_none()) {
            // What these rows show must not be noted for the table.
            plan.habits = plan
                .habits
                .iter()
                .map(|_| Habits::stated(&self.table.context.options))
                .collect();
            self.table
                .settle(aside, plan.accepts(aside, &self.table.context.options.absent));
        }
        Ok(())
    }

    fn plan(&self, target: &Target) -> Result<Plan, Error> {
        let table = &self.table;
        let options = &self.table.context.options;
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

        let (own, from_folders) = names.split_at_mut(table.partition.first_column);
        if table.is_positional && !own.iter().any(|name| has(name)) {
            let attributes = target
                .attributes
                .iter()
                .filter(|it| !from_folders.contains(&&*it.name));
            let count = attributes.clone().count();
            let lacks_key = own.len() < count && target.attributes[0].is_generated;
            if lacks_key && own.len() + 1 != count {
                let message = format!(
                    "{} has no header, and fewer columns than `{}` has attributes",
                    table.name, target.relation
                );
                return Err(Fault::new(Code::Data, message).hint("give it a header").into());
            }

            for (name, attribute) in own.iter_mut().zip(attributes.skip(lacks_key.into())) {
                *name = &attribute.name;
            }
        }

        let may_ignore = |at: usize| {
            let heading = &table.columns[at];
            options.ignore_unknown || heading.is_unnamed() || heading.provenance != Provenance::Rows
        };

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
                None => Use::Ignored(self.why_left_out(at)),
            };
            (names[at].to_owned(), used)
        };

        let is_required =
            |at: &usize| matched[*at].is_some_and(|it| target.attributes[it].is_required);

        // The engine counts the defaults of optional attributes itself.
        let is_defaulted = |at: &usize| {
            let attribute = matched[*at].map(|it| &target.attributes[it]);
            attribute.is_some_and(|it| !it.is_required && !it.is_generated && !it.ty.is_optional())
        };
        Ok(Plan {
            required: (0..matched.len().min(table.partition.first_column))
                .filter(is_required)
                .collect(),
            defaulted: (0..matched.len()).filter(is_defaulted).collect(),
            columns: matched.iter().copied().enumerate().map(column).collect(),
            attributes: target.attributes.len(),
            habits: self.habits(),
            partition: table.partition.clone(),
            is_declared: !self.is_for_new_relation.get(),
        })
    }

    fn why_left_out(&self, column: usize) -> &'static str {
        match self.table.columns[column].provenance {
            Provenance::Rows => {
                "the relation stores no attribute for these columns, which are left out:"
            }
            Provenance::Index => {
                "the relation has no attribute for the index of pandas, which is left out:"
            }
            Provenance::GivenPath if self.is_for_new_relation.get() => {
                "unless you name the folder above them, these keys in the path are left out:"
            }
            Provenance::GivenPath | Provenance::Partition => {
                "the relation has no attribute for these partition keys, which are left out:"
            }
        }
    }

    fn header_error(&self, fault: Fault, column: Option<usize>) -> Error {
        match (&self.table.header, &self.table.header_doubt) {
            (_, Some(doubt)) => doubt.clone(),
            (Some(header), _) => {
                let place = header.location(0, column.filter(|column| *column < header.width));
                error_at(fault, place, header.unit(), None).into()
            }
            _ => {
                Fault { message: format!("{}: {}", self.table.name, fault.message), ..fault }.into()
            }
        }
    }
}

impl BatchReader for Feed {
    fn name(&self) -> &str {
        &self.table.name
    }

    fn unit(&self) -> &str {
        self.table.unit
    }

    fn has_nulls(&self) -> bool {
        self.table.has_nulls
    }

    fn read(&self, target: &Target) -> Result<Batches<'_>, Error> {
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
        let column = column.filter(|&column| !self.table.partition.has(column));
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

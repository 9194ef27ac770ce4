//! The tables for one relation, which are judged and loaded together.

use std::fmt::Display;

use fql_core::types::{Path, Type};
use fql_engine::Error;
use fql_engine::import::{Import, Source};

use super::{Feed, Mode, changes};
use crate::infer::habits;

pub(crate) struct Group {
    pub path: Path,
    pub feeds: Vec<Feed>,
}

impl Group {
    /// Goes through all the rows to find how each column is written, unless that has been done.
    pub fn survey(&self) -> Result<(), Error> {
        if self.feeds.iter().all(Feed::has_habits) {
            return Ok(());
        }
        habits::find(&self.feeds)
    }

    /// A declared relation's files are read once if their values are plain. One that has others is
    /// surveyed at the first of them, and the load starts again.
    pub(super) fn load<'a>(&'a self, import: &mut Import<'a>, mode: Mode) -> Result<usize, Error> {
        let target = import.target(&self.path)?;
        for feed in &self.feeds {
            feed.settle_asides(&target)?;
        }

        // Semicolons are the sign of a place where `1.234` is a thousand and more.
        let is_number = |ty: &Type| ty.is_number() || *ty == Type::Duration;
        let has_numbers = target.attributes.iter().any(|it| is_number(it.ty.bare()));
        if has_numbers && self.feeds.iter().any(|feed| feed.table.delimiter == Some(b';')) {
            self.survey()?;
        }

        let outcome = loop {
            let sources = self.feeds.iter().map(|feed| feed as &dyn Source).collect();
            match import.load(&self.path, sources, mode) {
                Err(_) if self.feeds.iter().any(Feed::needs_survey) => self.survey()?,
                outcome => break outcome,
            }
        };

        // A value that was read as absent may also be the cause of an error.
        changes::note(&self.feeds, &target);

        let rows = outcome?;
        for (attribute, count) in import.filled_defaults() {
            let plural = if count == 1 { "" } else { "s" };
            self.note(format_args!(
                "`{attribute}` gets its default for {count} absent value{plural}"
            ));
        }

        Ok(rows)
    }

    /// Tells something about all its tables, once.
    pub fn note(&self, note: impl Display) {
        changes::note_for_all(&Vec::from_iter(&self.feeds), note);
    }
}

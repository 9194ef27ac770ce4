//! The tables for one relation, which are judged and loaded together.

use std::fmt::Display;

use fql_core::types::Path;
use fql_source::Error;
use fql_source::import::Target;

use super::{Feed, bytes, changes};
use crate::infer::habits;

pub struct Group {
    pub path: Path,
    pub feeds: Vec<Feed>,
}

impl Group {
    /// Decides which columns of bytes are text.
    pub fn settle_bytes(&self) -> Result<(), Error> {
        bytes::settle(&self.feeds)
    }

    /// Decides what must be known before any row is read as one of `target`.
    pub fn prepare(&self, target: &Target) -> Result<(), Error> {
        for feed in &self.feeds {
            feed.settle_asides(target)?;
        }

        // Semicolons are the sign of a place where `1.234` is a thousand and more.
        let has_numbers = target.attributes.iter().any(|it| it.ty.is_written_as_number());
        if has_numbers && self.feeds.iter().any(|feed| feed.table.delimiter == Some(b';')) {
            self.survey()?;
        }
        Ok(())
    }

    /// Whether reading stopped at a value that only the rest of its column can explain.
    pub fn needs_survey(&self) -> bool {
        self.feeds.iter().any(Feed::needs_survey)
    }

    /// Goes through all the rows to find how each column is written, unless that has been done.
    pub fn survey(&self) -> Result<(), Error> {
        if self.feeds.iter().all(Feed::has_habits) {
            return Ok(());
        }
        habits::find(&self.feeds)
    }

    /// Tells what the last reading changed or left out.
    pub fn note_changes(&self, target: &Target) {
        changes::note(&self.feeds, target);
    }

    /// Tells something about all its tables, once.
    pub fn note(&self, note: impl Display) {
        changes::note_for_all(&Vec::from_iter(&self.feeds), note);
    }
}

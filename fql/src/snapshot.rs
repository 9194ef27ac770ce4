//! A state of the database that the caller keeps.

use std::fmt;

use crate::dynamic::Text;
use crate::{Database, Program, Result};

/// The whole database at one moment. It is cheap to take and to clone, and it keeps the database
/// open.
///
/// A run can [read](crate::Run::reading) it.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) database: Database,
    pub(crate) state: fql_engine::Branch,
}

impl Database {
    /// The last committed state.
    pub fn snapshot(&self) -> Result<Snapshot> {
        Ok(Snapshot { database: self.clone(), state: self.latest()? })
    }
}

impl Snapshot {
    /// As [`Database::prepare_cached`], with the declarations of this state.
    pub fn prepare_cached(&self, text: impl Into<Text>) -> Result<Program> {
        Program::of_cached_text(&self.database, &self.state, text.into())
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").finish_non_exhaustive()
    }
}

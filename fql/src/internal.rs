//! What the `fql` command needs beyond the API. Any release may change it.

use fql_core::{Compiler, FileId};
use fql_engine::{Event, RunOptions};

use crate::{Database, Error, Program, Result};

pub fn engine(database: &Database) -> &fql_engine::Database {
    &database.engine
}

pub fn diagnostics(error: Error) -> fql_engine::Error {
    error.0
}

/// Prepares a file with its imports and its project.
pub fn prepare(database: &Database, compiler: Compiler, file: FileId) -> Result<Program> {
    Program::of_file(database, compiler, file)
}

pub fn checked(program: &Program) -> std::sync::Arc<fql_engine::Program> {
    program.compiled().program.clone()
}

/// [`Program::stream`], with the engine's options and events.
pub fn stream(
    program: &Program,
    options: RunOptions,
    sink: &mut dyn FnMut(Event<'_>) -> Result<(), fql_engine::Error>,
) -> Result<(), fql_engine::Error> {
    program
        .compiled()
        .run(&program.database, None, RunOptions { streams: true, ..options }, sink)
}

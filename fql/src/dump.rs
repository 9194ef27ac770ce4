//! A database as a program that restores it.

use std::path::Path;
use std::{fmt, io};

use crate::error::write_piece;
use crate::{Database, Diagnostic, Error, Result};

/// The declarations and rows of one moment, as a program that makes an equal database of an empty
/// one. Its text is made while it is written, so it never has to fit in memory.
pub struct Dump(fql_engine::Dump);

impl Database {
    /// Takes the last committed state, and checks that it can be restored. Others may go on writing.
    pub fn dump(&self) -> Result<Dump> {
        self.engine.prepare_dump().map(Dump).map_err(Error)
    }
}

impl Dump {
    /// One warning for each declaration that no longer checks, or whose rules its rows break. The
    /// dump has those rows, and the declaration only in a comment.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        Diagnostic::all_of(&self.0.warnings)
    }

    /// Writes the program in many small pieces, so a file should be buffered.
    pub fn write(&self, mut out: impl io::Write) -> Result<()> {
        self.0.write(&mut |piece| write_piece(&mut out, piece)).map_err(Error)
    }

    /// Writes it to a file that appears whole or not at all, with gzip if the name ends in `.gz`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        fql_io::export::write_file(path.as_ref(), |emit| self.0.write(emit)).map_err(Error)
    }
}

impl fmt::Debug for Dump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dump").finish_non_exhaustive()
    }
}

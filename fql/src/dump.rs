//! A database as a program that restores it.

use std::fmt;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use fql_core::fault::Code;
use fql_engine::Draft;

use crate::error::{with_own_errors, write_piece};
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
    pub fn write(&self, mut out: impl Write) -> Result<()> {
        self.0.write(&mut |piece| write_piece(&mut out, piece)).map_err(Error)
    }

    /// Writes it to a file that appears whole or not at all, with gzip if the name ends in `.gz`.
    /// It refuses to write over the files of a database.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let unwritable = |cause: io::Error| {
            Error::new(Code::Io, format!("`{}` can't be written: {cause}", path.display()))
        };
        let write_to = |out: &mut dyn Write| {
            let mut out = BufWriter::new(out);
            with_own_errors(|stop| {
                self.0.write(&mut |piece| {
                    out.write_all(piece.as_bytes())
                        .map_err(|cause| stop(unwritable(cause)))
                })
            })?;
            out.flush().map_err(unwritable)
        };

        let draft = Draft::new(path).map_err(unwritable)?;
        if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("gz")) {
            let mut packer = GzEncoder::new(draft.file(), Compression::default());
            write_to(&mut packer)?;
            packer.finish().map_err(unwritable)?;
        } else {
            write_to(&mut draft.file())?;
        }
        draft.finish().map_err(unwritable)
    }
}

impl fmt::Debug for Dump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dump").finish_non_exhaustive()
    }
}

//! A SQLite file as it was at one moment, however often it is read and whoever writes to it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fs, io};

use fql_core::fault::Fault;
use rusqlite::{Connection, ErrorCode, OpenFlags, Row};
use tempfile::TempDir;

use crate::read::input::{Input, unreadable};

const JOURNALS: [&str; 2] = ["-wal", "-journal"];

/// A connection that stays in one read transaction.
#[derive(Clone)]
pub(super) struct Snapshot {
    connection: Arc<Mutex<Connection>>,
    /// The folder of a copy that is read in the file's place.
    _copy: Option<Arc<TempDir>>,
}

impl Snapshot {
    pub fn open(input: &Input) -> Result<Snapshot, Fault> {
        // A relative name that starts with `file:` would be taken for a URI.
        let path = fs::canonicalize(&input.path).map_err(|error| unreadable(&input.name, error))?;

        // Only a connection that may write removes the `-wal` file that reading makes. It would also
        // apply a journal that is there already, which is not an import's business.
        let flags = match JOURNALS.iter().any(|suffix| suffixed(&path, suffix).exists()) {
            true => OpenFlags::SQLITE_OPEN_READ_ONLY,
            false => OpenFlags::SQLITE_OPEN_READ_WRITE,
        };

        let mut copy = None;
        let mut opened = begin(&path, flags);
        if opened.as_ref().is_err_and(needs_writing) {
            let (folder, path) =
                copy_with_journals(&path).map_err(|error| unreadable(&input.name, error))?;
            opened = begin(&path, OpenFlags::SQLITE_OPEN_READ_WRITE);
            copy = Some(Arc::new(folder));
        }

        let connection = opened.map_err(|error| failure(&input.name, error))?;

        // A pipe or a packed file has been copied away from what lay beside it.
        let is_moved = input.path != Path::new(&*input.name);
        let mode = connection.pragma_query_value(None, "journal_mode", |row| row.get(0));
        if is_moved && mode == Ok("wal".to_owned()) {
            let note = "changes that were still in a `-wal` file beside the original are left out";
            input.context.note(&input.name, note);
        }
        Ok(Snapshot { connection: Arc::new(Mutex::new(connection)), _copy: copy })
    }

    pub fn lock(&self) -> MutexGuard<'_, Connection> {
        self.connection.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn begin(path: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(path, flags)?;
    connection.pragma_update(None, "trusted_schema", false)?;
    connection.pragma_update(None, "query_only", true)?;
    connection.execute_batch("BEGIN")?;
    // The transaction gets its snapshot with the first read.
    connection.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(()))?;
    Ok(connection)
}

/// Even a reader must write, to index a `-wal` file or to undo what a crashed writer left.
fn needs_writing(error: &rusqlite::Error) -> bool {
    matches!(error.sqlite_error_code(), Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly))
}

fn copy_with_journals(path: &Path) -> io::Result<(TempDir, PathBuf)> {
    let folder = tempfile::tempdir()?;
    let copy = folder.path().join("copy");

    for suffix in [""].into_iter().chain(JOURNALS) {
        let source = suffixed(path, suffix);
        if source.exists() {
            // Unlike `fs::copy`, this leaves a read-only file's permissions behind.
            let mut target = fs::File::create(suffixed(&copy, suffix))?;
            io::copy(&mut fs::File::open(source)?, &mut target)?;
        }
    }
    Ok((folder, copy))
}

fn suffixed(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

pub(super) fn failure(name: &str, error: rusqlite::Error) -> Fault {
    let is_busy = error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy);
    let fault = unreadable(name, error);
    if is_busy {
        fault.hint("another program is writing to it; let that finish")
    } else {
        fault
    }
}

pub(super) fn query<T>(
    connection: &Connection,
    sql: &str,
    argument: &str,
    read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
) -> rusqlite::Result<Vec<T>> {
    connection.prepare(sql)?.query_map([argument], read)?.collect()
}

/// The first column of a query, as text.
pub(super) fn texts(
    connection: &Connection,
    sql: &str,
    argument: &str,
) -> rusqlite::Result<Vec<String>> {
    query(connection, sql, argument, |row| row.get(0))
}

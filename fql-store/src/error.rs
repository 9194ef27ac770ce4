use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use arrow_schema::ArrowError;

use crate::{Datum, TableId};

pub type Result<T, E = StoreError> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(
        "{place} is still in use by {holder} after {:.1} s; let that finish, or allow a longer lock timeout",
        waited.as_secs_f64()
    )]
    Locked { place: String, holder: String, waited: Duration },

    #[error(
        "this thread has a transaction open on another connection to {place}, and would wait for itself; commit or roll back that one first, or write through that connection"
    )]
    OwnTransaction { place: String },

    #[error(
        "this thread is inside a transaction on {place}, and would wait for itself; write through that transaction, or after it has ended"
    )]
    InsideTransaction { place: String },

    #[error(
        "{place} is still in use after {:.1} s by a transaction, a migration or a run that this same thread began; write through that, or end it first",
        waited.as_secs_f64()
    )]
    OwnWriter { place: String, waited: Duration },

    #[error(
        "this connection belongs to process {parent}, and a forked process can't use it; close it before forking, and open the database anew in each process"
    )]
    Forked { parent: u32 },

    #[error(
        "the database in {} was deleted or moved while it was open, or its fql.lock was; open it again",
        dir.display()
    )]
    Displaced { dir: PathBuf },

    #[error("two rows have the key ({}); give each row a key of its own", list(key))]
    DuplicateKey { key: Vec<Datum> },

    #[error("{what} takes {size} bytes, and the limit is {limit}; store it in smaller pieces")]
    Limit { what: &'static str, size: usize, limit: usize },

    #[error(
        "{} holds other files, such as {example:?}, and is not a database; choose an empty or a new folder",
        dir.display()
    )]
    NotADatabase { dir: PathBuf, example: OsString },

    #[error(
        "{} is not part of the database and is in its way: {cause}; move it out of the database's folder",
        path.display()
    )]
    Stray { path: PathBuf, cause: io::Error },

    #[error("{} belongs to the database in {}; choose another folder", dir.display(), owner.display())]
    Reserved { dir: PathBuf, owner: PathBuf },

    #[error("{} already holds a database; choose an empty or a new folder", dir.display())]
    AlreadyExists { dir: PathBuf },

    #[error(
        "{} has format version {found}, and this release reads up to {supported}; use a newer release",
        path.display()
    )]
    NewerFormat { path: PathBuf, found: u32, supported: u32 },

    #[error("the database is damaged: {what}; restore it from a backup")]
    Corrupt { what: String },

    #[error(
        "the database is damaged in space that no relation uses: {what}; no data is lost, so check the disk and go on with a backup, which leaves that space out"
    )]
    DamagedGarbage { what: String },

    #[error("cannot {action} {}: {cause}{}", path.display(), advice(cause))]
    Io { action: &'static str, path: PathBuf, cause: io::Error },

    #[error("a write to {} failed and may or may not have been kept; check the disk, and open the database again", path.display())]
    Poisoned { path: PathBuf },

    #[error("there is no table {} in this snapshot", id.0)]
    NoTable { id: TableId },

    /// The caller broke a rule of this interface, such as passing a row of the wrong types.
    #[error("the store was misused: {what}")]
    Misuse { what: String },
}

impl StoreError {
    pub(crate) fn corrupt(what: impl Into<String>) -> Self {
        Self::Corrupt { what: what.into() }
    }

    pub(crate) fn misuse(what: impl Into<String>) -> Self {
        Self::Misuse { what: what.into() }
    }

    /// Says where damage was found, which the decoders themselves do not know.
    pub(crate) fn within(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Corrupt { what } => Self::corrupt(format!("{what} in {place}")),
            other => other,
        }
    }
}

/// Arrow refuses only arrays that are too long, or ones built from bytes that make no sense.
impl From<ArrowError> for StoreError {
    fn from(error: ArrowError) -> Self {
        match error {
            ArrowError::OffsetOverflowError(size) => too_much_text(size),
            other => Self::corrupt(format!("a column is not valid ({other})")),
        }
    }
}

pub(crate) fn too_much_text(size: usize) -> StoreError {
    StoreError::Limit { what: "the text of one array", size, limit: i32::MAX as usize }
}

pub(crate) fn check_limit(what: &'static str, size: usize, limit: usize) -> Result<()> {
    if size > limit {
        Err(StoreError::Limit { what, size, limit })
    } else {
        Ok(())
    }
}

/// Fails with `Corrupt` unless something that holds of all stored data is true.
pub(crate) fn intact(holds: bool, otherwise: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(StoreError::corrupt(otherwise))
    }
}

pub(crate) trait IoContext<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|cause| StoreError::Io { action, path: path.to_owned(), cause })
    }
}

fn advice(cause: &io::Error) -> &'static str {
    use io::ErrorKind::*;
    match cause.kind() {
        StorageFull | QuotaExceeded | FileTooLarge => "; free some space and try again",
        PermissionDenied | ReadOnlyFilesystem => "; the database's folder must be writable",
        _ => "",
    }
}

fn list(key: &[Datum]) -> String {
    key.iter().map(Datum::to_string).collect::<Vec<_>>().join(", ")
}

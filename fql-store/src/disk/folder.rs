//! What lies where in a database's folder, and changing it safely.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::strays;
use crate::error::{IoContext, Result, StoreError};

pub const LOCK: &str = "fql.lock";
pub const LOG: &str = "fql.commits";
pub const CHUNKS: &str = "chunks";
/// What `CHUNKS` is called while a rebuilt one takes its place.
pub const REPLACED_CHUNKS: &str = "fql.replaced";
pub const DESCRIPTION: &str = "catalog.json";

pub fn holds_database(dir: &Path) -> bool {
    dir.join(LOG).is_file()
}

/// The folder of the database that keeps one of its own files at `path`, or may do so later.
pub fn database_that_owns(path: &Path) -> Option<PathBuf> {
    // What doesn't exist yet is taken as it is written, below what does.
    let path = std::path::absolute(path).ok()?;
    let resolved = path.ancestors().find_map(|existing| {
        Some(existing.canonicalize().ok()?.join(path.strip_prefix(existing).ok()?))
    })?;

    resolved.ancestors().find_map(|entry| {
        let dir = entry.parent()?;
        (is_own_name(entry.file_name()?) && holds_database(dir)).then(|| dir.to_owned())
    })
}

/// Some file systems ignore case.
fn is_own_name(name: &OsStr) -> bool {
    [LOCK, LOG, CHUNKS, REPLACED_CHUNKS, DESCRIPTION]
        .into_iter()
        .any(|own| {
            name.eq_ignore_ascii_case(own) || name.eq_ignore_ascii_case(draft_of(Path::new(own)))
        })
}

/// Where something is built before it is renamed to `path`.
pub fn draft_of(path: &Path) -> PathBuf {
    path.with_added_extension("new")
}

/// Removes what a process that died was building. What is left only wastes space.
pub fn remove_drafts(dir: &Path) {
    let _ = fs::remove_dir_all(draft_of(&dir.join(CHUNKS)));
    for name in [LOG, DESCRIPTION].iter() {
        drop(fs::remove_file(draft_of(&dir.join(name))));
    }
}

/// Empties a folder that failed to become a database, so that it can be tried again.
pub fn abandon(dir: &Path) {
    let _ = fs::remove_file(dir.join(LOG));
    let _ = fs::remove_dir_all(dir.join(CHUNKS));
    remove_drafts(dir);
}

/// Makes sure that `dir` exists, and holds a database or nothing that its user put there.
pub fn prepare(dir: &Path) -> Result<()> {
    if holds_database(dir) {
        return Ok(());
    }
    if let Some(owner) = database_that_owns(dir) {
        return Err(StoreError::Reserved { dir: dir.to_owned(), owner });
    }

    create(dir)?;
    // An interrupted creation leaves these behind.
    let ours = [dir.join(LOCK), draft_of(&dir.join(LOG))];
    for entry in fs::read_dir(dir).doing("read", dir)? {
        let entry = entry.doing("read", dir)?;
        if ours.contains(&entry.path()) || strays::is_litter(&entry.file_name()) {
            continue;
        }
        // Another process may have created the database meanwhile.
        if !holds_database(dir) {
            let example = entry.file_name();
            return Err(StoreError::NotADatabase { dir: dir.to_owned(), example });
        }
    }

    Ok(())
}

/// Like `create_dir_all`, and durable. `dir` is absolute.
fn create(dir: &Path) -> Result<()> {
    let Some(parent) = dir.parent().filter(|_| !dir.is_dir()) else {
        return Ok(());
    };
    create(parent)?;
    match fs::create_dir(dir) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists && dir.is_dir() => {}
        outcome => outcome.doing("create the folder", dir)?,
    }
    sync_parent(dir)
}

/// Makes the name `path` durable.
pub fn sync_parent(path: &Path) -> Result<()> {
    match path.parent() {
        // Other systems cannot open a folder as a file.
        Some(dir) if cfg!(unix) => {
            File::open(dir).and_then(|dir| dir.sync_all()).doing("sync", dir)
        }
        _ => Ok(()),
    }
}

/// Replaces a derived file so that readers see it whole. It is not synced.
pub fn replace(path: &Path, contents: &str) -> Result<()> {
    let draft = draft_of(path);
    let replaced = fs::write(&draft, contents).and_then(|()| fs::rename(&draft, path));
    replaced
        .inspect_err(|_| drop(fs::remove_file(&draft)))
        .doing("replace", path)
}

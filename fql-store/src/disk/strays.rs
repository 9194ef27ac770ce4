//! Files that other programs leave in a database's folders: file managers, sync clients and people.
//!
//! When fjall opens, it lists its folders, and fails, panics or deletes at some names that are not
//! its own. Those strays wait in another folder meanwhile, and are then put back.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use super::keyspaces::KEYSPACES;
use super::preflight::is_no_table;
use crate::error::{IoContext, Result, StoreError};

/// Where strays wait, within fjall's folder. It has a subfolder for each of `Folder::all`.
const ASIDE: &str = "fql.aside";

/// Whether a system or a sync client may put this name into a folder that its user sees as empty.
pub fn is_litter(name: &OsStr) -> bool {
    const NAMES: [&str; 21] = [
        "#recycle",
        "#snapshot",
        "$recycle.bin",
        ".appledouble",
        ".directory",
        ".ds_store",
        ".fseventsd",
        ".gitignore",
        ".gitkeep",
        ".keep",
        ".localized",
        ".snapshot",
        ".spotlight-v100",
        ".temporaryitems",
        "@eadir",
        "desktop.ini",
        "ehthumbs.db",
        "icon\r",
        "lost+found",
        "system volume information",
        "thumbs.db",
    ];
    const PREFIXES: [&str; 8] =
        ["._", ".dropbox", ".fuse_hidden", ".nfs", ".stfolder", ".stignore", ".sync", ".trash"];
    const CONFLICT_MARKS: [&str; 2] = [".sync-conflict-", "conflicted copy"];

    let name = name.to_string_lossy().to_lowercase();
    NAMES.contains(&name.as_str())
        || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || CONFLICT_MARKS.iter().any(|mark| name.contains(mark))
}

/// Runs `open` while the strays that fjall would stumble over are out of its way.
pub fn hidden_during<T>(database: &Path, open: impl FnOnce() -> Result<T>) -> Result<T> {
    let outcome = set_aside(database).and_then(|()| open());
    // This also brings back what a crash left there. What cannot go back now does at the next open.
    let _ = put_back(database);
    outcome
}

/// Moves every stray from one of fjall's databases to the same place in another.
pub fn carry_over(from: &Path, to: &Path) -> Result<()> {
    put_back(from)?;
    for folder in Folder::all() {
        for entry in entries(&folder.path(from))? {
            if !folder.owns(&entry) {
                move_into(&entry, &folder.path(to))?;
            }
        }
    }
    Ok(())
}

/// The stray with the lowest number for a name, which fjall's next table file may need.
pub fn in_place_of_a_table(database: &Path) -> Option<PathBuf> {
    let mut strays = Vec::new();
    for folder in KEYSPACES.map(Folder::Tables) {
        for entry in entries(&folder.path(database)).ok()? {
            let name = entry.file_name().and_then(OsStr::to_str).and_then(number);
            strays.extend(name.filter(|_| !folder.owns(&entry)).map(|name| (name, entry)));
        }
    }
    strays.into_iter().min().map(|(_, stray)| stray)
}

fn set_aside(database: &Path) -> Result<()> {
    for (number, folder) in Folder::all().enumerate() {
        let aside = database.join(ASIDE).join(number.to_string());
        for entry in entries(&folder.path(database))? {
            if !folder.owns(&entry) && folder.stumbles_over(&entry) {
                move_into(&entry, &aside)?;
            }
        }
    }
    Ok(())
}

fn put_back(database: &Path) -> Result<()> {
    let root = database.join(ASIDE);
    if !root.exists() {
        return Ok(());
    }

    for (number, folder) in Folder::all().enumerate() {
        let aside = root.join(number.to_string());
        for entry in entries(&aside)? {
            move_into(&entry, &folder.path(database))?;
        }
        let _ = fs::remove_dir(aside);
    }
    let _ = fs::remove_dir(root);
    Ok(())
}

/// Never replaces a file: a name that is taken gets a `~`.
fn move_into(entry: &Path, dir: &Path) -> Result<()> {
    let mut target = dir.join(entry.file_name().unwrap_or_default());
    while target.symlink_metadata().is_ok() {
        target.as_mut_os_string().push("~");
    }

    let moved = fs::create_dir_all(dir).and_then(|()| fs::rename(entry, target));
    moved.map_err(|cause| StoreError::Stray { path: entry.to_owned(), cause })
}

/// Some ways of copying a folder leave out the empty ones, so a missing one has no entries.
fn entries(dir: &Path) -> Result<Vec<PathBuf>> {
    let listing = fs::read_dir(dir).into_iter().flatten();
    listing.map(|entry| Ok(entry.doing("read", dir)?.path())).collect()
}

/// One of the folders that fjall lists.
#[derive(Clone, Copy)]
enum Folder {
    Root,
    Keyspaces,
    Keyspace(u64),
    Tables(u64),
}

impl Folder {
    fn all() -> impl Iterator<Item = Self> {
        let inner = KEYSPACES.flat_map(|number| [Self::Keyspace(number), Self::Tables(number)]);
        [Self::Root, Self::Keyspaces].into_iter().chain(inner)
    }

    fn path(self, database: &Path) -> PathBuf {
        match self {
            Self::Root => database.to_owned(),
            Self::Keyspaces => database.join("keyspaces"),
            Self::Keyspace(number) => database.join(format!("keyspaces/{number}")),
            Self::Tables(number) => database.join(format!("keyspaces/{number}/tables")),
        }
    }

    fn owns(self, entry: &Path) -> bool {
        let Some(name) = entry.file_name().and_then(OsStr::to_str) else {
            return false;
        };
        match self {
            // The journal stays empty, so there is never a second one.
            Self::Root => matches!(name, "keyspaces" | "lock" | "version" | "0.jnl" | "1.jnl"),
            Self::Keyspaces => number(name).is_some_and(|number| KEYSPACES.contains(&number)),
            Self::Keyspace(_) => {
                let is_manifest = name.strip_prefix('v').and_then(number).is_some();
                is_manifest || matches!(name, "current" | "tables")
            }
            Self::Tables(_) => number(name).is_some() && !entry.is_dir() && !is_no_table(entry),
        }
    }

    /// Whether fjall would take a stray for one of its own, or fail at it.
    fn stumbles_over(self, stray: &Path) -> bool {
        let Some(name) = stray.file_name().and_then(OsStr::to_str) else {
            return true;
        };
        match self {
            Self::Root => name.to_lowercase().ends_with(".jnl"),
            Self::Keyspaces => stray.is_symlink() || !stray.is_file(),
            Self::Keyspace(_) => name.starts_with('v') || name == "blobs",
            Self::Tables(_) => name != ".DS_Store" && !name.starts_with("._"),
        }
    }
}

/// A number as fjall writes it, with no sign or leading zero.
fn number(name: &str) -> Option<u64> {
    name.parse().ok().filter(|number: &u64| number.to_string() == name)
}

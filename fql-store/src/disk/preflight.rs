//! Checks on the little of fjall's metadata that it trusts without a checksum. Given damage there,
//! it would delete files that it no longer recognises, or abort on a huge allocation.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_128;

use super::keyspaces::KEYSPACES;
use crate::error::{IoContext, Result, StoreError};

const TABLE_START: &[u8] = b"LSM";
/// A table file ends with `SFA!`, 18 other bytes, and the offset and size of its contents list.
const TRAILER_BYTES: usize = 38;

pub fn check(database: &Path) -> Result<()> {
    // Without this marker, fjall would start afresh.
    read(&database.join("version"))?;
    for number in KEYSPACES {
        let keyspace = database.join("keyspaces").join(number.to_string());
        check_manifest(&keyspace)?;
        let tables = keyspace.join("tables");
        // Some ways of copying a folder leave out the empty ones, which fjall makes again.
        for entry in fs::read_dir(&tables).into_iter().flatten() {
            let table = entry.doing("read", &tables)?.path();
            // A file that cannot be read this far is half written, or is reported by fjall.
            if claims_too_many_sections(&table).unwrap_or(false) {
                return Err(StoreError::corrupt(format!("{} is not valid", table.display())));
            }
        }
    }
    Ok(())
}

/// The manifest lists a keyspace's table files. `current` holds its number, and then its checksum.
pub fn manifest_path(keyspace: &Path, current: &[u8]) -> PathBuf {
    let number = current.first_chunk().copied().map_or(0, u64::from_le_bytes);
    keyspace.join(format!("v{number}"))
}

fn check_manifest(keyspace: &Path) -> Result<()> {
    let current = read(&keyspace.join("current"))?;
    let manifest = manifest_path(keyspace, &current);
    if current.get(8..24) == Some(&xxh3_128(&read(&manifest)?).to_le_bytes()) {
        return Ok(());
    }
    Err(StoreError::corrupt(format!("{} fails its checksum", manifest.display())))
}

/// Whether a file can't be a table, not even a damaged or a half-written one.
pub fn is_no_table(path: &Path) -> bool {
    let inspect = || -> io::Result<bool> {
        let mut file = File::open(path)?;
        let mut head = Vec::new();
        Read::by_ref(&mut file)
            .take(TABLE_START.len() as u64)
            .read_to_end(&mut head)?;

        // A crash can leave zeros in the place of what was written.
        if TABLE_START.starts_with(&head) || head.iter().all(|&byte| byte == 0) {
            return Ok(false);
        }

        let mut trailer = [0; TRAILER_BYTES];
        let from_end = SeekFrom::End(-(TRAILER_BYTES as i64));
        let has_trailer = file
            .seek(from_end)
            .and_then(|_| file.read_exact(&mut trailer))
            .is_ok();
        Ok(!has_trailer || !trailer.starts_with(b"SFA!"))
    };

    inspect().unwrap_or(false)
}

/// The contents list starts with `TOC!` and a count of sections, of which there are a handful.
fn claims_too_many_sections(table: &Path) -> io::Result<bool> {
    let mut file = File::open(table)?;
    let mut trailer = [0; TRAILER_BYTES];
    let mut list = [0; 8];
    file.seek(SeekFrom::End(-(TRAILER_BYTES as i64)))?;
    file.read_exact(&mut trailer)?;
    let offset = trailer[22..].first_chunk().copied().map_or(0, u64::from_le_bytes);
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(&mut list)?;
    Ok(trailer.starts_with(b"SFA!") && list.starts_with(b"TOC!") && list[5..] != [0; 3])
}

fn read(path: &Path) -> Result<Vec<u8>> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(StoreError::corrupt(format!("{} is missing", path.display())))
        }
        outcome => outcome.doing("read", path),
    }
}

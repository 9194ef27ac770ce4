//! `catalog.json`, which editors read without locking the database.

use std::path::Path;

use crate::disk::folder;
use crate::error::Result;
use crate::snapshot::Snapshot;
use crate::table::TableStats;

/// The file is derived, so failing to write it fails no commit. `Store::verify` reports that.
pub fn refresh_if_possible(snapshot: &Snapshot, version: u32) {
    let _ = refresh(snapshot, version);
}

pub fn refresh(snapshot: &Snapshot, version: u32) -> Result<()> {
    snapshot
        .storage
        .blobs
        .durable_dir()
        .map_or(Ok(()), |dir| write(dir, snapshot, version))
}

/// Writes the file unless it is up to date.
pub fn write(dir: &Path, snapshot: &Snapshot, version: u32) -> Result<()> {
    let path = dir.join(folder::DESCRIPTION);
    let text = describe(snapshot, version);
    if std::fs::read(&path).is_ok_and(|found| found == text.as_bytes()) {
        return Ok(());
    }
    folder::replace(&path, &text)
}

fn describe(snapshot: &Snapshot, version: u32) -> String {
    let tables = snapshot.tables.iter().map(|(id, table)| {
        let TableStats { rows, distinct } = table.stats();
        format!("\n  \"{}\": {{\"rows\": {rows}, \"distinct\": {distinct:?}}}", id.0)
    });
    let catalog = snapshot.catalog();
    let tables = tables.collect::<Vec<_>>().join(",");
    format!("{{\"format\": {version},\n\"catalog\": {catalog},\n\"tables\": {{{tables}}}}}\n")
}

//! `catalog.json`, which editors read without locking the database.

use std::path::Path;

use crate::disk::{FORMAT_VERSION, folder};
use crate::snapshot::Snapshot;
use crate::table::TableStats;

/// Writes the file unless it is up to date. It is derived, so failing to fails nothing else.
pub fn refresh(dir: &Path, snapshot: &Snapshot) {
    let (path, text) = (dir.join(folder::DESCRIPTION), describe(snapshot));
    if !std::fs::read(&path).is_ok_and(|found| found == text.as_bytes()) {
        let _ = folder::replace(&path, &text);
    }
}

fn describe(snapshot: &Snapshot) -> String {
    let tables = snapshot.tables.iter().map(|(id, table)| {
        let TableStats { rows, distinct } = table.stats();
        format!("\n  \"{}\": {{\"rows\": {rows}, \"distinct\": {distinct:?}}}", id.0)
    });
    let (catalog, tables) = (snapshot.catalog(), tables.collect::<Vec<_>>().join(","));
    format!(
        "{{\"format\": {FORMAT_VERSION},\n\"catalog\": {catalog},\n\"tables\": {{{tables}}}}}\n"
    )
}

//! The tables and sheets that are lost when an export replaces a file.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use calamine::{Reader, Xlsx};
use fql_read::all_listed;
use rusqlite::{Connection, OpenFlags};

use super::Format;

/// Names what the file `old` has and `new` lacks.
pub(super) fn note(format: Format, old: &Path, new: &Path) -> Option<String> {
    let noun = match format {
        Format::Sqlite => "tables and views",
        Format::Xlsx => "sheets",
        _ => return None,
    };
    let names = if format == Format::Sqlite { tables } else { sheets };

    // Reading a pipe would wait for its writer.
    let mut lost = old.is_file().then(|| names(old))??;
    let kept = names(new)?;
    lost.retain(|name| !kept.contains(name));

    let file = old.display();
    (!lost.is_empty())
        .then(|| format!("{file} is replaced whole, and loses the {noun} {}", all_listed(&lost)))
}

fn tables(path: &Path) -> Option<Vec<String>> {
    const QUERY: &str = "SELECT name FROM sqlite_schema
        WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY name";

    // Read-only, a connection would leave the `-wal` file that it makes beside the new file.
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE).ok()?;
    let mut query = connection.prepare(QUERY).ok()?;
    let names = query.query_map([], |row| row.get(0)).ok()?;
    names.collect::<Result<_, _>>().ok()
}

fn sheets(path: &Path) -> Option<Vec<String>> {
    let workbook = Xlsx::new(BufReader::new(File::open(path).ok()?)).ok()?;
    Some(workbook.sheet_names())
}

//! Hive partitions: folders such as `year=2024`, which give each row below them a column.

use std::path::Path;
use std::sync::Arc;

use percent_encoding::percent_decode_str;

use super::grid::{Grid, Kind, Origin};

/// What Hive and Spark, and DuckDB, write for null.
const NULLS: [&str; 3] = ["__HIVE_DEFAULT_PARTITION__", "NULL", ""];

/// The columns that a table has from its file's path. They come after the file's own.
#[derive(Default)]
pub(crate) struct Partition {
    pub source: Arc<str>,
    pub first_column: usize,
    pub values: Vec<Option<String>>,
}

pub(super) fn is_partition(folder_name: &str) -> bool {
    folder_name.split_once('=').is_some_and(|(key, _)| !key.is_empty())
}

/// The keys and values in the folders above a file, outermost first.
pub(super) fn keys_in(file: &Path) -> Vec<(String, Option<String>)> {
    let decoded = |text: &str| {
        percent_decode_str(text)
            .decode_utf8()
            .map_or_else(|_| text.to_owned(), String::from)
    };
    let pair = |name: &str| {
        let (key, value) = name.split_once('=').filter(|_| is_partition(name))?;
        Some((decoded(key), (!NULLS.contains(&value)).then(|| decoded(value))))
    };

    let folders = file.parent().into_iter().flatten();
    folders.filter_map(|name| pair(&name.to_string_lossy())).collect()
}

impl Partition {
    pub fn has(&self, column: usize) -> bool {
        column >= self.first_column
    }

    pub fn value(&self, column: usize) -> Option<&str> {
        self.values[column - self.first_column].as_deref()
    }

    /// A grid of one column, with the same value in each row.
    pub fn grid(&self, column: usize, rows: usize) -> Grid {
        let mut grid = Grid::new(self.source.clone(), 1);
        match self.value(column) {
            Some(value) => grid.push(Kind::Plain, value),
            None => grid.push(Kind::Absent, ""),
        }

        grid.cells = grid.cells.repeat(rows);
        grid.origin = Origin::Rows(vec![1; rows]);
        grid.rows = rows;
        grid
    }
}

//! The trait under every scan.

use std::ops::Range;
use std::sync::Arc;

use fql_core::types::Type;
use fql_core::value::Value;

use crate::{Column, Error};

/// A table that can be read column by column and part by part.
///
/// A *part* is a run of consecutive rows, such as a row group of Parquet. The engine does the
/// rest: it skips parts by their [bounds](Source::bounds), asks only for the columns that a query
/// reads, spreads the work over threads, and caches chunks. It may ask for a chunk more than once,
/// and must get the same values each time.
pub trait Source: Send + Sync {
    /// The type of a row: a tuple with an attribute for each column.
    fn row(&self) -> &Type;

    fn part_count(&self) -> usize;

    /// How many rows a part has, which may be none.
    fn part_len(&self, part: usize) -> usize;

    /// A column's zone map entry for a part, if that is known without reading its values.
    fn bounds(&self, _part: usize, _column: usize) -> Option<Bounds> {
        None
    }

    /// Fetches one column of one part. A source that decodes it at once gives a [`Column`].
    fn chunk(&self, part: usize, column: usize) -> Result<Arc<dyn Chunk>, Error>;
}

/// Values that enclose all those of a chunk, absent ones aside. They need not be among them.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub low: Value,
    pub high: Value,
}

/// One column of one part, which may stay encoded until some of its rows are asked for.
/// Rows count from the start of the part.
pub trait Chunk: Send + Sync {
    fn range(&self, rows: Range<usize>) -> Result<Column, Error>;

    /// The rows may come in any order, and may repeat.
    fn take(&self, rows: &[u32]) -> Result<Column, Error>;
}

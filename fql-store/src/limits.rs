//! The sizes that shape a store.

/// The longest key, as encoded.
pub const MAX_KEY_BYTES: usize = 64 << 10;

/// The most text and bytes that one row may hold.
pub const MAX_ROW_BYTES: usize = 64 << 20;

/// No chunk that is read may claim more rows, so that damage cannot ask for a huge allocation.
pub(crate) const MAX_CHUNK_ROWS: usize = 1 << 16;

/// Sizes that are no part of the format. Tests shrink them to reach every path with little data.
#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    pub chunk_rows: usize,
    /// A chunk ends early when its text and bytes pass this.
    pub chunk_bytes: usize,
    /// How much the commit log may hold before a checkpoint, which bounds the time to open.
    pub log_budget: usize,
    /// A snapshot folds a table's delta by itself once it takes this much memory.
    pub delta_bytes: usize,
    /// Unsorted rows are sorted in runs that take this much memory.
    pub sort_bytes: usize,
    /// A table's new chunks go on the large shelf once this much has been written.
    pub large_bytes: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            chunk_rows: 8192,
            chunk_bytes: 16 << 20,
            log_budget: 1 << 20,
            delta_bytes: 128 << 20,
            sort_bytes: 256 << 20,
            large_bytes: 8 << 20,
        }
    }
}

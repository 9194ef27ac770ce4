//! What FQL's engine asks of a source of rows.
//!
//! A query scans a [`Source`], and an import drains a [`import::BatchReader`]. The engine and the
//! readers of files both depend on this crate, and so not on each other.
//!
//! This crate is not an API boundary: it changes with the other crates of the workspace.

mod column;
mod error;
pub mod import;
mod names;
mod source;

pub use column::Column;
pub use error::{Error, error_at};
pub use names::{find_name, listed};
pub use source::{Bounds, Chunk, Source};

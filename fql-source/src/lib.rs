//! What FQL's engine asks of a source of rows.
//!
//! The engine and the readers of files both depend on this crate, and so not on each other.

mod column;
mod error;
pub mod import;
mod names;

pub use column::Column;
pub use error::{Error, error_at};
pub use names::{find_name, listed};

#![doc = include_str!("../../docs/rust.md")]
#![warn(missing_docs)]

mod database;
mod error;
mod functions;
#[doc(hidden)]
pub mod internal;
mod output;
mod program;
mod transaction;
mod values;

pub use arrow_array;
pub use database::{Database, Options};
pub use error::{Error, Result};
pub use fql_core::fault::Code;
pub use fql_engine::Verified;
pub use output::Output;
pub use program::Program;
pub use transaction::Transaction;

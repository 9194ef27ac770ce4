#![doc = include_str!("../README.md")]
#![warn(missing_docs)]

mod changes;
mod compile;
mod database;
mod dump;
pub mod dynamic;
mod error;
pub mod export;
mod functions;
pub mod import;
mod limits;
pub mod migrate;
mod output;
mod program;
mod run;
mod script;
mod session;
mod snapshot;
mod transaction;
mod values;

pub use arrow_array;
pub use changes::{Change, Declaration, Staged};
pub use database::{Database, Options, release_inherited_locks};
pub use dump::Dump;
pub use error::{Diagnostic, Error, Result};
pub use fql_core::fault::Code;
pub use fql_engine::Verified;
pub use limits::{Cancel, check_memory};
pub use output::Output;
pub use program::Program;
pub use run::{Event, Finished, Run};
pub use script::{Loader, Script};
pub use session::{Session, Statement};
pub use snapshot::Snapshot;
pub use transaction::Transaction;

#![doc = include_str!("../README.md")]
#![warn(missing_docs)]

mod changes;
mod compile;
mod database;
mod dump;
pub mod dynamic;
mod error;
#[cfg(feature = "files")]
pub mod export;
mod functions;
#[cfg(feature = "files")]
pub mod import;
mod limits;
pub mod migrate;
mod output;
mod program;
mod run;
mod script;
#[cfg(feature = "unstable")]
mod session;
mod snapshot;
mod transaction;
#[cfg(feature = "unstable")]
mod typing;
mod values;

pub use arrow_array;
pub use changes::{Change, Declaration, EntryKind, Staged};
pub use database::{Database, Options, release_inherited_locks};
pub use dump::Dump;
pub use error::{Diagnostic, Error, Result};
pub use fql_core::fault::Code;
pub use fql_engine::Verified;
pub use limits::Cancel;
#[cfg(feature = "unstable")]
pub use limits::check_memory;
pub use output::Output;
pub use program::Program;
pub use run::{Event, Finished, Place, Run};
pub use script::{Loader, Script};
#[cfg(feature = "unstable")]
pub use session::{Session, Statement};
pub use snapshot::Snapshot;
pub use transaction::Transaction;

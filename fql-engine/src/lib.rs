//! Runs FQL programs on a database.
//!
//! There are two ways to run an expression, with one meaning. `evaluate` goes value by value: it
//! is the definition, and serves point reads and writes. `vector` works on columns, in parallel.
//!
//! This crate is not an API boundary: it changes with the other crates of the workspace.

mod aggregate;
mod context;
mod database;
mod draft;
mod dump;
mod error;
mod evaluate;
mod generated;
mod held;
mod host;
pub mod import;
mod limits;
pub mod migrate;
mod output;
mod profile;
mod run;
mod source;
mod storage;
mod vector;
mod write;

pub use database::Database;
pub use draft::Draft;
pub use dump::Dump;
pub use error::Error;
pub use fql_store::OpenOptions;
pub use host::{Calls, Functions, HostFunction};
pub use limits::{Cancel, memory_overrun};
pub use output::{Column, Output, row_names};
pub use run::{
    Argument, Branch, Change, Conversation, DeclarationChange, Event, Program, RowCounts,
    RunOptions, Setting, Staged, Strategy, Transaction,
};
pub use source::Sources;
pub use write::Verified;

//! Users' data files, in and out of a database.
//!
//! An [`import`] gives the engine the rows that `fql-read` finds in files. [`export`] writes results.
//!
//! This crate is not an API boundary: it changes with the other crates of the workspace.

pub mod export;
pub mod import;

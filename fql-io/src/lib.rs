//! Users' data files, in and out of a database.
//!
//! An [`import`] gives the engine the rows that `fql-read` finds in files. [`export`] writes results.

pub mod export;
pub mod import;

//! FQL's incremental compiler: from text to the typed IR and the plan.
//!
//! It reads no files and no clock. A host gives [`Compiler`] texts, what their imports lead to and
//! the description of a database, and asks for diagnostics or a [`Program`].

pub mod builtins;
pub mod catalog;
mod check;
mod compiler;
pub mod diagnostic;
pub mod fault;
pub mod ide;
pub mod ir;
pub mod plan;
pub mod scalar;
mod source;
pub mod types;
pub mod value;

pub use check::Param;
pub use compiler::{CatalogId, Compiler, Draft, Links, Program, Statement, Transcript};
pub use fql_syntax as syntax;
pub use source::{FileId, ItemKey, Site};

/// Runs a recursive step on a new stack segment if this one is nearly full, since programs decide
/// how deeply their expressions nest.
#[inline]
pub fn grow<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 * 1024, 4 * 1024 * 1024, step)
}

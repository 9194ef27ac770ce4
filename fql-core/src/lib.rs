//! FQL's incremental compiler: from text to the typed IR and the plan.
//!
//! It reads no files and no clock. A host gives [`Compiler`] texts, what their imports lead to and
//! the description of a database, and asks for diagnostics or a [`Program`].
//!
//! This crate is not an API boundary: it changes with the other crates of the workspace. Programs
//! use the crate `fql`. Tools that explain or edit text come in through [`semantics`].
//!
//! # Layers
//!
//! From the bottom up. A module imports only from those before it, and takes nothing but [`grow`]
//! from the crate's root. A test reads this list and holds the sources to it.
//!
//! 1. `fault`: error codes, and errors that have no place yet.
//! 2. `site`: places in source text.
//! 3. `diagnostic`: errors and warnings with their places, and how they are shown.
//! 4. `types`: the types of values.
//! 5. `value`: values, their order and their notations.
//! 6. `scalar`: the functions and operators on scalars.
//! 7. `aggregate`: what each aggregate accepts and returns.
//! 8. `builtins`: the table of built-ins, with their signatures and documentation.
//! 9. `catalog`: what a database keeps about its entries.
//! 10. `ir`: the typed IR, which the checker makes and the engine runs.
//! 11. `source`: the salsa inputs, a file's statements, and finding names in them.
//! 12. `check`: name resolution, type checking and lowering to the IR.
//! 13. `plan`: the passes that make the IR run faster.
//! 14. `compiler`: whole files and programs, as hosts see them.
//! 15. `semantics`: what the editor's queries may ask.

pub mod aggregate;
pub mod builtins;
pub mod catalog;
mod check;
mod compiler;
pub mod diagnostic;
pub mod fault;
pub mod ir;
#[cfg(test)]
mod layers;
pub mod plan;
pub mod scalar;
pub mod semantics;
mod site;
mod source;
pub mod types;
pub mod value;

pub use check::Param;
pub use compiler::{CatalogId, Compiler, Draft, Links, Program, Statement, Transcript};
pub use fql_syntax as syntax;
pub use site::{FileId, ItemKey, Site};

/// Runs a recursive step on a new stack segment if this one is nearly full, since programs decide
/// how deeply their expressions nest.
#[inline]
pub fn grow<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 * 1024, 4 * 1024 * 1024, step)
}

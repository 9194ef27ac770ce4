//! Where names are defined and used.

mod occurrences;
mod rename;
mod search;

pub(super) use occurrences::Occurrence;
pub use rename::Renamable;
pub use search::Reference;

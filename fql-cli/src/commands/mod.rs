//! One module for each command.

mod check;
mod dump;
mod fmt;
mod import;
mod lsp;
mod preview;
mod run;

pub use check::check;
pub use dump::{dump, schema};
pub use fmt::fmt;
pub use import::import;
pub use lsp::lsp;
pub use preview::preview;
pub use run::{explain, run};

//! One module for each command.

mod check;
mod fmt;
mod import;
mod lsp;
mod run;

pub use check::check;
pub use fmt::fmt;
pub use import::import;
pub use lsp::lsp;
pub use run::{explain, run};

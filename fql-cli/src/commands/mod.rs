//! One module for each command.

mod check;
mod completions;
mod dump;
mod fmt;
mod import;
mod init;
mod lsp;
mod migrate;
mod preview;
mod run;
mod upkeep;

pub use check::check;
pub use completions::completions;
pub use dump::{dump, schema};
pub use fmt::fmt;
pub use import::import;
pub use init::init;
pub use lsp::lsp;
pub use migrate::migrate;
pub use preview::preview;
pub use run::{explain, run};
pub use upkeep::{backup, verify};

//! One module for each command.

mod check;
mod fmt;
mod import;
mod run;

pub use check::check;
pub use fmt::fmt;
pub use import::import;
pub use run::{explain, run};

//! Reads users' data files. It knows neither the engine nor the store.
//!
//! `read` finds the tables in a file of any format, and gives their rows as cells of text or as
//! Arrow arrays. `infer` looks at all of them to find each column's type and its writer's habits,
//! and `text` turns cells into typed columns. `feed` puts those together as rows for an import, and
//! [`scan`] as columns for a query.
//!
//! This crate is not an API boundary: it changes with the other crates of the workspace.

mod ahead;
mod context;
mod feed;
mod infer;
mod options;
mod read;
pub mod scan;
mod text;

pub use context::{Context, Event, Stage};
pub use feed::{Feed, Group};
pub use infer::declaration::declarations;
pub use options::{DateOrder, DecimalMark, Header, Options, TextFormat};
pub use read::table::Table;
pub use read::{File, open, split_name};
pub use text::{all_listed, needs_quotes, quote_sql, shown};

/// `base`, or else the first of `base_2`, `base_3`, … that is free.
pub fn unused_name(base: &str, is_free: impl Fn(&str) -> bool) -> String {
    let mut name = base.to_owned();
    let mut number = 1;
    while !is_free(&name) {
        number += 1;
        name = format!("{base}_{number}");
    }
    name
}

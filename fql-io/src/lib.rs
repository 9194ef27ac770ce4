//! Users' data files, in and out.
//!
//! For an [`import`], `read` finds the tables in a file of any format and gives their rows as cells
//! of text. `infer` looks at all of them to find each column's type and its writer's habits, and
//! `text` turns them into typed columns. [`export`] writes results.

mod ahead;
pub mod export;
pub mod import;
mod infer;
mod read;
mod text;

/// `base`, or else the first of `base_2`, `base_3`, … that is free.
fn unused_name(base: &str, is_free: impl Fn(&str) -> bool) -> String {
    let mut name = base.to_owned();
    let mut number = 1;
    while !is_free(&name) {
        number += 1;
        name = format!("{base}_{number}");
    }
    name
}

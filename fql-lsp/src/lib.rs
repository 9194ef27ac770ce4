//! FQL's language server. It turns the protocol's documents, positions and requests into questions
//! for [`fql_ide`], analyses nothing itself, and never opens a database.
//!
//! It is an API boundary only in that it speaks the protocol: its Rust surface is for `fql-cli`.
//!
//! `protocol` reads and routes messages, `worker` answers them in order from the `state`, and
//! `features` has one function for each request.

mod features;
mod lines;
mod protocol;
mod state;
mod worker;

pub use protocol::{Ending, serve};

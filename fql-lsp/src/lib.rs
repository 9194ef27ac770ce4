//! FQL's language server. It turns the protocol's documents, positions and requests into questions
//! for [`fql_core::ide`], analyses nothing itself, and never opens a database.
//!
//! `protocol` reads and routes messages, `worker` answers them in order from the `state`, and
//! `features` has one function for each request.

mod features;
mod lines;
mod protocol;
mod state;
mod worker;

pub use protocol::{Ending, serve};

//! The one place that reads source files, `fql.toml` and a database's `catalog.json`, for the
//! command line and the language server alike. It never opens or locks a database.
//!
//! This crate is not an API boundary: it changes with the other crates of the workspace.
//!
//! ```
//! let mut workspace = fql_project::Workspace::new(None);
//! let file = workspace.load_text("example", "1 + true;", None);
//! assert_eq!(workspace.compiler().diagnostics(file).len(), 1);
//! ```

mod files;
mod frozen;
mod paths;
mod project;
mod text;
mod workspace;

pub use frozen::Frozen;
pub use paths::{readable_source_files, source_files};
pub use project::Project;
pub use text::{Encoding, ReadError, decode, read};
pub use workspace::Workspace;

/// The name of a project's settings file.
pub const PROJECT_FILE: &str = "fql.toml";
/// The name of the description in a database's folder.
pub const CATALOG_FILE: &str = "catalog.json";

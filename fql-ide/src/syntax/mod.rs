//! What the editor reads from a statement's syntax alone.

mod definitions;
mod tree;

pub(super) use definitions::{Definition, Names, names};
pub(super) use tree::{Node, open_brackets};

//! Places in source text. Types, the IR and diagnostics all point back at the text through these.

use fql_syntax::ast::Span;

/// One of the texts that a compiler holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub(crate) u32);

/// Names a statement for as long as its text stays the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ItemKey {
    pub file: FileId,
    pub(crate) hash: u64,
}

/// A place in a statement, which edits to other statements don't move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site {
    pub item: ItemKey,
    /// Counts from the start of the statement.
    pub span: Span,
}

//! The editor's questions, as methods of [`Compiler`]. Places are byte offsets into a file's text.
//!
//! Answers come from two sources: a statement's syntax (`syntax`), and the notes that the checker
//! takes on it (`check::notes`). Neither fails on unfinished code.

mod completion;
mod describe;
mod fixes;
mod highlighting;
mod hints;
mod hover;
mod names;
mod outline;
mod preview;
mod run;
mod schema;
mod signature;
mod statement;
mod substitutes;
mod syntax;
mod unused;

use std::ops::Range;

pub use completion::{Completion, Completions};
pub use describe::code_block;
pub use fixes::Fix;
pub use highlighting::{Highlight, TokenClass};
pub use hints::InlayHint;
pub use hover::Hover;
pub use names::{Reference, Renamable};
pub use outline::{Fold, FoldKind, OutlineEntry, Symbol};
pub use preview::Preview;
pub use run::{Runnable, RunnableKind, RunnableParam, RunnableStatement};
pub use salsa::{CancellationToken, Cancelled};
pub use schema::{SchemaAttribute, SchemaEntry, SchemaReference};
pub use signature::{Signature, SignatureHelp};

use crate::{Compiler, FileId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileRange {
    pub file: FileId,
    pub range: Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextEdit {
    pub range: Range<usize>,
    pub text: String,
}

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameKind {
    Relation,
    View,
    Index,
    Database,
    Type,
    Function,
    Let,
    Var,
    /// A program's `param`.
    Param,
    /// A function's or lambda's parameter.
    Parameter,
    Key,
    Attribute,
    Builtin,
    BuiltinType,
    Keyword,
}

impl TextEdit {
    fn insert(offset: usize, text: impl Into<String>) -> TextEdit {
        TextEdit { range: offset..offset, text: text.into() }
    }

    /// The text after edits that are in order and don't overlap.
    pub fn apply(edits: &[TextEdit], text: &str) -> String {
        let mut result = String::with_capacity(text.len());
        let mut done = 0;
        for edit in edits {
            result.extend([&text[done..edit.range.start], &edit.text]);
            done = edit.range.end;
        }
        result + &text[done..]
    }
}

impl Compiler {
    /// Lets another thread stop what this clone is computing, which unwinds with [`Cancelled`].
    pub fn cancellation_token(&self) -> CancellationToken {
        salsa::Database::cancellation_token(&self.db)
    }

    /// The files that were added as sources, without the database's stored declarations.
    pub fn source_files(&self) -> Vec<FileId> {
        let files = self.files.iter().filter(|(file, _)| file.entry(&self.db).is_none());
        files.map(|(file, _)| file.id(&self.db)).collect()
    }
}

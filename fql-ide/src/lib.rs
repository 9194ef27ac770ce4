//! An editor's questions about FQL text, as methods of [`Analysis`]. Places are byte offsets into
//! a file's text.
//!
//! Answers come from two sources: a statement's syntax (the module `syntax`), and what the compiler
//! knows about it ([`fql_core::semantics`]). Neither fails on unfinished code. This crate never
//! resolves a name or infers a type itself, and knows neither files nor the protocol.
//!
//! It is the API boundary between the compiler and its front ends, the language server and the
//! REPL: the answers are plain data in an editor's terms. It makes no promise of compatibility to
//! anything outside the workspace.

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

use fql_core::semantics::Semantics;
use fql_core::{Compiler, FileId};
pub use salsa::{CancellationToken, Cancelled};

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
pub use schema::{SchemaAttribute, SchemaEntry, SchemaReference};
pub use signature::{Signature, SignatureHelp};

/// Answers questions about the files that a compiler holds. It keeps no state of its own, so making
/// one costs nothing.
#[derive(Clone, Copy)]
pub struct Analysis<'db> {
    compiler: &'db Compiler,
}

impl<'db> Analysis<'db> {
    pub fn new(compiler: &'db Compiler) -> Analysis<'db> {
        Analysis { compiler }
    }

    fn semantics(self) -> Semantics<'db> {
        Semantics::new(self.compiler)
    }
}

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

//! FQL's lexer, grammar, syntax tree and formatter.
//!
//! A file is [`split`] into statements by the lexer alone, and each goes through
//! [`parse_statement`] by itself, so that an edit reparses one statement. Neither ever fails:
//! they return what they could read, with its errors.
//!
//! This crate is not an API boundary: it changes with the other crates of the workspace.

pub mod ast;
mod error;
mod fingerprint;
mod format;
mod lexer;
mod parser;
mod split;
mod walk;

pub use error::SyntaxError;
pub use fingerprint::fingerprint;
pub use format::format;
pub use lexer::quoting::{quote_name, quote_string};
pub use lexer::{KEYWORDS, TokenKind, tokens};
pub use parser::{MAX_DEPTH, Parsed, parse_statement};
pub use split::{Piece, is_complete, split};

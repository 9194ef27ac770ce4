//! FQL's lexer, grammar and syntax tree.

pub mod ast;

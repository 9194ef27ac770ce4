//! The kinds of token, and the rules that need no context.

use logos::{Lexer, Logos};

use super::quoting;
use crate::ast::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: TokenKind,
    pub span: Span,
}

impl Token {
    pub fn text(self, source: &str) -> &str {
        &source[self.span.range()]
    }

    /// Whether error recovery made the token up.
    pub fn is_inserted(self) -> bool {
        self.span.start == self.span.end
    }
}

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[logos(skip r"[ \t\r\n\x0C]+")]
pub enum TokenKind {
    /// A plain name, or one in backticks.
    #[regex(r"[a-zA-Z_]|[^\x00-\x7F]", word)]
    #[token("`", backticks)]
    Name,
    #[regex(r"[0-9][0-9_]*")]
    Int,
    #[regex(r"[0-9][0-9_]*\.[0-9][0-9_]*")]
    Decimal,
    #[regex(r"[0-9][0-9_]*(\.[0-9][0-9_]*)?[eE][+-]?[0-9][0-9_]*")]
    Float,
    #[regex(r#"["']"#, string)]
    String,
    #[regex(r"@[0-9]{4}-[0-9]{2}-[0-9]{2}")]
    Date,
    #[regex(r"@[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?")]
    Timestamp,
    #[token("#", |lexer| lexer.bump(line_length(lexer.remainder())))]
    Comment,

    Absent,
    And,
    Begin,
    Commit,
    Database,
    Else,
    False,
    Fn,
    If,
    Import,
    In,
    Index,
    Let,
    Not,
    Or,
    Param,
    References,
    Relation,
    Rollback,
    Then,
    True,
    Type,
    Var,
    View,
    Where,

    #[token("(")]
    LeftParen,
    #[token("?(")]
    QuestionParen,
    #[token(")")]
    RightParen,
    #[token("[")]
    LeftBracket,
    #[token("]")]
    RightBracket,
    #[token("{")]
    LeftBrace,
    #[token("}")]
    RightBrace,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token(".")]
    Dot,
    #[token("?.")]
    QuestionDot,
    #[token("...")]
    Spread,
    #[token("$")]
    Dollar,
    #[token("?")]
    Question,
    #[token("!")]
    Bang,
    #[token("->")]
    Arrow,
    #[token("=>")]
    FatArrow,
    #[token("=")]
    Equals,
    #[token(":=")]
    Assign,
    #[token("+=")]
    PlusAssign,
    #[token("-=")]
    MinusAssign,
    #[token("*=")]
    StarAssign,
    #[token("==")]
    Eq,
    #[token("!=")]
    Ne,
    #[token("<")]
    Lt,
    #[token("<=")]
    Le,
    #[token(">")]
    Gt,
    #[token(">=")]
    Ge,
    #[token("??")]
    Coalesce,
    #[token("|>")]
    Pipe,
    #[token("..")]
    Range,
    #[token("..=")]
    RangeInclusive,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("//")]
    SlashSlash,
    #[token("%")]
    Percent,

    /// A comment in another language's style: `--`, `//` or `/* */`.
    #[token("/*")]
    ForeignComment,
    /// A string or a name in backticks that its line doesn't close.
    Unterminated,
    /// A malformed number or time, or text in curly quotes.
    #[token("@")]
    BadLiteral,
    /// Another language's operator, or a character with no meaning.
    #[regex(r"&&|\|\||<>|===|!==|\*\*|/=|%=|::")]
    Unknown,
    /// Stands for an expression or type that a syntax error left out. The lexer never gives it.
    Missing,
}

macro_rules! keywords {
    ($($word:literal => $kind:ident,)*) => {
        /// The words that need backticks to be names.
        pub const KEYWORDS: &[&str] = &[$($word),*];

        pub fn keyword(word: &str) -> Option<TokenKind> {
            match word {
                $($word => Some(TokenKind::$kind),)*
                _ => None,
            }
        }

        impl TokenKind {
            pub fn is_keyword(self) -> bool {
                matches!(self, $(TokenKind::$kind)|*)
            }
        }
    };
}

keywords! {
    "absent" => Absent, "and" => And, "begin" => Begin, "commit" => Commit,
    "database" => Database, "else" => Else, "false" => False, "fn" => Fn, "if" => If,
    "import" => Import, "in" => In, "index" => Index, "let" => Let, "not" => Not, "or" => Or,
    "param" => Param, "references" => References, "relation" => Relation,
    "rollback" => Rollback, "then" => Then, "true" => True, "type" => Type, "var" => Var,
    "view" => View, "where" => Where,
}

impl TokenKind {
    pub fn is_number(self) -> bool {
        matches!(self, Self::Int | Self::Decimal | Self::Float)
    }

    /// The bracket that closes this one, if it opens one.
    pub fn closer(self) -> Option<TokenKind> {
        match self {
            Self::LeftParen | Self::QuestionParen => Some(Self::RightParen),
            Self::LeftBracket => Some(Self::RightBracket),
            Self::LeftBrace => Some(Self::RightBrace),
            _ => None,
        }
    }

    pub fn is_opener(self) -> bool {
        self.closer().is_some()
    }

    pub fn is_closer(self) -> bool {
        matches!(self, Self::RightParen | Self::RightBracket | Self::RightBrace)
    }

    /// Whether the token is a whole operand by itself.
    pub(crate) fn is_atom(self) -> bool {
        self.is_number()
            || matches!(self, Self::Name | Self::String | Self::Date | Self::Timestamp)
            || matches!(self, Self::True | Self::False | Self::Absent)
            || matches!(self, Self::Unterminated | Self::BadLiteral | Self::Missing)
    }

    pub(crate) fn ends_operand(self) -> bool {
        self.is_atom() || self.is_closer() || self == Self::Bang
    }

    /// Whether the token starts an operand and could not continue the one before it.
    pub(crate) fn only_starts_operand(self) -> bool {
        self.is_atom()
            || matches!(self, Self::Dollar | Self::LeftBracket | Self::LeftBrace | Self::If)
    }

    pub(crate) fn is_dot(self) -> bool {
        matches!(self, Self::Dot | Self::QuestionDot)
    }

    pub(crate) fn is_comparison(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Lt | Self::Le | Self::Gt | Self::Ge | Self::In)
    }

    pub(crate) fn is_assignment(self) -> bool {
        matches!(self, Self::Assign | Self::PlusAssign | Self::MinusAssign | Self::StarAssign)
    }

    pub(crate) fn is_transaction(self) -> bool {
        matches!(self, Self::Begin | Self::Commit | Self::Rollback)
    }

    pub(crate) fn starts_declaration(self) -> bool {
        matches!(
            self,
            Self::Type | Self::Index | Self::View | Self::Relation | Self::Fn | Self::Database
        )
    }

    /// Whether the keyword starts a statement that defines the name after it.
    pub(crate) fn starts_definition(self) -> bool {
        self.starts_declaration() || matches!(self, Self::Let | Self::Var | Self::Param)
    }
}

pub fn line_length(text: &str) -> usize {
    text.bytes()
        .position(|byte| matches!(byte, b'\n' | b'\r'))
        .unwrap_or(text.len())
}

pub fn starts_name(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_start(c)
}

/// The length of the run of name characters that `text` starts with.
pub fn word_length(text: &str) -> usize {
    text.find(|c| !unicode_ident::is_xid_continue(c))
        .unwrap_or(text.len())
}

/// A name or keyword, or else whatever a character outside ASCII starts.
fn word(lexer: &mut Lexer<TokenKind>) -> logos::Filter<TokenKind> {
    const CURLY_QUOTES: [char; 5] = ['“', '”', '„', '‘', '’'];
    let first = lexer.slice();
    let rest = lexer.remainder();
    logos::Filter::Emit(if first.starts_with(starts_name) {
        lexer.bump(word_length(rest));
        keyword(lexer.slice()).unwrap_or(TokenKind::Name)
    } else if first.starts_with(super::layout::is_space) {
        return logos::Filter::Skip;
    } else if first.starts_with(CURLY_QUOTES) {
        let is_quote = |c: char| CURLY_QUOTES.contains(&c) || matches!(c, '"' | '\'');
        let end = rest.char_indices().find(|&(_, c)| is_quote(c) || c == '\n');
        lexer.bump(end.filter(|&(_, c)| c != '\n').map_or(0, |(at, c)| at + c.len_utf8()));
        TokenKind::BadLiteral
    } else {
        TokenKind::Unknown
    })
}

fn string(lexer: &mut Lexer<TokenKind>) -> TokenKind {
    let length = quoting::string_length(lexer.slice().as_bytes()[0], lexer.remainder());
    quoted(lexer, length, TokenKind::String)
}

fn backticks(lexer: &mut Lexer<TokenKind>) -> TokenKind {
    let length = quoting::read_backticks(lexer.remainder(), |_| {});
    quoted(lexer, length, TokenKind::Name)
}

fn quoted(lexer: &mut Lexer<TokenKind>, length: Option<usize>, kind: TokenKind) -> TokenKind {
    lexer.bump(length.unwrap_or_else(|| line_length(lexer.remainder())));
    if length.is_some() {
        kind
    } else {
        TokenKind::Unterminated
    }
}

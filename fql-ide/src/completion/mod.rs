//! What can be written at the cursor.
//!
//! The tokens before the cursor say what kind of thing belongs there, and the checker's notes on
//! the repaired statement say which.

mod cursor;
mod expressions;
mod items;
mod scope;
mod values;

use std::ops::Range;

use fql_core::FileId;
use fql_core::types::Path;
use fql_syntax::TokenKind;
use fql_syntax::ast::{DeclKind, Span, StatementKind};

use self::cursor::Cursor;
use self::items::{Offers, Rank};
use crate::substitutes::Rest;
use crate::syntax::Node;
use crate::{Analysis, NameKind, TextEdit};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Completions {
    /// The text that an item replaces.
    pub range: Range<usize>,
    pub items: Vec<Completion>,
    pub in_string: bool,
    /// In an import's path, the folder that is typed so far. The host knows what is in it.
    pub import_folder: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    /// The bare name.
    pub label: String,
    pub kind: NameKind,
    /// Its type or signature.
    pub detail: String,
    /// Markdown.
    pub doc: Option<String>,
    pub text: String,
    /// Whether arguments in brackets should follow.
    pub wants_arguments: bool,
    /// Lower is more likely.
    pub rank: u8,
    /// A change elsewhere that it needs.
    pub also: Option<TextEdit>,
}

const DECLARATIONS: [&str; 6] = ["relation", "view", "index", "type", "fn", "database"];
const STATEMENTS: [&str; 7] = ["let", "var", "param", "import", "begin", "commit", "rollback"];

impl Analysis<'_> {
    pub fn completions(self, file: FileId, offset: usize) -> Completions {
        let Some(mut cursor) = Cursor::new(self, file, offset) else {
            return Completions { range: offset..offset, ..Completions::default() };
        };

        if let Some(typed) = cursor.import_path() {
            let (folder, name) = typed.split_at(typed.rfind('/').map_or(0, |slash| slash + 1));
            let import_folder = Some(folder.to_owned());
            return Completions {
                range: offset - name.len()..offset,
                items: Vec::new(),
                in_string: true,
                import_folder,
            };
        }

        let range = cursor.replaced.clone();
        if let Some(end) = cursor.better_end() {
            cursor.replace_rest(end);
        }

        let mut items = Offers::at(&cursor);
        // The parser may have taken what follows for a part of what is being written.
        if items.is_empty() && !cursor.after.is_empty() && cursor.replace_rest(Rest::Nothing) {
            items = Offers::at(&cursor);
        }
        Completions { range, items, in_string: cursor.in_string, import_folder: None }
    }
}

impl Offers<'_, '_> {
    pub(super) fn fill(&mut self) {
        use TokenKind::*;
        let cursor = self.cursor;
        let (Some(placed), Some(&(previous, span))) = (cursor.placed, cursor.before.last()) else {
            if !cursor.in_string {
                self.keywords(DECLARATIONS.iter().chain(&STATEMENTS), Rank::Keyword);
                self.names();
            }
            return;
        };

        let owner = placed.root().around(span).innermost();
        let declares_type =
            matches!(owner, Node::Decl(decl) if matches!(decl.kind, DeclKind::Type(_)));
        let in_database =
            matches!(owner, Node::Decl(decl) if matches!(decl.kind, DeclKind::Database(_)));
        self.allowed_strings();
        match (previous, owner) {
            _ if cursor.in_string => self.members(),
            (Dollar, _) => self.params("", Rank::Best),
            (Dot | QuestionDot, Node::Expr(_)) => self.members(),
            (Dot, Node::Type(_) | Node::Decl(_)) => self.types(&self.qualifier()),
            (Dot | QuestionDot, _) => {}
            (Pipe, _) => self.steps(),
            (Let | Var | Param | Import | Relation | View | Index | Type | Fn | Database, _) => {}
            (LeftBrace | Semicolon, _) if in_database => {
                self.keywords(&DECLARATIONS, Rank::Keyword)
            }
            _ if ends_operand(previous) => self.continuations(owner),
            (_, Node::Expr(_)) => self.expression(),
            (Colon | Arrow | LeftBracket, _) => self.types(&Path::default()),
            (Equals, _) if declares_type => self.types(&Path::default()),
            (References, _) => self.domains(),
            (LeftParen | Comma, Node::Decl(_)) => self.own_attributes(span),
            (LeftParen | LeftBrace | Comma, Node::Type(_)) => {}
            _ => self.expression(),
        }
    }

    /// The keywords that can follow a whole operand or type.
    fn continuations(&mut self, owner: Node) {
        let is_relation = |kind: &StatementKind| matches!(kind, StatementKind::Decl(decl) if matches!(decl.kind, DeclKind::Relation { .. } | DeclKind::Database(_)));
        let before = &self.cursor.before;
        let count = |wanted: TokenKind| before.iter().filter(|(kind, _)| *kind == wanted).count();
        let mut words = match owner {
            Node::Expr(_) => vec!["and", "or", "in", "not in"],
            Node::Type(_) => vec!["where"],
            _ => Vec::new(),
        };
        words.extend((count(TokenKind::If) > count(TokenKind::Then)).then_some("then"));
        words.extend((count(TokenKind::Then) > count(TokenKind::Else)).then_some("else"));
        let in_relation = self
            .cursor
            .placed
            .is_some_and(|placed| is_relation(&placed.ast().kind));
        words.extend((in_relation && before.len() > 2).then_some("references"));
        self.keywords(&words, Rank::Keyword);

        // With no `;` above, a new line is more likely a new statement.
        if self.cursor.starts_line() && crate::syntax::open_brackets(before).is_empty() {
            self.keywords(DECLARATIONS.iter().chain(&STATEMENTS), Rank::Keyword);
            self.names();
        } else if self.cursor.starts_line() {
            self.labels_after_missing_comma();
        }
    }

    /// The database that the names and dots before the cursor lead to.
    fn qualifier(&self) -> Path {
        let (Some(placed), before) = (self.cursor.placed, &self.cursor.before) else {
            return Path::default();
        };
        let mut names: Vec<fql_core::types::Name> = before
            .rchunks_exact(2)
            .take_while(|pair| (pair[0].0, pair[1].0) == (TokenKind::Name, TokenKind::Dot))
            .map(|pair| placed.snippet(pair[0].1).trim_matches('`').into())
            .collect();
        names.pop_if(|root| root == "db");
        Path(names.into_iter().rev().collect())
    }

    /// In `references target(…)`, the relation's attributes.
    fn own_attributes(&mut self, token: Span) {
        let Some(placed) = self.cursor.placed else { return };
        let Node::Decl(decl) = placed.root().around(token).innermost() else {
            return;
        };
        let DeclKind::Relation { references, .. } = &decl.kind else {
            return;
        };
        if references.iter().any(|clause| clause.span.touches(token.start)) {
            self.declared_attributes(placed, decl.span, |_| true);
        }
    }
}

fn ends_operand(kind: TokenKind) -> bool {
    use TokenKind::*;
    kind.is_number()
        || kind.is_closer()
        || matches!(
            kind,
            Name | String | Date | Timestamp | True | False | Absent | Bang | Question
        )
}

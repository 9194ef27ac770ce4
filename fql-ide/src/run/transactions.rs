//! The transactions of a file that may be unfinished. Each runs whole, or not at all.

use std::ops::Range;

use fql_core::FileId;
use fql_syntax::TokenKind;
use fql_syntax::ast::StatementKind;

use super::{Refusal, Request};
use crate::Analysis;
use crate::statement::Placed;

/// In the order of the file.
pub(super) struct Transactions<'db>(Vec<Transaction<'db>>);

pub(super) struct Transaction<'db> {
    /// Never empty. They include its `begin` and its end, where it has those.
    statements: Vec<Placed<'db>>,
    has_begin: bool,
    end: Option<Boundary>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Boundary {
    Begin,
    Commit,
    Rollback,
}

impl<'db> Transactions<'db> {
    /// A transaction without an end reaches to the end of the file. An end without a `begin` takes
    /// all since the transaction before it, since the lost `begin` could have been anywhere there.
    pub fn of(analysis: Analysis<'db>, file: FileId) -> Transactions<'db> {
        let mut found = Vec::new();
        let mut statements = Vec::new();
        let mut has_begin = false;

        for placed in analysis.statements_of(file) {
            let boundaries = placed.boundaries();
            if !has_begin && boundaries.first() == Some(&Boundary::Begin) {
                statements.clear();
                has_begin = true;
            }

            statements.push(placed);

            match boundaries.last() {
                None => {}
                Some(Boundary::Begin) => has_begin = true,
                Some(&end) => found.push(Transaction {
                    statements: std::mem::take(&mut statements),
                    has_begin: std::mem::take(&mut has_begin),
                    end: Some(end),
                }),
            }
        }

        if has_begin {
            found.push(Transaction { statements, has_begin, end: None });
        }
        Transactions(found)
    }

    pub fn around(&self, placed: Placed) -> Option<&Transaction<'db>> {
        let index = self.0.partition_point(|it| it.last().start < placed.start);
        self.0.get(index).filter(|it| it.first().start <= placed.start)
    }

    /// Whether the statement writes the database, and no `rollback` undoes that.
    pub fn commits(&self, placed: Placed) -> bool {
        placed.writes_database() && !self.around(placed).is_some_and(Transaction::is_rolled_back)
    }

    /// The cursor on a write of a transaction, or on its `begin` or end, picks all of it.
    pub fn for_cursor(&self, target: Placed<'db>) -> Result<Request<'db>, Refusal> {
        match self.around(target) {
            Some(transaction) if target.needs_whole_transaction() => {
                transaction.require_closed()?;
                Ok(Request { picked: transaction.statements.clone(), replayed: Vec::new() })
            }
            _ => self.for_selection(vec![target]),
        }
    }

    /// A selection has all of a transaction, none of it, or only reads from inside it.
    pub fn for_selection(&self, picked: Vec<Placed<'db>>) -> Result<Request<'db>, Refusal> {
        let mut replayed = Vec::new();
        for transaction in &self.0 {
            let inside: Vec<Placed> =
                picked.iter().copied().filter(|it| transaction.holds(*it)).collect();
            let Some(last) = inside.last() else { continue };

            if inside.iter().any(|placed| placed.needs_whole_transaction()) {
                transaction.require_closed()?;
                let is_picked = |own: &Placed| inside.iter().any(|it| it.item == own.item);
                if !transaction.statements.iter().all(is_picked) {
                    return Err(transaction.cut());
                }
                continue;
            }

            let writes = transaction.writes_before(*last);
            if writes.is_empty() {
                continue;
            }

            // The `rollback` after the reads would undo what else is selected, or hide its effect.
            if inside.len() < picked.len() {
                return Err(transaction.cut());
            }

            // A write can't be both replayed and replaced by a fragment of itself.
            if inside
                .iter()
                .any(|read| writes.iter().any(|write| write.key() == read.key()))
            {
                return Err(transaction.cut());
            }

            replayed.push(transaction.first());
            replayed.extend(writes);
        }

        Ok(Request { picked, replayed })
    }
}

impl<'db> Transaction<'db> {
    pub fn range(&self) -> Range<usize> {
        self.first().code_range().start..self.last().code_range().end
    }

    pub fn first(&self) -> Placed<'db> {
        self.statements[0]
    }

    pub fn last(&self) -> Placed<'db> {
        self.statements[self.statements.len() - 1]
    }

    pub fn is_rolled_back(&self) -> bool {
        self.has_begin && self.end == Some(Boundary::Rollback)
    }

    /// The statements after its `begin` that may change what `reader` sees.
    pub fn writes_before(&self, reader: Placed) -> Vec<Placed<'db>> {
        if !self.has_begin {
            return Vec::new();
        }
        let earlier = self.statements[1..].iter().take_while(|it| it.start < reader.start);
        earlier
            .copied()
            .filter(|it| it.writes_database() || it.is_damaged())
            .collect()
    }

    pub fn holds(&self, placed: Placed) -> bool {
        (self.first().start..=self.last().start).contains(&placed.start)
    }

    fn require_closed(&self) -> Result<(), Refusal> {
        if !self.has_begin {
            return Err(format!(
                "the transaction that ends on line {} has no `begin`: add one, or remove that end",
                self.last().line()
            ));
        }
        if self.end.is_none() {
            return Err(format!(
                "the transaction that begins on line {} has no end: add `commit;` or `rollback;`",
                self.first().line()
            ));
        }
        Ok(())
    }

    fn cut(&self) -> Refusal {
        format!(
            "the selection has only a part of the transaction on lines {} to {}: select all of it",
            self.first().line(),
            self.last().line()
        )
    }
}

impl Placed<'_> {
    fn needs_whole_transaction(self) -> bool {
        self.writes_database() || !self.boundaries().is_empty()
    }

    /// The `begin`, `commit` or `rollback` that it is, or that a mistake in it may hide.
    fn boundaries(self) -> Vec<Boundary> {
        match self.ast().kind {
            _ if self.is_damaged() => self.hidden_boundaries(),
            StatementKind::Begin => vec![Boundary::Begin],
            StatementKind::Commit => vec![Boundary::Commit],
            StatementKind::Rollback => vec![Boundary::Rollback],
            StatementKind::Expr(_) if self.has_mistake() => self.hidden_boundaries(),
            _ => Vec::new(),
        }
    }

    /// Keywords that a syntax error has swallowed, and SQL's spellings such as `BEGIN TRANSACTION`.
    fn hidden_boundaries(self) -> Vec<Boundary> {
        let tokens = self.tokens();
        let kind_at = |index: usize| tokens.get(index).map(|(kind, _)| *kind);
        let word_at = |index: usize| {
            tokens
                .get(index)
                .map(|(_, span)| self.snippet(*span).to_ascii_lowercase())
        };

        let boundary = |index: usize| {
            let before = index.checked_sub(1).and_then(kind_at);
            let is_attribute = kind_at(index + 1) == Some(TokenKind::Colon)
                || matches!(before, Some(TokenKind::Dot | TokenKind::QuestionDot));
            if is_attribute {
                return None;
            }
            match word_at(index)?.as_str() {
                "begin" => Some(Boundary::Begin),
                "start" if word_at(index + 1)? == "transaction" => Some(Boundary::Begin),
                "commit" => Some(Boundary::Commit),
                "rollback" => Some(Boundary::Rollback),
                _ => None,
            }
        };

        (0..tokens.len()).filter_map(boundary).collect()
    }
}

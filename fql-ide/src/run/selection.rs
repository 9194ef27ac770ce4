//! The statements, and the fragments of statements, that a selection holds.

use std::ops::Range;

use fql_core::FileId;
use fql_core::semantics::{Fact, Symbol};
use fql_syntax::TokenKind;
use fql_syntax::ast::{Decl, DeclKind, Span, StatementKind};

use super::Refusal;
use crate::Analysis;
use crate::statement::{Placed, Token};
use crate::syntax::Definition;

impl<'db> Analysis<'db> {
    /// In the order of the file. A selection is never widened: what can't run as it is, is refused.
    pub(super) fn selected(
        self,
        file: FileId,
        ranges: &[Range<usize>],
    ) -> Result<Vec<Placed<'db>>, Refusal> {
        let mut picked = Vec::new();
        for range in merged(self.compiler.text(file), ranges) {
            for placed in self.statements_of(file).filter(|placed| placed.overlaps(&range)) {
                picked.extend(placed.part_in(&range)?);
            }
        }

        if !picked
            .iter()
            .any(|placed| placed.is_worth_running() || placed.has_mistake())
        {
            return Err("the selection holds nothing to run: select a query or a write".into());
        }

        let is_cut_view = |placed: &Placed| {
            placed.is_fragment() && matches!(placed.ast().kind, StatementKind::Decl(_))
        };
        if picked.iter().any(is_cut_view) && picked.iter().any(|placed| placed.writes_database()) {
            return Err("this would store a part of a declaration: select all of it".into());
        }
        Ok(picked)
    }
}

/// The ranges in order, with those that only white space separates made one.
fn merged(source: &str, ranges: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut sorted = ranges.to_vec();
    sorted.sort_by_key(|range| range.start);

    let is_blank = |gap: Range<usize>| source.get(gap).is_none_or(|gap| gap.trim().is_empty());
    let mut merged: Vec<Range<usize>> = Vec::new();
    for range in sorted {
        match merged.last_mut() {
            Some(last) if is_blank(last.end..range.start) => last.end = last.end.max(range.end),
            _ => merged.push(range),
        }
    }
    merged
}

impl<'db> Placed<'db> {
    /// Whether it stands for a part of the file's statement.
    pub(super) fn is_fragment(self) -> bool {
        self.analysis
            .placed(self.key())
            .is_some_and(|whole| whole.item != self.item)
    }

    /// Where its text is in the file.
    pub(super) fn own_range(self) -> Range<usize> {
        let padding = self.text().len() - self.text().trim_start_matches(' ').len();
        self.start as usize + padding..self.end()
    }

    /// The statement if the range has all of its code, and else the part that the range has.
    fn part_in(self, range: &Range<usize>) -> Result<Option<Placed<'db>>, Refusal> {
        let mut tokens = self.tokens();
        tokens.pop_if(|(kind, _)| *kind == TokenKind::Semicolon);

        let is_touched = |(_, span): &Token| {
            let token = self.range(*span);
            token.start < range.end && range.start < token.end
        };
        let first = tokens.iter().position(is_touched);
        let last = tokens.iter().rposition(is_touched);
        let Some((first, last)) = first.zip(last) else {
            return Ok(None);
        };

        for (_, span) in [tokens[first], tokens[last]] {
            let token = self.range(span);
            if token.start < range.start || range.end < token.end {
                let word = self.snippet(span);
                return Err(format!("the selection cuts through `{word}`: select all of it"));
            }
        }

        if first == 0 && last == tokens.len() - 1 {
            return Ok(Some(self));
        }

        let span = tokens[first].1.to(tokens[last].1);
        let before = first.checked_sub(1).map(|index| tokens[index].0);
        let fragment = self.fragment(span);
        let checked = self
            .require_no_context(span, before)
            .and_then(|()| fragment.require_correct())
            .and_then(|()| fragment.require_runnable_kind());
        match checked {
            Ok(()) => Ok(Some(fragment)),
            Err(reason) => Err(format!(
                "the selected part of the statement on line {} can't run by itself: {reason}",
                self.line()
            )),
        }
    }

    /// Fails if the span would mean something else without the text around it.
    fn require_no_context(self, span: Span, before: Option<TokenKind>) -> Result<(), Refusal> {
        if before == Some(TokenKind::Pipe) || self.snippet(span).starts_with("|>") {
            return Err("it lacks its input, so select the pipeline from its start".into());
        }
        if matches!(before, Some(TokenKind::Dot | TokenKind::QuestionDot | TokenKind::Dollar)) {
            return Err("its first name belongs to the text before it".into());
        }

        if let StatementKind::Decl(Decl { kind: DeclKind::Database(_), name, .. }) =
            &self.ast().kind
        {
            return Err(format!("its names are those of `{}`", name.text));
        }

        // Alone, a parameter's name could silently mean a relation or a `let` of the same name.
        let is_inside = |other: Span| span.to(other) == span;
        let is_outer_local = |name: Span| {
            let is_local = |it: &Definition| !it.is_global && !it.is_label;
            !is_inside(name) && self.definition(name).is_some_and(is_local)
        };
        for (at, fact) in self.own_facts().0 {
            if let Fact::Name { name, symbol: Symbol::Defined(site), .. } = fact
                && is_inside(at)
                && site.item == self.key()
                && is_outer_local(site.span)
            {
                return Err(format!("`{name}` gets its value outside the selection"));
            }
        }

        Ok(())
    }

    fn require_runnable_kind(self) -> Result<(), Refusal> {
        match &self.ast().kind {
            StatementKind::Expr(_) | StatementKind::Assign { .. } => Ok(()),
            // A `let` from inside a block would hide the file's own.
            StatementKind::Let { .. }
            | StatementKind::Decl(Decl { kind: DeclKind::View(_), .. })
                if self.starts_its_statement() =>
            {
                Ok(())
            }
            _ => Err("it is neither a query nor a write".into()),
        }
    }

    pub(super) fn starts_its_statement(self) -> bool {
        let whole = self.analysis.placed(self.key());
        whole.is_some_and(|whole| whole.code_range().start == self.code_range().start)
    }
}

//! The text around the cursor.

use std::ops::Range;

use fql_core::FileId;
use fql_core::semantics::Fact;
use fql_syntax::TokenKind;
use fql_syntax::ast::{ExprKind, Span};

use crate::Analysis;
use crate::statement::{Facts, Placed, Token};
use crate::substitutes::Rest;
use crate::syntax::open_brackets;

pub(super) struct Cursor<'db> {
    pub analysis: Analysis<'db>,
    pub file: FileId,
    pub offset: usize,
    /// The statement that is being written, unless that has yet to begin.
    pub placed: Option<Placed<'db>>,
    pub facts: Facts<'db>,
    /// The statement's tokens before the word at the cursor.
    pub before: Vec<Token>,
    /// Those after it.
    pub after: Vec<Token>,
    /// The word or the inside of the string at the cursor, in the file.
    pub replaced: Range<usize>,
    pub in_string: bool,
    /// Where the syntax tree has what is being written: from the last token to the word or next
    /// token.
    pub gap: Span,
}

impl<'db> Cursor<'db> {
    /// None in a comment or a number.
    pub fn new(analysis: Analysis<'db>, file: FileId, offset: usize) -> Option<Cursor<'db>> {
        let text = analysis.compiler.text(file);
        let line_start = text.get(..offset)?.rfind('\n').map_or(0, |at| at + 1);
        let line = text[line_start..].lines().next().unwrap_or_default();
        let column = (offset - line_start) as u32;
        let at_cursor =
            fql_syntax::tokens(line).find(|(_, it)| it.start < column && column <= it.end);
        if at_cursor.is_some_and(|(kind, _)| is_literal_or_comment(kind)) {
            return None;
        }

        let mut cursor = Cursor {
            analysis,
            file,
            offset,
            placed: None,
            facts: Facts(Vec::new()),
            before: Vec::new(),
            after: Vec::new(),
            replaced: offset..offset,
            in_string: false,
            gap: Span::default(),
        };

        let is_open =
            |it: &Placed| offset < it.end() || (offset == it.end() && !it.text().ends_with(';'));
        if let Some(placed) = analysis
            .statements_of(file)
            .rfind(|it| (it.start as usize) < offset)
            .filter(is_open)
        {
            cursor.enter(placed);
        }

        Some(cursor)
    }

    fn enter(&mut self, placed: Placed<'db>) {
        let at = placed.local(self.offset);
        let mut tokens = placed.tokens();
        let is_word = |&(kind, span): &Token| match kind {
            TokenKind::String => span.start < at && at < span.end,
            TokenKind::Unterminated => span.start < at && at <= span.end,
            _ => (kind == TokenKind::Name || kind.is_keyword()) && span.touches(at),
        };
        let position = tokens.iter().position(is_word);
        let word = position.map(|position| tokens.remove(position));
        self.after =
            tokens.split_off(position.unwrap_or(tokens.partition_point(|(_, it)| it.start < at)));
        self.before = tokens;
        if let Some((kind, span)) = word {
            self.in_string = placed.snippet(span).starts_with(['"', '\'']);
            let Range { start, end } = placed.range(span);
            self.replaced = match kind {
                TokenKind::String => start + 1..end - 1,
                TokenKind::Unterminated => start + usize::from(self.in_string)..self.offset,
                _ if start == self.offset => start..start,
                _ => start..end,
            };
        }

        let next = word.or(self.after.first().copied());
        let end = next.map_or(placed.text().len() as u32, |(_, span)| span.start);
        self.gap = Span { start: self.before.last().map_or(0, |(_, span)| span.end), end };
        self.facts = placed.facts();
        self.placed = Some(placed);
    }

    /// After a dot, reads the statement as if it had this rest. It says whether it did.
    pub fn replace_rest(&mut self, rest: Rest) -> bool {
        let cut = self.placed.zip(self.before.last()).and_then(|(placed, (_, last))| {
            placed.cut_at(last.end.min(placed.local(self.offset)), rest)
        });
        cut.map(|cut| self.enter(cut)).is_some()
    }

    /// A rest for the statement, where its own would mislead.
    pub fn better_end(&self) -> Option<Rest> {
        let placed = self.placed?;
        let &(kind, last) = self.before.last()?;

        // A name is missing between two dots.
        if kind == TokenKind::Range && placed.local(self.offset) < last.end {
            return Some(Rest::Nothing);
        }

        // Until its separator is written, the ƒ of `join_strings` is taken for that.
        let ((_, opener), _) = *open_brackets(&self.before).first()?;
        let around = placed.root().around(opener);
        let call = around.innermost().expr()?;
        let ExprKind::Call { callee, args, .. } = &call.kind else {
            return None;
        };

        let is_alone = args.len() + usize::from(around.is_piped()) <= 2
            && matches!(kind, TokenKind::Dot | TokenKind::QuestionDot);
        let is_last = args.last()?.value.span.start <= last.start;
        (is_alone && is_last && placed.snippet(callee.span) == "join_strings")
            .then_some(Rest::Separator)
    }

    /// The facts about what starts in the gap.
    pub fn facts_here(&self) -> impl Iterator<Item = (Span, &'db Fact)> {
        self.facts
            .0
            .iter()
            .copied()
            .filter(|(span, _)| self.gap.touches(span.start))
    }

    /// What is typed so far of the path in `import "…"`.
    pub fn import_path(&self) -> Option<&'db str> {
        let is_import = matches!(self.before[..], [(TokenKind::Import, _)]) && self.in_string;
        is_import.then(|| &self.analysis.compiler.text(self.file)[self.replaced.start..self.offset])
    }

    pub fn is_before(&self, kind: TokenKind) -> bool {
        self.after.first().is_some_and(|(next, _)| *next == kind)
    }

    pub fn starts_line(&self) -> bool {
        self.analysis.compiler.text(self.file)[..self.replaced.start]
            .trim_end_matches([' ', '\t'])
            .ends_with('\n')
    }
}

fn is_literal_or_comment(kind: TokenKind) -> bool {
    use TokenKind::*;
    kind.is_number() || matches!(kind, Comment | Date | Timestamp | BadLiteral)
}

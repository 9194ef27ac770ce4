//! A file's structure: what it defines, and what can be folded away.

use std::ops::Range;

use fql_core::FileId;
use fql_syntax::TokenKind;
use fql_syntax::ast::StatementKind;

use crate::describe::one_line;
use crate::statement::Placed;
use crate::syntax::Definition;
use crate::{Analysis, FileRange, NameKind};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutlineEntry {
    pub name: String,
    pub kind: NameKind,
    /// Its type as written, if it is.
    pub detail: String,
    pub range: Range<usize>,
    pub name_range: Range<usize>,
    pub children: Vec<OutlineEntry>,
}

/// A name that a search of all files has found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub name: String,
    pub kind: NameKind,
    pub container: Option<String>,
    pub place: FileRange,
}

/// Text over more than one line, of which the first stays visible.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fold {
    pub range: Range<usize>,
    pub kind: FoldKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FoldKind {
    Code,
    Comment,
    Imports,
}

impl Analysis<'_> {
    /// The file's declarations, `let`s and parameters, with the attributes that they declare.
    pub fn outline(self, file: FileId) -> Vec<OutlineEntry> {
        let mut top = Vec::new();
        for placed in self.statements_of(file) {
            let is_listed = |it: &&Definition| {
                it.is_global
                    || (matches!(it.kind, NameKind::Key | NameKind::Attribute) && !it.is_label)
            };
            for definition in placed.names().definitions.iter().filter(is_listed) {
                nest(&mut top, placed.outline_entry(definition));
            }
        }
        top
    }

    /// The names in all files that have the query's letters in order, the closest first.
    pub fn symbols(self, query: &str) -> Vec<Symbol> {
        let query = query.to_lowercase();
        let mut found = Vec::new();
        for file in self.compiler.source_files() {
            for (entry, container) in OutlineEntry::flatten(&self.outline(file)) {
                let name = entry.name.to_lowercase();
                let mut letters = name.chars();
                if query.chars().all(|wanted| letters.any(|letter| letter == wanted)) {
                    let is_attribute = matches!(entry.kind, NameKind::Key | NameKind::Attribute);
                    let distance = (
                        name != query,
                        !name.starts_with(&query),
                        !name.contains(&query),
                        is_attribute,
                    );
                    let place = FileRange { file, range: entry.name_range.clone() };
                    let name = entry.name.clone();
                    let container = container.map(str::to_owned);
                    found.push((distance, Symbol { name, kind: entry.kind, container, place }));
                }
            }
        }

        found.sort_by_key(|(distance, _)| *distance);
        found.into_iter().map(|(_, symbol)| symbol).collect()
    }

    pub fn folds(self, file: FileId) -> Vec<Fold> {
        let text = self.compiler.text(file);
        let mut folds = Vec::new();
        let mut open: Vec<usize> = Vec::new();
        let mut comments: Vec<Range<usize>> = Vec::new();
        for (kind, span) in fql_syntax::tokens(text) {
            let Range { start, end } = span.range();
            if kind.is_opener() {
                open.push(start);
            } else if let Some(opener) = open.pop_if(|_| kind.is_closer()) {
                // A closer on a line of its own stays visible.
                let range = opener..text[..start].trim_end().len();
                folds.push(Fold { range, kind: FoldKind::Code });
            } else if kind == TokenKind::Comment && starts_line(text, start) {
                join_adjacent(&mut comments, start..end, text);
            }
        }

        let mut imports = Vec::new();
        for placed in self.statements_of(file) {
            let range = placed.range(placed.ast().span);
            if matches!(placed.ast().kind, StatementKind::Import { .. }) {
                join_adjacent(&mut imports, range.start..placed.end(), text);
            } else {
                let code = text[range.clone()].trim_end();
                let last_line = code.rfind('\n').unwrap_or_default();
                let only_closes = code[last_line..].trim_start().chars().all(|c| ")]}".contains(c));
                let length = if only_closes {
                    code[..last_line].trim_end().len()
                } else {
                    code.len()
                };
                folds.push(Fold { range: range.start..range.start + length, kind: FoldKind::Code });
            }
        }

        folds.extend(
            comments
                .into_iter()
                .map(|range| Fold { range, kind: FoldKind::Comment }),
        );
        folds.extend(
            imports
                .into_iter()
                .map(|range| Fold { range, kind: FoldKind::Imports }),
        );
        folds.retain(|fold| text.get(fold.range.clone()).is_some_and(|it| it.contains('\n')));
        folds.sort_by_key(|fold| (fold.range.start, std::cmp::Reverse(fold.range.end)));

        // Editors fold by lines, so of those that start on one line only the outermost counts.
        folds.dedup_by(|next, first| !text[first.range.start..next.range.start].contains('\n'));
        folds
    }

    /// The ranges of ever larger parts around the offset.
    pub fn selections(self, file: FileId, offset: usize) -> Vec<Range<usize>> {
        let Some(placed) = self.statement_at(file, offset) else {
            return Vec::new();
        };

        let at = placed.local(offset);
        let tokens = placed.tokens();
        let touching = tokens.iter().filter(|(_, span)| span.touches(at));
        let token = touching
            .max_by_key(|(kind, _)| *kind == TokenKind::Name)
            .map(|(_, span)| *span);
        let inner = token.unwrap_or(fql_syntax::ast::Span::empty(at));
        let nodes = placed
            .root()
            .around(inner)
            .0
            .into_iter()
            .rev()
            .map(|node| node.span().to(inner));
        let mut ranges: Vec<_> =
            token.into_iter().chain(nodes).map(|it| placed.range(it)).collect();
        ranges.dedup();
        ranges
    }
}

impl OutlineEntry {
    /// The entries at every depth in order, each with the name of the one around it.
    pub fn flatten(entries: &[OutlineEntry]) -> Vec<(&OutlineEntry, Option<&str>)> {
        let mut open: Vec<_> = entries.iter().rev().map(|entry| (entry, None)).collect();
        let mut all = Vec::new();
        while let Some((entry, container)) = open.pop() {
            all.push((entry, container));
            open.extend(entry.children.iter().rev().map(|it| (it, Some(entry.name.as_str()))));
        }
        all
    }
}

impl Placed<'_> {
    fn outline_entry(self, definition: &Definition) -> OutlineEntry {
        OutlineEntry {
            name: definition.name.text.to_string(),
            kind: definition.kind,
            detail: definition.ty.map(|ty| one_line(self.snippet(ty))).unwrap_or_default(),
            range: self.range(definition.span),
            name_range: self.range(definition.name.span),
            children: Vec::new(),
        }
    }
}

/// Adds an entry inside the last one that covers it.
fn nest(mut entries: &mut Vec<OutlineEntry>, entry: OutlineEntry) {
    while entries.last().is_some_and(|last| entry.range.end <= last.range.end) {
        let last = entries.len() - 1;
        entries = &mut entries[last].children;
    }
    entries.push(entry);
}

fn starts_line(text: &str, offset: usize) -> bool {
    let before = text[..offset].trim_end_matches([' ', '\t', '\u{feff}']);
    before.is_empty() || before.ends_with('\n')
}

/// Extends the last run if the range is on the next line, or else starts a new one.
fn join_adjacent(runs: &mut Vec<Range<usize>>, range: Range<usize>, text: &str) {
    let is_next_line = |gap: &str| gap.trim().is_empty() && gap.matches('\n').count() <= 1;
    match runs.last_mut() {
        Some(run) if is_next_line(&text[run.end..range.start]) => run.end = range.end,
        _ => runs.push(range),
    }
}

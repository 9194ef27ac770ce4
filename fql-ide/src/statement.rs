//! A statement at its place in a file, with what is known about it.

use std::ops::Range;

use fql_core::semantics::{Checked, Db, Fact, Item, LocatedItem, Notes, Semantics, Sort};
use fql_core::{FileId, ItemKey, Site};
use fql_syntax::TokenKind;
use fql_syntax::ast::{self, Span};

use crate::syntax::{Definition, Names, Node, names};
use crate::{Analysis, FileRange};

#[derive(Clone, Copy)]
pub(crate) struct Placed<'db> {
    pub analysis: Analysis<'db>,
    pub item: Item<'db>,
    /// The offset in the file from which its spans count.
    pub start: u32,
}

/// The facts about one statement's text.
pub(crate) struct Facts<'db>(pub Vec<(Span, &'db Fact)>);

pub(crate) type Token = (TokenKind, Span);

impl<'db> Analysis<'db> {
    pub(crate) fn statements_of(
        self,
        file: FileId,
    ) -> impl DoubleEndedIterator<Item = Placed<'db>> {
        self.semantics().items(file).map(move |located| self.place(located))
    }

    /// The statement that the offset is in, or at either end of.
    pub(crate) fn statement_at(self, file: FileId, offset: usize) -> Option<Placed<'db>> {
        let last = self.statements_of(file).rfind(|it| it.start as usize <= offset)?;
        (offset <= last.end()).then_some(last)
    }

    pub(crate) fn placed(self, key: ItemKey) -> Option<Placed<'db>> {
        Some(self.place(self.semantics().item(key)?))
    }

    pub(crate) fn place(self, LocatedItem { item, start }: LocatedItem<'db>) -> Placed<'db> {
        Placed { analysis: self, item, start }
    }

    /// Where a site is, unless that is in a database's stored text.
    pub(crate) fn source_range(self, site: Site) -> Option<FileRange> {
        let placed = self.placed(site.item).filter(|placed| !placed.is_stored())?;
        Some(FileRange { file: site.item.file, range: placed.range(site.span) })
    }

    /// The source files that import this one, and itself first.
    pub(crate) fn dependents(self, file: FileId) -> Vec<FileId> {
        let mut others = self.compiler.source_files();
        others.retain(|&other| other != file && self.compiler.visible_files(other).contains(&file));
        std::iter::once(file).chain(others).collect()
    }
}

impl<'db> Placed<'db> {
    pub fn semantics(self) -> Semantics<'db> {
        self.analysis.semantics()
    }

    pub fn db(self) -> &'db Db {
        self.semantics().db()
    }

    pub fn checked(self) -> &'db Checked {
        self.semantics().checked(self.item)
    }

    pub fn notes(self) -> &'db Notes {
        self.semantics().notes(self.item)
    }

    fn is_generic(self) -> bool {
        self.semantics().is_generic(self.item)
    }

    pub fn key(self) -> ItemKey {
        self.item.key(self.db())
    }

    pub fn text(self) -> &'db str {
        self.item.text(self.db())
    }

    pub fn snippet(self, span: Span) -> &'db str {
        self.item.snippet(self.db(), span)
    }

    pub fn ast(self) -> &'db ast::Statement {
        self.item.statement(self.db())
    }

    pub fn root(self) -> Node<'db> {
        Node::Statement(self.ast())
    }

    pub fn site(self, span: Span) -> Site {
        self.item.site(self.db(), span)
    }

    pub fn end(self) -> usize {
        self.start as usize + self.text().len()
    }

    /// A span as offsets in the file.
    pub fn range(self, span: Span) -> Range<usize> {
        span.shifted(self.start).range()
    }

    /// An offset in the file as one in the statement.
    pub fn local(self, offset: usize) -> u32 {
        (offset as u32).saturating_sub(self.start)
    }

    pub fn overlaps(self, range: &Range<usize>) -> bool {
        self.start as usize <= range.end && range.start <= self.end()
    }

    pub fn is_stored(self) -> bool {
        self.item.is_stored(self.db())
    }

    pub fn is_damaged(self) -> bool {
        !self.item.syntax_errors(self.db()).is_empty()
    }

    /// Its tokens, without comments.
    pub fn tokens(self) -> Vec<Token> {
        let is_code = |kind| !matches!(kind, TokenKind::Comment | TokenKind::ForeignComment);
        fql_syntax::tokens(self.text())
            .filter(|(kind, _)| is_code(*kind))
            .collect()
    }

    pub fn names(self) -> &'db Names {
        names(self.db(), self.item)
    }

    pub fn definition(self, name: Span) -> Option<&'db Definition> {
        let definitions = &self.names().definitions;
        let position = definitions.binary_search_by_key(&name, |it| it.name.span).ok()?;
        Some(&definitions[position])
    }

    /// What checking this statement alone shows.
    pub fn own_facts(self) -> Facts<'db> {
        Facts(self.facts_from(self).collect())
    }

    /// Those, and for a generic function what its calls show.
    pub fn facts(self) -> Facts<'db> {
        let mut facts = self.own_facts();
        if self.is_generic() {
            facts
                .0
                .extend(self.callers().into_iter().flat_map(|caller| self.facts_from(caller)));
        }
        facts
    }

    fn facts_from(self, checked: Placed<'db>) -> impl Iterator<Item = (Span, &'db Fact)> {
        let key = self.key();
        let facts = checked.notes().facts.iter();
        facts
            .filter(move |(site, _)| site.item == key)
            .map(|(site, fact)| (site.span, fact))
    }

    /// The statements that mention what this one defines, or a generic function that does.
    fn callers(self) -> Vec<Placed<'db>> {
        let files = self.analysis.dependents(self.key().file);
        let mut found = vec![self];
        let mut next = 0;
        while let Some(&callee) = found.get(next) {
            next += 1;
            if !callee.is_generic() {
                continue;
            }
            let defined = callee.names().definitions.iter().filter(|it| it.is_global);
            let defined: Vec<&str> = defined.map(|it| it.name.text.as_str()).collect();
            for other in files.iter().flat_map(|&file| self.analysis.statements_of(file)) {
                if defined.iter().any(|name| other.text().contains(name))
                    && found.iter().all(|known| known.item != other.item)
                {
                    found.push(other);
                }
            }
        }

        found.split_off(1)
    }
}

impl<'db> Facts<'db> {
    pub fn at(&self, span: Span) -> impl Iterator<Item = &'db Fact> {
        self.0
            .iter()
            .filter(move |(at, _)| *at == span)
            .map(|(_, fact)| *fact)
    }

    /// What the expression with this span is, if that is known.
    pub fn sort(&self, span: Span) -> Option<&'db Sort> {
        self.at(span).find_map(|fact| match fact {
            Fact::Expr { sort, .. } if sort.is_known() => Some(sort),
            _ => None,
        })
    }
}

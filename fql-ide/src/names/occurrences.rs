//! The names in a statement's text, each with what it refers to.

use std::collections::BTreeMap;

use fql_core::semantics::{Fact, Sort, Symbol};
use fql_core::types::Name;
use fql_core::{FileId, Site};
use fql_syntax::ast::Span;

use crate::Analysis;
use crate::statement::{Facts, Placed};

/// Bounds the walk from a label or a shorthand to the attribute that it stands for.
const MAX_HOPS: usize = 64;

pub(crate) struct Occurrence<'db> {
    pub site: Site,
    pub name: &'db Name,
    /// More than one in text that is checked with several types. A definition has itself.
    pub symbols: Vec<Symbol>,
    pub sort: Option<&'db Sort>,
    /// Whether it also names a new attribute, as in `{name}` and `select(.name)`.
    pub is_shorthand: bool,
}

impl Occurrence<'_> {
    pub fn is_definition(&self) -> bool {
        self.symbols.contains(&Symbol::Defined(self.site))
    }

    pub fn targets(&self) -> impl Iterator<Item = Site> {
        self.symbols.iter().filter_map(|symbol| symbol.site())
    }
}

impl<'db> Placed<'db> {
    /// In the order of the text.
    pub(crate) fn occurrences(self, facts: &Facts<'db>) -> Vec<Occurrence<'db>> {
        let mut found: BTreeMap<Span, Occurrence<'db>> = BTreeMap::new();
        let new = |span: Span, name: &'db Name, symbols: Vec<Symbol>| Occurrence {
            site: self.site(span),
            name,
            symbols,
            sort: None,
            is_shorthand: false,
        };
        for &(span, fact) in &facts.0 {
            if let Fact::Name { name, symbol, sort } = fact
                && spells(self.snippet(span), name)
            {
                let occurrence = found.entry(span).or_insert_with(|| new(span, name, Vec::new()));
                if !occurrence.symbols.contains(symbol) {
                    occurrence.symbols.push(*symbol);
                }
                occurrence.sort = occurrence.sort.or(sort.is_known().then_some(sort));
            }
        }

        for definition in &self.names().definitions {
            let span = definition.name.span;
            let name = &definition.name.text;
            let own = || new(span, name, vec![Symbol::Defined(self.site(span))]);
            found.entry(span).or_insert_with(own);
        }

        for (span, _) in facts.0.iter().filter(|(_, fact)| matches!(fact, Fact::Shorthand)) {
            found
                .entry(*span)
                .and_modify(|occurrence| occurrence.is_shorthand = true);
        }
        found.into_values().collect()
    }
}

impl<'db> Analysis<'db> {
    pub(crate) fn occurrence_at(
        self,
        file: FileId,
        offset: usize,
    ) -> Option<(Placed<'db>, Occurrence<'db>)> {
        let placed = self.statement_at(file, offset)?;
        let at = placed.local(offset);
        let mut all = placed.occurrences(&placed.facts());
        // On a `$` or a dot, the name after it is meant, unless one ends there.
        let after_sign = at + u32::from(placed.text()[at as usize..].starts_with(['$', '.']));
        let touching = |at: u32| all.iter().rposition(|it| it.site.span.touches(at));
        let position = touching(at).or_else(|| touching(after_sign))?;
        Some((placed, all.swap_remove(position)))
    }

    /// Where the name at a site first came from: past shorthands, and past labels that give a
    /// declared attribute its value.
    pub(crate) fn source_of(self, site: Site) -> Site {
        let step = |&site: &Site| {
            let placed = self.placed(site.item)?;
            let definition = placed.definition(site.span);
            if definition.is_some_and(|definition| !definition.is_label) {
                return None;
            }

            let notes = placed.notes();
            let read = notes.facts.iter().find_map(|(at, fact)| match fact {
                Fact::Name { symbol, .. } if *at == site => symbol.site().filter(|to| *to != site),
                _ => None,
            });

            let linked = || {
                notes
                    .links
                    .iter()
                    .filter(|(from, _)| *from == site)
                    .map(|(_, to)| *to)
            };
            read.or_else(|| linked().find(|to| self.is_declared(*to)))
        };

        std::iter::successors(Some(site), step)
            .take(MAX_HOPS)
            .last()
            .unwrap_or(site)
    }

    /// Whether a declaration or binding introduces the name here, rather than an expression.
    pub(super) fn is_declared(self, site: Site) -> bool {
        self.placed(site.item)
            .and_then(|it| it.definition(site.span))
            .is_some_and(|it| !it.is_label)
    }
}

/// Whether the text is the name itself, rather than a constant that holds it.
fn spells(text: &str, name: &str) -> bool {
    !name.is_empty() && (text == name || text.starts_with(['`', '"', '\'']))
}

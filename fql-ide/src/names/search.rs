//! Definitions and references.

use foldhash::{HashMap, HashSet};
use fql_core::semantics::{Fact, Symbol};
use fql_core::{FileId, ItemKey, Site};
use fql_syntax::ast::{DeclKind, ExprKind, StatementKind};

use super::Occurrence;
use crate::statement::{Facts, Placed};
use crate::{Analysis, FileRange};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    pub place: FileRange,
    pub is_definition: bool,
    /// Whether the name gets a value here.
    pub is_write: bool,
}

/// Every occurrence of some names in some files.
pub(super) struct Uses<'db> {
    pub occurrences: Vec<Occurrence<'db>>,
    pub links: Vec<(Site, Site)>,
}

impl<'db> Analysis<'db> {
    /// Where the name at the offset is defined, or the start of the file that an import names.
    pub fn definitions(self, file: FileId, offset: usize) -> Vec<FileRange> {
        let Some((_, occurrence)) = self.occurrence_at(file, offset) else {
            let imported = self.import_at(file, offset);
            return imported
                .map(|file| FileRange { file, range: 0..0 })
                .into_iter()
                .collect();
        };
        let sources = occurrence.targets().map(|site| self.source_of(site));
        let mut found: Vec<_> = sources.filter_map(|site| self.source_range(site)).collect();
        found.dedup();
        found
    }

    /// The occurrences of the name at the offset, in every file.
    pub fn references(self, file: FileId, offset: usize) -> Vec<Reference> {
        self.references_in(&self.related_files(file), file, offset)
    }

    /// Those in this file.
    pub fn highlights(self, file: FileId, offset: usize) -> Vec<Reference> {
        self.references_in(&[file], file, offset)
    }

    fn references_in(self, files: &[FileId], file: FileId, offset: usize) -> Vec<Reference> {
        let Some((_, start)) = self.occurrence_at(file, offset) else {
            return Vec::new();
        };

        let uses = self.uses(files, &[start.name]);
        // A label or a shorthand leads to the attribute that it stands for, and never the other
        // way.
        let mut edges = uses.links.clone();
        edges.retain(|(from, _)| !self.is_declared(*from));
        let reads = uses.occurrences.iter().filter(|it| !it.is_definition());
        edges.extend(reads.flat_map(|it| it.targets().map(|target| (it.site, target))));
        let sources = reachable(start.targets(), &edges);
        let sources = sources
            .into_iter()
            .chain(start.targets().map(|site| self.source_of(site)));
        let wanted = reachable(sources, &reversed(&edges));
        let is_wanted = |it: &&Occurrence| match start.symbols[..] {
            [Symbol::Builtin | Symbol::BuiltinType | Symbol::Db] => it.symbols == start.symbols,
            _ => it.targets().any(|target| wanted.contains(&target)),
        };

        let reference = |it: &Occurrence| {
            Some(Reference {
                place: self.source_range(it.site)?,
                is_definition: it.is_definition() && self.source_of(it.site) == it.site,
                is_write: self.placed(it.site.item)?.is_written(it.site),
            })
        };
        uses.occurrences
            .iter()
            .filter(is_wanted)
            .filter_map(reference)
            .collect()
    }

    fn import_at(self, file: FileId, offset: usize) -> Option<FileId> {
        let StatementKind::Import { path, .. } = &self.statement_at(file, offset)?.ast().kind
        else {
            return None;
        };
        self.semantics().imported_file(file, path)
    }

    /// The files that a chain of imports, in either direction, or a database connects with this
    /// one.
    pub(super) fn related_files(self, file: FileId) -> Vec<FileId> {
        let mut edges = Vec::new();
        for source in self.compiler.source_files() {
            edges.extend(
                self.compiler
                    .visible_files(source)
                    .into_iter()
                    .map(|other| (source, other)),
            );
            if self.semantics().share_database(file, source) {
                edges.push((source, file));
            }
        }
        edges.extend(reversed(&edges));
        let mut files: Vec<FileId> = reachable([file], &edges).into_iter().collect();
        files.sort();
        files
    }

    pub(super) fn uses(self, files: &[FileId], names: &[&str]) -> Uses<'db> {
        // An escape can spell a name in another way.
        let mentions =
            |it: &Placed| names.iter().chain(&["\\"]).any(|name| it.text().contains(name));
        let statements = || files.iter().flat_map(|&file| self.statements_of(file));
        let mut facts: HashMap<ItemKey, Facts> = HashMap::default();
        let mut links = Vec::new();
        for placed in statements().filter(|it| !it.is_plain_relation() || mentions(it)) {
            let notes = placed.notes();
            links.extend(&notes.links);
            for (site, fact) in &notes.facts {
                let is_wanted = match fact {
                    Fact::Name { name, .. } => names.contains(&name.as_str()),
                    other => matches!(other, Fact::Shorthand),
                };
                if is_wanted {
                    facts
                        .entry(site.item)
                        .or_insert(Facts(Vec::new()))
                        .0
                        .push((site.span, fact));
                }
            }
        }

        let found = statements().filter(mentions).flat_map(|placed| {
            placed.occurrences(&facts.remove(&placed.key()).unwrap_or(Facts(Vec::new())))
        });
        Uses { occurrences: found.filter(|it| names.contains(&it.name.as_str())).collect(), links }
    }
}

impl Placed<'_> {
    /// Whether it declares a relation, whose text alone has the names that it concerns.
    fn is_plain_relation(self) -> bool {
        matches!(&self.ast().kind, StatementKind::Decl(decl) if matches!(decl.kind, DeclKind::Relation { .. }))
    }

    fn is_written(self, site: Site) -> bool {
        let StatementKind::Assign { place, .. } = &self.ast().kind else {
            return self.definition(site.span).is_some();
        };
        let parts = std::iter::successors(Some(place), |place| match &place.kind {
            ExprKind::Attr { receiver: inner, .. }
            | ExprKind::Call { callee: inner, .. }
            | ExprKind::Unwrap(inner) => Some(inner),
            _ => None,
        });
        self.definition(site.span).is_some()
            || parts.into_iter().any(|it| it.span.end == site.span.end)
    }
}

pub(super) fn reversed<T: Copy>(edges: &[(T, T)]) -> Vec<(T, T)> {
    edges.iter().map(|&(from, to)| (to, from)).collect()
}

/// The starts, and all that the edges lead to from them.
pub(super) fn reachable<T: Copy + Eq + std::hash::Hash>(
    starts: impl IntoIterator<Item = T>,
    edges: &[(T, T)],
) -> HashSet<T> {
    let mut next: HashMap<T, Vec<T>> = HashMap::default();
    for &(from, to) in edges.iter() {
        next.entry(from).or_default().push(to);
    }
    let mut open: Vec<T> = starts.into_iter().collect();
    let mut found: HashSet<T> = Default::default();
    while let Some(node) = open.pop() {
        found.insert(node);
        open.extend(next.remove(&node).unwrap_or_default());
    }
    found
}

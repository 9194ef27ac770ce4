//! The order in which a program must make a database's entries.

use fql_core::catalog::{Catalog, EntryKind};
use fql_core::syntax::{self, quote_name};
use fql_core::types::Path;

use super::sources::{Declaration, Source, sources};
use crate::error::Runs;

pub(super) struct Outline<'a> {
    /// All that can be declared, as text.
    pub declarations: String,
    /// The copies, and the views that take statements, each after those that it uses.
    pub assigned: Vec<Source<'a>>,
}

impl<'a> Outline<'a> {
    pub fn new(catalog: &'a Catalog) -> Runs<Outline<'a>> {
        let mut all = sources(catalog)?;
        // Declarations are stored before any statement runs, so what they use must be declared too.
        let mut is_needed: Vec<bool> = all
            .iter()
            .map(|it| matches!(it.entry.kind, EntryKind::Relation | EntryKind::Index))
            .collect();
        let names =
            |user: &Source<'_>, used: &Source<'_>| user.entry.uses.contains(&used.entry.path);
        spread(&mut is_needed, |to, from| names(&all[from], &all[to]));
        let mut is_assigned = Vec::new();
        for (source, is_needed) in all.iter_mut().zip(is_needed) {
            let is_copy = source.entry.kind == EntryKind::Copy;
            let is_declared = is_copy && is_needed && source.body().starts_with('(');
            if is_declared {
                source.own.text =
                    format!("relation {}{}", quote_name(&source.own.path.name()), source.body());
            }
            is_assigned.push(
                (is_copy && !is_declared)
                    || (source.entry.assigned && !is_needed)
                    || !source.captures.is_empty(),
            );
        }
        spread(&mut is_assigned, |to, from| {
            all[to].entry.kind == EntryKind::View && all[to].uses(all[from].entry)
        });

        let (mut waiting, mut declared): (Vec<Source<'_>>, Vec<Declaration>) = Default::default();
        for (source, is_assigned) in all.into_iter().zip(is_assigned) {
            let mut own =
                if source.is_closed && is_assigned { Vec::new() } else { source.helpers.clone() };
            match is_assigned {
                true => waiting.push(source),
                false => own.push(source.own),
            }
            own.retain(|new| declared.iter().all(|known| known.path != new.path));
            declared.extend(own);
        }
        waiting.sort_by_key(|source| source.entry.kind != EntryKind::Copy);
        let mut assigned = Vec::new();
        while !waiting.is_empty() {
            let is_ready =
                |source: &Source<'_>| !waiting.iter().any(|other| source.uses(other.entry));
            assigned.push(waiting.remove(waiting.iter().position(is_ready).unwrap_or(0)));
        }
        let text = members(&declared, &Path::default(), catalog);
        Ok(Outline { declarations: syntax::format(&text).unwrap_or(text), assigned })
    }
}

/// Marks each position that `follows` a marked one, until none is left.
fn spread(marks: &mut [bool], follows: impl Fn(usize, usize) -> bool) {
    let mut open: Vec<usize> = (0..marks.len()).filter(|&at| marks[at]).collect();
    while let Some(from) = open.pop() {
        for to in (0..marks.len()).filter(|&to| follows(to, from)) {
            if !std::mem::replace(&mut marks[to], true) {
                open.push(to);
            }
        }
    }
}

/// The declarations directly in a database, with theirs inside them.
fn members(all: &[Declaration], database: &Path, catalog: &Catalog) -> String {
    let own = all.iter().filter(|it| it.path.parent().as_ref() == Some(database));
    let text = |Declaration { path, doc, text, .. }: &Declaration| {
        let doc = doc.as_deref().map(comment).unwrap_or_default();
        match catalog.entry(path).map(|entry| entry.kind) {
            Some(EntryKind::Database) => {
                let inside = fql_core::grow(|| members(all, path, catalog));
                format!("{doc}database {} {{\n{inside}}};\n", quote_name(&path.name()))
            }
            _ => format!("{doc}{text};\n"),
        }
    };
    own.map(text).collect::<Vec<_>>().join("\n")
}

pub(super) fn comment(text: &str) -> String {
    text.lines()
        .flat_map(|line| line.split('\r'))
        .map(|line| format!("# {line}").trim_end().to_owned() + "\n")
        .collect()
}

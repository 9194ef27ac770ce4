//! What a program must do to make each of a database's entries.
//!
//! Most are declared. A stored copy and a dynamic view are assigned, and so is a view that reads
//! one. Declarations are stored before any statement runs, so where a relation or index reads an
//! assigned entry, a stand-in of the same type is declared for it.

use foldhash::HashSet;
use fql_core::catalog::{Catalog, Entry, EntryKind, Source, StatementKind};
use fql_core::syntax::{self, TokenKind, quote_name};
use fql_core::types::Path;

use super::spelling::{Names, Unit, entries_named, statements_used};
use super::{place, unwritable};
use crate::error::Error;
use crate::generated::visible_type;

pub(super) struct Outline<'a> {
    pub catalog: &'a Catalog,
    pub names: Names<'a>,
    /// For the entries of the present and of the frozen states, unless they are reduced.
    units: Vec<Unit<'a>>,
    /// The entries whose text is left out. A relation or copy is written by its stored type.
    reduced: &'a [Path],
    /// The reduced relations that are written without references.
    unlinked: &'a [Path],
    assigned: HashSet<&'a Path>,
    /// The assigned entries that a declaration reads.
    stand_ins: HashSet<&'a Path>,
}

pub(super) struct Declaration {
    pub path: Path,
    pub doc: Option<String>,
    /// Without its `;`.
    pub text: String,
    /// The entry that it is there for.
    pub owner: Path,
}

impl<'a> Outline<'a> {
    pub fn new(catalog: &'a Catalog, reduced: &'a [Path], unlinked: &'a [Path]) -> Outline<'a> {
        let whole = || catalog.entries.iter().filter(|entry| !reduced.contains(&entry.path));
        let is_made_by_statement = |entry: &Entry| entry.assigned || entry.kind == EntryKind::Copy;

        // All that the relations and indexes read must be there when they are declared.
        let rules = whole().filter(|it| matches!(it.kind, EntryKind::Relation | EntryKind::Index));
        let needed = spread(catalog, rules, |user, used| {
            // A stand-in for a view that keeps values has only its type, and so reads nothing.
            // `names` has a list for each statement: the helpers, the bindings and the entry's own.
            let keeps_values = user.assigned && user.names.len() != user.helpers.len() + 1;
            !keeps_values && reads(user, used)
        });

        // Any other view that reads an assigned entry is assigned after it.
        let statements = catalog.entries.iter().filter(|entry| is_made_by_statement(entry));
        let assigned = spread(catalog, statements, |used, user| {
            user.kind == EntryKind::View && !needed.contains(&user.path) && reads(user, used)
        });
        let stand_ins = assigned.intersection(&needed).copied().collect();

        let names = Names::new(catalog);
        let mut outline =
            Outline { catalog, names, units: Vec::new(), reduced, unlinked, assigned, stand_ins };

        // Declarations choose their names first, so that they still equal those in users' files.
        let (later, declared): (Vec<_>, Vec<_>) = whole().partition(|it| outline.is_assigned(it));
        let frozen = catalog
            .frozen
            .values()
            .flatten()
            .filter(|entry| !entry.kind.is_stored());
        for entry in declared.into_iter().chain(later).chain(frozen) {
            outline.admit(entry);
        }
        outline
    }

    fn admit(&mut self, entry: &'a Entry) {
        let Some(source) = Source::of(entry).filter(|_| self.unit(entry).is_none()) else {
            return;
        };
        let positions = 0..source.statements.len();
        let is_declarable: Vec<bool> =
            positions.map(|at| self.is_declarable(&source, at)).collect();
        self.units.push(self.names.admit(source, |at| is_declarable[at]));
    }

    /// Whether a type or function reads nothing that only a statement makes.
    pub fn is_declarable(&self, source: &Source<'_>, position: usize) -> bool {
        let used = statements_used(source, position);
        let is_declared = |path: &&Path| {
            path.is_root()
                || self.stand_ins.contains(path)
                || (self.catalog.entry(path).is_some() && !self.assigned.contains(path))
        };
        !used.iter().any(|at| source.statements[*at].is_binding())
            && entries_named(source, position).iter().all(is_declared)
    }

    /// The position of an entry's unit, which all entries that declare the same share.
    pub fn unit(&self, entry: &Entry) -> Option<usize> {
        self.units.iter().position(|unit| {
            unit.source.entry.path == entry.path && unit.source.entry.declares_the_same(entry)
        })
    }

    pub fn unit_at(&self, position: usize) -> &Unit<'a> {
        &self.units[position]
    }

    pub fn is_assigned(&self, entry: &Entry) -> bool {
        self.assigned.contains(&entry.path)
    }

    /// Whether the program has no trace of it.
    pub fn is_left_out(&self, entry: &Entry) -> bool {
        self.reduced.contains(&entry.path) && !entry.kind.is_stored()
    }

    /// The assigned entries: the copies, and then each view after those that it reads.
    pub fn assignments(&self) -> Vec<&'a Entry> {
        let entries = self.catalog.entries.iter();
        self.in_order(
            entries
                .filter(|it| self.is_assigned(it) && !self.is_left_out(it))
                .collect(),
        )
    }

    /// A topological sort, with the copies first. In a cycle, the first entry goes first.
    pub fn in_order(&self, mut waiting: Vec<&'a Entry>) -> Vec<&'a Entry> {
        waiting.sort_by_key(|entry| entry.kind != EntryKind::Copy);
        let named = |entry: &Entry| {
            let source = &self.units[self.unit(entry)?].source;
            Some(entries_named(source, source.own()))
        };
        let mut waiting: Vec<_> = waiting
            .into_iter()
            .map(|entry| (entry, named(entry).unwrap_or_default()))
            .collect();

        let mut ordered = Vec::new();
        while !waiting.is_empty() {
            let is_ready = |(_, named): &(&Entry, Vec<&Path>)| {
                waiting.iter().all(|(other, _)| !named.contains(&&other.path))
            };
            ordered.push(waiting.remove(waiting.iter().position(is_ready).unwrap_or(0)).0);
        }

        ordered
    }

    /// All that can be declared. Where `replaces_stand_ins` is false, no statement will follow,
    /// so a copy stands as a relation, and what could only be a placeholder is left out.
    pub fn declarations(&mut self, replaces_stand_ins: bool) -> Result<Vec<Declaration>, Error> {
        let mut found: Vec<Declaration> = Vec::new();
        for entry in &self.catalog.entries {
            let unit = self.unit(entry).filter(|_| !self.reduced.contains(&entry.path));
            let mut own = unit.map_or_else(Vec::new, |unit| self.shared_helpers(unit, &entry.path));
            match unit {
                _ if self.is_left_out(entry) => {}
                _ if self.stand_ins.contains(&entry.path) => {
                    own.extend(self.stand_in(entry, replaces_stand_ins)?);
                }
                _ if self.is_assigned(entry) => {}
                Some(unit) => own.push(self.declaration(unit, &entry.path)),
                None => own.push(self.bare_relation(entry)?),
            }
            own.retain(|new| found.iter().all(|known| known.path != new.path));
            found.extend(own);
        }
        Ok(found)
    }

    fn shared_helpers(&self, unit: usize, owner: &Path) -> Vec<Declaration> {
        let source = &self.units[unit].source;
        let positions = (0..source.statements.len()).filter(|at| self.is_declarable(source, *at));
        positions
            .filter_map(|position| self.helper(unit, position, owner))
            .collect()
    }

    /// The statement at this position of a unit, if it is a type or function.
    pub fn helper(&self, unit: usize, position: usize, owner: &Path) -> Option<Declaration> {
        let unit = &self.units[unit];
        let statement = &unit.source.statements[position];
        Some(Declaration {
            path: unit.helper_path(position)?,
            doc: statement.doc.clone(),
            text: self.names.spell(unit, position, &statement.namespace),
            owner: owner.clone(),
        })
    }

    fn declaration(&self, unit: usize, path: &Path) -> Declaration {
        let unit = &self.units[unit];
        let own = unit.source.own();
        Declaration {
            path: path.clone(),
            doc: unit.source.statements[own].doc.clone(),
            text: self.names.spell(unit, own, &path.parent().unwrap_or_default()),
            owner: path.clone(),
        }
    }

    /// A relation or database with nothing but its stored type.
    fn bare_relation(&self, entry: &Entry) -> Result<Declaration, Error> {
        let name = entry.path.name();
        let text = match entry.kind {
            EntryKind::Database => format!("database {} {{}}", quote_name(&name)),
            _ => {
                let ty = self.stored_type(entry, &entry.path.parent().unwrap_or_default())?;
                format!("relation {}{ty}", quote_name(&name))
            }
        };
        Ok(Declaration { path: entry.path.clone(), doc: None, text, owner: entry.path.clone() })
    }

    fn stored_type(&self, entry: &Entry, namespace: &Path) -> Result<String, Error> {
        let Some(ty) = &entry.ty else {
            return Err(unwritable(&format!("since the type of `{}` is lost", entry.path)).into());
        };
        let is_hidden = |name: &str| self.names.hides_type(name, namespace);
        let is_domain = |target: &Path| {
            !self.unlinked.contains(&entry.path)
                && self.catalog.entry(target).is_none_or(|it| !self.is_left_out(it))
        };
        Ok(ty.source(&is_hidden, &is_domain))
    }

    /// What follows the `=` of a view, or a copy's type, for a statement of the program.
    pub fn body(&self, entry: &Entry) -> Result<String, Error> {
        let is_reduced = entry.kind == EntryKind::Copy && self.reduced.contains(&entry.path);
        let Some(unit) = self.unit(entry).filter(|_| !is_reduced) else {
            return self.stored_type(entry, &Path::default());
        };

        let unit = &self.units[unit];
        let text = self.names.spell(unit, unit.source.own(), &Path::default());
        let equals = syntax::tokens(&text).find(|(kind, _)| *kind == TokenKind::Equals);
        Ok(text[equals.map_or(0, |(_, span)| span.end as usize)..]
            .trim()
            .to_owned())
    }

    /// Declarations that give an assigned entry its name and type until a statement makes it. With
    /// no better text, that is a view of a function which is never called.
    fn stand_in(&mut self, entry: &Entry, is_replaced: bool) -> Result<Vec<Declaration>, Error> {
        let unit = self.unit(entry);
        let has_bindings = unit
            .is_some_and(|it| self.units[it].source.statements.iter().any(|it| it.is_binding()));
        let ty = match (entry.kind, unit) {
            (EntryKind::View, Some(unit)) if !has_bindings => {
                return Ok(vec![self.declaration(unit, &entry.path)]);
            }
            (EntryKind::Copy, _) if !is_replaced && self.body(entry)?.starts_with('(') => {
                return Ok(vec![self.bare_relation(entry)?]);
            }
            _ if !is_replaced => return Ok(Vec::new()),
            (EntryKind::Copy, _) => self.body(entry)?,
            _ => match visible_type(self.catalog, &entry.path) {
                Ok(ty) => ty.source(),
                // What reads it then fails, and is reduced.
                Err(_) => return Ok(Vec::new()),
            },
        };

        let function = self.names.helper_path(&Path::default().child(&"stand-in".into()));
        let declaration = |path: &Path, text: String| Declaration {
            path: path.clone(),
            doc: None,
            text,
            owner: entry.path.clone(),
        };

        let name = entry.path.name();
        Ok(vec![
            declaration(&function, format!("fn {function}() -> {ty} = absent!")),
            declaration(
                &entry.path,
                format!("view {} = {}()", quote_name(&name), place(&function)),
            ),
        ])
    }

    /// The statements that bind a unit's `let`s and parameters, each with its position.
    pub fn bindings(&self, unit: usize) -> Vec<(usize, String)> {
        let unit = &self.units[unit];
        let statements = unit.source.statements.iter().enumerate();
        statements
            .filter(|(_, it)| matches!(it.kind, StatementKind::Let(_) | StatementKind::Param(_)))
            .map(|(position, _)| (position, self.names.spell(unit, position, &Path::default())))
            .collect()
    }
}

/// Whether one entry can't be checked unless the other is there.
fn reads(user: &Entry, used: &Entry) -> bool {
    let is_listed = |database: &Path| used.kind == EntryKind::Copy && used.path.is_within(database);
    user.named_entries().any(|path| *path == used.path)
        || (user.kind == EntryKind::View && user.named_entries().any(is_listed))
}

/// The transitive closure: the paths of these entries, and of each that `follows` one of those.
fn spread<'a>(
    catalog: &'a Catalog,
    start: impl Iterator<Item = &'a Entry>,
    follows: impl Fn(&Entry, &Entry) -> bool,
) -> HashSet<&'a Path> {
    let mut open: Vec<&Entry> = start.collect();
    let mut found: HashSet<&Path> = open.iter().map(|entry| &entry.path).collect();
    while let Some(known) = open.pop() {
        for entry in &catalog.entries {
            if !found.contains(&entry.path) && follows(known, entry) {
                found.insert(&entry.path);
                open.push(entry);
            }
        }
    }
    found
}

impl Declaration {
    /// As a statement of its own, inside the databases around it.
    pub fn statement(&self) -> String {
        let outer = self.path.parent().unwrap_or_default();
        let opening: String = outer
            .0
            .iter()
            .map(|name| format!("database {} {{\n", quote_name(name)))
            .collect();
        let doc = self.doc.as_deref().map(comment).unwrap_or_default();
        format!("{opening}{doc}{};\n{}", self.text, "};\n".repeat(outer.0.len()))
    }
}

/// The declarations as a formatted text, each inside its database.
pub(super) fn nested(all: &[Declaration], catalog: &Catalog) -> String {
    let text = members(all, &Path::default(), catalog);
    syntax::format(&text).unwrap_or(text)
}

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

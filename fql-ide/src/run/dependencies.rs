//! The statements of a file that must stay for some of them to run.

use std::collections::{BTreeMap, BTreeSet};

use fql_core::semantics::{Fact, Symbol};
use fql_core::types::{Name, Path};
use fql_core::{FileId, ItemKey};
use fql_syntax::TokenKind;
use fql_syntax::ast::{Decl, DeclKind, StatementKind};

use super::transactions::Transactions;
use super::{Refusal, Request};
use crate::Analysis;
use crate::statement::Placed;

/// The search for the transitive closure of a request's dependencies.
struct Search<'a, 'db> {
    file: FileId,
    statements: Vec<Placed<'db>>,
    transactions: &'a Transactions<'db>,
    /// The request's own statements, by their places in the file.
    requested: BTreeMap<usize, Placed<'db>>,
    /// The keys of the statements that are kept, or wait in `open`.
    seen: BTreeSet<ItemKey>,
    open: Vec<Placed<'db>>,
    /// The other files whose declarations or parameters are used.
    used_files: BTreeSet<FileId>,
    needs_all_imports: bool,
}

/// The request's statements and all that they need, in the order of the file.
pub(super) fn closure<'db>(
    analysis: Analysis<'db>,
    file: FileId,
    request: &Request<'db>,
    transactions: &Transactions<'db>,
) -> Result<Vec<Placed<'db>>, Refusal> {
    let requested = || request.replayed.iter().chain(&request.picked).copied();
    let mut search = Search {
        file,
        statements: analysis.statements_of(file).collect(),
        transactions,
        requested: requested().map(|placed| (placed.own_range().start, placed)).collect(),
        seen: requested().map(Placed::key).collect(),
        open: requested().collect(),
        used_files: BTreeSet::new(),
        needs_all_imports: false,
    };

    search.keep_what_importers_use(analysis)?;

    let mut kept = Vec::new();
    while let Some(placed) = search.open.pop() {
        search.visit(placed)?;
        kept.push(placed);
    }

    kept.extend(search.needed_imports(analysis));
    kept.sort_by_key(|placed| placed.own_range().start);
    Ok(kept)
}

/// The files that a file sees without an `import`.
pub(super) fn schema_files(analysis: Analysis, file: FileId) -> BTreeSet<FileId> {
    analysis
        .semantics()
        .schema_files(file)
        .flat_map(|other| analysis.compiler.visible_files(other))
        .collect()
}

impl<'db> Search<'_, 'db> {
    /// Schema files see each other, so the files that this one brings in may rely on it in turn.
    fn keep_what_importers_use(&mut self, analysis: Analysis<'db>) -> Result<(), Refusal> {
        for other in analysis.compiler.visible_files(self.file) {
            if other == self.file || !analysis.compiler.visible_files(other).contains(&self.file) {
                continue;
            }
            self.needs_all_imports = true;
            for used in analysis.statements_of(other).flat_map(Placed::dependencies) {
                if matches!(used.ast().kind, StatementKind::Decl(_) | StatementKind::Param { .. }) {
                    self.need(used)?;
                }
            }
        }
        Ok(())
    }

    fn visit(&mut self, placed: Placed<'db>) -> Result<(), Refusal> {
        let mut needed = placed.dependencies();
        needed.extend(placed.constraints());

        if placed.uses_whole_database() {
            self.needs_all_imports = true;
            let entries = self.statements.iter().filter(|it| it.declares_sound_entries());
            needed.extend(entries.filter(|it| it.key() != placed.key()));
        }

        // A name that is unknown may be in a file that could not be imported.
        self.needs_all_imports |= placed.has_mistake();

        if let Some(name) = placed.database_name() {
            let reopened = self.statements.iter().filter(|it| it.database_name() == Some(name));
            needed.extend(reopened);
        }

        if matches!(placed.ast().kind, StatementKind::Let { mutable: true, .. }) {
            needed.extend(self.writes_to(placed)?);
        }

        self.require_assigned_entries(placed)?;
        needed.into_iter().try_for_each(|other| self.need(other))
    }

    fn need(&mut self, placed: Placed<'db>) -> Result<(), Refusal> {
        if placed.key().file != self.file {
            self.used_files.insert(placed.key().file);
            return Ok(());
        }
        if !self.seen.insert(placed.key()) {
            return self.require_uncut(placed);
        }

        if placed.writes_database() {
            return Err(format!(
                "this needs the result of the write on line {}, which would be repeated: select that line too, or run the whole file",
                placed.line()
            ));
        }
        self.require_lasting(placed)?;
        self.open.push(placed);
        Ok(())
    }

    /// A statement can't be both kept for its name and replaced by a fragment without that name.
    fn require_uncut(&self, needed: Placed<'db>) -> Result<(), Refusal> {
        let mut parts = self.requested.range(needed.start as usize..needed.end());
        if parts.all(|(_, part)| !part.is_fragment() || part.starts_its_statement()) {
            return Ok(());
        }
        Err(format!(
            "the selection needs the statement on line {}, but has only a part of it: select all of it",
            needed.line()
        ))
    }

    /// A `let` that saw writes which were then rolled back would get another value alone.
    fn require_lasting(&self, binding: Placed<'db>) -> Result<(), Refusal> {
        let Some(transaction) = self.transactions.around(binding) else {
            return Ok(());
        };
        let is_lost = matches!(binding.ast().kind, StatementKind::Let { .. })
            && transaction.is_rolled_back()
            && !self.seen.contains(&transaction.first().key())
            && !transaction.writes_before(binding).is_empty();
        if !is_lost {
            return Ok(());
        }
        Err(format!(
            "this needs the value on line {}, which sees writes that are rolled back: select that transaction too",
            binding.line()
        ))
    }

    /// An entry that `db.name := …` makes must be stored already, or be made by this run.
    fn require_assigned_entries(&self, placed: Placed<'db>) -> Result<(), Refusal> {
        for (maker, name) in placed.named_globals() {
            let is_missing = matches!(maker.ast().kind, StatementKind::Assign { .. })
                && placed.stored_entry(&Path::default().child(name)).is_none()
                && !self.requested.values().any(|it| it.assigns(name));
            if is_missing {
                return Err(format!(
                    "`{name}` is stored by the statement on line {}: run that one first",
                    maker.line()
                ));
            }
        }
        Ok(())
    }

    /// The statements that write a `var` before the end of the request, which are replayed.
    fn writes_to(&self, variable: Placed<'db>) -> Result<Vec<Placed<'db>>, Refusal> {
        let id = variable.key().global();
        let end = self.requested.values().next_back().map_or(0, |last| last.start);
        let between = |it: &&Placed| variable.start < it.start && it.start < end;

        let mut writes = Vec::new();
        // How many of them were made before the open transaction.
        let mut committed = 0;
        for &other in self.statements.iter().filter(between) {
            let is_requested = self.seen.contains(&other.key());
            match other.ast().kind {
                StatementKind::Begin => committed = writes.len(),
                StatementKind::Rollback if committed < writes.len() && !is_requested => {
                    return Err(format!(
                        "this reads a `var` whose writes the `rollback` on line {} concerns: run the whole file instead",
                        other.line()
                    ));
                }
                _ if other.changes().is_some_and(|it| it.variables.contains(&id)) => {
                    writes.push(other)
                }
                _ => {}
            }
        }

        Ok(writes)
    }

    fn needed_imports(&self, analysis: Analysis) -> Vec<Placed<'db>> {
        let schema = schema_files(analysis, self.file);
        let is_used = |file: &FileId| self.used_files.contains(file) && !schema.contains(file);
        let is_needed = |placed: &Placed| {
            matches!(placed.ast().kind, StatementKind::Import { .. })
                && !self.seen.contains(&placed.key())
                && (self.needs_all_imports || placed.imported_files().iter().any(is_used))
        };
        self.statements.iter().copied().filter(is_needed).collect()
    }
}

impl<'db> Placed<'db> {
    /// For an `import`, its file and all that this sees.
    pub(super) fn imported_files(self) -> Vec<FileId> {
        let StatementKind::Import { path, .. } = &self.ast().kind else {
            return Vec::new();
        };
        match self.semantics().imported_file(self.key().file, path) {
            Some(file) => self.analysis.compiler.visible_files(file),
            None => Vec::new(),
        }
    }

    /// The declarations, `let`s, `var`s and `param`s whose names it uses.
    fn dependencies(self) -> Vec<Placed<'db>> {
        let db = self.db();
        let checked = self.checked();
        let bound = checked.reads.iter().chain(&checked.writes).copied();

        // The checker sees no names behind a mistake, or in a function that nothing calls.
        let file = self.key().file;
        let mentioned = self.names().free.iter().filter_map(|name| {
            let declared = self.semantics().declaring_item(file, &Path::default().child(name))?;
            Some(declared.key(db))
        });

        let named = self.named_globals().into_iter().map(|(other, _)| other);
        let named = named.filter(|other| !matches!(other.ast().kind, StatementKind::Assign { .. }));
        let others = bound.chain(mentioned).filter_map(|key| self.analysis.placed(key));
        others.chain(named).collect()
    }

    /// The names of other statements that the checker resolved in it, with those statements.
    fn named_globals(self) -> Vec<(Placed<'db>, &'db Name)> {
        let global = |fact: &Fact| {
            let Fact::Name { symbol: Symbol::Defined(site), .. } = fact else {
                return None;
            };
            let other = self.analysis.placed(site.item).filter(|it| it.key() != self.key())?;
            let definition = other.definition(site.span).filter(|it| it.is_global)?;
            Some((other, &definition.name.text))
        };
        self.notes()
            .facts
            .iter()
            .filter_map(|(_, fact)| global(fact))
            .collect()
    }

    /// Whether it has `db` other than in `db.name`, and so may see any entry.
    fn uses_whole_database(self) -> bool {
        let tokens = self.tokens();
        tokens.iter().enumerate().any(|(index, (_, span))| {
            let next = tokens.get(index + 1).map(|(kind, _)| *kind);
            self.snippet(*span) == "db" && next != Some(TokenKind::Dot)
        })
    }

    fn declares_sound_entries(self) -> bool {
        !self.has_mistake() && !self.checked().definitions.is_empty()
    }

    fn database_name(self) -> Option<&'db Name> {
        match &self.ast().kind {
            StatementKind::Decl(Decl { name, kind: DeclKind::Database(_), .. }) => Some(&name.text),
            _ => None,
        }
    }

    fn assigns(self, name: &Name) -> bool {
        let mut defined = self.names().definitions.iter().filter(|it| it.is_global);
        matches!(self.ast().kind, StatementKind::Assign { .. })
            && defined.any(|it| it.name.text == *name)
    }
}

//! Changing a database to match other declarations, all or nothing.
//!
//! The new state is built beside the old one. A relation whose rows must change gets a new table,
//! which is filled as an assignment would fill it. Then the indexes and conditions that depend on
//! anything changed are settled as after a write, and the state is committed.

mod matching;
mod relation;
mod rounding;
mod rows;

use fql_core::catalog::{Catalog, Description, Entry, EntryKind};
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Definition, Layout};
use fql_core::syntax::{self, quote_name};
use fql_core::types::{Base, Name, Path};
use fql_core::{Compiler, FileId};
use fql_store::Writer;

use self::matching::Matching;
use self::rows::{Refill, refill_all};
use crate::context::Memory;
use crate::database::Database;
use crate::error::Error;
use crate::storage::codec::table_schema;
use crate::storage::{Schema, Version, table_of};
use crate::write::{Writes, index_schema};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `relation` or `relation.attribute` as it is stored, and its new name.
    pub renames: Vec<(String, String)>,
    /// `relation.attribute` as it is declared, and its value as a function of the stored entry.
    pub values: Vec<(String, String)>,
    /// Drops the entries that aren't declared, which otherwise stay.
    pub prune: bool,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub action: String,
    pub loss: Option<Loss>,
}

/// What a step destroys.
#[derive(Clone, Copy, Debug)]
pub struct Loss {
    pub count: usize,
    /// "row" or "value".
    pub unit: &'static str,
}

/// It has the right to write until it is dropped.
pub struct Migration {
    pub steps: Vec<Step>,
    /// The entries that stay though they aren't declared.
    pub undeclared: Vec<Path>,
    database: Database,
    writer: Writer,
    before: Version,
    after: Version,
    refills: Vec<Refill>,
    /// The entries whose rows, declaration or existence change.
    changed: Vec<Path>,
    /// The relations whose rows have met a condition on the clock, when they were written.
    timely: Vec<Path>,
    /// The relations, or attributes of them, that are renamed while another takes their name.
    reused: Vec<(Path, Option<Name>)>,
    /// The relations whose keys no longer name the same rows.
    rekeyed: Vec<Path>,
    /// What keeps the steps from being taken.
    obstacles: Vec<Diagnostic>,
}

impl Database {
    /// Compares what a file and its imports declare with this database. No statement of it runs.
    pub fn migration(
        &self,
        mut compiler: Compiler,
        file: FileId,
        options: &Options,
    ) -> Result<Migration, Error> {
        let (writer, before) = self.begin()?;
        let stored = before.schema.clone();
        let mut matching =
            Matching::new(&stored.catalog, compiler.declared_entries(file), options)?;
        let kept = Catalog { entries: matching.kept(), ..stored.catalog.clone() };
        let undeclared = kept.entries.iter().map(|entry| entry.path.clone()).collect();
        let catalog =
            compiler.add_catalog(&Description { catalog: Some(kept), ..Default::default() });
        compiler.use_catalog(file, catalog);
        let definitions = compiler
            .program(file)
            .map_err(|diagnostics| Error { diagnostics })?
            .definitions;
        let mut migration = Migration {
            steps: Vec::new(),
            undeclared,
            database: self.clone(),
            writer,
            after: before.clone(),
            before,
            refills: Vec::new(),
            changed: Vec::new(),
            timely: Vec::new(),
            reused: Vec::new(),
            rekeyed: Vec::new(),
            obstacles: Vec::new(),
        };

        migration.plan(&mut matching, &definitions)?;
        Ok(migration)
    }
}

impl Migration {
    fn loses_data(&self) -> bool {
        self.steps.iter().any(|step| step.loss.is_some())
    }

    /// Takes every step on a private copy, and so fails where `apply` would.
    pub fn rehearse(self) -> Result<(), Error> {
        self.new_state().map(drop)
    }

    pub fn apply(self, may_lose_data: bool) -> Result<(), Error> {
        if self.loses_data() && !may_lose_data {
            let hint =
                "keep it under a new name with `--rename OLD=NEW`, or give `--allow-data-loss`";
            let fault = Fault::new(Code::SchemaChanged, "this would lose data").hint(hint);
            return Err(Error {
                diagnostics: self.obstacles.into_iter().chain([fault.into()]).collect(),
            });
        }
        let state = self.new_state()?;
        self.database.commit(self.writer, &state)
    }

    fn new_state(&self) -> Result<Version, Error> {
        if !self.obstacles.is_empty() {
            return Err(Error { diagnostics: self.obstacles.clone() });
        }
        let mut memory = Memory::new(self.before.clone(), Default::default(), Default::default());
        let mut writes = Writes::after(&memory.world);
        memory.world.db.snapshot = self.after.snapshot.clone();
        writes.store_catalog(&mut memory.world.db, Base::Db, self.after.schema.catalog.clone())?;

        refill_all(&self.refills, &self.database, &mut memory, &mut writes)?;
        for path in &self.changed {
            writes.mark_replaced(Base::Db, path, true);
        }
        for path in &self.timely {
            writes.mark_carried_over(path);
        }
        writes.settle(&mut memory).map_err(|violation| violation.error)?;
        Ok(memory.world.db)
    }

    fn plan(
        &mut self,
        matching: &mut Matching<'_>,
        definitions: &[Definition],
    ) -> Result<(), Error> {
        let stored = self.before.schema.clone();
        let mut catalog = matching.catalog(definitions);
        let target = Schema::new("".into(), catalog.clone());
        self.check_undeclared(&target)?;
        let mut carried = Vec::new();
        for entry in &mut catalog.entries {
            let declared = definitions.iter().find(|it| it.entry.path == entry.path);
            let layout = declared.and_then(|definition| definition.layout.as_ref());
            let source = self.entry(entry, layout, &target, matching)?;
            carried.extend(source.map(|source| &source.path));
        }

        matching.require_all_used()?;
        for old in stored
            .catalog
            .entries
            .iter()
            .filter(|old| !carried.contains(&&old.path))
        {
            let has_own_rows = old.kind.is_stored() && old.table.is_some();
            let rows = if has_own_rows {
                self.before.table(&old.path)?.stats().rows
            } else {
                0
            };

            let earlier = if catalog.entry(&old.path).is_some() {
                "earlier "
            } else {
                ""
            };
            let action = format!("drop the {earlier}{} `{}`", old.kind.noun(), old.path);
            self.lose(action, rows as usize, "row");
            self.changed.push(old.path.clone());
        }

        for index in catalog
            .entries
            .iter_mut()
            .filter(|entry| entry.kind == EntryKind::Index)
        {
            if self.changed.contains(&index.path) {
                let schema = index_schema(&*target.index_rules(&index.path)?);
                index.table = Some(self.after.snapshot.create_table(schema).0);
            }
        }

        let is_used = |id| catalog.entries.iter().any(|entry| table_of(entry) == Some(id));
        let unused = stored
            .catalog
            .entries
            .iter()
            .filter_map(table_of)
            .filter(|id| !is_used(*id));
        unused.for_each(|id| self.after.snapshot.drop_table(id));
        self.after.set_catalog(catalog)?;
        self.check_frozen();
        self.check_reused_names();
        self.check_referrers(matching)
    }

    /// Plans one entry of the new catalog, and gives the stored one that it continues.
    fn entry<'a>(
        &mut self,
        entry: &mut Entry,
        layout: Option<&Layout>,
        target: &Schema,
        matching: &mut Matching<'a>,
    ) -> Result<Option<&'a Entry>, Error> {
        let source = matching.source(entry);
        let name = format!("the {} `{}`", entry.kind.noun(), entry.path);
        match source {
            Some(old) if entry.kind == EntryKind::Relation => {
                self.relation(old, entry, layout, target, matching)?;
            }
            Some(old) if old.declares_the_same(entry) => *entry = old.clone(),
            _ => {
                self.step(format!(
                    "{} {name}",
                    if source.is_some() { "replace" } else { "create" }
                ));
                let layout = layout.filter(|_| entry.kind == EntryKind::Relation);
                entry.table = layout.map(|layout| self.create_table(layout));
                self.changed.push(entry.path.clone());
            }
        }

        Ok(source)
    }

    fn check_undeclared(&self, target: &Schema) -> Result<(), Error> {
        for path in &self.undeclared {
            let uses_others = target
                .entry(path)
                .is_some_and(|it| it.dependencies().next().is_some());
            if uses_others
                && let Err(mut error) = target.check(path)
                && self.before.schema.check(path).is_ok()
            {
                error.diagnostics.insert(0, left_behind(path).into());
                return Err(error);
            }
        }
        Ok(())
    }

    /// A dump writes a table that a dynamic view keeps with the type that its entry has now.
    fn check_frozen(&mut self) {
        let catalog = &self.after.schema.catalog;
        let read = catalog.frozen_read_by(&catalog.entries);
        let mut frozen = read.iter().filter_map(|number| catalog.frozen.get(number)).flatten();
        if let Some(kept) =
            frozen.find(|kept| kept.table.is_some() && self.changed.contains(&kept.path))
        {
            let message = format!(
                "`{}` can't change, since a dynamic view keeps an earlier state of it",
                kept.path
            );
            self.obstacles.push(
                Fault::new(Code::SchemaChanged, message)
                    .hint("drop that view first")
                    .into(),
            );
        }
    }

    /// An entry that stays as it is would go on checking, but read something else.
    fn check_reused_names(&mut self) {
        let catalog = &self.before.schema.catalog;
        for entry in self.undeclared.iter().filter_map(|path| catalog.entry(path)) {
            let mentions = |name: &Name| {
                let quoted = [quote_name(name).into_owned(), syntax::quote_string(name)];
                let mut tokens =
                    syntax::tokens(&entry.source).map(|(_, it)| &entry.source[it.range()]);
                tokens.any(|token| quoted.iter().any(|name| name == token))
            };
            let reads = |(relation, attribute): &&(Path, Option<Name>)| match attribute {
                None => entry.named_entries().any(|path| path == relation),
                Some(name) => {
                    mentions(name)
                        && catalog
                            .reachable(entry.dependencies())
                            .iter()
                            .any(|it| it.path == *relation)
                }
            };

            let Some((relation, attribute)) = self.reused.iter().find(reads) else {
                continue;
            };

            let name = attribute
                .as_ref()
                .map_or(String::new(), |name| format!(".{}", quote_name(name)));
            let message = format!(
                "`{}` isn't in the schema files, and would read the new `{relation}{name}` in the \
                 place of the one that is renamed",
                entry.path
            );
            let hint = "declare it there as it should be, or drop it with `--prune`";
            self.obstacles
                .push(Fault::new(Code::SchemaChanged, message).hint(hint).into());
        }
    }

    /// A reference that stays as it is would lead to another row once the keys mean something else.
    fn check_referrers(&mut self, matching: &Matching<'_>) -> Result<(), Error> {
        for target in &self.rekeyed {
            let schema = &self.after.schema;
            for referrer in schema.dependents(target).filter(|it| it.kind == EntryKind::Relation) {
                let rows = matching.source(referrer).map(|old| self.before.table(&old.path));
                if rows.transpose()?.is_none_or(|table| table.stats().rows == 0) {
                    continue;
                }

                let rules = schema.rules(&referrer.path)?;
                let mut references = rules
                    .conditions
                    .iter()
                    .filter(|it| it.target.as_ref() == Some(target));
                let path = &referrer.path;
                if let Some(stale) =
                    references.find(|it| !matching.sets(path, it.attribute.as_deref()))
                {
                    let attribute = stale.attribute.as_deref().unwrap_or("ATTRIBUTE");
                    let message = format!(
                        "the keys of `{target}` change, and `{path}` refers to the old ones"
                    );
                    let hint =
                        format!("give the new ones with `--set '{path}.{attribute}=EXPRESSION'`");
                    self.obstacles
                        .push(Fault::new(Code::SchemaChanged, message).hint(hint).into());
                }
            }
        }

        Ok(())
    }

    fn create_table(&mut self, layout: &Layout) -> u64 {
        self.after.snapshot.create_table(table_schema(layout)).0
    }

    fn step(&mut self, action: String) {
        self.steps.push(Step { action, loss: None });
    }

    fn lose(&mut self, action: String, count: usize, unit: &'static str) {
        let loss = (count > 0).then_some(Loss { count, unit });
        self.steps.push(Step { action, loss });
    }
}

fn left_behind(path: &Path) -> Fault {
    let message =
        format!("`{path}` is in the database but not in the schema files, and doesn't fit them");
    Fault::new(Code::SchemaChanged, message)
        .hint("declare it there as it should be, or drop it with `--prune`")
}

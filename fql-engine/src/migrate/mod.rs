//! Changing a database to match other declarations, all or nothing.
//!
//! The new state is built beside the old one. A relation whose rows must change gets a new table,
//! which is filled as an assignment would fill it. Then the indexes and conditions that depend on
//! anything changed are settled as after a write, and the state is committed.

mod matching;
mod obstacles;
mod relation;
mod rounding;
mod rows;

use fql_core::catalog::{Catalog, Description, Entry, EntryKind};
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Definition, Layout};
use fql_core::types::{Base, Path};
use fql_core::{Compiler, FileId};
use fql_store::Writer;

use self::matching::Matching;
use self::obstacles::ReusedName;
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
    pub unit: LossUnit,
}

#[derive(Clone, Copy, Debug)]
pub enum LossUnit {
    Row,
    Value,
    /// A value that stays, but is rounded.
    ExactValue,
}

impl LossUnit {
    pub fn noun(self) -> &'static str {
        match self {
            LossUnit::Row => "row",
            LossUnit::Value => "value",
            LossUnit::ExactValue => "exact value",
        }
    }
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
    /// The relations whose rows met a condition on the clock when they were written, and so are
    /// not held to it again.
    clock_checked: Vec<Path>,
    reused: Vec<ReusedName>,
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

        // The new declarations are checked against a database of only the entries that stay.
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
            clock_checked: Vec::new(),
            reused: Vec::new(),
            rekeyed: Vec::new(),
            obstacles: Vec::new(),
        };

        migration.plan(&mut matching, &definitions)?;
        Ok(migration)
    }
}

impl Migration {
    /// What each step destroys, for a message.
    fn losses(&self) -> Vec<String> {
        let describe = |step: &Step| {
            let Loss { count, unit } = step.loss?;
            let plural = if count == 1 { "" } else { "s" };
            Some(format!("{count} {}{plural} ({})", unit.noun(), step.action))
        };
        self.steps.iter().filter_map(describe).collect()
    }

    /// Takes every step on a private copy, and so fails where `apply` would.
    pub fn rehearse(self) -> Result<(), Error> {
        self.new_state().map(drop)
    }

    pub fn apply(self, may_lose_data: bool) -> Result<(), Error> {
        let losses = self.losses();
        if !losses.is_empty() && !may_lose_data {
            let hint =
                "keep it under a new name with `--rename OLD=NEW`, or give `--allow-data-loss`";
            let message = format!("this would lose data: {}", losses.join(", "));
            let fault = Fault::new(Code::SchemaChanged, message).hint(hint);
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
        for path in &self.clock_checked {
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
        let mut catalog = matching.catalog(definitions);
        let target = Schema::new("".into(), catalog.clone());
        self.check_undeclared(&target)?;

        let mut continued = Vec::new();
        for entry in &mut catalog.entries {
            let declared = definitions.iter().find(|it| it.entry.path == entry.path);
            let layout = declared.and_then(|definition| definition.layout.as_ref());
            let source = self.entry(entry, layout, &target, matching)?;
            continued.extend(source.map(|source| &source.path));
        }
        matching.require_all_used()?;

        let stored = self.before.schema.clone();
        for old in &stored.catalog.entries {
            if !continued.contains(&&old.path) {
                self.drop_entry(old, &catalog)?;
            }
        }

        self.create_index_tables(&mut catalog, &target)?;
        self.drop_unused_tables(&catalog);
        self.after.set_catalog(catalog)?;

        self.check_frozen();
        self.check_reused_names();
        self.check_referrers(matching)
    }

    /// Plans the end of a stored entry that none of the new catalog continues.
    fn drop_entry(&mut self, old: &Entry, catalog: &Catalog) -> Result<(), Error> {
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
        self.lose(action, rows as usize, LossUnit::Row);
        self.changed.push(old.path.clone());
        Ok(())
    }

    /// Gives each new or changed index an empty table, which is filled when the writes are settled.
    fn create_index_tables(&mut self, catalog: &mut Catalog, target: &Schema) -> Result<(), Error> {
        for entry in &mut catalog.entries {
            if entry.kind == EntryKind::Index && self.changed.contains(&entry.path) {
                let schema = index_schema(&*target.index_rules(&entry.path)?);
                entry.table = Some(self.after.snapshot.create_table(schema).0);
            }
        }
        Ok(())
    }

    fn drop_unused_tables(&mut self, catalog: &Catalog) {
        for id in self.before.schema.catalog.entries.iter().filter_map(table_of) {
            if catalog.entries.iter().all(|entry| table_of(entry) != Some(id)) {
                self.after.snapshot.drop_table(id);
            }
        }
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
        match source {
            Some(old) if entry.kind == EntryKind::Relation => {
                self.relation(old, entry, layout, target, matching)?;
            }
            Some(old) if old.declares_the_same(entry) => *entry = old.clone(),
            _ => {
                let verb = if source.is_some() { "replace" } else { "create" };
                self.step(format!("{verb} the {} `{}`", entry.kind.noun(), entry.path));

                let layout = layout.filter(|_| entry.kind == EntryKind::Relation);
                entry.table = layout.map(|layout| self.create_table(layout));
                self.changed.push(entry.path.clone());
            }
        }

        Ok(source)
    }

    fn create_table(&mut self, layout: &Layout) -> u64 {
        self.after.snapshot.create_table(table_schema(layout)).0
    }

    fn step(&mut self, action: String) {
        self.steps.push(Step { action, loss: None });
    }

    fn lose(&mut self, action: String, count: usize, unit: LossUnit) {
        let loss = (count > 0).then_some(Loss { count, unit });
        self.steps.push(Step { action, loss });
    }
}

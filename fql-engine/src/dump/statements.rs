//! The statements of a dump: what dynamic views keep, then the assigned entries and all rows.

use foldhash::HashSet;
use fql_core::catalog::{Entry, EntryKind};
use fql_core::syntax::quote_name;
use fql_core::types::Path;

use super::outline::{Declaration, Outline, comment};
use super::rows::Rows;
use super::spelling::statements_used;
use super::{Output, place};
use crate::error::Error;

pub(super) struct Statements<'a, 'o> {
    outline: &'a Outline<'a>,
    rows: Rows<'a>,
    out: &'o mut dyn Output,
    /// The types and functions that the program has by now.
    declared: HashSet<Path>,
    /// The units whose `let`s and parameters are bound.
    bound: HashSet<usize>,
}

impl<'a, 'o> Statements<'a, 'o> {
    pub fn new(
        outline: &'a Outline<'a>,
        declarations: &[Declaration],
        rows: Rows<'a>,
        out: &'o mut dyn Output,
    ) -> Statements<'a, 'o> {
        let declared = declarations
            .iter()
            .map(|declaration| declaration.path.clone())
            .collect();
        Statements { outline, rows, out, declared, bound: HashSet::default() }
    }

    pub fn write(mut self) -> Result<(), Error> {
        let assigned = self.outline.assignments();
        for entry in &assigned {
            self.out.start(Some(&entry.path));
            self.bind(entry)?;
        }

        self.out.write("\nbegin;\n")?;
        for entry in &assigned {
            self.out.start(Some(&entry.path));
            self.assign(entry)?;
        }

        self.out.start(None);
        let present = &self.outline.catalog.entries;
        self.rows.restore(present, self.out)?;
        for entry in present.iter().filter(|entry| entry.has_rows()) {
            self.rows.highest_key(entry, self.out)?;
        }
        self.out.write("\ncommit;\n")
    }

    /// Binds a view's `let`s and parameters. One that reads an earlier state is bound in a
    /// transaction that goes back to that state, and is then rolled back.
    fn bind(&mut self, entry: &'a Entry) -> Result<(), Error> {
        let Some(unit) = self.outline.unit(entry).filter(|unit| self.bound.insert(*unit)) else {
            return Ok(());
        };

        // The views in the states that it keeps may have bindings of their own.
        for (_, number) in &entry.frozen {
            for kept in self
                .frozen(*number)
                .iter()
                .filter(|kept| kept.kind == EntryKind::View)
            {
                fql_core::grow(|| self.bind(kept))?;
            }
        }

        // A state that keeps no entry differs from any other only for a text that names all of `db`.
        let names_db = entry.named_entries().any(Path::is_root);
        let mut current_state = None;
        for (position, text) in self.outline.bindings(unit) {
            let read_state = entry.frozen.iter().find(|(at, _)| *at == position);
            if let Some(&(_, number)) = read_state
                && (names_db || !self.frozen(number).is_empty())
                && current_state != Some(number)
            {
                self.leave(current_state.replace(number))?;
                self.enter(number, entry)?;
            }

            self.helpers(unit, position)?;
            self.out.write(&format!("{text};\n"))?;
        }

        self.leave(current_state)
    }

    fn frozen(&self, number: u64) -> &'a [Entry] {
        self.outline.catalog.frozen.get(&number).map_or(&[], Vec::as_slice)
    }

    /// Begins a transaction, and makes the database what it was in a state that `reader` keeps.
    fn enter(&mut self, number: u64, reader: &Entry) -> Result<(), Error> {
        let state = self.frozen(number);
        let named: Vec<&Path> =
            state.iter().chain([reader]).flat_map(Entry::named_entries).collect();
        let restore = self.outline.names.builtin("restore");
        let drop = self.outline.names.builtin("drop");

        // Nothing has to hold in between, since this is never committed.
        self.out
            .write(&format!("\n# What `{}` keeps.\n", one_line(&reader.path)))?;
        self.out.write(&format!("begin;\ndb := {restore}({{}});\n"))?;

        // An index can't be assigned to, so one that has been declared anew is dropped first.
        let earlier = self.earlier_entries(state, &named);
        let present = earlier.iter().filter_map(|kept| self.declared_now(&kept.path));
        let mut dropped: Vec<&Entry> = present.filter(|it| it.kind == EntryKind::Index).collect();
        dropped.extend(self.later_relations(state, &named));
        for entry in dropped {
            self.out.write(&format!("{drop}({});\n", place(&entry.path)))?;
        }

        for entry in earlier {
            self.assign(entry)?;
        }
        self.rows.restore(state, self.out)
    }

    /// The entries of a frozen state that the program's declarations don't already make.
    fn earlier_entries(&self, state: &'a [Entry], named: &[&Path]) -> Vec<&'a Entry> {
        let differs = |kept: &&Entry| match kept.kind {
            EntryKind::Relation | EntryKind::Database => false,
            EntryKind::Copy => true,
            EntryKind::Index if !named.contains(&&kept.path) => false,
            _ => self
                .declared_now(&kept.path)
                .is_none_or(|now| !now.declares_the_same(kept)),
        };

        // Of a copy whose rows aren't kept, only the name and the type can be seen.
        let with_table = |kept: &'a Entry| match (kept.kind, kept.table) {
            (EntryKind::Copy, None) => self
                .outline
                .catalog
                .entry(&kept.path)
                .filter(|now| now.kind == EntryKind::Copy),
            _ => Some(kept),
        };

        self.outline
            .in_order(state.iter().filter(differs).filter_map(with_table).collect())
    }

    /// The relations that have been declared since a frozen state, and would show in it because a
    /// database around them is named as a whole.
    fn later_relations(&self, state: &[Entry], named: &[&Path]) -> Vec<&'a Entry> {
        let is_kept = |path: &Path| path.is_root() || state.iter().any(|kept| kept.path == *path);
        let would_show = |now: &&Entry| {
            let path = &now.path;
            now.kind.is_stored()
                && !is_kept(path)
                && path.parent().is_some_and(|parent| is_kept(&parent))
                && named
                    .iter()
                    .any(|database| *database != path && path.is_within(database))
        };

        let entries = self.outline.catalog.entries.iter();
        entries
            .filter(|now| self.is_declared(now))
            .filter(would_show)
            .collect()
    }

    /// The present entry at this path, if the program declares it.
    fn declared_now(&self, path: &Path) -> Option<&'a Entry> {
        self.outline.catalog.entry(path).filter(|now| self.is_declared(now))
    }

    fn is_declared(&self, entry: &Entry) -> bool {
        !self.outline.is_assigned(entry) && !self.outline.is_left_out(entry)
    }

    /// Ends the transaction of [`Self::enter`], if there is one.
    fn leave(&mut self, state: Option<u64>) -> Result<(), Error> {
        match state {
            Some(_) => self.out.write("rollback;\n"),
            None => Ok(()),
        }
    }

    /// Makes a view, or a copy of the right type. A collection gets its rows with the relations.
    fn assign(&mut self, entry: &'a Entry) -> Result<(), Error> {
        let path = place(&entry.path);
        let body = self.outline.body(entry)?;
        if entry.kind == EntryKind::Copy {
            let name = quote_name(&path);
            let copy = self.outline.names.builtin("copy");
            let value = self.rows.first_value(entry)?;
            return self
                .out
                .write(&format!("\nlet {name}: {body} = {value};\n{path} := {copy}({name});\n"));
        }

        let mut doc = String::new();
        if let Some(unit) = self.outline.unit(entry) {
            let source = &self.outline.unit_at(unit).source;
            self.helpers(unit, source.own())?;
            doc = source.statements[source.own()]
                .doc
                .as_deref()
                .map(comment)
                .unwrap_or_default();
        }

        self.out.write(&format!("\n{doc}{path} := {body};\n"))
    }

    /// Declares those types and functions of a statement that had to wait for what they read.
    fn helpers(&mut self, unit: usize, position: usize) -> Result<(), Error> {
        let source = &self.outline.unit_at(unit).source;
        let mut used = statements_used(source, position);
        used.sort();

        for position in used {
            if let Some(helper) = self.outline.helper(unit, position, &source.entry.path)
                && self.declared.insert(helper.path.clone())
            {
                self.out.write(&format!("\n{}", helper.statement()))?;
            }
        }
        Ok(())
    }
}

fn one_line(path: &Path) -> String {
    path.to_string().replace(['\n', '\r'], " ")
}

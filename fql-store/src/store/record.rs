//! A record of the commit log: the difference between two snapshots.

use std::sync::Arc;

use byteview::ByteView;

use crate::base::{Base, Summary};
use crate::column::search::Slot;
use crate::data::wire::{Reader, Sink};
use crate::data::{TableId, TableSchema};
use crate::error::{Result, StoreError, intact};
use crate::snapshot::Snapshot;
use crate::table::Table;
use crate::table::delta::{Delta, Edit};

const CATALOG: u8 = 1;
const NEXT_TABLE: u8 = 2;
const DROP: u8 = 3;
/// Makes or replaces a table, with an empty delta.
const BASE: u8 = 4;
const HIGHEST_KEY: u8 = 5;
/// Names the table of the edits that follow.
const EDITS: u8 = 6;
const PUT: u8 = 7;
const DELETE: u8 = 8;

/// Replaying an edit takes about as long as reading this many bytes.
const EDIT_COST: usize = 200;

/// What a record does, apart from its bytes.
#[derive(Clone, Copy, Default)]
pub struct Effect {
    /// The work of replaying it.
    pub cost: usize,
    /// Whether it changes the catalog or a base, and not only deltas.
    pub is_structural: bool,
}

#[derive(Default)]
pub struct Record {
    /// Empty if nothing changed.
    pub bytes: Vec<u8>,
    edits: usize,
    is_structural: bool,
}

impl Record {
    /// The record that makes `snapshot` from nothing. It is never empty.
    pub fn whole(snapshot: &Snapshot) -> Self {
        let nothing = Snapshot { next_table: 0, ..Snapshot::empty(snapshot.storage.clone()) };
        Self::between(&nothing, snapshot, usize::MAX)
    }

    /// Stops, incomplete, as soon as its cost is above `budget`.
    pub fn between(old: &Snapshot, new: &Snapshot, budget: usize) -> Self {
        let mut record = Self::default();
        if !Arc::ptr_eq(&old.catalog, &new.catalog) && old.catalog != new.catalog {
            record.structural(CATALOG).put_sized(new.catalog.as_bytes());
        }

        if old.next_table != new.next_table {
            record.structural(NEXT_TABLE).put_varint(new.next_table);
        }

        if old.tables.ptr_eq(&new.tables) {
            return record;
        }

        for id in old.tables.keys().filter(|&id| !new.tables.contains_key(id)) {
            record.structural(DROP).put_varint(id.0);
        }

        for (id, table) in &new.tables {
            match old.tables.get(id) {
                Some(old) if old.is_same(table) => {}
                old => record.table(*id, old, table, budget),
            }
        }

        record
    }

    pub fn effect(&self) -> Effect {
        Effect {
            cost: self.bytes.len() + self.edits * EDIT_COST,
            is_structural: self.is_structural,
        }
    }

    fn entry(&mut self, tag: u8) -> &mut Vec<u8> {
        self.bytes.push(tag);
        &mut self.bytes
    }

    fn structural(&mut self, tag: u8) -> &mut Vec<u8> {
        self.is_structural = true;
        self.entry(tag)
    }

    fn table(&mut self, id: TableId, old: Option<&Table>, new: &Table, budget: usize) {
        let old = old.filter(|old| old.base().is_same(new.base()));
        let old = old.filter(|old| old.highest_key() <= new.highest_key());
        if old.is_none() {
            let out = self.structural(BASE);
            out.put_varint(id.0);
            new.schema().write(out);
            new.base().summary.write(out);
        }

        if let Some(key) = new.highest_key()
            && old.and_then(Table::highest_key) != Some(key)
        {
            self.entry(HIGHEST_KEY).put_varint(id.0);
            self.bytes.put_signed(key);
        }

        let no_edits = Delta::default();
        for (index, (key, edit)) in
            new.delta().since(old.map_or(&no_edits, Table::delta)).enumerate()
        {
            if self.effect().cost > budget {
                return;
            }
            if index == 0 {
                self.entry(EDITS).put_varint(id.0);
            }
            self.edits += 1;
            let out = self.entry(if edit.row.is_some() { PUT } else { DELETE });
            out.put_sized(key);
            out.put_size(edit.slot.row << 1 | usize::from(edit.slot.found));
            for row in edit.row.iter() {
                out.put_sized(row);
            }
        }
    }
}

/// Gives the cost of replaying it.
pub fn replay(snapshot: &mut Snapshot, record: ByteView) -> Result<usize> {
    let mut cost = record.len();
    let reader = &mut Reader::new(record);
    let mut edited = TableId(0);
    while !reader.is_done() {
        let tag = reader.byte()?;
        match tag {
            CATALOG => {
                let bytes = reader.sized()?;
                intact(str::from_utf8(&bytes).is_ok(), "the catalog is not UTF-8")?;
                snapshot.catalog = String::from_utf8_lossy(&bytes).into();
            }
            NEXT_TABLE => snapshot.next_table = reader.varint()?,
            DROP => snapshot.drop_table(TableId(reader.varint()?)),
            BASE => {
                let id = TableId(reader.varint()?);
                let schema = TableSchema::read(reader)?;
                let summary = Summary::read(reader, &schema)?;
                let base = Base::new(&snapshot.storage, Arc::new(schema), summary);
                snapshot.tables.insert(id, Table::new(base, None));
            }
            HIGHEST_KEY => {
                table(snapshot, TableId(reader.varint()?))?.set_highest_key(Some(reader.signed()?));
            }
            EDITS => edited = TableId(reader.varint()?),
            PUT | DELETE => {
                let key = reader.sized()?;
                let slot = reader.size()?;
                let slot = Slot { row: slot >> 1, found: slot & 1 == 1 };
                let row = (tag == PUT).then(|| reader.sized()).transpose()?;
                table(snapshot, edited)?.delta_mut().set(key, Edit { slot, row });
                cost += EDIT_COST;
            }
            _ => return Err(StoreError::corrupt("a commit has an unknown entry")),
        }
    }

    Ok(cost)
}

fn table(snapshot: &mut Snapshot, id: TableId) -> Result<&mut Table> {
    snapshot
        .table_mut(id)
        .map_err(|_| StoreError::corrupt("a commit changes an unknown table"))
}

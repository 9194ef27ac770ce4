//! The rows of a table that changed since its base was written.

use std::ops::Bound;

use byteview::ByteView;
use imbl::OrdMap;
use imbl::ordmap::DiffItem;

use crate::column::search::Slot;

/// Roughly what the map spends on an edit.
const EDIT_OVERHEAD: usize = 128;

#[derive(Clone, PartialEq)]
pub struct Edit {
    /// The key's place in the chunk where it belongs. Scans merge by this, without reading keys.
    pub slot: Slot,
    /// The whole new row in the tuple codec, or `None` for a deletion.
    pub row: Option<ByteView>,
}

impl Edit {
    /// Deleting a key that the base lacks leaves no edit behind.
    const NOTHING: &Self = &Self { slot: Slot { row: 0, found: false }, row: None };

    /// By how many rows this lengthens the table.
    pub fn growth(&self) -> i64 {
        i64::from(self.row.is_some()) - i64::from(self.slot.found)
    }

    pub fn row_bytes(&self) -> usize {
        self.row.as_ref().map_or(0, |row| row.len())
    }
}

/// Edits by encoded key. Clones share their structure.
#[derive(Clone, Default)]
pub struct Delta {
    edits: OrdMap<ByteView, Edit>,
    growth: i64,
    memory: usize,
}

impl Delta {
    pub fn is_empty(&self) -> bool {
        self.edits.is_empty()
    }

    pub fn growth(&self) -> i64 {
        self.growth
    }

    pub fn memory(&self) -> usize {
        self.memory
    }

    pub fn get(&self, key: &[u8]) -> Option<&Edit> {
        self.edits.get(key)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&ByteView, &Edit)> {
        self.edits.iter()
    }

    pub fn first_from(&self, start: Bound<&[u8]>) -> Option<(&ByteView, &Edit)> {
        self.edits.range::<_, [u8]>((start, Bound::Unbounded)).next()
    }

    pub fn set(&mut self, key: ByteView, edit: Edit) {
        let fixed = key.len() + EDIT_OVERHEAD;
        let old = if edit.row.is_none() && !edit.slot.found {
            self.edits.remove(&key)
        } else {
            self.growth += edit.growth();
            self.memory += fixed + edit.row_bytes();
            self.edits.insert(key, edit)
        };
        if let Some(old) = old {
            self.growth -= old.growth();
            self.memory -= fixed + old.row_bytes();
        }
    }

    /// What to `set` in `old` to make it equal to this, in key order. Shared nodes are skipped.
    pub fn since<'a>(&'a self, old: &'a Self) -> impl Iterator<Item = (&'a ByteView, &'a Edit)> {
        old.edits.diff(&self.edits).map(|difference| match difference {
            DiffItem::Add(key, edit) | DiffItem::Update { new: (key, edit), .. } => (key, edit),
            DiffItem::Remove(key, _) => (key, Edit::NOTHING),
        })
    }
}

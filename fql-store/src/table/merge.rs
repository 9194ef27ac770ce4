//! Lays a table's delta over its chunks, which makes its parts.

use std::sync::Arc;

use byteview::ByteView;

use super::Table;
use super::delta::Edit;
use super::overlay::Overlay;
use super::part::Part;
use crate::base::Base;
use crate::base::chunk::Chunk;
use crate::column::splice::Splice;
use crate::error::{Result, intact};

/// A chunk and the edits that belong to it. A table without chunks has one span without a chunk.
pub struct Span<'a> {
    base: &'a Arc<Base>,
    pub chunk: Option<&'a Chunk>,
    index: usize,
    pub edits: Vec<&'a Edit>,
}

pub fn spans(table: &Table) -> Result<impl Iterator<Item = Span<'_>>> {
    let base = table.base();
    let chunks = table.base().chunks()?;
    let mut delta = table.delta().iter().peekable();
    Ok((0..chunks.len().max(1)).map(move |index| {
        let end = chunks.get(index + 1).map(|next| &next.first_key);
        let mut edits = Vec::new();
        while let Some((_, edit)) = delta.next_if(|&(key, _)| end.is_none_or(|end| key < end)) {
            edits.push(edit);
        }
        Span { base, chunk: chunks.get(index), index, edits }
    }))
}

/// A part in the making, which has the chunk's rows from `start` to the cursor.
#[derive(Default)]
struct Piece {
    start: usize,
    len: usize,
    removed: Vec<u32>,
    inserted: Vec<u32>,
    rows: Vec<ByteView>,
    bytes: usize,
}

impl Span<'_> {
    fn under_len(&self) -> usize {
        self.chunk.map_or(0, |chunk| chunk.len)
    }

    /// None if no row is left, and several if many were added.
    pub fn parts(&self) -> Result<Vec<Part>> {
        if self.edits.is_empty() {
            return self
                .chunk
                .iter()
                .map(|_| Part::new(self.base, self.index, None))
                .collect();
        }

        let tuning = self.base.storage.tuning;
        let total = self.under_len() as i64 + self.edits.iter().map(|e| e.growth()).sum::<i64>();
        let fits = total <= 2 * tuning.chunk_rows as i64;
        let max_len = if fits { usize::MAX } else { tuning.chunk_rows };

        let mut parts = Vec::new();
        let mut piece = Piece::default();
        let mut cursor = 0;
        for edit in self.edits.iter().map(Some).chain([None]) {
            let (row, found) =
                edit.map_or((self.under_len(), false), |e| (e.slot.row, e.slot.found));
            let next = row + usize::from(found);
            intact(cursor <= row && next <= self.under_len(), "a change does not fit its chunk")?;
            let added = edit.and_then(|edit| edit.row.as_ref());
            let growth = row - cursor + usize::from(added.is_some());
            if piece.len + growth > max_len || piece.bytes > tuning.chunk_bytes {
                let full =
                    std::mem::replace(&mut piece, Piece { start: cursor, ..Piece::default() });
                parts.extend(self.part(full, cursor)?);
            }

            piece.len += growth;
            piece.removed.extend(found.then_some(row as u32));
            if let Some(added) = added {
                piece.inserted.push(piece.len as u32 - 1);
                piece.rows.push(added.clone());
                piece.bytes += added.len();
            }
            cursor = next;
        }

        parts.extend(self.part(piece, cursor)?);
        Ok(parts)
    }

    fn part(&self, piece: Piece, end: usize) -> Result<Option<Part>> {
        if piece.len == 0 {
            return Ok(None);
        }
        let splice = (piece.len > piece.inserted.len()).then(|| {
            let before = 0..piece.start as u32;
            let after = end as u32..self.under_len() as u32;
            let removed = before.chain(piece.removed).chain(after).collect();
            Arc::new(Splice { under_len: self.under_len(), removed, inserted: piece.inserted })
        });
        let overlay = Overlay::new(splice, piece.rows, self.base.schema.columns.len())?;
        Part::new(self.base, self.index, Some(overlay)).map(Some)
    }
}

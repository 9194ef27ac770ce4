//! Folding a table's delta into its base. A chunk with few changes gets a patch, and one with
//! many is rewritten.

use std::sync::OnceLock;

use super::overlay::Overlay;
use super::part::Part;
use super::{Table, merge};
use crate::base::Base;
use crate::base::chunk::Chunk;
use crate::base::output::Output;
use crate::base::patch::Patch;
use crate::base::writer::BaseWriter;
use crate::column::bounds::Bounds;
use crate::column::encoder::Encoder;
use crate::column::splice::Splice;
use crate::data::tuple;
use crate::disk::blobs::Shelf;
use crate::error::Result;

/// A patch may remove and add one row for this many in its chunk; an update counts as both.
const ROWS_PER_CHANGE: usize = 8;
const MAX_PATCH_BYTES: usize = 256 << 10;

impl Table {
    /// The same rows with an empty delta. They can be read once `output` is finished.
    pub(crate) fn folded(&self, output: &mut Output) -> Result<Self> {
        let base = self.base();
        let mut writer = BaseWriter::new(&base.storage, base.schema.clone());
        let mut encoders: Vec<_> = base.schema.columns.iter().map(|&ty| Encoder::new(ty)).collect();
        let mut keeps_chunks = false;
        for span in merge::spans(self)? {
            let chunk = span.chunk.filter(|_| !writer.wants_more_rows());
            let (kept, parts) = match chunk {
                Some(chunk) if span.edits.is_empty() => (Some(chunk.clone()), Vec::new()),
                _ => match (chunk, span.parts()?) {
                    (Some(chunk), parts) if parts.len() == 1 => {
                        (patched(base, chunk, &parts[0], &mut encoders, output)?, parts)
                    }
                    (_, parts) => (None, parts),
                },
            };

            keeps_chunks |= kept.is_some();
            match kept {
                Some(chunk) => writer.keep(chunk, output)?,
                None => parts
                    .iter()
                    .try_for_each(|part| writer.push(&part.batch()?, output))?,
            }
        }

        // A sketch cannot forget values, so it starts afresh whenever every row was seen.
        if keeps_chunks {
            writer.count(&base.sketches()?);
            writer.count(encoders.iter().map(|encoder| &encoder.sketch));
        }
        Ok(Self::new(writer.finish(output)?, self.highest_key()))
    }

    pub(super) fn folded_alone(&self) -> Result<Self> {
        let mut output = Output::new(&self.base().storage);
        let folded = self.folded(&mut output)?;
        output.finish()?;
        Ok(folded)
    }
}

/// `chunk` with a new patch that makes it equal to `part`, unless that patch would be too large.
fn patched(
    base: &Base,
    chunk: &Chunk,
    part: &Part,
    encoders: &mut [Encoder],
    output: &mut Output,
) -> Result<Option<Chunk>> {
    let Some(overlay @ Overlay { splice: Some(upper), .. }) = &part.overlay else {
        return Ok(None);
    };

    let old = base.patch(chunk)?;
    let identity = Splice::identity(chunk.unpatched_len);
    let (splice, added_splice) = old.map_or(&identity, |old| &old.splice).then(upper);
    let added_bytes: usize = overlay.rows.iter().map(|row| row.len()).sum();
    let bytes = chunk.patch.map_or(0, |old| old.bytes as usize) + added_bytes;
    if splice.changes() > chunk.unpatched_len / ROWS_PER_CHANGE || bytes > MAX_PATCH_BYTES {
        return Ok(None);
    }

    let mut columns = Vec::new();
    let mut bounds = Vec::new();
    let mut old_bounds = &*chunk.bounds;
    for (column, (encoder, &ty)) in encoders.iter_mut().zip(&base.schema.columns).enumerate() {
        let added = overlay.added(ty, column)?;
        let encoded = match old {
            Some(old) => encoder.encode(&added_splice.apply(old.added(column)?.clone(), added)?),
            None => encoder.encode(added),
        };
        let old_bounds = Bounds::read(ty, &mut old_bounds)?;
        old_bounds.union(encoded.bounds.clone()).write(&mut bounds);
        columns.push(encoded);
    }

    Ok(Some(Chunk {
        columns: chunk.columns,
        unpatched_len: chunk.unpatched_len,
        patch: Some(output.add(Shelf::Small, &[Patch::write(&splice, &columns)])?),
        len: part.len(),
        first_key: tuple::encode_key(part.first_key()).into(),
        last_key: tuple::encode_key(part.last_key()).into(),
        bounds: bounds.into(),
        loaded_patch: OnceLock::new(),
    }))
}

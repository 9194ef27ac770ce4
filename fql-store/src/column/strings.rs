//! A list of byte strings, each of which can be read alone, and may be compressed with FSST.

use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray, StringArray};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use byteview::ByteView;
use fsst::{Compressor, ESCAPE_CODE};

use super::packed::Packed;
use crate::data::wire::{Reader, Sink};
use crate::data::{ColumnType, Datum};
use crate::error::{Result, StoreError, intact, too_much_text};

/// Below this many bytes a symbol table does not pay for itself or for its training.
const WORTH_COMPRESSING: usize = 16 << 10;
const SYMBOL_BYTES: usize = 8;

/// Training is slow, so neighbouring chunks of a column share what was learnt from the first.
pub enum Compression {
    Off,
    Untrained,
    Trained(Box<Compressor>),
}

pub struct Strings {
    pub(super) symbols: Option<Box<Symbols>>,
    offsets: Packed,
    data: ByteView,
}

/// Indexed by code. Decoding is our own because the library's panics on damaged input.
pub(super) struct Symbols {
    bytes: [[u8; SYMBOL_BYTES]; 256],
    lengths: [u8; 256],
}

impl Strings {
    pub fn write(values: &[&[u8]], compression: &mut Compression, out: &mut Vec<u8>) {
        let size: usize = values.iter().map(|value| value.len()).sum();
        if size >= WORTH_COMPRESSING {
            if let Compression::Untrained = compression {
                *compression = Compression::Trained(Box::new(Compressor::train(&values.to_vec())));
            }
            if let Compression::Trained(compressor) = compression
                && write_compressed(values, size, compressor, out)
            {
                return;
            }
        }

        out.push(0);
        let ends = values.iter().scan(0, |end: &mut u64, value| {
            *end += value.len() as u64;
            Some(*end)
        });
        write_offsets(ends, out);
        out.put_size(size);
        out.reserve(size);
        for value in values.iter() {
            out.extend_from_slice(value);
        }
    }

    pub fn read(reader: &mut Reader, len: usize) -> Result<Self> {
        let count = usize::from(reader.byte()?);
        let symbols = (count > 0).then(|| Symbols::read(reader, count)).transpose()?;
        Ok(Self { symbols, offsets: Packed::read(reader, len + 1)?, data: reader.sized()? })
    }

    fn stored(&self, index: usize) -> Result<&[u8]> {
        let offset = self.offsets.getter();
        self.data
            .get(offset(index) as usize..offset(index + 1) as usize)
            .ok_or_else(bad_offsets)
    }

    /// Calls `read` with the bytes of one string.
    pub fn with<T>(&self, index: usize, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let stored = self.stored(index)?;
        let Some(symbols) = &self.symbols else {
            return Ok(read(stored));
        };
        let mut stack = [0; 512];
        let mut heap = Vec::new();
        let room = stored.len() * SYMBOL_BYTES;
        let buffer = stack.get_mut(..room).unwrap_or_else(|| {
            heap.resize(room, 0);
            &mut heap
        });
        let len = symbols.expand(stored, buffer, |_, _| {});
        Ok(read(&buffer[..len]))
    }

    pub fn datum(&self, ty: ColumnType, index: usize) -> Result<Datum> {
        self.with(index, |bytes| Datum::from_bytes(ty, bytes))?
    }

    /// The strings at `rows`, or all of them.
    pub fn array(
        &self,
        ty: ColumnType,
        rows: Option<&[u32]>,
        nulls: Option<NullBuffer>,
    ) -> Result<ArrayRef> {
        let (mut offsets, data) = match rows {
            None => {
                let offsets: Vec<u32> = self.offsets.unpack();
                let inside = offsets.last().is_some_and(|&end| end as usize <= self.data.len());
                if !inside || !offsets.is_sorted() {
                    return Err(bad_offsets());
                }
                (offsets, None)
            }
            Some(rows) => self.gather(rows).map(|(offsets, data)| (offsets, Some(data)))?,
        };

        let data = match &self.symbols {
            Some(symbols) => {
                symbols.expand_all(data.as_deref().unwrap_or(&self.data), &mut offsets)?
            }
            None => data.unwrap_or_else(|| self.data.to_vec()),
        };

        let offsets: Vec<i32> = offsets.into_iter().map(|offset| offset as i32).collect();
        let offsets = OffsetBuffer::new(offsets.into());
        Ok(match ty {
            ColumnType::Text => Arc::new(StringArray::try_new(offsets, data.into(), nulls)?),
            _ => Arc::new(BinaryArray::try_new(offsets, data.into(), nulls)?),
        })
    }

    /// The offsets and the bytes, still as stored, of the strings at `rows`.
    fn gather(&self, rows: &[u32]) -> Result<(Vec<u32>, Vec<u8>)> {
        let mut offsets = Vec::with_capacity(rows.len() + 1);
        let mut data = Vec::new();
        offsets.push(0);
        for &row in rows {
            data.extend_from_slice(self.stored(row as usize)?);
            offsets.push(array_offset(data.len())?);
        }
        Ok((offsets, data))
    }
}

/// Writes nothing, and returns false, where too little would be saved.
fn write_compressed(
    values: &[&[u8]],
    size: usize,
    compressor: &Compressor,
    out: &mut Vec<u8>,
) -> bool {
    let mut data = Vec::new();
    let mut ends = Vec::new();
    compressor
        .compress_bulk_into::<{ Compressor::DEFAULT_BULK_LANES }>(values, &mut data, &mut ends);
    let count = compressor.n_symbols();
    if count == 0 || data.len() + count * (SYMBOL_BYTES + 1) > size / 8 * 7 {
        return false;
    }

    out.push(count as u8);
    out.extend_from_slice(compressor.symbol_lengths());
    out.extend(
        compressor
            .symbol_table()
            .iter()
            .flat_map(|symbol| symbol.to_u64().to_le_bytes()),
    );
    write_offsets(ends.into_iter(), out);
    out.put_sized(&data);
    true
}

fn write_offsets(ends: impl Iterator<Item = u64>, out: &mut Vec<u8>) {
    let offsets: Vec<i64> = std::iter::once(0).chain(ends.map(|end| end as i64)).collect();
    Packed::write(&offsets, out);
}

fn array_offset(offset: usize) -> Result<u32> {
    if offset <= i32::MAX as usize {
        Ok(offset as u32)
    } else {
        Err(too_much_text(offset))
    }
}

fn bad_offsets() -> StoreError {
    StoreError::corrupt("the offsets of a column's strings are out of order")
}

impl Symbols {
    fn read(reader: &mut Reader, count: usize) -> Result<Box<Self>> {
        let mut symbols = Box::new(Self { bytes: [[0; SYMBOL_BYTES]; 256], lengths: [0; 256] });
        symbols.lengths[..count].copy_from_slice(&reader.view(count)?);
        let bytes = reader.view(count * SYMBOL_BYTES)?;
        symbols.bytes[..count].as_flattened_mut().copy_from_slice(&bytes);
        let short = symbols.lengths.iter().all(|&len| usize::from(len) <= SYMBOL_BYTES);
        intact(short, "a symbol is too long")?;
        Ok(symbols)
    }

    /// Expands `codes` into `out`, which has room for a whole symbol after the last one starts.
    /// Tells `mark` where the output of each code starts, and returns the output's length.
    #[inline]
    fn expand(&self, codes: &[u8], out: &mut [u8], mut mark: impl FnMut(usize, usize)) -> usize {
        let mut read = 0;
        let mut written = 0;
        while let Some(&code) = codes.get(read) {
            mark(read, written);
            if code == ESCAPE_CODE && read + 1 < codes.len() {
                read += 1;
                out[written] = codes[read];
                written += 1;
            } else {
                out[written..written + SYMBOL_BYTES].copy_from_slice(&self.bytes[code as usize]);
                written += usize::from(self.lengths[code as usize]);
            }
            read += 1;
        }
        written
    }

    /// Expands many strings in one pass, which spares a mispredicted branch at the end of each,
    /// and moves `offsets` from the codes to the result.
    fn expand_all(&self, codes: &[u8], offsets: &mut [u32]) -> Result<Vec<u8>> {
        // An escaped byte is counted as the symbol that it would be, and its escape as one more.
        let length = |&code: &u8| usize::from(self.lengths[code as usize].max(1));
        let most = array_offset(codes.iter().map(length).sum())?;
        let mut data = vec![0; most as usize + SYMBOL_BYTES];
        // An escaped byte keeps this, since no string starts there.
        let mut starts = vec![u32::MAX; codes.len() + 1];
        let len = self.expand(codes, &mut data, |code, start| starts[code] = start as u32);
        starts[codes.len()] = len as u32;
        data.truncate(len);
        for offset in offsets.iter_mut() {
            *offset = starts[*offset as usize];
        }
        intact(!offsets.contains(&u32::MAX), "a string starts inside a code")?;
        Ok(data)
    }
}

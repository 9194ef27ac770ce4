//! A column with changes laid over it.

use std::sync::{Arc, OnceLock};

use arrow_array::cast::AsArray;
use arrow_array::types::UInt32Type;
use arrow_array::{Array, ArrayRef, StringArray, UInt32Array};
use foldhash::HashMap;

use super::splice::{Origin, Splice};
use super::{ColumnChunk, take_plain};
use crate::data::Datum;
use crate::data::arrays::{self, datum_at};
use crate::error::Result;
use crate::sync::TryInit;

/// Marks the rows that come from the added ones, in a list of origins.
const ADDED: u32 = 1 << 31;

pub struct Spliced {
    under: ColumnChunk,
    splice: Arc<Splice>,
    added: ArrayRef,
    dictionary: OnceLock<Extended>,
}

/// The dictionary of the rows under the splice, with whatever the added rows need besides.
struct Extended {
    entries: ArrayRef,
    added_codes: ArrayRef,
}

impl Spliced {
    pub fn new(under: ColumnChunk, splice: Arc<Splice>, added: ArrayRef) -> Self {
        Self { under, splice, added, dictionary: OnceLock::new() }
    }

    pub fn len(&self) -> usize {
        self.splice.len()
    }

    pub fn datum(&self, row: usize) -> Result<Datum> {
        match self.splice.origin(row) {
            Origin::Under(row) => self.under.datum(row),
            Origin::Added(row) => Ok(datum_at(&self.added, row)),
        }
    }

    pub fn array(&self, rows: Option<&[u32]>) -> Result<ArrayRef> {
        let Some(rows) = rows else {
            return self.combine(&self.splice, self.under.array(None)?, None);
        };
        // An added row first takes any row's value, and then has it replaced.
        let mut under_rows = self.origins(rows);
        let mut replace = Splice::identity(rows.len());
        let mut added_rows = Vec::new();
        for (origin, at) in under_rows.iter_mut().zip(0..).filter(|(origin, _)| **origin >= ADDED) {
            added_rows.push(std::mem::take(origin) - ADDED);
            replace.removed.push(at);
        }
        replace.inserted = replace.removed.clone();
        self.combine(&replace, self.under.array(Some(&under_rows))?, Some(&added_rows))
    }

    fn origins(&self, rows: &[u32]) -> Vec<u32> {
        // For a few rows, searching is quicker than listing the origin of every row.
        if rows.len() < self.len() / 64 {
            let origin = |&row: &u32| match self.splice.origin(row as usize) {
                Origin::Under(row) => row as u32,
                Origin::Added(row) => row as u32 + ADDED,
            };
            return rows.iter().map(origin).collect();
        }

        if rows.is_sorted() {
            let mut origins = Vec::with_capacity(rows.len());
            let mut start = 0;
            self.splice.for_each_run(|run| {
                let (first, len) = match run {
                    Origin::Under(run) => (run.start as u32, run.len() as u32),
                    Origin::Added(run) => (run.start as u32 + ADDED, run.len() as u32),
                };
                let inside = rows[origins.len()..].iter().take_while(|&&row| row < start + len);
                origins.extend(inside.map(|row| first + (row - start)));
                start += len;
            });
            return origins;
        }

        let mut all: Vec<u32> = Vec::with_capacity(self.len());
        self.splice.for_each_run(|run| match run {
            Origin::Under(run) => all.extend(run.start as u32..run.end as u32),
            Origin::Added(run) => all.extend(run.start as u32 + ADDED..run.end as u32 + ADDED),
        });
        rows.iter().map(|&row| all[row as usize]).collect()
    }

    fn combine(
        &self,
        splice: &Splice,
        under: ArrayRef,
        added_rows: Option<&[u32]>,
    ) -> Result<ArrayRef> {
        let Some(dictionary) = under.as_dictionary_opt::<UInt32Type>() else {
            return splice.apply(under, &take_plain(&self.added, added_rows)?);
        };
        let extended = self
            .dictionary
            .or_try_init(|| extend(dictionary.values(), &self.added))?;
        let codes = Arc::new(dictionary.keys().clone());
        drop(under);
        let codes = splice.apply(codes, &take_plain(&extended.added_codes, added_rows)?)?;
        let codes: UInt32Array = codes.as_primitive().clone();
        arrays::dictionary(codes, extended.entries.clone())
    }
}

fn extend(entries: &ArrayRef, added: &ArrayRef) -> Result<Extended> {
    let mut code_of: HashMap<&str, u32> =
        entries.as_string::<i32>().iter().flatten().zip(0..).collect();
    let mut new: Vec<&str> = Vec::new();
    let codes = added.as_string::<i32>().iter().map(|text| {
        let text = text?;
        Some(*code_of.entry(text).or_insert_with(|| {
            new.push(text);
            (entries.len() + new.len() - 1) as u32
        }))
    });
    let added_codes = Arc::new(codes.collect::<UInt32Array>());
    let entries = match new.is_empty() {
        true => entries.clone(),
        false => arrow_select::concat::concat(&[entries, &StringArray::from(new)])?,
    };
    Ok(Extended { entries, added_codes })
}

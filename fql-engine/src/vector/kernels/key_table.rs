//! The hash table under hash joins, hash aggregates and `in`: it gives each distinct key, of any
//! type, a dense *key id*. What belongs to a key is kept by the caller, in arrays by that id.
//!
//! It works column by column. Each part of a key gets an id from a table of its own, and the pair
//! of that and the id of the parts before it is the key of one more table. So all work is on
//! integers, and where those lie close together an [`IntTable`] is a plain array.

use foldhash::HashMap;
use fql_core::types::{Representation, ScalarType, Type};
use fql_core::value::Value;

use super::int_table::IntTable;
use super::interner::Interner;
use crate::error::{ExecError, ExecResult};
use crate::vector::data::{Data, NONE, Selection, Text, Vector};

/// Ids go up from 0 in the order in which the keys come.
pub struct KeyTable {
    encoder: Encoder,
    tables: Tables,
    len: usize,
}

/// How the values of one type get their ids. The numbers are positions in [`Tables`].
enum Encoder {
    /// Integers, and floats by their bits.
    Bits {
        ints: usize,
    },
    /// Those that fit 64 bits get the even ids, and the others the odd ones.
    Decimal {
        ints: usize,
        values: usize,
    },
    Text {
        texts: usize,
    },
    /// Anything else, value by value.
    Values {
        values: usize,
    },
    /// Absent is 0, and the other ids move up by one.
    Optional(Box<Encoder>),
    Tuple(Vec<FieldEncoder>),
}

struct FieldEncoder {
    encoder: Encoder,
    /// The [`IntTable`] that gives one id to this field together with those before it.
    combiner: Option<usize>,
}

#[derive(Default)]
struct Tables {
    ints: Vec<IntTable>,
    texts: Vec<Interner>,
    values: Vec<HashMap<Value, u32>>,
}

/// What an encoder gets its ids from. `&mut Tables` adds the keys that are new, as a build does.
/// `&Tables` gives [`NONE`] for them, as a probe does.
trait IdSource {
    fn ints(&mut self, table: usize, keys: &[i64]) -> Vec<u32>;
    fn text(&mut self, table: usize, keys: &Text) -> Vec<u32>;
    fn values(&mut self, table: usize, keys: Vec<Value>) -> Vec<u32>;
}

impl KeyTable {
    /// A table of keys whose parts have these types.
    pub fn new<'a>(types: impl IntoIterator<Item = &'a Type>) -> KeyTable {
        let mut tables = Tables::default();
        let encoder = tables.tuple_encoder(&mut types.into_iter());
        KeyTable { encoder, tables, len: 0 }
    }

    /// The ids of `len` keys, given a vector for each part.
    pub fn add(&mut self, keys: &[Vector], len: usize) -> ExecResult<Vec<u32>> {
        let keys = Vector::tuple(len, keys.to_vec());
        let ids = self.encoder.ids(&keys, &mut &mut self.tables)?;
        self.len = match self.tables.ints.last() {
            Some(whole_keys) => whole_keys.len(),
            // There is just one key without parts.
            None => self.len.max(len.min(1)),
        };
        Ok(ids)
    }

    /// Each key's id, and the first row of each key that is new.
    pub fn add_new(&mut self, keys: &[Vector], len: usize) -> ExecResult<(Vec<u32>, Selection)> {
        let len_before = self.len;
        let ids = self.add(keys, len)?;
        if self.len == len_before {
            return Ok((ids, Selection::empty()));
        }

        let mut next_id = len_before as u32;
        let new_rows = Selection::of_mask(ids.iter().map(|&id| {
            let is_new = id == next_id;
            next_id += u32::from(is_new);
            is_new
        }));
        Ok((ids, new_rows))
    }

    /// How many distinct keys have been added.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Makes `find` quick, after the last `add`.
    pub fn finish(&mut self) {
        for table in &mut self.tables.ints {
            table.finish();
        }
    }

    /// Each key's id, or [`NONE`].
    pub fn find(&self, keys: &[Vector], len: usize) -> ExecResult<Vec<u32>> {
        let keys = Vector::tuple(len, keys.to_vec());
        self.encoder.ids(&keys, &mut &self.tables)
    }

    /// The rows whose value is in a table of keys of one part.
    pub fn select_members(&self, values: &Vector) -> ExecResult<Selection> {
        let ids = self.find(std::slice::from_ref(values), values.len())?;
        Ok(Selection::of_filled(&ids))
    }
}

impl Tables {
    /// An encoder for the type, with new tables.
    fn encoder(&mut self, ty: &Type) -> Encoder {
        if ty.is_optional() {
            return Encoder::Optional(Box::new(self.encoder(ty.present())));
        }
        if let Type::Tuple(tuple) = ty.bare() {
            let types = &mut tuple.fields.iter().map(|field| &field.ty);
            return fql_core::grow(|| self.tuple_encoder(types));
        }

        match ty.bare().scalar().map(ScalarType::representation) {
            Some(Representation::Bool | Representation::Int | Representation::Float) => {
                Encoder::Bits { ints: push_new(&mut self.ints) }
            }
            Some(Representation::Decimal) => Encoder::Decimal {
                ints: push_new(&mut self.ints),
                values: push_new(&mut self.values),
            },
            Some(Representation::Text) => Encoder::Text { texts: push_new(&mut self.texts) },
            None => Encoder::Values { values: push_new(&mut self.values) },
        }
    }

    /// The last [`IntTable`] that this adds has the ids of whole tuples, without gaps.
    fn tuple_encoder(&mut self, types: &mut dyn Iterator<Item = &Type>) -> Encoder {
        let mut fields: Vec<FieldEncoder> = types
            .map(|ty| FieldEncoder { encoder: self.encoder(ty), combiner: None })
            .collect();

        // A first field has nothing to be combined with. But if it is the only one, and its own ids
        // may have gaps or be out of order, a combiner makes them dense.
        let uncombined = match &fields[..] {
            [] => 0,
            [only] if !matches!(only.encoder, Encoder::Bits { .. }) => 0,
            _ => 1,
        };
        for field in &mut fields[uncombined..] {
            field.combiner = Some(push_new(&mut self.ints));
        }
        Encoder::Tuple(fields)
    }
}

/// Adds an empty table, and gives its position.
fn push_new<T: Default>(tables: &mut Vec<T>) -> usize {
    tables.push(T::default());
    tables.len() - 1
}

impl Encoder {
    fn ids(&self, keys: &Vector, source: &mut dyn IdSource) -> ExecResult<Vec<u32>> {
        let (present, values) = keys.present()?;
        let present_ids = if values.is_empty() {
            Vec::new()
        } else {
            self.ids_of_present(&values, source)?
        };
        if present.len() == keys.len() {
            return Ok(present_ids);
        }

        // A probe may ask for an absent value where the table's type has none.
        let absent_id = if let Encoder::Optional(_) = self { 0 } else { NONE };
        let mut ids = vec![absent_id; keys.len()];
        scatter(&mut ids, &present, present_ids);
        Ok(ids)
    }

    /// The arithmetic on ids saturates, which leaves [`NONE`] as it is.
    fn ids_of_present(&self, keys: &Vector, source: &mut dyn IdSource) -> ExecResult<Vec<u32>> {
        Ok(match (self, keys.flat()?) {
            (Encoder::Optional(inner), _) => {
                let ids = inner.ids_of_present(keys, source)?;
                ids.into_iter().map(|id| id.saturating_add(1)).collect()
            }
            (Encoder::Bits { ints }, Data::Ints(numbers, _)) => source.ints(*ints, numbers),
            (Encoder::Bits { ints }, Data::Floats(numbers)) => {
                // Adding zero turns -0.0 into 0.0, which it equals.
                let bits: Vec<i64> =
                    numbers.iter().map(|number| (number + 0.0).to_bits() as i64).collect();
                source.ints(*ints, &bits)
            }
            (Encoder::Text { texts }, Data::Text(text)) => source.text(*texts, text),
            (Encoder::Decimal { ints, .. }, Data::Ints(units, ScalarType::Decimal(_))) => {
                let ids = source.ints(*ints, units);
                ids.into_iter().map(|id| id.saturating_mul(2)).collect()
            }
            (Encoder::Decimal { values, .. }, Data::Wide(units, scale)) => {
                let narrow =
                    Selection::of_mask(units.iter().map(|&units| i64::try_from(units).is_ok()));
                let narrow_ids =
                    self.ids(&Vector::decimals(&narrow.gather_from(units), *scale), source)?;
                let wide = narrow.complement(units.len());
                let wide_ids = source.values(*values, keys.pick(&wide).values()?);

                let mut ids = vec![0; units.len()];
                scatter(&mut ids, &narrow, narrow_ids);
                scatter(&mut ids, &wide, wide_ids.into_iter().map(|id| id.saturating_mul(2) | 1));
                ids
            }
            (Encoder::Values { values }, _) => source.values(*values, keys.values()?),
            (Encoder::Tuple(fields), _) => ids_of_tuples(fields, keys, source)?,
            (Encoder::Bits { .. } | Encoder::Text { .. } | Encoder::Decimal { .. }, _) => {
                return Err(ExecError::internal("a key doesn't have its type"));
            }
        })
    }
}

fn ids_of_tuples(
    fields: &[FieldEncoder],
    keys: &Vector,
    source: &mut dyn IdSource,
) -> ExecResult<Vec<u32>> {
    let mut ids_so_far: Option<Vec<u32>> = None;
    for (position, field) in fields.iter().enumerate() {
        let field_ids = fql_core::grow(|| field.encoder.ids(&keys.attr(position)?, source))?;
        let Some(combiner) = field.combiner else {
            ids_so_far = Some(field_ids);
            continue;
        };

        let combined: Vec<i64> = match ids_so_far {
            Some(earlier) => earlier.into_iter().zip(field_ids).map(|(a, b)| pair(a, b)).collect(),
            None => field_ids.into_iter().map(i64::from).collect(),
        };
        ids_so_far = Some(source.ints(combiner, &combined));
    }
    Ok(ids_so_far.unwrap_or_else(|| vec![0; keys.len()]))
}

fn scatter(all_ids: &mut [u32], rows: &Selection, ids: impl IntoIterator<Item = u32>) {
    for (&row, id) in rows.positions().iter().zip(ids) {
        all_ids[row as usize] = id;
    }
}

/// One integer for two, which is small if both are (Szudzik's pairing).
#[inline]
fn pair(a: u32, b: u32) -> i64 {
    let a = u64::from(a);
    let b = u64::from(b);
    let larger = a.max(b);
    (larger * larger + a + std::hint::select_unpredictable(a >= b, b, 0)) as i64
}

impl IdSource for &mut Tables {
    fn ints(&mut self, table: usize, keys: &[i64]) -> Vec<u32> {
        self.ints[table].add(keys)
    }

    fn text(&mut self, table: usize, keys: &Text) -> Vec<u32> {
        self.texts[table].add(keys)
    }

    fn values(&mut self, table: usize, keys: Vec<Value>) -> Vec<u32> {
        let known = &mut self.values[table];
        let id_of = |key| {
            let next_id = known.len() as u32;
            *known.entry(key).or_insert(next_id)
        };
        keys.into_iter().map(id_of).collect()
    }
}

impl IdSource for &Tables {
    fn ints(&mut self, table: usize, keys: &[i64]) -> Vec<u32> {
        self.ints[table].find(keys)
    }

    fn text(&mut self, table: usize, keys: &Text) -> Vec<u32> {
        self.texts[table].find(keys)
    }

    fn values(&mut self, table: usize, keys: Vec<Value>) -> Vec<u32> {
        let known = &self.values[table];
        keys.iter()
            .map(|key| known.get(key).copied().unwrap_or(NONE))
            .collect()
    }
}

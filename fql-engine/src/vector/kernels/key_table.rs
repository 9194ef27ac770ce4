//! Numbering the distinct keys of any type: the hash table under groups, joins and `in`.
//!
//! Each part of a key gets a small number of its own, and pairs of numbers are numbered in turn.
//! So all work is on integers, and where those lie close together a table is a plain array.

use foldhash::HashMap;
use fql_core::types::Type;
use fql_core::value::Value;

use super::interner::Interner;
use super::words::Words;
use crate::error::ExecResult;
use crate::vector::data::{Data, NONE, Selection, Text, Unit, Vector};

/// Numbers keys from 0 in the order in which they come.
pub struct KeyTable {
    code: Code,
    tables: Tables,
    count: usize,
}

/// How values of one type get numbers, with the positions of the tables for that.
enum Code {
    Word(usize),
    /// One table for those that fit 64 bits, and one for the others.
    Decimal(usize, usize),
    Text(usize),
    Values(usize),
    Optional(Box<Code>),
    /// Each field with the table that numbers it together with those before it.
    Fields(Vec<(Code, Option<usize>)>),
}

#[derive(Default)]
struct Tables {
    words: Vec<Words>,
    texts: Vec<Interner>,
    values: Vec<HashMap<Value, u32>>,
}

/// Tables that take new keys, or only look for known ones and give [`NONE`] for the others.
trait Numbering {
    fn words(&mut self, table: usize, words: &[i64]) -> Vec<u32>;
    fn text(&mut self, table: usize, text: &Text) -> Vec<u32>;
    fn values(&mut self, table: usize, values: Vec<Value>) -> Vec<u32>;
}

impl KeyTable {
    pub fn new<'a>(types: impl IntoIterator<Item = &'a Type>) -> KeyTable {
        let mut tables = Tables::default();
        let code = tables.fields(types.into_iter());
        KeyTable { code, tables, count: 0 }
    }

    pub fn add(&mut self, keys: &[Vector], len: usize) -> ExecResult<Vec<u32>> {
        let numbers = self
            .code
            .numbers(&Vector::tuple(len, keys.to_vec()), &mut &mut self.tables)?;
        self.count = self
            .tables
            .words
            .last()
            .map_or(self.count.max(len.min(1)), Words::len);
        Ok(numbers)
    }

    /// Each key's number, and the rows whose keys are new.
    pub fn add_new(&mut self, keys: &[Vector], len: usize) -> ExecResult<(Vec<u32>, Selection)> {
        let mut next = self.count as u32;
        let numbers = self.add(keys, len)?;
        let open = if self.count as u32 == next { &[] } else { &numbers[..] };
        let new = Selection::of_mask(open.iter().map(|&number| {
            let is_new = number == next;
            next += u32::from(is_new);
            is_new
        }));
        Ok((numbers, new))
    }

    /// How many distinct keys have been added.
    pub fn len(&self) -> usize {
        self.count
    }

    /// Makes `find` quick, after the last `add`.
    pub fn finish(&mut self) {
        self.tables.words.iter_mut().for_each(Words::finish);
    }

    /// Each key's number, or [`NONE`].
    pub fn find(&self, keys: &[Vector], len: usize) -> ExecResult<Vec<u32>> {
        self.code
            .numbers(&Vector::tuple(len, keys.to_vec()), &mut &self.tables)
    }
}

impl Tables {
    fn code(&mut self, ty: &Type) -> Code {
        fn add<T: Default>(tables: &mut Vec<T>) -> usize {
            tables.push(T::default());
            tables.len() - 1
        }
        match ty.bare() {
            _ if ty.is_optional() => Code::Optional(Box::new(self.code(ty.present()))),
            Type::Decimal(_) => Code::Decimal(add(&mut self.words), add(&mut self.values)),
            Type::String => Code::Text(add(&mut self.texts)),
            Type::Tuple(tuple) => {
                fql_core::grow(|| self.fields(tuple.fields.iter().map(|field| &field.ty)))
            }
            bare if bare.is_scalar() => Code::Word(add(&mut self.words)),
            _ => Code::Values(add(&mut self.values)),
        }
    }

    /// The last table that this adds has the numbers of whole keys, without gaps.
    fn fields<'a>(&mut self, types: impl Iterator<Item = &'a Type>) -> Code {
        let mut fields: Vec<(Code, Option<usize>)> =
            types.map(|ty| (self.code(ty), None)).collect();
        let unpaired = usize::from(fields.len() > 1 || matches!(fields[..], [(Code::Word(_), _)]));
        for (_, table) in &mut fields[unpaired..] {
            *table = Some(self.words.len());
            self.words.push(Words::default());
        }
        Code::Fields(fields)
    }
}

impl Code {
    fn numbers(&self, keys: &Vector, tables: &mut dyn Numbering) -> ExecResult<Vec<u32>> {
        let len = keys.len();
        let (present, keys) = keys.present()?;
        let own = if keys.is_empty() {
            Vec::new()
        } else {
            self.numbers_of_present(&keys, tables)?
        };
        if present.len() == len {
            return Ok(own);
        }
        let mut numbers = vec![if let Code::Optional(_) = self { 0 } else { NONE }; len];
        for (&row, number) in present.positions().iter().zip(own) {
            numbers[row as usize] = number;
        }
        Ok(numbers)
    }

    fn numbers_of_present(
        &self,
        keys: &Vector,
        tables: &mut dyn Numbering,
    ) -> ExecResult<Vec<u32>> {
        Ok(match (self, keys.flat()?) {
            (Code::Optional(code), _) => code
                .numbers_of_present(keys, tables)?
                .into_iter()
                .map(|number| number.saturating_add(1))
                .collect(),
            (Code::Word(table), Data::Ints(words, _)) => tables.words(*table, words),
            (Code::Word(table), Data::Floats(numbers)) => tables.words(
                *table,
                &numbers
                    .iter()
                    .map(|number| (number + 0.0).to_bits() as i64)
                    .collect::<Vec<_>>(),
            ),
            (Code::Text(table), Data::Text(text)) => tables.text(*table, text),
            (Code::Decimal(narrow, _), Data::Ints(words, Unit::Decimal(_))) => tables
                .words(*narrow, words)
                .into_iter()
                .map(|number| number.saturating_mul(2))
                .collect(),
            (Code::Decimal(_, wide), Data::Wide(units, scale)) => {
                let fitting =
                    Selection::of_mask(units.iter().map(|&units| i64::try_from(units).is_ok()));
                let others = fitting.complement(units.len());
                let mut numbers = vec![0; units.len()];
                let narrow =
                    self.numbers(&Vector::decimals(&fitting.gather_from(units), *scale), tables)?;
                let wide = tables
                    .values(*wide, keys.pick(&others).values()?)
                    .into_iter()
                    .map(|number| number.saturating_mul(2) | 1);
                let rows = Selection::concat([&fitting, &others].into_iter()).positions();
                rows.iter()
                    .zip(narrow.into_iter().chain(wide))
                    .for_each(|(&row, number)| numbers[row as usize] = number);
                numbers
            }
            (Code::Values(table), _) => tables.values(*table, keys.values()?),
            (Code::Fields(fields), _) => {
                let mut numbers: Option<Vec<u32>> = None;
                for (position, (code, table)) in fields.iter().enumerate() {
                    let own = fql_core::grow(|| code.numbers(&keys.attr(position)?, tables))?;
                    numbers = Some(match (table, numbers) {
                        (None, _) => own,
                        (Some(table), None) => tables
                            .words(*table, &own.into_iter().map(i64::from).collect::<Vec<_>>()),
                        (Some(table), Some(before)) => tables.words(
                            *table,
                            &before
                                .into_iter()
                                .zip(own)
                                .map(|(a, b)| paired(a, b))
                                .collect::<Vec<_>>(),
                        ),
                    });
                }

                numbers.unwrap_or_else(|| vec![0; keys.len()])
            }
            _ => return Err(crate::error::ExecError::internal("a key doesn't have its type")),
        })
    }
}

/// One word for two numbers, which is small if both are (Szudzik's pairing).
#[inline]
fn paired(a: u32, b: u32) -> i64 {
    let a = u64::from(a);
    let b = u64::from(b);
    let larger = a.max(b);
    (larger * larger + a + std::hint::select_unpredictable(a >= b, b, 0)) as i64
}

impl Numbering for &mut Tables {
    fn words(&mut self, table: usize, words: &[i64]) -> Vec<u32> {
        self.words[table].add(words)
    }

    fn text(&mut self, table: usize, text: &Text) -> Vec<u32> {
        self.texts[table].add(text)
    }

    fn values(&mut self, table: usize, values: Vec<Value>) -> Vec<u32> {
        let known = &mut self.values[table];
        let number = |value| {
            let next = known.len() as u32;
            *known.entry(value).or_insert(next)
        };
        values.into_iter().map(number).collect()
    }
}

impl Numbering for &Tables {
    fn words(&mut self, table: usize, words: &[i64]) -> Vec<u32> {
        self.words[table].find(words)
    }

    fn text(&mut self, table: usize, text: &Text) -> Vec<u32> {
        self.texts[table].find(text)
    }

    fn values(&mut self, table: usize, values: Vec<Value>) -> Vec<u32> {
        values
            .iter()
            .map(|value| self.values[table].get(value).copied().unwrap_or(NONE))
            .collect()
    }
}

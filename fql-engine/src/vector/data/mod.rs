//! Vectors: one value for each of many rows, of any type, laid out in columns.
//!
//! Taking rows is lazy. Values are fetched or copied only when [`Vector::flat`] asks for them, so
//! a column that nothing reads costs nothing, and one that is read late is read for few rows.

mod arrays;
mod combine;
mod lists;
mod selection;
mod text;
mod values;

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arrow_buffer::ScalarBuffer;
use fql_core::grow;
pub use lists::{Lists, expand};
pub use selection::{NONE, Selection};
pub use text::{Strings, StringsBuilder, Text, as_str};
pub use values::Unit;

use super::stored::Column;
use crate::error::{ExecError, ExecResult};

/// How many rows operators take at a time: few enough for their vectors to stay in the cache.
pub const BATCH: usize = 8192;

/// Cloning is cheap.
#[derive(Clone)]
pub struct Vector(Arc<Node>);

struct Node {
    len: usize,
    shape: Shape,
    form: Form,
}

/// What is known of the values without fetching them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Tuples,
    MaybeAbsent,
    Other,
}

enum Form {
    Flat(Data),
    Picked(Picked),
    Stored(Arc<Column>),
    /// Each row's position, plus the first value.
    Counting(i64, Unit),
}

#[derive(Clone)]
pub enum Data {
    /// Values that nothing reads, or no rows at all.
    Unread,
    Ints(ScalarBuffer<i64>, Unit),
    /// Decimals with this scale, of which some may not fit 64 bits.
    Wide(ScalarBuffer<i128>, u8),
    Floats(ScalarBuffer<f64>),
    Text(Text),
    /// For each row its place in `values`, none of which is absent, or [`NONE`].
    Optional {
        slots: ScalarBuffer<u32>,
        values: Vector,
    },
    Tuple(Vec<Vector>),
    Lists(Lists),
}

struct Picked {
    source: Vector,
    indices: Selection,
    flat: OnceLock<Vector>,
    /// The attributes that were asked for, so that each is fetched once.
    fields: Mutex<Vec<Option<Vector>>>,
}

impl Drop for Node {
    fn drop(&mut self) {
        // A long pipeline leaves a long chain.
        if let Form::Picked(Picked { source, .. }) = &self.form
            && matches!(source.0.form, Form::Picked(_))
        {
            grow(|| self.form = Form::Flat(Data::Unread));
        }
    }
}

impl Vector {
    fn new(len: usize, shape: Shape, form: Form) -> Vector {
        Vector(Arc::new(Node { len, shape, form }))
    }

    fn of(len: usize, data: Data) -> Vector {
        let shape = match data {
            Data::Tuple(_) => Shape::Tuples,
            Data::Optional { .. } => Shape::MaybeAbsent,
            _ => Shape::Other,
        };
        Vector::new(len, shape, Form::Flat(data))
    }

    pub fn unread(len: usize) -> Vector {
        Vector::of(len, Data::Unread)
    }

    pub fn ints(numbers: impl Into<ScalarBuffer<i64>>, unit: Unit) -> Vector {
        let numbers = numbers.into();
        Vector::of(numbers.len(), Data::Ints(numbers, unit))
    }

    pub fn wide(units: impl Into<ScalarBuffer<i128>>, scale: u8) -> Vector {
        let units = units.into();
        Vector::of(units.len(), Data::Wide(units, scale))
    }

    /// Decimals, in 64 bits if they all fit.
    pub fn decimals(units: &[i128], scale: u8) -> Vector {
        match units.iter().all(|&units| i64::try_from(units).is_ok()) {
            true => Vector::ints(
                units.iter().map(|&units| units as i64).collect::<Vec<_>>(),
                Unit::Decimal(scale),
            ),
            false => Vector::wide(units.to_vec(), scale),
        }
    }

    pub fn floats(numbers: impl Into<ScalarBuffer<f64>>) -> Vector {
        let numbers = numbers.into();
        Vector::of(numbers.len(), Data::Floats(numbers))
    }

    pub fn text(text: Text) -> Vector {
        Vector::of(text.len(), Data::Text(text))
    }

    pub fn tuple(len: usize, fields: Vec<Vector>) -> Vector {
        Vector::of(len, Data::Tuple(fields))
    }

    pub fn lists(lists: Lists) -> Vector {
        Vector::of(lists.len(), Data::Lists(lists))
    }

    pub fn of_positions(indices: &Selection) -> Vector {
        Vector::sequence(0, NONE as usize, Unit::Int).pick(indices)
    }

    pub fn sequence(first: i64, len: usize, unit: Unit) -> Vector {
        let source = Vector::new(len, Shape::Other, Form::Counting(first, unit));
        source.lazily(Selection::all(len))
    }

    pub fn stored(column: Arc<Column>) -> Vector {
        let shape = if column.is_optional() {
            Shape::MaybeAbsent
        } else {
            Shape::Other
        };
        Vector::new(column.len(), shape, Form::Stored(column))
    }

    /// True at these rows, and false at the others.
    pub fn mask(rows: &Selection, len: usize) -> Vector {
        let mut truths = vec![0; len];
        for &row in rows.positions().iter() {
            truths[row as usize] = 1;
        }
        Vector::ints(truths, Unit::Bool)
    }

    /// For each slot the value there, or absent for [`NONE`].
    pub fn optional(slots: impl Into<ScalarBuffer<u32>>, values: Vector) -> ExecResult<Vector> {
        let slots = slots.into();
        if !slots.contains(&NONE) {
            return Ok(values.pick(&Selection::List(slots)));
        }
        if values.0.shape != Shape::MaybeAbsent {
            return Ok(Vector::of(slots.len(), Data::Optional { slots, values }));
        }
        let filled = Selection::of_mask(slots.iter().map(|&slot| slot != NONE));
        let (present, values) = values.pick(&Selection::List(filled.gather(&slots))).present()?;
        Vector::optional(filled.pick(&present).inverse(slots.len()), values)
    }

    pub fn len(&self) -> usize {
        self.0.len
    }

    pub fn is_empty(&self) -> bool {
        self.0.len == 0
    }

    pub fn is_unread(&self) -> bool {
        matches!(self.0.form, Form::Flat(Data::Unread))
    }

    fn is(&self, other: &Vector) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn pick(&self, rows: &Selection) -> Vector {
        match &self.0.form {
            Form::Counting(..) => self.lazily(rows.clone()),
            _ if rows.is_all(self.len()) => self.clone(),
            _ if rows.is_empty() || self.is_unread() => Vector::unread(rows.len()),
            Form::Picked(Picked { source, indices: same @ Selection::Same { .. }, .. }) => {
                source.lazily(same.pick(rows))
            }
            _ if self.len() == 1 => self.lazily(Selection::same(0, rows.len())),
            _ => self.lazily(rows.clone()),
        }
    }

    /// The first value, `len` times.
    pub fn repeated(&self, len: usize) -> Vector {
        self.pick(&Selection::same(0, len))
    }

    fn lazily(&self, indices: Selection) -> Vector {
        let len = indices.len();
        let picked = Picked {
            source: self.clone(),
            indices,
            flat: OnceLock::new(),
            fields: Mutex::default(),
        };
        Vector::new(len, self.0.shape, Form::Picked(picked))
    }

    /// The one value of all rows, as a vector of one row, where that is known without looking.
    pub fn constant(&self) -> Option<Vector> {
        match &self.0.form {
            _ if self.len() == 1 => Some(self.clone()),
            Form::Picked(Picked { source, indices: Selection::Same { index, .. }, .. }) => {
                Some(source.pick(&Selection::range(*index as usize, 1)))
            }
            _ => None,
        }
    }

    pub fn attr(&self, position: usize) -> ExecResult<Vector> {
        if let (Form::Picked(picked), Shape::Tuples) = (&self.0.form, self.0.shape) {
            let mut fields = picked.fields.lock().unwrap_or_else(PoisonError::into_inner);
            if fields.len() <= position {
                fields.resize(position + 1, None);
            }
            return Ok(match &fields[position] {
                Some(field) => field.clone(),
                None => fields[position]
                    .insert(grow(|| picked.source.attr(position))?.pick(&picked.indices))
                    .clone(),
            });
        }

        match self.flat()? {
            Data::Tuple(fields) if position < fields.len() => Ok(fields[position].clone()),
            Data::Optional { slots, values } => {
                Vector::optional(slots.clone(), values.attr(position)?)
            }
            _ => Ok(Vector::unread(self.len())),
        }
    }

    /// The vector that the rows come from in the end, and which of its rows they are. With
    /// `to_fetched`, it stops at one whose values are at hand.
    fn origin(&self, to_fetched: bool) -> (&Vector, Selection) {
        let mut source = self;
        let mut rows = Selection::all(self.len());
        while let Form::Picked(picked) = &source.0.form {
            if let Some(flat) = picked.flat.get().filter(|_| to_fetched) {
                return (flat, rows);
            }
            (source, rows) = (&picked.source, picked.indices.pick(&rows));
        }
        (source, rows)
    }

    /// The outermost level of the values. What is inside tuples and lists stays lazy.
    pub fn flat(&self) -> ExecResult<&Data> {
        match &self.0.form {
            Form::Flat(data) => Ok(data),
            Form::Stored(column) => column.whole()?.flat(),
            Form::Picked(picked) => match picked.flat.get() {
                Some(flat) => flat.flat(),
                None => {
                    let flat = self.fetch()?;
                    picked.flat.get_or_init(|| flat).flat()
                }
            },
            Form::Counting(..) => Err(ExecError::internal("a count is read without its rows")),
        }
    }

    /// The same values in a vector that holds them itself.
    pub fn materialised(&self) -> ExecResult<Vector> {
        Ok(Vector::of(self.len(), self.flat()?.clone()))
    }

    /// Decoding a whole range of a stored column is quicker than picking many of its rows.
    fn decode_if_dense(&self) -> ExecResult<()> {
        let mut vector = self;
        while let Form::Picked(Picked { source, indices, flat, .. }) = &vector.0.form
            && flat.get().is_none()
            && vector.len() <= 3 * self.len()
        {
            if matches!((&source.0.form, indices), (Form::Stored(_), Selection::Range { .. }))
                && !vector.is(self)
            {
                vector.flat()?;
            }
            vector = source;
        }
        Ok(())
    }

    fn fetch(&self) -> ExecResult<Vector> {
        self.decode_if_dense()?;
        let (source, rows) = self.origin(true);
        let data = match &source.0.form {
            Form::Stored(column) => return column.gather(&rows),
            Form::Counting(first, unit) => Data::Ints(
                rows.positions().iter().map(|&row| first + i64::from(row)).collect(),
                *unit,
            ),
            _ => match source.flat()? {
                Data::Unread => Data::Unread,
                Data::Ints(numbers, unit) => Data::Ints(rows.gather(numbers), *unit),
                Data::Wide(units, scale) => Data::Wide(rows.gather(units), *scale),
                Data::Floats(numbers) => Data::Floats(rows.gather(numbers)),
                Data::Text(text) => Data::Text(text.pick(&rows)),
                Data::Lists(lists) => Data::Lists(lists.pick(&rows)),
                Data::Optional { slots, values } => {
                    return Vector::optional(rows.gather(slots), values.clone())?.materialised();
                }
                Data::Tuple(fields) if self.0.shape == Shape::Tuples => Data::Tuple(
                    (0..fields.len())
                        .map(|position| self.attr(position))
                        .collect::<ExecResult<_>>()?,
                ),
                Data::Tuple(fields) => {
                    Data::Tuple(fields.iter().map(|field| field.pick(&rows)).collect())
                }
            },
        };

        Ok(Vector::of(self.len(), data))
    }

    /// The rows that have a value, and those values.
    pub fn present(&self) -> ExecResult<(Selection, Vector)> {
        if self.0.shape != Shape::MaybeAbsent {
            return Ok((Selection::all(self.len()), self.clone()));
        }
        let Data::Optional { slots, values } = self.flat()? else {
            return Ok((Selection::all(self.len()), self.materialised()?));
        };
        let rows = Selection::of_mask(slots.iter().map(|&slot| slot != NONE));
        let values = values.pick(&Selection::List(rows.gather(slots)));
        Ok((rows, values))
    }

    /// The values as lists, of which an absent one is empty.
    pub fn as_lists(&self) -> ExecResult<Lists> {
        match self.flat()? {
            Data::Lists(lists) => Ok(lists.clone()),
            Data::Optional { .. } => {
                let (rows, values) = self.present()?;
                let lists = values.as_lists()?;
                let places = rows.inverse(self.len());
                let spread = |own: &[u32]| {
                    places
                        .iter()
                        .map(|&place| own.get(place as usize).copied().unwrap_or(0))
                        .collect()
                };
                Ok(Lists {
                    starts: spread(&lists.starts),
                    lens: spread(&lists.lens),
                    items: lists.items,
                })
            }
            _ => Ok(Lists::empty(self.len())),
        }
    }

    /// The values as ints, of which an absent one is 0.
    pub fn as_ints(&self) -> ExecResult<ScalarBuffer<i64>> {
        match self.flat()? {
            Data::Ints(numbers, _) => Ok(numbers.clone()),
            Data::Optional { .. } => {
                let (rows, values) = self.present()?;
                let numbers = values.as_ints()?;
                Ok(rows
                    .inverse(self.len())
                    .iter()
                    .map(|&place| numbers.get(place as usize).copied().unwrap_or(0))
                    .collect())
            }
            _ => Ok(vec![0; self.len()].into()),
        }
    }
}

//! Vectors: one value for each of many rows, of any type, laid out in columns.
//!
//! A vector is either *flat*, with its values in buffers ([`Data`]), or lazy: a stored column, a
//! sequence, or a selection of another vector's rows. Kernels call [`Vector::flat`] to get at the
//! values, and `lazy.rs` says how that is put off for as long as can be.

mod arrays;
mod compact;
mod concat;
mod lazy;
mod lists;
mod selection;
mod text;
mod values;

use std::sync::Arc;

use arrow_buffer::ScalarBuffer;
use fql_core::fault::{Code, Fault};
use fql_core::types::ScalarType;
pub use lists::{Lists, expand_spans};
pub use selection::{NONE, Selection, gather_or_zero};
pub use text::{Strings, StringsBuilder, Text, as_str};
pub use values::int_type;

use self::lazy::Picked;
use super::stored::Column;
use crate::error::ExecResult;

/// How many rows operators take at a time: few enough for their vectors to stay in the cache.
pub const BATCH: usize = 8192;

/// How many rows one vector can have, since a position has 32 bits.
const MAX_ROWS: u64 = NONE as u64 - 1;

/// It never changes, and cloning is cheap.
#[derive(Clone)]
pub struct Vector(Arc<Node>);

struct Node {
    len: usize,
    shape: Shape,
    form: Form,
}

/// What is known of the values without materialising them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Tuples,
    MaybeAbsent,
    Other,
}

enum Form {
    Flat(Data),
    /// Some rows of another vector.
    Picked(Picked),
    /// A whole column of a table, which is decoded only where it is read.
    Stored(Arc<Column>),
    /// Consecutive integers. It may be very long, so it is only ever the source of a `Picked`.
    Sequence {
        first: i64,
        ty: ScalarType,
    },
}

/// The physical layouts of values. Many scalar types share one.
#[derive(Clone)]
pub enum Data {
    /// Values that nothing reads, or no rows at all.
    Unread,
    /// Any type that 64 bits hold exactly: bools, ints, dates and times, and short decimals.
    Ints(ScalarBuffer<i64>, ScalarType),
    /// Decimals with this scale, of which some may not fit 64 bits.
    Wide(ScalarBuffer<i128>, u8),
    Floats(ScalarBuffer<f64>),
    Text(Text),
    /// For each row its place in `values`, none of which is absent, or [`NONE`]. Unlike with a
    /// validity bitmap, a kernel that is given `values` never sees a filler.
    Optional {
        slots: ScalarBuffer<u32>,
        values: Vector,
    },
    Tuple(Vec<Vector>),
    Lists(Lists),
}

impl Data {
    /// The scale of ints or decimals.
    pub fn scale(&self) -> Option<u8> {
        match self {
            Data::Ints(_, ty) => scale_of(*ty),
            Data::Wide(_, scale) => Some(*scale),
            _ => None,
        }
    }

    /// Exact numbers in 128 bits.
    pub fn widened(&self) -> Option<ScalarBuffer<i128>> {
        match self {
            Data::Wide(units, _) => Some(units.clone()),
            Data::Ints(units, _) => Some(units.iter().map(|&units| i128::from(units)).collect()),
            _ => None,
        }
    }
}

/// The scale of an exact number. That of an int is 0.
pub fn scale_of(ty: ScalarType) -> Option<u8> {
    match ty {
        ScalarType::Int => Some(0),
        ScalarType::Decimal(scale) => Some(scale),
        _ => None,
    }
}

/// Making vectors.
impl Vector {
    /// Fails if this many rows are more than a vector can have.
    pub fn check_len(len: u64) -> ExecResult<usize> {
        if len > MAX_ROWS {
            let message = format!("a step of this query has more than {MAX_ROWS} rows");
            return Err(Fault::new(Code::Limit, message)
                .hint("filter or aggregate earlier")
                .into());
        }
        Ok(len as usize)
    }

    fn new(len: usize, shape: Shape, form: Form) -> Vector {
        Vector(Arc::new(Node { len, shape, form }))
    }

    fn of_data(len: usize, data: Data) -> Vector {
        let shape = match data {
            Data::Tuple(_) => Shape::Tuples,
            Data::Optional { .. } => Shape::MaybeAbsent,
            _ => Shape::Other,
        };
        Vector::new(len, shape, Form::Flat(data))
    }

    pub fn unread(len: usize) -> Vector {
        Vector::of_data(len, Data::Unread)
    }

    pub fn ints(numbers: impl Into<ScalarBuffer<i64>>, ty: ScalarType) -> Vector {
        let numbers = numbers.into();
        Vector::of_data(numbers.len(), Data::Ints(numbers, ty))
    }

    pub fn wide(units: impl Into<ScalarBuffer<i128>>, scale: u8) -> Vector {
        let units = units.into();
        Vector::of_data(units.len(), Data::Wide(units, scale))
    }

    /// Decimals, in 64 bits if they all fit.
    pub fn decimals(units: &[i128], scale: u8) -> Vector {
        if !units.iter().all(|&units| i64::try_from(units).is_ok()) {
            return Vector::wide(units.to_vec(), scale);
        }
        let narrow: Vec<i64> = units.iter().map(|&units| units as i64).collect();
        Vector::ints(narrow, ScalarType::Decimal(scale))
    }

    pub fn floats(numbers: impl Into<ScalarBuffer<f64>>) -> Vector {
        let numbers = numbers.into();
        Vector::of_data(numbers.len(), Data::Floats(numbers))
    }

    pub fn text(text: Text) -> Vector {
        Vector::of_data(text.len(), Data::Text(text))
    }

    pub fn tuple(len: usize, fields: Vec<Vector>) -> Vector {
        Vector::of_data(len, Data::Tuple(fields))
    }

    pub fn lists(lists: Lists) -> Vector {
        Vector::of_data(lists.len(), Data::Lists(lists))
    }

    /// A selection's positions as ints, so that they can be part of a key.
    pub fn of_positions(selection: &Selection) -> Vector {
        Vector::sequence(0, NONE as usize, ScalarType::Int).pick(selection)
    }

    /// `len` consecutive integers, which take no memory until they are read.
    pub fn sequence(first: i64, len: usize, ty: ScalarType) -> Vector {
        let sequence = Vector::new(len, Shape::Other, Form::Sequence { first, ty });
        sequence.pick(&Selection::all(len))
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
        let mut mask = vec![0; len];
        for &row in rows.positions().iter() {
            mask[row as usize] = 1;
        }
        Vector::ints(mask, ScalarType::Bool)
    }

    /// For each slot the value there, or absent for [`NONE`].
    pub fn optional(slots: impl Into<ScalarBuffer<u32>>, values: Vector) -> ExecResult<Vector> {
        let slots = slots.into();
        if !slots.contains(&NONE) {
            return Ok(values.pick(&Selection::List(slots)));
        }
        if values.0.shape != Shape::MaybeAbsent {
            return Ok(Vector::of_data(slots.len(), Data::Optional { slots, values }));
        }

        // Optionals don't nest, so a slot that leads to an absent value becomes empty.
        let filled = Selection::of_filled(&slots);
        let (present, values) = values.pick(&Selection::List(filled.gather(&slots))).present()?;
        Vector::optional(filled.pick(&present).inverse(slots.len()), values)
    }
}

/// Reading vectors.
impl Vector {
    pub fn len(&self) -> usize {
        self.0.len
    }

    pub fn is_empty(&self) -> bool {
        self.0.len == 0
    }

    pub fn is_unread(&self) -> bool {
        matches!(self.0.form, Form::Flat(Data::Unread))
    }

    /// Whether both are the very same vector.
    fn is(&self, other: &Vector) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The rows that have a value, and those values.
    pub fn present(&self) -> ExecResult<(Selection, Vector)> {
        if self.0.shape != Shape::MaybeAbsent {
            return Ok((Selection::all(self.len()), self.clone()));
        }
        let Data::Optional { slots, values } = self.flat()? else {
            return Ok((Selection::all(self.len()), self.materialised()?));
        };

        let rows = Selection::of_filled(slots);
        let values = values.pick(&Selection::List(rows.gather(slots)));
        Ok((rows, values))
    }

    /// The values as lists, of which an absent one is empty.
    pub fn as_lists(&self) -> ExecResult<Lists> {
        match self.flat()? {
            Data::Lists(lists) => Ok(lists.clone()),
            Data::Optional { .. } => {
                let (rows, values) = self.present()?;
                Ok(values.as_lists()?.pick_or_empty(&rows.inverse(self.len())))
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
                Ok(gather_or_zero(&values.as_ints()?, &rows.inverse(self.len())))
            }
            _ => Ok(vec![0; self.len()].into()),
        }
    }

    /// The rows whose value is true.
    pub fn true_rows(&self) -> ExecResult<Selection> {
        Ok(Selection::of_mask(self.as_ints()?.iter().map(|truth| *truth != 0)))
    }
}

//! Late materialisation: taking rows copies nothing until a kernel asks for their values.
//!
//! [`Vector::pick`] only notes a source and a selection, so filters, joins and sorts leave chains
//! of those. [`Vector::flat`] composes a chain's selections and gathers once from its origin. A
//! column that nothing reads therefore costs nothing, and one that is read after a filter is
//! decoded only for the rows that are left.

use std::sync::{Mutex, OnceLock, PoisonError};

use fql_core::grow;

use super::{Data, Form, Node, Selection, Shape, Vector};
use crate::error::{ExecError, ExecResult};

/// Decoding a whole range of a stored column is quicker than picking one in this many of its rows.
const DENSE_RATIO: usize = 3;

/// Some rows of another vector.
pub(super) struct Picked {
    source: Vector,
    rows: Selection,
    /// The values, once they are materialised.
    flat: OnceLock<Vector>,
    /// The attributes that were asked for, so that each is materialised once.
    fields: Mutex<Vec<Option<Vector>>>,
}

/// Where a vector's rows come from.
pub(super) struct Origin<'v> {
    pub source: &'v Vector,
    pub rows: Selection,
}

impl Drop for Node {
    fn drop(&mut self) {
        // A long pipeline leaves a long chain, whose drop would overflow the stack.
        if let Form::Picked(Picked { source, .. }) = &self.form
            && matches!(source.0.form, Form::Picked(_))
        {
            grow(|| self.form = Form::Flat(Data::Unread));
        }
    }
}

impl Picked {
    /// The same rows of one attribute of the source's tuples.
    fn attr(&self, position: usize) -> ExecResult<Vector> {
        let mut fields = self.fields.lock().unwrap_or_else(PoisonError::into_inner);
        if fields.len() <= position {
            fields.resize(position + 1, None);
        }
        if let Some(field) = &fields[position] {
            return Ok(field.clone());
        }

        let field = grow(|| self.source.attr(position))?.pick(&self.rows);
        fields[position] = Some(field.clone());
        Ok(field)
    }
}

impl Vector {
    /// These rows, like Arrow's `take` but lazily.
    pub fn pick(&self, rows: &Selection) -> Vector {
        match &self.0.form {
            Form::Sequence { .. } => self.picked(rows.clone()),
            _ if rows.is_all(self.len()) => self.clone(),
            _ if rows.is_empty() || self.is_unread() => Vector::unread(rows.len()),
            // A constant stays recognisable as one.
            Form::Picked(Picked { source, rows: same @ Selection::Same { .. }, .. }) => {
                source.picked(same.pick(rows))
            }
            _ if self.len() == 1 => self.picked(Selection::same(0, rows.len())),
            _ => self.picked(rows.clone()),
        }
    }

    fn picked(&self, rows: Selection) -> Vector {
        let len = rows.len();
        let picked =
            Picked { source: self.clone(), rows, flat: OnceLock::new(), fields: Mutex::default() };
        Vector::new(len, self.0.shape, Form::Picked(picked))
    }

    /// A constant vector: the first value, `len` times.
    pub fn repeated(&self, len: usize) -> Vector {
        self.pick(&Selection::same(0, len))
    }

    /// The one value of all rows, as a vector of one row, where that is known without looking.
    pub fn constant(&self) -> Option<Vector> {
        if self.len() == 1 {
            return Some(self.clone());
        }
        match &self.0.form {
            Form::Picked(Picked { source, rows: Selection::Same { index, .. }, .. }) => {
                Some(source.pick(&Selection::range(*index as usize, 1)))
            }
            _ => None,
        }
    }

    /// One attribute of each tuple. The other attributes stay as lazy as they were.
    pub fn attr(&self, position: usize) -> ExecResult<Vector> {
        if let (Form::Picked(picked), Shape::Tuples) = (&self.0.form, self.0.shape) {
            return picked.attr(position);
        }

        match self.flat()? {
            Data::Tuple(fields) if position < fields.len() => Ok(fields[position].clone()),
            Data::Optional { slots, values } => {
                Vector::optional(slots.clone(), values.attr(position)?)
            }
            _ => Ok(Vector::unread(self.len())),
        }
    }

    /// The outermost level of the values. What is inside tuples and lists stays lazy.
    pub fn flat(&self) -> ExecResult<&Data> {
        match &self.0.form {
            Form::Flat(data) => Ok(data),
            Form::Stored(column) => column.whole()?.flat(),
            Form::Picked(picked) => match picked.flat.get() {
                Some(flat) => flat.flat(),
                None => {
                    let flat = self.gather()?;
                    picked.flat.get_or_init(|| flat).flat()
                }
            },
            Form::Sequence { .. } => Err(ExecError::internal("a count is read without its rows")),
        }
    }

    /// The same values in a flat vector, which doesn't keep the chain that led to them.
    pub fn materialised(&self) -> ExecResult<Vector> {
        Ok(Vector::of_data(self.len(), self.flat()?.clone()))
    }

    /// The origin to take these rows from again. The attributes of materialised tuples are still
    /// lazy, so for tuples nothing is gained by stopping before the chain's end.
    pub(super) fn origin(&self) -> Origin<'_> {
        self.follow_chain(self.0.shape != Shape::Tuples)
    }

    /// Composes the selections of a chain of picks.
    fn follow_chain(&self, stops_at_materialised: bool) -> Origin<'_> {
        let mut source = self;
        let mut rows = Selection::all(self.len());
        while let Form::Picked(picked) = &source.0.form {
            if stops_at_materialised && let Some(flat) = picked.flat.get() {
                return Origin { source: flat, rows };
            }
            rows = picked.rows.pick(&rows);
            source = &picked.source;
        }
        Origin { source, rows }
    }

    /// Materialises the range of a stored column that these rows come from, if they are much of it.
    fn decode_range_if_dense(&self) -> ExecResult<()> {
        let mut link = self;
        while let Form::Picked(Picked { source, rows, flat, .. }) = &link.0.form
            && flat.get().is_none()
            && link.len() <= DENSE_RATIO * self.len()
        {
            let is_stored_range =
                matches!((&source.0.form, rows), (Form::Stored(_), Selection::Range { .. }));
            if is_stored_range && !link.is(self) {
                link.flat()?;
            }
            link = source;
        }
        Ok(())
    }

    /// Copies picked rows from their origin.
    fn gather(&self) -> ExecResult<Vector> {
        self.decode_range_if_dense()?;
        let Origin { source, rows } = self.follow_chain(true);

        match &source.0.form {
            Form::Stored(column) => column.gather(&rows),
            Form::Sequence { first, ty } => {
                let numbers: Vec<i64> =
                    rows.positions().iter().map(|&row| first + i64::from(row)).collect();
                Ok(Vector::ints(numbers, *ty))
            }
            Form::Flat(_) | Form::Picked(_) => self.gather_from(source.flat()?, &rows),
        }
    }

    fn gather_from(&self, source: &Data, rows: &Selection) -> ExecResult<Vector> {
        let data = match source {
            Data::Unread => Data::Unread,
            Data::Ints(numbers, ty) => Data::Ints(rows.gather(numbers), *ty),
            Data::Wide(units, scale) => Data::Wide(rows.gather(units), *scale),
            Data::Floats(numbers) => Data::Floats(rows.gather(numbers)),
            Data::Text(text) => Data::Text(text.pick(rows)),
            Data::Lists(lists) => Data::Lists(lists.pick(rows)),
            Data::Optional { slots, values } => {
                return Vector::optional(rows.gather(slots), values.clone())?.materialised();
            }
            // Through `attr`, an attribute that is materialised already stays so.
            Data::Tuple(fields) if self.0.shape == Shape::Tuples => {
                let fields = (0..fields.len()).map(|position| self.attr(position));
                Data::Tuple(fields.collect::<ExecResult<_>>()?)
            }
            Data::Tuple(fields) => {
                Data::Tuple(fields.iter().map(|field| field.pick(rows)).collect())
            }
        };
        Ok(Vector::of_data(self.len(), data))
    }
}

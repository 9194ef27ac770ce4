//! Keeping batches beyond their pipeline, and joining them into one vector.

use arrow_buffer::{ArrowNativeType, ScalarBuffer};
use fql_core::fault::{Code, Fault};
use fql_core::grow;

use super::{BATCH, Data, Form, Lists, NONE, Selection, Shape, Text, Unit, Vector};
use crate::error::{ExecError, ExecResult};

/// How many rows one vector can have.
pub const MAX_ROWS: u64 = NONE as u64 - 1;

impl Vector {
    /// Fails if this many rows are more than a vector can have.
    pub fn check_len(len: u64) -> ExecResult<usize> {
        if len > MAX_ROWS {
            let fault = Fault::new(
                Code::Limit,
                format!("a step of this query has more than {MAX_ROWS} rows"),
            );
            return Err(fault.hint("filter or aggregate earlier").into());
        }
        Ok(len as usize)
    }

    /// Whether it was there before the batch that refers to it, and will be after.
    fn is_lasting(&self) -> bool {
        self.len() > 2 * BATCH || matches!(self.0.form, Form::Stored(_))
    }

    /// The same values, holding on to nothing of the batch that they were computed in. Stored
    /// values that nothing has read yet stay where they are.
    pub fn compacted(&self) -> ExecResult<Vector> {
        let (source, rows) = self.origin(self.0.shape != Shape::Tuples);
        if source.is_lasting() && matches!(self.0.form, Form::Picked(_) | Form::Stored(_)) {
            return Ok(source.pick(&rows));
        }

        let data = match self.flat()? {
            Data::Tuple(fields) => Data::Tuple(grow(|| {
                fields.iter().map(Vector::compacted).collect::<ExecResult<_>>()
            })?),
            Data::Optional { .. } => {
                let (rows, values) = self.present()?;
                return Vector::optional(rows.inverse(self.len()), values.compacted()?);
            }
            Data::Text(text)
                if text.strings.len() > (2 * text.len()).max(256)
                    && text.strings.len() <= 2 * BATCH =>
            {
                Data::Text(text.iter().collect())
            }
            Data::Lists(lists)
                if !lists.items.is_lasting() && lists.total() <= lists.items.len() as u64 =>
            {
                Data::Lists(Lists::of_lens(
                    lists.lens.to_vec(),
                    grow(|| lists.flattened().compacted())?,
                ))
            }
            data => data.clone(),
        };

        Ok(Vector::of(self.len(), data))
    }

    /// The same values, all fetched, so that they outlive the store.
    pub fn detached(&self) -> ExecResult<Vector> {
        let data = match self.flat()? {
            Data::Tuple(fields) => Data::Tuple(grow(|| {
                fields.iter().map(Vector::detached).collect::<ExecResult<_>>()
            })?),
            Data::Optional { .. } => {
                let (rows, values) = self.present()?;
                return Vector::optional(rows.inverse(self.len()), values.detached()?);
            }
            // Lists that share their items go on doing so.
            Data::Lists(lists) if lists.total() > lists.items.len() as u64 => {
                Data::Lists(Lists { items: grow(|| lists.items.detached())?, ..lists.clone() })
            }
            Data::Lists(lists) => {
                let items = grow(|| lists.flattened().detached())?;
                Data::Lists(Lists::of_lens(lists.lens.to_vec(), items))
            }
            data => data.clone(),
        };

        Ok(Vector::of(self.len(), data))
    }

    pub fn concat(mut pieces: Vec<Vector>) -> ExecResult<Vector> {
        pieces.retain(|piece| !piece.is_empty());
        let len = Vector::check_len(pieces.iter().map(|piece| piece.len() as u64).sum())?;
        if pieces.len() == 1 {
            return Ok(pieces.swap_remove(0));
        }
        if pieces.is_empty() || pieces.iter().any(Vector::is_unread) {
            return Ok(Vector::unread(len));
        }

        let origins: Vec<_> = pieces
            .iter()
            .map(|piece| piece.origin(piece.0.shape != Shape::Tuples))
            .collect();
        if origins.iter().all(|(source, _)| source.is(origins[0].0)) {
            return Ok(origins[0]
                .0
                .pick(&Selection::concat(origins.iter().map(|(_, rows)| rows))));
        }

        let flats: Vec<&Data> = pieces.iter().map(Vector::flat).collect::<ExecResult<_>>()?;
        if flats.iter().any(|data| matches!(data, Data::Optional { .. })) {
            return concat_optional(&pieces);
        }
        if flats.iter().any(|data| matches!(data, Data::Unread)) {
            return Ok(Vector::unread(len));
        }
        Ok(Vector::of(len, grow(|| concat_flat(&flats, len))?))
    }

    /// A vector of `len` rows, of which each piece gives those that it names.
    pub fn scattered(pieces: Vec<(Selection, Vector)>, len: usize) -> ExecResult<Vector> {
        let places = Selection::concat(pieces.iter().map(|(rows, _)| rows));
        let values = Vector::concat(pieces.into_iter().map(|(_, values)| values).collect())?;
        if places.is_all(len) {
            Ok(values)
        } else {
            Vector::optional(places.inverse(len), values)
        }
    }
}

fn concat_optional(pieces: &[Vector]) -> ExecResult<Vector> {
    let mut slots = Vec::new();
    let mut all = Vec::new();
    let mut count = 0;
    for piece in pieces {
        let (rows, values) = piece.present()?;
        slots.extend(
            rows.inverse(piece.len())
                .into_iter()
                .map(|slot| slot.saturating_add(count)),
        );
        count += values.len() as u32;
        all.push(values);
    }
    Vector::optional(slots, Vector::concat(all)?)
}

fn concat_flat(pieces: &[&Data], len: usize) -> ExecResult<Data> {
    fn each<'a, T>(
        pieces: &[&'a Data],
        read: impl Fn(&'a Data) -> Option<T>,
    ) -> ExecResult<Vec<T>> {
        let all: Option<Vec<T>> = pieces.iter().map(|piece| read(piece)).collect();
        all.ok_or_else(|| ExecError::internal("the rows of a column differ in their types"))
    }

    fn joined<T: ArrowNativeType>(pieces: Vec<&[T]>) -> ScalarBuffer<T> {
        pieces.concat().into()
    }

    let is_wide = pieces.iter().any(|piece| matches!(piece, Data::Wide(..)));
    Ok(match pieces[0] {
        Data::Wide(_, scale) | Data::Ints(_, Unit::Decimal(scale)) if is_wide => {
            let mut units = Vec::with_capacity(len);
            for piece in each(pieces, Data::widened)?.iter() {
                units.extend_from_slice(piece);
            }
            Data::Wide(units.into(), *scale)
        }
        Data::Ints(_, unit) => {
            let alike = |piece| match piece {
                &Data::Ints(ref numbers, own) if own == *unit => Some(&**numbers),
                _ => None,
            };
            Data::Ints(joined(each(pieces, alike)?), *unit)
        }
        Data::Floats(_) => Data::Floats(joined(each(pieces, |piece| {
            if let Data::Floats(numbers) = piece {
                Some(&**numbers)
            } else {
                None
            }
        })?)),
        Data::Text(_) => Data::Text(Text::concat(&each(pieces, |piece| {
            if let Data::Text(text) = piece { Some(text) } else { None }
        })?)),
        Data::Tuple(_) => {
            let tuples = each(pieces, |piece| {
                if let Data::Tuple(fields) = piece {
                    Some(fields)
                } else {
                    None
                }
            })?;
            let width = tuples.iter().map(|fields| fields.len()).min().unwrap_or(0);
            let field = |position: usize| {
                Vector::concat(tuples.iter().map(|fields| fields[position].clone()).collect())
            };
            Data::Tuple((0..width).map(field).collect::<ExecResult<_>>()?)
        }
        _ => Data::Lists(concat_lists(&each(pieces, |piece| {
            if let Data::Lists(lists) = piece {
                Some(lists)
            } else {
                None
            }
        })?)?),
    })
}

/// Lists that share their items go on sharing them.
fn concat_lists(pieces: &[&Lists]) -> ExecResult<Lists> {
    let mut starts = Vec::new();
    let mut lens = Vec::new();
    let mut sources = Vec::<(Vector, u64)>::new();
    let mut count = 0;
    for lists in pieces {
        let known = sources.iter().rev().take(4).find(|(items, _)| items.is(&lists.items));
        let offset = known.map_or(count, |(_, offset)| *offset);
        if known.is_none() {
            sources.push((lists.items.clone(), count));
            count += lists.items.len() as u64;
        }
        starts.extend(lists.starts.iter().map(|start| start.wrapping_add(offset as u32)));
        lens.extend_from_slice(&lists.lens);
    }

    // A few items each from several large vectors are better copied than those vectors.
    if sources.len() > 1 && pieces.iter().map(|lists| lists.total()).sum::<u64>() < count {
        let items = pieces.iter().map(|lists| lists.flattened()).collect();
        return Ok(Lists::of_lens(lens, Vector::concat(items)?));
    }

    let items = Vector::concat(sources.into_iter().map(|(items, _)| items).collect())?;
    Ok(Lists { starts: starts.into(), lens: lens.into(), items })
}

impl Data {
    /// The scale of ints or decimals.
    pub fn scale(&self) -> Option<u8> {
        match self {
            Data::Wide(_, scale) | Data::Ints(_, Unit::Decimal(scale)) => Some(*scale),
            Data::Ints(_, Unit::Int) => Some(0),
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

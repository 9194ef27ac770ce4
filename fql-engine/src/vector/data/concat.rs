//! Joining vectors end to end, as a pipeline breaker does with its batches.

use fql_core::grow;
use fql_core::types::ScalarType;

use super::lazy::Origin;
use super::{Data, Lists, Selection, Text, Vector};
use crate::error::{ExecError, ExecResult};

/// How far back a piece looks for another with the same items. Looking at all would be quadratic.
const RECENT_SOURCES: usize = 4;

impl Vector {
    /// The pieces' rows in order. If all were picked from one vector, the result is still lazy.
    pub fn concat(mut pieces: Vec<Vector>) -> ExecResult<Vector> {
        pieces.retain(|piece| !piece.is_empty());
        let len = Vector::check_len(pieces.iter().map(|piece| piece.len() as u64).sum())?;
        if pieces.len() == 1 {
            return Ok(pieces.swap_remove(0));
        }
        if pieces.is_empty() || pieces.iter().any(Vector::is_unread) {
            return Ok(Vector::unread(len));
        }

        let origins: Vec<Origin> = pieces.iter().map(Vector::origin).collect();
        let source = origins[0].source;
        if origins.iter().all(|origin| origin.source.is(source)) {
            let rows = Selection::concat(origins.iter().map(|origin| &origin.rows));
            return Ok(source.pick(&rows));
        }

        let flats: Vec<&Data> = pieces.iter().map(Vector::flat).collect::<ExecResult<_>>()?;
        if flats.iter().any(|data| matches!(data, Data::Optional { .. })) {
            return concat_optional(&pieces);
        }
        if flats.iter().any(|data| matches!(data, Data::Unread)) {
            return Ok(Vector::unread(len));
        }
        Ok(Vector::of_data(len, grow(|| concat_flat(&flats, len))?))
    }

    /// A vector of `len` rows, in which each piece's values go to the rows that come with them.
    /// The rows of no piece are absent.
    pub fn scattered(pieces: Vec<(Selection, Vector)>, len: usize) -> ExecResult<Vector> {
        let rows = Selection::concat(pieces.iter().map(|(rows, _)| rows));
        let values = Vector::concat(pieces.into_iter().map(|(_, values)| values).collect())?;
        if rows.is_all(len) {
            return Ok(values);
        }
        Vector::optional(rows.inverse(len), values)
    }
}

fn concat_optional(pieces: &[Vector]) -> ExecResult<Vector> {
    let mut slots = Vec::new();
    let mut present = Vec::new();
    let mut offset = 0;
    for piece in pieces {
        let (rows, values) = piece.present()?;
        let own_slots = rows.inverse(piece.len());
        // Saturating leaves `NONE` as it is.
        slots.extend(own_slots.into_iter().map(|slot| slot.saturating_add(offset)));
        offset += values.len() as u32;
        present.push(values);
    }
    Vector::optional(slots, Vector::concat(present)?)
}

/// No piece is optional or unread.
fn concat_flat(pieces: &[&Data], len: usize) -> ExecResult<Data> {
    let any_is_wide = pieces.iter().any(|piece| matches!(piece, Data::Wide(..)));
    match pieces[0] {
        Data::Wide(_, scale) => concat_wide(pieces, *scale, len),
        Data::Ints(_, ScalarType::Decimal(scale)) if any_is_wide => {
            concat_wide(pieces, *scale, len)
        }
        Data::Ints(_, ty) => {
            let buffers = downcast(pieces, |piece| match piece {
                Data::Ints(numbers, own) if own == ty => Some(&numbers[..]),
                _ => None,
            })?;
            Ok(Data::Ints(buffers.concat().into(), *ty))
        }
        Data::Floats(_) => {
            let buffers = downcast(pieces, |piece| match piece {
                Data::Floats(numbers) => Some(&numbers[..]),
                _ => None,
            })?;
            Ok(Data::Floats(buffers.concat().into()))
        }
        Data::Text(_) => {
            let texts = downcast(pieces, |piece| match piece {
                Data::Text(text) => Some(text),
                _ => None,
            })?;
            Ok(Data::Text(Text::concat(&texts)))
        }
        Data::Tuple(_) => {
            let tuples = downcast(pieces, |piece| match piece {
                Data::Tuple(fields) => Some(&fields[..]),
                _ => None,
            })?;
            concat_tuples(&tuples).map(Data::Tuple)
        }
        Data::Lists(_) => {
            let lists = downcast(pieces, |piece| match piece {
                Data::Lists(lists) => Some(lists),
                _ => None,
            })?;
            concat_lists(&lists).map(Data::Lists)
        }
        Data::Optional { .. } | Data::Unread => Err(mixed_types()),
    }
}

/// The contents of pieces that must all have one layout.
fn downcast<'a, T>(
    pieces: &[&'a Data],
    read: impl Fn(&'a Data) -> Option<T>,
) -> ExecResult<Vec<T>> {
    pieces
        .iter()
        .map(|piece| read(piece).ok_or_else(mixed_types))
        .collect()
}

fn mixed_types() -> ExecError {
    ExecError::internal("the rows of a column differ in their types")
}

fn concat_wide(pieces: &[&Data], scale: u8, len: usize) -> ExecResult<Data> {
    let mut units = Vec::with_capacity(len);
    for piece in downcast(pieces, Data::widened)? {
        units.extend_from_slice(&piece);
    }
    Ok(Data::Wide(units.into(), scale))
}

fn concat_tuples(pieces: &[&[Vector]]) -> ExecResult<Vec<Vector>> {
    let width = pieces.iter().map(|fields| fields.len()).min().unwrap_or(0);
    let concat_field = |position: usize| {
        Vector::concat(pieces.iter().map(|fields| fields[position].clone()).collect())
    };
    (0..width).map(concat_field).collect()
}

/// Lists that share their items go on sharing them.
fn concat_lists(pieces: &[&Lists]) -> ExecResult<Lists> {
    /// The items of one or more pieces, and where they start in the result's.
    struct Source {
        items: Vector,
        offset: u64,
    }

    let mut starts = Vec::new();
    let mut lens = Vec::new();
    let mut sources: Vec<Source> = Vec::new();
    let mut all_items = 0;
    for lists in pieces {
        let mut recent = sources.iter().rev().take(RECENT_SOURCES);
        let offset = match recent.find(|source| source.items.is(&lists.items)) {
            Some(source) => source.offset,
            None => {
                let offset = all_items;
                sources.push(Source { items: lists.items.clone(), offset });
                all_items += lists.items.len() as u64;
                offset
            }
        };
        starts.extend(lists.starts.iter().map(|start| start.wrapping_add(offset as u32)));
        lens.extend_from_slice(&lists.lens);
    }

    // A few items each from several large vectors are better copied than those vectors.
    if sources.len() > 1 && pieces.iter().map(|lists| lists.total()).sum::<u64>() < all_items {
        let used_items = pieces.iter().map(|lists| lists.flattened()).collect();
        return Ok(Lists::of_lens(lens, Vector::concat(used_items)?));
    }

    let items = Vector::concat(sources.into_iter().map(|source| source.items).collect())?;
    Ok(Lists { starts: starts.into(), lens: lens.into(), items })
}

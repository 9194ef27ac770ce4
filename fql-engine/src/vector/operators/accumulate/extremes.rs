//! `min` and `max` of numbers and of text, for many groups.

use fql_core::ir::AggregateKind;
use fql_core::types::ScalarType;
use fql_core::value::Value;

use super::{GroupIds, GroupStates, downcast, update};
use crate::aggregate::states::Extreme;
use crate::aggregate::{BoundAggregate, State};
use crate::error::ExecResult;
use crate::storage::codec::ordered_bits;
use crate::vector::data::{Data, Selection, Vector, as_str, int_type};

/// Extremes of floats, and of all types that are stored as integers. Each value is turned into an
/// integer key such that the best value has the least key.
pub(super) struct NumberExtremes {
    least: Vec<LeastKey>,
    /// All ones for a maximum, since complementing the bits reverses the order. Zero for a minimum.
    flip: i128,
}

#[derive(Clone, Copy, PartialEq)]
struct LeastKey(i128);

impl LeastKey {
    /// No number of 38 digits has this key.
    const NONE: LeastKey = LeastKey(i128::MAX);

    #[inline]
    fn add(&mut self, key: i128) {
        self.0 = self.0.min(key);
    }
}

impl Default for LeastKey {
    fn default() -> LeastKey {
        LeastKey::NONE
    }
}

impl NumberExtremes {
    pub fn new(kind: AggregateKind) -> NumberExtremes {
        NumberExtremes { least: Vec::new(), flip: if kind == AggregateKind::Max { !0 } else { 0 } }
    }

    #[inline]
    fn add_all(&mut self, groups: GroupIds, numbers: impl Iterator<Item = i128>) {
        let flip = self.flip;
        update(&mut self.least, groups, numbers, |least, number| least.add(number ^ flip));
    }
}

impl GroupStates for NumberExtremes {
    fn add(&mut self, groups: GroupIds, values: &Vector, _: usize) -> ExecResult<()> {
        match values.flat()? {
            Data::Ints(numbers, _) => self.add_all(groups, numbers.iter().copied().map(i128::from)),
            Data::Wide(units, _) => self.add_all(groups, units.iter().copied()),
            Data::Floats(numbers) => {
                let ordered = |number: &f64| ordered_bits(number.to_bits().cast_signed()).into();
                self.add_all(groups, numbers.iter().map(ordered));
            }
            _ => {}
        }
        Ok(())
    }

    fn merge(&mut self, other: Box<dyn GroupStates>, groups: GroupIds) -> ExecResult<()> {
        let other = downcast::<Self>(other)?;
        update(&mut self.least, groups, other.least.iter(), |least, other| least.add(other.0));
        Ok(())
    }

    fn finish(self: Box<Self>, aggregate: BoundAggregate, counts: &[i64]) -> ExecResult<Vector> {
        let filled = Selection::of_mask(self.least.iter().map(|key| *key != LeastKey::NONE));
        let numbers = filled
            .gather_from(&self.least)
            .into_iter()
            .map(|key| key.0 ^ self.flip);

        let values = match int_type(aggregate.input) {
            Some(ScalarType::Decimal(scale)) => Vector::decimals(&Vec::from_iter(numbers), scale),
            Some(unit) => Vector::ints(Vec::from_iter(numbers.map(|number| number as i64)), unit),
            None => {
                let float = |bits: i128| f64::from_bits(ordered_bits(bits as i64).cast_unsigned());
                Vector::floats(Vec::from_iter(numbers.map(float)))
            }
        };

        Vector::scattered(vec![(filled, values)], counts.len())
    }
}

/// The loop for strings, which copies only those that beat their group's best.
pub(super) fn add_text<const IS_MAX: bool>(
    states: &mut Vec<Extreme<IS_MAX>>,
    groups: GroupIds,
    values: &Vector,
) -> ExecResult<()> {
    let Data::Text(text) = values.flat()? else {
        return Ok(());
    };
    update(states, groups, text.iter(), |state, string| {
        let best = state.best().and_then(Value::as_str);
        if best.is_none_or(|best| Extreme::<IS_MAX>::beats(string, best.as_bytes())) {
            state.add(Value::string(as_str(string)));
        }
    });
    Ok(())
}

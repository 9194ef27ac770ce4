//! Joins: finding, for each row of a frame, the rows of another collection that match it.
//!
//! The planner turns an equi-join into a `Lookup` inside a lambda. In outline:
//!
//! ```text
//! orders |> flat_map(o => lookup(items, by .order == o.id))
//! ```
//!
//! The frame's rows are the *probe side*, and the lookup's input is the *build side*. The result is
//! a list of matches for each row. What is around the lookup makes it an inner join (`flat_map`),
//! an outer one (`map`), or a semijoin or antijoin (`exists`).
//!
//! | module | algorithm |
//! |---|---|
//! | `hash` | hash join, and the hash semijoin of `in` |
//! | `semijoin` | semijoin reduction of a hash join's build side |
//! | `index` | index nested-loop join, by a table's key or by a secondary index |
//! | `foreign_key` | what depends only on the row that a reference leads to |
//! | `bitmap_filter` | a condition on that row, as a bit for each key |

mod bitmap_filter;
mod foreign_key;
mod hash;
mod index;
mod semijoin;

use arrow_buffer::ScalarBuffer;
use fql_core::ir::{Access, Expr, LookupView, Yields};

pub(super) use self::foreign_key::ForeignKey;
use crate::error::ExecResult;
use crate::evaluate::vanished;
use crate::vector::Engine;
use crate::vector::data::{Lists, NONE, Selection, Vector};
use crate::vector::frame::Frame;

impl Engine<'_> {
    pub(super) fn lookup(
        &self,
        expr: &Expr,
        lookup: LookupView,
        frame: &Frame,
    ) -> ExecResult<Vector> {
        let matches = match (lookup.access, lookup.input.as_stored()) {
            (Access::Key, Some(_)) => {
                self.find_by_key(lookup.input, &self.values(lookup.wanted, frame)?, frame)?
            }
            (Access::Index(index), Some(stored)) => {
                self.find_by_index(expr, lookup, index, stored, frame)?
            }
            (Access::Hash, _) | (_, None) => match self.hash_join(expr, lookup, frame)? {
                Some(probed) => probed.matches(),
                None => return self.by_values(expr, frame),
            },
        };

        match lookup.yields {
            Yields::Rows => Ok(Vector::lists(matches)),
            Yields::Row => Ok(matches.items.pick(&only_matches(&matches)?)),
            Yields::Optional => {
                let slots: Vec<u32> = matches
                    .spans()
                    .map(|(start, len)| if len > 0 { start } else { NONE })
                    .collect();
                Vector::optional(slots, matches.items)
            }
        }
    }

    /// How many items each row's list has. A hash join needn't group its build side for that.
    pub(super) fn list_lengths(&self, list: &Expr, frame: &Frame) -> ExecResult<ScalarBuffer<u32>> {
        if let Some(lookup @ LookupView { access: Access::Hash, yields: Yields::Rows, .. }) =
            list.as_lookup()
            && let Some(probed) = self.timed(list, || self.hash_join(list, lookup, frame))?
        {
            let counts = probed.match_counts();
            self.count_rows(list, counts.iter().map(|&count| count as usize).sum());
            return Ok(counts);
        }
        Ok(self.lists(list, frame)?.lens)
    }
}

/// The position of each row's one match, which a domain guarantees.
fn only_matches(matches: &Lists) -> ExecResult<Selection> {
    if matches.lens.contains(&0) {
        return Err(vanished());
    }
    Ok(Selection::List(matches.starts.clone()))
}

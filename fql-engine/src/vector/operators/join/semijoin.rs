//! Semijoin reduction of a hash join's build side, also known as sideways information passing.
//!
//! Where the whole probe side is one batch, its keys are known before the table is built. They
//! become filters at the end of the build side's pipeline, so only rows that may match are kept. If
//! the build side is a grouping by those keys, the filters go below it, and the other groups are
//! never made.

use std::slice::from_ref;

use fql_core::ir::{Expr, Local, LookupView};

use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::Vector;
use crate::vector::frame::Frame;
use crate::vector::kernels::key_table::KeyTable;
use crate::vector::operators::pipeline::{KeyedRows, Pipeline, RowKeys, Stage, Work};

/// The values that the probe side asks for in one part of the key. Each part is filtered by itself,
/// so a row that passes all filters may still have no match.
struct KeyFilter<'e> {
    /// That part, as an expression of the build side's row.
    key: &'e Expr,
    wanted: KeyTable,
}

impl<'e> KeyFilter<'e> {
    fn new(key: &'e Expr, probe_values: &Vector) -> ExecResult<KeyFilter<'e>> {
        // An absent value can match only an optional key.
        let values = if key.ty.is_optional() {
            probe_values.clone()
        } else {
            let (_, present) = probe_values.present()?;
            present
        };

        let mut wanted = KeyTable::new([&key.ty]);
        wanted.add(from_ref(&values), values.len())?;
        wanted.finish();
        Ok(KeyFilter { key, wanted })
    }

    /// The filter as a stage that is a part of `step`, on this expression of `row`.
    fn stage<'s>(&'s self, step: &'s Expr, row: Local, key: &'s Expr) -> Stage<'s> {
        Stage { step, ends_step: false, row, work: Work::Semijoin { key, wanted: &self.wanted } }
    }
}

impl Engine<'_> {
    /// The lookup's input with its keys, without most of the rows that `probe_keys` don't ask for.
    pub(super) fn semijoin_reduced_build_side(
        &self,
        expr: &Expr,
        lookup: LookupView,
        probe_keys: &[Vector],
        home: &Frame,
    ) -> ExecResult<KeyedRows> {
        let mut filters = Vec::new();
        for (key, probe_values) in lookup.keys.iter().zip(probe_keys) {
            // A wanted tuple may have an absent attribute where the key's type has none.
            if key.ty.present().is_scalar() {
                filters.push(KeyFilter::new(key, probe_values)?);
            }
        }

        let input = lookup.input.unshared();
        let pipeline = match input.as_group() {
            Some(group) => {
                let mut members = self.pipeline(group.input, home)?;
                for filter in &filters {
                    let field = filter.key.field_of(lookup.row);
                    if let Some(group_key) = field.and_then(|field| group.keys.get(field)) {
                        members.stages.push(filter.stage(input, group.row, group_key));
                    }
                }
                Pipeline::of_lists(self.groups_of(&members, input, home)?, self.batch, Vec::new())
            }
            None => {
                let mut rows = self.pipeline(input, home)?;
                for filter in &filters {
                    rows.stages.push(filter.stage(expr, lookup.row, filter.key));
                }
                rows
            }
        };

        self.collect_pipeline(&pipeline, Some(RowKeys { row: lookup.row, keys: lookup.keys }), home)
    }
}

//! `count_distinct` for many groups.

use std::sync::Arc;

use fql_core::types::{ScalarType, Type};

use super::{GroupIds, GroupStates, count_rows, downcast};
use crate::aggregate::BoundAggregate;
use crate::error::ExecResult;
use crate::vector::data::{Data, Selection, Vector};
use crate::vector::kernels::key_table::KeyTable;
use crate::vector::kernels::string_set::StringSet;

/// One table of the pairs of a value and a group, in place of a set for each group.
pub(super) struct DistinctValues {
    seen: KeyTable,
    /// With one group, the table's keys are the values alone.
    is_one_group: bool,
    /// The table's keys, which it can't give back. Merging adds them to another thread's table.
    pairs: Vec<Pairs>,
}

struct Pairs {
    groups: Selection,
    values: Vector,
}

impl DistinctValues {
    pub fn new(ty: &Type, is_one_group: bool) -> DistinctValues {
        let group = (!is_one_group).then_some(&Type::Int);
        let seen = KeyTable::new([ty.present()].into_iter().chain(group));
        DistinctValues { seen, is_one_group, pairs: Vec::new() }
    }

    /// Adds pairs to the table, and gives those that it didn't have.
    fn insert(&mut self, groups: &Selection, values: &Vector) -> ExecResult<Pairs> {
        let keys = [values.clone(), Vector::of_positions(groups)];
        let keys = if self.is_one_group { &keys[..1] } else { &keys };
        let (_, new) = self.seen.add_new(keys, values.len())?;
        Ok(Pairs { groups: groups.pick(&new), values: values.pick(&new) })
    }
}

impl GroupStates for DistinctValues {
    fn add(&mut self, groups: GroupIds, values: &Vector, _: usize) -> ExecResult<()> {
        let new = self.insert(groups.ids, values)?;
        if !new.groups.is_empty() {
            self.pairs.push(Pairs { values: new.values.compacted()?, ..new });
        }
        Ok(())
    }

    fn merge(&mut self, other: Box<dyn GroupStates>, groups: GroupIds) -> ExecResult<()> {
        // The other table is freed before this one grows.
        let DistinctValues { pairs, .. } = downcast(other)?;
        for theirs in pairs {
            let new = self.insert(&groups.ids.pick(&theirs.groups), &theirs.values)?;
            self.pairs.push(new);
        }
        Ok(())
    }

    fn finish(self: Box<Self>, _: BoundAggregate, counts: &[i64]) -> ExecResult<Vector> {
        let mut distinct = vec![0; counts.len()];
        for pairs in &self.pairs {
            count_rows(&mut distinct, GroupIds { ids: &pairs.groups, count: counts.len() });
        }
        Ok(Vector::ints(distinct, ScalarType::Int))
    }
}

/// The distinct strings of the only group. All threads add to one set, so nothing is left to merge.
pub(super) struct DistinctStrings(pub Arc<StringSet>);

impl GroupStates for DistinctStrings {
    fn add(&mut self, _: GroupIds, values: &Vector, morsel: usize) -> ExecResult<()> {
        if let Data::Text(text) = values.flat()? {
            self.0.add(text, morsel);
        }
        Ok(())
    }

    fn merge(&mut self, _: Box<dyn GroupStates>, _: GroupIds) -> ExecResult<()> {
        Ok(())
    }

    fn finish(self: Box<Self>, _: BoundAggregate, _: &[i64]) -> ExecResult<Vector> {
        Ok(Vector::ints(vec![self.0.len() as i64], ScalarType::Int))
    }
}

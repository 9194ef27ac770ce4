//! Sort elimination: a sort goes if its input is in that order already.
//!
//! ```text
//! before  shops |> filter(.city == "Oslo") |> sort(.id)
//! after   shops |> filter(.city == "Oslo")
//! ```
//!
//! Column pruning drops the sorts whose order nothing observes.

use crate::ir::SortView;
use crate::plan::properties::ascending_key;

pub(super) fn is_redundant(sort: SortView) -> bool {
    if sort.keys.is_empty() {
        return true;
    }
    let Some(known) = ascending_key(sort.input) else {
        return false;
    };

    // Either list may be the longer. The known key has no ties for further sort keys to break, and
    // a stable sort by its first parts moves nothing.
    sort.keys
        .iter()
        .zip(sort.descending)
        .zip(known)
        .all(|((key, descending), field)| !descending && key.field_of(sort.row) == Some(field))
}

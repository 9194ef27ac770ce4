//! Index selection: finding rows by a stored relation's key, or by the index that selects fewest.
//!
//! ```text
//! before  sales |> sort(.day) |> filter(.clerk == name)
//! after   Lookup(sales, .clerk == name, by the index by_clerk) |> sort(.day)
//! ```
//!
//! Either is a *seek*. It takes equalities on the first parts of the key or index.

use super::indexes::Index;
use super::{Equality, unzip_equalities};
use crate::ir::{Access, Expr, Local, LookupView, Table, View, Yields};
use crate::plan::Planner;
use crate::types::Path;

/// Reading a row through an index costs about as much as scanning this many.
const INDEX_FETCH_COST: f64 = 200.0;
/// Below this size a relation's index is used whatever it selects.
const SMALL_RELATION: f64 = 10_000.0;

/// The rows that are wanted of a list.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    /// The local that the equalities and the conditions read.
    pub row: Local,
    pub equalities: &'a [Equality],
    /// Conditions that the rows will be filtered by, which may let a partial index serve.
    pub known: &'a [Expr],
    /// About how often the search runs.
    pub runs: f64,
}

/// The rows that some of a search's equalities pick.
pub(super) struct Seek {
    pub rows: Expr,
    /// The origins of those equalities.
    pub used: Vec<usize>,
}

/// An index that can serve a search.
struct IndexMatch<'a> {
    path: Path,
    /// One for each of its first keys.
    equalities: Vec<&'a Equality>,
    /// About how many rows one lookup finds.
    rows: f64,
}

impl Planner<'_> {
    /// The rows of `list` that some of the equalities pick, if a key or an index can find them.
    pub(super) fn seek(&self, list: &Expr, search: Search) -> Option<Seek> {
        match list.view() {
            View::Stored(table) => self.seek_in_table(list, table, search),
            View::Lookup(lookup @ LookupView { yields: Yields::Rows, access: Access::Key, .. }) => {
                self.extend_key_lookup(lookup, search)
            }
            View::Filter { .. } | View::Map { .. } | View::Sort(_) | View::Group(_) => {
                crate::grow(|| self.seek_below(list, search))
            }
            _ => None,
        }
    }

    /// A lookup by the first parts of a key may gain the next ones.
    fn extend_key_lookup(&self, lookup: LookupView, search: Search) -> Option<Seek> {
        let further = match_key_parts(lookup.input, lookup.keys.len(), search);
        if further.is_empty() {
            return None;
        }

        let (further_keys, further_wanted) = unzip_equalities(&further);
        let keys = lookup
            .keys
            .iter()
            .map(|key| self.ir.rename(key, lookup.row, search.row))
            .chain(further_keys)
            .collect();
        let wanted = [lookup.wanted, &further_wanted].concat();

        let rows = lookup.input.lookup(search.row, keys, wanted, Yields::Rows);
        Some(Seek { rows, used: origins(&further) })
    }

    /// Seeks in a step's input, with the equalities that can be said of its rows.
    fn seek_below(&self, step: &Expr, search: Search) -> Option<Seek> {
        let input = step.input()?;
        let (row, input_row) = self.ir.row(input);
        let below = |expr: &Expr| self.rewrite_below(step, search.row, expr, &input_row);

        let equalities: Vec<Equality> = search
            .equalities
            .iter()
            .filter_map(|equality| {
                Some(Equality { key: below(&equality.key)?, ..equality.clone() })
            })
            .collect();
        let mut known: Vec<Expr> = search.known.iter().filter_map(below).collect();
        if let View::Filter { row: filtered, condition, .. } = step.view() {
            known.extend(self.ir.rename(condition, filtered, row).conjuncts());
        }
        if equalities.is_empty() {
            return None;
        }

        let search = Search { row, equalities: &equalities, known: &known, runs: search.runs };
        let seek = self.seek(input, search)?;
        Some(Seek { rows: step.with_input(seek.rows), used: seek.used })
    }

    fn seek_in_table(&self, list: &Expr, table: &Table, search: Search) -> Option<Seek> {
        self.record_source(search.row, list);

        let key_parts = match_key_parts(list, 0, search);
        let by_key = (!key_parts.is_empty()).then(|| {
            let (keys, wanted) = unzip_equalities(&key_parts);
            let rows = list.lookup(search.row, keys, wanted, Yields::Rows);
            Seek { rows, used: origins(&key_parts) }
        });

        // The whole key finds one row at most, which no index can beat.
        if key_parts.len() == table.key_parts {
            return by_key;
        }

        let all = self.cardinality(list);
        let beats_key = |index: &IndexMatch| {
            by_key
                .as_ref()
                .is_none_or(|seek| index.rows < self.cardinality(&seek.rows))
        };
        let best = self
            .indexes(table, search.row)
            .into_iter()
            .filter_map(|index| self.match_index(index, search, all))
            .filter(|index| beats_key(index) && beats_scan(search.runs * index.rows, all))
            .min_by(|a, b| a.rows.total_cmp(&b.rows));
        let Some(index) = best else {
            return by_key;
        };

        let (keys, wanted) = unzip_equalities(&index.equalities);
        let lookup = LookupView {
            input: list,
            row: search.row,
            keys: &keys,
            wanted: &wanted,
            yields: Yields::Rows,
            access: &Access::Index(index.path),
        };
        Some(Seek { rows: lookup.build(), used: origins(&index.equalities) })
    }

    /// How an index of a relation with `all` rows serves a search, if it can.
    fn match_index<'a>(
        &self,
        index: Index,
        search: Search<'a>,
        all: f64,
    ) -> Option<IndexMatch<'a>> {
        let equality_for = |key: &Expr| {
            search
                .equalities
                .iter()
                .find(|equality| self.ir.equivalent(equality.key.unnarrowed(), key.unnarrowed()))
        };
        let equalities: Vec<&Equality> = index.keys.iter().map_while(equality_for).collect();
        if equalities.is_empty() {
            return None;
        }

        // A partial index serves only if it has every row that is wanted.
        let is_implied = |condition: &Expr| self.is_implied(condition, search.known, &equalities);
        if !index.conditions.iter().all(is_implied) {
            return None;
        }

        let rows = if index.unique && equalities.len() == index.keys.len() {
            1.0
        } else {
            let (keys, _) = unzip_equalities(&equalities);
            all / self.distinct_keys(&keys, all)
        };
        Some(IndexMatch { path: index.path, equalities, rows })
    }

    /// Whether a condition holds for every row that meets the known ones and the equalities.
    fn is_implied(&self, condition: &Expr, known: &[Expr], equalities: &[&Equality]) -> bool {
        if known.iter().any(|other| self.ir.equivalent(condition, other)) {
            return true;
        }

        // What equals a present value is present.
        let View::Defined { value } = condition.view() else {
            return false;
        };
        equalities.iter().any(|equality| {
            !equality.wanted.ty.is_optional()
                && self.ir.equivalent(value, equality.key.unnarrowed())
        })
    }
}

/// Whether fetching so many rows through an index, over all runs, beats one scan of `all` rows.
fn beats_scan(fetched: f64, all: f64) -> bool {
    all < SMALL_RELATION || fetched * INDEX_FETCH_COST < all || fetched <= 1.0
}

/// An equality for each key part of a table from `first` on, up to the first part that has none.
fn match_key_parts<'a>(table: &Expr, first: usize, search: Search<'a>) -> Vec<&'a Equality> {
    let equality_for = |part: usize| {
        search
            .equalities
            .iter()
            .find(|equality| equality.key.field_of(search.row) == Some(part))
    };
    (first..table.stored_key_parts()).map_while(equality_for).collect()
}

fn origins(equalities: &[&Equality]) -> Vec<usize> {
    equalities.iter().map(|equality| equality.origin).collect()
}

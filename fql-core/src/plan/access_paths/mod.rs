//! Access path selection: a filter's equalities become a lookup, by a stored relation's key, by an
//! index, or in a hash table that is made once.
//!
//! ```text
//! before  shops |> filter(shop => any(sales, .amount > 5 and .clerk == shop.owner))
//! after   shops |> filter(shop =>
//!           Lookup(sales |> filter(.amount > 5), .clerk == shop.owner, by hash) |> exists)
//! ```
//!
//! This is what keeps a subquery from scanning for each outer row. The module `index_selection`
//! tries keys and indexes, and `decorrelation` does what is left with hash tables.

mod decorrelation;
mod index_selection;
mod indexes;

use foldhash::HashMap;

use self::index_selection::Search;
use super::Planner;
use super::cardinality::DEFAULT_ROWS;
use super::properties::{EqualitySides, equality_sides};
use crate::ir::{Access, Expr, Local, LookupView, Risk, View, Yields};

/// A loop's body of up to this many operations has no room for a filter with an equality, so it
/// isn't worth estimating how often it runs.
const TINY_BODY: u32 = 3;

/// An expression of a row, and the value that it must have.
#[derive(Clone)]
struct Equality {
    /// Its position among the conditions or the keys that it was taken from.
    origin: usize,
    key: Expr,
    wanted: Expr,
}

/// The keys and the wanted values, as a lookup takes them.
fn unzip_equalities(equalities: &[&Equality]) -> (Vec<Expr>, Vec<Expr>) {
    equalities
        .iter()
        .map(|each| (each.key.clone(), each.wanted.clone()))
        .unzip()
}

/// The loops around an expression.
struct Loops {
    /// For each local, how many loops are around its binding.
    levels: HashMap<Local, u32>,
    depth: u32,
    /// About how often the expression runs.
    runs: f64,
}

impl Loops {
    /// The depth of the innermost loop in which `expr` changes.
    fn level(&self, expr: &Expr) -> u32 {
        self.innermost(expr.free.as_slice().iter())
    }

    /// The same for an expression of `row`, apart from its changing with that row.
    fn level_without(&self, expr: &Expr, row: Local) -> u32 {
        self.innermost(expr.free.as_slice().iter().filter(|local| **local != row))
    }

    fn innermost<'a>(&self, locals: impl Iterator<Item = &'a Local>) -> u32 {
        locals
            .filter_map(|local| self.levels.get(local).copied())
            .max()
            .unwrap_or(0)
    }
}

/// A filter that may become a lookup.
struct Filter<'a> {
    input: &'a Expr,
    row: Local,
    conditions: Vec<Expr>,
    loops: &'a Loops,
    /// The level of `input` among those loops.
    level: u32,
}

impl Filter<'_> {
    /// Whether a part of the condition changes in a loop in which the input stays the same.
    fn is_correlated(&self, expr: &Expr) -> bool {
        self.loops.level_without(expr, self.row) > self.level
    }
}

impl Planner<'_> {
    pub(super) fn select_access_paths(&self, expr: &Expr) -> Expr {
        let mut loops = Loops { levels: HashMap::default(), depth: 0, runs: 1.0 };
        self.select_within(expr, &mut loops)
    }

    fn select_within(&self, expr: &Expr, loops: &mut Loops) -> Expr {
        self.record_row_source(expr);

        let chosen = match expr.view() {
            View::Filter { input, row, condition } => {
                let conditions = condition.conjuncts();
                let level = loops.level(input);
                self.filter_as_lookup(&Filter { input, row, conditions, loops, level })
            }
            View::Lookup(lookup) if *lookup.access == Access::Hash => {
                self.replace_hash_lookup(lookup, loops)
            }
            _ => None,
        };

        let expr = chosen.as_ref().unwrap_or(expr);
        let expr =
            expr.map_args(|position, arg| self.select_in_argument(expr, position, arg, loops));
        self.decorrelate_aggregate(&expr, loops).unwrap_or(expr)
    }

    fn select_in_argument(
        &self,
        parent: &Expr,
        position: usize,
        arg: &Expr,
        loops: &mut Loops,
    ) -> Expr {
        let Loops { depth, runs, .. } = *loops;
        if parent.repeats(position) && arg.size > TINY_BODY {
            loops.depth += 1;
            loops.runs *= parent.input().map_or(DEFAULT_ROWS, |input| self.cardinality(input));
        }

        for &local in parent.binders(position) {
            loops.levels.insert(local, loops.depth);
        }
        if let View::Let { local, value, .. } = parent.view() {
            self.record_source(local, value);
        }

        let arg = self.select_within(arg, loops);
        loops.depth = depth;
        loops.runs = runs;
        arg
    }

    fn filter_as_lookup(&self, filter: &Filter) -> Option<Expr> {
        // Such a filter is what was left of a condition when the hash lookup was chosen.
        if let Some(lookup) = filter.input.as_lookup()
            && *lookup.access == Access::Hash
            && filter.level > filter.loops.level(lookup.input)
        {
            return None;
        }

        let equalities = self.usable_equalities(filter);
        if equalities.is_empty() {
            return None;
        }

        self.filter_as_seek(filter, &equalities)
            .or_else(|| self.decorrelate_filter(filter, &equalities))
    }

    fn usable_equalities(&self, filter: &Filter) -> Vec<Equality> {
        let mut equalities = Vec::new();
        for (origin, condition) in filter.conditions.iter().enumerate() {
            // A lookup evaluates the wanted value even if no row would have reached the condition.
            if let Some(EqualitySides { key, wanted }) = equality_sides(condition, filter.row)
                && !filter.is_correlated(key)
                && self.speculation.permits(wanted, Risk::Guarded)
            {
                equalities.push(Equality { origin, key: key.clone(), wanted: wanted.clone() });
            }
        }
        equalities
    }

    /// The filter as a lookup by key or index, and a filter of the other conditions.
    fn filter_as_seek(&self, filter: &Filter, equalities: &[Equality]) -> Option<Expr> {
        let search = Search {
            row: filter.row,
            equalities,
            known: &filter.conditions,
            runs: filter.loops.runs,
        };
        let seek = self.seek(filter.input, search)?;
        let used = || {
            equalities
                .iter()
                .filter(|equality| seek.used.contains(&equality.origin))
        };

        // A seek that finds the same rows for every outer row is worse than a hash table.
        let is_correlated = |equality: &Equality| filter.is_correlated(&equality.wanted);
        if equalities.iter().any(is_correlated) && !used().any(is_correlated) {
            return None;
        }

        for equality in used() {
            self.speculation.record(&equality.wanted);
        }

        let rest = filter
            .conditions
            .iter()
            .enumerate()
            .filter(|(position, _)| !seek.used.contains(position))
            .map(|(_, condition)| condition.clone());
        Some(seek.rows.filter(filter.row, Expr::all(rest)))
    }

    /// The checker makes a hash lookup for a call of any relation by its key. A stored key or an
    /// index may serve instead, and a lookup that runs only once is better as a filter.
    fn replace_hash_lookup(&self, lookup: LookupView, loops: &Loops) -> Option<Expr> {
        let LookupView { input, row, keys, wanted, yields, .. } = lookup;
        let equalities: Vec<Equality> = keys
            .iter()
            .zip(wanted)
            .enumerate()
            .map(|(origin, (key, wanted))| Equality {
                origin,
                key: key.clone(),
                wanted: wanted.clone(),
            })
            .collect();
        let condition_without = |used: &[usize]| {
            let rest = equalities.iter().filter(|equality| !used.contains(&equality.origin));
            Expr::all(rest.map(|equality| equality.key.equals(equality.wanted.clone())))
        };

        let is_correlated = wanted.iter().any(|value| loops.level(value) > loops.level(input));
        let search = Search { row, equalities: &equalities, known: &[], runs: loops.runs };
        let rows = match self.seek(input, search) {
            Some(seek) if !is_correlated || seek.used.len() == wanted.len() => {
                seek.rows.filter(row, condition_without(&seek.used))
            }
            _ if is_correlated || input.as_const().is_some() => return None,
            _ => self.simplify(&input.filter(row, condition_without(&[]))),
        };

        Some(match yields {
            Yields::Rows => rows,
            Yields::Optional => rows.item(Expr::int(0)),
            Yields::Row => rows.item(Expr::int(0)).narrow(),
        })
    }
}

//! Turning equalities into lookups: by a stored relation's key, by an index, or in a hash table
//! that is made once. This is what keeps a lambda that compares with an outer entry from scanning.

use std::iter::once;

use foldhash::HashMap;

use super::groups::summary_result;
use super::{Planner, row_of};
use crate::ir::{Access, AggregateKind, Comparison, Expr, Local, Lookup, Op, Risk, Table, Yields};
use crate::types::{Field, Type};

/// Reading a row through an index costs about as much as scanning this many.
const INDEX_COST: f64 = 200.0;
/// Below this size a relation's index is used whatever it selects.
const SMALL_RELATION: f64 = 10_000.0;

/// An expression of a row, and the value that it must have.
type Equality = (Expr, Expr);

/// The loops around an expression.
#[derive(Default)]
struct Loops {
    /// For each local, how many loops are around its binding.
    levels: HashMap<Local, u32>,
    depth: u32,
    /// How often the expression runs, as far as that can be told.
    runs: f64,
}

impl Loops {
    fn level(&self, expr: &Expr, except: Option<Local>) -> u32 {
        let locals = expr.free.as_slice().iter().filter(|local| Some(**local) != except);
        locals
            .filter_map(|local| self.levels.get(local).copied())
            .max()
            .unwrap_or(0)
    }
}

/// The sides of `key == wanted`, where only `key` reads the row.
pub(super) fn equality(condition: &Expr, row: Local) -> Option<(&Expr, &Expr)> {
    let (Op::Compare(Comparison::Eq), [a, b]) = condition.parts() else {
        return None;
    };
    let (key, wanted) = if a.reads(row) { (a, b) } else { (b, a) };
    // Decimals of different scales are equal without being stored alike.
    let is_alike = key.ty.present().fits(&wanted.ty.optional())
        || wanted.ty.present().fits(&key.ty.optional());
    (key.reads(row) && !wanted.reads(row) && is_alike).then_some((key, wanted))
}

impl Planner<'_> {
    pub(super) fn choose_lookups(&self, expr: &Expr) -> Expr {
        self.lookups_in(expr, &mut Loops { runs: 1.0, ..Loops::default() })
    }

    fn lookups_in(&self, expr: &Expr, loops: &mut Loops) -> Expr {
        if let Some(row) = row_of(expr) {
            self.note_source(row, &expr.args[0]);
        }

        let chosen = match expr.parts() {
            (Op::Filter(row), [input, condition]) => {
                self.filter_as_lookup(input, *row, condition, loops)
            }
            (Op::Lookup(lookup @ Lookup { access: Access::Hash, .. }), _) => {
                self.better_lookup(lookup, expr, loops)
            }
            _ => None,
        };

        let expr = chosen.unwrap_or_else(|| expr.clone());
        let count = expr.args.len();
        let expr = expr.map_args(|position, arg| {
            let depth = loops.depth;
            let runs = loops.runs;
            if expr.op.repeats(position, count) && arg.size > 3 {
                loops.depth += 1;
                loops.runs *= if row_of(&expr).is_some() {
                    self.rows(&expr.args[0])
                } else {
                    1000.0
                };
            }

            for &local in expr.op.binders(position, count) {
                loops.levels.insert(local, loops.depth);
            }

            if let Op::Let(local) = expr.op {
                self.note_source(local, &expr.args[0]);
            }

            let arg = self.lookups_in(arg, loops);
            (loops.depth, loops.runs) = (depth, runs);
            arg
        });

        self.grouped_once(&expr, loops).unwrap_or(expr)
    }

    fn filter_as_lookup(
        &self,
        input: &Expr,
        row: Local,
        condition: &Expr,
        loops: &Loops,
    ) -> Option<Expr> {
        // What is left of a condition after a lookup was chosen has been looked at.
        if matches!(&input.op, Op::Lookup(lookup) if lookup.access == Access::Hash && loops.level(input, None) > loops.level(&input.args[0], None))
        {
            return None;
        }

        let level = loops.level(input, None);
        let conditions = condition.conjuncts();
        let varies = |expr: &Expr| loops.level(expr, Some(row)) > level;
        let usable = |(key, wanted): &(&Expr, &Expr)| {
            !varies(key) && (wanted.risk == Risk::Safe || self.bold.get())
        };

        // Two conditions may share one wanted value, so each gets a node of its own to be told by.
        let conditions: Vec<Expr> = conditions
            .iter()
            .map(|condition| {
                if equality(condition, row).is_some() {
                    condition.map_args(|_, side| side.copied())
                } else {
                    condition.clone()
                }
            })
            .collect();
        let equalities: Vec<Equality> = conditions
            .iter()
            .filter_map(|c| equality(c, row).filter(usable))
            .map(|(key, wanted)| (key.clone(), wanted.clone()))
            .collect();
        (!equalities.is_empty()).then_some(())?;
        let is_correlated = equalities.iter().any(|(_, wanted)| varies(wanted));
        let without = |used: &[Expr]| {
            conditions
                .iter()
                .filter(|c| {
                    !equality(c, row).is_some_and(|(_, wanted)| used.iter().any(|u| u.is(wanted)))
                })
                .cloned()
                .collect::<Vec<_>>()
        };

        let mut used = Vec::new();
        let sought = self.seek(input, row, &equalities, &conditions, loops.runs, &mut used);
        if let Some(rows) = sought.filter(|_| !is_correlated || used.iter().any(varies)) {
            used.iter()
                .for_each(|wanted| _ = self.may_move(wanted, Risk::Guarded));
            return Some(rows.filter(row, Expr::all(without(&used))));
        }

        let hashed = |(key, wanted): &Equality| {
            varies(wanted)
                && self.may_move(key, Risk::Guarded)
                && self.may_move(wanted, Risk::Guarded)
        };
        let (keys, wanted): (Vec<Expr>, Vec<Expr>) = equalities.into_iter().filter(hashed).unzip();
        (!keys.is_empty()).then_some(())?;
        let mut before = Vec::new();
        let mut after = Vec::new();
        let mut is_first = true;
        for condition in &conditions {
            let is_key = equality(condition, row)
                .is_some_and(|(_, side)| wanted.iter().any(|used| used.is(side)));
            let is_early = !is_key
                && !varies(condition)
                && (is_first || self.may_move(condition, Risk::Overflow));
            is_first &= is_early;
            if !is_key {
                if is_early { &mut before } else { &mut after }.push(condition.clone());
            }
        }

        let input = self.simplify(&input.filter(row, Expr::all(before)));
        Some(hash_lookup(&input, row, keys, wanted, Yields::Rows).filter(row, Expr::all(after)))
    }

    /// A call of a relation by its key, which may reach a stored key or an index, or needs no hash table.
    fn better_lookup(&self, lookup: &Lookup, expr: &Expr, loops: &Loops) -> Option<Expr> {
        let input = &expr.args[0];
        let (keys, wanted) = expr.lookup_sides();
        let equalities: Vec<Equality> =
            keys.iter().cloned().zip(wanted.iter().map(Expr::copied)).collect();
        let is_correlated = wanted
            .iter()
            .any(|wanted| loops.level(wanted, None) > loops.level(input, None));
        let rest = |used: &[Expr]| {
            Expr::all(
                equalities
                    .iter()
                    .filter(|(_, wanted)| !used.iter().any(|u| u.is(wanted)))
                    .map(|(key, wanted)| key.equals(wanted.clone())),
            )
        };

        let mut used = Vec::new();
        let rows = match self.seek(input, lookup.row, &equalities, &[], loops.runs, &mut used) {
            Some(rows) if !is_correlated || used.len() == wanted.len() => {
                rows.filter(lookup.row, rest(&used))
            }
            _ if is_correlated || input.as_const().is_some() => return None,
            _ => self.simplify(&input.filter(lookup.row, rest(&[]))),
        };
        Some(match lookup.yields {
            Yields::Rows => rows,
            Yields::Optional => rows.item(Expr::int(0)),
            Yields::Row => rows.item(Expr::int(0)).narrow(),
        })
    }

    /// The rows of `list` that some of the equalities pick, if a key or an index can find them.
    /// `known` are conditions that the rows will be filtered by, and `used` gets the values taken.
    fn seek(
        &self,
        list: &Expr,
        row: Local,
        equalities: &[Equality],
        known: &[Expr],
        runs: f64,
        used: &mut Vec<Expr>,
    ) -> Option<Expr> {
        match list.parts() {
            (Op::Stored(table), _) => {
                self.seek_stored(list, table, row, equalities, known, runs, used)
            }
            (
                Op::Lookup(Lookup { row: own, yields: Yields::Rows, access: Access::Key }),
                [table, ..],
            ) => {
                let (keys, wanted) = list.lookup_sides();
                let earlier = keys
                    .iter()
                    .map(|key| self.ir.rename(key, *own, row))
                    .zip(wanted.iter().cloned());
                let longer = earlier.chain(equalities.iter().cloned()).collect::<Vec<_>>();
                let mut taken = Vec::new();
                let rows = by_key(table, row, &longer, &mut taken)
                    .filter(|_| taken.len() > wanted.len())?;
                used.extend(taken.split_off(wanted.len()));
                Some(rows)
            }
            (Op::Filter(_) | Op::Map(_) | Op::Sort { .. } | Op::Group { .. }, [input, ..]) => {
                let (own, input_row) = self.ir.row(input);
                let below = |expr: &Expr| self.below(list, row, expr, &input_row);
                let equalities: Vec<Equality> = equalities
                    .iter()
                    .filter_map(|(key, wanted)| Some((below(key)?, wanted.clone())))
                    .collect();
                let mut known: Vec<Expr> = known.iter().filter_map(below).collect();
                if let (Op::Filter(inner), [_, condition]) = list.parts() {
                    known.extend(self.ir.rename(condition, *inner, own).conjuncts());
                }

                (!equalities.is_empty()).then_some(())?;
                Some(list.with_input(crate::grow(|| {
                    self.seek(input, own, &equalities, &known, runs, used)
                })?))
            }
            _ => None,
        }
    }

    #[expect(clippy::too_many_arguments, reason = "they are those of `seek`, and its table")]
    fn seek_stored(
        &self,
        list: &Expr,
        table: &Table,
        row: Local,
        equalities: &[Equality],
        known: &[Expr],
        runs: f64,
        used: &mut Vec<Expr>,
    ) -> Option<Expr> {
        let mut key_used = Vec::new();
        let keyed = by_key(list, row, equalities, &mut key_used);
        let all = self.rows(list);
        self.note_source(row, list);
        let unnarrowed = |key: &Expr| {
            if key.op == Op::Narrow {
                key.args[0].clone()
            } else {
                key.clone()
            }
        };
        let wanted_for = |key: &Expr| {
            equalities
                .iter()
                .find(|(own, _)| self.ir.equivalent(&unnarrowed(own), &unnarrowed(key)))
        };

        let candidates = if key_used.len() == table.key_parts {
            Vec::new()
        } else {
            self.indexes(table, row)
        };
        let usable = candidates.into_iter().filter_map(|index| {
            let matched: Vec<&Equality> = index.keys.iter().map_while(wanted_for).collect();
            let is_implied = |condition: &Expr| {
                let by_value = |(key, wanted): &&Equality| {
                    condition.op == Op::Defined
                        && !wanted.ty.is_optional()
                        && self.ir.equivalent(&condition.args[0], &unnarrowed(key))
                };
                known.iter().any(|other| self.ir.equivalent(condition, other))
                    || matched.iter().any(by_value)
            };

            (!matched.is_empty() && index.conditions.iter().all(is_implied)).then_some(())?;
            let (keys, wanted): (Vec<Expr>, Vec<Expr>) = matched.into_iter().cloned().unzip();
            let each = if index.unique && keys.len() == index.keys.len() {
                1.0
            } else {
                all / self.combinations(&keys, all)
            };
            let beats_key = keyed.as_ref().is_none_or(|keyed| each < self.rows(keyed));
            (beats_key
                && (all < SMALL_RELATION || runs * each * INDEX_COST < all || runs * each <= 1.0))
                .then_some((each, index.path, keys, wanted))
        });

        let Some((_, index, keys, wanted)) = usable.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            used.extend(key_used);
            return keyed;
        };

        used.extend(wanted.iter().cloned());
        let op = Op::Lookup(Lookup { row, yields: Yields::Rows, access: Access::Index(index) });
        Some(Expr::new(
            op,
            once(list.clone()).chain(keys).chain(wanted).collect(),
            list.ty.with_non_empty(false),
        ))
    }

    /// An aggregate of looked-up rows is computed for all keys at once, rather than for each lookup.
    fn grouped_once(&self, expr: &Expr, loops: &Loops) -> Option<Expr> {
        let Op::Aggregate { aggregates, .. } = &expr.op else {
            return None;
        };

        let summary = self.summary(expr, aggregates.first()?.site)?;
        let (Op::Lookup(lookup), [input, ..]) = summary.input.parts() else {
            return None;
        };

        let (keys, wanted) = summary.input.lookup_sides();
        let level = loops.level(input, None);
        let is_plain = |(aggregate, value): &(crate::ir::Aggregate, Expr)| {
            !aggregate.kind.observes_order() && loops.level(value, Some(summary.row)) <= level
        };

        let only_counts = summary.values.iter().all(|(aggregate, value)| {
            aggregate.kind == AggregateKind::Count && value.as_const().is_some()
        });

        let repeats = match lookup.access {
            Access::Hash => loops.level(&summary.input, None) > level,
            _ => {
                loops.runs * self.rows(&summary.input) > 4.0 * self.rows(input) && loops.runs > 1.0
            }
        };
        (repeats
            && !only_counts
            && summary.values.iter().all(is_plain)
            && self.may_move(expr, Risk::Guarded))
        .then_some(())?;
        let key_fields = keys
            .iter()
            .enumerate()
            .map(|(position, key)| Field::new(format!("key_{}", position + 1), key.ty.clone()));
        let row = Type::tuple(key_fields.chain(expr.ty.fields().iter().cloned()).collect());
        let op = Op::Group { row: summary.row, aggregates: aggregates.clone(), ordered: true };
        let own_keys = keys.iter().map(|key| self.ir.rename(key, lookup.row, summary.row));
        let args = once(input.clone())
            .chain(own_keys)
            .chain(summary.values.iter().map(|(_, value)| value.clone()));
        let groups = Expr::new(op, args.collect(), Type::list(row));
        let found = self.ir.lookup(
            groups,
            &(0..keys.len()).collect::<Vec<_>>(),
            wanted.to_vec(),
            Yields::Optional,
        );
        let of_nothing = Expr::new(
            expr.op.clone(),
            once(Expr::list(Vec::new(), input.ty.row()))
                .chain(summary.values.iter().map(|(_, value)| Expr::absent(&value.ty)))
                .collect(),
            expr.ty.clone(),
        );
        Some(self.ir.bind(found, |found| {
            let results =
                (0..aggregates.len()).map(|position| found.narrow().attr(keys.len() + position));
            Expr::choose(
                found.defined(),
                summary_result(expr, results.collect()),
                of_nothing,
                expr.ty.clone(),
            )
        }))
    }
}

/// The rows whose first key parts the equalities give.
fn by_key(table: &Expr, row: Local, equalities: &[Equality], used: &mut Vec<Expr>) -> Option<Expr> {
    let for_part = |part: usize| {
        equalities
            .iter()
            .find(|(key, _)| key.field_of(row) == Some(part))
            .cloned()
    };
    let (keys, wanted): (Vec<Expr>, Vec<Expr>) =
        (0..table.stored_key_parts()).map_while(for_part).unzip();
    used.extend(wanted.iter().cloned());
    (!keys.is_empty()).then(|| table.lookup(row, keys, wanted, Yields::Rows))
}

fn hash_lookup(
    input: &Expr,
    row: Local,
    keys: Vec<Expr>,
    wanted: Vec<Expr>,
    yields: Yields,
) -> Expr {
    let op = Op::Lookup(Lookup { row, yields, access: Access::Hash });
    Expr::new(
        op,
        once(input.clone()).chain(keys).chain(wanted).collect(),
        input.ty.with_non_empty(false),
    )
}

//! Leaving out what nothing reads: attributes, stored columns, aggregates, and order.

use std::sync::Arc;

use foldhash::HashMap;

use super::Planner;
use crate::ir::{Access, Aggregate, AggregateKind, Expr, Local, Op, Scan, Table, Yields};

/// What is read of a value.
#[derive(Clone, Debug, Default, PartialEq)]
enum Need {
    #[default]
    Nothing,
    /// Some fields of a tuple. With none, just whether a value is present.
    Fields(Vec<Need>),
    Rows {
        row: Box<Need>,
        ordered: bool,
    },
    All,
}

impl Need {
    const PRESENCE: Need = Need::Fields(Vec::new());

    fn rows(row: Need, ordered: bool) -> Need {
        Need::Rows { row: Box::new(row), ordered }
    }

    fn of_field(position: usize, need: Need) -> Need {
        Need::Fields(std::iter::repeat_n(Need::Nothing, position).chain([need]).collect())
    }

    fn field(&self, position: usize) -> Need {
        match self {
            Need::Fields(fields) => fields.get(position).cloned().unwrap_or_default(),
            Need::Nothing => Need::Nothing,
            _ => Need::All,
        }
    }

    /// What is read of a list's rows, and whether their order is.
    fn row(&self) -> (Need, bool) {
        match self {
            Need::Rows { row, ordered } => ((**row).clone(), *ordered),
            Need::All => (Need::All, true),
            _ => (Need::Nothing, false),
        }
    }

    fn add(&mut self, other: Need) {
        match (&mut *self, other) {
            (Need::All, _) | (_, Need::Nothing) => {}
            (Need::Fields(ours), Need::Fields(theirs)) => {
                ours.resize(ours.len().max(theirs.len()), Need::Nothing);
                for (ours, theirs) in ours.iter_mut().zip(theirs) {
                    ours.add(theirs);
                }
            }
            (Need::Rows { row, ordered }, Need::Rows { row: more, ordered: also }) => {
                row.add(*more);
                *ordered |= also;
            }
            (Need::Rows { .. }, Need::Fields(_)) => {}
            (_, other) => *self = other,
        }
    }

    fn and(mut self, other: Need) -> Need {
        self.add(other);
        self
    }
}

/// What has been read of each local so far.
#[derive(Default)]
struct Pruner(HashMap<Local, Need>);

impl Planner<'_> {
    pub(super) fn prune(&self, expr: &Expr) -> Expr {
        Pruner::default().pruned(expr, Need::All)
    }
}

impl Pruner {
    /// Prunes expressions of `local`, and gives what they read of it.
    fn inside<'e>(
        &mut self,
        local: Local,
        exprs: impl IntoIterator<Item = (&'e Expr, Need)>,
    ) -> (Vec<Expr>, Need) {
        let outer = self.0.remove(&local);
        let exprs = exprs
            .into_iter()
            .map(|(expr, need)| self.pruned(expr, need))
            .collect();
        let read = self.0.remove(&local).unwrap_or_default();
        self.0.extend(outer.map(|outer| (local, outer)));
        (exprs, read)
    }

    /// A step whose first argument is pruned to `need`, followed by these.
    fn step(&mut self, expr: &Expr, op: Op, need: Need, rest: Vec<Expr>) -> Expr {
        let input = self.pruned(&expr.args[0], need);
        Expr::new(op, [input].into_iter().chain(rest).collect(), expr.ty.clone())
    }

    fn pruned(&mut self, expr: &Expr, need: Need) -> Expr {
        if need == Need::Nothing {
            return if expr.op == Op::Unread {
                expr.clone()
            } else {
                Expr::unread(expr.ty.clone())
            };
        }

        crate::grow(|| match expr.parts() {
            (Op::Local(local), _) => {
                self.0.entry(*local).or_default().add(need);
                expr.clone()
            }
            (Op::Stored(table), _) => {
                let table = Table { columns: needed_columns(expr, &need), ..(**table).clone() };
                Expr::new(Op::Stored(Arc::new(table)), Vec::new(), expr.ty.clone())
            }
            (Op::Scan(scan), _) => {
                let scan = Scan { columns: needed_columns(expr, &need), ..(**scan).clone() };
                Expr::new(Op::Scan(Arc::new(scan)), Vec::new(), expr.ty.clone())
            }
            (Op::Let(local), [_, body]) => match self.inside(*local, [(body, need)]) {
                (mut body, Need::Nothing) => body.swap_remove(0),
                (body, read) => self.step(expr, expr.op.clone(), read, body),
            },
            (Op::MultiAggregate(local), [_, summaries @ ..]) => {
                let needed =
                    |(position, summary)| (summary, need.field(position).and(Need::PRESENCE));
                let (summaries, read) =
                    self.inside(*local, summaries.iter().enumerate().map(needed));
                self.step(expr, expr.op.clone(), read, summaries)
            }
            (Op::Tuple, _) => {
                expr.map_args(|position, field| self.pruned(field, need.field(position)))
            }
            (Op::Attr(position), _) => {
                self.step(expr, expr.op.clone(), Need::of_field(*position, need), Vec::new())
            }
            (Op::List, _) => expr.map_args(|_, item| self.pruned(item, need.row().0)),
            (Op::If, _) => expr.map_args(|position, arg| {
                self.pruned(arg, if position == 0 { Need::All } else { need.clone() })
            }),
            (Op::Narrow | Op::Shared | Op::Concat, _) => {
                expr.map_args(|_, arg| self.pruned(arg, need.clone()))
            }
            (Op::Defined, _) => self.step(expr, Op::Defined, Need::PRESENCE, Vec::new()),
            (Op::Exists, _) => {
                self.step(expr, Op::Exists, Need::rows(Need::Nothing, false), Vec::new())
            }
            (Op::In, _) => expr.map_args(|position, arg| {
                self.pruned(
                    arg,
                    if position == 0 {
                        Need::All
                    } else {
                        Need::rows(Need::All, false)
                    },
                )
            }),
            (Op::Item, _) => expr.map_args(|position, arg| {
                self.pruned(
                    arg,
                    if position == 0 {
                        Need::rows(need.clone(), true)
                    } else {
                        Need::All
                    },
                )
            }),
            (Op::Take | Op::Skip, _) => expr.map_args(|position, arg| {
                self.pruned(
                    arg,
                    if position == 0 {
                        Need::rows(need.row().0, true)
                    } else {
                        Need::All
                    },
                )
            }),
            (Op::ForeignKeyMap(row), [_, key, value]) => {
                let key = self.pruned(key, Need::All);
                let (value, read) = self.inside(*row, [(value, need)]);
                self.step(
                    expr,
                    expr.op.clone(),
                    Need::rows(read, false),
                    [key].into_iter().chain(value).collect(),
                )
            }
            _ => self.pruned_step(expr, need),
        })
    }

    fn pruned_step(&mut self, expr: &Expr, need: Need) -> Expr {
        let (row, ordered) = need.row();
        let op = expr.op.clone();
        let whole = |expr| (expr, Need::All);
        match expr.parts() {
            (Op::Sort { .. }, [input, ..]) if !ordered => self.pruned(input, need),
            (
                Op::Filter(local) | Op::Sort { row: local, .. } | Op::Unique(local, _),
                [_, args @ ..],
            ) => {
                let (args, read) = self.inside(*local, args.iter().map(whole));
                self.step(
                    expr,
                    op,
                    Need::rows(read.and(row), ordered || matches!(expr.op, Op::Unique(..))),
                    args,
                )
            }
            (Op::Map(local) | Op::FlatMap(local), [_, value]) => {
                let (value, read) = self.inside(
                    *local,
                    [(
                        value,
                        if matches!(op, Op::Map(_)) {
                            row
                        } else {
                            need.and(Need::PRESENCE)
                        },
                    )],
                );
                self.step(expr, op, Need::rows(read, ordered), value)
            }
            (Op::Numbered, _) => self.step(
                expr,
                op,
                Need::rows(row.field(1), ordered || row.field(0) != Need::Nothing),
                Vec::new(),
            ),
            (Op::Lookup(lookup), _) => {
                let (keys, wanted) = expr.lookup_sides();
                let (keys, read) = self.inside(lookup.row, keys.iter().map(whole));
                let wanted: Vec<Expr> =
                    wanted.iter().map(|wanted| self.pruned(wanted, Need::All)).collect();
                let read = if lookup.access == Access::Hash {
                    read
                } else {
                    Need::Nothing
                };
                let input = if lookup.yields == Yields::Rows {
                    Need::rows(read.and(row), ordered)
                } else {
                    Need::rows(read.and(need), false)
                };
                self.step(expr, op, input, keys.into_iter().chain(wanted).collect())
            }
            (
                Op::Group { row: local, aggregates, .. } | Op::Aggregate { row: local, aggregates },
                [_, args @ ..],
            ) => {
                let keys = args.len() - aggregates.len();
                let result = if matches!(op, Op::Group { .. }) { row } else { need };
                let needs: Vec<(Aggregate, Need, bool)> = aggregates
                    .iter()
                    .zip(keys..)
                    .map(|(aggregate, field)| aggregate_need(*aggregate, result.field(field)))
                    .collect();
                let values = args[keys..].iter().zip(needs.iter().map(|(_, need, _)| need.clone()));
                let (args, read) =
                    self.inside(*local, args[..keys].iter().map(whole).chain(values));
                let aggregates = needs.iter().map(|(aggregate, ..)| *aggregate).collect();
                let op = match op {
                    Op::Group { ordered: was_ordered, .. } => {
                        Op::Group { row: *local, aggregates, ordered: ordered && was_ordered }
                    }
                    _ => Op::Aggregate { row: *local, aggregates },
                };
                self.step(
                    expr,
                    op,
                    Need::rows(read, needs.iter().any(|(.., ordered)| *ordered)),
                    args,
                )
            }
            (Op::Window { row: local, functions }, [_, args @ ..]) => {
                let (distances, values) = args.split_at(functions.len());
                let distances: Vec<Expr> = distances
                    .iter()
                    .map(|distance| self.pruned(distance, Need::All))
                    .collect();
                let (values, read) = self.inside(*local, values.iter().map(whole));
                self.step(
                    expr,
                    op,
                    Need::rows(read.and(row.field(0)), true),
                    distances.into_iter().chain(values).collect(),
                )
            }
            _ => expr.map_args(|_, arg| self.pruned(arg, Need::All)),
        }
    }
}

/// The aggregate to compute for this need, what it reads of its values, and whether in order.
/// One that nothing reads becomes a count of nothing, which keeps the others in their places.
fn aggregate_need(aggregate: Aggregate, need: Need) -> (Aggregate, Need, bool) {
    match (aggregate.kind, need) {
        (_, Need::Nothing) => {
            (Aggregate { kind: AggregateKind::Count, ..aggregate }, Need::Nothing, false)
        }
        (AggregateKind::Collect, need) => {
            let (row, ordered) = need.row();
            (aggregate, row, ordered)
        }
        (kind, need) if kind.picks_by_position() => (aggregate, need, true),
        (kind, _) => (aggregate, Need::All, kind.observes_order()),
    }
}

/// The columns of a table that are needed, or `None` for all.
fn needed_columns(table: &Expr, need: &Need) -> Option<Vec<usize>> {
    let row = need.row().0;
    let columns = 0..table.ty.row().fields().len();
    (row != Need::All)
        .then(|| columns.filter(|&column| row.field(column) != Need::Nothing).collect())
}

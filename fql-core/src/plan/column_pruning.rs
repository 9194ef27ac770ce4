//! Column pruning: leaving out the attributes, stored columns and aggregates that nothing reads.
//!
//! ```text
//! before  sales |> map({.day, twice: .amount * 2, .clerk}) |> sort(.day) |> sum(.twice)
//! after   sales[amount] |> map({_, twice: .amount * 2, _}) |> sum(.twice)
//! ```
//!
//! A [`Need`] goes down from the root, and says what is read of each value. A field that isn't
//! read becomes `Unread` (`_`), so the others keep their positions. The order of rows is a need
//! too: where nothing observes it, a sort goes and a grouping becomes unordered.

use foldhash::HashMap;

use super::Planner;
use crate::ir::{
    Access, Aggregate, AggregateKind, AggregateView, Expr, GroupView, Local, LookupView, Op, View,
    WindowView, Yields,
};

/// What is read of a value.
#[derive(Clone, Debug, Default, PartialEq)]
enum Need {
    #[default]
    Nothing,
    /// Some fields of a tuple. With none, just whether a value is present.
    Fields(Vec<Need>),
    /// Something of each row of a list, and perhaps their order.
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

    fn ordered_rows(row: Need) -> Need {
        Need::rows(row, true)
    }

    fn unordered_rows(row: Need) -> Need {
        Need::rows(row, false)
    }

    fn of_field(position: usize, need: Need) -> Need {
        Need::Fields(std::iter::repeat_n(Need::Nothing, position).chain([need]).collect())
    }

    /// What is read of a tuple's field.
    fn field(&self, position: usize) -> Need {
        match self {
            Need::Nothing => Need::Nothing,
            Need::Fields(fields) => fields.get(position).cloned().unwrap_or_default(),
            Need::Rows { .. } | Need::All => Need::All,
        }
    }

    /// What is read of a list's rows.
    fn row(&self) -> Need {
        match self {
            Need::Nothing | Need::Fields(_) => Need::Nothing,
            Need::Rows { row, .. } => (**row).clone(),
            Need::All => Need::All,
        }
    }

    /// Whether the order of a list's rows is observed.
    fn is_ordered(&self) -> bool {
        matches!(self, Need::Rows { ordered: true, .. } | Need::All)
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
            // A list has no fields, so this asks only for its presence, which its rows imply.
            (Need::Rows { .. }, Need::Fields(_)) => {}
            (_, other) => *self = other,
        }
    }

    fn and(mut self, other: Need) -> Need {
        self.add(other);
        self
    }
}

impl Planner<'_> {
    pub(super) fn prune_columns(&self, expr: &Expr) -> Expr {
        Pruner::default().prune(expr, Need::All)
    }
}

#[derive(Default)]
struct Pruner {
    /// What has been read of each local so far.
    reads: HashMap<Local, Need>,
}

/// The aggregates of a `Group` or an `Aggregate` after pruning.
struct PrunedAggregates {
    aggregates: Vec<Aggregate>,
    values: Vec<Expr>,
    /// Whether any observes the order of its rows.
    ordered: bool,
}

impl Pruner {
    /// Runs `prune` on the arguments that `local` is bound for. Gives its result, and what those
    /// arguments read of the local.
    fn in_scope<T>(&mut self, local: Local, prune: impl FnOnce(&mut Pruner) -> T) -> (T, Need) {
        let shadowed = self.reads.remove(&local);
        let pruned = prune(self);
        let read = self.reads.remove(&local).unwrap_or_default();
        if let Some(shadowed) = shadowed {
            self.reads.insert(local, shadowed);
        }
        (pruned, read)
    }

    /// Prunes inside expressions whose own values are read whole.
    fn prune_whole(&mut self, exprs: &[Expr]) -> Vec<Expr> {
        exprs.iter().map(|expr| self.prune(expr, Need::All)).collect()
    }

    fn prune(&mut self, expr: &Expr, need: Need) -> Expr {
        match need {
            Need::Nothing if expr.op == Op::Unread => expr.clone(),
            Need::Nothing => Expr::unread(expr.ty.clone()),
            _ if expr.is_scan() => prune_scan(expr, &need.row()),
            _ => crate::grow(|| self.prune_value(expr, need)),
        }
    }

    fn prune_value(&mut self, expr: &Expr, need: Need) -> Expr {
        match expr.view() {
            View::Local(local) => {
                self.reads.entry(local).or_default().add(need);
                expr.clone()
            }
            View::Let { local, value, body } => {
                let (body, read) = self.in_scope(local, |pruner| pruner.prune(body, need));
                if read == Need::Nothing {
                    return body;
                }
                expr.rebuilt(self.prune(value, read), [body])
            }
            View::Tuple { .. } => {
                expr.map_args(|position, field| self.prune(field, need.field(position)))
            }
            View::Attr { tuple, position } => {
                expr.rebuilt(self.prune(tuple, Need::of_field(position, need)), [])
            }
            View::List { .. } => expr.map_args(|_, item| self.prune(item, need.row())),
            View::Item { list, position } => {
                let list = self.prune(list, Need::ordered_rows(need));
                let position = self.prune(position, Need::All);
                expr.with_args(vec![list, position])
            }
            View::If { condition, then, otherwise } => {
                let condition = self.prune(condition, Need::All);
                let then = self.prune(then, need.clone());
                let otherwise = self.prune(otherwise, need);
                expr.with_args(vec![condition, then, otherwise])
            }
            View::In { value, list } => {
                let value = self.prune(value, Need::All);
                let list = self.prune(list, Need::unordered_rows(Need::All));
                expr.with_args(vec![value, list])
            }
            View::Defined { value } => expr.rebuilt(self.prune(value, Need::PRESENCE), []),
            View::Narrow { .. } | View::Shared { .. } | View::Concat { .. } => {
                expr.map_args(|_, arg| self.prune(arg, need.clone()))
            }
            _ => self.prune_step(expr, need),
        }
    }

    fn prune_step(&mut self, step: &Expr, need: Need) -> Expr {
        let ordered = need.is_ordered();
        match step.view() {
            View::Filter { input, row, .. } => self.prune_passing(step, input, row, need),
            View::Sort(sort) if !ordered => self.prune(sort.input, need),
            View::Sort(sort) => self.prune_passing(step, sort.input, sort.row, need),
            // It compares neighbours, so it observes the order itself.
            View::Unique { input, row, .. } => {
                self.prune_passing(step, input, row, Need::ordered_rows(need.row()))
            }
            View::Take { input, count } | View::Skip { input, count } => {
                let input = self.prune(input, Need::ordered_rows(need.row()));
                let count = self.prune(count, Need::All);
                step.with_args(vec![input, count])
            }
            View::Map { input, row, value } => {
                let (value, read) = self.in_scope(row, |pruner| pruner.prune(value, need.row()));
                step.rebuilt(self.prune(input, Need::rows(read, ordered)), [value])
            }
            View::FlatMap { input, row, list } => {
                let (list, read) = self.in_scope(row, |pruner| pruner.prune(list, need));
                step.rebuilt(self.prune(input, Need::rows(read, ordered)), [list])
            }
            View::Exists { input } => {
                step.rebuilt(self.prune(input, Need::unordered_rows(Need::Nothing)), [])
            }
            View::Numbered { input } => {
                let pair = need.row();
                let reads_position = pair.field(Expr::NUMBERED_POSITION) != Need::Nothing;
                let need = Need::rows(pair.field(Expr::NUMBERED_ROW), ordered || reads_position);
                step.rebuilt(self.prune(input, need), [])
            }
            View::MultiAggregate { input, local, summaries } => {
                // The engine runs every summary, so none may become `Unread`.
                let (summaries, read) = self.in_scope(local, |pruner| {
                    let prune = |(position, summary)| {
                        pruner.prune(summary, need.field(position).and(Need::PRESENCE))
                    };
                    summaries.iter().enumerate().map(prune).collect::<Vec<_>>()
                });
                step.rebuilt(self.prune(input, read), summaries)
            }
            View::ForeignKeyMap { table, key, row, value } => {
                let key = self.prune(key, Need::All);
                let (value, read) = self.in_scope(row, |pruner| pruner.prune(value, need));
                let table = self.prune(table, Need::unordered_rows(read));
                table.foreign_key_map(key, row, value, step.ty.clone())
            }
            View::Lookup(lookup) => self.prune_lookup(step, lookup, need),
            View::Group(group) => self.prune_group(step, group, need),
            View::Aggregate(aggregate) => self.prune_aggregate(step, aggregate, need),
            View::Window(window) => self.prune_window(step, window, need),
            // Reading everything is right for any operation.
            _ => step.map_args(|_, arg| self.prune(arg, Need::All)),
        }
    }

    /// A step that looks at its input's rows, and passes them on as they are.
    fn prune_passing(&mut self, step: &Expr, input: &Expr, row: Local, need: Need) -> Expr {
        let (rest, read) = self.in_scope(row, |pruner| pruner.prune_whole(step.after_input()));
        let input = self.prune(input, Need::rows(read.and(need.row()), need.is_ordered()));
        step.rebuilt(input, rest)
    }

    fn prune_lookup(&mut self, step: &Expr, lookup: LookupView, need: Need) -> Expr {
        let (keys, read) = self.in_scope(lookup.row, |pruner| pruner.prune_whole(lookup.keys));
        let wanted = self.prune_whole(lookup.wanted);

        // A key or an index finds the rows without reading the keys' columns.
        let read = if *lookup.access == Access::Hash {
            read
        } else {
            Need::Nothing
        };
        let need = match lookup.yields {
            Yields::Rows => Need::rows(read.and(need.row()), need.is_ordered()),
            Yields::Optional | Yields::Row => Need::unordered_rows(read.and(need)),
        };
        let input = self.prune(lookup.input, need);

        LookupView { input: &input, keys: &keys, wanted: &wanted, ..lookup }
            .build_as(step.ty.clone())
    }

    fn prune_group(&mut self, step: &Expr, group: GroupView, need: Need) -> Expr {
        let result = need.row();
        let ((keys, pruned), read) = self.in_scope(group.row, |pruner| {
            let keys = pruner.prune_whole(group.keys);
            let need_of = |position| result.field(keys.len() + position);
            let pruned = pruner.prune_aggregates(group.aggregates, group.values, &need_of);
            (keys, pruned)
        });

        GroupView {
            input: &self.prune(group.input, Need::rows(read, pruned.ordered)),
            row: group.row,
            keys: &keys,
            values: &pruned.values,
            aggregates: &pruned.aggregates,
            ordered: group.ordered && need.is_ordered(),
        }
        .build(step.ty.clone())
    }

    fn prune_aggregate(&mut self, step: &Expr, aggregate: AggregateView, need: Need) -> Expr {
        let (pruned, read) = self.in_scope(aggregate.row, |pruner| {
            let need_of = |position| need.field(position);
            pruner.prune_aggregates(aggregate.aggregates, aggregate.values, &need_of)
        });

        AggregateView {
            input: &self.prune(aggregate.input, Need::rows(read, pruned.ordered)),
            row: aggregate.row,
            values: &pruned.values,
            aggregates: &pruned.aggregates,
        }
        .build(step.ty.clone())
    }

    /// `need_of` gives what is read of the result of the aggregate at a position.
    fn prune_aggregates(
        &mut self,
        aggregates: &[Aggregate],
        values: &[Expr],
        need_of: &dyn Fn(usize) -> Need,
    ) -> PrunedAggregates {
        let mut pruned =
            PrunedAggregates { aggregates: Vec::new(), values: Vec::new(), ordered: false };

        for (position, (&aggregate, value)) in aggregates.iter().zip(values).enumerate() {
            let need = need_of(position);

            // One that nothing reads becomes a count of nothing, so the others keep their places.
            let kind = if need == Need::Nothing {
                AggregateKind::Count
            } else {
                aggregate.kind
            };
            let of_values = need_of_values(aggregate.kind, need);

            pruned.aggregates.push(Aggregate { kind, ..aggregate });
            pruned.values.push(self.prune(value, of_values.row()));
            pruned.ordered |= of_values.is_ordered();
        }

        pruned
    }

    fn prune_window(&mut self, step: &Expr, window: WindowView, need: Need) -> Expr {
        let distances = self.prune_whole(window.distances);
        let (values, read) = self.in_scope(window.row, |pruner| pruner.prune_whole(window.values));

        let passed_on = need.row().field(WindowView::ROW_FIELD);
        let input = self.prune(window.input, Need::ordered_rows(read.and(passed_on)));

        WindowView { input: &input, distances: &distances, values: &values, ..window }
            .build(step.ty.clone())
    }
}

fn prune_scan(scan: &Expr, row: &Need) -> Expr {
    if *row == Need::All {
        return scan.with_columns(None);
    }

    let width = scan.ty.row().fields().len();
    let read = (0..width).filter(|&column| row.field(column) != Need::Nothing);
    scan.with_columns(Some(read.collect()))
}

/// What an aggregate reads of the list of its values, given what is read of its result.
fn need_of_values(kind: AggregateKind, result: Need) -> Need {
    match kind {
        _ if result == Need::Nothing => Need::Nothing,
        AggregateKind::Collect => result,
        _ if kind.picks_by_position() => Need::ordered_rows(result),
        _ => Need::rows(Need::All, kind.observes_order()),
    }
}

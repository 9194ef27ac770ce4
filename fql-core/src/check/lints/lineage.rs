//! Column lineage: following a value back through the IR to where it was stored.
//!
//! A type doesn't say which attribute a value came from. So it tells neither the attribute's
//! `where` condition, nor whether a key is a primary or a foreign one.
//!
//! In `people |> filter(…) |> values(.age) |> first`, the lineage of the result has the stored
//! `people` as its source, and the path `[Row, Field(2)]`.

use fql_syntax::ast::StatementKind;

use crate::aggregate::Returns;
use crate::check::{Checker, check_item};
use crate::ir::{AggregateKind, Expr, Local, Op, Step, View, Yields};
use crate::source::{Item, lookup};
use crate::types::GlobalId;

/// How many operations one value is followed through.
const MAX_OPERATIONS: usize = 1000;

/// One step of a path into a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Projection {
    /// To any row of a collection.
    Row,
    Field(usize),
}

pub(super) struct Lineage {
    /// What could not be followed further: a stored relation, a name or a computation.
    pub source: Expr,
    /// From the source to the value.
    pub path: Vec<Projection>,
    /// For each join on the way, the position of the member that the value came from.
    pub join_members: Vec<usize>,
}

/// What to do at an `if` of which both branches have a value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum AtBranches {
    Stop,
    /// Follow `then`, which for a `??` is its left side.
    FollowFirst,
}

/// Walks from an expression to its inputs, and keeps the path from there to the traced value.
struct Tracer<'a, 'db> {
    checker: &'a Checker<'db>,
    /// The path as a stack: its first projection is the last item.
    path: Vec<Projection>,
    /// The locals that the operations on the way bind, innermost last.
    binders: Vec<(Local, Bound)>,
    join_members: Vec<usize>,
    at_branches: AtBranches,
}

/// What a local stands for.
enum Bound {
    Value(Expr),
    EachRowOf(Expr),
}

impl<'db> Checker<'db> {
    /// Where the part of `value` at `path` comes from.
    pub(super) fn lineage(&self, value: &Expr, path: &[Projection]) -> Lineage {
        self.trace(value, path, AtBranches::Stop)
    }

    /// Where it comes from for some entries at least.
    pub(super) fn possible_lineage(&self, value: &Expr, path: &[Projection]) -> Lineage {
        self.trace(value, path, AtBranches::FollowFirst)
    }

    fn trace(&self, value: &Expr, path: &[Projection], at_branches: AtBranches) -> Lineage {
        let mut tracer = Tracer {
            checker: self,
            path: path.iter().rev().copied().collect(),
            binders: Vec::new(),
            join_members: Vec::new(),
            at_branches,
        };

        let mut source = value.clone();
        for _ in 0..MAX_OPERATIONS {
            let Some(input) = tracer.step_back(&source) else { break };
            source = input;
        }

        tracer.path.reverse();
        Lineage { source, path: tracer.path, join_members: tracer.join_members }
    }

    /// The earlier statement of this file that binds a global.
    pub(super) fn binder_of(&self, id: GlobalId) -> Option<Item<'db>> {
        lookup::item_with_hash(self.db, self.file, id.0).filter(|item| Some(*item) != self.root)
    }

    /// What a `let` statement computes. It reads no local of the checked statement.
    pub(super) fn let_value(&self, id: GlobalId) -> Option<Expr> {
        let item = self.binder_of(id)?;
        if !matches!(item.statement(self.db).kind, StatementKind::Let { .. }) {
            return None;
        }
        check_item(self.db, item).steps.iter().find_map(|step| match step {
            Step::Bind(bound, value) if *bound == id => Some(value.clone()),
            _ => None,
        })
    }
}

/// The only branch of an `if` that has a value, where the other is absent or fails.
pub(super) fn only_branch(conditional: &Expr) -> Option<&Expr> {
    let View::If { then, otherwise, .. } = conditional.view() else {
        return None;
    };
    let has_no_value = |branch: &Expr| {
        matches!(branch.op, Op::Fail(_)) || branch.as_const().is_some_and(|it| it.is_absent())
    };
    match (has_no_value(then), has_no_value(otherwise)) {
        (false, true) => Some(then),
        (true, false) => Some(otherwise),
        _ => None,
    }
}

impl Tracer<'_, '_> {
    /// The expression that `expr` takes the traced value from, unchanged, with the path adjusted to
    /// start there. If there is none, the path stays as it is.
    ///
    /// The path is a stack, so the pattern `[.., Field(1), Row]` means "field 1 of any row".
    fn step_back(&mut self, expr: &Expr) -> Option<Expr> {
        use Projection::{Field, Row};

        match (expr.view(), &self.path[..]) {
            (View::Local(local), _) => self.source_of_local(local),
            (View::Global(id), _) => self.checker.let_value(id),
            (View::If { then, .. }, _) => {
                let first = (self.at_branches == AtBranches::FollowFirst).then_some(then);
                only_branch(expr).or(first).cloned()
            }
            (View::Let { local, value, body }, _) => {
                self.binders.push((local, Bound::Value(value.clone())));
                Some(body.clone())
            }

            // These pass their input's rows on as they are.
            (View::Narrow { value }, _) => Some(value.clone()),
            (View::Filter { input, .. } | View::Unique { input, .. }, _) => Some(input.clone()),
            (View::Take { input, .. } | View::Skip { input, .. }, _) => Some(input.clone()),
            (View::Sort(sort), _) => Some(sort.input.clone()),
            (View::Lookup(lookup), _) if lookup.yields == Yields::Rows => {
                Some(lookup.input.clone())
            }

            // These take a value apart, so the path grows.
            (View::Lookup(lookup), _) => self.enter(lookup.input, 0, &[Row]),
            (View::Item { list, .. }, _) => self.enter(list, 0, &[Row]),
            (View::Attr { tuple, position }, _) => self.enter(tuple, 0, &[Field(position)]),

            // These put a value together, and the path says which part to follow.
            (View::Tuple { fields }, &[.., Field(position)]) => {
                self.enter(fields.get(position)?, 1, &[])
            }
            (View::List { items: [item] }, [.., Row]) => self.enter(item, 1, &[]),
            (View::Numbered { input }, [.., Field(1), Row]) => self.enter(input, 2, &[Row]),
            (View::Window(window), [.., Field(0), Row]) => self.enter(window.input, 2, &[Row]),
            (View::Reduce(join), &[.., Field(_), Field(member)]) => {
                self.enter(join.members.get(member)?, 2, &[])
            }
            (View::Join(join), &[.., Field(member), Row]) => {
                self.join_members.push(member);
                self.enter(join.members.get(member)?, 2, &[Row])
            }

            // These compute something for each row of their input.
            (View::Map { input, row, value }, [.., Row]) => {
                self.bind_rows(row, input);
                self.enter(value, 1, &[])
            }
            (View::FlatMap { input, row, list }, _) => {
                self.bind_rows(row, input);
                Some(list.clone())
            }
            (View::Aggregate(summary), &[.., Field(position)]) => {
                let consumed = self.through_aggregate(summary.aggregates.get(position)?.kind, 1)?;
                self.bind_rows(summary.row, summary.input);
                self.enter(summary.values.get(position)?, consumed, &[])
            }
            (View::Group(group), &[.., Field(position), Row]) => {
                let (value, consumed) = match group.aggregate_at(position) {
                    Some((aggregate, value)) => (value, self.through_aggregate(aggregate.kind, 2)?),
                    None => (group.keys.get(position)?, 2),
                };
                self.bind_rows(group.row, group.input);
                self.enter(value, consumed, &[])
            }
            _ => None,
        }
    }

    /// Goes on in `input`, with `added` in place of the path's first `consumed` projections.
    fn enter(&mut self, input: &Expr, consumed: usize, added: &[Projection]) -> Option<Expr> {
        self.path.truncate(self.path.len() - consumed);
        self.path.extend(added);
        Some(input.clone())
    }

    /// Given that the path's first `to_result` projections lead to an aggregate's result, how many
    /// lead to one of the aggregated values. `None` if the aggregate computes a new value.
    fn through_aggregate(&self, kind: AggregateKind, to_result: usize) -> Option<usize> {
        let next = self.path.iter().rev().nth(to_result);
        match (kind.returns(), next) {
            (Returns::Element, _) => Some(to_result),
            (Returns::List, Some(Projection::Row)) => Some(to_result + 1),
            _ => None,
        }
    }

    fn bind_rows(&mut self, row: Local, input: &Expr) {
        self.binders.push((row, Bound::EachRowOf(input.clone())));
    }

    /// The expression that a local gets its value or its rows from.
    fn source_of_local(&mut self, local: Local) -> Option<Expr> {
        let bound = if let Some(position) = self.binders.iter().rposition(|(it, _)| *it == local) {
            // That expression stands outside its own binder, and outside all later ones.
            let (_, bound) = self.binders.drain(position..).next()?;
            bound
        } else if let Some(value) = self.checker.definitions.get(&local) {
            Bound::Value(value.clone())
        } else {
            Bound::EachRowOf(self.checker.iterated.get(&local)?.clone())
        };

        match bound {
            Bound::Value(value) => Some(value),
            Bound::EachRowOf(list) => self.enter(&list, 0, &[Projection::Row]),
        }
    }
}

//! Aggregate fusion: the aggregates of each group's members are computed while grouping.
//!
//! In FQL a group holds its members, and a later step aggregates them. This rule makes that SQL's
//! `GROUP BY`. Column pruning then drops the members, so they are never collected.
//!
//! ```text
//! before  Group(sales, by .day, members: collect(it)) |> map(sum(.members, .amount))
//! after   Group(sales, by .day, members: collect(it), sum_2: sum(.amount)) |> map(.sum_2)
//! ```

use crate::ir::{AggregateKind, Expr, GroupView, Local, Op, Risk, View};
use crate::plan::Planner;
use crate::plan::aggregation::{AggregateCall, result_from_calls, unzip_calls};
use crate::plan::properties::reads_only_fields;
use crate::types::{Field, Type};

/// A grouping that gains aggregates from its *consumer*, a later step over its groups.
struct Fusion<'a> {
    grouping: &'a Expr,
    view: GroupView<'a>,
    /// The consumer's local for the groups.
    row: Local,
    added: Vec<AggregateCall>,
}

impl Fusion<'_> {
    /// How many fields a group had before.
    fn old_width(&self) -> usize {
        self.view.keys.len() + self.view.values.len()
    }

    /// The type of a group with the aggregates added so far.
    fn row_type(&self) -> Type {
        let mut fields = self.grouping.ty.row().fields().to_vec();
        for call in &self.added {
            let name = format!("{}_{}", call.aggregate.kind.name(), fields.len());
            fields.push(Field::new(name, call.ty.clone()));
        }
        Type::tuple(fields)
    }

    /// The grouping with the added aggregates.
    fn fused_grouping(&self) -> Expr {
        let (aggregates, values) = unzip_calls(&self.added);
        GroupView {
            aggregates: &[self.view.aggregates, &aggregates].concat(),
            values: &[self.view.values, &values].concat(),
            ..self.view
        }
        .build(Type::list(self.row_type()))
    }

    /// A group as it was before, made from the wider one in `row`.
    fn old_group(&self, row: Local) -> Expr {
        let wide = Expr::local(row, self.row_type());
        let fields = (0..self.old_width()).map(|field| wide.attr(field));
        Expr::tuple_as(fields.collect(), self.grouping.ty.row())
    }

    /// A step over the wider groups of `input`, with `rest` as its other arguments. Where those
    /// take a whole group, they must not see the new fields.
    fn over_wider_groups(&self, step: &Expr, input: Expr, rest: &[Expr]) -> Expr {
        let rest = rest.iter().map(|arg| match step.row_local() {
            Some(row) => replace_whole_row(arg, row, &self.old_group(row)),
            None => arg.clone(),
        });
        let ty = if passes_rows_on(step) {
            input.ty.clone()
        } else {
            step.ty.clone()
        };
        Expr::step(step.op.clone(), input, rest, ty)
    }
}

impl Planner<'_> {
    /// Moves the aggregates that a step takes of each group's members into the grouping. The step
    /// is one whose local is bound for all its arguments but the input.
    pub(super) fn fuse_aggregates(&self, consumer: &Expr) -> Option<Expr> {
        let row = consumer.row_local()?;

        let mut between = Vec::new();
        let mut grouping = consumer.input()?;
        while passes_rows_on(grouping) {
            between.push(grouping);
            grouping = grouping.input()?;
        }

        let view = grouping.as_group()?;
        if !view
            .aggregates
            .iter()
            .any(|aggregate| aggregate.kind == AggregateKind::Collect)
        {
            return None;
        }

        // A step in between may drop groups, whose aggregates the program then never computes.
        let is_conditional = !between.is_empty();
        let mut fusion = Fusion { grouping, view, row, added: Vec::new() };
        let rest: Vec<Expr> = consumer
            .after_input()
            .iter()
            .map(|arg| self.fuse_within(arg, &mut fusion, is_conditional))
            .collect();
        if fusion.added.is_empty() {
            return None;
        }

        let mut input = fusion.fused_grouping();
        for step in between.into_iter().rev() {
            input = fusion.over_wider_groups(step, input, step.after_input());
        }

        let result = fusion.over_wider_groups(consumer, input, &rest);
        if passes_rows_on(consumer) {
            return Some(result.map(row, fusion.old_group(row)));
        }
        Some(result)
    }

    /// `expr` with its aggregates of the members read from the group's row. `is_conditional` says
    /// whether there may be groups for which the program doesn't evaluate it.
    fn fuse_within(&self, expr: &Expr, fusion: &mut Fusion, is_conditional: bool) -> Expr {
        if !expr.reads(fusion.row) {
            return expr.clone();
        }
        if let Some(result) = self.fuse_one(expr, fusion, is_conditional) {
            return result;
        }

        expr.map_args(|position, arg| {
            if expr.binders(position).contains(&fusion.row) {
                return arg.clone();
            }
            self.fuse_within(arg, fusion, is_conditional || expr.may_skip(position))
        })
    }

    /// If `expr` aggregates the group's members, adds that to the grouping and reads it from there.
    fn fuse_one(&self, expr: &Expr, fusion: &mut Fusion, is_conditional: bool) -> Option<Expr> {
        let group = fusion.view;
        let folded = match expr.view() {
            View::Exists { input } => self.folded_count(input, group.aggregates.first()?.site),
            _ => self.folded_aggregate(expr)?,
        };

        let (collecting, member) = group.aggregate_at(folded.input.field_of(fusion.row)?)?;
        if collecting.kind != AggregateKind::Collect {
            return None;
        }

        // Inside the grouping, a value can read the member, the group's keys and what is outside.
        let is_available = |&local: &Local| {
            local == folded.row || local == fusion.row || fusion.grouping.reads(local)
        };
        let is_movable = |call: &AggregateCall| {
            call.value.free.as_slice().iter().all(is_available)
                && reads_only_fields(&call.value, fusion.row, &|field| field < group.keys.len())
        };
        if !folded.calls.iter().all(is_movable) {
            return None;
        }
        if is_conditional && !self.speculation.try_move(expr, Risk::Overflow) {
            return None;
        }

        let keys = key_tuple(fusion.grouping, group.keys.to_vec());
        let mut results = Vec::new();
        for call in folded.calls {
            let own = self.ir.fresh();
            let value = self.ir.rename(&call.value, fusion.row, own);
            let value = self.simplify_let(own, &keys, &value);
            let value = self.simplify_let(folded.row, member, &value);
            results.push(self.add_call(fusion, AggregateCall { value, ..call }));
        }

        Some(result_from_calls(expr, results))
    }

    /// Adds an aggregate unless an equal one was added before. Gives the expression that reads it.
    fn add_call(&self, fusion: &mut Fusion, call: AggregateCall) -> Expr {
        let earlier = fusion.added.iter().position(|added| {
            added.aggregate.kind == call.aggregate.kind
                && self.ir.equivalent(&added.value, &call.value)
        });

        let position = earlier.unwrap_or(fusion.added.len());
        if earlier.is_none() {
            fusion.added.push(call);
        }
        Expr::local(fusion.row, fusion.row_type()).attr(fusion.old_width() + position)
    }
}

/// What stands in for a group of `grouping` where only its keys are read.
pub(super) fn key_tuple(grouping: &Expr, keys: Vec<Expr>) -> Expr {
    let fields = grouping.ty.row().fields().iter().take(keys.len()).cloned().collect();
    Expr::tuple_as(keys, Type::tuple(fields))
}

/// Whether a step gives some of its input's rows, unchanged.
fn passes_rows_on(step: &Expr) -> bool {
    matches!(step.op, Op::Filter(_) | Op::Sort { .. } | Op::Take | Op::Skip)
}

/// `expr` with `whole` wherever it reads `row` other than by a field.
fn replace_whole_row(expr: &Expr, row: Local, whole: &Expr) -> Expr {
    if !expr.reads(row) || expr.field_of(row).is_some() {
        return expr.clone();
    }
    if expr.as_local().is_some() {
        return whole.clone();
    }

    expr.map_args(|position, arg| {
        if expr.binders(position).contains(&row) {
            arg.clone()
        } else {
            replace_whole_row(arg, row, whole)
        }
    })
}

//! The steps of a plan, as nodes.

use std::mem;

use foldhash::HashMap;

use super::{Measured, Node, shortened};
use crate::ir::{
    Access, Aggregate, Expr, GroupView, Local, LookupView, Op, SortView, Table, View,
    WindowFunction, WindowView, Yields,
};
use crate::plan::Planner;
use crate::plan::properties::pipeline_source;
use crate::types::{Base, GlobalId};

/// How many characters of a step's detail are shown.
const DETAIL_WIDTH: usize = 400;
/// Larger steps get no estimate. Each estimate goes through all below it, which is quadratic.
const LARGEST_ESTIMATED: u32 = 5000;

/// Describes one plan. Locals and subplans are numbered in the order in which they are described.
pub(super) struct Describer<'a> {
    planner: &'a Planner<'a>,
    measured: Measured<'a>,
    pub global_name: &'a dyn Fn(GlobalId) -> String,
    pub local_names: HashMap<Local, String>,
    /// The row that a leading dot reads.
    pub it: Option<Local>,
    /// The plans that the text being written refers to.
    pub subplans: Vec<Node>,
    /// How many subplans there have been in all.
    pub subplan_count: usize,
}

impl<'a> Describer<'a> {
    pub fn new(
        planner: &'a Planner<'a>,
        measured: Measured<'a>,
        global_name: &'a dyn Fn(GlobalId) -> String,
    ) -> Describer<'a> {
        Describer {
            planner,
            measured,
            global_name,
            local_names: HashMap::default(),
            it: None,
            subplans: Vec::new(),
            subplan_count: 0,
        }
    }

    pub fn node(&mut self, expr: &Expr) -> Node {
        if let View::Shared { value } = expr.view() {
            let node = self.node(value);
            let detail = format!("{} (once)", node.detail).trim_start().to_owned();
            return Node { detail, ..node };
        }

        let outer_subplans = mem::take(&mut self.subplans);
        let outer_it = self.it.take();
        let mut node = crate::grow(|| self.step(expr));
        node.children.extend(mem::replace(&mut self.subplans, outer_subplans));
        self.it = outer_it;

        node.rows = self.estimate(expr);
        node.actual = (self.measured)(expr);
        node
    }

    /// A step's cardinality, if it rests on any statistics.
    fn estimate(&self, expr: &Expr) -> Option<u64> {
        if !is_step(expr) || !expr.ty.is_collection() || expr.size >= LARGEST_ESTIMATED {
            return None;
        }

        let has_statistics = expr.contains(&mut |inner| match inner.as_stored() {
            Some(table) => self.planner.statistics(&table.path).is_some(),
            None => inner.is_scan(),
        });
        has_statistics.then(|| self.planner.cardinality(expr).ceil() as u64)
    }

    fn step(&mut self, expr: &Expr) -> Node {
        let mut children = self.input_nodes(expr);
        self.planner.record_row_source(expr);
        self.it = expr.row_local();

        let (name, detail) = match expr.view() {
            _ if expr.is_scan() => ("Scan", self.scanned(expr)),
            View::Filter { condition, .. } => ("Filter", self.text(condition)),
            View::Map { value, .. } => ("Project", self.text(value)),
            View::FlatMap { row, list, .. } => {
                children.push(self.node(list));
                (join_method(list), format!("for each {}", self.local(row)))
            }
            View::Lookup(lookup) => self.lookup(lookup),
            View::Sort(sort) => ("Sort", self.sort_keys(sort)),
            View::Take { input, count } => match input.as_sort() {
                Some(sort) => ("Top", format!("{} by {}", self.text(count), self.sort_keys(sort))),
                None => ("Take", self.text(count)),
            },
            View::Skip { count, .. } => ("Skip", self.text(count)),
            View::Unique { key, .. } => ("Require unique", self.text(key)),
            View::Group(group) => ("Group", self.group(group)),
            View::Aggregate(view) => ("Aggregate", self.aggregates(view.aggregates, view.values)),
            View::Exists { .. } => ("Any row", String::new()),
            View::Numbered { .. } => ("Number", String::new()),
            View::Concat { .. } => ("Concat", String::new()),
            View::Differing { .. } => ("Changed rows", "of the first against the second".into()),
            View::Range { from, to, inclusive, .. } => {
                let dots = if inclusive { "..=" } else { ".." };
                ("Range", format!("{}{dots}{}", self.text(from), self.text(to)))
            }
            View::Window(window) => ("Window", self.window(window)),
            View::Closure { start, local, step, .. } => {
                let start = self.text(start);
                children.push(self.node(step));
                ("Closure", format!("from {start}, for each {}", self.local(local)))
            }
            View::Recursive { name, parameters, arguments, body } => {
                let parameters: Vec<String> = parameters.iter().map(|&it| self.local(it)).collect();
                children.push(self.node(body));
                let detail = format!(
                    "{}({}) from ({}), which falls back to value by value",
                    self.local(name),
                    parameters.join(", "),
                    self.texts(arguments)
                );
                ("Recursion", detail)
            }
            View::Let { local, value, body } => {
                let name = self.local(local);
                self.planner.record_source(local, value);
                children.push(self.node(body));
                ("With", name)
            }
            View::MultiAggregate { input, local, summaries } => {
                let name = self.local(local);
                self.planner.record_source(local, input);
                children.extend(summaries.iter().map(|summary| self.node(summary)));
                ("One pass over", name)
            }
            _ => ("Value", self.text(expr)),
        };

        let detail = shortened(&detail, DETAIL_WIDTH);
        Node { name: name.into(), detail, children, ..Node::default() }
    }

    /// The nodes of what a step takes its rows from.
    fn input_nodes(&mut self, expr: &Expr) -> Vec<Node> {
        let inputs = match expr.view() {
            View::Concat { inputs } => inputs.iter().collect(),
            View::Differing { table, other } => vec![table, other],
            View::Let { value, .. } => vec![value],
            // The table isn't scanned, and is named on the lookup's own line.
            View::Lookup(lookup) if *lookup.access != Access::Hash => Vec::new(),
            // The first rows of a sort are one step.
            View::Take { input, .. } => vec![input.as_sort().map_or(input, |sort| sort.input)],
            _ if is_step(expr) => Vec::from_iter(expr.input()),
            _ => Vec::new(),
        };
        inputs.into_iter().map(|input| self.node(input)).collect()
    }

    pub fn table_name(&self, table: &Table) -> String {
        match (table.state.base, table.state.epoch) {
            (Base::Var(id), _) => format!("{}.{}", (self.global_name)(id), table.path),
            (Base::Db, None) => table.path.to_string(),
            _ => format!("{} (an earlier state)", table.path),
        }
    }

    /// A table's name and the columns that are read of it, or nothing if it is no table.
    fn scanned(&self, scan: &Expr) -> String {
        let (name, columns) = match scan.view() {
            View::Stored(table) => (self.table_name(table), &table.columns),
            View::Scan(scan) => (format!("${}", scan.source), &scan.columns),
            _ => return String::new(),
        };
        let Some(columns) = columns else {
            return name;
        };

        let row = scan.ty.row();
        let names: Vec<&str> = columns.iter().map(|&at| row.fields()[at].name.as_str()).collect();
        format!("{name} [{}]", names.join(", "))
    }

    fn lookup(&mut self, lookup: LookupView) -> (&'static str, String) {
        let equalities: Vec<String> = lookup
            .keys
            .iter()
            .zip(lookup.wanted)
            .map(|(key, wanted)| format!("{} == {}", self.text(key), self.text(wanted)))
            .collect();
        let condition = equalities.join(" and ");

        let table = self.scanned(lookup.input);
        match lookup.access {
            Access::Hash => ("Hash lookup", condition),
            Access::Key => ("Key lookup", format!("in {table}: {condition}")),
            Access::Index(index) => {
                ("Index lookup", format!("in {index}, for {table}: {condition}"))
            }
        }
    }

    fn sort_keys(&mut self, sort: SortView) -> String {
        self.it = Some(sort.row);

        let mut texts = Vec::new();
        for (key, &descending) in sort.keys.iter().zip(sort.descending) {
            let key = self.text(key);
            texts.push(if descending { format!("desc({key})") } else { key });
        }
        texts.join(", ")
    }

    fn group(&mut self, group: GroupView) -> String {
        let mut text = format!("by {}", self.texts(group.keys));

        let aggregates = self.aggregates(group.aggregates, group.values);
        if !aggregates.is_empty() {
            text += ": ";
            text += &aggregates;
        }
        if !group.ordered {
            text += " (unordered)";
        }
        text
    }

    fn aggregates(&mut self, aggregates: &[Aggregate], values: &[Expr]) -> String {
        let mut texts = Vec::new();
        for (aggregate, value) in aggregates.iter().zip(values) {
            // Column pruning has left this one only to keep the others' places.
            if value.op == Op::Unread && !aggregate.kind.observes_order() {
                continue;
            }

            // A count of rows counts `true` for each.
            let value = if value.is_bool(true) {
                String::new()
            } else {
                self.text(value)
            };
            texts.push(format!("{}({value})", aggregate.kind.name()));
        }
        texts.join(", ")
    }

    fn window(&mut self, window: WindowView) -> String {
        let mut texts = Vec::new();
        for (position, function) in window.functions.iter().enumerate() {
            let value = self.text(&window.values[position]);
            texts.push(match function {
                WindowFunction::Rank => format!("rank by {value}"),
                WindowFunction::DenseRank => format!("dense_rank by {value}"),
                WindowFunction::Running(aggregate) => {
                    format!("running({}({value}))", aggregate.kind.name())
                }
                WindowFunction::Moving(aggregate) => {
                    let distance = self.text(&window.distances[position]);
                    format!("moving({}({value}), {distance})", aggregate.kind.name())
                }
            });
        }
        texts.join(", ")
    }
}

/// Whether an expression gets a line of its own, rather than standing in another's text.
pub(super) fn is_step(expr: &Expr) -> bool {
    match expr.view() {
        View::Shared { value } => is_step(value),
        // A followed reference reads best as a call.
        View::Lookup(lookup) => lookup.yields != Yields::Row || *lookup.access != Access::Key,
        View::ForeignKeyMap { .. } | View::Let { .. } => false,
        View::Take { .. }
        | View::Skip { .. }
        | View::Exists { .. }
        | View::Numbered { .. }
        | View::Concat { .. }
        | View::Differing { .. }
        | View::Range { .. } => true,
        _ => expr.is_scan() || !expr.bound_locals().is_empty(),
    }
}

/// What to call a step that runs `inner` for each row.
fn join_method(inner: &Expr) -> &'static str {
    let source = pipeline_source(inner);
    match source.as_lookup().map(|lookup| lookup.access) {
        Some(Access::Hash) => "Hash join",
        Some(Access::Key) => "Key join",
        Some(Access::Index(_)) => "Index join",
        None if source.free.is_empty() => "Nested loop join",
        None => "Flatten",
    }
}

//! The steps of a plan, as nodes.

use foldhash::HashMap;

use super::{Measured, Node};
use crate::ir::{Access, Aggregate, Expr, Local, Lookup, Op, Table, WindowFunction, Yields};
use crate::plan::{Planner, row_of};
use crate::types::{Base, GlobalId};

pub(super) struct Describer<'a> {
    planner: &'a Planner<'a>,
    measured: Measured<'a>,
    pub global_name: &'a dyn Fn(GlobalId) -> String,
    pub names: HashMap<Local, String>,
    /// The row that a leading dot reads.
    pub it: Option<Local>,
    /// The plans that the text being written refers to.
    pub subplans: Vec<Node>,
    pub numbered: usize,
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
            names: HashMap::default(),
            it: None,
            subplans: Vec::new(),
            numbered: 0,
        }
    }

    pub fn node(&mut self, expr: &Expr) -> Node {
        if let (Op::Shared, [value]) = expr.parts() {
            let node = self.node(value);
            return Node {
                detail: format!("{} (once)", node.detail).trim_start().to_owned(),
                ..node
            };
        }

        let outer_subplans = std::mem::take(&mut self.subplans);
        let outer_it = self.it.take();
        let mut node = crate::grow(|| self.step(expr));
        node.children
            .extend(std::mem::replace(&mut self.subplans, outer_subplans));
        self.it = outer_it;
        let has_statistics = |expr: &Expr| match &expr.op {
            Op::Stored(table) => self.planner.statistics(&table.path).is_some(),
            op => matches!(op, Op::Scan(_)),
        };
        node.rows = (is_step(expr)
            && expr.ty.is_collection()
            && expr.size < 5000
            && expr.contains(&mut |expr| has_statistics(expr)))
        .then(|| self.planner.rows(expr).ceil() as u64);
        node.actual = (self.measured)(expr);
        node
    }

    fn step(&mut self, expr: &Expr) -> Node {
        let args = expr.args.get(1..).unwrap_or_default();
        let mut children: Vec<Node> = match expr.parts() {
            (Op::Concat | Op::Differing, lists) => {
                lists.iter().map(|list| self.node(list)).collect()
            }
            (Op::Lookup(lookup), _) if lookup.access != Access::Hash => Vec::new(),
            (Op::Take, [sort, _]) if matches!(sort.op, Op::Sort { .. }) => {
                vec![self.node(&sort.args[0])]
            }
            (Op::Range { .. } | Op::Closure(..) | Op::Recursive(_), _) => Vec::new(),
            (op, [input, ..]) if is_step(expr) || matches!(op, Op::Let(_)) => {
                vec![self.node(input)]
            }
            _ => Vec::new(),
        };

        if let Some(row) = row_of(expr) {
            self.planner.note_source(row, &expr.args[0]);
            self.it = Some(row);
        }

        let (name, detail) = match &expr.op {
            Op::Stored(table) => ("Scan", self.table(table, expr)),
            Op::Scan(scan) => {
                ("Scan", with_columns(format!("${}", scan.source), &scan.columns, expr))
            }
            Op::Filter(_) => ("Filter", self.text(&args[0])),
            Op::Map(_) => ("Project", self.text(&args[0])),
            Op::FlatMap(row) => {
                children.push(self.node(&args[0]));
                (join_kind(&args[0]), format!("for each {}", self.local(*row)))
            }
            Op::Lookup(lookup) => self.lookup(lookup, expr),
            Op::Sort { .. } => ("Sort", self.sort_keys(expr)),
            Op::Take if matches!(expr.args[0].op, Op::Sort { .. }) => {
                ("Top", format!("{} by {}", self.text(&args[0]), self.sort_keys(&expr.args[0])))
            }
            Op::Take => ("Take", self.text(&args[0])),
            Op::Skip => ("Skip", self.text(&args[0])),
            Op::Unique(..) => ("Require unique", self.text(&args[0])),
            Op::Group { aggregates, ordered, .. } => {
                let (keys, values) = args.split_at(args.len() - aggregates.len());
                let keys = self.texts(keys);
                let aggregates = self.aggregates(aggregates, values);
                (
                    "Group",
                    format!(
                        "by {keys}{}{aggregates}{}",
                        if aggregates.is_empty() { "" } else { ": " },
                        if *ordered { "" } else { " (unordered)" }
                    ),
                )
            }
            Op::Aggregate { aggregates, .. } => ("Aggregate", self.aggregates(aggregates, args)),
            Op::Exists => ("Any row", String::new()),
            Op::Numbered => ("Number", String::new()),
            Op::Concat => ("Concat", String::new()),
            Op::Differing => ("Changed rows", "of the first against the second".into()),
            Op::Range { inclusive, .. } => (
                "Range",
                format!(
                    "{}..{}{}",
                    self.text(&expr.args[0]),
                    if *inclusive { "=" } else { "" },
                    self.text(&args[0])
                ),
            ),
            Op::Window { functions, .. } => ("Window", self.window(functions, args)),
            Op::Closure(value, _) => {
                let start = self.text(&expr.args[0]);
                children.push(self.node(&args[0]));
                ("Closure", format!("from {start}, for each {}", self.local(*value)))
            }
            Op::Recursive(locals) => {
                let (arguments, body) = expr.args.split_at(expr.args.len() - 1);
                let parameters: Vec<String> =
                    locals[1..].iter().map(|local| self.local(*local)).collect();
                children.push(self.node(&body[0]));
                (
                    "Recursion",
                    format!(
                        "{}({}) from ({}), which falls back to value by value",
                        self.local(locals[0]),
                        parameters.join(", "),
                        self.texts(arguments)
                    ),
                )
            }
            Op::Let(local) | Op::MultiAggregate(local) => {
                let name = self.local(*local);
                self.planner.note_source(*local, &expr.args[0]);
                children.extend(args.iter().map(|arg| self.node(arg)));
                (
                    if matches!(expr.op, Op::Let(_)) {
                        "With"
                    } else {
                        "One pass over"
                    },
                    name,
                )
            }
            _ => ("Value", self.text(expr)),
        };

        Node {
            name: name.into(),
            detail: super::shortened(&detail, 400),
            children,
            ..Node::default()
        }
    }

    pub fn table_name(&self, table: &Table) -> String {
        match (table.state.base, table.state.epoch) {
            (Base::Var(id), _) => format!("{}.{}", (self.global_name)(id), table.path),
            (Base::Db, None) => table.path.to_string(),
            _ => format!("{} (an earlier state)", table.path),
        }
    }

    fn table(&self, table: &Table, expr: &Expr) -> String {
        with_columns(self.table_name(table), &table.columns, expr)
    }

    fn lookup(&mut self, lookup: &Lookup, expr: &Expr) -> (&'static str, String) {
        let (keys, wanted) = expr.lookup_sides();
        let sides: Vec<String> = keys
            .iter()
            .zip(wanted)
            .map(|(key, wanted)| format!("{} == {}", self.text(key), self.text(wanted)))
            .collect();
        let table = if let Op::Stored(table) = &expr.args[0].op {
            self.table(table, &expr.args[0])
        } else {
            String::new()
        };
        let sides = sides.join(" and ");
        match &lookup.access {
            Access::Hash => ("Hash lookup", sides),
            Access::Key => ("Key lookup", format!("in {table}: {sides}")),
            Access::Index(index) => ("Index lookup", format!("in {index}, for {table}: {sides}")),
        }
    }

    fn sort_keys(&mut self, sort: &Expr) -> String {
        let Op::Sort { row, descending } = &sort.op else {
            return String::new();
        };
        self.it = Some(*row);
        let key = |(key, descending): (&Expr, &bool)| {
            if *descending {
                format!("desc({})", self.text(key))
            } else {
                self.text(key)
            }
        };
        sort.args[1..]
            .iter()
            .zip(&**descending)
            .map(key)
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn aggregates(&mut self, aggregates: &[Aggregate], values: &[Expr]) -> String {
        let used = aggregates
            .iter()
            .zip(values)
            .filter(|(aggregate, value)| value.op != Op::Unread || aggregate.kind.observes_order());
        let texts = used.map(|(aggregate, value)| {
            format!(
                "{}({})",
                aggregate.kind.name(),
                if value.is_bool(true) {
                    String::new()
                } else {
                    self.text(value)
                }
            )
        });
        texts.collect::<Vec<_>>().join(", ")
    }

    fn window(&mut self, functions: &[WindowFunction], args: &[Expr]) -> String {
        let (distances, values) = args.split_at(functions.len());
        let texts =
            functions
                .iter()
                .zip(distances)
                .zip(values)
                .map(|((function, distance), value)| match function {
                    WindowFunction::Rank => format!("rank by {}", self.text(value)),
                    WindowFunction::DenseRank => format!("dense_rank by {}", self.text(value)),
                    WindowFunction::Running(aggregate) => {
                        format!("running({}({}))", aggregate.kind.name(), self.text(value))
                    }
                    WindowFunction::Moving(aggregate) => format!(
                        "moving({}({}), {})",
                        aggregate.kind.name(),
                        self.text(value),
                        self.text(distance)
                    ),
                });

        texts.collect::<Vec<_>>().join(", ")
    }
}

/// A table's name, and the columns that are read of it unless those are all.
fn with_columns(name: String, columns: &Option<Vec<usize>>, table: &Expr) -> String {
    let Some(columns) = columns else { return name };
    let row = table.ty.row();
    let names: Vec<&str> = columns.iter().map(|&column| &*row.fields()[column].name).collect();
    format!("{name} [{}]", names.join(", "))
}

/// Whether an expression gets a line of its own, rather than standing in another's text.
pub(super) fn is_step(expr: &Expr) -> bool {
    match &expr.op {
        Op::Shared => is_step(&expr.args[0]),
        Op::Lookup(lookup) => lookup.yields != Yields::Row || lookup.access != Access::Key,
        Op::ForeignKeyMap(_) | Op::Let(_) => false,
        Op::Stored(_)
        | Op::Scan(_)
        | Op::Take
        | Op::Skip
        | Op::Exists
        | Op::Numbered
        | Op::Concat
        | Op::Differing
        | Op::Range { .. } => true,
        op => {
            (0..expr.args.len()).any(|position| !op.binders(position, expr.args.len()).is_empty())
        }
    }
}

/// What to call a step that runs `inner` for each row.
fn join_kind(mut inner: &Expr) -> &'static str {
    while let (Op::Map(_) | Op::Filter(_), [input, _]) = inner.parts() {
        inner = input;
    }
    match &inner.op {
        Op::Lookup(Lookup { access: Access::Hash, .. }) => "Hash join",
        Op::Lookup(Lookup { access: Access::Key, .. }) => "Key join",
        Op::Lookup(_) => "Index join",
        _ if inner.free.is_empty() => "Nested loop join",
        _ => "Flatten",
    }
}

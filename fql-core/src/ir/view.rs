//! Each operation with its arguments by name.
//!
//! A node keeps its arguments in one list, so that a pass can go through them without knowing the
//! operation. A view says what each one is. It borrows from the node, and allocates nothing.
//!
//! The operations with lists of arguments have a struct of their own, which also builds them:
//!
//! ```text
//! let group = expr.as_group()?;
//! let unordered = GroupView { ordered: false, ..group }.build(expr.ty.clone());
//! ```

use std::slice::from_ref;

use super::binders::lookup_key_count;
use super::{
    Access, Aggregate, Comparison, Expr, Failure, Local, Lookup, Op, Scan, Table, WindowFunction,
    Yields,
};
use crate::scalar::Func;
use crate::site::Site;
use crate::types::{GlobalId, Name, Type};
use crate::value::Value;

/// An operation and its arguments. [`Op`] says what each one means.
#[derive(Clone, Copy, Debug)]
pub enum View<'a> {
    Const(&'a Value),
    Unread,
    Local(Local),
    Global(GlobalId),
    Var { id: GlobalId, epoch: Option<u32> },
    Now,
    Stored(&'a Table),
    Scan(&'a Scan),
    Let { local: Local, value: &'a Expr, body: &'a Expr },
    Tuple { fields: &'a [Expr] },
    Attr { tuple: &'a Expr, position: usize },
    List { items: &'a [Expr] },
    Item { list: &'a Expr, position: &'a Expr },
    If { condition: &'a Expr, then: &'a Expr, otherwise: &'a Expr },
    And { conditions: &'a [Expr] },
    Or { conditions: &'a [Expr] },
    Not { condition: &'a Expr },
    Compare { comparison: Comparison, left: &'a Expr, right: &'a Expr },
    In { value: &'a Expr, list: &'a Expr },
    Defined { value: &'a Expr },
    Narrow { value: &'a Expr },
    Scalar { func: Func, arguments: &'a [Expr], site: Site, lenient: bool },
    Host { name: &'a Name, arguments: &'a [Expr], site: Site },
    Fail { failure: &'a Failure, values: &'a [Expr] },
    JoinStrings { strings: &'a Expr, separator: &'a Expr },
    Range { from: &'a Expr, to: &'a Expr, inclusive: bool, site: Site },

    Filter { input: &'a Expr, row: Local, condition: &'a Expr },
    Map { input: &'a Expr, row: Local, value: &'a Expr },
    FlatMap { input: &'a Expr, row: Local, list: &'a Expr },
    Lookup(LookupView<'a>),
    Sort(SortView<'a>),
    Take { input: &'a Expr, count: &'a Expr },
    Skip { input: &'a Expr, count: &'a Expr },
    Unique { input: &'a Expr, row: Local, key: &'a Expr, failure: &'a Failure },
    Group(GroupView<'a>),
    Aggregate(AggregateView<'a>),
    Exists { input: &'a Expr },
    Numbered { input: &'a Expr },
    Concat { inputs: &'a [Expr] },
    Window(WindowView<'a>),
    Closure { start: &'a Expr, local: Local, step: &'a Expr, site: Site },
    Join(JoinView<'a>),
    Reduce(JoinView<'a>),
    Recursive { name: Local, parameters: &'a [Local], arguments: &'a [Expr], body: &'a Expr },
    Recur { name: Local, arguments: &'a [Expr], site: Site },

    Shared { value: &'a Expr },
    MultiAggregate { input: &'a Expr, local: Local, summaries: &'a [Expr] },
    ForeignKeyMap { table: &'a Expr, key: &'a Expr, row: Local, value: &'a Expr },
    Differing { table: &'a Expr, other: &'a Expr },
}

/// The rows of `input` whose keys equal the wanted values.
#[derive(Clone, Copy, Debug)]
pub struct LookupView<'a> {
    pub input: &'a Expr,
    pub row: Local,
    /// Expressions of `row`.
    pub keys: &'a [Expr],
    /// One for each key. They can't read `row`.
    pub wanted: &'a [Expr],
    pub yields: Yields,
    pub access: &'a Access,
}

#[derive(Clone, Copy, Debug)]
pub struct SortView<'a> {
    pub input: &'a Expr,
    pub row: Local,
    /// Expressions of `row`.
    pub keys: &'a [Expr],
    /// One for each key.
    pub descending: &'a [bool],
}

/// A row for each distinct key: the keys, then the aggregates.
#[derive(Clone, Copy, Debug)]
pub struct GroupView<'a> {
    pub input: &'a Expr,
    pub row: Local,
    /// Expressions of `row`.
    pub keys: &'a [Expr],
    /// An expression of `row` for each aggregate.
    pub values: &'a [Expr],
    pub aggregates: &'a [Aggregate],
    /// Whether the groups must ascend by their keys.
    pub ordered: bool,
}

/// One tuple of aggregates over all of `input`.
#[derive(Clone, Copy, Debug)]
pub struct AggregateView<'a> {
    pub input: &'a Expr,
    pub row: Local,
    /// An expression of `row` for each aggregate.
    pub values: &'a [Expr],
    pub aggregates: &'a [Aggregate],
}

#[derive(Clone, Copy, Debug)]
pub struct WindowView<'a> {
    pub input: &'a Expr,
    pub row: Local,
    pub functions: &'a [WindowFunction],
    /// For each function, how many rows it spans if it moves. They can't read `row`.
    pub distances: &'a [Expr],
    /// An expression of `row` for each function.
    pub values: &'a [Expr],
}

/// The arguments of a `Join` or a `Reduce`.
#[derive(Clone, Copy, Debug)]
pub struct JoinView<'a> {
    pub members: &'a [Expr],
    /// A local for each member's row.
    pub rows: &'a [Local],
    /// An expression of `rows`.
    pub condition: &'a Expr,
}

impl Expr {
    /// The operation with its arguments by name.
    ///
    /// # Panics
    ///
    /// If the node has the wrong number of arguments, which the validator reports.
    #[inline]
    pub fn view(&self) -> View<'_> {
        match self.checked_view() {
            Some(view) => view,
            None => panic!("{:?} can't have {} arguments", self.op, self.args.len()),
        }
    }

    /// The view, unless the node has the wrong number of arguments.
    #[inline]
    pub(super) fn checked_view(&self) -> Option<View<'_>> {
        let args = self.args.as_slice();
        let leaf = |view| args.is_empty().then_some(view);
        let one = || args.as_array().map(|[only]| only);
        let two = || args.as_array::<2>();
        let three = || args.as_array::<3>();

        match self.op {
            Op::Const(ref value) => leaf(View::Const(value)),
            Op::Unread => leaf(View::Unread),
            Op::Local(local) => leaf(View::Local(local)),
            Op::Global(id) => leaf(View::Global(id)),
            Op::Var(id, epoch) => leaf(View::Var { id, epoch }),
            Op::Now => leaf(View::Now),
            Op::Stored(ref table) => leaf(View::Stored(table)),
            Op::Scan(ref scan) => leaf(View::Scan(scan)),

            Op::Let(local) => two().map(|[value, body]| View::Let { local, value, body }),
            Op::Tuple => Some(View::Tuple { fields: args }),
            Op::Attr(position) => one().map(|tuple| View::Attr { tuple, position }),
            Op::List => Some(View::List { items: args }),
            Op::Item => two().map(|[list, position]| View::Item { list, position }),
            Op::If => {
                let [condition, then, otherwise] = three()?;
                Some(View::If { condition, then, otherwise })
            }
            Op::And => Some(View::And { conditions: args }),
            Op::Or => Some(View::Or { conditions: args }),
            Op::Not => one().map(|condition| View::Not { condition }),
            Op::Compare(comparison) => {
                two().map(|[left, right]| View::Compare { comparison, left, right })
            }
            Op::In => two().map(|[value, list]| View::In { value, list }),
            Op::Defined => one().map(|value| View::Defined { value }),
            Op::Narrow => one().map(|value| View::Narrow { value }),
            Op::Scalar { func, site, lenient } => {
                Some(View::Scalar { func, arguments: args, site, lenient })
            }
            Op::Host(ref name, site) => Some(View::Host { name, arguments: args, site }),
            Op::Fail(ref failure) => Some(View::Fail { failure, values: args }),
            Op::JoinStrings => {
                two().map(|[strings, separator]| View::JoinStrings { strings, separator })
            }
            Op::Range { inclusive, site } => {
                two().map(|[from, to]| View::Range { from, to, inclusive, site })
            }

            Op::Filter(row) => {
                two().map(|[input, condition]| View::Filter { input, row, condition })
            }
            Op::Map(row) => two().map(|[input, value]| View::Map { input, row, value }),
            Op::FlatMap(row) => two().map(|[input, list]| View::FlatMap { input, row, list }),
            Op::Lookup(_) => self.as_lookup().map(View::Lookup),
            Op::Sort { .. } => self.as_sort().map(View::Sort),
            Op::Take => two().map(|[input, count]| View::Take { input, count }),
            Op::Skip => two().map(|[input, count]| View::Skip { input, count }),
            Op::Unique(row, ref failure) => {
                two().map(|[input, key]| View::Unique { input, row, key, failure })
            }
            Op::Group { .. } => self.as_group().map(View::Group),
            Op::Aggregate { .. } => self.as_aggregate().map(View::Aggregate),
            Op::Exists => one().map(|input| View::Exists { input }),
            Op::Numbered => one().map(|input| View::Numbered { input }),
            Op::Concat => Some(View::Concat { inputs: args }),
            Op::Window { .. } => self.as_window().map(View::Window),
            Op::Closure(local, site) => {
                two().map(|[start, step]| View::Closure { start, local, step, site })
            }
            Op::Join(ref rows) => JoinView::of(rows, args).map(View::Join),
            Op::Reduce(ref rows) => JoinView::of(rows, args).map(View::Reduce),
            Op::Recursive(ref locals) => {
                let (&name, parameters) = locals.split_first()?;
                let (body, arguments) = args.split_last()?;
                Some(View::Recursive { name, parameters, arguments, body })
            }
            Op::Recur(name, site) => Some(View::Recur { name, arguments: args, site }),

            Op::Shared => one().map(|value| View::Shared { value }),
            Op::MultiAggregate(local) => {
                let (input, summaries) = args.split_first()?;
                Some(View::MultiAggregate { input, local, summaries })
            }
            Op::ForeignKeyMap(row) => {
                let [table, key, value] = three()?;
                Some(View::ForeignKeyMap { table, key, row, value })
            }
            Op::Differing => two().map(|[table, other]| View::Differing { table, other }),
        }
    }

    #[inline]
    pub fn as_lookup(&self) -> Option<LookupView<'_>> {
        let Op::Lookup(Lookup { row, yields, ref access }) = self.op else {
            return None;
        };
        let (input, sides) = self.args.split_first()?;
        let (keys, wanted) = sides.split_at_checked(lookup_key_count(self.args.len()))?;
        Some(LookupView { input, row, keys, wanted, yields, access })
    }

    #[inline]
    pub fn as_sort(&self) -> Option<SortView<'_>> {
        let Op::Sort { row, ref descending } = self.op else {
            return None;
        };
        let (input, keys) = self.args.split_first()?;
        Some(SortView { input, row, keys, descending })
    }

    #[inline]
    pub fn as_group(&self) -> Option<GroupView<'_>> {
        let Op::Group { row, ref aggregates, ordered } = self.op else {
            return None;
        };
        let (input, fields) = self.args.split_first()?;
        let (keys, values) = fields.split_at(fields.len().checked_sub(aggregates.len())?);
        Some(GroupView { input, row, keys, values, aggregates, ordered })
    }

    #[inline]
    pub fn as_aggregate(&self) -> Option<AggregateView<'_>> {
        let Op::Aggregate { row, ref aggregates } = self.op else {
            return None;
        };
        let (input, values) = self.args.split_first()?;
        Some(AggregateView { input, row, values, aggregates })
    }

    #[inline]
    pub fn as_window(&self) -> Option<WindowView<'_>> {
        let Op::Window { row, ref functions } = self.op else {
            return None;
        };
        let (input, rest) = self.args.split_first()?;
        let (distances, values) = rest.split_at_checked(functions.len())?;
        Some(WindowView { input, row, functions, distances, values })
    }
}

impl LookupView<'_> {
    pub fn build(self) -> Expr {
        let ty = match self.yields {
            Yields::Rows => self.input.ty.with_non_empty(false),
            Yields::Optional => self.input.ty.row().optional(),
            Yields::Row => self.input.ty.row(),
        };
        self.build_as(ty)
    }

    /// The lookup under a type with the same layout as its own.
    pub fn build_as(self, ty: Type) -> Expr {
        let LookupView { input, row, keys, wanted, yields, access } = self;
        let op = Op::Lookup(Lookup { row, yields, access: access.clone() });
        Expr::new(op, [from_ref(input), keys, wanted].concat(), ty)
    }
}

impl SortView<'_> {
    pub fn build(self) -> Expr {
        let SortView { input, row, keys, descending } = self;
        let op = Op::Sort { row, descending: descending.into() };
        Expr::new(op, [from_ref(input), keys].concat(), input.ty.clone())
    }
}

impl<'a> GroupView<'a> {
    /// The grouping, as a collection of type `ty`.
    pub fn build(self, ty: Type) -> Expr {
        let GroupView { input, row, keys, values, aggregates, ordered } = self;
        let op = Op::Group { row, aggregates: aggregates.into(), ordered };
        Expr::new(op, [from_ref(input), keys, values].concat(), ty)
    }

    /// The aggregate that gives this field of a group, with its value. A key has none.
    pub fn aggregate_at(self, field: usize) -> Option<(Aggregate, &'a Expr)> {
        let position = field.checked_sub(self.keys.len())?;
        Some((*self.aggregates.get(position)?, self.values.get(position)?))
    }
}

impl AggregateView<'_> {
    /// The aggregation, as a tuple of type `ty`.
    pub fn build(self, ty: Type) -> Expr {
        let AggregateView { input, row, values, aggregates } = self;
        let op = Op::Aggregate { row, aggregates: aggregates.into() };
        Expr::new(op, [from_ref(input), values].concat(), ty)
    }
}

impl WindowView<'_> {
    /// The field of a result that has the input's row. The functions' results follow it.
    pub const ROW_FIELD: usize = 0;

    /// The window, as a list of type `ty`.
    pub fn build(self, ty: Type) -> Expr {
        let WindowView { input, row, functions, distances, values } = self;
        let op = Op::Window { row, functions: functions.into() };
        Expr::new(op, [from_ref(input), distances, values].concat(), ty)
    }
}

impl<'a> JoinView<'a> {
    fn of(rows: &'a [Local], args: &'a [Expr]) -> Option<JoinView<'a>> {
        let (condition, members) = args.split_last()?;
        Some(JoinView { members, rows, condition })
    }

    /// The join, as a list of type `ty`.
    pub fn build_join(self, ty: Type) -> Expr {
        Expr::new(Op::Join(self.rows.into()), self.args(), ty)
    }

    /// The reduction of each member by the join, as a tuple of type `ty`.
    pub fn build_reduce(self, ty: Type) -> Expr {
        Expr::new(Op::Reduce(self.rows.into()), self.args(), ty)
    }

    fn args(self) -> Vec<Expr> {
        [self.members, from_ref(self.condition)].concat()
    }
}

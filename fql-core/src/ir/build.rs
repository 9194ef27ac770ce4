//! Constructors that work out each expression's type.

use std::cell::Cell;
use std::iter::once;
use std::sync::Arc;

use super::{
    Access, Aggregate, AggregateKind, AggregateView, Comparison, Expr, Failure, GroupView, Local,
    LookupView, Op, SortView, View, Yields,
};
use crate::scalar::Func;
use crate::site::Site;
use crate::types::{Field, GlobalId, Name, Type};
use crate::value::Value;

/// Makes the expressions that need a new local.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Builder {
    locals: Cell<u32>,
}

impl Builder {
    /// A builder whose locals differ from the first `count`.
    pub fn after(count: u32) -> Builder {
        Builder { locals: Cell::new(count) }
    }

    /// How many locals it has made.
    pub fn count(&self) -> u32 {
        self.locals.get()
    }

    pub fn fresh(&self) -> Local {
        Local(self.reserve(1))
    }

    /// Sets aside `count` locals in a row, and gives the number of the first.
    pub(super) fn reserve(&self, count: u32) -> u32 {
        self.locals.replace(self.locals.get() + count)
    }

    /// A fresh local, and the expression that reads it.
    pub fn variable(&self, ty: Type) -> (Local, Expr) {
        let local = self.fresh();
        (local, Expr::local(local, ty))
    }

    /// A local for the rows of `input`.
    pub fn row(&self, input: &Expr) -> (Local, Expr) {
        self.variable(input.ty.row())
    }

    /// Lets `body` use `value` many times while it is evaluated once.
    pub fn bind(&self, value: Expr, body: impl FnOnce(Expr) -> Expr) -> Expr {
        if value.is_trivial() {
            return body(value);
        }
        let (local, name) = self.variable(value.ty.clone());
        Expr::bind(local, value, body(name))
    }

    /// `body` of the value, or absent where an optional value is.
    pub fn map_present(&self, value: Expr, body: impl FnOnce(Expr) -> Expr) -> Expr {
        if !value.ty.is_optional() {
            return body(value);
        }
        self.bind(value, |value| Expr::when(value.defined(), body(value.narrow())))
    }

    /// The value, or `otherwise` where it is absent.
    pub fn or_else(&self, value: Expr, otherwise: Expr, ty: Type) -> Expr {
        self.bind(value, |value| Expr::choose(value.defined(), value.narrow(), otherwise, ty))
    }

    /// The value, or an error where it is absent.
    pub fn or_fail(&self, value: Expr, failure: Expr) -> Expr {
        let ty = value.ty.present().clone();
        self.or_else(value, failure, ty)
    }

    pub fn filter(&self, input: Expr, condition: impl FnOnce(Expr) -> Expr) -> Expr {
        let (local, row) = self.row(&input);
        input.filter(local, condition(row))
    }

    pub fn map(&self, input: Expr, value: impl FnOnce(Expr) -> Expr) -> Expr {
        let (local, row) = self.row(&input);
        input.map(local, value(row))
    }

    pub fn flat_map(&self, input: Expr, list: impl FnOnce(Expr) -> Expr) -> Expr {
        let (local, row) = self.row(&input);
        input.flat_map(local, list(row))
    }

    /// The rows in ascending order of these fields.
    pub fn sort_by_fields(&self, input: Expr, fields: &[usize]) -> Expr {
        let (local, row) = self.row(&input);
        input.sort_ascending(local, row.attrs(fields))
    }

    /// The rows whose fields at `positions` have the wanted values.
    pub fn lookup(
        &self,
        input: Expr,
        positions: &[usize],
        wanted: Vec<Expr>,
        yields: Yields,
    ) -> Expr {
        let (local, row) = self.row(&input);
        input.lookup(local, row.attrs(positions), wanted, yields)
    }

    /// One aggregate of the rows themselves.
    pub fn aggregate(&self, input: Expr, kind: AggregateKind, site: Site, ty: Type) -> Expr {
        let (local, row) = self.row(&input);
        let value = if kind == AggregateKind::Count {
            Expr::bool(true)
        } else {
            row
        };
        input.aggregate(local, Aggregate { kind, site }, value, ty)
    }

    /// The distinct rows, ascending.
    pub fn distinct(&self, input: Expr) -> Expr {
        let (local, row) = self.row(&input);
        let ty = Type::list(Type::tuple(vec![Field::new("value", row.ty.clone())]));
        let groups = GroupView {
            input: &input,
            row: local,
            keys: &[row],
            values: &[],
            aggregates: &[],
            ordered: true,
        };
        self.map(groups.build(ty), |group| group.attr(0))
    }
}

/// Values that have been given names, to be bound around the expression that reads them.
pub struct Lets<'a> {
    builder: &'a Builder,
    bindings: Vec<(Local, Expr)>,
}

impl<'a> Lets<'a> {
    pub fn new(builder: &'a Builder) -> Lets<'a> {
        Lets { builder, bindings: Vec::new() }
    }

    /// An expression that reads `value`, which may itself read earlier names.
    pub fn name(&mut self, value: Expr) -> Expr {
        let (local, name) = self.builder.variable(value.ty.clone());
        self.bindings.push((local, value));
        name
    }

    pub fn around(self, mut body: Expr) -> Expr {
        for (local, value) in self.bindings.into_iter().rev() {
            body = Expr::bind(local, value, body);
        }
        body
    }
}

impl Expr {
    /// The field of a `Numbered`'s pair that has the position.
    pub const NUMBERED_POSITION: usize = 0;
    /// The field of that pair that has the input's row.
    pub const NUMBERED_ROW: usize = 1;

    pub fn constant(value: Value, ty: Type) -> Expr {
        Expr::unfolded(Op::Const(value), Vec::new(), ty)
    }

    pub fn bool(truth: bool) -> Expr {
        Expr::constant(Value::Bool(truth), Type::Bool)
    }

    pub fn int(number: i64) -> Expr {
        Expr::constant(Value::Int(number), Type::Int)
    }

    pub fn string(text: &str) -> Expr {
        Expr::constant(Value::string(text), Type::String)
    }

    pub fn absent(ty: &Type) -> Expr {
        Expr::constant(Value::Absent, ty.optional())
    }

    pub fn unread(ty: Type) -> Expr {
        Expr::unfolded(Op::Unread, Vec::new(), ty)
    }

    pub fn local(local: Local, ty: Type) -> Expr {
        Expr::unfolded(Op::Local(local), Vec::new(), ty)
    }

    pub fn global(id: GlobalId, ty: Type) -> Expr {
        Expr::unfolded(Op::Global(id), Vec::new(), ty)
    }

    pub fn bind(local: Local, value: Expr, body: Expr) -> Expr {
        let ty = body.ty.clone();
        Expr::new(Op::Let(local), vec![value, body], ty)
    }

    /// A tuple whose fields take their types from their values.
    pub fn tuple(entries: impl IntoIterator<Item = (Field, Expr)>) -> Expr {
        let typed = |(field, value): (Field, Expr)| {
            let keeps_absent = field.keeps_absent || value.keeps_absent();
            (Field { keeps_absent, ..field.with_type(value.ty.clone()) }, value)
        };
        let (fields, values): (Vec<_>, Vec<_>) = entries.into_iter().map(typed).unzip();
        Expr::new(Op::Tuple, values, Type::tuple(fields))
    }

    /// A tuple whose type is known.
    pub fn tuple_as(fields: Vec<Expr>, ty: Type) -> Expr {
        Expr::new(Op::Tuple, fields, ty)
    }

    /// Whether it passes on an attribute for which [`Field::keeps_absent`] holds.
    fn keeps_absent(&self) -> bool {
        if !self.ty.is_optional() {
            return false;
        }

        crate::grow(|| match self.view() {
            View::Attr { tuple, position } => tuple
                .ty
                .fields()
                .get(position)
                .is_some_and(|field| field.keeps_absent),
            View::Let { body, .. } => body.keeps_absent(),
            // Every branch that can be absent must keep it so.
            View::If { then, otherwise, .. } => {
                let branches = [then, otherwise];
                let mut optional = branches.iter().filter(|it| it.ty.is_optional()).peekable();
                optional.peek().is_some() && optional.all(|branch| branch.keeps_absent())
            }
            _ => false,
        })
    }

    pub fn named<N: Into<Name>>(entries: impl IntoIterator<Item = (N, Expr)>) -> Expr {
        Expr::tuple(
            entries
                .into_iter()
                .map(|(name, value)| (Field::new(name, Type::Unknown), value)),
        )
    }

    /// A tuple whose fields are named by their positions.
    pub fn positional(values: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::named(
            values
                .into_iter()
                .enumerate()
                .map(|(position, value)| (position.to_string(), value)),
        )
    }

    pub fn list(items: Vec<Expr>, item: Type) -> Expr {
        Expr::new(Op::List, items, Type::list(item))
    }

    pub fn attr(&self, position: usize) -> Expr {
        let ty = self
            .ty
            .fields()
            .get(position)
            .map_or(Type::Unknown, |field| field.ty.clone());
        Expr::new(Op::Attr(position), vec![self.clone()], ty)
    }

    pub fn attrs(&self, positions: &[usize]) -> Vec<Expr> {
        positions.iter().map(|&position| self.attr(position)).collect()
    }

    pub fn last_attr(&self) -> Expr {
        self.attr(self.ty.fields().len().saturating_sub(1))
    }

    /// Each field of a tuple with the expression that reads it.
    pub fn entries(&self) -> Vec<(Field, Expr)> {
        self.ty
            .fields()
            .iter()
            .enumerate()
            .map(|(i, field)| (field.clone(), self.attr(i)))
            .collect()
    }

    pub fn choose(condition: Expr, then: Expr, otherwise: Expr, ty: Type) -> Expr {
        Expr::new(Op::If, vec![condition, then, otherwise], ty)
    }

    /// The value where the condition holds, and absent elsewhere.
    pub fn when(condition: Expr, value: Expr) -> Expr {
        let absent = Expr::absent(&value.ty);
        let ty = value.ty.optional();
        Expr::choose(condition, value, absent, ty)
    }

    /// The value where the condition holds, and the failure elsewhere.
    pub fn guard(condition: Expr, value: Expr, failure: Expr) -> Expr {
        let ty = value.ty.clone();
        Expr::choose(condition, value, failure, ty)
    }

    pub fn fail(failure: Failure, values: Vec<Expr>) -> Expr {
        Expr::new(Op::Fail(Arc::new(failure)), values, Type::Nothing)
    }

    pub fn all(conditions: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::new(Op::And, conditions.into_iter().collect(), Type::Bool)
    }

    pub fn any(conditions: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::new(Op::Or, conditions.into_iter().collect(), Type::Bool)
    }

    pub fn negated(&self) -> Expr {
        Expr::new(Op::Not, vec![self.clone()], Type::Bool)
    }

    pub fn compare(&self, comparison: Comparison, other: Expr) -> Expr {
        Expr::new(Op::Compare(comparison), vec![self.clone(), other], Type::Bool)
    }

    pub fn equals(&self, other: Expr) -> Expr {
        self.compare(Comparison::Eq, other)
    }

    pub fn defined(&self) -> Expr {
        Expr::new(Op::Defined, vec![self.clone()], Type::Bool)
    }

    pub fn narrow(&self) -> Expr {
        if !self.ty.is_optional() {
            return self.clone();
        }
        Expr::new(Op::Narrow, vec![self.clone()], self.ty.present().clone())
    }

    pub fn scalar(func: Func, args: Vec<Expr>, site: Site, ty: Type) -> Expr {
        Expr::new(Op::Scalar { func, site, lenient: false }, args, ty)
    }

    /// A call of a function that may call itself, by a `Recur` of `name` in its body.
    pub fn recursive(
        name: Local,
        parameters: &[Local],
        mut arguments: Vec<Expr>,
        body: Expr,
    ) -> Expr {
        let locals = once(name).chain(parameters.iter().copied()).collect();
        let ty = body.ty.clone();
        arguments.push(body);
        Expr::new(Op::Recursive(locals), arguments, ty)
    }

    pub fn exists(&self) -> Expr {
        Expr::new(Op::Exists, vec![self.clone()], Type::Bool)
    }

    pub fn item(&self, position: Expr) -> Expr {
        Expr::new(Op::Item, vec![self.clone(), position], self.ty.row().optional())
    }

    /// An operation whose first argument is `input`.
    pub fn step(op: Op, input: Expr, rest: impl IntoIterator<Item = Expr>, ty: Type) -> Expr {
        Expr::new(op, once(input).chain(rest).collect(), ty)
    }

    pub fn filter(&self, row: Local, condition: Expr) -> Expr {
        Expr::new(Op::Filter(row), vec![self.clone(), condition], self.ty.with_non_empty(false))
    }

    pub fn map(&self, row: Local, value: Expr) -> Expr {
        let ty = Type::list(value.ty.clone()).with_non_empty(self.ty.is_non_empty());
        Expr::new(Op::Map(row), vec![self.clone(), value], ty)
    }

    pub fn flat_map(&self, row: Local, list: Expr) -> Expr {
        let ty = Type::list(list.ty.row());
        Expr::new(Op::FlatMap(row), vec![self.clone(), list], ty)
    }

    pub fn take(&self, count: Expr) -> Expr {
        Expr::new(Op::Take, vec![self.clone(), count], self.ty.with_non_empty(false))
    }

    /// Each key comes with whether it descends.
    pub fn sort(&self, row: Local, keys: Vec<(Expr, bool)>) -> Expr {
        let (keys, descending): (Vec<_>, Vec<_>) = keys.into_iter().unzip();
        SortView { input: self, row, keys: &keys, descending: &descending }.build()
    }

    pub fn sort_ascending(&self, row: Local, keys: Vec<Expr>) -> Expr {
        SortView { input: self, row, keys: &keys, descending: &vec![false; keys.len()] }.build()
    }

    pub fn numbered(&self) -> Expr {
        let pair =
            Type::tuple(vec![Field::new("position", Type::Int), Field::new("row", self.ty.row())]);
        let ty = Type::list(pair).with_non_empty(self.ty.is_non_empty());
        Expr::new(Op::Numbered, vec![self.clone()], ty)
    }

    pub fn concat(lists: Vec<Expr>, row: Type) -> Expr {
        Expr::new(Op::Concat, lists, Type::list(row))
    }

    /// A lookup by the stored key where the keys allow it, and otherwise in a hash table.
    pub fn lookup(&self, row: Local, keys: Vec<Expr>, wanted: Vec<Expr>, yields: Yields) -> Expr {
        let access = if self.has_key_prefix(row, &keys) {
            &Access::Key
        } else {
            &Access::Hash
        };
        LookupView { input: self, row, keys: &keys, wanted: &wanted, yields, access }.build()
    }

    /// One aggregate of `value`, whose result is of type `ty`.
    pub fn aggregate(&self, row: Local, aggregate: Aggregate, value: Expr, ty: Type) -> Expr {
        AggregateView { input: self, row, values: &[value], aggregates: &[aggregate] }
            .build(Type::tuple(vec![Field::new("value", ty)]))
            .attr(0)
    }

    /// Groupings and aggregates of this list, which they read as `local`, in one pass over it.
    pub fn multi_aggregate(&self, local: Local, summaries: Vec<Expr>) -> Expr {
        let ty = Expr::positional(summaries.iter().cloned()).ty.clone();
        Expr::step(Op::MultiAggregate(local), self.clone(), summaries, ty)
    }

    /// `value` for the `row` of this table that has `key`.
    pub fn foreign_key_map(&self, key: Expr, row: Local, value: Expr, ty: Type) -> Expr {
        Expr::new(Op::ForeignKeyMap(row), vec![self.clone(), key, value], ty)
    }

    /// Marks it as the same for many rows.
    pub fn shared(&self, ty: Type) -> Expr {
        Expr::new(Op::Shared, vec![self.clone()], ty)
    }
}

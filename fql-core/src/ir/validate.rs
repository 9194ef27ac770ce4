//! Checks that an expression has the shape that the planner and the engines rely on.
//!
//! Types are compared by *layout*: how their values are made of scalars, tuples and lists. Names,
//! keys, domains and `?` don't count, since no pass keeps them up to date.

use std::fmt;

use foldhash::{HashMap, HashSet};

use super::{Access, Expr, JoinView, Local, LookupView, View, WindowView, Yields};
use crate::types::{Field, Type};

/// How many levels of two types are compared. Types share their parts, so going through a whole one
/// could take exponential time. What lies deeper is compared where it is made or read.
const COMPARED_LEVELS: usize = 3;
/// How many characters of an operation a message shows.
const SHOWN_CHARACTERS: usize = 100;
/// How many attributes of a type it shows.
const SHOWN_FIELDS: usize = 12;

/// An operation, and the rule that it breaks.
#[derive(Clone, Debug)]
pub struct Malformed {
    pub expr: Expr,
    pub problem: &'static str,
}

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |expr: &Expr| {
            let op = format!("{:?}", expr.op);
            format!("{op:.SHOWN_CHARACTERS$} of type {}", expr.ty.abbreviated(SHOWN_FIELDS))
        };

        write!(f, "{}, in {}", self.problem, shown(&self.expr))?;
        for arg in &self.expr.args {
            write!(f, "\n  with {}", shown(arg))?;
        }
        Ok(())
    }
}

/// Finds the first malformed operation of an expression that should have no free local.
pub fn validate(expr: &Expr) -> Result<(), Malformed> {
    if let Some(&unbound) = expr.free.as_slice().first() {
        let mut reader = expr;
        while let Some(arg) = reader.args.iter().find(|arg| arg.reads(unbound)) {
            reader = arg;
        }
        return Err(Malformed { expr: reader.clone(), problem: "a local is read but not bound" });
    }
    Validator::default().validate(expr)
}

/// The rule that an operation breaks.
type Verdict = Result<(), &'static str>;

fn require(holds: bool, problem: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(problem) }
}

#[derive(Default)]
struct Validator {
    /// The type of each local in scope, as the operation that binds it gives it.
    locals: HashMap<Local, Type>,
    /// The addresses of the nodes seen so far. A shared subtree is checked where it is first met.
    seen: HashSet<usize>,
}

impl Validator {
    fn validate(&mut self, expr: &Expr) -> Result<(), Malformed> {
        if !expr.is_leaf() && !self.seen.insert(expr.address()) {
            return Ok(());
        }

        let malformed = |problem| Malformed { expr: expr.clone(), problem };
        let Some(view) = expr.checked_view() else {
            return Err(malformed("it has the wrong number of arguments"));
        };
        self.check(view, &expr.ty).map_err(malformed)?;

        for (position, arg) in expr.args.iter().enumerate() {
            let binders = expr.binders(position);
            let mut shadowed = Vec::new();
            for (index, &local) in binders.iter().enumerate() {
                let outer = self.locals.insert(local, bound_type(expr, view, index));
                shadowed.extend(outer.map(|ty| (local, ty)));
            }

            crate::grow(|| self.validate(arg))?;
            self.locals.extend(shadowed);
        }
        Ok(())
    }

    /// The rules for one operation of type `ty`.
    fn check(&self, view: View, ty: &Type) -> Verdict {
        match view {
            View::Const(_) | View::Unread | View::Global(_) | View::Var { .. } => Ok(()),
            View::Now => gives(ty, &Type::Timestamp),
            View::Local(local) => self.check_local(local, ty),
            View::Stored(table) => {
                let width = ty.row().fields().len();
                require(table.key_parts <= width, "it has more key parts than columns")?;
                check_columns(table.columns.as_deref(), width)
            }
            View::Scan(scan) => {
                gives_rows(ty, &scan.row)?;
                check_columns(scan.columns.as_deref(), scan.row.fields().len())
            }

            View::Let { body, .. } => gives(ty, &body.ty),
            View::Tuple { fields } => gives(ty, &tuple_of(types(fields))),
            View::Attr { tuple, position } => self.check_attr(tuple, position, ty),
            View::List { items } => items.iter().try_for_each(|item| gives_rows(ty, &item.ty)),
            View::Item { list, position } => {
                is_list(list)?;
                is_int(position)?;
                gives(ty, &list.ty.row())
            }
            View::If { condition, then, otherwise } => {
                is_condition(condition)?;
                gives(ty, &then.ty)?;
                gives(ty, &otherwise.ty)
            }
            View::And { conditions } | View::Or { conditions } => {
                conditions.iter().try_for_each(is_condition)?;
                gives(ty, &Type::Bool)
            }
            View::Not { condition } => {
                is_condition(condition)?;
                gives(ty, &Type::Bool)
            }
            View::Compare { left, right, .. } => {
                are_comparable(&left.ty, &right.ty)?;
                gives(ty, &Type::Bool)
            }
            View::In { value, list } => {
                is_list(list)?;
                are_comparable(&value.ty, &list.ty.row())?;
                gives(ty, &Type::Bool)
            }
            View::Defined { .. } => gives(ty, &Type::Bool),
            View::Narrow { value } | View::Shared { value } => gives(ty, &value.ty),
            // The checker has matched these with their signatures, and no pass changes them.
            View::Scalar { .. } | View::Host { .. } | View::Recur { .. } => Ok(()),
            View::Fail { failure, values } => {
                require(values.len() < failure.pieces.len(), "its message has no place for a value")
            }
            View::JoinStrings { strings, .. } => {
                is_list(strings)?;
                gives(ty, &Type::String)
            }
            View::Range { from, to, .. } => {
                gives_rows(ty, &from.ty)?;
                gives_rows(ty, &to.ty)
            }

            View::Filter { input, condition, .. } => {
                is_condition(condition)?;
                passes_rows_on(ty, input)
            }
            View::Map { input, value, .. } => {
                is_list(input)?;
                gives_rows(ty, &value.ty)
            }
            View::FlatMap { input, list, .. } => {
                is_list(input)?;
                passes_rows_on(ty, list)
            }
            View::Lookup(lookup) => check_lookup(lookup, ty),
            View::Sort(sort) => {
                require(sort.keys.len() == sort.descending.len(), "each key needs one direction")?;
                passes_rows_on(ty, sort.input)
            }
            View::Take { input, count } | View::Skip { input, count } => {
                is_int(count)?;
                passes_rows_on(ty, input)
            }
            View::Unique { input, .. } => passes_rows_on(ty, input),
            View::Group(group) => {
                is_list(group.input)?;
                gives_rows(ty, &tuple_of(types(group.keys).chain(any_types(group.values))))
            }
            View::Aggregate(aggregate) => {
                is_list(aggregate.input)?;
                let is_paired = aggregate.values.len() == aggregate.aggregates.len();
                require(is_paired, "each aggregate needs one value")?;
                gives(ty, &tuple_of(any_types(aggregate.values)))
            }
            View::Exists { input } => {
                is_list(input)?;
                gives(ty, &Type::Bool)
            }
            View::Numbered { input } => {
                is_list(input)?;
                gives_rows(ty, &tuple_of([Type::Int, input.ty.row()]))
            }
            View::Concat { inputs } => {
                inputs.iter().try_for_each(|input| passes_rows_on(ty, input))
            }
            View::Window(window) => check_window(window, ty),
            View::Closure { start, step, .. } => {
                gives_rows(ty, &start.ty)?;
                passes_rows_on(ty, step)
            }
            View::Join(join) => {
                check_join(join)?;
                gives_rows(ty, &tuple_of(join.members.iter().map(|member| member.ty.row())))
            }
            View::Reduce(join) => {
                check_join(join)?;
                let halves = |member: &Expr| tuple_of([member.ty.clone(), member.ty.clone()]);
                gives(ty, &tuple_of(join.members.iter().map(halves)))
            }
            View::Recursive { parameters, arguments, body, .. } => {
                require(parameters.len() == arguments.len(), "each parameter needs one argument")?;
                gives(ty, &body.ty)
            }

            View::MultiAggregate { input, summaries, .. } => {
                is_list(input)?;
                gives(ty, &tuple_of(types(summaries)))
            }
            View::ForeignKeyMap { table, value, .. } => {
                let has_simple_key = table.unshared().stored_key_parts() == 1;
                require(has_simple_key, "it needs a stored table with one key part")?;
                gives(ty, &value.ty)
            }
            View::Differing { table, other } => {
                require(table.as_stored().is_some(), "it needs stored tables")?;
                require(other.as_stored().is_some(), "it needs stored tables")?;
                passes_rows_on(ty, table)
            }
        }
    }

    fn check_local(&self, local: Local, ty: &Type) -> Verdict {
        let Some(bound) = self.locals.get(&local) else {
            return Ok(());
        };

        // Aggregate fusion adds fields to a group, or has its keys stand in for it, and leaves the
        // readers' types as they are. `check_attr` sees that each field that is read is there.
        let agrees = match (Layout::of(ty), Layout::of(bound)) {
            (Layout::Tuple(ours), Layout::Tuple(theirs)) => {
                common_fields_agree(ours, theirs, COMPARED_LEVELS)
            }
            _ => same_layout(ty, bound, COMPARED_LEVELS),
        };
        require(agrees, "the local is bound to a value of another type")
    }

    fn check_attr(&self, tuple: &Expr, position: usize, ty: &Type) -> Verdict {
        let bound = tuple.as_local().and_then(|local| self.locals.get(&local));
        let field = match Layout::of(bound.unwrap_or(&tuple.ty)) {
            Layout::Any => return Ok(()),
            Layout::Tuple(fields) => fields.get(position).map(|field| &field.ty),
            Layout::Pair(bound) => (position < 2).then_some(bound),
            Layout::Scalar(_) | Layout::List(_) => None,
        };
        gives(ty, field.ok_or("there is no field at that position")?)
    }
}

/// The type of the local at `index` among those that `expr` binds.
fn bound_type(expr: &Expr, view: View, index: usize) -> Type {
    match view {
        View::Let { value, .. } => value.ty.clone(),
        View::MultiAggregate { input, .. } => input.ty.clone(),
        View::Closure { start, .. } => start.ty.clone(),
        View::Join(join) | View::Reduce(join) => join.members[index].ty.row(),
        // The first local names the function.
        View::Recursive { arguments, .. } if index > 0 => arguments[index - 1].ty.clone(),
        _ => expr.input().map_or(Type::Unknown, |input| input.ty.row()),
    }
}

fn check_columns(read: Option<&[usize]>, width: usize) -> Verdict {
    let exist = read.unwrap_or_default().iter().all(|&column| column < width);
    require(exist, "it reads a column that the table lacks")
}

fn check_lookup(lookup: LookupView, ty: &Type) -> Verdict {
    let LookupView { input, row, keys, wanted, yields, access } = lookup;
    is_list(input)?;
    require(keys.len() == wanted.len(), "each key needs one wanted value")?;
    for (key, wanted) in keys.iter().zip(wanted) {
        let is_alike = same_layout(&key.ty, &wanted.ty, COMPARED_LEVELS);
        require(is_alike, "a key and its wanted value differ in type")?;
    }

    if *access != Access::Hash {
        require(input.as_stored().is_some(), "only a stored table has a key or an index")?;
    }
    if *access == Access::Key {
        require(input.has_key_prefix(row, keys), "its keys aren't the first of the table's")?;
    }

    match yields {
        Yields::Rows => passes_rows_on(ty, input),
        Yields::Optional | Yields::Row => gives(ty, &input.ty.row()),
    }
}

fn check_window(window: WindowView, ty: &Type) -> Verdict {
    is_list(window.input)?;
    require(window.values.len() == window.functions.len(), "each function needs one value")?;
    let fields = [window.input.ty.row()].into_iter().chain(any_types(window.values));
    gives_rows(ty, &tuple_of(fields))
}

fn check_join(join: JoinView) -> Verdict {
    require(join.members.len() == join.rows.len(), "each member needs one local")?;
    join.members.iter().try_for_each(is_list)?;
    is_condition(join.condition)
}

fn is_list(input: &Expr) -> Verdict {
    require(matches!(Layout::of(&input.ty), Layout::List(_) | Layout::Any), "its input is no list")
}

fn is_condition(condition: &Expr) -> Verdict {
    require(same_layout(&condition.ty, &Type::Bool, 1), "its condition is no bool")
}

fn is_int(number: &Expr) -> Verdict {
    require(same_layout(&number.ty, &Type::Int, 1), "its count or position is no int")
}

/// Only here may decimals differ in scale.
fn are_comparable(a: &Type, b: &Type) -> Verdict {
    let are_decimals = matches!((a.bare(), b.bare()), (Type::Decimal(_), Type::Decimal(_)));
    require(are_decimals || same_layout(a, b, COMPARED_LEVELS), "it compares different types")
}

/// An operation of type `ty` gives values of type `value`.
fn gives(ty: &Type, value: &Type) -> Verdict {
    require(same_layout(ty, value, COMPARED_LEVELS), "its type isn't that of its value")
}

/// An operation of type `ty` gives a list with rows of type `row`.
fn gives_rows(ty: &Type, row: &Type) -> Verdict {
    match Layout::of(ty) {
        Layout::Any => Ok(()),
        Layout::List(declared) => gives(declared, row),
        Layout::Scalar(_) | Layout::Tuple(_) | Layout::Pair(_) => Err("its type is no list"),
    }
}

/// An operation of type `ty` gives rows of `input`.
fn passes_rows_on(ty: &Type, input: &Expr) -> Verdict {
    is_list(input)?;
    gives(ty, &input.ty)
}

fn types(exprs: &[Expr]) -> impl Iterator<Item = Type> {
    exprs.iter().map(|expr| expr.ty.clone())
}

/// For each aggregated value, a type that any result fits.
fn any_types(values: &[Expr]) -> impl Iterator<Item = Type> {
    values.iter().map(|_| Type::Unknown)
}

fn tuple_of(types: impl IntoIterator<Item = Type>) -> Type {
    Type::tuple(types.into_iter().map(|ty| Field::new("", ty)).collect())
}

/// How the values of a type are made.
enum Layout<'a> {
    /// The type has no values, or is that of a mistake.
    Any,
    Scalar(&'a Type),
    Tuple(&'a [Field]),
    /// A range is a tuple of two bounds of this type.
    Pair(&'a Type),
    List(&'a Type),
}

impl Layout<'_> {
    fn of(ty: &Type) -> Layout<'_> {
        match ty.bare() {
            Type::Unknown | Type::Nothing => Layout::Any,
            Type::Tuple(tuple) | Type::Group(tuple) => Layout::Tuple(&tuple.fields),
            Type::Range { bound, .. } => Layout::Pair(bound),
            Type::List(list) => Layout::List(&list.item),
            Type::Relation(relation) => Layout::List(&relation.row),
            scalar => Layout::Scalar(scalar),
        }
    }
}

/// Whether two types have one layout in their first `levels` levels.
fn same_layout(a: &Type, b: &Type, levels: usize) -> bool {
    let Some(deeper) = levels.checked_sub(1) else {
        return true;
    };

    match (Layout::of(a), Layout::of(b)) {
        (Layout::Any, _) | (_, Layout::Any) => true,
        (Layout::Scalar(a), Layout::Scalar(b)) => a == b,
        (Layout::List(a), Layout::List(b)) | (Layout::Pair(a), Layout::Pair(b)) => {
            same_layout(a, b, deeper)
        }
        (Layout::Tuple(a), Layout::Tuple(b)) => {
            a.len() == b.len() && common_fields_agree(a, b, deeper)
        }
        (Layout::Pair(bound), Layout::Tuple(fields))
        | (Layout::Tuple(fields), Layout::Pair(bound)) => {
            fields.len() == 2 && fields.iter().all(|field| same_layout(&field.ty, bound, deeper))
        }
        _ => false,
    }
}

fn common_fields_agree(a: &[Field], b: &[Field], levels: usize) -> bool {
    // Most types that are compared are clones of one another.
    std::ptr::eq(a, b) || a.iter().zip(b).all(|(a, b)| same_layout(&a.ty, &b.ty, levels))
}

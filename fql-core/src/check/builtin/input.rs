//! An operator's input, and applying entry functions to its rows.
//!
//! The IR has only lists of rows, while a program sees entries with keys. [`Rows`] holds both
//! views:
//!
//! | collection | a row | the entry | its key |
//! |---|---|---|---|
//! | `(id: int) -> {name: string}` | `{id, name}` | the row | `id` |
//! | `(word: string) -> int` | `{word, value}` | `value` | `word` |
//! | `[T]` | a `T` | the row | its position, if the rows are numbered |

use std::rc::Rc;

use super::{Call, NamedFunction};
use crate::builtins::{self, Category};
use crate::check::expression::call::Argument;
use crate::check::expression::function::Function;
use crate::check::expression::tuple::value_field;
use crate::check::{CheckResult, Checker, Reported, foreign, unknown};
use crate::ir::{Expr, Local};
use crate::source::Site;
use crate::types::{Entries, Field, TupleType, Type};

/// A collection with a local for its rows. The last four fields are expressions of that local.
#[derive(Clone)]
pub(in crate::check) struct Rows {
    /// The collection's type.
    pub ty: Type,
    /// What the local goes through: the collection, or pairs of a position and a row.
    pub list: Expr,
    pub local: Local,
    pub row: Expr,
    /// The entry, which is what an entry function gets.
    pub value: Expr,
    /// A relation's key parts, or a numbered list's position.
    pub key: Vec<(Field, Expr)>,
    /// The row's position, if the rows are numbered.
    pub position: Option<Expr>,
}

impl Rows {
    /// Whether it is a relation whose entries are no tuples, and so sit in the row's last field.
    pub fn holds_values(&self) -> bool {
        self.ty
            .as_relation()
            .is_some_and(|relation| relation.entries == Entries::Values)
    }

    /// Given `self.list` after a step that picked or ordered its items, the collection of those
    /// rows: without their positions, and with the original type.
    pub fn restored(&self, list: Expr) -> Expr {
        let ty = self.ty.with_non_empty(list.ty.is_non_empty());
        list.map(self.local, self.row.clone()).retyped(ty)
    }

    /// The list of this value for each row.
    pub fn map(&self, value: Expr) -> Expr {
        self.list.map(self.local, value)
    }

    /// The parts of a relation's key. A list has none, since its positions are not attributes.
    pub fn key_parts(&self) -> &[(Field, Expr)] {
        match self.ty.as_relation() {
            Some(_) => &self.key,
            None => &[],
        }
    }
}

impl<'db> Checker<'db> {
    /// A call's first argument, which must be a collection.
    pub(super) fn collection_input(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.collection_argument(&call.args[0], call)
    }

    /// A call's first argument, for an operator that also takes a tuple or a database.
    pub(super) fn collection_or_tuple_input(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.collection_or_tuple_argument(&call.args[0], call)
    }

    pub(super) fn collection_argument(
        &mut self,
        arg: &Argument<'db>,
        call: &Call<'_, 'db>,
    ) -> CheckResult<Expr> {
        let value = self.enumerable_argument(arg, call)?;
        self.require_operator_input(value, call, arg.site)
    }

    pub(super) fn collection_or_tuple_argument(
        &mut self,
        arg: &Argument<'db>,
        call: &Call<'_, 'db>,
    ) -> CheckResult<Expr> {
        let value = self.enumerable_argument(arg, call)?;
        if let ty @ Type::Tuple(_) = value.ty.bare() {
            let tuple = self.require_present(value.clone(), arg.site)?;
            return Ok(tuple.retyped(ty.clone()));
        }
        self.require_operator_input(value, call, arg.site)
    }

    fn enumerable_argument(
        &mut self,
        arg: &Argument<'db>,
        call: &Call<'_, 'db>,
    ) -> CheckResult<Expr> {
        let operand = self.argument_operand(arg)?;
        self.enumerable(operand, arg.site, call.scope)
    }

    /// `require_collection`, with a hint where another language's function of this name takes
    /// scalars.
    fn require_operator_input(
        &mut self,
        value: Expr,
        call: &Call<'_, 'db>,
        site: Site,
    ) -> CheckResult<Expr> {
        let needed_by = call.quoted_name();
        if value.ty.present().is_scalar()
            && let Some(hint) = foreign::for_scalar_input(call.operator, &value, call.args.len())
        {
            return Err(self.scalar_as_collection(&value.ty, &needed_by, hint, site));
        }
        self.require_collection(value, &needed_by, site)
    }

    /// The value as a list or a relation. A group or a range becomes the collection of its members.
    pub(in crate::check) fn require_collection(
        &mut self,
        value: Expr,
        needed_by: &str,
        site: Site,
    ) -> CheckResult<Expr> {
        let name = needed_by.trim_matches('`');
        match &value.ty {
            // A range such as `0.5..2` can't be listed, which `plain` reports.
            Type::Range { .. } if !value.ty.stands_for_collection() => self.plain(value, site),
            Type::Nothing => Ok(value.retyped(Type::list(Type::Nothing))),
            ty if ty.is_collection() => Ok(self.members(value, site)),
            Type::Optional(inner) if inner.is_collection() => {
                Err(self.maybe_absent(site, &value.ty))
            }
            Type::String if needed_by == "`count`" => {
                let message = "`count` needs a collection, but this is a string";
                Err(self
                    .mismatch(site, message)
                    .hint("a string's length is `len(…)`")
                    .done())
            }
            ty if ty.present().is_scalar() && is_aggregate(name) => {
                let hint = format!(
                    "give it entries, as in `{name}(r, .a)`, or use it inside `aggregate(…)`"
                );
                Err(self.scalar_as_collection(ty, needed_by, hint, site))
            }
            ty => Err(self.expected(site, needed_by, "a list or a relation", ty)),
        }
    }

    fn scalar_as_collection(
        &mut self,
        found: &Type,
        needed_by: &str,
        hint: impl Into<String>,
        site: Site,
    ) -> Reported {
        let found = found.describe();
        let message = format!("{needed_by} needs a list or a relation, but this is {found}");
        self.mismatch(site, message).hint(hint).done()
    }

    /// The list of a collection's entries.
    pub(in crate::check) fn entry_values(&self, collection: Expr) -> Expr {
        let ty = &collection.ty;
        if ty
            .as_relation()
            .is_some_and(|relation| relation.entries == Entries::Values)
        {
            return self.ir.map(collection, |row| row.last_attr());
        }
        collection.retyped(Type::list(ty.row()).with_non_empty(ty.is_non_empty()))
    }

    /// Binds a collection's rows for these entry functions. A list is numbered if one of them takes
    /// the position, as `(position, item) => …` does.
    pub(in crate::check) fn bind_rows_for<'f>(
        &mut self,
        input: Expr,
        functions: impl IntoIterator<Item = &'f Rc<Function<'db>>>,
    ) -> Rows
    where
        'db: 'f,
    {
        let is_list = input.ty.as_relation().is_none();
        if is_list && functions.into_iter().any(|function| function.arity() > 1) {
            return self.bind_numbered_rows(input);
        }
        self.bind_rows(input)
    }

    pub(super) fn bind_rows(&mut self, input: Expr) -> Rows {
        let (local, row) = self.bind_items(&input);
        rows(input.ty.clone(), input, local, row, None)
    }

    pub(super) fn bind_numbered_rows(&mut self, input: Expr) -> Rows {
        let pairs = input.numbered();
        let (local, pair) = self.bind_items(&pairs);
        rows(input.ty.clone(), pairs, local, pair.attr(1), Some(pair.attr(0)))
    }

    /// A local for a list's items. The checker remembers the list, to trace values back to it.
    fn bind_items(&mut self, list: &Expr) -> (Local, Expr) {
        let (local, item) = self.ir.row(list);
        self.iterated.insert(local, list.clone());
        (local, item)
    }

    /// The result of an entry function for the bound row.
    pub(in crate::check) fn apply(
        &mut self,
        function: &Function<'db>,
        rows: &Rows,
        site: Site,
    ) -> CheckResult<Expr> {
        let key: Vec<Expr> = rows.key.iter().map(|(_, part)| part.clone()).collect();
        self.apply_to_entry(function, &key, rows.value.clone(), site)
    }

    /// The attributes that the functions make for the bound row. One with a mistake gets an unknown
    /// type, so that later steps are still checked.
    pub(in crate::check) fn apply_all(
        &mut self,
        functions: &[NamedFunction<'db>],
        rows: &Rows,
    ) -> Vec<(Field, Expr)> {
        let mut attributes = Vec::with_capacity(functions.len());
        for NamedFunction { field, function, site } in functions {
            let value = self.apply(function, rows, *site).unwrap_or_else(|_| unknown());
            attributes.push((field.clone(), value));
        }
        attributes
    }
}

/// Works out the entry and the key of a `row` in a collection of type `ty`.
fn rows(ty: Type, list: Expr, local: Local, row: Expr, position: Option<Expr>) -> Rows {
    let relation = ty.as_relation();
    let key: Vec<(Field, Expr)> = match (relation, &position) {
        (Some(relation), _) => {
            relation.key_fields().cloned().zip(row.attrs(&relation.key)).collect()
        }
        (None, Some(position)) => vec![(Field::new("position", Type::Int), position.clone())],
        (None, None) => Vec::new(),
    };
    let value = match relation {
        Some(relation) if relation.entries == Entries::Values => as_group(row.last_attr(), &key),
        _ => row.clone(),
    };
    Rows { ty, list, local, row, value, key, position }
}

/// A relation's value that is a collection has the key parts as attributes, just as a group has.
/// Any other value stays as it is.
fn as_group(value: Expr, key: &[(Field, Expr)]) -> Expr {
    if !matches!(value.ty, Type::List(_) | Type::Relation(_)) {
        return value;
    }
    let group = key_and_value(key, value);
    let fields = group.ty.fields().to_vec();
    group.retyped(Type::Group(TupleType { fields, references: Vec::new() }.into()))
}

/// The tuple of the key parts, with the value as its last field.
pub(super) fn key_and_value(key: &[(Field, Expr)], value: Expr) -> Expr {
    let field = value_field(key.iter().map(|(part, _)| part));
    Expr::tuple(key.iter().cloned().chain([(field, value)]))
}

fn is_aggregate(name: &str) -> bool {
    builtins::find(name).is_some_and(|builtin| builtin.category == Category::Aggregates)
}

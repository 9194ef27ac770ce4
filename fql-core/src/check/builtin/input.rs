//! An operator's input, and applying a ƒ to its entries.

use std::rc::Rc;

use super::{Call, NamedFunction};
use crate::builtins::{self, Category};
use crate::check::expression::call::Argument;
use crate::check::expression::function::Function;
use crate::check::expression::tuple::value_field;
use crate::check::{CheckResult, Checker, all, foreign, unknown};
use crate::ir::{Expr, Local, Op};
use crate::source::Site;
use crate::types::{Entries, Field, TupleType, Type};

/// A collection, with a local for its rows and what a ƒ sees of each.
#[derive(Clone)]
pub(in crate::check) struct Rows {
    /// The collection's type.
    pub ty: Type,
    /// What the local goes through: the collection, or its rows with their positions.
    pub list: Expr,
    pub local: Local,
    pub row: Expr,
    pub value: Expr,
    pub key: Vec<(Field, Expr)>,
    pub position: Option<Expr>,
}

impl Rows {
    pub fn holds_values(&self) -> bool {
        self.ty
            .as_relation()
            .is_some_and(|relation| relation.entries == Entries::Values)
    }

    /// The rows of `list`, after a step that picked or ordered them.
    pub fn restored(&self, list: Expr) -> Expr {
        let ty = self.ty.with_non_empty(list.ty.is_non_empty());
        list.map(self.local, self.row.clone()).retyped(ty)
    }

    pub fn map(&self, value: Expr) -> Expr {
        self.list.map(self.local, value)
    }

    /// The parts of a relation's key. A list's positions are not attributes.
    pub fn key_parts(&self) -> &[(Field, Expr)] {
        if self.ty.as_relation().is_some() {
            &self.key
        } else {
            &[]
        }
    }
}

impl<'db> Checker<'db> {
    /// A call's first argument, which must be a collection.
    pub(super) fn collection_input(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.input_from(&call.args[0], call, false)
    }

    /// A call's first argument, for an operator that also goes through a tuple's entries.
    pub(super) fn collection_or_tuple_input(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.input_from(&call.args[0], call, true)
    }

    pub(super) fn input_from(
        &mut self,
        arg: &Argument<'db>,
        call: &Call<'_, 'db>,
        tuples: bool,
    ) -> CheckResult<Expr> {
        let operand = self.argument_operand(arg)?;
        let value = self.enumerable(operand, arg.site, call.scope)?;
        if tuples && matches!(value.ty.bare(), Type::Tuple(_)) {
            let ty = value.ty.bare().clone();
            return Ok(self.require_present(value, arg.site)?.retyped(ty));
        }

        if value.ty.present().is_scalar()
            && let Some(hint) = foreign::for_scalar_input(call.operator, &value, call.args.len())
        {
            let found = value.ty.describe();
            let message =
                format!("{} needs a list or a relation, but this is {found}", call.quoted_name());
            return Err(self.mismatch(arg.site, message).hint(hint).done());
        }

        self.require_collection(value, &call.quoted_name(), arg.site)
    }

    /// The value as a list or relation.
    pub(in crate::check) fn require_collection(
        &mut self,
        value: Expr,
        user: &str,
        site: Site,
    ) -> CheckResult<Expr> {
        match &value.ty {
            Type::Range { .. } if !value.ty.stands_for_collection() => self.plain(value, site),
            Type::Nothing => Ok(value.retyped(Type::list(Type::Nothing))),
            ty if ty.is_collection() => Ok(self.members(value, site)),
            Type::Optional(inner) if inner.is_collection() => {
                Err(self.maybe_absent(site, &value.ty))
            }
            Type::String if user == "`count`" => Err(self
                .mismatch(site, "`count` needs a collection, but this is a string")
                .hint("a string's length is `len(…)`")
                .done()),
            other if other.present().is_scalar() && is_aggregate(user) => {
                let name = user.trim_matches('`');
                let found = other.describe();
                let hint = format!(
                    "give it entries, as in `{name}(r, .a)`, or use it inside `aggregate(…)`"
                );
                let message = format!("{user} needs a list or a relation, but this is {found}");
                Err(self.mismatch(site, message).hint(hint).done())
            }
            other => Err(self.expected(site, user, "a list or a relation", other)),
        }
    }

    /// The list of a collection's values.
    pub(in crate::check) fn entry_values(&self, collection: Expr) -> Expr {
        match collection.ty.as_relation() {
            Some(relation) if relation.entries == Entries::Values => {
                self.ir.map(collection, |row| row.last_attr())
            }
            _ => collection.retyped(
                Type::list(collection.ty.row()).with_non_empty(collection.ty.is_non_empty()),
            ),
        }
    }

    /// Prepares to apply these functions to a collection's entries.
    pub(in crate::check) fn bind_rows_for<'f>(
        &mut self,
        input: Expr,
        functions: impl IntoIterator<Item = &'f Rc<Function<'db>>>,
    ) -> Rows
    where
        'db: 'f,
    {
        let numbered = input.ty.as_relation().is_none()
            && functions.into_iter().any(|function| function.arity() > 1);
        self.rows_numbered_if(input, numbered)
    }

    pub(super) fn bind_rows(&mut self, input: Expr) -> Rows {
        self.rows_numbered_if(input, false)
    }

    pub(super) fn bind_numbered_rows(&mut self, input: Expr) -> Rows {
        self.rows_numbered_if(input, true)
    }

    pub(super) fn rows_numbered_if(&mut self, input: Expr, numbered: bool) -> Rows {
        let list = if numbered { input.numbered() } else { input.clone() };
        let (local, current) = self.ir.row(&list);
        self.iterated.insert(local, list.clone());
        let (position, row) = if numbered {
            (Some(current.attr(0)), current.attr(1))
        } else {
            (None, current)
        };

        let key: Vec<(Field, Expr)> = match input.ty.as_relation() {
            Some(relation) => {
                relation.key_fields().cloned().zip(row.attrs(&relation.key)).collect()
            }
            None => position
                .iter()
                .map(|position| (Field::new("position", Type::Int), position.clone()))
                .collect(),
        };

        let value = match input.ty.as_relation() {
            Some(relation) if relation.entries == Entries::Values => {
                with_key_parts(row.last_attr(), &key)
            }
            _ => row.clone(),
        };
        Rows { ty: input.ty.clone(), list, local, row, value, key, position }
    }

    pub(in crate::check) fn apply(
        &mut self,
        function: &Function<'db>,
        rows: &Rows,
        site: Site,
    ) -> CheckResult<Expr> {
        let key: Vec<Expr> = rows.key.iter().map(|(_, part)| part.clone()).collect();
        self.apply_to_entry(function, &key, rows.value.clone(), site)
    }

    /// Applies a ƒ…. One with a mistake gives an attribute of unknown type.
    pub(in crate::check) fn apply_all(
        &mut self,
        functions: &[NamedFunction<'db>],
        rows: &Rows,
    ) -> Vec<(Field, Expr)> {
        let apply = |named: &NamedFunction<'db>| {
            (
                named.field.clone(),
                self.apply(&named.function, rows, named.site)
                    .unwrap_or_else(|_| unknown()),
            )
        };
        functions.iter().map(apply).collect()
    }

    /// Lets an operator for collections work on a single tuple, as a list of one.
    pub(super) fn on_collection_or_tuple(
        &mut self,
        input: Expr,
        operate: impl FnOnce(&mut Self, Expr) -> CheckResult<Expr>,
    ) -> CheckResult<Expr> {
        if input.ty.is_collection() {
            return operate(self, input);
        }
        let single = Expr::global(crate::ir::ROWS, Type::list(input.ty.clone()));
        let result = operate(self, single.clone())?;
        match result.parts() {
            (Op::Map(local), [list, value]) if list.op == single.op => self
                .with_value(input, |checker, tuple| {
                    Ok(checker.ir.substitute(value, *local, &tuple))
                }),
            (Op::Global(_), _) => Ok(input.retyped(result.ty.row())),
            _ => Err(self.already_reported()),
        }
    }

    /// `body` of each entry of a tuple that is present, given its name and value.
    pub(super) fn map_tuple_entries(
        &mut self,
        tuple: &Expr,
        mut body: impl FnMut(&mut Self, &Field, Expr) -> CheckResult<Expr>,
    ) -> CheckResult<Vec<(Field, Expr)>> {
        self.generic_depth += 1;
        let start = self.problems.len();
        let entries = tuple
            .entries()
            .into_iter()
            .filter(|(field, _)| *field.ty.present() != Type::Nothing);
        let mut starts = Vec::new();
        let results = all(entries.map(|(field, value)| {
            let before = self.problems.len();
            starts.push(before);
            let has_failed = self.has_errors_since(start);
            let result = self.if_present(value, |checker, value| body(checker, &field, value));
            // The same mistake shows for many entries: the first is enough, with its name.
            self.problems.truncate(if has_failed { before } else { usize::MAX });
            for problem in self.problems[before..].iter_mut().filter(|it| !it.code.is_doubt()) {
                problem.message += &format!(" (for the entry `{}`)", field.name);
            }
            Ok((field, result?))
        }));
        self.keep_shared_doubts(&starts);
        self.generic_depth -= 1;
        results
    }

    /// The list of a tuple's values, or of a ƒ of them.
    pub(super) fn tuple_values(
        &mut self,
        tuple: Expr,
        function: Option<&Function<'db>>,
        site: Site,
    ) -> CheckResult<Expr> {
        self.with_value(tuple, |checker, tuple| {
            let singletons = checker.map_tuple_entries(&tuple, |checker, field, value| {
                let value = match function {
                    Some(function) => checker.apply_to_entry(
                        function,
                        &[Expr::string(&field.name)],
                        value,
                        site,
                    )?,
                    None => value,
                };
                let ty = value.ty.clone();
                Ok(Expr::list(vec![value], ty))
            })?;

            let item = |(_, list): &(Field, Expr)| (Expr::unread(list.ty.row()), site);
            let (_, item) =
                checker.unified(singletons.iter().map(item).collect(), "the entries")?;
            let widened = |(_, list): (Field, Expr)| {
                let ty = Type::list(item.clone()).optional_if(list.ty.is_optional());
                checker.widen(list, &ty, site)
            };
            Ok(checker.concatenated(singletons.into_iter().map(widened).collect(), item.clone()))
        })
    }

    /// The items of all those lists that are present.
    pub(super) fn concatenated(&self, lists: Vec<Expr>, item: Type) -> Expr {
        let ty = Type::list(item.clone());
        let whole = |list: Expr| match list.parts() {
            (Op::If, [condition, then, otherwise])
                if otherwise.as_const().is_some_and(|value| value.is_absent())
                    && then.op == Op::List =>
            {
                Expr::choose(
                    condition.clone(),
                    then.clone(),
                    Expr::list(Vec::new(), item.clone()),
                    ty.clone(),
                )
            }
            _ if list.ty.is_optional() => {
                self.ir
                    .or_else(list, Expr::list(Vec::new(), item.clone()), ty.clone())
            }
            _ => list,
        };

        Expr::concat(lists.into_iter().map(whole).collect(), item.clone())
    }

    /// The names of a tuple's entries that are present.
    pub(in crate::check) fn keys_of_tuple(&self, tuple: Expr) -> Expr {
        self.ir.bind(tuple, |tuple| {
            let name = |(field, value): (Field, Expr)| {
                let name = Expr::list(vec![Expr::string(&field.name)], Type::String);
                if value.ty.is_optional() {
                    Expr::when(value.defined(), name)
                } else {
                    name
                }
            };
            self.concatenated(tuple.entries().into_iter().map(name).collect(), Type::String)
        })
    }
}

fn is_aggregate(user: &str) -> bool {
    builtins::find(user.trim_matches('`'))
        .is_some_and(|found| found.category == Category::Aggregates)
}

/// A collection that is a relation's value answers for the key, as a group does.
fn with_key_parts(value: Expr, key: &[(Field, Expr)]) -> Expr {
    if !matches!(value.ty, Type::List(_) | Type::Relation(_)) {
        return value;
    }
    let group = Expr::tuple(
        key.iter()
            .cloned()
            .chain([(value_field(key.iter().map(|(field, _)| field)), value)]),
    );
    group.retyped(Type::Group(
        TupleType { fields: group.ty.fields().to_vec(), references: Vec::new() }.into(),
    ))
}

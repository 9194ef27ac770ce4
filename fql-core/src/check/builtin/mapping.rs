//! `map` and `keys`, and building a relation's row from a key and a new value.
//!
//! ```text
//! people |> map({.name})    Map(people, row ⇒ {row.id, row.name})
//! people |> map(.age)       Map(people, row ⇒ {row.id, value: row.age})
//! ```

use super::Call;
use super::input::{Rows, key_and_value};
use crate::builtins::Operator;
use crate::check::expression::call::Argument;
use crate::check::expression::function::Function;
use crate::check::expression::tuple::keeping_references;
use crate::check::expression::wrap_in_lets;
use crate::check::report::Message;
use crate::check::scope::Operand;
use crate::check::{CheckResult, Checker};
use crate::fault::Code;
use crate::ir::{Comparison, Expr, Op};
use crate::source::Site;
use crate::types::{Entries, Field, Type, unify};

impl<'db> Checker<'db> {
    /// Both take any function as their input: a collection, a tuple, or a computed one.
    pub(super) fn filter_or_map(&mut self, call: &Call<'_, 'db>) -> CheckResult<Operand<'db>> {
        self.require_arity(call, 2..=2)?;
        let filters = call.operator == Operator::Filter;
        let site = call.args[1].site;

        let operand = self.argument_operand(&call.args[0])?;
        if let Operand::Function(inner) = operand {
            let step = self.argument_function(&call.args[1])?;
            return Ok(Function::Derived { inner, step, filters }.into());
        }

        let input = Argument::checked(operand, call.args[0].site);
        let input = self.collection_or_tuple_argument(&input, call)?;
        let function = self.argument_function(&call.args[1])?;

        let result = if !input.ty.is_collection() {
            self.with_value(input, |checker, tuple| {
                if filters {
                    return checker.filter_tuple(&tuple, &function, site);
                }
                checker.map_tuple(&tuple, &function, site)
            })
        } else if filters {
            self.filter_collection(input, &function, site)
        } else {
            let rows = self.bind_rows_for(input, [&function]);
            let value = self.apply(&function, &rows, site)?;
            self.map_values(&rows, value, site)
        };
        result.map(Operand::Value)
    }

    fn map_tuple(
        &mut self,
        tuple: &Expr,
        function: &Function<'db>,
        site: Site,
    ) -> CheckResult<Expr> {
        let entries = self.map_tuple_entries(tuple, |checker, field, value| {
            checker.apply_to_tuple_entry(function, field, value, site)
        })?;
        Ok(Expr::tuple(entries))
    }

    /// The collection with the same keys, and this value as each entry.
    pub(super) fn map_values(&mut self, rows: &Rows, value: Expr, site: Site) -> CheckResult<Expr> {
        let Some(relation) = rows.ty.as_relation() else {
            return Ok(rows.map(keeping_references(value, &rows.row)));
        };

        let (row, entries) = self.row_with_key(&rows.key, value, site)?;
        let mapped = rows.map(keeping_references(row, &rows.row));
        let ty = Type::relation(mapped.ty.row(), relation.key.len(), entries)
            .with_non_empty(relation.non_empty)
            .with_relation(|mapped| mapped.keyed_like = relation.keyed_like.clone());
        Ok(mapped.retyped(ty))
    }

    /// A relation's row: the key parts, then a tuple's other attributes or any other value. It also
    /// says which of the two the relation holds.
    pub(super) fn row_with_key(
        &mut self,
        key: &[(Field, Expr)],
        value: Expr,
        site: Site,
    ) -> CheckResult<(Expr, Entries)> {
        if !matches!(value.ty, Type::Tuple(_)) {
            return Ok((key_and_value(key, value), Entries::Values));
        }

        // A tuple literal is taken apart in place, which uses each field just once.
        let mut lets = Vec::new();
        let tuple = if value.op == Op::Tuple {
            value
        } else {
            self.let_bound(value, &mut lets)
        };

        let mut attributes = key.to_vec();
        let mut repeated_parts = Vec::new();
        for (field, value) in tuple.entries() {
            match key.iter().find(|(part, _)| part.name == field.name) {
                Some(part) => repeated_parts.push((part, value)),
                None => attributes.push((field, value)),
            }
        }

        let mut row = keeping_references(Expr::tuple(attributes), &tuple);
        for (part, given) in repeated_parts {
            row = self.require_same_key_part(row, part, given, site)?;
        }
        Ok((wrap_in_lets(lets, row), Entries::Rows))
    }

    /// A tuple's attribute with the name of a key part must equal that part. Unless it plainly
    /// does, the row gets a test of that.
    fn require_same_key_part(
        &mut self,
        row: Expr,
        (field, part): &(Field, Expr),
        given: Expr,
        site: Site,
    ) -> CheckResult<Expr> {
        if self.ir.equivalent(part, &given) {
            return Ok(row);
        }

        let name = &field.name;
        let hint = "use another name for it; `select` makes tuples without a key";
        if unify(&part.ty, &given.ty).is_none() {
            let message =
                format!("`{name}` is a key part, so it can't become {}", given.ty.describe());
            return Err(self.error(Code::KeyChanged, site, message).hint(hint).done());
        }

        let agrees = self.compare_at(Comparison::Eq, part.clone(), given.clone(), site)?;
        let changed = Message::new(format!("the key part `{name}` is "))
            .value(part.clone())
            .text(", but the attribute of that name is ")
            .value(given)
            .fail(Code::KeyChanged, site, Some(hint));
        Ok(Expr::guard(agrees, row, changed))
    }

    pub(super) fn keys(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 1..=1)?;
        let input = self.collection_or_tuple_input(call)?;
        if !input.ty.is_collection() {
            return Ok(self.keys_of_tuple(input));
        }

        let rows = match input.ty.as_relation() {
            Some(_) => self.bind_rows(input),
            None => self.bind_numbered_rows(input),
        };
        let key = match rows.key.as_slice() {
            [(_, only_part)] => only_part.clone(),
            parts => keeping_references(Expr::tuple(parts.iter().cloned()), &rows.row),
        };
        Ok(rows.map(key))
    }
}

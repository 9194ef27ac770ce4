//! `filter`, `map`, `keys` and `tabulate`: the operators that take any function.

use std::rc::Rc;

use fql_syntax::ast::ExprKind;

use super::Call;
use super::input::Rows;
use crate::builtins::Operator;
use crate::check::expression::call::{Argument, OnUndefined};
use crate::check::expression::function::Function;
use crate::check::expression::narrowing::narrowed;
use crate::check::expression::tuple::{keeping_references, value_field};
use crate::check::expression::wrap_in_lets;
use crate::check::report::Message;
use crate::check::scope::Operand;
use crate::check::{CheckResult, Checker, unknown};
use crate::fault::Code;
use crate::ir::{Comparison, Expr, Op};
use crate::source::Site;
use crate::types::{Entries, Field, Type, unify};

impl<'db> Checker<'db> {
    pub(super) fn filter_or_map(&mut self, call: &Call<'_, 'db>) -> CheckResult<Operand<'db>> {
        self.require_arity(call, 2..=2)?;
        let filters = call.operator == Operator::Filter;
        let site = call.args[1].site;
        let operand = self.argument_operand(&call.args[0])?;
        if let Operand::Function(inner) = operand {
            return Ok(Function::Derived {
                inner,
                step: self.argument_function(&call.args[1])?,
                filters,
            }
            .into());
        }

        let input = self.input_from(&Argument::checked(operand, call.args[0].site), call, true)?;
        let function = self.argument_function(&call.args[1])?;
        let result = match (input.ty.is_collection(), filters) {
            (true, true) => self.filter(input, &function, site)?,
            (true, false) => {
                let rows = self.bind_rows_for(input, [&function]);
                let value = self.apply(&function, &rows, site)?;
                self.map_values(&rows, value, site)?
            }
            (false, true) => self.with_value(input, |checker, tuple| {
                checker.filter_tuple(&tuple, &function, site)
            })?,
            (false, false) => self.with_value(input, |checker, tuple| {
                let apply = |checker: &mut Self, field: &Field, value| {
                    checker.apply_to_entry(&function, &[Expr::string(&field.name)], value, site)
                };
                checker.map_tuple_entries(&tuple, apply).map(Expr::tuple)
            })?,
        };

        Ok(Operand::Value(result))
    }

    /// A condition with a mistake leaves the type as it was, so later steps are still checked.
    fn filter(
        &mut self,
        input: Expr,
        function: &Rc<Function<'db>>,
        site: Site,
    ) -> CheckResult<Expr> {
        let rows = self.bind_rows_for(input, [function]);
        let condition = self
            .apply(function, &rows, site)
            .and_then(|holds| self.require_type(holds, &Type::Bool, "`filter`", site));
        let kept =
            rows.restored(rows.list.filter(rows.local, condition.unwrap_or_else(|_| unknown())));
        let (local, row) = self.ir.row(&kept);
        let row = self.narrowed_by(function, row, rows.holds_values());
        let ty = kept.ty.with_row(row.ty.clone());
        let kept = self.bind_rows(kept.map(local, row).retyped(ty));

        // Values that have turned out to be tuples gain the key parts, unless they are stored.
        let is_stored = kept
            .ty
            .as_relation()
            .is_some_and(|relation| relation.part_of.is_some());
        if kept.holds_values() && matches!(kept.value.ty, Type::Tuple(_)) && !is_stored {
            return self.map_values(&kept, kept.value.clone(), site);
        }
        Ok(kept.list)
    }

    /// A row with the optionals narrowed that a filter's condition proves present.
    pub(in crate::check) fn narrowed_by(
        &mut self,
        function: &Function<'db>,
        row: Expr,
        holds_values: bool,
    ) -> Expr {
        let proved = match function {
            Function::Builtin(builtin, _) if builtin.name == Operator::Defined.name() => {
                vec![Vec::new()]
            }
            Function::Lambda { body, .. } | Function::ImplicitLambda(body) => {
                let scope =
                    self.inside(function, vec![Operand::Value(unknown()); function.arity()]);
                let proved = self.proved_by(body.expr, true, &scope).into_iter();
                proved
                    .filter(|access| access.starts_innermost(&scope))
                    .map(|access| access.names)
                    .collect()
            }
            _ => Vec::new(),
        };

        let value = row.ty.fields().last().filter(|_| holds_values).cloned();
        proved.into_iter().fold(row, |row, names| {
            // The attributes of a collection are the row's key parts.
            let inside = value.iter().filter(|value| !value.ty.is_collection());
            narrowed(&row, &Vec::from_iter(inside.map(|value| value.name.clone()).chain(names)))
        })
    }

    fn filter_tuple(
        &mut self,
        tuple: &Expr,
        function: &Function<'db>,
        site: Site,
    ) -> CheckResult<Expr> {
        // With a local in the value's place, only a condition on the name comes out constant.
        let mut decided = Vec::new();
        let entries = self.map_tuple_entries(tuple, |checker, field, value| {
            let (local, name) = checker.ir.variable(value.ty.clone());
            let holds = checker.apply_to_entry(
                function,
                &[Expr::string(&field.name)],
                name.clone(),
                site,
            )?;
            let holds = checker.require_type(holds, &Type::Bool, "`filter`", site)?;
            let holds = checker.fold_constant(holds, site);
            decided.push(holds.as_const().map(|_| holds.is_bool(true)));
            let kept = Expr::when(holds, checker.narrowed_by(function, name, false));
            Ok(Expr::bind(local, value, kept))
        })?;

        let Some(decided) = decided.into_iter().collect::<Option<Vec<bool>>>() else {
            return Ok(Expr::tuple(entries));
        };

        let kept = entries.into_iter().zip(decided).filter(|(_, kept)| *kept);
        Ok(Expr::tuple(kept.filter_map(|((field, _), _)| {
            Some((field.clone(), tuple.attr(tuple.ty.position(&field.name)?)))
        })))
    }

    /// The collection with the same domain and this value for each row.
    pub(super) fn map_values(&mut self, rows: &Rows, value: Expr, site: Site) -> CheckResult<Expr> {
        let Some(relation) = rows.ty.as_relation() else {
            return Ok(rows.map(keeping_references(value, &rows.row)));
        };
        let (row, entries) = self.row_with_key(&rows.key, value, site)?;
        let mapped = rows.map(keeping_references(row, &rows.row));
        let ty = Type::relation(mapped.ty.row(), relation.key.len(), entries)
            .with_non_empty(relation.non_empty);
        Ok(mapped
            .retyped(ty.with_relation(|mapped| mapped.keyed_like = relation.keyed_like.clone())))
    }

    /// A relation's row: the key parts, then a tuple's other attributes or any other value.
    pub(super) fn row_with_key(
        &mut self,
        key: &[(Field, Expr)],
        value: Expr,
        site: Site,
    ) -> CheckResult<(Expr, Entries)> {
        if !matches!(value.ty, Type::Tuple(_)) {
            let field = value_field(key.iter().map(|(field, _)| field));
            return Ok((Expr::tuple(key.iter().cloned().chain([(field, value)])), Entries::Values));
        }

        let mut lets = Vec::new();
        let tuple = if value.op == Op::Tuple {
            value
        } else {
            self.let_bound(value, &mut lets)
        };
        let (given, others): (Vec<_>, Vec<_>) = tuple
            .entries()
            .into_iter()
            .partition(|(field, _)| key.iter().any(|(part, _)| part.name == field.name));
        let mut row = keeping_references(Expr::tuple(key.iter().cloned().chain(others)), &tuple);
        for (field, given) in given {
            let Some((_, part)) = key.iter().find(|(part, value)| {
                part.name == field.name && !self.ir.equivalent(value, &given)
            }) else {
                continue;
            };

            let hint = "use another name for it; `select` makes tuples without a key";
            if unify(&part.ty, &given.ty).is_none() {
                let message = format!(
                    "`{}` is a key part, so it can't become {}",
                    field.name,
                    given.ty.describe()
                );
                return Err(self.error(Code::KeyChanged, site, message).hint(hint).done());
            }

            let agrees =
                self.comparison(Comparison::Eq, (part.clone(), site), (given.clone(), site), site)?;
            let changed = Message::new(format!("the key part `{}` is ", field.name))
                .value(part.clone())
                .text(", but the attribute of that name is ")
                .value(given);
            row = Expr::guard(agrees, row, changed.fail(Code::KeyChanged, site, Some(hint)));
        }

        Ok((wrap_in_lets(lets, row), Entries::Rows))
    }

    pub(super) fn keys(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 1..=1)?;
        let input = self.collection_or_tuple_input(call)?;
        if !input.ty.is_collection() {
            return Ok(self.keys_of_tuple(input));
        }
        let numbered = input.ty.as_relation().is_none();
        let rows = self.rows_numbered_if(input, numbered);
        Ok(match rows.key.as_slice() {
            [(_, part)] => rows.map(part.clone()),
            parts => rows.map(keeping_references(Expr::tuple(parts.iter().cloned()), &rows.row)),
        })
    }

    pub(super) fn tabulate(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 2..=2)?;
        let site = call.args[0].site;
        let function = match call.args[0].code().map(|code| &code.expr.kind) {
            None | Some(ExprKind::Name(_) | ExprKind::Attr { .. }) => {
                match self.argument_operand(&call.args[0])? {
                    Operand::Function(function) => function,
                    _ => {
                        return Err(self
                            .mismatch(site, "`tabulate` needs a computed function")
                            .hint("data is listed as it is")
                            .done());
                    }
                }
            }
            Some(_) => self.argument_function(&call.args[0])?,
        };

        let inputs = self.input_from(&call.args[1], call, false)?;
        let inputs = self.first_occurrences(self.entry_values(inputs), site);
        let (local, input) = self.ir.row(&inputs);
        let input = self.require_present(input, call.args[1].site)?;
        let names = function.parameters();
        let field = |name: &fql_syntax::ast::Ident| Field {
            origin: Some(self.site(function.scope(), name.span)),
            ..Field::new(name.text.clone(), Type::Unknown)
        };
        let key: Vec<(Field, Expr)> = match names.as_slice() {
            [] => vec![(Field::new("it", Type::Unknown), input.clone())],
            [name] => vec![(field(name), input.clone())],
            several if several.len() == input.ty.fields().len() => {
                let part = |(position, name): (usize, &&fql_syntax::ast::Ident)| {
                    (field(name), input.attr(input.ty.position(&name.text).unwrap_or(position)))
                };
                several.iter().enumerate().map(part).collect()
            }
            several => {
                return Err(self.expected(
                    call.args[1].site,
                    "`tabulate`",
                    &format!("tuples of {} inputs", several.len()),
                    &inputs.ty,
                ));
            }
        };

        let args: Vec<_> = key
            .iter()
            .map(|(_, part)| Argument::value(part.clone(), call.args[1].site))
            .collect();
        let result = self.call_function(&function, &args, OnUndefined::Absent, site)?;
        let result = self.value_of(result, site, call.scope)?;
        let mut entries = Entries::Rows;
        let row = self.if_present(result, |checker, value| {
            let (row, kind) = checker.row_with_key(&key, value, site)?;
            entries = kind;
            Ok(row)
        })?;
        let rows = self.present_items(inputs.map(local, row));
        Ok(rows.retyped(Type::relation(rows.ty.row(), key.len(), entries)))
    }

    /// A list without its absent items.
    pub(super) fn present_items(&self, list: Expr) -> Expr {
        if !list.ty.row().is_optional() {
            return list;
        }
        self.ir
            .map(self.ir.filter(list, |item| item.defined()), |item| item.narrow())
    }
}

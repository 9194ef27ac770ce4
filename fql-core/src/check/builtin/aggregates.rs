//! `aggregate`, and the calls of aggregates inside and outside it.
//!
//! What each aggregate accepts and returns is in `crate::aggregate`. This module finds a call's
//! input and its ƒ, and lowers `count`, `any`, `all`, `values` and `join_strings`, which are more
//! than one aggregate of the IR.

use std::rc::Rc;

use fql_syntax::ast::ExprKind;

use super::input::Rows;
use super::window::{Frame, Window};
use super::{Call, ImplicitInput, NamedFunction};
use crate::aggregate::{Accepts, AggregateKind};
use crate::builtins::Operator;
use crate::check::expression::call::Argument;
use crate::check::expression::tuple::keeping_references;
use crate::check::scope::{IT, Operand, unbracketed};
use crate::check::{CheckResult, Checker, Reported, unknown};
use crate::ir::{Aggregate, Comparison, Expr, Op};
use crate::source::Site;
use crate::types::{Field, Type};

/// What a call aggregates.
struct Aggregated {
    rows: Rows,
    /// The value to aggregate, for each of the rows.
    value: Expr,
    /// Where the ƒ is written, or else the input.
    site: Site,
    /// Whether a ƒ gives the value, rather than the entry itself.
    has_function: bool,
    /// Inside `running` or `moving`, where there is a result for each row of the window.
    framed: Option<Framed>,
}

struct Framed {
    window: Rc<Window>,
    frame: Frame,
}

impl<'db> Checker<'db> {
    pub(super) fn aggregate(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let input = self.collection_or_tuple_input(call)?;

        for arg in call.args[1..].iter().filter(|arg| arg.name.is_none()) {
            if matches!(arg.code().map(|code| &code.expr.kind), Some(ExprKind::Call { .. })) {
                return Err(self
                    .mismatch(arg.site, "this attribute needs a name")
                    .hint("write `aggregate(name: …)`")
                    .done());
            }
        }

        let functions = self.named_functions(&call.args[1..])?;
        self.summarized(input, &[], &functions, call.site)
    }

    /// The tuple of aggregates for a collection, or for each of the collections in it.
    fn summarized(
        &mut self,
        whole: Expr,
        key: &[Expr],
        functions: &[NamedFunction<'db>],
        site: Site,
    ) -> CheckResult<Expr> {
        self.with_value(whole, |checker, whole| {
            if is_database(&whole.ty) {
                let each = |checker: &mut Self, field: &Field, entry| {
                    checker.summarized(entry, &[Expr::string(&field.name)], functions, site)
                };
                return checker.map_tuple_entries(&whole, each).map(Expr::tuple);
            }

            if whole.ty.is_collection() && whole.ty.entry().is_collection() {
                let input = checker.members(whole.clone(), site);
                let rows =
                    checker.bind_rows_for(input, functions.iter().map(|named| &named.function));
                let key: Vec<Expr> = rows.key.iter().map(|(_, part)| part.clone()).collect();
                let summary = checker.summarized(rows.value.clone(), &key, functions, site)?;
                return checker.map_values(&rows, summary, site);
            }

            let implicit = Some(Rc::new(ImplicitInput::Whole(whole.clone())));
            let mut fields = Vec::new();
            for named in functions {
                let function = named.function.with_implicit(implicit.clone());
                let value = checker.apply_to_entry(&function, key, whole.clone(), named.site);
                fields.push((named.field.clone(), value.unwrap_or_else(|_| unknown())));
            }
            Ok(Expr::tuple(fields))
        })
    }

    pub(super) fn aggregate_function(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        match call.scope.implicit.as_deref() {
            Some(implicit) if !self.has_own_input(call, implicit) => {
                self.aggregate_call(call, Some(implicit))
            }
            _ => self.aggregate_call(call, None),
        }
    }

    /// Whether the first argument of an aggregate inside `aggregate` or `window` is its input, as
    /// in `sum(orders, .total)`, rather than its ƒ, as in `sum(.total)`.
    fn has_own_input(&mut self, call: &Call<'_, 'db>, implicit: &ImplicitInput) -> bool {
        let Some(first) = call.args.first() else { return false };
        let Some(code) = first.code() else { return true };
        if matches!(&unbracketed(code.expr).kind, ExprKind::Name(name) if name.text == IT) {
            return matches!(implicit, ImplicitInput::Whole(_));
        }

        // Check the argument on trial, to learn its type and whether it reads `it`.
        let it = code.scope.local(&IT);
        let was_read = it.is_some_and(|it| it.read.replace(false));
        let operand = self.speculate(|checker| checker.operand(code.expr, &code.scope));
        let reads_it = it.is_some_and(|it| it.read.replace(was_read));

        let may_be_function = call.args.len() == 1 && aggregates_collections(call.operator);
        match operand {
            Some(Operand::Database(_)) => true,
            // Outside `window`, a collection that reads `it` is a ƒ where it makes sense as one.
            Some(Operand::Value(value)) if value.ty.present().is_collection() => {
                let is_function = !matches!(implicit, ImplicitInput::Window(_))
                    && reads_it
                    && may_be_function
                    && self
                        .speculate(|checker| checker.aggregate_call(call, Some(implicit)))
                        .is_some();
                !is_function
            }
            Some(Operand::Value(value)) => {
                matches!(value.ty, Type::Tuple(_)) && !reads_it && !may_be_function
            }
            _ => false,
        }
    }

    /// An aggregate of the implicit input, or else of its first argument.
    fn aggregate_call(
        &mut self,
        call: &Call<'_, 'db>,
        implicit: Option<&ImplicitInput>,
    ) -> CheckResult<Expr> {
        let mut framed = None;
        let implicit_input = match implicit {
            None if call.args.is_empty() => return Err(self.lacks_input(call)),
            None => None,
            Some(ImplicitInput::Unknown) => return Err(self.already_reported()),
            Some(ImplicitInput::Whole(whole)) => Some(whole.clone()),
            // It is evaluated for an entry of the input, so there is one.
            Some(ImplicitInput::Window(window)) => {
                Some(window.input.retyped(window.input.ty.with_non_empty(true)))
            }
            Some(ImplicitInput::Frame(window, frame)) => {
                framed = Some(Framed { window: window.clone(), frame: frame.clone() });
                Some(window.input.clone())
            }
        };

        // From here on the arguments are the input, perhaps a ƒ, and the aggregate's parameters.
        let mut args = Vec::from_iter(implicit_input.map(|it| Argument::value(it, call.site)));
        args.extend_from_slice(call.args);
        let call = &Call { args: &args, ..*call };
        let parameters = usize::from(call.operator == Operator::JoinStrings);
        self.require_arity(call, 1 + parameters..=2 + parameters)?;

        let function = args[1..args.len() - parameters].first();
        let aggregated = self.aggregated(call, function, framed)?;
        match call.operator {
            Operator::AggregateFunction(kind) => self.defined_aggregate(call, kind, aggregated),
            Operator::Values => Ok(self.collected(&aggregated, call.site)),
            Operator::JoinStrings => self.join_strings(call, &aggregated),
            _ => self.count_any_or_all(call, &aggregated),
        }
    }

    fn lacks_input(&mut self, call: &Call<'_, 'db>) -> Reported {
        let hint = format!(
            "write `{0}(collection)`, or `{0}(it)` for a group; \
             only `aggregate` and `window` supply the input",
            call.operator.name()
        );
        self.mismatch(call.site, format!("{} has no input here", call.quoted_name()))
            .hint(hint)
            .done()
    }

    /// Checks a call's input and its ƒ.
    fn aggregated(
        &mut self,
        call: &Call<'_, 'db>,
        function: Option<&Argument<'db>>,
        framed: Option<Framed>,
    ) -> CheckResult<Aggregated> {
        let mut input = self.collection_or_tuple_input(call)?;
        let site = function.map_or(call.args[0].site, |arg| arg.site);
        let has_function = function.is_some();
        let mut function = function.map(|arg| self.argument_function(arg)).transpose()?;

        // A tuple is aggregated as the list of its attributes, which may differ in type until
        // the ƒ has been applied to each.
        if !input.ty.is_collection() {
            let counts = matches!(call.operator, Operator::Count | Operator::Any) && !has_function;
            input = if counts {
                self.keys_of_tuple(input)
            } else {
                self.tuple_values(input, function.take().as_deref(), site)?
            };
        }

        let rows = match &framed {
            Some(framed) => framed.window.rows.clone(),
            None => self.bind_rows_for(input, &function),
        };
        let value = match &function {
            Some(function) => self.apply(function, &rows, site)?,
            None if rows.holds_values() => rows.row.last_attr(),
            None => rows.value.clone(),
        };

        // Where text is refused, a quoted name gets an error and needs no warning.
        if let Some(function) = &function
            && aggregates_text(call.operator)
        {
            self.lint_quoted_function(function, &[], &rows.value.ty);
        }

        Ok(Aggregated { rows, value, site, has_function, framed })
    }

    /// An aggregate that is typed by its kind's definition.
    fn defined_aggregate(
        &mut self,
        call: &Call<'_, 'db>,
        kind: AggregateKind,
        mut aggregated: Aggregated,
    ) -> CheckResult<Expr> {
        // `first(r, ƒ)` is the first value of ƒ that is present.
        if kind.picks_by_position() && aggregated.has_function && aggregated.value.ty.is_optional()
        {
            let values = self.collected(&aggregated, call.site);
            let rows = self.bind_rows(self.present_items(values));
            aggregated = Aggregated { value: rows.value.clone(), rows, framed: None, ..aggregated };
        }

        let mut value = aggregated.value.clone();
        if !kind.accepts().admits(&value.ty) {
            return Err(self.not_accepted(call, kind.accepts(), &value.ty, aggregated.site));
        }
        if kind.accepts() == Accepts::Equatable {
            value = self.canonical(value, aggregated.site);
        }

        Ok(self.lower_aggregate(&aggregated, Aggregate { kind, site: call.site }, value))
    }

    fn not_accepted(
        &mut self,
        call: &Call<'_, 'db>,
        accepts: Accepts,
        ty: &Type,
        site: Site,
    ) -> Reported {
        let user = call.quoted_name();
        if accepts == Accepts::Ordered {
            return self.expected(site, &user, "ordered values", ty);
        }

        match ty.bare() {
            Type::Bool => self
                .mismatch(site, format!("{user} needs numbers, but this is a bool"))
                .hint("`count` takes a condition, and `if c then 1 else 0` makes a number of one")
                .done(),
            Type::Tuple(tuple) => {
                let number = tuple.fields.iter().rfind(|field| field.ty.present().is_number());
                let hint = format!(
                    "say which attribute, as in `{}(…, .{})`",
                    call.operator.name(),
                    fql_syntax::quote_name(number.map_or("name", |field| &field.name))
                );
                self.mismatch(site, format!("{user} needs numbers, but these are tuples"))
                    .hint(hint)
                    .done()
            }
            _ => self.expected(site, &user, "numbers", ty),
        }
    }

    /// All three look for the rows that meet a condition. `all` is true if none is a counterexample.
    fn count_any_or_all(
        &mut self,
        call: &Call<'_, 'db>,
        aggregated: &Aggregated,
    ) -> CheckResult<Expr> {
        let Aggregated { rows, framed, .. } = aggregated;
        let condition = self.counted_condition(call, aggregated)?;
        let count = Aggregate { kind: AggregateKind::Count, site: call.site };

        let any = if framed.is_some() {
            // A frame's rows can't be filtered, but a count skips absent values.
            let marked = Expr::when(condition, Expr::bool(true));
            let matches = self.lower_aggregate(aggregated, count, marked);
            if call.operator == Operator::Count {
                return Ok(matches);
            }
            matches.compare(Comparison::Gt, Expr::int(0))
        } else {
            let matching = rows.list.filter(rows.local, condition);
            if call.operator == Operator::Count {
                return Ok(matching.aggregate(rows.local, count, Expr::bool(true), Type::Int));
            }
            matching.exists()
        };

        Ok(if call.operator == Operator::All {
            any.negated()
        } else {
            any
        })
    }

    /// Which rows `count`, `any` or `all` looks for. An absent value is skipped: it neither counts
    /// nor spoils `all`.
    fn counted_condition(
        &mut self,
        call: &Call<'_, 'db>,
        aggregated: &Aggregated,
    ) -> CheckResult<Expr> {
        let Aggregated { value, site, has_function, .. } = aggregated;
        if !has_function && call.operator != Operator::All {
            return Ok(Expr::bool(true));
        }

        // SQL's `count(x)` takes a value, and FQL's a condition.
        let is_other_scalar = value.ty.present().is_scalar() && *value.ty.bare() != Type::Bool;
        if call.operator == Operator::Count && is_other_scalar {
            return Err(self.counts_a_value(&value.ty, *site));
        }
        self.require_type(value.narrow(), &Type::Bool, &call.quoted_name(), *site)?;

        Ok(match call.operator {
            Operator::All if value.ty.is_optional() => {
                value.compare(Comparison::Ne, Expr::bool(false)).negated()
            }
            Operator::All => self.or_false(value.clone()).negated(),
            _ => self.or_false(value.clone()),
        })
    }

    fn counts_a_value(&mut self, ty: &Type, site: Site) -> Reported {
        let hint = if ty.is_optional() {
            "to count the values that are present, put `defined(…)` around it"
        } else {
            "to count all entries, leave it out: `count()` inside `aggregate`, or `r |> count`"
        };
        let message = format!("`count` needs a condition, but this is {}", ty.describe());
        self.mismatch(site, message).hint(hint).done()
    }

    fn join_strings(&mut self, call: &Call<'_, 'db>, aggregated: &Aggregated) -> CheckResult<Expr> {
        // Both arguments are checked before either fails, so that each mistake is reported.
        let arg = &call.args[call.args.len() - 1];
        let separator = self
            .argument(arg, call.scope)
            .and_then(|value| self.require_type(value, &Type::String, "the separator", arg.site));
        self.require_type(
            aggregated.value.narrow(),
            &Type::String,
            &call.quoted_name(),
            aggregated.site,
        )?;

        let strings = self.collected(aggregated, call.site);
        let strings = self.present_items(strings);
        Ok(Expr::new(Op::JoinStrings, vec![strings, separator?], Type::String))
    }

    /// The list of the values.
    fn collected(&mut self, aggregated: &Aggregated, site: Site) -> Expr {
        let Aggregated { rows, value, framed, .. } = aggregated;
        if framed.is_none() {
            return rows.map(keeping_references(value.clone(), &rows.row));
        }
        let collect = Aggregate { kind: AggregateKind::Collect, site };
        self.lower_aggregate(aggregated, collect, value.clone())
    }

    /// The IR for an aggregate of `value`, over the rows or over each of their frames.
    fn lower_aggregate(&self, aggregated: &Aggregated, aggregate: Aggregate, value: Expr) -> Expr {
        let Aggregated { rows, framed, .. } = aggregated;
        // A frame always has the row that it ends with.
        let has_rows = framed.is_some() || rows.ty.is_non_empty();
        let ty = aggregate.kind.result_type(&value.ty, has_rows);

        match framed {
            Some(Framed { window, frame }) => {
                window.aggregate(&self.ir, frame, aggregate, value, ty)
            }
            None => rows.list.aggregate(rows.local, aggregate, value, ty),
        }
    }
}

/// Whether it makes sense to give the operator a ƒ whose values are collections or tuples.
fn aggregates_collections(operator: Operator) -> bool {
    match operator {
        Operator::AggregateFunction(kind) => {
            matches!(kind.accepts(), Accepts::Equatable | Accepts::Ordered)
        }
        _ => operator == Operator::Values,
    }
}

fn aggregates_text(operator: Operator) -> bool {
    match operator {
        Operator::AggregateFunction(kind) => kind.accepts().admits(&Type::String),
        _ => matches!(operator, Operator::Values | Operator::JoinStrings),
    }
}

/// Whether a tuple holds collections, directly or in further tuples.
pub(super) fn is_database(ty: &Type) -> bool {
    let holds_collection =
        |field: &Field| field.ty.present().is_collection() || is_database(field.ty.present());
    matches!(ty, Type::Tuple(tuple) if tuple.fields.iter().any(holds_collection))
}

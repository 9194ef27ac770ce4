//! `aggregate` and the aggregates.

use std::rc::Rc;

use fql_syntax::ast::ExprKind;

use super::input::Rows;
use super::window::{Frame, Window};
use super::{Call, ImplicitInput, NamedFunction};
use crate::builtins::Operator;
use crate::check::expression::call::Argument;
use crate::check::expression::function::Function;
use crate::check::scope::{IT, Operand, unbracketed};
use crate::check::{CheckResult, Checker, unknown};
use crate::ir::{Aggregate, AggregateKind, Comparison, Expr, Op};
use crate::source::Site;
use crate::types::Type;

/// The entries that an aggregate is of.
struct Over {
    rows: Rows,
    /// Where they are a window's frames, one for each of its rows.
    frame: Option<(Rc<Window>, Frame)>,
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
        self.with_value(whole, |checker, whole| match &whole.ty {
            Type::Tuple(_) if is_database(&whole.ty) => {
                let each = |checker: &mut Self, field: &crate::types::Field, entry| {
                    checker.summarized(entry, &[Expr::string(&field.name)], functions, site)
                };
                checker.map_tuple_entries(&whole, each).map(Expr::tuple)
            }
            ty if ty.is_collection() && ty.entry().is_collection() => {
                let input = checker.members(whole.clone(), site);
                let rows =
                    checker.bind_rows_for(input, functions.iter().map(|named| &named.function));
                let key: Vec<Expr> = rows.key.iter().map(|(_, part)| part.clone()).collect();
                let summary = checker.summarized(rows.value.clone(), &key, functions, site)?;
                checker.map_values(&rows, summary, site)
            }
            _ => {
                let implicit = Some(Rc::new(ImplicitInput::Whole(whole.clone())));
                Ok(Expr::tuple(functions.iter().map(|named| {
                    let value = checker.apply_to_entry(
                        &named.function.with_implicit(implicit.clone()),
                        key,
                        whole.clone(),
                        named.site,
                    );
                    (named.field.clone(), value.unwrap_or_else(|_| unknown()))
                })))
            }
        })
    }

    /// Whether an aggregate inside `aggregate` or `window` names its own input.
    fn has_own_input(&mut self, call: &Call<'_, 'db>, implicit: &ImplicitInput) -> bool {
        use Operator::{CountDistinct, Max, Min, Values};
        let Some(first) = call.args.first() else { return false };
        let Some(code) = first.code() else { return true };
        if matches!(&unbracketed(code.expr).kind, ExprKind::Name(name) if name.text == IT) {
            return matches!(implicit, ImplicitInput::Whole(_));
        }

        let it = code.scope.local(&IT);
        let was_read = it.map(|it| it.read.replace(false));
        let operand = self.speculate(|checker| checker.operand(code.expr, &code.scope));
        let reads_it = it
            .zip(was_read)
            .is_some_and(|(it, was_read)| it.read.replace(was_read));
        let takes_collections =
            call.args.len() == 1 && matches!(call.operator, Values | CountDistinct | Min | Max);
        match operand {
            Some(Operand::Database(_)) => true,
            // Outside `window`, a collection that reads `it` is a ƒ where it makes sense as one.
            Some(Operand::Value(value)) if value.ty.present().is_collection() => {
                matches!(implicit, ImplicitInput::Window(_))
                    || !(reads_it && takes_collections)
                    || self
                        .speculate(|checker| checker.with_input(call, Some(implicit)))
                        .is_none()
            }
            Some(Operand::Value(value)) => {
                !reads_it && matches!(value.ty, Type::Tuple(_)) && !takes_collections
            }
            _ => false,
        }
    }

    pub(super) fn aggregate_function(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        let implicit = call
            .scope
            .implicit
            .clone()
            .filter(|implicit| !self.has_own_input(call, implicit));
        self.with_input(call, implicit.as_deref())
    }

    /// An aggregate of the implicit input, or else of its first argument.
    fn with_input(
        &mut self,
        call: &Call<'_, 'db>,
        implicit: Option<&ImplicitInput>,
    ) -> CheckResult<Expr> {
        let (given, frame) = match implicit {
            None => (None, None),
            Some(ImplicitInput::Unknown) => return Err(self.already_reported()),
            Some(ImplicitInput::Whole(whole)) => (Some(whole.clone()), None),
            // It is evaluated for an entry of the input, so there is one.
            Some(ImplicitInput::Window(window)) => {
                (Some(window.input.retyped(window.input.ty.with_non_empty(true))), None)
            }
            Some(ImplicitInput::Frame(window, frame)) => {
                (Some(window.input.clone()), Some((window.clone(), frame.clone())))
            }
        };

        if given.is_none() && call.args.is_empty() {
            let hint = format!(
                "write `{0}(collection)`, or `{0}(it)` for a group; \
                 only `aggregate` and `window` supply the input",
                call.operator.name()
            );
            return Err(self
                .mismatch(call.site, format!("{} has no input here", call.quoted_name()))
                .hint(hint)
                .done());
        }

        let args: Vec<Argument<'db>> = given
            .map(|input| Argument::value(input, call.site))
            .into_iter()
            .chain(call.args.iter().cloned())
            .collect();
        let full = Call { args: &args, ..*call };
        let separators = usize::from(call.operator == Operator::JoinStrings);
        self.require_arity(&full, 1 + separators..=2 + separators)?;
        self.aggregate_of(&full, &args[1..args.len() - separators], frame)
    }

    fn aggregate_of(
        &mut self,
        call: &Call<'_, 'db>,
        function: &[Argument<'db>],
        frame: Option<(Rc<Window>, Frame)>,
    ) -> CheckResult<Expr> {
        use Operator::{CountDistinct, First, JoinStrings, Last, Max, Min, Values};
        let mut input = self.collection_or_tuple_input(call)?;
        let site = function.first().map_or(call.args[0].site, |arg| arg.site);
        let mut function: Option<Rc<Function<'db>>> =
            function.first().map(|arg| self.argument_function(arg)).transpose()?;
        let has_function = function.is_some();
        if !input.ty.is_collection() {
            let counts = matches!(call.operator, Operator::Count | Operator::Any) && !has_function;
            input = if counts {
                self.keys_of_tuple(input)
            } else {
                self.tuple_values(input, function.take().as_deref(), site)?
            };
        }

        let rows = match &frame {
            Some((window, _)) => window.rows.clone(),
            None => self.bind_rows_for(input, &function),
        };
        let value = match &function {
            Some(function) => self.apply(function, &rows, site)?,
            None if rows.holds_values() => rows.row.last_attr(),
            None => rows.value.clone(),
        };

        // The other aggregates refuse text.
        if let Some(function) = &function
            && matches!(
                call.operator,
                CountDistinct | First | JoinStrings | Last | Max | Min | Values
            )
        {
            self.lint_quoted_function(function, &[], &rows.value.ty);
        }

        let over = Over { rows, frame };
        match call.operator {
            Operator::Count | Operator::Any | Operator::All => {
                let tests = has_function || call.operator == Operator::All;
                if tests && call.operator == Operator::Count {
                    self.require_counted_condition(&value, site)?;
                } else if tests {
                    self.require_type(value.narrow(), &Type::Bool, &call.quoted_name(), site)?;
                }

                // An absent value is skipped: it neither counts nor spoils `all`.
                let condition = match call.operator {
                    _ if !tests => Expr::bool(true),
                    Operator::All if value.ty.is_optional() => {
                        value.compare(Comparison::Ne, Expr::bool(false))
                    }
                    _ => self.or_false(value),
                };
                Ok(self.counted(call.operator, &over, condition, call.site))
            }
            Operator::Values => Ok(self.collected(&over, value, call.site)),
            Operator::JoinStrings => {
                let separator = &call.args[call.args.len() - 1];
                let separator = self.argument(separator, call.scope).and_then(|value| {
                    self.require_type(value, &Type::String, "the separator", separator.site)
                });
                self.require_type(value.narrow(), &Type::String, &call.quoted_name(), site)?;
                let strings = self.collected(&over, value, call.site);
                let strings = self.present_items(strings);
                Ok(Expr::new(Op::JoinStrings, vec![strings, separator?], Type::String))
            }
            Operator::First | Operator::Last if has_function && value.ty.is_optional() => {
                let values = self.collected(&over, value, call.site);
                let rows = self.bind_rows(self.present_items(values));
                self.statistic(call, &Over { rows: rows.clone(), frame: None }, rows.value, site)
            }
            _ => self.statistic(call, &over, value, site),
        }
    }

    /// SQL's `count(x)` takes a value, and FQL's a condition.
    fn require_counted_condition(&mut self, value: &Expr, site: Site) -> CheckResult<()> {
        if !value.ty.present().is_scalar() || *value.ty.bare() == Type::Bool {
            return self
                .require_type(value.narrow(), &Type::Bool, "`count`", site)
                .map(drop);
        }
        let hint = if value.ty.is_optional() {
            "to count the values that are present, put `defined(…)` around it"
        } else {
            "to count all entries, leave it out: `count()` inside `aggregate`, or `r |> count`"
        };
        let message = format!("`count` needs a condition, but this is {}", value.ty.describe());
        Err(self.mismatch(site, message).hint(hint).done())
    }

    fn counted(&mut self, operator: Operator, over: &Over, condition: Expr, site: Site) -> Expr {
        let condition = if operator == Operator::All {
            condition.negated()
        } else {
            condition
        };

        let count = Aggregate { kind: AggregateKind::Count, site };
        let matching = over.rows.list.filter(over.rows.local, condition.clone());
        let any = match (&over.frame, operator) {
            (None, Operator::Count) => {
                return matching.aggregate(over.rows.local, count, Expr::bool(true), Type::Int);
            }
            (None, _) => matching.exists(),
            (Some(_), _) => {
                let count = self.aggregated(
                    over,
                    count,
                    Expr::when(condition, Expr::bool(true)),
                    Type::Int,
                );
                if operator == Operator::Count {
                    return count;
                }
                count.compare(Comparison::Gt, Expr::int(0))
            }
        };

        if operator == Operator::All { any.negated() } else { any }
    }

    fn collected(&mut self, over: &Over, value: Expr, site: Site) -> Expr {
        if over.frame.is_none() {
            let value = crate::check::expression::tuple::keeping_references(value, &over.rows.row);
            return over.rows.map(value);
        }
        let ty = Type::list(value.ty.clone()).with_non_empty(true);
        self.aggregated(over, Aggregate { kind: AggregateKind::Collect, site }, value, ty)
    }

    fn statistic(
        &mut self,
        call: &Call<'_, 'db>,
        over: &Over,
        value: Expr,
        site: Site,
    ) -> CheckResult<Expr> {
        let bare = value.ty.bare();
        let is_number = bare.is_number() || *bare == Type::Nothing;
        let may_lack =
            value.ty.is_optional() || !(over.frame.is_some() || over.rows.ty.is_non_empty());
        let (kind, value, ty) = match call.operator {
            Operator::First => {
                (AggregateKind::First, value.clone(), value.ty.optional_if(may_lack))
            }
            Operator::Last => (AggregateKind::Last, value.clone(), value.ty.optional_if(may_lack)),
            Operator::CountDistinct => {
                (AggregateKind::CountDistinct, self.canonical(value, site), Type::Int)
            }
            Operator::Min | Operator::Max => {
                if value.ty.contains(&|ty| {
                    matches!(ty, Type::Relation(_) | Type::Group(_) | Type::Range { .. })
                }) {
                    return Err(self.expected(
                        site,
                        &call.quoted_name(),
                        "ordered values",
                        &value.ty,
                    ));
                }
                let kind = if call.operator == Operator::Min {
                    AggregateKind::Min
                } else {
                    AggregateKind::Max
                };
                (kind, value.clone(), value.ty.optional_if(may_lack))
            }
            Operator::Sum if *bare == Type::Nothing => (AggregateKind::Sum, value, Type::Int),
            Operator::Sum if is_number || *bare == Type::Duration => {
                (AggregateKind::Sum, value.clone(), bare.clone())
            }
            Operator::Avg if is_number => {
                (AggregateKind::Avg, value, Type::Float.optional_if(may_lack))
            }
            Operator::Median if is_number => {
                (AggregateKind::Median, value, Type::Float.optional_if(may_lack))
            }
            Operator::Stddev if is_number => (AggregateKind::Stddev, value, Type::Float.optional()),
            _ if *bare == Type::Bool => {
                let message = format!("{} needs numbers, but this is a bool", call.quoted_name());
                let hint =
                    "`count` takes a condition, and `if c then 1 else 0` makes a number of one";
                return Err(self.mismatch(site, message).hint(hint).done());
            }
            _ if matches!(bare, Type::Tuple(_)) => {
                let example = bare
                    .fields()
                    .iter()
                    .rfind(|field| field.ty.present().is_number())
                    .map_or("name", |field| &field.name);
                let hint = format!(
                    "say which attribute, as in `{}(…, .{})`",
                    call.operator.name(),
                    fql_syntax::quote_name(example)
                );
                return Err(self
                    .mismatch(
                        site,
                        format!("{} needs numbers, but these are tuples", call.quoted_name()),
                    )
                    .hint(hint)
                    .done());
            }
            _ => return Err(self.expected(site, &call.quoted_name(), "numbers", &value.ty)),
        };

        Ok(self.aggregated(over, Aggregate { kind, site: call.site }, value, ty))
    }

    fn aggregated(&mut self, over: &Over, aggregate: Aggregate, value: Expr, ty: Type) -> Expr {
        match &over.frame {
            Some((window, frame)) => window.aggregate(&self.ir, frame, aggregate, value, ty),
            None => over.rows.list.aggregate(over.rows.local, aggregate, value, ty),
        }
    }
}

/// Whether a tuple holds collections, directly or in further tuples.
pub(super) fn is_database(ty: &Type) -> bool {
    let holds = |field: &crate::types::Field| {
        field.ty.present().is_collection() || is_database(field.ty.present())
    };
    matches!(ty, Type::Tuple(tuple) if tuple.fields.iter().any(holds))
}

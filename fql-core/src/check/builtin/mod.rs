//! The typing rules of the built-ins, and the IR that each stands for.

mod aggregates;
mod attributes;
mod grouping;
mod input;
mod joins;
mod lists;
mod mapping;
mod scalars;
mod sets;
mod ties;
mod window;

use std::ops::RangeInclusive;
use std::rc::Rc;

pub(super) use self::joins::Link;
use self::window::{Frame, Window};
use super::expression::call::{Argument, OnUndefined};
use super::expression::function::Function;
use super::scope::{Operand, Scope};
use super::{CheckResult, Checker, Reported, all, foreign};
use crate::builtins::{self, Builtin, Implementation, Operator};
use crate::ir::{Expr, Op};
use crate::scalar::Func;
use crate::source::Site;
use crate::types::{Field, Type};

/// A call of a built-in operator.
#[derive(Clone, Copy)]
pub(super) struct Call<'a, 'db> {
    pub operator: Operator,
    pub args: &'a [Argument<'db>],
    pub site: Site,
    pub scope: &'a Scope<'db>,
}

/// What an aggregate without an input gets.
pub(super) enum ImplicitInput {
    /// The input of `aggregate`.
    Whole(Expr),
    Window(Rc<Window>),
    /// Inside `running` or `moving`.
    Frame(Rc<Window>, Frame),
    /// In text that is only searched for mistakes.
    Unknown,
}

/// One of a ƒ…
pub(super) struct NamedFunction<'db> {
    pub field: Field,
    pub function: Rc<Function<'db>>,
    pub site: Site,
}

impl Call<'_, '_> {
    /// The operator's name in backticks.
    pub fn quoted_name(&self) -> String {
        format!("`{}`", self.operator.name())
    }
}

impl<'db> Checker<'db> {
    pub(super) fn call_builtin(
        &mut self,
        builtin: &'static Builtin,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let operator = match &builtin.implementation {
            Implementation::Operator(operator) => *operator,
            Implementation::Scalar(rule) => {
                return self
                    .scalar_call(builtin, rule, args, undefined, site, scope)
                    .map(Operand::Value);
            }
        };

        let call = Call { operator, args, site, scope };
        match args.split_first() {
            // `f?(x)` is absent where `x` is.
            Some((first, rest)) if undefined == OnUndefined::Absent => {
                let input = self.argument(first, scope)?;
                let result = self.if_present(input, |checker, input| {
                    let args: Vec<_> = [Argument::value(input, first.site)]
                        .into_iter()
                        .chain(rest.iter().cloned())
                        .collect();
                    let result = checker.operator(&Call { args: &args, ..call })?;
                    checker.value_of(result, site, scope)
                });
                result.map(Operand::Value)
            }
            _ => self.operator(&call),
        }
    }

    fn operator(&mut self, call: &Call<'_, 'db>) -> CheckResult<Operand<'db>> {
        use Operator::*;
        let value = match call.operator {
            Filter | Map => return self.filter_or_map(call),
            Copy => {
                self.require_arity(call, 1..=1)?;
                return self.argument_operand(&call.args[0]);
            }
            Restore => Err(self.misplaced_restore(call.site)),
            Extend => self.extend(call),
            Omit => self.omit(call),
            Rename => self.rename(call),
            Select => self.select(call),
            Keys => self.keys(call),
            KeyBy => self.key_by(call),
            Distinct => self.distinct(call),
            Group => self.group(call),
            Rollup | Cube => self.grouping_sets(call),
            Aggregate => self.aggregate(call),
            Flatten => self.flatten(call),
            Concat => self.concat(call),
            Sort => self.sort(call),
            Take | Skip => self.take_or_skip(call),
            Closure => self.closure(call),
            Tabulate => self.tabulate(call),
            Window => self.window(call),
            RowNumber | Rank | DenseRank | Ntile | Lag | Lead | Running | Moving => {
                self.window_function(call)
            }
            Values | Count | Any | All | JoinStrings | AggregateFunction(_) => {
                self.aggregate_function(call)
            }
            Join | Reduce => self.join_or_reduce(call),
            Union | Merge | Intersect | Minus | Difference => self.set_operator(call),
            Defined => {
                self.require_arity(call, 1..=1)?;
                let value = self.argument(&call.args[0], call.scope)?;
                if !value.ty.is_optional()
                    && call.scope.present.is_empty()
                    && call.args[0].code().is_some()
                {
                    self.never_absent(call.args[0].site, "defined");
                }
                Ok(value.defined())
            }
            Same => self.same(call),
            Now | Today => {
                self.require_arity(call, 0..=0)?;
                let now = Expr::new(Op::Now, Vec::new(), Type::Timestamp);
                Ok(if call.operator == Now {
                    now
                } else {
                    Expr::scalar(Func::ToDate, vec![now], call.site, Type::Date)
                })
            }
            Desc => Err(self.misplaced(call, "as a key of `sort`")),
            Assert => Err(self.misplaced(call, "as a statement of its own")),
            Add | Upsert | Update | Delete | ReserveKeys | Drop => Err(self
                .misplaced(call, "at the top of a statement, or as the whole right side of `let`")),
        };

        value.map(Operand::Value)
    }

    fn misplaced(&mut self, call: &Call<'_, 'db>, place: &str) -> Reported {
        if matches!(call.scope.implicit.as_deref(), Some(ImplicitInput::Unknown)) {
            return self.already_reported();
        }
        let is_windowed = place.contains("`window`");
        self.mismatch(call.site, format!("{} stands only {place}", call.quoted_name()))
            .maybe_hint(is_windowed.then_some("write `r |> sort(.a) |> window(name: …)`"))
            .done()
    }

    /// Requires a number of arguments, none of them named.
    pub(super) fn require_arity(
        &mut self,
        call: &Call<'_, 'db>,
        allowed: RangeInclusive<usize>,
    ) -> CheckResult<()> {
        let parameters = builtins::find(call.operator.name())
            .into_iter()
            .flat_map(|builtin| builtin.signatures);
        let last = parameters.filter_map(|signature| builtins::parameters(signature).pop());
        let last: Vec<&str> = last
            .filter_map(|parameter| parameter.split([':', ' ']).next())
            .collect();
        let is_last =
            |position: usize, name: &str| position + 1 == call.args.len() && last.contains(&name);
        for (position, arg) in call.args.iter().enumerate() {
            if let Some(name) = arg.name.filter(|name| !is_last(position, &name.text)) {
                let message =
                    format!("{} takes no argument called `{}`", call.quoted_name(), name.text);
                let hint = foreign::for_arguments(call.operator, Some(&name.text));
                return Err(self.wrong_call(
                    call,
                    Site { span: name.span, ..arg.site },
                    message,
                    hint,
                ));
            }
        }

        self.count_arguments(call, allowed)
    }

    /// Requires an input and at least this many further arguments.
    pub(super) fn require_input_plus(
        &mut self,
        call: &Call<'_, 'db>,
        further: usize,
    ) -> CheckResult<()> {
        self.require_arity(&Call { args: &call.args[..call.args.len().min(1)], ..*call }, 0..=1)?;
        self.count_arguments(call, further + 1..=usize::MAX)
    }

    fn count_arguments(
        &mut self,
        call: &Call<'_, 'db>,
        allowed: RangeInclusive<usize>,
    ) -> CheckResult<()> {
        if allowed.contains(&call.args.len()) {
            return Ok(());
        }
        let (amount, hint) = if call.args.len() < *allowed.start() {
            ("few", None)
        } else {
            ("many", foreign::for_arguments(call.operator, None))
        };
        let message = format!("this call of {} has too {amount} arguments", call.quoted_name());
        Err(self.wrong_call(call, call.site, message, hint))
    }

    /// Without a `hint`, it shows the operator's signatures.
    fn wrong_call(
        &mut self,
        call: &Call<'_, 'db>,
        site: Site,
        message: String,
        hint: Option<&str>,
    ) -> Reported {
        if matches!(call.scope.implicit.as_deref(), Some(ImplicitInput::Unknown)) {
            return self.already_reported();
        }
        let signatures =
            builtins::find(call.operator.name()).map_or(&[][..], |builtin| builtin.signatures);
        let usage = format!("write `{}`", signatures.join("` or `"));
        self.mismatch(site, message).hint(usage).maybe_hint(hint).done()
    }

    /// The arguments as a ƒ…
    pub(super) fn named_functions(
        &mut self,
        args: &[Argument<'db>],
    ) -> CheckResult<Vec<NamedFunction<'db>>> {
        let named = all(args.iter().map(|arg| {
            let function = self.argument_function(arg)?;
            let field = match (arg.code(), &*function) {
                // A user's operator passes on the name of the ƒ that it was given.
                (Some(_), Function::ImplicitLambda(code)) if arg.name.is_none() => {
                    self.field_for(None, code.expr, &code.scope)?
                }
                (Some(code), _) => self.field_for(arg.name, code.expr, &code.scope)?,
                (None, _) => {
                    return Err(self.mismatch(arg.site, "this attribute needs a name").done());
                }
            };
            Ok(NamedFunction { field, function, site: arg.site })
        }))?;
        let mut seen = foldhash::HashSet::default();
        match named.iter().find(|named| !seen.insert(named.field.name.clone())) {
            Some(repeated) => Err(self.duplicate_name(&repeated.field.name, repeated.site)),
            None => Ok(named),
        }
    }
}

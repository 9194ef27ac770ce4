//! The typing rule of each built-in operator, and its lowering to the IR.
//!
//! The table in `crate::builtins` has their names, signatures and documentation. `lower_operator`
//! here leads from each one to its rule. Most rules have the same four steps:
//!
//! 1. check the number of arguments (`arguments`);
//! 2. check the input, and bind a local to its rows (`input`);
//! 3. apply the call's entry functions to that row, which inlines them;
//! 4. build the operation, and give it the result's type.
//!
//! The operators that write are statements, and are in `check::write`.

mod aggregates;
mod arguments;
mod attributes;
mod closure;
mod filter;
mod grouping;
mod input;
mod join_inference;
mod joins;
mod lists;
mod mapping;
mod ordering;
mod scalars;
mod sets;
mod tabulate;
mod ties;
mod tuple_entries;
mod window;

use std::rc::Rc;

pub(super) use self::join_inference::JoinEdge;
use self::sets::SetOperator;
use self::window::{Frame, Window};
use super::expression::call::{Argument, OnUndefined};
use super::expression::function::Function;
use super::scope::{Operand, Scope};
use super::{CheckResult, Checker};
use crate::builtins::{Builtin, Implementation, Operator};
use crate::ir::{Expr, Op};
use crate::scalar::Func;
use crate::source::Site;
use crate::types::{Field, Type};

/// A call of a built-in operator. Its input, piped or not, is its first argument.
#[derive(Clone, Copy)]
pub(super) struct Call<'a, 'db> {
    pub operator: Operator,
    pub args: &'a [Argument<'db>],
    pub site: Site,
    pub scope: &'a Scope<'db>,
}

/// The input of an aggregate that is written without one, such as `sum(.x)` or `count()`.
pub(super) enum ImplicitInput {
    /// Inside `aggregate`: its input, or one group of it.
    Whole(Expr),
    /// Inside `window`: all its rows.
    Window(Rc<Window>),
    /// Inside `running` or `moving`: the present row's frame.
    Frame(Rc<Window>, Frame),
    /// Inside an argument of a call that has failed, which is only searched for mistakes.
    Unknown,
}

/// An entry function with the attribute that it makes: `cost: .tins * 2`, or just `.name`.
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
        match &builtin.implementation {
            Implementation::Scalar(rule) => self
                .scalar_call(builtin, rule, args, undefined, site, scope)
                .map(Operand::Value),
            Implementation::Operator(operator) => {
                let call = Call { operator: *operator, args, site, scope };
                if undefined == OnUndefined::Absent && !args.is_empty() {
                    return self.lower_optional_call(&call).map(Operand::Value);
                }
                self.lower_operator(&call)
            }
        }
    }

    /// `operator?(input, …)`, which is absent where its input is.
    fn lower_optional_call(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        let input = self.argument(&call.args[0], call.scope)?;
        self.if_present(input, |checker, input| {
            let mut args = call.args.to_vec();
            args[0] = Argument::value(input, args[0].site);
            let result = checker.lower_operator(&Call { args: &args, ..*call })?;
            checker.value_of(result, call.site, call.scope)
        })
    }

    fn lower_operator(&mut self, call: &Call<'_, 'db>) -> CheckResult<Operand<'db>> {
        use Operator::*;

        let value = match call.operator {
            // These may also give a function or a database.
            Filter | Map => return self.filter_or_map(call),
            // Only as the right side of `db.name :=` does it do anything.
            Copy => {
                self.require_arity(call, 1..=1)?;
                return self.argument_operand(&call.args[0]);
            }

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
            Take => self.take_or_skip(call, Op::Take),
            Skip => self.take_or_skip(call, Op::Skip),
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
            Union => self.set_operator(call, SetOperator::Union),
            Merge => self.set_operator(call, SetOperator::Merge),
            Intersect => self.set_operator(call, SetOperator::Intersect),
            Minus => self.set_operator(call, SetOperator::Minus),
            Difference => self.set_operator(call, SetOperator::Difference),
            Defined => self.defined(call),
            Same => self.same(call),
            Now => self.now(call),
            Today => self.today(call),

            // Where these are allowed, the form around them takes them apart, so they never get
            // here.
            Restore => Err(self.misplaced_restore(call.site)),
            Desc => Err(self.misplaced(call, "as a key of `sort`")),
            Assert => Err(self.misplaced(call, "as a statement of its own")),
            Add | Upsert | Update | Delete | ReserveKeys | Drop => {
                let allowed = "at the top of a statement, or as the whole right side of `let`";
                Err(self.misplaced(call, allowed))
            }
        };

        value.map(Operand::Value)
    }

    fn defined(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 1..=1)?;
        let arg = &call.args[0];
        let value = self.argument(arg, call.scope)?;

        // Where something is narrowed, the value may be present only through that.
        if !value.ty.is_optional() && call.scope.present.is_empty() && arg.code().is_some() {
            self.never_absent(arg.site, "defined");
        }
        Ok(value.defined())
    }

    fn now(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 0..=0)?;
        Ok(Expr::new(Op::Now, Vec::new(), Type::Timestamp))
    }

    fn today(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        let now = self.now(call)?;
        Ok(Expr::scalar(Func::ToDate, vec![now], call.site, Type::Date))
    }
}

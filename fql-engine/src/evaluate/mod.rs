//! The evaluator: a tree-walking interpreter that runs any expression, value by value. What it gives
//! is what the language means, and the tests hold the vectorised engine to it.
//!
//! This file has the locals and the operations on single values. `collections` dispatches the rest.

mod aggregates;
mod collections;
mod failure;
mod joins;
mod lookup;
mod recursion;

use std::sync::Arc;

pub(crate) use collections::range_of;
pub(crate) use failure::{raise, shown_key, vanished};
use foldhash::HashMap;
use fql_core::fault::Code;
use fql_core::ir::{Expr, Local, Op};
use fql_core::scalar::Func;
use fql_core::value::Value;
use fql_core::{Site, grow};
pub(crate) use recursion::reached_too_many;

use crate::context::Context;
use crate::error::{ExecError, ExecResult};
use crate::limits::Limits;

/// How many operations run between two looks at the limits.
const STEPS_BETWEEN_CHECKS: u32 = 1 << 14;

/// An expression of up to this many operations can't nest deeply, so it needs no check of the stack.
const SHALLOW_SIZE: u32 = 16;

pub(crate) struct Evaluator<'a> {
    context: &'a Context<'a>,
    limits: &'a Limits,
    /// What each local is bound to, by its number.
    locals: Vec<Binding>,
    /// How many bindings have been made.
    last_stamp: u64,
    /// The values of shared expressions, by their addresses.
    memos: HashMap<usize, Memo>,
    /// What each hash lookup last searched, by its address.
    searched: HashMap<usize, lookup::Searched>,
    /// The recursive functions that are running, innermost last.
    functions: Vec<Expr>,
    /// How many recursive calls are open.
    depth: usize,
    steps_since_check: u32,
}

/// A local's value.
#[derive(Clone)]
pub(crate) struct Binding {
    value: Value,
    /// New for each binding, so that a memo can tell if a local has changed without comparing values.
    stamp: u64,
}

struct Memo {
    /// The stamps of the locals that the value was computed from.
    stamps: Vec<u64>,
    value: Value,
}

impl<'a> Evaluator<'a> {
    pub fn new(context: &'a Context<'a>) -> Evaluator<'a> {
        Evaluator {
            context,
            limits: &context.memory.limits,
            locals: Vec::new(),
            last_stamp: 0,
            memos: HashMap::default(),
            searched: HashMap::default(),
            functions: Vec::new(),
            depth: 0,
            steps_since_check: 0,
        }
    }

    /// Gives a local a value, and returns the binding that this hides.
    pub fn set(&mut self, local: Local, value: Value) -> Binding {
        let slot = local.0 as usize;
        if self.locals.len() <= slot {
            self.locals
                .resize(slot + 1, Binding { value: Value::Absent, stamp: 0 });
        }

        self.last_stamp += 1;
        std::mem::replace(&mut self.locals[slot], Binding { value, stamp: self.last_stamp })
    }

    /// Runs `body` with a local bound. A recursive call may be using it, so it is put back after.
    fn with<T>(&mut self, local: Local, value: Value, body: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.set(local, value);
        let result = body(self);
        self.locals[local.0 as usize] = outer;
        result
    }

    /// The expression's value with `local` bound to `row`.
    fn of_row(&mut self, local: Local, row: &Value, expr: &Expr) -> ExecResult<Value> {
        self.with(local, row.clone(), |evaluator| evaluator.value(expr))
    }

    fn all_of_row(&mut self, local: Local, row: &Value, exprs: &[Expr]) -> ExecResult<Vec<Value>> {
        self.with(local, row.clone(), |evaluator| evaluator.values(exprs))
    }

    fn of_each_row(&mut self, local: Local, rows: &[Value], expr: &Expr) -> ExecResult<Vec<Value>> {
        rows.iter().map(|row| self.of_row(local, row, expr)).collect()
    }

    fn values(&mut self, exprs: &[Expr]) -> ExecResult<Vec<Value>> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    fn truth(&mut self, expr: &Expr) -> ExecResult<bool> {
        Ok(self.value(expr)?.as_bool() == Some(true))
    }

    /// The rows of an operation's input. A table is read only once.
    fn list(&mut self, expr: &Expr) -> ExecResult<Arc<Vec<Value>>> {
        let value = if expr.is_scan() {
            self.memoised(expr)?
        } else {
            self.value(expr)?
        };
        match value {
            Value::List(items) => Ok(items),
            _ => Ok(Arc::default()),
        }
    }

    pub fn value(&mut self, expr: &Expr) -> ExecResult<Value> {
        self.steps_since_check += 1;
        if self.steps_since_check == STEPS_BETWEEN_CHECKS {
            self.steps_since_check = 0;
            self.limits
                .reserve(STEPS_BETWEEN_CHECKS as usize * size_of::<Value>())?;
        }

        if expr.size > SHALLOW_SIZE {
            grow(|| self.operation(expr))
        } else {
            self.operation(expr)
        }
    }

    /// This is the innermost loop, so it matches on the arguments as they lie, and makes no view.
    fn operation(&mut self, expr: &Expr) -> ExecResult<Value> {
        Ok(match expr.parts() {
            (Op::Const(value), _) => value.clone(),
            (Op::Unread, _) => Value::Absent,
            (Op::Local(local), _) => match self.locals.get(local.0 as usize) {
                Some(binding) => binding.value.clone(),
                None => return Err(ExecError::internal("a local has no value")),
            },
            (Op::Global(id), _) => self.context.global(*id)?.value()?,
            (Op::Var(id, epoch), _) => self.context.variable(*id, *epoch)?.value()?,
            (Op::Now, _) => Value::Timestamp(self.context.now()),

            (Op::Let(local), [value, body]) => {
                let value = self.value(value)?;
                self.with(*local, value, |evaluator| evaluator.value(body))?
            }
            (Op::MultiAggregate(local), [input, summaries @ ..]) => {
                let input = self.value(input)?;
                Value::tuple(self.all_of_row(*local, &input, summaries)?)
            }
            (Op::Shared, [value]) => self.memoised(value)?,

            (Op::Tuple, fields) => Value::tuple(self.values(fields)?),
            (Op::List, items) => Value::list(self.values(items)?),
            (Op::Attr(position), [tuple]) => match tuple.op {
                // The other entries of a `let` of a database may be large, and still in columns.
                Op::Global(id) => self.context.global(id)?.field(*position)?.value()?,
                _ => or_absent(self.value(tuple)?.fields().get(*position)),
            },
            (Op::Item, [list, position]) => {
                let list = self.value(list)?;
                let position = self.count(position)?;
                or_absent(position.and_then(|position| list.items().get(position)))
            }

            (Op::If, [condition, then, otherwise]) => {
                let branch = if self.truth(condition)? { then } else { otherwise };
                self.value(branch)?
            }
            (Op::And, conditions) => Value::Bool(!self.any_is(false, conditions)?),
            (Op::Or, conditions) => Value::Bool(self.any_is(true, conditions)?),
            (Op::Not, [condition]) => Value::Bool(!self.truth(condition)?),
            (Op::Compare(comparison), [left, right]) => {
                let left = self.value(left)?;
                let right = self.value(right)?;
                Value::Bool(comparison.holds(left.cmp(&right)))
            }
            (Op::In, [value, list]) => {
                let value = self.value(value)?;
                Value::Bool(self.value(list)?.items().contains(&value))
            }
            (Op::Defined, [value]) => Value::Bool(!self.value(value)?.is_absent()),
            (Op::Narrow, [value]) => match self.value(value)? {
                Value::Absent => return Err(vanished()),
                present => present,
            },

            (Op::Scalar { func, site, lenient }, args) => {
                let result = apply(*func, &self.values(args)?, *site, *lenient)?;
                self.limits.count(&result)?;
                result
            }
            (Op::Host(name, site), args) => {
                // The host takes columns, which here have one row.
                let columns = self.values(args)?.into_iter().map(|value| vec![value]).collect();
                let mut results = self.context.memory.call_host(name, *site, expr, columns, 1)?;
                results.swap_remove(0)
            }
            (Op::Fail(failure), args) => return Err(raise(failure, &self.values(args)?, args)),
            (Op::JoinStrings, [strings, separator]) => {
                let strings = self.value(strings)?;
                let separator = self.value(separator)?;
                join_strings(&strings, &separator, self.limits)?
            }

            (Op::Recursive(_), _) => self.start_recursion(expr)?,
            (Op::Recur(name, site), args) => self.recur(*name, args, *site)?,

            _ => self.measured_collection(expr)?,
        })
    }

    /// Whether one of the conditions has this value. Those after it are not evaluated.
    fn any_is(&mut self, wanted: bool, conditions: &[Expr]) -> ExecResult<bool> {
        for condition in conditions {
            if self.truth(condition)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// An int as a count or a position, unless it is negative.
    fn count(&mut self, expr: &Expr) -> ExecResult<Option<usize>> {
        Ok(self.value(expr)?.as_int().and_then(|count| count.try_into().ok()))
    }

    /// Runs an operation on collections, and where the run is measured, notes its time and rows.
    fn measured_collection(&mut self, expr: &Expr) -> ExecResult<Value> {
        let Some(profile) = &self.context.memory.profile else {
            return self.collection(expr);
        };

        let result = profile.time(expr, || self.collection(expr))?;
        let rows = match &result {
            Value::List(rows) => rows.len() as u64,
            Value::Absent | Value::Bool(false) => 0,
            _ => 1,
        };
        profile.count(expr, rows);
        Ok(result)
    }

    /// The expression's value, which is computed again only if a local that it reads is bound anew.
    fn memoised(&mut self, expr: &Expr) -> ExecResult<Value> {
        let stamp = |local: &Local| self.locals.get(local.0 as usize).map_or(0, |it| it.stamp);
        let stamps: Vec<u64> = expr.free.as_slice().iter().map(stamp).collect();
        if let Some(memo) = self.memos.get(&expr.address())
            && memo.stamps == stamps
        {
            return Ok(memo.value.clone());
        }

        let value = grow(|| self.operation(expr))?;
        self.memos
            .insert(expr.address(), Memo { stamps, value: value.clone() });
        Ok(value)
    }
}

fn or_absent(value: Option<&Value>) -> Value {
    value.cloned().unwrap_or(Value::Absent)
}

/// A scalar function's result. A lenient call is absent where the function is undefined.
pub(crate) fn apply(func: Func, args: &[Value], site: Site, lenient: bool) -> ExecResult<Value> {
    match func.apply(args) {
        Err(fault) if lenient && fault.code == Code::Undefined => Ok(Value::Absent),
        result => result.map_err(|fault| ExecError::at(fault, site)),
    }
}

pub(crate) fn join_strings(
    strings: &Value,
    separator: &Value,
    limits: &Limits,
) -> ExecResult<Value> {
    let strings: Vec<&str> = strings.items().iter().filter_map(Value::as_str).collect();
    let separator = separator.as_str().unwrap_or_default();

    // The text is there twice while it is copied into the value.
    let bytes: usize = strings.iter().map(|string| string.len() + separator.len()).sum();
    limits.reserve(2 * bytes)?;
    Ok(Value::string(&strings.join(separator)))
}

//! The evaluator: runs any expression, value by value. What it gives is what the language means.

mod accumulate;
mod collections;
mod failure;
mod lookup;
pub(crate) mod window;

use std::sync::Arc;

pub(crate) use accumulate::{
    Accumulator, ExactSum, FloatSum, exact_median, median, to_float, too_large,
};
pub(crate) use collections::{range_of, reached_too_many};
pub(crate) use failure::{raise, shown_key, vanished};
use foldhash::HashMap;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Expr, Local, Op};
use fql_core::scalar::Func;
use fql_core::value::Value;
use fql_core::{Site, grow};

use crate::context::Context;
use crate::error::{ExecError, ExecResult};
use crate::limits::{Limits, RECURSION_DEPTH};

/// How many operations run between two looks at the limits.
const STEPS_BETWEEN_CHECKS: u32 = 1 << 14;

pub(crate) struct Evaluator<'a> {
    context: &'a Context<'a>,
    /// Each local's value, and a number that is new for each time it is bound.
    slots: Vec<(Value, u64)>,
    bindings: u64,
    /// The values of shared expressions, with the bindings that they were computed under.
    shared: HashMap<usize, (Vec<u64>, Value)>,
    hashed: HashMap<usize, lookup::Hashed>,
    /// The recursive functions that are running, innermost last.
    functions: Vec<Expr>,
    depth: usize,
    steps: u32,
}

impl<'a> Evaluator<'a> {
    pub fn new(context: &'a Context<'a>) -> Evaluator<'a> {
        Evaluator {
            context,
            slots: Vec::new(),
            bindings: 0,
            shared: HashMap::default(),
            hashed: HashMap::default(),
            functions: Vec::new(),
            depth: 0,
            steps: 0,
        }
    }

    /// Gives a local a value, and returns what it had.
    pub fn set(&mut self, local: Local, value: Value) -> (Value, u64) {
        let slot = local.0 as usize;
        if self.slots.len() <= slot {
            self.slots.resize(slot + 1, (Value::Absent, 0));
        }
        self.bindings += 1;
        std::mem::replace(&mut self.slots[slot], (value, self.bindings))
    }

    fn with<T>(&mut self, local: Local, value: Value, body: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.set(local, value);
        let result = body(self);
        self.slots[local.0 as usize] = outer;
        result
    }

    fn with_all<T>(
        &mut self,
        locals: &[Local],
        values: impl IntoIterator<Item = Value>,
        body: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer: Vec<_> = locals
            .iter()
            .zip(values)
            .map(|(local, value)| (*local, self.set(*local, value)))
            .collect();
        let result = body(self);
        for (local, slot) in outer.into_iter().rev() {
            self.slots[local.0 as usize] = slot;
        }
        result
    }

    /// The expression's value with `local` bound to `row`.
    fn of_row(&mut self, local: Local, row: &Value, expr: &Expr) -> ExecResult<Value> {
        self.with(local, row.clone(), |evaluator| evaluator.value(expr))
    }

    fn all_of_row(&mut self, local: Local, row: &Value, exprs: &[Expr]) -> ExecResult<Vec<Value>> {
        self.with(local, row.clone(), |evaluator| evaluator.values(exprs))
    }

    fn values(&mut self, exprs: &[Expr]) -> ExecResult<Vec<Value>> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    fn truth(&mut self, expr: &Expr) -> ExecResult<bool> {
        Ok(self.value(expr)?.as_bool() == Some(true))
    }

    pub fn value(&mut self, expr: &Expr) -> ExecResult<Value> {
        self.steps += 1;
        if self.steps == STEPS_BETWEEN_CHECKS {
            self.steps = 0;
            self.context
                .memory
                .limits
                .reserve(STEPS_BETWEEN_CHECKS as usize * size_of::<Value>())?;
        }
        if expr.size > 16 {
            grow(|| self.operation(expr))
        } else {
            self.operation(expr)
        }
    }

    fn operation(&mut self, expr: &Expr) -> ExecResult<Value> {
        Ok(match expr.parts() {
            (Op::Const(value), _) => value.clone(),
            (Op::Unread, _) => Value::Absent,
            (Op::Local(local), _) => self
                .slots
                .get(local.0 as usize)
                .map(|(value, _)| value.clone())
                .ok_or_else(|| ExecError::internal("a local has no value"))?,
            (Op::Global(id), _) => self.context.global(*id)?.value()?,
            (Op::Var(id, epoch), _) => self.context.variable(*id, *epoch)?.value()?,
            (Op::Now, _) => Value::Timestamp(self.context.now()),
            (Op::Let(local) | Op::MultiAggregate(local), [value, body @ ..]) => {
                let value = self.value(value)?;
                let mut results = self.all_of_row(*local, &value, body)?;
                if matches!(expr.op, Op::Let(_)) {
                    results.swap_remove(0)
                } else {
                    Value::tuple(results)
                }
            }
            (Op::Tuple, fields) => Value::tuple(self.values(fields)?),
            (Op::List, items) => Value::list(self.values(items)?),
            (Op::Attr(position), [tuple]) => match tuple.op {
                // The other entries of a `let` of a database may be large, and still in columns.
                Op::Global(id) => self.context.global(id)?.field(*position)?.value()?,
                _ => self
                    .value(tuple)?
                    .fields()
                    .get(*position)
                    .cloned()
                    .unwrap_or(Value::Absent),
            },
            (Op::Item, [list, position]) => {
                let list = self.value(list)?;
                let position = self.value(position)?;
                position
                    .as_int()
                    .and_then(|position| list.items().get(usize::try_from(position).ok()?))
                    .cloned()
                    .unwrap_or(Value::Absent)
            }
            (Op::If, [condition, then, otherwise]) => {
                let branch = if self.truth(condition)? { then } else { otherwise };
                self.value(branch)?
            }
            (Op::And | Op::Or, conditions) => {
                let deciding = expr.op == Op::Or;
                for condition in conditions {
                    if self.truth(condition)? == deciding {
                        return Ok(Value::Bool(deciding));
                    }
                }
                Value::Bool(!deciding)
            }
            (Op::Not, [condition]) => Value::Bool(!self.truth(condition)?),
            (Op::Compare(comparison), [a, b]) => {
                Value::Bool(comparison.holds(self.value(a)?.cmp(&self.value(b)?)))
            }
            (Op::In, [value, list]) => {
                let value = self.value(value)?;
                Value::Bool(self.value(list)?.items().contains(&value))
            }
            (Op::Defined, [value]) => Value::Bool(!self.value(value)?.is_absent()),
            (Op::Narrow, [value]) => Some(self.value(value)?)
                .filter(|value| !value.is_absent())
                .ok_or_else(vanished)?,
            (Op::Scalar { func, site, lenient }, args) => {
                let result = apply(*func, &self.values(args)?, *site, *lenient)?;
                self.context.memory.limits.count(&result)?;
                result
            }
            (Op::Host(name, site), args) => {
                let columns = self.values(args)?.into_iter().map(|value| vec![value]).collect();
                self.context
                    .memory
                    .call_host(name, *site, expr, columns, 1)?
                    .swap_remove(0)
            }
            (Op::Fail(failure), args) => return Err(raise(failure, &self.values(args)?, args)),
            (Op::JoinStrings, [strings, separator]) => {
                let strings = self.value(strings)?;
                let separator = self.value(separator)?;
                join_strings(&strings, &separator, &self.context.memory.limits)?
            }
            (Op::Recursive(_), [args @ .., _]) => {
                let args = self.values(args)?;
                self.functions.push(expr.clone());
                let result = self.call(expr, args, true);
                self.functions.pop();
                result?
            }
            (Op::Recur(name, site), args) => self.recur(*name, args, *site)?,
            (Op::Shared, [value]) => self.shared(value)?,
            _ => self.step(expr)?,
        })
    }

    /// Runs an operation on collections, and where the run is measured, notes its time and rows.
    fn step(&mut self, expr: &Expr) -> ExecResult<Value> {
        let Some(profile) = &self.context.memory.profile else {
            return self.collection(expr);
        };
        let result = profile.time(expr, || self.collection(expr))?;
        profile.count(
            expr,
            match &result {
                Value::List(rows) => rows.len() as u64,
                Value::Absent | Value::Bool(false) => 0,
                _ => 1,
            },
        );
        Ok(result)
    }

    fn call(&mut self, function: &Expr, args: Vec<Value>, is_first: bool) -> ExecResult<Value> {
        let (Op::Recursive(locals), [.., body]) = function.parts() else {
            return Err(ExecError::internal("a call has no function"));
        };
        // Binding the name too tells shared values of one outermost call from those of the next.
        let name = is_first.then_some(Value::Absent);
        self.with_all(
            &locals[usize::from(!is_first)..],
            name.into_iter().chain(args),
            |evaluator| grow(|| evaluator.value(body)),
        )
    }

    fn recur(&mut self, name: Local, args: &[Expr], site: Site) -> ExecResult<Value> {
        let function = self
            .functions
            .iter()
            .rfind(|function| matches!(&function.op, Op::Recursive(locals) if locals[0] == name));
        let function = function
            .cloned()
            .ok_or_else(|| ExecError::internal("a call has no function"))?;
        if self.depth == RECURSION_DEPTH {
            let fault = Fault::new(
                Code::Limit,
                format!(
                    "this function has called itself {RECURSION_DEPTH} times without returning"
                ),
            );
            return Err(ExecError::at(
                fault.hint(
                    "check the condition that ends it; `closure` and ranges repeat \
                     without a limit on depth",
                ),
                site,
            ));
        }

        let args = self.values(args)?;
        self.depth += 1;
        let result = self.call(&function, args, false);
        self.depth -= 1;
        result
    }

    fn shared(&mut self, expr: &Expr) -> ExecResult<Value> {
        let bindings = |evaluator: &Self| {
            expr.free
                .as_slice()
                .iter()
                .map(|local| evaluator.slots.get(local.0 as usize).map_or(0, |slot| slot.1))
                .collect::<Vec<u64>>()
        };
        let current = bindings(self);
        if let Some((_, value)) = self
            .shared
            .get(&expr.address())
            .filter(|(known, _)| *known == current)
        {
            return Ok(value.clone());
        }

        let value = if expr.free.is_empty() {
            self.closed(expr)?
        } else {
            self.operation(expr)?
        };
        self.shared.insert(expr.address(), (current, value.clone()));
        Ok(value)
    }

    fn closed(&mut self, expr: &Expr) -> ExecResult<Value> {
        grow(|| self.operation(expr))
    }

    fn list(&mut self, expr: &Expr) -> ExecResult<Arc<Vec<Value>>> {
        let value = if expr.is_scan() {
            self.shared(expr)?
        } else {
            self.value(expr)?
        };
        Ok(if let Value::List(items) = value {
            items
        } else {
            Arc::default()
        })
    }
}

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
    limits.reserve(2 * strings.iter().map(|it| it.len() + separator.len()).sum::<usize>())?;
    Ok(Value::string(&strings.join(separator)))
}

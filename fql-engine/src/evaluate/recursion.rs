//! Recursive functions and `closure`, with the limits that end those that wouldn't.

use std::collections::BTreeSet;

use fql_core::fault::{Code, Fault};
use fql_core::ir::{Expr, Local, View};
use fql_core::value::Value;
use fql_core::{Site, grow};

use super::Evaluator;
use crate::error::{ExecError, ExecResult};
use crate::limits::{CLOSURE_SIZE, RECURSION_DEPTH};

impl Evaluator<'_> {
    /// The outermost call of a recursive function.
    pub(super) fn start_recursion(&mut self, function: &Expr) -> ExecResult<Value> {
        let View::Recursive { name, parameters, arguments, body } = function.view() else {
            return Err(no_function());
        };
        let arguments = self.values(arguments)?;

        self.functions.push(function.clone());
        // The name has no value, but binding it ends the memos of the previous outermost call.
        let result =
            self.with(name, Value::Absent, |evaluator| evaluator.call(parameters, arguments, body));
        self.functions.pop();
        result
    }

    /// A call of the innermost running function with this name.
    pub(super) fn recur(
        &mut self,
        name: Local,
        arguments: &[Expr],
        site: Site,
    ) -> ExecResult<Value> {
        let has_name = |function: &&Expr| matches!(function.view(), View::Recursive { name: own, .. } if own == name);
        let function = self
            .functions
            .iter()
            .rfind(has_name)
            .cloned()
            .ok_or_else(no_function)?;
        let View::Recursive { parameters, body, .. } = function.view() else {
            return Err(no_function());
        };

        if self.depth == RECURSION_DEPTH {
            return Err(too_deep(site));
        }
        let arguments = self.values(arguments)?;

        self.depth += 1;
        let result = self.call(parameters, arguments, body);
        self.depth -= 1;
        result
    }

    fn call(
        &mut self,
        parameters: &[Local],
        arguments: Vec<Value>,
        body: &Expr,
    ) -> ExecResult<Value> {
        let mut hidden = Vec::with_capacity(parameters.len());
        for (&parameter, argument) in parameters.iter().zip(arguments) {
            hidden.push(self.set(parameter, argument));
        }

        let result = grow(|| self.value(body));

        for (parameter, binding) in parameters.iter().zip(hidden).rev() {
            self.locals[parameter.0 as usize] = binding;
        }
        result
    }

    /// The transitive closure: all that one or more steps reach from the start, ascending.
    pub(super) fn closure(
        &mut self,
        start: &Expr,
        local: Local,
        step: &Expr,
        site: Site,
    ) -> ExecResult<Vec<Value>> {
        let mut reached = BTreeSet::new();
        let mut frontier = vec![self.value(start)?];

        while let Some(value) = frontier.pop() {
            for next in self.of_row(local, &value, step)?.items() {
                if reached.insert(next.clone()) {
                    frontier.push(next.clone());
                }
            }
            if reached.len() > CLOSURE_SIZE {
                return Err(reached_too_many(site));
            }
        }

        Ok(reached.into_iter().collect())
    }
}

fn no_function() -> ExecError {
    ExecError::internal("a call has no function")
}

fn too_deep(site: Site) -> ExecError {
    let message =
        format!("this function has called itself {RECURSION_DEPTH} times without returning");
    let hint = "check the condition that ends it; `closure` and ranges repeat \
                without a limit on depth";
    ExecError::at(Fault::new(Code::Limit, message).hint(hint), site)
}

pub(crate) fn reached_too_many(site: Site) -> ExecError {
    let message = format!("this `closure` reaches more than {CLOSURE_SIZE} values");
    let hint = "let the step give `absent` where it should end";
    ExecError::at(Fault::new(Code::Limit, message).hint(hint), site)
}

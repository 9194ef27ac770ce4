//! A query's calls of a function that the caller has.

use std::fmt;

use fql_core::fault::{Code, Fault};
use fql_core::value::Value;

use super::{Input, ValueRef, from_input};
use crate::{Error, Result};

/// Many calls of one [function](crate::Run::function), which are answered in order.
///
/// Needs the feature `unstable`, and may change in any release.
pub struct Calls<'a> {
    calls: &'a fql_engine::Calls<'a>,
    answers: Vec<Value>,
}

impl<'a> Calls<'a> {
    /// The arguments of the first call without an answer, or `None` if all have one.
    pub fn pending(&self) -> Option<impl ExactSizeIterator<Item = ValueRef<'a>> + use<'a>> {
        let call = self.answers.len();
        let columns = self.calls.arguments.iter();
        (call < self.calls.count).then(|| columns.map(move |(_, it)| ValueRef::of(&it[call])))
    }

    /// Gives that call's result. If it doesn't fit the signature, the error's message says where.
    pub fn answer(&mut self, result: &impl Input) -> Result<()> {
        let value = from_input(result, self.calls.result)
            .map_err(|misfit| Error::new(Code::Function, misfit.to_string()))?;
        self.answers.push(value);
        Ok(())
    }

    pub(crate) fn answer_all(
        calls: &fql_engine::Calls<'_>,
        body: &dyn Fn(&mut Calls<'_>) -> Result<()>,
    ) -> Result<Vec<Value>, Fault> {
        let mut open = Calls { calls, answers: Vec::with_capacity(calls.count) };
        body(&mut open).map_err(|error| error.to_fault())?;

        let answers = open.answers;
        if answers.len() != calls.count {
            let given = answers.len();
            let message = format!("a function has given {given} answers to {} calls", calls.count);
            return Err(Fault::new(Code::Function, message));
        }
        Ok(answers)
    }
}

impl fmt::Debug for Calls<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Calls")
            .field("count", &self.calls.count)
            .finish_non_exhaustive()
    }
}

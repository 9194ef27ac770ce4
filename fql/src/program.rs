use std::fmt;
use std::sync::{Arc, PoisonError, RwLock};

use fql_core::fault::{Code, Fault};
use fql_core::types::{Field, Type};
use fql_core::{Compiler, FileId};
use fql_engine::{Argument, Branch, Event, Functions, RunOptions, Setting};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::values::to_value;
use crate::{Database, Error, Output, Result};

type Engine<'t> = Option<&'t mut fql_engine::Transaction>;

/// A checked and planned program, which any thread may run any number of times. It is checked
/// again when the database's declarations have changed.
///
/// `params` has the values of its `param`s: a struct or a map with their names, a tuple in their
/// order, or `()`. Outside a transaction, each statement commits by itself.
pub struct Program {
    pub(crate) database: Database,
    /// The command's programs have files instead, and run once.
    text: Option<Box<str>>,
    compiled: RwLock<Arc<Compiled>>,
}

pub(crate) struct Compiled {
    pub program: Arc<fql_engine::Program>,
    functions: Functions,
    /// The parameters, as a tuple.
    params: Type,
}

impl Program {
    /// Runs it for its writes.
    pub fn execute(&self, params: impl Serialize) -> Result<()> {
        self.each(None, &params, false, &mut |_| Ok(()))
    }

    /// Runs it, and gives the value of its last expression statement.
    pub fn query<T: DeserializeOwned>(&self, params: impl Serialize) -> Result<T> {
        self.last(None, &params)?.get()
    }

    /// Runs it, and gives the value of each expression statement.
    pub fn run(&self, params: impl Serialize) -> Result<Vec<Output>> {
        self.all(None, &params)
    }

    /// Runs it, and hands each result to `take` while its later rows are still being computed, so
    /// that it never has to fit in memory. Such a result's rows can be gone through only once.
    pub fn stream<E: From<Error>>(
        &self,
        params: impl Serialize,
        mut take: impl FnMut(&Output) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut own = None;
        let outcome = self.each(None, &params, true, &mut |output| {
            own = take(&Output(output.clone())).err();
            let stopped = || Fault::new(Code::Cancelled, "the results were refused").into();
            if own.is_some() { Err(stopped()) } else { Ok(()) }
        });
        outcome.map_err(|error| own.unwrap_or_else(|| error.into()))
    }

    /// Each statement's type and plan, for people to read.
    pub fn explain(&self) -> String {
        self.compiled().program.explain()
    }

    /// The checker's warnings, as the `fql` command shows them.
    pub fn warnings(&self) -> Vec<String> {
        self.compiled()
            .program
            .warnings()
            .iter()
            .map(ToString::to_string)
            .collect()
    }

    pub(crate) fn of_text(database: &Database, state: &Branch, text: &str) -> Result<Program> {
        let compiled = RwLock::new(Compiled::of_text(database, state, text)?);
        Ok(Program { database: database.clone(), text: Some(text.into()), compiled })
    }

    pub(crate) fn of_file(
        database: &Database,
        compiler: Compiler,
        file: FileId,
    ) -> Result<Program> {
        let state = database.engine.branch().map_err(Error)?;
        let compiled = RwLock::new(Compiled::new(database, &state, compiler, file)?);
        Ok(Program { database: database.clone(), text: None, compiled })
    }

    pub(crate) fn compiled(&self) -> Arc<Compiled> {
        self.compiled.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn all(
        &self,
        transaction: Engine<'_>,
        params: &impl Serialize,
    ) -> Result<Vec<Output>> {
        let mut outputs = Vec::new();
        self.each(transaction, params, false, &mut |output| {
            outputs.push(Output(output.clone()));
            Ok(())
        })?;
        Ok(outputs)
    }

    pub(crate) fn last(&self, transaction: Engine<'_>, params: &impl Serialize) -> Result<Output> {
        let nothing =
            || {
                let fault = Fault::new(Code::TypeMismatch, "this program has no result");
                Error::of(fault.hint(
                    "end it with an expression, as in `let id = add(…); id`, or use `execute`",
                ))
            };
        // It must not write, and then fail.
        self.compiled().program.result_types().next().ok_or_else(nothing)?;
        self.all(transaction, params)?.pop().ok_or_else(nothing)
    }

    fn each(
        &self,
        transaction: Engine<'_>,
        params: &impl Serialize,
        streams: bool,
        take: &mut dyn FnMut(&fql_engine::Output) -> Result<(), fql_engine::Error>,
    ) -> Result<()> {
        let compiled = match &transaction {
            Some(transaction) => self.current(transaction.state())?,
            None => self.current(&self.database.engine.branch().map_err(Error)?)?,
        };
        let values = to_value(params, &compiled.params).map_err(|misfit| {
            let fault = Fault::new(Code::Param, format!("the parameters don't fit: {misfit}"));
            Error::of(fault.hint(format!("the program takes {}", compiled.params)))
        })?;
        let named = compiled.params.fields().iter().zip(values.fields());
        let params = named
            .map(|(param, value)| (param.name.clone(), Argument::Value(value.clone())))
            .collect();
        let sink = &mut |event: Event<'_>| {
            if let Event::Output(output) = event {
                take(output)
            } else {
                Ok(())
            }
        };

        let options = RunOptions { params, streams, ..RunOptions::default() };
        compiled
            .run(&self.database, transaction, options, sink)
            .map_err(Error)
    }

    fn current(&self, state: &Branch) -> Result<Arc<Compiled>> {
        let compiled = self.compiled();
        let Some(text) = self.text.as_ref().filter(|_| !compiled.program.is_current(state)) else {
            return Ok(compiled);
        };
        let compiled = Compiled::of_text(&self.database, state, text)?;
        *self.compiled.write().unwrap_or_else(PoisonError::into_inner) = compiled.clone();
        Ok(compiled)
    }
}

impl Compiled {
    fn of_text(database: &Database, state: &Branch, text: &str) -> Result<Arc<Compiled>> {
        let mut compiler = Compiler::default();
        let file = compiler.add_file("program", text);
        compiler.set_strict(file, database.strict);
        Compiled::new(database, state, compiler, file)
    }

    fn new(
        database: &Database,
        state: &Branch,
        mut compiler: Compiler,
        file: FileId,
    ) -> Result<Arc<Compiled>> {
        let registry = database
            .registry
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        compiler.use_host_functions(file, registry.signatures.values().map(String::as_str));
        let program = database.engine.compile_for(state, compiler, file).map_err(Error)?;
        let field = |param: &fql_core::Param| {
            Field::new(param.name.clone(), param.ty.optional_if(!param.required))
        };
        let params = Type::tuple(program.params().map(field).collect());
        Ok(Arc::new(Compiled { program: Arc::new(program), functions: registry.bodies, params }))
    }

    pub fn run(
        &self,
        database: &Database,
        transaction: Engine<'_>,
        options: RunOptions,
        sink: &mut dyn FnMut(Event<'_>) -> Result<(), fql_engine::Error>,
    ) -> Result<(), fql_engine::Error> {
        let options = RunOptions {
            functions: self.functions.clone(),
            threads: options.threads.or(database.threads),
            memory_limit: options.memory_limit.or(database.memory_limit),
            ..options
        };
        self.program
            .run_in(Setting { transaction, ..Setting::default() }, &options, sink)
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program")
            .field(&self.text.as_deref().unwrap_or_default())
            .finish()
    }
}

//! A prepared program, and the usual ways to run it.

use std::fmt;
use std::sync::{Arc, PoisonError, RwLock};

use fql_core::fault::Code;
use fql_core::types::Name;
use fql_engine::{Argument, Branch, Event, RunOptions, Setting};
use fql_project::Frozen;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::compile::Compiled;
use crate::dynamic::{Text, Type};
use crate::error::with_own_errors;
use crate::values::to_value;
use crate::{Database, Diagnostic, Error, Output, Result, Script};

type Within<'t> = Option<&'t mut fql_engine::Transaction>;

/// A checked and planned program, which any thread may run any number of times. It is checked
/// again when the database's declarations have changed.
///
/// `params` has the values of its `param`s: a struct or a map with their names, a tuple in their
/// order, or `()`. Outside a transaction, each statement commits by itself.
pub struct Program {
    pub(crate) database: Database,
    origin: Origin,
    compiled: RwLock<Arc<Compiled>>,
}

/// What a program is checked again from.
enum Origin {
    Text(Text),
    CachedText(Text),
    Script { name: String, texts: Frozen, is_dry_run: bool },
}

impl Program {
    /// Runs it for its writes.
    pub fn execute(&self, params: impl Serialize) -> Result<()> {
        self.for_each(None, &params, false, &mut |_| Ok(())).map_err(Error)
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
    /// that it never has to fit in memory. A long result's rows may not be kept, so a second
    /// pass over them can fail with the error `limit`.
    pub fn stream<E: From<Error>>(
        &self,
        params: impl Serialize,
        mut take: impl FnMut(&Output) -> Result<(), E>,
    ) -> Result<(), E> {
        with_own_errors(|stop| {
            self.for_each(None, &params, true, &mut |output| take(&output).map_err(&mut *stop))
        })
    }

    /// Each statement's type and plan, for people to read.
    pub fn explain(&self) -> String {
        self.compiled().program.explain()
    }

    /// The checker's warnings, as the `fql` command shows them.
    pub fn warnings(&self) -> Vec<String> {
        self.diagnostics().iter().map(ToString::to_string).collect()
    }

    /// The same warnings, with their parts.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        Diagnostic::all_of(self.compiled().program.warnings())
    }

    /// Whether it has a declaration, a write or a `begin`, and so may wait for a transaction.
    pub fn may_write(&self) -> bool {
        self.compiled().program.may_write()
    }

    /// Whether it has a write, a `begin`, or a declaration that the snapshot lacks.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    #[cfg(feature = "unstable")]
    pub fn would_write(&self, snapshot: &crate::Snapshot) -> bool {
        self.compiled().program.would_write(&snapshot.state)
    }

    /// The declared type of a `param`, if it has one of this name.
    pub fn param_type(&self, name: &str) -> Option<Type> {
        let compiled = self.compiled();
        let param = compiled.program.params().find(|param| param.name == name)?;
        Some(Type(param.ty.clone()))
    }

    /// The types of the results that a run gives, in order.
    pub fn result_types(&self) -> Vec<Type> {
        self.compiled().program.result_types().cloned().map(Type).collect()
    }

    pub(crate) fn of_text(database: &Database, state: &Branch, text: &str) -> Result<Program> {
        let text = Text::new(text);
        let compiled = database.compile_text(state, &text)?;
        Ok(Program::new(database, Origin::Text(text), compiled))
    }

    pub(crate) fn of_cached_text(
        database: &Database,
        state: &Branch,
        text: Text,
    ) -> Result<Program> {
        let compiled = database.compile_cached(state, &text)?;
        Ok(Program::new(database, Origin::CachedText(text), compiled))
    }

    pub(crate) fn of_script(database: &Database, script: Script) -> Result<Program> {
        let is_dry_run = script.is_dry_run();
        let Script { workspace, file, name } = script;
        let origin = Origin::Script { name, texts: workspace.freeze(file), is_dry_run };
        let compiled =
            database.compile(&database.latest()?, workspace.into_compiler(), file, &[])?;
        Ok(Program::new(database, origin, compiled))
    }

    fn new(database: &Database, origin: Origin, compiled: Arc<Compiled>) -> Program {
        Program { database: database.clone(), origin, compiled: RwLock::new(compiled) }
    }

    /// The program as it was last checked.
    pub(crate) fn compiled(&self) -> Arc<Compiled> {
        self.compiled.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The program for a state, which is checked again if that has other declarations.
    pub(crate) fn compiled_for(&self, state: &Branch) -> Result<Arc<Compiled>> {
        let compiled = self.compiled();
        if compiled.program.is_current(state) {
            return Ok(compiled);
        }

        let compiled = match &self.origin {
            Origin::Text(text) => self.database.compile_text(state, text)?,
            Origin::CachedText(text) => self.database.compile_cached(state, text)?,
            Origin::Script { texts, .. } => {
                let (compiler, file) = texts.compiler();
                self.database.compile(state, compiler, file, &[])?
            }
        };
        *self.compiled.write().unwrap_or_else(PoisonError::into_inner) = compiled.clone();
        Ok(compiled)
    }

    pub(crate) fn is_generated(&self) -> bool {
        match &self.origin {
            Origin::Text(text) | Origin::CachedText(text) => text.is_generated,
            Origin::Script { .. } => false,
        }
    }

    /// The options that every run of it starts from.
    pub(crate) fn options(&self, compiled: &Compiled) -> RunOptions {
        RunOptions {
            functions: compiled.registry.bodies.clone(),
            threads: self.database.threads,
            memory_limit: self.database.memory_limit,
            dry_run: matches!(self.origin, Origin::Script { is_dry_run: true, .. }),
            ..RunOptions::default()
        }
    }

    pub(crate) fn all(&self, within: Within<'_>, params: &impl Serialize) -> Result<Vec<Output>> {
        let mut outputs = Vec::new();
        let keep = &mut |output| {
            outputs.push(output);
            Ok(())
        };
        self.for_each(within, params, false, keep).map_err(Error)?;
        Ok(outputs)
    }

    pub(crate) fn last(&self, within: Within<'_>, params: &impl Serialize) -> Result<Output> {
        // It must not write, and then fail.
        if self.compiled().program.result_types().next().is_none() {
            return Err(no_result());
        }
        self.all(within, params)?.pop().ok_or_else(no_result)
    }

    fn for_each(
        &self,
        transaction: Within<'_>,
        params: &impl Serialize,
        streams: bool,
        take: &mut dyn FnMut(Output) -> Result<(), fql_engine::Error>,
    ) -> Result<(), fql_engine::Error> {
        let compiled = match &transaction {
            Some(transaction) => self.compiled_for(transaction.state()),
            None => self.compiled_for(&self.database.engine.branch()?),
        };
        let compiled = compiled.map_err(|error| error.0)?;
        let params = arguments(&compiled, params).map_err(|error| error.0)?;

        let setting = Setting { transaction, ..Setting::default() };
        let options = RunOptions { params, streams, ..self.options(&compiled) };
        compiled.program.run_in(setting, &options, &mut |event| match event {
            Event::Output(output) => take(Output(output.clone())),
            Event::Finished { .. } => Ok(()),
        })
    }
}

/// The value of each parameter, from one Rust value that has them all.
pub(crate) fn arguments(
    compiled: &Compiled,
    params: &impl Serialize,
) -> Result<Vec<(Name, Argument)>> {
    let values = to_value(params, &compiled.params).map_err(|misfit| {
        Error::new(Code::Param, format!("the parameters don't fit: {misfit}"))
            .with_hint(format!("the program takes {}", compiled.params))
    })?;

    let named = compiled.params.fields().iter().zip(values.fields());
    Ok(named
        .map(|(param, value)| (param.name.clone(), Argument::Value(value.clone())))
        .collect())
}

fn no_result() -> Error {
    Error::new(Code::TypeMismatch, "this program has no result")
        .with_hint("end it with an expression, as in `let id = add(…); id`, or use `execute`")
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut program = f.debug_tuple("Program");
        match &self.origin {
            Origin::Text(text) | Origin::CachedText(text) => program.field(&text.source),
            Origin::Script { name, .. } => program.field(name),
        };
        program.finish()
    }
}

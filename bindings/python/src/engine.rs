//! An open database, with its programs, transactions and branches.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fql_core::fault::{Code, Fault};
use fql_core::{CatalogId, Compiler, FileId, Param};
use fql_engine::{Argument, Database, Event, OpenOptions, RunOptions, Setting};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::callbacks::{Raised, functions};
use crate::error::{closed, plain, raised};
use crate::output::{Output, Slot, Slots};
use crate::types::Type;
use crate::values::{conformed, from_python};
use crate::{locked, waiting};

/// How many programs are kept for their next run.
const KEPT_PROGRAMS: usize = 256;

/// A program's text, the signatures of its callbacks, and whether the package wrote it.
type Source = (String, Vec<String>, bool);

#[pyclass(frozen, module = "fql._native")]
pub struct Engine {
    database: Mutex<Option<Database>>,
    threads: Option<usize>,
    memory_limit: Option<usize>,
    strict: bool,
    checker: Mutex<Checker>,
    programs: Mutex<HashMap<Source, Arc<fql_engine::Program>>>,
    outputs: Arc<Slots<fql_engine::Output>>,
    branches: Slots<fql_engine::Branch>,
    transactions: Slots<fql_engine::Transaction>,
}

/// One compiler gives all types, so that it checks the stored declarations once.
struct Checker {
    compiler: Compiler,
    file: FileId,
    catalog: CatalogId,
    /// The text of the catalog that it has.
    known: Arc<str>,
}

#[pyclass(frozen, module = "fql._native")]
pub struct Branch(Slot<fql_engine::Branch>);

#[pyclass(frozen, module = "fql._native")]
pub struct Transaction(Slot<fql_engine::Transaction>);

#[pyclass(frozen, module = "fql._native")]
pub struct Program {
    program: Arc<fql_engine::Program>,
    is_generated: bool,
}

impl Branch {
    fn inner(&self) -> PyResult<fql_engine::Branch> {
        let state = locked(&self.0).clone();
        state.ok_or_else(closed)
    }
}

impl Transaction {
    fn take(&self) -> PyResult<fql_engine::Transaction> {
        let transaction = locked(&self.0).take();
        transaction.ok_or_else(closed)
    }
}

#[pymethods]
impl Transaction {
    fn commit(&self, py: Python<'_>) -> PyResult<()> {
        let transaction = self.take()?;
        py.detach(|| transaction.commit()).map_err(plain)
    }

    fn rollback(&self) {
        locked(&self.0).take();
    }
}

#[pymethods]
impl Program {
    #[getter]
    fn may_write(&self) -> bool {
        self.program.may_write()
    }

    /// The checker's warnings: the code of each, and its text as the command shows it.
    #[getter]
    fn warnings(&self) -> Vec<(&'static str, String)> {
        let warnings = self.program.warnings().iter();
        warnings
            .map(|warning| (warning.code.as_str(), warning.to_string()))
            .collect()
    }

    fn param_type(&self, name: &str) -> Option<Type> {
        let param = self.program.params().find(|param| param.name == name)?;
        Some(Type(param.ty.clone()))
    }

    fn explain(&self) -> String {
        self.program.explain()
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new(
        py: Python<'_>,
        folder: Option<PathBuf>,
        lock_timeout: f64,
        threads: Option<usize>,
        memory_limit: Option<usize>,
        strict: bool,
    ) -> PyResult<Engine> {
        let lock_timeout = Duration::try_from_secs_f64(lock_timeout).map_err(|_| {
            PyValueError::new_err("lock_timeout must be a number of seconds, from 0")
        })?;
        let options = OpenOptions { lock_timeout, on_wait: None };
        let open =
            move || folder.map_or_else(Database::temporary, |it| Database::open(&it, &options));
        let mut compiler = Compiler::default();
        let file = compiler.add_file("expression", "");
        let catalog = compiler.add_catalog(&Default::default());
        compiler.mark_generated(file);
        Ok(Engine {
            database: Mutex::new(Some(waiting::abandonable(py, open)?.map_err(plain)?)),
            threads,
            memory_limit,
            strict,
            checker: Mutex::new(Checker { compiler, file, catalog, known: "".into() }),
            programs: Mutex::default(),
            outputs: Arc::default(),
            branches: Slots::default(),
            transactions: Slots::default(),
        })
    }

    /// Results that are still in use are read out of the store first.
    fn close(&self, py: Python<'_>) {
        py.detach(|| {
            self.outputs.close(|output| output.detached().ok());
            self.transactions.close(|_| None);
            self.branches.close(|_| None);
            locked(&self.programs).clear();
            locked(&self.database).take();
        });
    }

    fn schema(&self) -> PyResult<String> {
        self.database()?.schema().map_err(plain)
    }

    fn transaction(&self, py: Python<'_>) -> PyResult<Transaction> {
        let database = self.database()?;
        let transaction = waiting::abandonable(py, move || database.transaction())?;
        Ok(Transaction(self.transactions.hold(transaction.map_err(plain)?)))
    }

    /// The state that a transaction has reached, or else the last committed one.
    fn state(&self, transaction: Option<&Transaction>) -> PyResult<Branch> {
        let state = match transaction {
            Some(transaction) => {
                let state = locked(&transaction.0).as_ref().map(|it| it.state().clone());
                state.ok_or_else(closed)?
            }
            None => self.database()?.branch().map_err(plain)?,
        };
        Ok(Branch(self.branches.hold(state)))
    }

    fn copy(&self, branch: &Branch) -> PyResult<Branch> {
        Ok(Branch(self.branches.hold(branch.inner()?)))
    }

    /// The type of the last statement of a text that the package wrote.
    fn check(&self, text: &str, signatures: Vec<String>, state: &Branch) -> PyResult<Option<Type>> {
        let state = state.inner()?;
        let mut checker = locked(&self.checker);
        let Checker { compiler, file, catalog, known } = &mut *checker;
        let description = (known != state.catalog_text()).then(|| state.description());
        let ty = description.transpose().and_then(|description| {
            description.inspect(|description| compiler.set_catalog(*catalog, description));
            *known = state.catalog_text().clone();
            compiler.set_text(*file, text);
            compiler.use_host_functions(*file, signatures.iter().map(String::as_str));
            compiler.use_catalog(*file, *catalog);
            compiler
                .last_type(*file)
                .map_err(|diagnostics| fql_engine::Error { diagnostics })
        });
        // Making the exception runs Python, which may let another thread in.
        drop(checker);
        Ok(ty.map_err(plain)?.map(Type))
    }

    fn prepare(&self, py: Python<'_>, source: Source, state: &Branch) -> PyResult<Program> {
        let (text, signatures, is_generated) = &source;
        let state = state.inner()?;
        let is_generated = *is_generated;
        let kept = locked(&self.programs).get(&source).cloned();
        if let Some(program) = kept.filter(|program| program.is_current(&state)) {
            return Ok(Program { program, is_generated });
        }

        let database = self.database()?;
        let mut compiler = Compiler::default();
        let file = compiler.add_file("program", &**text);
        if is_generated {
            compiler.mark_generated(file);
        }

        compiler.set_strict(file, self.strict);
        compiler.use_host_functions(file, signatures.iter().map(String::as_str));
        let program = py.detach(|| database.compile_for(&state, compiler, file));
        let program = Arc::new(program.map_err(|error| raised(error, !is_generated))?);
        let mut programs = locked(&self.programs);
        if programs.len() == KEPT_PROGRAMS {
            programs.clear();
        }

        programs.insert(source, program.clone());
        Ok(Program { program, is_generated })
    }

    /// `within` is a transaction, a state that is only read, or nothing.
    fn run(
        &self,
        program: &Program,
        params: &Bound<'_, PyDict>,
        callbacks: &Bound<'_, PyDict>,
        branches: Vec<PyRef<'_, Branch>>,
        writes_branches: bool,
        within: &Bound<'_, PyAny>,
    ) -> PyResult<Vec<Output>> {
        let py = params.py();
        let exceptions = Raised::default();
        let cancel = fql_engine::Cancel::default();
        let options = RunOptions {
            params: params
                .iter()
                .map(|(name, value)| program.argument(name.extract()?, &value))
                .collect::<PyResult<_>>()?,
            functions: functions(callbacks, &exceptions, &cancel)?,
            threads: self.threads,
            memory_limit: self.memory_limit,
            cancel,
            ..RunOptions::default()
        };

        let snapshot = within
            .cast::<Branch>()
            .ok()
            .map(|state| state.get().inner())
            .transpose()?;
        let slot = within.cast::<Transaction>().ok().map(Bound::get);
        let mut states = branches
            .iter()
            .map(|branch| branch.inner())
            .collect::<PyResult<Vec<_>>>()?;
        let mut transaction = slot.map(Transaction::take).transpose()?;
        let mut outputs = Vec::new();
        let mut has_ended_well = false;
        let outcome = waiting::cancellable(py, &options.cancel, || {
            let setting = Setting {
                transaction: transaction.as_mut(),
                snapshot: snapshot.as_ref(),
                branches: &mut states,
            };
            let ran = program.program.run_in(setting, &options, &mut |event| {
                if let Event::Output(output) = event {
                    outputs.push(output.clone());
                }
                Ok(())
            });
            has_ended_well = ran.is_ok();
            ran
        });

        // Meanwhile another thread may have closed the database.
        let is_open = self.database().is_ok();
        slot.inspect(|slot| *locked(&slot.0) = transaction.filter(|_| is_open));
        if has_ended_well && is_open && writes_branches {
            for (branch, state) in branches.iter().zip(states) {
                *locked(&branch.0) = Some(state);
            }
        }

        outcome?.map_err(|error| {
            exceptions
                .behind(py, &error)
                .unwrap_or_else(|| raised(error, !program.is_generated))
        })?;

        Ok(outputs
            .into_iter()
            .map(|output| Output::among(&self.outputs, output))
            .collect())
    }
}

impl Engine {
    fn database(&self) -> PyResult<Database> {
        let database = locked(&self.database).clone();
        database.ok_or_else(closed)
    }
}

impl Program {
    fn argument(
        &self,
        name: &str,
        given: &Bound<'_, PyAny>,
    ) -> PyResult<(fql_core::types::Name, Argument)> {
        // The engine reports a name that the program lacks.
        let Some(Param { ty, required, .. }) =
            self.program.params().find(|param| param.name == name)
        else {
            return Ok((name.into(), Argument::Text(String::new())));
        };

        let value = match given
            .cast::<Output>()
            .ok()
            .map(|output| output.get().inner())
            .transpose()?
        {
            // A relation of the same layout may have another key.
            Some(output)
                if output.ty().fits(ty) && output.ty().widened().source() == ty.source() =>
            {
                return Ok((name.into(), Argument::Output(output)));
            }
            Some(output) => conformed(&output.value().map_err(plain)?, output.ty(), ty),
            None => from_python(given, &ty.optional_if(!required)),
        };

        let subject = if self.is_generated {
            "a value".into()
        } else {
            format!("the value of `${name}`")
        };
        let value = value.map_err(|misfit| {
            plain(Fault::new(Code::Param, format!("{subject} doesn't fit: {misfit}")))
        })?;
        Ok((name.into(), Argument::Value(value)))
    }
}

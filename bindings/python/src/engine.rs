//! An open database, with its programs, transactions and branches.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fql::dynamic::Text;
use fql::{Cancel, Database, Options, Run, Snapshot};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::callbacks::Callbacks;
use crate::error::{Warning, closed, plain, raised, warnings};
use crate::output::Output;
use crate::slots::{self, Slot, Slots};
use crate::types::Type;
use crate::values::Object;
use crate::{locked, waiting};

#[pyclass(frozen, module = "fql._native")]
pub struct Engine {
    database: Mutex<Option<Database>>,
    outputs: Arc<Slots<fql::Output>>,
    branches: Slots<Snapshot>,
    transactions: Slots<fql::Transaction>,
}

#[pyclass(frozen, module = "fql._native")]
pub struct Branch(Slot<Snapshot>);

#[pyclass(frozen, module = "fql._native")]
pub struct Transaction(Slot<fql::Transaction>);

#[pyclass(frozen, module = "fql._native")]
pub struct Program {
    program: fql::Program,
    /// Whether the package wrote its text, which errors then don't show.
    is_generated: bool,
}

impl Branch {
    fn snapshot(&self) -> PyResult<Snapshot> {
        slots::cloned(&self.0)
    }
}

impl Transaction {
    fn take(&self) -> PyResult<fql::Transaction> {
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

    #[getter]
    fn warnings(&self) -> Vec<Warning> {
        warnings(&self.program.diagnostics())
    }

    fn param_type(&self, name: &str) -> Option<Type> {
        self.program.param_type(name).map(Type)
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

        let mut options = Options::new().lock_timeout(lock_timeout).strict(strict);
        if let Some(threads) = threads {
            options = options.threads(threads);
        }
        if let Some(bytes) = memory_limit {
            options = options.memory_limit(bytes);
        }

        let database = waiting::abandonable(py, move || match folder {
            Some(folder) => options.open(folder),
            None => options.temporary(),
        })?;
        Ok(Engine {
            database: Mutex::new(Some(database.map_err(plain)?)),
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
            locked(&self.database).take();
        });
    }

    fn schema(&self) -> PyResult<String> {
        self.database()?.schema().map_err(plain)
    }

    fn transaction(&self, py: Python<'_>) -> PyResult<Transaction> {
        let database = self.database()?;
        let transaction = waiting::abandonable(py, move || database.begin())?;
        Ok(Transaction(self.transactions.hold(transaction.map_err(plain)?)))
    }

    /// The state that a transaction has reached, or else the last committed one.
    fn state(&self, transaction: Option<&Transaction>) -> PyResult<Branch> {
        let snapshot = match transaction {
            Some(transaction) => {
                let snapshot = locked(&transaction.0).as_ref().map(fql::Transaction::snapshot);
                snapshot.ok_or_else(closed)?
            }
            None => self.database()?.snapshot().map_err(plain)?,
        };
        Ok(Branch(self.branches.hold(snapshot)))
    }

    fn copy(&self, branch: &Branch) -> PyResult<Branch> {
        Ok(Branch(self.branches.hold(branch.snapshot()?)))
    }

    /// The type of the last statement of a text that the package wrote.
    fn check(&self, text: &str, signatures: Vec<String>, state: &Branch) -> PyResult<Option<Type>> {
        let ty = state.snapshot()?.type_of(text_of(text, signatures, true));
        Ok(ty.map_err(plain)?.map(Type))
    }

    /// `signatures` are those of its callbacks.
    fn prepare(
        &self,
        py: Python<'_>,
        text: &str,
        signatures: Vec<String>,
        is_generated: bool,
        state: &Branch,
    ) -> PyResult<Program> {
        let snapshot = state.snapshot()?;
        let text = text_of(text, signatures, is_generated);
        let program = py.detach(|| snapshot.prepare_cached(text));
        Ok(Program {
            program: program.map_err(|error| raised(&error, !is_generated))?,
            is_generated,
        })
    }

    /// `within` is a transaction, the state that a callback reads, or nothing.
    fn run(
        &self,
        program: &Program,
        params: &Bound<'_, PyDict>,
        functions: &Bound<'_, PyDict>,
        branches: Vec<PyRef<'_, Branch>>,
        writes_branches: bool,
        within: &Bound<'_, PyAny>,
    ) -> PyResult<Vec<Output>> {
        let py = params.py();
        let cancel = Cancel::new();
        let callbacks = Callbacks::new(&cancel);

        // Converting a value may run Python that uses the transaction, so that is taken out last.
        let mut run = with_params(program.program.start().cancel(&cancel), params)?;
        run = callbacks.give(run, functions)?;

        let snapshot = within
            .cast::<Branch>()
            .ok()
            .map(|it| it.get().snapshot())
            .transpose()?;
        if snapshot.as_ref().is_some_and(|it| program.program.would_write(it)) {
            let message = "a function that a query calls can't write";
            return Err(plain(fql::Error::new(fql::Code::Function, message)));
        }

        let mut states = branches
            .iter()
            .map(|it| it.snapshot())
            .collect::<PyResult<Vec<_>>>()?;
        let slot = within.cast::<Transaction>().ok().map(Bound::get);
        let mut transaction = slot.map(Transaction::take).transpose()?;

        run = run.branches(&mut states);
        if let Some(snapshot) = &snapshot {
            run = run.reading(snapshot);
        }
        if let Some(transaction) = &mut transaction {
            run = run.within(transaction);
        }

        // The run may end well although Ctrl-C has come, and its writes then count.
        let mut has_ended_well = false;
        let outcome =
            waiting::cancellable(py, &cancel, || run.outputs().inspect(|_| has_ended_well = true));

        // Meanwhile another thread may have closed the database.
        let is_open = locked(&self.database).is_some();
        if let Some(slot) = slot {
            *locked(&slot.0) = transaction.filter(|_| is_open);
        }
        if has_ended_well && is_open && writes_branches {
            for (branch, state) in branches.iter().zip(states) {
                *locked(&branch.0) = Some(state);
            }
        }

        let outputs = outcome?.map_err(|error| {
            let exception = callbacks.exception_behind(py, &error);
            exception.unwrap_or_else(|| raised(&error, !program.is_generated))
        })?;
        Ok(outputs
            .into_iter()
            .map(|output| Output::among(&self.outputs, output))
            .collect())
    }
}

impl Engine {
    pub fn database(&self) -> PyResult<Database> {
        slots::cloned(&self.database)
    }
}

fn text_of(text: &str, signatures: Vec<String>, is_generated: bool) -> Text {
    signatures
        .into_iter()
        .fold(Text::new(text).generated(is_generated), Text::function)
}

fn with_params<'a>(mut run: Run<'a>, params: &Bound<'_, PyDict>) -> PyResult<Run<'a>> {
    for (name, value) in params {
        let name: &str = name.extract()?;
        let given = match value.cast::<Output>() {
            Ok(output) => run.output_param(name, &output.get().inner()?),
            Err(_) => run.input_param(name, &Object(value)),
        };
        run = given.map_err(plain)?;
    }
    Ok(run)
}

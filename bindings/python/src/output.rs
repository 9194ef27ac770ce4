//! Results, and tables from and to the Arrow C stream interface.

use std::ffi::CStr;
use std::sync::{Arc, Mutex, Weak};

use arrow_array::RecordBatchIterator;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_schema::ArrowError;
use fql_core::fault::{Code, Fault};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};

use crate::error::{closed, plain};
use crate::locked;
use crate::types::Type;
use crate::values::to_python;

const STREAM: &CStr = c"arrow_array_stream";
/// How many rows are converted between two looks for Ctrl-C.
const ROWS_AT_ONCE: usize = 8192;

/// Closing a database empties those that would keep it open.
pub type Slot<T> = Arc<Mutex<Option<T>>>;

/// The slots that a database has given out.
pub struct Slots<T> {
    all: Mutex<Vec<Weak<Mutex<Option<T>>>>>,
    process: u32,
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Slots { all: Mutex::default(), process: std::process::id() }
    }
}

impl<T> Slots<T> {
    pub fn hold(&self, value: T) -> Slot<T> {
        let slot = Arc::new(Mutex::new(Some(value)));
        if self.is_inherited() {
            return slot;
        }

        let mut all = locked(&self.all);
        if all.len() == all.capacity() {
            all.retain(|slot| slot.strong_count() > 0);
        }
        all.push(Arc::downgrade(&slot));
        slot
    }

    /// Whether this is a forked child, which never closes them. A thread of its parent may have
    /// been doing so at the fork, and then holds their mutexes forever.
    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    /// Gives each what `keep` makes of its value.
    pub fn close(&self, keep: impl Fn(T) -> Option<T>) {
        let all = std::mem::take(&mut *locked(&self.all));
        for slot in all.iter().filter_map(Weak::upgrade) {
            let mut value = locked(&slot);
            *value = value.take().and_then(&keep);
        }
    }
}

#[pyclass(frozen, module = "fql._native")]
pub struct Output {
    slot: Slot<fql_engine::Output>,
    siblings: Arc<Slots<fql_engine::Output>>,
}

impl Output {
    pub fn among(siblings: &Arc<Slots<fql_engine::Output>>, output: fql_engine::Output) -> Output {
        Output { slot: siblings.hold(output), siblings: siblings.clone() }
    }

    pub fn inner(&self) -> PyResult<fql_engine::Output> {
        let output = match self.slot.try_lock() {
            Ok(output) => output.clone(),
            Err(_) if self.siblings.is_inherited() => None,
            Err(_) => locked(&self.slot).clone(),
        };
        output.ok_or_else(closed)
    }
}

#[pymethods]
impl Output {
    #[getter]
    fn r#type(&self) -> PyResult<Type> {
        Ok(Type(self.inner()?.ty().clone()))
    }

    #[getter]
    fn is_absent(&self) -> PyResult<bool> {
        Ok(self.inner()?.is_absent())
    }

    fn value<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let output = self.inner()?;
        to_python(py, &py.detach(|| output.value()).map_err(plain)?)
    }

    fn field(&self, position: usize) -> PyResult<Output> {
        Ok(Output::among(&self.siblings, self.inner()?.field(position).map_err(plain)?))
    }

    fn count(&self) -> PyResult<usize> {
        self.inner()?.row_count().map_err(plain)
    }

    fn rows<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        stop: usize,
    ) -> PyResult<Bound<'py, PyList>> {
        let output = self.inner()?;
        let rows = PyList::empty(py);
        let stop = stop.min(self.count()?);
        for start in (start..stop).step_by(ROWS_AT_ONCE) {
            let some = py.detach(|| output.rows(start..stop.min(start + ROWS_AT_ONCE)));
            some.map_err(plain)?
                .iter()
                .try_for_each(|row| rows.append(to_python(py, row)?))?;
            py.check_signals()?;
        }
        Ok(rows)
    }

    fn arrow_stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let output = self.inner()?;
        // The interface's messages are C strings.
        let failed = |error: fql_engine::Error| {
            ArrowError::ComputeError(error.to_string().replace('\0', " "))
        };
        let batches = output.arrow_batches().map(move |batch| batch.map_err(failed));
        let reader = RecordBatchIterator::new(batches, output.arrow_schema());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), STREAM)
    }
}

/// The rows of what `__arrow_c_stream__` gave, as a list of tuples.
#[pyfunction]
pub fn from_arrow(capsule: &Bound<'_, PyCapsule>) -> PyResult<Output> {
    let stream = capsule.pointer_checked(Some(STREAM))?.cast().as_ptr();
    // SAFETY: by the Arrow PyCapsule interface, a capsule of this name points to an
    // `ArrowArrayStream`. It is moved out and marked as released, so the capsule frees no more than
    // the struct. The interface has no safe form.
    #[expect(unsafe_code)]
    let reader = unsafe { RecordBatchStreamReader::from_raw(stream) };
    let reader = reader.map_err(|error| {
        plain(Fault::new(Code::Data, format!("this table can't be read: {error}")))
    })?;
    let rows = capsule
        .py()
        .detach(|| fql_engine::Output::from_arrow(reader))
        .map_err(plain)?;
    Ok(Output::among(&Arc::default(), rows))
}

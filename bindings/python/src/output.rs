//! Results, and tables from and to the Arrow C stream interface.

use std::ffi::CStr;
use std::sync::Arc;

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatchIterator, RecordBatchReader};
use arrow_schema::ArrowError;
use fql::{Code, Error};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};

use crate::error::{closed, plain};
use crate::locked;
use crate::slots::{Slot, Slots};
use crate::types::Type;
use crate::values::to_python;

const STREAM: &CStr = c"arrow_array_stream";
/// How many rows are converted between two looks for Ctrl-C.
const ROWS_AT_ONCE: usize = 8192;

#[pyclass(frozen, module = "fql._native")]
pub struct Output {
    slot: Slot<fql::Output>,
    siblings: Arc<Slots<fql::Output>>,
}

impl Output {
    pub fn among(siblings: &Arc<Slots<fql::Output>>, output: fql::Output) -> Output {
        Output { slot: siblings.hold(output), siblings: siblings.clone() }
    }

    pub fn inner(&self) -> PyResult<fql::Output> {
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
        Ok(Type(self.inner()?.ty()))
    }

    #[getter]
    fn is_absent(&self) -> PyResult<bool> {
        Ok(self.inner()?.is_absent())
    }

    fn value<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let output = self.inner()?;
        to_python(py, py.detach(|| output.value()).map_err(plain)?.get())
    }

    fn field(&self, position: usize) -> PyResult<Output> {
        Ok(Output::among(&self.siblings, self.inner()?.field(position).map_err(plain)?))
    }

    fn count(&self) -> PyResult<u64> {
        self.inner()?.row_count().map_err(plain)
    }

    fn rows<'py>(&self, py: Python<'py>, start: u64, stop: u64) -> PyResult<Bound<'py, PyList>> {
        let output = self.inner()?;
        let rows = PyList::empty(py);
        let stop = stop.min(self.count()?);
        for start in (start..stop).step_by(ROWS_AT_ONCE) {
            let batch = py.detach(|| output.slice(start..stop.min(start + ROWS_AT_ONCE as u64)));
            for row in batch.map_err(plain)?.items() {
                rows.append(to_python(py, row)?)?;
            }
            py.check_signals()?;
        }
        Ok(rows)
    }

    fn arrow_stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let batches = self.inner()?.to_arrow();
        let schema = batches.schema();
        let reader = RecordBatchIterator::new(batches.map(|it| it.map_err(as_c_string)), schema);
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), STREAM)
    }
}

/// The interface's messages are C strings.
fn as_c_string(error: ArrowError) -> ArrowError {
    let text = match error {
        ArrowError::ExternalError(cause) => cause.to_string(),
        other => other.to_string(),
    };
    ArrowError::ComputeError(text.replace('\0', " "))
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
        plain(Error::new(Code::Data, format!("this table can't be read: {error}")))
    })?;
    let rows = capsule
        .py()
        .detach(|| fql::Output::from_arrow(reader))
        .map_err(plain)?;
    Ok(Output::among(&Arc::default(), rows))
}

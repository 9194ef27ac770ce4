//! Between FQL's values and Python's. A tuple goes out as a plain `tuple`, and a relation as the
//! `list` of its rows: the package gives them their names.

use fql::dynamic::{Input, Parts, ValueRef};
use fql_core::value::Decimal;
use fql_core::value::time::{
    MICROS_PER_DAY, MICROS_PER_SECOND, civil, days_from_civil, midnight, split_timestamp,
};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{
    PyBool, PyDate, PyDateTime, PyDelta, PyFloat, PyInt, PyList, PyMapping, PyString, PyTuple,
    PyType,
};
use pyo3::{IntoPyObjectExt, intern};

/// A Python value on its way in.
pub struct Object<'py>(pub Bound<'py, PyAny>);

// `ValueRef` may grow, so the compiler wants a wildcard. Clippy objects once that hides a variant.
#[warn(clippy::wildcard_enum_match_arm)]
pub fn to_python<'py>(py: Python<'py>, value: ValueRef<'_>) -> PyResult<Bound<'py, PyAny>> {
    match value {
        ValueRef::Absent => Ok(py.None().into_bound(py)),
        ValueRef::Bool(truth) => truth.into_bound_py_any(py),
        ValueRef::Int(number) => number.into_bound_py_any(py),
        ValueRef::Float(number) => number.into_bound_py_any(py),
        ValueRef::String(text) => text.into_bound_py_any(py),
        ValueRef::Decimal { .. } => decimal_class(py)?.call1((value.to_string(),)),
        ValueRef::Date(days) => {
            let (year, month, day) = civil(days);
            Ok(PyDate::new(py, year, month, day)?.into_any())
        }
        ValueRef::Timestamp(micros) => Ok(to_datetime(py, micros)?.into_any()),
        ValueRef::Duration(micros) => Ok(to_timedelta(py, micros)?.into_any()),
        ValueRef::Tuple(fields) => Ok(PyTuple::new(py, all_to_python(py, fields)?)?.into_any()),
        ValueRef::List(items) => Ok(PyList::new(py, all_to_python(py, items)?)?.into_any()),
        _ => Err(PyTypeError::new_err(format!("Python has no type for {value}"))),
    }
}

fn all_to_python<'py>(py: Python<'py>, parts: Parts<'_>) -> PyResult<Vec<Bound<'py, PyAny>>> {
    fql_core::grow(|| parts.iter().map(|part| to_python(py, part)).collect())
}

fn to_datetime(py: Python<'_>, micros: i64) -> PyResult<Bound<'_, PyDateTime>> {
    let (days, within_day) = split_timestamp(micros);
    let (year, month, day) = civil(days);

    let seconds = within_day / MICROS_PER_SECOND;
    let [hour, minute, second] =
        [seconds / 3600, seconds / 60 % 60, seconds % 60].map(|it| it as u8);
    let fraction = (within_day % MICROS_PER_SECOND) as u32;
    PyDateTime::new(py, year, month, day, hour, minute, second, fraction, None)
}

fn to_timedelta(py: Python<'_>, micros: i64) -> PyResult<Bound<'_, PyDelta>> {
    let days = micros.div_euclid(MICROS_PER_DAY) as i32;
    let within_day = micros.rem_euclid(MICROS_PER_DAY);
    let seconds = (within_day / MICROS_PER_SECOND) as i32;
    let fraction = (within_day % MICROS_PER_SECOND) as i32;
    PyDelta::new(py, days, seconds, fraction, false)
}

impl Input for Object<'_> {
    fn is_absent(&self) -> bool {
        self.0.is_none()
    }

    fn scalar<R>(&self, take: impl FnOnce(ValueRef<'_>) -> R) -> Option<R> {
        if let Ok(text) = self.0.cast::<PyString>() {
            return Some(take(ValueRef::String(text.to_str().ok()?)));
        }
        if let Some(scalar) = fixed_size_scalar(&self.0).ok()? {
            return Some(take(scalar));
        }
        Object(inside_numpy_scalar(&self.0).ok()??).scalar(take)
    }

    fn items(&self) -> Option<impl Iterator<Item = Result<Self, String>>> {
        if self.0.is_instance_of::<PyString>() || self.0.cast::<PyMapping>().is_ok() {
            return None;
        }
        let items = self.0.try_iter().ok()?;
        Some(items.map(|item| item.map(Object).map_err(|error| error.to_string())))
    }

    fn attributes(&self) -> Option<Vec<(Self, Self)>> {
        let names = self.0.cast::<PyMapping>().ok()?.keys().ok()?;
        let mut attributes = Vec::with_capacity(names.len());
        for name in names {
            let value = self.0.get_item(&name).ok()?;
            attributes.push((Object(name), Object(value)));
        }
        Some(attributes)
    }

    fn describe(&self) -> String {
        self.0.repr().map_or("something else".into(), |text| text.to_string())
    }
}

/// Any of Python's own scalars but a string.
fn fixed_size_scalar(given: &Bound<'_, PyAny>) -> PyResult<Option<ValueRef<'static>>> {
    let py = given.py();
    if let Ok(truth) = given.cast::<PyBool>() {
        return Ok(Some(ValueRef::Bool(truth.is_true())));
    }
    if given.is_instance_of::<PyInt>() {
        return match given.extract() {
            Ok(number) => Ok(Some(ValueRef::Int(number))),
            Err(_) => Ok(decimal_of(given.str()?.to_str()?)),
        };
    }
    if let Ok(number) = given.cast::<PyFloat>() {
        return Ok(Some(ValueRef::Float(number.value())));
    }
    if given.is_instance(decimal_class(py)?)? {
        let digits = given.call_method1(intern!(py, "__format__"), ("f",))?;
        return Ok(decimal_of(digits.extract()?));
    }

    // A `datetime` is a `date` too, so it comes first.
    if given.is_instance_of::<PyDateTime>() {
        return Ok(timestamp_of(given)?.map(ValueRef::Timestamp));
    }
    if given.is_instance_of::<PyDate>() {
        return Ok(Some(ValueRef::Date(days_of(given)?)));
    }
    Ok(duration_of(given)?.map(ValueRef::Duration))
}

/// The Python value that one of NumPy's scalars stands for.
fn inside_numpy_scalar<'py>(given: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    let py = given.py();
    if !given.hasattr(intern!(py, "dtype"))? || part(given, "ndim")? != 0 {
        return Ok(None);
    }
    let inner = given.call_method0(intern!(py, "item"))?;
    Ok((!inner.hasattr(intern!(py, "dtype"))?).then_some(inner))
}

fn decimal_of(digits: &str) -> Option<ValueRef<'static>> {
    let Decimal { units, scale } = Decimal::parse(digits)?;
    Some(ValueRef::Decimal { units, scale })
}

fn days_of(date: &Bound<'_, PyAny>) -> PyResult<i32> {
    let year = part(date, "year")? as i32;
    Ok(days_from_civil(year, part(date, "month")? as u8, part(date, "day")? as u8))
}

/// A time with a zone goes in as UTC.
fn timestamp_of(time: &Bound<'_, PyAny>) -> PyResult<Option<i64>> {
    if is_too_fine(time) {
        return Ok(None);
    }

    let seconds = (part(time, "hour")? * 60 + part(time, "minute")?) * 60 + part(time, "second")?;
    let local = midnight(days_of(time)?) + seconds * MICROS_PER_SECOND + part(time, "microsecond")?;
    let offset = duration_of(&time.call_method0(intern!(time.py(), "utcoffset"))?)?;
    Ok(Some(local - offset.unwrap_or(0)))
}

fn duration_of(given: &Bound<'_, PyAny>) -> PyResult<Option<i64>> {
    if !given.is_instance_of::<PyDelta>() || is_too_fine(given) {
        return Ok(None);
    }

    let within_day = part(given, "seconds")? * MICROS_PER_SECOND + part(given, "microseconds")?;
    let whole_days = part(given, "days")?.checked_mul(MICROS_PER_DAY);
    Ok(whole_days.and_then(|micros| micros.checked_add(within_day)))
}

/// pandas' times have a part that is finer than any of FQL's.
fn is_too_fine(time: &Bound<'_, PyAny>) -> bool {
    let has_nanos = |name| part(time, name).is_ok_and(|nanos| nanos != 0);
    has_nanos("nanosecond") || has_nanos("nanoseconds")
}

fn part(given: &Bound<'_, PyAny>, name: &str) -> PyResult<i64> {
    given.getattr(name)?.extract()
}

fn decimal_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    DECIMAL.import(py, "decimal", "Decimal")
}

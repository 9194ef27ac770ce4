//! Between FQL's values and Python's. A tuple goes out as a plain `tuple`, and a relation as the
//! `list` of its rows: the package gives them their names.

use fql_core::types::{Field, Type};
use fql_core::value::time::{
    MICROS_PER_DAY, MICROS_PER_SECOND, civil, days_from_civil, midnight, split_timestamp,
};
use fql_core::value::{Decimal, Misfit, TupleBuilder, Value, relation_of, row_fields, scalar_as};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::*;
use pyo3::{IntoPyObjectExt, intern};

fn decimal_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    DECIMAL.import(py, "decimal", "Decimal")
}

pub fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    let all = |values: &[Value]| {
        fql_core::grow(|| {
            values
                .iter()
                .map(|it| to_python(py, it))
                .collect::<PyResult<Vec<_>>>()
        })
    };

    let clock =
        |micros: i64| ((micros / MICROS_PER_SECOND) as i32, (micros % MICROS_PER_SECOND) as i32);
    match value {
        Value::Absent => Ok(py.None().into_bound(py)),
        Value::Bool(truth) => truth.into_bound_py_any(py),
        Value::Int(number) => number.into_bound_py_any(py),
        Value::Float(number) => number.into_bound_py_any(py),
        Value::String(text) => text.as_str().into_bound_py_any(py),
        Value::Decimal(decimal) => decimal_class(py)?.call1((decimal.to_string(),)),
        Value::Date(days) => {
            let (year, month, day) = civil(*days);
            Ok(PyDate::new(py, year, month, day)?.into_any())
        }
        Value::Timestamp(micros) => {
            let (days, micros) = split_timestamp(*micros);
            let (year, month, day) = civil(days);
            let (seconds, micros) = clock(micros);
            let [hour, minute, second] =
                [seconds / 3600, seconds / 60 % 60, seconds % 60].map(|it| it as u8);
            Ok(PyDateTime::new(py, year, month, day, hour, minute, second, micros as u32, None)?
                .into_any())
        }
        Value::Duration(micros) => {
            let (seconds, fraction) = clock(micros.rem_euclid(MICROS_PER_DAY));
            Ok(PyDelta::new(
                py,
                micros.div_euclid(MICROS_PER_DAY) as i32,
                seconds,
                fraction,
                false,
            )?
            .into_any())
        }
        Value::Tuple(fields) => Ok(PyTuple::new(py, all(fields)?)?.into_any()),
        Value::List(items) => Ok(PyList::new(py, all(items)?)?.into_any()),
    }
}

pub fn from_python(given: &Bound<'_, PyAny>, ty: &Type) -> Result<Value, Misfit> {
    match ty.bare() {
        _ if given.is_none() => scalar_as(Value::Absent, ty).map_err(|_| refused(given, ty)),
        Type::Tuple(tuple) => tuple_from(given, ty, &tuple.fields),
        Type::List(list) => {
            items_from(given, ty, |item| from_python(item, &list.item)).map(Value::list)
        }
        Type::Relation(relation) => {
            let fields = row_fields(relation);
            relation_of(
                items_from(given, ty, |row| tuple_from(row, &relation.row, &fields))?,
                relation,
            )
        }
        _ => scalar(given)
            .ok()
            .flatten()
            .and_then(|value| scalar_as(value, ty).ok())
            .ok_or_else(|| refused(given, ty)),
    }
}

fn refused(given: &Bound<'_, PyAny>, ty: &Type) -> Misfit {
    Misfit::expected(ty, given.repr().map_or("something else".into(), |text| text.to_string()))
}

fn tuple_from(given: &Bound<'_, PyAny>, ty: &Type, fields: &[Field]) -> Result<Value, Misfit> {
    let items = given.cast::<PyMapping>().ok().and_then(|mapping| mapping.keys().ok());
    let mut tuple = TupleBuilder::new(fields);
    for name in items.ok_or_else(|| refused(given, ty))? {
        let value = given.get_item(&name).map_err(|_| refused(given, ty))?;
        let name = name.extract::<&str>().map_err(|_| refused(&name, &Type::String))?;
        // An attribute that is never there has no type.
        if !value.is_none() || fields.iter().any(|field| field.name == name) {
            tuple.set(name, |ty| from_python(&value, ty))?;
        }
    }
    tuple.finish()
}

fn items_from(
    given: &Bound<'_, PyAny>,
    ty: &Type,
    convert: impl Fn(&Bound<'_, PyAny>) -> Result<Value, Misfit>,
) -> Result<Vec<Value>, Misfit> {
    let is_sequence = !given.is_instance_of::<PyString>() && given.cast::<PyMapping>().is_err();
    let items = given
        .try_iter()
        .ok()
        .filter(|_| is_sequence)
        .ok_or_else(|| refused(given, ty))?;
    let item = |(at, item): (usize, PyResult<_>)| {
        let item = item.map_err(|error| Misfit::new(error.to_string()))?;
        fql_core::grow(|| convert(&item)).map_err(|misfit| misfit.in_item(at))
    };
    items.enumerate().map(item).collect()
}

fn scalar(given: &Bound<'_, PyAny>) -> PyResult<Option<Value>> {
    let py = given.py();
    let digits = |text: Bound<'_, PyAny>| Ok(Decimal::parse(text.extract()?).map(Value::Decimal));
    let part = |name: &str| given.getattr(name)?.extract::<i64>();
    let days = || {
        PyResult::Ok(days_from_civil(
            part("year")? as i32,
            part("month")? as u8,
            part("day")? as u8,
        ))
    };

    // pandas' times have a part that is finer than any of FQL's.
    let is_too_fine = || {
        ["nanosecond", "nanoseconds"]
            .into_iter()
            .any(|name| part(name).is_ok_and(|nanos| nanos != 0))
    };
    Ok(Some(if let Ok(text) = given.cast::<PyString>() {
        Value::string(text.to_str()?)
    } else if let Ok(truth) = given.cast::<PyBool>() {
        Value::Bool(truth.is_true())
    } else if given.is_instance_of::<PyInt>() {
        return given
            .extract()
            .map(|number| Some(Value::Int(number)))
            .or_else(|_| digits(given.str()?.into_any()));
    } else if let Ok(number) = given.cast::<PyFloat>() {
        Value::Float(number.value())
    } else if given.is_instance(decimal_class(py)?)? {
        return digits(given.call_method1(intern!(py, "__format__"), ("f",))?);
    } else if given.is_instance_of::<PyDateTime>() && !is_too_fine() {
        let seconds = (part("hour")? * 60 + part("minute")?) * 60 + part("second")?;
        let offset = match scalar(&given.call_method0(intern!(py, "utcoffset"))?)? {
            Some(Value::Duration(offset)) => offset,
            _ => 0,
        };
        Value::Timestamp(
            midnight(days()?) + seconds * MICROS_PER_SECOND + part("microsecond")? - offset,
        )
    } else if given.is_instance_of::<PyDate>() && !given.is_instance_of::<PyDateTime>() {
        Value::Date(days()?)
    } else if given.is_instance_of::<PyDelta>() && !is_too_fine() {
        let within_day = part("seconds")? * MICROS_PER_SECOND + part("microseconds")?;
        return Ok(part("days")?
            .checked_mul(MICROS_PER_DAY)
            .and_then(|it| it.checked_add(within_day))
            .map(Value::Duration));
    } else if given.hasattr(intern!(py, "dtype"))? && part("ndim")? == 0 {
        // One of NumPy's scalars.
        let inner = given.call_method0(intern!(py, "item"))?;
        return if inner.hasattr(intern!(py, "dtype"))? {
            Ok(None)
        } else {
            scalar(&inner)
        };
    } else {
        return Ok(None);
    }))
}

/// A value as one of another type, whose tuples may have their attributes in another order.
pub fn conformed(value: &Value, from: &Type, to: &Type) -> Result<Value, Misfit> {
    let by_name = |value: &Value, own: &[Field], wanted: &[Field]| {
        let mut tuple = TupleBuilder::new(wanted);
        let mut present = own.iter().zip(value.fields()).filter(|(_, part)| !part.is_absent());
        present.try_for_each(|(field, part)| {
            tuple.set(&field.name, |ty| conformed(part, &field.ty, ty))
        })?;
        tuple.finish()
    };

    let row = |row: &Value, at: usize| {
        let [own, wanted] = [from, to].map(|ty| ty.bare().as_relation().map(row_fields));
        let own_row = from.bare().row();
        let wanted_row = to.bare().row();
        match (own, wanted, wanted_row.bare()) {
            (own, Some(wanted), _) => {
                by_name(row, own.as_deref().unwrap_or(own_row.fields()), &wanted)
            }
            (Some(own), None, Type::Tuple(wanted)) => by_name(row, &own, &wanted.fields),
            _ => conformed(row, &own_row, &wanted_row),
        }
        .map_err(|misfit| misfit.in_item(at))
    };

    let rows = || {
        value
            .items()
            .iter()
            .zip(0..)
            .map(|(item, at)| row(item, at))
            .collect::<Result<Vec<_>, _>>()
    };

    // Under its own key, a relation also keeps its order.
    let key = |ty: &Type| {
        Some(Vec::from_iter(ty.bare().as_relation()?.key_fields().map(|it| it.name.clone())))
    };
    let keeps_key = key(from) == key(to);
    fql_core::grow(|| match (value, to.bare()) {
        (Value::Tuple(_), Type::Tuple(wanted)) => by_name(value, from.fields(), &wanted.fields),
        (Value::List(_), Type::Relation(relation)) if !keeps_key => relation_of(rows()?, relation),
        (Value::List(_), Type::List(_) | Type::Relation(_)) => rows().map(Value::list),
        // pandas keeps dates as times at midnight, and ints with some missing as floats.
        (Value::Float(number), Type::Int)
            if number.fract() == 0.0 && number.abs() < 2f64.powi(53) =>
        {
            Ok(Value::Int(*number as i64))
        }
        (Value::Timestamp(at), Type::Date) if at % MICROS_PER_DAY == 0 => {
            Ok(Value::Date((at / MICROS_PER_DAY) as i32))
        }
        _ => scalar_as(value.clone(), to),
    })
}

use std::fmt;

use arrow_array::{RecordBatchIterator, RecordBatchReader};
use arrow_schema::ArrowError;
use fql_core::fault::{Code, Fault};
use fql_core::types::Type;
use fql_core::value::{Misfit, Value};
use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};

use crate::values::{Typed, from_row, from_value};
use crate::{Error, Result};

/// The value of an expression statement, as it was when that ran. A large one stays in columns
/// until it is read. It serializes, and so can be a parameter of another program.
#[derive(Clone)]
pub struct Output(pub(crate) fql_engine::Output);

impl Output {
    /// Arrow's batches as a list of tuples, to give as a parameter.
    pub fn from_arrow(batches: impl RecordBatchReader) -> Result<Output> {
        fql_engine::Output::from_arrow(batches).map(Output).map_err(Error)
    }

    /// The whole value.
    pub fn get<T: DeserializeOwned>(&self) -> Result<T> {
        let ty = self.0.ty();
        from_value(&self.0.value().map_err(Error)?, ty).map_err(|misfit| refused::<T>(misfit, ty))
    }

    /// The entries of a relation or a list, one by one.
    pub fn rows<T: DeserializeOwned>(&self) -> impl Iterator<Item = Result<T>> + use<T> {
        let ty = self.0.ty().clone();
        let misuse = self.require_rows().err().map(Err);
        let convert = move |batch: Result<Vec<Value>, fql_engine::Error>| match batch {
            Ok(rows) => rows
                .iter()
                .map(|row| from_row(row, &ty).map_err(|it| refused::<T>(it, &ty)))
                .collect(),
            Err(error) => vec![Err(Error(error))],
        };
        misuse.into_iter().chain(self.0.batches().flat_map(convert))
    }

    /// A collection's entries as Arrow's batches, and any other value as one row.
    pub fn to_arrow(&self) -> impl RecordBatchReader + Send + use<> {
        let external = |error| ArrowError::ExternalError(Box::new(Error(error)));
        RecordBatchIterator::new(
            self.0.arrow_batches().map(move |batch| batch.map_err(external)),
            self.0.arrow_schema(),
        )
    }

    /// An attribute of a tuple, such as one relation of a database.
    pub fn attribute(&self, name: &str) -> Result<Output> {
        let Some(position) = self.0.ty().position(name) else {
            let message = format!("{} has no attribute {name:?}", self.0.ty().describe());
            return Err(Error::of(Fault::new(Code::UnknownAttribute, message)));
        };
        self.field(position)
    }

    /// The same value in memory of its own, so that it no longer keeps its database open.
    pub fn detached(&self) -> Result<Output> {
        self.0.detached().map(Output).map_err(Error)
    }

    /// The line that `fql run --format json` prints, whose decimals are numbers with all their digits.
    pub fn to_json(&self) -> Result<String> {
        let mut json = String::new();
        let mut append = |piece: &str| {
            json.push_str(piece);
            Ok(())
        };
        self.0.write_json(&mut append).map_err(Error)?;
        Ok(json)
    }

    pub(crate) fn require_rows(&self) -> Result<()> {
        let ty = self.0.ty();
        if matches!(ty.present(), Type::List(_) | Type::Relation(_)) {
            return Ok(());
        }
        let message = format!("{} has no rows", ty.describe());
        Err(Error::new(Code::TypeMismatch, message).with_hint("use `get`"))
    }
}

fn refused<T>(misfit: Misfit, ty: &Type) -> Error {
    let message = format!("this result doesn't fit `{}`: {misfit}", std::any::type_name::<T>());
    Error::of(Fault::new(Code::TypeMismatch, message).hint(format!("it is {}", ty.describe())))
}

impl Serialize for Output {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let value = self.0.value().map_err(serde::ser::Error::custom)?;
        Typed::new(&value, self.0.ty()).serialize(serializer)
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Output({})", self.0.ty())
    }
}

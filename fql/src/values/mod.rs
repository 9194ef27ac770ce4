//! Between FQL's values and Rust's, through serde. FQL's type leads in both directions.

mod reading;
mod typed;
mod writing;

use std::fmt;

use fql_core::types::Type;
use fql_core::value::{Misfit, Value, row_fields};
use serde::Serialize;
use serde::de::DeserializeOwned;
pub(crate) use typed::Typed;

#[derive(Debug)]
pub(crate) struct Problem(Misfit);

type Converts<T> = Result<T, Problem>;

pub(crate) fn to_value(given: &(impl Serialize + ?Sized), ty: &Type) -> Result<Value, Misfit> {
    given
        .serialize(writing::Wanted::Value(ty))
        .map_err(|problem| problem.0)
}

pub(crate) fn from_value<T: DeserializeOwned>(value: &Value, ty: &Type) -> Result<T, Misfit> {
    T::deserialize(Typed::new(value, ty)).map_err(|problem| problem.0)
}

/// One entry of a collection.
pub(crate) fn from_row<T: DeserializeOwned>(row: &Value, collection: &Type) -> Result<T, Misfit> {
    match collection.bare() {
        Type::Relation(relation) => {
            let fields = row_fields(relation);
            T::deserialize(Typed { value: row, ty: &relation.row, fields: &fields })
                .map_err(|problem| problem.0)
        }
        list => from_value(row, &list.row()),
    }
}

impl From<Misfit> for Problem {
    fn from(misfit: Misfit) -> Problem {
        Problem(misfit)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Problem {}

impl serde::ser::Error for Problem {
    fn custom<T: fmt::Display>(message: T) -> Problem {
        Problem(Misfit::new(message.to_string()))
    }
}

impl serde::de::Error for Problem {
    fn custom<T: fmt::Display>(message: T) -> Problem {
        Problem(Misfit::new(message.to_string()))
    }
}

//! For callers that learn types only at run time, such as shells and bindings of other languages.
//! The `fql` command's tables and the Python package are built on this. With Rust types, use serde.
//!
//! - Out: [`Output::ty`] and [`Output::value`] give a [`Type`] and a [`Value`] to walk together.
//! - In: whatever implements [`Input`] can be a [parameter](crate::Run::input_param).
//! - A [`Text`] is a program that the caller has generated.
//!
//! ```
//! use fql::dynamic::ValueRef;
//!
//! let db = fql::Database::temporary()?;
//! let teas = db.prepare("[{price: 6.50, name: 'Assam'}] |> key_by(.name)")?.run(())?.remove(0);
//!
//! let columns = teas.ty().columns();
//! let mut cells = Vec::new();
//! for batch in teas.batches() {
//!     for row in batch?.items() {
//!         cells.extend(columns.iter().map(|it| format!("{}={}", it.name(), it.of(row))));
//!         assert!(matches!(columns[1].of(row), ValueRef::Decimal { units: 650, scale: 2 }));
//!     }
//! }
//! assert_eq!(cells, ["name=Assam", "price=6.50"]);
//! # Ok::<(), fql::Error>(())
//! ```

#[cfg(feature = "unstable")]
mod calls;
mod input;
mod text;
mod types;
mod value;

use std::ops::Range;

use fql_core::fault::Code;

#[cfg(feature = "unstable")]
pub use self::calls::Calls;
pub use self::input::Input;
pub(crate) use self::input::{conform, from_input};
pub use self::text::Text;
pub use self::types::{Column, Entries, Target, Type};
pub use self::value::{Kind, Parts, Value, ValueRef};
use crate::{Error, Output, Result};

impl Output {
    /// Its type.
    pub fn ty(&self) -> Type {
        Type(self.0.ty().clone())
    }

    /// Whether it is `absent`.
    pub fn is_absent(&self) -> bool {
        self.0.is_absent()
    }

    /// The whole value.
    pub fn value(&self) -> Result<Value> {
        self.0.value().map(Value).map_err(Error)
    }

    /// The attribute of a tuple at this position among its [fields](Type::fields).
    pub fn field(&self, position: usize) -> Result<Output> {
        let ty = self.0.ty();
        if position >= ty.fields().len() {
            let message = format!("{} has no attribute at position {position}", ty.describe());
            return Err(Error::new(Code::UnknownAttribute, message));
        }
        self.0.field(position).map(Output).map_err(Error)
    }

    /// How many entries a relation or a list has.
    pub fn row_count(&self) -> Result<u64> {
        Ok(self.0.row_count().map_err(Error)? as u64)
    }

    /// The list of a collection's rows at these positions, as far as it has any. The others are
    /// not read.
    pub fn slice(&self, range: Range<u64>) -> Result<Value> {
        let [start, end] =
            [range.start, range.end].map(|at| usize::try_from(at).unwrap_or(usize::MAX));
        self.0.rows(start..end.max(start)).map(Value::of_rows).map_err(Error)
    }

    /// All the rows of a collection, as lists of a few thousand.
    pub fn batches(&self) -> impl Iterator<Item = Result<Value>> + use<> {
        self.0.batches().map(|rows| rows.map(Value::of_rows).map_err(Error))
    }
}

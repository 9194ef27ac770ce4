//! Values, and their forms as Arrow arrays and as bytes.

pub mod arrays;
pub mod batch;
pub mod datum;
pub mod schema;
pub mod tuple;
pub mod wire;

pub use datum::Datum;
pub use schema::{ColumnType, TableId, TableSchema};

//! FQL's storage: tables of typed columns, as immutable column chunks in fjall under a delta of
//! changed rows. It knows nothing of syntax, declared types or constraints.
//!
//! ```
//! use fql_store::{ColumnType, Datum, Store, TableSchema};
//!
//! let store = Store::temporary()?;
//! let writer = store.writer()?;
//! let mut changed = writer.snapshot();
//! let columns = vec![ColumnType::Int, ColumnType::Text];
//! let people = changed.create_table(TableSchema { columns, key_len: 1 });
//! changed.put(people, vec![Datum::Int(1), Datum::Text("Ada".into())])?;
//! writer.commit(changed)?;
//!
//! assert!(store.snapshot().table(people)?.contains(&[Datum::Int(1)])?);
//! # Ok::<(), fql_store::StoreError>(())
//! ```
//!
//! Each layer uses only those before it: `data` and `disk`, `column`, `base`, `table`, `load`,
//! `snapshot`, `store`. `docs/format.md` describes what they write.
//!
//! This crate is not an API boundary: it changes with the other crates of the workspace.

mod base;
mod column;
mod data;
mod disk;
mod error;
mod limits;
mod load;
mod process;
mod snapshot;
mod store;
mod sync;
mod table;
#[cfg(test)]
mod tests;

pub use column::ColumnChunk;
pub use data::arrays::{array_of, datum_at};
pub use data::{ColumnType, Datum, TableId, TableSchema};
pub use disk::FORMAT_VERSION;
pub use disk::folder::database_that_owns;
pub use disk::lock::release_inherited_locks;
pub use error::{Result, StoreError};
pub use limits::{MAX_KEY_BYTES, MAX_ROW_BYTES};
pub use load::Loader;
pub use snapshot::Snapshot;
pub use store::{OpenOptions, Stamp, Store, Writer};
pub use table::{Part, Table, TableStats};

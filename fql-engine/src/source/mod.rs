//! The engine's side of [`Source`], the trait that scans read through.
//!
//! The store's tables are trusted. A source that the host gives is read through a
//! [`CheckedSource`], which holds its values to FQL's types as an import does.

pub(crate) mod check;
mod checked;
mod rows;
mod stored;

use std::collections::BTreeMap;
use std::sync::Arc;

use fql_core::fault::{Code, Fault};
use fql_core::ir::Scan;
use fql_core::types::Name;
use fql_core::{Compiler, FileId};
use fql_source::Source;
pub(crate) use rows::part_rows;
pub(crate) use stored::StoredSource;

use self::checked::CheckedSource;
use crate::error::ExecResult;

/// Tables outside the store, by name. Cloning is cheap.
///
/// A program reads one through the parameter of that name, such as `param trips: [{km: int}];`.
/// [Declare](Sources::declare) them before it is compiled, and give them to each run. A run may
/// be given other sources than were declared, if their rows have the same type.
#[derive(Clone, Default)]
pub struct Sources(Option<Arc<BTreeMap<Name, Arc<dyn Source>>>>);

impl Sources {
    pub fn insert(&mut self, name: Name, source: Arc<dyn Source>) {
        Arc::make_mut(self.0.get_or_insert_default()).insert(name, source);
    }

    /// Tells the compiler which of a file's parameters are sources, and how large they are.
    pub fn declare(&self, compiler: &mut Compiler, file: FileId) {
        let mut row_counts = BTreeMap::new();
        for (name, source) in self.0.iter().flat_map(|sources| sources.iter()) {
            let lens = (0..source.part_count()).map(|part| source.part_len(part) as u64);
            row_counts.insert(name.clone(), lens.sum());
        }
        compiler.use_sources(file, row_counts);
    }

    /// The source that a plan names.
    pub(crate) fn open(&self, scan: &Scan) -> ExecResult<Arc<dyn Source>> {
        let name = &scan.source;
        let Some(source) = self.0.as_ref().and_then(|sources| sources.get(name)) else {
            let fault = Fault::new(Code::Param, format!("the source `{name}` is not given"));
            return Err(fault
                .hint("run the program with the sources that it was compiled for")
                .into());
        };

        if !source.row().fits(&scan.row) {
            let message = format!(
                "the rows of the source `{name}` are `{}`, but the program reads them as `{}`",
                source.row().source(),
                scan.row.source()
            );
            let fault = Fault::new(Code::SchemaChanged, message);
            return Err(fault.hint("declare them as they are now").into());
        }

        Ok(Arc::new(CheckedSource::new(name.clone(), source.clone(), scan.row.clone())))
    }
}

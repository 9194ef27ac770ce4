//! The native part of the Python package: checking and running FQL text, and converting values.
//! `python/fql` builds that text, and `python/fql/_native.pyi` describes this module to it.

mod callbacks;
mod engine;
mod error;
mod operations;
mod output;
mod slots;
mod syntax;
mod types;
mod values;
mod waiting;

use std::sync::{Mutex, MutexGuard, PoisonError};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::engine::{Branch, Engine, Program, Transaction};
    #[pymodule_export]
    use crate::operations::{backup, dump, export, import_files, migrate, verify};
    #[pymodule_export]
    use crate::output::{Output, from_arrow};
    #[pymodule_export]
    use crate::syntax::{builtin_names, expression_tokens, quote_name};
    #[pymodule_export]
    use crate::types::Type;

    /// Called in a child right after a fork.
    #[pyo3::pyfunction]
    fn release_inherited_locks() {
        fql::release_inherited_locks();
    }
}

/// No Python code may run under such a lock: it could let in a thread that waits for it with the GIL.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! Checking and planning programs, and what a database keeps to do that less often.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fql_core::types::{Field, Type};
use fql_core::{Compiler, FileId, Param};
use fql_engine::Branch;

use crate::dynamic::Text;
use crate::functions::Registry;
use crate::{Database, Error, Result};

/// The cache is emptied when it has this many programs. A caller's working set is far smaller,
/// so it soon comes back, and no order of use has to be kept.
const CACHED_PROGRAMS: usize = 256;

/// What the clones of one database share.
#[derive(Default)]
pub(crate) struct Compilers {
    registry: Mutex<Arc<Registry>>,
    programs: Mutex<HashMap<Text, Arc<Compiled>>>,
    #[cfg(feature = "unstable")]
    pub checker: Mutex<Option<crate::typing::Checker>>,
}

/// A program as it was checked against one catalog.
pub(crate) struct Compiled {
    pub program: fql_engine::Program,
    pub registry: Arc<Registry>,
    /// The parameters, as a tuple.
    pub params: Type,
}

impl Compilers {
    /// Programs that are already prepared keep the functions that they were checked with.
    pub fn register(&self, change: impl FnOnce(&mut Registry)) {
        change(Arc::make_mut(&mut locked(&self.registry)));
    }

    pub fn registry(&self) -> Arc<Registry> {
        locked(&self.registry).clone()
    }
}

impl Database {
    pub(crate) fn compile_text(&self, state: &Branch, text: &Text) -> Result<Arc<Compiled>> {
        let mut compiler = Compiler::default();
        let file = compiler.add_file("program", text.source.clone());
        if text.is_generated {
            compiler.mark_generated(file);
        }
        self.compile(state, compiler, file, &text.signatures)
    }

    pub(crate) fn compile_cached(&self, state: &Branch, text: &Text) -> Result<Arc<Compiled>> {
        let cached = locked(&self.compilers.programs).get(text).cloned();
        if let Some(cached) = cached
            && cached.program.is_current(state)
            && Arc::ptr_eq(&cached.registry, &self.compilers.registry())
        {
            return Ok(cached);
        }

        let compiled = self.compile_text(state, text)?;
        let mut programs = locked(&self.compilers.programs);
        if programs.len() == CACHED_PROGRAMS {
            programs.clear();
        }
        programs.insert(text.clone(), compiled.clone());
        Ok(compiled)
    }

    /// Makes a file and its imports strict if this database is. Otherwise their project decides.
    pub(crate) fn impose_strictness(&self, compiler: &mut Compiler, file: FileId) {
        if self.strict {
            for file in compiler.visible_files(file) {
                compiler.set_strict(file, true);
            }
        }
    }

    pub(crate) fn compile(
        &self,
        state: &Branch,
        mut compiler: Compiler,
        file: FileId,
        own_signatures: &[String],
    ) -> Result<Arc<Compiled>> {
        let registry = self.compilers.registry();
        self.impose_strictness(&mut compiler, file);
        compiler.use_host_functions(file, signatures(&registry, own_signatures));
        let program = self.engine.compile_for(state, compiler, file).map_err(Error)?;

        let field = |param: &Param| Field::new(param.name.clone(), given_type(param));
        let params = Type::tuple(program.params().map(field).collect());
        Ok(Arc::new(Compiled { program, registry, params }))
    }
}

/// The type of what a caller gives for a parameter. One with a default may be left absent.
pub(crate) fn given_type(param: &Param) -> Type {
    param.ty.optional_if(!param.required)
}

pub(crate) fn signatures<'a>(
    registry: &'a Registry,
    own: &'a [String],
) -> impl Iterator<Item = &'a str> {
    registry.signatures.values().chain(own).map(String::as_str)
}

pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! Checking and planning programs, and what a database keeps to do that less often.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fql_core::catalog::Description;
use fql_core::types::{Field, Type};
use fql_core::{CatalogId, Compiler, FileId, Param};
use fql_engine::Branch;

use crate::dynamic::Text;
use crate::functions::Registry;
use crate::{Database, Error, Result, Script};

/// The cache is emptied when it has this many programs. A caller's working set is far smaller,
/// so it soon comes back, and no order of use has to be kept.
const CACHED_PROGRAMS: usize = 256;

/// What the clones of one database share.
#[derive(Default)]
pub(crate) struct Compilers {
    registry: Mutex<Arc<Registry>>,
    programs: Mutex<HashMap<Text, Arc<Compiled>>>,
    checker: Mutex<Option<Checker>>,
}

/// A program as it was checked against one catalog.
pub(crate) struct Compiled {
    pub program: fql_engine::Program,
    pub registry: Arc<Registry>,
    /// The parameters, as a tuple.
    pub params: Type,
}

/// One compiler gives all types, so that it checks the stored declarations once.
struct Checker {
    compiler: Compiler,
    file: FileId,
    is_generated: bool,
    catalog: CatalogId,
    /// The text of the catalog that the compiler has.
    catalog_text: Arc<str>,
}

impl Compilers {
    /// Programs that are already prepared keep the functions that they were checked with.
    pub fn register(&self, change: impl FnOnce(&mut Registry)) {
        change(Arc::make_mut(&mut locked(&self.registry)));
    }

    fn registry(&self) -> Arc<Registry> {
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

    pub(crate) fn compile_script(&self, state: &Branch, script: Script) -> Result<Arc<Compiled>> {
        self.compile(state, script.workspace.into_compiler(), script.file, &[])
    }

    /// The type of a text's last statement. Nothing is planned.
    pub(crate) fn last_type(&self, state: &Branch, text: &Text) -> Result<Option<Type>> {
        let mut kept = locked(&self.compilers.checker);
        kept.take_if(|checker| checker.is_generated != text.is_generated);
        let checker = kept.get_or_insert_with(|| Checker::new(text.is_generated));
        let Checker { compiler, file, catalog, catalog_text, .. } = checker;

        if catalog_text != state.catalog_text() {
            compiler.set_catalog(*catalog, &state.description().map_err(Error)?);
            *catalog_text = state.catalog_text().clone();
        }

        compiler.set_text(*file, text.source.clone());
        compiler
            .use_host_functions(*file, signatures(&self.compilers.registry(), &text.signatures));
        compiler.use_catalog(*file, *catalog);
        compiler.last_type(*file).map_err(Error::of_diagnostics)
    }

    /// Makes a file and its imports strict if this database is. Otherwise their project decides.
    pub(crate) fn impose_strictness(&self, compiler: &mut Compiler, file: FileId) {
        if self.strict {
            for file in compiler.visible_files(file) {
                compiler.set_strict(file, true);
            }
        }
    }

    fn compile(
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

impl Checker {
    fn new(is_generated: bool) -> Checker {
        let mut compiler = Compiler::default();
        let file = compiler.add_file("expression", "");
        let catalog = compiler.add_catalog(&Description::default());
        if is_generated {
            compiler.mark_generated(file);
        }
        Checker { compiler, file, is_generated, catalog, catalog_text: "".into() }
    }
}

/// The type of what a caller gives for a parameter. One with a default may be left absent.
pub(crate) fn given_type(param: &Param) -> Type {
    param.ty.optional_if(!param.required)
}

fn signatures<'a>(registry: &'a Registry, own: &'a [String]) -> impl Iterator<Item = &'a str> {
    registry.signatures.values().chain(own).map(String::as_str)
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

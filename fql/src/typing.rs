//! The type of a text, without a plan.

use std::sync::Arc;

use fql_core::catalog::Description;
use fql_core::{CatalogId, Compiler, FileId};
use fql_engine::Branch;

use crate::compile::{locked, signatures};
use crate::dynamic::{Text, Type};
use crate::{Database, Error, Result, Snapshot};

/// One compiler gives all types, so that it checks the stored declarations once.
pub(crate) struct Checker {
    compiler: Compiler,
    file: FileId,
    is_generated: bool,
    catalog: CatalogId,
    /// The text of the catalog that the compiler has.
    catalog_text: Arc<str>,
}

impl Snapshot {
    /// Checks a text, and gives the type of its last statement, or of the name that this binds.
    /// It is far quicker than preparing, since it plans nothing. Doubtful code is no error here.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    pub fn type_of(&self, text: impl Into<Text>) -> Result<Option<Type>> {
        self.database.last_type(&self.state, &text.into())
    }
}

impl Database {
    fn last_type(&self, state: &Branch, text: &Text) -> Result<Option<Type>> {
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
        Ok(compiler.last_type(*file).map_err(Error::of_diagnostics)?.map(Type))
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

//! Program text that the engine writes, and compiles against a catalog.

use fql_core::catalog::{Catalog, Description};
use fql_core::syntax::quote_name;
use fql_core::types::{Path, Type};
use fql_core::{Compiler, FileId};

use crate::error::Error;

/// An entry's type as programs see it, computed attributes included.
pub(crate) fn visible_type(catalog: &Catalog, path: &Path) -> Result<Type, Error> {
    let statement = compile(catalog, &place(path))?.statements.pop();
    Ok(statement.and_then(|statement| statement.ty).unwrap_or(Type::Unknown))
}

/// An entry as program text.
pub(crate) fn place(path: &Path) -> String {
    path.0
        .iter()
        .fold("db".to_owned(), |text, name| text + "." + &quote_name(name))
}

/// Compiles a text that the engine has written, in which no entry hides a built-in.
pub(crate) fn compile(catalog: &Catalog, text: &str) -> Result<fql_core::Program, Error> {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("<generated>", text);
    compiler.mark_generated(file);
    program(compiler, file, catalog)
}

/// Compiles a text that is also shown to the user, and so must mean what it would in a program.
pub(crate) fn compile_shown(catalog: &Catalog, text: &str) -> Result<fql_core::Program, Error> {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("<generated>", text);
    program(compiler, file, catalog)
}

fn program(
    mut compiler: Compiler,
    file: FileId,
    catalog: &Catalog,
) -> Result<fql_core::Program, Error> {
    let description = Description { catalog: Some(catalog.clone()), ..Description::default() };
    let catalog = compiler.add_catalog(&description);
    compiler.use_catalog(file, catalog);
    compiler.program(file).map_err(|diagnostics| Error { diagnostics })
}

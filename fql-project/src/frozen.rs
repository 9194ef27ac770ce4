//! A program's texts as they were loaded, to check it again whatever has become of its files.

use std::collections::HashMap;
use std::sync::Arc;

use fql_core::{Compiler, FileId, Links};

/// From [`Workspace::freeze`](crate::Workspace::freeze). Its ids are those of the workspace.
pub struct Frozen {
    pub(crate) main: FileId,
    pub(crate) files: Vec<FrozenFile>,
}

pub(crate) struct FrozenFile {
    pub id: FileId,
    pub name: String,
    pub text: Arc<str>,
    pub imports: Vec<(String, Result<FileId, String>)>,
    pub schema: Vec<FileId>,
    pub is_strict: bool,
}

impl Frozen {
    /// A new compiler with these texts and no database, and the main file's id there.
    pub fn compiler(&self) -> (Compiler, FileId) {
        let mut compiler = Compiler::default();
        let mut ids = HashMap::new();
        for file in &self.files {
            ids.insert(file.id, compiler.add_file(&file.name, file.text.clone()));
        }

        for file in &self.files {
            let imports = file.imports.iter().cloned();
            let links = Links {
                imports: imports
                    .map(|(written, found)| (written, found.map(|id| ids[&id])))
                    .collect(),
                schema: file.schema.iter().map(|id| ids[id]).collect(),
                catalog: None,
            };
            compiler.set_links(ids[&file.id], &links);
            compiler.set_strict(ids[&file.id], file.is_strict);
        }
        (compiler, ids[&self.main])
    }
}

//! A copy of a compiler, in which edits can be tried.

use std::sync::Arc;

use foldhash::HashMap;
use salsa::Setter;

use super::{Compiler, FileSlot};
use crate::source::{CatalogInput, FileId, Links, SourceFile};

impl Compiler {
    /// A compiler of its own with the same files, ids and links, in which each file has the text
    /// that `text_of` gives. Changing a clone instead would cancel the work of all snapshots.
    pub(crate) fn fork(&self, text_of: &dyn Fn(FileId) -> Arc<str>) -> Compiler {
        let db = &self.db;
        let mut fork = Compiler::default();

        // Files link to each other, so all must exist before any is linked.
        let mut files = Vec::new();
        for FileSlot { input: file, name } in self.files.iter() {
            let id = file.id(db);
            let entry = file.entry(db).clone();
            let copy = SourceFile::new(&fork.db, id, text_of(id), Links::default(), entry);
            files.push(FileSlot { input: copy, name: name.clone() });
        }

        let copy_of = |file: &SourceFile| files[file.id(db).0 as usize].input;
        let mut catalogs: HashMap<CatalogInput, CatalogInput> = HashMap::default();
        for FileSlot { input: file, .. } in self.files.iter() {
            let links = file.links(db);
            let catalog = links.catalog.map(|catalog| {
                *catalogs.entry(catalog).or_insert_with(|| {
                    let files = catalog.files(db).map(&copy_of);
                    CatalogInput::new(&fork.db, files, HashMap::default())
                })
            });
            let imports = links
                .imports
                .iter()
                .map(|(path, found)| (path.clone(), found.clone().map(|file| copy_of(&file))))
                .collect();
            let schema = links.schema.iter().map(copy_of).collect();
            copy_of(file)
                .set_links(&mut fork.db)
                .to(Links { imports, schema, catalog });
        }

        fork.files = Arc::new(files);
        fork
    }
}

//! Databases as inputs of the compiler. The text of each entry becomes a file, so the checker reads
//! it like any other, and a change to one entry rechecks only the statements that use it.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;
use salsa::Setter;

use super::Compiler;
use crate::catalog::{Catalog, Description, Entry};
use crate::source::{CatalogFiles, CatalogInput, EntryFiles, FileId, SourceFile};
use crate::types::Path;

/// One of the databases that a compiler knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CatalogId(usize);

#[derive(Clone)]
pub(super) struct CatalogSlot {
    input: CatalogInput,
    /// Salsa never frees an input, so each path keeps its file even while it has no entry.
    files: HashMap<EntryKey, FileId>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct EntryKey {
    /// The number of a frozen state, or `None` for the present.
    frozen: Option<u64>,
    path: Path,
}

impl Compiler {
    pub fn add_catalog(&mut self, description: &Description) -> CatalogId {
        let id = CatalogId(self.catalogs.len());
        let input = CatalogInput::new(&self.db, CatalogFiles::default(), HashMap::default());
        Arc::make_mut(&mut self.catalogs).push(CatalogSlot { input, files: HashMap::default() });

        self.set_catalog(id, description);
        id
    }

    pub fn set_catalog(&mut self, id: CatalogId, description: &Description) {
        let catalog = match &description.catalog {
            Some(catalog) if catalog.needs_upgrade() => Cow::Owned(catalog.clone().upgraded()),
            Some(catalog) => Cow::Borrowed(catalog),
            None => Cow::Owned(Catalog::default()),
        };
        let files = self.catalog_files(id, &catalog);

        let mut statistics = HashMap::default();
        for entry in &catalog.entries {
            if let Some(known) = entry.table.and_then(|table| description.tables.get(&table)) {
                statistics.insert(entry.path.clone(), known.clone());
            }
        }

        let input = self.catalog(id);
        if *input.files(&self.db) != files {
            input.set_files(&mut self.db).to(files);
        }
        if *input.statistics(&self.db) != statistics {
            input.set_statistics(&mut self.db).to(statistics);
        }
    }

    pub(super) fn catalog(&self, id: CatalogId) -> CatalogInput {
        self.catalogs[id.0].input
    }

    fn catalog_files(&mut self, id: CatalogId, catalog: &Catalog) -> CatalogFiles {
        let present = self.entry_files(id, None, &catalog.entries);

        let mut frozen = HashMap::default();
        for (&number, entries) in &catalog.frozen {
            frozen.insert(number, self.entry_files(id, Some(number), entries));
        }

        let mut helpers = HashMap::default();
        for entry in &catalog.entries {
            for helper in &entry.helpers {
                helpers.insert(helper.clone(), present.entries[&entry.path]);
            }
        }

        CatalogFiles { present, frozen, helpers }
    }

    fn entry_files(&mut self, id: CatalogId, frozen: Option<u64>, entries: &[Entry]) -> EntryFiles {
        let mut files = EntryFiles::default();
        for entry in entries {
            let file = self.entry_file(id, frozen, entry);
            files.order.push(entry.path.clone());
            files.entries.insert(entry.path.clone(), file);
        }
        files
    }

    /// The file for an entry's source, made or brought up to date.
    fn entry_file(&mut self, id: CatalogId, frozen: Option<u64>, entry: &Entry) -> SourceFile {
        let key = EntryKey { frozen, path: entry.path.clone() };
        let file_id = match self.catalogs[id.0].files.get(&key) {
            Some(&known) => known,
            None => {
                let new = self.add_file(&format!("the stored `{}`", entry.path), &*entry.source);
                Arc::make_mut(&mut self.catalogs)[id.0].files.insert(key, new);
                new
            }
        };

        self.set_text(file_id, &*entry.source);
        let file = self.file(file_id);
        if file.entry(&self.db).as_deref() != Some(entry) {
            file.set_entry(&mut self.db).to(Some(Arc::new(entry.clone())));
        }
        file
    }
}

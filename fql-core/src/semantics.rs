//! What the compiler knows about a program's text, for tools that explain or edit it.
//!
//! This is the whole of what `fql-ide` sees of the modules `source` and `check`, much as
//! rust-analyzer's `hir` is all that its `ide` sees. [`Semantics`] answers three kinds of question:
//!
//! - **Structure:** which statements ([`Item`]s) a file has, and where.
//! - **Name resolution:** which declaration, binding, file or stored entry a name stands for.
//! - **Checking:** what a statement does ([`Checked`]), and the [`Fact`]s that the checker notes
//!   about each place in it.
//!
//! Every answer is read-only, and none fails on unfinished code. Whoever wants to cache an answer
//! of their own for each statement can write a salsa query over [`Db`] with an [`Item`] as its key.

use std::sync::Arc;

use fql_syntax::SyntaxError;
use fql_syntax::ast::Span;

use crate::catalog::{Entry, EntryKind};
pub use crate::check::Checked;
pub use crate::check::notes::{
    ChangedEntries, Fact, Label, Local, Notes, Sort, Symbol, visible_fields,
};
use crate::check::{check_item, environment_after, notes};
use crate::compiler::Compiler;
pub use crate::compiler::DRY_RUN;
use crate::plan::Explanation;
use crate::site::{FileId, ItemKey};
use crate::source::lookup::{self, Declared};
pub use crate::source::{Db, DeclaredKind, Item, TopLevelCall, top_level_call};
use crate::source::{Outline, file_index, outline};
use crate::types::{Name, Path, Type};

/// A read-only view of what a [`Compiler`] knows.
#[derive(Clone, Copy)]
pub struct Semantics<'db> {
    compiler: &'db Compiler,
}

/// A statement with its place in its file, which any edit above it changes.
#[derive(Clone, Copy)]
pub struct LocatedItem<'db> {
    pub item: Item<'db>,
    /// The offset in the file from which the statement's spans count.
    pub start: u32,
}

/// A declaration, which may stand inside a `database`.
pub struct Declaration<'db> {
    pub path: &'db Path,
    pub kind: DeclaredKind,
    pub statement: LocatedItem<'db>,
    /// Where its name is in that statement.
    pub name: Span,
}

/// An entry of a file's database.
pub struct StoredEntry<'db> {
    pub path: &'db Path,
    pub kind: EntryKind,
    /// The file that holds its stored text.
    pub file: FileId,
}

/// Structure.
impl<'db> Semantics<'db> {
    pub fn new(compiler: &'db Compiler) -> Semantics<'db> {
        Semantics { compiler }
    }

    pub fn db(self) -> &'db Db {
        &self.compiler.db
    }

    /// The statements of a file, in order.
    pub fn items(self, file: FileId) -> impl DoubleEndedIterator<Item = LocatedItem<'db>> {
        let outline = self.outline(file);
        (0..outline.items.len()).map(|position| located(outline, position))
    }

    /// The statement with this key, unless it has been edited away.
    pub fn item(self, key: ItemKey) -> Option<LocatedItem<'db>> {
        let index = file_index(self.db(), self.compiler.file(key.file));
        let position = *index.positions.get(&key.hash)?;
        Some(located(self.outline(key.file), position))
    }

    /// The statements that lack their `;`. The errors' spans are offsets in the file.
    pub fn missing_semicolons(
        self,
        file: FileId,
    ) -> impl Iterator<Item = (Item<'db>, &'db SyntaxError)> {
        let outline = self.outline(file);
        outline
            .errors
            .iter()
            .map(|(position, error)| (outline.items[*position], error))
    }

    /// A compiler of its own in which each file has the text that `text_of` gives, to see what an
    /// edit would do. Files keep their ids and links.
    pub fn with_texts(self, text_of: &dyn Fn(FileId) -> Arc<str>) -> Compiler {
        self.compiler.fork(text_of)
    }

    fn outline(self, file: FileId) -> &'db Outline<'db> {
        outline(self.db(), self.compiler.file(file))
    }
}

/// Name resolution.
impl<'db> Semantics<'db> {
    /// What the file itself declares, in order.
    pub fn declarations(self, file: FileId) -> impl Iterator<Item = Declaration<'db>> {
        let outline = self.outline(file);
        let index = file_index(self.db(), self.compiler.file(file));
        index.declarations.iter().filter_map(move |declaration| {
            let path = &declaration.path;
            let statement = located(outline, declaration.position);
            let name = Declared::find(self.db(), statement.item, path)?.ast.name.span;
            Some(Declaration { path, kind: declaration.kind, statement, name })
        })
    }

    /// The statement that declares this path, in the file or in one that it imports.
    pub fn declaring_item(self, file: FileId, path: &Path) -> Option<Item<'db>> {
        Some(Declared::visible(self.db(), self.compiler.file(file), path)?.item)
    }

    /// The last `let` or `var` of this name before a statement, or else the first one after it.
    pub fn binding(self, reader: Item<'db>, name: &Name) -> Option<Item<'db>> {
        // `lookup::binding` would intern its arguments, which outside a query is for ever.
        let db = self.db();
        let file = reader.file(db);
        let position = file_index(db, file).binding(name, lookup::position(db, reader))?;
        Some(outline(db, file).items[position])
    }

    /// The file that an `import` of this path leads to.
    pub fn imported_file(self, importer: FileId, path: &str) -> Option<FileId> {
        let links = self.compiler.file(importer).links(self.db());
        let (_, found) = links.imports.iter().find(|(written, _)| written == path)?;
        Some(found.as_ref().ok()?.id(self.db()))
    }

    /// The files that a file's project imports for it.
    pub fn schema_files(self, file: FileId) -> impl Iterator<Item = FileId> {
        let links = self.compiler.file(file).links(self.db());
        links.schema.iter().map(move |schema| schema.id(self.db()))
    }

    /// Whether both files are checked against one database.
    pub fn share_database(self, a: FileId, b: FileId) -> bool {
        let catalog_of = |file| self.compiler.file(file).links(self.db()).catalog;
        catalog_of(a).is_some() && catalog_of(a) == catalog_of(b)
    }

    /// The entries of a file's database, in the order in which they were first declared.
    pub fn stored_entries(self, file: FileId) -> Vec<StoredEntry<'db>> {
        let db = self.db();
        let Some(catalog) = lookup::catalog_of(db, self.compiler.file(file)) else {
            return Vec::new();
        };

        let with_file = |(path, kind): &'db (Path, EntryKind)| {
            let file = lookup::stored_entry(db, catalog, path.clone())?.id(db);
            Some(StoredEntry { path, kind: *kind, file })
        };
        lookup::stored_entries(db, catalog)
            .iter()
            .filter_map(with_file)
            .collect()
    }

    /// What a file's database has at this path.
    pub fn stored_entry(self, file: FileId, path: &Path) -> Option<&'db Entry> {
        lookup::catalog_entry(self.db(), self.compiler.file(file), path)
    }
}

/// Checking.
impl<'db> Semantics<'db> {
    pub fn checked(self, item: Item<'db>) -> &'db Checked {
        check_item(self.db(), item)
    }

    /// The notes on a statement, and on the generic functions that it calls.
    pub fn notes(self, item: Item<'db>) -> &'db Notes {
        notes::notes(self.db(), item)
    }

    /// Whether parts of a statement get their types only from its callers.
    pub fn is_generic(self, item: Item<'db>) -> bool {
        notes::is_generic(self.db(), item)
    }

    /// The type of the entry of `db` that `item` declares, as `file` sees it.
    pub fn entry_type(self, file: FileId, item: Item<'db>, path: &Path) -> Option<Type> {
        notes::entry_type(self.db(), self.compiler.file(file), item, path)
    }

    /// What this statement and those before it have done to the entries of `db`.
    pub fn changed_entries_after(self, item: Item<'db>) -> ChangedEntries {
        notes::changed_entries(&environment_after(self.db(), item).changes)
    }

    /// The plan of a statement that has no mistake.
    pub fn explain(self, item: Item<'db>) -> Explanation {
        self.compiler.explain_statement(&self.compiler.statement(item))
    }
}

fn located<'db>(outline: &Outline<'db>, position: usize) -> LocatedItem<'db> {
    LocatedItem { item: outline.items[position], start: outline.spans[position].start }
}

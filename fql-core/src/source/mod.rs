//! The salsa inputs, and the queries that cut files into statements and find names in them.
//!
//! A statement's identity is its text. Queries about a whole file change with every edit, so the
//! checker reads them only through the small queries in `lookup`, whose answers rarely change.

mod calls;
mod index;
pub(crate) mod lookup;

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

pub use calls::{TopLevelCall, top_level_call};
use foldhash::HashMap;
use fql_syntax::ast::{Span, Statement, StatementKind};
use fql_syntax::{Parsed, SyntaxError};
pub use index::DeclaredKind;
pub(crate) use index::file_index;

use crate::catalog::{Entry, Statistics};
pub(crate) use crate::site::{FileId, ItemKey, Site};
use crate::types::{GlobalId, Name, Path};

/// Salsa's database of queries, which has nothing to do with FQL's `db`.
pub type Db = dyn salsa::Database;

/// A text with its surroundings. Salsa needs it to be as public as [`Item`], but no other crate
/// can name it.
#[salsa::input(debug)]
pub struct SourceFile {
    #[returns(copy)]
    pub id: FileId,
    pub text: Arc<str>,
    pub links: Links,
    /// The catalog's entry whose source this is.
    pub entry: Option<Arc<Entry>>,
    /// Whether its statements run before the later ones are written, as in a REPL.
    #[default]
    #[returns(copy)]
    pub is_open: bool,
    /// Whether the host program has the bodies of its functions.
    #[default]
    #[returns(copy)]
    pub is_host: bool,
    /// Whether a program wrote it, which means the built-ins by their names whatever the database
    /// has.
    #[default]
    #[returns(copy)]
    pub is_generated: bool,
    /// The parameters that are bound to tables outside the store, each with its number of rows.
    #[default]
    pub sources: BTreeMap<Name, u64>,
}

/// What the host found for a file, since the compiler reads no files itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Links {
    /// For each imported path, its file or the reason that there is none.
    pub imports: Vec<(String, Result<SourceFile, String>)>,
    pub schema: Vec<SourceFile>,
    pub(crate) catalog: Option<CatalogInput>,
}

/// A database as the checker reads it: the text of each entry is a file.
#[salsa::input(debug)]
pub(crate) struct CatalogInput {
    pub files: CatalogFiles,
    /// A field of its own, so that new statistics make new plans but no new checks.
    pub statistics: HashMap<Path, Statistics>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct CatalogFiles {
    pub present: EntryFiles,
    /// The earlier states that dynamic views keep, by number.
    pub frozen: HashMap<u64, EntryFiles>,
    /// For each type and function, the last entry that uses it.
    pub helpers: HashMap<Path, SourceFile>,
}

/// The entries of one state.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct EntryFiles {
    /// The order in which they were first declared.
    pub order: Vec<Path>,
    pub entries: HashMap<Path, SourceFile>,
}

impl CatalogFiles {
    /// The same entries in other files.
    pub fn map(&self, convert: &impl Fn(&SourceFile) -> SourceFile) -> CatalogFiles {
        let files = |files: &HashMap<Path, SourceFile>| {
            files
                .iter()
                .map(|(path, file)| (path.clone(), convert(file)))
                .collect()
        };
        let state = |state: &EntryFiles| EntryFiles {
            order: state.order.clone(),
            entries: files(&state.entries),
        };
        CatalogFiles {
            present: state(&self.present),
            frozen: self
                .frozen
                .iter()
                .map(|(number, kept)| (*number, state(kept)))
                .collect(),
            helpers: files(&self.helpers),
        }
    }
}

/// One statement of a file. Queries about a statement take it as their key.
#[salsa::tracked(debug)]
pub struct Item<'db> {
    #[returns(copy)]
    pub(crate) file: SourceFile,
    #[returns(copy)]
    pub key: ItemKey,
    #[tracked]
    #[returns(deref)]
    pub text: String,
}

/// A file cut into statements, none of which is parsed yet.
#[derive(Debug, PartialEq, Eq, salsa::SalsaValue)]
pub(crate) struct Outline<'db> {
    pub items: Vec<Item<'db>>,
    /// Where each is in the file.
    pub spans: Vec<Span>,
    /// Missing semicolons, each with its statement's position. Their spans are offsets in the file.
    pub errors: Vec<(usize, SyntaxError)>,
}

#[salsa::tracked]
pub(crate) fn outline<'db>(db: &'db dyn salsa::Database, file: SourceFile) -> Outline<'db> {
    let text = file.text(db);
    let mut outline = Outline { items: Vec::new(), spans: Vec::new(), errors: Vec::new() };
    let mut repeats: HashMap<u64, u32> = HashMap::default();

    for (position, piece) in fql_syntax::split(text).into_iter().enumerate() {
        // Statements with the same text are told apart by how many such came before.
        let source = &text[piece.span.range()];
        let of_text = hash(source);
        let repeat = repeats.entry(of_text).and_modify(|count| *count += 1).or_default();
        let key = ItemKey { file: file.id(db), hash: hash((of_text, *repeat, file.id(db))) };

        outline.items.push(Item::new(db, file, key, source.to_owned()));
        outline.spans.push(piece.span);
        if let Some(error) = piece.error {
            outline.errors.push((position, error));
        }
    }
    outline
}

#[salsa::tracked]
pub(crate) fn parse<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Parsed {
    fql_syntax::parse_statement(item.text(db))
}

/// With a fixed seed, so that a statement has the same key in every compiler.
fn hash(value: impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(value)
}

impl ItemKey {
    /// The global that the statement binds, if it is a `let`, `var` or `param`.
    pub fn global(self) -> GlobalId {
        GlobalId(self.hash)
    }
}

impl<'db> Item<'db> {
    pub fn statement(self, db: &'db Db) -> &'db Statement {
        &parse(db, self).statement
    }

    pub fn is_declaration(self, db: &'db Db) -> bool {
        matches!(self.statement(db).kind, StatementKind::Decl(_))
    }

    /// The catalog's entry whose text it is a part of.
    pub(crate) fn stored_entry(self, db: &'db Db) -> Option<&'db Entry> {
        self.file(db).entry(db).as_deref()
    }

    /// Whether it is the database's text, rather than a program's.
    pub fn is_stored(self, db: &'db Db) -> bool {
        self.stored_entry(db).is_some()
    }

    pub fn syntax_errors(self, db: &'db Db) -> &'db [SyntaxError] {
        &parse(db, self).errors
    }

    /// Other text in this statement's place, to be checked as if it stood there. Salsa allows this
    /// only inside a tracked query, which then owns the new item.
    pub fn with_text(self, db: &'db Db, text: String) -> Item<'db> {
        Item::new(db, self.file(db), self.key(db), text)
    }

    pub fn site(self, db: &'db Db, span: Span) -> Site {
        Site { item: self.key(db), span }
    }

    /// The site of all of it.
    pub fn whole_site(self, db: &'db Db) -> Site {
        self.site(db, self.statement(db).span)
    }

    /// The text at a span of it.
    pub fn snippet(self, db: &'db Db, span: Span) -> &'db str {
        self.text(db).get(span.range()).unwrap_or_default()
    }

    pub fn global(self, db: &'db Db) -> GlobalId {
        self.key(db).global()
    }
}

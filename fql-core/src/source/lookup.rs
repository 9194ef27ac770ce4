//! Small questions about files. Salsa stops at an unchanged answer, so these keep an edit from
//! reaching statements that it doesn't concern: each is a *firewall* between a query about a whole
//! file and the checker.

use fql_syntax::ast::{self, DeclKind, StatementKind};

use super::{
    CatalogInput, Db, DeclaredKind, EntryFiles, Item, Site, SourceFile, file_index, outline,
};
use crate::catalog::{Entry, EntryKind};
use crate::types::{Name, Path};

/// A declaration, which may stand inside a `database`.
#[derive(Clone, Debug)]
pub(crate) struct Declared<'db> {
    pub item: Item<'db>,
    pub path: Path,
    pub ast: &'db ast::Decl,
}

impl<'db> Declared<'db> {
    /// The declaration with this path in a statement.
    pub fn find(db: &'db Db, item: Item<'db>, path: &Path) -> Option<Declared<'db>> {
        let StatementKind::Decl(outermost) = &item.statement(db).kind else {
            return None;
        };
        Some(Declared { item, path: path.clone(), ast: descend(outermost, &path.0)? })
    }

    /// The declaration with this path that a file has or imports.
    pub fn visible(db: &'db Db, file: SourceFile, path: &Path) -> Option<Declared<'db>> {
        Declared::find(db, declaring_item(db, file, path.clone())?, path)
    }

    pub fn kind(&self) -> DeclaredKind {
        DeclaredKind::of(self.ast)
    }

    /// The `database` that it stands in.
    pub fn namespace(&self) -> Path {
        self.path.parent().unwrap_or_default()
    }

    pub fn name_site(&self, db: &'db Db) -> Site {
        self.item.site(db, self.ast.name.span)
    }

    pub fn text(&self, db: &'db Db) -> &'db str {
        self.item.snippet(db, self.ast.span)
    }

    /// Whether a syntax error may have cost it a part.
    pub fn is_damaged(&self, db: &'db Db) -> bool {
        !self.item.syntax_errors(db).is_empty()
    }
}

/// `decl`, or the declaration inside it, that has this path.
fn descend<'a>(decl: &'a ast::Decl, path: &[Name]) -> Option<&'a ast::Decl> {
    let (first, rest) = path.split_first()?;
    if *first != decl.name.text {
        return None;
    }

    match &decl.kind {
        _ if rest.is_empty() => Some(decl),
        DeclKind::Database(members) => members.iter().find_map(|member| descend(member, rest)),
        _ => None,
    }
}

/// The file and all that it imports, each after its own imports.
#[salsa::tracked(returns(deref))]
pub(crate) fn visible_files(db: &dyn salsa::Database, file: SourceFile) -> Vec<SourceFile> {
    fn visit(db: &Db, file: SourceFile, seen: &mut Vec<SourceFile>, order: &mut Vec<SourceFile>) {
        if seen.contains(&file) {
            return;
        }
        seen.push(file);

        let links = file.links(db);
        let imports = links.imports.iter().filter_map(|(_, found)| found.as_ref().ok());
        for &other in links.schema.iter().chain(imports) {
            crate::grow(|| visit(db, other, seen, order));
        }
        order.push(file);
    }

    let mut order = Vec::new();
    visit(db, file, &mut Vec::new(), &mut order);
    order
}

/// A file's own declaration hides one that it imports.
#[salsa::tracked(returns(copy))]
fn declaring_item<'db>(
    db: &'db dyn salsa::Database,
    file: SourceFile,
    path: Path,
) -> Option<Item<'db>> {
    visible_files(db, file).iter().rev().find_map(|&file| {
        let position = *file_index(db, file).declared.get(&path)?;
        Some(outline(db, file).items[position])
    })
}

/// Every declaration that a file has or imports, in order.
#[salsa::tracked(returns(deref))]
pub(crate) fn declarations(
    db: &dyn salsa::Database,
    file: SourceFile,
) -> Vec<(Path, DeclaredKind)> {
    visible_files(db, file)
        .iter()
        .flat_map(|&file| &file_index(db, file).declarations)
        .map(|declaration| (declaration.path.clone(), declaration.kind))
        .collect()
}

/// Whether the file has a `let` or `var` of this name.
#[salsa::tracked(returns(copy))]
pub(crate) fn is_bound(db: &dyn salsa::Database, file: SourceFile, name: Name) -> bool {
    file_index(db, file).bindings.contains_key(&name)
}

#[derive(Clone, Copy, PartialEq, Eq, salsa::SalsaValue)]
pub(crate) struct NearestBinding<'db> {
    pub item: Item<'db>,
    /// Whether it stands before the statement that asked.
    pub is_earlier: bool,
}

/// The last `let` or `var` of this name before a statement, or else the first one after it.
#[salsa::tracked(returns(copy))]
pub(crate) fn binding<'db>(
    db: &'db dyn salsa::Database,
    item: Item<'db>,
    name: Name,
) -> Option<NearestBinding<'db>> {
    let file = item.file(db);
    let here = position(db, item);
    let found = file_index(db, file).binding(&name, here)?;
    Some(NearestBinding { item: outline(db, file).items[found], is_earlier: found < here })
}

/// The `param` of this name that a file has or imports.
#[salsa::tracked(returns(copy))]
pub(crate) fn param<'db>(
    db: &'db dyn salsa::Database,
    file: SourceFile,
    name: Name,
) -> Option<Item<'db>> {
    visible_files(db, file).iter().rev().find_map(|&file| {
        let position = *file_index(db, file).params.get(&name)?;
        Some(outline(db, file).items[position])
    })
}

/// Whether one statement of a file stands before another.
#[salsa::tracked(returns(copy))]
pub(crate) fn precedes<'db>(db: &'db dyn salsa::Database, a: Item<'db>, b: Item<'db>) -> bool {
    position(db, a) < position(db, b)
}

/// Names the state of the database in which a statement runs.
#[salsa::tracked(returns(copy))]
pub(crate) fn epoch<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> u32 {
    file_index(db, item.file(db)).epochs[position(db, item)]
}

/// The first statement of the file that runs in this epoch or a later one.
#[salsa::tracked(returns(copy))]
pub(crate) fn first_in_epoch<'db>(
    db: &'db dyn salsa::Database,
    file: SourceFile,
    epoch: u32,
) -> Option<Item<'db>> {
    let position = file_index(db, file)
        .epochs
        .partition_point(|&earlier| earlier < epoch);
    outline(db, file).items.get(position).copied()
}

/// The last statement before this one that may change which names there are.
#[salsa::tracked(returns(copy))]
pub(crate) fn last_redefining<'db>(
    db: &'db dyn salsa::Database,
    item: Item<'db>,
) -> Option<Item<'db>> {
    let candidates = &file_index(db, item.file(db)).redefining;
    let here = position(db, item);
    let earlier = candidates.partition_point(|&position| position < here);
    Some(outline(db, item.file(db)).items[candidates[earlier.checked_sub(1)?]])
}

/// The statement whose key, or whose global, has this hash.
#[salsa::tracked(returns(copy))]
pub(crate) fn item_with_hash<'db>(
    db: &'db dyn salsa::Database,
    file: SourceFile,
    hash: u64,
) -> Option<Item<'db>> {
    Some(outline(db, file).items[*file_index(db, file).positions.get(&hash)?])
}

/// Where a statement stands in its file. Any edit above it changes the answer.
pub(crate) fn position<'db>(db: &'db Db, item: Item<'db>) -> usize {
    file_index(db, item.file(db))
        .positions
        .get(&item.key(db).hash)
        .copied()
        .unwrap_or_default()
}

#[salsa::tracked(returns(copy))]
pub(crate) fn catalog_of(db: &dyn salsa::Database, file: SourceFile) -> Option<CatalogInput> {
    file.links(db).catalog
}

/// The file with a stored entry's text.
#[salsa::tracked(returns(copy))]
pub(crate) fn stored_entry(
    db: &dyn salsa::Database,
    catalog: CatalogInput,
    path: Path,
) -> Option<SourceFile> {
    catalog.files(db).present.entries.get(&path).copied()
}

/// What a file's database has at this path.
pub(crate) fn catalog_entry<'db>(db: &'db Db, file: SourceFile, path: &Path) -> Option<&'db Entry> {
    stored_entry(db, catalog_of(db, file)?, path.clone())?
        .entry(db)
        .as_deref()
}

/// An entry of the frozen state with this number.
#[salsa::tracked(returns(copy))]
pub(crate) fn frozen_entry(
    db: &dyn salsa::Database,
    catalog: CatalogInput,
    number: u64,
    path: Path,
) -> Option<SourceFile> {
    catalog.files(db).frozen.get(&number)?.entries.get(&path).copied()
}

/// The text of an entry that keeps this type or function.
#[salsa::tracked(returns(copy))]
pub(crate) fn stored_helper(
    db: &dyn salsa::Database,
    catalog: CatalogInput,
    path: Path,
) -> Option<SourceFile> {
    catalog.files(db).helpers.get(&path).copied()
}

#[salsa::tracked(returns(deref))]
pub(crate) fn stored_entries(
    db: &dyn salsa::Database,
    catalog: CatalogInput,
) -> Vec<(Path, EntryKind)> {
    kinds(db, &catalog.files(db).present)
}

#[salsa::tracked(returns(deref))]
pub(crate) fn frozen_entries(
    db: &dyn salsa::Database,
    catalog: CatalogInput,
    number: u64,
) -> Vec<(Path, EntryKind)> {
    catalog
        .files(db)
        .frozen
        .get(&number)
        .map_or(Vec::new(), |files| kinds(db, files))
}

fn kinds(db: &Db, files: &EntryFiles) -> Vec<(Path, EntryKind)> {
    let kind = |path: &Path| Some((path.clone(), files.entries[path].entry(db).as_ref()?.kind));
    files.order.iter().filter_map(kind).collect()
}

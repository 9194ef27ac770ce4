//! Small questions about files. Salsa stops at an unchanged answer, so these keep an edit from
//! reaching statements that it doesn't concern.

use fql_syntax::ast::{self, DeclKind, StatementKind};

use super::{
    CatalogInput, Db, DeclaredKind, EntryFiles, Item, SourceFile, file_index, outline, parse,
};
use crate::catalog::EntryKind;
use crate::types::{Name, Path};

/// A declaration, which may stand inside a `database`.
#[derive(Clone, Debug)]
pub(crate) struct Declared<'db> {
    pub item: Item<'db>,
    pub path: Path,
    pub ast: &'db ast::Decl,
}

impl<'db> Declared<'db> {
    pub fn find(db: &'db Db, item: Item<'db>, path: &Path) -> Option<Declared<'db>> {
        fn descend<'a>(decl: &'a ast::Decl, path: &[Name]) -> Option<&'a ast::Decl> {
            match (path.split_first()?, &decl.kind) {
                ((name, _), _) if *name != decl.name.text => None,
                ((_, []), _) => Some(decl),
                ((_, rest), DeclKind::Database(members)) => {
                    members.iter().find_map(|m| descend(m, rest))
                }
                _ => None,
            }
        }
        let StatementKind::Decl(decl) = &item.statement(db).kind else {
            return None;
        };
        Some(Declared { item, path: path.clone(), ast: descend(decl, &path.0)? })
    }

    /// The declaration with this path that a file has or imports.
    pub fn visible(db: &'db Db, file: SourceFile, path: &Path) -> Option<Declared<'db>> {
        Declared::find(db, declaring_item(db, file, path.clone())?, path)
    }

    pub fn kind(&self) -> DeclaredKind {
        DeclaredKind::of(self.ast)
    }

    /// Whether a syntax error may have cost it a part.
    pub fn is_damaged(&self, db: &'db Db) -> bool {
        !parse(db, self.item).errors.is_empty()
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

#[salsa::tracked(returns(copy))]
fn declaring_item<'db>(
    db: &'db dyn salsa::Database,
    file: SourceFile,
    path: Path,
) -> Option<Item<'db>> {
    visible_files(db, file).iter().rev().find_map(|&file| {
        let index = file_index(db, file);
        Some(outline(db, file).items[index.declarations[*index.declared.get(&path)?].2])
    })
}

/// Every declaration that a file has or imports, in order.
#[salsa::tracked(returns(deref))]
pub(crate) fn declarations(
    db: &dyn salsa::Database,
    file: SourceFile,
) -> Vec<(Path, DeclaredKind)> {
    let files = visible_files(db, file).iter();
    let all = files.flat_map(|&file| &file_index(db, file).declarations);
    all.map(|(path, kind, _)| (path.clone(), *kind)).collect()
}

#[salsa::tracked(returns(copy))]
pub(crate) fn is_bound(db: &dyn salsa::Database, file: SourceFile, name: Name) -> bool {
    file_index(db, file).bindings.contains_key(&name)
}

/// The last `let` or `var` of this name before a statement, or else the first one after it.
#[salsa::tracked(returns(copy))]
pub(crate) fn binding<'db>(
    db: &'db dyn salsa::Database,
    item: Item<'db>,
    name: Name,
) -> Option<(Item<'db>, bool)> {
    let (at, is_earlier) = file_index(db, item.file(db)).binding(&name, position(db, item))?;
    Some((outline(db, item.file(db)).items[at], is_earlier))
}

#[salsa::tracked(returns(copy))]
pub(crate) fn param<'db>(
    db: &'db dyn salsa::Database,
    file: SourceFile,
    name: Name,
) -> Option<Item<'db>> {
    let own = |&file| Some(outline(db, file).items[*file_index(db, file).params.get(&name)?]);
    visible_files(db, file).iter().rev().find_map(own)
}

/// Whether one statement of a file stands before another.
#[salsa::tracked(returns(copy))]
pub(crate) fn precedes<'db>(db: &'db dyn salsa::Database, a: Item<'db>, b: Item<'db>) -> bool {
    position(db, a) < position(db, b)
}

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

#[salsa::tracked(returns(copy))]
pub(crate) fn stored_entry(
    db: &dyn salsa::Database,
    catalog: CatalogInput,
    path: Path,
) -> Option<SourceFile> {
    catalog.files(db).present.entries.get(&path).copied()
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

//! What a file declares and binds, by syntax alone.

use foldhash::HashMap;
use fql_syntax::ast::{self, DeclKind, ExprKind, Literal, StatementKind};

use super::{SourceFile, outline, top_level_call};
use crate::builtins::unqualified;
use crate::catalog::EntryKind;
use crate::types::{Name, Path};

/// What a declaration declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeclaredKind {
    Entry(EntryKind),
    Type,
    Fn,
    /// A syntax error has left only its name.
    Broken,
}

impl DeclaredKind {
    pub fn of(decl: &ast::Decl) -> DeclaredKind {
        match decl.kind {
            DeclKind::Type(_) => DeclaredKind::Type,
            DeclKind::Fn { .. } => DeclaredKind::Fn,
            DeclKind::Index(_) => DeclaredKind::Entry(EntryKind::Index),
            DeclKind::View(_) => DeclaredKind::Entry(EntryKind::View),
            DeclKind::Relation { .. } => DeclaredKind::Entry(EntryKind::Relation),
            DeclKind::Database(_) => DeclaredKind::Entry(EntryKind::Database),
            DeclKind::Error => DeclaredKind::Broken,
        }
    }

    pub fn as_entry(self) -> Option<EntryKind> {
        match self {
            DeclaredKind::Entry(kind) => Some(kind),
            DeclaredKind::Type | DeclaredKind::Fn | DeclaredKind::Broken => None,
        }
    }
}

/// A file's symbol table. Statements are named by their positions in the file's outline.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct FileIndex {
    /// In order, with those inside a `database` after it.
    pub declarations: Vec<IndexedDeclaration>,
    /// The first statement that declares each path.
    pub declared: HashMap<Path, usize>,
    /// The `let`s and `var`s of each name, in order.
    pub bindings: HashMap<Name, Vec<usize>>,
    /// The first `param` of each name.
    pub params: HashMap<Name, usize>,
    /// The imported paths, as they are written.
    pub imports: Vec<String>,
    /// By the hash of the statement's key.
    pub positions: HashMap<u64, usize>,
    /// For each statement, its epoch. That goes up on entering a statement that may write and again
    /// on leaving it, so statements with the same epoch see the same state.
    pub epochs: Vec<u32>,
    /// The statements that may change which names there are, or their types.
    pub redefining: Vec<usize>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct IndexedDeclaration {
    pub path: Path,
    pub kind: DeclaredKind,
    /// That of its statement.
    pub position: usize,
}

#[salsa::tracked]
pub(crate) fn file_index(db: &dyn salsa::Database, file: SourceFile) -> FileIndex {
    let mut index = FileIndex::default();
    let mut epoch = 0;

    for (position, item) in outline(db, file).items.iter().enumerate() {
        index.positions.insert(item.key(db).hash, position);

        let kind = &item.statement(db).kind;
        match kind {
            StatementKind::Decl(decl) => index.declare(&Path::default(), decl, position),
            StatementKind::Import { path, .. } => index.imports.push(path.clone()),
            StatementKind::Param { name, .. } => {
                index.params.entry(name.text.clone()).or_insert(position);
            }
            StatementKind::Let { name, .. } => {
                index.bindings.entry(name.text.clone()).or_default().push(position);
            }
            _ => {}
        }

        if may_write(kind) {
            index.epochs.push(epoch + 1);
            epoch += 2;
        } else {
            index.epochs.push(epoch);
        }

        if may_redefine(kind) {
            index.redefining.push(position);
        }
    }

    index
}

impl FileIndex {
    /// The last `let` or `var` of this name before the statement `here`, or else the first one.
    pub fn binding(&self, name: &Name, here: usize) -> Option<usize> {
        let candidates = self.bindings.get(name)?;
        let earlier = candidates.partition_point(|&position| position < here);
        Some(candidates[earlier.saturating_sub(1)])
    }

    fn declare(&mut self, namespace: &Path, decl: &ast::Decl, position: usize) {
        let path = namespace.child(&decl.name.text);
        let kind = DeclaredKind::of(decl);
        self.declared.entry(path.clone()).or_insert(position);
        self.declarations
            .push(IndexedDeclaration { path: path.clone(), kind, position });

        if let DeclKind::Database(members) = &decl.kind {
            for member in members {
                self.declare(&path, member, position);
            }
        }
    }
}

// What follows goes by names that are not resolved yet. A user's own `add` therefore counts as a
// write too, which only starts an epoch that was not needed.

fn may_write(kind: &StatementKind) -> bool {
    match kind {
        StatementKind::Assign { .. } | StatementKind::Begin | StatementKind::Rollback => true,
        _ => matches!(
            called_name(kind),
            Some("add" | "upsert" | "update" | "delete" | "reserve_keys" | "drop")
        ),
    }
}

fn may_redefine(kind: &StatementKind) -> bool {
    match kind {
        StatementKind::Assign { place, op: None, .. } => may_be_only_names(place),
        StatementKind::Begin | StatementKind::Rollback => true,
        _ => called_name(kind) == Some("drop"),
    }
}

fn called_name(kind: &StatementKind) -> Option<&str> {
    let (StatementKind::Expr(expr) | StatementKind::Let { value: expr, .. }) = kind else {
        return None;
    };
    Some(unqualified(&top_level_call(expr)?.name.text))
}

/// Whether each step of a place may select by name, as in `db.eu("shops")`. With an int or several
/// arguments, a step selects a row, and writing to that changes no type.
fn may_be_only_names(mut place: &ast::Expr) -> bool {
    loop {
        place = match &place.kind {
            ExprKind::Attr { receiver, .. } => receiver,
            ExprKind::Paren(inner) if inner.len() == 1 => &inner[0],
            ExprKind::Call { callee, args, .. } => match args.as_slice() {
                [arg] if !matches!(arg.value.kind, ExprKind::Literal(Literal::Int(_))) => callee,
                _ => return false,
            },
            _ => return true,
        };
    }
}

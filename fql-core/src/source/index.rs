//! What a file declares and binds, by syntax alone.

use foldhash::HashMap;
use fql_syntax::ast::{self, DeclKind, ExprKind, Literal, StatementKind};

use super::{SourceFile, outline};
use crate::catalog::EntryKind;
use crate::types::{Name, Path};

/// What a declaration declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeclaredKind {
    Entry(EntryKind),
    Type,
    Fn,
    Broken,
}

/// Statements are named by their positions in the file's outline.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct FileIndex {
    pub declarations: Vec<(Path, DeclaredKind, usize)>,
    /// The first of `declarations` with each path.
    pub declared: HashMap<Path, usize>,
    pub bindings: HashMap<Name, Vec<usize>>,
    pub params: HashMap<Name, usize>,
    pub imports: Vec<(String, usize)>,
    pub positions: HashMap<u64, usize>,
    /// For each statement, a number that changes on entering and leaving one that may write.
    pub epochs: Vec<u32>,
    /// The statements that may change which names there are, or their types.
    pub redefining: Vec<usize>,
}

#[salsa::tracked]
pub(crate) fn file_index(db: &dyn salsa::Database, file: SourceFile) -> FileIndex {
    let mut index = FileIndex::default();
    let mut epoch = 0;
    for (position, item) in outline(db, file).items.iter().enumerate() {
        let kind = &item.statement(db).kind;
        match kind {
            StatementKind::Decl(decl) => index.declare(&Path::default(), decl, position),
            StatementKind::Import { path, .. } => index.imports.push((path.clone(), position)),
            StatementKind::Param { name, .. } => {
                index.params.entry(name.text.clone()).or_insert(position);
            }
            StatementKind::Let { name, .. } => {
                index.bindings.entry(name.text.clone()).or_default().push(position);
            }
            _ => {}
        }

        let writes = u32::from(may_write(kind));
        index.positions.insert(item.key(db).hash, position);
        index.epochs.push(epoch + writes);
        epoch += 2 * writes;
        if may_redefine(kind) {
            index.redefining.push(position);
        }
    }

    index
}

impl FileIndex {
    /// The last `let` or `var` of this name before a statement, or else the first one after it,
    /// with whether it is before.
    pub fn binding(&self, name: &Name, here: usize) -> Option<(usize, bool)> {
        let candidates = self.bindings.get(name)?;
        let earlier = candidates.partition_point(|&position| position < here);
        Some((candidates[earlier.saturating_sub(1)], earlier > 0))
    }

    fn declare(&mut self, namespace: &Path, decl: &ast::Decl, position: usize) {
        let path = namespace.child(&decl.name.text);
        self.declared.entry(path.clone()).or_insert(self.declarations.len());
        self.declarations
            .push((path.clone(), DeclaredKind::of(decl), position));
        if let DeclKind::Database(members) = &decl.kind {
            for member in members.iter() {
                self.declare(&path, member, position);
            }
        }
    }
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
}

/// A call of a plain name, piped or not: the name, the piped input and the other arguments.
pub fn top_level_call(expr: &ast::Expr) -> Option<(&ast::Ident, Option<&ast::Expr>, &[ast::Arg])> {
    match &expr.kind {
        ExprKind::Call { callee, args, optional: false } => match &callee.kind {
            ExprKind::Name(name) => Some((name, None, args)),
            _ => None,
        },
        ExprKind::Pipe { input, step } => match &step.kind {
            ExprKind::Name(name) => Some((name, Some(input), &[])),
            ExprKind::Call { .. } => {
                top_level_call(step).map(|(name, _, args)| (name, Some(&**input), args))
            }
            _ => None,
        },
        ExprKind::Paren(inner) if inner.len() == 1 => top_level_call(&inner[0]),
        _ => None,
    }
}

fn called_name(kind: &StatementKind) -> &str {
    match kind {
        StatementKind::Expr(expr) | StatementKind::Let { value: expr, .. } => {
            top_level_call(expr).map_or("", |(name, ..)| crate::builtins::unqualified(&name.text))
        }
        _ => "",
    }
}

fn may_write(kind: &StatementKind) -> bool {
    matches!(kind, StatementKind::Assign { .. } | StatementKind::Begin | StatementKind::Rollback)
        || matches!(
            called_name(kind),
            "add" | "upsert" | "update" | "delete" | "reserve_keys" | "drop"
        )
}

fn may_redefine(kind: &StatementKind) -> bool {
    match kind {
        StatementKind::Assign { place, op: None, .. } => may_be_names(place),
        StatementKind::Begin | StatementKind::Rollback => true,
        _ => called_name(kind) == "drop",
    }
}

fn may_be_names(mut place: &ast::Expr) -> bool {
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

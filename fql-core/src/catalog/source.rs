//! An entry's source taken apart, and what each name in it means.

use fql_syntax::ast::{Decl, DeclKind, Span, StatementKind};
use fql_syntax::quote_name;

use super::free_names::{self, FreeName, Role};
use super::{Entry, LANGUAGE_VERSION};
use crate::builtins;
use crate::types::{Name, Path, Type};

/// The statements of an entry's text: its own declaration, and what that needs.
pub struct Source<'a> {
    pub entry: &'a Entry,
    pub statements: Vec<Statement<'a>>,
}

pub struct Statement<'a> {
    pub kind: Kind,
    /// The whole statement, in which spans count.
    pub text: &'a str,
    /// The binding, or the declaration without the databases around it.
    pub span: Span,
    /// The name that it binds or declares.
    pub name: Span,
    /// The `database` in which its names are looked up first.
    pub namespace: Path,
    pub doc: Option<String>,
    pub free_names: Vec<FreeName>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The entry's own declaration.
    Own,
    Type(Path),
    Fn(Path),
    Let(Name),
    Param(Name),
}

/// What the first part of a free name stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Referent {
    /// The `let` or parameter at this position of the source.
    Binding(usize),
    /// `db`, an entry, or a type or function.
    Declared(Path),
    Builtin,
}

impl<'a> Source<'a> {
    /// `None` if this release can't read the text.
    pub fn of(entry: &'a Entry) -> Option<Source<'a>> {
        if entry.language > LANGUAGE_VERSION {
            return None;
        }

        let mut statements = Vec::new();
        for piece in fql_syntax::split(&entry.source) {
            statements.push(statement(entry, &entry.source[piece.span.range()])?);
        }

        let has_own = statements.iter().any(|statement| statement.kind == Kind::Own);
        has_own.then_some(Source { entry, statements })
    }

    /// The position of the entry's own declaration.
    pub fn own(&self) -> usize {
        self.statements
            .iter()
            .position(|it| it.kind == Kind::Own)
            .unwrap_or_default()
    }

    /// The position of the type or function with this path.
    pub fn helper(&self, path: &Path) -> Option<usize> {
        self.statements.iter().position(
            |statement| matches!(&statement.kind, Kind::Type(own) | Kind::Fn(own) if own == path),
        )
    }

    /// A spelling that is equal for two sources that say the same.
    pub(super) fn canonical(&self) -> String {
        let mut text = String::new();
        for (position, statement) in self.statements.iter().enumerate() {
            let mut names: Vec<&FreeName> = statement.free_names.iter().collect();
            names.sort_by_key(|name| name.parts[0].span);

            // Copy the text, with each name in its fullest spelling.
            let mut copied = 0;
            for name in names {
                let first = &name.parts[0];
                text += &statement.text[copied..first.span.range().start];
                text += &match self.referent(position, name) {
                    Referent::Declared(path) if !path.is_root() => format!("db.{path}"),
                    _ => quote_name(builtins::unqualified(&first.text)).into_owned(),
                };
                copied = first.span.range().end;
            }

            text += &statement.text[copied..];
            text.push('\n');
        }

        fql_syntax::fingerprint(&text)
    }

    /// What a name means in the statement at `position`.
    pub fn referent(&self, position: usize, name: &FreeName) -> Referent {
        self.referent_among(position, name, &|path| self.entry.may_mean(position, path))
    }

    /// The same, where `is_declared` tells which paths there are.
    pub(crate) fn referent_among(
        &self,
        position: usize,
        name: &FreeName,
        is_declared: &dyn Fn(&Path) -> bool,
    ) -> Referent {
        let first = &name.parts[0].text;
        let binding = match name.role {
            Role::Param => self
                .statements
                .iter()
                .position(|it| it.kind == Kind::Param(first.clone())),
            Role::Value => self.statements[..position]
                .iter()
                .rposition(|it| it.kind == Kind::Let(first.clone())),
            Role::Type => None,
        };

        if let Some(binding) = binding {
            return Referent::Binding(binding);
        }
        if first == "db" {
            return Referent::Declared(Path::default());
        }

        // A function is no type, and only a `type` can hide a built-in type.
        let fits_role = |path: &Path| {
            if name.role == Role::Value {
                return true;
            }
            match self.helper(path) {
                Some(helper) => matches!(self.statements[helper].kind, Kind::Type(_)),
                None => !Type::is_builtin_name(first),
            }
        };

        let mut candidates = self.statements[position].namespace.candidates(first);
        candidates
            .find(|path| is_declared(path) && fits_role(path))
            .map_or(Referent::Builtin, Referent::Declared)
    }
}

impl Statement<'_> {
    pub fn is_binding(&self) -> bool {
        matches!(self.kind, Kind::Let(_) | Kind::Param(_))
    }
}

fn statement<'a>(entry: &Entry, text: &'a str) -> Option<Statement<'a>> {
    let parsed = fql_syntax::parse_statement(text);
    if !parsed.errors.is_empty() {
        return None;
    }

    let binding = |kind: Kind, name: Span, free_names: Vec<FreeName>| Statement {
        kind,
        text,
        span: parsed.statement.span,
        name,
        namespace: Path::default(),
        doc: None,
        free_names,
    };

    Some(match &parsed.statement.kind {
        StatementKind::Let { name, ty, value, .. } => {
            let free_names = free_names::of_value(ty.as_ref(), Some(value));
            binding(Kind::Let(name.text.clone()), name.span, free_names)
        }
        StatementKind::Param { name, ty, default } => {
            let free_names = free_names::of_value(Some(ty), default.as_ref());
            binding(Kind::Param(name.text.clone()), name.span, free_names)
        }
        StatementKind::Decl(outermost) => declaration(entry, text, outermost),
        _ => return None,
    })
}

/// Each statement declares one thing, inside the databases that its path leads through.
fn declaration<'a>(entry: &Entry, text: &'a str, mut decl: &Decl) -> Statement<'a> {
    let mut namespace = Path::default();
    while let DeclKind::Database(members) = &decl.kind
        && let Some(member) = members.first()
    {
        namespace = namespace.child(&decl.name.text);
        decl = member;
    }

    let path = namespace.child(&decl.name.text);
    let kind = match decl.kind {
        DeclKind::Fn { .. } => Kind::Fn(path),
        _ if path == entry.path => Kind::Own,
        _ => Kind::Type(path),
    };

    // An assignment stood at the top of its file, whichever database it put the view in.
    if kind == Kind::Own && entry.assigned {
        namespace = Path::default();
    }

    Statement {
        kind,
        text,
        span: decl.span,
        name: decl.name.span,
        namespace,
        doc: decl.doc.clone(),
        free_names: free_names::of_declaration(decl),
    }
}

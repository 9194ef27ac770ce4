//! The names that a statement introduces, and those that it takes from outside.

use foldhash::HashSet;
use fql_core::semantics::Item;
use fql_core::types::Name;
use fql_syntax::ast::{
    self, AttributeKind, DeclKind, ExprKind, Ident, Span, StatementKind, TupleItem, TypeKind,
};

use super::Node;
use crate::NameKind;

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Names {
    /// In the order of their names in the text.
    pub definitions: Vec<Definition>,
    /// The names that it uses and doesn't bind itself.
    pub free: HashSet<Name>,
    /// The `$name`s that it reads.
    pub params: HashSet<Name>,
    /// The parameters and `let`s inside it that nothing reads.
    pub unread: Vec<Ident>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Definition {
    pub name: Ident,
    pub kind: NameKind,
    /// The name with all that is said about it.
    pub span: Span,
    /// The text that gives its type.
    pub ty: Option<Span>,
    /// The expression that gives its value.
    pub value: Option<Span>,
    pub doc: Option<String>,
    /// Whether other statements can use the name.
    pub is_global: bool,
    /// Whether it is the `name:` of an argument or of a tuple's entry.
    pub is_label: bool,
}

#[salsa::tracked]
pub(crate) fn names<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Names {
    let mut walk = Walk::default();
    walk.visit(Node::Statement(item.statement(db)));
    walk.names
        .definitions
        .retain(|definition| !definition.name.text.is_empty());
    walk.names.definitions.sort_by_key(|definition| definition.name.span);
    walk.names
}

impl Definition {
    fn new(
        name: &Ident,
        kind: NameKind,
        ty: Option<&ast::Type>,
        value: Option<&ast::Expr>,
    ) -> Self {
        let ty = ty.map(|ty| ty.span);
        let value = value.map(|value| value.span);
        let span = ty.into_iter().chain(value).fold(name.span, Span::to);
        let name = name.clone();
        Definition { name, kind, span, ty, value, doc: None, is_global: false, is_label: false }
    }

    fn global(self, span: Span, doc: &Option<String>) -> Self {
        Definition { span, doc: doc.clone(), is_global: true, ..self }
    }
}

#[derive(Default)]
struct Walk<'a> {
    names: Names,
    /// The locals in scope, each with whether it has been read.
    scope: Vec<(&'a Ident, bool)>,
}

impl<'a> Walk<'a> {
    fn visit(&mut self, node: Node<'a>) {
        let outer = self.scope.len();
        match node {
            Node::Statement(statement) => self.statement(statement),
            Node::Decl(decl) => self.declaration(decl),
            Node::Type(ty) => self.ty(ty),
            Node::Expr(expr) => self.expr(expr),
        }

        let mut bindings = match node.expr().map(|expr| &expr.kind) {
            Some(ExprKind::Block { bindings, .. }) => bindings.iter(),
            _ => [].iter(),
        };
        for child in node.children() {
            fql_core::grow(|| self.visit(child));
            // A block's children are its values in order, each of which sees the names before it.
            if let Some((name, value)) = bindings.next() {
                self.bind(Definition::new(name, NameKind::Let, None, Some(value)), name);
            }
        }

        let unread = self.scope.drain(outer..).filter(|(_, read)| !read);
        self.names.unread.extend(unread.map(|(name, _)| name.clone()));
    }

    fn define(&mut self, definition: Definition) {
        self.names.definitions.push(definition);
    }

    fn bind(&mut self, definition: Definition, name: &'a Ident) {
        self.define(definition);
        self.scope.push((name, false));
    }

    fn statement(&mut self, statement: &ast::Statement) {
        let definition = match &statement.kind {
            StatementKind::Param { name, ty, default } => {
                Definition::new(name, NameKind::Param, Some(ty), default.as_ref())
            }
            StatementKind::Let { mutable, name, ty, value } => {
                let kind = if *mutable { NameKind::Var } else { NameKind::Let };
                Definition::new(name, kind, ty.as_ref(), Some(value))
            }
            StatementKind::Assign { place, op: None, value } => {
                let ExprKind::Attr { receiver, name, .. } = &place.kind else {
                    return;
                };
                let of_db = matches!(&receiver.kind, ExprKind::Name(root) if root.text == "db");
                if !of_db {
                    let entry = Definition::new(name, NameKind::Attribute, None, Some(value));
                    return self.define(Definition { is_label: true, ..entry });
                }
                Definition::new(name, NameKind::View, None, Some(value))
            }
            _ => return,
        };

        self.define(definition.global(statement.span, &statement.doc));
    }

    fn declaration(&mut self, decl: &'a ast::Decl) {
        let (kind, ty, value) = match &decl.kind {
            DeclKind::Type(ty) => (NameKind::Type, Some(ty), None),
            DeclKind::Index(body) => (NameKind::Index, None, Some(body)),
            DeclKind::View(body) => (NameKind::View, None, Some(body)),
            DeclKind::Database(_) => (NameKind::Database, None, None),
            DeclKind::Error => (NameKind::Relation, None, None),
            DeclKind::Relation { key, references, .. } => {
                self.key(key);
                for clause in references.iter() {
                    self.path(&clause.target);
                }
                (NameKind::Relation, None, None)
            }
            DeclKind::Fn { params, result, body } => {
                for ast::Param { name, ty } in params {
                    self.bind(Definition::new(name, NameKind::Parameter, ty.as_ref(), None), name);
                }
                (NameKind::Function, result.as_ref(), Some(body))
            }
        };

        self.define(Definition::new(&decl.name, kind, ty, value).global(decl.span, &decl.doc));
    }

    fn key(&mut self, key: &[ast::KeyPart]) {
        for ast::KeyPart { name, ty, doc } in key {
            let part = Definition::new(name, NameKind::Key, Some(ty), None);
            self.define(Definition { doc: doc.clone(), ..part });
        }
    }

    fn path(&mut self, path: &[Ident]) {
        self.names.free.extend(path.first().map(|name| name.text.clone()));
    }

    fn ty(&mut self, ty: &ast::Type) {
        match &ty.kind {
            TypeKind::Named { path, .. } => self.path(path),
            TypeKind::Relation { key, .. } => self.key(key),
            TypeKind::Tuple(attributes) => {
                for ast::Attribute { name, kind, doc } in attributes {
                    let (ty, value) = match kind {
                        AttributeKind::Stored { ty, default } => (Some(ty), default.as_ref()),
                        AttributeKind::Computed(value) => (None, Some(value)),
                    };
                    let attribute = Definition::new(name, NameKind::Attribute, ty, value);
                    self.define(Definition { doc: doc.clone(), ..attribute });
                }
            }
            _ => {}
        }
    }

    fn expr(&mut self, expr: &'a ast::Expr) {
        match &expr.kind {
            ExprKind::Name(name) => self.read(&name.text),
            ExprKind::Dot(_) => self.read(&Name::new_static("it")),
            ExprKind::Param(name) => _ = self.names.params.insert(name.text.clone()),
            ExprKind::Lambda { params, .. } => {
                for name in params.iter() {
                    self.bind(Definition::new(name, NameKind::Parameter, None, None), name)
                }
            }
            ExprKind::Call { args, .. } => {
                for arg in args.iter() {
                    self.label(arg);
                }
            }
            ExprKind::Tuple(items) => {
                for item in items.iter() {
                    if let TupleItem::Entry(arg) = item {
                        self.label(arg);
                    }
                }
            }
            _ => {}
        }
    }

    fn read(&mut self, name: &Name) {
        match self.scope.iter_mut().rfind(|(local, _)| local.text == *name) {
            Some((_, read)) => *read = true,
            None => _ = self.names.free.insert(name.clone()),
        }
    }

    fn label(&mut self, arg: &ast::Arg) {
        if let Some(name) = &arg.name {
            let label = Definition::new(name, NameKind::Attribute, None, Some(&arg.value));
            self.define(Definition { is_label: true, ..label });
        }
    }
}

//! Finding the parts of a statement around a place.

use fql_syntax::TokenKind;
use fql_syntax::ast::{self, AttributeKind, DeclKind, ExprKind, Span, StatementKind, TypeKind};

use crate::statement::Token;

#[derive(Clone, Copy)]
pub(crate) enum Node<'a> {
    Statement(&'a ast::Statement),
    Decl(&'a ast::Decl),
    Type(&'a ast::Type),
    Expr(&'a ast::Expr),
}

/// The nodes around a span, outermost first.
pub(crate) struct Surrounding<'a>(pub Vec<Node<'a>>);

impl<'a> Node<'a> {
    pub fn span(self) -> Span {
        match self {
            Node::Statement(statement) => statement.span,
            Node::Decl(decl) => decl.span,
            Node::Type(ty) => ty.span,
            Node::Expr(expr) => expr.span,
        }
    }

    pub fn expr(self) -> Option<&'a ast::Expr> {
        if let Node::Expr(expr) = self { Some(expr) } else { None }
    }

    pub fn tuple_type(self) -> Option<Span> {
        matches!(self, Node::Type(ast::Type { kind: TypeKind::Tuple(_), .. })).then(|| self.span())
    }

    pub fn children(self) -> Vec<Node<'a>> {
        let (mut types, mut exprs): (Vec<&ast::Type>, Vec<&ast::Expr>) = Default::default();
        match self {
            Node::Statement(statement) => match &statement.kind {
                StatementKind::Decl(decl) => return vec![Node::Decl(decl)],
                StatementKind::Param { ty, default, .. } => {
                    (types, exprs) = (vec![ty], default.iter().collect());
                }
                StatementKind::Let { ty, value, .. } => {
                    (types, exprs) = (ty.iter().collect(), vec![value]);
                }
                StatementKind::Assign { place, value, .. } => exprs.extend([place, value]),
                StatementKind::Expr(expr) => exprs.push(expr),
                _ => {}
            },
            Node::Decl(decl) => match &decl.kind {
                DeclKind::Type(ty) => types.push(ty),
                DeclKind::Index(body) | DeclKind::View(body) => exprs.push(body),
                DeclKind::Relation { key, value, .. } => {
                    types.extend(key.iter().map(|part| &part.ty).chain(value));
                }
                DeclKind::Fn { params, result, body } => {
                    types.extend(params.iter().flat_map(|param| &param.ty).chain(result));
                    exprs.push(body);
                }
                DeclKind::Database(members) => return members.iter().map(Node::Decl).collect(),
                DeclKind::Error => {}
            },
            Node::Type(ty) => match &ty.kind {
                TypeKind::List(inner) | TypeKind::Optional(inner) => types.push(inner),
                TypeKind::Where { base, condition } => {
                    (types, exprs) = (vec![&**base], vec![&**condition])
                }
                TypeKind::Relation { key, value } => {
                    types.extend(key.iter().map(|part| &part.ty).chain(value.as_deref()));
                }
                TypeKind::Tuple(attributes) => {
                    for it in attributes.iter() {
                        match &it.kind {
                            AttributeKind::Stored { ty, default } => {
                                types.push(ty);
                                exprs.extend(default);
                            }
                            AttributeKind::Computed(value) => exprs.push(value),
                        }
                    }
                }
                TypeKind::Named { .. } | TypeKind::Fn | TypeKind::Error => {}
            },
            Node::Expr(expr) => expr.for_each_child(&mut |child| exprs.push(child)),
        }

        types
            .into_iter()
            .map(Node::Type)
            .chain(exprs.into_iter().map(Node::Expr))
            .collect()
    }

    /// This node and all inside it, each before its own parts.
    pub fn descendants(self) -> impl Iterator<Item = Node<'a>> {
        let mut open = vec![self];
        std::iter::from_fn(move || {
            let node = open.pop()?;
            open.extend(node.children().into_iter().rev());
            Some(node)
        })
    }

    pub fn around(self, span: Span) -> Surrounding<'a> {
        let covers = |node: &Node| node.span().to(span) == node.span();
        let inner = |node: &Node<'a>| node.children().into_iter().find(covers);
        Surrounding(std::iter::successors(Some(self), inner).collect())
    }
}

impl<'a> Surrounding<'a> {
    pub fn innermost(&self) -> Node<'a> {
        self.0[self.0.len() - 1]
    }

    /// The expressions, innermost first.
    pub fn exprs(&self) -> impl Iterator<Item = &'a ast::Expr> {
        self.0.iter().rev().map_while(|node| node.expr())
    }

    /// Whether the innermost node is a call that gets its first argument from a `|>`.
    pub fn is_piped(&self) -> bool {
        let Some(ast::Expr { kind: ExprKind::Call { callee, .. }, span }) = self.exprs().next()
        else {
            return false;
        };
        let feeds = |expr: &ast::Expr| matches!(&expr.kind, ExprKind::Pipe { step, .. } if step.span.start == span.start);
        !matches!(callee.kind, ExprKind::Call { .. }) && self.exprs().any(feeds)
    }
}

/// The brackets that are open after these tokens, innermost first, each with the number of commas
/// directly in it.
pub(crate) fn open_brackets(tokens: &[Token]) -> Vec<(Token, usize)> {
    let mut open: Vec<(Token, usize)> = Vec::new();
    for &(kind, span) in tokens {
        if kind.is_opener() {
            open.push(((kind, span), 0));
        } else if kind.is_closer() {
            open.pop();
        } else if let (TokenKind::Comma, Some((_, commas))) = (kind, open.last_mut()) {
            *commas += 1;
        }
    }
    open.reverse();
    open
}

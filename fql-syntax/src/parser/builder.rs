//! What the grammar's actions call to make the tree's nodes.

use smol_str::SmolStr;

use super::MAX_DEPTH;
use crate::ast::{Decl, DeclKind, Expr, ExprKind, Ident, Span, Type, TypeKind};
use crate::error::{SyntaxError, excerpt};
use crate::lexer::quoting::{unquote_name, unquote_string};
use crate::lexer::{Token, layout};

pub struct Builder<'a> {
    text: &'a str,
    /// The start and height of each node that has no parent yet, in source order.
    roots: Vec<(u32, usize)>,
    /// The first node that passed [`MAX_DEPTH`].
    pub too_deep: Option<Span>,
    /// Mistakes that the grammar lets through.
    pub errors: Vec<SyntaxError>,
}

impl<'a> Builder<'a> {
    pub fn new(text: &'a str) -> Self {
        Builder { text, roots: Vec::new(), too_deep: None, errors: Vec::new() }
    }

    /// Notes a new node, and says whether it may keep its children. They are the roots inside its
    /// span, since the parser works bottom-up. No tree past the limit ever exists, so none
    /// overflows the stack when it is dropped.
    fn admit(&mut self, span: Span) -> bool {
        let mut height = 1;
        while let Some((_, child)) = self.roots.pop_if(|(start, _)| *start >= span.start) {
            height = height.max(child + 1);
        }
        let admitted = height <= MAX_DEPTH;
        if !admitted {
            self.too_deep.get_or_insert(span);
        }
        self.roots.push((span.start, if admitted { height } else { 1 }));
        admitted
    }

    pub fn expr(&mut self, start: u32, kind: ExprKind, end: u32) -> Expr {
        let span = Span { start, end };
        Expr { kind: if self.admit(span) { kind } else { ExprKind::Error }, span }
    }

    pub fn ty(&mut self, start: u32, kind: TypeKind, end: u32) -> Type {
        let span = Span { start, end };
        Type { kind: if self.admit(span) { kind } else { TypeKind::Error }, span }
    }

    pub fn decl(&mut self, start: u32, name: Ident, kind: DeclKind, end: u32) -> Decl {
        let span = Span { start, end };
        let kind = if self.admit(span) { kind } else { DeclKind::Error };
        Decl { name, kind, span, doc: self.doc(start) }
    }

    pub fn doc(&self, start: u32) -> Option<String> {
        layout::doc(self.text, start)
    }

    pub fn ident(&self, token: Token) -> Ident {
        Ident { text: SmolStr::new(unquote_name(token.text(self.text))), span: token.span }
    }

    /// A number's or time's text, without `_` and `@`.
    pub fn digits(&self, token: Token) -> SmolStr {
        token
            .text(self.text)
            .chars()
            .filter(|c| !matches!(c, '_' | '@'))
            .collect()
    }

    pub fn string(&mut self, token: Token) -> String {
        let source = token.text(self.text);
        unquote_string(source).unwrap_or_else(|escape| {
            let span = Span::new(escape.start, escape.end).shifted(token.span.start);
            let hint = match &source[escape.clone()] {
                r"\u" | r"\x" => r"write a character's code in hexadecimal, as in `\u{e9}`",
                _ => r#"write `\\` for a backslash; the escapes are \n \t \r \\ \" \' and \u{…}"#,
            };
            let message = format!("`{}` is not a valid escape", excerpt(&source[escape]));
            self.errors.push(SyntaxError::new(span, message, hint));
            source[1..source.len() - 1].to_owned()
        })
    }

    /// The grammar reads `(a, b)` as expressions, since only the `=>` shows what they are.
    pub fn lambda_params(&mut self, params: Vec<Expr>) -> Vec<Ident> {
        let to_name = |param: Expr| match param.kind {
            ExprKind::Name(name) => name,
            _ => {
                self.errors.push(SyntaxError::new(
                    param.span,
                    "a lambda's parameter must be a name",
                    "write `x => …` or `(key, value) => …`",
                ));
                Ident { text: SmolStr::default(), span: param.span }
            }
        };
        params.into_iter().map(to_name).collect()
    }
}

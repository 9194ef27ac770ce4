//! The names in a text that it doesn't bind itself, and so takes from its surroundings.

use fql_syntax::ast::{
    Arg, AttributeKind, Decl, DeclKind, Expr, ExprKind, Ident, KeyPart, Span, TupleItem, Type,
    TypeKind,
};

use crate::builtins;

#[derive(Clone, Debug)]
pub struct FreeName {
    /// The name, and those that follow it after dots. They may be entries or attributes.
    pub parts: Vec<Ident>,
    pub role: Role,
    /// Where an attribute starts that is called like the last part, as in `{eu.shops}`.
    pub names_attribute: Option<u32>,
}

/// The namespace that a name is looked up in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Value,
    Type,
    Param,
}

/// The free names of a declaration. A `database` has none: its members have their own.
pub fn of_declaration(decl: &Decl) -> Vec<FreeName> {
    let mut walk = Walk::default();
    match &decl.kind {
        DeclKind::Type(ty) => walk.ty(ty),
        DeclKind::Index(body) | DeclKind::View(body) => walk.expr(body),
        DeclKind::Relation { key, value, references } => {
            walk.relation(key, value.as_ref());
            for clause in references {
                walk.add(clause.target.clone(), Role::Type);
            }
        }
        DeclKind::Fn { params, result, body } => {
            for ty in params.iter().filter_map(|param| param.ty.as_ref()).chain(result) {
                walk.ty(ty);
            }
            walk.bound.extend(params.iter().map(|param| &param.name));
            walk.expr(body);
        }
        DeclKind::Database(_) | DeclKind::Error => {}
    }

    walk.found
}

/// Those of a `let`, a parameter or the right side of an assignment.
pub fn of_value(annotation: Option<&Type>, value: Option<&Expr>) -> Vec<FreeName> {
    let mut walk = Walk::default();
    if let Some(ty) = annotation {
        walk.ty(ty);
    }
    if let Some(value) = value {
        walk.expr(value);
    }
    walk.found
}

#[derive(Default)]
struct Walk<'a> {
    /// The locals in scope, innermost last.
    bound: Vec<&'a Ident>,
    found: Vec<FreeName>,
    /// The spans of the steps after `|>`, whose first call has its input already.
    steps: Vec<Span>,
}

impl<'a> Walk<'a> {
    fn add(&mut self, parts: Vec<Ident>, role: Role) {
        let Some(first) = parts.first() else { return };
        let is_bound = first.text == "it" || self.bound.iter().any(|it| it.text == first.text);
        if role != Role::Value || !is_bound {
            self.found.push(FreeName { parts, role, names_attribute: None });
        }
    }

    fn relation(&mut self, key: &'a [KeyPart], value: Option<&'a Type>) {
        for ty in key.iter().map(|part| &part.ty).chain(value) {
            self.ty(ty);
        }
    }

    fn ty(&mut self, ty: &'a Type) {
        crate::grow(|| match &ty.kind {
            TypeKind::Named { path, .. } => self.add(path.clone(), Role::Type),
            TypeKind::List(inner) | TypeKind::Optional(inner) => self.ty(inner),
            TypeKind::Relation { key, value } => self.relation(key, value.as_deref()),
            TypeKind::Where { base, condition } => {
                self.ty(base);
                self.expr(condition);
            }
            TypeKind::Tuple(attributes) => {
                for attribute in attributes {
                    self.attribute(&attribute.kind);
                }
            }
            TypeKind::Fn | TypeKind::Error => {}
        })
    }

    fn attribute(&mut self, attribute: &'a AttributeKind) {
        match attribute {
            AttributeKind::Computed(value) => self.expr(value),
            AttributeKind::Stored { ty, default } => {
                self.ty(ty);
                if let Some(default) = default {
                    self.expr(default);
                }
            }
        }
    }

    fn expr(&mut self, expr: &'a Expr) {
        if let Some(parts) = dotted_name(expr) {
            return self.add(parts, Role::Value);
        }

        let outer = self.bound.len();
        crate::grow(|| match &expr.kind {
            ExprKind::Param(name) => self.add(vec![name.clone()], Role::Param),
            ExprKind::Lambda { params, body } => {
                self.bound.extend(params);
                self.expr(body);
            }
            ExprKind::Block { bindings, body } => {
                for (name, value) in bindings {
                    self.expr(value);
                    self.bound.push(name);
                }
                self.expr(body);
            }
            ExprKind::Pipe { input, step } => {
                self.expr(input);
                self.steps.push(step.span);
                self.expr(step);
                self.steps.pop();
            }
            ExprKind::Call { callee, args, .. } => self.call(callee, args),
            ExprKind::Tuple(items) => {
                for item in items {
                    match item {
                        TupleItem::Entry(arg) => self.named(arg),
                        TupleItem::Spread(value) => self.expr(value),
                    }
                }
            }
            _ => expr.for_each_child(&mut |child| self.expr(child)),
        });

        self.bound.truncate(outer);
    }

    fn call(&mut self, callee: &'a Expr, args: &'a [Arg]) {
        let is_piped = self.steps.last().is_some_and(|step| step.start == callee.span.start);
        let takes_attributes = makes_attributes(callee);

        self.expr(callee);
        for (position, arg) in args.iter().enumerate() {
            if takes_attributes && (is_piped || position > 0) {
                self.named(arg);
            } else {
                self.expr(&arg.value);
            }
        }
    }

    /// An argument that makes an attribute.
    fn named(&mut self, arg: &'a Arg) {
        self.expr(&arg.value);

        // Without a label, the attribute is called like the name that its value ends in.
        if arg.name.is_none()
            && let Some(found) = self.found.last_mut()
            && let Some(name) = final_name(&arg.value)
            && found.parts.last() == Some(name)
        {
            found.names_attribute = Some(arg.value.span.start);
        }
    }
}

/// Whether the callee is a built-in such as `select`, whose arguments after the input make
/// attributes.
fn makes_attributes(callee: &Expr) -> bool {
    let ExprKind::Name(name) = &callee.kind else {
        return false;
    };
    let signatures = builtins::find(&name.text).map_or(&[][..], |builtin| builtin.signatures);
    signatures.iter().any(|signature| signature.contains("name: ƒ"))
}

/// The parts of `a`, `a.b`, `a.b.c` and so on.
fn dotted_name(mut expr: &Expr) -> Option<Vec<Ident>> {
    let mut parts = Vec::new();
    while let ExprKind::Attr { receiver, name, optional: false } = &expr.kind {
        parts.push(name);
        expr = receiver;
    }

    let ExprKind::Name(first) = &expr.kind else { return None };
    Some([first].into_iter().chain(parts.into_iter().rev()).cloned().collect())
}

/// The name that an expression ends in.
fn final_name(mut expr: &Expr) -> Option<&Ident> {
    loop {
        expr = match &expr.kind {
            ExprKind::Name(name) | ExprKind::Param(name) | ExprKind::Attr { name, .. } => {
                return Some(name);
            }
            ExprKind::Paren(inner) if inner.len() == 1 => &inner[0],
            ExprKind::Unwrap(inner)
            | ExprKind::Lambda { body: inner, .. }
            | ExprKind::Pipe { step: inner, .. } => inner,
            _ => return None,
        };
    }
}

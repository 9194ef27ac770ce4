//! A compact rendering of a tree, without spans. `?` is a part that an error left out.

use fql_syntax::ast::*;

pub fn file(text: &str) -> Vec<String> {
    crate::parse_file(text).0.iter().map(statement).collect()
}

fn join<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(" ")
}

fn optional<T>(sign: &str, item: Option<&T>, show: impl Fn(&T) -> String) -> String {
    item.map_or(String::new(), |item| format!(" {sign} {}", show(item)))
}

fn name(ident: &Ident) -> String {
    if ident.text.is_empty() {
        "?".into()
    } else {
        ident.text.to_string()
    }
}

fn doc(doc: &Option<String>) -> String {
    doc.as_ref().map_or(String::new(), |text| format!("#{text:?} "))
}

fn statement(s: &Statement) -> String {
    let body = match &s.kind {
        StatementKind::Decl(d) => return decl(d),
        StatementKind::Import { path, .. } => format!("import {path:?}"),
        StatementKind::Param { name: n, ty: t, default } => {
            format!("param {}: {}{}", name(n), ty(t), optional("=", default.as_ref(), expr))
        }
        StatementKind::Let { mutable, name: n, ty: t, value } => {
            let keyword = if *mutable { "var" } else { "let" };
            format!("{keyword} {}{} = {}", name(n), optional(":", t.as_ref(), ty), expr(value))
        }
        StatementKind::Assign { place, op, value } => {
            format!("assign {op:?} {} {}", expr(place), expr(value))
        }
        StatementKind::Expr(e) => expr(e),
        other => format!("{other:?}"),
    };
    doc(&s.doc) + &body
}

fn decl(d: &Decl) -> String {
    let body = match &d.kind {
        DeclKind::Type(t) => format!("type {}", ty(t)),
        DeclKind::Index(e) => format!("index {}", expr(e)),
        DeclKind::View(e) => format!("view {}", expr(e)),
        DeclKind::Relation { key, value, references } => {
            let clause = |r: &References| {
                format!(" references {}({})", join(&r.target, name), join(&r.attributes, name))
            };
            format!("relation {}{}", relation(key, value.as_ref()), join(references, clause))
        }
        DeclKind::Fn { params, result, body } => {
            let params = join(params, |p| name(&p.name) + &optional(":", p.ty.as_ref(), ty));
            format!("fn ({params}){} = {}", optional("->", result.as_ref(), ty), expr(body))
        }
        DeclKind::Database(members) => format!("database [{}]", join(members, decl)),
        DeclKind::Error => "?".into(),
    };

    format!("{}{} is {body}", doc(&d.doc), name(&d.name))
}

fn relation(key: &[KeyPart], value: Option<&Type>) -> String {
    let parts =
        join(key, |part| format!("{}{}: {}", doc(&part.doc), name(&part.name), ty(&part.ty)));
    format!("({parts}){}", optional("->", value, ty))
}

fn ty(t: &Type) -> String {
    match &t.kind {
        TypeKind::Named { path, args } if args.is_empty() => join(path, name).replace(' ', "."),
        TypeKind::Named { path, args } => format!("{}{args:?}", join(path, name)),
        TypeKind::List(item) => format!("[{}]", ty(item)),
        TypeKind::Tuple(attributes) => format!("{{{}}}", join(attributes, attribute)),
        TypeKind::Relation { key, value } => format!("<{}>", relation(key, value.as_deref())),
        TypeKind::Optional(base) => format!("(optional {})", ty(base)),
        TypeKind::Where { base, condition } => format!("(where {} {})", ty(base), expr(condition)),
        TypeKind::Fn => "fn".into(),
        TypeKind::Error => "?".into(),
    }
}

fn attribute(a: &Attribute) -> String {
    let body = match &a.kind {
        AttributeKind::Stored { ty: t, default } => {
            format!(": {}{}", ty(t), optional("=", default.as_ref(), expr))
        }
        AttributeKind::Computed(value) => format!(" := {}", expr(value)),
    };
    format!("{}{}{body}", doc(&a.doc), name(&a.name))
}

fn expr(e: &Expr) -> String {
    let label = |arg: &Arg| arg.name.as_ref().map_or(String::new(), |n| format!(":{}", name(n)));
    let mark = |optional: &bool| if *optional { "?" } else { "" };
    let head = match &e.kind {
        ExprKind::Literal(Literal::Int(digits)) => return digits.to_string(),
        ExprKind::Literal(literal) => return format!("{literal:?}"),
        ExprKind::Name(n) => return name(n),
        ExprKind::Param(n) => return format!("${}", name(n)),
        ExprKind::Dot(n) => return format!(".{}", name(n)),
        ExprKind::Error => return "?".into(),
        ExprKind::Attr { name: n, optional, .. } => format!("{}.{}", mark(optional), name(n)),
        ExprKind::Call { args, optional, .. } => {
            format!("{}call{}", mark(optional), args.iter().map(label).collect::<String>())
        }
        ExprKind::Unwrap(_) => "!".into(),
        ExprKind::Unary { op, .. } => format!("{op:?}"),
        ExprKind::Binary { op, .. } => format!("{op:?}"),
        ExprKind::Pipe { .. } => "|>".into(),
        ExprKind::If { .. } => "if".into(),
        ExprKind::Lambda { params, .. } => format!("lambda[{}]", join(params, name)),
        ExprKind::Paren(_) => "paren".into(),
        ExprKind::List(_) => "list".into(),
        ExprKind::Tuple(items) => items.iter().fold("tuple".to_owned(), |head, item| match item {
            TupleItem::Entry(arg) => head + &label(arg),
            TupleItem::Spread(_) => head + "...",
        }),
        ExprKind::Block { bindings, .. } => format!("block[{}]", join(bindings, |b| name(&b.0))),
    };

    let mut text = format!("({head}");
    e.for_each_child(&mut |child| text += &format!(" {}", expr(child)));
    text + ")"
}

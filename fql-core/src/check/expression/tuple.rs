//! Tuple literals, and how attributes get their names.
//!
//! ```text
//! {...p, age: 53, .tea.price}
//! ```
//!
//! This has the attributes of `p`, with another `age`, and `price`, which is named by shorthand.

use foldhash::HashMap;
use fql_syntax::ast::{self, ExprKind, Ident, Literal, TupleItem};
use fql_syntax::quote_name;

use super::{quotable, wrap_in_lets};
use crate::builtins;
use crate::check::scope::{Scope, unbracketed};
use crate::check::{CheckResult, Checker, Reported, unknown};
use crate::fault::Code;
use crate::ir::Expr;
use crate::source::Site;
use crate::types::{Field, Name, Reference, TupleType, Type};

/// The longest value that the hint for a missing name quotes.
const MAX_QUOTED_VALUE: usize = 40;

/// The attributes of a tuple literal so far. A later one takes the place of one with its name.
#[derive(Default)]
struct TupleBuilder {
    entries: Vec<(Field, Expr)>,
    slots: HashMap<Name, Slot>,
}

struct Slot {
    position: usize,
    /// Whether the name has been written out, and has not only come from a `...`.
    is_written: bool,
}

impl TupleBuilder {
    fn set(&mut self, field: Field, value: Expr) -> &mut Slot {
        let new = Slot { position: self.entries.len(), is_written: false };
        let slot = self.slots.entry(field.name.clone()).or_insert(new);
        match self.entries.get_mut(slot.position) {
            Some(entry) => *entry = (field, value),
            None => self.entries.push((field, value)),
        }
        slot
    }
}

impl<'db> Checker<'db> {
    pub(super) fn tuple_literal(
        &mut self,
        items: &'db [TupleItem],
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let mut builder = TupleBuilder::default();
        let mut lets = Vec::new();
        let mut spread_tuples = Vec::new();

        // It goes on after an error, to report those of the other items too.
        let mut outcome = Ok(());
        for item in items {
            let added = match item {
                TupleItem::Entry(arg) => self.add_written(&mut builder, arg, scope),
                TupleItem::Spread(expr) => self.spread_operand(expr, scope).map(|tuple| {
                    let tuple = self.let_bound(tuple, &mut lets);
                    for (field, value) in tuple.entries() {
                        builder.set(field, value);
                    }
                    spread_tuples.push(tuple);
                }),
            };
            outcome = outcome.and(added);
        }
        outcome?;

        let tuple = spread_tuples
            .iter()
            .fold(Expr::tuple(builder.entries), keeping_references);
        Ok(wrap_in_lets(lets, tuple))
    }

    /// Adds `name: value`. It may replace an attribute that was spread, but no written one.
    fn add_written(
        &mut self,
        builder: &mut TupleBuilder,
        arg: &'db ast::Arg,
        scope: &Scope<'db>,
    ) -> CheckResult<()> {
        let value = self.expr(&arg.value, scope).unwrap_or_else(|_| unknown());
        let field = self.field_for(arg.name.as_ref(), &arg.value, scope)?;

        let slot = builder.set(field.clone(), value);
        let was_written = std::mem::replace(&mut slot.is_written, true);
        match field.origin {
            Some(site) if was_written => Err(self.duplicate_name(&field.name, site)),
            _ => Ok(()),
        }
    }

    /// The tuple after `...`.
    fn spread_operand(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> CheckResult<Expr> {
        let site = self.site(scope, expr.span);
        let value = self.expr(expr, scope)?;
        let value = self.require_present(value, site)?;
        match value.ty.base() {
            Type::Tuple(_) => Ok(value),
            other => Err(self.expected(site, "`...`", "a tuple", other)),
        }
    }

    /// The attribute that `name: value` makes, or a value that ends in a name. It has no type yet.
    pub(in crate::check) fn field_for(
        &mut self,
        name: Option<&Ident>,
        value: &ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Field> {
        let shorthand = if name.is_none() { shorthand_name(value) } else { None };
        self.note_shorthand(shorthand.clone(), scope);

        let written = name.map(|name| (name.text.clone(), name.span));
        match written.or(shorthand) {
            Some((name, span)) => Ok(Field::at(name, self.site(scope, span))),
            None => Err(self.unnamed_attribute(value, scope)),
        }
    }

    fn unnamed_attribute(&mut self, value: &ast::Expr, scope: &Scope<'db>) -> Reported {
        let text = scope.item.snippet(self.db, value.span);
        let text = quotable(text, MAX_QUOTED_VALUE).unwrap_or("…");

        // `select("a")`, `select(1)` and `select([.a, .b])` are habits from other systems.
        let hint = match &value.kind {
            ExprKind::Error => return self.already_reported(),
            ExprKind::Literal(Literal::String(name)) => {
                format!("an attribute is read as `.{}`", quote_name(name))
            }
            ExprKind::Literal(Literal::Int(_)) => format!(
                "an attribute is read as `.name`, not by its position; \
                 for the number, write `name: {text}`"
            ),
            ExprKind::List(_) => format!(
                "give attributes without `[…]`, as in `.a, .b`; for the list, write `name: {text}`"
            ),
            _ => format!("write `name: {text}`"),
        };

        let site = self.site(scope, value.span);
        self.mismatch(site, "this attribute needs a name").hint(hint).done()
    }

    pub(in crate::check) fn duplicate_name(&mut self, name: &str, site: Site) -> Reported {
        self.error(Code::DuplicateName, site, format!("`{name}` is here twice"))
            .hint("give one of them another name")
            .done()
    }
}

/// The name that an expression ends in, which an attribute takes if it is given none.
fn shorthand_name(expr: &ast::Expr) -> Option<(Name, ast::Span)> {
    let is_builtin = |name: &Ident| builtins::find(&name.text).is_some();
    match &unbracketed(expr).kind {
        ExprKind::Name(name) if is_builtin(name) => {
            Some((builtins::unqualified(&name.text).into(), name.span))
        }
        ExprKind::Name(name)
        | ExprKind::Param(name)
        | ExprKind::Dot(name)
        | ExprKind::Attr { name, .. } => Some((name.text.clone(), name.span)),
        ExprKind::Unwrap(inner)
        | ExprKind::Lambda { body: inner, .. }
        | ExprKind::Pipe { step: inner, .. } => shorthand_name(inner),
        // `t("age")` reads an attribute, but `upper("age")` doesn't.
        ExprKind::Call { callee, args, .. } => match &callee.kind {
            ExprKind::Name(name) if is_builtin(name) => None,
            _ => only_string_argument(args),
        },
        _ => None,
    }
}

/// The `"a"` of a call `t("a")`, with its span.
pub(super) fn only_string_argument(args: &[ast::Arg]) -> Option<(Name, ast::Span)> {
    let [ast::Arg { name: None, value }] = args else {
        return None;
    };
    match &value.kind {
        ExprKind::Literal(Literal::String(text)) => Some((text.into(), value.span)),
        _ => None,
    }
}

/// Whether it is the type of `(a, b)`, whose attributes are named `0`, `1` and so on.
pub(in crate::check) fn is_positional(ty: &Type) -> bool {
    matches!(ty, Type::Tuple(_)) && ty.position("0") == Some(0)
}

/// Gives `(a, b)` the attribute names of `other`, if that has as many. So it can be compared with a
/// key. Any other value stays as it is.
pub(super) fn with_names_of(value: Expr, other: &Type) -> Expr {
    let own = value.ty.fields();
    let named = other.fields();
    if !is_positional(&value.ty) || own.len() != named.len() {
        return value;
    }

    let fields = named
        .iter()
        .zip(own)
        .map(|(named, own)| named.with_type(own.ty.clone()));
    value.retyped(Type::tuple(fields.collect()))
}

/// Gives a newly built tuple those `references` clauses of `source` whose attributes it passes on
/// unchanged, under whatever names. So `join` still infers its condition after a `select`.
pub(in crate::check) fn keeping_references(tuple: Expr, source: &Expr) -> Expr {
    let (Type::Tuple(old), Type::Tuple(new)) = (&source.ty, &tuple.ty) else {
        return tuple;
    };
    if old.references.is_empty() || tuple.args.len() != new.fields.len() {
        return tuple;
    }

    let new_name = |old_name: &Name| {
        let value = source.attr(source.ty.position(old_name)?);
        let position = tuple.args.iter().position(|field| *field == value)?;
        Some(new.fields[position].name.clone())
    };

    let mut references = new.references.clone();
    for reference in &old.references {
        if let Some(attributes) = reference.attributes.iter().map(new_name).collect() {
            references.push(Reference { target: reference.target.clone(), attributes });
        }
    }
    tuple.retyped(Type::Tuple(TupleType { fields: new.fields.clone(), references }.into()))
}

/// The field that holds a row's value or a group's members, with a name that no key part has.
pub(in crate::check) fn value_field<'f>(key: impl Iterator<Item = &'f Field> + Clone) -> Field {
    let mut name = String::from("value");
    while key.clone().any(|part| part.name == name) {
        name.push('_');
    }
    Field::new(name, Type::Unknown)
}

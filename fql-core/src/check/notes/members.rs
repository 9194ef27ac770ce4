//! Notes on attributes: where they are read, and where they are written.

use fql_syntax::TokenKind;
use fql_syntax::ast::{self, Ident, Span};

use super::{Fact, Label, Recorder, Sort, Symbol, visible_fields};
use crate::check::Checker;
use crate::check::declared::coerce::GivenKey;
use crate::check::declared::shape::{Attribute, Shape};
use crate::check::scope::{Operand, Scope};
use crate::ir::Expr;
use crate::source::Site;
use crate::types::{Field, Name, Type};

impl<'db> Checker<'db> {
    /// `receiver.name`
    pub(in crate::check) fn note_attribute(
        &mut self,
        receiver: &Operand<'db>,
        name: &Ident,
        scope: &Scope<'db>,
    ) {
        self.note_member(receiver, &name.text, self.site(scope, name.span), scope);
    }

    pub(super) fn note_member(
        &mut self,
        receiver: &Operand<'db>,
        name: &Name,
        site: Site,
        scope: &Scope<'db>,
    ) {
        let Some(recorder) = self.recorder(scope) else { return };
        match receiver {
            Operand::Database(database) => self.note_entry(database, name, site, scope),
            Operand::Value(value) => {
                let owners = self.owners(value.ty.present(), site, scope);
                self.note_field(name, site, &owners);
                let maybe_absent = value.ty.is_optional();
                recorder.add(site, Fact::Members { owners, database: None, maybe_absent });
            }
            Operand::Function(_) => {}
        }
    }

    /// The tuples in which a dot looks: the value itself, or the rows that it refers to.
    fn owners(&mut self, ty: &Type, site: Site, scope: &Scope<'db>) -> Vec<Type> {
        let mut owners = Vec::new();
        let mut ty = ty;
        while let Type::Domain(domain) = ty {
            let (_, key) = self.ir.variable(ty.clone());
            let row = self.follow_reference(key, domain, site, scope);
            owners.extend(row.ok().flatten().map(|row| row.ty.clone()));
            ty = &domain.base;
        }
        owners.push(ty.clone());
        owners
    }

    /// Notes the field that has this name, and says whether there is one.
    pub(super) fn note_field(&self, name: &str, site: Site, owners: &[Type]) -> bool {
        let field = owners
            .iter()
            .flat_map(visible_fields)
            .find(|field| field.name == name);
        if let Some(field) = field {
            let symbol = field.origin.map_or(Symbol::MadeAttribute, Symbol::Defined);
            self.note_symbol(name, site, Some(symbol), Sort::Value(field.ty.clone()));
        }
        field.is_some()
    }

    /// A name that must be one of these fields.
    pub(in crate::check) fn note_choice(&self, name: &str, site: Site, fields: &[Field]) {
        let Some(recorder) = self.recorder_at(site) else { return };
        let site = self.selector_name(site);
        let owners = vec![Type::tuple(fields.to_vec())];
        self.note_field(name, site, &owners);
        recorder.add(site, Fact::Members { owners, database: None, maybe_absent: false });
    }

    /// A step of a place, which selects one of these fields.
    pub(in crate::check) fn note_selector(&self, site: Site, fields: &[Field]) {
        if self.recorder_at(site).is_none() {
            return;
        }

        let span = self.selector_name(site).span;
        let written = self.root_holding(site).map_or("", |root| root.snippet(self.db, span));
        self.note_choice(written.trim_matches(['"', '\'', '`']), site, fields);
    }

    /// The site of a selector's name, which in `t("name")` is the string.
    fn selector_name(&self, selector: Site) -> Site {
        let Some(root) = self.root_holding(selector) else {
            return selector;
        };

        let tokens: Vec<_> = fql_syntax::tokens(root.snippet(self.db, selector.span)).collect();
        match tokens[..] {
            [.., (TokenKind::String, string), (TokenKind::RightParen, _)] => {
                Site { span: string.shifted(selector.span.start), ..selector }
            }
            _ => selector,
        }
    }

    /// The attributes in `references target(a, b)`.
    pub(in crate::check) fn note_references(
        &self,
        clause: &ast::References,
        attributes: &[Attribute<'db>],
        scope: &Scope<'db>,
    ) {
        if self.recorder(scope).is_some() {
            let fields: Vec<Field> = attributes.iter().map(|it| it.field.clone()).collect();
            for name in &clause.attributes {
                self.note_choice(&name.text, self.site(scope, name.span), &fields);
            }
        }
    }

    /// The name that an unlabelled entry, such as that of `{.age}`, gives its attribute.
    pub(in crate::check) fn note_shorthand(&self, name: Option<(Name, Span)>, scope: &Scope<'db>) {
        if let Some(recorder) = self.recorder(scope)
            && let Some((_, span)) = name
        {
            recorder.add(self.site(scope, span), Fact::Shorthand);
        }
    }

    /// The left side of the `==`, `!=` or `in` at `operator`.
    pub(in crate::check) fn note_allowed_strings(
        &mut self,
        value: &Expr,
        operator: Span,
        scope: &Scope<'db>,
    ) {
        let Some(recorder) = self.recorder(scope) else { return };
        let site = self.site(scope, operator);
        let allowed = self.allowed_strings(value, site, scope);
        if !allowed.is_empty() {
            recorder.add(site, Fact::AllowedStrings(allowed));
        }
    }

    /// A new attribute, which replaces any of these fields that has its name.
    pub(in crate::check) fn note_label(&self, label: &Field, fields: &[Field]) {
        if let Some(recorder) = &self.notes {
            let replaced = fields.iter().find(|field| field.name == label.name);
            recorder.link(label.origin, replaced.and_then(|field| field.origin));
        }
    }

    /// Values of one type become those of another, attribute by attribute.
    pub(in crate::check) fn note_widening(&self, from: &Type, to: &Type) {
        if let Some(recorder) = &self.notes {
            recorder.link_fields(from, to);
        }
    }

    /// A value that goes to a declared shape, whose attributes can then be offered in it.
    pub(in crate::check) fn note_coercion(&self, ty: &Type, shape: &Shape<'db>, site: Site) {
        self.note_widening(ty, &shape.stored);
        if let Some(recorder) = self.recorder_at(site) {
            let labels = labels(shape, GivenKey::default());
            if !labels.is_empty() {
                recorder.add(site, Fact::Attributes { labels, knows_key: false });
            }
        }
    }

    /// The same for a row, of which it is known which key parts it must give.
    pub(in crate::check) fn note_row(
        &self,
        ty: &Type,
        shape: &Shape<'db>,
        key: GivenKey,
        site: Site,
    ) {
        self.note_widening(ty, &shape.stored);
        if let Some(recorder) = self.recorder_at(site) {
            recorder.add(site, Fact::Attributes { labels: labels(shape, key), knows_key: true });
        }
    }
}

impl Recorder<'_> {
    /// Links the attributes that two types have in common, at any depth.
    fn link_fields(&self, from: &Type, to: &Type) {
        let from = innermost(from);
        let to = innermost(to);
        if std::ptr::eq(from.fields(), to.fields()) {
            return;
        }

        for (position, field) in from.fields().iter().enumerate() {
            // Looking at the same position first keeps a wide tuple from taking quadratic time.
            let mut others = to.fields().get(position).into_iter().chain(to.fields());
            if let Some(other) = others.find(|other| other.name == field.name) {
                self.link(field.origin, other.origin);
                crate::grow(|| self.link_fields(&field.ty, &other.ty));
            }
        }
    }
}

/// The type under any collections.
fn innermost(mut ty: &Type) -> &Type {
    loop {
        ty = match ty.bare() {
            Type::List(list) => &list.item,
            Type::Relation(relation) => &relation.row,
            other => return other,
        };
    }
}

/// The attributes that can be written in the tuples of a shape.
fn labels(mut shape: &Shape<'_>, key: GivenKey) -> Vec<Label> {
    while let Some(inner) = shape.inner() {
        shape = inner;
    }

    let mut found = Vec::new();
    for (position, attribute) in shape.stored_attributes().enumerate() {
        if key.fixed_at(position).is_none()
            && let Some(inner) = attribute.shape()
        {
            found.push(Label {
                field: attribute.field.clone(),
                is_required: key.requires(position, attribute),
                inner: crate::grow(|| labels(inner, GivenKey::default())),
            });
        }
    }
    found
}

//! Elaboration: from a type's syntax to its shape.
//!
//! Conditions, defaults and computed attributes are not checked here. The shape keeps their text,
//! since they may read the very relation that is being elaborated.

use std::rc::Rc;

use foldhash::HashSet;
use fql_syntax::ast::{self, AttributeKind, DeclKind, Ident, TypeKind};

use super::shape::{Attribute, Content, Kind, Shape, stored_fields};
use super::type_names::domain;
use crate::check::expression::tuple::value_field;
use crate::check::report::counted;
use crate::check::scope::Scope;
use crate::check::{CheckResult, Checker, all};
use crate::source::lookup::Declared;
use crate::types::{Entries, Field, Name, Path, Reference, Type};

impl<'db> Checker<'db> {
    pub(in crate::check) fn shape(
        &mut self,
        ty: &'db ast::Type,
        scope: &Scope<'db>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        let site = self.site(scope, ty.span);
        let shape = crate::grow(|| match &ty.kind {
            TypeKind::Named { path, args } => self.named_shape(path, args, site, scope),
            TypeKind::Optional(inner) => {
                // Optionals don't nest.
                let inner = self.shape(inner, scope)?;
                Ok(if inner.stored.is_optional() {
                    inner
                } else {
                    Shape::optional(inner)
                })
            }
            TypeKind::List(item) => self.shape(item, scope).map(Shape::list),
            TypeKind::Where { base, condition } => {
                Ok(Shape::conditioned(self.shape(base, scope)?, scope.defer(condition)))
            }
            TypeKind::Tuple(written) => {
                let attributes = all(written.iter().map(|it| self.declared_attribute(it, scope)))?;
                self.require_distinct_names(&attributes)?;
                Ok(Shape::tuple(attributes, Vec::new()))
            }
            TypeKind::Relation { key, value } => {
                self.relation_shape(key, value.as_deref(), &[], None, scope)
            }
            TypeKind::Fn => Err(self
                .mismatch(site, "only a function's parameter or result can be of type `fn`")
                .hint("for a computed attribute, write `name := expression`")
                .done()),
            TypeKind::Error => Err(self.already_reported()),
        });

        self.shape_or_unknown(shape)
    }

    /// The shape of a function's parameter or result, or `None` for `fn`.
    pub(in crate::check) fn parameter_shape(
        &mut self,
        ty: &'db ast::Type,
        scope: &Scope<'db>,
    ) -> CheckResult<Option<Rc<Shape<'db>>>> {
        match ty.kind {
            TypeKind::Fn => Ok(None),
            _ => self.shape(ty, scope).map(Some),
        }
    }

    /// The shape of a relation's declaration, or of the `type` as which a copy is stored.
    pub(in crate::check) fn declared_relation(
        &mut self,
        declared: &Declared<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        match &declared.ast.kind {
            DeclKind::Relation { key, value, references } => {
                self.relation_shape(key, value.as_ref(), references, Some(&declared.path), scope)
            }
            DeclKind::Type(ty) => self.shape(ty, scope),
            _ => Err(self.already_reported()),
        }
    }

    fn field_named(&self, name: &Ident, scope: &Scope<'db>) -> Field {
        Field::at(name.text.clone(), self.site(scope, name.span))
    }

    fn declared_attribute(
        &mut self,
        attribute: &'db ast::Attribute,
        scope: &Scope<'db>,
    ) -> CheckResult<Attribute<'db>> {
        let field = self.field_named(&attribute.name, scope);
        match &attribute.kind {
            AttributeKind::Computed(value) => {
                Ok(Attribute { field, content: Content::Computed(scope.defer(value)) })
            }
            AttributeKind::Stored { ty, default } => {
                let shape = self.shape(ty, scope)?;
                let default = default.as_ref().map(|default| scope.defer(default));
                let keeps_absent = default.is_some() && shape.stored.is_optional();
                let field = Field { keeps_absent, ..field.with_type(shape.stored.clone()) };
                Ok(Attribute { field, content: Content::Stored { shape, default } })
            }
        }
    }

    fn require_distinct_names(&mut self, attributes: &[Attribute<'db>]) -> CheckResult<()> {
        let mut seen = HashSet::default();
        let mut fields = attributes.iter().map(|attribute| &attribute.field);
        match fields.find(|field| !seen.insert(&field.name)) {
            Some(Field { name, origin: Some(site), .. }) => Err(self.duplicate_name(name, *site)),
            _ => Ok(()),
        }
    }

    pub(super) fn key_attributes(
        &mut self,
        key: &'db [ast::KeyPart],
        scope: &Scope<'db>,
    ) -> CheckResult<Vec<Attribute<'db>>> {
        all(key.iter().map(|part| {
            let shape = self.shape(&part.ty, scope)?;
            Ok(Attribute::stored(&self.field_named(&part.name, scope), shape))
        }))
    }

    /// `(key) -> value`. A row has the key's parts, and then the value or its attributes.
    /// `stored_as` is the relation's path, if this is its declaration.
    fn relation_shape(
        &mut self,
        key: &'db [ast::KeyPart],
        value: Option<&'db ast::Type>,
        references: &'db [ast::References],
        stored_as: Option<&Path>,
        scope: &Scope<'db>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        // Both sides are checked before either fails, so that the mistakes of both are reported.
        let attributes = self.key_attributes(key, scope);
        let value = value.map(|value| self.shape(value, scope)).transpose();
        let mut attributes = attributes?;
        let value = value?;

        // A single key has its relation's domain, so that references to it can be joined with it.
        if let (Some(path), [part]) = (stored_as, attributes.as_mut_slice())
            && !matches!(part.field.ty, Type::Domain(_) | Type::Optional(_))
        {
            part.field.ty = domain(path, scope.state, part.field.ty.clone());
        }

        let entries = match &value {
            None => Entries::KeysOnly,
            Some(value) if matches!(value.stored, Type::Tuple(_)) => {
                attributes.extend_from_slice(value.attributes());
                Entries::Rows
            }
            Some(value) => {
                let field = value_field(attributes.iter().map(|part| &part.field));
                attributes.push(Attribute::stored(&field, value.clone()));
                Entries::Values
            }
        };
        self.require_distinct_names(&attributes)?;

        let references = all(references.iter().map(|it| self.reference(it, &attributes, scope)))?;
        let mut row = Shape::tuple(attributes, references);

        // A condition on a tuple of values is one on the whole row, and so can read the key too.
        if let (Some(value), Entries::Rows) = (value, entries) {
            row = value.around(row);
        }

        let stored = Type::relation(row.stored.clone(), key.len(), entries)
            .with_relation(|relation| relation.keyed_like = stored_as.cloned());
        Ok(Shape::new(Kind::Relation(row), stored))
    }

    /// `references target(a, b)`: a foreign key over some of these attributes.
    fn reference(
        &mut self,
        clause: &'db ast::References,
        attributes: &[Attribute<'db>],
        scope: &Scope<'db>,
    ) -> CheckResult<Reference> {
        self.note_references(clause, attributes, scope);

        let site = self.site(scope, clause.span);
        let named = self.named_shape(&clause.target, &[], site, scope)?;
        let Type::Domain(domain) = &named.stored else {
            let message = "`references` must name a relation or a unique index";
            return Err(self.mismatch(site, message).done());
        };

        let key_parts: Vec<&Type> = match &domain.base {
            Type::Tuple(key) => key.fields.iter().map(|part| &part.ty).collect(),
            only => vec![only],
        };
        if key_parts.len() != clause.attributes.len() {
            let count = counted(key_parts.len(), "part");
            let message = format!("the key of `{}` has {count}", domain.target);
            return Err(self.mismatch(site, message).done());
        }

        let fields = stored_fields(attributes);
        let pairs = clause.attributes.iter().zip(key_parts);
        let names = all(pairs.map(|(name, part)| self.referring(name, part, &fields, scope)))?;
        Ok(Reference { target: domain.target.clone(), attributes: names })
    }

    /// The name of the attribute that holds one part of a foreign key.
    fn referring(
        &mut self,
        name: &Ident,
        key_part: &Type,
        fields: &[Field],
        scope: &Scope<'db>,
    ) -> CheckResult<Name> {
        let site = self.site(scope, name.span);
        let Some(field) = fields.iter().find(|field| field.name == name.text) else {
            return Err(self.unknown_attribute(&Type::tuple(Vec::new()), &name.text, fields, site));
        };

        let needed = key_part.bare();
        if !field.ty.bare().fits(needed) {
            return Err(self.expected(site, "this part of the key", &needed.describe(), &field.ty));
        }
        Ok(name.text.clone())
    }
}

//! Shapes: declared types, with the conditions, defaults and computed attributes that a value's
//! type doesn't carry.

use std::rc::Rc;
use std::sync::Arc;

use fql_syntax::ast::{self, AttributeKind, DeclKind, Ident, TypeKind};

use super::entry::Entry;
use super::type_names::domain;
use crate::check::expression::tuple::value_field;
use crate::check::scope::{Database, Deferred, Scope};
use crate::check::{CheckResult, Checker, all};
use crate::source::Site;
use crate::source::lookup::Declared;
use crate::types::{Entries, Field, MAX_DIGITS, Reference, TupleType, Type};

pub(in crate::check) struct Shape<'db> {
    pub kind: Kind<'db>,
    /// The type of its values without their computed attributes.
    pub stored: Type,
    pub has_computed: bool,
}

pub(in crate::check) enum Kind<'db> {
    /// Nothing more than its type.
    Plain,
    Decimal {
        precision: u8,
        scale: u8,
    },
    Domain,
    Optional(Rc<Shape<'db>>),
    List(Rc<Shape<'db>>),
    Tuple(Vec<Attribute<'db>>),
    /// With the shape of its rows.
    Relation(Rc<Shape<'db>>),
    Where(Rc<Shape<'db>>, Deferred<'db>),
}

#[derive(Clone)]
pub(in crate::check) struct Attribute<'db> {
    /// Its type may say more than its shape does: a relation's own key has that relation's domain.
    pub field: Field,
    pub content: Content<'db>,
}

#[derive(Clone)]
pub(in crate::check) enum Content<'db> {
    Stored { shape: Rc<Shape<'db>>, default: Option<Deferred<'db>> },
    Computed(Deferred<'db>),
}

impl<'db> Shape<'db> {
    pub(super) fn new(kind: Kind<'db>, stored: Type) -> Rc<Shape<'db>> {
        let has_computed = match &kind {
            Kind::Optional(inner)
            | Kind::List(inner)
            | Kind::Relation(inner)
            | Kind::Where(inner, _) => inner.has_computed,
            Kind::Tuple(attributes) => attributes
                .iter()
                .any(|a| a.shape().is_none_or(|shape| shape.has_computed)),
            _ => false,
        };
        Rc::new(Shape { kind, stored, has_computed })
    }

    pub fn tuple(attributes: Vec<Attribute<'db>>, references: Vec<Reference>) -> Rc<Shape<'db>> {
        let fields = attributes
            .iter()
            .filter(|a| a.shape().is_some())
            .map(|a| a.field.clone())
            .collect();
        Shape::new(Kind::Tuple(attributes), Type::Tuple(Arc::new(TupleType { fields, references })))
    }

    /// The shape that asks no more than this type.
    pub fn of(ty: &Type) -> Rc<Shape<'db>> {
        let kind = crate::grow(|| match ty {
            Type::Decimal(scale) => Kind::Decimal { precision: MAX_DIGITS, scale: *scale },
            Type::Domain(_) => Kind::Domain,
            Type::Optional(inner) => Kind::Optional(Shape::of(inner)),
            Type::List(list) => Kind::List(Shape::of(&list.item)),
            Type::Tuple(tuple) => Kind::Tuple(
                tuple
                    .fields
                    .iter()
                    .map(|f| Attribute::stored(f, Shape::of(&f.ty)))
                    .collect(),
            ),
            Type::Relation(relation) if matches!(relation.row, Type::Tuple(_)) => {
                let unkeyed = |(position, field): (usize, &Field)| {
                    let keyed_like = relation.keyed_like.as_ref();
                    let own = matches!(&field.ty, Type::Domain(d) if Some(&d.target) == keyed_like);
                    let ty = if own && relation.key == [position] {
                        field.ty.base()
                    } else {
                        &field.ty
                    };
                    Attribute { field: field.clone(), ..Attribute::stored(field, Shape::of(ty)) }
                };
                let attributes = relation.row.fields().iter().enumerate().map(unkeyed).collect();
                Kind::Relation(Shape::new(Kind::Tuple(attributes), relation.row.clone()))
            }
            _ => Kind::Plain,
        });

        Shape::new(kind, ty.clone())
    }

    /// The shape under any conditions.
    pub fn unconditioned(&self) -> &Shape<'db> {
        match &self.kind {
            Kind::Where(inner, _) => inner.unconditioned(),
            _ => self,
        }
    }

    pub fn attributes(&self) -> &[Attribute<'db>] {
        match &self.unconditioned().kind {
            Kind::Tuple(attributes) => attributes,
            _ => &[],
        }
    }

    /// The shape of a collection's rows, or of an optional's value.
    pub fn inner(&self) -> Option<&Rc<Shape<'db>>> {
        match &self.unconditioned().kind {
            Kind::Optional(inner) | Kind::List(inner) | Kind::Relation(inner) => Some(inner),
            _ => None,
        }
    }

    /// The digits that it may have, if it is a decimal.
    pub fn precision(&self) -> Option<u8> {
        match &self.kind {
            Kind::Decimal { precision, .. } => Some(*precision),
            Kind::Optional(inner) | Kind::Where(inner, _) => inner.precision(),
            _ => None,
        }
    }

    /// The position of a relation's key, if it is a single int that refers to nothing.
    pub fn generated_key(&self) -> Option<usize> {
        let [position] = *self.stored.as_relation()?.key.as_slice() else {
            return None;
        };
        let part = self
            .inner()?
            .attributes()
            .iter()
            .filter_map(Attribute::shape)
            .nth(position)?
            .unconditioned();
        (matches!(part.kind, Kind::Plain) && part.stored == Type::Int).then_some(position)
    }

    /// The same conditions around another shape.
    fn around(&self, core: Rc<Shape<'db>>) -> Rc<Shape<'db>> {
        match &self.kind {
            Kind::Where(inner, condition) => {
                let stored = core.stored.clone();
                Shape::new(Kind::Where(inner.around(core), condition.clone()), stored)
            }
            _ => core,
        }
    }
}

impl<'db> Attribute<'db> {
    pub fn stored(field: &Field, shape: Rc<Shape<'db>>) -> Attribute<'db> {
        Attribute {
            field: field.with_type(shape.stored.clone()),
            content: Content::Stored { shape, default: None },
        }
    }

    pub fn shape(&self) -> Option<&Rc<Shape<'db>>> {
        match &self.content {
            Content::Stored { shape, .. } => Some(shape),
            Content::Computed(_) => None,
        }
    }
}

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
                let inner = self.shape(inner, scope)?;
                let stored = inner.stored.optional();
                Ok(if inner.stored.is_optional() {
                    inner
                } else {
                    Shape::new(Kind::Optional(inner), stored)
                })
            }
            TypeKind::List(item) => {
                let item = self.shape(item, scope)?;
                let stored = Type::list(item.stored.clone());
                Ok(Shape::new(Kind::List(item), stored))
            }
            TypeKind::Where { base, condition } => {
                let base = self.shape(base, scope)?;
                let stored = base.stored.clone();
                Ok(Shape::new(Kind::Where(base, scope.defer(condition)), stored))
            }
            TypeKind::Tuple(attributes) => {
                let attributes = all(attributes
                    .iter()
                    .map(|attribute| self.declared_attribute(attribute, scope)))?;
                self.distinct_names(&attributes)?;
                Ok(Shape::tuple(attributes, Vec::new()))
            }
            TypeKind::Relation { key, value } => {
                self.relation_shape(key, value.as_deref(), None, scope)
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
        if ty.kind == TypeKind::Fn {
            Ok(None)
        } else {
            self.shape(ty, scope).map(Some)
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
        Ok(match &attribute.kind {
            AttributeKind::Computed(value) => {
                Attribute { field, content: Content::Computed(scope.defer(value)) }
            }
            AttributeKind::Stored { ty, default } => {
                let shape = self.shape(ty, scope)?;
                let default = default.as_ref().map(|default| scope.defer(default));
                let keeps_absent = default.is_some() && shape.stored.is_optional();
                Attribute {
                    field: Field { keeps_absent, ..field.with_type(shape.stored.clone()) },
                    content: Content::Stored { shape, default },
                }
            }
        })
    }

    fn distinct_names(&mut self, attributes: &[Attribute<'db>]) -> CheckResult<()> {
        let mut seen = foldhash::HashSet::default();
        let repeated = attributes
            .iter()
            .map(|attribute| &attribute.field)
            .find(|field| !seen.insert(&field.name));
        match repeated.and_then(|field| Some((&field.name, field.origin?))) {
            Some((name, site)) => Err(self.duplicate_name(name, site)),
            None => Ok(()),
        }
    }

    pub(super) fn key_attributes(
        &mut self,
        key: &'db [ast::KeyPart],
        scope: &Scope<'db>,
    ) -> CheckResult<Vec<Attribute<'db>>> {
        all(key.iter().map(|part| {
            Ok(Attribute::stored(
                &self.field_named(&part.name, scope),
                self.shape(&part.ty, scope)?,
            ))
        }))
    }

    fn relation_shape(
        &mut self,
        key: &'db [ast::KeyPart],
        value: Option<&'db ast::Type>,
        declared: Option<&Declared<'db>>,
        scope: &Scope<'db>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        let parts = self.key_attributes(key, scope);
        let value = value.map(|value| self.shape(value, scope)).transpose();
        let mut attributes = parts?;
        let value = value?;
        if let (Some(declared), [part]) = (declared, attributes.as_mut_slice())
            && !matches!(part.field.ty, Type::Domain(_) | Type::Optional(_))
        {
            part.field.ty = domain(&declared.path, scope.state, part.field.ty.clone());
        }

        let entries = match &value {
            None => Entries::KeysOnly,
            Some(value) if matches!(value.stored, Type::Tuple(_)) => {
                attributes.extend_from_slice(value.attributes());
                Entries::Rows
            }
            Some(value) => {
                attributes.push(Attribute::stored(
                    &value_field(attributes.iter().map(|part| &part.field)),
                    value.clone(),
                ));
                Entries::Values
            }
        };

        self.distinct_names(&attributes)?;
        let references = match declared.map(|declared| &declared.ast.kind) {
            Some(DeclKind::Relation { references, .. }) => {
                all(references.iter().map(|r| self.reference(r, &attributes, scope)))?
            }
            _ => Vec::new(),
        };
        let row = Shape::tuple(attributes, references);
        let row = value
            .filter(|_| entries == Entries::Rows)
            .map_or(row.clone(), |value| value.around(row));
        let ty = Type::relation(row.stored.clone(), key.len(), entries);
        let ty = ty.with_relation(|relation| {
            relation.keyed_like = declared.map(|declared| declared.path.clone())
        });
        Ok(Shape::new(Kind::Relation(row), ty))
    }

    fn reference(
        &mut self,
        clause: &'db ast::References,
        attributes: &[Attribute<'db>],
        scope: &Scope<'db>,
    ) -> CheckResult<Reference> {
        let site = self.site(scope, clause.span);
        self.note_references(clause, attributes, scope);
        let target = self.named_shape(&clause.target, &[], site, scope)?;
        let Type::Domain(target) = &target.stored else {
            return Err(self
                .mismatch(site, "`references` must name a relation or a unique index")
                .done());
        };

        let parts: Vec<Type> = match (&target.base, clause.attributes.len()) {
            (Type::Tuple(key), _) => key.fields.iter().map(|part| part.ty.clone()).collect(),
            (part, _) => vec![part.clone()],
        };
        if parts.len() != clause.attributes.len() {
            let message = format!(
                "the key of `{}` has {}",
                target.target,
                crate::check::report::counted(parts.len(), "part")
            );
            return Err(self.mismatch(site, message).done());
        }

        let fields: Vec<Field> = attributes
            .iter()
            .filter(|a| a.shape().is_some())
            .map(|a| a.field.clone())
            .collect();
        let names = all(clause.attributes.iter().zip(parts).map(|(name, part)| {
            let site = self.site(scope, name.span);
            match fields.iter().find(|field| field.name == name.text) {
                Some(field) if field.ty.bare().fits(part.bare()) => Ok(name.text.clone()),
                Some(field) => Err(self.expected(
                    site,
                    "this part of the key",
                    &part.bare().describe(),
                    &field.ty,
                )),
                None => {
                    Err(self.unknown_attribute(&Type::tuple(Vec::new()), &name.text, &fields, site))
                }
            }
        }))?;
        Ok(Reference { target: target.target.clone(), attributes: names })
    }

    /// The shape of a relation's declaration, on behalf of the given scope.
    pub(in crate::check) fn declared_relation(
        &mut self,
        declared: &Declared<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        match &declared.ast.kind {
            DeclKind::Relation { key, value, .. } => {
                self.relation_shape(key, value.as_ref(), Some(declared), scope)
            }
            DeclKind::Type(ty) => self.shape(ty, scope),
            _ => Err(self.already_reported()),
        }
    }

    /// The shape of a stored relation or copy.
    pub(in crate::check) fn entry_shape(
        &mut self,
        at: &Database,
        entry: &Entry<'db>,
        site: Site,
    ) -> CheckResult<Rc<Shape<'db>>> {
        let declared = match entry {
            Entry::Copy(ty) => return Ok(Shape::of(ty)),
            Entry::Unreadable(stored) => return self.shape_by_stored_type(stored, at, site),
            Entry::Declared(declared) if !self.is_damaged(declared) => declared,
            _ => return Err(self.already_reported()),
        };

        let key = (at.path.clone(), at.state);
        if let Some(shape) = self.shapes.get(&key) {
            return Ok(shape.clone());
        }

        let shape = match declared.item.file(self.db).entry(self.db) {
            Some(stored) if stored.ty.is_some() => {
                match self.speculate(|checker| checker.shape_by_text(declared, at, site)) {
                    Some(shape) => shape,
                    None => self.shape_by_stored_type(stored, at, site)?,
                }
            }
            _ => self.shape_by_text(declared, at, site)?,
        };

        if self.keying.is_empty() {
            self.shapes.insert(key, shape.clone());
        }
        Ok(shape)
    }
}

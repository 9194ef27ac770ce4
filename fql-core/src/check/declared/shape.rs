//! Shapes: declared types, with the constraints, defaults and computed attributes that a value's
//! type doesn't carry.
//!
//! `{n: int where it > 0 = 1, twice := .n * 2}` is a shape. Its *stored* type is `{n: int}`, and
//! a value that is read from it has the type `{n: int, twice: int}`.

use std::rc::Rc;
use std::sync::Arc;

use crate::check::scope::Deferred;
use crate::types::{Field, MAX_DIGITS, Reference, RelationType, TupleType, Type};

pub(in crate::check) struct Shape<'db> {
    pub kind: Kind<'db>,
    /// The type of its values without their computed attributes.
    pub stored: Type,
    /// Whether it has a computed attribute, at any depth.
    pub has_computed: bool,
}

pub(in crate::check) enum Kind<'db> {
    /// Nothing more than its type.
    Plain,
    Decimal {
        precision: u8,
        scale: u8,
    },
    /// A reference: its values must be keys of the domain's target.
    Domain,
    Optional(Rc<Shape<'db>>),
    List(Rc<Shape<'db>>),
    Tuple(Vec<Attribute<'db>>),
    /// With the shape of its rows.
    Relation(Rc<Shape<'db>>),
    /// With the condition that its values must satisfy.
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
                .any(|attribute| attribute.shape().is_none_or(|shape| shape.has_computed)),
            Kind::Plain | Kind::Decimal { .. } | Kind::Domain => false,
        };
        Rc::new(Shape { kind, stored, has_computed })
    }

    pub(super) fn decimal(precision: u8, scale: u8) -> Rc<Shape<'db>> {
        Shape::new(Kind::Decimal { precision, scale }, Type::Decimal(scale))
    }

    pub(super) fn optional(inner: Rc<Shape<'db>>) -> Rc<Shape<'db>> {
        let stored = inner.stored.optional();
        Shape::new(Kind::Optional(inner), stored)
    }

    pub(super) fn list(item: Rc<Shape<'db>>) -> Rc<Shape<'db>> {
        let stored = Type::list(item.stored.clone());
        Shape::new(Kind::List(item), stored)
    }

    pub(super) fn conditioned(base: Rc<Shape<'db>>, condition: Deferred<'db>) -> Rc<Shape<'db>> {
        let stored = base.stored.clone();
        Shape::new(Kind::Where(base, condition), stored)
    }

    pub fn tuple(attributes: Vec<Attribute<'db>>, references: Vec<Reference>) -> Rc<Shape<'db>> {
        let fields = stored_fields(&attributes);
        let stored = Type::Tuple(Arc::new(TupleType { fields, references }));
        Shape::new(Kind::Tuple(attributes), stored)
    }

    /// The shape that asks no more than this type.
    pub fn of(ty: &Type) -> Rc<Shape<'db>> {
        let kind = crate::grow(|| match ty {
            Type::Decimal(scale) => Kind::Decimal { precision: MAX_DIGITS, scale: *scale },
            Type::Domain(_) => Kind::Domain,
            Type::Optional(inner) => Kind::Optional(Shape::of(inner)),
            Type::List(list) => Kind::List(Shape::of(&list.item)),
            Type::Tuple(tuple) => {
                let attribute = |field: &Field| Attribute::stored(field, Shape::of(&field.ty));
                Kind::Tuple(tuple.fields.iter().map(attribute).collect())
            }
            Type::Relation(relation) if matches!(relation.row, Type::Tuple(_)) => {
                Kind::Relation(Shape::of_rows(relation))
            }
            _ => Kind::Plain,
        });

        Shape::new(kind, ty.clone())
    }

    fn of_rows(relation: &RelationType) -> Rc<Shape<'db>> {
        let mut attributes = Vec::new();
        for (position, field) in relation.row.fields().iter().enumerate() {
            // A relation's own key has its domain, but is no reference: a new row brings a new key.
            let is_own_key = relation.key == [position]
                && matches!(&field.ty, Type::Domain(domain)
                    if Some(&domain.target) == relation.keyed_like.as_ref());
            let shape = Shape::of(if is_own_key { field.ty.base() } else { &field.ty });

            let content = Content::Stored { shape, default: None };
            attributes.push(Attribute { field: field.clone(), content });
        }

        Shape::new(Kind::Tuple(attributes), relation.row.clone())
    }

    /// The shape under any conditions.
    pub fn unconditioned(&self) -> &Shape<'db> {
        match &self.kind {
            Kind::Where(inner, _) => inner.unconditioned(),
            _ => self,
        }
    }

    /// Those of a tuple, with the computed ones.
    pub fn attributes(&self) -> &[Attribute<'db>] {
        match &self.unconditioned().kind {
            Kind::Tuple(attributes) => attributes,
            _ => &[],
        }
    }

    /// Those that aren't computed, at the positions that they have in the stored type.
    pub fn stored_attributes(&self) -> impl Iterator<Item = &Attribute<'db>> {
        self.attributes()
            .iter()
            .filter(|attribute| attribute.shape().is_some())
    }

    /// The shapes of the stored attributes of a collection's rows.
    pub(super) fn columns(&self) -> impl Iterator<Item = &Rc<Shape<'db>>> {
        let attributes = self.inner().map_or(&[][..], |row| row.attributes());
        attributes.iter().filter_map(Attribute::shape)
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

    /// The position of a relation's key, if it is a single int that refers to nothing. `add` makes
    /// up such a key where it is left out.
    pub fn generated_key(&self) -> Option<usize> {
        let [position] = *self.stored.as_relation()?.key.as_slice() else {
            return None;
        };

        let part = self.columns().nth(position)?.unconditioned();
        (matches!(part.kind, Kind::Plain) && part.stored == Type::Int).then_some(position)
    }

    /// The same conditions around another shape.
    pub(super) fn around(&self, core: Rc<Shape<'db>>) -> Rc<Shape<'db>> {
        match &self.kind {
            Kind::Where(inner, condition) => {
                Shape::conditioned(inner.around(core), condition.clone())
            }
            _ => core,
        }
    }
}

impl<'db> Attribute<'db> {
    /// An attribute without a default, which takes its name from `field` and its type from `shape`.
    pub fn stored(field: &Field, shape: Rc<Shape<'db>>) -> Attribute<'db> {
        Attribute {
            field: field.with_type(shape.stored.clone()),
            content: Content::Stored { shape, default: None },
        }
    }

    /// `None` if it is computed.
    pub fn shape(&self) -> Option<&Rc<Shape<'db>>> {
        match &self.content {
            Content::Stored { shape, .. } => Some(shape),
            Content::Computed(_) => None,
        }
    }

    pub fn has_default(&self) -> bool {
        matches!(self.content, Content::Stored { default: Some(_), .. })
    }

    /// Whether a written tuple may lack it.
    pub fn may_be_left_out(&self) -> bool {
        self.has_default() || self.field.ty.is_optional()
    }
}

/// The fields of the attributes that aren't computed.
pub(super) fn stored_fields(attributes: &[Attribute<'_>]) -> Vec<Field> {
    attributes
        .iter()
        .filter(|attribute| attribute.shape().is_some())
        .map(|attribute| attribute.field.clone())
        .collect()
}

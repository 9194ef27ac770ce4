//! Between shapes and the types that the catalog keeps.
//!
//! A stored relation is read by its declaration, which also has its computed attributes and rules.
//! Where that no longer gives the stored type, the rows are read by the stored type alone.

use std::rc::Rc;
use std::slice;

use super::shape::{Attribute, Kind, Shape};
use super::type_names::domain;
use crate::catalog::{self, EntryKind, StoredType, TypeNode, Values};
use crate::check::scope::Database;
use crate::check::{CheckResult, Checker, Expansion, Reported};
use crate::fault::Code;
use crate::source::Site;
use crate::source::lookup::Declared;
use crate::types::{Entries, Field, Path, ScalarType, State, Type};

impl<'db> Checker<'db> {
    /// The shape that the declaration of a relation or copy gives. It is an error if the rows are
    /// stored with another type.
    pub(in crate::check) fn shape_by_text(
        &mut self,
        declared: &Declared<'db>,
        at: &Database,
        site: Site,
    ) -> CheckResult<Rc<Shape<'db>>> {
        let scope = self.entry_scope(declared.item, at);
        let shape = self
            .expand(Expansion::Call, site, |checker| checker.declared_relation(declared, &scope))?;

        let stored_type = declared
            .item
            .stored_entry(self.db)
            .and_then(|entry| entry.ty.as_ref());
        // While an index's key type is being found, references to it have none.
        if self.keying.is_empty() && stored_type.is_some_and(|ty| *ty != shape.stored_type()) {
            let message = format!("this would change the type of what `{}` stores", at.path);
            let hint = "keep the type of the key that it refers to, or use `fql migrate`";
            return Err(self.error(Code::SchemaChanged, site, message).hint(hint).done());
        }
        Ok(shape)
    }

    /// The shape that the rows were stored with, which has no rules or computed attributes.
    pub(in crate::check) fn shape_by_stored_type(
        &mut self,
        stored: &catalog::Entry,
        at: &Database,
        site: Site,
    ) -> CheckResult<Rc<Shape<'db>>> {
        let own = (stored.kind == EntryKind::Relation).then_some(&stored.path);
        let shape = stored
            .ty
            .as_ref()
            .and_then(|ty| shape_of(&mut ty.0.iter(), own, at.state));
        let Some(shape) = shape else {
            return Err(self.unreadable(stored, site));
        };

        let message = format!(
            "`{}` is read without computed attributes, since its declaration no longer checks",
            stored.path
        );
        self.outdated(site, message);
        Ok(shape)
    }

    pub(super) fn unreadable(&mut self, stored: &catalog::Entry, site: Site) -> Reported {
        let message = format!("the stored declaration of `{}` can't be read", stored.path);
        self.error(Code::Storage, site, message)
            .hint("if a later release of FQL wrote it, use that one. Otherwise declare it anew")
            .done()
    }

    /// Warns that a stored declaration is used only in part.
    pub(super) fn outdated(&mut self, site: Site, message: String) {
        self.warning(Code::SchemaChanged, site, message)
            .hint("`fql verify` shows the cause, and `fql migrate` gives it a new declaration")
            .done();
    }
}

impl Shape<'_> {
    pub(in crate::check) fn stored_type(&self) -> StoredType {
        let mut nodes = Vec::new();
        self.write_nodes(&mut nodes);
        StoredType(nodes)
    }

    /// Appends its own node, and then those of the shapes inside it.
    fn write_nodes(&self, nodes: &mut Vec<TypeNode>) {
        let node = match (&self.kind, &self.stored) {
            (Kind::Where(inner, _), _) => return crate::grow(|| inner.write_nodes(nodes)),
            (Kind::Domain, Type::Domain(domain)) => {
                nodes.push(TypeNode::Reference(domain.target.clone()));
                return Shape::of(&domain.base.widened()).write_nodes(nodes);
            }
            (Kind::Decimal { precision, scale }, _) => {
                TypeNode::Decimal { precision: *precision, scale: *scale }
            }
            (Kind::Optional(_), _) => TypeNode::Optional,
            (Kind::List(_), _) => TypeNode::List,
            (Kind::Tuple(_), ty) => {
                TypeNode::Tuple(ty.fields().iter().map(|field| field.name.clone()).collect())
            }
            (_, Type::Relation(relation)) => TypeNode::Relation {
                key_parts: relation.key.len(),
                values: match relation.entries {
                    Entries::KeysOnly => Values::None,
                    Entries::Rows => Values::Tuples,
                    Entries::Values => Values::Bare,
                },
            },
            (_, ty) => match ty.scalar() {
                // No value of these is stored, or they have a kind of shape of their own.
                None | Some(ScalarType::Decimal(_)) => TypeNode::Nothing,
                Some(scalar) => TypeNode::Scalar(scalar),
            },
        };

        nodes.push(node);

        let attributes = self.attributes().iter().filter_map(Attribute::shape);
        for inner in self.inner().into_iter().chain(attributes) {
            crate::grow(|| inner.write_nodes(nodes));
        }
    }
}

/// The shape of the next type among the nodes. `own` is the relation that it is the type of.
fn shape_of<'db>(
    nodes: &mut slice::Iter<'_, TypeNode>,
    own: Option<&Path>,
    state: State,
) -> Option<Rc<Shape<'db>>> {
    let node = nodes.next()?;
    let mut next = || crate::grow(|| shape_of(nodes, None, state));

    Some(match node {
        TypeNode::Nothing => Shape::of(&Type::Nothing),
        TypeNode::Scalar(scalar) => Shape::of(&scalar.ty()),
        &TypeNode::Decimal { precision, scale } => Shape::decimal(precision, scale),
        TypeNode::Optional => Shape::optional(next()?),
        TypeNode::List => Shape::list(next()?),
        TypeNode::Reference(target) => Shape::of(&domain(target, state, next()?.stored.clone())),
        TypeNode::Tuple(names) => {
            let mut attributes = Vec::new();
            for name in names {
                attributes
                    .push(Attribute::stored(&Field::new(name.clone(), Type::Unknown), next()?));
            }
            Shape::tuple(attributes, Vec::new())
        }
        &TypeNode::Relation { key_parts, values } => {
            let mut attributes = next()?.attributes().to_vec();

            // As in a declaration, a single key has its relation's domain.
            if let (Some(own), [key]) = (own, attributes.get_mut(..key_parts)?)
                && !matches!(key.field.ty, Type::Domain(_))
            {
                key.field.ty = domain(own, state, key.field.ty.clone());
            }

            let entries = match values {
                Values::None => Entries::KeysOnly,
                Values::Tuples => Entries::Rows,
                Values::Bare => Entries::Values,
            };

            let row = Shape::tuple(attributes, Vec::new());
            let stored = Type::relation(row.stored.clone(), key_parts, entries)
                .with_relation(|relation| relation.keyed_like = own.cloned());
            Shape::new(Kind::Relation(row), stored)
        }
    })
}

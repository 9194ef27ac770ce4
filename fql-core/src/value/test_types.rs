//! Short ways to write types in tests.

use std::sync::Arc;

use crate::types::{Entries, Field, ListType, TupleType, Type};

fn fields<const N: usize>(fields: [(&str, Type); N]) -> Arc<TupleType> {
    let fields = fields.map(|(name, ty)| Field::new(name, ty)).into();
    Arc::new(TupleType { fields, references: Vec::new() })
}

pub fn tuple<const N: usize>(attributes: [(&str, Type); N]) -> Type {
    Type::Tuple(fields(attributes))
}

pub fn group<const N: usize>(key_then_members: [(&str, Type); N]) -> Type {
    Type::Group(fields(key_then_members))
}

pub fn optional(ty: Type) -> Type {
    Type::Optional(Arc::new(ty))
}

pub fn list(item: Type) -> Type {
    Type::List(Arc::new(ListType { item, non_empty: false }))
}

/// A relation whose key is its row's first field.
pub fn relation(row: Type, entries: Entries) -> Type {
    Type::relation(row, 1, entries)
}

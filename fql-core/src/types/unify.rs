//! The narrowest type that holds the values of two others.

use std::sync::Arc;

use super::{Domain, Entries, Field, ListType, RelationType, TupleType, Type};

/// Numbers widen, an attribute that one side lacks becomes optional, and different domains give
/// way to their base type.
pub fn unify(a: &Type, b: &Type) -> Option<Type> {
    if a == b {
        return Some(a.clone());
    }

    crate::grow(|| {
        Some(match (a, b) {
            (Type::Unknown, _) | (_, Type::Unknown) => Type::Unknown,
            (Type::Nothing, other) | (other, Type::Nothing) => other.clone(),
            (Type::Optional(_), _) | (_, Type::Optional(_)) => {
                unify(a.present(), b.present())?.optional()
            }
            (Type::Domain(a), Type::Domain(b)) if (&a.target, a.state) == (&b.target, b.state) => {
                let present = a.present.iter().filter(|path| b.present.contains(path));
                Type::Domain(Arc::new(Domain {
                    present: present.cloned().collect(),
                    ..(**a).clone()
                }))
            }
            (Type::Domain(domain), other @ Type::Domain(_)) if domain.base == *other => {
                other.clone()
            }
            (other, Type::Domain(domain)) => unify(other, &domain.base)?,
            (Type::Domain(domain), other) => unify(&domain.base, other)?,
            (Type::Decimal(a), Type::Decimal(b)) => Type::Decimal(*a.max(b)),
            (Type::Int, Type::Decimal(scale)) | (Type::Decimal(scale), Type::Int) => {
                Type::Decimal(*scale)
            }
            _ if a.is_number() && b.is_number() => Type::Float,
            (Type::Date, Type::Timestamp) | (Type::Timestamp, Type::Date) => Type::Timestamp,
            (Type::Tuple(a), Type::Tuple(b)) => Type::Tuple(Arc::new(tuples(a, b)?)),
            (Type::List(a), Type::List(b)) => Type::List(Arc::new(ListType {
                item: unify(&a.item, &b.item)?,
                non_empty: a.non_empty && b.non_empty,
            })),
            (Type::Relation(x), Type::Relation(y)) => match (&x.row, &y.row) {
                (Type::Tuple(_), Type::Tuple(_)) => Type::Relation(Arc::new(relations(x, y)?)),
                _ => unify(&a.plain(), &b.plain())?,
            },
            (Type::Relation(_), Type::List(list)) if list.item == Type::Nothing => {
                a.with_non_empty(false)
            }
            (Type::List(list), Type::Relation(_)) if list.item == Type::Nothing => {
                b.with_non_empty(false)
            }
            (Type::Range { bound: x, inclusive }, Type::Range { bound: y, inclusive: other })
                if inclusive == other =>
            {
                Type::Range { bound: Arc::new(unify(x, y)?), inclusive: *inclusive }
            }
            (range @ Type::Range { .. }, _) | (_, range @ Type::Range { .. })
                if !range.stands_for_collection() =>
            {
                return None;
            }
            (Type::Group(_) | Type::Range { .. }, _) | (_, Type::Group(_) | Type::Range { .. }) => {
                unify(&a.plain(), &b.plain())?
            }
            _ => return None,
        })
    })
}

fn tuples(a: &TupleType, b: &TupleType) -> Option<TupleType> {
    let mut fields = Vec::with_capacity(a.fields.len());
    let mut shared = 0;
    for (position, field) in a.fields.iter().enumerate() {
        fields.push(match named(b, field, position) {
            Some(other) => {
                shared += 1;
                // Where one side's absent asks for the default, there is no telling the two apart.
                let asks_for_default = |it: &Field| it.ty.is_optional() && !it.keeps_absent;
                let keeps_absent = (field.keeps_absent || other.keeps_absent)
                    && !(asks_for_default(field) || asks_for_default(other));
                Field { keeps_absent, ..field.with_type(unify(&field.ty, &other.ty)?) }
            }
            None => on_one_side(field),
        });
    }

    if shared < b.fields.len() {
        let added = b
            .fields
            .iter()
            .enumerate()
            .filter(|(i, field)| named(a, field, *i).is_none());
        fields.extend(added.map(|(_, field)| on_one_side(field)));
    }

    let references = a
        .references
        .iter()
        .filter(|reference| b.references.contains(reference));
    Some(TupleType { fields, references: references.cloned().collect() })
}

/// An attribute that the other side leaves out.
fn on_one_side(field: &Field) -> Field {
    Field { keeps_absent: false, ..field.with_type(field.ty.optional()) }
}

/// The field with the same name, which usually has the same position.
fn named<'a>(tuple: &'a TupleType, field: &Field, likely: usize) -> Option<&'a Field> {
    tuple
        .fields
        .get(likely)
        .into_iter()
        .chain(&tuple.fields)
        .find(|f| f.name == field.name)
}

fn relations(a: &RelationType, b: &RelationType) -> Option<RelationType> {
    let same_key = a.key.len() == b.key.len()
        && a.key_fields()
            .all(|part| b.key_fields().any(|other| other.name == part.name));
    if !same_key {
        return None;
    }

    let entries = match (a.entries, b.entries) {
        (x, y) if x == y => x,
        (Entries::Values, _) | (_, Entries::Values) => return None,
        _ => Entries::Rows,
    };
    Some(RelationType {
        row: unify(&a.row, &b.row)?,
        key: a.key.clone(),
        entries,
        non_empty: a.non_empty && b.non_empty,
        keyed_like: a.keyed_like.clone().filter(|_| a.keyed_like == b.keyed_like),
        part_of: a.part_of.clone().filter(|_| a.part_of == b.part_of),
    })
}

//! Making types and taking them apart.

use std::sync::Arc;

use super::{Domain, Entries, Field, ListType, Name, RelationType, State, TupleType, Type};

impl Type {
    pub fn tuple(fields: Vec<Field>) -> Type {
        Type::Tuple(Arc::new(TupleType { fields, references: Vec::new() }))
    }

    pub fn list(item: Type) -> Type {
        Type::List(Arc::new(ListType { item, non_empty: false }))
    }

    /// A relation whose first `parts` fields are its key.
    pub fn relation(row: Type, parts: usize, entries: Entries) -> Type {
        let key = (0..parts).collect();
        let relation =
            RelationType { row, key, entries, non_empty: false, keyed_like: None, part_of: None };
        Type::Relation(Arc::new(relation))
    }

    pub fn optional(&self) -> Type {
        match self {
            Type::Optional(_) | Type::Unknown => self.clone(),
            _ => Type::Optional(Arc::new(self.clone())),
        }
    }

    pub fn optional_if(&self, condition: bool) -> Type {
        if condition { self.optional() } else { self.clone() }
    }

    pub fn is_optional(&self) -> bool {
        matches!(self, Type::Optional(_))
    }

    /// The type of the value where it is present.
    pub fn present(&self) -> &Type {
        match self {
            Type::Optional(inner) => inner,
            _ => self,
        }
    }

    /// The type that a domain's keys have.
    pub fn base(&self) -> &Type {
        match self {
            Type::Domain(domain) => domain.base.base(),
            _ => self,
        }
    }

    /// The type without its `?` and its domain.
    pub fn bare(&self) -> &Type {
        self.present().base()
    }

    pub fn is_scalar(&self) -> bool {
        self.base().scalar().is_some()
    }

    pub fn is_number(&self) -> bool {
        matches!(self.base(), Type::Int | Type::Float | Type::Decimal(_))
    }

    pub fn is_collection(&self) -> bool {
        matches!(self, Type::List(_) | Type::Relation(_) | Type::Group(_) | Type::Range { .. })
    }

    /// The fields of a tuple or group, and none of anything else.
    pub fn fields(&self) -> &[Field] {
        match self.bare() {
            Type::Tuple(tuple) | Type::Group(tuple) => &tuple.fields,
            _ => &[],
        }
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.fields().iter().position(|field| field.name == name)
    }

    pub fn as_relation(&self) -> Option<&RelationType> {
        match self {
            Type::Relation(relation) => Some(relation),
            _ => None,
        }
    }

    /// What the list that represents a collection holds.
    pub fn row(&self) -> Type {
        match self.present() {
            Type::List(list) => list.item.clone(),
            Type::Relation(relation) => relation.row.clone(),
            Type::Nothing => Type::Nothing,
            _ => Type::Unknown,
        }
    }

    /// What operators see of each entry of a collection.
    pub fn entry(&self) -> Type {
        match self {
            Type::Relation(relation) if relation.entries == Entries::Values => {
                relation.row.last_field()
            }
            Type::Group(_) => self.last_field().entry(),
            Type::Range { bound, .. } => (**bound).clone(),
            _ => self.row(),
        }
    }

    pub(crate) fn last_field(&self) -> Type {
        self.fields().last().map_or(Type::Unknown, |field| field.ty.clone())
    }

    pub fn is_non_empty(&self) -> bool {
        match self {
            Type::List(list) => list.non_empty,
            Type::Relation(relation) => relation.non_empty,
            _ => false,
        }
    }

    pub fn with_non_empty(&self, non_empty: bool) -> Type {
        match self {
            _ if self.is_non_empty() == non_empty => self.clone(),
            Type::List(list) => Type::List(Arc::new(ListType { non_empty, ..(**list).clone() })),
            _ => self.with_relation(|relation| relation.non_empty = non_empty),
        }
    }

    /// A relation type with some of its properties changed.
    pub fn with_relation(&self, change: impl FnOnce(&mut RelationType)) -> Type {
        let Type::Relation(relation) = self else {
            return self.clone();
        };
        let mut relation = (**relation).clone();
        change(&mut relation);
        Type::Relation(Arc::new(relation))
    }

    /// The same kind of collection with rows of the same layout.
    pub fn with_row(&self, row: Type) -> Type {
        match self {
            Type::List(list) => Type::List(Arc::new(ListType { item: row, ..**list })),
            _ => self.with_relation(|relation| relation.row = row),
        }
    }

    /// A tuple or group type with other fields.
    pub fn with_fields(&self, fields: Vec<Field>) -> Type {
        let rebuild = |old: &TupleType| {
            let kept = |name: &Name| fields.iter().any(|field| field.name == *name);
            let references = old.references.iter().filter(|r| r.attributes.iter().all(kept));
            Arc::new(TupleType { references: references.cloned().collect(), fields })
        };
        match self {
            Type::Group(old) => Type::Group(rebuild(old)),
            Type::Tuple(old) => Type::Tuple(rebuild(old)),
            _ => Type::Tuple(rebuild(&TupleType::default())),
        }
    }

    /// Whether this type or one inside it passes the test.
    pub fn contains(&self, test: &impl Fn(&Type) -> bool) -> bool {
        test(self)
            || crate::grow(|| match self {
                Type::Optional(inner) | Type::Range { bound: inner, .. } => inner.contains(test),
                Type::Domain(domain) => domain.base.contains(test),
                Type::List(list) => list.item.contains(test),
                Type::Relation(relation) => relation.row.contains(test),
                _ => self.fields().iter().any(|field| field.ty.contains(test)),
            })
    }

    /// The domains in this type, at any depth.
    pub fn domains(&self) -> Vec<Arc<Domain>> {
        let found = std::cell::RefCell::new(Vec::new());
        self.contains(&|ty| {
            if let Type::Domain(domain) = ty {
                found.borrow_mut().push(domain.clone());
            }
            false
        });
        found.into_inner()
    }

    /// Subtracts the number of attributes, at every level, from `allowed`. `None` if there are more
    /// than that, or if they are nested more than `levels` deep.
    pub(crate) fn size_left(&self, allowed: usize, levels: usize) -> Option<usize> {
        let inside = |ty: &Type, allowed: usize| {
            let levels = levels.checked_sub(1)?;
            if ty.is_scalar() {
                Some(allowed)
            } else {
                crate::grow(|| ty.size_left(allowed, levels))
            }
        };

        match self.bare() {
            Type::List(list) => inside(&list.item, allowed),
            Type::Relation(relation) => inside(&relation.row, allowed),
            other => {
                let allowed = allowed.checked_sub(other.fields().len())?;
                other
                    .fields()
                    .iter()
                    .try_fold(allowed, |left, field| inside(&field.ty, left))
            }
        }
    }

    /// Applies `change` to every type inside this one, innermost first.
    pub fn rewrite(&self, change: &impl Fn(Type) -> Type) -> Type {
        change(crate::grow(|| match self {
            Type::Optional(inner) => inner.rewrite(change).optional(),
            Type::Range { bound, inclusive } => {
                Type::Range { bound: Arc::new(bound.rewrite(change)), inclusive: *inclusive }
            }
            Type::Domain(domain) => {
                let base = domain.base.rewrite(change);
                Type::Domain(Arc::new(Domain { base, ..(**domain).clone() }))
            }
            Type::List(_) | Type::Relation(_) => self.with_row(self.row().rewrite(change)),
            Type::Tuple(tuple) | Type::Group(tuple) => {
                let fields = tuple.fields.iter().map(|f| f.with_type(f.ty.rewrite(change)));
                self.with_fields(fields.collect())
            }
            _ => self.clone(),
        }))
    }

    /// Moves every domain to the state that `change` gives for its own.
    pub fn with_states(&self, change: &impl Fn(State) -> State) -> Type {
        if !self.contains(&|ty| matches!(ty, Type::Domain(d) if change(d.state) != d.state)) {
            return self.clone();
        }
        self.rewrite(&|ty| match ty {
            Type::Domain(domain) => {
                Type::Domain(Arc::new(Domain { state: change(domain.state), ..(*domain).clone() }))
            }
            _ => ty,
        })
    }

    /// The type of a value that can't be written through.
    pub fn without_parts(&self) -> Type {
        if !self.contains(&|ty| ty.as_relation().is_some_and(|r| r.part_of.is_some())) {
            return self.clone();
        }
        self.rewrite(&|ty| ty.with_relation(|relation| relation.part_of = None))
    }

    /// Whether it is a group, or a range that can be listed.
    pub fn stands_for_collection(&self) -> bool {
        match self {
            Type::Range { bound, .. } => matches!(bound.base(), Type::Int | Type::Date),
            other => matches!(other, Type::Group(_)),
        }
    }

    /// The type with groups and ranges as the collections that they stand for.
    pub fn plain(&self) -> Type {
        if !self.contains(&Type::stands_for_collection) {
            return self.clone();
        }

        match self {
            Type::Group(_) => self.last_field().plain(),
            Type::Range { bound, .. } => Type::list(bound.plain()),
            Type::Optional(inner) => inner.plain().optional(),
            Type::Relation(relation) if matches!(relation.row, Type::Group(_)) => {
                let fields = relation.row.fields().iter().map(|f| f.with_type(f.ty.plain()));
                let row = Type::tuple(fields.collect());
                self.with_relation(|relation| {
                    relation.row = row;
                    relation.entries = Entries::Values;
                })
            }
            Type::List(_) | Type::Relation(_) => self.with_row(self.row().plain()),
            Type::Tuple(tuple) => {
                self.with_fields(tuple.fields.iter().map(|f| f.with_type(f.ty.plain())).collect())
            }
            _ => self.clone(),
        }
    }

    /// The type of a stored copy: what a declaration without constraints can say.
    pub fn widened(&self) -> Type {
        self.plain().rewrite(&|ty| match &ty {
            Type::Domain(domain) => domain.base.clone(),
            Type::Tuple(tuple) => Type::tuple(tuple.fields.clone()),
            Type::Relation(_) => ty.key_first(),
            _ => ty.with_non_empty(false),
        })
    }

    /// A relation's type as a declaration has it, with the key parts before the other attributes.
    pub fn key_first(&self) -> Type {
        let Type::Relation(relation) = self else {
            return self.clone();
        };
        let fields = relation.row.fields();
        let rest = (0..fields.len()).filter(|position| !relation.key.contains(position));
        let order = relation.key.iter().copied().chain(rest);
        let row = Type::tuple(order.map(|position| fields[position].clone()).collect());

        let entries = match relation.entries {
            Entries::KeysOnly if fields.len() > relation.key.len() => Entries::Rows,
            entries => entries,
        };
        Type::relation(row, relation.key.len(), entries)
    }

    /// Whether a value of this type is, as it stands, a value of `target`.
    pub fn fits(&self, target: &Type) -> bool {
        if self == target {
            return true;
        }
        if self.is_optional() && !target.is_optional() {
            return false;
        }

        let same_fields = |a: &TupleType, b: &TupleType| {
            let mut pairs = a.fields.iter().zip(&b.fields);
            a.fields.len() == b.fields.len()
                && pairs.all(|(a, b)| a.name == b.name && a.ty.fits(&b.ty))
        };
        match (self.bare(), target.bare()) {
            (Type::Nothing | Type::Unknown, _) | (_, Type::Unknown) => true,
            (Type::Tuple(a), Type::Tuple(b)) | (Type::Group(a), Type::Group(b)) => {
                same_fields(a, b)
            }
            (Type::List(a), Type::List(b)) => a.item.fits(&b.item),
            (Type::Relation(a), Type::Relation(b)) => a.row.fits(&b.row),
            (a, b) => a == b,
        }
    }
}

impl RelationType {
    pub fn key_fields(&self) -> impl ExactSizeIterator<Item = &Field> + Clone {
        self.key.iter().map(|&position| &self.row.fields()[position])
    }
}

//! The analysis behind `wrong-domain`: whether two values have keys that shouldn't meet.
//!
//! Different domains are not enough, since two relations often share their primary keys without
//! declaring it. Keys of unrelated domains *clash* only if
//!
//! - one of them is a foreign key, which is declared to be in its own domain, or
//! - one relation refers to the other by an attribute, which was then probably meant instead.

use std::sync::Arc;

use fql_syntax::ast::{DeclKind, StatementKind};

use super::lineage::Projection;
use crate::check::Checker;
use crate::check::expression::tuple::is_positional;
use crate::check::scope::Scope;
use crate::ir::{Expr, Op};
use crate::source::{Site, lookup};
use crate::types::{Domain, Field, Name, Path, RelationType, State, Type};

/// A value, or a place for one, that may be a key or have keys in it.
#[derive(Clone)]
pub(super) struct KeyHolder {
    ty: Type,
    origin: Origin,
}

/// What tells whether the keys in a [`KeyHolder`] are foreign keys.
#[derive(Clone)]
enum Origin {
    /// The part of a value at this path. Its lineage tells.
    Value(Expr, Vec<Projection>),
    /// A declared type, in which every domain is a foreign key.
    Declaration,
    /// The own key of the relation or index that has the domain.
    PrimaryKey,
}

/// Keys of two unrelated domains that meet.
pub(super) struct Clash {
    pub given: Arc<Domain>,
    pub wanted: Arc<Domain>,
    /// Where the attribute that holds the given key is named, if it is in a tuple.
    pub attribute: Option<Site>,
}

impl KeyHolder {
    pub fn of(value: &Expr) -> KeyHolder {
        KeyHolder { ty: value.ty.clone(), origin: Origin::Value(value.clone(), Vec::new()) }
    }

    pub fn declared(ty: &Type) -> KeyHolder {
        KeyHolder { ty: ty.clone(), origin: Origin::Declaration }
    }

    pub fn row(&self) -> KeyHolder {
        self.project(Projection::Row, self.ty.row())
    }

    /// The attribute at `position` in the rows of this relation.
    pub fn column(&self, relation: &RelationType, position: usize) -> KeyHolder {
        let column = self.row().field(position);
        let is_whole_key = relation.key == [position];
        let Some(owner) = relation.keyed_like.as_ref().filter(|_| is_whole_key) else {
            return column;
        };

        match column.ty.present() {
            Type::Domain(domain) if domain.target != *owner => column,
            Type::Domain(_) => KeyHolder { origin: Origin::PrimaryKey, ..column },
            // The key of a unique index has the plain type of its attribute, so add the domain.
            base => {
                let domain = Domain {
                    target: owner.clone(),
                    state: State::default(),
                    base: base.clone(),
                    present: Vec::new(),
                };
                KeyHolder { ty: Type::Domain(domain.into()), origin: Origin::PrimaryKey }
            }
        }
    }

    fn field(&self, position: usize) -> KeyHolder {
        self.project(Projection::Field(position), self.ty.fields()[position].ty.clone())
    }

    /// The attribute at `position` of a tuple, or of the rows of a relation.
    fn attribute(&self, position: usize) -> KeyHolder {
        match self.ty.present().as_relation() {
            Some(relation) => self.column(relation, position),
            None => self.field(position),
        }
    }

    fn project(&self, projection: Projection, ty: Type) -> KeyHolder {
        let origin = match &self.origin {
            Origin::Value(value, path) => {
                let mut path = path.clone();
                path.push(projection);
                Origin::Value(value.clone(), path)
            }
            Origin::Declaration | Origin::PrimaryKey => Origin::Declaration,
        };
        KeyHolder { ty, origin }
    }

    fn has_keys(&self) -> bool {
        self.ty.contains(&|ty| matches!(ty, Type::Domain(_)))
    }
}

/// Looks for a clash at one place in the text.
pub(super) struct ClashFinder<'a, 'db> {
    checker: &'a mut Checker<'db>,
    site: Site,
    scope: &'a Scope<'db>,
}

impl<'a, 'db> ClashFinder<'a, 'db> {
    pub fn new(checker: &'a mut Checker<'db>, site: Site, scope: &'a Scope<'db>) -> Self {
        ClashFinder { checker, site, scope }
    }

    /// The first keys that clash, at any depth of the two sides.
    pub fn find(&mut self, given: &KeyHolder, wanted: &KeyHolder) -> Option<Clash> {
        if !self.checker.may_lint(self.site) || !given.has_keys() || !wanted.has_keys() {
            return None;
        }

        crate::grow(|| match (given.ty.present(), wanted.ty.present()) {
            (Type::Domain(a), Type::Domain(b)) => {
                if self.are_related(a, b) {
                    return None;
                }
                let is_mistake = self.is_foreign_key(given, a)
                    || self.is_foreign_key(wanted, b)
                    || self.attribute_referring(a, b).is_some()
                    || self.attribute_referring(b, a).is_some();
                is_mistake.then(|| Clash { given: a.clone(), wanted: b.clone(), attribute: None })
            }
            (Type::List(_) | Type::Relation(_), _) => self.find(&given.row(), wanted),
            (_, Type::List(_)) => self.find(given, &wanted.row()),
            // A predicate with one key part takes that part alone.
            (Type::Domain(_), Type::Relation(relation)) if relation.row.fields().len() == 1 => {
                self.find(given, &wanted.attribute(0))
            }
            _ => self.find_in_attributes(given, wanted),
        })
    }

    /// Matches a tuple's attributes with those of a tuple, or of a relation's rows.
    fn find_in_attributes(&mut self, given: &KeyHolder, wanted: &KeyHolder) -> Option<Clash> {
        let wanted_tuple = match wanted.ty.present().as_relation() {
            Some(relation) => &relation.row,
            None => &wanted.ty,
        };
        let by_position = is_positional(&given.ty) || is_positional(wanted_tuple);

        for (position, field) in given.ty.fields().iter().enumerate() {
            let counterpart = if by_position {
                (position < wanted_tuple.fields().len()).then_some(position)
            } else {
                wanted_tuple.position(&field.name)
            };
            let Some(counterpart) = counterpart else { continue };

            if let Some(clash) = self.find(&given.field(position), &wanted.attribute(counterpart)) {
                return Some(Clash { attribute: clash.attribute.or(field.origin), ..clash });
            }
        }
        None
    }

    /// Whether the declarations say that both have keys of one domain.
    fn are_related(&mut self, a: &Domain, b: &Domain) -> bool {
        if a.target == b.target {
            return true;
        }
        let ours = self.ancestors(a);
        self.ancestors(b).iter().any(|path| ours.contains(path))
    }

    /// A domain, and all that its keys are declared to be in, by their type or by `references`.
    fn ancestors(&mut self, domain: &Domain) -> Vec<Path> {
        let mut found: Vec<Path> = Vec::new();
        let mut pending: Vec<Path> = domain_chain(domain).cloned().collect();
        while let Some(path) = pending.pop() {
            if found.contains(&path) {
                continue;
            }
            if let Some(stored) = self.stored_type(&path, domain.state)
                && let Some(relation) = stored.as_relation()
            {
                pending.extend(domains_of_key(relation));
            }
            found.push(path);
        }
        found
    }

    /// An attribute by which the relation of the domain `from` refers to `to`.
    pub fn attribute_referring(&mut self, from: &Domain, to: &Domain) -> Option<Name> {
        let relation = self.stored_type(&from.target, from.state)?;
        referring_attributes(&relation.row(), to).into_iter().next()
    }

    /// Whether a key is known to come from a declaration that has `domain` as its type.
    fn is_foreign_key(&mut self, holder: &KeyHolder, domain: &Domain) -> bool {
        let checker = &*self.checker;
        let lineage = match &holder.origin {
            Origin::Value(value, path) => checker.possible_lineage(value, path),
            Origin::Declaration => return true,
            Origin::PrimaryKey => return false,
        };

        match lineage.source.op {
            Op::Stored(ref table) => {
                let is_whole_key =
                    table.key_parts == 1 && lineage.path == [Projection::Row, Projection::Field(0)];
                !(is_whole_key && table.path == domain.target)
            }
            Op::Global(id) => checker.binder_of(id).is_some_and(|item| {
                matches!(item.statement(checker.db).kind, StatementKind::Param { .. })
            }),
            Op::Local(local)
                if checker.instances.iter().any(|it| it.has_typed_parameter(local)) =>
            {
                true
            }
            // The entry that a relation's own conditions see, or one that a `var` holds. No table
            // is in sight, so go by where the attribute got its name.
            Op::Local(_) | Op::Var(..) => {
                let named_at =
                    last_field(&lineage.source.ty, &lineage.path).and_then(|it| it.origin);
                let primary_key_at = self
                    .stored_type(&domain.target, domain.state)
                    .and_then(|relation| relation.row().fields().first()?.origin);
                named_at != primary_key_at
                    && named_at.is_some_and(|at| self.is_in_declared_type(at))
            }
            _ => false,
        }
    }

    /// Whether the attribute that is named at `site` is one of a declared type, not of a query.
    fn is_in_declared_type(&self, site: Site) -> bool {
        let db = self.checker.db;
        let Some(item) = lookup::item_with_hash(db, self.checker.file, site.item.hash) else {
            return true;
        };
        let StatementKind::Decl(declaration) = &item.statement(db).kind else {
            return false;
        };
        !matches!(declaration.kind, DeclKind::View(_) | DeclKind::Fn { .. })
    }

    fn stored_type(&mut self, path: &Path, state: State) -> Option<Type> {
        let shape = self.checker.stored_shape(path, state, self.site, self.scope)?;
        Some(shape.stored.clone())
    }
}

/// A domain's relation, then that of the domain that its key is of, and so on.
fn domain_chain(domain: &Domain) -> impl Iterator<Item = &Path> {
    let chain = std::iter::successors(Some(domain), |domain| match &domain.base {
        Type::Domain(base) => Some(&**base),
        _ => None,
    });
    chain.map(|domain| &domain.target)
}

/// The domains that a relation's whole key is declared to be in.
fn domains_of_key(relation: &RelationType) -> Vec<Path> {
    let Type::Tuple(row) = &relation.row else {
        return Vec::new();
    };

    let mut found = Vec::new();
    for clause in &row.references {
        if clause
            .attributes
            .iter()
            .eq(relation.key_fields().map(|part| &part.name))
        {
            found.push(clause.target.clone());
        }
    }
    if let [position] = relation.key[..]
        && let Type::Domain(domain) = &row.fields[position].ty
    {
        found.extend(domain_chain(domain).cloned());
    }
    found
}

/// The attributes of `row` that hold keys of `domain`.
pub(super) fn referring_attributes(row: &Type, domain: &Domain) -> Vec<Name> {
    let Type::Tuple(row) = row else { return Vec::new() };

    let is_target = |path: &Path| domain_chain(domain).any(|target| target == path);
    let refers = |field: &&Field| match field.ty.present() {
        Type::Domain(other) => domain_chain(other).any(is_target),
        _ => row.references.iter().any(|clause| {
            is_target(&clause.target) && clause.attributes == std::slice::from_ref(&field.name)
        }),
    };
    row.fields
        .iter()
        .filter(refers)
        .map(|field| field.name.clone())
        .collect()
}

/// The last attribute on a path into a value of type `ty`.
fn last_field(ty: &Type, path: &[Projection]) -> Option<Field> {
    let mut ty = ty.clone();
    let mut last = None;
    for projection in path {
        match projection {
            Projection::Row => ty = ty.row(),
            Projection::Field(position) => {
                let field = ty.fields().get(*position)?.clone();
                ty = field.ty.clone();
                last = Some(field);
            }
        }
    }
    last
}

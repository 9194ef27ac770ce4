//! `wrong-domain`: a key of one relation, taken for a key of another.
//!
//! Two relations may well share their own keys without saying so. So it takes a declared reference,
//! or a relation that refers to the other by an attribute, to make a mistake likely.

use std::sync::Arc;

use fql_syntax::ast::{DeclKind, StatementKind};
use fql_syntax::quote_name;

use super::lineage::Step;
use crate::check::Checker;
use crate::check::expression::operators::is_positional;
use crate::check::scope::Scope;
use crate::fault::Code;
use crate::ir::{Expr, Op};
use crate::source::{Site, lookup};
use crate::types::{Domain, Field, Name, Path, RelationType, State, Type};

/// The key that an import gives to a file without one.
const ROW_NUMBER: &str = "row";

/// A value, or a place for one, that may be a key or have keys in it.
#[derive(Clone)]
struct Keys {
    ty: Type,
    origin: Origin,
}

#[derive(Clone)]
enum Origin {
    /// The part of a value at these steps.
    Value(Expr, Vec<Step>),
    /// A declared type, in which every domain is a reference.
    Declaration,
    /// The key of the relation or index that has the domain.
    OwnKey,
}

/// Keys of two unrelated domains that meet.
struct Clash {
    given: Arc<Domain>,
    wanted: Arc<Domain>,
    /// Where the attribute that holds the given key is named, if it is in a tuple.
    attribute: Option<Site>,
}

impl Keys {
    fn of(value: &Expr) -> Keys {
        Keys { ty: value.ty.clone(), origin: Origin::Value(value.clone(), Vec::new()) }
    }

    fn declared(ty: &Type) -> Keys {
        Keys { ty: ty.clone(), origin: Origin::Declaration }
    }

    fn inside(&self, step: Step, ty: Type) -> Keys {
        let origin = match &self.origin {
            Origin::Value(value, steps) => {
                Origin::Value(value.clone(), [steps, &[step][..]].concat())
            }
            _ => Origin::Declaration,
        };
        Keys { ty, origin }
    }

    fn row(&self) -> Keys {
        self.inside(Step::Row, self.ty.row())
    }

    fn field(&self, position: usize) -> Keys {
        self.inside(Step::Field(position), self.ty.fields()[position].ty.clone())
    }

    /// The attribute at `position` in the rows of this relation.
    fn column(&self, relation: &RelationType, position: usize) -> Keys {
        let column = self.row().field(position);
        let Some(owner) = relation.keyed_like.as_ref().filter(|_| relation.key == [position])
        else {
            return column;
        };

        match column.ty.present() {
            Type::Domain(domain) if domain.target != *owner => column,
            Type::Domain(_) => Keys { origin: Origin::OwnKey, ..column },
            // The key of a unique index has the type of its attribute.
            base => {
                let domain = Domain {
                    target: owner.clone(),
                    state: State::default(),
                    base: base.clone(),
                    present: Vec::new(),
                };
                Keys { ty: Type::Domain(domain.into()), origin: Origin::OwnKey }
            }
        }
    }

    /// The attribute at `position` of a tuple, or of the rows of a relation.
    fn attribute(&self, position: usize) -> Keys {
        match self.ty.present().as_relation() {
            Some(relation) => self.column(relation, position),
            None => self.field(position),
        }
    }
}

impl<'db> Checker<'db> {
    /// `left == right`
    pub(super) fn lint_compared_keys(
        &mut self,
        left: &Expr,
        right: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) {
        // Whole collections are compared to see whether two databases agree.
        if left.ty.contains(&Type::is_collection) {
            return;
        }
        if let Some(clash) = self.clash(&Keys::of(left), &Keys::of(right), site, scope) {
            self.warn_of_comparison(&clash, site, scope);
        }
    }

    /// `value in list`
    pub(super) fn lint_listed_keys(
        &mut self,
        value: &Expr,
        list: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) {
        if !matches!(list.ty.present(), Type::List(_)) {
            return;
        }
        if let Some(clash) = self.clash(&Keys::of(value), &Keys::of(list).row(), site, scope) {
            self.warn_of_comparison(&clash, site, scope);
        }
    }

    /// A call of `callee` with the first parts of its key. For `in`, `container` is its place.
    pub(in crate::check) fn lint_key(
        &mut self,
        callee: &Expr,
        key: &[(Expr, Site)],
        container: Option<Site>,
        scope: &Scope<'db>,
    ) {
        let Some(relation) = callee.ty.as_relation() else {
            return;
        };

        if let [(part, site)] = key {
            self.lint_row_number(callee, relation, part, *site);
        }

        for (&position, (part, site)) in relation.key.iter().zip(key) {
            let wanted = Keys::of(callee).column(relation, position);
            let Some(clash) = self.clash(&Keys::of(part), &wanted, *site, scope) else {
                continue;
            };

            let referring = referring_attributes(&relation.row, &clash.given);
            let attribute = referring.first().map(|name| quote_name(name));
            let listed = container.zip(attribute.as_ref()).map(|(container, attribute)| {
                format!("values({}, .{attribute})", self.own_text(container))
            });
            let advice = match (&listed, &attribute) {
                (Some(listed), _) => format!("for the keys that it refers to, write `{listed}`"),
                (_, Some(attribute)) => {
                    format!(
                        "for the entries that refer to it, write `filter(…, .{attribute} == …)`"
                    )
                }
                _ => format!("give a key of `{}`", clash.wanted.target),
            };

            let message = format!(
                "this looks for a key of `{}` among the keys of `{}`",
                clash.given.target, clash.wanted.target
            );
            let report = self.warning(Code::WrongDomain, container.unwrap_or(*site), message);
            let report = report.hint(clash.hint(&advice));
            match listed.filter(|_| referring.len() == 1 && key.len() == 1) {
                Some(listed) => report.replace_with(listed).done(),
                None => report.done(),
            };
        }
    }

    /// `members(.memid)`, where an import has numbered the rows, and `memid` is a plain attribute.
    fn lint_row_number(&mut self, callee: &Expr, relation: &RelationType, part: &Expr, site: Site) {
        let is_numbered = relation.key_fields().map(|part| part.name.as_str()).eq([ROW_NUMBER]);
        if !is_numbered || matches!(part.ty.present(), Type::Domain(_)) || !self.may_doubt(site) {
            return;
        }

        let text = self.own_text(site);
        let mut names = relation.row.fields().iter().map(|field| quote_name(&field.name));
        let is_read = |name: &str| name != ROW_NUMBER && text.ends_with(&format!(".{name}"));
        let Some(name) = names.find(|name| is_read(name)) else {
            return;
        };

        // A relation's own attribute may well hold the numbers of its rows.
        let [from, to] = [part, callee].map(|value| self.lineage(value, &[]).source);
        if !matches!((&from.op, &to.op), (Op::Stored(a), Op::Stored(b)) if a.path != b.path) {
            return;
        }

        let message =
            format!("this looks for a `{name}` among the row numbers, which are the keys");
        let hint = format!(
            "look it up in `key_by(…, .{name})`, or import with `--key {name}`\n\
             if it is a row number, put `int(…)` around it"
        );
        self.warning(Code::WrongDomain, site, message).hint(hint).done();
    }

    /// A value that is written to a place of type `target`, or passed for such a parameter.
    pub(in crate::check) fn lint_admitted(
        &mut self,
        value: &Expr,
        target: &Type,
        site: Site,
        scope: &Scope<'db>,
    ) {
        let Some(clash) = self.clash(&Keys::of(value), &Keys::declared(target), site, scope) else {
            return;
        };

        let is_inside =
            |inner: &Site| inner.item == site.item && site.span.touches(inner.span.start);
        let site = clash.attribute.filter(is_inside).unwrap_or(site);

        let message = format!(
            "this takes a key of `{}` for a key of `{}`",
            clash.given.target, clash.wanted.target
        );
        let advice = format!("give a key of `{}`", clash.wanted.target);
        self.warning(Code::WrongDomain, site, message)
            .hint(clash.hint(&advice))
            .done();
    }

    fn warn_of_comparison(&mut self, clash: &Clash, site: Site, scope: &Scope<'db>) {
        let sides = [(&clash.wanted, &clash.given), (&clash.given, &clash.wanted)];
        let advice = sides.into_iter().find_map(|(from, to)| {
            let attribute = self.attribute_referring(from, to, site, scope)?;
            Some(format!(
                "`{}` refers to `{}` by `.{}`",
                from.target,
                to.target,
                quote_name(&attribute)
            ))
        });

        let advice = advice.unwrap_or_else(|| "compare keys of one relation".into());

        let message = format!(
            "this compares a key of `{}` with a key of `{}`",
            clash.given.target, clash.wanted.target
        );
        self.warning(Code::WrongDomain, site, message)
            .hint(clash.hint(&advice))
            .done();
    }

    /// The first keys of unrelated domains that meet, at any depth of the two sides.
    fn clash(
        &mut self,
        given: &Keys,
        wanted: &Keys,
        site: Site,
        scope: &Scope<'db>,
    ) -> Option<Clash> {
        let has_keys = |keys: &Keys| keys.ty.contains(&|ty| matches!(ty, Type::Domain(_)));
        if !self.may_doubt(site) || !has_keys(given) || !has_keys(wanted) {
            return None;
        }

        crate::grow(|| match (given.ty.present(), wanted.ty.present()) {
            (Type::Domain(a), Type::Domain(b)) => {
                let is_wrong = !self.are_related(a, b, site, scope)
                    && (self.is_reference(given, a, site, scope)
                        || self.is_reference(wanted, b, site, scope)
                        || self.attribute_referring(a, b, site, scope).is_some()
                        || self.attribute_referring(b, a, site, scope).is_some());
                is_wrong.then(|| Clash { given: a.clone(), wanted: b.clone(), attribute: None })
            }
            (Type::List(_) | Type::Relation(_), _) => self.clash(&given.row(), wanted, site, scope),
            (_, Type::List(_)) => self.clash(given, &wanted.row(), site, scope),
            // A predicate with one key part takes that part alone.
            (Type::Domain(_), Type::Relation(relation)) if relation.row.fields().len() == 1 => {
                self.clash(given, &wanted.attribute(0), site, scope)
            }
            _ => self.clash_of_attributes(given, wanted, site, scope),
        })
    }

    fn clash_of_attributes(
        &mut self,
        given: &Keys,
        wanted: &Keys,
        site: Site,
        scope: &Scope<'db>,
    ) -> Option<Clash> {
        let tuple = wanted
            .ty
            .present()
            .as_relation()
            .map_or(&wanted.ty, |relation| &relation.row);
        let by_position = is_positional(&given.ty) || is_positional(tuple);
        given.ty.fields().iter().enumerate().find_map(|(position, field)| {
            let other = match by_position {
                true => Some(position).filter(|position| *position < tuple.fields().len())?,
                false => tuple.position(&field.name)?,
            };
            let clash =
                self.clash(&given.field(position), &wanted.attribute(other), site, scope)?;
            Some(Clash { attribute: clash.attribute.or(field.origin), ..clash })
        })
    }

    /// Whether the declarations say that both have keys of one domain.
    fn are_related(&mut self, a: &Domain, b: &Domain, site: Site, scope: &Scope<'db>) -> bool {
        if a.target == b.target {
            return true;
        }
        let ours = self.ancestors(a, site, scope);
        self.ancestors(b, site, scope).iter().any(|path| ours.contains(path))
    }

    /// A domain, and those that its whole key is declared to be in, by its type or by `references`.
    fn ancestors(&mut self, domain: &Domain, site: Site, scope: &Scope<'db>) -> Vec<Path> {
        let mut found: Vec<Path> = Vec::new();
        let mut open: Vec<Path> = targets(domain).cloned().collect();
        while let Some(path) = open.pop() {
            if found.contains(&path) {
                continue;
            }
            if let Some(shape) = self.shape_of(&path, domain.state, site, scope)
                && let Some(relation) = shape.stored.as_relation()
            {
                open.extend(key_targets(relation));
            }
            found.push(path);
        }
        found
    }

    /// An attribute by which the relation of the domain `from` refers to `to`.
    fn attribute_referring(
        &mut self,
        from: &Domain,
        to: &Domain,
        site: Site,
        scope: &Scope<'db>,
    ) -> Option<Name> {
        let shape = self.shape_of(&from.target, from.state, site, scope)?;
        referring_attributes(&shape.stored.row(), to).into_iter().next()
    }

    /// Whether a key is known to come from a declaration that has `domain` as its type.
    fn is_reference(
        &mut self,
        keys: &Keys,
        domain: &Domain,
        site: Site,
        scope: &Scope<'db>,
    ) -> bool {
        let lineage = match &keys.origin {
            Origin::Value(value, steps) => self.possible_lineage(value, steps),
            Origin::Declaration => return true,
            Origin::OwnKey => return false,
        };

        match lineage.source.op {
            Op::Stored(ref table) => {
                let is_key = table.key_parts == 1 && lineage.steps == [Step::Row, Step::Field(0)];
                !(is_key && table.path == domain.target)
            }
            Op::Global(id) => self.binder_of(id).is_some_and(|item| {
                matches!(item.statement(self.db).kind, StatementKind::Param { .. })
            }),
            Op::Local(local) if self.instances.iter().any(|it| it.has_typed_parameter(local)) => {
                true
            }
            // The entry that a relation's own conditions see, or one that a `var` holds.
            Op::Local(_) | Op::Var(..) => {
                let origin = field_at(&lineage.source.ty, &lineage.steps).and_then(|it| it.origin);
                let shape = self.shape_of(&domain.target, domain.state, site, scope);
                let own_key = shape.and_then(|shape| shape.stored.row().fields().first()?.origin);
                origin != own_key && origin.is_some_and(|origin| self.declares_attribute(origin))
            }
            _ => false,
        }
    }

    /// Whether an attribute was named by a declared type, rather than by a query.
    fn declares_attribute(&self, origin: Site) -> bool {
        let Some(item) = lookup::item_with_hash(self.db, self.file, origin.item.hash) else {
            return true;
        };
        matches!(&item.statement(self.db).kind, StatementKind::Decl(decl)
            if !matches!(decl.kind, DeclKind::View(_) | DeclKind::Fn { .. }))
    }
}

impl Clash {
    /// The advice, and how to say that the keys are meant to meet.
    fn hint(&self, advice: &str) -> String {
        let conversion = match self.given.base.base() {
            Type::Int => "int(…)".to_owned(),
            Type::Date => "date(…)".to_owned(),
            Type::Timestamp => "timestamp(…)".to_owned(),
            Type::Float => "float(…)".to_owned(),
            Type::Decimal(scale) => format!("decimal(…, {scale})"),
            Type::String => "string(…)".to_owned(),
            _ => return advice.to_owned(),
        };
        format!(
            "{advice}\nif the keys are meant to match, put `{conversion}` around the key of `{}`",
            self.given.target
        )
    }
}

/// A domain's relation, and those of the domains that its keys have in turn.
fn targets(domain: &Domain) -> impl Iterator<Item = &Path> {
    let chain = std::iter::successors(Some(domain), |domain| match &domain.base {
        Type::Domain(base) => Some(&**base),
        _ => None,
    });
    chain.map(|domain| &domain.target)
}

/// The domains that a relation's whole key is declared to be in.
fn key_targets(relation: &RelationType) -> Vec<Path> {
    let Type::Tuple(row) = &relation.row else {
        return Vec::new();
    };
    let names = || relation.key_fields().map(|part| &part.name);
    let clauses = row
        .references
        .iter()
        .filter(|clause| clause.attributes.iter().eq(names()));
    let mut found: Vec<Path> = clauses.map(|clause| clause.target.clone()).collect();

    if let [position] = relation.key[..]
        && let Type::Domain(domain) = &row.fields[position].ty
    {
        found.extend(targets(domain).cloned());
    }
    found
}

/// The attributes of `row` that hold keys of `domain`.
fn referring_attributes(row: &Type, domain: &Domain) -> Vec<Name> {
    let Type::Tuple(row) = row else { return Vec::new() };
    let is_target = |path: &Path| targets(domain).any(|target| target == path);
    let refers = |field: &&Field| match field.ty.present() {
        Type::Domain(other) => targets(other).any(is_target),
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

/// The last attribute on the way into a value of type `ty`.
fn field_at(ty: &Type, steps: &[Step]) -> Option<Field> {
    let mut ty = ty.clone();
    let mut field = None;
    for step in steps {
        ty = match step {
            Step::Row => ty.row(),
            Step::Field(position) => field.insert(ty.fields().get(*position)?.clone()).ty.clone(),
        };
    }
    field
}

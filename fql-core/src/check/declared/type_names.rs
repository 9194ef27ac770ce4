//! Name resolution for types. A name is a built-in type, an alias that `type` declares, or an entry
//! of `db`, which stands for its *domain*: the keys that it has.

use std::rc::Rc;
use std::sync::Arc;

use fql_syntax::ast::{DeclKind, Ident};

use super::entry::Entry;
use super::shape::Shape;
use crate::builtins::unqualified;
use crate::catalog::{self, EntryKind};
use crate::check::names::Resolution;
use crate::check::report::closest;
use crate::check::scope::{Database, Operand, Scope};
use crate::check::{CheckResult, Checker, Expansion, Reported};
use crate::fault::Code;
use crate::source::lookup::Declared;
use crate::source::{DeclaredKind, Site, SourceFile, lookup};
use crate::types::{Domain, Field, MAX_DIGITS, Name, Path, State, Type};

impl<'db> Checker<'db> {
    /// The shape of a dotted name. `args` are the numbers in brackets after it.
    pub(super) fn named_shape(
        &mut self,
        path: &'db [Ident],
        args: &[u32],
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        self.note_type_path(path, scope);
        let Some((first, rest)) = path.split_first() else {
            return Err(self.already_reported());
        };

        let mut resolution = self.resolve_type(&first.text, scope);
        for name in rest {
            let member = resolution.and_then(|outer| outer.member_path(&name.text));
            resolution = member.and_then(|member| self.resolve_path(&member, scope));
        }
        let builtin = Type::builtin(unqualified(&first.text)).filter(|_| rest.is_empty());

        let shape = match (resolution, builtin) {
            (Some(Resolution::Db), _) => {
                self.domain_shape(&Path::default(), &Entry::Database, site, scope)?
            }
            (Some(Resolution::Entry(path, entry)), _) => {
                self.domain_shape(&path, &entry, site, scope)?
            }
            (Some(Resolution::Helper(declared)), _) => self.alias_shape(&declared, site, scope)?,
            (_, Some(Type::Decimal(_))) => return self.decimal_shape(args, site),
            (_, Some(ty)) => Shape::of(&ty),
            (_, None) => return Err(self.unknown_type(path, site, scope)),
        };

        if !args.is_empty() {
            let report = self.mismatch(site, "only `decimal` takes numbers in brackets");
            return Err(report.hint("limit a value with `where`").done());
        }
        Ok(shape)
    }

    /// What a name means as a type, unless that is a built-in type. Only a `type` can hide one of
    /// those, so that a relation may be called `date`.
    pub(in crate::check) fn resolve_type(
        &self,
        name: &Name,
        scope: &Scope<'db>,
    ) -> Option<Resolution<'db>> {
        let is_builtin = Type::is_builtin_name(name);
        if is_builtin && !self.may_hide_builtin_type(scope) {
            return None;
        }

        let is_usable = |resolution: &Resolution| match resolution {
            Resolution::Helper(declared) => declared.kind() != DeclaredKind::Fn,
            _ => !is_builtin,
        };
        self.resolve_declared(name, scope)
            .find(is_usable)
            .or((name == "db").then_some(Resolution::Db))
    }

    fn may_hide_builtin_type(&self, scope: &Scope<'db>) -> bool {
        let own_file = scope.item.file(self.db);
        !own_file.is_generated(self.db)
            && (declares_builtin_name(self.db, own_file)
                || declares_builtin_name(self.db, self.file))
    }

    fn alias_shape(
        &mut self,
        declared: &Declared<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        if self.is_damaged(declared) {
            return Err(self.already_reported());
        }
        let DeclKind::Type(ty) = &declared.ast.kind else {
            let message = format!("`{}` is a function, not a type", declared.path);
            return Err(self.mismatch(site, message).done());
        };

        let inside = self.enter_helper(declared, scope);
        let what = Expansion::Declaration(declared.path.clone(), declared.name_site(self.db));
        self.expand(what, site, |checker| checker.shape(ty, &inside))
    }

    fn decimal_shape(&mut self, args: &[u32], site: Site) -> CheckResult<Rc<Shape<'db>>> {
        if let [precision, scale] = *args
            && (1..=u32::from(MAX_DIGITS)).contains(&precision)
            && scale <= precision
        {
            return Ok(Shape::decimal(precision as u8, scale as u8));
        }

        let message = format!(
            "a decimal needs a precision from 1 to {MAX_DIGITS}, and a scale no larger than that"
        );
        let hint = "`decimal(10, 2)` has ten digits, two of them after the point";
        Err(self.mismatch(site, message).hint(hint).done())
    }

    /// An entry's name as a type. It needs only the entry's key, so that relations can refer to
    /// themselves and to each other.
    fn domain_shape(
        &mut self,
        path: &Path,
        entry: &Entry<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        self.record_use(path, scope);

        let at = scope.database().at(path.clone());
        let key = match (entry, entry.kind()) {
            (Entry::Database, _) => vec![Field::new("name", Type::String)],
            (Entry::Declared(declared), _) if self.is_damaged(declared) => {
                return Err(self.already_reported());
            }
            (Entry::Declared(declared), EntryKind::Relation) => {
                self.declared_key(declared, &at, site)?
            }
            (Entry::Unreadable(stored), EntryKind::Relation) => {
                self.stored_key(stored, &at, site)?
            }
            // A relation refers to its own index. That attribute can't be part of the index's key.
            (_, EntryKind::Index) if self.keying.contains(path) => {
                return Ok(Shape::of(&Type::Nothing));
            }
            (_, EntryKind::Index) => self.index_key(entry, &at, site)?,
            (_, kind) => return Err(self.no_domain(path, &format!("a {}", kind.noun()), site)),
        };

        let base = match key.as_slice() {
            [only] => only.ty.present().clone(),
            _ => Type::tuple(key),
        };
        Ok(Shape::of(&domain(path, scope.state, base)))
    }

    fn declared_key(
        &mut self,
        relation: &Declared<'db>,
        at: &Database,
        site: Site,
    ) -> CheckResult<Vec<Field>> {
        let DeclKind::Relation { key, .. } = &relation.ast.kind else {
            return Err(self.already_reported());
        };

        let inside = self.entry_scope(relation.item, at);
        let what = Expansion::Declaration(at.path.clone(), relation.name_site(self.db));
        let parts = self.expand(what, site, |checker| checker.key_attributes(key, &inside))?;
        Ok(parts.into_iter().map(|part| part.field).collect())
    }

    fn stored_key(
        &mut self,
        relation: &catalog::Entry,
        at: &Database,
        site: Site,
    ) -> CheckResult<Vec<Field>> {
        let shape = self.shape_by_stored_type(relation, at, site)?;
        let parts = shape.stored.as_relation().into_iter().flat_map(|it| it.key_fields());
        Ok(parts.map(|part| part.with_type(part.ty.base().clone())).collect())
    }

    /// An index declares no type, so its whole text is checked to find its key.
    fn index_key(
        &mut self,
        index: &Entry<'db>,
        at: &Database,
        site: Site,
    ) -> CheckResult<Vec<Field>> {
        self.keying.push(at.path.clone());
        let operand = self.read_entry(at, index.clone(), site);
        self.keying.pop();

        let Operand::Value(value) = operand? else {
            return Err(self.already_reported());
        };
        match value.ty.as_relation() {
            Some(relation) if relation.keyed_like.as_ref() == Some(&at.path) => {
                Ok(relation.key_fields().cloned().collect())
            }
            _ => Err(self.no_domain(&at.path, "an index that is not unique", site)),
        }
    }

    fn no_domain(&mut self, path: &Path, what: &str, site: Site) -> Reported {
        self.mismatch(site, format!("`{path}` is {what}, so it can't be used as a type"))
            .hint("relations, unique indexes and databases are domains")
            .done()
    }

    fn unknown_type(&mut self, path: &[Ident], site: Site, scope: &Scope<'db>) -> Reported {
        let parts: Vec<&str> = path.iter().map(|name| name.text.as_str()).collect();
        let written = parts.join(".");
        if written.is_empty() {
            return self.already_reported();
        }

        let file = scope.item.file(self.db);
        let similar = closest_type(self.db, file, scope.namespace.clone(), written.clone());
        let message = format!("there is no type or relation `{written}`");
        self.error(Code::UnknownName, site, message)
            .suggest_type(&written, similar.as_deref())
            .done()
    }
}

/// Whether the file or its database declares the name of a built-in type. Few do, and knowing it
/// spares each attribute of a schema several look-ups.
#[salsa::tracked(returns(copy))]
fn declares_builtin_name(db: &dyn salsa::Database, file: SourceFile) -> bool {
    let declared = lookup::declarations(db, file).iter().map(|(path, _)| path);
    let catalog = lookup::catalog_of(db, file);
    let stored = catalog.into_iter().flat_map(|it| it.files(db).helpers.keys());

    let mut names = declared.chain(stored).filter_map(|path| path.0.last());
    names.any(|name| Type::is_builtin_name(name))
}

/// A query, since a misspelt relation may be the type of many attributes in a large schema.
#[salsa::tracked]
fn closest_type(
    db: &dyn salsa::Database,
    file: SourceFile,
    namespace: Path,
    written: String,
) -> Option<Name> {
    let declared = lookup::declarations(db, file)
        .iter()
        .filter(|(_, kind)| *kind != DeclaredKind::Fn)
        .map(|(path, _)| path);
    let stored = lookup::catalog_of(db, file).map_or(&[][..], |it| lookup::stored_entries(db, it));

    let in_scope = declared
        .chain(stored.iter().map(|(path, _)| path))
        .filter_map(|path| {
            let (name, parent) = path.0.split_last()?;
            namespace.0.starts_with(parent).then_some(name.as_str())
        });
    closest(&written, Type::builtin_names().chain(in_scope)).map(Name::from)
}

/// The type of the keys of `target`, whose values are of type `base`.
pub(super) fn domain(target: &Path, state: State, base: Type) -> Type {
    Type::Domain(Arc::new(Domain { target: target.clone(), state, base, present: Vec::new() }))
}

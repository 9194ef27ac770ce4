//! What a name means as a type: a scalar, an alias or a domain.

use std::rc::Rc;
use std::sync::Arc;

use fql_syntax::ast::{self, DeclKind, Ident};

use super::entry::Entry;
use super::shape::{Kind, Shape};
use crate::catalog::EntryKind;
use crate::check::names::Resolution;
use crate::check::report::closest;
use crate::check::scope::{Operand, Scope};
use crate::check::{CheckResult, Checker, Expansion, Reported};
use crate::fault::Code;
use crate::source::lookup::Declared;
use crate::source::{DeclaredKind, Site, SourceFile, lookup};
use crate::types::{Domain, Field, MAX_DIGITS, Name, Path, State, Type};

impl<'db> Checker<'db> {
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

        let builtin = crate::builtins::unqualified(&first.text);
        let mut meaning = self.resolve_type(&first.text, Type::is_builtin_name(&first.text), scope);
        for name in rest {
            meaning = match meaning {
                Some(Resolution::Db) => {
                    self.resolve_path(&Path::default().child(&name.text), scope)
                }
                Some(Resolution::Entry(path, Entry::Database)) => {
                    self.resolve_path(&path.child(&name.text), scope)
                }
                _ => None,
            };
        }

        let shape = match (meaning, Type::builtin(builtin)) {
            (Some(Resolution::Db), _) => {
                self.record_use(&Path::default(), scope);
                Shape::of(&domain(&Path::default(), scope.state, Type::String))
            }
            (Some(Resolution::Entry(path, entry)), _) => {
                self.domain_shape(&path, &entry, site, scope)?
            }
            (Some(Resolution::Helper(declared)), _) => self.alias(&declared, site, scope)?,
            (_, Some(Type::Decimal(_))) if rest.is_empty() => return self.decimal(args, site),
            (_, Some(ty)) if rest.is_empty() => Shape::of(&ty),
            _ => return Err(self.unknown_type(path, site, scope)),
        };

        if !args.is_empty() {
            return Err(self
                .mismatch(site, "only `decimal` takes numbers in brackets")
                .hint("limit a value with `where`")
                .done());
        }

        Ok(shape)
    }

    /// What a name means as a type. Only a `type` can hide a built-in type, so that a relation may be called `date`.
    pub(in crate::check) fn resolve_type(
        &self,
        name: &Name,
        is_builtin: bool,
        scope: &Scope<'db>,
    ) -> Option<Resolution<'db>> {
        let files = [scope.item.file(self.db), self.file];
        if is_builtin && files[0].is_generated(self.db) {
            return None;
        }
        if is_builtin && !files.into_iter().any(|file| may_hide_scalar(self.db, file)) {
            return None;
        }

        let usable = |meaning: &Resolution| match meaning {
            Resolution::Helper(declared) => declared.kind() != DeclaredKind::Fn,
            _ => !is_builtin,
        };
        self.resolve_declared(name, scope)
            .find(usable)
            .or((name == "db").then_some(Resolution::Db))
    }

    fn alias(
        &mut self,
        declared: &Declared<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        let ty = match &declared.ast.kind {
            _ if self.is_damaged(declared) => return Err(self.already_reported()),
            DeclKind::Type(ty) => ty,
            _ => {
                return Err(self
                    .mismatch(site, format!("`{}` is a function, not a type", declared.path))
                    .done());
            }
        };

        let inside = self.enter_helper(declared, scope);
        let what = Expansion::Declaration(
            declared.path.clone(),
            declared.item.site(self.db, declared.ast.name.span),
        );
        self.expand(what, site, |checker| checker.shape(ty, &inside))
    }

    fn decimal(&mut self, args: &[u32], site: Site) -> CheckResult<Rc<Shape<'db>>> {
        match *args {
            [precision, scale]
                if (1..=u32::from(MAX_DIGITS)).contains(&precision) && scale <= precision =>
            {
                let precision = precision as u8;
                let scale = scale as u8;
                Ok(Shape::new(Kind::Decimal { precision, scale }, Type::Decimal(scale)))
            }
            _ => Err(self
                .mismatch(
                    site,
                    format!(
                        "a decimal needs a precision from 1 to {MAX_DIGITS}, and a scale no \
                         larger than that"
                    ),
                )
                .hint("`decimal(10, 2)` has ten digits, two of them after the point")
                .done()),
        }
    }

    /// An entry's name as a type.
    fn domain_shape(
        &mut self,
        path: &Path,
        entry: &Entry<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Rc<Shape<'db>>> {
        self.record_use(path, scope);
        let at = scope.database().at(path.clone());
        let parts: Vec<Field> = match (entry, entry.kind()) {
            (Entry::Database, _) => vec![Field::new("name", Type::String)],
            (Entry::Unreadable(stored), EntryKind::Relation) => {
                let ty = self.shape_by_stored_type(stored, &at, site)?.stored.clone();
                let key = ty
                    .as_relation()
                    .into_iter()
                    .flat_map(|relation| relation.key_fields());
                key.map(|part| part.with_type(part.ty.base().clone())).collect()
            }
            (Entry::Declared(declared), _) if self.is_damaged(declared) => {
                return Err(self.already_reported());
            }
            (
                Entry::Declared(Declared {
                    ast: ast::Decl { kind: DeclKind::Relation { key, .. }, name, .. },
                    item,
                    ..
                }),
                _,
            ) => {
                let inside = self.entry_scope(*item, &at);
                let what = Expansion::Declaration(path.clone(), item.site(self.db, name.span));
                let parts =
                    self.expand(what, site, |checker| checker.key_attributes(key, &inside))?;
                parts.into_iter().map(|part| part.field).collect()
            }
            // A relation that refers to its own index: that attribute can't be part of the index's key.
            (_, EntryKind::Index) if self.keying.contains(path) => {
                return Ok(Shape::of(&Type::Nothing));
            }
            (_, EntryKind::Index) => {
                self.keying.push(path.clone());
                let index = self.read_entry(&at, entry.clone(), site, scope);
                self.keying.pop();
                match index? {
                    Operand::Value(index) => match index
                        .ty
                        .as_relation()
                        .filter(|r| r.keyed_like.as_ref() == Some(path))
                    {
                        Some(relation) => relation.key_fields().cloned().collect(),
                        None => {
                            return Err(self.no_domain(path, "an index that is not unique", site));
                        }
                    },
                    _ => return Err(self.already_reported()),
                }
            }
            (_, kind) => return Err(self.no_domain(path, &format!("a {}", kind.noun()), site)),
        };

        let base = if let [part] = parts.as_slice() {
            part.ty.present().clone()
        } else {
            Type::tuple(parts)
        };
        Ok(Shape::of(&domain(path, scope.state, base)))
    }

    fn no_domain(&mut self, path: &Path, what: &str, site: Site) -> Reported {
        self.mismatch(site, format!("`{path}` is {what}, so it can't be used as a type"))
            .hint("relations, unique indexes and databases are domains")
            .done()
    }

    fn unknown_type(&mut self, path: &[Ident], site: Site, scope: &Scope<'db>) -> Reported {
        let written = path
            .iter()
            .map(|name| name.text.as_str())
            .collect::<Vec<_>>()
            .join(".");
        if written.is_empty() {
            return self.already_reported();
        }
        let file = scope.item.file(self.db);
        let namespace = scope.namespace.clone();
        let known = closest_type(self.db, file, namespace, written.clone()).as_deref();
        let report = self.error(
            Code::UnknownName,
            site,
            format!("there is no type or relation `{written}`"),
        );
        report.suggest_type(&written, known).done()
    }
}

/// Whether the file or its database declares a scalar's name. Few do, and knowing it spares each
/// attribute of a schema several look-ups.
#[salsa::tracked(returns(copy))]
fn may_hide_scalar(db: &dyn salsa::Database, file: SourceFile) -> bool {
    let declared = lookup::declarations(db, file).iter().map(|(path, _)| path);
    let stored = lookup::catalog_of(db, file)
        .into_iter()
        .flat_map(|it| it.files(db).helpers.keys());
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
        .filter(|(_, it)| *it != DeclaredKind::Fn);
    let stored = lookup::catalog_of(db, file).map_or(&[][..], |it| lookup::stored_entries(db, it));
    let paths = declared
        .map(|(path, _)| path)
        .chain(stored.iter().map(|(path, _)| path));
    let near = paths.filter_map(|path| {
        let (name, parent) = path.0.split_last()?;
        namespace.0.starts_with(parent).then_some(name.as_str())
    });
    closest(&written, Type::builtin_names().chain(near)).map(Name::from)
}

pub(super) fn domain(target: &Path, state: State, base: Type) -> Type {
    Type::Domain(Arc::new(Domain { target: target.clone(), state, base, present: Vec::new() }))
}

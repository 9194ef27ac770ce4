//! Checking declarations, and making the catalog's entries for them.

use std::fmt::Write;

use fql_syntax::ast::{self, DeclKind};
use fql_syntax::quote_name;

use super::copy::layout;
use super::meanings::captured_name;
use super::shape::{Kind, Shape};
use crate::catalog::{Entry, EntryKind, free_names};
use crate::check::expression::function::Function;
use crate::check::report::Message;
use crate::check::scope::{Operand, Purpose, Scope};
use crate::check::{CheckResult, Checker, Expansion, all, unknown};
use crate::fault::Code;
use crate::ir::{Definition, Expr, Layout};
use crate::source::lookup::Declared;
use crate::source::{DeclaredKind, Site};
use crate::types::{Entries, Path, Type};

impl<'db> Checker<'db> {
    /// Checks a declaration, and adds what the database must keep of it to `definitions`.
    pub(in crate::check) fn declaration(
        &mut self,
        decl: &'db ast::Decl,
        scope: &Scope<'db>,
        definitions: &mut Vec<Definition>,
    ) -> CheckResult<Option<Type>> {
        let declared =
            Declared { item: scope.item, path: scope.namespace.child(&decl.name.text), ast: decl };
        let site = self.site(scope, decl.name.span);
        if declared.path.0.len() == 1 && matches!(decl.name.text.as_str(), "db" | "it") {
            return Err(self
                .error(Code::DuplicateName, site, format!("`{}` can't be declared", decl.name.text))
                .hint("choose another name")
                .done());
        }

        let kind = if let DeclaredKind::Entry(kind) = declared.kind() {
            Some(kind)
        } else {
            None
        };

        // What is stored is declared before the first statement runs, so it sees none of their changes.
        let scope = &match kind {
            Some(_) => Scope {
                purpose: Purpose { stored: true, foreign: false },
                changes: Default::default(),
                ..scope.clone()
            },
            None => scope.clone(),
        };

        self.used.helpers.clear();
        self.used.entries.clear();
        let mut stored_type = None;
        let (ty, layout) = match &decl.kind {
            DeclKind::Error => return Err(self.already_reported()),
            DeclKind::Fn { .. } => {
                return self.function_declaration(&declared, scope).map(|()| None);
            }
            DeclKind::Type(ty) => {
                let shape = self.expand(
                    Expansion::Declaration(declared.path.clone(), site),
                    site,
                    |checker| checker.shape(ty, scope),
                )?;
                return self.check_shape(&shape, site).map(Some);
            }
            DeclKind::Database(_) => (None, None),
            DeclKind::Relation { key, .. } => {
                let shape = self.declared_relation(&declared, scope)?;
                stored_type = Some(shape.stored_type());
                let attributes = shape.inner().map_or(&[][..], |row| row.attributes());
                let stored: Vec<_> =
                    attributes.iter().filter_map(|attribute| attribute.shape()).collect();
                if let Some((part, _)) =
                    key.iter().zip(&stored).find(|(_, shape)| shape.stored.is_optional())
                {
                    return Err(self
                        .mismatch(
                            self.site(scope, part.ty.span),
                            "a stored relation's key can't be optional",
                        )
                        .done());
                }

                (
                    Some(self.check_shape(&shape, site)?),
                    Some(layout(&shape.stored, |position| {
                        stored[position].precision().is_some_and(|digits| digits <= 18)
                    })),
                )
            }
            DeclKind::View(body) => (self.view_body(&declared.path, body, site, scope)?, None),
            DeclKind::Index(body) => (
                self.view_body(&declared.path, body, site, scope)?,
                Some(self.index_layout(&declared, scope)?),
            ),
        };

        let text = match decl.kind {
            DeclKind::Database(_) => format!("database {} {{}}", quote_name(&decl.name.text)),
            _ => scope.item.snippet(self.db, decl.span).to_owned(),
        };
        let entry = self.catalog_entry(
            &declared.path,
            kind.unwrap_or(EntryKind::View),
            &text,
            decl.doc.as_deref(),
            site,
        )?;
        let mut entry = Entry { ty: stored_type, ..entry };
        entry.names[0] = self.resolve_free_names(&free_names::of_declaration(decl), scope);
        self.compare_with_stored(&entry, site)?;
        definitions.push(Definition {
            entry,
            layout,
            captures: Vec::new(),
            frozen: Vec::new(),
            site,
        });

        if let DeclKind::Database(members) = &decl.kind {
            let inside =
                Scope { namespace: declared.path, purpose: Purpose::default(), ..scope.clone() };
            all(members
                .iter()
                .map(|member| self.declaration(member, &inside, definitions)))?;
        }

        Ok(ty)
    }

    pub(in crate::check) fn view_body(
        &mut self,
        path: &Path,
        body: &'db ast::Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Option<Type>> {
        match self.expand(Expansion::Declaration(path.clone(), site), site, |checker| {
            checker.operand(body, scope)
        })? {
            Operand::Value(value) => Ok(Some(value.ty.clone())),
            Operand::Function(function) => {
                self.check_uncalled(&function);
                Ok(None)
            }
            Operand::Database(_) => Ok(None),
        }
    }

    /// Checks as much of a function as can be checked before it is called.
    pub(in crate::check) fn check_uncalled(&mut self, function: &Function<'db>) {
        let failed = self.failed;
        let problems = self.problems.len();
        self.generic_depth += 1;
        match function {
            Function::Declared(declared, scope) => drop(self.function_declaration(declared, scope)),
            Function::Derived { inner, step, .. } => {
                for part in [inner, step].into_iter() {
                    self.check_uncalled(part);
                }
            }
            Function::Conditional { then, otherwise, .. } => {
                for part in [then, otherwise].into_iter() {
                    self.check_uncalled(part);
                }
            }
            Function::WithLets { inner, .. } => self.check_uncalled(inner),
            Function::ImplicitLambda(code) => {
                self.check_skipped_argument(&self.written_argument(None, code.expr, &code.scope))
            }
            other => self.check_uncalled_lambda(other),
        }

        self.generic_depth -= 1;
        self.failed = failed || self.has_errors_since(problems);
    }

    /// A parameter without a type is unknown here, so what depends on it is checked at each call.
    fn function_declaration(
        &mut self,
        declared: &Declared<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<()> {
        let DeclKind::Fn { params, .. } = &declared.ast.kind else {
            return Err(self.already_reported());
        };

        let site = self.site(scope, declared.ast.name.span);
        if let Some(param) = params.iter().enumerate().find_map(|(i, p)| {
            params[..i]
                .iter()
                .any(|other| other.name.text == p.name.text && p.name.text != "_")
                .then_some(p)
        }) {
            return Err(self.duplicate_name(&param.name.text, self.site(scope, param.name.span)));
        }

        let failed = self.failed;
        let problems = self.problems.len();
        let args = params.iter().map(|param| {
            let shape = param.ty.as_ref().and_then(|ty| self.parameter_shape(ty, scope).ok()?);
            let ty = shape.and_then(|shape| self.check_shape(&shape, site).ok());
            Operand::Value(ty.map_or_else(unknown, |ty| self.ir.variable(ty).1))
        });
        let args = args.collect();
        if let Ok(Operand::Function(result)) = self.instantiate(declared, scope, args, site)
            && !self.probing.contains(&site)
        {
            self.probing.push(site);
            crate::grow(|| self.check_uncalled(&result));
            self.probing.pop();
        }

        self.failed = failed || self.has_errors_since(problems);
        Ok(())
    }

    /// Checks a shape's defaults, conditions and computed attributes, and gives the type of its values.
    pub(in crate::check) fn check_shape(
        &mut self,
        shape: &Shape<'db>,
        site: Site,
    ) -> CheckResult<Type> {
        let (_, value) = self.ir.variable(shape.stored.clone());
        let defaults = self.check_defaults(shape, site);
        let ty = self.type_with_computed(shape, site);
        let clauses = self.constraints(shape, &value, &Type::Unknown, &Message::new(""), site);
        defaults?;
        for path in clauses?
            .iter()
            .flat_map(|clause| super::relations_read(&clause.holds))
        {
            if !self.used.entries.contains(&path) {
                self.used.entries.push(path);
            }
        }

        ty
    }

    fn check_defaults(&mut self, shape: &Shape<'db>, site: Site) -> CheckResult<()> {
        match &shape.kind {
            Kind::Optional(inner)
            | Kind::List(inner)
            | Kind::Relation(inner)
            | Kind::Where(inner, _) => self.check_defaults(inner, site),
            Kind::Tuple(attributes) => all(attributes.iter().map(|attribute| {
                self.default_of(attribute, site)?;
                attribute
                    .shape()
                    .map_or(Ok(()), |shape| crate::grow(|| self.check_defaults(shape, site)))
            }))
            .map(|_| ()),
            _ => Ok(()),
        }
    }

    fn index_layout(
        &mut self,
        declared: &Declared<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<Layout> {
        let parts = self.index_parts(declared, scope)?;
        let row = Expr::local(parts.row, parts.table.ty.row());
        let own_key = (0..parts.table.stored_key_parts()).map(|position| row.attr(position));
        let entry = Expr::positional(parts.keys.iter().cloned().chain(own_key));
        let key_parts = if parts.unique {
            parts.keys.len()
        } else {
            entry.ty.fields().len()
        };
        Ok(layout(&Type::relation(entry.ty.clone(), key_parts, Entries::Rows), |_| false))
    }

    /// The entry for a declaration with this text, with the types and functions that it used.
    /// The meanings of its own names, which come first, are left to the caller.
    pub(in crate::check) fn catalog_entry(
        &mut self,
        path: &Path,
        kind: EntryKind,
        text: &str,
        doc: Option<&str>,
        site: Site,
    ) -> CheckResult<Entry> {
        let mut helpers = self.used.helpers.clone();
        if let Some(host) = helpers.iter().find(|it| it.item.file(self.db).is_host(self.db)) {
            let message = format!(
                "the {} `{path}` can't call `{}`, since only this process has that function",
                kind.noun(),
                host.path
            );
            return Err(self
                .mismatch(site, message)
                .hint("store the value with `copy(…)`")
                .done());
        }

        helpers.sort_by(|a, b| a.path.cmp(&b.path));
        let text_of = |helper: &Declared<'db>| helper.item.snippet(self.db, helper.ast.span);
        helpers.dedup_by(|a, b| {
            a.path == b.path
                && fql_syntax::fingerprint(text_of(a)) == fql_syntax::fingerprint(text_of(b))
        });

        let mut source = nested_source(path, text, doc);
        for helper in helpers.iter() {
            source += &nested_source(&helper.path, text_of(helper), helper.ast.doc.as_deref())
        }

        if let Some([twice, _]) = helpers.array_windows().find(|[a, b]| a.path == b.path) {
            let message = format!(
                "`{path}` uses two different things called `{}`, and the database \
                 keeps them by name",
                twice.path
            );
            return Err(self
                .error(Code::DuplicateName, site, message)
                .hint("rename one of them")
                .done());
        }

        let mut uses = self.used.entries.clone();
        uses.sort();
        let names = helpers.iter().map(|helper| self.resolve_helper_names(helper));
        Ok(Entry {
            uses,
            names: [Vec::new()].into_iter().chain(names).collect(),
            helpers: helpers.into_iter().map(|helper| helper.path).collect(),
            ..Entry::new(path.clone(), kind, source)
        })
    }

    fn compare_with_stored(&mut self, entry: &Entry, site: Site) -> CheckResult<()> {
        let Some(stored) = self
            .stored_file(&entry.path)
            .and_then(|file| file.entry(self.db).clone())
        else {
            return Ok(());
        };

        let replaceable = |kind: EntryKind| !kind.is_stored();
        if stored.declares_the_same(entry) || (replaceable(stored.kind) && replaceable(entry.kind))
        {
            return Ok(());
        }
        if let Some((message, hint)) = captured_name(&stored, entry) {
            return Err(self.error(Code::SchemaChanged, site, message).hint(hint).done());
        }

        let message = match stored.kind == entry.kind {
            true => format!("the database has another declaration of `{}`", entry.path),
            false => format!("`{}` is a {} in the database", entry.path, stored.kind.noun()),
        };

        let hint = format!(
            "`fql migrate` changes the database to match the schema files. It now has:\n{}",
            stored.source.trim_end()
        );
        Err(self.error(Code::SchemaChanged, site, message).hint(hint).done())
    }
}

/// A declaration as a statement, inside the databases that its path leads through.
pub(in crate::check) fn nested_source(path: &Path, text: &str, doc: Option<&str>) -> String {
    let outer = path.parent().unwrap_or_default();
    let mut source = String::new();
    for name in outer.0.iter() {
        source += &format!("database {} {{\n", quote_name(name));
    }
    for line in doc.into_iter().flat_map(str::lines) {
        let _ = writeln!(source, "# {line}");
    }
    source + text + ";\n" + &"};\n".repeat(outer.0.len())
}

//! Checking declarations where they stand.
//!
//! Each use expands a declaration's text again, so the IR that is made here is thrown away. This
//! finds its mistakes, and what the database must keep of it.

use fql_syntax::ast::{self, DeclKind};
use fql_syntax::quote_name;

use super::copy::layout;
use super::relations_read;
use super::shape::{Kind, Shape};
use crate::catalog::{EntryKind, StoredType, free_names};
use crate::check::environment::Changes;
use crate::check::expression::function::Function;
use crate::check::report::Message;
use crate::check::scope::{Operand, Purpose, Scope};
use crate::check::{CheckResult, Checker, Expansion, Reported, all, unknown};
use crate::fault::Code;
use crate::ir::{Definition, Expr, Layout};
use crate::source::Site;
use crate::source::lookup::Declared;
use crate::types::{Path, Type};

/// A decimal of up to this many digits fits 64 bits, and is stored in a narrow column.
const NARROW_DIGITS: u8 = 18;

/// What checking the declaration of an entry shows.
#[derive(Default)]
struct CheckedEntry {
    /// The type of reading it, if that gives a value.
    ty: Option<Type>,
    /// That of its table, if it has one.
    layout: Option<Layout>,
    /// For a relation, the type that the catalog keeps.
    stored_type: Option<StoredType>,
}

impl<'db> Checker<'db> {
    /// Checks a declaration, and adds what the database must keep of it to `definitions`.
    pub(in crate::check) fn declaration(
        &mut self,
        decl: &'db ast::Decl,
        scope: &Scope<'db>,
        definitions: &mut Vec<Definition>,
    ) -> CheckResult<Option<Type>> {
        let path = scope.namespace.child(&decl.name.text);
        let declared = Declared { item: scope.item, path, ast: decl };
        let site = declared.name_site(self.db);
        if scope.namespace.is_root() && matches!(decl.name.text.as_str(), "db" | "it") {
            return Err(self.reserved_name(&decl.name.text, site));
        }

        // Each member of a `database` keeps only what it uses itself.
        self.used.helpers.clear();
        self.used.entries.clear();

        if let Some(kind) = declared.kind().as_entry() {
            return self.entry_declaration(&declared, kind, scope, definitions);
        }
        match &decl.kind {
            DeclKind::Fn { .. } => {
                self.function_declaration(&declared, scope)?;
                Ok(None)
            }
            DeclKind::Type(ty) => {
                let what = Expansion::Declaration(declared.path, site);
                let shape = self.expand(what, site, |checker| checker.shape(ty, scope))?;
                self.check_shape(&shape, site).map(Some)
            }
            _ => Err(self.already_reported()),
        }
    }

    pub(in crate::check) fn reserved_name(&mut self, name: &str, site: Site) -> Reported {
        self.error(Code::DuplicateName, site, format!("`{name}` can't be declared"))
            .hint("choose another name")
            .done()
    }

    fn entry_declaration(
        &mut self,
        declared: &Declared<'db>,
        kind: EntryKind,
        scope: &Scope<'db>,
        definitions: &mut Vec<Definition>,
    ) -> CheckResult<Option<Type>> {
        let decl = declared.ast;
        let site = declared.name_site(self.db);

        // Entries are stored before the first statement runs, so they see none of its changes.
        let purpose = Purpose { stored: true, foreign: false };
        let scope = Scope { purpose, changes: Changes::default(), ..scope.clone() };
        let CheckedEntry { ty, layout, stored_type } = self.check_entry(declared, &scope)?;

        // The members of a database are entries of their own.
        let text = match decl.kind {
            DeclKind::Database(_) => format!("database {} {{}}", quote_name(&decl.name.text)),
            _ => declared.text(self.db).to_owned(),
        };
        let mut entry =
            self.catalog_entry(&declared.path, kind, &text, decl.doc.as_deref(), site)?;
        entry.ty = stored_type;
        entry.names[0] = self.resolve_free_names(&free_names::of_declaration(decl), &scope);
        self.require_same_as_stored(&entry, site)?;
        definitions.push(Definition {
            entry,
            layout,
            captures: Vec::new(),
            frozen: Vec::new(),
            site,
        });

        if let DeclKind::Database(members) = &decl.kind {
            let namespace = declared.path.clone();
            let inside = Scope { namespace, purpose: Purpose::default(), ..scope };
            all(members
                .iter()
                .map(|member| self.declaration(member, &inside, definitions)))?;
        }
        Ok(ty)
    }

    fn check_entry(
        &mut self,
        declared: &Declared<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<CheckedEntry> {
        let site = declared.name_site(self.db);
        match &declared.ast.kind {
            DeclKind::Relation { key, .. } => self.check_relation(declared, key, scope),
            DeclKind::View(body) => {
                let ty = self.view_body(&declared.path, body, site, scope)?;
                Ok(CheckedEntry { ty, ..CheckedEntry::default() })
            }
            DeclKind::Index(body) => {
                let ty = self.view_body(&declared.path, body, site, scope)?;
                let layout = Some(self.index_parts(declared, scope)?.layout());
                Ok(CheckedEntry { ty, layout, stored_type: None })
            }
            _ => Ok(CheckedEntry::default()),
        }
    }

    fn check_relation(
        &mut self,
        declared: &Declared<'db>,
        key: &[ast::KeyPart],
        scope: &Scope<'db>,
    ) -> CheckResult<CheckedEntry> {
        let shape = self.declared_relation(declared, scope)?;
        let columns: Vec<_> = shape.columns().collect();
        for (part, column) in key.iter().zip(&columns) {
            if column.stored.is_optional() {
                let site = self.site(scope, part.ty.span);
                return Err(self
                    .mismatch(site, "a stored relation's key can't be optional")
                    .done());
            }
        }

        let ty = self.check_shape(&shape, declared.name_site(self.db))?;
        let is_narrow =
            |column: usize| columns[column].precision().is_some_and(|it| it <= NARROW_DIGITS);
        Ok(CheckedEntry {
            ty: Some(ty),
            layout: Some(layout(&shape.stored, is_narrow)),
            stored_type: Some(shape.stored_type()),
        })
    }

    /// Checks the right side of a view or index, and gives its type if it is a value.
    pub(in crate::check) fn view_body(
        &mut self,
        path: &Path,
        body: &'db ast::Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Option<Type>> {
        let what = Expansion::Declaration(path.clone(), site);
        match self.expand(what, site, |checker| checker.operand(body, scope))? {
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
        let had_failed = self.failed;
        let earlier_problems = self.problems.len();

        self.generic_depth += 1;
        match function {
            Function::Declared(declared, scope) => _ = self.function_declaration(declared, scope),
            Function::Derived { inner, step, .. } => {
                self.check_uncalled(inner);
                self.check_uncalled(step);
            }
            Function::Conditional { then, otherwise, .. } => {
                self.check_uncalled(then);
                self.check_uncalled(otherwise);
            }
            Function::WithLets { inner, .. } => self.check_uncalled(inner),
            Function::ImplicitLambda(body) => {
                let argument = self.written_argument(None, body.expr, &body.scope);
                self.check_skipped_argument(&argument);
            }
            other => self.check_uncalled_lambda(other),
        }
        self.generic_depth -= 1;

        // An unknown argument fails without an error, which is no mistake of the function's.
        self.failed = had_failed || self.has_errors_since(earlier_problems);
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
        self.require_distinct_parameters(params, scope)?;

        let had_failed = self.failed;
        let earlier_problems = self.problems.len();
        let site = self.site(scope, declared.ast.name.span);

        let mut args = Vec::new();
        for param in params {
            let value = self.stand_in_argument(param, site, scope).unwrap_or_else(unknown);
            args.push(Operand::Value(value));
        }

        if let Ok(Operand::Function(result)) = self.instantiate(declared, scope, args, site)
            && !self.probing.contains(&site)
        {
            self.probing.push(site);
            crate::grow(|| self.check_uncalled(&result));
            self.probing.pop();
        }

        self.failed = had_failed || self.has_errors_since(earlier_problems);
        Ok(())
    }

    fn require_distinct_parameters(
        &mut self,
        params: &[ast::Param],
        scope: &Scope<'db>,
    ) -> CheckResult<()> {
        for (position, param) in params.iter().enumerate() {
            let name = &param.name.text;
            if name != "_" && params[..position].iter().any(|other| other.name.text == *name) {
                return Err(self.duplicate_name(name, self.site(scope, param.name.span)));
            }
        }
        Ok(())
    }

    /// A local of a parameter's declared type, if it has one that is a value's.
    pub(in crate::check) fn stand_in_argument(
        &mut self,
        param: &'db ast::Param,
        site: Site,
        scope: &Scope<'db>,
    ) -> Option<Expr> {
        let shape = self.parameter_shape(param.ty.as_ref()?, scope).ok()??;
        let ty = self.check_shape(&shape, site).ok()?;
        let (_, local) = self.ir.variable(ty);
        Some(local)
    }

    /// Checks a shape's defaults, constraints and computed attributes, and gives its values' type.
    pub(in crate::check) fn check_shape(
        &mut self,
        shape: &Shape<'db>,
        site: Site,
    ) -> CheckResult<Type> {
        let (_, value) = self.ir.variable(shape.stored.clone());

        // All three are checked before any fails, so that the mistakes of each are reported.
        let defaults = self.check_defaults(shape, site);
        let ty = self.type_with_computed(shape, site);
        let constraints = self.constraints(shape, &value, &Type::Unknown, &Message::new(""), site);
        defaults?;

        // A constraint depends on all that it reads, even through a view or a reference.
        for constraint in constraints? {
            for path in relations_read(&constraint.holds) {
                if !self.used.entries.contains(&path) {
                    self.used.entries.push(path);
                }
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
            Kind::Tuple(attributes) => {
                all(attributes.iter().map(|attribute| {
                    self.default_of(attribute, site)?;
                    match attribute.shape() {
                        Some(inner) => crate::grow(|| self.check_defaults(inner, site)),
                        None => Ok(()),
                    }
                }))?;
                Ok(())
            }
            Kind::Plain | Kind::Decimal { .. } | Kind::Domain => Ok(()),
        }
    }
}

//! Notes on what names refer to.

use fql_syntax::ast::{self, ExprKind, Ident, Literal, Span, StatementKind};

use super::{Fact, Sort, Symbol};
use crate::check::Checker;
use crate::check::names::Resolution;
use crate::check::scope::{Database, Scope};
use crate::source::lookup::{self, Declared};
use crate::source::{Item, Site, file_index, outline};
use crate::types::{Name, Path, Type};

impl<'db> Checker<'db> {
    pub(in crate::check) fn note_name(&self, name: &Ident, scope: &Scope<'db>) {
        self.note_resolution(name, Sort::UNKNOWN, scope);
    }

    pub(super) fn note_resolution(&self, name: &Ident, sort: Sort, scope: &Scope<'db>) {
        if self.recorder(scope).is_some() {
            let symbol = self.resolve(&name.text, scope).and_then(|it| self.symbol_of(&it));
            self.note_symbol(&name.text, self.site(scope, name.span), symbol, sort);
        }
    }

    pub(super) fn note_param(&self, name: &Ident, sort: Sort, scope: &Scope<'db>) {
        let param = lookup::param(self.db, scope.item.file(self.db), name.text.clone());
        let symbol = param.and_then(|item| self.bound_symbol(item));
        self.note_symbol(&name.text, self.site(scope, name.span), symbol, sort);
    }

    pub(super) fn note_symbol(&self, name: &str, site: Site, symbol: Option<Symbol>, sort: Sort) {
        if let Some((recorder, symbol)) = self.recorder_at(site).zip(symbol) {
            recorder.add(site, Fact::Name { name: name.into(), symbol, sort });
        }
    }

    /// The argument of `drop`, which is never checked as an expression.
    pub(in crate::check) fn note_dropped(&self, target: &ast::Expr, scope: &Scope<'db>) {
        if let ExprKind::Name(name) = &target.kind {
            self.note_name(name, scope);
        }
    }

    /// Each part of a dotted name in a type.
    pub(in crate::check) fn note_type_path(&self, path: &[Ident], scope: &Scope<'db>) {
        let (Some(_), [first, rest @ ..]) = (self.recorder(scope), path) else {
            return;
        };

        let note = |name: &Ident, symbol: Option<Symbol>| {
            self.note_symbol(&name.text, self.site(scope, name.span), symbol, Sort::UNKNOWN)
        };

        let mut resolution = self.resolve_type(&first.text, scope);
        let declared = resolution.as_ref().and_then(|it| self.symbol_of(it));
        let builtin = Type::is_builtin_name(&first.text).then_some(Symbol::BuiltinType);
        note(first, declared.or(builtin));

        for name in rest {
            let Some(member) = resolution.and_then(|outer| outer.member_path(&name.text)) else {
                return;
            };
            resolution = self.resolve_path(&member, scope);
            note(name, resolution.as_ref().and_then(|it| self.symbol_of(it)));
        }
    }

    /// `database.name` or `database("name")`, as a place.
    pub(in crate::check) fn note_entry_place(
        &self,
        database: &Database,
        place: &ast::Expr,
        scope: &Scope<'db>,
    ) {
        if self.recorder(scope).is_some()
            && let Some((name, span)) = selected(place)
        {
            self.note_entry(database, &name, self.site(scope, span), scope);
        }
    }

    pub(super) fn note_entry(&self, at: &Database, name: &Name, site: Site, scope: &Scope<'db>) {
        let Some(recorder) = self.recorder_at(site) else { return };
        let owners: Vec<_> = at.extras.iter().map(|extras| extras.ty.clone()).collect();
        if !self.note_field(name, site, &owners) {
            let inside = Scope { changes: at.changes.clone(), ..scope.clone() };
            let path = at.path.child(name);
            let symbol = match self.resolve_path(&path, &inside) {
                Some(resolution) => self.symbol_of(&resolution),
                // The assignment that makes an entry is its definition.
                None => self
                    .first_assignment(&path)
                    .filter(|first| *first == Symbol::Defined(site)),
            };
            self.note_symbol(name, site, symbol, Sort::UNKNOWN);
        }

        let database = Some((at.path.clone(), super::changed_entries(&at.changes)));
        recorder.add(site, Fact::Members { owners, database, maybe_absent: false });
    }

    fn symbol_of(&self, resolution: &Resolution<'db>) -> Option<Symbol> {
        let symbol = |it: &Declared<'db>| Symbol::Defined(it.name_site(self.db));
        match resolution {
            Resolution::Local(binding) => Some(binding.site.map_or(Symbol::It, Symbol::Defined)),
            Resolution::Db => Some(Symbol::Db),
            Resolution::Builtin(_) => Some(Symbol::Builtin),
            Resolution::Global(item) => self.bound_symbol(*item),
            Resolution::Helper(declared) => Some(symbol(declared)),
            // The user's own text is a better definition than the database's copy of it.
            Resolution::Entry(path, _) => {
                let declared_in =
                    |file| Declared::visible(self.db, file, path).map(|it| symbol(&it));
                declared_in(self.file)
                    .or_else(|| self.first_assignment(path))
                    .or_else(|| declared_in(self.stored_file(path)?))
            }
        }
    }

    fn bound_symbol(&self, item: Item<'db>) -> Option<Symbol> {
        match &item.statement(self.db).kind {
            StatementKind::Let { name, .. } | StatementKind::Param { name, .. } => {
                Some(Symbol::Defined(item.site(self.db, name.span)))
            }
            _ => None,
        }
    }

    /// The name in the file's first `db.name := …`.
    fn first_assignment(&self, path: &Path) -> Option<Symbol> {
        let items = &outline(self.db, self.file).items;
        for &position in &file_index(self.db, self.file).redefining {
            let item = items[position];
            if let StatementKind::Assign { place, .. } = &item.statement(self.db).kind
                && is_path(place, &path.0)
                && let Some((_, span)) = selected(place)
            {
                return Some(Symbol::Defined(item.site(self.db, span)));
            }
        }
        None
    }
}

/// The name that a dot or a call with a string selects, and where it is or belongs.
fn selected(place: &ast::Expr) -> Option<(Name, Span)> {
    match &place.kind {
        ExprKind::Attr { name, .. } => Some((name.text.clone(), name.span)),
        ExprKind::Call { args, .. } => written_name(&args.first()?.value),
        _ => None,
    }
}

/// A string literal as a name. One that is not closed yet has an empty name.
pub(super) fn written_name(expr: &ast::Expr) -> Option<(Name, Span)> {
    match &expr.kind {
        ExprKind::Literal(Literal::String(text)) => Some((text.into(), expr.span)),
        ExprKind::Error => Some((Name::default(), expr.span)),
        _ => None,
    }
}

/// Whether a place is written as the entry with this path.
fn is_path(place: &ast::Expr, path: &[Name]) -> bool {
    match (&place.kind, path) {
        (ExprKind::Name(root), []) => root.text == "db",
        (ExprKind::Name(root), [only]) => root.text == *only,
        (
            ExprKind::Attr { receiver: inner, .. } | ExprKind::Call { callee: inner, .. },
            [outer @ .., last],
        ) => selected(place).is_some_and(|(name, _)| name == *last) && is_path(inner, outer),
        _ => false,
    }
}

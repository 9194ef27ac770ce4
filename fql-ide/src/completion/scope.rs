//! Offering the names that are in scope.

use fql_core::builtins::{self, Input};
use fql_core::catalog::EntryKind;
use fql_core::semantics::{ChangedEntries, DeclaredKind, Fact, Local, Sort};
use fql_core::types::{Path, ScalarType, Type, unify};
use fql_syntax::ast::{self, DeclKind, Span, StatementKind};

use super::items::{Offers, Rank};
use crate::NameKind;
use crate::describe::SortText;
use crate::schema::Visible;
use crate::statement::Placed;
use crate::syntax::{Definition, Node};

impl<'db> Offers<'_, 'db> {
    /// Every name that can start an expression.
    pub(super) fn names(&mut self) {
        self.bindings(|_| true);
        self.params("$", Rank::Binding);
        self.entries(&self.namespaces(), |it| it.kind != DeclaredKind::Type, Rank::Declaration);
        self.offer("db", NameKind::Database, "database".to_owned(), Rank::Declaration);
        builtins::all().for_each(|builtin| self.builtin(builtin, 0, Rank::Builtin));
        self.keywords(&["if", "not", "true", "false", "absent"], Rank::Keyword);
    }

    /// After `|>`, what can take the input.
    pub(super) fn steps(&mut self) {
        let inputs = self.cursor.facts_here().filter_map(|(_, fact)| match fact {
            Fact::Step(input) => Some(input),
            _ => None,
        });
        let input = inputs.max_by_key(|input| input.is_known()).unwrap_or(&Sort::UNKNOWN);
        self.bindings(|sort| matches!(sort, Some(Sort::Function(_))));
        let analysis = self.cursor.analysis;
        let namespaces = self.namespaces();
        for it in analysis.visible_declarations(self.cursor.file) {
            let is_near = it.path.parent().is_some_and(|parent| namespaces.contains(&parent));
            if is_near && let Some(params) = parameters(&it).filter(|it| may_take(it, input)) {
                self.definition(it.placed, it.definition, Rank::Declaration)
                    .wants_arguments &= params.len() > 1;
            }
        }

        for builtin in builtins::all().filter(|builtin| fits(builtin.input, input)) {
            let is_write = builtin.category == builtins::Category::Writes;
            let rank = if is_write || builtin.input == Input::Anything {
                Rank::Unlikely
            } else {
                Rank::Builtin
            };
            self.builtin(builtin, 1, rank);
        }
    }

    /// The locals, `let`s and `var`s, innermost first.
    fn bindings(&mut self, wanted: impl Fn(Option<&Sort>) -> bool) {
        let cursor = self.cursor;
        for local in self.locals() {
            let sort = Some(&local.sort).filter(|sort| sort.is_known());
            if wanted(sort) && local.name != "_" {
                let defined = local
                    .site
                    .and_then(|it| cursor.analysis.placed(it.item)?.definition(it.span));
                let kind = defined.map_or(NameKind::Parameter, |it| it.kind);
                self.offer(
                    &local.name,
                    kind,
                    sort.map(Sort::detail).unwrap_or_default(),
                    Rank::Local,
                );
            }
        }

        // What the database keeps can't read a program's `let`s.
        let is_stored = |node: &Node| matches!(node, Node::Decl(decl) if !matches!(decl.kind, DeclKind::Fn { .. } | DeclKind::Database(_)));
        if self.surrounding().iter().any(is_stored) {
            return;
        }

        let here = cursor.placed.map_or(cursor.offset, |placed| placed.start as usize);
        for placed in cursor
            .analysis
            .statements_of(cursor.file)
            .rev()
            .filter(|it| it.end() <= here)
        {
            if let StatementKind::Let { name, .. } = &placed.ast().kind
                && let Some(definition) = placed.definition(name.span)
                && wanted(placed.sort_of(definition).as_ref())
            {
                self.definition(placed, definition, Rank::Binding);
            }
        }
    }

    /// The locals at the cursor, from the expression there or else the innermost one around it.
    pub(super) fn locals(&self) -> Vec<&'db Local> {
        let cursor = self.cursor;
        let locals = |fact: &'db Fact| match fact {
            Fact::Expr { locals, .. } => Some(Local::chain(locals).collect::<Vec<_>>()),
            _ => None,
        };
        let best = |facts: Vec<&'db Fact>| {
            let known = |all: &Vec<&Local>| {
                (all.iter().filter(|it| it.sort.is_known()).count(), usize::MAX - all.len())
            };
            facts.into_iter().filter_map(locals).max_by_key(known)
        };

        let around = self.surrounding().into_iter().rev().filter_map(Node::expr);
        best(cursor.facts_here().map(|(_, fact)| fact).collect())
            .or_else(|| {
                around
                    .into_iter()
                    .find_map(|expr| best(cursor.facts.at(expr.span).collect()))
            })
            .unwrap_or_default()
    }

    pub(super) fn params(&mut self, sign: &str, rank: Rank) {
        let analysis = self.cursor.analysis;
        let files = analysis.compiler.visible_files(self.cursor.file).into_iter().rev();
        for placed in files.flat_map(|file| analysis.statements_of(file)) {
            if let StatementKind::Param { name, .. } = &placed.ast().kind
                && let Some(definition) = placed.definition(name.span)
            {
                let item = self.definition(placed, definition, rank);
                item.text.insert_str(0, sign);
                item.label.insert_str(0, sign);
            }
        }
    }

    /// The declarations in these databases, and the entries that earlier statements added to them.
    pub(super) fn entries(
        &mut self,
        databases: &[Path],
        wanted: impl Fn(&Visible) -> bool,
        rank: Rank,
    ) {
        let cursor = self.cursor;

        let here = cursor.placed.map_or(cursor.offset, |placed| placed.start as usize);
        let previous = cursor
            .analysis
            .statements_of(cursor.file)
            .rfind(|it| it.end() <= here);
        let changes = previous.map(|it| it.semantics().changed_entries_after(it.item));
        self.entries_after(&changes.unwrap_or_default(), databases, wanted, rank);
    }

    pub(super) fn entries_after(
        &mut self,
        changes: &ChangedEntries,
        databases: &[Path],
        wanted: impl Fn(&Visible) -> bool,
        rank: Rank,
    ) {
        let visible = self.cursor.analysis.visible_declarations(self.cursor.file);
        for database in databases {
            let is_child =
                |path: &Path| path.0.len() == database.0.len() + 1 && path.is_within(database);
            for (path, kind) in changes.iter().filter(|(path, _)| is_child(path)) {
                if let Some(kind) = kind {
                    let name_kind = if *kind == EntryKind::View {
                        NameKind::View
                    } else {
                        NameKind::Relation
                    };
                    self.offer(&path.name(), name_kind, kind.noun().to_owned(), rank);
                }
            }

            let is_unchanged = |path: &Path| changes.iter().all(|(changed, _)| changed != path);
            for it in visible
                .iter()
                .filter(|it| is_child(it.path) && is_unchanged(it.path) && wanted(it))
            {
                let item = self.definition(it.placed, it.definition, rank);
                if it.kind == DeclaredKind::Entry(EntryKind::Copy) {
                    item.kind = NameKind::Relation;
                }
            }
        }
    }

    /// The types in a database, or for the root all that are in scope.
    pub(super) fn types(&mut self, database: &Path) {
        let is_qualified = self
            .cursor
            .before
            .last()
            .is_some_and(|(kind, _)| *kind == fql_syntax::TokenKind::Dot);
        if !is_qualified {
            for scalar in ScalarType::ALL {
                let item =
                    self.offer(scalar.name(), NameKind::BuiltinType, String::new(), Rank::Best);
                item.doc = Some(scalar.facts().doc.to_owned());
                item.wants_arguments = matches!(scalar, ScalarType::Decimal(_));
            }

            self.offer(
                "db",
                NameKind::Database,
                "the names of its entries".to_owned(),
                Rank::Unlikely,
            );
            if self.surrounding().iter().any(
                |it| matches!(it, Node::Decl(decl) if matches!(decl.kind, DeclKind::Fn { .. })),
            ) {
                self.keywords(&["fn"], Rank::Keyword);
            }
        }

        let databases = if is_qualified {
            vec![database.clone()]
        } else {
            self.namespaces()
        };

        let is_alias = |it: &Visible| it.kind == DeclaredKind::Type;
        self.entries(&databases, |it| is_alias(it) || is_domain(it), Rank::Declaration);
    }

    pub(super) fn domains(&mut self) {
        self.entries(&self.namespaces(), is_domain, Rank::Declaration);
    }

    /// The attributes and key parts that are declared directly in the text at `span`.
    pub(super) fn declared_attributes(
        &mut self,
        placed: Placed,
        span: Span,
        wanted: impl Fn(&Definition) -> bool,
    ) {
        let mut end = span.start;
        for definition in &placed.names().definitions {
            let is_attribute = matches!(definition.kind, NameKind::Key | NameKind::Attribute)
                && !definition.is_label;
            if is_attribute && end <= definition.span.start && definition.span.end <= span.end {
                end = definition.span.end;
                if wanted(definition) {
                    self.definition(placed, definition, Rank::Best);
                }
            }
        }
    }

    /// The nodes around the token before the cursor, outermost first.
    pub(super) fn surrounding(&self) -> Vec<Node<'db>> {
        let last = self.cursor.placed.zip(self.cursor.before.last());
        last.map(|(placed, (_, span))| placed.root().around(*span).0)
            .unwrap_or_default()
    }

    /// The databases whose entries need no path here, innermost first.
    fn namespaces(&self) -> Vec<Path> {
        let mut paths = vec![Path::default()];
        for node in self.surrounding() {
            if let Node::Decl(ast::Decl { kind: DeclKind::Database(_), name, .. }) = node {
                paths.insert(0, paths[0].child(&name.text));
            }
        }
        paths
    }
}

fn is_domain(it: &Visible) -> bool {
    matches!(
        it.kind,
        DeclaredKind::Entry(EntryKind::Relation | EntryKind::Index | EntryKind::Database)
    )
}

fn parameters<'db>(it: &Visible<'db>) -> Option<&'db [ast::Param]> {
    match it.placed.root().around(it.definition.name.span).innermost() {
        Node::Decl(ast::Decl { kind: DeclKind::Fn { params, .. }, .. }) => Some(params),
        _ => None,
    }
}

/// Whether the first parameter could take the input, as far as its written type shows.
fn may_take(params: &[ast::Param], input: &Sort) -> bool {
    let Some(first) = params.first() else { return false };
    let (Some(mut declared), Some(ty)) = (first.ty.as_ref(), input.ty().map(Type::bare)) else {
        return true;
    };

    while let ast::TypeKind::Optional(inner) | ast::TypeKind::Where { base: inner, .. } =
        &declared.kind
    {
        declared = inner;
    }

    match &declared.kind {
        ast::TypeKind::List(_) | ast::TypeKind::Relation { .. } => ty.is_collection(),
        ast::TypeKind::Tuple(_) => matches!(ty, Type::Tuple(_)),
        ast::TypeKind::Named { path, .. } => match ScalarType::named(&path[0].text) {
            Some(ScalarType::Float | ScalarType::Decimal(_)) => ty.is_number(),
            // An argument may be widened, as a date is to a timestamp.
            Some(scalar) => ty.scalar().is_some() && unify(ty, &scalar.ty()) == Some(scalar.ty()),
            None => true,
        },
        ast::TypeKind::Fn => false,
        _ => true,
    }
}

fn fits(accepted: Input, input: &Sort) -> bool {
    match input {
        Sort::Value(ty) => accepted.accepts(ty) || accepted.accepts(ty.present()),
        Sort::Database(_) => accepted.accepts(&Type::tuple(Vec::new())),
        Sort::Function(_) => accepted.accepts_function(),
    }
}

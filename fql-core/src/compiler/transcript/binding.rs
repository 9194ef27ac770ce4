//! What the value of a `let`, `var` or `param` relies on once its statement has run.
//!
//! The statement is checked again whenever a declaration changes, but it never runs again. Its
//! value may be read only while the checker still comes to the same conclusions about it.

use fql_syntax::TokenKind;

use crate::catalog::{Catalog, Entry};
use crate::check::{Bound, Checked, check_item, relations_read};
use crate::ir::{Op, Step};
use crate::source::{Db, Item, ItemKey, SourceFile, lookup};
use crate::types::{Field, Path, Type};

pub(super) struct Binding {
    pub key: ItemKey,
    /// The statement itself, and the `var`s that it writes.
    pub makes: Vec<ItemKey>,
    /// The states that it keeps.
    pub epochs: Vec<u32>,
    /// What can be read in them, as it was declared.
    pub entries: Vec<Entry>,
    conclusions: Conclusions,
}

/// What later statements take a value for.
#[derive(Default, PartialEq)]
struct Conclusions {
    types: Vec<Type>,
    ops: Vec<Op>,
    /// The stored relations that it is, or whose rules it keeps.
    relations: Vec<Path>,
    /// Whether it is a function or a database, which can read anything that it names.
    is_expanded: bool,
}

impl Binding {
    pub fn new(db: &Db, item: Item<'_>, catalog: &Catalog) -> Binding {
        let checked = check_item(db, item);
        let conclusions = Conclusions::of(checked);

        // The entries that reading the value can lead to.
        let domains = conclusions.types.iter().flat_map(Type::domains);
        let mut named = conclusions.relations.clone();
        named.extend(domains.map(|domain| domain.target.clone()));
        if conclusions.is_expanded && names_more_than_locals(db, item, catalog) {
            named.push(Path::default());
        }

        let epoch = |step: &Step| match step {
            Step::Remember(epoch) => Some(*epoch),
            _ => None,
        };
        Binding {
            key: item.key(db),
            makes: checked.writes.iter().copied().chain([item.key(db)]).collect(),
            epochs: checked.steps.iter().filter_map(epoch).collect(),
            entries: catalog.reachable(&named).into_iter().cloned().collect(),
            conclusions,
        }
    }

    /// Why the value can no longer be read, if it can't.
    pub fn why_lost(&self, db: &Db, file: SourceFile, catalog: &Catalog) -> Option<String> {
        let has_changed = |old: &&Entry| {
            match catalog.entry(&old.path) {
                Some(new) => !new.declares_the_same(old),
                // Reading a view or index that has gone is an error by itself.
                None => old.kind.is_stored(),
            }
        };
        if let Some(entry) = self.entries.iter().find(has_changed) {
            return Some(format!("`{}` has been dropped or declared anew", entry.path));
        }

        match lookup::item_with_hash(db, file, self.key.hash) {
            Some(item) if Conclusions::of(check_item(db, item)) == self.conclusions => None,
            _ => Some("something that it was made from has been dropped or declared anew".into()),
        }
    }
}

impl Conclusions {
    fn of(checked: &Checked) -> Conclusions {
        let mut conclusions = Conclusions::default();
        let mut variables = Vec::new();
        match &checked.bound {
            Bound::Value { value, .. } => {
                conclusions.types.push(without_origins(&value.ty));
                value.visit(&mut |expr| conclusions.ops.push(expr.op.clone()));
                conclusions.relations = relations_read(value);
            }
            Bound::Expanded { .. } => conclusions.is_expanded = true,
            Bound::Variable(variable) => variables.push(variable),
            Bound::Broken => {}
        }

        if let Some(environment) = &checked.environment {
            let written = checked.writes.iter();
            variables.extend(written.filter_map(|key| environment.variable(key.global())));
        }

        for variable in variables {
            conclusions.types.push(without_origins(&variable.ty));
            conclusions
                .relations
                .extend(variable.sources.iter().map(|source| source.relation.clone()));
            conclusions.is_expanded |= variable.branch.is_some();
        }

        conclusions
    }
}

/// Where a name was written doesn't matter to a value.
fn without_origins(ty: &Type) -> Type {
    ty.rewrite(&|ty| match &ty {
        Type::Tuple(tuple) | Type::Group(tuple) => {
            let fields = tuple
                .fields
                .iter()
                .map(|it| Field::new(it.name.clone(), it.ty.clone()));
            ty.with_fields(fields.collect())
        }
        _ => ty,
    })
}

/// Whether the statement has a name through which it might reach the database.
fn names_more_than_locals(db: &Db, item: Item<'_>, catalog: &Catalog) -> bool {
    if !check_item(db, item).reads.is_empty() {
        return true;
    }

    let stored = catalog
        .entries
        .iter()
        .flat_map(|entry| entry.helpers.iter().chain([&entry.path]));
    let declared = lookup::declarations(db, item.file(db)).iter().map(|(path, _)| path);
    let root = Path::default();
    let known: Vec<_> = stored.chain(declared).chain([&root]).map(Path::name).collect();

    let text = item.text(db);
    fql_syntax::tokens(text)
        .filter(|(kind, _)| *kind == TokenKind::Name)
        .map(|(_, span)| text[span.range()].trim_matches('`'))
        .any(|written| known.iter().any(|name| name == written))
}

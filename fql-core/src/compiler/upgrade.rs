//! Reading a catalog of format 1, which has each entry's text but neither the meanings of its
//! names nor its type. Only checking that text gives them, which is why this is not in `catalog`.

use foldhash::HashSet;
use fql_syntax::TokenKind;

use super::Compiler;
use crate::builtins;
use crate::catalog::{
    self, Catalog, Description, Entry, EntryKind, FreeName, Referent, Role, Source,
};
use crate::check::{self, IndexParts};
use crate::ir::{Expr, Op};
use crate::types::{Path, Type};

/// Format 1 was written by one release only.
const LANGUAGE_OF_FORMAT_1: u32 = 1;

impl Catalog {
    /// The catalog with all that format 1 lacks. Each name gets the meaning that it had when its
    /// entry was stored, whatever has been declared since.
    pub fn upgraded(mut self) -> Catalog {
        let earlier = self.clone();
        for entry in self.entries.iter_mut().chain(self.frozen.values_mut().flatten()) {
            entry.names = meanings(entry, &earlier);
            entry.language = LANGUAGE_OF_FORMAT_1;
        }

        self.resolve_types();
        self.complete_frozen_states();
        self
    }

    /// Checks each entry, to find the types of tables and the indexes that may be stale.
    fn resolve_types(&mut self) {
        let mut compiler = Compiler::default();
        let file = compiler.add_file("", "");
        let description = Description { catalog: Some(self.clone()), ..Description::default() };
        let catalog = compiler.add_catalog(&description);
        compiler.use_catalog(file, catalog);

        let db = &compiler.db;
        let file = compiler.file(file);
        let catalog = self.clone();
        for entry in &mut self.entries {
            match entry.kind {
                EntryKind::Relation | EntryKind::Copy => {
                    entry.ty = check::resolved_type(db, file, &entry.path);
                }
                EntryKind::Index => {
                    entry.may_be_stale = match check::declared_index(db, file, &entry.path) {
                        Ok(parts) => may_be_stale(entry, &parts.ir, &catalog),
                        Err(_) => true,
                    };
                }
                EntryKind::View | EntryKind::Database => {}
            }
        }
    }

    /// A frozen state had only tables, and was read with the declarations of the present.
    fn complete_frozen_states(&mut self) {
        self.next_frozen = self.frozen.last_key_value().map_or(0, |(last, _)| last + 1);

        for (number, tables) in std::mem::take(&mut self.frozen) {
            let state = self.frozen_state(number, &tables);
            self.frozen.insert(number, state);
        }
    }

    /// The entries of the frozen state `number`, of which format 1 kept just these tables.
    fn frozen_state(&self, number: u64, tables: &[Entry]) -> Vec<Entry> {
        let is_reader = |entry: &&Entry| entry.frozen.iter().any(|(_, read)| *read == number);
        let readers = || self.entries.iter().filter(is_reader);
        let named = || readers().flat_map(|entry| entry.names.iter().flatten().chain(&entry.uses));
        let kept = || tables.iter().map(|kept| &kept.path);
        let table_of = |entry: &Entry| tables.iter().find(|kept| kept.path == entry.path)?.table;

        let is_database = |path: &Path| {
            path.is_root() || self.entry(path).is_some_and(|it| it.kind == EntryKind::Database)
        };
        let needed = self.reachable(named().filter(|path| !is_database(path)).chain(kept()));
        let mut state = self.reachable(named().chain(kept()));

        // A database that is named as a whole also has what is younger than the state. If all the
        // relations from before the view were kept, it reads every one, and the rest came later.
        let older = self.entries.iter().take_while(|entry| !is_reader(entry));
        let mut older = older.filter(|entry| entry.has_rows() && state.contains(entry));
        let reads_all = !tables.is_empty() && older.all(|entry| table_of(entry).is_some());
        state.retain(|entry| {
            let is_younger = match entry.has_rows() {
                true => reads_all && table_of(entry).is_none(),
                false => entry.frozen.iter().any(|(_, read)| *read >= number),
            };
            !is_younger || needed.iter().any(|needed| needed.path == entry.path)
        });

        state
            .into_iter()
            .map(|entry| Entry { table: table_of(entry), ..entry.clone() })
            .collect()
    }
}

/// The release that wrote format 1 updated an index only for the entries that it named itself.
/// It also gave other results for quotients, for aggregates that give floats, for `in (a, b)` and
/// for aggregates in `window`.
fn may_be_stale(index: &Entry, parts: &IndexParts, catalog: &Catalog) -> bool {
    let has_corrected_form = |entry: &Entry| {
        let tokens: Vec<_> = fql_syntax::tokens(&entry.source).collect();
        tokens.array_windows().any(|[(kind, span), (next, _)]| {
            *next == TokenKind::LeftParen
                && (*kind == TokenKind::In || &entry.source[span.range()] == "window")
        })
    };

    let mut sources = parts
        .inputs
        .iter()
        .filter_map(|path| catalog.entry(path))
        .chain([index]);
    let mut expressions = parts.keys.iter().chain([&parts.condition]);
    parts.inputs.iter().any(|input| !index.uses.contains(input))
        || expressions.any(|expr| expr.contains(&mut computes_float))
        || sources.any(has_corrected_form)
}

/// Whether this operation makes a float, rather than passing one on.
fn computes_float(expr: &Expr) -> bool {
    let is_float = |ty: &Type| *ty.bare() == Type::Float;
    let has_float = |tuple: &Type| tuple.fields().iter().any(|field| is_float(&field.ty));

    match expr.op {
        Op::Attr(_) | Op::Let(_) | Op::Local(_) | Op::Narrow => false,
        // The results of aggregates are the fields of a tuple.
        Op::Aggregate { .. } => has_float(&expr.ty),
        Op::Group { .. } | Op::Window { .. } => has_float(&expr.ty.row()),
        _ => is_float(&expr.ty),
    }
}

/// The `names` of an entry. It lists what it used when it was stored, and so a name meant the
/// nearest of those.
fn meanings(entry: &Entry, catalog: &Catalog) -> Vec<Vec<Path>> {
    let Some(source) = Source::of(entry) else {
        return Vec::new();
    };

    let used: HashSet<&Path> = entry.uses.iter().chain(&entry.helpers).collect();

    let meaning = |position: usize, name: &FreeName| {
        let is_builtin = match name.role {
            Role::Type => Type::is_builtin_name(&name.parts[0].text),
            _ => builtins::find(&name.parts[0].text).is_some(),
        };

        // Its lists lack the names in a function that is never called, and those in kept values.
        let mut candidates = source.statements[position].namespace.candidates(&name.parts[0].text);
        let is_unlisted = !is_builtin && candidates.all(|path| !used.contains(&path));
        let was_declared = |path: &Path| {
            used.contains(path)
                || (is_unlisted && (path.0.len() == 1 || catalog.entry(path).is_some()))
        };
        let Referent::Declared(mut path) = source.referent_among(position, name, &was_declared)
        else {
            return None;
        };

        for part in &name.parts[1..] {
            let is_database = path.is_root()
                || catalog.entry(&path).is_some_and(|it| it.kind == EntryKind::Database);
            if !is_database || source.helper(&path).is_some() {
                break;
            }
            path = path.child(&part.text);
        }

        Some(path)
    };

    let of_statement = |(position, statement): (usize, &catalog::Statement<'_>)| {
        let names = statement.free_names.iter();
        catalog::sorted_paths(names.filter_map(|name| meaning(position, name)))
    };
    source.statements.iter().enumerate().map(of_statement).collect()
}

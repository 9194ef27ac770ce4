//! Spelling each stored text so that it keeps its meaning in one program with all the others.
//!
//! A source stands alone: it repeats the types and functions that it uses, as they were when it
//! was stored, and a dynamic view's has its own `let`s and parameters. Where their names would
//! clash, they get others. A name that something else would capture is qualified.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use fql_core::builtins::{self, QUALIFIER};
use fql_core::catalog::{Catalog, FreeName, Referent, Role, Source, StatementKind};
use fql_core::syntax::{self, TokenKind, fingerprint, quote_name};
use fql_core::types::{Name, Path, Type};

/// A source, with the name that each of its statements has in the program.
pub(super) struct Unit<'a> {
    pub source: Source<'a>,
    names: Vec<Name>,
}

/// All that the program declares or binds.
pub(super) struct Names<'a> {
    catalog: &'a Catalog,
    entries: HashSet<&'a Path>,
    helpers: HashSet<Path>,
    /// The path of each helper that sources can share, by its text and all that it means.
    shared: HashMap<String, Path>,
    lets: HashSet<Name>,
    params: HashSet<Name>,
    /// The last name of every entry and helper, which a `let` would hide.
    declared: HashSet<Name>,
}

impl<'a> Names<'a> {
    pub fn new(catalog: &'a Catalog) -> Names<'a> {
        let entries = || catalog.entries.iter().chain(catalog.frozen.values().flatten());
        let declared = entries().flat_map(|entry| entry.helpers.iter().chain([&entry.path]));
        Names {
            catalog,
            entries: entries().map(|entry| &entry.path).collect(),
            helpers: HashSet::default(),
            shared: HashMap::default(),
            lets: HashSet::default(),
            params: HashSet::default(),
            declared: declared.map(Path::name).collect(),
        }
    }

    /// Chooses a source's names. `can_share` tells by position which helpers may serve others too.
    pub fn admit(&mut self, source: Source<'a>, can_share: impl Fn(usize) -> bool) -> Unit<'a> {
        let mut names = Vec::new();
        for (position, statement) in source.statements.iter().enumerate() {
            names.push(match &statement.kind {
                StatementKind::Own => source.entry.path.name(),
                StatementKind::Let(name) => self.let_name(name),
                StatementKind::Param(name) => {
                    let name = self.first_free(name, |name| self.params.contains(name));
                    self.params.insert(name.clone());
                    name
                }
                StatementKind::Type(path) | StatementKind::Fn(path) if can_share(position) => {
                    let identity = identity(&source, position);
                    let known = self.shared.get(&identity).cloned();
                    let path = known.unwrap_or_else(|| self.helper_path(path));
                    self.shared.entry(identity).or_insert(path).name()
                }
                StatementKind::Type(path) | StatementKind::Fn(path) => {
                    self.helper_path(path).name()
                }
            });
        }

        Unit { source, names }
    }

    pub fn let_name(&mut self, wanted: &Name) -> Name {
        let name = self.first_free(wanted, |name| {
            self.lets.contains(name)
                || self.declared.contains(name)
                || builtins::find(name).is_some()
        });
        self.lets.insert(name.clone());
        name
    }

    pub fn helper_path(&mut self, wanted: &Path) -> Path {
        let database = wanted.parent().unwrap_or_default();
        let name = self.first_free(&wanted.name(), |name| {
            let path = database.child(name);
            self.entries.contains(&path) || self.helpers.contains(&path) || self.lets.contains(name)
        });

        let path = database.child(&name);
        self.declared.insert(name);
        self.helpers.insert(path.clone());
        path
    }

    /// The name, or else one like it that stands in no source, so that nothing local hides it.
    fn first_free(&self, wanted: &Name, is_taken: impl Fn(&Name) -> bool) -> Name {
        if !is_taken(wanted) {
            return wanted.clone();
        }
        let is_written = |name: &Name| {
            let frozen = self.catalog.frozen.values().flatten();
            self.catalog
                .entries
                .iter()
                .chain(frozen)
                .any(|entry| entry.source.contains(&**name))
        };

        let mut name = Name::from(format!("{wanted}_"));
        while is_taken(&name) || is_written(&name) {
            name = format!("{name}_").into();
        }
        name
    }

    /// What a name would stand for in this database of the program, unless that is a built-in.
    fn nearest(&self, name: &Name, role: Role, namespace: &Path) -> Option<Path> {
        // An entry doesn't hide a built-in type.
        let sees_entries = role != Role::Type || !Type::is_builtin_name(name);
        namespace.candidates(name).find(|path| {
            self.helpers.contains(path) || (sees_entries && self.entries.contains(path))
        })
    }

    pub fn hides_type(&self, name: &str, namespace: &Path) -> bool {
        self.nearest(&name.into(), Role::Type, namespace).is_some()
    }

    /// How a statement of the program calls a built-in function.
    pub fn builtin(&self, name: &str) -> String {
        match self.nearest(&name.into(), Role::Value, &Path::default()) {
            Some(_) => qualified(name),
            None => name.to_owned(),
        }
    }

    /// A value's literal, with the conversions in it spelled for the program.
    pub fn literal(&self, text: String) -> String {
        const CONVERSIONS: [&str; 2] = ["seconds", "decimal"];
        if CONVERSIONS.iter().all(|name| !self.declared.contains(*name)) {
            return text;
        }

        let tokens: Vec<_> = syntax::tokens(&text).collect();
        let calls = tokens.array_windows().filter_map(|[(kind, span), (next, _)]| {
            let is_call = (*kind, *next) == (TokenKind::Name, TokenKind::LeftParen);
            is_call.then(|| (span.range(), self.builtin(&text[span.range()])))
        });
        edited(&text, 0..text.len(), calls.collect())
    }

    /// A statement of a source, without its `;`, for standing in this database of the program.
    pub fn spell(&self, unit: &Unit<'_>, position: usize, namespace: &Path) -> String {
        let statement = &unit.source.statements[position];
        let mut edits = Vec::new();

        let own = quote_name(&unit.names[position]);
        if unit.is_renamed(position) {
            edits.push((statement.name.range(), own.into_owned()));
        }
        for name in &statement.free_names {
            self.respell(unit, position, name, namespace, &mut edits);
        }
        edited(statement.text, statement.span.range(), edits)
    }

    /// Adds the edits that make a free name mean in the program what it meant in its source.
    fn respell(
        &self,
        unit: &Unit<'_>,
        position: usize,
        name: &FreeName,
        namespace: &Path,
        edits: &mut Vec<(Range<usize>, String)>,
    ) {
        let first = &name.parts[0];
        let referent = unit.source.referent(position, name);
        let meant = statement_meant(&unit.source, &referent, name);
        let renamed = meant.filter(|meant| unit.is_renamed(meant.position));

        // An attribute that took its name from here keeps that name.
        if let (Some(Meant { part, .. }), Some(start)) = (renamed, name.names_attribute)
            && part + 1 == name.parts.len()
        {
            let label = format!("{}: ", quote_name(&name.parts[part].text));
            edits.push((start as usize..start as usize, label));
        }

        // A name that something nearer would capture is qualified.
        let new_first = match renamed {
            Some(Meant { part: 0, position }) => &unit.names[position],
            _ => &first.text,
        };
        let nearest = self.nearest(new_first, name.role, namespace);
        let start = first.span.range().start;
        match referent {
            Referent::Builtin if name.role != Role::Param && nearest.is_some() => {
                edits.push((first.span.range(), qualified(&first.text)));
            }
            Referent::Declared(path) => {
                if let Some(database) = path.parent()
                    && nearest != Some(database.child(new_first))
                {
                    edits.push((start..start, format!("{}.", super::place(&database))));
                }
            }
            Referent::Builtin | Referent::Binding(_) => {}
        }

        if let Some(Meant { part, position }) = renamed {
            let new_name = quote_name(&unit.names[position]).into_owned();
            edits.push((name.parts[part].span.range(), new_name));
        }
    }
}

impl Unit<'_> {
    /// Where a type or function of the source is declared in the program.
    pub fn helper_path(&self, position: usize) -> Option<Path> {
        let statement = &self.source.statements[position];
        matches!(statement.kind, StatementKind::Type(_) | StatementKind::Fn(_))
            .then(|| statement.namespace.child(&self.names[position]))
    }

    fn is_renamed(&self, position: usize) -> bool {
        let old = match &self.source.statements[position].kind {
            StatementKind::Own => return false,
            StatementKind::Type(path) | StatementKind::Fn(path) => path.name(),
            StatementKind::Let(name) | StatementKind::Param(name) => name.clone(),
        };
        old != self.names[position]
    }
}

/// A part of a dotted name that stands for a statement of its source.
#[derive(Clone, Copy)]
struct Meant {
    part: usize,
    /// The statement's position in the source.
    position: usize,
}

fn statement_meant(source: &Source<'_>, referent: &Referent, name: &FreeName) -> Option<Meant> {
    let mut path = match referent {
        Referent::Binding(position) => return Some(Meant { part: 0, position: *position }),
        Referent::Builtin => return None,
        Referent::Declared(path) => path.clone(),
    };
    for (part, ident) in name.parts.iter().enumerate() {
        if part > 0 {
            path = path.child(&ident.text);
        }
        if let Some(position) = source.helper(&path) {
            return Some(Meant { part, position });
        }
    }

    None
}

/// This statement and the helpers that it uses at any depth, and the bindings that those read.
pub(super) fn statements_used(source: &Source<'_>, start: usize) -> Vec<usize> {
    let mut found = vec![start];
    let mut open = vec![start];
    while let Some(position) = open.pop() {
        for name in &source.statements[position].free_names {
            let referent = source.referent(position, name);
            let Some(Meant { position: used, .. }) = statement_meant(source, &referent, name)
            else {
                continue;
            };
            if found.contains(&used) {
                continue;
            }
            found.push(used);
            if !matches!(referent, Referent::Binding(_)) {
                open.push(used);
            }
        }
    }

    found
}

/// The entries that a statement names, itself or through helpers.
pub(super) fn entries_named<'a>(source: &Source<'a>, position: usize) -> Vec<&'a Path> {
    let entry = source.entry;
    let is_binding = |at: &usize| *at != position && source.statements[*at].is_binding();
    let used = statements_used(source, position)
        .into_iter()
        .filter(|at| !is_binding(at));
    let named = used.filter_map(|at| entry.names.get(at)).flatten();
    named.filter(|path| !entry.helpers.contains(path)).collect()
}

/// A text that is equal for two helpers exactly when they mean the same.
fn identity(source: &Source<'_>, position: usize) -> String {
    let describe = |at: usize| {
        let statement = &source.statements[at];
        let text = fingerprint(&statement.text[statement.span.range()]);
        format!("{:?} {text} {:?}\n", statement.kind, source.entry.names.get(at))
    };
    statements_used(source, position).into_iter().map(describe).collect()
}

fn qualified(builtin: &str) -> String {
    quote_name(&format!("{QUALIFIER}{builtin}")).into_owned()
}

/// A range of a text, with parts of it replaced.
fn edited(text: &str, range: Range<usize>, mut edits: Vec<(Range<usize>, String)>) -> String {
    edits.sort_by_key(|(replaced, _)| replaced.start);

    let mut out = String::new();
    let mut copied = range.start;
    for (replaced, new) in edits {
        out += &text[copied..replaced.start];
        out += &new;
        copied = replaced.end;
    }
    out + &text[copied..range.end]
}

//! Which relation each table goes into.

use fql_core::catalog::{Catalog, EntryKind};
use fql_core::fault::{Code, Fault};
use fql_core::types::Path;
use fql_read::{File, Table};
use fql_source::{find_name, listed};

use crate::export::unescape_file_name;

/// The names that a table's relation may have.
pub(super) struct Names {
    /// A new relation gets the first.
    pub own: Vec<String>,
    /// Comes before those, unless one of them is declared.
    pub dataset: Option<String>,
}

impl Names {
    pub fn of(file: &File, table: &Table) -> Result<Names, Fault> {
        let options = &table.context.options;
        let goes_by_file = options.into.is_none() && !goes_by_own_name(file, table);
        let dataset = file.dataset.clone().filter(|_| goes_by_file);
        Ok(Names { own: candidates(file, table)?, dataset })
    }

    /// The relation, and whether that is the dataset's.
    pub fn resolve(&self, catalog: &Catalog, source: &str) -> Result<(Path, bool), Fault> {
        let own = resolve(catalog, &self.own, source);
        let is_declared = own.as_ref().is_ok_and(|path| catalog.entry(path).is_some());

        match &self.dataset {
            Some(dataset) if !is_declared => {
                let names = [dataset.clone(), unescape_file_name(dataset)];
                Ok((resolve(catalog, &names, source)?, true))
            }
            _ => Ok((own?, false)),
        }
    }
}

fn goes_by_own_name(file: &File, table: &Table) -> bool {
    file.is_database || !table.context.options.tables.is_empty() && table.own_name.is_some()
}

fn candidates(file: &File, table: &Table) -> Result<Vec<String>, Fault> {
    if let Some(into) = &table.context.options.into {
        if file.tables.len() > 1 {
            let names: Vec<&str> =
                file.tables.iter().filter_map(|it| it.own_name.as_deref()).collect();
            if table.context.options.tables.is_empty() {
                let message =
                    format!("{} has several tables, and `--into` names one relation", file.name);
                return Err(Fault::new(Code::Config, message)
                    .hint(format!("choose with `--table` among {}", listed(&names))));
            }
        }
        return Ok(vec![into.clone()]);
    }

    let mut names: Vec<String> = file
        .stem
        .iter()
        .flat_map(|stem| [stem.clone(), unescape_file_name(stem)])
        .collect();
    if goes_by_own_name(file, table) {
        names.clear();
    }

    names.extend(table.own_name.clone());
    names.retain(|name| !name.is_empty());
    if names.is_empty() {
        let fault =
            Fault::new(Code::Config, format!("{} has no name to give its relation", file.name));
        return Err(fault.hint("name it with `--into RELATION`"));
    }
    Ok(names)
}

/// The stored relation that one of the names means, or else the path for a new one.
pub(super) fn resolve(catalog: &Catalog, names: &[String], source: &str) -> Result<Path, Fault> {
    let paths: Vec<String> = catalog.entries.iter().map(|entry| entry.path.0.join(".")).collect();
    let paths: Vec<&str> = paths.iter().map(String::as_str).collect();
    let quoted = |name: &String| {
        catalog
            .entries
            .iter()
            .position(|entry| entry.path.to_string() == *name)
    };
    let exact = |name: &String| quoted(name).or_else(|| paths.iter().position(|path| path == name));

    // Without punctuation, `2024-1-12` and `2024-11-2` would be one name.
    let digits = |name: &str| {
        name.split(|c: char| !c.is_ascii_digit())
            .filter(|it| !it.is_empty())
            .collect::<Vec<_>>()
            .join(" ")
    };
    let alike =
        |name: &String| find_name(name, &paths).filter(|&at| digits(paths[at]) == digits(name));
    let found = names.iter().find_map(exact).or_else(|| names.iter().find_map(alike));
    let Some(entry) = found.map(|at| &catalog.entries[at]) else {
        return Ok(new_path(catalog, &names[0]));
    };
    if matches!(entry.kind, EntryKind::Relation | EntryKind::Copy) {
        return Ok(entry.path.clone());
    }

    let message =
        format!("{source} can't be imported into the {} `{}`", entry.kind.noun(), entry.path);
    Err(Fault::new(Code::TypeMismatch, message).hint("name a relation with `--into`"))
}

/// A dot leads into a nested database where there is one, and is part of the name otherwise.
fn new_path(catalog: &Catalog, name: &str) -> Path {
    let databases = catalog
        .entries
        .iter()
        .filter(|entry| entry.kind == EntryKind::Database);
    let inside = databases.filter_map(|entry| {
        let rest = name.strip_prefix(&entry.path.0.join("."))?.strip_prefix('.')?;
        (!rest.is_empty()).then(|| entry.path.child(&rest.into()))
    });
    inside.max_by_key(|path| path.0.len()).unwrap_or_else(|| {
        let is_reserved = matches!(name, "db" | "it");
        Path::default().child(&format!("{name}{}", if is_reserved { "_" } else { "" }).into())
    })
}

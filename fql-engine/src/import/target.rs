//! The relation that rows are read for, and matching names from outside to it.

use fql_core::Compiler;
use fql_core::catalog::{Catalog, Description, EntryKind};
use fql_core::fault::{Code, Fault};
use fql_core::ir::Rules;
use fql_core::plan::Plan;
use fql_core::syntax::quote_name;
use fql_core::types::{Entries, Field, Name, Path, Type};

use super::Source;
use crate::error::Error;

/// How many names a hint lists.
const LISTED: usize = 20;

#[derive(Clone, Debug)]
pub struct Target {
    pub relation: Path,
    /// The stored attributes, key parts first.
    pub attributes: Vec<Attribute>,
    pub key_parts: usize,
    /// Whether the last attribute is the whole value, which is not a tuple.
    pub(super) has_bare_values: bool,
    computed: Vec<Name>,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: Name,
    pub ty: Type,
    /// Whether it is neither optional, defaulted nor generated.
    pub is_required: bool,
}

impl Target {
    pub(super) fn new(
        catalog: &Catalog,
        path: &Path,
        rules: &Rules<Plan>,
    ) -> Result<Target, Error> {
        let ty = visible_type(catalog, path)?;
        let Some(relation) = ty.as_relation() else {
            let message = format!("`{path}` is {}, so it can't take rows", ty.describe());
            return Err(Fault::new(Code::TypeMismatch, message).into());
        };
        let attribute = |(position, field): (usize, &Field)| {
            let rule = rules.columns.get(position);
            let is_filled = rule.is_some_and(|rule| rule.generated || rule.default.is_some());
            let is_required = !is_filled && !field.ty.is_optional();
            Attribute { name: field.name.clone(), ty: field.ty.clone(), is_required }
        };
        let mut attributes: Vec<_> = rules.row.fields().iter().enumerate().map(attribute).collect();
        let names = relation.row.fields().iter().map(|field| field.name.clone());
        let computed = names.filter(|name| rules.row.position(name).is_none()).collect();
        let has_bare_values = relation.entries == Entries::Values;
        if has_bare_values && let Some((value, key)) = attributes.split_last_mut() {
            // The name that it has in results.
            value.name = "value".into();
            while key.iter().any(|part| part.name == value.name) {
                value.name = format!("{}_", value.name).into();
            }
        }
        Ok(Target {
            relation: path.clone(),
            attributes,
            key_parts: rules.key_parts,
            has_bare_values,
            computed,
        })
    }

    /// For each of a source's columns, its attribute, or `None` if that is computed. An error comes
    /// with the column that it is about, if there is one.
    pub fn match_columns(
        &self,
        names: &[&str],
    ) -> Result<Vec<Option<usize>>, (Fault, Option<usize>)> {
        let mut matched = Vec::new();
        for (column, name) in names.iter().enumerate() {
            let attribute = self.attributes.iter().position(|attribute| attribute.name == *name);
            if attribute.is_none() && !self.computed.iter().any(|computed| computed == name) {
                return Err((self.unknown(name, names), Some(column)));
            }
            if names[..column].contains(name) {
                let fault =
                    Fault::new(Code::DuplicateName, format!("two columns are called `{name}`"));
                return Err((fault.hint("remove one of them"), Some(column)));
            }
            matched.push(attribute);
        }
        let missing = self.unmatched(names).filter(|attribute| attribute.is_required);
        let missing: Vec<&str> = missing.map(|attribute| &*attribute.name).collect();
        if missing.is_empty() {
            return Ok(matched);
        }
        let message =
            format!("there is no column for {}, which `{}` needs", listed(&missing), self.relation);
        let hint = "add it to the file, or declare the attribute optional or with a default";
        Err((Fault::new(Code::Data, message).hint(hint), None))
    }

    fn unmatched(&self, names: &[&str]) -> impl Iterator<Item = &Attribute> {
        self.attributes.iter().filter(|attribute| !names.contains(&&*attribute.name))
    }

    fn unknown(&self, name: &str, names: &[&str]) -> Fault {
        let all: Vec<&str> = self.attributes.iter().map(|attribute| &*attribute.name).collect();
        let hint = match closest(name, self.unmatched(names).map(|attribute| &*attribute.name)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("columns are named after attributes, and it has {}", listed(&all)),
        };
        let message = match name {
            "" => "this column has no name".to_owned(),
            _ => format!("`{}` has no attribute `{name}`", self.relation),
        };
        Fault::new(Code::UnknownAttribute, message).hint(hint)
    }
}

/// The stored relation that a source names.
pub(super) fn resolve(catalog: &Catalog, source: &dyn Source) -> Result<Path, Fault> {
    let (wanted, file) = (source.relation(), source.name());
    let is_writable = |kind| matches!(kind, EntryKind::Relation | EntryKind::Copy);
    let by_name = || catalog.entries.iter().find(|entry| entry.path.0.join(".") == wanted);
    match catalog.entries.iter().find(|entry| entry.path.to_string() == wanted).or_else(by_name) {
        Some(entry) if is_writable(entry.kind) => Ok(entry.path.clone()),
        Some(entry) => {
            let message =
                format!("{file} can't be imported into the {} `{wanted}`", entry.kind.noun());
            Err(Fault::new(Code::TypeMismatch, message).hint("name a relation with `--into`"))
        }
        None => {
            let relations = catalog.entries.iter().filter(|entry| is_writable(entry.kind));
            let names: Vec<String> = relations.map(|entry| entry.path.0.join(".")).collect();
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            let hint = match closest(wanted, names.iter().copied()) {
                Some(near) => format!("did you mean `{near}`? Name it with `--into`"),
                None if names.is_empty() => "declare it first, by running its declaration".into(),
                None => {
                    format!("declare it first, or choose with `--into` among {}", listed(&names))
                }
            };
            let message = format!("there is no relation `{wanted}` to import {file} into");
            Err(Fault::new(Code::UnknownName, message).hint(hint))
        }
    }
}

/// An entry's type as programs see it, computed attributes included.
fn visible_type(catalog: &Catalog, path: &Path) -> Result<Type, Error> {
    let statement = compile(catalog, place(path))?.statements.pop();
    Ok(statement.and_then(|statement| statement.ty).unwrap_or(Type::Unknown))
}

/// An entry as program text.
pub(super) fn place(path: &Path) -> String {
    path.0.iter().fold("db".to_owned(), |text, name| text + "." + &quote_name(name))
}

pub(super) fn compile(catalog: &Catalog, text: String) -> Result<fql_core::Program, Error> {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("the import", text);
    let description = Description { catalog: Some(catalog.clone()), ..Description::default() };
    let catalog = compiler.add_catalog(&description);
    compiler.use_catalog(file, catalog);
    compiler.program(file).map_err(|diagnostics| Error { diagnostics })
}

/// The name that a heading was probably meant as. Headings vary most in case and punctuation.
fn closest<'a>(written: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let written = letters(written);
    let allowed = (written.chars().count() / 3).min(3);
    let distances = names.map(|name| (strsim::osa_distance(&written, &letters(name)), name));
    distances.filter(|(edits, _)| *edits <= allowed).min_by_key(|it| it.0).map(|(_, name)| name)
}

fn listed(names: &[&str]) -> String {
    let shown: Vec<String> = names.iter().take(LISTED).map(|name| format!("`{name}`")).collect();
    shown.join(", ") + if names.len() > LISTED { ", …" } else { "" }
}

//! The relation that rows are read for, and matching names from outside to it.

use fql_core::catalog::{Catalog, Description};
use fql_core::fault::{Code, Fault};
use fql_core::ir::Rules;
use fql_core::plan::Plan;
use fql_core::syntax::quote_name;
use fql_core::types::{Entries, Field, Name, Path, Type};
use fql_core::{Compiler, FileId};
use unicode_normalization::UnicodeNormalization;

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
    /// Whether it is a key that is generated where it is left out.
    pub is_generated: bool,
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
            let is_generated = rule.is_some_and(|rule| rule.generated);
            let is_filled = is_generated || rule.is_some_and(|rule| rule.default.is_some());
            let is_required = !is_filled && !field.ty.is_optional();
            Attribute { name: field.name.clone(), ty: field.ty.clone(), is_required, is_generated }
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

    /// For each of a source's columns, its attribute, or `None` if that is computed or the column
    /// may be ignored. An error comes with the column that it is about, if there is one.
    pub fn match_columns(
        &self,
        names: &[&str],
        may_ignore: &dyn Fn(usize) -> bool,
    ) -> Result<Vec<Option<usize>>, (Fault, Option<usize>)> {
        let stored = self.attributes.iter().map(|attribute| &attribute.name);
        let known: Vec<&str> = stored.chain(&self.computed).map(Name::as_str).collect();
        let found: Vec<Option<usize>> = names.iter().map(|name| find_name(name, &known)).collect();
        let unmatched = || {
            let all = self.attributes.iter().enumerate();
            all.filter(|(at, _)| !found.contains(&Some(*at)))
                .map(|(_, attribute)| attribute)
        };
        for (column, name) in names.iter().enumerate() {
            let Some(at) = found[column] else {
                if may_ignore(column) {
                    continue;
                }
                return Err((self.unknown(name, unmatched()), Some(column)));
            };

            if let Some(other) = found[..column].iter().position(|other| *other == Some(at)) {
                let other = names[other];
                let meant = known[at];
                let message =
                    format!("the columns `{other}` and `{name}` both stand for `{meant}`");
                let fault = Fault::new(Code::DuplicateName, message).hint("remove one of them");
                return Err((fault, Some(column)));
            }
        }

        let missing = unmatched().filter(|attribute| attribute.is_required);
        let missing: Vec<&str> = missing.map(|attribute| &*attribute.name).collect();
        if missing.is_empty() {
            let is_stored = |at: &usize| *at < self.attributes.len();
            return Ok(found.iter().map(|at| at.filter(is_stored)).collect());
        }

        let message =
            format!("there is no column for {}, which `{}` needs", listed(&missing), self.relation);
        let hint = "add it to the file, or declare the attribute optional or with a default";
        Err((Fault::new(Code::Data, message).hint(hint), None))
    }

    fn unknown<'a>(&self, name: &str, unmatched: impl Iterator<Item = &'a Attribute>) -> Fault {
        let all: Vec<&str> = self.attributes.iter().map(|attribute| &*attribute.name).collect();
        let hint = match closest(name, unmatched.map(|attribute| &*attribute.name)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("it has {}", listed(&all)),
        };
        Fault::new(Code::UnknownAttribute, format!("`{}` has no attribute `{name}`", self.relation))
            .hint(format!("{hint}\n`--ignore-unknown` leaves such columns out"))
    }
}

/// The position of a name from outside: of itself, or else of the only one that differs from it in
/// nothing but case, spacing and punctuation.
pub fn find_name(written: &str, names: &[&str]) -> Option<usize> {
    names.iter().position(|name| *name == written).or_else(|| {
        let written = letters(written);
        let mut alike = (0..names.len()).filter(|&at| letters(names[at]) == written);
        alike.next().filter(|_| !written.is_empty() && alike.next().is_none())
    })
}

fn letters(name: &str) -> String {
    name.nfkc()
        .flat_map(char::to_lowercase)
        .filter(|c| c.is_alphanumeric())
        .collect()
}

/// An entry's type as programs see it, computed attributes included.
pub(crate) fn visible_type(catalog: &Catalog, path: &Path) -> Result<Type, Error> {
    let statement = compile(catalog, &place(path))?.statements.pop();
    Ok(statement.and_then(|statement| statement.ty).unwrap_or(Type::Unknown))
}

/// An entry as program text.
pub(crate) fn place(path: &Path) -> String {
    path.0
        .iter()
        .fold("db".to_owned(), |text, name| text + "." + &quote_name(name))
}

/// Compiles a text that the engine has written, in which no entry hides a built-in.
pub(crate) fn compile(catalog: &Catalog, text: &str) -> Result<fql_core::Program, Error> {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("<generated>", text);
    compiler.mark_generated(file);
    program(compiler, file, catalog)
}

/// Compiles a text that is also shown to the user, and so must mean what it would in a program.
pub(super) fn compile_shown(catalog: &Catalog, text: &str) -> Result<fql_core::Program, Error> {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("<generated>", text);
    program(compiler, file, catalog)
}

fn program(
    mut compiler: Compiler,
    file: FileId,
    catalog: &Catalog,
) -> Result<fql_core::Program, Error> {
    let description = Description { catalog: Some(catalog.clone()), ..Description::default() };
    let catalog = compiler.add_catalog(&description);
    compiler.use_catalog(file, catalog);
    compiler.program(file).map_err(|diagnostics| Error { diagnostics })
}

/// The name that a heading was probably meant as.
fn closest<'a>(written: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let written = letters(written);
    let allowed = (written.chars().count() / 3).min(3);
    let distances = names.map(|name| (strsim::osa_distance(&written, &letters(name)), name));
    distances
        .filter(|(edits, _)| *edits <= allowed)
        .min_by_key(|it| it.0)
        .map(|(_, name)| name)
}

/// Names for a message.
pub fn listed(names: &[&str]) -> String {
    let shown: Vec<String> = names.iter().take(LISTED).map(|name| format!("`{name}`")).collect();
    shown.join(", ") + if names.len() > LISTED { ", …" } else { "" }
}

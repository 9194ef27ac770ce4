//! `fql.toml`.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fql_core::diagnostic::{Diagnostic, Location};
use fql_core::fault::{Code, Fault};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::files::Files;
use crate::paths::{display_name, identity};
use crate::text::ReadError;

const KEYS: [&str; 3] = ["database", "schema", "strict"];

/// What an `fql.toml` says, as far as it could be read. Its paths are absolute.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Project {
    /// The `fql.toml` itself.
    pub path: PathBuf,
    pub database: Option<PathBuf>,
    /// The files that every file beneath imports.
    pub schema: Vec<PathBuf>,
    /// Whether the warnings for doubtful code are errors.
    pub strict: bool,
    /// The mistakes in the `fql.toml`.
    pub diagnostics: Vec<Diagnostic>,
}

impl Project {
    /// `None` if there is no such file.
    pub(crate) fn read(path: &Path, files: &mut Files) -> Option<Project> {
        let mut project = Project { path: path.to_owned(), ..Project::default() };
        match files.read(path) {
            Ok(text) => return Some(Reader { project, text, files }.finish()),
            Err(ReadError::Missing) => return None,
            Err(error) => {
                let diagnostic = error.about(&display_name(path));
                project
                    .diagnostics
                    .push(Diagnostic { code: Code::Config, ..diagnostic });
            }
        }
        Some(project)
    }
}

struct Reader<'a> {
    project: Project,
    text: Arc<str>,
    files: &'a mut Files,
}

impl Reader<'_> {
    fn finish(mut self) -> Project {
        let text = self.text.clone();
        match DeTable::parse(&text) {
            Ok(table) => {
                for (key, value) in table.get_ref().iter() {
                    match &**key.get_ref() {
                        "database" => self.database(value),
                        "schema" => self.schema(value),
                        "strict" => self.strict(value),
                        unknown => self.unknown(unknown, key.span()),
                    }
                }
            }
            Err(error) => self.report(
                error.span().unwrap_or_default(),
                format!("this is not valid TOML: {}", error.message()),
                "settings look like `database = \"data\"` and `schema = [\"schema.fql\"]`",
            ),
        }

        let start = |found: &Diagnostic| found.labels.first().map(|it| it.location.range.start);
        self.project.diagnostics.sort_by_key(start);
        self.project
    }

    fn database(&mut self, value: &Spanned<DeValue<'_>>) {
        self.project.database = self.path(value, "`database`", "write `database = \"data\"`");
    }

    fn schema(&mut self, value: &Spanned<DeValue<'_>>) {
        const EXAMPLE: &str = "write `schema = [\"schema.fql\"]`";
        let Some(items) = value.get_ref().as_array() else {
            let found = describe(value.get_ref());
            let message = format!("`schema` is a list of files, but this is {found}");
            return self.report(value.span(), message, EXAMPLE);
        };

        for item in items.iter() {
            let Some(path) = self.path(item, "each item of `schema`", EXAMPLE) else {
                continue;
            };

            match self.files.read(&path) {
                Ok(_) if self.project.schema.contains(&path) => {}
                Ok(_) => self.project.schema.push(path),
                Err(error) => self.report(
                    item.span(),
                    format!("the schema file `{}` can't be read: {error}", display_name(&path)),
                    match error {
                        ReadError::NotText { .. } => "save that file as UTF-8",
                        _ => "name a .fql file, relative to this fql.toml",
                    },
                ),
            }
        }
    }

    fn strict(&mut self, value: &Spanned<DeValue<'_>>) {
        let Some(strict) = value.get_ref().as_bool() else {
            let found = describe(value.get_ref());
            let message = format!("`strict` is `true` or `false`, but this is {found}");
            return self.report(value.span(), message, "write `strict = true`");
        };
        self.project.strict = strict;
    }

    fn path(&mut self, value: &Spanned<DeValue<'_>>, what: &str, example: &str) -> Option<PathBuf> {
        let (found, hint) = match value.get_ref().as_str() {
            Some("") => ("empty".to_owned(), example),
            // In `"data\new"`, TOML reads a line break.
            Some(text) if text.contains(char::is_control) => {
                ("text with a control character".to_owned(), "separate folders with `/`")
            }
            Some(text) => return Some(identity(&self.project.path.with_file_name(text))),
            None => (describe(value.get_ref()), example),
        };
        self.report(value.span(), format!("{what} is a path in quotes, but this is {found}"), hint);
        None
    }

    fn unknown(&mut self, key: &str, span: Range<usize>) {
        let is_close = |known: &&str| {
            let key = key.to_lowercase();
            strsim::osa_distance(&key, known) <= 2 || (key == "db" && *known == "database")
        };
        let hint = match KEYS.into_iter().find(is_close) {
            Some(known) => format!("did you mean `{known}`?"),
            None => "the settings are `database`, `schema` and `strict`, outside any [section]"
                .to_owned(),
        };
        self.report(span, format!("there is no setting `{key}`"), &hint);
    }

    fn report(&mut self, range: Range<usize>, message: String, hint: &str) {
        let name = display_name(&self.project.path).into();
        let location = Location { file: None, name, text: self.text.clone(), first_line: 1, range };
        let diagnostic = Diagnostic::from(Fault::new(Code::Config, message).hint(hint));
        self.project.diagnostics.push(diagnostic.at(location, ""));
    }
}

fn describe(value: &DeValue<'_>) -> String {
    let kind = value.type_str();
    format!("{} {kind}", if kind.starts_with(['a', 'i']) { "an" } else { "a" })
}

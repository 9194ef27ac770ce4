//! A database as FQL text: its declarations, or a program that restores all of it.
//!
//! `spelling` makes the stored texts agree on their names, `outline` decides what is declared and
//! what is assigned, and `statements` and `rows` write what follows the declarations.
//!
//! An entry that couldn't be restored is *reduced*: a relation keeps only its rows and their type,
//! anything else is left out, and the original text stays in a comment.

mod outline;
mod rows;
mod spelling;
mod statements;

use fql_core::Compiler;
use fql_core::catalog::{Entry, EntryKind, Source};
use fql_core::diagnostic::{Diagnostic, Severity};
use fql_core::fault::{Code, Fault};
use fql_core::types::Path;

use self::outline::{Outline, comment, nested};
use self::rows::Rows;
use self::statements::Statements;
use crate::database::Database;
use crate::error::Error;
use crate::generated::place;
use crate::storage::Version;
use crate::write::broken_rule;

type Emit<'a> = &'a mut dyn FnMut(&str) -> Result<(), Error>;

const HEAD: &str = "# An FQL database. To restore it: fql run --db NEW_FOLDER THIS_FILE\n\n";

const NO_LONGER_CHECKS: &str = "its declaration no longer checks";

/// A state of the database whose dump is known to check.
pub struct Dump {
    version: Version,
    /// The entries whose text can't be restored, in the order in which that was found.
    reduced: Vec<Path>,
    /// Those of them whose references dangle, and so are written as plain values.
    unlinked: Vec<Path>,
    /// One for each reduced entry, which says what is left out and why.
    pub warnings: Vec<Diagnostic>,
}

impl Database {
    /// The declarations, as a program that changes nothing in this database. What only a statement
    /// can make, a stored copy or an assigned view, is described in a comment.
    pub fn schema(&self) -> Result<String, Error> {
        let version = self.latest()?;
        let catalog = &version.schema.catalog;
        let unreadable = || catalog.entries.iter().filter(|entry| Source::of(entry).is_none());
        let reduced: Vec<Path> = unreadable().map(|entry| entry.path.clone()).collect();

        let mut outline = Outline::new(catalog, &reduced, &[]);
        let declarations = outline.declarations(false)?;
        let mut paragraphs = vec![nested(&declarations, catalog)];
        for entry in outline.assignments() {
            if declarations.iter().all(|declared| declared.path != entry.path) {
                paragraphs.push(comment(&description(&outline, entry)?));
            }
        }
        paragraphs.extend(unreadable().map(original_text));

        paragraphs.retain(|paragraph| !paragraph.is_empty());
        Ok(paragraphs.join("\n"))
    }

    /// Gives, in pieces, a program that makes an equal database of an empty one.
    pub fn dump(&self, emit: Emit<'_>) -> Result<(), Error> {
        self.prepare_dump()?.write(emit)
    }

    /// A backup that fails only when it is needed is worse than none, so a sketch of the program,
    /// with one row of each relation, is checked first. An entry whose text fails there, or whose
    /// rules its rows break, is reduced to those rows.
    pub fn prepare_dump(&self) -> Result<Dump, Error> {
        let mut dump = Dump {
            version: self.latest()?,
            reduced: Vec::new(),
            unlinked: Vec::new(),
            warnings: Vec::new(),
        };

        let schema = dump.version.schema.clone();
        for entry in &schema.catalog.entries {
            if let Err(error) = schema.check(&entry.path) {
                dump.reduce(&entry.path, NO_LONGER_CHECKS, &error.diagnostics[0]);
            } else if let Some(broken) = broken_rule(&dump.version, entry)? {
                if broken.is_reference {
                    dump.unlinked.push(entry.path.clone());
                }
                dump.reduce(&entry.path, "stored rows break its rules", &broken.cause);
            }
        }

        // Reducing one entry may break those that read it, so this goes on until nothing fails.
        loop {
            let mut sketch = Sketch::default();
            dump.program(1, &mut sketch)?;
            let errors = sketch.errors();
            if errors.is_empty() {
                return Ok(dump);
            }

            let reduced = dump.reduced.len();
            for error in &errors {
                if let Some(owner) = sketch.owner_of(error) {
                    dump.reduce(owner, NO_LONGER_CHECKS, error);
                }
            }

            if dump.reduced.len() == reduced {
                let summary = unwritable("which would have the errors below").into();
                return Err(Error { diagnostics: [summary].into_iter().chain(errors).collect() });
            }
        }
    }
}

impl Dump {
    pub fn write(&self, mut emit: Emit<'_>) -> Result<(), Error> {
        self.program(usize::MAX, &mut emit)
    }

    fn program(&self, most_rows: usize, out: &mut dyn Output) -> Result<(), Error> {
        let catalog = &self.version.schema.catalog;
        out.write(HEAD)?;
        for entry in self.reduced.iter().filter_map(|path| catalog.entry(path)) {
            out.write(&(original_text(entry) + "\n"))?;
        }

        let mut outline = Outline::new(catalog, &self.reduced, &self.unlinked);
        let declarations = outline.declarations(true)?;
        if out.tracks_owners() {
            for declaration in &declarations {
                out.start(Some(&declaration.owner));
                out.write(&declaration.statement())?;
            }
        } else {
            out.write(&nested(&declarations, catalog))?;
        }

        let rows = Rows { version: &self.version, names: &outline.names, most: most_rows };
        Statements::new(&outline, &declarations, rows, out).write()
    }

    fn reduce(&mut self, path: &Path, reason: &str, cause: &Diagnostic) {
        let Some(entry) = self.version.schema.entry(path) else {
            return;
        };
        if self.reduced.contains(path) {
            return;
        }

        self.reduced.push(path.clone());

        let references = if self.unlinked.contains(path) {
            "references, "
        } else {
            ""
        };
        let loss = if entry.kind.is_stored() {
            format!("has `{path}` without {references}conditions, defaults and computed attributes")
        } else {
            format!("lacks the {} `{path}`", entry.kind.noun())
        };

        let message = format!("the dump {loss}, since {reason}: {}", cause.message);
        let fault = Fault::new(Code::SchemaChanged, message)
            .hint("all rows are there, and the declaration is in a comment at the top");
        self.warnings
            .push(Diagnostic { severity: Severity::Warning, ..fault.into() });
    }
}

/// Where a program is written.
trait Output {
    fn write(&mut self, text: &str) -> Result<(), Error>;

    /// Whether each entry's text must be in one piece, for [`Self::start`].
    fn tracks_owners(&self) -> bool {
        false
    }

    /// Says which entry the following text is there for.
    fn start(&mut self, _owner: Option<&Path>) {}
}

impl Output for Emit<'_> {
    fn write(&mut self, text: &str) -> Result<(), Error> {
        self(text)
    }
}

/// A dump with one row of each relation, which is checked to find the entries that fail.
#[derive(Default)]
struct Sketch {
    text: String,
    /// Each with the offset at which its text starts.
    owners: Vec<(usize, Option<Path>)>,
}

impl Output for Sketch {
    fn write(&mut self, text: &str) -> Result<(), Error> {
        self.text += text;
        Ok(())
    }

    fn tracks_owners(&self) -> bool {
        true
    }

    fn start(&mut self, owner: Option<&Path>) {
        self.owners.push((self.text.len(), owner.cloned()));
    }
}

impl Sketch {
    fn errors(&self) -> Vec<Diagnostic> {
        let mut compiler = Compiler::default();
        let file = compiler.add_file("<dump>", &*self.text);
        let mut found = compiler.program(file).err().unwrap_or_default();
        found.retain(Diagnostic::is_error);
        found
    }

    fn owner_of(&self, error: &Diagnostic) -> Option<&Path> {
        let offset = error.labels.first()?.location.range.start;
        self.owners.iter().rfind(|(start, _)| *start <= offset)?.1.as_ref()
    }
}

fn description(outline: &Outline<'_>, entry: &Entry) -> Result<String, Error> {
    let path = place(&entry.path);
    let body = outline.body(entry)?;
    if entry.kind == EntryKind::Copy {
        return Ok(format!("{path} is a stored copy: {body}"));
    }

    let bindings = outline
        .unit(entry)
        .map_or_else(Vec::new, |unit| outline.bindings(unit));
    let kept: String = bindings.iter().map(|(_, text)| format!("{text};\n")).collect();
    Ok(format!("{kept}{path} := {body};"))
}

fn original_text(entry: &Entry) -> String {
    comment(&format!("This declaration of `{}` is left out:\n{}", entry.path, entry.source))
}

fn unwritable(why: &str) -> Fault {
    Fault::new(Code::Conflict, format!("this database can't be written as one program, {why}"))
        .hint("`fql backup` copies all of it")
}

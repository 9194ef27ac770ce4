//! Changing a database to match other declarations, all or nothing, as `fql migrate` does.
//!
//! [`Database::migration`] finds the steps, which can be read before they are
//! [applied](Migration::apply). Messages name the options as the command spells them.

use std::fmt;

use fql_core::diagnostic;
use fql_core::{Compiler, FileId};
use fql_engine::migrate as engine;

use crate::{Database, Diagnostic, Error, Result, Script};

/// What the declarations alone don't say.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    planning: engine::Options,
    allow_data_loss: bool,
}

/// Steps that are still to be taken. No one else can write until it is applied or dropped.
pub struct Migration {
    engine: engine::Migration,
    warnings: Vec<diagnostic::Diagnostic>,
    allow_data_loss: bool,
}

/// One change to the database.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// What it does, for people to read.
    pub action: String,
    /// `None` if it destroys nothing.
    pub loss: Option<Loss>,
}

/// What a step destroys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// How many.
    pub count: u64,
    /// Of what.
    pub unit: LossUnit,
}

/// What a [`Loss`] counts. It displays as messages call one of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LossUnit {
    /// The rows of a relation that is dropped.
    Row,
    /// The values of an attribute that is dropped.
    Value,
    /// Values that stay, but are rounded.
    ExactValue,
}

impl Options {
    /// The usual settings.
    pub fn new() -> Options {
        Options::default()
    }

    /// Keeps the data of a relation, or of `relation.attribute`, under a new name.
    pub fn rename(mut self, old: impl Into<String>, new: impl Into<String>) -> Options {
        self.planning.renames.push((old.into(), new.into()));
        self
    }

    /// Gives the value of a new or changed `relation.attribute`, as FQL that reads the stored
    /// entry, such as `string(.zip)`.
    pub fn set(mut self, attribute: impl Into<String>, expression: impl Into<String>) -> Options {
        self.planning.values.push((attribute.into(), expression.into()));
        self
    }

    /// Drops the relations, indexes and views that aren't declared, which otherwise stay.
    pub fn prune(mut self, prune: bool) -> Options {
        self.planning.prune = prune;
        self
    }

    /// Allows steps that destroy rows or values. Otherwise applying them is an error.
    pub fn allow_data_loss(self, allow_data_loss: bool) -> Options {
        Options { allow_data_loss, ..self }
    }
}

impl Database {
    /// Finds the steps from this database to what a script, its imports and its project's schema
    /// files declare. None of the script's statements runs.
    ///
    /// A last line `# fql: dry-run` has no effect here, as it has none on `fql migrate`. Use
    /// [`Migration::dry_run`].
    pub fn migration(&self, schema: Script, options: &Options) -> Result<Migration> {
        let file = schema.file;
        let mut compiler = schema.workspace.into_compiler();
        let warnings = self.doubts(&mut compiler, file)?;

        compiler.set_strict(file, false);
        match self.engine.migration(compiler, file, &options.planning) {
            Ok(engine) => {
                Ok(Migration { engine, warnings, allow_data_loss: options.allow_data_loss })
            }
            Err(error) => Err(Error::of_diagnostics([warnings, error.diagnostics].concat())),
        }
    }

    /// Strict mode refuses only declarations that are new. The migration itself checks the schema
    /// as if none were stored, so it can't tell which those are.
    fn doubts(&self, compiler: &mut Compiler, file: FileId) -> Result<Vec<diagnostic::Diagnostic>> {
        self.impose_strictness(compiler, file);
        let catalog = compiler.add_catalog(&self.engine.description().map_err(Error)?);
        compiler.use_catalog(file, catalog);

        let mut doubts = compiler.program_diagnostics(file);
        doubts.retain(|diagnostic| diagnostic.code.is_doubt());
        if doubts.iter().any(diagnostic::Diagnostic::is_error) {
            return Err(Error::of_diagnostics(doubts));
        }
        Ok(doubts)
    }
}

impl Migration {
    /// The steps, in order. There are none if the database is up to date.
    pub fn steps(&self) -> Vec<Step> {
        let step = |step: &engine::Step| Step {
            action: step.action.clone(),
            loss: step.loss.map(Loss::of),
        };
        self.engine.steps.iter().map(step).collect()
    }

    /// The relations, indexes and views that stay, though they aren't declared.
    pub fn undeclared(&self) -> Vec<String> {
        self.engine.undeclared.iter().map(ToString::to_string).collect()
    }

    /// The warnings for doubtful code in the new declarations.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        Diagnostic::all_of(&self.warnings)
    }

    /// Takes every step on a private copy. It checks the steps as if
    /// [`allow_data_loss`](Options::allow_data_loss) were set.
    pub fn dry_run(self) -> Result<()> {
        if self.engine.steps.is_empty() {
            return Ok(());
        }
        self.engine.rehearse().map_err(Error)
    }

    /// Takes every step, as one commit.
    pub fn apply(self) -> Result<()> {
        if self.engine.steps.is_empty() {
            return Ok(());
        }
        self.engine.apply(self.allow_data_loss).map_err(Error)
    }
}

impl Loss {
    fn of(loss: engine::Loss) -> Loss {
        let unit = match loss.unit {
            engine::LossUnit::Row => LossUnit::Row,
            engine::LossUnit::Value => LossUnit::Value,
            engine::LossUnit::ExactValue => LossUnit::ExactValue,
        };
        Loss { count: loss.count as u64, unit }
    }
}

impl fmt::Display for LossUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = match self {
            LossUnit::Row => engine::LossUnit::Row,
            LossUnit::Value => engine::LossUnit::Value,
            LossUnit::ExactValue => engine::LossUnit::ExactValue,
        };
        f.write_str(unit.noun())
    }
}

impl fmt::Debug for Migration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Migration")
            .field("steps", &self.steps())
            .finish_non_exhaustive()
    }
}

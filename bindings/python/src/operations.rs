//! Work on files and on whole databases, behind `python/fql/_operations.py`.

use std::path::PathBuf;

use fql::{Loader, Script, export as exporting, import, migrate as migrating};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::engine::Engine;
use crate::error::{plain, warnings, with_source};
use crate::output::Output;
use crate::waiting;

/// The keywords of `import_files`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ImportOptions {
    into: Option<String>,
    key: Vec<String>,
    mode: String,
    dry_run: bool,
    tables: Vec<String>,
    ignore_unknown: bool,
    references: bool,
    format: Option<String>,
    encoding: Option<String>,
    delimiter: Option<char>,
    quotes: bool,
    quote: Option<char>,
    backslash_escapes: bool,
    comment: Option<char>,
    ragged: bool,
    row_names: bool,
    last_wins: bool,
    has_header: bool,
    header: Option<usize>,
    header_rows: Option<usize>,
    skip: Option<usize>,
    footer: Option<usize>,
    decimal: Option<String>,
    dates: Option<String>,
    absent: Vec<String>,
}

/// The keywords of `migrate`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct MigrationOptions {
    file: Option<PathBuf>,
    text: String,
    renames: Vec<(String, String)>,
    values: Vec<(String, String)>,
    prune: bool,
    allow_data_loss: bool,
    dry_run: bool,
}

#[derive(IntoPyObject)]
pub struct Imported {
    declarations: String,
    /// Each relation's name, and its rows that were read, that it had and that it has.
    relations: Vec<(String, u64, u64, u64)>,
    notes: Vec<String>,
}

#[derive(IntoPyObject)]
pub struct Migrated {
    /// Each step's action, and how many rows or values it loses.
    steps: Vec<(String, u64)>,
    undeclared: Vec<String>,
}

#[pyfunction]
pub fn import_files(
    py: Python<'_>,
    engine: &Engine,
    paths: Vec<PathBuf>,
    options: ImportOptions,
) -> PyResult<Imported> {
    let database = engine.database()?;
    let options = options.for_library()?;
    let report = waiting::to_the_end(py, || database.import(paths, &options))?;
    let import::Report { declarations, relations, notes, .. } = report.map_err(with_source)?;

    let relations = relations
        .into_iter()
        .map(|it| (it.name, it.rows, it.before, it.after));
    Ok(Imported { declarations, relations: relations.collect(), notes })
}

#[pyfunction]
pub fn export(
    py: Python<'_>,
    output: &Output,
    path: PathBuf,
    format: Option<&str>,
    escape_formulas: bool,
) -> PyResult<Vec<String>> {
    use exporting::Format;
    const FORMATS: &[(&str, Format)] = &[
        ("csv", Format::Csv),
        ("tsv", Format::Tsv),
        ("json", Format::Json),
        ("jsonl", Format::JsonLines),
        ("markdown", Format::Markdown),
        ("parquet", Format::Parquet),
        ("xlsx", Format::Xlsx),
        ("sqlite", Format::Sqlite),
    ];

    let options = exporting::Options::new().escape_formulas(escape_formulas);
    let options = if_given(options, exporting::Options::format, one_of("format", format, FORMATS)?);
    let output = output.inner()?;
    waiting::to_the_end(py, || output.export(path, &options))?.map_err(plain)
}

/// `warn` gets each warning before anything is changed, and may raise.
#[pyfunction]
pub fn migrate(
    engine: &Engine,
    options: MigrationOptions,
    warn: &Bound<'_, PyAny>,
) -> PyResult<Migrated> {
    let py = warn.py();
    let database = engine.database()?;
    let dry_run = options.dry_run;
    let planned = waiting::abandonable(py, move || {
        database.migration(options.schema()?, &options.for_library())
    })?;
    let migration = planned.map_err(with_source)?;

    for warning in warnings(&migration.diagnostics()) {
        warn.call1(warning)?;
    }

    let step = |step: migrating::Step| (step.action, step.loss.map_or(0, |loss| loss.count));
    let steps = migration.steps().into_iter().map(step).collect();
    let undeclared = migration.undeclared();

    let finish = || {
        if dry_run {
            migration.dry_run()
        } else {
            migration.apply()
        }
    };
    waiting::to_the_end(py, finish)?.map_err(with_source)?;
    Ok(Migrated { steps, undeclared })
}

/// Without a path it gives the text. `warn` is as for `migrate`.
#[pyfunction]
pub fn dump(
    engine: &Engine,
    path: Option<PathBuf>,
    warn: &Bound<'_, PyAny>,
) -> PyResult<Option<String>> {
    let py = warn.py();
    let database = engine.database()?;
    let dump = waiting::to_the_end(py, || database.dump())?.map_err(with_source)?;
    for warning in warnings(&dump.diagnostics()) {
        warn.call1(warning)?;
    }

    if let Some(path) = path {
        waiting::to_the_end(py, || dump.save(path))?.map_err(plain)?;
        return Ok(None);
    }
    let mut text = Vec::new();
    waiting::to_the_end(py, || dump.write(&mut text))?.map_err(plain)?;
    Ok(Some(String::from_utf8(text)?))
}

/// The numbers of relations, rows and indexes.
#[pyfunction]
pub fn verify(py: Python<'_>, engine: &Engine) -> PyResult<(usize, usize, usize)> {
    let database = engine.database()?;
    let found = waiting::to_the_end(py, || database.verify())?.map_err(with_source)?;
    Ok((found.relations, found.rows, found.indexes))
}

#[pyfunction]
pub fn backup(py: Python<'_>, engine: &Engine, folder: PathBuf) -> PyResult<()> {
    let database = engine.database()?;
    waiting::to_the_end(py, || database.backup(folder))?.map_err(plain)
}

impl ImportOptions {
    fn for_library(self) -> PyResult<import::Options> {
        use import::{DateOrder, DecimalMark, Format, Mode, Options};
        const MODES: &[(&str, Mode)] =
            &[("add", Mode::Add), ("upsert", Mode::Upsert), ("replace", Mode::Replace)];
        const FORMATS: &[(&str, Format)] =
            &[("csv", Format::Csv), ("json", Format::Json), ("jsonl", Format::JsonLines)];
        const MARKS: &[(&str, DecimalMark)] =
            &[("point", DecimalMark::Point), ("comma", DecimalMark::Comma)];
        const ORDERS: &[(&str, DateOrder)] =
            &[("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)];

        let mut options = Options::new()
            .key(self.key)
            .dry_run(self.dry_run)
            .tables(self.tables)
            .ignore_unknown(self.ignore_unknown)
            .references(self.references)
            .backslash_escapes(self.backslash_escapes)
            .ragged(self.ragged)
            .row_names(self.row_names)
            .last_wins(self.last_wins)
            .absent(self.absent);

        if !self.quotes || self.quote.is_some() {
            options = options.quote(self.quote);
        }
        if !self.has_header || self.header.is_some() {
            options = options.header(self.header);
        }

        options = if_given(options, Options::relation, self.into);
        options = if_given(options, Options::encoding, self.encoding);
        options = if_given(options, Options::delimiter, self.delimiter);
        options = if_given(options, Options::comment, self.comment);
        options = if_given(options, Options::header_rows, self.header_rows);
        options = if_given(options, Options::skip, self.skip);
        options = if_given(options, Options::footer, self.footer);

        let mode = one_of("mode", Some(&self.mode), MODES)?;
        let format = one_of("format", self.format.as_deref(), FORMATS)?;
        let decimal = one_of("decimal", self.decimal.as_deref(), MARKS)?;
        let dates = one_of("dates", self.dates.as_deref(), ORDERS)?;
        options = if_given(options, Options::mode, mode);
        options = if_given(options, Options::format, format);
        options = if_given(options, Options::decimal, decimal);
        Ok(if_given(options, Options::dates, dates))
    }
}

impl MigrationOptions {
    fn schema(&self) -> fql::Result<Script> {
        match &self.file {
            Some(path) => Script::load(path),
            None => Loader::new().text("schema", &self.text),
        }
    }

    fn for_library(&self) -> migrating::Options {
        let mut options = migrating::Options::new()
            .prune(self.prune)
            .allow_data_loss(self.allow_data_loss);
        for (old, new) in &self.renames {
            options = options.rename(old, new);
        }
        for (attribute, expression) in &self.values {
            options = options.set(attribute, expression);
        }
        options
    }
}

fn if_given<O, T>(options: O, set: fn(O, T) -> O, given: Option<T>) -> O {
    match given {
        Some(value) => set(options, value),
        None => options,
    }
}

fn one_of<T: Copy>(
    keyword: &str,
    given: Option<&str>,
    choices: &[(&str, T)],
) -> PyResult<Option<T>> {
    let Some(given) = given else { return Ok(None) };
    if let Some((_, choice)) = choices.iter().find(|(name, _)| *name == given) {
        return Ok(Some(*choice));
    }

    let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
    Err(PyValueError::new_err(format!("{keyword} must be one of {names:?}, not {given:?}")))
}

//! Files into a database, all or nothing.
//!
//! ```
//! use fql_io::import::{Files, Options};
//!
//! let folder = tempfile::tempdir()?;
//! std::fs::write(folder.path().join("pets.csv"), "id;name\n1;Rex\n")?;
//! let database = fql_engine::Database::temporary()?;
//! let files = Files::open(&[folder.path().join("pets.csv")], Options::default(), |_| {})?;
//! let report = files.import(&database, None)?;
//! assert_eq!(report.declarations, "relation pets(id: int) -> {\n  name: string,\n};\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod load;
mod naming;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

use fql_core::fault::{Code, Fault};
use fql_core::types::Path;
use fql_engine::{Database, Error, Program};
use fql_read::{Context, Feed, File, Group, declarations, shown};
pub use fql_read::{DateOrder, DecimalMark, Event, Header, Options, Stage, TextFormat};
pub use fql_source::import::Mode;
use fql_source::import::Target;
use fql_source::{find_name, listed};

use self::load::load;
use self::naming::Names;

/// Files whose formats and headers are known. Their rows are still to be read.
pub struct Files {
    context: Rc<Context>,
    /// Each with the names that its relation may have.
    feeds: Vec<(Feed, Names)>,
    /// Sheets that look like notes, with their files' names. Only a declared relation takes them.
    prose: Vec<(Feed, String)>,
}

#[derive(Debug)]
pub struct Report {
    /// FQL text for the relations that had no declaration.
    pub declarations: String,
    pub relations: Vec<Loaded>,
}

#[derive(Debug)]
pub struct Loaded {
    pub relation: Path,
    /// How many rows were read for it.
    pub rows: usize,
    /// How many it had before, and has now.
    pub before: usize,
    pub after: usize,
}

impl Files {
    /// A path is a file, a folder or an archive of them, or `-` for standard input.
    pub fn open(
        paths: &[PathBuf],
        options: Options,
        observer: impl Fn(Event<'_>) + 'static,
    ) -> Result<Files, Error> {
        let context = Context::new(options, Box::new(observer));
        let mut files = Vec::new();
        for path in paths {
            files.extend(fql_read::open(path, &context)?);
        }

        note_repeats(&files, &context);

        let mut feeds = Vec::new();
        let mut prose = Vec::new();
        for (number, mut file) in files.into_iter().enumerate() {
            let sheets = file.tables.extract_if(.., |table| table.is_prose);
            prose.extend(sheets.map(|table| (Feed::new(table, number), file.name.clone())));

            let names = file.tables.iter().map(|table| Names::of(&file, table));
            let names: Vec<Names> = names.collect::<Result<_, _>>()?;
            feeds.extend(
                file.tables
                    .into_iter()
                    .map(|table| Feed::new(table, number))
                    .zip(names),
            );
        }

        Ok(Files { context, feeds, prose })
    }

    /// Makes one commit of the declarations of `schema`, those that are inferred, and the rows.
    pub fn import(self, database: &Database, schema: Option<&Program>) -> Result<Report, Error> {
        let options = &self.context.options;
        let mut groups = Vec::<Group>::new();
        let mut import = database.import()?;
        schema.map_or(Ok(()), |schema| import.declare(schema))?;

        let mut feeds = self.feeds;
        for (feed, file) in self.prose {
            let names = Vec::from_iter(feed.table.own_name.clone());
            let path = naming::resolve(import.catalog(), &names, &feed.table.name);
            if options.into.is_none() && path.is_ok_and(|it| import.catalog().entry(&it).is_some())
            {
                feeds.push((feed, Names { own: names, dataset: None }));
            } else {
                let sheet = shown(&names.concat());
                let why = "which has notes rather than a table; `--table` names it";
                self.context
                    .note(&file, format_args!("left out the sheet {sheet}, {why}"));
            }
        }

        let mut datasets = Vec::new();
        for (feed, names) in feeds {
            let (path, is_dataset) = names.resolve(import.catalog(), &feed.table.name)?;
            if is_dataset && !datasets.contains(&path) {
                datasets.push(path.clone());
            }
            match groups.iter_mut().find(|group| group.path == path) {
                Some(group) => group.feeds.push(feed),
                None => groups.push(Group { path, feeds: vec![feed] }),
            }
        }

        for group in &groups {
            if datasets.contains(&group.path) {
                let path = &group.path;
                group.note(format_args!(
                    "read as parts of `{path}`; `--into` names another relation"
                ));
            }
            group.settle_bytes()?;
        }

        let (new, known): (Vec<&Group>, Vec<&Group>) = groups
            .iter()
            .partition(|group| import.catalog().entry(&group.path).is_none());
        for group in known.iter().filter(|_| !options.key.is_empty()) {
            require_key(&import.target(&group.path)?, &options.key)?;
        }

        let declarations = declarations(&new, &groups, import.catalog())?;
        if !new.is_empty() {
            import.declare_text(&declarations)?;
        }

        let rows = groups.iter().map(|group| {
            let relation = group.path.clone();
            let before = import.row_count(&group.path)?;
            let rows = load(group, &mut import, options.mode)?;
            Ok(Loaded { after: import.row_count(&relation)?, relation, rows, before })
        });
        let relations = rows.collect::<Result<_, Error>>()?;
        self.context.tell(Event::Checking);
        let ended = if options.dry_run {
            import.check()
        } else {
            import.commit()
        };
        ended.map_err(|error| with_way_out(error, &new))?;
        Ok(Report { declarations, relations })
    }
}

fn note_repeats(files: &[File], context: &Context) {
    let mut first_names = BTreeMap::new();
    for file in files {
        let Some(real_path) = &file.real_path else { continue };
        if let Some(first) = first_names.insert(real_path, &file.name) {
            context
                .note(&file.name, format_args!("is the same file as {first}, and is read again"));
        }
    }
}

/// Fails unless `--key` names the key that a relation has.
fn require_key(target: &Target, key: &[String]) -> Result<(), Fault> {
    let parts: Vec<&str> = target.attributes[..target.key_parts]
        .iter()
        .map(|it| &*it.name)
        .collect();
    if key
        .iter()
        .map(|name| find_name(name, &parts))
        .eq((0..parts.len()).map(Some))
    {
        return Ok(());
    }
    let message =
        format!("`{}` is declared already, with the key {}", target.relation, listed(&parts));
    let hint = format!("leave out `--key`, or first remove it with `drop(db.{})`", target.relation);
    Err(Fault::new(Code::SchemaChanged, message).hint(hint))
}

/// SQLite enforces foreign keys only when asked to, so its files often break them.
fn with_way_out(mut error: Error, new: &[&Group]) -> Error {
    let has_references = new
        .iter()
        .flat_map(|it| &it.feeds)
        .any(|it| it.table.has_foreign_keys());
    if let Some(first) = error
        .diagnostics
        .first_mut()
        .filter(|it| has_references && it.code == Code::Constraint)
    {
        first.hint = Some(
            "mend the row, or give `--no-references` to import foreign keys as plain values".into(),
        );
    }
    error
}

//! A catalog, and the rules that are compiled from it as writes need them.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use foldhash::{HashMap, HashSet};
use fql_core::catalog::{Catalog, Description, Entry, EntryKind};
use fql_core::fault::{Code, Fault};
use fql_core::ir::{IndexRules, Rules};
use fql_core::plan::Plan;
use fql_core::types::Path;
use fql_core::{Compiler, FileId};

use crate::error::{Error, ExecError, ExecResult};

pub(crate) struct Schema {
    pub json: Arc<str>,
    pub catalog: Catalog,
    /// Where each entry is in the catalog.
    positions: HashMap<Path, usize>,
    /// Whether `json` is of format 1, and `catalog` its upgrade.
    pub is_upgraded: bool,
    compiled: OnceLock<Mutex<Compiled>>,
    /// For each path, the entries that depend on it directly.
    users: OnceLock<HashMap<Path, Vec<usize>>>,
    /// What [`Schema::dependents`] has found so far.
    dependents: Mutex<HashMap<Path, Arc<[usize]>>>,
}

struct Compiled {
    compiler: Compiler,
    /// An empty file that has this catalog.
    file: FileId,
    relations: HashMap<Path, Arc<Rules<Plan>>>,
    indexes: HashMap<Path, Arc<IndexRules<Plan>>>,
}

impl Schema {
    pub fn new(json: Arc<str>, catalog: Catalog) -> Schema {
        let positions = catalog
            .entries
            .iter()
            .enumerate()
            .map(|(position, entry)| (entry.path.clone(), position))
            .collect();
        Schema {
            json,
            catalog,
            positions,
            is_upgraded: false,
            compiled: OnceLock::new(),
            users: OnceLock::new(),
            dependents: Mutex::default(),
        }
    }

    pub fn parse(json: &Arc<str>) -> ExecResult<Schema> {
        let catalog: Option<Catalog> = serde_json::from_str(json).map_err(|error| {
            Fault::new(Code::Storage, format!("the database's catalog can't be read: {error}"))
                .hint("restore it from a backup")
        })?;

        let catalog = catalog.unwrap_or_default();
        if catalog.needs_upgrade() {
            return Ok(Schema {
                is_upgraded: true,
                ..Schema::new(json.clone(), catalog.upgraded())
            });
        }
        Ok(Schema::new(json.clone(), catalog))
    }

    pub fn entry(&self, path: &Path) -> Option<&Entry> {
        self.positions
            .get(path)
            .map(|&position| &self.catalog.entries[position])
    }

    /// The relations and indexes whose rules may read this entry.
    pub fn dependents(&self, path: &Path) -> impl Iterator<Item = &Entry> + use<'_> {
        let mut known = self.dependents.lock().unwrap_or_else(PoisonError::into_inner);
        let positions = match known.get(path) {
            Some(positions) => positions.clone(),
            None => {
                let found: Arc<[usize]> = self.dependent_positions([path]).into();
                known.insert(path.clone(), found.clone());
                found
            }
        };
        (0..positions.len()).map(move |next| &self.catalog.entries[positions[next]])
    }

    /// The same for any of several entries.
    pub fn dependents_of<'a>(
        &'a self,
        paths: impl IntoIterator<Item = &'a Path>,
    ) -> Vec<&'a Entry> {
        let positions = self.dependent_positions(paths).into_iter();
        positions.map(|position| &self.catalog.entries[position]).collect()
    }

    /// A change reaches a rule through any chain of views, references and computed attributes.
    fn dependent_positions<'a>(&'a self, paths: impl IntoIterator<Item = &'a Path>) -> Vec<usize> {
        let entries = &self.catalog.entries;
        let mut open: Vec<&Path> = paths.into_iter().collect();
        let direct: HashSet<usize> = open.iter().flat_map(|path| self.users_of(path)).collect();

        let mut found = BTreeSet::new();
        while let Some(path) = open.pop() {
            for user in self.users_of(path) {
                if found.insert(user) {
                    open.push(&entries[user].path);
                }
            }
        }

        // Without a `where`, its only rules are references, which look no further than their targets.
        let has_rule = |position: &usize| match entries[*position].kind {
            EntryKind::Relation => {
                direct.contains(position) || entries[*position].source.contains("where")
            }
            kind => kind == EntryKind::Index,
        };
        found.into_iter().filter(has_rule).collect()
    }

    /// The entries that depend on this one, or on a database around it as a whole.
    fn users_of(&self, path: &Path) -> impl Iterator<Item = usize> {
        let users = self.users.get_or_init(|| {
            let mut users: HashMap<Path, Vec<usize>> = HashMap::default();
            for (position, entry) in self.catalog.entries.iter().enumerate() {
                for used in entry.dependencies() {
                    users.entry(used.clone()).or_default().push(position);
                }
            }
            users
        });
        let around = std::iter::successors(Some(path.clone()), Path::parent);
        around.filter_map(|path| users.get(&path)).flatten().copied()
    }

    pub fn rules(&self, path: &Path) -> Result<Arc<Rules<Plan>>, Error> {
        let mut compiled = self.compiled();
        if let Some(rules) = compiled.relations.get(path) {
            return Ok(rules.clone());
        }
        let rules = Arc::new(compiled.compiler.relation_rules(compiled.file, path)?);
        compiled.relations.insert(path.clone(), rules.clone());
        Ok(rules)
    }

    /// What the stored type alone says of a relation or copy, which is enough to read its rows.
    pub fn columns(&self, path: &Path) -> Result<Rules<Plan>, Error> {
        let compiled = self.compiled();
        Ok(compiled.compiler.relation_columns(compiled.file, path)?)
    }

    pub fn index_rules(&self, path: &Path) -> Result<Arc<IndexRules<Plan>>, Error> {
        let mut compiled = self.compiled();
        if let Some(rules) = compiled.indexes.get(path) {
            return Ok(rules.clone());
        }
        let rules = Arc::new(compiled.compiler.index_rules(compiled.file, path)?);
        compiled.indexes.insert(path.clone(), rules.clone());
        Ok(rules)
    }

    /// Fails if a stored entry doesn't check against the others.
    pub fn check(&self, path: &Path) -> Result<(), Error> {
        let kind = self.entry(path).map(|entry| entry.kind);
        if kind == Some(EntryKind::Database) {
            return Ok(());
        }

        let compiled = self.compiled();
        match compiled.compiler.stored_error(compiled.file, path) {
            Some(error) => Err(error.into()),
            None => Ok(()),
        }
    }

    /// An error that a rule raised, with its place in the stored declarations.
    pub fn locate(&self, error: ExecError) -> Error {
        error.located(&self.compiled().compiler)
    }

    fn compiled(&self) -> MutexGuard<'_, Compiled> {
        let compiled = self.compiled.get_or_init(|| {
            let mut compiler = Compiler::default();
            let file = compiler.add_file("", "");
            let catalog = compiler.add_catalog(&Description {
                catalog: Some(self.catalog.clone()),
                tables: Default::default(),
            });
            compiler.use_catalog(file, catalog);
            Mutex::new(Compiled {
                compiler,
                file,
                relations: HashMap::default(),
                indexes: HashMap::default(),
            })
        });
        compiled.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use fql_core::catalog::LANGUAGE_VERSION;

    use super::*;
    use crate::{Database, Event};

    fn compiler_of(text: &str) -> (Compiler, FileId) {
        let mut compiler = Compiler::default();
        let file = compiler.add_file("", text);
        (compiler, file)
    }

    fn json(database: &Database, text: &str) -> Result<String, Error> {
        let (compiler, file) = compiler_of(text);
        let mut json = String::new();
        database
            .compile(compiler, file)?
            .run(&Default::default(), &mut |event| match event {
                Event::Output(output) => output.write_json(&mut |piece| {
                    json += piece;
                    Ok(())
                }),
                Event::Finished { .. } => Ok(()),
            })?;
        Ok(json)
    }

    /// What a release with another keyword, type or check would make of today's text.
    #[test]
    fn rows_are_read_dumped_and_migrated_by_their_stored_type() {
        const T: &str = "relation t(id: int) -> {price: decimal(5, 2) where it > 0, up: t?, tags: [{on: date}]};";
        const ROWS: &str = r#"[{"id": 1, "price": 1.50, "up": 1, "tags": [{"on": "2024-01-31"}]}]"#;
        let spoilers: [fn(&mut Entry); 5] = [
            |entry| entry.source = entry.source.replace("it > 0", "it > if"),
            |entry| entry.source = entry.source.replace("relation t", "relation"),
            |entry| entry.source = entry.source.replace("date", "int"),
            |entry| entry.source = entry.source.replace("it > 0", "it > 'a'"),
            |entry| entry.language = LANGUAGE_VERSION + 1,
        ];

        for (number, spoil) in spoilers.into_iter().enumerate() {
            let database = Database::temporary().unwrap();
            let rows = "t(1) := {price: 1.5, up: 1, tags: [{on: @2024-01-31}]}; add(u, {t: 1})";
            json(&database, &format!("{T} relation u(id: int) -> {{t: t}}; {rows}")).unwrap();

            let (writer, mut version) = database.begin().unwrap();
            let mut catalog = version.schema.catalog.clone();
            spoil(&mut catalog.entries[0]);
            version.set_catalog(catalog).unwrap();
            database.commit(writer, &version).unwrap();

            assert_eq!(json(&database, "t").unwrap(), ROWS, "{number}");
            assert_eq!(json(&database, "u(1).t.up!.price").unwrap(), "1.50");
            assert!(json(&database, "t(1).price := -1").is_err());
            assert!(
                database
                    .verify()
                    .unwrap_err()
                    .to_string()
                    .contains("`t` no longer checks")
            );

            let mut dump = String::new();
            let mut keep = |piece: &str| {
                dump += piece;
                Ok(())
            };
            database.dump(&mut keep).unwrap();
            assert_eq!(json(&Database::temporary().unwrap(), &(dump + "t")).unwrap(), ROWS);

            let (compiler, file) = compiler_of(T);
            database
                .migration(compiler, file, &Default::default())
                .unwrap()
                .apply(false)
                .unwrap();
            database.verify().unwrap();
            assert_eq!(json(&database, "t").unwrap(), ROWS);
        }
    }
}

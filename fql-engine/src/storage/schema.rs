//! A catalog, and the rules that are compiled from it as writes need them.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use foldhash::HashMap;
use fql_core::catalog::{Catalog, Description, Entry, EntryKind};
use fql_core::fault::{Code, Fault};
use fql_core::ir::{IndexRules, Rules};
use fql_core::plan::Plan;
use fql_core::types::Path;
use fql_core::{Compiler, FileId};

use crate::error::{Error, Runs, Trouble};

pub(crate) struct Schema {
    pub json: Arc<str>,
    pub catalog: Catalog,
    positions: HashMap<Path, usize>,
    compiled: OnceLock<Mutex<Compiled>>,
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
        Schema { json, catalog, positions, compiled: OnceLock::new(), dependents: Mutex::default() }
    }

    pub fn parse(json: &Arc<str>) -> Runs<Schema> {
        let catalog: Option<Catalog> = serde_json::from_str(json).map_err(|error| {
            Fault::new(Code::Storage, format!("the database's catalog can't be read: {error}"))
                .hint("restore it from a backup")
        })?;
        Ok(Schema::new(json.clone(), catalog.unwrap_or_default()))
    }

    pub fn entry(&self, path: &Path) -> Option<&Entry> {
        self.positions.get(path).map(|&position| &self.catalog.entries[position])
    }

    /// The relations and indexes whose rules may read this entry, directly or through views.
    pub fn dependents(&self, path: &Path) -> impl Iterator<Item = &Entry> + use<'_> {
        let mut known = self.dependents.lock().unwrap_or_else(PoisonError::into_inner);
        let positions = known.get(path).cloned().unwrap_or_else(|| {
            let (mut found, mut open) = (Vec::new(), vec![path]);
            while let Some(used) = open.pop() {
                for (position, entry) in self.catalog.entries.iter().enumerate() {
                    if entry.uses.iter().any(|named| used.is_within(named))
                        && !found.contains(&position)
                    {
                        found.push(position);
                        open.extend(Some(&entry.path).filter(|_| !entry.kind.is_stored()));
                    }
                }
            }
            found.retain(|&position| {
                matches!(
                    self.catalog.entries[position].kind,
                    EntryKind::Relation | EntryKind::Index
                )
            });
            known.entry(path.clone()).or_insert(found.into()).clone()
        });
        (0..positions.len()).map(move |next| &self.catalog.entries[positions[next]])
    }

    pub fn rules(&self, path: &Path) -> Result<Arc<Rules<Plan>>, Error> {
        let mut compiled = self.compiled();
        if let Some(rules) = compiled.relations.get(path) {
            return Ok(rules.clone());
        }
        let rules = Arc::new(compiled.compiler.relation_rules(compiled.file, path)?);
        Ok(compiled.relations.entry(path.clone()).or_insert(rules).clone())
    }

    pub fn index_rules(&self, path: &Path) -> Result<Arc<IndexRules<Plan>>, Error> {
        let mut compiled = self.compiled();
        if let Some(rules) = compiled.indexes.get(path) {
            return Ok(rules.clone());
        }
        let rules = Arc::new(compiled.compiler.index_rules(compiled.file, path)?);
        Ok(compiled.indexes.entry(path.clone()).or_insert(rules).clone())
    }

    /// Fails if a stored entry doesn't check against the others.
    pub fn check(&self, path: &Path) -> Result<(), Error> {
        let compiled = self.compiled();
        compiled
            .compiler
            .stored_error(compiled.file, path)
            .map_or(Ok(()), |error| Err(error.into()))
    }

    /// An error that a rule raised, with its place in the stored declarations.
    pub fn locate(&self, trouble: Trouble) -> Error {
        trouble.located(&self.compiled().compiler)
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

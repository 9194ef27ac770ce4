//! Which stored entry or attribute each declared one continues.

use fql_core::catalog::{Catalog, Entry, EntryKind};
use fql_core::fault::{Code, Fault};
use fql_core::ir::Definition;
use fql_core::types::Path;

use super::Options;
use crate::generated::visible_type;

pub(super) struct Matching<'a> {
    stored: &'a Catalog,
    declared: Vec<(Path, EntryKind)>,
    options: &'a Options,
    /// The relations that get another name.
    moved: Vec<(&'a Entry, Path)>,
    /// The renames and values that no relation has claimed yet.
    renames: Vec<&'a (String, String)>,
    values: Vec<&'a (String, String)>,
}

/// Attributes' names, each with a new name or a value.
pub(super) type Given<'a> = Vec<(&'a str, &'a str)>;

/// What the options say of one relation's attributes.
pub(super) struct Claimed<'a> {
    pub renames: Given<'a>,
    pub values: Given<'a>,
}

impl<'a> Matching<'a> {
    pub fn new(
        stored: &'a Catalog,
        declared: Vec<(Path, EntryKind)>,
        options: &'a Options,
    ) -> Result<Matching<'a>, Fault> {
        require_distinct("--rename", &options.renames)?;
        require_distinct("--set", &options.values)?;

        // A rename that names a stored entry moves a relation. The others are of attributes.
        let mut moved = Vec::new();
        let mut renames = Vec::new();
        for rename @ (old, new) in &options.renames {
            let Some(entry) = stored.entries.iter().find(|entry| is_called(&entry.path, old))
            else {
                renames.push(rename);
                continue;
            };

            let is_meant = |(path, kind): &&(Path, EntryKind)| {
                *kind == EntryKind::Relation && is_called(path, new)
            };
            let why = match declared.iter().find(is_meant) {
                _ if !has_relation(stored, entry) => "it is not a stored relation",
                None => "the schema files declare no such relation",
                Some((path, _)) if moved.iter().any(|(_, other)| other == path) => {
                    "another relation is too"
                }
                Some((path, _)) => {
                    moved.push((entry, path.clone()));
                    continue;
                }
            };

            return Err(Fault::new(
                Code::Config,
                format!("`{old}` can't be renamed to `{new}`: {why}"),
            ));
        }

        Ok(Matching {
            stored,
            declared,
            options,
            moved,
            renames,
            values: options.values.iter().collect(),
        })
    }

    /// The stored entries that stay though they aren't declared.
    pub fn kept(&self) -> Vec<Entry> {
        self.stored
            .entries
            .iter()
            .filter(|entry| self.is_kept(entry))
            .cloned()
            .collect()
    }

    fn is_kept(&self, entry: &Entry) -> bool {
        let replaces = |(path, kind): &(Path, EntryKind)| {
            *path == entry.path || (entry.path.is_within(path) && *kind != EntryKind::Database)
        };
        !self.options.prune && !self.declared.iter().any(replaces) && self.new_path(entry).is_none()
    }

    fn new_path(&self, entry: &Entry) -> Option<&Path> {
        self.moved
            .iter()
            .find(|(old, _)| old.path == entry.path)
            .map(|(_, new)| new)
    }

    /// The new catalog, in which entries keep their places. Its tables are yet to be chosen.
    pub fn catalog(&self, definitions: &[Definition]) -> Catalog {
        let declared = || definitions.iter().map(|definition| &definition.entry);
        let in_place = self.stored.entries.iter().filter_map(|old| {
            let renamed = self.new_path(old).filter(|new| new.parent() == old.path.parent());
            let new = declared().find(|new| new.path == *renamed.unwrap_or(&old.path));
            new.or(self.is_kept(old).then_some(old))
        });

        let mut catalog = Catalog { entries: Vec::new(), ..self.stored.clone() };
        for entry in in_place.chain(declared()) {
            if catalog.entry(&entry.path).is_none() {
                catalog.entries.push(entry.clone());
            }
        }
        catalog
    }

    /// The stored entry that one of the new catalog continues.
    pub fn source(&self, entry: &Entry) -> Option<&'a Entry> {
        if let Some((renamed, _)) = self.moved.iter().find(|(_, new)| *new == entry.path) {
            return Some(renamed);
        }

        let namesake = self
            .stored
            .entry(&entry.path)
            .filter(|old| self.new_path(old).is_none())?;
        let continues = namesake.kind == entry.kind
            || (entry.kind == EntryKind::Relation && has_relation(self.stored, namesake));
        continues.then_some(namesake)
    }

    /// Takes the renames and the values that are given for a relation, under either of its names.
    pub fn claim(&mut self, old: &Path, new: &Path) -> Claimed<'a> {
        let take = |pairs: &mut Vec<&'a (String, String)>| -> Given<'a> {
            let own =
                |written: &'a str| attribute(written, new).or_else(|| attribute(written, old));
            let taken = pairs.extract_if(.., |(name, _)| own(name).is_some());
            taken
                .filter_map(|(name, text)| Some((own(name)?, text.as_str())))
                .collect()
        };

        // A new name may be written with its relation, too.
        let bare = |name: &'a str| attribute(name, new).unwrap_or(name.trim_matches('`'));
        let renames = take(&mut self.renames).into_iter().map(|(old, new)| (old, bare(new)));
        Claimed { renames: renames.collect(), values: take(&mut self.values) }
    }

    /// Whether a value is given for this attribute of a relation, or with `None` for any.
    pub fn sets(&self, relation: &Path, wanted: Option<&str>) -> bool {
        let mut names = self
            .options
            .values
            .iter()
            .filter_map(|(name, _)| attribute(name, relation));
        names.any(|name| wanted.is_none_or(|wanted| wanted == name))
    }

    pub fn require_all_used(&self) -> Result<(), Fault> {
        let Some((name, _)) = self.renames.iter().chain(&self.values).next() else {
            return Ok(());
        };
        let message =
            format!("`{name}` names nothing that is both in the database and in the schema files");
        let hint = "write `--rename RELATION=NEW`, `--rename RELATION.ATTRIBUTE=NEW` or `--set RELATION.ATTRIBUTE=EXPRESSION`";
        Err(Fault::new(Code::Config, message).hint(hint))
    }
}

fn require_distinct(flag: &str, pairs: &[(String, String)]) -> Result<(), Fault> {
    for (position, (name, _)) in pairs.iter().enumerate() {
        if pairs[..position].iter().any(|(earlier, _)| earlier == name) {
            let message = format!("`{flag}` is given twice for `{name}`");
            return Err(Fault::new(Code::Config, message).hint("give it once"));
        }
    }
    Ok(())
}

/// Whether it is a relation, or a stored copy of one.
fn has_relation(catalog: &Catalog, entry: &Entry) -> bool {
    match entry.kind {
        EntryKind::Copy => {
            visible_type(catalog, &entry.path).is_ok_and(|ty| ty.as_relation().is_some())
        }
        kind => kind == EntryKind::Relation,
    }
}

/// Backticks are hard to type in a shell, so they may be left out.
fn spellings(path: &Path) -> [String; 2] {
    [path.to_string(), path.0.join(".")]
}

fn is_called(path: &Path, written: &str) -> bool {
    spellings(path).iter().any(|name| name == written)
}

/// What follows a relation's name and a dot.
fn attribute<'a>(written: &'a str, relation: &Path) -> Option<&'a str> {
    let rest = |name: &String| written.strip_prefix(name)?.strip_prefix('.');
    Some(spellings(relation).iter().find_map(rest)?.trim_matches('`'))
}

//! Finding the data files in a folder, and naming all that is left out.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use fql_core::fault::Fault;
use fql_source::listed;
use tempfile::TempDir;

use super::copies::Copies;
use super::format::{is_data_extension, split_packed_name};
use super::input::unreadable;
use super::partition::{is_partition, keys_in};
use crate::context::Context;
use crate::text::all_listed;

/// A file or a folder to read.
#[derive(Clone)]
pub(super) struct Entry {
    pub path: PathBuf,
    /// What messages call it. For an archive's member, that starts with the archive's name.
    pub shown: PathBuf,
    /// The name of the folder whose files are parts of one table, if it is in one.
    pub dataset: Option<String>,
    /// How many partition keys are in the path that the user gave, rather than below it.
    pub given_keys: usize,
    /// How many folders are between it and the one that is read.
    pub depth: usize,
    /// The unpacked archive that it is in, which must stay while it is read.
    pub archive: Option<Rc<TempDir>>,
}

#[derive(Default)]
struct Walk {
    files: Vec<Entry>,
    /// The real name of the folder that is read, if the user wrote `.` or `..` for it.
    unwritten_name: Option<String>,
    /// The real paths of the folders so far, since links may lead in a circle.
    visited: Vec<PathBuf>,
    /// The subfolders that were entered, other than partitions.
    subfolders: Vec<Entry>,
    other_files: Vec<Entry>,
    other_folders: Vec<Entry>,
    markers: Vec<Entry>,
}

impl Entry {
    pub fn named(path: &Path) -> Entry {
        let inside = if path.is_dir() {
            path.join("file")
        } else {
            path.to_owned()
        };
        Entry {
            path: path.to_owned(),
            shown: path.to_owned(),
            dataset: None,
            given_keys: keys_in(&inside).len(),
            depth: 0,
            archive: None,
        }
    }

    pub fn file_name(&self) -> String {
        self.shown
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    fn children(&self) -> Result<Vec<Entry>, Fault> {
        let failed = |error| unreadable(&self.shown.to_string_lossy(), error);
        let mut children = Vec::new();

        for child in self.path.read_dir().map_err(failed)? {
            let name = child.map_err(failed)?.file_name();
            let path = self.path.join(&name);
            children.push(Entry { path, shown: self.shown.join(&name), ..self.clone() });
        }
        children.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(children)
    }

    /// Excel keeps a file `~$name.xlsx` beside one that is open.
    fn is_hidden(&self) -> bool {
        let name = self.file_name();
        name.starts_with('.') || name.starts_with("~$")
    }

    /// What Spark, Hadoop and file managers leave beside the data.
    fn is_marker(&self) -> bool {
        let name = self.file_name();
        let extension = split_packed_name(&self.shown).1;

        extension == "crc"
            || name.starts_with("._")
            || name.starts_with('_') && extension.is_empty()
            || name == ".DS_Store"
    }

    fn is_data_file(&self) -> bool {
        let extension = split_packed_name(&self.shown).1;
        // Hive gives its files no extension, and Spark's empty parts have no header.
        let is_wanted = match self.dataset {
            Some(_) => {
                (is_data_extension(&extension) || extension.is_empty() && self.is_numbered())
                    && self.path.metadata().is_ok_and(|it| it.len() > 0)
            }
            None => is_data_extension(&extension),
        };
        is_wanted && self.path.is_file() && !self.is_hidden() && !self.is_marker()
    }

    /// The parts of a table are numbered, so a name without digits is rather a relation's.
    pub fn is_numbered(&self) -> bool {
        split_packed_name(&self.shown)
            .0
            .contains(|c: char| c.is_ascii_digit())
    }

    fn is_named_table(&self) -> bool {
        self.is_data_file() && !self.is_numbered()
    }

    /// The name of the table that this folder's files make up: its own, or that above its
    /// partitions, as far as its path is written out.
    pub fn dataset_name(&self) -> Option<String> {
        let mut names = self.shown.ancestors().map_while(Path::file_name);
        let name = names.find(|name| !is_partition(&name.to_string_lossy()))?;

        let (stem, extension) = split_packed_name(Path::new(name));
        let is_file_name =
            is_data_extension(&extension) || matches!(&*extension, "zip" | "tar" | "tgz");
        Some(if is_file_name {
            stem
        } else {
            name.to_string_lossy().into_owned()
        })
    }
}

/// Whether a file is called as Spark, Polars and Arrow call the parts of a table.
pub(super) fn is_part(file_name: &str) -> bool {
    let number = file_name
        .strip_prefix("part-")
        .or_else(|| file_name.strip_prefix("part."));
    number.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

fn is_dataset(folder: &Entry, children: &[Entry]) -> bool {
    let mut data = children.iter().filter(|child| child.is_data_file()).peekable();
    let has_data = data.peek().is_some();

    has_data && data.all(|file| is_part(&file.file_name()))
        || children.iter().any(|child| child.file_name() == "_SUCCESS")
        || is_partition(&folder.file_name())
}

/// The data files of a folder, by name.
///
/// Partitions are always entered. Beside data files, other subfolders often hold old copies, and
/// are left out.
pub(super) fn files_in(folder: &Entry, context: &Context) -> Result<Vec<Entry>, Fault> {
    let is_archive = folder.archive.is_some();
    let mut walk = Walk::default();
    if folder.shown.file_name().is_none() {
        let real = folder.path.canonicalize().unwrap_or_default();
        walk.unwritten_name = real.file_name().map(|name| name.to_string_lossy().into_owned());
    }

    walk.enter(folder)?;
    Copies { folder, context }.leave_out(&mut walk.files);

    // An archive of one file is only a way to compress it, whatever the file is called.
    if is_archive && walk.files.is_empty() && walk.other_files.len() == 1 {
        walk.files.append(&mut walk.other_files);
    }

    walk.note(folder, context);
    if walk.files.is_empty() {
        let kind = if is_archive { "an archive" } else { "a folder" };
        let cause = format!("it is {kind} without data files");
        return Err(unreadable(&folder.shown.to_string_lossy(), cause));
    }
    Ok(walk.files)
}

impl Walk {
    fn enter(&mut self, folder: &Entry) -> Result<(), Fault> {
        let children = folder.children()?;
        let depth = self.visited.len();
        self.visited.push(folder.path.canonicalize().unwrap_or_default());

        let dataset = match &folder.dataset {
            None if is_dataset(folder, &children) => folder
                .dataset_name()
                .or(self.unwritten_name.clone().filter(|_| depth > 0)),
            outer => outer.clone(),
        };

        // A folder `day=2024-01-31` may as well hold `orders.csv` and `customers.csv`.
        let named_tables = children.iter().filter(|child| child.is_named_table()).count();
        let is_own_table = |child: &Entry| match depth {
            0 => child.is_data_file() && !is_part(&child.file_name()),
            _ => named_tables > 1 && child.is_named_table(),
        };

        let enters_all = folder.archive.is_some() || !children.iter().any(Entry::is_data_file);

        for mut child in children {
            child.depth = depth;
            child.dataset = dataset.clone().filter(|_| !is_own_table(&child));
            if child.path.is_dir() {
                self.subfolder(child, enters_all)?;
            } else if child.is_data_file() {
                self.files.push(child);
            } else if child.is_marker() {
                self.markers.push(child);
            } else {
                self.other_files.push(child);
            }
        }

        self.visited.pop();
        Ok(())
    }

    fn subfolder(&mut self, folder: Entry, enters_all: bool) -> Result<(), Fault> {
        let name = folder.file_name();
        let is_internal = folder.is_hidden()
            || name.starts_with('_') && !is_partition(&name)
            || folder.path.join("catalog.json").exists();
        let is_circle = folder
            .path
            .canonicalize()
            .is_ok_and(|real| self.visited.contains(&real));

        let is_wanted = enters_all || is_partition(&name);
        if is_internal || is_circle || !is_wanted {
            self.other_folders.push(folder);
            return Ok(());
        }

        if !is_partition(&name) && folder.archive.is_none() {
            self.subfolders.push(folder.clone());
        }
        self.enter(&folder)
    }

    fn note(&self, folder: &Entry, context: &Context) {
        let source = folder.shown.to_string_lossy();
        let names = |entries: &[Entry]| -> Vec<String> {
            let relative = |entry: &Entry| {
                let path = entry.shown.strip_prefix(&folder.shown).unwrap_or(&entry.shown);
                path.display().to_string()
            };
            entries.iter().map(relative).collect()
        };
        let first_names = |entries: &[Entry]| {
            listed(&names(entries).iter().map(String::as_str).collect::<Vec<_>>())
        };

        let way_in = match folder.archive {
            Some(_) => "to read one, unpack the archive and name it",
            None => "to read one, add its path to the command",
        };

        if !self.subfolders.is_empty() {
            let names = all_listed(&names(&self.subfolders));
            context.note(&source, format_args!("also read the subfolders {names}"));
        }

        for (entries, what) in [(&self.other_files, "files"), (&self.other_folders, "folders")] {
            if !entries.is_empty() {
                let names = all_listed(&names(entries));
                context.note(&source, format_args!("left out the {what} {names}; {way_in}"));
            }
        }

        // With `--into`, the report doesn't show which files the rows came from.
        if !self.other_folders.is_empty()
            && context.options.into.is_some()
            && !self.files.is_empty()
        {
            context.note(&source, format_args!("read only {}", first_names(&self.files)));
        }

        if !self.markers.is_empty() {
            let names = first_names(&self.markers);
            context.note(&source, format_args!("left out the markers and checksums {names}"));
        }

        if self
            .other_folders
            .iter()
            .any(|folder| folder.file_name() == "_delta_log")
        {
            let note = "the Delta Lake log is not read, so rows that it has deleted or replaced \
                        are imported too";
            context.note(&source, note);
        }
    }
}

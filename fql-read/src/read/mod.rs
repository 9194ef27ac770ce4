//! Finding the tables in a file of any format.

mod archive;
pub(crate) mod arrays;
mod arrow;
mod compression;
mod copies;
pub(crate) mod csv;
mod encoding;
mod folder;
mod format;
pub(crate) mod grid;
pub(crate) mod input;
pub(crate) mod irregular;
mod json;
mod layout;
pub(crate) mod parquet;
pub(crate) mod partition;
mod sheet;
mod sqlite;
pub(crate) mod table;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use fql_core::fault::{Code, Fault};
use fql_source::{Error, find_name, listed};
use tempfile::TempDir;

use self::folder::Entry;
use self::format::{Format, split_extension, split_packed_name};
use self::input::{Input, unreadable};
use self::table::Table;
use crate::context::Context;
use crate::options::TextFormat;

/// How deep archives may be nested. One can be made to contain itself.
const MOST_ARCHIVE_DEPTH: usize = 3;

pub struct File {
    pub name: String,
    /// Its path without links, if it has one.
    pub real_path: Option<PathBuf>,
    /// Its name without folders and extensions. Standard input has none.
    pub stem: Option<String>,
    /// The name of the table that it is a part of.
    pub dataset: Option<String>,
    /// Whether its tables' own names come before its stem.
    pub is_database: bool,
    pub tables: Vec<Table>,
}

/// The data files that a path stands for: itself, or those of a folder or an archive.
pub fn open(path: &Path, context: &Rc<Context>) -> Result<Vec<File>, Error> {
    let mut entry = Entry::named(path);
    if path.is_dir() {
        return open_folder(&entry, context, 0);
    }

    // A shell's `sales/*/*.parquet` names the parts of a dataset one by one.
    let is_part = folder::is_part(&path.file_name().unwrap_or_default().to_string_lossy());
    if is_part && !partition::keys_in(path).is_empty() {
        entry.dataset = path.parent().and_then(|folder| Entry::named(folder).dataset_name());
    }
    open_file(&entry, context, 0)
}

/// `depth` counts the archives that the folder is in.
fn open_folder(folder: &Entry, context: &Rc<Context>, depth: usize) -> Result<Vec<File>, Error> {
    let mut files = Vec::new();
    let mut may_be_tables = Vec::new();
    for entry in folder::files_in(folder, context)? {
        files.extend(open_file(&entry, context, depth)?);
        may_be_tables.resize(files.len(), entry.depth == 0 || !entry.is_numbered());
    }

    // Numbered files in partitions are parts even so, since a table gains columns over time.
    let uneven = uneven_datasets(&files);
    for (file, may_be_table) in files.iter_mut().zip(may_be_tables) {
        file.dataset
            .take_if(|dataset| may_be_table && uneven.contains(dataset));
    }
    Ok(files)
}

/// The datasets whose files differ in their columns.
fn uneven_datasets(files: &[File]) -> BTreeSet<String> {
    let mut first_columns = BTreeMap::new();
    let mut uneven = BTreeSet::new();

    for file in files {
        let Some(dataset) = &file.dataset else { continue };
        let columns: BTreeSet<&str> = file.tables.iter().flat_map(Table::names).collect();
        if *first_columns.entry(dataset).or_insert_with(|| columns.clone()) != columns {
            uneven.insert(dataset.clone());
        }
    }
    uneven
}

fn open_file(entry: &Entry, context: &Rc<Context>, depth: usize) -> Result<Vec<File>, Error> {
    let mut input = Input::new(entry, context)?;
    let name = input.name.to_string();
    let (stem, extension) = split_packed_name(&entry.shown);

    let format = Format::of(&input, &extension)?;
    if !matches!(format, Format::Text(_) | Format::Tar) {
        input.unpack()?;
    }

    let has_nulls = matches!(format, Format::Sqlite | Format::Parquet | Format::Arrow);
    let open_archive = |unpacked: TempDir| {
        if depth == MOST_ARCHIVE_DEPTH {
            return Err(unreadable(&name, "it is inside too many archives").into());
        }
        let path = unpacked.path().to_owned();
        let folder = Entry { path, archive: Some(Rc::new(unpacked)), ..entry.clone() };
        open_folder(&folder, context, depth + 1)
    };

    let sheets = |tables: Vec<Table>| {
        let has_several = tables.iter().filter(|table| !table.is_prose).count() > 1;
        (tables, has_several)
    };
    let (mut tables, is_database) = match format {
        Format::Sqlite => (sqlite::open(input)?, true),
        Format::Parquet => (vec![parquet::open(input)?], false),
        Format::Arrow => (vec![arrow::open(input)?], false),
        Format::Xls => sheets(sheet::open(&input, None)?),
        Format::Zip => match archive::open_zip(&input)? {
            zip if sheet::is_workbook(&zip) => sheets(sheet::open(&input, Some(zip))?),
            zip => return open_archive(archive::unpack_zip(&input, zip)?),
        },
        Format::Tar => return open_archive(archive::unpack_tar(&input)?),
        Format::Text(TextFormat::Csv) => (vec![csv::open(input, &extension)?], false),
        Format::Text(format) => json::open(input, format)?,
    };

    let keys = partition::keys_in(&entry.shown);
    let incidental_keys = if folder::is_part(&entry.file_name()) {
        0
    } else {
        entry.given_keys
    };
    for table in &mut tables {
        table.has_nulls = has_nulls;
        table.add_partition(&keys, incidental_keys);
    }

    Ok(vec![File {
        name,
        real_path: entry.path.canonicalize().ok(),
        stem: (entry.path.as_os_str() != "-").then_some(stem),
        dataset: entry.dataset.clone(),
        is_database,
        tables,
    }])
}

/// The stem, and the extension in lower case, both without `.gz`.
pub fn split_name(path: &Path) -> (String, String) {
    let (stem, extension) = split_extension(path);
    if extension == "gz" {
        split_name(Path::new(&stem))
    } else {
        (stem, extension)
    }
}

/// The positions of the tables that `--table` names, if it is given.
fn chosen(input: &Input, names: &[&str]) -> Result<Option<Vec<usize>>, Fault> {
    let find = |wanted: &String| {
        find_name(wanted, names).ok_or_else(|| {
            Fault::new(Code::UnknownName, format!("{} has no table `{wanted}`", input.name))
                .hint(format!("it has {}", listed(names)))
        })
    };
    let mut found: Vec<usize> = input
        .context
        .options
        .tables
        .iter()
        .map(find)
        .collect::<Result<_, _>>()?;
    found.sort_unstable();
    found.dedup();
    Ok(Some(found).filter(|found| !found.is_empty()))
}

//! Naming and finding files.

use std::path::{Component, Path, PathBuf};
use std::{env, fs, io};

/// The one absolute path of a file, however it was reached and whether or not it exists.
pub(crate) fn identity(path: &Path) -> PathBuf {
    let path = if path.as_os_str().is_empty() {
        Path::new(".")
    } else {
        path
    };
    fs::canonicalize(path).unwrap_or_else(|_| {
        match (path.parent().map(identity), path.components().next_back()) {
            (Some(folder), Some(Component::Normal(name))) => folder.join(name),
            (Some(mut folder), Some(Component::ParentDir)) => {
                folder.pop();
                folder
            }
            _ => path.to_owned(),
        }
    })
}

/// How messages call a file: from the working folder, if it lies beneath that.
pub(crate) fn display_name(path: &Path) -> String {
    let here = env::current_dir().map(|here| identity(&here));
    here.ok()
        .and_then(|here| path.strip_prefix(here).ok())
        .unwrap_or(path)
        .display()
        .to_string()
}

/// The `.fql` files beneath a folder, by name. It leaves out hidden entries, links to folders
/// (which can form a cycle), and folders of dependencies or build output.
pub fn source_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let (found, errors) = search(folder);
    errors.into_iter().next().map_or(Ok(found), Err)
}

/// The same, passing over the folders that can't be read.
pub fn readable_source_files(folder: &Path) -> Vec<PathBuf> {
    search(folder).0
}

fn search(folder: &Path) -> (Vec<PathBuf>, Vec<io::Error>) {
    let mut found = Vec::new();
    let mut errors = Vec::new();
    let mut folders = vec![folder.to_owned()];
    while let Some(folder) = folders.pop() {
        if let Err(error) = list(&folder, &mut found, &mut folders) {
            errors.push(io::Error::new(error.kind(), format!("{}: {error}", folder.display())));
        }
    }
    found.sort();
    (found, errors)
}

fn list(folder: &Path, files: &mut Vec<PathBuf>, folders: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name();
        let path = entry.path();
        if name.as_encoded_bytes().starts_with(b".") {
            continue;
        }
        if entry.file_type()?.is_dir() {
            if name != "node_modules" && !path.join("CACHEDIR.TAG").exists() {
                folders.push(path);
            }
        } else if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("fql")) {
            files.push(path);
        }
    }
    Ok(())
}

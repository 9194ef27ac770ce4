//! Naming and finding files.

use std::path::{Component, Path, PathBuf};
use std::{env, fs, io};

/// The one absolute path of a file, however it was reached and whether or not it exists.
pub(crate) fn identity(path: &Path) -> PathBuf {
    let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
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
    here.ok().and_then(|here| path.strip_prefix(here).ok()).unwrap_or(path).display().to_string()
}

/// The `.fql` files beneath a folder, by name. It leaves out hidden entries, links to folders
/// (which can form a cycle), and folders of dependencies or build output.
pub fn source_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let (mut found, mut folders) = (Vec::new(), vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        let named = |error: io::Error| {
            io::Error::new(error.kind(), format!("{}: {error}", folder.display()))
        };
        for entry in fs::read_dir(&folder).map_err(named)? {
            let entry = entry.map_err(named)?;
            let (name, path) = (entry.file_name(), entry.path());
            if name.as_encoded_bytes().starts_with(b".") {
                continue;
            }
            if entry.file_type().map_err(named)?.is_dir() {
                if name != "node_modules" && !path.join("CACHEDIR.TAG").exists() {
                    folders.push(path);
                }
            } else if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("fql")) {
                found.push(path);
            }
        }
    }
    found.sort();
    Ok(found)
}

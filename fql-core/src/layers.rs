//! Holds the sources to the layers that the crate's documentation lists.

use std::fs;
use std::path::{Path, PathBuf};

/// The modules in the numbered list of `lib.rs`, from the bottom up.
fn layers() -> Vec<&'static str> {
    let layer = |line: &'static str| {
        let (number, rest) = line.strip_prefix("//! ")?.split_once(". `")?;
        number.parse::<u32>().ok()?;
        rest.split('`').next()
    };
    include_str!("lib.rs").lines().filter_map(layer).collect()
}

fn source_files(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            source_files(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push(path);
        }
    }
}

/// The names that a line takes from the crate's root. `depth` is how many `super`s lead there.
/// A group, as in `crate::{a, b}`, gives an empty name, and so is never allowed.
fn names_from_root(line: &str, depth: usize) -> Vec<&str> {
    let code = line.split("//").next().unwrap_or_default();
    let mut names = Vec::new();
    for root in ["crate::".to_owned(), "super::".repeat(depth)] {
        for path in code.split(&root).skip(1) {
            names.extend(path.split(|c: char| !c.is_alphanumeric() && c != '_').next());
        }
    }
    names
}

#[test]
fn a_module_imports_only_from_the_layers_below_it() {
    let layers = layers();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = Vec::new();
    source_files(&root, &mut files);

    let mut upward = Vec::new();
    for file in files {
        let relative = file.strip_prefix(&root).unwrap().with_extension("");
        let modules: Vec<&str> = relative.iter().map(|part| part.to_str().unwrap()).collect();
        if modules == ["lib"] || modules == ["layers"] {
            continue;
        }

        let Some(own) = layers.iter().position(|layer| *layer == modules[0]) else {
            panic!("`{}` is not among the layers in lib.rs", modules[0]);
        };
        let mut depth = modules.iter().filter(|module| **module != "mod").count();

        for (index, line) in fs::read_to_string(&file).unwrap().lines().enumerate() {
            // A module of tests goes on to the end of its file.
            if line == "mod tests {" {
                depth += 1;
            }

            let is_allowed = |name: &&str| *name == "grow" || layers[..=own].contains(name);
            if !names_from_root(line, depth).iter().all(is_allowed) {
                upward.push(format!("{}:{}: {}", file.display(), index + 1, line.trim()));
            }
        }
    }

    assert!(upward.is_empty(), "these imports run upward:\n{}", upward.join("\n"));
}

//! Other programs' files in a database's folders, and the permissions of its own.

use std::fs;

use tempfile::tempdir;

use super::*;

const FILES: [&str; 12] = [
    "desktop.ini",
    ".DS_Store",
    "._0.jnl",
    "Thumbs.db",
    "0 (conflicted copy).jnl",
    "1.sync-conflict-20250101-120000-ABCDEFG",
    "v1 (1)",
    "version.txt",
    "007",
    "1999",
    "blobs",
    "notes.txt",
];
const FOLDERS: [&str; 4] = ["@eaDir", "lost+found", "2024", "old.jnl"];

fn folders(dir: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    let inner = entries.filter(|path| path.is_dir()).flat_map(|path| folders(&path));
    inner.chain([dir.to_owned()]).collect()
}

/// Puts strays into every folder, and gives their paths.
pub fn scatter(dir: &Path) -> Vec<PathBuf> {
    let mut strays = Vec::new();
    for folder in folders(dir) {
        strays.extend(FILES.map(|name| folder.join(name)));
        for name in FOLDERS {
            fs::create_dir(folder.join(name)).unwrap();
            strays.push(folder.join(name).join("inside"));
        }
    }
    for stray in strays.iter() {
        fs::write(stray, "mine").unwrap();
    }
    strays
}

pub fn assert_untouched(strays: &[PathBuf]) {
    for stray in strays {
        assert_eq!(fs::read_to_string(stray).ok().as_deref(), Some("mine"), "{}", stray.display());
    }
}

#[test]
fn strays_in_any_folder_are_ignored_and_stay() {
    let dir = tempdir().unwrap();
    drop(loaded(dir.path(), 0..50_000));
    let strays = scatter(dir.path());

    let store = open(dir.path());
    assert_eq!(value(&store.snapshot(), FIRST, 9), Some(noise(9)));
    commit(&store, |snapshot| load(snapshot, FIRST, 0..7));
    store.checkpoint().unwrap();
    store.verify().unwrap();
    drop(store);

    assert_eq!(rows(&open(dir.path())).unwrap().len(), 7);
    assert_untouched(&strays);
}

#[test]
fn a_stray_that_has_the_next_tables_name_is_named() {
    let dir = tempdir().unwrap();
    drop(loaded(dir.path(), 0..3));
    let stray = dir.path().join("chunks/keyspaces/1/tables/2");
    fs::write(&stray, "mine").unwrap();

    let store = open(dir.path());
    commit(&store, |snapshot| snapshot.put(FIRST, pair(9, 9)).unwrap());
    let message = store.checkpoint().unwrap_err().to_string();
    assert!(message.contains("tables/2 is not part of the database"), "{message}");
    assert_untouched(&[stray]);
}

#[test]
fn strays_that_a_crash_left_aside_come_back() {
    let dir = tempdir().unwrap();
    drop(loaded(dir.path(), 0..3));
    let aside = dir.path().join("chunks/fql.aside/0");
    fs::create_dir_all(&aside).unwrap();
    fs::write(aside.join("copy.jnl"), "mine").unwrap();

    assert_eq!(rows(&open(dir.path())).unwrap().len(), 3);
    assert_untouched(&[dir.path().join("chunks/copy.jnl")]);
    assert!(!dir.path().join("chunks/fql.aside").exists());
}

#[test]
fn a_folder_with_only_a_systems_files_counts_as_empty() {
    let [dir, copy] = [(); 2].map(|()| {
        let dir = tempdir().unwrap();
        fs::create_dir(dir.path().join("lost+found")).unwrap();
        for name in [".DS_Store", "Desktop.ini", "._x"] {
            fs::write(dir.path().join(name), "mine").unwrap();
        }
        dir
    });

    loaded(dir.path(), 0..3).backup(copy.path()).unwrap();
    assert_eq!(rows(&open(copy.path())).unwrap().len(), 3);
    assert_untouched(&[dir.path().join("._x"), copy.path().join("Desktop.ini")]);
}

#[test]
fn every_file_has_the_permissions_of_a_new_file() {
    let [dir, copy, other] = [(); 3].map(|()| tempdir().unwrap());
    let usual = fs::File::create(other.path().join("new"))
        .unwrap()
        .metadata()
        .unwrap();
    let assert_usual = |dir: &Path| {
        for file in files(dir) {
            let found = file.metadata().unwrap().permissions();
            assert_eq!(found, usual.permissions(), "{}", file.display());
        }
    };

    let store = loaded(dir.path(), 0..50_000);
    assert_usual(dir.path());
    commit(&store, |snapshot| load(snapshot, FIRST, 0..7));
    store.checkpoint().unwrap();
    assert_usual(dir.path());
    store.backup(copy.path()).unwrap();
    assert_usual(copy.path());
}

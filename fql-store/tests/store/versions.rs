//! A database keeps an older format until its catalog changes.

use std::fs;

use tempfile::{TempDir, tempdir};

use super::*;

fn of_format_1() -> TempDir {
    let dir = tempdir().unwrap();
    copy_folder(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/released/1/database"),
        dir.path(),
    );
    dir
}

/// What the log and the description say.
fn formats(dir: &Path) -> (u8, u64) {
    let log = fs::read(dir.join("fql.commits")).unwrap();
    (log[12], description(dir)["format"].as_u64().unwrap())
}

#[test]
fn reading_leaves_the_log_as_it_is() {
    let dir = of_format_1();
    let log = || fs::read(dir.path().join("fql.commits")).unwrap();
    let before = log();

    open(dir.path()).verify().unwrap();
    assert!(log() == before);
    assert_eq!(formats(dir.path()), (1, 1));
}

#[test]
fn only_a_new_catalog_raises_the_format_and_backups_keep_it() {
    let dir = of_format_1();
    let [old, new] = [(); 2].map(|()| tempdir().unwrap());
    let store = open(dir.path());
    let id = commit(&store, create);
    commit(&store, |snapshot| snapshot.put(id, pair(1, 1)).unwrap());
    store.checkpoint().unwrap();
    store.backup(old.path()).unwrap();
    assert_eq!([formats(dir.path()), formats(old.path())], [(1, 1); 2]);

    commit(&store, |snapshot| {
        snapshot.put(id, pair(1, 2)).unwrap();
        snapshot.set_catalog("[]".into());
    });

    store.backup(new.path()).unwrap();
    drop(store);
    assert_eq!([formats(dir.path()), formats(new.path())], [(2, 2); 2]);

    for (dir, expected) in [(old, 1), (new, 2), (dir, 2)] {
        let store = open(dir.path());
        store.verify().unwrap();
        assert_eq!(value(&store.snapshot(), id, 1), Some(expected));
    }
}

use std::fs;

use serde_json::json;
use tempfile::tempdir;

use super::*;

#[test]
fn a_missing_folder_becomes_a_database() {
    let parent = tempdir().unwrap();
    let dir = parent.path().join("a/b");
    assert!(!Store::exists(&dir));
    assert_eq!(&**open(&dir).snapshot().catalog(), "null");
    assert!(Store::exists(&dir));
}

#[test]
fn a_folder_of_other_things_is_left_alone() {
    let dir = tempdir().unwrap();
    fs::write(dir.path().join("catalog.json"), "mine").unwrap();
    assert!(matches!(try_open(dir.path()), Err(StoreError::NotADatabase { .. })));
    let backup = Store::temporary().unwrap().backup(dir.path());
    assert!(matches!(backup, Err(StoreError::NotADatabase { .. })));
    assert_eq!((files(dir.path()).len(), size(dir.path())), (1, 4));
}

#[test]
fn an_interrupted_creation_starts_again() {
    let dir = tempdir().unwrap();
    fs::write(dir.path().join("fql.lock"), "").unwrap();
    fs::write(dir.path().join("fql.commits.new"), "FQL da").unwrap();
    drop(open(dir.path()));
    fs::create_dir(dir.path().join("chunks.new")).unwrap();
    fs::write(dir.path().join("chunks.new/0.jnl"), "").unwrap();
    assert_eq!(rows(&loaded(dir.path(), 0..3)).unwrap().len(), 3);
    assert!(!dir.path().join("chunks.new").exists());
}

#[test]
fn a_backup_never_overwrites_a_database() {
    let dir = tempdir().unwrap();
    let store = open(dir.path());
    assert!(matches!(store.backup(dir.path()), Err(StoreError::AlreadyExists { .. })));
}

#[test]
fn a_newer_format_is_refused() {
    let dir = tempdir().unwrap();
    drop(open(dir.path()));
    let log = dir.path().join("fql.commits");
    let mut bytes = fs::read(&log).unwrap();
    bytes[12] += 1;
    fs::write(&log, bytes).unwrap();
    let message = try_open(dir.path()).err().unwrap().to_string();
    assert!(message.ends_with("version 3, and this release reads up to 2; use a newer release"));
}

#[test]
fn the_description_follows_the_catalog_and_is_rebuilt() {
    let dir = tempdir().unwrap();
    let store = loaded(dir.path(), 0..5);
    commit(&store, |snapshot| snapshot.set_catalog(r#"{"a": [1]}"#.into()));
    let tables = json!({"1": {"rows": 5, "distinct": [5, 5]}});
    let expected = json!({"format": 2, "catalog": {"a": [1]}, "tables": tables});
    assert_eq!(description(dir.path()), expected);
    commit(&store, |snapshot| snapshot.put(FIRST, pair(9, 9)).unwrap());
    drop(store);
    let tables = json!({"1": {"rows": 6, "distinct": [6, 6]}});
    let expected = json!({"format": 2, "catalog": {"a": [1]}, "tables": tables});
    assert_eq!(description(dir.path()), expected);

    fs::write(dir.path().join("catalog.json"), "{}").unwrap();
    drop(open(dir.path()));
    assert_eq!(description(dir.path()), expected);
    fs::remove_file(dir.path().join("catalog.json")).unwrap();
    let store = open(dir.path());
    assert_eq!(description(dir.path()), expected);
    commit(&store, |snapshot| snapshot.put(FIRST, pair(10, 10)).unwrap());
    store.checkpoint().unwrap();
    assert_eq!(description(dir.path())["tables"]["1"]["rows"], 7);
}

#[test]
fn a_commit_that_changes_nothing_writes_nothing() {
    let dir = tempdir().unwrap();
    let store = loaded(dir.path(), 0..5);
    let log = || fs::read(dir.path().join("fql.commits")).unwrap();
    let before = log();
    commit(&store, |snapshot| snapshot.delete(FIRST, &[Datum::Int(77)]).unwrap());
    assert!(log() == before);
}

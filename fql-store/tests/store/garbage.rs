//! Upkeep that fails is reported by `verify`, and damaged garbage stops none.

use std::fs;

use tempfile::tempdir;

use super::strays::{assert_untouched, scatter};
use super::*;

const KEPT: TableId = TableId(2);

/// Makes the first table and a small one, and gives the file of the first.
fn two_tables(dir: &Path, rows: i64) -> PathBuf {
    let store = loaded(dir, 0..rows);
    let [file] = files(&dir.join("chunks/keyspaces/1/tables")).try_into().unwrap();
    commit(&store, create);
    commit(&store, |snapshot| load(snapshot, KEPT, 0..10));
    file
}

fn flip(file: &Path, at: usize) {
    let mut bytes = fs::read(file).unwrap();
    bytes[at] ^= 1;
    fs::write(file, bytes).unwrap();
}

fn drop_first(dir: &Path) {
    commit(&open(dir), |snapshot| snapshot.drop_table(FIRST));
}

#[test]
fn a_damaged_table_is_freed_once_it_is_dropped() {
    let dir = tempdir().unwrap();
    flip(&two_tables(dir.path(), 50_000), 100_000);
    let strays = scatter(dir.path());
    assert!(matches!(open(dir.path()).verify(), Err(StoreError::Corrupt { .. })));

    drop_first(dir.path());
    assert!(size(&dir.path().join("chunks/keyspaces")) < 40_000);
    let store = open(dir.path());
    store.verify().unwrap();
    assert_eq!(value(&store.snapshot(), KEPT, 9), Some(noise(9)));
    assert_untouched(&strays);
}

#[test]
fn verify_reports_damaged_garbage_that_is_too_small_for_a_sweep() {
    let dir = tempdir().unwrap();
    flip(&two_tables(dir.path(), 1000), 4000);
    drop_first(dir.path());

    let store = open(dir.path());
    assert!(matches!(store.verify(), Err(StoreError::DamagedGarbage { .. })));
    let copy = tempdir().unwrap();
    store.backup(copy.path()).unwrap();

    let store = open(copy.path());
    store.verify().unwrap();
    assert_eq!(value(&store.snapshot(), KEPT, 9), Some(noise(9)));
}

#[test]
fn damage_in_the_newest_garbage_stops_no_load() {
    let dir = tempdir().unwrap();
    drop(loaded(dir.path(), 0..10));
    let tables = dir.path().join("chunks/keyspaces/1/tables");
    let before = files(&tables);
    load(&mut open(dir.path()).snapshot(), FIRST, 0..10);
    let garbage = files(&tables)
        .into_iter()
        .find(|file| !before.contains(file))
        .unwrap();

    // Within the sketches, which are the last blob.
    flip(&garbage, 1500);

    let store = open(dir.path());
    commit(&store, create);
    commit(&store, |snapshot| load(snapshot, KEPT, 0..20));
    store.verify().unwrap();
    assert_eq!(rows(&store).unwrap().len(), 10);
    assert_eq!(value(&store.snapshot(), KEPT, 19), Some(noise(19)));
}

#[test]
fn a_rebuild_that_a_crash_cut_short_is_undone_or_finished() {
    for is_new_in_place in [false, true] {
        let dir = tempdir().unwrap();
        drop(loaded(dir.path(), 0..10));
        let [chunks, replaced] = ["chunks", "fql.replaced"].map(|name| dir.path().join(name));
        fs::rename(&chunks, &replaced).unwrap();
        if is_new_in_place {
            copy_folder(&replaced, &chunks);
        }

        let store = open(dir.path());
        commit(&store, create);
        commit(&store, |snapshot| load(snapshot, KEPT, 0..20));
        assert_eq!(rows(&store).unwrap().len(), 10);
        assert!(!replaced.exists());
    }
}

#[test]
fn verify_reports_a_description_that_cannot_be_written() {
    let dir = tempdir().unwrap();
    let store = loaded(dir.path(), 0..10);
    fs::create_dir(dir.path().join("catalog.json.new")).unwrap();
    commit(&store, create);

    let message = store.verify().unwrap_err().to_string();
    assert!(message.starts_with("cannot replace") && message.contains("catalog.json"), "{message}");
}

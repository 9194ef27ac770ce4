use tempfile::tempdir;

use super::*;

const ROWS: i64 = 50_000;
const BYTES: u64 = 8 * ROWS as u64;

/// Leaves out fjall's journal, which is empty but may be a large sparse file.
fn chunk_bytes(dir: &Path) -> u64 {
    size(&dir.join("chunks/keyspaces"))
}

#[test]
fn a_dropped_table_is_freed_when_its_last_reader_lets_go() {
    let dir = tempdir().unwrap();
    let store = loaded(dir.path(), 0..ROWS);
    let old = store.snapshot();
    commit(&store, |snapshot| snapshot.drop_table(FIRST));
    store.checkpoint().unwrap();
    assert_eq!(value(&old, FIRST, 9), Some(noise(9)));
    assert!(chunk_bytes(dir.path()) > BYTES);
    drop((store, old));
    assert!(chunk_bytes(dir.path()) < BYTES / 10);
}

#[test]
fn deleted_rows_are_freed_by_a_checkpoint() {
    let dir = tempdir().unwrap();
    let store = loaded(dir.path(), 0..ROWS);
    commit(&store, |snapshot| {
        for key in (0..ROWS).filter(|key| key % 2 > 0) {
            snapshot.delete(FIRST, &[Datum::Int(key)]).unwrap();
        }
    });
    store.checkpoint().unwrap();
    assert!(chunk_bytes(dir.path()) < BYTES * 2 / 3);
    assert_eq!(store.snapshot().table(FIRST).unwrap().highest_key(), Some(ROWS - 1));
}

#[test]
fn a_load_that_is_never_committed_is_freed() {
    let dir = tempdir().unwrap();
    let store = loaded(dir.path(), 0..3);
    load(&mut store.snapshot(), FIRST, 0..ROWS);
    assert!(chunk_bytes(dir.path()) > BYTES);
    drop(store);
    assert!(chunk_bytes(dir.path()) < BYTES / 10);
    assert_eq!(rows(&open(dir.path())).unwrap().len(), 3);
}

#[test]
fn what_a_crashed_load_wrote_is_freed_by_the_next_reader() {
    let dir = tempdir().unwrap();
    let crashed = tempdir().unwrap();
    let store = loaded(dir.path(), 0..3);
    load(&mut store.snapshot(), FIRST, 0..ROWS);
    // A copy of an open database is what a crash would leave.
    copy_folder(dir.path(), crashed.path());
    assert!(chunk_bytes(crashed.path()) > BYTES);
    assert_eq!(rows(&open(crashed.path())).unwrap().len(), 3);
    assert!(chunk_bytes(crashed.path()) < BYTES / 10);
}

#[test]
fn the_log_and_the_number_of_files_stay_small() {
    let dir = tempdir().unwrap();
    let store = loaded(dir.path(), 0..3);
    let log_bytes = || dir.path().join("fql.commits").metadata().unwrap().len();
    commit(&store, |snapshot| (0..6000).for_each(|key| snapshot.put(FIRST, pair(key, 0)).unwrap()));
    assert!(log_bytes() < 1000);
    for round in 0..50 {
        commit(&store, |snapshot| snapshot.put(FIRST, pair(round, 1)).unwrap());
        store.checkpoint().unwrap();
    }
    assert!(files(dir.path()).len() < 50);
}

//! Damaged files give an error or the right rows, and nothing else.

use std::fs;

use tempfile::tempdir;

use super::*;

/// A closed database with a chunk, a patch and a delta, and its rows.
fn sample(dir: &Path) -> Vec<Vec<Datum>> {
    let store = loaded(dir, 0..40);
    commit(&store, |snapshot| snapshot.put(FIRST, pair(5, 5)).unwrap());
    store.checkpoint().unwrap();
    for key in [7, 99] {
        commit(&store, |snapshot| snapshot.put(FIRST, pair(key, 1)).unwrap());
    }
    drop(store);
    rows(&open(dir)).unwrap()
}

/// Whether damage was reported.
fn is_noticed(dir: &Path, expected: &[Vec<Datum>]) -> bool {
    let outcome = try_open(dir).and_then(|store| {
        assert_eq!(rows(&store)?, expected);
        store.verify()
    });
    match outcome {
        Ok(()) => false,
        Err(StoreError::Corrupt { .. } | StoreError::NewerFormat { .. }) => true,
        Err(StoreError::DamagedGarbage { .. }) => true,
        Err(other) => panic!("damage was reported as: {other}"),
    }
}

fn used_len(bytes: &[u8]) -> usize {
    bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)
}

#[test]
fn every_flipped_byte_and_every_cut_of_the_log_is_noticed() {
    let dir = tempdir().unwrap();
    let expected = sample(dir.path());
    let log = dir.path().join("fql.commits");
    let bytes = fs::read(&log).unwrap();
    let bytes = &bytes[..used_len(&bytes)];
    for at in 0..bytes.len() {
        let mut flipped = bytes.to_vec();
        flipped[at] ^= 1 << (at % 8);
        for damaged in [&flipped, &bytes[..at]] {
            fs::write(&log, damaged).unwrap();
            assert!(is_noticed(dir.path(), &expected), "at byte {at}");
        }
    }
}

/// `FQL_STORE_STRIDE=1` tries every byte.
#[test]
fn no_damage_to_the_chunk_files_gives_wrong_rows_or_spreads() {
    let stride = std::env::var("FQL_STORE_STRIDE").map_or(37, |stride| stride.parse().unwrap());
    let dir = tempdir().unwrap();
    let expected = sample(dir.path());
    let mut noticed = 0;
    for file in files(&dir.path().join("chunks")) {
        let bytes = fs::read(&file).unwrap();
        let flips = (0..bytes.len()).step_by(stride).map(|at| {
            let mut flipped = bytes.clone();
            flipped[at] ^= 1 << (at % 8);
            flipped
        });
        for damaged in flips.chain([Vec::new(), bytes[..bytes.len() / 2].to_vec()]) {
            fs::write(&file, damaged).unwrap();
            noticed += usize::from(is_noticed(dir.path(), &expected));
        }

        fs::remove_file(&file).unwrap();
        is_noticed(dir.path(), &expected);
        fs::write(&file, bytes).unwrap();
        assert!(!is_noticed(dir.path(), &expected), "mending {} was not enough", file.display());
    }

    assert!(noticed > 50);
}

#[test]
fn lost_chunks_are_not_replaced_by_new_ones() {
    let dir = tempdir().unwrap();
    sample(dir.path());
    fs::remove_dir_all(dir.path().join("chunks")).unwrap();
    let mut snapshot = open(dir.path()).snapshot();
    let id = create(&mut snapshot);
    let mut loader = snapshot.loader(id).unwrap();
    let column = Arc::new(Int64Array::from(vec![1]));
    loader.push(vec![column; 2]).unwrap();
    assert!(matches!(snapshot.finish_load(loader), Err(StoreError::Corrupt { .. })));
}

#[test]
fn after_a_crash_only_the_last_commit_may_be_torn() {
    let dir = tempdir().unwrap();
    let log = dir.path().join("fql.commits");
    let store = loaded(dir.path(), 0..2);

    // Copies of the log of an open store are what a crash would leave.
    let [before, after] = [8, 9].map(|key| {
        commit(&store, |snapshot| snapshot.put(FIRST, pair(key, 1)).unwrap());
        fs::read(&log).unwrap()
    });

    drop(store);

    for cut in used_len(&before)..used_len(&after) {
        fs::write(&log, &after[..cut]).unwrap();
        commit(&open(dir.path()), |snapshot| snapshot.put(FIRST, pair(7, 1)).unwrap());
        assert_eq!(rows(&open(dir.path())).unwrap()[2..], [pair(7, 1), pair(8, 1)]);
    }

    let mut damaged = after;
    damaged[used_len(&before) - 1] ^= 1;
    fs::write(&log, damaged).unwrap();
    assert!(matches!(try_open(dir.path()), Err(StoreError::Corrupt { .. })));
}

//! The store through its public interface, on real folders.

mod crashes;
mod damage;
mod folders;
mod garbage;
mod limits;
mod locks;
mod space;
mod strays;
mod versions;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::Int64Array;
use fql_store::*;

/// The first table of a database.
const FIRST: TableId = TableId(1);

fn try_open(dir: &Path) -> Result<Store> {
    Store::open(dir, &OpenOptions::default())
}

fn open(dir: &Path) -> Store {
    try_open(dir).unwrap()
}

fn commit<T>(store: &Store, change: impl FnOnce(&mut Snapshot) -> T) -> T {
    let writer = store.writer().unwrap();
    let mut snapshot = writer.snapshot();
    let result = change(&mut snapshot);
    writer.commit(snapshot).unwrap();
    result
}

/// Makes a table from an integer to an integer.
fn create(snapshot: &mut Snapshot) -> TableId {
    snapshot.create_table(TableSchema { columns: vec![ColumnType::Int; 2], key_len: 1 })
}

fn pair(key: i64, value: i64) -> Vec<Datum> {
    vec![Datum::Int(key), Datum::Int(value)]
}

/// A value that takes all 64 bits.
fn noise(key: i64) -> i64 {
    fastrand::Rng::with_seed(key as u64).i64(..)
}

fn load(snapshot: &mut Snapshot, id: TableId, keys: Range<i64>) {
    let mut loader = snapshot.loader(id).unwrap();
    let values = Arc::new(Int64Array::from_iter_values(keys.clone().map(noise)));
    loader
        .push(vec![Arc::new(Int64Array::from_iter_values(keys)), values])
        .unwrap();
    snapshot.finish_load(loader).unwrap();
}

/// Opens a new database whose first table is loaded with `keys`.
fn loaded(dir: &Path, keys: Range<i64>) -> Store {
    let store = open(dir);
    commit(&store, create);
    commit(&store, |snapshot| load(snapshot, FIRST, keys));
    store
}

fn rows(store: &Store) -> Result<Vec<Vec<Datum>>> {
    store.snapshot().table(FIRST)?.rows(&[]).collect()
}

fn value(snapshot: &Snapshot, id: TableId, key: i64) -> Option<i64> {
    match snapshot.table(id).unwrap().get(&[Datum::Int(key)]).unwrap()?[1] {
        Datum::Int(value) => Some(value),
        _ => None,
    }
}

fn files(dir: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] })
        .collect()
}

fn copy_folder(from: &Path, to: &Path) {
    for file in files(from) {
        let copy = to.join(file.strip_prefix(from).unwrap());
        std::fs::create_dir_all(copy.parent().unwrap()).unwrap();
        std::fs::copy(file, copy).unwrap();
    }
}

fn size(dir: &Path) -> u64 {
    files(dir).iter().map(|file| file.metadata().unwrap().len()).sum()
}

fn description(dir: &Path) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(dir.join("catalog.json")).unwrap()).unwrap()
}

//! Random writes, rollbacks, loads, checkpoints and reopenings, against maps in memory.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use fastrand::Rng;

use super::values::datum;
use crate::limits::Tuning;
use crate::*;

type Row = Vec<Datum>;
type Model = BTreeMap<TableId, ModelTable>;

#[derive(Clone)]
struct ModelTable {
    schema: TableSchema,
    rows: BTreeMap<Row, Row>,
    highest_key: Option<i64>,
}

impl ModelTable {
    fn random_row(&self, rng: &mut Rng) -> Row {
        let variety = [1, 1200, 40, 12][self.schema.key_len];
        let columns = self.schema.columns.iter().enumerate();
        columns
            .map(|(at, &ty)| datum(rng, ty, if at < 3 { variety } else { 5 }))
            .collect()
    }

    fn random_key(&self, rng: &mut Rng) -> Row {
        match self.rows.keys().nth(rng.usize(..self.rows.len() * 3 / 2 + 1)) {
            Some(key) => key.clone(),
            None => self.random_row(rng)[..self.schema.key_len].to_vec(),
        }
    }

    fn put(&mut self, row: Row) {
        let key = row[..self.schema.key_len].to_vec();
        if let Some(&Datum::Int(first)) = key.first() {
            self.highest_key = self.highest_key.max(Some(first));
        }
        self.rows.insert(key, row);
    }
}

fn tuning(rng: &mut Rng) -> Tuning {
    Tuning {
        chunk_rows: [8, 64, 128][rng.usize(..3)],
        chunk_bytes: [600, 1 << 20][rng.usize(..2)],
        log_budget: [2_000, 20_000, 200_000][rng.usize(..3)],
        delta_bytes: [20_000, 1 << 30][rng.usize(..2)],
        sort_bytes: [8_000, 1 << 30][rng.usize(..2)],
        large_bytes: [6_000, 1 << 30][rng.usize(..2)],
    }
}

fn create(rng: &mut Rng, snapshot: &mut Snapshot, model: &mut Model) {
    let key_len = [0, 1, 1, 1, 2, 2, 3][rng.usize(..7)];
    let columns = (0..key_len + rng.usize(..4))
        .map(|_| ColumnType::ALL[rng.usize(..6)])
        .collect();
    let schema = TableSchema { columns, key_len };
    let id = snapshot.create_table(schema.clone());
    model.insert(id, ModelTable { schema, rows: BTreeMap::new(), highest_key: None });
}

fn load(rng: &mut Rng, snapshot: &mut Snapshot, id: TableId, table: &mut ModelTable) {
    let mut loaded = ModelTable { rows: BTreeMap::new(), ..table.clone() };
    for _ in 0..if table.schema.columns.is_empty() {
        0
    } else {
        rng.usize(..700)
    } {
        loaded.put(table.random_row(rng));
    }

    let mut rows: Vec<Row> = loaded.rows.values().cloned().collect();
    let repeated = rng.choice(&rows).filter(|_| rng.u8(..6) == 0).cloned();
    if let Some(row) = &repeated {
        rows.insert(rng.usize(..=rows.len()), row.clone());
    }

    let sorted = [0, rows.len() * 3 / 4, rows.len()][rng.usize(..3)];
    rng.shuffle(&mut rows[sorted..]);

    let mut loader = snapshot.loader(id).unwrap();
    for batch in rows.chunks(rng.usize(1..150)) {
        let types = table.schema.columns.iter().enumerate();
        let columns =
            types.map(|(at, &ty)| array_of(ty, batch.iter().map(|row| &row[at])).unwrap());
        loader.push(columns.collect()).unwrap();
    }

    match (snapshot.finish_load(loader), repeated) {
        (Ok(()), None) => *table = loaded,
        (Err(StoreError::DuplicateKey { key }), Some(row)) => {
            assert_eq!(key, row[..table.schema.key_len]);
        }
        (outcome, repeated) => {
            panic!("loading gave {outcome:?} with the repeated row {repeated:?}")
        }
    }
}

fn change(rng: &mut Rng, snapshot: &mut Snapshot, model: &mut Model) {
    let Some(&id) = rng
        .choice(model.keys())
        .filter(|_| model.len() > 2 || rng.u8(..8) > 0)
    else {
        return create(rng, snapshot, model);
    };

    let tables = model.len();
    let table = model.get_mut(&id).unwrap();
    match rng.u8(..60) {
        0 => {
            snapshot.drop_table(id);
            model.remove(&id);
        }
        1 => {
            snapshot.clear(id).unwrap();
            table.rows.clear();
        }
        2 if tables < 4 => {
            let copy = table.clone();
            model.insert(snapshot.copy_table(&snapshot.table(id).unwrap()).unwrap(), copy);
        }
        3 => snapshot.set_catalog(rng.u32(..).to_string().into()),
        4..=7 => load(rng, snapshot, id, table),
        8 | 9 => {
            let keys = table.rows.range(table.random_key(rng)..).map(|(key, _)| key.clone());
            for key in keys.take(rng.usize(..200)).collect::<Vec<_>>() {
                snapshot.delete(id, &key).unwrap();
                table.rows.remove(&key);
            }
        }
        kind => {
            for _ in 0..if kind < 13 { 300 } else { rng.usize(1..8) } {
                let key = table.random_key(rng);
                let mut row = table.random_row(rng);
                if rng.u8(..4) == 0 {
                    snapshot.delete(id, &key).unwrap();
                    table.rows.remove(&key);
                } else {
                    row[..key.len()].clone_from_slice(&key);
                    snapshot.put(id, row.clone()).unwrap();
                    table.put(row);
                }
            }
        }
    }
}

fn check_parts(rng: &mut Rng, table: &Table, expected: &ModelTable) {
    let mut remaining = expected.rows.iter();
    for part in table.parts().unwrap().iter() {
        let (keys, rows): (Vec<&Row>, Vec<&Row>) = remaining.by_ref().take(part.len()).unzip();
        assert_eq!(rows.len(), part.len());
        assert!(part.len() <= 2 * table.base().storage.tuning.chunk_rows);
        assert_eq!((part.first_key(), part.last_key()), (&**keys[0], &**keys[part.len() - 1]));
        for at in 0..expected.schema.columns.len() {
            let column = part.column(at).unwrap();
            let all = column.decode().unwrap();
            let bounds = part.bounds(at);
            assert_eq!(all.len(), part.len());
            for (index, row) in rows.iter().enumerate() {
                assert_eq!(datum_at(&all, index), row[at]);
                if let Some((low, high)) = bounds.as_ref().filter(|_| !row[at].is_absent()) {
                    assert!(*low <= row[at] && row[at] <= *high);
                }
            }

            let picks: Vec<u32> = (0..rng.u8(..6)).map(|_| rng.u32(..part.len() as u32)).collect();
            let taken = column.take(&picks).unwrap();
            assert_eq!(taken.len(), picks.len());
            for (index, &pick) in picks.iter().enumerate() {
                assert_eq!(datum_at(&taken, index), rows[pick as usize][at]);
                assert_eq!(column.datum(pick as usize).unwrap(), rows[pick as usize][at]);
            }
        }
    }

    assert_eq!(remaining.next(), None);
}

fn check(rng: &mut Rng, snapshot: &Snapshot, model: &Model) {
    assert!(snapshot.tables.keys().eq(model.keys()));
    for (&id, expected) in model {
        let table = snapshot.table(id).unwrap();
        assert_eq!(table.schema(), &expected.schema);
        assert_eq!(table.highest_key(), expected.highest_key);
        assert_eq!(table.stats().rows, expected.rows.len() as u64);
        check_parts(rng, &table, expected);
        for _ in 0..4 {
            let key = expected.random_key(rng);
            let row = expected.rows.get(&key);
            assert_eq!(table.get(&key).unwrap().as_ref(), row);
            assert_eq!(table.contains(&key).unwrap(), row.is_some());
            let backwards: Vec<usize> = (0..expected.schema.columns.len()).rev().collect();
            let reversed = row.map(|row| row.iter().rev().cloned().collect());
            assert_eq!(table.get_columns(&key, &backwards).unwrap(), reversed);

            let prefix = &key[..rng.usize(..=key.len())];
            let found: Vec<Row> = table.rows(prefix).map(Result::unwrap).collect();
            let wanted = expected.rows.values().filter(|row| row.starts_with(prefix));
            assert_eq!(found.iter().collect::<Vec<_>>(), wanted.collect::<Vec<_>>());
        }
    }
}

fn check_changed_keys(old: (&Snapshot, &Model), new: (&Snapshot, &Model)) {
    for (&id, (before, after)) in old.1.iter().filter_map(|(id, t)| Some((id, (t, new.1.get(id)?))))
    {
        let changed = new.0.table(id).unwrap().changed_keys(&old.0.table(id).unwrap());
        let Some(changed) = changed.unwrap() else { continue };
        assert!(changed.is_sorted_by(|a, b| a < b));
        let changed = BTreeSet::from_iter(changed);
        for key in before.rows.keys().chain(after.rows.keys()) {
            assert!(before.rows.get(key) == after.rows.get(key) || changed.contains(key));
        }
    }
}

fn run(seed: u64, dir: Option<&Path>) {
    println!("seed {seed}");
    let rng = &mut Rng::with_seed(seed);
    let tuning = tuning(rng);
    let open = |dir| Store::open_tuned(dir, &OpenOptions::default(), tuning).unwrap();
    let mut store = dir.map_or_else(|| Store::temporary_tuned(tuning), open);
    let mut committed = Model::new();
    let mut kept: Option<(Snapshot, Model)> = None;
    for _ in 0..40 {
        let writer = store.writer().unwrap();
        let mut snapshot = writer.snapshot();
        let mut model = committed.clone();
        for _ in 0..rng.usize(1..4) {
            change(rng, &mut snapshot, &mut model);
        }

        check_changed_keys((&writer.snapshot(), &committed), (&snapshot, &model));
        if rng.u8(..8) == 0
            && let Some((snapshot, model)) = kept.replace((snapshot.clone(), model.clone()))
        {
            check(rng, &snapshot, &model);
        }

        if rng.u8(..6) > 0 {
            writer.commit(snapshot).unwrap();
            committed = model;
        } else {
            check(rng, &snapshot, &model);
            drop((writer, snapshot));
        }

        match (rng.u8(..8), dir) {
            (0 | 1, _) => store.checkpoint().unwrap(),
            (2, Some(dir)) => {
                let catalog = store.snapshot().catalog().clone();
                kept.take().inspect(|(snapshot, model)| check(rng, snapshot, model));
                drop(store);
                store = open(dir);
                assert_eq!(*store.snapshot().catalog(), catalog);
            }
            _ => {}
        }

        if rng.bool() {
            check(rng, &store.snapshot(), &committed);
        }
    }

    store.verify().unwrap();
    let copy = tempfile::tempdir().unwrap();
    store.backup(copy.path()).unwrap();
    check(rng, &Store::open(copy.path(), &OpenOptions::default()).unwrap().snapshot(), &committed);
}

/// `FQL_STORE_SEEDS=1000` makes a long run.
fn seeds() -> u64 {
    std::env::var("FQL_STORE_SEEDS").map_or(8, |count| count.parse().unwrap())
}

#[test]
fn a_durable_store_agrees_with_the_model() {
    for seed in 0..seeds() {
        run(2 * seed, Some(tempfile::tempdir().unwrap().path()));
    }
}

#[test]
fn a_temporary_store_agrees_with_the_model() {
    for seed in 0..seeds() {
        run(2 * seed + 1, None);
    }
}

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use tempfile::tempdir;

use super::*;

fn impatient(dir: &Path) -> Result<Store> {
    Store::open(dir, &OpenOptions { lock_timeout: Duration::from_millis(10), on_wait: None })
}

#[test]
fn handles_can_cross_threads() {
    fn shared<T: Send + Sync + 'static>() {}
    fn sent<T: Send + 'static>() {}
    shared::<(Store, Snapshot, Table, Part, ColumnChunk, Writer, StoreError)>();
    sent::<Loader>();
}

#[test]
fn the_last_handle_holds_the_lock_and_is_named() {
    let dir = tempdir().unwrap();
    let table = loaded(dir.path(), 0..3).snapshot().table(FIRST).unwrap();
    let Err(StoreError::Locked { holder, .. }) = impatient(dir.path()) else {
        panic!("not locked")
    };
    assert!(holder.starts_with(&format!("process {} (", std::process::id())), "{holder}");
    drop(table);
    impatient(dir.path()).unwrap();
}

#[test]
fn opening_says_once_that_it_waits_and_then_succeeds() {
    let dir = tempdir().unwrap();
    let first = loaded(dir.path(), 0..3);
    let (notify, notices) = mpsc::channel();
    let on_wait = Box::new(move |holder: &str| notify.send(holder.to_owned()).unwrap());
    let options = OpenOptions { on_wait: Some(on_wait), ..OpenOptions::default() };
    thread::scope(|scope| {
        let second = scope.spawn(|| rows(&Store::open(dir.path(), &options).unwrap()).unwrap());
        assert!(notices.recv().unwrap().contains(&std::process::id().to_string()));
        commit(&first, |snapshot| snapshot.put(FIRST, pair(3, 3)).unwrap());
        drop(first);
        assert_eq!(second.join().unwrap().len(), 4);
    });
    assert!(notices.try_recv().is_err());
}

#[test]
fn there_is_one_writer_at_a_time() {
    let dir = tempdir().unwrap();
    let store = impatient(dir.path()).unwrap();
    let writer = store.writer().unwrap();
    assert!(matches!(store.writer(), Err(StoreError::Locked { .. })));
    drop(writer);
    store.writer().unwrap();
}

#[test]
fn threads_lose_no_update_and_see_no_half_commit() {
    let dir = tempdir().unwrap();
    let store = &loaded(dir.path(), 0..2);
    commit(store, |snapshot| (0..2).for_each(|key| snapshot.put(FIRST, pair(key, 0)).unwrap()));
    let work = || {
        for round in 0..20 {
            commit(store, |snapshot| {
                let count = value(snapshot, FIRST, 0).unwrap() + 1;
                snapshot.put(FIRST, pair(0, count)).unwrap();
                snapshot.put(FIRST, pair(1, -count)).unwrap();
            });
            let seen = store.snapshot();
            if round % 4 == 0 {
                store.checkpoint().unwrap();
            }
            assert_eq!(value(&seen, FIRST, 0).unwrap(), -value(&seen, FIRST, 1).unwrap());
        }
    };
    thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(work))));
    assert_eq!(value(&store.snapshot(), FIRST, 0), Some(160));
}

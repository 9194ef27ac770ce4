use std::fs::{self, File};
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

/// Takes the lock as another process would.
fn foreign_lock(dir: &Path) -> Option<File> {
    let file = File::open(dir.join("fql.lock")).unwrap();
    file.try_lock().is_ok().then_some(file)
}

#[test]
fn the_last_handle_holds_the_lock_and_is_named() {
    let dir = tempdir().unwrap();
    let table = loaded(dir.path(), 0..3).snapshot().table(FIRST).unwrap();
    assert!(foreign_lock(dir.path()).is_none());
    let holder = fs::read_to_string(dir.path().join("fql.lock")).unwrap();
    assert!(holder.starts_with(&format!("process {} (", std::process::id())), "{holder}");

    drop(table);
    assert!(foreign_lock(dir.path()).is_some());
}

#[test]
fn opening_says_once_that_it_waits_and_then_succeeds() {
    let dir = tempdir().unwrap();
    drop(loaded(dir.path(), 0..3));
    let lock = foreign_lock(dir.path()).unwrap();
    assert!(matches!(impatient(dir.path()), Err(StoreError::Locked { .. })));

    let (notify, notices) = mpsc::channel();
    let on_wait = Box::new(move |holder: &str| notify.send(holder.to_owned()).unwrap());
    let options = OpenOptions { on_wait: Some(on_wait), ..OpenOptions::default() };
    thread::scope(|scope| {
        let second = scope.spawn(|| rows(&Store::open(dir.path(), &options).unwrap()).unwrap());
        assert_eq!(notices.recv().unwrap(), "another process");
        lock.unlock().unwrap();
        assert_eq!(second.join().unwrap().len(), 3);
    });
    assert!(notices.try_recv().is_err());
}

#[cfg(unix)]
#[test]
fn one_process_shares_a_database_by_any_spelling_of_its_path() {
    let parent = tempdir().unwrap();
    let dir = parent.path().join("db");
    let first = loaded(&dir, 0..3);
    std::os::unix::fs::symlink(&dir, parent.path().join("link")).unwrap();

    for (key, spelling) in (3..).zip(["db", "db/", "db/../db/.", "link"]) {
        let other = impatient(&parent.path().join(spelling)).unwrap();
        commit(&other, |snapshot| snapshot.put(FIRST, pair(key, 0)).unwrap());
    }
    assert_eq!(rows(&first).unwrap().len(), 7);
    assert!(foreign_lock(&dir).is_none());
}

#[test]
fn a_database_opens_again_while_an_old_snapshot_is_read() {
    let dir = tempdir().unwrap();
    let old = loaded(dir.path(), 0..50_000).snapshot();

    let store = impatient(dir.path()).unwrap();
    commit(&store, |snapshot| load(snapshot, FIRST, 0..3));
    store.checkpoint().unwrap();
    assert_eq!(value(&old, FIRST, 40_000), Some(noise(40_000)));
}

#[test]
fn threads_that_open_and_close_at_once_lose_no_commit() {
    let dir = tempdir().unwrap();
    drop(loaded(dir.path(), 0..0));
    thread::scope(|scope| {
        for thread in 0..4 {
            let dir = dir.path();
            scope.spawn(move || {
                for key in (0..10).map(|round| thread * 10 + round) {
                    commit(&open(dir), |snapshot| snapshot.put(FIRST, pair(key, 0)).unwrap());
                }
            });
        }
    });
    assert_eq!(rows(&open(dir.path())).unwrap().len(), 40);
}

#[test]
fn a_thread_does_not_wait_for_its_own_transaction_on_another_connection() {
    let dir = tempdir().unwrap();
    let [first, second] = [(); 2].map(|()| open(dir.path()));
    let writer = first.writer().unwrap();
    assert!(matches!(second.writer(), Err(StoreError::OwnTransaction { .. })));
    drop(writer);
    second.writer().unwrap();
}

#[cfg(unix)]
#[test]
fn a_folder_that_is_made_anew_is_another_database() {
    let parent = tempdir().unwrap();
    let dir = parent.path().join("db");
    let old = loaded(&dir, 0..50_000);
    commit(&old, |snapshot| snapshot.set_catalog("1".into()));
    fs::remove_dir_all(&dir).unwrap();

    let new = impatient(&dir).unwrap();
    assert_eq!(&**new.snapshot().catalog(), "null");
    commit(&new, create);
    commit(&new, |snapshot| load(snapshot, FIRST, 0..3));
    drop(new);

    let mut changed = old.snapshot();
    changed.drop_table(FIRST);
    assert!(matches!(old.writer().unwrap().commit(changed), Err(StoreError::Displaced { .. })));
    drop(old);
    assert!(description(&dir)["catalog"].is_null());
    assert_eq!(rows(&open(&dir)).unwrap().len(), 3);
}

#[test]
fn there_is_one_writer_at_a_time() {
    let dir = tempdir().unwrap();
    let store = impatient(dir.path()).unwrap();
    let writer = store.writer().unwrap();
    let from_another_thread =
        || thread::scope(|scope| scope.spawn(|| store.writer()).join().unwrap());
    assert!(matches!(from_another_thread(), Err(StoreError::Locked { .. })));
    assert!(matches!(store.writer(), Err(StoreError::OwnWriter { .. })));

    writer.pin_to_thread();
    assert!(matches!(from_another_thread(), Err(StoreError::Locked { .. })));
    assert!(matches!(store.writer(), Err(StoreError::InsideTransaction { .. })));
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

//! The lock that gives a database to one process at a time.

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata, TryLockError};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::folder;
use crate::error::{IoContext, Result, StoreError};
use crate::process::{Owner, PerProcess};

pub const RETRY_AFTER: Duration = Duration::from_millis(2);
/// Waits that are shorter than this are usual, and not worth a message.
const QUIET_WAIT: Duration = Duration::from_millis(250);
/// The holder's description is padded to this size, so that the file is never truncated.
const NOTE_BYTES: usize = 200;

pub type OnWait = dyn Fn(&str) + Send + Sync;

/// The open file of each `ProcessLock`. They are kept together so that a forked child can close
/// them all: a lock lasts as long as any process has a copy of its file.
static LOCK_FILES: PerProcess<BTreeMap<u64, File>> = PerProcess::new();

/// For a child to call right after `fork`, so that it keeps no database locked if its parent is
/// killed. The parent's locks stay in place. Without this call a child still damages nothing.
pub fn release_inherited_locks() {
    for mut files in LOCK_FILES.inherited() {
        files.clear();
    }
}

/// Released when dropped, or by the system when the process ends.
pub struct ProcessLock {
    /// The key of its file in `LOCK_FILES`.
    number: u64,
    owner: Owner,
    pub place: Place,
    /// Whether the holder before this one ended without letting go, and so without tidying up.
    /// It is cleared by whoever does that.
    pub was_abandoned: AtomicBool,
}

impl ProcessLock {
    /// `None` if someone else holds it.
    pub fn try_acquire(dir: &Path) -> Result<Option<Self>> {
        static NUMBERS: AtomicU64 = AtomicU64::new(0);

        let mut files = LOCK_FILES.lock();
        let path = dir.join(folder::LOCK);
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path);
        let mut file = file.doing("open", &path)?;
        let place = Place {
            dir: dir.to_owned(),
            dir_id: FileId::of(&dir.metadata().doing("read", dir)?),
            lock_id: FileId::of(&file.metadata().doing("read", &path)?),
        };

        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(error)) => return Err(error).doing("lock", &path),
        }

        let mut first = [b' '];
        let was_abandoned = AtomicBool::new(file.read_exact(&mut first).is_ok() && first != [b' ']);
        write_note(&mut file, this_process());

        let number = NUMBERS.fetch_add(1, Ordering::Relaxed);
        files.insert(number, file);
        Ok(Some(Self { number, owner: Owner::current(), place, was_abandoned }))
    }
}

impl Drop for ProcessLock {
    fn drop(&mut self) {
        if !self.owner.is_current() {
            // Unlocking would end the parent's lock too.
            return release_inherited_locks();
        }

        let mut files = LOCK_FILES.lock();
        if let Some(mut file) = files.remove(&self.number) {
            write_note(&mut file, String::new());
            // Closing alone would leave it locked while a child that is being spawned has a copy.
            let _ = file.unlock();
        }
    }
}

fn write_note(file: &mut File, note: String) {
    let mut note = note.into_bytes();
    note.resize(NOTE_BYTES, b' ');
    // The note is a courtesy: a full disk must not keep readers out.
    let _ = file.rewind().and_then(|()| file.write_all(&note));
}

/// The folder that was locked, as opposed to another that has its name later.
#[derive(Clone)]
pub struct Place {
    pub dir: PathBuf,
    dir_id: FileId,
    /// No other file can get this id while the lock file is open.
    lock_id: FileId,
}

impl Place {
    /// Whether `dir` is this folder, by any spelling.
    pub fn is(&self, dir: &Path) -> bool {
        let is_same_folder = match cfg!(unix) {
            true => self.dir_id.is_at(dir),
            false => dir.canonicalize().ok() == self.dir.canonicalize().ok(),
        };
        is_same_folder && self.check().is_ok()
    }

    /// Fails if the folder was deleted or moved, so that its name may be another database's.
    pub fn check(&self) -> Result<()> {
        match self.lock_id.is_at(&self.dir.join(folder::LOCK)) {
            true => Ok(()),
            false => Err(StoreError::Displaced { dir: self.dir.clone() }),
        }
    }
}

/// A device and an inode. Windows has no stable way to ask, so all its files look alike.
#[derive(Clone, Copy, PartialEq)]
struct FileId(u64, u64);

impl FileId {
    #[cfg(unix)]
    fn of(metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self(metadata.dev(), metadata.ino())
    }

    #[cfg(not(unix))]
    fn of(_: &Metadata) -> Self {
        Self(0, 0)
    }

    fn is_at(self, path: &Path) -> bool {
        path.metadata().is_ok_and(|metadata| Self::of(&metadata) == self)
    }
}

/// The time between attempts to take a lock.
pub struct LockWait<'a> {
    dir: &'a Path,
    start: Instant,
    timeout: Duration,
    on_wait: Option<&'a OnWait>,
}

impl<'a> LockWait<'a> {
    pub fn new(dir: &'a Path, timeout: Duration, on_wait: Option<&'a OnWait>) -> Self {
        Self { dir, start: Instant::now(), timeout, on_wait }
    }

    /// Sleeps until the next attempt, or fails once the time is up.
    pub fn pause(&mut self) -> Result<()> {
        let waited = self.start.elapsed();
        if waited >= self.timeout {
            let place = format!("the database in {}", self.dir.display());
            return Err(StoreError::Locked { place, holder: self.holder(), waited: self.timeout });
        }

        let is_long = waited >= QUIET_WAIT.min(self.timeout / 2);
        if let Some(on_wait) = self.on_wait.take_if(|_| is_long) {
            on_wait(&self.holder());
        }
        std::thread::sleep(RETRY_AFTER);
        Ok(())
    }

    fn holder(&self) -> String {
        let note = fs::read_to_string(self.dir.join(folder::LOCK)).unwrap_or_default();
        match printable(&note).trim() {
            "" => "another process".to_owned(),
            note => note.to_owned(),
        }
    }
}

pub fn this_process() -> String {
    let words = std::env::args_os().map(|word| word.to_string_lossy().into_owned());
    let command = printable(&words.collect::<Vec<_>>().join(" "));
    let shown = &command[..command.floor_char_boundary(NOTE_BYTES - 40)];
    let more = if shown.len() < command.len() { "..." } else { "" };
    format!("process {} ({shown}{more})", std::process::id())
}

fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

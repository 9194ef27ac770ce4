//! The lock that gives a database to one process at a time.

use std::fs::{self, File, TryLockError};
use std::io::{Read, Seek, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use super::folder;
use crate::error::{IoContext, Result, StoreError};

const RETRY_AFTER: Duration = Duration::from_millis(2);
/// Waits that are shorter than this are usual, and not worth a message.
const QUIET_WAIT: Duration = Duration::from_millis(250);
/// The holder's description is padded to this size, so that the file is never truncated.
const NOTE_BYTES: usize = 200;

pub type OnWait = dyn Fn(&str) + Send + Sync;

/// Released when dropped, or by the system when the process ends.
pub struct ProcessLock {
    file: File,
    /// Whether the holder before this one ended without letting go, and so without tidying up.
    pub was_abandoned: bool,
}

impl ProcessLock {
    pub fn acquire(dir: &Path, timeout: Duration, mut on_wait: Option<&OnWait>) -> Result<Self> {
        let path = dir.join(folder::LOCK);
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let mut file = file.doing("open", &path)?;
        let start = Instant::now();
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(error)) => return Err(error).doing("lock", &path),
                Err(TryLockError::WouldBlock) => {}
            }
            if start.elapsed() >= timeout {
                let place = format!("the database in {}", dir.display());
                return Err(StoreError::Locked { place, holder: holder(&path), waited: timeout });
            }
            if let Some(on_wait) =
                on_wait.take_if(|_| start.elapsed() >= QUIET_WAIT.min(timeout / 2))
            {
                on_wait(&holder(&path));
            }
            std::thread::sleep(RETRY_AFTER);
        }
        let mut first = [b' '];
        let was_abandoned = file.read_exact(&mut first).is_ok() && first != [b' '];
        let mut lock = Self { file, was_abandoned };
        lock.write_note(this_process());
        Ok(lock)
    }

    fn write_note(&mut self, note: String) {
        let mut note = note.into_bytes();
        note.resize(NOTE_BYTES, b' ');
        // The note is a courtesy: a full disk must not keep readers out.
        let _ = self.file.rewind().and_then(|()| self.file.write_all(&note));
    }
}

impl Drop for ProcessLock {
    fn drop(&mut self) {
        self.write_note(String::new());
        // Closing alone would leave it locked while a child that is being spawned has a copy.
        let _ = self.file.unlock();
    }
}

pub fn this_process() -> String {
    let words = std::env::args_os().map(|word| word.to_string_lossy().into_owned());
    let command = printable(&words.collect::<Vec<_>>().join(" "));
    let shown = &command[..command.floor_char_boundary(NOTE_BYTES - 40)];
    let more = if shown.len() < command.len() { "..." } else { "" };
    format!("process {} ({shown}{more})", std::process::id())
}

fn holder(path: &Path) -> String {
    match printable(&fs::read_to_string(path).unwrap_or_default()).trim() {
        "" => "another process".to_owned(),
        note => note.to_owned(),
    }
}

fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

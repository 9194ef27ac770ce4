//! Every file that was asked for, whether it was there or not, and noticing when one changes.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crate::text::{self, ReadError};

/// File systems round times by up to this much, so a file that was read sooner after a write can
/// change again without a new time.
const CLOCK_STEP: Duration = Duration::from_secs(2);

pub(crate) type Content = Result<Arc<str>, ReadError>;

#[derive(Default)]
pub(crate) struct Files {
    saved: HashMap<PathBuf, Saved>,
    pub overlays: HashMap<PathBuf, Arc<str>>,
}

struct Saved {
    stamp: Option<Stamp>,
    /// Whether any later write is sure to change the stamp.
    is_settled: bool,
    content: Content,
}

#[derive(PartialEq, Eq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    created: Option<SystemTime>,
    is_file: bool,
}

impl Files {
    pub fn read(&mut self, path: &Path) -> Content {
        if let Some(text) = self.overlays.get(path) {
            return Ok(text.clone());
        }
        self.saved
            .entry(path.to_owned())
            .or_insert_with(|| Saved::read(path))
            .content
            .clone()
    }

    /// Reads again what may have changed, and says whether anything did.
    pub fn refresh(&mut self) -> bool {
        let mut changed = false;
        for (path, saved) in &mut self.saved {
            if !saved.is_settled || saved.stamp != Stamp::of(path) {
                let fresh = Saved::read(path);
                changed |= fresh.content != saved.content && !self.overlays.contains_key(path);
                *saved = fresh;
            }
        }
        changed
    }

    pub fn forget(&mut self, path: &Path) {
        self.saved.remove(path);
    }
}

impl Saved {
    fn read(path: &Path) -> Saved {
        let stamp = Stamp::of(path);
        // A pipe can be read only once.
        let age = stamp
            .as_ref()
            .filter(|stamp| stamp.is_file)
            .and_then(|stamp| stamp.modified);
        let is_settled = age.is_none_or(|time| time.elapsed().is_ok_and(|age| age > CLOCK_STEP));
        Saved { stamp, is_settled, content: text::read(path).map(|(text, _)| text.into()) }
    }
}

impl Stamp {
    fn of(path: &Path) -> Option<Stamp> {
        let found = fs::metadata(path).ok()?;
        Some(Stamp {
            length: found.len(),
            modified: found.modified().ok().filter(|_| found.is_file()),
            created: found.created().ok(),
            is_file: found.is_file(),
        })
    }
}

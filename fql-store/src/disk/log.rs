//! The commit log: checksummed records, each made durable by one sync.
//!
//! fjall's own journal is not used, because every open replays up to 64 MB of it, and because it
//! takes damage for the end of the journal and silently drops the commits that follow.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use byteview::ByteView;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{FORMAT_VERSION, folder};
use crate::error::{IoContext, Result, StoreError, check_limit, intact};
use crate::process::Owner;

const MAGIC: &[u8; 12] = b"FQL database";
/// The magic, the version, the sealed length and a checksum.
const HEADER_BYTES: usize = 32;
/// A record's length, a checksum of that, and a checksum of the record.
const FRAME_BYTES: usize = 16;
/// The file grows by this many zeros at a time. Syncing a record that lands on them is quick,
/// since the file system has no size or extent to record.
const GROWTH: usize = 64 << 10;

pub struct Log {
    path: PathBuf,
    file: File,
    /// Where the next record goes.
    end: usize,
    /// The length that the header vouches for: a bad record within it is damage, not a torn write.
    sealed: usize,
    /// Up to where the file is known to be zeros after `end`; `None` if a write was torn.
    zeroed: Option<usize>,
    poisoned: bool,
    /// The format that the header names.
    version: u32,
    owner: Owner,
}

struct Contents {
    records: Vec<ByteView>,
    end: usize,
    sealed: usize,
    zeroed: Option<usize>,
    version: u32,
}

impl Log {
    /// Makes a log whose only record is `first`.
    pub fn create(dir: &Path, first: &[u8], version: u32) -> Result<Self> {
        let path = dir.join(folder::LOG);
        let (file, end) = install(&path, first, version)?;
        folder::sync_parent(&path)?;
        let owner = Owner::current();
        Ok(Self { path, file, end, sealed: 0, zeroed: Some(end), poisoned: false, version, owner })
    }

    pub fn open(dir: &Path) -> Result<(Self, Vec<ByteView>)> {
        let path = dir.join(folder::LOG);
        let Contents { records, end, sealed, zeroed, version } = read(&path)?;
        let file = File::options().write(true).open(&path).doing("open", &path)?;
        if sealed < end {
            // Its writer died, perhaps before syncing what we are about to show and build on.
            file.sync_data().doing("sync", &path)?;
            folder::sync_parent(&path)?;
        }
        let owner = Owner::current();
        Ok((Self { path, file, end, sealed, zeroed, poisoned: false, version, owner }, records))
    }

    pub fn version(&self) -> u32 {
        self.version
    }

    /// Checks that the file still holds everything that was written to it.
    pub fn verify(&self) -> Result<()> {
        let complete = read(&self.path)?.end == self.end;
        intact(complete, "a commit is missing").map_err(|error| error.within(self.path.display()))
    }

    /// Whether it is unknown what the file will hold after a crash.
    pub fn is_poisoned(&self) -> bool {
        self.poisoned
    }

    /// Adds a record, durably.
    pub fn append(&mut self, record: &[u8]) -> Result<()> {
        self.check_usable()?;
        let mut bytes = frame(record, self.end)?;
        let end = self.end + bytes.len();
        let mut zeroed = match self.zeroed.take() {
            Some(zeroed) => zeroed,
            None => self.cut_tail().doing("truncate", &self.path)?,
        };
        if end > zeroed {
            zeroed = end.next_multiple_of(GROWTH);
            bytes.resize(zeroed - self.end, 0);
        }

        if let Err(error) = self.write_at(self.end, &bytes).and_then(|()| self.file.sync_data()) {
            // A commit that was reported as failed must not come back at the next open.
            self.zeroed = self.cut_tail().ok();
            self.poisoned = self.zeroed.is_none();
            self.check_usable()?;
            return Err(error).doing("write to", &self.path);
        }

        (self.end, self.zeroed) = (end, Some(zeroed));
        Ok(())
    }

    /// Atomically replaces all records by `first`, and the format by `version`.
    pub fn restart(&mut self, first: &[u8], version: u32) -> Result<()> {
        self.check_usable()?;
        (self.file, self.end) = install(&self.path, first, version)?;
        self.version = version;
        (self.sealed, self.zeroed) = (0, Some(self.end));
        self.poisoned = folder::sync_parent(&self.path).is_err();
        self.check_usable()
    }

    fn check_usable(&self) -> Result<()> {
        if self.poisoned {
            Err(StoreError::Poisoned { path: self.path.clone() })
        } else {
            Ok(())
        }
    }

    fn cut_tail(&self) -> io::Result<usize> {
        self.file.set_len(self.end as u64)?;
        self.file.sync_data()?;
        Ok(self.end)
    }

    fn write_at(&mut self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset as u64))?;
        self.file.write_all(bytes)
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        // The seal needs no sync: an older one is still true.
        if self.sealed < self.end && !self.poisoned && self.owner.is_current() {
            let _ = self.write_at(0, &header(self.version, self.end));
        }
    }
}

/// Writes and syncs a new log, and renames it to `path`. On failure `path` is unchanged.
fn install(path: &Path, first: &[u8], version: u32) -> Result<(File, usize)> {
    let bytes = [header(version, 0), frame(first, HEADER_BYTES)?].concat();
    let draft = folder::draft_of(path);
    let write = || -> io::Result<File> {
        let mut file = File::create(&draft)?;
        file.write_all(&bytes)?;
        file.sync_all()?;
        fs::rename(&draft, path)?;
        Ok(file)
    };
    let file = write()
        .inspect_err(|_| drop(fs::remove_file(&draft)))
        .doing("write", &draft)?;
    Ok((file, bytes.len()))
}

fn header(version: u32, sealed: usize) -> Vec<u8> {
    let mut bytes = MAGIC.to_vec();
    bytes.extend(version.to_le_bytes());
    bytes.extend((sealed as u64).to_le_bytes());
    bytes.extend(xxh3_64(&bytes).to_le_bytes());
    bytes
}

/// Checksums are seeded with the offset, so that a record is valid only where it was written.
fn length_check(len: u32, offset: usize) -> u32 {
    xxh3_64_with_seed(&len.to_le_bytes(), offset as u64) as u32
}

fn frame(record: &[u8], offset: usize) -> Result<Vec<u8>> {
    check_limit("the catalog", record.len(), i32::MAX as usize)?;
    let len = record.len() as u32;
    let mut bytes = Vec::with_capacity(FRAME_BYTES + record.len());
    bytes.extend(len.to_le_bytes());
    bytes.extend(length_check(len, offset).to_le_bytes());
    bytes.extend(xxh3_64_with_seed(record, offset as u64).to_le_bytes());
    bytes.extend_from_slice(record);
    Ok(bytes)
}

fn field<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

/// The valid record that is framed at `offset`, if there is one.
fn record_at(bytes: &[u8], offset: usize) -> Option<&[u8]> {
    let len = u32::from_le_bytes(field(bytes, offset)?);
    if len == 0 || field(bytes, offset + 4)? != length_check(len, offset).to_le_bytes() {
        return None;
    }
    let record = bytes.get(offset + FRAME_BYTES..)?.get(..len as usize)?;
    let checksum = xxh3_64_with_seed(record, offset as u64);
    (field(bytes, offset + 8)? == checksum.to_le_bytes()).then_some(record)
}

fn read(path: &Path) -> Result<Contents> {
    let bytes = fs::read(path).doing("read", path)?;
    let version = field(&bytes, MAGIC.len()).filter(|_| bytes.starts_with(MAGIC));
    if let Some(found) = version
        .map(u32::from_le_bytes)
        .filter(|&found| found > FORMAT_VERSION)
    {
        let path = path.to_owned();
        return Err(StoreError::NewerFormat { path, found, supported: FORMAT_VERSION });
    }
    parse(&bytes).map_err(|error| error.within(path.display()))
}

fn parse(bytes: &[u8]) -> Result<Contents> {
    let sealed = u64::from_le_bytes(field(bytes, MAGIC.len() + 4).unwrap_or_default()) as usize;
    let version = u32::from_le_bytes(field(bytes, MAGIC.len()).unwrap_or_default());
    intact(bytes.starts_with(&header(version, sealed)), "the header is not valid")?;
    let mut records = Vec::new();
    let mut end = HEADER_BYTES;
    while let Some(record) = record_at(bytes, end) {
        records.push(ByteView::new(record));
        end += FRAME_BYTES + record.len();
    }
    // Only the last record can be torn, since each is synced before the next is written.
    let is_clean = bytes[end..].iter().fold(0, |any, byte| any | byte) == 0;
    let is_last = is_clean || (end..bytes.len()).all(|later| record_at(bytes, later).is_none());
    if records.is_empty() || end < sealed || !is_last {
        return Err(StoreError::corrupt(format!("the commit at byte {end} fails its checksum")));
    }
    Ok(Contents { records, end, sealed, zeroed: is_clean.then_some(bytes.len()), version })
}

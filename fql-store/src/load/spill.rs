//! Sorted runs in a file without a name, which the system removes however the process ends.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use byteview::ByteView;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::sort::Run;
use crate::column::encoded::Encoded;
use crate::column::encoder::Encoder;
use crate::data::TableSchema;
use crate::data::arrays::plain;
use crate::data::batch::Batch;
use crate::data::wire::{Reader, Sink};
use crate::error::{IoContext, Result, intact};
use crate::process::in_parallel;
use crate::sync::unpoisoned;

#[derive(Clone)]
pub struct SpillFile {
    file: Arc<Mutex<File>>,
    dir: PathBuf,
}

/// Where one batch lies.
struct Spilled {
    offset: u64,
    bytes: usize,
    rows: usize,
    checksum: u64,
}

impl SpillFile {
    pub fn new(dir: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(dir).doing("create a file for sorting in", dir)?;
        Ok(Self { file: Arc::new(Mutex::new(file)), dir: dir.to_owned() })
    }

    /// Writes `run` out, and returns a run that reads it back.
    pub fn write_run(&self, schema: &Arc<TableSchema>, run: Run) -> Result<Run> {
        let spilled: Vec<Spilled> =
            run.map(|batch| self.write(schema, &batch?)).collect::<Result<_>>()?;
        let file = self.clone();
        let schema = schema.clone();
        Ok(Box::new(spilled.into_iter().map(move |batch| file.read(&schema, &batch))))
    }

    fn write(&self, schema: &TableSchema, batch: &Batch) -> Result<Spilled> {
        let columns = schema.columns.par_iter().zip(&batch.columns);
        let columns = columns.map(|(&ty, array)| Encoder::uncompressed(ty).encode(array));
        let columns: Vec<_> = in_parallel(|| Ok(columns.collect()))?;
        let mut bytes = Vec::new();
        for column in columns.iter() {
            bytes.put_sized(&column.bytes);
        }

        let mut file = unpoisoned(self.file.lock());
        let offset = file
            .seek(SeekFrom::End(0))
            .and_then(|end| file.write_all(&bytes).map(|()| end));
        let offset = offset.doing("write a file for sorting in", &self.dir)?;
        Ok(Spilled { offset, bytes: bytes.len(), rows: batch.len, checksum: xxh3_64(&bytes) })
    }

    fn read(&self, schema: &TableSchema, spilled: &Spilled) -> Result<Batch> {
        let mut bytes = vec![0; spilled.bytes];
        let mut file = unpoisoned(self.file.lock());
        let read = file
            .seek(SeekFrom::Start(spilled.offset))
            .and_then(|_| file.read_exact(&mut bytes));
        drop(file);
        read.doing("read a file for sorting in", &self.dir)?;
        intact(xxh3_64(&bytes) == spilled.checksum, "a file for sorting fails its checksum")?;

        let mut reader = Reader::new(ByteView::from(bytes));
        let blobs: Vec<_> = schema.columns.iter().map(|_| reader.sized()).collect::<Result<_>>()?;
        let columns = schema.columns.par_iter().zip(blobs);
        let columns = columns
            .map(|(&ty, blob)| plain(ty, Encoded::read(ty, spilled.rows, blob)?.array(None)?));
        Ok(Batch { len: spilled.rows, columns: in_parallel(|| columns.collect())? })
    }
}

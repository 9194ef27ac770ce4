//! A table as Parquet.

use std::fs::File;

use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::{Failure, Table};

/// A group is held in memory until it is written.
const GROUP_BYTES: usize = 64 << 20;

pub(super) fn write(table: &Table, file: &File) -> Result<(), Failure> {
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .build();
    let mut writer = ArrowWriter::try_new(file, table.output.arrow_schema(), Some(properties))?;
    for batch in table.output.arrow_batches() {
        writer.write(&batch?)?;
        if writer.memory_size() > GROUP_BYTES {
            writer.flush()?;
        }
    }
    writer.close()?;
    Ok(())
}

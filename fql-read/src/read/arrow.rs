//! Arrow's IPC file format, which is also Feather, and its stream format.

use std::fs::File;
use std::io::{BufRead, BufReader, Seek, SeekFrom};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{ArrowError, SchemaRef};
use fql_core::fault::Fault;
use fql_source::Error;

use super::arrays::{Columns, Meaning, guarded};
use super::input::Input;
use super::table::{Pieces, Rows, Table};

struct Arrow {
    input: Input,
    columns: Columns,
    rows: usize,
}

/// One stream after another, as appending to a file leaves them.
struct Streams(StreamReader<BufReader<File>>);

pub(super) fn open(input: Input) -> Result<Table, Error> {
    // Neither format states its number of rows.
    let batches = reader(&input)?;
    let schema = batches.schema();
    let count = || {
        batches
            .map(|batch| Ok(batch?.num_rows()))
            .sum::<Result<usize, ArrowError>>()
    };
    let rows = guarded(&input.name, count)?;

    let columns = Columns::new(&input, &schema, rows, |_| Meaning::Plain);
    let name = input.name.clone();
    let context = input.context.clone();
    Ok(Table::new(name, columns.headings.clone(), &context, Arrow { input, columns, rows }))
}

fn reader(input: &Input) -> Result<Box<dyn RecordBatchReader>, Fault> {
    guarded(&input.name, || -> Result<Box<dyn RecordBatchReader>, ArrowError> {
        let file = File::open(&input.path)?;
        Ok(if input.head.starts_with(b"ARROW1") {
            Box::new(FileReader::try_new_buffered(file, None)?)
        } else {
            Box::new(Streams(StreamReader::try_new_buffered(file, None)?))
        })
    })
}

impl Rows for Arrow {
    fn pieces(&self) -> Result<Pieces<'_>, Error> {
        Ok(self.columns.pieces(reader(&self.input)?, self.rows))
    }
}

impl Streams {
    fn next_batch(&mut self) -> Result<Option<RecordBatch>, ArrowError> {
        loop {
            if let Some(batch) = self.0.next() {
                return batch.map(Some);
            }

            let rest = self.0.get_mut();
            if rest.fill_buf()?.is_empty() {
                return Ok(None);
            }

            let position = rest.stream_position()?;
            let mut file = rest.get_ref().try_clone()?;
            file.seek(SeekFrom::Start(position))?;
            let next = StreamReader::try_new_buffered(file, None)?;
            if next.schema().fields() != self.0.schema().fields() {
                let cause = format!("a stream with other columns starts at byte {position}");
                return Err(ArrowError::SchemaError(cause));
            }
            self.0 = next;
        }
    }
}

impl Iterator for Streams {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().transpose()
    }
}

impl RecordBatchReader for Streams {
    fn schema(&self) -> SchemaRef {
        self.0.schema()
    }
}

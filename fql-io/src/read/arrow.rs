//! Arrow's IPC file format, which is also Feather, and its stream format.

use std::fs::File;

use arrow_array::RecordBatchReader;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::ArrowError;
use fql_core::fault::Fault;
use fql_engine::Error;

use super::arrays::{Columns, Meaning, guarded};
use super::input::Input;
use super::table::{Pieces, Rows, Table};

struct Arrow {
    input: Input,
    columns: Columns,
    rows: usize,
}

pub(super) fn open(input: Input) -> Result<Table, Error> {
    // Neither format states its number of rows.
    let batches = reader(&input)?;
    let schema = batches.schema();
    let count = || batches.map(|batch| Ok(batch?.num_rows())).sum::<Result<usize, ArrowError>>();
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
            Box::new(StreamReader::try_new_buffered(file, None)?)
        })
    })
}

impl Rows for Arrow {
    fn pieces(&self) -> Result<Pieces<'_>, Error> {
        Ok(self.columns.pieces(reader(&self.input)?, self.rows))
    }
}

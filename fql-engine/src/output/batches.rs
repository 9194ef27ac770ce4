//! Reading a collection's rows in batches, whether it is held whole or still streams.

use fql_core::value::Value;

use super::{Output, ROWS_AT_ONCE, Source, Stream};
use crate::error::Error;
use crate::vector::data::{Selection, Vector};

impl Output {
    /// A collection's rows, some at a time. A result that streams can be read only once this way.
    pub fn batches(&self) -> impl Iterator<Item = Result<Vec<Value>, Error>> + use<> {
        let cursor = match self.open_stream() {
            Some(_) => Cursor::Streaming(self.vectors(ROWS_AT_ONCE)),
            None => Cursor::Held { output: self.clone(), start: 0 },
        };
        ValueBatches { cursor, has_failed: false }
    }

    /// The same in columns, at most `size` rows at a time.
    pub(super) fn vectors(&self, size: usize) -> VectorBatches {
        VectorBatches {
            output: self.clone(),
            size,
            piece: Vector::unread(0),
            start: 0,
            is_last_piece: false,
        }
    }

    /// The stream, unless its rows have been collected.
    fn open_stream(&self) -> Option<&Stream> {
        match &self.source {
            Source::Stream(stream) if !stream.is_collected() => Some(stream),
            Source::Stream(_) | Source::Held(_) => None,
        }
    }
}

/// It ends after the first error.
struct ValueBatches {
    cursor: Cursor,
    has_failed: bool,
}

enum Cursor {
    Streaming(VectorBatches),
    Held { output: Output, start: usize },
}

impl Cursor {
    fn next_batch(&mut self) -> Result<Option<Vec<Value>>, Error> {
        match self {
            Cursor::Streaming(vectors) => match vectors.next_batch()? {
                Some(rows) => Ok(Some(rows.values()?)),
                None => Ok(None),
            },
            Cursor::Held { output, start } => {
                let rows = output.rows(*start..*start + ROWS_AT_ONCE)?;
                *start += ROWS_AT_ONCE;
                Ok((!rows.is_empty()).then_some(rows))
            }
        }
    }
}

impl Iterator for ValueBatches {
    type Item = Result<Vec<Value>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_failed {
            return None;
        }
        let batch = self.cursor.next_batch();
        self.has_failed = batch.is_err();
        batch.transpose()
    }
}

/// Cuts each piece of a stream, or a whole result as one piece, into batches.
pub(super) struct VectorBatches {
    output: Output,
    size: usize,
    piece: Vector,
    /// The first row of the piece that no batch has had.
    start: usize,
    is_last_piece: bool,
}

impl VectorBatches {
    fn next_batch(&mut self) -> Result<Option<Vector>, Error> {
        while self.start == self.piece.len() {
            let Some(piece) = self.next_piece()? else {
                return Ok(None);
            };
            self.piece = piece;
            self.start = 0;
        }

        let rows = Selection::range(self.start, self.size.min(self.piece.len() - self.start));
        self.start += rows.len();
        Ok(Some(self.piece.pick(&rows)))
    }

    fn next_piece(&mut self) -> Result<Option<Vector>, Error> {
        if self.is_last_piece {
            return Ok(None);
        }
        // Set first, so that nothing follows an error.
        self.is_last_piece = true;

        let Some(stream) = self.output.open_stream() else {
            return Ok(Some(self.output.held()?.vector()?.as_lists()?.items_of(0)));
        };
        let piece = stream.next()?;
        self.is_last_piece = piece.is_none();
        Ok(piece)
    }
}

impl Iterator for VectorBatches {
    type Item = Result<Vector, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().transpose()
    }
}

//! The result of an expression statement.

mod columns;
mod from_arrow;
mod stream;
mod to_arrow;

use std::ops::Range;
use std::sync::Arc;

use fql_core::types::Type;
use fql_core::value::{Value, write_json};

pub use self::columns::{Column, row_names};
pub(crate) use self::stream::Stream;
use crate::error::Error;
use crate::held::Held;
use crate::vector::data::{Selection, Vector};

/// How many rows become values at a time.
pub(crate) const ROWS_AT_ONCE: usize = 4096;

/// A large result stays in columns, or in the store, until its rows are asked for.
#[derive(Clone)]
pub struct Output {
    source: Source,
    ty: Type,
}

#[derive(Clone)]
enum Source {
    Held(Held),
    Stream(Arc<Stream>),
}

impl Output {
    pub(crate) fn new(held: Held, ty: Type) -> Output {
        Output { source: Source::Held(held), ty }
    }

    pub(crate) fn streaming(stream: Stream, ty: Type) -> Output {
        Output { source: Source::Stream(Arc::new(stream)), ty }
    }

    /// Lets a stream end, and collects it if someone has kept it for later.
    pub(crate) fn finish(&self) -> Result<(), Error> {
        match &self.source {
            Source::Stream(stream) if Arc::strong_count(stream) > 1 && !stream.is_started() => {
                stream.whole().map(drop)
            }
            Source::Stream(stream) => stream.drain(),
            Source::Held(_) => Ok(()),
        }
    }

    pub(crate) fn abandon(&self) {
        if let Source::Stream(stream) = &self.source {
            stream.abandon();
        }
    }

    pub(crate) fn held(&self) -> Result<&Held, Error> {
        match &self.source {
            Source::Held(held) => Ok(held),
            Source::Stream(stream) => stream.whole(),
        }
    }

    /// The value must have this type.
    pub fn of_value(value: Value, ty: Type) -> Output {
        Output::new(Held::of(value), ty)
    }

    /// The same result, which no longer keeps its database open.
    pub fn detached(&self) -> Result<Output, Error> {
        Ok(Output::new(self.held()?.detached()?, self.ty.clone()))
    }

    pub fn ty(&self) -> &Type {
        &self.ty
    }

    pub fn value(&self) -> Result<Value, Error> {
        Ok(self.held()?.value()?)
    }

    pub fn is_absent(&self) -> bool {
        matches!(&self.source, Source::Held(held) if held.is_absent())
    }

    /// An attribute of a tuple.
    pub fn field(&self, position: usize) -> Result<Output, Error> {
        let field = self.ty.fields().get(position);
        let ty = field.map_or(Type::Nothing.optional(), |field| field.ty.clone());
        Ok(Output::new(self.held()?.field(position)?, ty))
    }

    /// How many rows a collection has.
    pub fn row_count(&self) -> Result<usize, Error> {
        Ok(self.held()?.row_count()?)
    }

    pub fn rows(&self, range: Range<usize>) -> Result<Vec<Value>, Error> {
        Ok(self.held()?.rows(range)?)
    }

    /// A collection's rows, some at a time. A result that streams can be read only once this way.
    pub fn batches(&self) -> impl Iterator<Item = Result<Vec<Value>, Error>> + use<> {
        let output = self.clone();
        let mut start = 0;
        let is_streaming = matches!(&self.source, Source::Stream(stream) if !stream.is_collected());
        let mut pieces = is_streaming.then(|| self.pieces(ROWS_AT_ONCE));
        std::iter::from_fn(move || match &mut pieces {
            Some(pieces) => Some(pieces.next()?.and_then(|piece| Ok(piece.values()?))),
            None => {
                start += ROWS_AT_ONCE;
                Some(output.rows(start - ROWS_AT_ONCE..start))
                    .filter(|rows| !rows.as_ref().is_ok_and(Vec::is_empty))
            }
        })
        .scan(false, |has_failed, rows| {
            (!std::mem::replace(has_failed, rows.is_err())).then_some(rows)
        })
    }

    /// The same in columns, at most `size` rows at a time.
    fn pieces(&self, size: usize) -> impl Iterator<Item = Result<Vector, Error>> + Send + use<> {
        let output = self.clone();
        let mut start = 0;
        let mut piece = Vector::unread(0);
        let mut is_done = false;
        let mut next = move || {
            while start == piece.len() {
                if std::mem::replace(&mut is_done, true) {
                    return Ok(None);
                }
                (piece, start) = match &output.source {
                    Source::Stream(stream) if !stream.is_collected() => {
                        let Some(next) = stream.next()? else { return Ok(None) };
                        is_done = false;
                        (next, 0)
                    }
                    _ => (output.held()?.vector()?.as_lists()?.items_of(0), 0),
                };
            }

            let rows = Selection::range(start, size.min(piece.len() - start));
            start += rows.len();
            Ok(Some(piece.pick(&rows)))
        };

        std::iter::from_fn(move || next().transpose())
    }

    /// Gives the JSON text in pieces, without a line break.
    pub fn write_json(&self, emit: &mut dyn FnMut(&str) -> Result<(), Error>) -> Result<(), Error> {
        let mut text = String::new();
        match self.ty.bare() {
            Type::List(_) | Type::Relation(_) if !self.is_absent() => {
                emit("[")?;
                for (number, rows) in self.batches().enumerate() {
                    text.clear();
                    write_json(&mut text, &Value::list(rows?), &self.ty);
                    emit(if number > 0 { ", " } else { "" })?;
                    emit(&text[1..text.len() - 1])?;
                }
                emit("]")
            }
            Type::Tuple(tuple) if !self.is_absent() && self.ty.contains(&Type::is_collection) => {
                let mut separator = "";
                emit("{")?;
                for (position, field) in tuple.fields.iter().enumerate() {
                    let entry = self.field(position)?;
                    if !entry.is_absent() {
                        text.replace_range(.., std::mem::replace(&mut separator, ", "));
                        write_json(&mut text, &Value::String(field.name.clone()), &Type::String);
                        text.push_str(": ");
                        emit(&text)?;
                        entry.write_json(emit)?;
                    }
                }
                emit("}")
            }
            _ => {
                write_json(&mut text, &self.value()?, &self.ty);
                emit(&text)
            }
        }
    }
}

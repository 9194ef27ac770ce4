//! The result of an expression statement.

mod batches;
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

    /// Gives the JSON text in pieces, without a line break.
    pub fn write_json(&self, emit: &mut dyn FnMut(&str) -> Result<(), Error>) -> Result<(), Error> {
        match self.ty.bare() {
            Type::List(_) | Type::Relation(_) if !self.is_absent() => self.write_rows(emit),
            Type::Tuple(_) if !self.is_absent() && self.ty.contains(&Type::is_collection) => {
                self.write_attributes(emit)
            }
            _ => {
                let mut text = String::new();
                write_json(&mut text, &self.value()?, &self.ty);
                emit(&text)
            }
        }
    }

    /// A collection, a batch at a time.
    fn write_rows(&self, emit: &mut dyn FnMut(&str) -> Result<(), Error>) -> Result<(), Error> {
        let mut text = String::new();
        emit("[")?;
        for (number, rows) in self.batches().enumerate() {
            text.clear();
            write_json(&mut text, &Value::list(rows?), &self.ty);
            let without_brackets = &text[1..text.len() - 1];

            emit(if number > 0 { ", " } else { "" })?;
            emit(without_brackets)?;
        }
        emit("]")
    }

    /// A tuple, an attribute at a time, since each may be a large collection.
    fn write_attributes(
        &self,
        emit: &mut dyn FnMut(&str) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut text = String::new();
        let mut separator = "";
        emit("{")?;
        for (position, field) in self.ty.fields().iter().enumerate() {
            let attribute = self.field(position)?;
            if attribute.is_absent() {
                continue;
            }

            text.clear();
            text.push_str(separator);
            write_json(&mut text, &Value::String(field.name.clone()), &Type::String);
            text.push_str(": ");
            emit(&text)?;
            attribute.write_json(emit)?;
            separator = ", ";
        }
        emit("}")
    }
}

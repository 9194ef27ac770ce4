//! The result of an expression statement.

use std::ops::Range;

use fql_core::types::Type;
use fql_core::value::{Value, write_json};

use crate::error::Error;
use crate::held::Held;

/// How many rows become values at a time.
pub(crate) const ROWS_AT_ONCE: usize = 4096;

/// A large result stays in columns, or in the store, until its rows are asked for.
#[derive(Clone)]
pub struct Output {
    pub(crate) held: Held,
    pub(crate) ty: Type,
}

impl Output {
    pub fn ty(&self) -> &Type {
        &self.ty
    }

    pub fn value(&self) -> Result<Value, Error> {
        Ok(self.held.value()?)
    }

    pub fn is_absent(&self) -> bool {
        self.held.is_absent()
    }

    /// An attribute of a tuple.
    pub fn field(&self, position: usize) -> Result<Output, Error> {
        let ty = self
            .ty
            .fields()
            .get(position)
            .map_or(Type::Nothing.optional(), |field| field.ty.clone());
        Ok(Output { held: self.held.field(position)?, ty })
    }

    /// How many rows a collection has.
    pub fn row_count(&self) -> Result<usize, Error> {
        Ok(self.held.row_count()?)
    }

    pub fn rows(&self, range: Range<usize>) -> Result<Vec<Value>, Error> {
        Ok(self.held.rows(range)?)
    }

    /// Gives the JSON text in pieces, without a line break.
    pub fn write_json(&self, emit: &mut dyn FnMut(&str) -> Result<(), Error>) -> Result<(), Error> {
        let mut text = String::new();
        match self.ty.bare() {
            Type::List(_) | Type::Relation(_) if !self.is_absent() => {
                emit("[")?;
                for start in (0..self.row_count()?).step_by(ROWS_AT_ONCE) {
                    text.clear();
                    write_json(
                        &mut text,
                        &Value::list(self.rows(start..start + ROWS_AT_ONCE)?),
                        &self.ty,
                    );
                    emit(if start > 0 { ", " } else { "" })?;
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

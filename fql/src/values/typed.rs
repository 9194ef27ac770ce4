//! A value with the type that names its parts.

use std::borrow::Cow;

use fql_core::types::{Field, Type};
use fql_core::value::{Value, row_fields};
use serde::{Serialize, Serializer};

#[derive(Clone, Copy)]
pub(crate) struct Typed<'a> {
    pub value: &'a Value,
    pub ty: &'a Type,
    /// A tuple's attributes. A relation's row calls a value that is no tuple `value`.
    pub fields: &'a [Field],
}

impl<'a> Typed<'a> {
    pub fn new(value: &'a Value, ty: &'a Type) -> Typed<'a> {
        Typed { value, ty, fields: ty.fields() }
    }

    pub fn attributes(self) -> impl Iterator<Item = (&'a str, Typed<'a>)> {
        let attribute =
            |(field, value): (&'a Field, &'a Value)| (&*field.name, Typed::new(value, &field.ty));
        self.fields.iter().zip(self.value.fields()).map(attribute)
    }

    /// Hands a collection's entries to `take`.
    pub fn with_items<T>(
        self,
        take: impl for<'i> FnOnce(&mut dyn Iterator<Item = Typed<'i>>) -> T,
    ) -> T {
        let row = self.ty.bare().row();
        let fields = self
            .ty
            .bare()
            .as_relation()
            .map_or(Cow::Borrowed(row.fields()), row_fields);
        fql_core::grow(|| {
            take(&mut self.value.items().iter().map(|value| Typed {
                value,
                ty: &row,
                fields: &fields,
            }))
        })
    }
}

impl Serialize for Typed<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.value {
            Value::Absent => serializer.serialize_none(),
            Value::Bool(truth) => serializer.serialize_bool(*truth),
            Value::Int(number) => serializer.serialize_i64(*number),
            Value::Float(number) => serializer.serialize_f64(*number),
            Value::String(text) => serializer.serialize_str(text),
            Value::Tuple(_) => {
                let present: Vec<_> =
                    self.attributes().filter(|(_, it)| !it.value.is_absent()).collect();
                fql_core::grow(|| serializer.collect_map(present))
            }
            Value::List(_) => self.with_items(|items| serializer.collect_seq(items)),
            exact => serializer.collect_str(exact),
        }
    }
}

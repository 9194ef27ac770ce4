//! FQL's values as Rust's.

use fql_core::types::{Entries, Field, RelationType};
use fql_core::value::time::MICROS_PER_SECOND;
use fql_core::value::{Misfit, Value};
use serde::de::value::SeqDeserializer;
use serde::de::{DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, SeqAccess, Visitor};

use super::{Converts, Problem, Typed};

struct Items<I>(std::iter::Enumerate<I>);

struct Attributes<'a, I> {
    rest: I,
    current: Option<(&'a str, Typed<'a>)>,
}

/// A relation as a map from its keys.
struct Keyed<'a, 'i, 'r> {
    relation: &'r RelationType,
    rows: &'i mut dyn Iterator<Item = Typed<'a>>,
    current: Option<Typed<'a>>,
}

fn visit_items<'a, 'de, V: Visitor<'de>>(
    items: impl Iterator<Item = Typed<'a>>,
    visitor: V,
) -> Converts<V::Value> {
    let mut items = Items(items.enumerate());
    let value = visitor.visit_seq(&mut items)?;
    match items.0.next() {
        Some((taken, _)) => Err(Misfit::new(format!("it has more than {taken} parts")).into()),
        None => Ok(value),
    }
}

macro_rules! whole_numbers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Converts<V::Value> {
            let Value::Decimal(decimal) = self.value else { return self.deserialize_any(visitor) };
            match decimal.rescale(0).ok().filter(|whole| whole == decimal).map(|whole| whole.units) {
                Some(units) => match i64::try_from(units) {
                    Ok(number) => visitor.visit_i64(number),
                    Err(_) => visitor.visit_i128(units),
                },
                None => Err(Misfit::new(format!("{decimal} is not a whole number")).into()),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Typed<'_> {
    type Error = Problem;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Converts<V::Value> {
        match self.value {
            Value::Absent => visitor.visit_none(),
            Value::Bool(truth) => visitor.visit_bool(*truth),
            Value::Int(number) => visitor.visit_i64(*number),
            Value::Float(number) => visitor.visit_f64(*number),
            Value::String(text) => visitor.visit_str(text),
            Value::Tuple(_) => {
                let rest = self
                    .attributes()
                    .filter(|(_, attribute)| !attribute.value.is_absent());
                fql_core::grow(|| visitor.visit_map(Attributes { rest, current: None }))
            }
            Value::List(_) => self.with_items(|items| visit_items(items, visitor)),
            exact => visitor.visit_string(exact.to_string()),
        }
    }

    whole_numbers!(deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128);
    whole_numbers!(deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128);

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Converts<V::Value> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Converts<V::Value> {
        match self.value {
            Value::Decimal(decimal) => visitor.visit_f64(decimal.to_f64()),
            Value::Duration(micros) => visitor.visit_f64(*micros as f64 / MICROS_PER_SECOND as f64),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Converts<V::Value> {
        if self.value.is_absent() {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Converts<V::Value> {
        match self.value {
            Value::Tuple(fields) if fields.is_empty() => visitor.visit_unit(),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Converts<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Converts<V::Value> {
        match self.value {
            Value::Tuple(_) => visit_items(self.attributes().map(|(_, value)| value), visitor),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        len: usize,
        visitor: V,
    ) -> Converts<V::Value> {
        self.deserialize_tuple(len, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Converts<V::Value> {
        match self.ty.bare().as_relation().filter(|_| !self.value.is_absent()) {
            Some(relation) => {
                self.with_items(|rows| visitor.visit_map(Keyed { relation, rows, current: None }))
            }
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &str,
        _: &[&str],
        visitor: V,
    ) -> Converts<V::Value> {
        match self.value {
            Value::Duration(micros) if name == "Duration" => {
                let parts = [micros / MICROS_PER_SECOND, micros % MICROS_PER_SECOND * 1000];
                visitor.visit_seq(SeqDeserializer::new(parts.into_iter()))
            }
            // A struct would take a list's items for its fields.
            Value::List(_) => Err(Misfit::new(format!("a collection is no `{name}`")).into()),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Converts<V::Value> {
        match self.value {
            Value::String(text) => visitor.visit_enum(text.as_str().into_deserializer()),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Converts<V::Value> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any!(bool char str string bytes byte_buf unit_struct seq identifier);
}

impl<'a, 'de, I: Iterator<Item = Typed<'a>>> SeqAccess<'de> for Items<I> {
    type Error = Problem;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Converts<Option<T::Value>> {
        let Some((position, item)) = self.0.next() else {
            return Ok(None);
        };
        seed.deserialize(item)
            .map(Some)
            .map_err(|problem| problem.0.in_item(position).into())
    }
}

impl<'a, 'de, I: Iterator<Item = (&'a str, Typed<'a>)>> MapAccess<'de> for Attributes<'a, I> {
    type Error = Problem;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Converts<Option<K::Value>> {
        self.current = self.rest.next();
        self.current
            .map(|(name, _)| seed.deserialize(name.into_deserializer()))
            .transpose()
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Converts<T::Value> {
        let (name, value) = self.current.take().ok_or_else(without_key)?;
        seed.deserialize(value)
            .map_err(|problem| problem.0.in_attribute(name).into())
    }
}

impl<'de> MapAccess<'de> for Keyed<'_, '_, '_> {
    type Error = Problem;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Converts<Option<K::Value>> {
        self.current = self.rows.next();
        let Some(row) = self.current else { return Ok(None) };
        if let [part] = self.relation.key[..] {
            return seed
                .deserialize(Typed::new(&row.value.fields()[part], &row.fields[part].ty))
                .map(Some);
        }
        let value =
            &Value::tuple(self.relation.key.iter().map(|&part| row.value.fields()[part].clone()));
        let fields: Vec<Field> = self.relation.key_fields().cloned().collect();
        seed.deserialize(Typed { value, ty: row.ty, fields: &fields })
            .map(Some)
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Converts<T::Value> {
        let row = self.current.take().ok_or_else(without_key)?;
        let value = row
            .attributes()
            .last()
            .filter(|_| self.relation.entries == Entries::Values);
        seed.deserialize(value.map_or(row, |(_, value)| value))
    }
}

fn without_key() -> Misfit {
    Misfit::new("a value was asked for before its key")
}

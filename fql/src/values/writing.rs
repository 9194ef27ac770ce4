//! Rust's values as FQL's.

use fql_core::types::{Entries, Field, JsonKind, Name, RelationType, ScalarType, Type};
use fql_core::value::time::MICROS_PER_SECOND;
use fql_core::value::{
    Decimal, Misfit, TupleBuilder, Value, parse_scalar, relation_of, row_fields, scalar_as,
};
use serde::ser::{self, Impossible, Serialize, Serializer};

use super::{Converts, Problem, to_value};

/// The fields of `std::time::Duration`.
static DURATION: [Field; 2] = [
    Field { name: Name::new_static("secs"), ty: Type::Int, origin: None, keeps_absent: false },
    Field { name: Name::new_static("nanos"), ty: Type::Int, origin: None, keeps_absent: false },
];

#[derive(Clone, Copy)]
pub(super) enum Wanted<'t> {
    Value(&'t Type),
    /// A relation's row, with the names of its attributes.
    Row(&'t Type, &'t [Field]),
}

/// A tuple or a collection that is being filled.
pub(super) enum Parts<'t> {
    Tuple {
        tuple: TupleBuilder<'t>,
        unnamed: std::slice::Iter<'t, Field>,
        name: Value,
        is_duration: bool,
    },
    Collection {
        ty: &'t Type,
        rows: Vec<Value>,
        key: Value,
    },
}

impl<'t> Wanted<'t> {
    fn ty(self) -> &'t Type {
        let (Wanted::Value(ty) | Wanted::Row(ty, _)) = self;
        ty
    }

    fn scalar(self, value: Value) -> Converts<Value> {
        // A number stands for seconds.
        let is_seconds = *self.ty().bare() == Type::Duration && !value.is_absent();
        let seconds = is_seconds
            .then(|| parse_scalar(&value.to_string(), &Type::Duration))
            .flatten();
        Ok(scalar_as(seconds.unwrap_or(value), self.ty())?)
    }

    fn refuse<T>(self, found: &str) -> Converts<T> {
        Err(Misfit::expected(self.ty(), found).into())
    }

    fn parts(self, found: &str) -> Converts<Parts<'t>> {
        let (fields, is_duration) = match (self, self.ty().bare()) {
            (Wanted::Row(_, fields), _) => (fields, false),
            (_, Type::Tuple(tuple)) => (&tuple.fields[..], false),
            (_, Type::Duration) => (&DURATION[..], true),
            (_, ty @ (Type::List(_) | Type::Relation(_))) => {
                return Ok(Parts::Collection { ty, rows: Vec::new(), key: Value::Absent });
            }
            _ => return self.refuse(found),
        };
        Ok(Parts::Tuple {
            tuple: TupleBuilder::new(fields),
            unnamed: fields.iter(),
            name: Value::Absent,
            is_duration,
        })
    }
}

impl Parts<'_> {
    fn push(&mut self, given: &(impl Serialize + ?Sized)) -> Converts<()> {
        match self {
            Parts::Tuple { tuple, unnamed, .. } => {
                let field = unnamed
                    .next()
                    .ok_or_else(|| Misfit::new("there are too many values"))?;
                Ok(tuple.set(&field.name, |ty| to_value(given, ty))?)
            }
            Parts::Collection { ty, rows, .. } => {
                let row = fql_core::grow(|| match ty.as_relation() {
                    Some(relation) => {
                        given.serialize(Wanted::Row(&relation.row, &row_fields(relation)))
                    }
                    None => given.serialize(Wanted::Value(&ty.row())),
                });
                rows.push(row.map_err(|problem| problem.0.in_item(rows.len()))?);
                Ok(())
            }
        }
    }

    fn set(&mut self, name: &str, given: &(impl Serialize + ?Sized)) -> Converts<()> {
        match self {
            Parts::Tuple { tuple, .. } => Ok(tuple.set(name, |ty| to_value(given, ty))?),
            Parts::Collection { ty, .. } => Wanted::Value(ty).refuse("a struct"),
        }
    }

    fn finish(self) -> Converts<Value> {
        match self {
            Parts::Tuple { tuple, is_duration: false, .. } => Ok(tuple.finish()?),
            Parts::Tuple { tuple, .. } => {
                let micros = match tuple.finish()?.fields() {
                    [Value::Int(seconds), Value::Int(nanos)] if nanos % 1000 == 0 => seconds
                        .checked_mul(MICROS_PER_SECOND)
                        .and_then(|it| it.checked_add(nanos / 1000)),
                    _ => None,
                };
                Ok(Value::Duration(micros.ok_or_else(|| {
                    Misfit::new("this duration is too long, or finer than a microsecond")
                })?))
            }
            Parts::Collection { ty: Type::Relation(relation), rows, .. } => {
                Ok(relation_of(rows, relation)?)
            }
            Parts::Collection { rows, .. } => Ok(Value::list(rows)),
        }
    }
}

/// The type of a relation's key as a map has it: one part as it is, and several as a tuple.
fn key_type(relation: &RelationType) -> Type {
    match Vec::from_iter(relation.key_fields().cloned()) {
        parts if parts.len() == 1 => parts[0].ty.clone(),
        parts => Type::tuple(parts),
    }
}

/// The row for a map's entry. Key parts that its value has too must agree.
fn keyed_row(
    relation: &RelationType,
    key: &Value,
    given: &(impl Serialize + ?Sized),
) -> Result<Value, Misfit> {
    let parts = if relation.key.len() == 1 {
        std::slice::from_ref(key)
    } else {
        key.fields()
    };

    let fields = relation.row.fields();
    if relation.entries == Entries::Values {
        let value = to_value(given, &fields[fields.len() - 1].ty)?;
        return Ok(Value::tuple(parts.iter().cloned().chain([value])));
    }

    let loosened = |(at, field): (usize, &Field)| {
        field.with_type(field.ty.optional_if(relation.key.contains(&at)))
    };
    let mut row = to_value(given, &Type::tuple(fields.iter().enumerate().map(loosened).collect()))?
        .fields()
        .to_vec();
    for (&at, part) in relation.key.iter().zip(parts) {
        let own = std::mem::replace(&mut row[at], part.clone());
        if !own.is_absent() && own != *part {
            return Err(Misfit::new(format!("{own} differs from the key, {part}"))
                .in_attribute(&fields[at].name));
        }
    }

    Ok(Value::tuple(row))
}

macro_rules! whole_numbers {
    ($($method:ident $ty:ty),*) => {$(
        fn $method(self, number: $ty) -> Converts<Value> {
            self.serialize_i128(number.into())
        }
    )*};
}

impl<'t> Serializer for Wanted<'t> {
    type Ok = Value;
    type Error = Problem;
    type SerializeSeq = Parts<'t>;
    type SerializeTuple = Parts<'t>;
    type SerializeTupleStruct = Parts<'t>;
    type SerializeMap = Parts<'t>;
    type SerializeStruct = Parts<'t>;
    type SerializeTupleVariant = Impossible<Value, Problem>;
    type SerializeStructVariant = Impossible<Value, Problem>;

    whole_numbers!(serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64);
    whole_numbers!(serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64);

    fn serialize_i128(self, number: i128) -> Converts<Value> {
        match i64::try_from(number)
            .map(Value::Int)
            .or_else(|_| Decimal::new(number, 0).map(Value::Decimal))
        {
            Ok(value) => self.scalar(value),
            Err(_) => self.refuse(&number.to_string()),
        }
    }

    fn serialize_u128(self, number: u128) -> Converts<Value> {
        i128::try_from(number)
            .map_or_else(|_| self.refuse(&number.to_string()), |it| self.serialize_i128(it))
    }

    fn serialize_bool(self, truth: bool) -> Converts<Value> {
        self.scalar(Value::Bool(truth))
    }

    fn serialize_f32(self, number: f32) -> Converts<Value> {
        // Its own shortest digits, not those of the nearest `f64`.
        self.serialize_f64(number.to_string().parse().unwrap_or(number.into()))
    }

    fn serialize_f64(self, number: f64) -> Converts<Value> {
        self.scalar(Value::Float(number))
    }

    fn serialize_char(self, character: char) -> Converts<Value> {
        self.serialize_str(character.encode_utf8(&mut [0; 4]))
    }

    fn serialize_str(self, text: &str) -> Converts<Value> {
        // A decimal comes as text to keep its digits, and so does whatever JSON has no type for.
        let ty = self.ty().bare();
        let parsed = match ty.scalar() {
            None | Some(ScalarType::String) => None,
            Some(ScalarType::Decimal(_)) => parse_scalar(text, ty),
            Some(scalar) if scalar.facts().json == JsonKind::String => parse_scalar(text, ty),
            Some(_) => None,
        };
        parsed.map_or_else(|| self.scalar(Value::string(text)), Ok)
    }

    fn serialize_bytes(self, _: &[u8]) -> Converts<Value> {
        self.refuse("bytes")
    }

    fn serialize_none(self) -> Converts<Value> {
        self.scalar(Value::Absent)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Converts<Value> {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Converts<Value> {
        match self.ty() {
            Type::Tuple(_) => self.parts("nothing")?.finish(),
            _ => self.serialize_none(),
        }
    }

    fn serialize_unit_struct(self, _: &str) -> Converts<Value> {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Converts<Value> {
        self.serialize_str(variant)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &str,
        value: &T,
    ) -> Converts<Value> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: &str,
        _: u32,
        _: &str,
        _: &T,
    ) -> Converts<Value> {
        self.refuse(&format!("the enum `{name}`"))
    }

    fn serialize_tuple_variant(
        self,
        name: &str,
        _: u32,
        _: &str,
        _: usize,
    ) -> Converts<Self::SerializeTupleVariant> {
        self.refuse(&format!("the enum `{name}`"))
    }

    fn serialize_struct_variant(
        self,
        name: &str,
        _: u32,
        _: &str,
        _: usize,
    ) -> Converts<Self::SerializeStructVariant> {
        self.refuse(&format!("the enum `{name}`"))
    }

    fn serialize_seq(self, _: Option<usize>) -> Converts<Parts<'t>> {
        self.parts("a sequence")
    }

    fn serialize_tuple(self, _: usize) -> Converts<Parts<'t>> {
        self.parts("a tuple")
    }

    fn serialize_tuple_struct(self, name: &str, _: usize) -> Converts<Parts<'t>> {
        self.parts(name)
    }

    fn serialize_map(self, _: Option<usize>) -> Converts<Parts<'t>> {
        if let Type::List(_) = self.ty().bare() {
            self.refuse("a map")
        } else {
            self.parts("a map")
        }
    }

    fn serialize_struct(self, name: &str, _: usize) -> Converts<Parts<'t>> {
        self.parts(name)
    }
}

macro_rules! by_position {
    ($($kind:ident $method:ident),*) => {$(
        impl ser::$kind for Parts<'_> {
            type Ok = Value;
            type Error = Problem;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Converts<()> {
                self.push(value)
            }

            fn end(self) -> Converts<Value> {
                self.finish()
            }
        }
    )*};
}

by_position!(SerializeSeq serialize_element, SerializeTuple serialize_element, SerializeTupleStruct serialize_field);

impl ser::SerializeStruct for Parts<'_> {
    type Ok = Value;
    type Error = Problem;

    fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Converts<()> {
        self.set(name, value)
    }

    fn end(self) -> Converts<Value> {
        self.finish()
    }
}

impl ser::SerializeMap for Parts<'_> {
    type Ok = Value;
    type Error = Problem;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, given: &T) -> Converts<()> {
        match self {
            Parts::Tuple { name, .. } => *name = to_value(given, &Type::String)?,
            Parts::Collection { ty, key, .. } => {
                *key = to_value(given, &ty.as_relation().map_or(Type::Nothing, key_type))?
            }
        }
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, given: &T) -> Converts<()> {
        match self {
            Parts::Tuple { tuple, name, .. } => {
                tuple.set(name.as_str().unwrap_or_default(), |ty| to_value(given, ty))?
            }
            Parts::Collection { ty, rows, key } => {
                let row = ty
                    .as_relation()
                    .map(|relation| keyed_row(relation, key, given))
                    .transpose();
                rows.extend(row.map_err(|misfit| misfit.in_item(rows.len()))?);
            }
        }
        Ok(())
    }

    fn end(self) -> Converts<Value> {
        self.finish()
    }
}

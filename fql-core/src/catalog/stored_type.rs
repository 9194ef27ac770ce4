//! The type of a table's rows, as it was resolved when the table was made.
//!
//! It names nothing that a later declaration or release could give another meaning, so the rows
//! can be read by it whatever has become of the declaration's text.

use std::fmt;

use fql_syntax::quote_name;
use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::builtins::QUALIFIER;
use crate::types::{Name, Path, ScalarType};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
// With `remote`, the derived code is a pair of plain functions, which the impls below call.
#[serde(remote = "Self", rename_all = "lowercase")]
pub enum TypeNode {
    Nothing,
    /// Any but a decimal. It is stored as its name.
    #[serde(skip)]
    Scalar(ScalarType),
    Decimal {
        precision: u8,
        scale: u8,
    },
    /// Followed by the type of its value.
    Optional,
    /// Followed by the type of its items.
    List,
    /// Followed by the type of the target's keys, which has no reference in it.
    Reference(Path),
    /// Followed by the type of each attribute.
    Tuple(Vec<Name>),
    /// Followed by the tuple type of its rows, which starts with the key parts.
    Relation {
        key_parts: usize,
        values: Values,
    },
}

impl Serialize for TypeNode {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            TypeNode::Scalar(scalar) => serializer.serialize_str(scalar.name()),
            _ => TypeNode::serialize(self, serializer),
        }
    }
}

impl<'de> Deserialize<'de> for TypeNode {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<TypeNode, D::Error> {
        deserializer.deserialize_any(NodeVisitor)
    }
}

struct NodeVisitor;

impl<'de> Visitor<'de> for NodeVisitor {
    type Value = TypeNode;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a type")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<TypeNode, E> {
        match ScalarType::named(name) {
            None | Some(ScalarType::Decimal(_)) => {
                TypeNode::deserialize(StrDeserializer::new(name))
            }
            Some(scalar) => Ok(TypeNode::Scalar(scalar)),
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<TypeNode, A::Error> {
        TypeNode::deserialize(MapAccessDeserializer::new(map))
    }
}

/// What a relation has for each key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Values {
    /// Nothing: it is a predicate.
    None,
    /// A tuple of the row's other attributes.
    Tuples,
    /// The row's last attribute.
    Bare,
}

/// The nodes in prefix order. A flat list can be read as JSON however deeply the type is nested.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct StoredType(pub Vec<TypeNode>);

impl StoredType {
    /// The type as FQL text. `is_hidden` tells which built-in types need their qualified names.
    /// A reference whose target fails `is_domain` is written as the type of its keys.
    pub fn source(
        &self,
        is_hidden: &dyn Fn(&str) -> bool,
        is_domain: &dyn Fn(&Path) -> bool,
    ) -> String {
        Printer { nodes: self.0.iter(), is_hidden, is_domain }.ty()
    }
}

struct Printer<'a> {
    nodes: std::slice::Iter<'a, TypeNode>,
    is_hidden: &'a dyn Fn(&str) -> bool,
    is_domain: &'a dyn Fn(&Path) -> bool,
}

impl Printer<'_> {
    fn ty(&mut self) -> String {
        crate::grow(|| match self.nodes.next() {
            None | Some(TypeNode::Nothing) => self.builtin("nothing"),
            Some(TypeNode::Scalar(scalar)) => self.builtin(scalar.name()),
            Some(TypeNode::Decimal { precision, scale }) => {
                format!("{}({precision}, {scale})", self.builtin("decimal"))
            }
            Some(TypeNode::Optional) => match self.ty() {
                relation if relation.starts_with('(') => format!("({relation})?"),
                other => format!("{other}?"),
            },
            Some(TypeNode::List) => format!("[{}]", self.ty()),
            Some(TypeNode::Reference(target)) => match self.ty() {
                keys if !(self.is_domain)(target) => keys,
                _ if target.is_root() => "db".to_owned(),
                _ => format!("db.{target}"),
            },
            Some(TypeNode::Tuple(names)) => format!("{{{}}}", self.attributes(names)),
            Some(TypeNode::Relation { key_parts, values }) => self.relation(*key_parts, *values),
        })
    }

    fn relation(&mut self, key_parts: usize, values: Values) -> String {
        let names = match self.nodes.next() {
            Some(TypeNode::Tuple(names)) => names.as_slice(),
            _ => &[],
        };
        let (key, rest) = names.split_at(key_parts.min(names.len()));

        let key = self.attributes(key);
        match values {
            Values::None => format!("({key})"),
            Values::Tuples => format!("({key}) -> {{{}}}", self.attributes(rest)),
            Values::Bare => format!("({key}) -> {}", self.ty()),
        }
    }

    fn attributes(&mut self, names: &[Name]) -> String {
        let attribute = |name: &Name| format!("{}: {}", quote_name(name), self.ty());
        names.iter().map(attribute).collect::<Vec<_>>().join(", ")
    }

    fn builtin(&self, name: &str) -> String {
        if (self.is_hidden)(name) {
            format!("`{QUALIFIER}{name}`")
        } else {
            name.to_owned()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_node_keeps_its_stored_form() {
        let json = concat!(
            r#"[{"relation":{"key_parts":1,"values":"tuples"}},{"tuple":["a","b","c"]},"#,
            r#"{"reference":["t"]},"date","optional","list","nothing","#,
            r#"{"decimal":{"precision":6,"scale":2}}]"#,
        );
        let ty: StoredType = serde_json::from_str(json).unwrap();
        let source = ty.source(&|_| false, &|_| false);
        assert_eq!(source, "(a: date) -> {b: [nothing]?, c: decimal(6, 2)}");
        assert_eq!(serde_json::to_string(&ty).unwrap(), json);

        for unknown in [r#""decimal""#, r#""scalar""#, r#""colour""#] {
            assert!(serde_json::from_str::<TypeNode>(unknown).is_err(), "{unknown}");
        }
    }
}

//! The type of a table's rows, as it was resolved when the table was made.
//!
//! It names nothing that a later declaration or release could give another meaning, so the rows
//! can be read by it whatever has become of the declaration's text.

use fql_syntax::quote_name;
use serde::{Deserialize, Serialize};

use crate::builtins::QUALIFIER;
use crate::types::{Name, Path};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TypeNode {
    Nothing,
    Bool,
    Int,
    Float,
    String,
    Date,
    Timestamp,
    Duration,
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
            Some(TypeNode::Bool) => self.builtin("bool"),
            Some(TypeNode::Int) => self.builtin("int"),
            Some(TypeNode::Float) => self.builtin("float"),
            Some(TypeNode::String) => self.builtin("string"),
            Some(TypeNode::Date) => self.builtin("date"),
            Some(TypeNode::Timestamp) => self.builtin("timestamp"),
            Some(TypeNode::Duration) => self.builtin("duration"),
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

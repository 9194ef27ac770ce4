//! The one table of built-ins, for the checker, the editor and the reference page.

mod input;
mod reference;
mod rule;
mod signature;
mod table;

use std::sync::LazyLock;

use foldhash::HashMap;

pub use input::Input;
pub use reference::reference_page;
pub use rule::{Mismatch, ScalarRule};
pub use signature::parameters;
pub use table::Category;

use crate::aggregate::AggregateKind;

#[derive(Debug)]
pub struct Builtin {
    pub name: &'static str,
    pub category: Category,
    /// What may be piped into it.
    pub input: Input,
    pub signatures: &'static [&'static str],
    /// Markdown.
    pub doc: &'static str,
    /// A program that needs nothing else.
    pub example: &'static str,
    /// The JSON that the example's last statement prints.
    pub result: &'static str,
    pub implementation: Implementation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Implementation {
    Operator(Operator),
    Scalar(ScalarRule),
}

/// Every built-in, in the reference page's order.
pub fn all() -> impl Iterator<Item = &'static Builtin> {
    Category::ALL.into_iter().flat_map(Category::builtins)
}

/// Before a built-in's name, this makes a name for it that a declaration doesn't hide.
pub const QUALIFIER: &str = "builtin.";

/// The name without its [`QUALIFIER`].
pub fn unqualified(name: &str) -> &str {
    name.strip_prefix(QUALIFIER).unwrap_or(name)
}

pub fn find(name: &str) -> Option<&'static Builtin> {
    static BY_NAME: LazyLock<HashMap<&str, &Builtin>> =
        LazyLock::new(|| all().map(|builtin| (builtin.name, builtin)).collect());
    BY_NAME.get(unqualified(name)).copied()
}

/// The built-ins that the checker has a rule of their own for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Filter,
    Map,
    Extend,
    Omit,
    Rename,
    Select,
    Values,
    Keys,
    KeyBy,
    Distinct,
    Group,
    Rollup,
    Cube,
    Aggregate,
    Flatten,
    Concat,
    Sort,
    Desc,
    Take,
    Skip,
    Window,
    Closure,
    Tabulate,
    Copy,
    Count,
    Any,
    All,
    JoinStrings,
    /// An aggregate whose whole typing rule is its kind's definition.
    AggregateFunction(AggregateKind),
    RowNumber,
    Rank,
    DenseRank,
    Ntile,
    Lag,
    Lead,
    Running,
    Moving,
    Join,
    Reduce,
    Union,
    Merge,
    Intersect,
    Minus,
    Difference,
    Add,
    Upsert,
    Update,
    Delete,
    ReserveKeys,
    Drop,
    Restore,
    Defined,
    Same,
    Assert,
    Now,
    Today,
}

impl Operator {
    pub fn name(self) -> &'static str {
        all()
            .find(|builtin| builtin.implementation == Implementation::Operator(self))
            .map(|builtin| builtin.name)
            .expect("the table has every operator")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_finds_its_own_entry() {
        for builtin in all() {
            assert!(std::ptr::eq(find(builtin.name).unwrap(), builtin), "{}", builtin.name);
        }
        assert!(find("Filter").is_none());
    }

    #[test]
    fn the_table_has_each_operator_once() {
        for builtin in all() {
            let Implementation::Operator(operator) = builtin.implementation else {
                continue;
            };
            assert_eq!(operator.name(), builtin.name);
            if let Operator::AggregateFunction(kind) = operator {
                assert_eq!(kind.name(), builtin.name);
            }
        }
        assert_eq!(Operator::KeyBy.name(), "key_by");
    }

    #[test]
    fn examples_parse() {
        for statement in all().flat_map(|builtin| builtin.example.lines()) {
            assert_eq!(fql_syntax::parse_statement(statement).errors, [], "{statement}");
        }
    }

    #[test]
    fn entries_agree_with_themselves() {
        for builtin in all() {
            let name = builtin.name;
            assert!(builtin.example.contains(name), "{name}");
            assert!(serde_json::from_str::<serde_json::Value>(builtin.result).is_ok(), "{name}");
            for signature in builtin.signatures {
                assert!(signature.starts_with(&format!("{name}(")), "{signature}");
            }
            if let Implementation::Scalar(rule) = builtin.implementation {
                let written = parameters(builtin.signatures.last().unwrap());
                let names = written.iter().filter_map(|parameter| parameter.split_once(':'));
                assert_eq!(Vec::from_iter(names.map(|(name, _)| name)), rule.parameter_names());
            }
        }
    }
}

//! All that the compiler knows of each aggregate. The checker and the planner ask here.
//!
//! An aggregate also has an entry in the built-ins' table, and a state in the engine.

use crate::types::Type;
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AggregateKind {
    Count,
    CountDistinct,
    Sum,
    Avg,
    Min,
    Max,
    Median,
    Stddev,
    First,
    Last,
    Collect,
}

struct Definition {
    /// Its name in programs and in plans.
    name: &'static str,
    accepts: Accepts,
    returns: Returns,
    sees: Sees,
    can_overflow: bool,
}

/// The values that an aggregate takes. They may always be optional.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accepts {
    /// Any values, since it doesn't look inside them.
    Anything,
    /// Any values, which it compares with `==`. The checker puts them in canonical form first.
    Equatable,
    Ordered,
    NumbersOrDurations,
    Numbers,
}

/// The type of an aggregate's result, and its value for no rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    /// An int, which is 0 for no rows.
    Count,
    /// A value of the input's type, which is never absent: a sum of no rows is zero.
    Total,
    /// A float, which is absent for fewer values than this.
    Float { min_values: usize },
    /// One of the values, or absent for no rows.
    Element,
    /// A list of the values, which is empty for no rows.
    List,
}

/// What an aggregate's result may depend on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sees {
    /// The values that are present, in any order.
    Multiset,
    /// All values in their order, absent ones included.
    Sequence,
}

impl AggregateKind {
    const fn definition(self) -> Definition {
        match self {
            AggregateKind::Count => Definition {
                name: "count",
                accepts: Accepts::Anything,
                returns: Returns::Count,
                sees: Sees::Multiset,
                can_overflow: false,
            },
            AggregateKind::CountDistinct => Definition {
                name: "count_distinct",
                accepts: Accepts::Equatable,
                returns: Returns::Count,
                sees: Sees::Multiset,
                can_overflow: false,
            },
            AggregateKind::Sum => Definition {
                name: "sum",
                accepts: Accepts::NumbersOrDurations,
                returns: Returns::Total,
                sees: Sees::Multiset,
                can_overflow: true,
            },
            AggregateKind::Avg => Definition {
                name: "avg",
                accepts: Accepts::Numbers,
                returns: Returns::Float { min_values: 1 },
                sees: Sees::Multiset,
                can_overflow: true,
            },
            AggregateKind::Min => Definition {
                name: "min",
                accepts: Accepts::Ordered,
                returns: Returns::Element,
                sees: Sees::Multiset,
                can_overflow: false,
            },
            AggregateKind::Max => Definition {
                name: "max",
                accepts: Accepts::Ordered,
                returns: Returns::Element,
                sees: Sees::Multiset,
                can_overflow: false,
            },
            AggregateKind::Median => Definition {
                name: "median",
                accepts: Accepts::Numbers,
                returns: Returns::Float { min_values: 1 },
                sees: Sees::Multiset,
                can_overflow: false,
            },
            AggregateKind::Stddev => Definition {
                name: "stddev",
                accepts: Accepts::Numbers,
                returns: Returns::Float { min_values: 2 },
                sees: Sees::Multiset,
                can_overflow: true,
            },
            AggregateKind::First => Definition {
                name: "first",
                accepts: Accepts::Anything,
                returns: Returns::Element,
                sees: Sees::Sequence,
                can_overflow: false,
            },
            AggregateKind::Last => Definition {
                name: "last",
                accepts: Accepts::Anything,
                returns: Returns::Element,
                sees: Sees::Sequence,
                can_overflow: false,
            },
            AggregateKind::Collect => Definition {
                name: "values",
                accepts: Accepts::Anything,
                returns: Returns::List,
                sees: Sees::Sequence,
                can_overflow: false,
            },
        }
    }

    pub fn name(self) -> &'static str {
        self.definition().name
    }

    pub fn accepts(self) -> Accepts {
        self.definition().accepts
    }

    pub fn returns(self) -> Returns {
        self.definition().returns
    }

    pub fn skips_absent(self) -> bool {
        self.definition().sees == Sees::Multiset
    }

    pub fn observes_order(self) -> bool {
        self.definition().sees == Sees::Sequence
    }

    pub fn can_overflow(self) -> bool {
        self.definition().can_overflow
    }

    /// Whether it gives one of its values without looking at any, as `first` does.
    pub fn picks_by_position(self) -> bool {
        self.accepts() == Accepts::Anything && self.returns() == Returns::Element
    }

    /// The type of its result for values of type `input`. `has_rows` says that there is at least one.
    pub fn result_type(self, input: &Type, has_rows: bool) -> Type {
        let has_value = has_rows && !input.is_optional();
        match self.returns() {
            Returns::Count => Type::Int,
            Returns::Total if *input.bare() == Type::Nothing => Type::Int,
            Returns::Total => input.bare().clone(),
            Returns::Float { min_values } => Type::Float.optional_if(min_values > 1 || !has_value),
            Returns::Element => input.optional_if(!has_value),
            Returns::List => Type::list(input.clone()).with_non_empty(has_rows),
        }
    }

    /// Its result for constants, where the checker can tell that without the engine.
    pub(crate) fn of_constants(self, values: &[Value]) -> Option<Value> {
        let present = values.iter().filter(|value| !value.is_absent());
        let element = match self {
            AggregateKind::Count => return Some(Value::Int(present.count() as i64)),
            AggregateKind::Min => present.min(),
            AggregateKind::Max => present.max(),
            AggregateKind::First => values.first(),
            AggregateKind::Last => values.last(),
            _ => return None,
        };
        Some(element.cloned().unwrap_or(Value::Absent))
    }
}

impl Accepts {
    pub fn admits(self, ty: &Type) -> bool {
        let bare = ty.bare();
        let is_number = bare.is_number() || *bare == Type::Nothing;
        let is_unordered =
            |ty: &Type| matches!(ty, Type::Relation(_) | Type::Group(_) | Type::Range { .. });

        match self {
            Accepts::Anything | Accepts::Equatable => true,
            Accepts::Ordered => !ty.contains(&is_unordered),
            Accepts::NumbersOrDurations => is_number || *bare == Type::Duration,
            Accepts::Numbers => is_number,
        }
    }
}

//! Calls of a built-in in the way of its namesake in SQL or pandas.

use crate::aggregate::AggregateKind;
use crate::builtins::Operator;
use crate::ir::Expr;
use crate::types::Type;

/// What to write for an argument with an unknown `name`, or without one for too many arguments.
pub(in crate::check) fn for_arguments(
    operator: Operator,
    name: Option<&str>,
) -> Option<&'static str> {
    use Operator::*;
    Some(match (operator, name) {
        (Sort, Some(_)) => "give the keys alone, as in `sort(.a, desc(.b))`",
        (Filter, None) => "join conditions with `and`",
        (Filter, Some(_)) => "compare with `==`, as in `filter(.a == 1)`",
        (Take, None) => "write `skip(m) |> take(n)`",
        (Lag | Lead, None | Some("default")) => "give a default with `??`, as in `lag(.a) ?? 0`",
        (Merge, Some(_)) => {
            "`merge` overlays one relation with another; to match entries, write `join({a, b}, on: .a.x == .b.y)`"
        }
        (Join | Reduce, Some("how" | "kind" | "type" | "left" | "right" | "full"))
        | (Join, Some("outer")) => {
            "`join` keeps only the entries that match; `reduce({a, b}, outer: [\"a\"])` also gives the others"
        }
        (Join | Reduce, Some("using" | "by" | "left_on" | "right_on")) => {
            "write `on: .a.x == .b.y`"
        }
        (Drop, _) => {
            "write `omit(.a)` to leave out an attribute, or `drop(db.name)` to remove a relation"
        }
        (Delete, Some("cascade")) => "delete the entries that refer to these first",
        (Delete, _) => "pick the entries first: `r |> filter(…) |> delete`",
        _ => return None,
    })
}

/// What to write for an operator that is given one value for its collection, among so many
/// `arguments`.
pub(in crate::check) fn for_scalar_input(
    operator: Operator,
    value: &Expr,
    arguments: usize,
) -> Option<&'static str> {
    use Operator::*;
    Some(match (operator, value.ty.bare()) {
        (Concat, Type::String) => "join text with `+`, as in `a + \" \" + b`",
        (Concat, _) => "join text with `+`, after `string(…)` of any other value",
        (Count, Type::Int) if value.as_const().is_some() => {
            "write `count(r)` for a relation, `count(it)` for a group, or `count()` inside `aggregate`"
        }
        (AggregateFunction(AggregateKind::Max), _) if arguments > 1 => {
            "the larger of two values is `greatest(a, b)`"
        }
        (AggregateFunction(AggregateKind::Min), _) if arguments > 1 => {
            "the smaller of two values is `least(a, b)`"
        }
        (Distinct, _) => "write `r |> distinct(.a)`, or `count_distinct(.a)` to count the values",
        _ => return None,
    })
}

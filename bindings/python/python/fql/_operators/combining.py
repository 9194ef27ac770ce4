"""Joins, subdatabases, the set operators and copies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .. import _lambdas
from .._errors import mistake
from .._expression import (
    COLLECTIONS,
    Expr,
    call,
    form,
    function_of,
    named,
    of_piece,
    tuple_of,
    variable_like,
)
from .._lambdas import Parameters
from .._lambdas.calls import operator
from .._methods import CALLS, method
from .._results import Attribute, Function, result
from .._results.databases import writable_copy
from .._values import lift


@method
@operator
def join(input: Any, *more: Any, on: Any = None) -> Any:
    """The list of tuples `{member: its tuple, …}`, of a database or a dictionary of collections.

    Without `on` it follows the schema's references. `on` is a function of the joined tuple, or
    pairs of equal attributes: `[[customers.cid, order.cid]]` or `[["customers.cid", "order.cid"]]`.
    """
    members = _members("join", input)
    # `on` can be given by position too. `*more` lets `join(a, b, on=…)` get as far as the hint.
    if len(more) + (on is not None) > 1:
        raise mistake("`join` takes its input and one `on`", f"write `{CALLS['join']}`")
    return result(call("join", members, *_condition(input, more[0] if more else on)))


@method
@operator
def reduce_DB(input: Any, on: Any = None, outer: str | Sequence[str] = ()) -> Any:
    """The database with each member cut to the entries that occur in the join.

    A member that `outer` names becomes `inner`, those entries, and `outer`, the others.
    """
    members = _members("reduce_DB", input)
    args = _condition(input, on)
    names = [outer] if isinstance(outer, str) else list(outer)
    for name in names:
        _ = members.attribute(name).type
    if names:
        # The checker needs a constant here. These are names that it has just found, in quotes.
        args.append(named("outer", of_piece(f"[{', '.join(map(_in_quotes, names))}]")))
    return result(call("reduce", members, *args))


def _in_quotes(name: str) -> str:
    return '"' + "".join(f"\\u{{{ord(character):x}}}" for character in name) + '"'


@method
@operator
def subdatabase(input: Any, on: Any = None, outer: str | Sequence[str] = ()) -> Any:
    """`reduce_DB`, under the paper's name for it with `outer`."""
    return reduce_DB(input, on, outer)


def _members(name: str, input: Any) -> Expr:
    members = lift(input)
    if members.kind in COLLECTIONS:
        message = f"`{name}` takes all its members as one database or dictionary"
        raise mistake(f"{message}, but is given a {members.kind}", f"write `{CALLS[name]}`")
    return members


def _condition(input: Any, on: Any) -> list[Expr]:
    if on is None:
        return []
    members = lift(input)
    rows = (
        (name, form("values({})(0)", members.attribute(name))) for name, _ in members.type.fields
    )
    witness = tuple_of(rows)
    joined = variable_like(witness, witness.type)
    if _lambdas.is_function(on):
        [body] = _lambdas.bodies(on, Parameters([joined], form("[{}]", witness)), "condition")
    else:
        sides = [[_side(joined, input, it) for it in pair] for pair in on]
        if not sides or any(len(pair) != 2 for pair in sides):
            raise mistake("`on` takes pairs of attributes", "as in `[[customers.cid, order.cid]]`")
        body = form(
            "(" + " and ".join("{} == {}" for _ in sides) + ")",
            *(it for pair in sides for it in pair),
        )
    return [named("on", function_of([joined], body))]


def _side(joined: Expr, members: Any, attribute: Any) -> Expr:
    if isinstance(attribute, str) and "." in attribute:
        member, name = attribute.split(".", 1)
        return joined.attribute(member).attribute(name)
    if not isinstance(attribute, Attribute) or isinstance(members, Expr):
        raise mistake(
            f"{attribute!r:.60} is no attribute", 'write `customers.cid` or "customers.cid"'
        )
    # The member is that very collection, or else has its name or its rows' source.
    own, found = attribute.collection, {name: members[name] for name in members}
    others = {name: it for name, it in found.items() if isinstance(it, Function)}
    for names in (
        [name for name, it in others.items() if it is own],
        [name for name, it in others.items() if it._expr.pieces == own._expr.pieces],
        [
            name
            for name, it in others.items()
            if own._origin is not None and own._origin in (name, it._origin)
        ],
    ):
        if len(names) == 1:
            return joined.attribute(names[0]).attribute(attribute.name)
        if names:
            break
    hint = f'name the member, as in "{next(iter(found))}.{attribute.name}"'
    raise mistake(f"`{attribute.name}` is not of exactly one member of this join", hint)


@method
@operator
def union(a: Any, b: Any) -> Any:
    """The entries of both. One key with two values is the error `conflict`."""
    return result(call("union", lift(a), lift(b)))


@method
@operator
def merge(a: Any, b: Any) -> Any:
    """The entries of both, where those of `b` win."""
    return result(call("merge", lift(a), lift(b)))


@method
@operator
def intersect(a: Any, b: Any) -> Any:
    """The entries that are in both."""
    return result(call("intersect", lift(a), lift(b)))


@method
@operator
def minus(a: Any, b: Any) -> Any:
    """The entries of `a` that are not in `b`."""
    return result(call("minus", lift(a), lift(b)))


@method
@operator
def difference(a: Any, b: Any) -> Any:
    """For each relation, what was `added`, `removed` and `changed` from `a` to `b`."""
    return result(call("difference", lift(a), lift(b)))


@method
@operator
def concat(*inputs: Any) -> Any:
    """The list of all the values."""
    return result(call("concat", *map(lift, inputs)))


@method
@operator
def copy(input: Any) -> Any:
    """Marks an expression so that `DB.name = copy(…)` stores its value, and no view."""
    return result(call("copy", lift(input)))


@method
def deep_copy(input: Any) -> Any:
    """A database or a relation as it is now, which can be written without changing the original.

    The copy of a stored database keeps its constraints, and costs only what is changed in it.
    """
    return writable_copy(input)

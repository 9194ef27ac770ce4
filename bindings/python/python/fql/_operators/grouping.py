"""Groups, aggregates over them, and windows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .. import _lambdas
from .._errors import mistake
from .._expression import (
    COLLECTIONS,
    Expr,
    call,
    entry_variable,
    form,
    function_of,
    named,
    tuple_of,
    variable_like,
)
from .._lambdas import Parameters
from .._lambdas.calls import operator
from .._methods import method
from .._results import result
from .aggregates import Aggregate
from .arguments import Call


@method
@operator
def group(*args: Any, input: Any = None, by: Any = None, **functions: Any) -> Any:
    """The relation from each key to the entries that have it: `group(r, by=["age"])`."""
    given = Call.of("group", args, input)
    return given.result(*given.functions(functions, by))


@method
@operator
def rollup(*args: Any, input: Any = None, by: Any = None, **functions: Any) -> Any:
    """A database of the groupings by all keys, by all but the last, and so on, and `total`."""
    given = Call.of("rollup", args, input)
    return given.result(*given.functions(functions, by))


@method
@operator
def cube(*args: Any, input: Any = None, by: Any = None, **functions: Any) -> Any:
    """A database of the groupings by every subset of the keys."""
    given = Call.of("cube", args, input)
    return given.result(*given.functions(functions, by))


@method
@operator
def aggregate(*args: Any, input: Any = None, **aggregates: Any) -> Any:
    """A tuple of aggregates, or one for each group or each entry of a database.

    Each is one such as `Count()`, or a function of the whole group.
    """
    given = Call.of("aggregate", args, input)
    given.none()
    return result(_aggregated(given.input, aggregates))


def _aggregated(input: Expr, aggregates: Mapping[str, Any]) -> Expr:
    if input.kind == "tuple":
        # One `aggregate` over a whole database goes through their common rows once.
        members = [input.attribute(name) for name, _ in input.type.fields]
        if (
            members
            and all(isinstance(it, Aggregate) for it in aggregates.values())
            and len({str(_rows(it).type.entry) for it in members}) == 1
        ):
            return call("aggregate", input, *_functions(_rows(members[0]), members[0], aggregates))
        return tuple_of((it.name or "", _aggregated(it, aggregates)) for it in members)
    return call("aggregate", input, *_functions(_rows(input), input, aggregates))


def _rows(input: Expr) -> Expr:
    """A variable for each collection that an `aggregate` of this input is over."""
    if input.kind != "tuple" and input.type.entry.kind in COLLECTIONS:
        return entry_variable(input)
    return variable_like(input, input.type)


def _functions(rows: Expr, input: Expr, aggregates: Mapping[str, Any]) -> list[Expr]:
    is_grouped = input.type.entry.kind in COLLECTIONS

    def body(given: Any) -> Expr:
        if isinstance(given, Aggregate):
            return given._over(
                rows,
                call("flatten", call("values", input, form("values(it)"))) if is_grouped else input,
            )
        if not _lambdas.is_function(given) or isinstance(given, type):
            raise mistake(
                f"{given!r:.60} is no aggregate", 'write one such as `Count()` or `Sum("age")`'
            )
        return _lambdas.bodies(
            given, Parameters([rows], input if is_grouped else form("[{}]", input))
        )[0]

    return [named(name, function_of([rows], body(given))) for name, given in aggregates.items()]


@method
@operator
def group_and_aggregate(*args: Any, input: Any = None, by: Any = None, **aggregates: Any) -> Any:
    """`group` and `aggregate` in one: `group_and_aggregate(r, by=["age"], count=Count())`.

    Given a list of grouping sets, it gives a database with an entry for each. A set is a dictionary
    of `name`, `by` and the aggregates. With no key, the entry is one tuple.
    """
    given = Call.of("group_and_aggregate", args, input)
    if by is not None or not given.args:
        given.none()
        return result(_grouped(given.input, by or [], aggregates))
    sets = [dict(it) for it in given.only("a list of grouping sets")]
    if not all("name" in it for it in sets):
        raise mistake(
            "each grouping set needs a name",
            'write it as `dict(name="by_age", by=["age"], count=Count())`',
        )
    return result(
        tuple_of(
            (it.pop("name"), _grouped(given.input, it.pop("by", []), aggregates | it))
            for it in sets
        )
    )


def _grouped(input: Expr, by: Any, aggregates: Mapping[str, Any]) -> Expr:
    keys = Call("group", None, input, []).functions({}, by)
    return _aggregated(call("group", input, *keys) if keys else input, aggregates)


@method
@operator
def window(*args: Any, input: Any = None, **functions: Any) -> Any:
    """`extend` with functions such as `Rank()` or `Running(Sum("price"))`, by the input's order."""
    given = Call.of("window", args, input)
    given.none()

    def function(it: Any) -> Expr:
        return (
            it._in_window(given.input)
            if isinstance(it, Aggregate)
            else _lambdas.function(it, given.input)
        )

    return given.result(*[named(name, function(it)) for name, it in functions.items()])

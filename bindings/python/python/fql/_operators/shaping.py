"""The operators that change what entries hold, their keys or their order."""

from __future__ import annotations

import builtins
from dataclasses import dataclass
from typing import Any

from .. import _lambdas
from .._errors import Untranslatable
from .._expression import Expr, call, form, function_of, named, of_piece, tuple_of, variable_like
from .._lambdas import Parameters
from .._lambdas.bytecode import translated
from .._lambdas.calls import operator
from .._methods import METHODS, method
from .._results import Function, result
from .._results.base import TRANSLATING
from .._text import Cell
from .._values import lift, reader_of
from .arguments import Call, is_input


@method
@operator
def map(*args: Any, input: Any = None) -> Any:
    """The same keys, with the function's results as values. On a database it gets each entry."""
    if input is None and not any(is_input(it) for it in args):
        return builtins.map(*args)
    given = Call.of("map", args, input)
    function = given.only("a function")
    if given.input.kind != "tuple":
        return given.result(_lambdas.function(function, given.input))
    names = (
        [name for name, _ in given.input.type.fields] if TRANSLATING.get() else list(given.given)
    )
    return result(tuple_of((name, _of_entry(function, given, name)) for name in names))


def _of_entry(function: Any, given: Call, name: str) -> Expr:
    entry = given.input.attribute(name)
    entry = entry.insisted() if entry.is_optional else entry
    args = [lift(name)] * (_lambdas.arity(function) - 1)
    token = TRANSLATING.set(True)
    try:
        return translated(function, [*args, entry], "value")[0]
    except Untranslatable:
        if token.old_value is True:
            raise
    finally:
        TRANSLATING.reset(token)
    return lift(function(*[name] * len(args), given.given[name]))


@method
@operator
def select(*args: Any, input: Any = None, **functions: Any) -> Any:
    """A list of tuples of these attributes: `select(r, "name", old=lambda c: c.age > 42)`."""
    given = Call.of("select", args, input)
    return given.result(*given.functions(functions))


@method
@operator
def extend(*args: Any, input: Any = None, **functions: Any) -> Any:
    """The tuples with attributes added or replaced."""
    given = Call.of("extend", args, input)
    return given.result(*given.functions(functions))


@method
@operator
def omit(*args: Any, input: Any = None) -> Any:
    """The tuples without the named attributes."""
    given = Call.of("omit", args, input)
    return given.result(*[_lambdas.function(name, given.entries()) for name in given.args])


@method
@operator
def rename(*args: Any, input: Any = None, **names: str) -> Any:
    """`rename(r, new="old")`"""
    given = Call.of("rename", args, input)
    given.none()
    return given.result(*[named(new, reader_of(old)) for new, old in names.items()])


@method
@operator
def values(*args: Any, input: Any = None) -> Any:
    """The list of the entries, or of a function of each."""
    given = Call.of("values", args, input)
    return given.result(*[_lambdas.function(it, given.input) for it in given.args])


@operator
def keys(input: Any) -> Any:
    """The list of the keys."""
    return result(call("keys", lift(input)))


@method
@operator
def key_by(*args: Any, input: Any = None, by: Any = None, **functions: Any) -> Any:
    """The same tuples under a new key."""
    given = Call.of("key_by", args, input)
    return given.result(*given.functions(functions, by))


@method
@operator
def distinct(*args: Any, input: Any = None, by: Any = None, **functions: Any) -> Any:
    """The relation of the distinct keys, or a list without repeats."""
    given = Call.of("distinct", args, input)
    return given.result(*given.functions(functions, by))


@method
@operator
def flatten(input: Any) -> Any:
    """The list of the inner collections' values."""
    return result(call("flatten", lift(input)))


@dataclass
class _Descending:
    key: Any


@operator
def desc(key: Any) -> Any:
    """A key for `sort`, from the highest down."""
    return _Descending(key)


@method
@operator
def sort(*args: Any, input: Any = None, by: Any = ()) -> Any:
    """A stable sort by attributes or functions. None comes last in both directions."""
    given, made = Call.of("sort", args, input), []
    for key in [*given.args, *(by if isinstance(by, list | tuple) else [by])]:
        is_descending = isinstance(key, _Descending)
        parts = _lambdas.functions(key.key if is_descending else key, given.input, "key")
        made += [call("desc", part) if is_descending else part for part in parts]
    return given.part(*made)


@method
@operator
def take(*args: Any, input: Any = None) -> Any:
    """The first entries: `take(r, 10)`."""
    given = Call.of("take", args, input)
    return given.part(lift(given.only("a count")))


@method
@operator
def skip(*args: Any, input: Any = None) -> Any:
    """All but the first entries: `skip(r, 10)`."""
    given = Call.of("skip", args, input)
    return given.part(lift(given.only("a count")))


@method
@operator
def closure(start: Any, step: Any) -> Any:
    """The ascending list of what one or more steps reach. A step gives a value, None or a list."""
    first = lift(start)
    value = variable_like(first)
    [body] = _lambdas.bodies(step, Parameters([value], form("[{}]", first)))
    return result(call("closure", first, function_of([value], body)))


@operator
def tabulate(function: Any, inputs: Any) -> Any:
    """The relation of a function at these inputs. Its key is named after the parameter."""
    name = getattr(function, "__code__", getattr(function, "code", None))
    key = name.co_varnames[0] if name is not None and name.co_argcount else "key"
    rows = lift(inputs)
    parameters = Parameters.for_entries(rows, function)
    [body], [value] = _lambdas.bodies(function, parameters), parameters.variables
    keyed = call("distinct", rows, named(key, function_of([value], value)))
    # The function's variable is bound anew, to the key part.
    applied = form("({})({})", function_of([value], body), reader_of(key))
    return result(call("map", keyed, applied))


METHODS["tabulate"] = lambda inputs, function: tabulate(function, inputs)


def table(data: Any, key: str | list[str] | None = None) -> Any:
    """A data frame, an Arrow table or dictionaries as a list, or with `key` as a relation."""
    if isinstance(data, Function):
        rows = of_piece(Cell(None, data._output()))
    else:
        rows = lift(data, is_kept=True)
    return result(rows) if key is None else key_by(rows, by=key)

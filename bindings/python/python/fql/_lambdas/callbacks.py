"""Functions that run in Python, inside a plan."""

from __future__ import annotations

import dis
import operator
import os
import re
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal
from typing import Any

from .. import _native
from .._errors import mistake
from .._expression import Expr, call, form, function_of, listed, of_piece, tuple_of
from .._results import Database, List, Relation
from .._results.base import reader_for
from .._scalars import EXAMPLES
from .._text import Callback
from .._values import Keyed, kind_of, lift, plain, seen_in_all, warn_of_rounding

# How many rows a function is tried on, to see the type of its results.
_SAMPLE_ROWS = 1000
_DIGITS = Context(prec=80)


@dataclass
class Returns:
    type: str
    function: Callable[..., Any]

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)


def _exactly(apply: Callable[[Any, Any], Any], is_swapped: bool = False) -> Any:
    def method(self: Decimal, other: Any) -> Any:
        if not isinstance(other, int | float | Decimal):
            return NotImplemented
        pair = Decimal(self), Decimal(repr(other) if isinstance(other, float) else other)
        value = apply(*reversed(pair)) if is_swapped else apply(*pair)
        return _Exact(value) if isinstance(value, Decimal) else value

    return method


def _divided(a: Decimal, b: Decimal) -> float:
    return float(a) / float(b)


class _Exact(Decimal):
    """As in a translated function, a float stands for its digits, and `/` gives a float."""

    __slots__ = ()
    __hash__ = Decimal.__hash__
    __eq__, __ne__ = _exactly(operator.eq), _exactly(operator.ne)
    __lt__, __le__ = _exactly(operator.lt), _exactly(operator.le)
    __gt__, __ge__ = _exactly(operator.gt), _exactly(operator.ge)
    __add__ = __radd__ = _exactly(_DIGITS.add)
    __mul__ = __rmul__ = _exactly(_DIGITS.multiply)
    __sub__, __rsub__ = _exactly(_DIGITS.subtract), _exactly(_DIGITS.subtract, True)
    __truediv__, __rtruediv__ = _exactly(_divided), _exactly(_divided, True)


def describe(function: Any) -> str:
    code, name = getattr(function, "__code__", None), getattr(function, "__name__", "a function")
    return f"{name} at {os.path.basename(code.co_filename)}:{code.co_firstlineno}" if code else name


def called(function: Any, variables: list[Expr], source: Expr, purpose: str) -> list[Expr]:
    """The call of a function on these variables. As a "key", a `tuple` of values is several."""
    stated = function.type if isinstance(function, Returns) else None
    function = _frozen(function.function if isinstance(function, Returns) else function)
    args = [_needed(function, at, variable) for at, variable in enumerate(variables)]
    reader = reader_for(source.pieces, _Exact)
    reads = [_reading(reader, variable, arg) for variable, arg in zip(variables, args, strict=True)]

    def run(*raw: Any) -> Any:
        value = function(*[read(it) for read, it in zip(reads, raw, strict=True)])
        if purpose == "condition":
            return bool(value)
        if purpose == "key" and value.__class__ is tuple:
            return {f"part{at}": part for at, part in enumerate(value)}
        return value if kind_of(value.__class__) else _data(value)

    type = "bool" if purpose == "condition" else _checked(stated) or _annotated(function)
    type = type or _sampled(run, function, variables, args, source)
    name = getattr(function, "__name__", "function")
    made = form("{}({})", of_piece(Callback(name, len(args), type, run)), listed(args))
    if purpose == "key" and type.startswith("{part0:"):
        return [form("{}", made.attribute(part)) for part, _ in made.type.fields]
    return [made]


def _data(value: Any) -> Any:
    """A relation goes back as the list of its entries."""
    if isinstance(value, Keyed | Relation):
        return list(value.values())
    if isinstance(value, Database):
        return {name: _data(value[name]) for name in value}
    return list(value) if isinstance(value, List) else plain(value)


def _frozen(function: Any) -> Any:
    """The function with its variables as they are now, which is how a translation reads them."""
    if not isinstance(function, types.FunctionType):
        return function
    ops = {it.opname for it in dis.get_instructions(function)}
    if ops & {"STORE_GLOBAL", "DELETE_GLOBAL", "STORE_DEREF"}:
        return function
    try:
        cells = tuple(types.CellType(cell.cell_contents) for cell in function.__closure__ or ())
    except ValueError:
        return function
    names = dict(function.__globals__)
    frozen = types.FunctionType(
        function.__code__, names, function.__name__, function.__defaults__, cells
    )
    frozen.__kwdefaults__, frozen.__annotations__ = (
        function.__kwdefaults__,
        function.__annotations__,
    )
    return frozen


def _needed(function: Any, position: int, variable: Expr) -> Expr:
    """A row with only the attributes that the function names, if it does nothing else with it."""
    type = variable.type
    if type.kind == "group":
        parts = tuple_of((name, variable.attribute(name)) for name, _ in type.fields[:-1])
        return tuple_of([("members", variable), ("parts", parts)])
    if type.kind != "tuple" or type.is_optional or not isinstance(function, types.FunctionType):
        return variable
    code, fields = function.__code__, dict(type.fields)
    if position >= code.co_argcount or code.co_varnames[position] in code.co_cellvars:
        return variable
    own, used = code.co_varnames[position], {}
    steps = [it for it in dis.get_instructions(code) if it.opname != "EXTENDED_ARG"]
    for step, following in zip(steps, steps[1:], strict=False):
        names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
        if "FAST" in step.opname and own in names:
            is_read = "STORE" not in step.opname and names.index(own) == len(names) - 1
            if not (is_read and following.opname == "LOAD_ATTR" and following.argval in fields):
                return variable
            used[following.argval] = variable.attribute(following.argval)
    return tuple_of(used.items()) if used else variable


def _reading(reader: Any, variable: Expr, arg: Expr) -> Callable[[Any], Any]:
    # As an expression statement it has the type that it arrives in.
    read: Callable[[Any], Any] = reader.value(arg.plain_type())
    if variable.type.kind != "group":
        return read

    def read_group(raw: Any) -> Any:
        group = read(raw)
        members = group["members"]
        if isinstance(members, Keyed):
            members._parts = {name: group["parts"][name] for name, _ in variable.type.fields[:-1]}
        return members

    return read_group


def _checked(type: str | None) -> str | None:
    if type is not None and not re.fullmatch(r"[\w\s()\[\]{}:,?]+", type):
        raise mistake(f"{type!r} is not a type", 'write it as in FQL, such as "decimal(12, 2)?"')
    return type


def _annotated(function: Any) -> str | None:
    try:
        hint = typing.get_type_hints(function).get("return")
    except (NameError, TypeError):
        return None
    classes = (
        set(typing.get_args(hint))
        if typing.get_origin(hint) in (typing.Union, types.UnionType)
        else {hint}
    )
    present = classes - {types.NoneType}
    kind = (
        kind_of(class_) if len(present) == 1 and isinstance(class_ := present.pop(), type) else None
    )
    # A decimal's class doesn't say its scale.
    return None if kind in (None, "decimal") else f"{kind}{'?' * (types.NoneType in classes)}"


def _sampled(
    run: Callable[..., Any], function: Any, variables: list[Expr], args: list[Expr], source: Expr
) -> str:
    both = tuple_of((f"a{at}", arg) for at, arg in enumerate(args))
    first = call("values", call("take", source, lift(_SAMPLE_ROWS)), function_of(variables, both))
    [output] = first.session.evaluate(first.pieces)
    results, failure = [], None
    for row in output.rows(0, _SAMPLE_ROWS) or [_example(output.type.entry)]:
        try:
            results.append(run(*row))
        except Exception as exception:
            # A later step may never ask for this row. If one does, it raises then.
            failure = failure or exception
    if not results and failure is not None and output.count() > 0:
        raise failure
    common = seen_in_all(results)
    warn_of_rounding(common, f"what {describe(function)} gives")
    type = common.source()
    if type is None:
        hint = 'say it, as in `fql.returns("string?", function)`'
        raise mistake(f"no row shows the type that {describe(function)} gives", hint)
    return type


def _example(type: _native.Type) -> Any:
    """Stands in for a row where there is none."""
    if type.kind == "tuple":
        return tuple(_example(field) for _, field in type.fields)
    if type.kind == "relation":
        return [tuple(_example(field) for _, field in type.fields)]
    return [_example(type.entry)] if type.kind == "list" else EXAMPLES.get(type.kind)

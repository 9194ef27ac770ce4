"""Attributes of expressions, and the calls that FQL has a twin for."""

from __future__ import annotations

import builtins
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, TypeVar

from .._errors import UnknownNameError, Untranslatable
from .._expression import COLLECTIONS, NUMBERS, Expr, call, entry_variable, form, function_of
from .._scalars import CLASSES
from .._values import holds_expression, lift
from . import chaining, meanings
from .meanings import lifted, present
from .outcomes import SKIP, merged

Operator = TypeVar("Operator", bound=Callable[..., Any])

# These give the same each time, so with constant arguments they are called once.
_PURE: set[Any] = {
    *(int, float, str, bool, Decimal, date, datetime, timedelta, tuple, list, set, frozenset),
    *(len, abs, min, max, round, sum, sorted, range, format),
    *(it for it in vars(math).values() if callable(it)),
}
_IMMUTABLE = (str, int, float, Decimal, date, time, timedelta, tuple, frozenset)
_CLOCKS = ("now", "today", "utcnow")
_CLASSES = {**CLASSES, "list": list}
_TIME_PARTS = {
    "date": ("year", "month", "day"),
    "timestamp": ("year", "month", "day", "hour", "minute", "second"),
}
# What `str.strip` takes for white space, which is a little more than `trim` does.
_EDGES = r"\A[\s\x1c-\x1f]+|[\s\x1c-\x1f]+\z"
_OPERATORS: set[int] = set()


def operator(function: Operator) -> Operator:
    """Marks one of the package's own functions, which takes expressions as they are."""
    _OPERATORS.add(id(function))
    return function


def is_operator(function: Any) -> bool:
    return id(function) in _OPERATORS


@dataclass
class Method:
    receiver: Expr
    name: str


@dataclass
class Generator:
    """`value for item in source if condition`"""

    source: Any
    outcome: Callable[[Expr], Any]

    def values(self, convert: Callable[[Any], Any] | None = None) -> Expr:
        source = lifted(
            list(self.source) if isinstance(self.source, set | frozenset | range) else self.source
        )
        if present(source).kind not in COLLECTIONS or source.type.entry.kind == "nothing":
            raise Untranslatable(f"it goes through a {source.kind}")
        # As with any mapping, going through a relation gives its keys.
        if _members(source).kind == "relation":
            if len(_members(source).key) != 1:
                raise Untranslatable("it goes through keys of several parts")
            source = call("keys", source)
        item = entry_variable(source)
        outcome = self.outcome(item)
        is_kept = merged(outcome, lambda value: value is not SKIP)
        if is_kept is not True:
            source = call("filter", source, function_of([item], lifted(is_kept)))
        value = merged(outcome, lambda it: None if it is SKIP else convert(it) if convert else it)
        if is_kept is not True:
            # Only the items that are passed over are None.
            merged(outcome, lambda it: it is SKIP or bool(convert) or present(lifted(it)) is None)
            value = lifted(value).insisted()
        return call("values", source, function_of([item], present(lifted(value))))


def _members(collection: Expr) -> Any:
    return collection.type.fields[-1][1] if collection.kind == "group" else collection.type


def attribute(receiver: Any, name: str, is_called: bool) -> Any:
    if not isinstance(receiver, Expr):
        return meanings.on_constants(getattr, receiver, name)
    kind = present(receiver).kind
    if not is_called and (
        kind in ("tuple", "group") or (receiver._kind is None and receiver.type.target)
    ):
        try:
            return meanings.checked(receiver.attribute(name))
        except UnknownNameError:
            if not hasattr(_CLASSES.get(kind, dict), name):
                raise
    if name in _TIME_PARTS.get(kind, ()):
        return call(name, receiver, kind="int")
    if (kind, name) == ("duration", "days"):
        return form("floor({} / days(1))", receiver, kind="int")
    if kind == "tuple" and name in dict(receiver.type.fields) and name not in ("get", "keys"):
        return meanings.checked(receiver.attribute(name))
    if is_called and chaining.has_operator(receiver, name):
        return Method(receiver, name)
    if not hasattr(_CLASSES.get(kind, dict), name):
        # The checker has the best words for the mistake, and knows a database's views.
        return meanings.checked(receiver.attribute(name))
    if not callable(getattr(_CLASSES.get(kind, dict), name)):
        raise Untranslatable(f"FQL has no `{name}` of a {kind}")
    return Method(receiver, name)


def called(function: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
    everything = [*args, *keywords.values()]
    if is_operator(function):
        # These also stand in for the built-in functions that they hide.
        twin = vars(builtins).get(function.__name__)
        if twin is None or not _is_for_builtin(args, keywords):
            return meanings.symbol(function(*args, **keywords))
        function = twin
    if isinstance(function, Expr) and not keywords:
        if (function.kind == "tuple" or function.type.target) and len(args) == 1:
            return meanings.subscript(function, args[0])
        return meanings.applied(function, tuple(args))
    is_constant = not holds_expression(everything) and not any(
        isinstance(it, Generator) for it in everything
    )
    if is_constant and _is_pure(function):
        return meanings.on_constants(function, *args, **keywords)
    made = None
    if isinstance(function, Method) and not keywords:
        made = _method(function.receiver, function.name, args)
    elif isinstance(function, type | type(len)) and not keywords and not is_constant:
        made = _builtin(function, args)
    if made is None and isinstance(function, Method):
        made = chaining.called(function.receiver, function.name, args, keywords)
    if made is None:
        name = (
            function.name
            if isinstance(function, Method)
            else getattr(function, "__name__", "an object")
        )
        raise Untranslatable(f"it calls {name}")
    return made


def _is_for_builtin(args: list[Any], keywords: dict[str, Any]) -> bool:
    return not any(
        isinstance(it, Expr) and it.kind in (*COLLECTIONS, "tuple")
        for it in [*args, *keywords.values()]
    )


def _is_pure(function: Any) -> bool:
    owner, name = getattr(function, "__self__", None), getattr(function, "__name__", "")
    if not isinstance(function, type | type(len)):
        return False
    is_class = isinstance(owner, type) and owner in _PURE
    return function in _PURE or (
        (is_class or isinstance(owner, _IMMUTABLE)) and name not in _CLOCKS
    )


def _method(receiver: Expr, name: str, args: list[Any]) -> Any:
    match receiver.kind, name, args:
        case "string", "lower" | "upper", []:
            return call(name, receiver, kind="string")
        case "string", "strip", []:
            return call("replace_matches", receiver, lift(_EDGES), lift(""), kind="string")
        case "string", "startswith" | "endswith", [part] if part != ():
            parts = part if isinstance(part, tuple) else (part,)
            tests = [call(name[:-4] + "_with", receiver, present(lifted(it))) for it in parts]
            return form("(" + " or ".join("{}" for _ in tests) + ")", *tests, kind="bool")
        case "string", "replace", [str(old), new] if old:
            return call(name, receiver, lift(old), present(lifted(new)), kind="string")
        case "string", "split", [str(separator)] if separator:
            return call(name, receiver, lift(separator))
        case "date" | "timestamp", "weekday" | "isoweekday", []:
            return form(f"(weekday({{}}) - {int(name == 'weekday')})", receiver, kind="int")
        case "timestamp", "date", []:
            return call(name, receiver, kind="date")
        case "duration", "total_seconds", []:
            return form("({} / seconds(1))", receiver, kind="float")
        case "relation" | "group", "values", [] if _members(receiver).kind == "relation":
            return call(name, receiver)
        case "relation", "get", [key] if (
            receiver.type.entries != "keys" and len(receiver.type.key) == 1
        ):
            return meanings.checked(form("{}?({})", receiver, lifted(key)))
        case "tuple", "get", [str(field), *default] if (
            field in dict(receiver.type.fields) and len(default) < 2
        ):
            value = receiver.attribute(field)
            return (
                meanings.checked(form("({} ?? {})", *meanings.alike(value, default[0])))
                if default and value.is_optional
                else value
            )
    return None


def _builtin(function: Any, args: list[Any]) -> Any:
    name = function.__name__
    if vars(builtins).get(name) is not function or not args:
        return None
    if len(args) == 1 and (
        isinstance(args[0], Generator)
        or (name in ("sum", "min", "max", "any", "all") and lifted(args[0]).kind == "list")
    ):
        items = args[0] if isinstance(args[0], Generator) else Generator(args[0], lambda item: item)
        return _reduced(name, items)
    if name == "bool":
        return meanings.truth(*args)
    if name in ("min", "max") and len(args) > 1:
        is_decimal = any(isinstance(it, Expr) and it.kind == "decimal" for it in args)
        values = [
            present(meanings.alike(it, lift(Decimal()) if is_decimal else it)[0]) for it in args
        ]
        kinds = {"number" if it.kind in NUMBERS else it.kind for it in values}
        return (
            call("least" if name == "min" else "greatest", *values)
            if kinds <= {"number", "string", "date"}
            else None
        )
    if (
        len(args) != 1
        or not isinstance(value := args[0], Expr)
        or (value.is_optional and name in ("str", "format"))
    ):
        return None
    match name, present(value).kind:
        case "len", "string":
            return call(name, value, kind="int")
        case "len", "list" | "relation" | "group":
            return call("count", value, kind="int")
        case "abs" | "int" | "float", "int" | "decimal" | "float" | "bool":
            number = meanings.as_number(value)
            return call(name, number, kind=number.kind if name == "abs" else name)
        case "str" | "format", "string" | "int" | "date":
            return call("string", value, kind="string")
    return None


def _reduced(name: str, items: Generator) -> Any:
    if name in ("any", "all"):
        return form(name + "({}, it)", items.values(meanings.truth), kind="bool")
    if name == "sum":
        values = items.values(lambda it: meanings.as_number(present(lifted(it))))
        return meanings.checked(call(name, values))
    if name in ("min", "max"):
        return meanings.checked(call(name, items.values()).insisted())
    return items.values() if name == "list" else None

"""Python functions as FQL's: translated where that keeps their meaning, and else called back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._errors import Untranslatable, mistake
from .._expression import Expr, entry_variable, form, function_of, quoted, variable_like
from .._results import Attribute
from .._results.base import TRANSLATING
from .._text import Note
from .._values import lift, reader_of
from . import callbacks
from .bytecode import Closure, translated
from .callbacks import Returns


@dataclass
class Parameters:
    """What a function is given, and the list of all those, from which a callback is sampled."""

    variables: list[Expr]
    source: Expr

    @staticmethod
    def for_entries(collection: Expr, function: Any) -> Parameters:
        """With more than one parameter, a function gets the key parts before the entry."""
        entry, type = entry_variable(collection), collection.type
        members = type.fields[-1][1] if type.kind == "group" else type
        count, fields = arity(function), members.fields
        if count == 1:
            return Parameters([entry], collection)
        key = form("keys({})(0)", collection)
        names = [fields[at][0] for at in members.key]
        if count != max(len(names), 1) + 1:
            raise mistake(
                f"this function has {count} parameters",
                "it is given an entry, or its key parts and an entry",
            )
        parts = [key] if len(names) < 2 else [form("{}.{}", key, quoted(name)) for name in names]
        return Parameters([*map(variable_like, parts), entry], collection)


def arity(function: Any) -> int:
    function = function.function if isinstance(function, Returns) else function
    try:
        closure = function if isinstance(function, Closure) else Closure.of(function)
    except Untranslatable:
        return 1
    return max(closure.code.co_argcount - len(closure.defaults), 1)


def bodies(function: Any, given: Parameters, purpose: str = "value") -> list[Expr]:
    """What a function gives. As a "key", a `tuple` of values is several."""
    inner = function.function if isinstance(function, Returns) else function
    is_nested, token = TRANSLATING.get(), TRANSLATING.set(True)
    try:
        made, how = (
            translated(inner, given.variables, purpose),
            "translated, and runs in the engine",
        )
    except Untranslatable as reason:
        # What depends on an outer lambda's parameter can only be called back with that lambda.
        if isinstance(inner, Closure) or (given.source.free and purpose != "condition"):
            raise
        TRANSLATING.set(False)
        made = callbacks.called(function, given.variables, given.source, purpose)
        how = f"a Python callback, since {reason}"
    finally:
        TRANSLATING.reset(token)
    if not is_nested or how.startswith("a Python"):
        made[0] = made[0].noted(Note(f"{callbacks.describe(inner)}: {how}"))
    return made


def functions(given: Any, collection: Expr, purpose: str = "value") -> list[Expr]:
    """An operator's argument as functions of one entry. A string names an attribute."""
    if isinstance(given, Attribute):
        return [reader_of(given.name)]
    if isinstance(given, str):
        return [reader_of(given)]
    if not is_function(given):
        return [function_of([entry_variable(collection)], lift(given))]
    parameters = Parameters.for_entries(collection, given)
    return [function_of(parameters.variables, it) for it in bodies(given, parameters, purpose)]


def function(given: Any, collection: Expr, purpose: str = "value") -> Expr:
    return functions(given, collection, purpose)[0]


def is_function(value: Any) -> bool:
    from .._results import Function, Row

    return callable(value) and not isinstance(value, Attribute | Function | Row)


def returns(type: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """States the FQL type of a callback's results, such as "decimal(12, 2)?"."""
    return Returns(type, function)

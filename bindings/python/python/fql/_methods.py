"""The operators as methods, as in `customers.filter(age__gt=42).take(3)`.

They are looked up only after a result's attributes, so that `order.count` stays an attribute of
the rows and `DB.group` a relation.
"""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable
from types import MethodType
from typing import Any, TypeVar

from ._errors import Error, from_parts

Operator = TypeVar("Operator", bound=Callable[..., Any])

# Each takes its input first. `keys` is not among them: `dict` and pandas take whatever has that
# method for a mapping, which a list is not.
METHODS: dict[str, Callable[..., Any]] = {}
# `numpy.sum(x)` and the like call the method of that name, if there is one, with an `axis`.
_NUMPY_REDUCTIONS = ("sum", "min", "max", "any", "all")

_JOINS = frozenset(["join", "reduce_DB", "subdatabase"])
_WRITES = frozenset(["delete", "update", "upsert"])
# Each of these makes `hasattr(DB, name)` true, so a new operator is not among them by default. Nor
# are `count`, `max` and their like, which are too often the names of a tuple's own attributes.
_OF_TUPLES = _JOINS | {
    *("filter", "map", "select", "extend", "omit", "rename", "aggregate", "group_and_aggregate"),
    *("union", "merge", "intersect", "minus", "difference", "copy", "deep_copy"),
}

# How to call the functions that users look for among the methods.
CALLS = {
    "import_files": 'fql.import_files(DB, "file.csv")',
    "export": 'fql.export(result, "file.csv")',
    "migrate": 'fql.migrate(DB, "schema.fql")',
    "dump": "fql.dump(DB)",
    "verify": "fql.verify(DB)",
    "backup": 'fql.backup(DB, "folder")',
    **{name: f'{name}({{"a": A, "b": B}}, on=[["a.id", "b.id"]])' for name in _JOINS},
}


def method(operator: Operator) -> Operator:
    """Makes an operator a method too, whose object is its `input=` or else its first argument."""
    name = operator.__name__
    takes_keyword = "input" in (operator.__kwdefaults__ or {})

    @functools.wraps(operator, assigned=("__module__", "__name__", "__qualname__", "__doc__"))
    def chained(self: Any, /, *args: Any, **keywords: Any) -> Any:
        if name in _NUMPY_REDUCTIONS and "axis" in keywords:
            return getattr(importlib.import_module("numpy").asarray(self), name)(**keywords)
        if takes_keyword:
            return operator(*args, input=self, **keywords)
        return operator(self, *args, **keywords)

    METHODS[name] = chained
    return operator


def methods_of(kind: str) -> frozenset[str]:
    """The operators that are methods of a "tuple", a "relation" or a "list"."""
    if kind == "tuple":
        return _OF_TUPLES
    of_relations = frozenset(METHODS) - _JOINS
    return of_relations if kind == "relation" else of_relations - _WRITES


def pointing_to_function(error: Error, name: str) -> Error:
    """The error for an unknown name, with the call to write if that is a function's."""
    if name not in CALLS:
        return error
    hint = f"`{name}` is a function here: write `{CALLS[name]}`"
    return from_parts(error.code, error.message, hint)


def bound(result: object, name: str) -> Callable[..., Any]:
    return MethodType(METHODS[name], result)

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

Operator = TypeVar("Operator", bound=Callable[..., Any])

# Each takes its input first. `keys` is not among them: `dict` and pandas take whatever has that
# method for a mapping, which a list is not.
METHODS: dict[str, Callable[..., Any]] = {}
# `numpy.sum(x)` and the like call the method of that name, if there is one, with an `axis`.
_NUMPY_REDUCTIONS = ("sum", "min", "max", "any", "all")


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


def bound(result: object, name: str) -> Callable[..., Any]:
    return MethodType(METHODS[name], result)

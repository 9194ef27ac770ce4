"""FQL's own functions on scalars, for use in lambdas: `scalar.like(c.name, "T%")`."""

import functools
from collections.abc import Callable
from typing import Any

from . import _native
from ._expression import call, of_piece
from ._lambdas.calls import operator
from ._results import result
from ._values import lift

# The checker takes the scale of these functions' results from their last argument.
_SCALED = ("round", "decimal")


@functools.cache
def __getattr__(name: str) -> Callable[..., Any]:
    if name not in _native.builtin_names():
        raise AttributeError(f"FQL has no function `{name}`")

    def function(*args: Any) -> Any:
        parts = [lift(it) for it in args]
        if name in _SCALED and len(args) == 2 and args[1].__class__ is int:
            parts[1] = of_piece(f"({args[1]:d})")
        return result(call(name, *parts))

    function.__name__ = f"scalar.{name}"
    return operator(function)

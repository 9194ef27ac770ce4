"""The operators as methods, inside a function that is translated.

A function must mean the same whether it is translated or called back, and a callback gets Python's
own `list` and `dict`. So a call that their method would take, such as `parts.sort()`, is never the
operator of that name.
"""

from __future__ import annotations

import inspect
from typing import Any

from .._errors import mistake
from .._expression import COLLECTIONS, SCALARS, Expr
from .._methods import METHODS, methods_of
from .._warnings import warn
from . import meanings

# The methods that write, or whose meaning is where a value is kept.
_NEVER_TRANSLATED = ("copy", "deep_copy", "delete", "update", "upsert")


class _Chained(Expr):
    """What an operator gave as a method. It is FQL's value, never a `list` or a `dict`."""

    __slots__ = ("operator",)

    def __init__(self, value: Expr, operator: str) -> None:
        super().__init__(value.pieces, value.free, value._kind, value._type)
        self.operator = operator


def has_operator(receiver: Expr, name: str) -> bool:
    """The rows' attributes hide no operator here, since a function can't name them this way."""
    if receiver.kind not in COLLECTIONS or name in _NEVER_TRANSLATED:
        return False
    return name in methods_of(_kind_of_members(receiver)) and not _is_callable_key(receiver, name)


def called(receiver: Expr, name: str, args: list[Any], keywords: dict[str, Any]) -> Any:
    """The operator's result, or None if the call doesn't mean one."""
    if not has_operator(receiver, name):
        return None
    if _is_for_python(receiver, name, args, keywords):
        if name == "count" and _is_function(args[0]):
            _warn_of_counted_function()
        return None

    made = meanings.symbol(METHODS[name](receiver, *args, **keywords))
    return _Chained(made, name) if isinstance(made, Expr) else made


def refuse_discarding(value: Any) -> None:
    """Whoever calls a method and drops its result expects a change in place."""
    if isinstance(value, _Chained):
        raise mistake(
            f"`{value.operator}` changes nothing in place, and its result is not used",
            f"write `x = x.{value.operator}(…)`",
        )


def _kind_of_members(collection: Expr) -> str:
    return collection.type.fields[-1][1].kind if collection.kind == "group" else collection.kind


def _is_callable_key(group: Expr, name: str) -> bool:
    """A group's key part can be a reference or a tuple, which is read as in `g.first("name")`."""
    part = dict(group.type.fields[:-1]).get(name) if group.kind == "group" else None
    return part is not None and (part.kind not in SCALARS or bool(part.target))


def _is_for_python(receiver: Expr, name: str, args: list[Any], keywords: dict[str, Any]) -> bool:
    own = getattr(list if _kind_of_members(receiver) == "list" else dict, name, None)
    if own is None:
        return False
    if isinstance(receiver, _Chained):
        # Of a list's methods, a `List` has only `count(item)`.
        return name == "count" and len(args) == 1 and not _is_function(args[0])
    if own is dict.values:
        # Older Pythons don't know its signature.
        return not args

    try:
        signature = inspect.signature(own)
    except ValueError:
        return True
    try:
        signature.bind(receiver, *args, **keywords)
    except TypeError:
        return False
    return True


def _is_function(value: Any) -> bool:
    from . import is_function

    return is_function(value)


def _warn_of_counted_function() -> None:
    warn(
        "constant",
        "warning[constant]: Python's `list.count` looks for this function among the items, "
        "and gives 0\n  help: write `count(items, function)` to count those that meet it",
    )

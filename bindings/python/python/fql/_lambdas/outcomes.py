"""Making one expression of the ways through a function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._errors import CheckError, Untranslatable
from .._expression import SCALARS, Expr, form
from . import meanings

# The way on which a generator's condition passes over an item.
SKIP = object()
# A branch that can't be joined with its twin is written out twice, which must not go on for ever.
_MOST_PIECES = 20_000


@dataclass(eq=False)
class Fork:
    condition: Expr
    then: Any
    otherwise: Any


def merged(outcome: Any, convert: Callable[[Any], Any] | None = None) -> Any:
    """The value of an outcome, after each of its ends is converted."""
    done: dict[int, Any] = {}

    def simplified(outcome: Any) -> Any:
        if not isinstance(outcome, Fork):
            return convert(outcome) if convert else outcome
        if id(outcome) not in done:
            ways = (simplified(outcome.then), simplified(outcome.otherwise))
            done[id(outcome)] = _fork(outcome.condition, *ways)
        return done[id(outcome)]

    return _value(simplified(outcome), {})


def is_same(a: Any, b: Any) -> bool:
    return a is b or (isinstance(a, Expr) and isinstance(b, Expr) and a.pieces == b.pieces)


def _fork(condition: Expr, then: Any, otherwise: Any) -> Any:
    """Finds `and` and `or` again, which the planner makes more of than of `if`."""
    # `a and b` gives `a` where that is false, and `a or b` where it is true.
    then = True if is_same(then, condition) else then
    otherwise = False if is_same(otherwise, condition) else otherwise
    if isinstance(then, Fork) and is_same(then.otherwise, otherwise):
        return _fork(_both(condition, "and", then.condition), then.then, otherwise)
    if isinstance(then, Fork) and is_same(then.then, otherwise):
        return _fork(
            _both(condition, "and", meanings.negated(then.condition)), then.otherwise, otherwise
        )
    if isinstance(otherwise, Fork) and is_same(otherwise.then, then):
        return _fork(_both(condition, "or", otherwise.condition), then, otherwise.otherwise)
    if isinstance(otherwise, Fork) and is_same(otherwise.otherwise, then):
        return _fork(
            _both(condition, "or", meanings.negated(otherwise.condition)), then, otherwise.then
        )
    return then if is_same(then, otherwise) else Fork(condition, then, otherwise)


def _both(a: Expr, word: str, b: Expr) -> Expr:
    return form(f"({{}} {word} {{}})", a, b, kind="bool")


def _value(outcome: Any, done: dict[int, Any]) -> Any:
    if not isinstance(outcome, Fork):
        return outcome
    if id(outcome) not in done:
        ways = (_value(outcome.then, done), _value(outcome.otherwise, done))
        done[id(outcome)] = _choice(outcome.condition, *ways)
    return done[id(outcome)]


def _is_condition(value: Any) -> bool:
    return isinstance(value, Expr) and value.kind == "bool" and not value.is_optional


def _choice(condition: Expr, then: Any, otherwise: Any) -> Any:
    if is_same(then, otherwise):
        return then
    if isinstance(then, bool) and isinstance(otherwise, bool):
        return condition if then else meanings.negated(condition)
    if isinstance(then, bool) and _is_condition(otherwise):
        return (
            _both(condition, "or", otherwise)
            if then
            else _both(meanings.negated(condition), "and", otherwise)
        )
    if isinstance(otherwise, bool) and _is_condition(then):
        return (
            _both(meanings.negated(condition), "or", then)
            if otherwise
            else _both(condition, "and", then)
        )
    if then.__class__ is tuple and otherwise.__class__ is tuple and len(then) == len(otherwise):
        return tuple(_choice(condition, *pair) for pair in zip(then, otherwise, strict=True))
    if then.__class__ is dict and otherwise.__class__ is dict and list(then) == list(otherwise):
        return {name: _choice(condition, then[name], otherwise[name]) for name in then}
    a, b = meanings.alike(then, otherwise)
    is_plain = a._kind in SCALARS and a._kind == b._kind
    choice = form("(if {} then {} else {})", condition, a, b, kind=a._kind if is_plain else None)
    if len(choice.pieces) > _MOST_PIECES:
        raise Untranslatable("it has too many branches")
    try:
        _ = choice.kind
    except CheckError:
        # A mistake within a branch is still a mistake.
        _ = a.type, b.type
        raise Untranslatable("its branches give values of different types") from None
    return choice

"""Python's operators on expressions. Each gives FQL only where that means the same."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Set
from datetime import timedelta
from decimal import Decimal
from typing import Any

from .._errors import CheckError, Untranslatable, from_parts
from .._expression import COLLECTIONS, NUMBERS, SCALARS, Expr, call, form, listed
from .._values import Lazy, holds_expression, kind_of, lift

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"//": operator.floordiv, "%": operator.mod, "**": operator.pow},
    **{"&": operator.and_, "|": operator.or_, "^": operator.xor},
    **{"<<": operator.lshift, ">>": operator.rshift, "@": operator.matmul},
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le},
    **{">": operator.gt, ">=": operator.ge},
}
_EMPTY = {"int": "0", "decimal": "0", "float": "0", "string": '""', "duration": "seconds(0)"}


def symbol(value: Any) -> Any:
    """A relation that a function names stays lazy."""
    return value._expression() if isinstance(value, Lazy) else value


def on_constants(function: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
    if holds_expression([args, keywords]):
        raise Untranslatable("it works on a Python list, tuple or dictionary of expressions")
    try:
        return function(*args, **keywords)
    except Exception as exception:
        # In Python it raises only for the rows that get there.
        raise Untranslatable(f"a part of it raises {type(exception).__name__}") from None


def lifted(value: Any) -> Expr:
    if isinstance(value, float | Decimal) and not math.isfinite(value):
        raise Untranslatable(f"it uses {value}")
    if not isinstance(value, Expr | Mapping | list | tuple | None) and not kind_of(value.__class__):
        raise Untranslatable(f"it uses a {type(value).__name__}")
    try:
        return lift(value)
    except CheckError as error:
        raise Untranslatable(error.message) from None


def _as_decimal(value: Any) -> Any:
    return (
        Decimal(repr(value))
        if isinstance(value, float) and 1e-12 < abs(value or 1) < 1e20
        else value
    )


def alike(a: Any, b: Any) -> tuple[Expr, Expr]:
    """Beside a decimal, a float stands for its digits."""
    if any(isinstance(it, Expr) and it.kind == "decimal" for it in (a, b)):
        a, b = _as_decimal(a), _as_decimal(b)
    return lifted(a), lifted(b)


def _numbers(a: Any, b: Any, also_bools: bool = False) -> tuple[Expr, Expr]:
    """Beside a number, a bool stands for 0 or 1."""
    pair = alike(a, b)
    kinds = {it.kind for it in pair}
    if "bool" in kinds and (kinds & set(NUMBERS) or (also_bools and kinds == {"bool"})):
        return as_number(pair[0]), as_number(pair[1])
    return pair


def as_number(value: Expr) -> Expr:
    return form("(if {} then 1 else 0)", value, kind="int") if value.kind == "bool" else value


def present(value: Expr) -> Expr:
    """Where Python would raise for None, FQL refuses before it runs."""
    if value.is_optional:
        subject = f"`{value.name}`" if value.name else "this"
        raise from_parts("maybe-absent", f"{subject} may be None: it is {value.type}", "??")
    return value


def _operand(value: Expr) -> Expr:
    """What is no attribute, such as an average, raises only where it is None, as in Python."""
    return value.insisted() if value.is_optional and value.name is None else present(value)


def _defined(value: Expr) -> Expr:
    condition = call("defined", value, kind="bool")
    condition.shows = (frozenset(), frozenset([value.pieces]))
    return condition


def negated(condition: Any) -> Any:
    if not isinstance(condition, Expr):
        return not condition
    opposite = form("(not {})", condition, kind="bool")
    opposite.shows = (condition.shows[1], condition.shows[0])
    return opposite


def is_none(value: Any) -> Any:
    if not isinstance(value, Expr):
        return value is None
    return negated(_defined(value)) if value.is_optional else False


def truth(value: Any) -> Any:
    if not isinstance(value, Expr):
        is_plain = isinstance(value, Mapping | Set | list | tuple | None) or kind_of(
            value.__class__
        )
        if not is_plain:
            raise Untranslatable(f"it tests a {type(value).__name__}")
        return bool(value)
    if value.is_optional:
        there, inner = _defined(value), truth(value.insisted())
        both = there if inner is True else form("({} and {})", there, inner, kind="bool")
        both.shows = there.shows
        return both
    if value.kind in _EMPTY:
        return form(f"({{}} != {_EMPTY[value.kind]})", value, kind="bool")
    if value.kind in COLLECTIONS:
        return form("any(values({}, _ => true))", value, kind="bool")
    if value.kind == "tuple" and all(field.is_optional for _, field in value.type.fields):
        raise Untranslatable("it tests a tuple that may be empty")
    return value if value.kind == "bool" else True


def identical(a: Any, b: Any) -> Any:
    if a is None or b is None:
        return is_none(b if a is None else a)
    for value, other in ((a, b), (b, a)):
        if isinstance(value, Expr) and isinstance(other, bool) and value.kind == "bool":
            return form("({} == {})", value, lift(other), kind="bool")
    if isinstance(a, Expr) or isinstance(b, Expr):
        raise Untranslatable("it compares with `is`")
    return a is b


def compare(sign: str, a: Any, b: Any) -> Any:
    if not (isinstance(a, Expr) or isinstance(b, Expr)):
        return on_constants(_OPERATORS[sign], a, b)
    if not isinstance(a, Expr):
        # The engine tests `x >= low and x < high` in one pass.
        return compare(sign.translate(str.maketrans("<>", "><")), b, a)
    if sign in ("==", "!=") and (a is None or b is None):
        return identical(a, b) if sign == "==" else negated(identical(a, b))
    left, right = _numbers(a, b)
    kinds = {left.kind, right.kind}
    if not kinds <= set(SCALARS) or kinds == {"date", "timestamp"}:
        raise Untranslatable(f"it compares a {left.kind} with a {right.kind}")
    if any(getattr(it, "tzinfo", None) for it in (a, b)):
        raise Untranslatable("it compares with a time that has a zone")
    if sign not in ("==", "!="):
        left, right = _operand(left), _operand(right)
    condition = form(f"({{}} {sign} {{}})", left, right, kind="bool")
    if sign in ("==", "!=") and left.is_optional != right.is_optional:
        shown = frozenset([(left if left.is_optional else right).pieces])
        condition.shows = (frozenset(), shown) if sign == "==" else (shown, frozenset())
    return condition


def contained(item: Any, container: Any) -> Any:
    if not holds_expression([item, container]):
        return on_constants(operator.contains, container, item)
    if isinstance(container, str) or (isinstance(container, Expr) and container.kind == "string"):
        return call("contains", present(lifted(container)), present(lifted(item)), kind="bool")
    if isinstance(container, Expr) and container.kind == "tuple" and isinstance(item, str):
        return item in dict(container.type.fields) and negated(is_none(container.attribute(item)))
    if isinstance(container, Expr) and container.kind == "relation":
        parts = item if item.__class__ is tuple else (item,)
        if len(parts) == len(container.type.key):
            return form("(({}) in {})", listed(map(lifted, parts)), container, kind="bool")
    if isinstance(container, Expr) and container.kind == "list" and lifted(item).kind in SCALARS:
        return form("({} in {})", lifted(item), container, kind="bool")
    if kind_of(item.__class__) or (isinstance(item, Expr) and item.kind in SCALARS):
        return _among(lifted(item), container)
    raise Untranslatable("FQL has no such `in`")


def _among(item: Expr, container: Any) -> Any:
    if isinstance(container, range) and container.step == 1 and item.kind == "int":
        return form(
            "({} in {}..{})", item, lift(container.start), lift(container.stop), kind="bool"
        )
    if container.__class__ not in (list, tuple, set, frozenset, dict, type({}.keys())):
        raise Untranslatable(f"it looks in a {type(container).__name__}")
    values = [_as_decimal(it) if item.kind == "decimal" else it for it in container]
    kinds = {
        kind_of(it.__class__) if not isinstance(it, Expr) else it.kind
        for it in values
        if it is not None
    }
    kinds = {"number" if kind in NUMBERS else kind for kind in kinds | {item.kind}}
    if (
        None in kinds
        or kinds in ({"number", "bool"}, {"date", "timestamp"})
        or any(getattr(it, "tzinfo", None) for it in values)
    ):
        raise Untranslatable("it looks among values of other types")
    if any(isinstance(it, float | Decimal) and not math.isfinite(it) for it in values):
        raise Untranslatable("it looks among numbers that FQL doesn't have")
    return bool(values) and form("({} in {})", item, lifted(values), kind="bool")


def binary(sign: str, a: Any, b: Any) -> Any:
    if not (isinstance(a, Expr) or isinstance(b, Expr)):
        return on_constants(_OPERATORS[sign], a, b)
    if sign in "&|" and {lifted(it).kind for it in (a, b)} == {"bool"}:
        return form(
            f"({{}} {'and' if sign == '&' else 'or'} {{}})", lifted(a), lifted(b), kind="bool"
        )
    if sign in "+-" and isinstance(b, timedelta) and a.kind == "date":
        # A date drops the part of a day.
        return form(f"({{}} {sign} {{}})", present(a), lift(b.days), kind="date")
    left, right = map(_operand, _numbers(a, b, also_bools=True))
    kinds, pattern = (left.kind, right.kind), f"({{}} {sign} {{}})"
    if set(kinds) <= set(NUMBERS) and sign in ("+", "-", "*", "/"):
        return form(
            pattern, left, right, kind="float" if sign == "/" else max(kinds, key=NUMBERS.index)
        )
    match kinds[0], sign, kinds[1]:
        case ("int", "//" | "%", "int") | ("string", "+", "string"):
            return form(pattern, left, right, kind=left.kind)
        case "date", "-", "date":
            return form("days({} - {})", left, right, kind="duration")
        case ("timestamp" | "duration", "+" | "-", "duration") | ("duration", "*", "int"):
            return form(pattern, left, right, kind=left.kind)
        case "timestamp", "-", "timestamp" if not any(getattr(it, "tzinfo", None) for it in (a, b)):
            return form(pattern, left, right, kind="duration")
        case "duration", "/", "duration":
            return form(pattern, left, right, kind="float")
        case ("string", "+" | "-" | "/", _) | (_, "+" | "-" | "/", "string"):
            # Python refuses these too.
            _ = form(pattern, left, right).type
    raise Untranslatable(f"FQL has no such `{kinds[0]} {sign} {kinds[1]}`")


def negative(value: Any) -> Any:
    if not isinstance(value, Expr):
        return on_constants(operator.neg, value)
    number = as_number(present(value))
    return form("(-{})", number, kind=number.kind)


def subscript(container: Any, index: Any) -> Any:
    if not isinstance(container, Expr):
        if holds_expression(index) or (
            isinstance(index, slice) and holds_expression([index.start, index.stop, index.step])
        ):
            raise Untranslatable(f"it looks up a value in a Python {type(container).__name__}")
        if container.__class__ in (list, tuple, dict):
            return on_constants(lambda: container[index])
        return on_constants(operator.getitem, container, index)
    kind = present(container).kind
    if isinstance(index, str) and (kind == "tuple" or (container.type.target and kind != "string")):
        return checked(container.attribute(index))
    if kind == "relation" and container.type.entries != "keys":
        return applied(container, index if index.__class__ is tuple else (index,))
    if kind == "list" and index.__class__ is int and index >= 0:
        return checked(form("{}({})", container, lift(index)))
    if kind == "string" and index.__class__ is int and index >= 0:
        at = lift(index)
        return form(
            "(if len({}) > {} then substring({}, {}, 1) else absent)!",
            container,
            at,
            container,
            at,
            kind=kind,
        )
    if kind == "string" and isinstance(index, slice) and index.step is None:
        start, stop = (
            0 if index.start is None else index.start,
            2**31 if index.stop is None else index.stop,
        )
        if all(it.__class__ is int and it >= 0 for it in (start, stop)):
            return call("substring", container, lift(start), lift(max(stop - start, 0)), kind=kind)
    raise Untranslatable(f"FQL has no such subscript of a {kind}")


def applied(function: Expr, args: tuple[Any, ...]) -> Expr:
    return checked(form("{}({})", present(function), listed(map(lifted, args))))


def checked(expr: Expr) -> Expr:
    _ = expr.type
    return expr

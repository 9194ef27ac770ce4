"""`filter`, in all its spellings."""

from __future__ import annotations

import builtins
import operator as python
from collections.abc import Callable, Mapping
from typing import Any

from .. import _lambdas, _native
from .._errors import Untranslatable, from_parts, mistake
from .._expression import Expr, entry_variable, form, function_of, of_piece, quoted
from .._lambdas import meanings
from .._lambdas.calls import Method, called, operator
from .._methods import method
from .._results import Database
from .._values import lift
from .arguments import Call, is_input

_SIGNS = {
    "eq": "==",
    "exact": "==",
    "ne": "!=",
    "lt": "<",
    "le": "<=",
    "lte": "<=",
    "gt": ">",
    "ge": ">=",
    "gte": ">=",
}
_OTHER_TESTS = ("in", "range", "isnull", "contains", "startswith", "endswith")


@method
@operator
def filter(*args: Any, input: Any = None, **tests: Any) -> Any:
    """The entries that meet a condition, which is any of:

    filter(lambda c: c.age > 42, customers)
    filter(customers, age__gt=42, state="NY")
    filter(customers, att="age", op=gt, c=42)
    filter("age > $least", {"least": 42}, customers)

    On a database, the function gets each entry as a pair of its name and its value.
    """
    if input is None and not tests and not any(map(is_input, args)):
        return builtins.filter(*args)
    call = Call.of("filter", args, input)
    if call.input.kind == "tuple":
        return _entries(call)
    conditions = []
    if call.args and isinstance(call.args[0], str):
        given = {name: value for params in call.args[1:] for name, value in params.items()}
        conditions, tests = [_written(call.args[0], given | tests, call.input)], {}
    elif call.args:
        conditions = [_lambdas.function(call.only("one function"), call.input, "condition")]
    if {"att", "op", "c"} <= tests.keys():
        name, test, value = tests.pop("att"), tests.pop("op"), tests.pop("c")
        conditions.append(_broken_up(name, test, value, call.input))
    conditions += [_looked_up(key.split("__"), value, call.input) for key, value in tests.items()]
    if not conditions:
        raise mistake("`filter` needs a condition")
    for condition in conditions[:-1]:
        call.input = form("filter({}, {})", call.input, condition)
    return call.part(conditions[-1])


def _entries(call: Call) -> Any:
    """Which entries a database keeps is part of its type, so it is decided at once."""
    test, entries = call.only("a function"), call.given
    if isinstance(entries, Expr):
        raise Untranslatable("it filters a tuple")
    spreads = _lambdas.arity(test) == 2
    pairs = ((name, entries[name]) for name in entries)
    return Database._of(
        {pair[0]: pair[1] for pair in pairs if (test(*pair) if spreads else test(pair))}
    )


def _broken_up(name: str, test: Callable[[Any, Any], Any], value: Any, input: Expr) -> Expr:
    if getattr(python, getattr(test, "__name__", ""), None) is test and test.__name__ in _SIGNS:
        return _looked_up([name, test.__name__], value, input)
    return _lambdas.function(lambda entry: test(entry[name], value), input, "condition")


def _looked_up(words: list[str], value: Any, input: Expr) -> Expr:
    """Django's `boss__age__gt=42`. Where the attribute is absent, only `isnull` and `ne` hold."""
    test = words.pop() if len(words) > 1 and words[-1] in (*_SIGNS, *_OTHER_TESTS) else "eq"
    read = entry = entry_variable(input)
    for name in words:
        read = form("{}?.{}", read, quoted(name)) if read.is_optional else read.attribute(name)
    value, there = meanings.symbol(value), read.insisted() if read.is_optional else read
    try:
        if test == "isnull":
            holds = meanings.is_none(read) if value else meanings.negated(meanings.is_none(read))
        elif test == "in":
            holds = meanings.contained(read, value if isinstance(value, Expr) else list(value))
        elif _SIGNS.get(test) in ("==", "!="):
            holds = meanings.compare(_SIGNS[test], read, value)
        else:
            holds = _of_present(test, there, value)
            holds = form("(defined({}) and {})", read, holds) if read.is_optional else holds
    except Untranslatable as reason:
        raise mistake(f"`{'__'.join([*words, test])}` can't take {value!r:.60}: {reason}") from None
    return function_of([entry], lift(holds))


def _of_present(test: str, there: Expr, value: Any) -> Any:
    if test == "range":
        low, high = value
        return form(
            "({} and {})", meanings.compare(">=", there, low), meanings.compare("<=", there, high)
        )
    if test == "contains":
        return meanings.contained(value, there)
    if test in _SIGNS:
        return meanings.compare(_SIGNS[test], there, value)
    return called(Method(there, test), [value], {})


def _written(text: str, params: Mapping[str, Any], input: Expr) -> Expr:
    """An FQL condition, in which a bare name can be an attribute, and `$name` is a value."""
    words = _native.expression_tokens(text)
    fields = {_native.quote_name(name) for name, _ in input.type.entry.fields}
    parts, attributes, unused = [], {}, dict(params)
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        if before == "$":
            name = next((it for it in params if word in (it, _native.quote_name(it))), None)
            if name is None:
                raise from_parts(
                    "param", f"`${word}` needs a value", f"give it as in {{{word!r}: 42}}"
                )
            parts.append(lift(params[name]))
            unused.pop(name, None)
        elif word != "$":
            if word in fields and before not in (".", "?.") and after not in ("(", ":"):
                attributes[word] = of_piece(f"let {word} = .{word}; ")
            parts.append(of_piece(word))
    if unused:
        raise from_parts("param", f"the condition has no `${next(iter(unused))}`")
    return form(
        "(" + "{}" * len(attributes) + " {}" * len(parts) + ")", *attributes.values(), *parts
    )

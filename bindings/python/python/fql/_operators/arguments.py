"""Telling an operator's input from its other arguments."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .. import _lambdas
from .._errors import mistake
from .._expression import Expr, call, form, named
from .._results import Function, Row, result
from .._values import Keyed, Lazy, holds_expression, is_table, lift


def is_input(value: Any) -> bool:
    if isinstance(value, Expr):
        return value.kind in ("tuple", "list", "relation", "group")
    return (
        isinstance(value, Lazy | Keyed | Row)
        or is_table(value)
        or (isinstance(value, dict) and holds_expression(value))
    )


@dataclass
class Call:
    """An operator's arguments."""

    name: str
    given: Any
    input: Expr
    args: list[Any]

    @staticmethod
    def of(name: str, args: Iterable[Any], input: Any = None) -> Call:
        rest = list(args)
        if input is None:
            # A plain list is the input only where nothing else can be.
            found = [at for at, it in enumerate(rest) if is_input(it)]
            found = found or [at for at, it in enumerate(rest) if isinstance(it, list | range)][-1:]
            if not found:
                raise mistake(f"`{name}` needs a relation, a list or a database as its input")
            input = rest.pop(found[0])
        return Call(name, input, lift(input), rest)

    def only(self, what: str) -> Any:
        if len(self.args) != 1:
            raise mistake(f"`{self.name}` takes its input and {what}")
        return self.args[0]

    def none(self) -> None:
        if self.args:
            raise mistake(
                f"`{self.name}` takes only its input here, but is also given {self.args[0]!r:.60}"
            )

    def entries(self) -> Expr:
        """The collection that its functions go through. Some operators take one tuple too."""
        return form("[{}]", self.input) if self.input.kind == "tuple" else self.input

    def functions(self, keywords: Mapping[str, Any], by: Any = None) -> list[Expr]:
        """Named functions. One without a name takes that of the attribute that it reads."""
        unnamed = [*self.args, *([] if by is None else [by])]
        flat = [
            it
            for given in unnamed
            for it in (given if isinstance(given, list | tuple) else [given])
        ]
        made = [it for given in flat for it in _lambdas.functions(given, self.entries(), "key")]
        names = [
            it.name or ("key" if len(made) == 1 else f"key{at}") for at, it in enumerate(made, 1)
        ]
        made += [_lambdas.function(given, self.entries()) for given in keywords.values()]
        return [named(name, it) for name, it in zip([*names, *keywords], made, strict=True)]

    def result(self, *args: Expr) -> Any:
        origin = self.given._origin if isinstance(self.given, Function) else None
        return result(call(self.name, self.input, *args), None, origin)

    def part(self, *args: Expr) -> Any:
        """The result of an operator that only picks entries, which can still be written."""
        place = self.given._place if isinstance(self.given, Function) else None
        origin = self.given._origin if isinstance(self.given, Function) else None
        return result(call(self.name, self.input, *args), place, origin)

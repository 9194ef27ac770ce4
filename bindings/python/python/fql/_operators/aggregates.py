"""Aggregates and window functions: as `Sum("age")` for an operator, and `sum(r, "age")` alone."""

from __future__ import annotations

import builtins
from collections.abc import Callable
from typing import Any as Anything
from typing import ClassVar

from .. import _lambdas
from .._errors import mistake
from .._expression import Expr, call
from .._lambdas.calls import operator
from .._methods import method
from .._results import Attribute, Row, result
from .._values import lift, reader_of
from .arguments import Call, is_input


class Aggregate:
    """It takes an attribute's name or a function of one entry. Absent values are skipped."""

    name: ClassVar[str]
    is_test: ClassVar[bool] = False

    def __init__(self, of: Anything = None, *more: Anything) -> None:
        self._of, self._more = of, more

    def __init_subclass__(cls, name: str, is_test: bool = False) -> None:
        cls.name, cls.is_test = name, is_test
        operator(cls)

    def _arguments(self, rows: Expr) -> list[Expr]:
        if self._of is None:
            return []
        function = _lambdas.function(self._of, rows, "condition" if self.is_test else "value")
        return [function, *map(lift, self._more)]

    def _over(self, rows: Expr, all_rows: Expr) -> Expr:
        """`all_rows` has the entries of every group that `rows` stands for."""
        if self.name in ("first", "last") and self._of is not None:
            return call(self.name, call("values", rows, *self._arguments(all_rows)))
        return call(self.name, rows, *self._arguments(all_rows))

    def _in_window(self, rows: Expr) -> Expr:
        """There it gets its input from `window`."""
        return call(self.name, *self._arguments(rows))


class Count(Aggregate, name="count", is_test=True):
    """The entries, or those that meet a condition or have an attribute."""

    def _arguments(self, rows: Expr) -> list[Expr]:
        if isinstance(self._of, str):
            return [call("defined", reader_of(self._of))]
        return super()._arguments(rows)


class CountDistinct(Aggregate, name="count_distinct"):
    """The different values."""


class Sum(Aggregate, name="sum"):
    """Exact for ints and decimals, and 0 over nothing."""


class Avg(Aggregate, name="avg"):
    """The mean, as a float."""


class Min(Aggregate, name="min"):
    """The least value."""


class Max(Aggregate, name="max"):
    """The greatest value."""


class Median(Aggregate, name="median"):
    """The middle value, as a float."""


class Stddev(Aggregate, name="stddev"):
    """The standard deviation of a sample."""


class First(Aggregate, name="first"):
    """The first entry, or its value."""


class Last(Aggregate, name="last"):
    """The last entry, or its value."""


class AnyOf(Aggregate, name="any", is_test=True):
    """Whether an entry meets a condition, or without one is true."""

    def __init__(self, of: Anything = bool) -> None:
        super().__init__(of)


class AllOf(AnyOf, name="all", is_test=True):
    """Whether all entries meet a condition, or without one are true."""


class Values(Aggregate, name="values"):
    """The list of the values."""


class JoinStrings(Aggregate, name="join_strings"):
    """`JoinStrings("name", ", ")`"""


class WindowFunction(Aggregate, name=""):
    def _over(self, rows: Expr, all_rows: Expr) -> Expr:
        raise mistake(f"`{type(self).__name__}` works only in `window`")


class RowNumber(WindowFunction, name="row_number"):
    """The position, from 1."""


class Rank(WindowFunction, name="rank"):
    """The position, with ties by the last `sort`."""


class DenseRank(WindowFunction, name="dense_rank"):
    """`Rank` without gaps."""


class Lag(WindowFunction, name="lag"):
    """The value of an earlier entry: `Lag("price")` or `Lag("price", 2)`."""


class Lead(WindowFunction, name="lead"):
    """The value of a later entry."""


class Ntile(WindowFunction, name="ntile"):
    """Which of this many equal parts the entry is in."""

    def _arguments(self, rows: Expr) -> list[Expr]:
        return [lift(self._of)]


class Running(WindowFunction, name="running"):
    """An aggregate up to this entry: `Running(Sum("price"))`."""

    def _arguments(self, rows: Expr) -> list[Expr]:
        if not isinstance(self._of, Aggregate):
            raise mistake(f"`{type(self).__name__}` takes an aggregate", 'such as `Sum("price")`')
        return [self._of._in_window(rows), *map(lift, self._more)]


class Moving(Running, name="moving"):
    """An aggregate over this entry and those just before: `Moving(Avg("price"), 7)`."""


def _is_for_fql(args: tuple[Anything, ...]) -> bool:
    """Python's own are meant in `sum(ages, 1)`, and in `max(row)`, which gives a name."""
    others = [it for it in args if not is_input(it) or isinstance(it, Row)]
    is_reader = (isinstance(it, str | Attribute) or _lambdas.is_function(it) for it in others)
    return len(others) == len(args) - 1 and builtins.all(is_reader)


def _alone(aggregate: type[Aggregate]) -> Callable[..., Anything]:
    hidden = vars(builtins).get(aggregate.name)

    def function(*args: Anything, input: Anything = None, **keywords: Anything) -> Anything:
        if hidden is not None and input is None and (keywords or not _is_for_fql(args)):
            return hidden(*args, **keywords)
        given = Call.of(aggregate.name, args, input)
        if keywords:
            raise mistake(f"`{aggregate.name}` of a relation takes no `{next(iter(keywords))}`")
        return result(aggregate(*given.args)._over(given.input, given.input))

    function.__name__ = function.__qualname__ = aggregate.name
    function.__doc__ = f"`{aggregate.__name__}` of a collection, at once. {aggregate.__doc__}"
    return method(operator(function))


count, count_distinct, sum, avg = map(_alone, (Count, CountDistinct, Sum, Avg))
min, max, median, stddev = map(_alone, (Min, Max, Median, Stddev))
first, last, any, all, join_strings = map(_alone, (First, Last, AnyOf, AllOf, JoinStrings))

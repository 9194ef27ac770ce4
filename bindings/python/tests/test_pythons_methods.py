"""In a function, Python's own methods keep their meaning where an operator has the same name."""

import copy
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest

import fql
from fql._methods import METHODS
from fql._scalars import CLASSES

ROW = {
    "text": "z,a,z",
    "numbers": [3, 1, 2, 1],
    "rows": [{"count": 2, "sort": 1}, {"count": 1, "sort": 2}],
    "price": Decimal("1.5"),
    "n": 1,
    "x": 0.5,
    "flag": True,
    "day": date(2025, 1, 2),
    "time": datetime(2025, 1, 2, 3),
    "span": timedelta(1),
}
LISTS = ["r.numbers", "r.rows", "r.text.split(',')", "list(r.numbers)", "[r.n, 0]"]
# For each class that a callback can get or make: such values, and calls of its methods.
VALUES = {
    list: LISTS,
    str: ["r.text"],
    tuple: ["(r.n, 1)"],
    Decimal: ["r.price"],
    dict: ["{'a': r.n}"],
    set: ["{r.n}"],
    frozenset: ["frozenset([r.n])"],
}
CALLS = {
    "sort": ["", "reverse=True", "key=str", "key=lambda it: -len(str(it))"],
    "extend": ["[]", "it", "[it[0]]", "it[:1]"],
    "count": ["it[0]", "'z'", "1", "r.n"],
    "copy": [""],
    "join": ["['a', 'b']", "r.text.split(',')"],
    "max": ["r.n"],
    "min": ["r.n"],
    "values": [""],
    "update": ["", "b=2"],
    "union": ["[2]"],
    "difference": ["[1]"],
}
SHARED = [
    (class_, name)
    for class_ in {*VALUES, *CLASSES.values()}
    for name in sorted(set(dir(class_)) & set(METHODS))
    if callable(getattr(class_, name))
]


def compiled(*lines):
    names = {}
    exec("def function(r):\n    " + "\n    ".join(lines), names)
    return names["function"]


def functions(value, call):
    """Those that read the value after the call, and the call's result."""
    for ending in ("len(it)", "it[0]", "it[0]['sort']", "it"):
        yield compiled(f"it = {value}", f"it.{call}", f"return {ending}")
    yield compiled(f"it = {value}", f"return it.{call}")
    yield compiled(f"it = {value}", f"return it.{call} is None")


class Plain(dict):
    __getattr__ = dict.__getitem__


@pytest.mark.parametrize(("class_", "name"), sorted(SHARED, key=str))
def test_a_shared_name_means_what_it_does_in_python(class_, name):
    """A new operator that shares a name fails here until `CALLS` has examples of it."""
    rows, compared = fql.table([ROW]), 0
    for value in VALUES[class_]:
        for args in CALLS[name]:
            for function in functions(value, f"{name}({args})"):
                try:
                    expected = function(Plain(copy.deepcopy(ROW)))
                except (TypeError, KeyError, AttributeError):
                    continue
                if isinstance(expected, int | str | Decimal | list):
                    assert list(fql.values(rows, function)) == [expected], (value, args)
                    compared += 1
    assert compared > 0


def test_a_groups_own_methods_are_pythons(DB):
    def least(group):
        group.sort()
        return group[0]

    def emptied(group):
        group.update({0: None})
        return len(group.values())

    assert fql.table([4, 2, 1]).group(odd=lambda n: n % 2).map(least) == {0: 2, 1: 1}
    assert DB.customers.group("state").map(emptied) == {"CA": 3, "NY": 3}


def test_a_call_that_pythons_method_refuses_is_the_operator():
    rows = fql.table([ROW])
    least = rows.values(lambda r: r.rows.sort("count").extend(n=lambda it: 7).values("sort")[0])
    sorted_later = rows.values(lambda r: r.numbers.skip(1).sort()[2])
    assert (list(least), list(sorted_later)) == ([2], [2])
    assert "callback" not in least.explain() + sorted_later.explain()


def test_an_operators_result_is_not_dropped_in_silence():
    rows = fql.table([ROW])
    for lines in (["it = r.rows", "it.sort('count')"], ["it = r.numbers.take(2)", "it.sort()"]):
        with pytest.raises(fql.CheckError, match="changes nothing in place"):
            fql.values(rows, compiled(*lines, "return it[0]"))
    assert list(rows.values(lambda r: len(r.numbers.take(0) or r.numbers))) == [4]

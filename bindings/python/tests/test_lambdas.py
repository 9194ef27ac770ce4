"""A lambda gives what Python itself gives for each row, wherever it runs."""

import itertools
import math
import random
import re
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest

import fql

TEXTS = ["", "a", " Tea\x1f", "Straße", "İi", "a,b,,c", "0"]
ROWS = [
    {
        "id": n,
        "i": i,
        "j": [3, -2, 1][n % 3],
        "f": [0.0, -1.5, 2.5, 1e10][n % 4],
        "d": Decimal(["0.00", "0.05", "-7.25", "19.99", "1.00"][n % 5]),
        "s": s,
        "b": n % 2 == 0,
        "o": [None, 0, 5, -1, None][n % 5],
        "t": [None, "", "x"][n % 3],
        "day": date(2024, 2, 27) + timedelta(n),
        "at": datetime(1999, 12, 31, 23, 59) + timedelta(hours=7 * n, seconds=n),
        "xs": [[], [1], [3, -2, 0]][n % 3],
    }
    for n, (i, s) in enumerate(itertools.product([0, 1, -7, 42], TEXTS))
]
LIMIT, NAMES = 10, {"a", "0"}


def is_small(n, limit=LIMIT):
    if n < 0:
        return False
    half = n // 2
    return half < limit


def total(numbers):
    found = 0
    for number in numbers:
        found += number
    return found


# fmt: off
TRANSLATED = [
    lambda r: r.i > 0 and r.j > 0, lambda r: r.i > 0 or r.b, lambda r: not r.i, lambda r: not r.s,
    lambda r: r.i and r.j, lambda r: r.i or r.j, lambda r: r.s or "none", lambda r: r.o or 7,
    lambda r: r.o and r.i, lambda r: r.t or r.s, lambda r: not r.o, lambda r: not r.xs,
    lambda r: r.o is None, lambda r: r.o is not None and r.o > 0, lambda r: r.o is None or r.o < 1,
    lambda r: r.o == 0, lambda r: r.o != 0, lambda r: r.o == r.i, lambda r: r.b is True,
    lambda r: -1 if r.o is None else r.o * 2, lambda r: r.i if r.b else r.j if r.s else 0,
    lambda r: 0 <= r.i < 42, lambda r: r.j < r.i <= 1 != r.j, lambda r: not (r.b and r.i or r.s),
    lambda r: r.i in (1, 42), lambda r: r.i not in [r.j, 0], lambda r: r.s in NAMES,
    lambda r: r.o in (None, 5), lambda r: r.o not in (0, 5), lambda r: r.i in range(1, 42),
    lambda r: "a" in r.s, lambda r: r.s in "a0", lambda r: r.j in r.xs, lambda r: r.i in (),
    lambda r: r.i // r.j, lambda r: r.i % r.j, lambda r: r.i / r.j, lambda r: -r.i + r.j * 2,
    lambda r: r.i != 0 and 42 // r.i > 1, lambda r: 1 // r.i if r.i else 0, lambda r: r.b + r.b,
    lambda r: r.d * (1 - r.d), lambda r: r.d >= Decimal("0.05"), lambda r: r.f * 2 + r.i,
    lambda r: abs(r.d), lambda r: int(r.f), lambda r: int(r.d), lambda r: float(r.i),
    lambda r: min(r.i, r.j, 2), lambda r: max(r.s, "b"), lambda r: bool(r.t), lambda r: len(r.s),
    lambda r: r.s.upper(), lambda r: r.s.lower(), lambda r: r.s.strip(), lambda r: r.s[1:3],
    lambda r: r.s.split(","), lambda r: r.s.replace("a", "$0"), lambda r: f"{r.s}-{r.i}!",
    lambda r: r.s.startswith(("a", "S")), lambda r: r.s and r.s[0], lambda r: r.s < "a",
    lambda r: r.day.year * 100 + r.day.month, lambda r: r.day.weekday(), lambda r: r.at.date(),
    lambda r: r.day > date(2024, 3, 1), lambda r: r.day - timedelta(hours=30), lambda r: r.at.hour,
    lambda r: (r.day - date(2024, 3, 1)).days, lambda r: r.at + timedelta(minutes=1),
    lambda r: sum(r.xs), lambda r: any(x < 0 for x in r.xs), lambda r: all(x for x in r.xs),
    lambda r: sum(x * r.j for x in r.xs if x > 0), lambda r: max(r.xs) if r.xs else 0,
    lambda r: is_small(r.i), lambda r: is_small(r.i, limit=1) or r.b, lambda r: r.get("o", 9),
    lambda r: {"a": r.i, "b": r.b and r.i > 0}, lambda r: [r.i, r.j], lambda r: "o" in r,
]
CALLED_BACK = [
    lambda r: math.hypot(r.i, r.j), lambda r: bool(re.match("[a-z]", r.s)), lambda r: r.s.title(),
    lambda r: r.s[::-1], lambda r: r.i ** 2, lambda r: r.i & 3, lambda r: round(r.f),
    lambda r: r.f // 2, lambda r: r.s * 2, lambda r: str(r.b),
    lambda r: str(r.o), lambda r: f"{r.i:03}", lambda r: r.s.split(),
    lambda r: {0: "zero"}.get(r.i), lambda r: r.day.isoformat(), lambda r: sorted(r.xs),
    lambda r: r.d.quantize(Decimal("0.1")), lambda r: r.xs[-1] if r.xs else 0,
    lambda r: isinstance(r.o, int), lambda r: len([x for x in r.xs if x]),
    lambda r: sum(x * y for x in r.xs for y in r.xs), lambda r: total(r.xs),
]
# fmt: on


@pytest.fixture(scope="module")
def rows():
    with fql.connect() as DB:
        DB.rows = fql.table(ROWS, key="id")
        yield DB.rows


def agrees(rows, function):
    """Gives the plan."""
    expected = [function(row) for row in rows.values()]
    computed = fql.values(rows, function)
    assert list(computed) == expected
    kept = [key for key, value in zip(rows, expected, strict=True) if value]
    assert list(fql.filter(function, rows)) == kept
    return computed.explain()


def test_the_rows_are_those_given(rows):
    assert list(rows.values()) == ROWS


@pytest.mark.parametrize("function", TRANSLATED)
def test_translated(rows, function):
    assert "translated, and runs in the engine" in agrees(rows, function)


@pytest.mark.parametrize("function", CALLED_BACK)
def test_called_back(rows, function):
    assert re.search(r"test_lambdas.py:\d+: a Python callback, since \w", agrees(rows, function))


def random_logic(rng, depth):
    if depth == 0:
        atoms = ["r.i", "r.j", "r.o", "0", "2", "len(r.s)", "(r.o or 1)"]
        return rng.choice(atoms)
    a, b, c = (random_logic(rng, rng.randrange(depth)) for _ in range(3))
    forms = [f"{a} and {b}", f"{a} or {b}", f"{a} if {b} else {c}", f"1 if not {a} else {b}"]
    forms += [f"{b} if {a} is None else {c}", f"{a} if {b} == {c} else 5"]
    forms += [f"{a} if {b} in (0, 1, {c}) else 4", f"{a} if -1 < r.j <= r.i else {b}"]
    return f"({rng.choice(forms)})"


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
def test_random_logic(rows):
    rng, plans = random.Random(1), []
    for _ in range(150):
        text = f"lambda r: ({random_logic(rng, 3)}) or 0"
        try:
            plans.append(agrees(rows, eval(text)))
        except Exception as error:
            error.add_note(text)
            raise
    assert sum("translated" in plan for plan in plans) > 130


def test_a_conjunction_reaches_the_planner_as_one(rows):
    plan = fql.filter(lambda r: 0 <= r.i < 9 and 1 < r.j <= 3 and r.f != 0, rows).explain()
    assert plan.splitlines()[2].count(" and ") == 4 and "if " not in plan


def test_variables_are_read_when_the_expression_is_built(DB):
    built = []
    for least in (20, 40):
        built.append(fql.filter(lambda c: c.age > least, DB.customers))  # noqa: B023
        built.append(fql.filter(lambda c: math.sqrt(c.age**2) > least, DB.customers))  # noqa: B023
    assert [len(it) for it in built] == [3, 3, 2, 2]


def test_a_float_beside_a_decimal_stands_for_its_digits(rows):
    assert len(fql.filter(lambda r: r.d == 0.05, rows)) == 6
    assert len(fql.filter(lambda r: r.d == 0.05 and math.isfinite(r.f), rows)) == 6


def test_references_and_subqueries(DB):
    for name in [
        lambda o: o.cid.name,
        lambda o: o.cid.name.title(),
        lambda o: DB.customers[o.cid].name,
    ]:
        assert fql.values(DB.order, name) == ["Ada", "Ada", "Bob"]
    counts = fql.map(
        lambda c: fql.count(fql.filter(lambda o: o.cid == c.cid, DB.order)), DB.customers
    )
    assert counts == {1: 2, 2: 1, 4: 0, 5: 0}
    assert "callback" not in counts.explain()
    mixed = fql.map(
        lambda c: fql.count(DB.order, lambda o: math.isclose(o.cid, c.cid)), DB.customers
    )
    assert mixed == counts
    assert fql.values(DB.order, lambda o: o("pid")("name")) == ["Tea", "Cup", "Tea"]
    assert list(fql.filter(lambda c: c.age > fql.avg(DB.customers, "age"), DB.customers)) == [1, 4]


def test_a_callback_raises_its_own_exception(DB):
    with pytest.raises(ValueError, match="math domain|expected a"):
        list(fql.filter(lambda c: math.sqrt(c.age - 20) > 1, DB.customers))


def test_a_callback_is_not_given_rows_that_an_earlier_step_removed(DB):
    adults = fql.filter(DB.customers, age__gte=20)
    assert list(fql.filter(lambda c: math.sqrt(c.age - 20) > 3, adults)) == [1, 4]


def test_a_result_of_another_type_than_the_first_rows_showed_is_an_error():
    def late(n):
        return n**0 if n < 5000 else n**0.5

    with pytest.raises(fql.Error, match="fql.returns"):
        list(fql.values(range(6000), late))
    assert fql.values(range(6000), fql.returns("float", late))[5041] == 71


def test_mistakes_raise_where_they_are_made(DB):
    for code, build in [
        ("unknown-attribute", lambda: fql.filter(lambda c: c.aeg > 1, DB.customers)),
        ("unknown-attribute", lambda: fql.filter(DB.customers, aeg__gt=1)),
        ("unknown-attribute", lambda: fql.sort(DB.customers, "aeg")),
        ("unknown-attribute", lambda: DB.custmers),
        ("type-mismatch", lambda: fql.filter(lambda c: c.name > 1, DB.customers)),
        ("type-mismatch", lambda: fql.extend(DB.customers, n=lambda c: c.name + c.age)),
        ("type-mismatch", lambda: fql.aggregate(DB.customers, n=fql.Sum("name"))),
        ("type-mismatch", lambda: fql.union(DB.customers, DB.products)),
        ("type-mismatch", lambda: fql.values(DB.customers, lambda c: (c.name, c.age))),
        ("type-mismatch", lambda: fql.aggregate(DB.customers, n=fql.Count)),
        ("maybe-absent", lambda: fql.filter(lambda c: c.email.upper() == "A", DB.customers)),
    ]:
        with pytest.raises(fql.CheckError) as raised:
            build()
        assert raised.value.code == code
        assert "$p" not in str(raised.value)

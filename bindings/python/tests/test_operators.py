from decimal import Decimal

import pytest

from fql import *


def test_shaping(DB):
    people = DB.customers
    assert select(people, "name", old=lambda c: c.age > 40)[0] == {"name": "Ada", "old": True}
    assert extend(people, age=lambda c: c.age + 1)[2].age == 26
    assert list(omit(people, "age", "state")[2]) == ["cid", "name"]
    assert rename(people, years="age")[2].years == 25
    assert map(lambda c: c.age, people) == {1: 43, 2: 25, 4: 43, 5: 19}
    assert map(lambda cid, c: cid + c.age, people)[5] == 24
    assert map(count, DB) == {"customers": 4, "products": 3, "order": 3, "accounts": 2}
    assert keys(people) == [1, 2, 4, 5]
    assert key_by(people, "name")["Bob"].cid == 2
    assert list(distinct(people, "state")) == ["CA", "NY"]
    assert flatten(values(people, lambda c: [c.cid, 0]))[:3] == [1, 0, 2]
    assert list(take(skip(sort(people, desc("age"), "name"), 1), 2)) == [4, 2]
    assert list(sort(people, lambda c: (c.state, -c.age))) == [4, 2, 1, 5]
    assert concat(keys(people), [9]) == [1, 2, 4, 5, 9]
    assert closure(1, lambda n: n * 2 if n < 8 else None) == [2, 4, 8]
    assert tabulate(lambda n: n * n, range(3)) == {0: 0, 1: 1, 2: 4}
    assert values(people, lambda c: scalar.like(c.name, "%a%")) == [True, False, False, True]


def test_filter_by_keywords(DB):
    for tests, expected in [
        (dict(age__lte=25, state="NY"), [5]),
        (dict(name__in=["Bob", "Dan"]), [2, 5]),
        (dict(age__range=(19, 25)), [2, 5]),
        (dict(email__isnull=False), [1]),
        (dict(email=None), [2, 4, 5]),
        (dict(email__endswith=".com"), [1]),
        (dict(name__contains="o"), [2, 4]),
    ]:
        assert list(filter(DB.customers, **tests)) == expected
    assert list(filter(DB.order, pid__price__gt=10)) == [(1, 2)]


def test_aggregates(DB):
    people = DB.customers
    assert (count(people), sum(people, "age"), max(people, "name")) == (4, 130, "Dan")
    assert sum(DB.order, lambda o: o.pid.price) == Decimal("25.00")
    assert avg(filter(people, age=0), "age") is None
    by_state = aggregate(
        group(people, "state"),
        mails=Count("email"),
        old=Count(lambda c: c.age > 40),
        names=JoinStrings("name", "+"),
        first=First("name"),
        span=lambda g: max(g, "age") - min(g, "age"),
    )
    assert by_state["NY"] == dict(state="NY", mails=1, old=1, names="Ada+Dan", first="Ada", span=24)
    assert aggregate(rollup(people, "state", "age"), n=Count()).total.n == 4
    assert len(aggregate(cube(people, "state", "age"), n=Count())) == 4
    ranked = window(
        sort(people, desc("age")), rank=Rank(), total=Running(Sum("age")), last=Lag("cid")
    )
    assert [(it.rank, it.total, it.last) for it in ranked.values()] == [
        (1, 43, None),
        (1, 86, 1),
        (3, 111, 4),
        (4, 130, 2),
    ]


def test_a_callback_can_take_a_group(DB):
    groups = group(DB.customers, "state")
    names = aggregate(groups, all=lambda g: "/".join(it.name for it in g.values()))
    assert [it.all for it in names.values()] == ["Bob/Cleo", "Ada/Dan"]


def test_a_join_on_a_function(DB):
    pairs = join(
        {"a": DB.customers, "b": DB.customers},
        on=lambda t: t.a.age == t.b.age and t.a.cid < t.b.cid,
    )
    assert [(it.a.name, it.b.name) for it in pairs] == [("Ada", "Cleo")]


def test_pythons_own_functions_still_work():
    assert list(filter(None, [0, 1])) == [1] and list(map(abs, [-2])) == [2]
    assert (sum([1, 2]), min(3, 4), max(["a", "bb"], key=len), any([0]), all([])) == (
        3,
        3,
        "bb",
        False,
        True,
    )


def test_pythons_own_functions_still_work_on_results(DB):
    ages = values(DB.customers, "age")
    assert (sum(ages), max(ages), min(ages, key=abs), sum(ages, 1)) == (130, 43, 19, 131)
    assert (any(values(ages, lambda age: age > 50)), all(ages)) == (False, True)
    assert max(DB.customers[1]) == "state"


def test_writes_of_many(DB):
    assert update(filter(DB.customers, state="CA"), age=lambda c: c.age + 1, state="WA") == 2
    assert (
        upsert(
            DB.products,
            [{"pid": 3, "name": "Jug", "price": 9.5}, {"pid": 7, "name": "Tin", "price": 1}],
        )
        == 2
    )
    assert delete(filter(DB.customers, age__lt=20)) == 1
    assert [(it.age, it.state) for it in DB.customers.values()] == [
        (43, "NY"),
        (26, "WA"),
        (44, "WA"),
    ]
    assert values(DB.products, "price") == [Decimal("6.50"), 12, Decimal("9.50"), 1]
    with pytest.raises(CheckError, match="computed"):
        delete(extend(DB.customers, n=1))


def test_a_copy_keeps_its_constraints(DB):
    draft = deep_copy(DB)
    with pytest.raises(Error) as raised:
        del draft.customers[1]
    assert raised.value.code == "constraint"
    people = deep_copy(DB.customers)
    people[2].age = 99
    assert (people[2].age, DB.customers[2].age, draft.customers[2].age) == (99, 25, 25)


def test_views_keep_their_values_but_no_python(DB, tmp_path):
    DB.named = filter(DB.customers, name='"); drop(db.order); ("')
    DB.customers[8] = {"name": '"); drop(db.order); ("', "age": 1}
    with pytest.raises(Error, match="copy"):
        DB.titled = filter(lambda c: c.name.istitle(), DB.customers)
    DB.titled = copy(filter(lambda c: c.name.istitle(), DB.customers))
    DB.close()
    with connect(tmp_path / "shop") as again:
        assert (list(again.named), len(again.titled), len(again.order)) == ([8], 4, 3)
        del again.named
        with pytest.raises(UnknownNameError):
            again("named")

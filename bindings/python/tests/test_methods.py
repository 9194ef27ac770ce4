import ast
import inspect
from decimal import Decimal

import numpy
import pytest

import fql
from fql import Count, Rank, Sum, desc
from fql._methods import METHODS
from fql._results import collections, signatures


def test_operators_chain(DB):
    oldest = DB.customers.filter(age__gt=20).sort(desc("age")).skip(1).take(1).values("name")
    assert list(oldest) == ["Cleo"]
    assert DB.customers.group("state").aggregate(n=Count()).map("n") == {"CA": 2, "NY": 2}
    assert DB.products.sort("price").window(place=Rank()).last().place == 3
    assert DB.order.sum(lambda o: o.pid.price) == Decimal("25.00")
    assert DB.customers.take(1).union(DB.customers.skip(3)).count() == 2
    assert fql.table([1, 2]).tabulate(lambda n: n * n) == {1: 1, 2: 4}


def test_a_database_chains_too(DB):
    shop = DB.filter(lambda name, _: name != "accounts")
    assert shop.join().count() == 3
    assert list(shop.reduce_DB().products) == [1, 2]
    assert DB.deep_copy().difference(DB).customers.added.count() == 0
    with pytest.raises(fql.UnknownNameError):
        _ = DB.filtre


def test_an_attribute_wins(DB):
    DB.run("relation group(count: int) -> {first: customers}; view take = 1;")
    DB.group[7] = {"first": 1}
    assert DB.take == 1
    assert fql.sum(DB.group, DB.group.count) == 7
    assert DB.group.last().count == 7
    assert fql.aggregate(DB.group, sum=Sum("count")).sum == 7

    # So does one that is reached through a reference.
    DB.run("relation refs(n: int) -> {to: group}; add(refs, {to: 7})")
    assert DB.refs.values("to").first.name == "first"


def test_pythons_own_methods_keep_their_meaning(DB):
    ages = DB.customers.values("age")
    assert (ages.count(43), ages.count(), ages.count(lambda age: age < 30)) == (2, 4, 2)
    assert list(DB.customers.keys()) == [1, 2, 4, 5]
    assert [row.age for row in DB.customers.values()] == list(ages)

    DB.run("relation stock(name: string) -> {count: int}")
    DB.stock.update({"tea": {"count": 1}}, count={"count": 2})
    DB.stock.update(pot={"count": 3})
    assert DB.stock.map("count") == {"count": 2, "pot": 3, "tea": 1}


def test_other_libraries_still_take_a_list_for_a_list(DB):
    ages = DB.customers.values("age")
    assert (numpy.sum(ages), numpy.max(ages), numpy.all(ages)) == (130, 43, True)
    assert list(numpy.take(ages, [1])) == [25]
    assert dict(fql.table([[1, 2], [3, 4]])) == {1: 2, 3: 4}


def test_writes_chain(DB):
    assert DB.customers.filter(state="CA").update(age=lambda c: c.age + 1) == 2
    assert DB.accounts.upsert({"id": 42, "balance": 1}) == 1
    assert DB.accounts.sort("balance").take(1).delete() == 1
    assert (DB.customers[2].age, list(DB.accounts)) == (26, [84])


def test_methods_are_translated_inside_lambdas(DB):
    orders = DB.customers.map(lambda c: DB.order.filter(cid=c.cid).count())
    oldest = DB.customers.group("state").aggregate(age=lambda group: group.max("age"))
    assert orders == {1: 2, 2: 1, 4: 0, 5: 0}
    assert oldest["CA"].age == 43
    assert "callback" not in orders.explain() + oldest.explain()


def test_a_list_in_a_lambda_counts():
    lists = fql.table([{"numbers": [1, 2, 2]}])
    assert lists.sum(lambda row: row.numbers.count(2)) == 2
    assert lists.sum(lambda row: row.numbers.count()) == 3
    assert lists.sum(lambda row: row.numbers.take(3).count(lambda n: n < 2)) == 1
    with pytest.warns(fql.FQLWarning, match=r"write `count\(items, function\)`"):
        assert lists.sum(lambda row: row.numbers.count(lambda n: n < 2)) == 0
    assert lists.sum(lambda row: row.numbers.filter(lambda n: n > 0).count()) == 3


def test_a_database_has_only_the_operators_that_take_one(DB):
    totals = DB.customers.aggregate(n=Count())
    for name in ("group", "window", "sort", "take", "count", "max", "first", "delete", "cube"):
        assert not hasattr(DB, name) and not hasattr(totals, name)
        assert name not in dir(DB)
    assert hasattr(DB, "map") and "map" not in DB
    assert totals.rename(m="n").extend(k=lambda t: t.m + 1).omit("m") == {"k": 5}


def test_a_function_that_is_taken_for_a_method_is_pointed_to(DB):
    for name in ("backup", "dump", "export", "import_files", "migrate", "verify"):
        for result in (DB, DB.customers, DB.customers.values("age")):
            assert not hasattr(result, name)
            with pytest.raises(fql.UnknownNameError, match=f"write `fql.{name}"):
                getattr(result, name)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda a, b: a.join(b),
        lambda a, b: a.join(b, on="cid"),
        lambda a, b: a.reduce_DB(b),
        lambda a, b: fql.join(a, b),
        lambda a, b: fql.join(a, b, on="cid"),
        lambda a, b: fql.subdatabase(a, b),
    ],
)
def test_a_join_of_two_arguments_shows_how_to_join(DB, attempt):
    with pytest.raises(fql.CheckError, match=r'\(\{"a": A, "b": B\}, on='):
        attempt(DB.customers, DB.order)


def test_a_joins_condition_can_be_given_by_position(DB):
    members, on = {"c": DB.customers, "o": DB.order}, [["c.cid", "o.cid"]]
    assert fql.join(members, on) == fql.join(input=members, on=on)
    with pytest.raises(fql.CheckError, match="one `on`"):
        fql.join(members, on, on=on)


def test_an_attribute_that_hides_an_operator_says_so(DB):
    states = DB.customers.group("state").aggregate(count=Count())
    with pytest.raises(fql.CheckError, match=r"(?s)hides the operator.*write `count\(x\)`"):
        states.count()
    with pytest.raises(fql.CheckError, match="is an attribute of the rows"):
        states.state()
    assert fql.count(states) == 2


def test_no_attribute_hides_an_operator_in_a_lambda(DB):
    rows = fql.table([{"kind": "a", "count": 5}, {"kind": "a", "count": 5}])
    assert rows.group("kind").map(lambda g: g.count()) == {"a": 2}
    assert rows.group("count").map(lambda g: g.count() + g.count) == {5: 7}
    by_customer = DB.order.group(first="cid")
    assert by_customer.map(lambda g: g.first("name")) == {1: "Ada", 2: "Bob"}


def test_the_wrong_update_points_to_the_right_one(DB):
    DB.run('relation stock(name: string) -> {n: int}; stock("tea") := {n: 1}')
    for value in (3, lambda row: row.n + 1):
        with pytest.raises(fql.CheckError, match=r"write `update\(relation, n=…\)`"):
            DB.stock.update(n=value)
    with pytest.raises(fql.UnknownNameError, match=r'write `relation\["pot"\] = …`'):
        DB.stock.filter(n=1).update(pot={"n": 2})
    assert fql.update(DB.stock, n=3) == 1


def test_update_sets_the_rows_under_a_first_key_part(DB):
    DB.run("relation stock(shop: string, item: int) -> {n: int}")
    DB.stock.update(north=[{"item": 1, "n": 2}])
    DB.stock.update(n=DB.stock["north"].select("item", "n"))
    assert DB.stock.update(n=7) == 2
    assert DB.stock.map("n") == {("n", 1): 7, ("north", 1): 7}


def test_an_empty_list_has_the_methods():
    assert fql.table([]).take(1).count() == 0


def test_every_operator_is_a_method_that_tools_can_see(DB):
    no_operators = {"begin", "commit", "connect", "returns", "rollback", "transaction"}
    no_operators |= {"desc", "table"}
    functions = {name for name in fql.__all__ if inspect.isfunction(getattr(fql, name))}
    assert functions - no_operators <= {*dir(DB.customers), *dir(DB)}
    assert DB.customers.take.__doc__ == fql.take.__doc__

    nodes = (ast.walk(ast.parse(inspect.getsource(it))) for it in (signatures, collections))
    typed = {node.name for some in nodes for node in some if isinstance(node, ast.FunctionDef)}
    assert set(METHODS) - typed == {"join", "reduce_DB", "subdatabase"}

"""The paper's figures. Python wants keywords last, so an input that follows one comes first."""

from datetime import date

import pytest

from fql import *
from fql.operators import *


def test_figure_4a_filter(DB):
    customers: RelationF = DB("customers")
    assert customers == DB.customers
    for customers_42 in [
        filter(lambda prof: prof("age") > 42, customers),
        filter(lambda prof: prof.age > 42, customers),
        filter(lambda prof: prof["age"] > 42, customers),
        filter(customers, age__gt=42),
        filter(age__gt=42, input=customers),
        filter(customers, att="age", op=gt, c=42),
        filter("age>$foo", {"foo": 42}, customers),
    ]:
        assert {cid: it.name for cid, it in customers_42.items()} == {1: "Ada", 4: "Cleo"}
        assert "Python callback" not in customers_42.explain()


def test_figure_4b_group_then_aggregate(DB):
    customers = DB.customers
    customers.add([{"name": f"twin {n}", "age": 30} for n in range(10)])
    for groups in [group(lambda prof: prof.age, customers), group(customers, by=["age"])]:
        assert [it.name for it in groups[43].values()] == ["Ada", "Cleo"]
        aggregates: RelationF = aggregate(groups, count=Count())
        assert {age: it.count for age, it in aggregates.items()} == {19: 1, 25: 1, 30: 10, 43: 2}
        large_groups: RelationF = filter(lambda g: g.count > 9, aggregates)
        assert large_groups == {30: {"age": 30, "count": 10}}


def test_figure_4c_group_and_aggregate(DB):
    aggregated_ages: DBF = group_and_aggregate(by=["age"], count=Count(), input=DB.customers)
    large_groups: RelationF = filter(lambda g: g.age > 9, aggregated_ages)
    assert {age: it.count for age, it in large_groups.items()} == {19: 1, 25: 1, 43: 2}


def figure_5(DB):
    relations: list[str] = ["order", "products"]
    subdatabase: DBF = filter(lambda kv: kv[0] in relations, DB)
    subdatabase.customers = filter(DB.customers, state="NY")
    return subdatabase


def test_figure_5_subdatabase(DB):
    subdatabase_reduced: DBF = reduce_DB(figure_5(DB))
    keys = {name: list(relation) for name, relation in subdatabase_reduced.items()}
    assert keys == {"order": [(1, 1), (1, 2)], "products": [1, 2], "customers": [1]}
    assert len(DB.customers) == 4


def test_figure_6_join(DB):
    subdatabase, customers, order, products = figure_5(DB), DB.customers, DB.order, DB.products
    for join_result in [
        join(subdatabase),
        join(subdatabase, on=[[customers.cid, order.cid], [order.pid, products.pid]]),
    ]:
        assert [(it.customers.name, it.products.name, it.order.day) for it in join_result] == [
            ("Ada", "Tea", date(2024, 1, 5)),
            ("Ada", "Cup", date(2024, 2, 29)),
        ]


def test_figure_7_outer(DB):
    subDB: DBF = subdatabase(outer="products", input=figure_5(DB))
    products_unsold: RF = subDB.products.outer
    products_sold: RF = subDB.products.inner
    assert (list(products_unsold), list(products_sold)) == ([3], [1, 2])


def test_figure_8_grouping_sets(DB):
    gset: DBF = group_and_aggregate(
        [
            dict(by=["age"], count=Count(), name="age_cc"),
            dict(by=["age", "name"], count=Count(), name="age_name_cc"),
            dict(by=[], min=Min("age"), name="global_min"),
        ],
        input=DB.customers,
    )
    RFx, RFy, RFz = gset.age_cc, gset.age_name_cc, gset.global_min
    assert RFx[43].count == 2
    assert list(RFy) == [(19, "Dan"), (25, "Bob"), (43, "Ada"), (43, "Cleo")]
    assert RFz == {"min": 19}


def test_figure_9_set_operators(DB):
    DB_copy: DBF = deep_copy(DB)
    DB_copy.customers[9] = {"name": "Eve", "age": 31}
    del DB_copy.customers[5]
    assert list(DB.customers) == [1, 2, 4, 5]

    DB_diff: DBF = difference(DB, DB_copy)
    assert (list(DB_diff.customers.added), list(DB_diff.customers.removed)) == ([9], [5])
    DB_intersect: DBF = intersect(DB, DB_copy)
    DB_minus, DB_union = minus(DB, DB_copy), union(DB, DB_copy)
    assert list(DB_intersect.customers) == [1, 2, 4]
    assert (list(DB_minus.customers), len(DB_minus.products)) == ([5], 0)
    assert list(DB_union.customers) == [1, 2, 4, 5, 9]

    DB_copy.customers[1]["age"] = 44
    assert list(DB_diff.customers.changed) == [1]
    DB_copy.seniors = filter(DB_copy.customers, age__gt=42)
    assert list(union(deep_copy(DB_copy), DB_copy).seniors) == [1, 4]
    assert list(difference(DB, DB_copy).seniors.added) == [1, 4]
    assert "seniors" not in DB


def test_figure_10_changes(DB):
    customers: RelationF = DB.customers
    customers[3] = {"name": "Tom", "age": 42}
    assert customers.add({"name": "Stephen", "age": 28}) == 6
    customers[3] = {"name": "Tom", "age": 49}
    assert DB.run("customers(3).age") == 49
    customers[3]["age"] = 50
    assert DB.run("customers(3)") == {"cid": 3, "name": "Tom", "age": 50, "state": "NY"}
    del customers[3]
    assert list(customers) == [1, 2, 4, 5, 6]


def test_figure_11_transactions(DB):
    begin()
    accounts: RelationF = DB.accounts
    accounts[42]["balance"] -= 100
    accounts[84]["balance"] += 100
    commit()
    assert [it.balance for it in DB.accounts.values()] == [400, 120]

    with pytest.raises(Error, match="constraint"), transaction():
        accounts[42]["balance"] += 200
        accounts[84]["balance"] -= 200
    assert [it.balance for it in DB.accounts.values()] == [400, 120]


def test_section_4_4_dynamic_and_copied_assignments(DB):
    DB.dynamic = filter(DB.customers, age__gt=42)
    DB["frozen"] = copy(filter(DB.customers, age__gt=42))
    DB.customers[7] = {"name": "Old", "age": 90}
    assert (list(DB.dynamic), list(DB.frozen)) == ([1, 4, 7], [1, 4])

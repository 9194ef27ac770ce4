import pickle
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pandas
import polars
import pyarrow
import pytest

import fql

VALUES = {
    "int": -(2**63),
    "float": 0.1,
    "decimal": Decimal("-12345678901234567890.120"),
    "string": "'\"`${x}\\\n\0 é😀",
    "bool": True,
    "date": date(1, 1, 1),
    "timestamp": datetime(9999, 12, 31, 23, 59, 59, 999999),
    "duration": timedelta(days=-1, microseconds=1),
    "list": [1, 2],
    "tuple": {"a": "b"},
}


def test_values_come_back_as_they_went_in(DB):
    DB.kept = fql.table([{"id": 1, **VALUES}], key="id")
    assert "stored copy" in DB.schema()
    for name, value in VALUES.items():
        assert repr(DB.kept[1][name]) == repr(value)


def test_names_and_values_are_never_code(DB):
    for text in ["`", "a`b: 1}; drop(db.order); {`c", "{}", "$p0", "\\", "é \n"]:
        DB[text] = fql.table([{"id": 1, text: text}], key="id")
        assert fql.filter(lambda it, text=text: it[text] == text, DB[text]) == {
            1: {"id": 1, text: text}
        }
        assert DB.run("param p: string; $p", p=text) == text
        assert len(fql.filter("name == $p", {"p": text}, DB.customers)) == 0
    assert len(DB.order) == 3
    with pytest.raises(fql.CheckError):
        fql.filter("true); drop(db.order); (true", DB.customers)


def test_what_fql_cannot_hold_is_refused(DB):
    for value in [float("nan"), Decimal("inf"), b"bytes", object(), 10**40, "\ud800", "12", 0.001]:
        with pytest.raises(fql.Error):
            DB.products[1].price = value
    assert DB.products[1].price == Decimal("6.50")


def test_a_time_with_a_zone_becomes_utc(DB):
    at = datetime.fromisoformat("2024-01-01T01:00+02:00")
    assert DB.run("param at: timestamp; $at", at=at) == at.astimezone(UTC).replace(tzinfo=None)


def test_relations_are_mappings(DB):
    people = DB.customers
    assert (
        isinstance(people, Mapping) and isinstance(people[1], Mapping) and isinstance(DB, Mapping)
    )
    assert (len(people), 1 in people, 3 in people, people.get(3)) == (4, True, False, None)
    assert dict(people)[2] == {"cid": 2, "name": "Bob", "age": 25, "state": "CA"}
    assert (people[2].email, "email" in people[2], people(1)("name")) == (None, False, "Ada")
    assert (DB.order[1, 2].day, list(DB.order[1])) == (date(2024, 2, 29), [1, 2])
    assert DB.order[1, 2].pid == 2 and DB.order[1, 2].pid.name == "Cup"
    assert pickle.loads(pickle.dumps(DB.order[1, 2])) == DB.order[1, 2]
    assert sorted(DB) == ["accounts", "customers", "order", "products"]
    for missing in [lambda: people[3], lambda: people[1]["height"], lambda: DB["nothing"]]:
        with pytest.raises(KeyError):
            missing()


def test_lists_are_sequences(DB):
    names = fql.values(DB.customers, "name")
    assert isinstance(names, Sequence)
    assert (names[-1], names[1:3], "Bob" in names) == ("Dan", ["Bob", "Cleo"], True)


def test_expressions_are_lazy_and_results_of_text_are_not(DB):
    lazy, held = fql.filter(DB.customers, age=43), DB.run("customers |> filter(.age == 43)")
    assert len(lazy) == 2
    DB.customers[2].age = 43
    assert (len(lazy), len(held)) == (3, 2)
    DB.close()
    assert held[4].name == "Cleo"
    with pytest.raises(fql.Error, match="closed"):
        len(lazy)


def test_errors_of_text_show_their_place(DB):
    with pytest.raises(fql.CheckError, match=r"(?s):2:\d+.*aeg.*age"):
        DB.run("1;\ncustomers |> filter(.aeg > 1)")
    with pytest.raises(fql.CheckError, match="least"):
        DB.run("param least: int; $least", least="1")


@pytest.mark.parametrize("to", ["to_pandas", "to_polars", "to_pyarrow"])
def test_frames_go_out_and_come_back(DB, to):
    for name in ["customers", "products", "order"]:
        frame = getattr(DB[name], to)()
        assert fql.table(frame) == list(DB[name].values())
    DB.run("relation twin(pid: int) -> {name: string, price: decimal(6, 2)}")
    assert DB.twin.add(getattr(DB.products, to)()) == 3
    assert DB.twin == DB.products


def test_libraries_read_the_arrow_stream(DB):
    assert pyarrow.table(DB.products).schema.field("price").type == pyarrow.decimal128(38, 2)
    assert pyarrow.table(DB.customers)["email"].null_count == 3
    assert polars.from_arrow(DB.customers).struct["age"].sum() == 130
    assert list(pandas.DataFrame.from_arrow(DB.customers)["name"]) == ["Ada", "Bob", "Cleo", "Dan"]


def test_a_frames_numbers_and_times_fit_exactly_or_not_at_all(DB):
    DB.run("relation r(id: int) -> {price: decimal(6, 2), day: date, n: int?}")
    days = pandas.to_datetime(["1969-12-31", "2024-02-29"])
    frame = pandas.DataFrame({"price": [0.1, 3.25], "day": days, "n": [7, None]})
    assert DB.r.add(frame) == 2
    assert DB.r[1] == {"id": 1, "price": Decimal("0.10"), "day": date(1969, 12, 31), "n": 7}
    for name, value in [("price", 0.001), ("day", datetime(2024, 1, 1, 12)), ("n", 0.5)]:
        with pytest.raises(fql.Error, match=name):
            DB.r.add(frame.assign(**{name: value}))


def test_frames_are_inputs(DB):
    frame = pandas.DataFrame({"cid": [1, 2, 9], "kind": pandas.Categorical(["a", "b", None])})
    assert fql.filter(lambda it: it.kind is None, frame[frame.cid > 1]) == [{"cid": 9}]
    assert DB.run("param rows: [{cid: int, kind: string?}]; count($rows)", rows=frame) == 3
    joined = fql.join({"c": DB.customers, "f": polars.from_pandas(frame)}, on=[["c.cid", "f.cid"]])
    assert [(it.c.name, it.f.kind) for it in joined] == [("Ada", "a"), ("Bob", "b")]


def test_tables_are_shown_as_text_and_as_html(DB):
    assert (
        repr(fql.take(DB.products, 1))
        == "pid  name  price\n───  ────  ─────\n  1  Tea    6.50\n1 row"
    )
    DB.products.add([{"name": "<script>\x1b", "price": n} for n in range(30)])
    for page in [DB.products._repr_html_(), DB._repr_html_()]:
        assert "&lt;script&gt;" in page and "<script" not in page and "the first 20 rows" in page
    assert "\x1b" not in repr(DB)


def test_a_copy_refuses_a_view_that_was_replaced_since(DB):
    DB.seniors = fql.filter(DB.customers, age__gt=42)
    draft = fql.deep_copy(DB)
    assert list(draft.seniors) == [1, 4]

    DB.seniors = fql.filter(DB.customers, age__gt=20)
    DB.customers[2].age = 26

    with pytest.raises(fql.Error) as refusal:
        list(draft.seniors)
    assert refusal.value.code == "schema-changed"
    assert [it.age for it in draft.customers.values()] == [43, 25, 43, 19]
    assert list(DB.seniors) == [1, 2, 4]

from decimal import Decimal

import pytest

import fql

pytestmark = pytest.mark.filterwarnings("error")

WRONG_DOMAIN = "a |> filter(.id not in b) |> keys"


def test_doubtful_text_warns_once_at_the_callers_line(DB):
    DB.run("relation a(id: int) -> {n: int}; relation b(id: int) -> {a: a}")
    DB.run("add(a, [{n: 1}, {n: 2}]); add(b, {a: 2})")

    with pytest.warns(fql.FQLWarning, match=r"(?s)wrong-domain.*not in b") as caught:
        assert DB.run(WRONG_DOMAIN) == [2]
    assert [(it.message.code, it.filename) for it in caught] == [("wrong-domain", __file__)]

    # Another schema compiles the text again.
    DB.run("relation c(id: int) -> {n: int}")
    assert DB.run(WRONG_DOMAIN) == [2]


def test_each_text_gets_the_checkers_other_warnings(DB):
    for cid, age in [(1, 43), (2, 25)]:
        with pytest.warns(fql.FQLWarning, match="never-absent"):
            assert DB.run(f"customers({cid}).age ?? 0") == age


def test_a_warning_that_is_an_exception_stops_every_run(DB):
    for _ in range(2):
        with pytest.raises(fql.FQLWarning, match="constant"):
            DB.run("accounts |> filter(.id == .id) |> delete")
    assert len(DB.accounts) == 2


def test_generated_text_never_warns(DB):
    assert len(fql.filter(lambda c: c.age == c.age, DB.customers)) == 4
    assert len(fql.filter(lambda o: o.cid == o.pid, DB.order)) == 1
    assert len(fql.filter("(age ?? 0) > 40", DB.customers)) == 2

    draft = fql.deep_copy(DB)
    draft.customers[1].age = 1
    assert draft.customers[1].age == 1


@pytest.mark.parametrize("number", [2**53 + 1, -(2**70) - 1, Decimal("0.12345678901234567891")])
def test_a_number_that_floats_beside_it_round_warns(number):
    with pytest.warns(fql.FQLWarning, match="`a` mixes floats") as caught:
        rows = fql.table([{"a": number}, {"a": None}, {"a": 1}, {"a": 0.5}])
    assert len(caught) == 1
    assert rows[0].a == float(number)

    with pytest.warns(fql.FQLWarning, match="`a` mixes floats"):
        fql.table([{"a": [0.5]}, {"a": [number]}])
    assert fql.table([{"a": number}, {"a": 1}])[0].a == number


def test_numbers_that_a_float_holds_mix_in_silence():
    assert fql.table([2**53, 2**60, Decimal("0.1"), 0.5]) == [2**53, 2**60, 0.1, 0.5]


def test_a_callbacks_rounded_results_warn(DB):
    results = {1: 2**53 + 1}
    with pytest.raises(fql.FQLWarning, match="mixes floats"):
        fql.values(DB.customers, lambda c: results.get(hash(c.cid), 0.5))

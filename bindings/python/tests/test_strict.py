import pytest

import fql

DOUBTFUL = "[{a: 1}] |> count(.a == .a)"


def test_strict_makes_a_doubtful_form_an_error(DB):
    with pytest.warns(fql.FQLWarning):
        assert DB.run(DOUBTFUL) == 1
    with fql.connect(strict=True) as strict, pytest.raises(fql.Error) as refusal:
        strict.run(DOUBTFUL)
    assert refusal.value.code == "constant"


def test_translated_lambdas_are_never_doubtful(DB, tmp_path):
    is_wanted = True
    with fql.connect(tmp_path / "shop", strict=True) as strict:
        for condition, count in [
            (lambda c: c.age == c.age, 4),
            (lambda c: is_wanted or c.age > 100, 4),
            (lambda c: c.name is None, 0),
            (lambda c: c.email != "ada@example.com", 3),
            (lambda c: c.email == c.email, 4),
        ]:
            rows = fql.filter(condition, strict.customers)
            assert "translated" in rows.explain()
            assert len(rows) == count
        assert len(fql.filter(lambda o: o.cid == o.pid, strict.order)) == 1

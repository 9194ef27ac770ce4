from datetime import date, datetime

import pandas
import polars
import pyarrow
import pytest

import fql

pytestmark = pytest.mark.filterwarnings("error")

YEARS = pandas.RangeIndex(2020, 2022, name="year")
DAYS = pandas.date_range("2025-01-01", periods=2)
MONTHS = pandas.period_range("2025-01", periods=2, freq="M")
LABELS = ["NO", "SE"]
LARGE = 1234567890123456789


def indexed(index):
    return pandas.DataFrame({"v": [1, 2]}, index=index)


def left_out():
    return pytest.warns(fql.FQLWarning, match="index.* left out")


def test_a_named_range_index_is_an_attribute(DB):
    DB.run("relation y(year: int) -> {v: int}")
    frame = indexed(YEARS)
    rows = [{"year": 2020, "v": 1}, {"year": 2021, "v": 2}]

    assert DB.y.add(frame) == 2
    assert list(DB.y.values()) == rows
    assert fql.table(frame) == rows
    assert fql.filter(frame, year=2021) == rows[1:]
    assert DB.run("param rows: [{year: int, v: int}]; $rows", rows=frame) == rows

    assert fql.upsert(DB.y, frame.iloc[1:].assign(v=9)) == 1
    assert [it.v for it in DB.y.values()] == [1, 9]


def test_an_index_that_is_also_a_column_comes_once():
    frame = indexed(YEARS).assign(year=[2020, 2021])
    assert fql.table(frame)[0] == {"v": 1, "year": 2020}
    with left_out():
        assert fql.table(frame.assign(year=7))[0] == {"v": 1, "year": 7}


@pytest.mark.parametrize(
    ("index", "first"), [(DAYS, datetime(2025, 1, 1)), (LABELS, "NO"), ([0.5, 1.5], 0.5)]
)
def test_an_unnamed_index_of_labels_is_kept(DB, index, first):
    frame = indexed(index)
    assert fql.table(frame)[0] == {"v": 1, "index": first}
    assert fql.table(frame.assign(index=0))[0] == {"v": 1, "index": 0, "level_0": first}

    for _ in range(2):
        DB.kept = frame
        assert DB.kept[0] == {"v": 1, "index": first}
    assert frame.index.name is None


def test_an_unnamed_index_gives_the_missing_key(DB):
    DB.run("relation d(day: date) -> {v: int}; relation c(code: string) -> {v: int}")
    DB.d.add(indexed(DAYS))
    DB.c.add(indexed(LABELS))
    assert (DB.d[date(2025, 1, 2)].v, DB.c["SE"].v) == (2, 2)


@pytest.mark.parametrize("index", [[7, 3], pandas.RangeIndex(4, 8, 2), pandas.array([7, 3])])
def test_row_numbers_are_left_out_in_silence(index):
    assert fql.table(indexed(index)) == [{"v": 1}, {"v": 2}]


@pytest.mark.parametrize("index", [YEARS, DAYS, LABELS])
@pytest.mark.parametrize("given", [lambda frame: frame, fql.table])
def test_a_target_without_a_place_for_the_index_takes_the_rows(DB, index, given):
    DB.run("relation r(id: int) -> {v: int}")
    rows = given(indexed(index))

    with left_out():
        DB.r.add(rows)
    assert DB.r == {1: {"id": 1, "v": 1}, 2: {"id": 2, "v": 2}}

    with left_out():
        assert DB.run("param rows: [{v: int}]; $rows", rows=rows) == [{"v": 1}, {"v": 2}]


def test_a_keyed_table_fits_a_target_without_a_place_for_the_index(DB):
    DB.run("relation r(id: int) -> {v: int}")
    with left_out():
        DB.r = fql.table(indexed(LABELS).assign(id=[5, 6]), key="id")
    assert DB.r == {5: {"id": 5, "v": 1}, 6: {"id": 6, "v": 2}}

    with pytest.raises(fql.CheckError, match="year"):
        DB.r.add(fql.table(indexed(YEARS), key="year"))


def test_an_unnamed_index_does_not_tell_rows_apart():
    with left_out():
        assert fql.distinct(indexed(LABELS).assign(v=1)) == [{"v": 1}]


@pytest.mark.parametrize("index", [[1, "a"], [b"a", b"b"], DAYS + pandas.Timedelta(1, "ns")])
def test_an_index_that_fql_cannot_hold_is_left_out(index):
    with left_out():
        assert fql.table(indexed(index)) == [{"v": 1}, {"v": 2}]


def test_an_index_in_an_arrow_tables_metadata_warns():
    with left_out():
        assert fql.table(pyarrow.table(indexed(YEARS))) == [{"v": 1}, {"v": 2}]


@pytest.mark.parametrize("metadata", ["no JSON", "[1]", "{}"])
def test_an_arrow_tables_broken_metadata_is_ignored(metadata):
    assert fql.table(pyarrow.table({"v": [1]}, metadata={"pandas": metadata})) == [{"v": 1}]


def test_periods_become_text():
    frame = pandas.DataFrame({"p": [MONTHS[0], None]})
    for periods in [frame, frame.astype("category")]:
        with pytest.warns(fql.FQLWarning, match="those in `p` become text"):
            assert fql.table(periods) == [{"p": "2025-01"}, {}]
    assert frame.p.dtype == MONTHS.dtype

    with pytest.raises(fql.Error, match="at .p: FQL has no type for periods"):
        fql.table(pyarrow.table(frame))


def test_periods_in_an_index_become_text():
    levels = pandas.MultiIndex.from_arrays([LABELS, MONTHS], names=["code", "month"])
    for index, labels in [
        (MONTHS, {"index": "2025-02"}),
        (MONTHS.rename("month"), {"month": "2025-02"}),
        (levels, {"code": "SE", "month": "2025-02"}),
    ]:
        with pytest.warns(fql.FQLWarning, match="those in the index become text"):
            assert fql.table(indexed(index))[1] == {"v": 2, **labels}


@pytest.mark.parametrize("number", [LARGE, -(2**53) - 1, 2**63 - 1])
def test_to_pandas_rounds_no_optional_int(DB, number):
    DB.run("relation r(id: int) -> {large: int?, small: int?}")
    DB.r.add([{"id": 1, "large": number, "small": 2**53 - 1}, {"id": 2}])

    frame = DB.r.to_pandas()
    assert list(frame.dtypes.astype(str)) == ["int64", "Int64", "float64"]
    assert frame.large.tolist() == [number, pandas.NA]

    fql.upsert(DB.r, frame)
    assert DB.r == {1: {"id": 1, "large": number, "small": 2**53 - 1}, 2: {"id": 2}}


def test_to_pandas_rounds_no_nested_int():
    rows = [{"list": [LARGE, None], "tuple": {"n": LARGE}, "exact": 2**60}, {"list": [1]}]
    frame = fql.table(rows).to_pandas()
    assert (int(frame["list"][0][0]), int(frame["tuple"][0]["n"])) == (LARGE, LARGE)
    assert frame["exact"].dtype == "float64"


@pytest.mark.parametrize(
    ("column", "hint"),
    [
        (pandas.Series([1, 2], index=LABELS, name="v"), "to_frame"),
        (polars.Series([1, 2]), "to_frame"),
        (pyarrow.chunked_array([[1, 2]]), "to_pylist"),
    ],
)
def test_one_column_is_refused_with_the_fix(column, hint):
    with pytest.raises(fql.Error, match="is one column, not a table") as refusal:
        fql.table(column)
    assert hint in refusal.value.hint


def test_a_series_of_dictionaries_is_rows():
    assert fql.table(pandas.Series([{"v": 1}, {"v": 2}], index=[7, 3])) == [{"v": 1}, {"v": 2}]

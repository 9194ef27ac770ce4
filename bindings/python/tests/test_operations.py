import inspect
import io
import json
import warnings
from datetime import date
from decimal import Decimal

import pytest

import fql

# The tests of warnings ask for them.
pytestmark = pytest.mark.filterwarnings("ignore::fql.FQLWarning")


@pytest.fixture
def pets(tmp_path):
    path = tmp_path / "pets.csv"
    path.write_text("id,name\n1,Rex\n2,Tom\n")
    return path


def test_an_import_declares_and_loads(DB, pets):
    assert fql.import_files(DB, pets, dry_run=True).relations["pets"].rows == 2
    assert "pets" not in DB

    report = fql.import_files(DB, str(pets))
    assert report.declarations.startswith("relation pets(id: int)")
    loaded = DB.pets
    assert len(loaded) == 2

    with pytest.raises(fql.Error, match="pets.csv") as error:
        fql.import_files(DB, pets)
    assert error.value.code == "duplicate-key"

    pets.write_text("id,name,legs\n3,Bo,4\n")
    with pytest.warns(fql.FQLWarning, match="legs"):
        report = fql.import_files(DB, pets, mode="upsert", ignore_unknown=True)
    assert report.relations == {"pets": fql.ImportedRelation(rows=1, before=2, after=3)}
    assert "legs" in report.notes[0]
    assert len(loaded) == 3


def test_an_import_follows_its_keywords(DB, tmp_path):
    path = tmp_path / "data.txt"
    path.write_bytes("# x\nsku|price|day\n'é|'|1,5|02/03/2025\nc|-|03/03/2025\n".encode("cp1252"))
    fql.import_files(
        DB,
        path,
        into="prices",
        key="sku",
        format="csv",
        encoding="windows-1252",
        delimiter="|",
        quote="'",
        comment="#",
        decimal="comma",
        dates="day-first",
        absent="-",
    )
    assert DB.prices["é|"] == {"sku": "é|", "price": Decimal("1.5"), "day": date(2025, 3, 2)}
    assert DB.prices["c"].price is None

    path.write_text('a,"b\nc,d\n')
    assert fql.import_files(DB, path, header="none", quotes=False).relations["data"].rows == 2


def test_an_import_refuses_wrong_keywords(DB, pets):
    with pytest.raises(ValueError, match="mode must be one of"):
        fql.import_files(DB, pets, mode="append")
    with pytest.raises(ValueError, match="the first line is header=1"):
        fql.import_files(DB, pets, header=0)
    with pytest.raises(fql.CheckError, match='write `into="customers"`'):
        fql.import_files(DB, pets, into=DB.customers)
    with pytest.raises(fql.CheckError, match="needs the database first"):
        fql.import_files(pets)
    with pytest.raises(fql.CheckError, match="takes a path"):
        fql.import_files(DB, io.StringIO("a\n1\n"))
    with pytest.raises(fql.CheckError, match="needs a file"):
        fql.import_files(DB)
    with pytest.raises(fql.CheckError, match="what `connect` gives"):
        fql.import_files(fql.deep_copy(DB), pets)


def keywords_of(function):
    parameters = inspect.signature(function).parameters.values()
    return [it.name for it in parameters if it.kind is it.KEYWORD_ONLY]


def test_every_keyword_is_named_when_its_type_is_wrong(DB, pets, tmp_path):
    calls = [
        (fql.import_files, (DB, pets), {}),
        (fql.export, (DB.customers, tmp_path / "out.csv"), {}),
        (fql.migrate, (DB,), {"text": ""}),
    ]
    for function, args, keywords in calls:
        for keyword in keywords_of(function):
            for wrong in (1.5, [0], {"a.b": 0}, {"a.b": len}, {0: "a"}):
                with pytest.raises((fql.CheckError, ValueError), match=rf"\b{keyword}\b"):
                    function(*args, **{**keywords, keyword: wrong})


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        *(("skip", -1), ("footer", 2**70), ("header_rows", 0), ("header", True), ("header", "1")),
        *(("delimiter", "::"), ("delimiter", '"'), ("quote", ""), ("comment", "//")),
        *(("dry_run", "no"), ("mode", None), ("decimal", ",")),
    ],
)
def test_a_keyword_is_named_when_its_value_is_wrong(DB, pets, keyword, value):
    with pytest.raises((fql.CheckError, ValueError), match=rf"\b{keyword}\b"):
        fql.import_files(DB, pets, **{keyword: value})
    assert "pets" not in DB


@pytest.mark.parametrize(
    ("header", "rows"), [(None, 2), (False, 2), ("none", 2), ("auto", 1), (1, 1)]
)
def test_none_means_no_header(DB, tmp_path, header, rows):
    path = tmp_path / "homes.csv"
    path.write_text("Ann,Oslo\nBo,Rome\n")
    assert fql.import_files(DB, path, header=header).relations["homes"].rows == rows


@pytest.mark.parametrize("delimiter", ["tab", "\\t", "\t"])
def test_an_import_takes_the_commands_spellings(DB, tmp_path, delimiter):
    path = tmp_path / "pairs.csv"
    path.write_text("a\tb\tc\n1\t2\tx,y\n")
    fql.import_files(DB, path, delimiter=delimiter, key="a,b")
    assert DB.pairs[1, 2].c == "x,y"


def test_an_import_takes_a_sheet(DB, tmp_path):
    fql.export(DB, tmp_path / "shop.xlsx")
    with fql.connect() as other:
        fql.import_files(other, tmp_path / "shop.xlsx", sheet="products")
        assert [len(relation) for relation in other.values()] == [3]


@pytest.mark.parametrize("collected", [list, set, iter])
def test_an_import_takes_a_collection_of_paths(DB, pets, tmp_path, collected):
    (tmp_path / "toys.csv").write_text("id\n1\n")
    report = fql.import_files(DB, collected(tmp_path.glob("*.csv")))
    assert set(report.relations) == {"pets", "toys"}
    with pytest.raises(fql.CheckError, match="nothing matched"):
        fql.import_files(DB, collected(tmp_path.glob("*.json")))


def test_each_note_is_a_warning_at_the_callers_line(DB, tmp_path):
    path = tmp_path / "sums.csv"
    path.write_text("a,b\nx,1\n,\ny,(5)\n")
    with pytest.warns(fql.FQLWarning) as caught:
        notes = fql.import_files(DB, path).notes
        notes += fql.export([{"a": [1]}], tmp_path / "nested.csv")

    assert len(notes) >= 3
    assert [str(it.message) for it in caught] == [f"warning[data]: {note}" for note in notes]
    assert {(it.message.code, it.filename) for it in caught} == {("data", __file__)}


def test_a_dash_makes_no_file(DB, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="standard output"):
        fql.export(DB.products, "-", format="csv")
    for function in (fql.dump, fql.backup):
        with pytest.raises(ValueError, match="standard output"):
            function(DB, "-")
    assert not (tmp_path / "-").exists()

    fql.export(DB.products, "./-", format="csv")
    assert (tmp_path / "-").exists()


def test_what_commits_by_itself_is_refused_inside_a_transaction(DB, pets):
    with DB.transaction():
        with pytest.raises(fql.Error, match="`import_files` can't be part"):
            fql.import_files(DB, pets)
        with pytest.raises(fql.Error, match="`migrate` can't be part"):
            fql.migrate(DB, text="")
        DB.customers[1].age = 44
    assert DB.customers[1].age == 44


def test_results_and_databases_are_exported(DB, tmp_path):
    assert fql.export(DB.products.take(1), tmp_path / "one.csv") == []
    assert (tmp_path / "one.csv").read_text() == "pid,name,price\n1,Tea,6.50\n"

    fql.export([{"a": "=1"}], tmp_path / "rows", format="json")
    assert json.loads((tmp_path / "rows").read_text()) == [{"a": "=1"}]
    fql.export([{"a": "=1"}], tmp_path / "rows.tsv", escape_formulas=True)
    assert (tmp_path / "rows.tsv").read_text() == "a\n'=1\n"

    fql.export(DB, tmp_path / "shop.sqlite")
    with fql.connect() as other:
        fql.import_files(other, tmp_path / "shop.sqlite", tables="customers")
        assert other.customers == DB.customers

    with pytest.raises(fql.Error, match="doesn't say its format"):
        fql.export(DB.products, tmp_path / "products.x")
    with pytest.raises(fql.CheckError):
        fql.export(1, tmp_path / "one.csv")


def test_a_migration_is_rehearsed_and_applied(DB, tmp_path):
    schema = tmp_path / "schema.fql"
    schema.write_text("relation accounts(id: int) -> {total: decimal(10, 2), owner: string};")
    changes = {"rename": {"accounts.balance": "total"}, "set": {"accounts.owner": "string(.id)"}}

    rehearsed = fql.migrate(DB, schema, dry_run=True, **changes)
    assert rehearsed.undeclared == ["customers", "products", "order"]
    assert DB.accounts[42].balance == 500

    assert fql.migrate(DB, schema, **changes) == rehearsed
    assert DB.accounts[42] == {"id": 42, "total": 500, "owner": "42"}
    assert fql.migrate(DB, schema).steps == []


def test_a_migration_loses_data_only_if_it_may(DB):
    with pytest.raises(fql.Error, match="would lose data"):
        fql.migrate(DB, text="", prune=True)
    report = fql.migrate(DB, text="", prune=True, allow_data_loss=True)
    assert sum(step.lost for step in report.steps) == 12
    assert list(DB) == []

    with pytest.raises(fql.CheckError, match="either a file or"):
        fql.migrate(DB)


def test_a_warning_can_stop_a_migration(DB):
    with warnings.catch_warnings():
        warnings.simplefilter("error", fql.FQLWarning)
        with pytest.raises(fql.FQLWarning, match="constant"):
            fql.migrate(DB, text="view all_of = customers |> filter(.age == .age);")
    assert "all_of" not in DB.schema()
    DB.customers[1].age = 44


def test_a_dump_and_a_backup_restore_the_database(DB, tmp_path):
    assert fql.verify(DB) == fql.Verified(relations=4, rows=12, indexes=0)

    assert fql.dump(DB, tmp_path / "shop.fql") is None
    assert (tmp_path / "shop.fql").read_text() == fql.dump(DB)
    with fql.connect() as restored:
        restored.run(fql.dump(DB))
        assert restored == DB

    fql.backup(DB, tmp_path / "copy")
    with fql.connect(tmp_path / "copy") as copy:
        assert copy == DB

    DB.close()
    with pytest.raises(fql.Error, match="has been closed"):
        fql.verify(DB)


def test_the_operations_hide_no_name(DB):
    names = ["backup", "dump", "export", "import_files", "migrate", "verify"]
    assert not set(names) & set(fql.__all__)
    for name in names:
        DB[name] = [{"n": 1}]
        assert list(getattr(DB, name)) == [{"n": 1}]

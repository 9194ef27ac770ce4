import json
import warnings
from datetime import date
from decimal import Decimal

import pytest

import fql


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
    with pytest.raises(fql.Error, match="`header` goes from 1"):
        fql.import_files(DB, pets, header=0)
    with pytest.raises(fql.CheckError, match="needs a file"):
        fql.import_files(DB)
    with pytest.raises(fql.CheckError, match="what `connect` gives"):
        fql.import_files(fql.deep_copy(DB), pets)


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

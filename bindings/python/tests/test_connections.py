"""Several connections to one database in one process."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import fql


@pytest.mark.parametrize("spelling", ["shop", "./shop/", "shop/../shop", "link"])
def test_a_second_connection_works_at_once(DB, tmp_path, monkeypatch, spelling):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link").symlink_to("shop")
    customers = DB.customers
    assert list(customers) == [1, 2, 4, 5]

    with fql.connect(spelling, lock_timeout=0) as second:
        del second.customers[5]
        second.run("relation notes(id: int)")
    assert list(customers) == [1, 2, 4]
    assert len(DB.notes) == 0


def test_closing_the_first_connection_leaves_the_second_working(DB, tmp_path):
    with fql.connect(tmp_path / "shop") as second:
        DB.close()
        second.customers[1].age = 44
        assert second.customers[1].age == 44


def test_a_thread_does_not_wait_for_its_own_transaction(DB, tmp_path):
    with fql.connect(tmp_path / "shop") as second:
        with DB.transaction():
            del DB.customers[5]
            assert len(second.customers) == 4
            for write in (second.begin, lambda: second.run("delete(customers(4))")):
                with pytest.raises(fql.Error, match="transaction open on another connection"):
                    write()
        assert list(second.customers) == [1, 2, 4]


def test_one_expression_reads_through_one_connection(DB, tmp_path):
    with (
        fql.connect(tmp_path / "shop") as second,
        pytest.raises(fql.Error, match="two connections"),
    ):
        fql.union(DB.customers, second.customers)


def test_threads_with_a_connection_each_lose_nothing(DB, tmp_path):
    def transfer(_):
        with fql.connect(tmp_path / "shop") as own, own.transaction():
            own.accounts[84].balance += 1

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(transfer, range(16)))
    assert DB.accounts[84].balance == 36


def test_a_folder_that_is_made_anew_is_another_database(DB, tmp_path):
    shutil.rmtree(tmp_path / "shop")
    with fql.connect(tmp_path / "shop", lock_timeout=0) as new:
        assert new.schema() == ""
        new.run("relation notes(id: int)")
        with pytest.raises(fql.Error, match="deleted or moved"):
            del DB.customers[5]
    DB.close()

    with fql.connect(tmp_path / "shop") as new:
        assert list(new) == ["notes"]

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import fql

ENDLESS = "fn f(n: int) -> int = if n < 2 then n else f(n - 1) + f(n - 2); f(90)"


def test_transfers_from_many_threads_lose_nothing(DB):
    def transfer(_):
        with DB.transaction():
            DB.accounts[42].balance -= 1
            DB.accounts[84].balance += 1
        return fql.sum(DB.accounts, "balance")

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(transfer, range(64))) == {520}
    assert DB.accounts[84].balance == 84


def test_a_transaction_is_seen_only_by_its_thread(DB):
    DB.begin()
    del DB.customers[5]
    with ThreadPoolExecutor(1) as pool:
        assert (len(DB.customers), pool.submit(len, DB.customers).result()) == (3, 4)
    # A callback runs on another thread, but belongs to the query.
    assert fql.values([5], lambda cid: (cid**1) in DB.customers) == [False]
    DB.rollback()
    assert len(DB.customers) == 4


def test_a_failed_statement_leaves_the_transaction_open(DB):
    with DB.transaction():
        DB.customers[1].age = 44
        with pytest.raises(fql.Error, match="constraint"):
            DB.customers[2].age = -1
    assert [DB.customers[cid].age for cid in (1, 2)] == [44, 25]


def test_waiting_for_another_transaction_ends(tmp_path):
    with fql.connect(tmp_path, lock_timeout=0.05) as DB, DB.transaction():
        errors = []
        other = threading.Thread(target=lambda: errors.append(pytest.raises(fql.Error, DB.begin)))
        other.start()
        other.join()
    assert errors[0].value.code == "locked"


@pytest.mark.parametrize(
    "work",
    [f"DB.run({ENDLESS!r})", "len(fql.filter(lambda n: time.sleep(0.01), input=range(10**6)))"],
)
def test_other_threads_run_meanwhile_and_ctrl_c_ends_a_query(work):
    program = f"""
import fql, signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
DB = fql.connect()
threading.Timer(1, lambda: print("another thread ran", flush=True)).start()
try:
    {work}
except KeyboardInterrupt:
    print(DB.run("1 + 1"))
"""
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            assert child.stdout.readline() == "another thread ran\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "2\n"
        finally:
            child.kill()

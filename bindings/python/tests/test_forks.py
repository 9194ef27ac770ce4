"""Forked children. Each test is a program of its own, so that pytest itself never forks."""

import subprocess
import sys
import textwrap

import pytest

import fql

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")

PRELUDE = """
import gc, multiprocessing, os, signal, subprocess, sys, threading, fql

FOLDER = sys.argv[1]
LOAD = "r := 1..=50000 |> select(id: 50001 - it, n: 1)"
DB = fql.connect(FOLDER)
DB.run("relation r(id: int) -> {n: int};" + LOAD)
r = DB.r

def in_child(work):
    if (child := os.fork()) == 0:
        work()
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0

def refused(work):
    try:
        work()
    except fql.Error as error:
        assert error.code == "config" and "close it before forking" in str(error), error
    else:
        raise AssertionError("it was not refused")

def is_locked():
    opening = f"import fql; fql.connect({FOLDER!r}, lock_timeout=0)"
    return b"locked" in subprocess.run([sys.executable, "-c", opening], capture_output=True).stderr
"""


def total_after(program, folder):
    """Runs a program, and gives the sum of what it has left in `r`."""
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(program), str(folder)]
    subprocess.run(command, check=True, timeout=120)
    with fql.connect(folder, lock_timeout=0) as DB:
        return fql.sum(DB.r, "n")


@pytest.mark.parametrize(
    "work",
    [
        "refused(lambda: r.add({'n': 7}))",
        "refused(lambda: DB.run(LOAD))",
        "refused(lambda: len(r))",
        "refused(DB.begin)",
        "refused(DB.schema)",
        "DB.close()",
        "(globals().pop('DB'), globals().pop('r'), gc.collect())",
        "None",
    ],
)
def test_a_child_leaves_its_parents_database_alone(tmp_path, work):
    program = f"""
        assert len(r) == 50000
        in_child(lambda: {work})
        assert is_locked()
        r[1] = {{"n": 2}}
        assert fql.sum(r, "n") == 50001
    """
    assert total_after(program, tmp_path) == 50001


@pytest.mark.parametrize("owner", ["DB", "fql"])
def test_only_the_parent_commits_a_transaction(tmp_path, owner):
    program = f"""
        def child():
            refused({owner}.commit)
            {owner}.rollback()

        {owner}.begin()
        r[1].n += 1
        in_child(child)
        {owner}.rollback()
        with {owner}.transaction():
            r[1].n += 10
            in_child(child)
    """
    assert total_after(program, tmp_path) == 50010


def test_a_child_works_on_its_own_while_the_parent_runs_queries(tmp_path):
    program = """
        def work():
            while not done.is_set():
                DB.run(LOAD + "; sum(r, .n)")

        def child():
            refused(lambda: len(r))
            DB.close()
            assert list(fql.filter(held, n__gt=1)) == [{"n": 2}]
            with fql.connect(f"{FOLDER}-{os.getpid()}") as own:
                assert own.run("relation r(id: int) -> {n: int};" + LOAD + "; count(r)") == 50000

        held = fql.table([{"n": 1}, {"n": 2}])
        done = threading.Event()
        thread = threading.Thread(target=work)
        thread.start()
        try:
            for _ in range(5):
                in_child(child)
        finally:
            done.set()
    """
    assert total_after(program, tmp_path / "db") == 50000


def test_a_pool_gets_errors_and_then_takes_turns(tmp_path):
    program = """
        def inherited(key):
            r[key] = {"n": 0}

        def anew(key, timeout=60):
            with fql.connect(FOLDER, lock_timeout=timeout) as own:
                own.r[key].n += 1

        with multiprocessing.get_context("fork").Pool(2) as pool:
            refused(lambda: pool.map(inherited, [1, 2]))
            try:
                pool.apply(anew, (1, 0))
                raise AssertionError("the child has the lock too")
            except fql.Error as error:
                assert error.code == "locked" and "before forking" in error.hint

            DB.close()
            pool.map(anew, range(1, 9))
            with fql.connect(FOLDER, lock_timeout=0) as again:
                assert fql.sum(again.r, "n") == 50008
    """
    assert total_after(program, tmp_path) == 50008


def test_a_child_keeps_no_lock_of_a_parent_that_is_killed(tmp_path):
    program = """
        fql.sum(r, "n")
        if os.fork() == 0:
            print("forked", flush=True)
            sys.stdin.read()
        else:
            os.kill(os.getpid(), signal.SIGKILL)
    """
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(program), str(tmp_path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"forked\n"
        parent.wait()
        with fql.connect(tmp_path, lock_timeout=0) as DB:
            assert fql.sum(DB.r, "n") == 50000

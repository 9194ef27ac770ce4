"""TPC-H after many small writes, and a private branch of it."""

import json
import random
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import duckdb

import tpch
from harness import Bench, duck, ms, output_of, print_table, ratio, require_same, rows_of

# A table, its key, a change to the rows with one such key in FQL, and to those with any in SQL.
CHANGES = [
    ("orders", "o_orderkey", "orders({}).o_totalprice += 1", "o_totalprice = o_totalprice + 1"),
    ("customer", "c_custkey", "customer({}).c_acctbal += 1", "c_acctbal = c_acctbal + 1"),
    ("supplier", "s_suppkey", "supplier({}).s_acctbal += 1", "s_acctbal = s_acctbal + 1"),
    ("part", "p_partkey", "part({}).p_size += 1", "p_size = p_size + 1"),
    (
        "partsupp",
        "ps_partkey",
        "update(partsupp({}), ps_availqty: .ps_availqty + 1)",
        "ps_availqty = ps_availqty + 1",
    ),
    (
        "lineitem",
        "l_orderkey",
        "update(lineitem({}), l_quantity: .l_quantity + 1)",
        "l_quantity = l_quantity + 1",
    ),
]
COPY_LINES = (
    "add(lineitem, lineitem({}) |> values(l => {{...l, l_linenumber: l.l_linenumber + 10}}))"
)


def changed_databases(bench: Bench) -> tuple[Path, Path]:
    """Copies in which 1% of each table's keys were written, one transaction for each key.

    Of the orders whose lines are written, a third lose them and a third get as many again.
    """
    loaded = tpch.databases(bench)
    ours, theirs = bench.fresh("changed.fqldb"), bench.fresh("changed.duckdb")
    shutil.copytree(loaded[0], ours)
    shutil.copyfile(loaded[1], theirs)
    chance, statements = random.Random(1), []
    with duckdb.connect(str(theirs)) as connection:
        for table, key, fql, sql in CHANGES:
            found = connection.execute(f"select distinct {key} from {table} order by 1").fetchall()
            keys = [key for (key,) in chance.sample(found, len(found) // 100)]
            chosen = f"where {key} in (select unnest(?))"
            if table == "lineitem":
                deleted, copied, keys = keys[0::3], keys[1::3], keys[2::3]
                statements += [f"delete(lineitem({key}))" for key in deleted]
                statements += map(COPY_LINES.format, copied)
                connection.execute(f"delete from lineitem {chosen}", [deleted])
                copies = (
                    f"select * replace (l_linenumber + 10 as l_linenumber) from lineitem {chosen}"
                )
                connection.execute(f"insert into lineitem {copies}", [copied])
            statements += map(fql.format, keys)
            connection.execute(f"update {table} set {sql} {chosen}", [keys])
    chance.shuffle(statements)
    script = bench.fresh("changes.fql")
    script.write_text(";\n".join(statements))
    bench.fql("run", "--db", ours, script)
    return ours, theirs


def measure_changed(bench: Bench) -> None:
    fresh, (changed, theirs) = tpch.databases(bench)[0], changed_databases(bench)

    def rows() -> Iterator[list[str]]:
        times = []
        for query in tpch.queries(bench):
            after, before = (
                partial(output_of, query.command(bench, database)) for database in (changed, fresh)
            )
            require_same(
                f"{query.name} after the changes", rows_of(after()), duck(theirs, query.sql)
            )
            a, b = bench.medians(after, before)
            times.append((a, b))
            yield [query.name, ms(a), ms(b), ratio(a, b)]
        yield from (row[:4] for row in tpch.summary(times))

    print_table(
        "TPC-H after 1% was changed", ["query", "changed", "freshly loaded", "ratio"], rows()
    )


def measure_branch(bench: Bench) -> None:
    database = tpch.databases(bench)[0]
    writes = [f"draft.lineitem({order}, 1).l_quantity += 1;" for order in range(1, 5)]
    writes += [f"draft.orders({order}).o_totalprice += 1;" for order in range(1, 4)]
    writes += ["draft.part(7).p_size += 1;", "draft.customer(9).c_acctbal := 0;"]
    writes += ["delete(draft.lineitem(7, 1));"]
    program = "\n".join(["var draft = db;", *writes, "difference(db, draft);"])
    run = partial(bench.fql, "run", "--db", database, "--format", "json", "-e", program)
    differences = sum(len(rows) for sides in json.loads(run()).values() for rows in sides.values())
    require_same("the branch's differences", [(differences,)], [(len(writes),)])
    (seconds,) = bench.medians(run)
    print_table(
        "A branch of TPC-H",
        ["work", "whole command"],
        [["`var`, ten changes and `difference`", ms(seconds)]],
    )

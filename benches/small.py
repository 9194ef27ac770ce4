"""Small reads and writes beside SQLite: in process, and as whole commands."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from harness import Bench, ms, output_of, print_table, ratio, require_same

WRITES = 500_000


def measure_in_process(bench: Bench) -> None:
    folder = bench.fresh("accounts")
    found = json.loads(output_of([bench.programs / "fql-bench", "small", folder]))
    rows = [
        [
            f"lookup by {by}",
            *(f"{seconds * 1e6:.2f} µs" for seconds in found[by]),
            ratio(*found[by]),
        ]
        for by in ("key", "index")
    ]
    rates = [1 / seconds for seconds in found["transfer"]]
    rows.append(["synced transfers a second", *(f"{rate:,.0f}" for rate in rates), ratio(*rates)])
    print_table(
        "Prepared statements in process",
        ["work", "FQL", f"SQLite {found['sqlite']}", "ratio"],
        rows,
    )


def measure_command(bench: Bench) -> None:
    folder = bench.fresh("accounts")
    ours = partial(bench.fql, "run", "--db", folder / "fql", "-e", "accounts(4711).balance")
    theirs = partial(
        output_of, ["sqlite3", folder / "sqlite", "select balance from accounts where id = 4711"]
    )

    def rows() -> Iterator[list[str]]:
        for name, writes in (("freshly loaded", 0), (f"after {WRITES:,} small writes", WRITES)):
            output_of([bench.programs / "fql-bench", "write", bench.fresh("accounts"), str(writes)])
            require_same(name, [(ours(),)], [(theirs(),)])
            a, b = replace(bench, runs=10 * bench.runs).medians(ours, theirs)
            yield [name, ms(a), ms(b), ratio(a, b)]

    print_table(
        "A whole command for one lookup", ["database", "`fql run`", "`sqlite3`", "ratio"], rows()
    )

"""TPC-H: importing its CSV files, and its 22 queries."""

import json
import re
import statistics
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import duckdb

from harness import (
    Bench,
    Rows,
    duck,
    megabytes,
    ms,
    output_of,
    print_table,
    ratio,
    require_same,
    rows_of,
    seconds_of,
    with_peak,
)

SOURCES = Path(__file__).resolve().parent.parent / "examples" / "tpch"
# The standard says these beside its SQL.
ROW_LIMITS = {2: 100, 3: 10, 10: 20, 18: 100, 21: 100}
SQL_TYPES = {"string": "varchar", "date": "date", "decimal(15, 2)": "decimal(15, 2)"}


@dataclass
class Query:
    name: str
    arguments: list[str]
    sql: str
    official: Rows

    def command(self, bench: Bench, database: Path) -> list[str]:
        return bench.command("run", "--db", database, "--format", "json", *self.arguments)


def queries(bench: Bench) -> list[Query]:
    """Each query in FQL, and the standard's SQL with the same parameters."""
    standard = json.loads(output_of([bench.programs / "fql-bench", "tpch"]))
    found = []
    for number, (sql, answer) in enumerate(standard, start=1):
        file = SOURCES / f"q{number:02}.fql"
        values = re.findall(r'^param .*= [@"]?([^"]*?)"?;', file.read_text(), re.MULTILINE)
        arguments = [str(file)]
        if number == 11:
            values[1] = f"{0.0001 / bench.scale:.10f}"
            arguments += ["--param", f"fraction={values[1]}"]
            # SQL leaves the order of ties open, and larger scales have some.
            sql = sql.replace("value desc", "value desc, ps_partkey")
        if number == 19:
            values = values[3:] + values[:3]
        for position, value in reversed(list(enumerate(values, start=1))):
            sql = sql.replace(f":{position}", value)
        sql = sql.replace(":s", "").replace("drop view revenue;", "").replace("day (3)", "day")
        sql = re.sub(r"create view (.*?) as(.*?);", r"with \1 as (\2)", sql, flags=re.DOTALL)
        sql = sql.strip().rstrip(";") + (
            f" limit {ROW_LIMITS[number]}" if number in ROW_LIMITS else ""
        )
        official = [tuple(line.split("|")) for line in answer.strip().splitlines()[1:]]
        found.append(Query(f"Q{number}", arguments, sql, official))
    return found


def csv_files(bench: Bench) -> list[Path]:
    folder = bench.work / f"tpch-{bench.scale:g}-csv"
    if not folder.exists():
        generator, partial_folder = (
            Path(sys.executable).parent / "tpchgen-cli",
            bench.fresh("partial"),
        )
        output_of([generator, "csv", "-s", f"{bench.scale:g}", "--output-dir", partial_folder])
        partial_folder.rename(folder)
    return sorted(folder.glob("*.csv"))


def sql_tables() -> Iterator[tuple[str, str]]:
    """Each relation of the FQL schema, with its columns as SQL."""
    schema = (SOURCES / "schema.fql").read_text()
    for name, key, rest in re.findall(r"relation (\w+)\((.*?)\) -> \{(.*?)\}", schema, re.DOTALL):
        columns = re.findall(r"(\w+): (\w+(?:\(.*?\))?)", f"{key}, {rest}")
        order = [column for column, _ in columns]
        if name == "lineitem":  # The file has the line number after the part and the supplier.
            order.insert(3, order.pop(1))
        types = {column: SQL_TYPES.get(kind, "integer") for column, kind in columns}
        yield name, ", ".join(f"{column} {types[column]} not null" for column in order)


def load_duckdb(bench: Bench, path: Path) -> None:
    folder = csv_files(bench)[0].parent
    with duckdb.connect(str(path)) as connection:
        for name, columns in sql_tables():
            connection.execute(f"create table {name} ({columns})")
            connection.execute(f"copy {name} from ? (header)", [str(folder / f"{name}.csv")])


def load_fql(bench: Bench, path: Path) -> float:
    """Gives the peak memory."""
    bench.fql("run", "--db", path, SOURCES / "schema.fql")
    return with_peak(bench.command("import", "--db", path, *csv_files(bench)))[1]


def databases(bench: Bench) -> tuple[Path, Path]:
    """FQL's and DuckDB's, loaded if they are missing."""
    ours, theirs = (bench.work / f"tpch-{bench.scale:g}.{kind}" for kind in ("fqldb", "duckdb"))
    if not ours.exists():
        load_fql(bench, ours)
    if not theirs.exists():
        load_duckdb(bench, theirs)
    return ours, theirs


def measure_import(bench: Bench) -> None:
    csv_files(bench)
    ours, theirs = (bench.fresh(f"tpch-{bench.scale:g}.{kind}") for kind in ("fqldb", "duckdb"))
    peaks: list[float] = []
    our_time = seconds_of(lambda: peaks.append(load_fql(bench, ours)))
    their_time = seconds_of(lambda: load_duckdb(bench, theirs))
    sizes = megabytes(ours), megabytes(theirs)
    print_table(
        f"Importing TPC-H at scale {bench.scale:g}",
        ["", "FQL, keys and references checked", f"DuckDB {duckdb.__version__}, no keys", "ratio"],
        [
            ["time", f"{our_time:.1f} s", f"{their_time:.1f} s", ratio(our_time, their_time)],
            ["size", f"{sizes[0]:,.0f} MB", f"{sizes[1]:,.0f} MB", ratio(*sizes)],
            ["peak memory", f"{peaks[0]:,.0f} MB", "", ""],
        ],
    )


def measure_queries(bench: Bench) -> None:
    ours, theirs = databases(bench)

    def rows() -> Iterator[list[str]]:
        times = []
        for query in queries(bench):
            command = query.command(bench, ours)
            output, peak = with_peak(command)
            require_same(f"{query.name} against DuckDB", rows_of(output), duck(theirs, query.sql))
            if bench.scale == 1:
                # The official answers have two places. Q17's is 0.03 from the exact one.
                tolerance = 0.04 if query.name == "Q17" else 0.0051
                # The crate's copy of Q11's answer has cut its keys short.
                first = int(query.name == "Q11")
                got, wanted = (
                    [row[first:] for row in rows] for rows in (rows_of(output), query.official)
                )
                require_same(f"{query.name} against the official answer", got, wanted, tolerance)
            a, b = bench.medians(partial(output_of, command), partial(duck, theirs, query.sql))
            times.append((a, b))
            yield [query.name, ms(a), ms(b), ratio(a, b), f"{peak:,.0f} MB"]
        yield from summary(times)

    header = ["query", "FQL", f"DuckDB {duckdb.__version__}", "ratio", "FQL's peak memory"]
    print_table(f"TPC-H at scale {bench.scale:g}", header, rows())


def summary(times: list[tuple[float, float]]) -> Iterator[list[str]]:
    for name, combine in (("total", sum), ("geometric mean", statistics.geometric_mean)):
        a, b = (combine(side) for side in zip(*times, strict=True))
        yield [name, ms(a), ms(b), ratio(a, b), ""]

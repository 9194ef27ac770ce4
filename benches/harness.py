"""Running and timing programs, comparing answers, and printing tables."""

import json
import math
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb

Rows = list[tuple[Any, ...]]


@dataclass
class Bench:
    programs: Path
    work: Path
    scale: float
    runs: int

    def command(self, *args: str | Path) -> list[str]:
        return [str(self.programs / "fql"), *map(str, args)]

    def fql(self, *args: str | Path) -> str:
        return output_of(self.command(*args))

    def fresh(self, name: str) -> Path:
        """A path in the work folder at which there is nothing."""
        path = self.work / name
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
        return path

    def medians(self, *sides: Callable[[], object]) -> list[float]:
        """Each side's median seconds. The sides take turns, so that noise meets them alike."""
        rounds = [[seconds_of(side) for side in sides] for _ in range(self.runs)]
        return [statistics.median(times) for times in zip(*rounds, strict=True)]


def output_of(command: Sequence[str | Path]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return done.stdout


def with_peak(command: Sequence[str | Path]) -> tuple[str, float]:
    """A command's output, and its peak memory in MB. A child of this process would inherit ours."""
    with tempfile.NamedTemporaryFile("r") as report:
        output = output_of(["time", "--format=%M", f"--output={report.name}", *command])
        return output, int(report.read()) * 1024 / 1e6


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def duck(database: Path, sql: str) -> Rows:
    """Opens a stored database, runs one query and closes it, as `fql run` does."""
    with duckdb.connect(str(database), read_only=True) as connection:
        return connection.execute(sql).fetchall()


def rows_of(line: str) -> Rows:
    result = json.loads(line, parse_float=Decimal)
    return [tuple(row.values()) for row in (result if isinstance(result, list) else [result])]


def require_same(what: str, got: Rows, wanted: Rows, tolerance: float = 0) -> None:
    """Exact numbers must be equal, unless the wanted ones were rounded by up to `tolerance`."""

    def is_same(a: Any, b: Any) -> bool:
        if isinstance(b, float):
            return math.isclose(a, b, rel_tol=1e-9)
        if isinstance(a, int | Decimal):
            return bool(abs(a - Decimal(b)) <= tolerance)
        return bool(a.strip() == str(b).strip())

    if len(got) != len(wanted):
        raise SystemExit(f"{what}: {len(got)} rows, but there should be {len(wanted)}")
    for ours, theirs in zip(got, wanted, strict=True):
        if len(ours) != len(theirs) or not all(map(is_same, ours, theirs)):
            raise SystemExit(f"{what}: got {ours}, but it should be {theirs}")


def megabytes(path: Path) -> float:
    files = path.rglob("*") if path.is_dir() else [path]
    return sum(file.stat().st_blocks * 512 for file in files) / 1e6


def ms(seconds: float) -> str:
    return f"{seconds * 1e3:,.{1 if seconds < 0.1 else 0}f} ms"


def ratio(ours: float, theirs: float) -> str:
    return f"{ours / theirs:.2f}×"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|---{'|--:' * (len(header) - 1)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)

"""Measures FQL beside DuckDB and SQLite, checks every answer, and prints Markdown tables."""

import argparse
from collections.abc import Callable
from pathlib import Path

import changes
import lambdas
import scaling
import small
import subdatabases
import tpch
from harness import Bench

PARTS: dict[str, Callable[[Bench], None]] = {
    "import": tpch.measure_import,
    "tpch": tpch.measure_queries,
    "changed": changes.measure_changed,
    "branch": changes.measure_branch,
    "reduce": subdatabases.measure_reduce,
    "small": small.measure_in_process,
    "command": small.measure_command,
    "python": lambdas.measure_lambdas,
    "scaling": scaling.measure_scaling,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--scale", type=float, default=1, help="TPC-H's scale factor")
    parser.add_argument(
        "--runs", type=int, default=5, help="timed runs, of which the median counts"
    )
    parser.add_argument("--programs", type=Path, required=True, help="where fql and fql-bench are")
    parser.add_argument("--work", type=Path, required=True, help="where data and databases go")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    args.work.mkdir(parents=True, exist_ok=True)
    bench = Bench(args.programs.resolve(), args.work.resolve(), args.scale, args.runs)
    for part in args.parts or PARTS:
        PARTS[part](bench)


if __name__ == "__main__":
    main()

"""TPC-H's Q1 and Q6 as Python lambdas, beside the same queries as FQL text."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

import fql
import tpch
from fql import Avg, Count, Sum
from harness import Bench, ms, print_table, ratio


def q1(DB: fql.Connection) -> list[Any]:
    shipped = fql.filter(lambda i: i.l_shipdate <= date(1998, 12, 1) - timedelta(90), DB.lineitem)
    report = fql.aggregate(
        fql.group(shipped, by=["l_returnflag", "l_linestatus"]),
        sum_qty=Sum(lambda i: i.l_quantity),
        sum_base_price=Sum(lambda i: i.l_extendedprice),
        sum_disc_price=Sum(lambda i: i.l_extendedprice * (1 - i.l_discount)),
        sum_charge=Sum(lambda i: i.l_extendedprice * (1 - i.l_discount) * (1 + i.l_tax)),
        avg_qty=Avg(lambda i: i.l_quantity),
        avg_price=Avg(lambda i: i.l_extendedprice),
        avg_disc=Avg(lambda i: i.l_discount),
        count_order=Count(),
    )
    return [dict(row) for row in report.values()]


def q6(DB: fql.Connection) -> list[Any]:
    discount, cent = Decimal("0.06"), Decimal("0.01")
    items = fql.filter(
        lambda i: (
            date(1994, 1, 1) <= i.l_shipdate < date(1995, 1, 1)
            and discount - cent <= i.l_discount <= discount + cent
            and i.l_quantity < 24
        ),
        DB.lineitem,
    )
    return [dict(fql.aggregate(items, revenue=Sum(lambda i: i.l_extendedprice * i.l_discount)))]


def as_text(DB: fql.Connection, number: int) -> list[Any]:
    text = (tpch.SOURCES / f"q{number:02}.fql").read_text().replace('import "schema.fql";', "")
    result = DB.run(text)
    return [dict(row) for row in (result if isinstance(result, fql.List) else [result])]


def measure_lambdas(bench: Bench) -> None:
    queries: dict[int, Callable[[fql.Connection], list[Any]]] = {1: q1, 6: q6}

    def rows(DB: fql.Connection) -> Iterator[list[str]]:
        for number, query in queries.items():
            if query(DB) != as_text(DB, number):
                raise SystemExit(f"Q{number}: got {query(DB)}, not {as_text(DB, number)}")
            lambdas, text = bench.medians(partial(query, DB), partial(as_text, DB, number))
            yield [f"Q{number}", ms(lambdas), ms(text), ratio(lambdas, text)]

    with fql.connect(tpch.databases(bench)[0]) as DB:
        header = ["query", "lambdas, built anew each time", "text", "ratio"]
        print_table(f"TPC-H at scale {bench.scale:g} from Python", header, rows(DB))

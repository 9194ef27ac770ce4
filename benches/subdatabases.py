"""`reduce` of a many-to-many join, beside DuckDB's join and `DISTINCT` for each table."""

from functools import partial

import duckdb

from harness import Bench, duck, ms, print_table, ratio, require_same, rows_of

ROWS = 200_000
TOPICS = 900
SCHEMA = """
relation topics(id: int) -> {name: string};
relation posts(id: int) -> {topic: topics, words: int};
relation follows(id: int) -> {topic: topics, person: int};
"""
# Each side leaves out some topics, so that every table loses rows.
TABLES = {
    "topics": f"select range as id, 'topic ' || range as name from range({TOPICS})",
    "posts": f"""select range as id, (hash(range) % {TOPICS - 50})::int as topic,
        range % 997 as words from range({ROWS})""",
    "follows": f"""select range as id, (50 + hash(-range) % {TOPICS - 50})::int as topic,
        range % 5003 as person from range({ROWS})""",
}
JOIN = "from topics join posts on posts.topic = topics.id join follows on follows.topic = topics.id"
# Each table of the result is summed up, so that neither side is timed printing it.
MEASURES = {"topics": "len({}name)", "posts": "{}words", "follows": "{}person"}


def measure_reduce(bench: Bench) -> None:
    ours, theirs = bench.fresh("topics.fqldb"), bench.fresh("topics.duckdb")
    files = [bench.fresh(f"{name}.csv") for name in TABLES]
    with duckdb.connect(str(theirs)) as connection:
        for (name, rows), file in zip(TABLES.items(), files, strict=True):
            connection.execute(f"create table {name} as {rows}")
            connection.table(name).write_csv(str(file))
    bench.fql("run", "--db", ours, "-e", SCHEMA)
    bench.fql("import", "--db", ours, *files)

    totals = (
        f"aggregate(cut.{name}, n: count(), total: sum({of.format('.')}))"
        for name, of in MEASURES.items()
    )
    program = f"let cut = reduce({{topics, posts, follows}}); [{', '.join(totals)}]"
    sql = " union all ".join(
        f"select count(*), sum({of.format('')}) from (select distinct {name}.* {JOIN})"
        for name, of in MEASURES.items()
    )
    reduce = partial(bench.fql, "run", "--db", ours, "--format", "json", "-e", program)
    require_same("reduce", sorted(rows_of(reduce())), sorted(duck(theirs, sql)))
    growth = duck(theirs, f"select count(*) {JOIN}")[0][0] / (2 * ROWS + TOPICS)
    a, b = bench.medians(reduce, partial(duck, theirs, sql))
    work = f"{2 * ROWS + TOPICS:,} rows, whose join has {growth:.0f} times as many"
    print_table(
        "A subdatabase", ["work", "FQL", "DuckDB", "faster by"], [[work, ms(a), ms(b), ratio(b, a)]]
    )

"""One schema of 500 relations with 20 attributes each, and 200 files of queries on it."""

from pathlib import Path

RELATIONS = 500
QUERY_FILES = 200
TYPES = [
    ("int", "Int"),
    ("string", "String"),
    ("decimal(10, 2)", "Decimal"),
    ("date", "DateTime"),
    ("string?", "String?"),
    ("bool", "Boolean"),
]
# With the key and two references, these make 20.
PLAIN = 17


def targets(n: int) -> dict[str, int]:
    """Every relation refers to the one before it, and to one of ten that many others share."""
    return {"previous": (n - 1) % RELATIONS, "owner": n % 10}


def fql_schema() -> str:
    lines = []
    for n in range(RELATIONS):
        lines += [f"# Table number {n}.", f"relation table{n}(id: int) -> {{"]
        lines += [f"  column{a}: {TYPES[a % len(TYPES)][0]}," for a in range(PLAIN)]
        lines += [f"  {name}: table{target}," for name, target in targets(n).items()]
        lines += ["};", ""]
    return "\n".join(lines)


def prisma_schema() -> str:
    """The same tables. The references are plain columns, which is less for Prisma to check."""
    lines = ["datasource db {", '  provider = "postgresql"', "}", ""]
    for n in range(RELATIONS):
        lines += [f"/// Table number {n}.", f"model table{n} {{", "  id Int @id"]
        lines += [f"  column{a} {TYPES[a % len(TYPES)][1]}" for a in range(PLAIN)]
        lines += [f"  {name} Int" for name in targets(n)]
        lines += ["}", ""]
    return "\n".join(lines)


def queries(file: int) -> str:
    n = 10 + file * 2
    return f"""\
param least: int = {file};
let chosen = table{n} |> filter(.column0 > $least and .previous.column5);
chosen
  |> group(.owner, year: year(.column3))
  |> aggregate(n: count(), total: sum(.column2))
  |> sort(desc(.total))
  |> take(10);
table{n + 1} |> select(.column1, city: .previous.owner.column7, note: .column4 ?? "");
join({{a: table{n + 1}, b: chosen}}) |> select(.a.column1, .b.column2);
table{n} |> filter(t => any(table{n + 1}, .previous == t.id)) |> update(column0: .column6 + 1);
"""


def write(root: Path) -> None:
    (root / "fql.toml").write_text('schema = ["schema.fql"]\n')
    (root / "schema.fql").write_text(fql_schema())
    (root / "queries").mkdir()
    for file in range(QUERY_FILES):
        (root / "queries" / f"q{file}.fql").write_text(queries(file))

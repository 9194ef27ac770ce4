"""What the `fql` command does to files and to whole databases.

These are functions, since a method of a connection would hide a relation of the same name.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal, overload

from . import _arguments, _native
from ._connection import Connection
from ._errors import mistake
from ._methods import CALLS
from ._operators.shaping import table
from ._results import Function
from ._session import Session
from ._warnings import warn

Path = str | PathLike[str]
ExportFormat = Literal["csv", "tsv", "json", "jsonl", "markdown", "parquet", "xlsx", "sqlite"]


@dataclass(frozen=True)
class ImportedRelation:
    """How many `rows` were read for a relation, and how many it had `before` and has `after`."""

    rows: int
    before: int
    after: int


@dataclass(frozen=True)
class ImportReport:
    """What an import has done, or after a dry run would do."""

    # As FQL, for the relations that had no declaration.
    declarations: str
    relations: dict[str, ImportedRelation]
    # All that was assumed, changed or left out.
    notes: list[str]


@dataclass(frozen=True)
class MigrationStep:
    """One change, and how many rows or values it destroys."""

    action: str
    lost: int


@dataclass(frozen=True)
class MigrationReport:
    """What a migration has done, or after a dry run would do."""

    steps: list[MigrationStep]
    # The relations, indexes and views that stay, though they aren't declared.
    undeclared: list[str]


@dataclass(frozen=True)
class Verified:
    """What a database was found to hold."""

    relations: int
    rows: int
    indexes: int


def import_files(
    database: Connection,
    /,
    *paths: Path | Iterable[Path],
    into: str | None = None,
    key: str | Iterable[str] = (),
    mode: Literal["add", "upsert", "replace"] = "add",
    dry_run: bool = False,
    tables: str | Iterable[str] = (),
    sheet: str | Iterable[str] = (),
    ignore_unknown: bool = False,
    references: bool = True,
    format: Literal["csv", "json", "jsonl"] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    quotes: bool = True,
    quote: str | None = None,
    backslash_escapes: bool = False,
    comment: str | None = None,
    ragged: bool = False,
    row_names: bool = False,
    last_wins: bool = False,
    header: int | Literal["auto", "none", False] | None = "auto",
    header_rows: int | None = None,
    skip: int | None = None,
    footer: int | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    absent: str | Iterable[str] = (),
) -> ImportReport:
    """Loads CSV, JSON, Parquet, xlsx or SQLite files, folders or archives, as one commit.

    Each goes to the relation of its name, which is declared from the data if there is none. The
    keywords are the options of `fql import`. What one leaves open is found out from the file.
    `header` is a line's number, from 1, or None if there is none. Each note is also a warning.
    """
    session = _session("import_files", database)
    files = _arguments.paths("import_files", paths)
    if not files:
        raise mistake("`import_files` needs a file", "if a `glob` gave the list, nothing matched")
    if quote is not None and not quotes:
        raise ValueError("quote can't be given with quotes=False")

    has_header, header_line = _arguments.header(header)
    options = {
        "into": _arguments.relation_name("into", into),
        "key": _arguments.names("key", key),
        "mode": _arguments.text("mode", mode) or "",
        "tables": _arguments.texts("tables", tables) + _arguments.texts("sheet", sheet),
        "format": _arguments.text("format", format),
        "encoding": _arguments.text("encoding", encoding),
        "delimiter": _arguments.delimiter(delimiter),
        "quote": _arguments.mark("quote", quote),
        "comment": _arguments.mark("comment", comment),
        "has_header": has_header,
        "header": header_line,
        "header_rows": _arguments.line_count("header_rows", header_rows, least=1),
        "skip": _arguments.line_count("skip", skip),
        "footer": _arguments.line_count("footer", footer),
        "decimal": _arguments.text("decimal", decimal),
        "dates": _arguments.text("dates", dates),
        "absent": _arguments.texts("absent", absent),
        **_arguments.flags(
            dry_run=dry_run,
            ignore_unknown=ignore_unknown,
            references=references,
            quotes=quotes,
            backslash_escapes=backslash_escapes,
            ragged=ragged,
            row_names=row_names,
            last_wins=last_wins,
        ),
    }
    with session.own_commit("import_files") as engine:
        report = _native.import_files(engine, files, options)
    _warn_of(report["notes"])

    relations = {
        name: ImportedRelation(rows, before, after)
        for name, rows, before, after in report["relations"]
    }
    return ImportReport(report["declarations"], relations, report["notes"])


def export(
    value: Any, path: Path, /, *, format: ExportFormat | None = None, escape_formulas: bool = False
) -> list[str]:
    """Writes a relation, a list or a database to a file that appears whole or not at all.

    The format is by default that of the extension. A database becomes sheets, tables or a folder of
    files. It gives notes on whatever the format couldn't hold as it was, and warns of each. In CSV
    and TSV, `escape_formulas` puts `'` before text that a spreadsheet would run as a formula.
    """
    path = _arguments.destination("export", path)
    flags = _arguments.flags(escape_formulas=escape_formulas)
    function = value if isinstance(value, Function) else table(value)
    if not isinstance(function, Function):
        raise mistake(f"`export` takes a relation, a list or a database, not {value!r:.60}")

    notes = _native.export(function._output(), path, _arguments.text("format", format), **flags)
    _warn_of(notes)
    return notes


def migrate(
    database: Connection,
    file: Path | None = None,
    /,
    *,
    text: str | None = None,
    rename: Mapping[str, str] | None = None,
    set: Mapping[str, str] | None = None,
    prune: bool = False,
    allow_data_loss: bool = False,
    dry_run: bool = False,
) -> MigrationReport:
    """Changes the database to match the declarations in a file or a text, all or nothing.

    A file comes with its imports and its project's schema files. `rename` keeps the data of a
    relation, or of "relation.attribute", under a new name. `set` gives a new or changed
    "relation.attribute" its value, as FQL that reads the stored entry. `prune` drops what isn't
    declared. `dry_run` checks the steps against the data, and changes nothing.
    """
    session = _session("migrate", database)
    if (file is None) == (text is None):
        raise mistake("`migrate` takes either a file or `text=`")

    options = {
        "file": None if file is None else _arguments.path("migrate", file),
        "text": _arguments.text("text", text) or "",
        "renames": _arguments.text_pairs("rename", rename, "a new name", '{"teas.price": "cost"}'),
        "values": _arguments.text_pairs(
            "set", set, "FQL text", '{"teas.stock": "0", "teas.cost": ".price * 2"}'
        ),
        **_arguments.flags(prune=prune, allow_data_loss=allow_data_loss, dry_run=dry_run),
    }
    with session.own_commit("migrate") as engine:
        report = _native.migrate(engine, options, warn)

    steps = [MigrationStep(action, lost) for action, lost in report["steps"]]
    return MigrationReport(steps, report["undeclared"])


@overload
def dump(database: Connection, /) -> str: ...
@overload
def dump(database: Connection, path: Path, /) -> None: ...
def dump(database: Connection, path: Path | None = None, /) -> str | None:
    """The committed declarations and rows, as a program that restores them in an empty database.

    With a path it goes to that file, which appears whole or not at all.
    """
    engine = _session("dump", database).engine
    path = None if path is None else _arguments.destination("dump", path)
    return _native.dump(engine, path, warn)


def verify(database: Connection, /) -> Verified:
    """Reads all that is committed, and checks its checksums, constraints and indexes."""
    return Verified(*_native.verify(_session("verify", database).engine))


def backup(database: Connection, folder: Path, /) -> None:
    """Copies the last committed state to a folder that is missing or empty."""
    _native.backup(_session("backup", database).engine, _arguments.destination("backup", folder))


def _session(function: str, database: Connection) -> Session:
    if not isinstance(database, Connection):
        given = type(database).__name__
        raise mistake(
            f"`{function}` needs the database first, but is given a {given}",
            f"pass what `connect` gives, as in `{CALLS[function]}`",
        )
    return database._expr.session


def _warn_of(notes: list[str]) -> None:
    """A script seldom reads what these functions give."""
    for note in notes:
        warn("data", f"warning[data]: {note}")

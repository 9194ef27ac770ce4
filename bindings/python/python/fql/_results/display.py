"""The first rows of a result, as text and as HTML."""

from __future__ import annotations

import html
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from .. import _native
from .._expression import NUMBERS
from .rows import Reader

SHOWN_ROWS = 20
_CELL_CHARACTERS = 60
# These classes keep notebooks from taking `$` in the data for mathematics.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"


@dataclass
class Table:
    names: list[str]
    is_number: list[bool]
    rows: list[list[str]]
    has_more: bool

    @staticmethod
    def of(output: _native.Output, reader: Reader) -> Table:
        type, raw = output.type, output.rows(0, SHOWN_ROWS)
        fields = type.fields if type.kind == "relation" else type.entry.fields
        if type.kind == "list" and (type.entry.kind != "tuple" or type.entry.is_optional):
            fields, raw = [("value", type.entry)], [(item,) for item in raw]
        reads = [reader.value(field) for _, field in fields]
        rows = [[_cell(read(it)) for read, it in zip(reads, row, strict=True)] for row in raw]
        is_number = [field.kind in NUMBERS for _, field in fields]
        return Table(
            [_cell(name) for name, _ in fields], is_number, rows, output.count() > len(raw)
        )

    def _footer(self) -> str:
        count = len(self.rows)
        return f"the first {count} rows" if self.has_more else f"{count} row{'s' * (count != 1)}"

    def text(self) -> str:
        lines = [self.names, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["─" * width for width in widths])

        def line(cells: list[str]) -> str:
            columns = zip(cells, widths, self.is_number, strict=True)
            return "  ".join(it.rjust(n) if right else it.ljust(n) for it, n, right in columns)

        return "\n".join([*(line(cells).rstrip() for cells in lines), self._footer()])

    def html(self) -> str:
        def line(tag: str, cells: list[str]) -> str:
            sides = ("right" if right else "left" for right in self.is_number)
            parts = zip(map(html.escape, cells), sides, strict=True)
            return "".join(f'<{tag} style="text-align: {side}">{it}</{tag}>' for it, side in parts)

        body = "".join(f"<tr>{line('td', row)}</tr>" for row in self.rows)
        return (
            f'<table class="{_NO_MATHS}">'
            f"<thead><tr>{line('th', self.names)}</tr></thead><tbody>{body}</tbody></table>"
            f"<small>{self._footer()}</small>"
        )


def _cell(value: Any) -> str:
    if value is None:
        return "absent"
    text = format(value, "f") if isinstance(value, Decimal) else str(value)
    if isinstance(value, str) and (
        text in ("", "absent") or text != text.strip() or not text.isprintable()
    ):
        text = repr(text)
    return text if len(text) <= _CELL_CHARACTERS else text[: _CELL_CHARACTERS - 1] + "…"


def parts_as_text(parts: list[tuple[str, Any]]) -> str:
    if not any(isinstance(part, Table) for _, part in parts):
        return repr(dict(parts))
    return "\n\n".join(
        f"{_cell(name)}\n{part.text()}" if isinstance(part, Table) else f"{_cell(name)}: {part!r}"
        for name, part in parts
    )


def parts_as_html(parts: list[tuple[str, Any]]) -> str:
    def shown(name: str, part: Any) -> str:
        body = part.html() if isinstance(part, Table) else f": {html.escape(_cell(part))}"
        return f'<div class="{_NO_MATHS}"><b>{html.escape(_cell(name))}</b>{body}</div>'

    return "".join(shown(name, part) for name, part in parts)

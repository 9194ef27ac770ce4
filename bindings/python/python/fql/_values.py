"""Python's values as expressions. Each becomes a parameter, of the type that it is seen to have."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from typing import Any

from . import _native
from ._errors import mistake
from ._expression import NUMBERS, Expr, call, form, listed, of_piece, quoted, tuple_of
from ._from_frames import attributes_of, frame_rows, warn_of_index
from ._scalars import CLASSES
from ._text import Cell, Param
from ._warnings import warn_of_data

_STANDING_FOR = {("float", "decimal"), ("float", "int"), ("timestamp", "date")}


class Lazy:
    """A result that stands for an expression."""

    __slots__ = ()

    def _expression(self) -> Expr:
        raise NotImplementedError


class Keyed(dict[Any, Any]):
    """A relation inside a row, as a dictionary that knows its type."""

    __slots__ = ("_type", "_parts")
    _type: _native.Type
    # The key parts of the group that it is.
    _parts: Mapping[str, Any]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._parts:
            raise AttributeError(name)
        return self._parts[name]


@dataclasses.dataclass(frozen=True)
class Seen:
    """A type, as far as values have shown it. The kind "nothing" fits any."""

    kind: str
    is_optional: bool = False
    scale: int = 0
    # A tuple's attributes, or a list's item under the name "".
    parts: tuple[tuple[str, Seen], ...] = ()
    # Whether one of the numbers has more digits than a float holds.
    exceeds_float: bool = False

    def source(self) -> str | None:
        """None where no value has shown a part of it."""
        if self.kind == "tuple":
            parts = [(name, it.source()) for name, it in self.parts if it.kind != "nothing"]
            text = ", ".join(f"{_native.quote_name(name)}: {source}" for name, source in parts)
            whole = f"{{{text}}}" if all(source for _, source in parts) else None
        elif self.kind == "list":
            item = self.parts[0][1].source()
            whole = item and f"[{item}]"
        else:
            whole = {"nothing": None, "decimal": f"decimal(38, {self.scale})"}.get(
                self.kind, self.kind
            )
        return whole and whole + "?" * self.is_optional


_NOTHING, _ABSENT = Seen("nothing"), Seen("nothing", True)


def plain(value: Any) -> Any:
    """The value as one of the types that FQL takes, where it is like one."""
    if hasattr(type(value), "dtype") and hasattr(value, "tolist"):
        return value.tolist()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return dataclasses.asdict(value)
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return value._asdict()
    return value


@functools.cache
def kind_of(class_: type) -> str | None:
    return next((kind for kind, base in CLASSES.items() if issubclass(class_, base)), None)


def seen(value: Any, wanted: _native.Type | None = None) -> Seen:
    """`wanted` is the type of where it goes, which makes a float there a decimal."""
    kind = kind_of(value.__class__)
    if kind is None and (value := plain(value)) is not None:
        kind = kind_of(value.__class__)
    if kind == "float" and wanted is not None and wanted.kind == "decimal":
        kind, value = "decimal", Decimal(repr(value))
    if kind == "decimal":
        exponent = value.as_tuple().exponent
        scale = min(max(-exponent, 0), 38) if isinstance(exponent, int) else 0
        return Seen(kind, scale=scale, exceeds_float=_exceeds_float(value))
    if kind == "int" and abs(value) > 2**53:
        kind = "int" if -(2**63) <= value < 2**63 else "decimal"
        return Seen(kind, exceeds_float=float(Decimal(value)) != value)
    if kind is not None:
        return Seen(kind)
    if value is None:
        return _ABSENT
    if isinstance(value, Mapping) and all(isinstance(name, str) for name in value):
        types = dict(wanted.fields) if wanted else {}
        return Seen("tuple", parts=tuple((it, seen(value[it], types.get(it))) for it in value))
    if isinstance(value, list | tuple | Set | range):
        return Seen("list", parts=(("", seen_in_all(value, wanted and wanted.entry)),))
    hint = "FQL takes numbers, strings, dates, times, and lists and dictionaries of those"
    raise mistake(f"a {type(value).__name__} such as {value!r:.60} is no value of FQL", hint)


def _exceeds_float(number: Decimal) -> bool:
    """A float stands for its shortest digits, so it holds 0.1."""
    return number.is_finite() and Decimal(repr(float(number))) != number


def warn_of_rounding(type: Seen, place: str = "this list") -> None:
    if type.kind == "float" and type.exceeds_float:
        warn_of_data(
            f"{place} mixes floats with numbers that have more digits, which are rounded",
            "give the floats as `Decimal`s or ints to keep every digit",
        )
    for name, part in type.parts:
        warn_of_rounding(part, f"`{name}`" if name else place)


def seen_in_all(values: Iterable[Any], wanted: _native.Type | None = None) -> Seen:
    return functools.reduce(_unified, (seen(value, wanted) for value in values), _NOTHING)


def _unified(a: Seen, b: Seen) -> Seen:
    if a == b:
        return a
    is_optional = a.is_optional or b.is_optional
    if "nothing" in (a.kind, b.kind):
        return dataclasses.replace(b if a.kind == "nothing" else a, is_optional=is_optional)
    if a.kind in NUMBERS and b.kind in NUMBERS:
        kind = max(a.kind, b.kind, key=NUMBERS.index)
        exceeds_float = a.exceeds_float or b.exceeds_float
        return Seen(kind, is_optional, max(a.scale, b.scale), exceeds_float=exceeds_float)
    if {a.kind, b.kind} == {"date", "timestamp"}:
        return Seen("timestamp", is_optional)
    if a.kind != b.kind:
        raise mistake(f"these values have no one type: some are of {a.kind}, and some of {b.kind}")
    ours, theirs = dict(a.parts), dict(b.parts)
    parts = ((it, _unified(ours.get(it, _ABSENT), theirs.get(it, _ABSENT))) for it in ours | theirs)
    return Seen(a.kind, is_optional, parts=tuple(parts))


def holds_expression(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(holds_expression, value.values()))
    if isinstance(value, list | tuple):
        return any(map(holds_expression, value))
    return isinstance(value, Expr | Lazy)


def is_table(value: Any) -> bool:
    return hasattr(type(value), "__arrow_c_stream__") and not isinstance(value, Lazy)


def lift(value: Any, wanted: _native.Type | None = None, is_kept: bool = False) -> Expr:
    """`wanted` is the type of where it goes. With `is_kept`, a frame becomes a table of its own."""
    if isinstance(value, Expr):
        return value
    if isinstance(value, Lazy):
        return without_unwanted_index(value._expression(), wanted)
    if is_table(value):
        return _frame(frame_rows(value, wanted, is_kept), wanted)
    if isinstance(value, Keyed):
        return _relation(value)
    value = plain(value)
    if value is None:
        return of_piece("absent")
    if isinstance(value, Mapping):
        types = dict(wanted.fields) if wanted else {}
        return tuple_of((name, lift(value[name], types.get(name))) for name in value)
    if kind_of(value.__class__) is not None:
        scalar = seen(value, wanted)
        return of_piece(Param(scalar.source() or "", value, value), scalar.kind)
    if not isinstance(value, Iterable) or isinstance(value, bytes | bytearray):
        seen(value)
    items, item_type = [plain(item) for item in value], wanted and wanted.entry
    common = _NOTHING if holds_expression(items) else seen(items, wanted)
    warn_of_rounding(common)
    source = common.source()
    if source is None:
        return form("[{}]", listed(lift(item, item_type) for item in items))
    return of_piece(Param(source, object(), items))


def without_unwanted_index(rows: Expr, wanted: _native.Type | None) -> Expr:
    """Rows that come from a frame, without its index if that alone has no place in `wanted`."""
    indexes = {piece.index_column for piece in rows.pieces if isinstance(piece, Cell)} - {None}
    if not indexes or not (attributes := attributes_of(wanted)):
        return rows

    # An index that the user has made the key is no longer incidental.
    keys = {rows.type.fields[position][0] for position in rows.type.key}
    unwanted = attributes_of(rows.type).keys() - attributes.keys()
    if len(unwanted) != 1 or not unwanted <= indexes - keys:
        return rows

    [name] = unwanted
    warn_of_index(name)
    return call("omit", rows, reader_of(name))


def _frame(cell: Cell, wanted: _native.Type | None) -> Expr:
    """A frame's floats and times become the decimals and dates that they are written to, if they
    are exactly those. So do floats that stand for ints with some missing."""
    rows = cell.output
    own = dict(rows.type.entry.fields)
    changed = {
        name: type.source.removesuffix("?") + "?" * own[name].is_optional
        for name, type in (wanted.entry.fields if wanted else [])
        if name in own and (own[name].kind, type.kind) in _STANDING_FOR
    }
    if not changed:
        return of_piece(cell)
    types = {name: it.source for name, it in own.items() if it.kind != "nothing"} | changed
    row = ", ".join(f"{_native.quote_name(name)}: {type}" for name, type in types.items())
    return of_piece(Param(f"[{{{row}}}]", object(), rows))


def _relation(entries: Keyed) -> Expr:
    names = [name for name, _ in entries._type.fields]
    rows = list(entries.values())
    if entries._type.entries == "values":
        keys = [key if len(names) > 2 else (key,) for key in entries]
        rows = [
            dict(zip(names, (*key, it), strict=True)) for key, it in zip(keys, rows, strict=True)
        ]
    return of_piece(Param(entries._type.source, object(), rows))


def reader_of(name: str) -> Expr:
    """The function of one entry that reads this attribute."""
    read = form(".{}", quoted(name))
    read.name = name
    return read

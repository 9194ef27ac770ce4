"""Data frames and Arrow tables as rows, with the indexes and periods that Arrow's stream loses."""

from __future__ import annotations

import importlib
import sys
from typing import Any

from . import _native
from ._errors import Error
from ._text import Cell
from ._warnings import warn_of_data

# How Arrow's reader refuses a stream whose items are not rows.
_NOT_ROWS = "Unable to interpret C data struct as a Schema"


def frame_rows(table: Any, wanted: _native.Type | None = None, is_kept: bool = False) -> Cell:
    """`wanted` is the type of where the rows go. With `is_kept` they become a table of their own.

    An operator's input is neither. It gets no column for an unnamed index, since one more column
    would change which rows `distinct` or `minus` take as equal.
    """
    if _is_instance(table, "pandas", "DataFrame"):
        return _pandas_rows(_with_periods_as_text(table), wanted, is_kept)

    rows = _streamed(table)
    if _is_instance(table, "pandas", "Series") and not _only_numbers_rows(table.index):
        warn_of_index(table.index.name)
    if _is_instance(table, "pyarrow", "Table") or _is_instance(table, "pyarrow", "RecordBatch"):
        _warn_of_index_in_metadata(table.schema)
    return Cell(None, rows)


def attributes_of(wanted: _native.Type | None) -> dict[str, _native.Type]:
    """Those of a collection's rows, with the key parts."""
    if wanted is None or wanted.kind not in ("list", "relation"):
        return {}
    return dict(wanted.fields if wanted.kind == "relation" else wanted.entry.fields)


def warn_of_index(name: object) -> None:
    index = "index" if name is None else f"index `{name}`"
    warn_of_data(
        f"the frame's {index} is left out",
        "make it a column with `reset_index(names=…)`, or drop it with `reset_index(drop=True)`",
    )


def _is_instance(value: Any, module: str, name: str) -> bool:
    """The library is optional, and can't have made the value unless it is loaded."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _streamed(table: Any) -> _native.Output:
    try:
        return _native.from_arrow(table.__arrow_c_stream__())
    except Error as error:
        if _NOT_ROWS not in error.message:
            raise
        message = f"this {type(table).__name__} is one column, not a table"
        if hasattr(table, "to_frame"):
            hint = "use `to_frame()` for rows, or `to_list()` for a list of its values"
        else:
            hint = "use `pyarrow.table({name: column})` for rows, or `to_pylist()` for a list"
        raise Error(error.code, message, hint) from None


def _pandas_rows(frame: Any, wanted: _native.Type | None, is_kept: bool) -> Cell:
    index = frame.index
    is_range = _is_instance(index, "pandas", "RangeIndex")
    if index.nlevels > 1 or (index.name is not None and not is_range):
        # pandas exports these as columns.
        return Cell(None, _streamed(frame))

    without_index = frame.reset_index(drop=True)
    if _only_numbers_rows(index) or _repeats_a_column(frame):
        return Cell(None, _streamed(without_index))

    name = _column_for_index(frame, wanted, is_kept)
    if name is not None and (rows := _with_index_as(name, frame)) is not None:
        return Cell(None, rows, index_column=name)

    rows = _streamed(without_index)
    warn_of_index(index.name)
    return Cell(None, rows)


def _only_numbers_rows(index: Any) -> bool:
    """Unnamed ints are the row numbers that filtering or sorting left behind."""
    is_numbers = len(index) == 0 or index.inferred_type == "integer"
    return bool(index.names == [None] and is_numbers)


def _repeats_a_column(frame: Any) -> bool:
    """As after `set_index(name, drop=False)`."""
    name = frame.index.name
    return name in list(frame.columns) and list(frame[name]) == list(frame.index)


def _column_for_index(frame: Any, wanted: _native.Type | None, is_kept: bool) -> str | None:
    """The name that the index gets among the columns, or None if it has no place there."""
    columns = {str(column) for column in frame.columns}
    attributes = attributes_of(wanted)
    # A frame with other columns doesn't fit at all, or replaces a stored copy and its type.
    has_target = bool(attributes) and columns <= attributes.keys()

    if frame.index.name is not None:
        names = [str(frame.index.name)]
    elif wanted is not None and has_target:
        names = [*_missing_key_part(wanted, columns), "index", "level_0"]
    else:
        # The names that `reset_index` gives.
        names = ["index", "level_0"] if is_kept else []

    free = (name for name in names if name not in columns)
    return next((name for name in free if not has_target or name in attributes), None)


def _missing_key_part(wanted: _native.Type, columns: set[str]) -> list[str]:
    """The one key part that no column gives, unless it is an int, which `add` can generate."""
    parts = (wanted.fields[position] for position in wanted.key)
    missing = {name: type.kind for name, type in parts if name not in columns}
    return list(missing) if len(missing) == 1 and "int" not in missing.values() else []


def _with_index_as(name: str, frame: Any) -> _native.Output | None:
    """None if the index has values that FQL can't hold, such as a mix of numbers and text."""
    pyarrow = importlib.import_module("pyarrow")
    try:
        table = pyarrow.Table.from_pandas(frame.rename_axis(name), preserve_index=True)
        return _streamed(table)
    except (Error, pyarrow.ArrowException, OverflowError):
        return None


def _warn_of_index_in_metadata(schema: Any) -> None:
    """The range outlives a sort or a filter of the table, so it may no longer match the rows."""
    try:
        indexes = list(schema.pandas_metadata["index_columns"])
    except (ValueError, TypeError, KeyError):
        # There is no metadata, or none that pandas wrote.
        return

    for index in indexes:
        name = index.get("name") if isinstance(index, dict) else None
        if name is not None and str(name) not in schema.names:
            warn_of_data(
                f"pandas' index `{name}` is not among this table's columns, and is left out",
                "pass the pandas frame, or convert it with `preserve_index=True`",
            )


def _with_periods_as_text(frame: Any) -> Any:
    """Arrow has only a period's number, such as 660 for 2025-01."""
    for position, (name, dtype) in enumerate(frame.dtypes.items()):
        if _is_period(dtype):
            frame = frame.copy(deep=False)
            frame.isetitem(position, _as_text(frame.iloc[:, position], f"`{name}`"))

    index = frame.index
    dtypes = index.dtypes if index.nlevels > 1 else [index.dtype]
    if not any(_is_period(dtype) for dtype in dtypes):
        return frame

    levels = [index.get_level_values(position) for position in range(index.nlevels)]
    levels = [_as_text(it, "the index") if _is_period(it.dtype) else it for it in levels]
    return frame.set_index(levels)


def _is_period(dtype: Any) -> bool:
    if _is_instance(dtype, "pandas", "CategoricalDtype"):
        dtype = dtype.categories.dtype
    return _is_instance(dtype, "pandas", "PeriodDtype")


def _as_text(periods: Any, place: str) -> Any:
    warn_of_data(
        f'FQL has no periods, so those in {place} become text, such as "2025-01"',
        "convert them first, with `to_timestamp()` or `astype(str)`",
    )
    return periods.astype("string")

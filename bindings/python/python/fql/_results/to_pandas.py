"""Arrow tables as pandas frames, in which no int is rounded."""

from __future__ import annotations

import importlib
from typing import Any

# A float holds every int up to this, and only some beyond.
_EXACT_UP_TO = 2**53


def exact_frame(table: Any) -> Any:
    """PyArrow makes floats of ints with some missing. They stay floats where that is exact."""
    pandas = importlib.import_module("pandas")
    pyarrow = importlib.import_module("pyarrow")

    frame = table.to_pandas()
    for position, column in enumerate(table.columns):
        if not _is_rounded(column):
            continue

        if pyarrow.types.is_integer(column.type):
            exact = column.to_pandas(types_mapper=lambda _: pandas.Int64Dtype())
        else:
            exact = column.to_pandas(integer_object_nulls=True)
        frame.isetitem(position, exact)
    return frame


def _is_rounded(column: Any) -> bool:
    types = importlib.import_module("pyarrow").types
    compute = importlib.import_module("pyarrow.compute")

    if types.is_struct(column.type):
        return any(_is_rounded(field) for field in column.flatten())
    if types.is_list(column.type) or types.is_large_list(column.type):
        return _is_rounded(compute.list_flatten(column))
    if not types.is_int64(column.type) or column.null_count == 0:
        return False

    is_large = compute.or_(
        compute.greater(column, _EXACT_UP_TO), compute.less(column, -_EXACT_UP_TO)
    )
    numbers = (scalar.as_py() for scalar in column.filter(is_large))
    return any(float(number) != number for number in numbers)

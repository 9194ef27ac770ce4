"""The comparisons for `filter(r, att="age", op=gt, c=42)`. They are Python's own."""

from operator import eq, ge, gt, le, lt, ne

__all__ = ["eq", "ge", "gt", "le", "lt", "ne"]

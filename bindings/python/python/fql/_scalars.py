"""The one table of FQL's scalar types and Python's classes for them."""

from __future__ import annotations

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

# A value of each type, by the type's name. A subclass comes before its base.
EXAMPLES: dict[str, Any] = {
    "bool": True,
    "int": 1,
    "float": 1.0,
    "decimal": Decimal(1),
    "string": "1",
    "timestamp": datetime(2000, 1, 1),
    "date": date(2000, 1, 1),
    "duration": timedelta(1),
}

CLASSES: dict[str, type] = {kind: type(example) for kind, example in EXAMPLES.items()}

"""The operators that write many entries, each as one statement."""

from __future__ import annotations

from typing import Any

from .. import _lambdas
from .._errors import mistake
from .._expression import entry_variable, function_of, named
from .._methods import method
from .._results import Relation
from .._values import lift


def _relation(part: Any) -> Relation:
    if not isinstance(part, Relation):
        raise mistake(f"this writes to a relation, but is given a {type(part).__name__}")
    return part


def add(relation: Relation, rows: Any) -> Any:
    """`relation.add(rows)`"""
    return _relation(relation).add(rows)


@method
def upsert(relation: Relation, rows: Any) -> int:
    """Inserts or replaces one tuple or many, and gives their count."""
    return int(_relation(relation)._written("upsert", relation._rows(rows)))


@method
def update(part: Relation, /, **attributes: Any) -> int:
    """Sets attributes of the entries that `filter`, `sort`, `take` or `skip` picked, and gives
    their count. Each is a value, or a function of the entry as it was."""
    rows, types = _relation(part)._expression(), dict(part._type().fields)

    def function(name: str, given: Any) -> Any:
        if _lambdas.is_function(given):
            return _lambdas.function(given, rows)
        return function_of([entry_variable(rows)], lift(given, types.get(name)))

    return int(
        part._written(
            "update", *[named(it, function(it, given)) for it, given in attributes.items()]
        )
    )


@method
def delete(part: Relation) -> int:
    """Removes the entries that `filter`, `sort`, `take` or `skip` picked, and gives their count."""
    return int(_relation(part)._written("delete"))

"""Expressions as Python's mappings and sequences."""

from .base import Function, evaluated, result
from .collections import Attribute, List, Relation
from .databases import Copy, Database, Stored
from .rows import Row

__all__ = [
    "Attribute",
    "Copy",
    "Database",
    "Function",
    "List",
    "Relation",
    "Row",
    "Stored",
    "evaluated",
    "result",
]

"""Giving names to the plain tuples and lists that the engine returns."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from typing import Any

from .. import _native
from .._errors import Error, UnknownNameError, mistake
from .._values import Keyed

Read = Callable[[Any], Any]
# Gives the relation that a domain's keys lead to.
Targets = Callable[[list[str], bool], Mapping[Any, Any]]
# Given a row, a path in it and a value, writes that and gives the row as it then is.
Write = Callable[["Row", tuple[str, ...], Any], "Row"]


class Shape:
    """What all rows of one type share."""

    def __init__(self, type: _native.Type, reader: Reader) -> None:
        fields = type.fields
        self.positions = {name: position for position, (name, _) in enumerate(fields)}
        self.reads = [reader.of(field) for _, field in fields]
        self.write: Write | None = None


class Row(MutableMapping[str, Any]):
    """A tuple, read as `row["age"]`, `row.age` or `row("age")`.

    An attribute that is absent reads as None, and is not among the keys. Setting an attribute of a
    stored relation's row writes to the database at once.
    """

    __slots__ = ("_shape", "_raw", "_parent")
    _shape: Shape
    _raw: tuple[Any, ...]
    _parent: tuple[Row, str] | None

    def __init__(self, shape: Shape, raw: tuple[Any, ...]) -> None:
        _set(self, "_shape", shape)
        _set(self, "_raw", raw)
        _set(self, "_parent", None)

    def __getitem__(self, name: str) -> Any:
        position = self._shape.positions.get(name)
        if position is None:
            hint = f"it has {', '.join(self._shape.positions)}"
            raise UnknownNameError("unknown-attribute", f"this tuple has no `{name}`", hint)
        value, read = self._raw[position], self._shape.reads[position]
        if read is None or value is None:
            return value
        value = read(value)
        if value.__class__ is Row:
            _set(value, "_parent", (self, name))
        return value

    def __call__(self, name: str) -> Any:
        return self[name]

    def __getattr__(self, name: str) -> Any:
        if name in Row.__slots__ or name.startswith("__"):
            raise AttributeError(name)
        return self[name]

    def __setitem__(self, name: str, value: Any) -> None:
        self._write((name,), value)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __delitem__(self, name: str) -> None:
        self[name] = None

    def _write(self, path: tuple[str, ...], value: Any) -> None:
        if self._parent is not None:
            outer, name = self._parent
            outer._write((name, *path), value)
            _set(self, "_raw", outer[name]._raw)
        elif self._shape.write is not None:
            _set(self, "_raw", self._shape.write(self, path, value)._raw)
        else:
            hint = "take `dict(row)` to change a copy"
            raise mistake("this row is no entry of a relation that can be written", hint)

    def __iter__(self) -> Iterator[str]:
        return (name for name, at in self._shape.positions.items() if self._raw[at] is not None)

    def __len__(self) -> int:
        return sum(value is not None for value in self._raw)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._shape.positions and self[name] is not None

    def get(self, name: str, default: Any = None) -> Any:
        value = self[name] if name in self._shape.positions else None
        return default if value is None else value

    # Attributes with these names are too common to hide behind the mapping's methods.
    @property
    def items(self) -> Any:
        return self["items"] if "items" in self._shape.positions else super().items

    @property
    def values(self) -> Any:
        return self["values"] if "values" in self._shape.positions else super().values

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        absent = self._shape.positions.keys() - self
        theirs = {
            name: other[name] for name in other if other[name] is not None or name not in absent
        }
        return {name: self[name] for name in self} == theirs

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._shape.positions]

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __repr__(self) -> str:
        return repr(dict(self))


_set = object.__setattr__


@functools.cache
def _reference_class(base: type) -> type:
    def attribute(self: Any, name: str) -> Any:
        """The attributes of the row that it leads to hide the key's own methods."""
        if not name.startswith("_") and name in self._names():
            return self._relation()[self._key][name]
        return object.__getattribute__(self, name)

    def reduced(self: Any, _: int) -> tuple[Any, ...]:
        return _same, (self._key,)

    members = {"__getattribute__": attribute, "__reduce_ex__": reduced}
    return type(base.__name__, (base,), members | {"__repr__": lambda self: repr(self._key)})


def _same(value: Any) -> Any:
    return value


class Reader:
    """Makes the functions that turn the engine's values into Python's."""

    def __init__(self, targets: Targets, decimal: Read | None = None) -> None:
        self._targets, self._decimal = targets, decimal

    def of(self, type: _native.Type) -> Read | None:
        """None where a value stays as it is. It is never given an absent one."""
        match type.kind:
            case "int" | "string" if type.target and type.target[0]:
                return self._reference(*type.target)
            case "decimal":
                return self._decimal
            case "tuple":
                return functools.partial(Row, Shape(type, self))
            case "list" if self.of(type.entry) is not None:
                item = self.value(type.entry)
                return lambda items: [item(it) for it in items]
            case "relation":
                return self._keyed(type)
        return None

    def value(self, type: _native.Type) -> Read:
        read = self.of(type)
        return _same if read is None else lambda raw: None if raw is None else read(raw)

    def entries(self, relation: _native.Type, write: Write | None = None) -> tuple[Read, Read]:
        """What gives the key, and what gives the value, of each of a relation's rows."""
        key, fields = relation.key, relation.fields

        def key_of(raw: tuple[Any, ...]) -> Any:
            parts = [_hashable(raw[position]) for position in key]
            return parts[0] if len(parts) == 1 else tuple(parts)

        if relation.entries != "values":
            shape = Shape(relation, self)
            shape.write = write
            return key_of, functools.partial(Row, shape)
        read = self.value(fields[-1][1])

        def value_of(raw: tuple[Any, ...]) -> Any:
            value = read(raw[-1])
            if isinstance(value, Keyed):
                value._parts = {fields[position][0]: raw[position] for position in key}
            return value

        return key_of, value_of

    def _keyed(self, relation: _native.Type) -> Read:
        key_of, value_of = self.entries(relation)

        def read(rows: list[Any]) -> Keyed:
            entries = Keyed((key_of(row), value_of(row)) for row in rows)
            entries._type, entries._parts = relation, {}
            return entries

        return read

    def _reference(self, path: list[str], is_in_branch: bool) -> Read:
        @functools.cache
        def relation() -> Any:
            return self._targets(path, is_in_branch)

        @functools.cache
        def names() -> frozenset[str]:
            try:
                return frozenset(name for name, _ in relation()._expression().type.fields)
            except Error:
                # Its database is closed, or it has left that behind. It is still a key.
                return frozenset()

        def read(key: Any) -> Any:
            reference = _reference_class(key.__class__)(key)
            reference._key, reference._relation, reference._names = key, relation, names
            return reference

        return read


def _hashable(part: Any) -> Any:
    return tuple(map(_hashable, part)) if isinstance(part, list | tuple) else part

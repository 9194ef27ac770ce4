"""Relations as mappings, and lists as sequences."""

from __future__ import annotations

from collections.abc import (
    ItemsView,
    Iterable,
    Iterator,
    Mapping,
    MutableMapping,
    Sequence,
    ValuesView,
)
from dataclasses import dataclass
from types import FunctionType
from typing import TYPE_CHECKING, Any, NoReturn, overload

from .. import _native
from .._errors import CheckError, Error, UnknownNameError, from_parts, mistake
from .._expression import COLLECTIONS, Expr, call, form, listed, tuple_of
from .._methods import METHODS, bound, methods_of, pointing_to_function
from .._values import Keyed, is_table, lift, plain
from . import display
from .base import Function, evaluated, result, write
from .rows import Read, Row
from .signatures import Signatures

_ROWS_AT_ONCE = 2048
_NOTHING = object()


@dataclass(frozen=True, eq=False)
class Attribute:
    """An attribute of a collection's rows, such as `customers.cid`."""

    collection: Collection
    name: str

    def __call__(self, *args: Any, **keywords: Any) -> NoReturn:
        name = self.name
        if name not in METHODS:
            raise mistake(f"`{name}` is an attribute of the rows, and can't be called")

        more = ", …" if args or keywords else ""
        raise mistake(
            f"the rows' attribute `{name}` hides the operator of that name",
            f"write `{name}(x{more})` instead of `x.{name}({more[2:]})`",
        )


def _has_attribute(collection: Expr, name: str) -> bool:
    """Whether its entries have this attribute, themselves or through a reference."""
    # An empty list's entries would pass for having any.
    if collection.type.entry.kind == "nothing":
        return False
    try:
        _ = _attribute_of_rows(collection, name).type
    except Error:
        return False
    return True


def _attribute_of_rows(collection: Expr, name: str) -> Expr:
    return form("values({})(0)", collection).attribute(name)


def _is_rows(value: Any) -> bool:
    if isinstance(value, Collection | Keyed) or is_table(value):
        return True
    value = plain(value)
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


class Collection(Function, Signatures):
    __slots__ = ()

    def _type(self) -> _native.Type:
        type = self._expression().type
        return type.fields[-1][1] if type.kind == "group" else type

    def _raw_rows(self, output: _native.Output) -> Iterator[Any]:
        for start in range(0, output.count(), _ROWS_AT_ONCE):
            yield from output.rows(start, start + _ROWS_AT_ONCE)

    def __len__(self) -> int:
        # `list` and `dict` ask for this before the rows, which are then at hand.
        return self._output().count()

    def __getattr__(self, name: str) -> Attribute:
        """An attribute of its rows, or else an operator as a method."""
        if name.startswith("_"):
            raise AttributeError(name)
        rows = self._expression()
        if name in methods_of(self._type().kind) and not _has_attribute(rows, name):
            # `Signatures` has the types of these.
            return bound(self, name)  # type: ignore[return-value]

        try:
            _ = _attribute_of_rows(rows, name).type
        except CheckError as error:
            raise pointing_to_function(error, name) from None
        return Attribute(self, name)

    def __dir__(self) -> list[str]:
        return list({*super().__dir__(), *methods_of(self._type().kind)})

    def _table(self) -> display.Table:
        output = self._at_hand()
        if output is None:
            first = call("take", self._expression(), lift(display.SHOWN_ROWS + 1))
            [output] = first.session.evaluate(first.pieces)
        return display.Table.of(output, self._reader())

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


class List(Collection, Sequence[Any]):
    """A list: the result of `select`, `values` or `join`."""

    __slots__ = ()

    def __getitem__(self, index: int | slice) -> Any:
        output = self._output()
        read, positions = self._reader().value(output.type.entry), range(output.count())[index]
        if isinstance(positions, int):
            return read(output.rows(positions, positions + 1)[0])
        return [read(output.rows(at, at + 1)[0]) for at in positions]

    def __call__(self, index: int) -> Any:
        return self[index]

    if TYPE_CHECKING:

        def values(self, function: Any = ..., /) -> List: ...

    def count(self, value: Any = _NOTHING) -> int:
        """How often a value occurs, as in any sequence. With a function or nothing, FQL's."""
        if value is _NOTHING:
            return int(METHODS["count"](self))
        if isinstance(value, FunctionType):
            return int(METHODS["count"](self, value))
        return Sequence.count(self, value)

    def __iter__(self) -> Iterator[Any]:
        output = self._output()
        return map(self._reader().value(output.type.entry), self._raw_rows(output))

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, List | list) else NotImplemented


class Relation(Collection, MutableMapping[Any, Any]):
    """A mapping from keys to tuples, read as `r[key]` or `r(key)`. Several key parts are a `tuple`,
    and fewer than all give the relation over the others. A stored relation is written at once."""

    __slots__ = ("_index",)
    # The rows of a value that was at hand, by key.
    _index: tuple[_native.Output, dict[Any, Any], Read] | None

    def __init__(self, expr: Expr, place: Expr | None = None, origin: str | None = None) -> None:
        super().__init__(expr, place, origin)
        self._assign(_index=None)

    def _key(self, key: Any) -> list[Expr]:
        type = self._type()
        fields, positions = type.fields, type.key
        is_spread = isinstance(key, tuple) and (len(positions) != 1 or len(key) == 1)
        parts = key if is_spread else (key,)
        if len(parts) > len(positions):
            raise mistake(
                f"this relation's key has {len(positions)} parts, but {len(parts)} are given"
            )
        return [lift(part, fields[at][1]) for part, at in zip(parts, positions, strict=False)]

    def _is_whole(self, key: list[Expr]) -> bool:
        return len(key) == len(self._type().key)

    def _entries(self, type: _native.Type) -> tuple[Read, Read]:
        return self._reader().entries(type, None if self._place is None else self._write_attribute)

    def _pairs(self) -> Iterator[tuple[Any, Any]]:
        output = self._output()
        key_of, value_of = self._entries(output.type)
        return ((key_of(row), value_of(row)) for row in self._raw_rows(output))

    def _from_index(self, key: Any) -> Any:
        """Looking up each key of a computed relation must not compute it each time."""
        output = self._at_hand()
        if output is None or (self._place is not None and self._place is self._expr):
            raise KeyError(key)
        if self._index is None or self._index[0] is not output:
            key_of, value_of = self._entries(output.type)
            rows = {key_of(row): row for row in self._raw_rows(output)}
            self._assign(_index=(output, rows, value_of))
        assert self._index is not None
        return self._index[2](self._index[1][key])

    def __getitem__(self, key: Any) -> Any:
        type, parts, relation = self._type(), self._key(key), self._expression()
        if not self._is_whole(parts):
            place = None if self._place is None else self._entry(key)
            return result(form("{}({})", relation, listed(parts)), place, self._origin)
        try:
            return self._from_index(key)
        except (KeyError, TypeError):
            pass
        if type.entries == "keys" or type.entry.kind in COLLECTIONS or type.entry.is_optional:
            if key not in self:
                raise KeyError(key)
            if type.entries != "keys":
                return result(form("{}({})", relation, listed(parts)))
            fields = type.fields
            found = tuple_of((fields[at][0], it) for at, it in zip(type.key, parts, strict=True))
        else:
            found = form("{}?({})", relation, listed(parts))
        [output] = found.session.evaluate(found.pieces)
        if output.is_absent:
            raise KeyError(key)
        value = self._reader().value(output.type)(output.value())
        if isinstance(value, Row) and self._place is not None:
            value._shape.write = self._write_attribute
        return value

    def __call__(self, *key: Any) -> Any:
        """As in FQL, a relation of keys alone gives whether it has this one."""
        whole = key[0] if len(key) == 1 else key
        is_test = self._type().entries == "keys" and self._is_whole(self._key(whole))
        return whole in self if is_test else self[whole]

    def __contains__(self, key: object) -> bool:
        parts, relation = self._key(key), self._expression()
        if self._is_whole(parts):
            return bool(evaluated(form("(({}) in {})", listed(parts), relation)))
        return bool(evaluated(form("(count({}({})) > 0)", relation, listed(parts))))

    def __iter__(self) -> Iterator[Any]:
        output = self._output()
        return map(self._entries(output.type)[0], self._raw_rows(output))

    @overload
    def values(self) -> ValuesView[Any]: ...
    @overload
    def values(self, function: Any, /) -> List: ...
    def values(self, *function: Any) -> Any:
        """The mapping's values. Given a function or an attribute's name, the operator."""
        return METHODS["values"](self, *function) if function else _Values(self)

    def update(self, other: Any = _NOTHING, /, **keywords: Any) -> Any:
        """Sets entries, as in any mapping. Given only keywords it is the operator, which sets
        attributes, unless they can be keys: in a whole relation whose key is one string, or whose
        key starts with one if they give rows."""
        if other is not _NOTHING:
            return MutableMapping.update(self, other, **keywords)
        if not keywords or self._takes_names_as_keys(keywords):
            return self._update_entries(keywords)
        return self._update_attributes(keywords)

    def _update_entries(self, entries: dict[str, Any]) -> None:
        for key, value in entries.items():
            try:
                self[key] = value
            except CheckError as error:
                if key not in dict(self._type().fields):
                    raise
                hint = (
                    f'as in a dictionary, this sets the entry with the key "{key}"; to set the '
                    f"attribute of every entry, write `update(relation, {key}=…)`"
                )
                raise from_parts(error.code, error.message, hint) from None

    def _update_attributes(self, attributes: dict[str, Any]) -> Any:
        try:
            return METHODS["update"](self, **attributes)
        except UnknownNameError as error:
            unknown = [name for name in attributes if name not in dict(self._type().fields)]
            if not unknown or self._key_kinds() != ["string"]:
                raise
            hint = (
                "on a part of a relation, `update` sets attributes; to set the entry with that "
                f'key, write `relation["{unknown[0]}"] = …`'
            )
            raise from_parts(error.code, error.message, hint) from None

    if TYPE_CHECKING:

        def count(self, condition: Any = ..., /) -> int: ...
        def upsert(self, rows: Any) -> int: ...
        def delete(self) -> int: ...

    def _key_kinds(self) -> list[str]:
        type = self._type()
        return [type.fields[at][1].kind for at in type.key]

    def _takes_names_as_keys(self, keywords: dict[str, Any]) -> bool:
        is_whole = self._place is not None and self._place.pieces == self._expr.pieces
        kinds = self._key_kinds()
        if not is_whole or kinds[:1] != ["string"]:
            return False
        # Under the first of several key parts there are rows.
        return len(kinds) == 1 or all(map(_is_rows, keywords.values()))

    def items(self) -> ItemsView[Any, Any]:
        return _Items(self)

    def __eq__(self, other: object) -> bool:
        return (
            dict(self.items()) == dict(other.items())
            if isinstance(other, Mapping)
            else NotImplemented
        )

    def _target(self) -> Expr:
        if self._place is None:
            hint = "write to a relation of the database or of a `deep_copy`, or to a part of one"
            raise mistake("this relation is computed, and can't be written", hint)
        return self._place

    def _entry(self, key: Any) -> Expr:
        return form("{}({})", self._target(), listed(self._key(key)))

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._expr.pieces != self._target().pieces:
            raise mistake(
                "a part of a relation can't take new entries", "write to the relation itself"
            )
        write(self._target(), form("{} := {}", self._entry(key), lift(value, self._type().entry)))

    def __delitem__(self, key: Any) -> None:
        if key not in self:
            raise KeyError(key)
        write(self._target(), call("delete", self._entry(key)))

    def clear(self) -> None:
        write(self._target(), call("delete", self._expression()))

    def add(self, rows: Any) -> Any:
        """Inserts one tuple and gives its key, which may be left out for the next free int. Given
        many, as a list, a relation or a data frame, it gives their count."""
        return self._written("add", self._rows(rows))

    def _rows(self, rows: Any) -> Expr:
        is_one = isinstance(plain(rows), Mapping) and not (
            isinstance(rows, Function) or is_table(rows)
        )
        return lift(rows, self._type().entry if is_one else self._type())

    def _written(self, operator: str, *args: Expr) -> Any:
        """Runs a write operator on this part of a relation, and gives its result."""
        statement = form("let done = {}; done", call(operator, self._expression(), *args))
        [output] = write(self._target(), statement)
        return output.value()

    def _write_attribute(self, row: Row, path: tuple[str, ...], value: Any) -> Row:
        type = self._type()
        key = tuple(row[type.fields[at][0]] for at in type.key)
        entry = place = self._entry(key)
        wanted: _native.Type | None = type.entry
        for name in path:
            is_optional = wanted is not None and wanted.is_optional
            place = (place.insisted() if is_optional else place).attribute(name)
            wanted = wanted and dict(wanted.fields).get(name)
        [output] = write(entry, form("{} := {}; {}", place, lift(value, wanted), entry))
        return Row(row._shape, output.value())


class _Values(ValuesView[Any]):
    _mapping: Relation

    def __iter__(self) -> Iterator[Any]:
        return (value for _, value in self._mapping._pairs())


class _Items(ItemsView[Any, Any]):
    _mapping: Relation

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        return self._mapping._pairs()

"""Tuples and databases as mappings from names."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any

from .._errors import UnknownNameError
from .._expression import SCALARS, Expr, call, form, of_piece, tuple_of
from .._methods import bound, methods_of, pointing_to_function
from .._text import Branch, Cell, Root
from .._values import lift
from . import display
from .base import Function, held, result, write
from .collections import Collection


class Database(Function, MutableMapping[str, Any]):
    """A database, or any other computed tuple, read as `d.name`, `d["name"]` or `d("name")`.

    Setting an entry changes only this object, and nothing that is stored.
    """

    __slots__ = ("_members",)
    # Its entries, where they are known one by one.
    _members: dict[str, Any] | None

    def __init__(self, expr: Expr, place: Expr | None = None, origin: str | None = None) -> None:
        super().__init__(expr, place, origin)
        self._assign(_members=None)

    @staticmethod
    def _of(members: Mapping[str, Any]) -> Database:
        database = Database(tuple_of(()))
        database._assign(_members=dict(members))
        return database

    def _expression(self) -> Expr:
        if self._members is None:
            return self._expr
        return tuple_of((name, lift(member)) for name, member in self._members.items())

    def _at_hand(self) -> Any:
        return None if self._members is not None else super()._at_hand()

    def _names(self) -> list[str]:
        if self._members is not None:
            return list(self._members)
        fields = self._expression().type.fields
        if not any(type.is_optional for _, type in fields):
            return [name for name, _ in fields]
        output = self._output()
        return [name for at, (name, _) in enumerate(fields) if not output.field(at).is_absent]

    def __getitem__(self, name: str) -> Any:
        if self._members is not None and name in self._members:
            return self._members[name]
        whole = self._expression()
        entry = whole.attribute(name)
        is_held = len(whole.pieces) == 1 and isinstance(whole.pieces[0], Cell)
        # The scalars of one tuple, such as aggregates, are computed together.
        if is_held or (entry.type.kind in SCALARS and name in dict(whole.type.fields)):
            output, _ = self._output(), entry.type
            position = [field for field, _ in output.type.fields].index(name)
            return held(output.field(position), self)
        return result(entry, None, name)

    def __call__(self, name: str) -> Any:
        return self[name]

    def __getattr__(self, name: str) -> Any:
        """An entry, or else an operator as a method."""
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self[name]
        except UnknownNameError as error:
            if name in methods_of("tuple"):
                return bound(self, name)
            raise pointing_to_function(error, name) from None

    def __setitem__(self, name: str, value: Any) -> None:
        _ = tuple_of([(name, lift(value))]).type
        self._assign(_members={**self._as_members(), name: value})

    def __delitem__(self, name: str) -> None:
        _ = self[name]
        self._assign(_members={it: value for it, value in self._as_members().items() if it != name})

    def _as_members(self) -> dict[str, Any]:
        return {name: self[name] for name in self}

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __delattr__(self, name: str) -> None:
        del self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names())

    def __len__(self) -> int:
        return len(self._names())

    def __contains__(self, name: object) -> bool:
        return name in self._names()

    # Relations with these names are too common to hide behind the mapping's methods.
    @property
    def items(self) -> Any:
        return self["items"] if "items" in self else super().items

    @property
    def values(self) -> Any:
        return self["values"] if "values" in self else super().values

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return self._as_members() == {name: other[name] for name in other}

    def __dir__(self) -> list[str]:
        return list({*super().__dir__(), *methods_of("tuple"), *self})

    def _parts(self, prefix: str = "") -> Iterator[tuple[str, Any]]:
        for name in self:
            if isinstance(member := self[name], Database):
                yield from member._parts(f"{prefix}{name}.")
            else:
                yield prefix + name, member._table() if isinstance(member, Collection) else member

    def __repr__(self) -> str:
        return display.parts_as_text(list(self._parts()))

    def _repr_html_(self) -> str:
        return display.parts_as_html(list(self._parts()))


class Stored(Database):
    """`db`, or a database inside it. Its entries are written at once."""

    __slots__ = ()

    def _expression(self) -> Expr:
        # Its entries come and go, so it keeps no type.
        return Expr(self._expr.pieces)

    def __getitem__(self, name: str) -> Any:
        entry = self._expression().attribute(name)
        if entry.type.kind == "tuple" and name in self and not entry.type.is_optional:
            return Stored(entry)
        return result(entry, entry, name)

    def __setitem__(self, name: str, value: Any) -> None:
        entry = self._expression().attribute(name)
        wanted = entry.type if name in self else None
        stored = lift(value, wanted, is_kept=True)
        # Rows that come from Python or from a copy have no query to be a view of.
        is_data = {type(it) for it in stored.pieces} & {Root, Branch, Cell} != {Root}
        if is_data and stored.pieces[0] != "copy(":
            stored = call("copy", stored)
        write(entry, form("{} := {}", entry, stored))

    def __delitem__(self, name: str) -> None:
        entry = self._expression().attribute(name)
        write(entry, call("drop", entry))


class Copy(Database):
    """What `deep_copy` makes of a stored database: a branch, and the entries that it has gained."""

    __slots__ = ()

    @staticmethod
    def _of_branch(home: Expr, names: list[str]) -> Copy:
        copy = Copy(home)
        members = {name: copy._in_branch(name) for name in names}
        copy._assign(_members=members)
        return copy

    def _in_branch(self, name: str) -> Any:
        entry = self._expr.attribute(name)
        if entry.type.kind == "tuple":
            return Copy._of_branch(entry, [field for field, _ in entry.type.fields])
        return result(entry, entry, name)

    def __getitem__(self, name: str) -> Any:
        assert self._members is not None
        if name in self._members:
            return self._members[name]
        # Views and indexes are not among the names, but read the branch too.
        if name in dict(Expr(self._expr.pieces).type.fields):
            raise UnknownNameError("unknown-attribute", f"this copy has no `{name}`")
        return result(self._expr.attribute(name), None, name)

    def __setitem__(self, name: str, value: Any) -> None:
        member = self.get(name) if name in self else None
        place = member._place if isinstance(member, Function) else None
        if place is not None and isinstance(place.pieces[0], Branch):
            write(place, form("{} := {}", place, lift(value, place.type)))
        else:
            self._assign(_members={**self._as_members(), name: writable_copy(value)})


def writable_copy(value: Any) -> Any:
    """The value as it is now, in relations that can be written."""
    if isinstance(value, Copy):
        return _copy_of_copy(value, {})
    if isinstance(value, Stored):
        session, pieces = value._expr.session, value._expr.pieces
        home = Branch(session, session.engine.copy(session.state()))
        return Copy._of_branch(Expr((home, *pieces[1:])), list(value))
    if isinstance(value, Database):
        return Database._of({name: writable_copy(value[name]) for name in value})
    function = value if isinstance(value, Function) else result(lift(value))
    if not isinstance(function, Collection):
        return writable_copy(function) if isinstance(function, Database) else function
    # As a parameter it has the layout that it will keep, and no domains.
    cell = of_piece(Cell(None, function._output()))
    return held(cell.session.evaluate(cell.pieces)[0], function, is_writable=True)


def _copy_of_copy(original: Copy, homes: dict[Branch, Branch]) -> Copy:
    old, *path = original._expr.pieces
    assert isinstance(old, Branch)
    home = homes.setdefault(old, Branch(old.session, old.session.engine.copy(old.state)))
    copy = Copy._of_branch(Expr((home, *path)), [])
    for name, member in original._as_members().items():
        is_stored = isinstance(member, Function) and member._expr.pieces[0] is old
        if isinstance(member, Copy) and is_stored:
            member = _copy_of_copy(member, homes)
        else:
            member = copy._in_branch(name) if is_stored else writable_copy(member)
        copy._assign(_members={**copy._as_members(), name: member})
    return copy

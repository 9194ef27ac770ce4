"""Expressions, whose types come from the compiler."""

from __future__ import annotations

from collections.abc import Iterable

from . import _native
from ._errors import mistake
from ._scalars import CLASSES
from ._session import Session, session_of
from ._text import Note, Piece, Pieces, Variable, joined

NUMBERS = ("int", "decimal", "float")
COLLECTIONS = ("list", "relation", "group")
SCALARS = tuple(CLASSES)


class Expr:
    """Its text can stand before a dot, and binds every variable but those in `free`."""

    __slots__ = ("pieces", "free", "name", "shows", "_kind", "_type")

    def __init__(
        self,
        pieces: Pieces,
        free: frozenset[Variable] = frozenset(),
        kind: str | None = None,
        type: _native.Type | None = None,
    ) -> None:
        """`kind` spares a check where a scalar's is known and it can't be absent."""
        self.pieces, self.free, self._kind, self._type = pieces, free, kind, type
        # The attribute that it reads, which names it as a key.
        self.name: str | None = None
        # For a condition, the optionals that are present where it is false, and where it is true.
        self.shows: tuple[frozenset[Pieces], frozenset[Pieces]] = (frozenset(), frozenset())

    @property
    def session(self) -> Session:
        return session_of(self.pieces)

    @property
    def type(self) -> _native.Type:
        """Asking for it checks the expression."""
        if self._type is None:
            # A `let` keeps a group's type, but has none for a database.
            self._type = self._checked("let result = ") or self.plain_type()
        return self._type

    def plain_type(self) -> _native.Type:
        """The type in which it leaves the engine, where a group is just its members."""
        type = self._checked("")
        if type is None:
            raise mistake("this has no value")
        return type

    def _checked(self, start: str) -> _native.Type | None:
        head: Pieces = ()
        for variable in _in_order(self.pieces, self.free):
            head += ("let ", variable, " = ", *variable.witness, "; ")
        return self.session.check((*head, start, *self.pieces))

    @property
    def kind(self) -> str:
        return self._kind or self.type.kind

    @property
    def is_optional(self) -> bool:
        return self._kind is None and self.type.is_optional

    def attribute(self, name: str) -> Expr:
        read = form("{}.{}", self, quoted(name))
        read.name = name
        known = self._type
        if known is not None and known.kind == "tuple" and not (known.is_optional or known.target):
            read._type = next((type for field, type in known.fields if field == name), None)
        return read

    def insisted(self) -> Expr:
        present = form("{}!", self)
        present.name = self.name
        return present

    def noted(self, note: Note) -> Expr:
        same = Expr((*self.pieces, note), self.free, self._kind, self._type)
        same.name = self.name
        return same

    def __bool__(self) -> bool:
        raise TypeError("an expression has no truth before it runs")


def _in_order(pieces: Pieces, free: frozenset[Variable]) -> list[Variable]:
    """The free variables and those that their witnesses read, each after those that it needs."""
    found: dict[Variable, None] = {}

    def visit(variable: Variable) -> None:
        if variable not in found:
            for piece in variable.witness:
                if isinstance(piece, Variable):
                    visit(piece)
            found[variable] = None

    for piece in pieces:
        if isinstance(piece, Variable) and piece in free:
            visit(piece)
    return list(found)


def form(pattern: str, *parts: Expr, kind: str | None = None) -> Expr:
    """The package's own text, with a part for each `{}`."""
    first, *rest = pattern.split("{}")
    pieces: Pieces = (first,)
    for part, text in zip(parts, rest, strict=True):
        pieces += (*part.pieces, text)
    pieces = tuple(piece for piece in pieces if piece != "")
    return Expr(pieces, frozenset().union(*(part.free for part in parts)), kind)


def of_piece(piece: Piece, kind: str | None = None) -> Expr:
    return Expr((piece,), kind=kind)


def quoted(name: str) -> Expr:
    if not isinstance(name, str):
        raise mistake(f"a name must be a string, but this is {name!r}")
    return of_piece(_native.quote_name(name))


def listed(parts: Iterable[Expr]) -> Expr:
    parts = list(parts)
    free = frozenset[Variable]().union(*(part.free for part in parts))
    return Expr(joined(part.pieces for part in parts), free)


def call(name: str, *args: Expr, kind: str | None = None) -> Expr:
    return form(name + "({})", listed(args), kind=kind)


def named(name: str, value: Expr) -> Expr:
    return form("{}: {}", quoted(name), value)


def tuple_of(entries: Iterable[tuple[str, Expr]]) -> Expr:
    return form("{ {} }", listed(named(name, value) for name, value in entries))


def variable_like(witness: Expr, type: _native.Type | None = None) -> Expr:
    variable = Variable(witness.pieces)
    return Expr((variable,), frozenset([variable]), type=type)


def entry_variable(collection: Expr) -> Expr:
    return variable_like(form("values({})(0)", collection), collection.type.entry)


def function_of(variables: list[Expr], body: Expr) -> Expr:
    head = variables[0] if len(variables) == 1 else form("({})", listed(variables))
    function = form("{} => {}", head, body)
    function.free = body.free - head.free
    function.name = body.name
    return function

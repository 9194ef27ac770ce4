"""FQL text in pieces. A value is never text: it is a piece that becomes a parameter."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    from ._session import Session


@dataclass(frozen=True)
class Param:
    type: str
    # Two scalars that are equal are one parameter, and any other value equals only itself.
    identity: object
    value: Any = field(compare=False)


@dataclass(frozen=True)
class Root:
    """`db`."""

    session: Session


@dataclass(eq=False)
class Branch:
    """A `var` of `db`, which outlives each program."""

    session: Session
    state: _native.Branch


@dataclass(eq=False)
class Cell:
    """A value that outlives each program, and can be written like a `var`."""

    session: Session | None
    output: _native.Output
    # The attribute that was made from a frame's index. A target that lacks it still takes the rows.
    index_column: str | None = None


@dataclass(eq=False)
class Callback:
    name: str
    arity: int
    result: str
    function: Callable[..., Any]


@dataclass(eq=False)
class Variable:
    """A lambda's parameter. `witness` is an expression of its type, for checking parts alone."""

    witness: Pieces


@dataclass(frozen=True)
class Note:
    """A line for `explain`, and no text."""

    line: str


Piece = str | Param | Root | Branch | Cell | Callback | Variable | Note
Pieces = tuple[Piece, ...]


def joined(parts: Iterable[Pieces], separator: str = ", ") -> Pieces:
    return tuple(itertools.chain.from_iterable((separator, *part) for part in parts))[1:]


class Rendering:
    """A program's text, with all that is given to it when it runs."""

    def __init__(self, pieces: Pieces, written: Piece | None = None) -> None:
        self.params: dict[str, Any] = {}
        self.callbacks: dict[str, Callback] = {}
        self.branches: list[_native.Branch] = []
        self.notes: dict[str, None] = {}
        self._names: dict[Piece, str] = {}
        self._head: list[str] = []
        self._written = written
        body = "".join([piece if isinstance(piece, str) else self._name(piece) for piece in pieces])
        self.text = "".join(self._head) + body

    @property
    def signatures(self) -> list[str]:
        return [
            f"fn {name}({', '.join(f'a{n}' for n in range(it.arity))}) -> {it.result}"
            for name, it in self.callbacks.items()
        ]

    def _name(self, piece: Piece) -> str:
        if piece not in self._names:
            self._names[piece] = self._declare(piece, len(self._names))
        return self._names[piece]

    def _declare(self, piece: Piece, number: int) -> str:
        match piece:
            case Param():
                self.params[f"p{number}"] = piece.value
                self._head.append(f"param p{number}: {piece.type}; ")
                return f"$p{number}"
            case Root():
                return "db"
            case Branch():
                self.branches.append(piece.state)
                self._head.append(f"var copy{number} = db; ")
                return f"copy{number}"
            case Cell():
                self.params[f"p{number}"] = piece.output
                self._head.append(f"param p{number}: {piece.output.type.source}; ")
                if piece is not self._written:
                    return f"$p{number}"
                self._head.append(f"var held{number} = $p{number}; ")
                return f"held{number}"
            case Callback():
                name = f"python_{re.sub('[^A-Za-z0-9_]', '', piece.name)}_{number}"
                self.callbacks[name] = piece
                return name
            case Note():
                self.notes[piece.line] = None
                return ""
            case _:
                return f"x{number}"

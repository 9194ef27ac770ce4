"""What all lazy results share."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any

from .. import _native
from .._errors import Error
from .._expression import SCALARS, Expr, of_piece
from .._text import Branch, Cell, Pieces, Root, Variable
from .._values import Lazy
from .rows import Read, Reader
from .to_pandas import exact_frame

# While a lambda is translated, operators give expressions, and nothing runs.
TRANSLATING = ContextVar("TRANSLATING", default=False)


class Function(Lazy):
    """A relation, list, database or tuple. It is computed when it is read, from the database as it
    is then."""

    __slots__ = ("_expr", "_place", "_origin", "_kept")
    _expr: Expr
    # What its entries are written through, if they can be.
    _place: Expr | None
    # The name of the entry that its rows come from.
    _origin: str | None
    # Its last value, with the moment at which that held.
    _kept: tuple[object, _native.Output] | None

    def __init__(self, expr: Expr, place: Expr | None = None, origin: str | None = None) -> None:
        self._assign(_expr=expr, _place=place, _origin=origin, _kept=None)

    def _assign(self, **slots: Any) -> None:
        for name, value in slots.items():
            object.__setattr__(self, name, value)

    def _expression(self) -> Expr:
        return self._expr

    def _at_hand(self) -> _native.Output | None:
        """Its value, if that is known without running anything."""
        expr = self._expression()
        if isinstance(cell := expr.pieces[0], Cell) and len(expr.pieces) == 1:
            return cell.output
        return self._kept[1] if self._kept and self._kept[0] == self._moment(expr) else None

    def _output(self) -> _native.Output:
        output = self._at_hand()
        if output is None:
            expr = self._expression()
            moment = self._moment(expr)
            [output] = expr.session.evaluate(expr.pieces)
            self._assign(_kept=(moment, output))
        return output

    @staticmethod
    def _moment(expr: Expr) -> object:
        cells = [piece.output for piece in expr.pieces if isinstance(piece, Cell)]
        return expr.session.moment(), cells

    def _reader(self) -> Reader:
        return reader_for(self._expression().pieces)

    def explain(self) -> str:
        """Its type and plan, and for each Python function whether it runs in the engine."""
        expr = self._expression()
        return expr.session.explain(expr.pieces)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._output().arrow_stream()

    def to_pyarrow(self) -> Any:
        """A `pyarrow.Table`."""
        return importlib.import_module("pyarrow").RecordBatchReader.from_stream(self).read_all()

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`, whose key parts are columns like the others. It needs PyArrow."""
        return exact_frame(self.to_pyarrow())

    def to_polars(self) -> Any:
        """A `polars.DataFrame`."""
        return importlib.import_module("polars").DataFrame(_Stream(self))

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(
            "a lazy result can't be pickled or copied; use `dict`, `list` or `deep_copy`"
        )


class _Stream:
    """Only the stream, since libraries would otherwise go through a sequence row by row."""

    def __init__(self, function: Function) -> None:
        self._function = function

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._function.__arrow_c_stream__()


def reader_for(pieces: Pieces, decimal: Read | None = None) -> Reader:
    """References lead to the database, or to the one copy of it, that the text reads."""

    def targets(path: list[str], is_in_branch: bool) -> Mapping[Any, Any]:
        witnesses = (piece.witness for piece in pieces if isinstance(piece, Variable))
        every = {piece for some in (pieces, *witnesses) for piece in some}
        homes = [it for it in every if isinstance(it, Branch if is_in_branch else Root)]
        if len(homes) != 1:
            raise Error("undefined", "this key doesn't lead to one database")
        found: Any = result(of_piece(homes[0]))
        for name in path:
            found = found[name]
        return found  # type: ignore[no-any-return]

    return Reader(targets, decimal)


def result(expr: Expr, place: Expr | None = None, origin: str | None = None) -> Any:
    """Checks an expression. A scalar is computed at once, and anything else when it is read."""
    from .collections import List, Relation
    from .databases import Database

    type = expr.type
    if TRANSLATING.get():
        return expr
    if type.kind in (*SCALARS, "nothing"):
        return evaluated(expr)
    if type.is_optional:
        [output] = expr.session.evaluate(expr.pieces)
        return None if output.is_absent else result(expr.insisted(), place, origin)
    members = type.fields[-1][1] if type.kind == "group" else type
    classes: dict[str, Any] = {"relation": Relation, "list": List, "tuple": Database}
    return classes[members.kind](expr, place, origin)


def evaluated(expr: Expr) -> Any:
    [output] = expr.session.evaluate(expr.pieces)
    return reader_for(expr.pieces).value(output.type)(output.value())


def held(output: _native.Output, owner: Function | None, is_writable: bool = False) -> Any:
    """A value that has been computed, and stays as it is whatever is written to the database."""
    from .collections import List, Relation
    from .databases import Database

    type, pieces = output.type, () if owner is None else owner._expression().pieces
    if output.is_absent or type.kind in SCALARS:
        return reader_for(pieces).value(type)(output.value())
    cell = Cell(None if owner is None else owner._expression().session, output)
    classes: dict[str, Any] = {"relation": Relation, "list": List, "tuple": Database}
    return classes[type.kind](Expr((cell,), type=type), of_piece(cell) if is_writable else None)


def write(place: Expr, statement: Expr) -> list[_native.Output]:
    """Runs a statement that writes to the database, the branch or the cell that `place` is in."""
    home = next(it for it in place.pieces if isinstance(it, Root | Branch | Cell))
    return statement.session.evaluate(statement.pieces, None if isinstance(home, Root) else home)

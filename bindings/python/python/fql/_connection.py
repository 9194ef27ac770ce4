"""Opening a database, and transactions."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from typing import Any, Self

from . import _native
from ._errors import Error
from ._expression import of_piece
from ._from_frames import frame_rows
from ._results import Function, Stored
from ._results.base import held
from ._session import THREAD, Session, end_inherited, has_inherited_connection
from ._text import Root
from ._values import Keyed, is_table, plain, without_unwanted_index


class Transaction:
    """What `begin()` gives. In a `with`, it commits at the end, or rolls back on an exception."""

    def __init__(self, end: Callable[[bool], None]) -> None:
        self._end = end

    def __enter__(self) -> None:
        return None

    def __exit__(self, exception: type[BaseException] | None, *_: object) -> None:
        self._end(exception is None)


class Connection(Stored):
    """An open database: the paper's `DB`. Any thread may use it, each with its own transactions.

    `DB.name = expression` stores a dynamic view, and `DB.name = copy(expression)` the value. If the
    name is a declared relation's, its contents are replaced.
    """

    __slots__ = ()

    def run(self, text: str, /, **params: Any) -> Any:
        """Runs FQL text, with values for its `param`s, and gives its last result or None."""
        session = self._expr.session
        given = {}
        for name, value in params.items():
            is_rows = is_table(value) or isinstance(value, Function)
            given[name] = _given(value, session.param_type(text, name) if is_rows else None)

        outputs = session.run(text, given)
        return held(outputs[-1], self) if outputs else None

    def schema(self) -> str:
        """The stored declarations, as FQL."""
        return self._expr.session.engine.schema()

    def begin(self) -> Transaction:
        """Starts a transaction of this thread, after those of other threads have ended."""
        self._expr.session.begin()
        return Transaction(self._expr.session.end)

    def transaction(self) -> Transaction:
        """`begin`, as it reads best after `with`."""
        return self.begin()

    def commit(self) -> None:
        self._expr.session.end(True)

    def rollback(self) -> None:
        self._expr.session.end(False)

    def close(self) -> None:
        """Rolls back open transactions. Closing the last connection lets other processes in."""
        self._expr.session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _given(value: Any, wanted: _native.Type | None) -> Any:
    if isinstance(value, Function):
        return _fitted(value, wanted)._output()
    if is_table(value):
        return frame_rows(value, wanted).output
    if isinstance(value, Keyed):
        return list(value.values())
    return [plain(item) for item in value] if isinstance(value, list) else plain(value)


def _fitted(function: Function, wanted: _native.Type | None) -> Function:
    rows = function._expression()
    fitted = without_unwanted_index(rows, wanted)
    return function if fitted is rows else Function(fitted)


def connect(
    folder: str | PathLike[str] | None = None,
    *,
    lock_timeout: float = 30,
    threads: int | None = None,
    memory_limit: int | None = None,
    strict: bool = False,
) -> Connection:
    """Opens the database in a folder, or creates it. Without a folder it is temporary.

    `lock_timeout` is the seconds to wait for another process, or for another thread's transaction.
    `threads` and `memory_limit`, in bytes for the whole process, bound each query.
    `strict` makes the warnings about doubtful FQL text errors.
    """
    try:
        engine = _native.Engine(folder, lock_timeout, threads, memory_limit, strict)
    except Error as error:
        if error.code != "locked" or not has_inherited_connection():
            raise
        hint = "processes take turns, so close the parent's connection before forking"
        raise Error(error.code, error.message, hint) from None
    session = Session(engine, folder)
    return Connection(of_piece(Root(session)))


def begin() -> Transaction:
    """Starts a transaction of this thread, on the database that it uses next."""
    if THREAD.is_begun or THREAD.transactions:
        hint = "end it with `commit()` or `rollback()` first"
        raise Error("syntax", "a transaction is already open", hint)
    THREAD.is_begun = True
    return Transaction(_end)


def transaction() -> Transaction:
    """`begin`, as it reads best after `with`."""
    return begin()


def commit() -> None:
    _end(True)


def rollback() -> None:
    _end(False)


def _end(commits: bool) -> None:
    if THREAD.is_begun and THREAD.begun is None:
        THREAD.is_begun = False
    elif THREAD.begun is not None or len(THREAD.transactions) == 1:
        (THREAD.begun or next(iter(THREAD.transactions))).end(commits)
    elif THREAD.is_forked_in_transaction and not THREAD.transactions:
        end_inherited(commits)
    else:
        raise Error("syntax", "there is not one transaction to end", "start one with `begin()`")

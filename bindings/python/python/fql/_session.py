"""Checking and running text on an open database, within each thread's transaction."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from . import _native
from ._errors import Error
from ._text import Branch, Cell, Piece, Pieces, Rendering, Root, Variable
from ._warnings import warn


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.transactions: dict[Session, _native.Transaction] = {}
        # After `begin()`, which names no database: the next one that is used gets the transaction.
        self.is_begun = False
        self.begun: Session | None = None
        # Inside a callback: each database as the thread that ran the query saw it.
        self.reading: Mapping[Session, _native.Branch] = {}
        # In a forked child: whether the parent was inside `begin()`, which only it can commit.
        self.is_forked_in_transaction = False


THREAD = _ThreadState()
_CHANGES = itertools.count()


class _Database:
    """What the connections of this process to one database share."""

    def __init__(self) -> None:
        self.change = next(_CHANGES)


_SESSIONS: weakref.WeakSet[Session] = weakref.WeakSet()
# By the device and inode of their lock file, which no other file has while they are open.
_DATABASES: weakref.WeakValueDictionary[tuple[int, int], _Database] = weakref.WeakValueDictionary()


def _database_in(folder: str | os.PathLike[str] | None) -> _Database:
    if folder is None:
        return _Database()
    lock = os.stat(os.path.join(folder, "fql.lock"))
    return _DATABASES.setdefault((lock.st_dev, lock.st_ino), _Database())


class Session:
    def __init__(
        self, engine: _native.Engine, folder: str | os.PathLike[str] | None = None
    ) -> None:
        self._engine = engine
        self._database = _database_in(folder)
        self.is_temporary = folder is None
        self.is_closed = False
        # In a forked child, where a thread that no longer exists may hold the engine's mutexes.
        self.is_inherited = False
        # Each text of the user's that has had a warning, with that warning.
        self._warned: set[tuple[str, str]] = set()
        _SESSIONS.add(self)

    @property
    def engine(self) -> _native.Engine:
        if self.is_inherited:
            raise forked()
        return self._engine

    def close(self) -> None:
        if self in THREAD.transactions:
            self.end(False)
        self.is_closed = True
        if not self.is_inherited:
            self._engine.close()

    def moment(self) -> object:
        """Equal at two times only if a query gives the same at both."""
        change = self._database.change
        return change, self.is_closed, THREAD.transactions.get(self), THREAD.reading.get(self)

    def shares_database(self, other: Session) -> bool:
        return self._database is other._database

    def mark_change(self) -> None:
        self._database.change = next(_CHANGES)

    def within(self) -> _native.Transaction | _native.Branch | None:
        if self in THREAD.reading:
            return THREAD.reading[self]
        if THREAD.is_begun and THREAD.begun is None and self is not scratch():
            self.begin()
            THREAD.begun = self
        return THREAD.transactions.get(self)

    def state(self) -> _native.Branch:
        within = self.within()
        return within if isinstance(within, _native.Branch) else self.engine.state(within)

    def begin(self) -> None:
        if self in THREAD.transactions:
            hint = "end it with `commit()` or `rollback()` first"
            raise Error("syntax", "a transaction is already open", hint)
        self._check_no_other_transaction()
        THREAD.transactions[self] = self.engine.transaction()

    def _check_no_other_transaction(self) -> None:
        """The engine waits on threads of its own, so it can't tell which one is waiting."""
        for other in THREAD.transactions:
            if other is not self and other.shares_database(self) and not other.is_closed:
                message = "this thread has a transaction open on another connection to the database"
                hint = "end it with `commit()` or `rollback()`, or write through that connection"
                raise Error("locked", message, hint)

    @contextlib.contextmanager
    def own_commit(self, operation: str) -> Iterator[_native.Engine]:
        """For work that makes a commit of its own, and so can't be part of a transaction."""
        engine = self.engine
        if self in THREAD.reading:
            raise Error("function", "a function that a query calls can't write")
        if self in THREAD.transactions or THREAD.is_begun:
            hint = "end it with `commit()` or `rollback()` first"
            raise Error("locked", f"`{operation}` can't be part of the open transaction", hint)
        self._check_no_other_transaction()

        try:
            yield engine
        finally:
            self.mark_change()

    def end(self, commits: bool) -> None:
        if self.is_inherited:
            return end_inherited(commits)
        if self not in THREAD.transactions:
            raise Error("syntax", "there is no transaction to end", "start one with `begin()`")
        transaction = THREAD.transactions.pop(self)
        if THREAD.begun is self:
            THREAD.is_begun, THREAD.begun = False, None
        try:
            transaction.commit() if commits else transaction.rollback()
        finally:
            self.mark_change()

    def check(self, pieces: Pieces) -> _native.Type | None:
        rendering = Rendering(pieces)
        return self.engine.check(rendering.text, rendering.signatures, self.state())

    def explain(self, pieces: Pieces) -> str:
        rendering = Rendering(pieces)
        plan = self.engine.prepare(
            rendering.text, rendering.signatures, True, self.state()
        ).explain()
        # The lines that head the statements show the package's text, not the user's.
        steps = [line for line in plan.splitlines() if line and not line.startswith("program:")]
        return "\n".join([*steps, *rendering.notes])

    def evaluate(self, pieces: Pieces, written: Piece | None = None) -> list[_native.Output]:
        """`written` is the branch or the cell that the text writes to, if it does."""
        if isinstance(written, Cell):
            pieces = (*pieces, "; ", written)
        rendering = Rendering(pieces, written)
        outputs = self._run(rendering.text, rendering, written, is_generated=True)
        if isinstance(written, Cell):
            written.output = outputs.pop()
        return outputs

    def run(self, text: str, params: Mapping[str, Any]) -> list[_native.Output]:
        """Runs the user's own text."""
        rendering = Rendering(())
        rendering.params.update(params)
        return self._run(text, rendering, None, is_generated=False)

    def param_type(self, text: str, name: str) -> _native.Type | None:
        return self.engine.prepare(text, [], False, self.state()).param_type(name)

    def _warn_once(self, text: str, program: _native.Program) -> None:
        for code, warning in program.warnings:
            if (text, warning) not in self._warned:
                # A warning that a filter makes an exception must stop the next run too.
                warn(code, warning)
                self._warned.add((text, warning))

    def _run(
        self, text: str, given: Rendering, written: Piece | None, *, is_generated: bool
    ) -> list[_native.Output]:
        state, within = self.state(), self.within()
        program = self.engine.prepare(text, given.signatures, is_generated, state)
        if not is_generated:
            self._warn_once(text, program)

        if program.may_write and THREAD.is_begun and within is None:
            hint = "use `DB.begin()` and `DB.commit()` for each"
            raise Error("syntax", "the open transaction belongs to another database", hint)
        if program.may_write and within is None:
            self._check_no_other_transaction()
        callbacks = {
            name: self._reading(state, it.function) for name, it in given.callbacks.items()
        }
        try:
            writes_branch = isinstance(written, Branch)
            return self.engine.run(
                program, given.params, callbacks, given.branches, writes_branch, within
            )
        finally:
            if program.may_write or written is not None:
                self.mark_change()

    def _reading(self, state: _native.Branch, function: Callable[..., Any]) -> Callable[..., Any]:
        """A callback runs on the engine's threads, and must read what its query does."""
        reading = {**THREAD.reading, **{it: it.state() for it in THREAD.transactions}, self: state}

        def call(*args: Any) -> Any:
            THREAD.reading = reading
            return function(*args)

        return call


@functools.cache
def scratch() -> Session:
    """For expressions that read no database."""
    return Session(_native.Engine(None, 0, None, None, False))


def forked() -> Error:
    message = "this connection belongs to the parent process, and a forked process can't use it"
    hint = "close it before forking, and call `connect` in each process; or use threads"
    return Error("config", message, hint)


def end_inherited(commits: bool) -> None:
    """Only the parent can commit its transaction. A child's rollback has nothing to undo."""
    if commits:
        raise forked()


def has_inherited_connection() -> bool:
    return any(session.is_inherited and not session.is_temporary for session in list(_SESSIONS))


def _leave_to_parent() -> None:
    _native.release_inherited_locks()
    for session in list(_SESSIONS):
        session.is_inherited = session.is_inherited or not session.is_closed
        session.is_closed = True
    _DATABASES.clear()
    scratch.cache_clear()

    THREAD.is_forked_in_transaction = THREAD.is_begun or bool(THREAD.transactions)
    THREAD.transactions = {}
    THREAD.reading = {}
    THREAD.is_begun = False
    THREAD.begun = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)


def session_of(pieces: Pieces) -> Session:
    sessions: set[Session] = set()
    seen: set[Variable] = set()
    open_ = [pieces]
    while open_:
        for piece in open_.pop():
            if isinstance(piece, Root | Branch):
                sessions.add(piece.session)
            elif isinstance(piece, Variable) and piece not in seen:
                seen.add(piece)
                open_.append(piece.witness)
    if len(sessions) > 1:
        one, *others = sessions
        if all(one.shares_database(other) for other in others):
            hint = "take all its relations from one connection"
            raise Error("config", "this expression reads a database through two connections", hint)
        hint = "take one side's rows over with `fql.table(relation)`"
        raise Error("config", "this expression reads two databases", hint)
    if sessions:
        return sessions.pop()
    # A value that is held belongs to no database, but its writes are counted in one.
    owners = (piece.session for piece in pieces if isinstance(piece, Cell))
    return next((it for it in owners if it is not None and not it.is_closed), None) or scratch()

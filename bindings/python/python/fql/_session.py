"""Checking and running text on an open database, within each thread's transaction."""

from __future__ import annotations

import functools
import itertools
import threading
from collections.abc import Callable, Mapping
from typing import Any

from . import _native
from ._errors import Error
from ._text import Branch, Cell, Piece, Pieces, Rendering, Root, Variable


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.transactions: dict[Session, _native.Transaction] = {}
        # After `begin()`, which names no database: the next one that is used gets the transaction.
        self.is_begun = False
        self.begun: Session | None = None
        # Inside a callback: each database as the thread that ran the query saw it.
        self.reading: Mapping[Session, _native.Branch] = {}


THREAD = _ThreadState()
_CHANGES = itertools.count()


class Session:
    def __init__(self, engine: _native.Engine) -> None:
        self.engine = engine
        self.change = next(_CHANGES)
        self.is_closed = False

    def moment(self) -> object:
        """Equal at two times only if a query gives the same at both."""
        return self.change, THREAD.transactions.get(self), THREAD.reading.get(self)

    def mark_change(self) -> None:
        self.change = next(_CHANGES)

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
        THREAD.transactions[self] = self.engine.transaction()

    def end(self, commits: bool) -> None:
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
        source = (rendering.text, rendering.signatures, True)
        plan = self.engine.prepare(source, self.state()).explain()
        # The lines that head the statements show the package's text, not the user's.
        steps = [line for line in plan.splitlines() if line and not line.startswith("program:")]
        return "\n".join([*steps, *rendering.notes])

    def evaluate(self, pieces: Pieces, written: Piece | None = None) -> list[_native.Output]:
        """`written` is the branch or the cell that the text writes to, if it does."""
        if isinstance(written, Cell):
            pieces = (*pieces, "; ", written)
        rendering = Rendering(pieces, written)
        outputs = self._run((rendering.text, rendering.signatures, True), rendering, written)
        if isinstance(written, Cell):
            written.output = outputs.pop()
        return outputs

    def run(self, text: str, params: Mapping[str, Any]) -> list[_native.Output]:
        """Runs the user's own text."""
        rendering = Rendering(())
        rendering.params.update(params)
        return self._run((text, [], False), rendering, None)

    def _run(
        self, source: tuple[str, list[str], bool], given: Rendering, written: Piece | None
    ) -> list[_native.Output]:
        state, within = self.state(), self.within()
        program = self.engine.prepare(source, state)
        if program.may_write and THREAD.is_begun and within is None:
            hint = "use `DB.begin()` and `DB.commit()` for each"
            raise Error("syntax", "the open transaction belongs to another database", hint)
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
    return Session(_native.Engine(None, 0, None, None))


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
        hint = "take one side's rows over with `fql.table(relation)`"
        raise Error("config", "this expression reads two databases", hint)
    if sessions:
        return sessions.pop()
    # A value that is held belongs to no database, but its writes are counted in one.
    owners = (piece.session for piece in pieces if isinstance(piece, Cell))
    return next((it for it in owners if it is not None and not it.is_closed), None) or scratch()

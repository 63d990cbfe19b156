"""Keeps each answer on disk before it is used, so that a run can be resumed, replayed and audited."""

from __future__ import annotations

import contextlib
import os
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import anyio
import attrs

from fairdraft.core.outcome import Outcome
from fairdraft.journal.entries import Body, Names, identity
from fairdraft.journal.store import JournalInputError, Store, Write, read
from fairdraft.journal.trail import FORMATS
from fairdraft.model.checks import numbered, show
from fairdraft.model.draft import Draft
from fairdraft.model.encoding import decode
from fairdraft.model.errors import InputError, JournalError
from fairdraft.model.keys import KeyFunction, canonical, key_function
from fairdraft.model.queries import Query, phrase
from fairdraft.model.results import Result

MAX_TEXT = 1_000_000
"""The most characters in a note, and in a context."""


@attrs.define
class _Hold:
    """An open file, and the draft that it was opened for."""

    store: Store
    names: Names
    thread: anyio.CapacityLimiter = attrs.field(factory=lambda: anyio.CapacityLimiter(1))
    """Its own, so that blocking oracles that fill the shared pool of threads cannot hold up a commit."""
    flushed: anyio.Event | None = None

    async def commit(self, entries: list[tuple[str, Body]]) -> None:
        """Return once the entries are on disk. Those that come during one commit share the next."""
        write = Write(entries)
        self.store.queue.append(write)
        with anyio.CancelScope(shield=True):
            while not write.done:
                if self.flushed is not None:
                    await self.flushed.wait()
                    continue
                self.flushed = anyio.Event()
                try:
                    await anyio.to_thread.run_sync(self.store.flush, limiter=self.thread)
                finally:
                    self.flushed.set()
                    self.flushed = None
        if write.failure:
            raise JournalError(write.failure)


class Journal:
    """A file of questions and answers that belongs to one set of agents and items.

    Args:
        path: the file. It is created, readable by its owner only, if it does not exist.
        key: gives a name or number, the same in every run, for an agent or item that is an object.
            Strings, numbers, tuples, enums, and dataclass or attrs objects of these need none.
        context: texts on which the answers depend, such as a model's name. They must match on resume.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        key: KeyFunction | None = None,
        context: Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fsdecode(path):
            raise InputError(f"a journal's path must name a file, not {show(path)}")
        self.path = Path(os.fsdecode(path))
        self._key = key_function(key)
        self._context = _texts("context", {} if context is None else context)
        self._hold: _Hold | None = None
        self._opening = self._running = False
        self._unwritten: list[tuple[str, Body]] = []

    def __repr__(self) -> str:
        return f"Journal({str(self.path)!r})"

    @contextlib.asynccontextmanager
    async def open(self, agents: Iterable[Any], items: Iterable[Any]) -> AsyncIterator[Self]:
        """Hold the file and its lock for a block, in which it can serve one run after another.

        `allocate` does this itself. Use it for `answers`, `retract` and notes.
        """
        store = Store(self.path)
        if self._opening:
            raise store.in_use("another run in this process")
        hold = _Hold(store, self._names(agents, items))
        self._opening = True
        try:
            await anyio.to_thread.run_sync(lambda: store.open(create=True), limiter=hold.thread)
            self._check(hold)
            if store.ledger.draft is None:
                keys = {"agents": list(hold.names.agents.values()), "items": list(hold.names.items.values())}
                await hold.commit([("draft", keys | {"context": self._context})])
            self._hold = hold
            yield self
        finally:
            self._hold, self._opening = None, False
            store.close()

    def answers(self, agent: Any) -> list[tuple[Query, Any]]:
        """The agent's queries with their answers, oldest first, leaving out those retracted."""
        names, ledger = self._held.names, self._held.store.ledger
        if agent not in names.agents:
            raise InputError(f"{show(agent)} is not one of the agents")
        own = ledger.by_agent.get(canonical(names.agents[agent]), ())
        asked = [(names.query(agent, one.body), one.body) for one in own if one.status == "kept"]
        return [(query, decode(query, body)) for query, body in asked]

    async def retract(self, query: Query) -> None:
        """Take back an answer, which stays in the audit trail. The next run asks the question again.

        A run under way has already used the answer: end it, and start another.
        """
        try:
            self.recall(query)
        except KeyError:
            raise InputError(f"the journal holds no answer from asking {phrase(query)}") from None
        await self._held.commit([("retraction", self._held.names.question(query))])

    def note(self, name: str) -> str | None:
        """The text last kept under this name, or None."""
        return self._held.store.ledger.notes.get(name)

    async def set_note(self, name: str, text: str) -> None:
        """Keep a text of the owner's on disk. Notes are never exported, so they may hold secrets."""
        _texts("a note", {name: text})
        if self.note(name) != text:
            await self._held.commit([("note", {"name": name, "text": text})])

    def export(self, format: Literal["csv", "json"]) -> str:
        """The audit trail. The journal need not be open, and no key or context is needed."""
        if format not in FORMATS:
            raise InputError(f"format must be 'csv' or 'json', not {show(format)}")
        return FORMATS[format](read(self.path) if self._hold is None else self._hold.store.ledger)

    # The rest is for the engine, and may change in any release.

    @contextlib.asynccontextmanager
    async def attached(self, draft: Draft, *, create: bool) -> AsyncIterator[None]:
        """Hold the file for one run."""
        if not create and self._hold is None and not os.path.exists(self.path):  # noqa: ASYNC240
            raise Store(self.path).missing()
        async with contextlib.AsyncExitStack() as stack:
            if self._hold is None:
                await stack.enter_async_context(self.open(draft.agents, draft.items))
            elif self._running:
                raise self._hold.store.in_use("another run in this process")
            else:
                hold, names = self._hold, self._names(draft.agents, draft.items)
                self._check(attrs.evolve(hold, names=names))
                hold.names = names
            self._running = True
            stack.callback(setattr, self, "_running", False)
            yield

    async def begin(self, draft: Draft, algorithm: str, caveats: list[str]) -> None:
        """Keep the run's settings. Going through the last finished run again writes nothing."""
        ledger, settings = self._held.store.ledger, self._held.names.run(draft, algorithm)
        settings["caveats"] = caveats
        self._unwritten = [("run", settings)]
        if not ledger.finished or canonical(ledger.runs[-1]["settings"]) != canonical(settings):
            await self._commit([])  # A full disk shows now, before any answer is paid for.

    def caveats(self) -> list[str]:
        """Those of the oracles whose answers it holds: a stored answer is no surer than it was."""
        ledger = self._held.store.ledger
        runs = sorted({answer.run for answer in ledger.kept.values()})
        return [caveat for run in runs for caveat in ledger.runs[run - 1]["settings"]["caveats"]]

    def outcome(self, draft: Draft, algorithm: str) -> Outcome | None:
        """How this draft was decided, if it has been."""
        names = self._held.names
        run = self._held.store.ledger.decided(names.run(draft, algorithm))
        return None if run is None else names.outcome(run["settings"], run["result"])

    def recall(self, query: Query) -> Any:
        """The stored answer as an oracle would give it. Raises `KeyError` if there is none."""
        hold = self._held
        return decode(query, hold.store.ledger.kept[identity(hold.names.question(query))].body)

    async def record(self, queries: Sequence[Query], answers: Sequence[Any]) -> list[Any]:
        """Return once the answers, which have been checked, are on disk. Cancellation cannot lose them.

        Gives the answers to go on with: of two to one question the first counts, as it will in a replay.
        """
        hold = self._held
        bodies = [hold.names.answered(query, answer) for query, answer in zip(queries, answers, strict=True)]
        await self._commit([("answer", body) for body in bodies])
        kept = [hold.store.ledger.kept.get(identity(body)) for body in bodies]
        return [
            answer if first is None or first.body is body else decode(query, first.body)
            for query, answer, body, first in zip(queries, answers, bodies, kept, strict=True)
        ]

    async def finish(self, result: Result[Any, Any]) -> None:
        """Keep what was decided, for replays and the audit trail."""
        body, ledger = self._held.names.result(result), self._held.store.ledger
        if not self._unwritten or canonical(ledger.runs[-1]["result"]) != canonical(body):
            await self._commit([("result", body)])

    async def _commit(self, entries: list[tuple[str, Body]]) -> None:
        entries, self._unwritten = self._unwritten + entries, []
        await self._held.commit(entries)

    @property
    def _held(self) -> _Hold:
        if self._hold is None:
            raise JournalError("the journal is not open: use `async with journal.open(agents, items):`")
        return self._hold

    def _names(self, agents: Iterable[Any], items: Iterable[Any]) -> Names:
        agents, items = numbered("agent", agents), numbered("item", items)
        try:
            return Names(agents, items, self._key)
        except InputError as error:
            raise JournalInputError(str(error)) from None

    def _check(self, hold: _Hold) -> None:
        if difference := hold.store.ledger.difference(hold.names, self._context):
            raise JournalInputError(
                f"the journal {self.path} belongs to another draft: {difference}. "
                "Undo that change to carry on, or use another file to start afresh"
            )


def _texts(what: str, texts: object) -> dict[str, str]:
    if not isinstance(texts, Mapping) or not all(isinstance(t, str) for pair in texts.items() for t in pair):
        raise InputError(f"{what} must have strings for its names and texts")
    if sum(len(name) + len(text) for name, text in texts.items()) > MAX_TEXT:
        raise InputError(f"{what} has more than {MAX_TEXT:,} characters, which is the limit: keep a digest")
    return dict(texts)

"""Keeps each answer on disk before it is used, so that a run can be resumed, replayed and audited."""

from __future__ import annotations

import contextlib
import json
import os
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import anyio
import attrs

from fairdraft.core.outcome import Outcome
from fairdraft.journal.contents import Body, missing_from, unpack_answer
from fairdraft.journal.entries import DraftKeys, as_stored, lookup, stored_keys
from fairdraft.journal.history import Event, event_of
from fairdraft.journal.store import JournalInputError, Store, Write, read_history
from fairdraft.journal.trail import FORMATS
from fairdraft.model.checks import numbered, show
from fairdraft.model.draft import Draft
from fairdraft.model.encoding import decode
from fairdraft.model.errors import InputError, JournalError
from fairdraft.model.keys import Key, KeyFunction, canonical, key_function
from fairdraft.model.queries import Query, phrase
from fairdraft.model.results import Result

MAX_TEXT = 1_000_000
"""The most characters in a note, a context or an act."""


@attrs.define
class _OpenFile:
    """An open file, and the draft that it was opened for."""

    store: Store
    keys: DraftKeys
    thread: anyio.CapacityLimiter = attrs.field(factory=lambda: anyio.CapacityLimiter(1))
    """Its own, so that blocking oracles that fill the shared pool of threads cannot hold up a commit."""
    flushed: anyio.Event | None = None
    amending: anyio.Lock = attrs.field(factory=anyio.Lock)
    difference: str | None = None
    """How that draft differs from the file's, if it does."""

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

    async def close(self) -> None:
        try:
            with anyio.CancelScope(shield=True):
                await anyio.to_thread.run_sync(self._close, limiter=self.thread)
        finally:
            self.store.close()  # asyncio's own cancellation, and Ctrl-C, get through a shield.

    def _close(self) -> None:
        self.store.close()
        # Freed an agent at a time, since to free millions at once would hold the GIL, and so the loop.
        kept = self.store.contents.kept
        while kept:
            kept.popitem()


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
        self._file: _OpenFile | None = None
        self._opening = self._running = False
        self._unwritten: list[tuple[str, Body]] = []

    def __repr__(self) -> str:
        return f"Journal({str(self.path)!r})"

    @contextlib.asynccontextmanager
    async def open(self, agents: Iterable[Any], items: Iterable[Any]) -> AsyncIterator[Self]:
        """Hold the file and its lock for a block, in which it can serve one run after another.

        `allocate` does this itself. Use it for `answers`, `retract` and notes.
        """
        async with self.open_to_amend(agents, items):
            self.check()
            yield self

    def answers(self, agent: Any) -> list[tuple[Query, Any]]:
        """The agent's queries with their answers, oldest first, leaving out those retracted."""
        return list(self.each_answer(agent))

    async def retract(self, query: Query) -> None:
        """Take back an answer, which stays in the audit trail. The next run asks the question again.

        A run under way has already used the answer: end it, and start another.
        """
        self.check()
        try:
            self.recall(query)
        except KeyError:
            raise InputError(f"the journal holds no answer from asking {phrase(query)}") from None
        await self._held.commit([("retraction", self._held.keys.question(query))])

    def note(self, name: str) -> str | None:
        """The text last kept under this name, or None."""
        return self._held.store.contents.notes.get(name)

    async def set_note(self, name: str, text: str) -> None:
        """Keep a text of the owner's on disk. Notes are never exported, so they may hold secrets."""
        _texts("a note", {name: text})
        if self.note(name) != text:
            await self._held.commit([("note", {"name": name, "text": text})])

    def export(self, format: Literal["csv", "json"]) -> str:
        """The audit trail. The journal need not be open, and no key or context is needed."""
        if format not in FORMATS:
            raise InputError(f"format must be 'csv' or 'json', not {show(format)}")
        return FORMATS[format](self._file.store.history() if self._file else read_history(self.path))

    # The rest is for fairdraft's own front ends and engine, and may change in any release.

    @contextlib.asynccontextmanager
    async def open_to_amend(self, agents: Iterable[Any], items: Iterable[Any]) -> AsyncIterator[Self]:
        """`open`, even if the file has other agents, items or context, which `stored` then gives.

        No run can use it, and no answer be recorded, until `amend` has made the two agree.
        """
        store = Store(self.path)
        if self._opening:
            raise store.in_use("another run in this process")
        file = _OpenFile(store, self._keys(agents, items))
        self._opening = True
        try:
            await anyio.to_thread.run_sync(lambda: store.open(create=True), limiter=file.thread)
            if store.contents.draft is None:
                await file.commit([("draft", file.keys.draft(self._context))])
            self._use(file, file.keys)
            yield self
        finally:
            self._file, self._opening = None, False
            await file.close()

    @property
    def stored(self) -> Body:
        """The keys of the file's `agents` and `items`, and its `context`, after any amendments."""
        return dict(as_stored(self._held.store.contents.draft))

    @property
    def context(self) -> dict[str, str]:
        """The context that it was given, which may differ from the file's."""
        return dict(self._context)

    @property
    def last_run(self) -> Body | None:
        """The settings with which the file was last used."""
        runs = self._held.store.contents.runs
        return dict(runs[-1]["settings"]) if runs else None

    def use_stored_names(self) -> None:
        """After `open_to_amend`, go by the file's own agents and items, whose keys must be themselves."""
        self._use(self._held, self._keys(self.stored["agents"], self.stored["items"]))

    def check(self) -> None:
        """Raise the error that `open` would, if the file has other agents, items or context."""
        self._refuse(self._held.difference)

    def each_answer(self, agent: Any) -> Iterator[tuple[Query, Any]]:
        """`answers`, one at a time. Those that involve a withdrawn item are left out."""
        keys, kept = self._held.keys, self._held.store.contents.kept
        if agent not in keys.agents:
            raise InputError(f"{show(agent)} is not one of the agents")
        for question, answer in dict(kept.get(keys.agent_ids.get(agent, -1), {})).items():
            if (query := keys.query(agent, question)) is not None:
                yield query, decode(query, unpack_answer(answer)[1])

    def history(self) -> list[Event]:
        """The acts, amendments, answers and retractions in the order written, under the names of the time."""
        keys, entries = self._held.keys, list(self._held.store.history().entries)
        agent, item = lookup(keys.agents), lookup(keys.items)
        return [event for entry in entries if (event := event_of(entry, agent, item))]

    async def log(self, act: Mapping[str, Any]) -> None:
        """Return once an act, which is any JSON object, is on disk. It is shown in the audit trail."""
        await self._held.commit([("act", _checked_act(act))])

    async def amend(
        self,
        agents: Iterable[Any],
        items: Iterable[Any],
        *,
        renamed_agents: Mapping[Any, Any] | None = None,
        renamed_items: Mapping[Any, Any] | None = None,
        context: Mapping[str, str] | None = None,
        stale_agents: Iterable[Any] = (),
        stale_items: Iterable[Any] = (),
        act: Mapping[str, Any] | None = None,
    ) -> None:
        """Change the draft that the journal belongs to, in one entry. Stored answers stand.

        Args:
            agents: all of them from now on. One who is left out is withdrawn, and her answers count again
                if she returns.
            items: the same for the items.
            renamed_agents: the new name for each old one. Answers go with it.
            renamed_items: the same for the items.
            context: the context from now on. By default the file's stays.
            stale_agents: those, by their new names, whose answers are set aside and so asked again.
            stale_items: those for which every answer that involved one is set aside.
            act: a JSON object that is kept with the change, as by `log`.
        """
        file, keys = self._held, self._keys(agents, items)
        async with file.amending:
            if self._running:
                raise JournalError(f"the journal {self.path} cannot be amended during a run: end that first")
            stored = self.stored
            body = keys.draft(stored["context"] if context is None else _texts("context", context))
            stale = {
                "agents": _listed("agent", stale_agents, keys.agents),
                "items": _listed("item", stale_items, keys.items),
            }
            extras = {
                "renamed_agents": self._renamings("agent", renamed_agents, stored["agents"], keys.agents),
                "renamed_items": self._renamings("item", renamed_items, stored["items"], keys.items),
                "set_aside": any(stale.values()) and stale,
                "act": act and _checked_act(act),
            }
            body |= {name: extra for name, extra in extras.items() if extra}
            file.difference = "it is being amended"  # An answer queued now would use the old names.
            try:
                await file.commit([("amendment", body)])
                self._context = self._context if context is None else body["context"]
                file.keys = keys
            finally:
                self._use(file, file.keys)

    @contextlib.asynccontextmanager
    async def attached(self, draft: Draft, *, create: bool) -> AsyncIterator[None]:
        """Hold the file for one run."""
        if not create and self._file is None and not os.path.exists(self.path):  # noqa: ASYNC240
            raise Store(self.path).missing()
        async with contextlib.AsyncExitStack() as stack:
            if self._file is None:
                await stack.enter_async_context(self.open(draft.agents, draft.items))
            elif self._running or self._file.amending.locked():
                raise self._file.store.in_use("another run in this process")
            else:
                keys = self._keys(draft.agents, draft.items)
                self._refuse(self._file.store.contents.difference(**keys.draft(self._context)))
                self._use(self._file, keys)
            self._running = True
            stack.callback(setattr, self, "_running", False)
            yield

    async def begin(self, draft: Draft, algorithm: str, caveats: list[str]) -> None:
        """Keep the run's settings. Going through the last finished run again writes nothing."""
        contents, settings = self._held.store.contents, self._held.keys.run(draft, algorithm)
        self.check()
        settings["caveats"] = caveats
        self._unwritten = [("run", settings)]
        if not contents.finished or canonical(contents.runs[-1]["settings"]) != canonical(settings):
            await self._commit([])  # A full disk shows now, before any answer is paid for.

    def caveats(self) -> list[str]:
        """Those of the oracles whose answers it holds: a stored answer is no surer than it was."""
        contents = self._held.store.contents
        runs = [run for run, kept in sorted(contents.kept_by_run.items()) if run and kept]
        return [caveat for run in runs for caveat in contents.runs[run - 1]["settings"]["caveats"]]

    def outcome(self, draft: Draft, algorithm: str) -> Outcome | None:
        """How this draft was decided, if it has been."""
        keys = self._held.keys
        run = self._held.store.contents.decided(keys.run(draft, algorithm))
        return None if run is None else keys.outcome(run["settings"], run["result"])

    def recall(self, query: Query) -> Any:
        """The stored answer as an oracle would give it. Raises `KeyError` if there is none."""
        return self.recall_all([query])[0]

    def recall_all(self, queries: Sequence[Query]) -> dict[int, Any]:
        """The answers that are stored, by their places among the queries."""
        kept, found = self._held.store.contents.kept, {}
        for place, (agent, question) in enumerate(map(self._held.keys.locate, queries)):
            if answer := kept[agent].get(question):
                found[place] = decode(queries[place], unpack_answer(answer)[1])
        return found

    async def record(self, queries: Sequence[Query], answers: Sequence[Any]) -> list[Any]:
        """Return once the answers, which have been checked, are on disk. Cancellation cannot lose them.

        Gives the answers to go on with: of two to one question the first counts, as it will in a replay.
        """
        keys, duplicates = self._held.keys, self._held.store.contents.duplicates
        self.check()
        await self._commit([("answer", keys.answered(*pair)) for pair in zip(queries, answers, strict=True)])
        firsts = self.recall_all(queries) if self._held.store.contents.duplicates > duplicates else {}
        return [firsts.get(place, answer) for place, answer in enumerate(answers)]

    async def finish(self, result: Result[Any, Any]) -> None:
        """Keep what was decided, for replays and the audit trail."""
        body, contents = self._held.keys.result(result), self._held.store.contents
        if not self._unwritten or canonical(contents.runs[-1]["result"]) != canonical(body):
            await self._commit([("result", body)])

    async def _commit(self, entries: list[tuple[str, Body]]) -> None:
        entries, self._unwritten = self._unwritten + entries, []
        await self._held.commit(entries)

    @property
    def _held(self) -> _OpenFile:
        if self._file is None:
            raise JournalError("the journal is not open: use `async with journal.open(agents, items):`")
        return self._file

    def _keys(self, agents: Iterable[Any], items: Iterable[Any]) -> DraftKeys:
        agents, items = numbered("agent", agents), numbered("item", items)
        try:
            return DraftKeys(agents, items, self._key)
        except InputError as error:
            raise JournalInputError(str(error)) from None

    def _use(self, file: _OpenFile, keys: DraftKeys) -> None:
        keys.find_ids(file.store.contents)
        file.keys, file.difference = keys, file.store.contents.difference(**keys.draft(self._context))
        self._file = file

    def _refuse(self, difference: str | None) -> None:
        if difference:
            raise JournalInputError(
                f"the journal {self.path} belongs to another draft: {difference}. "
                "Undo that change to carry on, or use another file to start afresh"
            )

    def _renamings(
        self, kind: str, renamed: Mapping[Any, Any] | None, stored: list[Key], keys: Mapping[Any, Key]
    ) -> list[list[Key]]:
        """Pairs of an old key and a new one, refused unless each is one thing before and after."""
        renamed = {old: new for old, new in (renamed or {}).items() if old != new}
        old, new = list(stored_keys(kind, renamed, self._key).values()), _listed(kind, renamed.values(), keys)
        if unknown := missing_from(old, stored):
            raise InputError(f"the journal has no {kind} {show(unknown[0])} to rename")
        after = Counter(map(canonical, missing_from(stored, old) + new))
        if shared := [key for key in new if after[canonical(key)] > 1]:
            raise InputError(f"two {kind}s would be called {show(shared[0])}")
        return [list(pair) for pair in zip(old, new, strict=True)]


def _listed(kind: str, things: Iterable[Any], keys: Mapping[Any, Key]) -> list[Key]:
    try:
        return [keys[thing] for thing in things]
    except KeyError as error:
        raise InputError(f"{show(error.args[0])} is not one of the {kind}s") from None


def _checked_act(act: object) -> Body:
    try:
        text = canonical(dict(act)) if isinstance(act, Mapping) else None
    except (TypeError, ValueError, RecursionError):
        text = None
    if text is None:
        raise InputError(f"an act must be a JSON object, not {show(act)}")
    if len(text) > MAX_TEXT:
        raise InputError(f"an act has more than {MAX_TEXT:,} characters, which is the limit")
    return dict(json.loads(text))


def _texts(what: str, texts: object) -> dict[str, str]:
    if not isinstance(texts, Mapping) or not all(isinstance(t, str) for pair in texts.items() for t in pair):
        raise InputError(f"{what} must have strings for its names and texts")
    if sum(len(name) + len(text) for name, text in texts.items()) > MAX_TEXT:
        raise InputError(f"{what} has more than {MAX_TEXT:,} characters, which is the limit: keep a digest")
    return dict(texts)

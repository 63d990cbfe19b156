"""Keeps each answer on disk before it is used, so that a run can be resumed, replayed and audited."""

from __future__ import annotations

import contextlib
import os
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import anyio

from fairdraft.core.outcome import Outcome
from fairdraft.journal.checks import checked_act, checked_texts, renamings, set_aside
from fairdraft.journal.contents import Body, unpack_answer
from fairdraft.journal.entries import DraftKeys, as_stored, lookup
from fairdraft.journal.history import Event, event_of
from fairdraft.journal.open_file import OpenFile
from fairdraft.journal.store import JournalInputError, Store, read_history
from fairdraft.journal.trail import FORMATS
from fairdraft.model.checks import numbered, show
from fairdraft.model.draft import Draft
from fairdraft.model.encoding import decode
from fairdraft.model.errors import InputError, JournalError
from fairdraft.model.keys import KeyFunction, canonical, key_function
from fairdraft.model.queries import Query, phrase
from fairdraft.model.results import Result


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
        self._context = checked_texts("context", {} if context is None else context)
        self._file: OpenFile | None = None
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
        await self._open_file.commit([("retraction", self._open_file.keys.question(query))])

    def note(self, name: str) -> str | None:
        """The text last kept under this name, or None."""
        return self._open_file.store.contents.notes.get(name)

    async def set_note(self, name: str, text: str) -> None:
        """Keep a text of the owner's on disk. Notes are never exported, so they may hold secrets."""
        checked_texts("a note", {name: text})
        if self.note(name) != text:
            await self._open_file.commit([("note", {"name": name, "text": text})])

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
        file = OpenFile(store, self._keys(agents, items))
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
        return dict(as_stored(self._open_file.store.contents.draft))

    @property
    def context(self) -> dict[str, str]:
        """The context that it was given, which may differ from the file's."""
        return dict(self._context)

    @property
    def last_run(self) -> Body | None:
        """The settings with which the file was last used."""
        runs = self._open_file.store.contents.runs
        return dict(runs[-1]["settings"]) if runs else None

    def use_stored_names(self) -> None:
        """After `open_to_amend`, go by the file's own agents and items, whose keys must be themselves."""
        self._use(self._open_file, self._keys(self.stored["agents"], self.stored["items"]))

    def check(self) -> None:
        """Raise the error that `open` would, if the file has other agents, items or context."""
        self._refuse(self._open_file.difference)

    def each_answer(self, agent: Any) -> Iterator[tuple[Query, Any]]:
        """`answers`, one at a time. Those that involve a withdrawn item are left out."""
        keys, kept = self._open_file.keys, self._open_file.store.contents.kept
        if agent not in keys.agents:
            raise InputError(f"{show(agent)} is not one of the agents")
        for question, answer in dict(kept.get(keys.agent_ids.get(agent, -1), {})).items():
            if (query := keys.query(agent, question)) is not None:
                yield query, decode(query, unpack_answer(answer)[1])

    def history(self) -> list[Event]:
        """The acts, amendments, answers and retractions in the order written, under the names of the time."""
        keys, entries = self._open_file.keys, list(self._open_file.store.history().entries)
        agent, item = lookup(keys.agents), lookup(keys.items)
        return [event for entry in entries if (event := event_of(entry, agent, item))]

    async def log(self, act: Mapping[str, Any]) -> None:
        """Return once an act, which is any JSON object, is on disk. It is shown in the audit trail."""
        await self._open_file.commit([("act", checked_act(act))])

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
        file, keys = self._open_file, self._keys(agents, items)
        async with file.amending:
            if self._running:
                raise JournalError(f"the journal {self.path} cannot be amended during a run: end that first")
            stored = self.stored
            body = keys.draft(stored["context"] if context is None else checked_texts("context", context))
            changes = {
                "renamed_agents": renamings(
                    "agent", renamed_agents, stored["agents"], keys.agents, self._key
                ),
                "renamed_items": renamings("item", renamed_items, stored["items"], keys.items, self._key),
                "set_aside": set_aside(stale_agents, stale_items, keys),
                "act": act and checked_act(act),
            }
            body |= {name: change for name, change in changes.items() if change}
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
        contents, settings = self._open_file.store.contents, self._open_file.keys.run(draft, algorithm)
        self.check()
        settings["caveats"] = caveats
        self._unwritten = [("run", settings)]
        if not contents.finished or canonical(contents.runs[-1]["settings"]) != canonical(settings):
            await self._commit([])  # A full disk shows now, before any answer is paid for.

    def caveats(self) -> list[str]:
        """Those of the oracles whose answers it holds: a stored answer is no surer than it was."""
        contents = self._open_file.store.contents
        runs = [run for run, kept in sorted(contents.kept_by_run.items()) if run and kept]
        return [caveat for run in runs for caveat in contents.runs[run - 1]["settings"]["caveats"]]

    def outcome(self, draft: Draft, algorithm: str) -> Outcome | None:
        """How this draft was decided, if it has been."""
        keys = self._open_file.keys
        run = self._open_file.store.contents.decided(keys.run(draft, algorithm))
        return None if run is None else keys.outcome(run["settings"], run["result"])

    def recall(self, query: Query) -> Any:
        """The stored answer as an oracle would give it. Raises `KeyError` if there is none."""
        return self.recall_all([query])[0]

    def recall_all(self, queries: Sequence[Query]) -> dict[int, Any]:
        """The answers that are stored, by their places among the queries."""
        kept, found = self._open_file.store.contents.kept, {}
        for place, (agent, question) in enumerate(map(self._open_file.keys.locate, queries)):
            if answer := kept[agent].get(question):
                found[place] = decode(queries[place], unpack_answer(answer)[1])
        return found

    async def record(self, queries: Sequence[Query], answers: Sequence[Any]) -> list[Any]:
        """Return once the answers, which have been checked, are on disk. Cancellation cannot lose them.

        Gives the answers to go on with: of two to one question the first counts, as it will in a replay.
        """
        keys, duplicates = self._open_file.keys, self._open_file.store.contents.duplicates
        self.check()
        await self._commit([("answer", keys.answered(*pair)) for pair in zip(queries, answers, strict=True)])
        firsts = self.recall_all(queries) if self._open_file.store.contents.duplicates > duplicates else {}
        return [firsts.get(place, answer) for place, answer in enumerate(answers)]

    async def finish(self, result: Result[Any, Any]) -> None:
        """Keep what was decided, for replays and the audit trail."""
        body, contents = self._open_file.keys.result(result), self._open_file.store.contents
        if not self._unwritten or canonical(contents.runs[-1]["result"]) != canonical(body):
            await self._commit([("result", body)])

    async def _commit(self, entries: list[tuple[str, Body]]) -> None:
        entries, self._unwritten = self._unwritten + entries, []
        await self._open_file.commit(entries)

    @property
    def _open_file(self) -> OpenFile:
        if self._file is None:
            raise JournalError("the journal is not open: use `async with journal.open(agents, items):`")
        return self._file

    def _keys(self, agents: Iterable[Any], items: Iterable[Any]) -> DraftKeys:
        agents, items = numbered("agent", agents), numbered("item", items)
        try:
            return DraftKeys(agents, items, self._key)
        except InputError as error:
            raise JournalInputError(str(error)) from None

    def _use(self, file: OpenFile, keys: DraftKeys) -> None:
        keys.find_ids(file.store.contents)
        file.keys, file.difference = keys, file.store.contents.difference(**keys.draft(self._context))
        self._file = file

    def _refuse(self, difference: str | None) -> None:
        if difference:
            raise JournalInputError(
                f"the journal {self.path} belongs to another draft: {difference}. "
                "Undo that change to carry on, or use another file to start afresh"
            )

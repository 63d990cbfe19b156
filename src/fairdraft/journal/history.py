"""Everything that happened in a journal, in the order written. Each event uses the names of its time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import attrs

from fairdraft.journal.contents import Body, Contents
from fairdraft.model import encoding
from fairdraft.model.keys import Key
from fairdraft.model.queries import Query


@attrs.define
class Entry:
    """One entry of the file. An answer also has what became of it."""

    time: str
    kind: str
    body: Body
    run: int
    """The last run to have begun, from 1."""
    status: str = "kept"
    """Or "retracted", "set aside" or "duplicate"."""
    dropped: str | None = None
    """When it was retracted or set aside."""


class History(Contents):
    """Contents that also remember each entry but the notes, which takes far more memory."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self._answers: dict[tuple[int, bytes], Entry] = {}

    def apply(self, time: str, kind: str, body: Body) -> None:
        if kind not in ("note", "answer"):
            self.entries.append(Entry(time, kind, body, len(self.runs)))
        super().apply(time, kind, body)

    def _keep(self, time: str, agent: int, question: bytes, body: Body) -> None:
        entry = Entry(time, "answer", body, len(self.runs))
        if self._answers.setdefault((agent, question), entry) is not entry:
            entry.status = "duplicate"
        self.entries.append(entry)
        super()._keep(time, agent, question, body)

    def _drop(self, time: str, agent: int, question: bytes, status: str) -> None:
        if entry := self._answers.pop((agent, question), None):
            entry.status, entry.dropped = status, time
        super()._drop(time, agent, question, status)


@attrs.frozen
class Created:
    """The first event: the agents and items with which the journal began."""

    time: str
    agents: list[Any]
    items: list[Any]


@attrs.frozen
class Answered:
    time: str
    query: Query
    answer: Any
    status: str
    """What has become of it since: "kept", "retracted" or "set aside"."""


@attrs.frozen
class Retracted:
    time: str
    query: Query


@attrs.frozen
class Logged:
    time: str
    act: Body


@attrs.frozen
class Amended:
    """The agents and items from here on. Each renaming maps an old name to a new one."""

    time: str
    agents: list[Any]
    items: list[Any]
    renamed_agents: dict[Any, Any]
    renamed_items: dict[Any, Any]
    act: Body | None


Event: TypeAlias = Created | Answered | Retracted | Logged | Amended


def event_of(entry: Entry, agent: Callable[[Key], Any], item: Callable[[Key], Any]) -> Event | None:
    """An entry in the objects that `agent` and `item` give for keys. None for a run, result or duplicate."""
    time, body = entry.time, entry.body
    if entry.kind == "act":
        return Logged(time, body)
    if entry.kind in ("run", "result") or entry.status == "duplicate":
        return None
    items = list(map(item, body["items"]))
    if entry.kind in ("answer", "retraction"):
        query = encoding.query_of(body["kind"], agent(body["agent"]), items, body["repeat"])
        if entry.kind == "retraction":
            return Retracted(time, query)
        return Answered(time, query, encoding.decode(query, body), entry.status)
    agents = list(map(agent, body["agents"]))
    if entry.kind == "draft":
        return Created(time, agents, items)
    renamed_agents = {agent(old): agent(new) for old, new in body.get("renamed_agents", ())}
    renamed_items = {item(old): item(new) for old, new in body.get("renamed_items", ())}
    return Amended(time, agents, items, renamed_agents, renamed_items, body.get("act"))

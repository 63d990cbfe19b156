"""The bodies of a journal's entries, to and from the caller's objects. docs/journal.md gives the format."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from fairdraft.core.outcome import Outcome
from fairdraft.journal.contents import Body, Contents, pack_question, unpack_question
from fairdraft.model import encoding
from fairdraft.model.draft import Draft
from fairdraft.model.keys import Key, KeyFunction, canonical, keys_of, label
from fairdraft.model.queries import Query
from fairdraft.model.results import Result
from fairdraft.model.settings import stated_rules


def question(query: Query, key: Callable[[Any], Key], agent_key: Callable[[Any], Key]) -> Body:
    """A query by stable keys, with its items in the order shown."""
    kind, items = encoding.parts_of(query)
    return {
        "kind": kind,
        "agent": agent_key(query.agent),
        "items": list(map(key, items)),
        "repeat": query.repeat,
    }


def as_stored(value: Any) -> Any:
    """A copy of a JSON value, just as it will be read from the file."""
    return json.loads(canonical(value))


def stored_keys(kind: str, things: Iterable[Any], key: KeyFunction | None) -> dict[Any, Key]:
    """The key of each agent or item, as it will be read from the file."""
    keys = keys_of(kind, things, key)
    return dict(zip(keys, as_stored(list(keys.values())), strict=True))


def lookup(keys: Mapping[Any, Key]) -> Callable[[Key], Any]:
    """A function from a key to its agent or item, or to the key's text if that is no longer in the draft."""
    things = {repr(key): thing for thing, key in keys.items()}
    return lambda key: things[repr(key)] if repr(key) in things else label(key)


class DraftKeys:
    """The agents and items of one draft with their keys, from which it makes and reads entries."""

    def __init__(self, agents: Iterable[Any], items: Iterable[Any], key: KeyFunction | None) -> None:
        self.agents = stored_keys("agent", agents, key)
        self.items = stored_keys("item", items, key)
        self.agent_ids: dict[Any, int] = {}
        self._item_ids: dict[Any, int] = {}
        self._items_by_id: dict[int, Any] = {}

    def find_ids(self, contents: Contents) -> None:
        """Learn the numbers under which a journal holds the answers of these agents, on these items."""
        agents, items = contents.agents, contents.items
        self.agent_ids = {agent: agents[key] for agent, key in self.agents.items() if key in agents}
        self._item_ids = {item: items[key] for item, key in self.items.items() if key in items}
        self._items_by_id = {number: item for item, number in self._item_ids.items()}

    def locate(self, query: Query) -> tuple[int, bytes]:
        """Where in `Contents.kept` the answer to this query belongs."""
        kind, items = encoding.parts_of(query)
        ids = list(map(self._item_ids.__getitem__, items))
        return self.agent_ids[query.agent], pack_question(kind, query.repeat, ids)

    def query(self, agent: Any, question: bytes) -> Query | None:
        """The query for a packed question, or None if one of its items has been withdrawn."""
        kind, repeat, ids = unpack_question(question)
        try:
            return encoding.query_of(kind, agent, [self._items_by_id[number] for number in ids], repeat)
        except KeyError:
            return None

    def draft(self, context: Mapping[str, str]) -> Body:
        return {"agents": list(self.agents.values()), "items": list(self.items.values()), "context": context}

    def question(self, query: Query) -> Body:
        return question(query, self.items.__getitem__, self.agents.__getitem__)

    def answered(self, query: Query, answer: Any) -> Body:
        return self.question(query) | encoding.encode(query, answer)

    def run(self, draft: Draft, algorithm: str) -> Body:
        """The settings of a run."""
        return {
            "algorithm": algorithm,
            "agents": list(self.agents.values()),
            "rules": stated_rules(draft.terms, self.agents, self.items),
            "seed": draft.terms.seed,
            "rho": draft.stated_rho,
            "delta": draft.delta,
        }

    def result(self, result: Result[Any, Any]) -> Body:
        body: Body = {
            "picks": [[self.agents[pick.agent], self.items[pick.item]] for pick in result.picks],
            "queries": list(result.stats.by_agent.values()),
            "round_trips": result.stats.round_trips,
            "doubts": list(result.guarantee.doubts),
        }
        if result.guarantee.own_rule is not None:
            body["rule"] = result.guarantee.own_rule
        if result.guarantee.learnt:
            body["rho"] = result.guarantee.rho
        if result.chances is not None:
            body["chances"] = result.chances
            body["runners_up"] = [self.items.get(item) for item in result.runners_up or ()]
        return body

    def outcome(self, settings: Body, result: Body) -> Outcome:
        """Of a run that had these agents, in the same order."""
        agents = {canonical(key): number for number, key in enumerate(self.agents.values())}
        items = {canonical(key): number for number, key in enumerate(self.items.values())}
        runners_up = [items.get(canonical(key)) for key in result.get("runners_up", ())]
        return Outcome(
            picks=[(agents[canonical(agent)], items[canonical(item)]) for agent, item in result["picks"]],
            queries=result["queries"],
            round_trips=result["round_trips"],
            rho=(result if settings["rho"] == "auto" else settings)["rho"],
            rho_learnt=settings["rho"] == "auto",
            delta=settings["delta"],
            doubts=result["doubts"],
            own_rule=result.get("rule"),
            chances=list(zip(result["chances"], runners_up, strict=True)) if "chances" in result else None,
        )

"""The bodies of a journal's entries, to and from the caller's objects. docs/journal.md gives the format."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from fairdraft.core.outcome import Outcome
from fairdraft.model import encoding
from fairdraft.model.draft import Draft
from fairdraft.model.keys import Key, KeyFunction, canonical, keys_of
from fairdraft.model.queries import Query
from fairdraft.model.results import Result
from fairdraft.model.settings import stated_rules

Body: TypeAlias = dict[str, Any]


def question(query: Query, key: Callable[[Any], Key], agent_key: Callable[[Any], Key]) -> Body:
    """A query by stable keys, with its items in the order shown."""
    kind, items = encoding.parts_of(query)
    return {
        "kind": kind,
        "agent": agent_key(query.agent),
        "items": list(map(key, items)),
        "repeat": query.repeat,
    }


def identity(body: Body) -> str:
    """A text that is equal for two bodies just when they are about the same question."""
    return canonical([body["kind"], body["agent"], body["items"], body["repeat"]])


class Names:
    """The agents and items of one draft, with their keys."""

    def __init__(self, agents: Iterable[Any], items: Iterable[Any], key: KeyFunction | None) -> None:
        self.agents = keys_of("agent", agents, key)
        self.items = keys_of("item", items, key)
        self._by_key = {canonical(own): item for item, own in self.items.items()}

    def question(self, query: Query) -> Body:
        return question(query, self.items.__getitem__, self.agents.__getitem__)

    def query(self, agent: Any, body: Body) -> Query:
        items = [self._by_key[canonical(key)] for key in body["items"]]
        return encoding.query_of(body["kind"], agent, items, body["repeat"])

    def answered(self, query: Query, answer: Any) -> Body:
        return self.question(query) | encoding.encode(query, answer)

    def run(self, draft: Draft, algorithm: str) -> Body:
        """The settings of a run."""
        return {
            "algorithm": algorithm,
            "agents": list(self.agents.values()),
            "rules": stated_rules(draft.terms, self.agents, self.items),
            "seed": draft.terms.seed,
            "rho": draft.rho,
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
            rho=settings["rho"],
            delta=settings["delta"],
            doubts=result["doubts"],
            own_rule=result.get("rule"),
            chances=list(zip(result["chances"], runners_up, strict=True)) if "chances" in result else None,
        )

"""The bodies of a journal's entries, to and from the caller's objects. docs/journal.md gives the format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any, TypeAlias

import attrs
import numpy as np

from fairdraft.model.draft import Draft
from fairdraft.model.keys import Key, KeyFunction, canonical, keys_of
from fairdraft.model.queries import INDIFFERENT, Choose, Compare, Query, Value
from fairdraft.model.results import Result, Stats

Body: TypeAlias = dict[str, Any]


def question(query: Query, key: Callable[[Any], Key], agent_key: Callable[[Any], Key]) -> Body:
    """A query by stable keys, with its items in the order shown."""
    if isinstance(query, Value):
        kind, items = "value", [key(query.item)]
    else:
        kind, items = "compare" if isinstance(query, Compare) else "choose", list(map(key, query.items))
    return {"kind": kind, "agent": agent_key(query.agent), "items": items, "repeat": query.repeat}


def identity(body: Body) -> str:
    """A text that is equal for two bodies just when they are about the same question."""
    return canonical([body["kind"], body["agent"], body["items"], body["repeat"]])


@attrs.frozen(kw_only=True)
class Outcome:
    """What a finished run decided."""

    picks: list[tuple[int, int]]
    stats: Stats
    rho: float
    delta: float
    doubts: tuple[str, ...]


class Names:
    """The agents and items of one draft, with their keys."""

    def __init__(self, agents: Iterable[Any], items: Iterable[Any], key: KeyFunction | None) -> None:
        self.agents = keys_of("agent", agents, key)
        self.items = keys_of("item", items, key)
        self._by_key = {canonical(own): item for item, own in self.items.items()}

    def question(self, query: Query) -> Body:
        return question(query, self.items.__getitem__, self.agents.__getitem__)

    def query(self, agent: Any, body: Body) -> Query:
        items = tuple(self._by_key[canonical(key)] for key in body["items"])
        if body["kind"] == "value":
            return Value(agent, items[0], repeat=body["repeat"])
        if body["kind"] == "compare":
            return Compare(agent, items[0], items[1], repeat=body["repeat"])
        return Choose(agent, items, repeat=body["repeat"])

    def answered(self, query: Query, answer: Any) -> Body:
        if isinstance(query, Value):
            return self.question(query) | _exact(answer)
        choice = None if answer is INDIFFERENT else query.items.index(answer)
        return self.question(query) | {"choice": choice}

    def run(self, draft: Draft, algorithm: str) -> Body:
        """The settings of a run. Only the rules in use are listed."""
        terms, rules = draft.terms, draft.terms.rules

        def items(group: Iterable[Any]) -> list[Key]:
            return [self.items[item] for item in sorted(set(group), key=terms.item_numbers.__getitem__)]

        def each(keys: dict[Any, Key], given: Any, convert: Callable[[Any], Any]) -> Any:
            if isinstance(given, Mapping):
                return [[key, convert(given[thing])] for thing, key in keys.items() if thing in given]
            return None if given is None else convert(given)

        stated = {
            "order": rules.order if isinstance(rules.order, str) else [self.agents[a] for a in rules.order],
            "lottery": rules.lottery,
            "weights": each(self.agents, rules.weights, str),
            "max_items": each(self.agents, rules.max_items, int),
            "copies": None if rules.copies == 1 else each(self.items, rules.copies, int),
            "forbidden": each(self.agents, rules.forbidden, items),
            "conflicts": sorted(map(items, rules.conflicts), key=canonical),
            "categories": [
                {"name": str(name), "items": items(category.items), "limit": int(category.limit)}
                for name, category in rules.categories.items()
            ],
        }
        return {
            "algorithm": algorithm,
            "agents": list(self.agents.values()),
            "rules": {name: rule for name, rule in stated.items() if rule},
            "seed": terms.seed,
            "rho": draft.rho,
            "delta": draft.delta,
        }

    def result(self, result: Result[Any, Any]) -> Body:
        return {
            "picks": [[self.agents[pick.agent], self.items[pick.item]] for pick in result.picks],
            "queries": list(result.stats.by_agent.values()),
            "round_trips": result.stats.round_trips,
            "doubts": list(result.guarantee.doubts),
        }

    def outcome(self, draft: Draft, settings: Body, result: Body) -> Outcome:
        """Of a run that had the draft's agents, in the same order."""
        agents = {canonical(key): number for number, key in enumerate(self.agents.values())}
        items = {canonical(key): number for number, key in enumerate(self.items.values())}
        return Outcome(
            picks=[(agents[canonical(agent)], items[canonical(item)]) for agent, item in result["picks"]],
            stats=Stats(
                queries=sum(result["queries"]),
                round_trips=result["round_trips"],
                by_agent=dict(zip(draft.agents, result["queries"], strict=True)),
            ),
            rho=settings["rho"],
            delta=settings["delta"],
            doubts=tuple(result["doubts"]),
        )


def answer_to(query: Query, body: Body) -> Any:
    """A stored answer, as an oracle would give it."""
    if not isinstance(query, Value):
        return INDIFFERENT if body["choice"] is None else query.items[body["choice"]]
    text = body["value"]
    if body["number"] == "float":
        return float(text)
    if body["number"] == "decimal":
        return Decimal(text)
    # Through Decimal, since int() and str() refuse more than 4,300 digits.
    parts = [int(Decimal(part)) for part in text.split("/")]
    return parts[0] if body["number"] == "integer" else Fraction(parts[0], parts[1])


def _exact(value: Any) -> Body:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int):
        return {"number": "integer", "value": str(Decimal(value))}
    if isinstance(value, Decimal):
        return {"number": "decimal", "value": str(value)}
    if isinstance(value, Rational):
        ratio = value.numerator, value.denominator
    elif not isinstance(value, float) and hasattr(value, "as_integer_ratio"):
        ratio = value.as_integer_ratio()
    else:
        return {"number": "float", "value": repr(float(value))}
    return {"number": "fraction", "value": "/".join(str(Decimal(int(part))) for part in ratio)}

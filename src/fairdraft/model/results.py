"""What a run gives back."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import attrs

from fairdraft.model.keys import as_json, labels_of
from fairdraft.model.rules import Terms
from fairdraft.model.text import count
from fairdraft.model.transcript import Transcript

A = TypeVar("A")
T = TypeVar("T")

MOST_DISPLAYED = 50
"""The most agents, and the most items of one bundle, that a notebook shows."""


@attrs.frozen
class Pick(Generic[A, T]):
    """One turn: the agent takes the item."""

    agent: A
    item: T


@attrs.frozen(kw_only=True)
class Stats:
    """What a run has cost. `queries`, `round_trips` and `by_agent` never depend on timing."""

    queries: int
    """Questions answered, repeats and answers from the journal included."""
    round_trips: int
    """The longest chain of questions that had to wait for each other."""
    by_agent: Mapping[Any, int] = attrs.field(repr=False)
    """`queries`, agent by agent."""
    calls: int = attrs.field(default=0, eq=False)
    """Calls made to oracles, retries included."""
    retries: int = attrs.field(default=0, eq=False)
    """Calls that were made again after a fault."""
    replayed: int = attrs.field(default=0, eq=False)
    """Those of `queries` that the journal answered."""


@attrs.frozen(kw_only=True)
class Progress:
    """How far a streamed run has come."""

    picks: int
    total: int
    """The most picks that the draft can have; it falls if an agent runs out of open items."""
    queries: int
    round_trips: int


@attrs.frozen(kw_only=True)
class Guarantee:
    """What can be said of the allocation being the one that the true preferences give.

    `str()` gives it as a sentence or two, with its assumption.
    """

    rho: float
    delta: float
    disagreement: Mapping[Any, float] = attrs.field(repr=False)
    """For each agent who was asked something twice, the share of those answers that were outvoted."""
    doubts: tuple[str, ...] = ()
    """Why there is no guarantee. Empty if it holds."""
    own_rule: str | None = None
    """The algorithm's own rule, if it chose who picks when."""
    learnt: bool = False
    """Whether `rho` is a bound that was learnt from the answers, under rho="auto"."""
    provisos: tuple[str, ...] = ()
    """The rules that make it other than each taking the first of her best items, as phrases."""

    @property
    def holds(self) -> bool:
        """False if the answers, the oracle or the algorithm contradict the assumption."""
        return not self.doubts

    @property
    def confidence(self) -> float | None:
        """The least chance that the allocation is right under the assumption, or None if withdrawn."""
        if self.doubts:
            return None
        return 1 - self.delta if self.rho else 1.0

    def __str__(self) -> str:
        if self.doubts:
            return f"No guarantee: {'; '.join(self.doubts)}."
        claim = "Exactly the round-robin allocation"
        if self.own_rule is not None:
            claim = f"Under the rule {self.own_rule!r}, each pick is the best item on offer to its agent"
        if self.provisos:
            claim += f" ({'; '.join(self.provisos)})"
        if not self.rho:
            return f"{claim}, assuming that every answer was right."
        chance = f"{100 - 100 * self.delta:.12g}%" if self.delta >= 1e-9 else f"1 - {self.delta:g}"
        unseen = ""
        if self.disagreement and not any(self.disagreement.values()):
            unseen = " No repeat ever disagreed: an oracle that repeats its mistakes would look the same."
        errors = f"each answer is wrong with chance at most {self.rho:g}, independently of the others"
        if self.learnt:
            found = f", found to be at most {math.ceil(100 * self.rho) / 100:g}" if self.disagreement else ""
            errors = f"each agent errs independently at a fixed rate below a half{found}"
        return f"{claim} with chance at least {chance}, assuming that {errors}.{unseen}"


@attrs.frozen(kw_only=True, slots=False)
class Result(Generic[A, T]):
    """A finished draft."""

    bundles: dict[A, list[T]]
    """Each agent's items in pick order, for every agent in listed order."""
    picks: list[Pick[A, T]] = attrs.field(repr=False)
    """Every pick in turn order."""
    unallocated: list[T]
    """The items that nobody took, in listed order. Spare copies of a taken item are not listed."""
    stats: Stats
    guarantee: Guarantee = attrs.field(repr=False)
    """What is guaranteed and under what assumption, after testing that against the answers."""
    chances: list[float] | None = attrs.field(default=None, repr=False)
    """Under `robust`, for each pick: the estimated chance that it was her best open item."""
    runners_up: list[T | None] | None = attrs.field(default=None, repr=False)
    """With `chances`, for each pick: the other item that was likeliest to be her best, if there is one."""
    _terms: Terms = attrs.field(repr=False, eq=False)
    _transcript: Transcript = attrs.field(repr=False, eq=False)

    @property
    def rule(self) -> str:
        """The rule that gave the turns: "round-robin", as `Rules` shape it, or the algorithm's own."""
        return self.guarantee.own_rule or "round-robin"

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data for `json.dumps`. An agent who is a key in it is written as a text."""
        labels, guarantee = labels_of(self.bundles), self.guarantee
        by_agent = {labels[agent]: asked for agent, asked in self.stats.by_agent.items()}
        return {
            "version": 1,
            "rule": self.rule,
            "bundles": {labels[agent]: list(map(as_json, own)) for agent, own in self.bundles.items()},
            "picks": [{"agent": as_json(pick.agent), "item": as_json(pick.item)} for pick in self.picks],
            "unallocated": list(map(as_json, self.unallocated)),
            "chances": self.chances and list(self.chances),
            "runners_up": self.runners_up and list(map(as_json, self.runners_up)),
            "stats": attrs.asdict(self.stats, recurse=False) | {"by_agent": by_agent},
            "guarantee": {
                "text": str(guarantee),
                "holds": guarantee.holds,
                "confidence": guarantee.confidence,
                "rho": guarantee.rho,
                "delta": guarantee.delta,
                "doubts": list(guarantee.doubts),
                "disagreement": {labels[agent]: rate for agent, rate in guarantee.disagreement.items()},
            },
        }

    def _repr_html_(self) -> str:
        """A table of the bundles, for notebooks."""
        rows = list(self.bundles.items())
        lines = [(str(agent), _some(items)) for agent, items in rows[:MOST_DISPLAYED]]
        if more := len(rows) - len(lines):
            lines.append(("...", f"and {count(more, 'more agent')}"))
        if self.unallocated:
            lines.append(("Unallocated", _some(self.unallocated)))
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        body = "".join(f"<tr>{cell('th', html.escape(a))}{cell('td', html.escape(b))}</tr>" for a, b in lines)
        cost = f"{count(self.stats.queries, 'question')} in {count(self.stats.round_trips, 'round trip')}"
        return (
            f"<table><thead><tr>{cell('th', 'Agent')}{cell('th', 'Items, in pick order')}</tr></thead>"
            f"<tbody>{body}</tbody></table><p>{cost}. {html.escape(str(self.guarantee))}</p>"
        )


def _some(items: list[Any]) -> str:
    more = f", and {len(items) - MOST_DISPLAYED:,} more" if len(items) > MOST_DISPLAYED else ""
    return ", ".join(map(str, items[:MOST_DISPLAYED])) + more


def record_of(result: Result[Any, Any]) -> tuple[Terms, Transcript]:
    """The numbered rules and answers behind a result, for fairdraft's own reports."""
    return result._terms, result._transcript

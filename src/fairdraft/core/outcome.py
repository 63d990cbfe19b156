"""What a finished draft decided, in numbers, and the `Result` that callers are given of it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import attrs

from fairdraft.model.checks import Rho
from fairdraft.model.results import Guarantee, Pick, Result, Stats
from fairdraft.model.rules import Terms
from fairdraft.model.transcript import Transcript


@attrs.frozen(kw_only=True)
class Outcome:
    """Everything in it is plain data, so that a saved stepper can hold it as JSON."""

    picks: list[tuple[int, int]]
    queries: list[int]
    """The questions that each agent answered."""
    round_trips: int
    rho: float
    rho_learnt: bool = False
    delta: float
    doubts: list[str]
    disagreement: list[tuple[int, float]] = attrs.field(factory=list)
    own_rule: str | None = None
    chances: list[tuple[float, int | None]] | None = None
    """For each pick, the estimated chance that it was right, and the runner-up."""

    @property
    def stated_rho(self) -> Rho:
        return "auto" if self.rho_learnt else self.rho

    def result(self, terms: Terms, transcript: Transcript) -> Result[Any, Any]:
        """The outcome in the caller's own agents and items."""
        agents, items, chances = terms.agents, terms.items, self.chances
        picks = named_picks(terms, self.picks)
        bundles: dict[Any, list[Any]] = {agent: [] for agent in agents}
        for pick in picks:
            bundles[pick.agent].append(pick.item)
        taken = {item for _, item in self.picks}
        return Result(
            bundles=bundles,
            picks=picks,
            unallocated=[item for number, item in enumerate(items) if number not in taken],
            stats=stats_of(terms, self.queries, self.round_trips),
            guarantee=Guarantee(
                rho=self.rho,
                delta=self.delta,
                disagreement={agents[agent]: rate for agent, rate in self.disagreement},
                doubts=tuple(self.doubts),
                own_rule=self.own_rule,
                provisos=_provisos(terms),
                learnt=self.rho_learnt,
            ),
            chances=None if chances is None else [chance for chance, _ in chances],
            runners_up=None if chances is None else [None if at is None else items[at] for _, at in chances],
            terms=terms,
            transcript=transcript,
        )


def _provisos(terms: Terms) -> tuple[str, ...]:
    phrases = {
        "after the items assigned in advance": terms.assigned,
        "among the picks that keep it complete": terms.rules.complete,
        "with ties settled by a matching": terms.rules.ties == "flexible",
    }
    return tuple(phrase for phrase, applies in phrases.items() if applies)


def named_picks(terms: Terms, picks: Iterable[tuple[int, int]]) -> list[Pick[Any, Any]]:
    return [Pick(terms.agents[agent], terms.items[item]) for agent, item in picks]


def stats_of(terms: Terms, queries: list[int], round_trips: int) -> Stats:
    by_agent = dict(zip(terms.agents, queries, strict=True))
    return Stats(queries=sum(queries), round_trips=round_trips, by_agent=by_agent)

"""What a run gives back."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Generic, TypeVar

import attrs

from fairdraft.model.checks import show
from fairdraft.model.rules import Terms
from fairdraft.model.transcript import Transcript

A = TypeVar("A")
T = TypeVar("T")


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
        if not self.rho:
            return "Exactly the round-robin allocation, assuming that every answer was right."
        chance = f"{100 - 100 * self.delta:.12g}%" if self.delta >= 1e-9 else f"1 - {self.delta:g}"
        unseen = ""
        if self.disagreement and not any(self.disagreement.values()):
            unseen = " No repeat ever disagreed: an oracle that repeats its mistakes would look the same."
        return (
            f"Exactly the round-robin allocation with chance at least {chance}, assuming that each answer "
            f"is wrong with chance at most {self.rho:g}, independently of the others.{unseen}"
        )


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
    _guarantee: Guarantee = attrs.field(repr=False)
    _terms: Terms = attrs.field(repr=False, eq=False)
    _transcript: Transcript = attrs.field(repr=False, eq=False)

    @cached_property
    def guarantee(self) -> Guarantee:
        """What is guaranteed and under what assumption, after testing that against the answers."""
        if self._guarantee.rho == 0:
            for number, agent in enumerate(self._terms.agents):
                if cycle := self._transcript.cycle(number):
                    circle = show([self._terms.items[item] for item in cycle])
                    doubt = f"the answers of {show(agent)} go in a circle, {circle}, which rho=0 rules out"
                    return attrs.evolve(self._guarantee, doubts=(*self._guarantee.doubts, doubt))
        return self._guarantee


def record_of(result: Result[Any, Any]) -> tuple[Terms, Transcript]:
    """The numbered rules and answers behind a result, for fairdraft's own reports."""
    return result._terms, result._transcript

"""EF1, checked pair by pair, and what broke it where it fails."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.model.fairness import Rivals
from fairdraft.model.rules import Terms
from fairdraft.model.text import count
from fairdraft.report.causes import CAUSES, causes_of
from fairdraft.report.evidence import Evidence
from fairdraft.report.wording import series

Basis: TypeAlias = Literal["values", "rankings", "answers"]

MAX_WORK = 100_000_000
"""The most agents times items in different bundles for which every pair is checked."""

EXAMPLES = 5
TRACED = 2000
"""The most pairs that are traced to their causes, shared evenly among the agents."""

GOODS = "That assumes goods, which an order of preference cannot tell from chores."


@attrs.frozen(kw_only=True)
class Check:
    """One notion of fairness, tested on every ordered pair of agents."""

    notion: str
    """"EF1", "weighted EF1", "feasible EF1" or "weighted feasible EF1"."""
    holds: bool | None
    """None where what is known neither proves nor refutes it."""
    broken: int = 0
    """The pairs for which it is refuted."""
    unknown: int = 0
    examples: tuple[tuple[Any, Any], ...] = ()
    """A few of the broken pairs: who envies, and whom."""


@attrs.frozen(kw_only=True)
class Fairness:
    """Whether anybody envies another by more than one item. `str()` says it in a few sentences."""

    basis: Basis
    """What it was checked by: sums of values, whole rankings, or only the comparisons that were asked."""
    ef1: Check
    adjusted: Check | None = None
    """The weighted or feasible notion, where weights, forbidden items or unequal limits make that fairer."""
    causes: tuple[str, ...] = ()
    """What stands behind the pairs that break EF1, such as "mixed signs", "weights" or "forbidden"."""
    checked: bool = True
    """False if the draft is too large to check."""
    among_present: Check | None = None
    """Where people were skipped, added or withdrawn: the test among those who had all their turns."""

    def sentences(self) -> list[str]:
        """The verdict on EF1, its causes, the fairer test if there is one, and what is assumed."""
        if not self.checked:
            return ["EF1 was not checked: there are too many different bundles to compare them all."]
        by = "by the answers given" if self.basis == "answers" else f"by {self.basis}"
        said = [f"Envy-free up to one item (EF1), checked {by}: {self._outcome(self.ef1)}."]
        if self.causes:
            causes = series([CAUSES[cause] for cause in self.causes], len(CAUSES))
            said.append(f"This comes from {'one or more of ' * (len(self.causes) > 1)}{causes}.")
        if self.adjusted and not (self.ef1.holds and self.adjusted.notion == "feasible EF1"):
            notion = self.adjusted.notion
            parts = {
                "weighted": "allows for the weights",
                "feasible": "counts only what each could have held",
            }
            meaning = " and ".join(text for word, text in parts.items() if word in notion)
            said.append(f"The fair test here is {notion}, which {meaning}: {self._outcome(self.adjusted)}.")
        if (check := self.among_present) and not self.ef1.holds:
            said.append(f"Among those who had all their turns, by {check.notion}: {self._outcome(check)}.")
        if self.basis != "values" and any(one and one.holds for one in (self.ef1, self.adjusted, check)):
            said.append(GOODS)
        return said

    def __str__(self) -> str:
        return " ".join(self.sentences())

    def _outcome(self, check: Check) -> str:
        if check.holds:
            return "it holds"
        if check.holds is None:
            return f"unknown, since the answers leave {count(check.unknown, 'pair')} open"
        (agent, other), verb = check.examples[0], "envies" if self.basis == "values" else "may envy"
        pair = f"{agent} {verb} {other} by more than one item"
        return f"it fails for {count(check.broken, 'pair')} ({'for one, ' * (check.broken > 1)}{pair})"


class EnvyCheck:
    """Tests EF1 for one envious agent at a time, so that no table of all pairs is ever held."""

    def __init__(
        self, terms: Terms, bundles: Sequence[Sequence[int]], basis: Basis, *, own_rule: bool
    ) -> None:
        self._terms, self._bundles, self._basis, self._own_rule = terms, bundles, basis, own_rule
        self.rivals = Rivals(bundles)
        self.affordable = len(bundles) * int(self.rivals.sizes.sum()) <= MAX_WORK
        """False if there are too many different bundles to compare."""
        self._singles = self.rivals.sizes.max() <= 1
        self._plain = _Tally("EF1", self.rivals)
        weighted = len(set(terms.weights or ())) > 1
        feasible = bool(terms.forbidden) or len(set(terms.caps)) > 1
        notion = "weighted " * weighted + "feasible " * feasible + "EF1"
        self._adjusted = _Tally(notion, Rivals(bundles, terms.weights)) if weighted or feasible else None
        self._causes: set[str] = set()

    def add(self, agent: int, evidence: Evidence, allowed: NDArray[np.bool_]) -> None:
        """Compare her bundle with every other. `allowed` are the items not forbidden to her."""
        if not self.affordable or (self._singles and not self._bundles[agent]):
            return  # With one item at most between two bundles, there is nothing to test.
        envied = self._test(self._plain, agent, evidence, None, np.inf)
        values = evidence.values if self._basis == "values" else None
        for other in envied[: TRACED // len(self._bundles) + 1]:
            causes = causes_of(self._terms, self._bundles, (agent, other), values, own_rule=self._own_rule)
            self._causes.update(list(causes) or ["wrong answers"])
        if self._adjusted:
            self._test(self._adjusted, agent, evidence, allowed, self._terms.caps[agent])

    def result(self) -> Fairness:
        """The verdict, once every agent has been added."""
        if not self.affordable:
            return Fairness(basis=self._basis, ef1=Check(notion="EF1", holds=None), checked=False)
        return Fairness(
            basis=self._basis,
            ef1=self._plain.check(self._terms.agents),
            adjusted=self._adjusted.check(self._terms.agents) if self._adjusted else None,
            causes=tuple(cause for cause in CAUSES if cause in self._causes),
        )

    def _test(
        self, tally: _Tally, agent: int, evidence: Evidence, allowed: NDArray[np.bool_] | None, cap: float
    ) -> list[int]:
        """Count her pairs in the tally, and return a holder of each bundle that breaks its notion."""
        rivals, row = tally.rivals, evidence.values
        if self._basis == "values" and row is not None:
            broken = rivals.beyond_one_by_values(agent, row, allowed, cap)
            worth, own = rivals.worth(row, allowed), rivals.column[agent]
            # With one item between the two bundles, or none, its value does not matter.
            doubted = np.isnan(worth + worth[own]) & (rivals.sizes + rivals.sizes[own] > 1) & (cap > 0)
        else:
            broken = doubted = rivals.beyond_one_by_ranks(agent, evidence.possibly_matched, allowed, cap)
            if self._basis == "answers":
                doubted = rivals.beyond_one_by_ranks(agent, evidence.surely_matched, allowed, cap)
        doubted = doubted & ~broken
        doubted[rivals.column[agent]] = False
        return tally.add(agent, broken, doubted)


class _Tally:
    """The pairs that break one notion, or may."""

    def __init__(self, notion: str, rivals: Rivals) -> None:
        self.notion, self.rivals = notion, rivals
        _, self._first_holders, self._holders = np.unique(
            rivals.column, return_index=True, return_counts=True
        )
        self._broken = self._unknown = 0
        self._examples: list[tuple[int, int]] = []

    def add(self, agent: int, broken: NDArray[np.bool_], doubted: NDArray[np.bool_]) -> list[int]:
        """Count her pairs, and give one holder of each bundle that breaks the notion."""
        self._broken += int(self._holders[broken].sum())
        self._unknown += int(self._holders[doubted].sum())
        others: list[int] = self._first_holders[broken].tolist()
        self._examples += [(agent, other) for other in others[: EXAMPLES - len(self._examples)]]
        return others

    def check(self, agents: Sequence[Any]) -> Check:
        return Check(
            notion=self.notion,
            holds=False if self._broken else None if self._unknown else True,
            broken=self._broken,
            unknown=self._unknown,
            examples=tuple((agents[agent], agents[other]) for agent, other in self._examples),
        )

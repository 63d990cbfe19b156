"""An adversary with a few lies to spend, which chooses them to help or to hurt one agent.

It knows everybody's values and how the draft will be run. It rehearses the draft with one distortion after
another, keeps the one that gains most for each lie, and goes on until its lies are spent or nothing gains.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle, islice
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.core.block_stepper import BlockStepper
from fairdraft.model.checks import Rho, noise_levels, number_of, whole
from fairdraft.model.errors import InputError, UnsettledError
from fairdraft.model.oracle import Traits
from fairdraft.model.requests import Algorithm
from fairdraft.model.rules import Rules
from fairdraft.model.tables import TableLike
from fairdraft.oracles.table import TableOracle

REHEARSALS = 100
"""The most drafts that one plan is tried on."""
TRIED_TOGETHER = 12
"""How many distortions are compared before the best is kept."""


@attrs.frozen
class _Distortion:
    """An agent answers as if an item were her best (`upwards`), or her worst."""

    agent: int
    item: int
    upwards: bool


@attrs.frozen
class _Rehearsal:
    """What came of a plan."""

    picks: list[tuple[int, int]]
    gain: float
    """The value of the target's bundle, negated if she is to be harmed."""
    plan: dict[_Distortion, int]
    """The lies that each distortion really took."""


class TargetedOracle(TableOracle):
    """Corrupts up to `lies` answers in each run, to `favour` or to `harm` one agent. The rest are right.

    Give it the `algorithm`, `rules`, `rho`, `delta` and `seed` of the run, since it plans by rehearsing with
    them, up to 100 times. It tells no lie unless the value of her bundle then moves its way.
    """

    traits = Traits(caveat="an adversary chooses which answers are wrong, so the errors are not independent")

    def __init__(
        self,
        values: TableLike,
        agents: Iterable[Any] | None = None,
        items: Iterable[Any] | None = None,
        *,
        lies: int,
        favour: Any = None,
        harm: Any = None,
        algorithm: str | Algorithm = "tournament",
        rules: Rules | None = None,
        rho: Rho = 0.0,
        delta: float = 0.05,
        seed: int = 0,
    ) -> None:
        super().__init__(values, agents, items)
        if (favour is None) == (harm is None):
            raise InputError("name one agent, either to favour or to harm")
        self._target, self._sign = (favour, 1) if harm is None else (harm, -1)
        self._lies = whole("lies", lies, 0)
        self._options = algorithm, rules, *noise_levels(rho, delta), seed
        self._left: dict[_Distortion, int] | None = None

    def arranged(self, agents: Sequence[Any], items: Sequence[Any]) -> Self:
        oracle = super().arranged(agents, items)
        oracle._left = oracle._plan()
        return oracle

    def best(self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None) -> list[int]:
        return [self._distort(agent, one, 1)[0] for one in super().order(agent, groups, repeats)]

    def order(
        self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None
    ) -> list[list[int]]:
        return [self._distort(agent, one, len(one)) for one in super().order(agent, groups, repeats)]

    def worth(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> NDArray[np.float64]:
        row, answers, left = self.values[agent], super().worth(agent, items, repeats).copy(), self._unspent()
        for one in left:
            if one.agent == agent:
                places = np.flatnonzero(np.asarray(items) == one.item)[: left[one]]
                answers[places] = (1 if one.upwards else -1) * (2 * np.abs(row).max() + 1)
                left[one] -= len(places)
        return answers

    def _unspent(self) -> dict[_Distortion, int]:
        """The lies that each distortion may still tell."""
        if self._left is None:  # It is asked from inside another oracle, and so was never arranged.
            self._left = self._plan()
        return self._left

    def _distort(self, agent: int, ranking: list[int], seen: int) -> list[int]:
        """Apply the distortions that change the first `seen` places of a true ranking, at a lie each."""
        for one, left in (unspent := self._unspent()).items():
            if left and one.agent == agent and one.item in ranking:
                others = [item for item in ranking if item != one.item]
                moved = [one.item, *others] if one.upwards else [*others, one.item]
                if moved[:seen] != ranking[:seen]:
                    ranking, unspent[one] = moved, left - 1
        return ranking

    def _plan(self) -> dict[_Distortion, int]:
        """The distortions to make, each with the number of answers that it may corrupt."""
        target = number_of("agent", dict(self.agent_numbers), self._target, "the adversary")
        best, rehearsals = self._rehearse(target, {}), 1
        untried = self._candidates(target, best)
        while (spare := self._lies - sum(best.plan.values())) and (
            batch := list(islice(untried, min(TRIED_TOGETHER, REHEARSALS - rehearsals)))
        ):
            rehearsals += len(batch)
            tried = [self._rehearse(target, best.plan | {one: spare}) for one in batch]
            if better := [one for one in tried if one.gain > best.gain]:
                gain, spent = best.gain, self._lies - spare
                best = max(better, key=lambda one: (one.gain - gain) / max(sum(one.plan.values()) - spent, 1))
                untried = self._candidates(target, best)
        return best.plan

    def _candidates(self, target: int, rehearsal: _Rehearsal) -> Iterator[_Distortion]:
        """For each pick in the way, best item first: hide that item, or promote one of the target's worst."""
        row, picks = self.values[target], rehearsal.picks
        in_the_way = [pick for pick in picks if (pick[0] == target) == (self._sign < 0)]
        in_the_way.sort(key=lambda pick: -row[pick[1]])
        found = []
        for (agent, item), bait in zip(in_the_way, cycle(row.argsort(kind="stable").tolist())):
            found += [_Distortion(agent, item, upwards=False), _Distortion(agent, bait, upwards=True)]
        return (one for one in found if one not in rehearsal.plan)

    def _rehearse(self, target: int, plan: dict[_Distortion, int]) -> _Rehearsal:
        liar = copy.copy(self)
        liar._left = left = dict(plan)
        agents = list(self.agent_numbers)[: len(self.values)]
        run = BlockStepper(agents, self.items, *self._options)
        try:
            while run.advance() and run.opened:
                block = run.opened.popleft()
                run.fill_in_numbers(block, liar.answer_block(block.agent, block.questions, block.repeats))
        except UnsettledError:  # A draft that stops gives her nothing to gain or lose.
            return _Rehearsal([], -np.inf, plan)
        picks = run.draft.picks
        value = sum(self.values[target, item] for agent, item in picks if agent == target)
        return _Rehearsal(picks, self._sign * value, {one: plan[one] - left[one] for one in plan})

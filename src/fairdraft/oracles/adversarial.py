"""Adversaries: a coin decides whether an answer is corrupted, as in the paper, and an adversary how.

An adversary says what an item seems to be worth. A `Value` question is answered with that number. For any
other question the adversary is called once for each item offered, and the answer follows those numbers.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.model.checks import show
from fairdraft.model.errors import InputError, OracleError
from fairdraft.model.queries import InOrder, Question, shown
from fairdraft.model.tables import TableLike
from fairdraft.oracles.simulated import NoisyOracle
from fairdraft.oracles.table import TableOracle
from fairdraft.oracles.targeted import TargetedOracle

__all__ = ["ADVERSARIES", "AdversarialOracle", "Adversary", "Opening", "TargetedOracle"]


@attrs.frozen(eq=False)
class Opening:
    """An item whose worth the adversary may choose, for one answer. Agents and items are numbers."""

    _oracle: AdversarialOracle = attrs.field(repr=False)
    agent: int
    item: int
    repeat: int
    draw: float
    """A random number between 0 and 1, fixed by the seed, the question, the repeat and the item."""
    _question: Question = attrs.field(repr=False)

    @property
    def items(self) -> tuple[int, ...]:
        """The items of the question in the order shown: just `item`, for a `Value`."""
        return (
            tuple(shown(self._question, self.repeat)) if isinstance(self._question, tuple) else (self.item,)
        )

    @property
    def place(self) -> int:
        """How many of `items` she truly ranks above this one."""
        row = self.values[self.agent].data
        return sum((row[other], -other) > (row[self.item], -self.item) for other in self.items)

    @property
    def values(self) -> NDArray[np.float64]:
        """Everyone's true utilities, a row for each agent."""
        return self._oracle.values

    @property
    def truth(self) -> float:
        """What the item is really worth to her."""
        return float(self.values[self.agent, self.item])

    @property
    def levels(self) -> NDArray[np.float64]:
        """The agent's different utilities, lowest first."""
        known = self._oracle._levels
        if self.agent not in known:
            known[self.agent] = np.unique(self.values[self.agent])
        return known[self.agent]

    @property
    def earlier(self) -> list[float]:
        """What the item seemed to be worth in the earlier repeats of this question, whatever the timing."""
        return [self._seemed(repeat) for repeat in range(self.repeat)]

    @property
    def votes(self) -> Counter[float]:
        """How often each number occurs in `earlier`. It is kept up as repeats go by, and so is quicker."""
        tally = self._oracle._tallies[self.agent, self._question, self.item]
        while (counted := tally.total()) < self.repeat:
            tally[self._seemed(counted)] += 1
        return tally.copy() if counted == self.repeat else Counter(self.earlier)

    @property
    def history(self) -> Sequence[tuple[int, int, float]]:
        """Each (agent, item, seeming worth) behind this run's answers, in an order that depends on timing."""
        return self._oracle._history

    def _seemed(self, repeat: int) -> float:
        (lie,) = self._oracle._lies_in(self.agent, [self._question], [repeat])
        return lie[self.item] if lie else self.truth


Adversary: TypeAlias = Callable[[Opening], float]
_Lie: TypeAlias = dict[int, float]
"""What each item of a question seems to be worth."""


def promote(opening: Opening) -> float:
    """The paper's first: m + 1 for every item, and for one worth m + 1 the value that it was promoted from.

    Where an agent has utilities above m + 1, it answers twice her highest instead. Of several items, it
    puts the worst on top.
    """
    if (count := len(opening.items)) > 1:
        return -((opening.place + 1) % count)
    levels, top = opening.levels, opening.values.shape[1] + 1
    if levels[-1] > top:
        return 2 * float(levels[-1])
    return float(top if opening.truth < top else np.setdiff1d(np.arange(1, top), levels)[0])


def swap(opening: Opening) -> float:
    """The paper's second: the best two items trade values, as do the next two, and so on down."""
    if len(opening.items) > 1:
        return -(opening.place ^ 1)
    best_first = opening.levels[::-1]
    rank = len(best_first) - 1 - int(opening.levels.searchsorted(opening.truth))
    return float(best_first[rank ^ 1]) if rank ^ 1 < len(best_first) else promote(opening)


def consistent(opening: Opening) -> float:
    """Always the same lie: the value that the item would have if her ranking were upside down."""
    if len(opening.items) > 1:
        return opening.place
    mirrored = float(opening.levels[-1 - opening.levels.searchsorted(opening.truth)])
    return promote(opening) if mirrored == opening.truth else mirrored


def random(opening: Opening) -> float:
    """A new value every time, from 1 below her lowest utility to 1 above her highest.

    Of several items, it puts the best last, so that the answer is wrong.
    """
    low, high = float(opening.levels[0]) - 1, float(opening.levels[-1]) + 1
    if len(opening.items) > 1 and not opening.place:
        return low
    return (1 - opening.draw) * low + opening.draw * high


def adaptive(opening: Opening) -> float:
    """Backs the wrong value that has the most votes so far, or starts a random one."""
    votes = opening.votes
    del votes[opening.truth]
    return votes.most_common(1)[0][0] if votes else random(opening)


ADVERSARIES: Mapping[str, Adversary] = {
    adversary.__name__: adversary for adversary in (promote, swap, consistent, random, adaptive)
}


class AdversarialOracle(NoisyOracle):
    """With chance `rho`, an answer follows `adversary`: a name, or a function of an `Opening`.

    Each run starts with an empty history.
    """

    def __init__(
        self,
        values: TableLike,
        agents: Iterable[Any] | None = None,
        items: Iterable[Any] | None = None,
        *,
        rho: float,
        adversary: str | Adversary = "adaptive",
        seed: int = 0,
    ) -> None:
        super().__init__(values, agents, items, rho=rho, seed=seed)
        chosen = ADVERSARIES.get(adversary) if isinstance(adversary, str) else adversary
        if not callable(chosen):
            names = ", ".join(ADVERSARIES)
            raise InputError(f"there is no adversary {show(adversary)}: pass a function, or one of {names}")
        self.adversary = chosen
        self._forget()

    def arranged(self, agents: Sequence[Any], items: Sequence[Any]) -> Self:
        oracle = super().arranged(agents, items)
        oracle._forget()
        return oracle

    def best(self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None) -> list[int]:
        return [ranking[0] for ranking in self.order(agent, groups, repeats)]

    def order(
        self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None
    ) -> list[list[int]]:
        rankings = TableOracle.order(self, agent, groups, repeats)
        keys = [group if isinstance(group, InOrder) else tuple(sorted(group)) for group in groups]
        for ranking, lie in zip(rankings, self._lies_in(agent, keys, repeats), strict=True):
            self._note(agent, ranking, lie)
            if lie:
                ranking[:] = sorted(sorted(ranking), key=lie.__getitem__, reverse=True)
        return rankings

    def worth(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> NDArray[np.float64]:
        row, answers = self.values[agent].data, []
        for item, lie in zip(items, self._lies_in(agent, items, repeats), strict=True):
            self._note(agent, [item], lie)
            answers.append(lie[item] if lie else row[item])
        return np.array(answers, dtype=np.float64)

    def _forget(self) -> None:
        self.values = self.values.view()
        self.values.flags.writeable = False
        self._history: list[tuple[int, int, float]] = []
        self._keeps_history = self.adversary not in ADVERSARIES.values()  # Those never read it.
        self._lies: dict[tuple[int, Question, int], _Lie] = {}
        self._tallies: defaultdict[tuple[int, Question, int], Counter[float]] = defaultdict(Counter)
        self._levels: dict[int, NDArray[np.float64]] = {}

    def _note(self, agent: int, items: list[int], lie: _Lie | None) -> None:
        if self._keeps_history:
            seeming = lie or self.values[agent].data
            self._history += [(agent, item, seeming[item]) for item in items]

    def _lies_in(
        self, agent: int, questions: Sequence[Question], repeats: Sequence[int] | None
    ) -> Iterable[_Lie | None]:
        """The lie in each answer, if any. They come one at a time, so that the history is up to date."""
        draws = self._draws(agent, questions, repeats)
        for question, repeat, draw in zip(questions, repeats or [0] * len(questions), draws, strict=True):
            yield self._lie(agent, question, repeat, draw / self.rho) if draw < self.rho else None

    def _lie(self, agent: int, question: Question, repeat: int, draw: float) -> _Lie:
        """Each lie is chosen once and kept, so that `Opening.earlier` and the run see the same one."""
        key = agent, question, repeat
        if key not in self._lies:
            grouped = isinstance(question, tuple)
            items = question if isinstance(question, tuple) else (question,)
            draws = self._draws_within(draw, items) if grouped else [draw]
            self._lies[key] = {
                item: self._ask(Opening(self, agent, item, repeat, own, question))
                for item, own in zip(items, draws, strict=True)
            }
        return self._lies[key]

    def _ask(self, opening: Opening) -> float:
        worth: object = self.adversary(opening)
        if not isinstance(worth, Real) or not math.isfinite(worth):
            raise OracleError(f"the adversary must return a finite number, not {show(worth)}")
        return float(worth)

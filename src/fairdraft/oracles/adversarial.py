"""The paper's noisy value queries: a coin decides whether an answer is corrupted, and an adversary how."""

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
from fairdraft.model.tables import TableLike
from fairdraft.oracles.simulated import NoisyOracle

__all__ = ["ADVERSARIES", "AdversarialOracle", "Adversary", "Opening"]


@attrs.frozen(eq=False)
class Opening:
    """A `Value` question whose answer the adversary may choose. Agents and items are numbers."""

    _oracle: AdversarialOracle = attrs.field(repr=False)
    agent: int
    item: int
    repeat: int
    draw: float
    """A random number between 0 and 1, fixed by the seed, the question and the repeat."""

    @property
    def values(self) -> NDArray[np.float64]:
        """Everyone's true utilities, a row for each agent."""
        return self._oracle.values

    @property
    def truth(self) -> float:
        """The right answer."""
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
        """The answers to the earlier repeats of this question, in repeat order whatever the timing."""
        return list(self._oracle._values(self.agent, [self.item] * self.repeat, range(self.repeat)))

    @property
    def votes(self) -> Counter[float]:
        """How often each answer occurs in `earlier`. It is kept up as repeats go by, and so is quicker."""
        tally = self._oracle._tallies[self.agent, self.item]
        while (counted := tally.total()) < self.repeat:
            (answer,) = self._oracle._values(self.agent, [self.item], [counted])
            tally[answer] += 1
        return tally.copy() if counted == self.repeat else Counter(self.earlier)

    @property
    def history(self) -> Sequence[tuple[int, int, float]]:
        """The (agent, item, answer) of every value given in this run, in an order that depends on timing."""
        return self._oracle._history


Adversary: TypeAlias = Callable[[Opening], float]


def promote(opening: Opening) -> float:
    """The paper's first: m + 1 for every item, and for one worth m + 1 the value that it was promoted from.

    Where an agent has utilities above m + 1, it answers twice her highest instead.
    """
    levels, top = opening.levels, opening.values.shape[1] + 1
    if levels[-1] > top:
        return 2 * float(levels[-1])
    return float(top if opening.truth < top else np.setdiff1d(np.arange(1, top), levels)[0])


def swap(opening: Opening) -> float:
    """The paper's second: the best two items trade values, as do the next two, and so on down."""
    best_first = opening.levels[::-1]
    rank = len(best_first) - 1 - int(opening.levels.searchsorted(opening.truth))
    return float(best_first[rank ^ 1]) if rank ^ 1 < len(best_first) else promote(opening)


def consistent(opening: Opening) -> float:
    """Always the same lie: the value that the item would have if her ranking were upside down."""
    mirrored = float(opening.levels[-1 - opening.levels.searchsorted(opening.truth)])
    return promote(opening) if mirrored == opening.truth else mirrored


def random(opening: Opening) -> float:
    """A new value every time, from 1 below her lowest utility to 1 above her highest."""
    low, high = float(opening.levels[0]) - 1, float(opening.levels[-1]) + 1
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
    """With chance `rho`, a value is whatever `adversary` says: a name, or a function of an `Opening`.

    It answers `Compare` and `Choose` as `NoisyOracle` does. Each run starts with an empty history.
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

    def worth(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> NDArray[np.float64]:
        history, answers = self._history, []
        for item, value in zip(items, self._values(agent, items, repeats), strict=True):
            history.append((agent, item, value))
            answers.append(value)
        return np.array(answers, dtype=np.float64)

    def _forget(self) -> None:
        self.values = self.values.view()
        self.values.flags.writeable = False
        self._history: list[tuple[int, int, float]] = []
        self._lies: dict[tuple[int, int, int], float] = {}
        self._tallies: defaultdict[tuple[int, int], Counter[float]] = defaultdict(Counter)
        self._levels: dict[int, NDArray[np.float64]] = {}

    def _values(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> Iterable[float]:
        """The answers, one at a time, so that the history is up to date at each lie."""
        row, rho = self.values[agent].data, self.rho
        draws = self._draws(agent, items, repeats)
        for item, repeat, draw in zip(items, repeats or [0] * len(items), draws, strict=True):
            yield self._lie(agent, item, repeat, draw / rho) if draw < rho else row[item]

    def _lie(self, agent: int, item: int, repeat: int, draw: float) -> float:
        """Each lie is chosen once and kept, so that `Opening.earlier` and the engine see the same one."""
        key = agent, item, repeat
        if key not in self._lies:
            lie: object = self.adversary(Opening(self, agent, item, repeat, draw))
            if not isinstance(lie, Real) or not math.isfinite(lie):
                raise OracleError(f"the adversary must return a finite number, not {show(lie)}")
            self._lies[key] = float(lie)
        return self._lies[key]

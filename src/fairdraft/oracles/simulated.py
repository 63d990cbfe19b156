"""Tables that answer with errors, for trying an algorithm before anybody is asked.

Each answer uses one random draw, which is a hash of the seed, the agent, the question and its repeat
number. So no answer depends on batches, on arrival order or on what else was asked.
"""

from __future__ import annotations

import functools
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain, combinations
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairdraft.model.checks import positive, whole
from fairdraft.model.noise import chance
from fairdraft.model.oracle import Traits
from fairdraft.model.queries import InOrder, shown
from fairdraft.model.tables import TableLike
from fairdraft.oracles.table import TableOracle

__all__ = ["BiasedOracle", "BlurredOracle", "BradleyTerryOracle", "NoisyOracle", "PersistentOracle"]

_WORD = 2**64 - 1
_STEP = 0x9E3779B97F4A7C15
_FEW = 24
"""Below this many draws, plain integers are quicker than numpy."""


def _mix(word: Any) -> Any:
    """SplitMix64's output function, for an int of 64 bits or an array of uint64 alike."""
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & _WORD
    word = (word ^ word >> 27) * 0x94D049BB133111EB & _WORD
    return word ^ word >> 31


def _gumbel(draw: float) -> float:
    return -math.log(-math.log(draw))


def _unit(word: Any) -> Any:
    """The hash of a word as a number strictly between 0 and 1."""
    return ((_mix(word) >> 12) + 0.5) * 2.0**-52


def _with_order(group: Sequence[int], repeat: int) -> int:
    """A repeat number that also tells apart the orders in which a group can be shown."""
    return repeat if list(group) == sorted(group) else functools.reduce(_fold, group, repeat)


def _fold(word: int, item: int) -> int:
    return int(_mix(word + (item + 1) * _STEP & _WORD))


class _Seeded(TableOracle):
    """Gives each question a SplitMix64 stream, which starts at the sum of its agent's and items' keys."""

    _repeats_mistakes = False
    """Whether a question gets the same draw on every repeat, and in whatever order it is shown."""

    def __init__(
        self, values: TableLike, agents: Iterable[Any] | None, items: Iterable[Any] | None, seed: int
    ) -> None:
        super().__init__(values, agents, items)
        start = _mix(whole("seed", seed) & _WORD)
        keys = _mix(np.arange(1, 2 * max(self.values.shape) + 1, dtype=np.uint64) * _STEP + start)
        self._agent_keys: list[int] = keys[::2].tolist()
        self._item_keys: NDArray[np.uint64] = keys[1::2].copy()

    def _draws(self, agent: int, questions: Sequence[Any], repeats: Sequence[int] | None) -> list[float]:
        """One draw for each question. They are all single items, or all groups."""
        count, start = len(questions), self._agent_keys[agent]
        grouped = count > 0 and isinstance(questions[0], tuple)
        if self._repeats_mistakes:
            repeats = None
        elif grouped and isinstance(questions[0], InOrder):
            repeats = list(map(_with_order, questions, repeats or [0] * count))
        if count < _FEW:
            key = self._item_keys.data.__getitem__
            return [
                _unit(start + (sum(map(key, one)) if grouped else key(one)) + repeat * _STEP & _WORD)
                for one, repeat in zip(questions, repeats or [0] * count, strict=True)
            ]
        words = self._item_keys[
            np.fromiter(chain.from_iterable(questions) if grouped else questions, np.intp)
        ]
        if grouped:
            sizes = np.fromiter(map(len, questions), np.intp, count)
            words = np.add.reduceat(words, sizes.cumsum() - sizes)
        if repeats is not None:
            words += np.array(repeats, dtype=np.uint64) * _STEP
        draws: list[float] = _unit(words + start).tolist()
        return draws

    def _draws_within(self, draw: float, items: Iterable[int]) -> list[float]:
        """A further draw for each item of the question that got `draw`."""
        return [_unit(int(draw * 2**53) + self._item_keys.data[item] & _WORD) for item in items]


class NoisyOracle(_Seeded):
    """Each answer is wrong with chance `rho`, independently: the noise that the guarantee assumes.

    A wrong choice is any other offered item, a wrong ranking has any two items swapped, and a wrong value
    is that of any other item.
    """

    def __init__(
        self,
        values: TableLike,
        agents: Iterable[Any] | None = None,
        items: Iterable[Any] | None = None,
        *,
        rho: float,
        seed: int = 0,
    ) -> None:
        super().__init__(values, agents, items, seed)
        self.rho = chance("rho", rho)

    def best(self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None) -> list[int]:
        winners, rho = super().best(agent, groups, repeats), self.rho
        for place, draw in enumerate(self._draws(agent, groups, repeats)):
            if draw < rho:
                others = sorted(groups[place])
                others.remove(winners[place])
                winners[place] = others[int(draw / rho * len(others))]
        return winners

    def order(
        self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None
    ) -> list[list[int]]:
        rankings = super().order(agent, groups, repeats)
        for ranking, draw in zip(rankings, self._draws(agent, groups, repeats), strict=True):
            if draw < self.rho:
                size = len(ranking)
                step, one = divmod(int(draw / self.rho * size * (size - 1)), size)
                other = (one + step + 1) % size
                ranking[one], ranking[other] = ranking[other], ranking[one]
        return rankings

    def worth(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> NDArray[np.float64]:
        row, read, rho = self.values[agent], list(items), self.rho
        for place, draw in enumerate(self._draws(agent, items, repeats)):
            if draw < rho:
                read[place] = (read[place] + 1 + int(draw / rho * (len(row) - 1))) % len(row)
        found: NDArray[np.float64] = row[read]
        return found


class PersistentOracle(NoisyOracle):
    """A share `rho` of questions get the same wrong answer however often they are asked."""

    traits = Traits(caveat="the oracle repeats its mistakes, so its errors are not independent")
    _repeats_mistakes = True


class BradleyTerryOracle(_Seeded):
    """Errs more as items get closer: it takes each with a chance in proportion to exp(value / scale).

    That is the choice of someone who sees each value with fresh Gumbel noise of that scale, and it
    answers `Value` with just such a score, which differs every time. It ranks by such scores too.
    """

    traits = Traits(caveat="the oracle's errors grow as items get closer (Bradley-Terry), past any rho")

    def __init__(
        self,
        values: TableLike,
        agents: Iterable[Any] | None = None,
        items: Iterable[Any] | None = None,
        *,
        scale: float,
        seed: int = 0,
    ) -> None:
        super().__init__(values, agents, items, seed)
        self.scale = positive("scale", scale)

    def best(self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None) -> list[int]:
        row, winners = self.values[agent].data, []
        for group, draw in zip(groups, self._draws(agent, groups, repeats), strict=True):
            offered = sorted(group)
            top = max(map(row.__getitem__, offered))
            edges = list(accumulate(math.exp((row[item] - top) / self.scale) for item in offered))
            winners.append(offered[bisect_right(edges, draw * edges[-1], hi=len(edges) - 1)])
        return winners

    def order(
        self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None
    ) -> list[list[int]]:
        row, rankings = self.values[agent].data, []
        for group, draw in zip(groups, self._draws(agent, groups, repeats), strict=True):
            errors = map(_gumbel, self._draws_within(draw, group))
            seen = {item: row[item] + self.scale * error for item, error in zip(group, errors, strict=True)}
            rankings.append(sorted(sorted(group), key=seen.__getitem__, reverse=True))
        return rankings

    def worth(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> NDArray[np.float64]:
        gumbel = np.array([_gumbel(draw) for draw in self._draws(agent, items, repeats)])
        errors: NDArray[np.float64] = self.scale * (gumbel - np.euler_gamma)
        return super().worth(agent, items, repeats) + errors


class BiasedOracle(_Seeded):
    """With chance `bias` it puts the item shown first above all others. Otherwise it is right."""

    traits = Traits(caveat="the oracle favours the item shown first (position bias)")

    def __init__(
        self,
        values: TableLike,
        agents: Iterable[Any] | None = None,
        items: Iterable[Any] | None = None,
        *,
        bias: float,
        seed: int = 0,
    ) -> None:
        super().__init__(values, agents, items, seed)
        self.bias = chance("bias", bias)

    def best(self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None) -> list[int]:
        winners = super().best(agent, groups, repeats)
        for place, draw in enumerate(self._draws(agent, groups, repeats)):
            if draw < self.bias:
                winners[place] = shown(groups[place], repeats[place] if repeats else 0)[0]
        return winners

    def order(
        self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None
    ) -> list[list[int]]:
        rankings = super().order(agent, groups, repeats)
        for place, draw in enumerate(self._draws(agent, groups, repeats)):
            if draw < self.bias:
                first = shown(groups[place], repeats[place] if repeats else 0)[0]
                rankings[place].remove(first)
                rankings[place].insert(0, first)
        return rankings


class BlurredOracle(_Seeded):
    """Errs on close pairs, and for good: each pair's gap is blurred once, by normal noise of sd `scale`.

    It orders a larger group by the wins of each item against the others. A value is blurred once too, so
    that the gap between two values has the same noise.
    """

    traits = PersistentOracle.traits
    _repeats_mistakes = True

    def __init__(
        self,
        values: TableLike,
        agents: Iterable[Any] | None = None,
        items: Iterable[Any] | None = None,
        *,
        scale: float,
        seed: int = 0,
    ) -> None:
        super().__init__(values, agents, items, seed)
        self.scale = positive("scale", scale)

    def best(self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None) -> list[int]:
        return [ranking[0] for ranking in self.order(agent, groups, repeats)]

    def order(
        self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None
    ) -> list[list[int]]:
        row, rankings = self.values[agent].data, []
        for group in map(sorted, groups):
            pairs = list(combinations(group, 2))
            blurs = zip(pairs, self._blurs(agent, pairs), strict=True)
            wins = Counter(a if row[a] - row[b] + blur >= 0 else b for (a, b), blur in blurs)
            rankings.append(sorted(group, key=wins.__getitem__, reverse=True))
        return rankings

    def worth(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> NDArray[np.float64]:
        errors: NDArray[np.float64] = np.array(self._blurs(agent, items)) / math.sqrt(2)
        return super().worth(agent, items, repeats) + errors

    def _blurs(self, agent: int, questions: Sequence[Any]) -> list[float]:
        return list(map(NormalDist(0, self.scale).inv_cdf, self._draws(agent, questions, None)))

"""Replays the verdicts of real judges, to try an algorithm on their mistakes."""

from __future__ import annotations

import random
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fairdraft.model.checks import show, whole
from fairdraft.model.errors import InputError, OracleError
from fairdraft.model.oracle import Traits
from fairdraft.model.queries import shown
from fairdraft.model.recording import Recording
from fairdraft.oracles.table import TableOracle

__all__ = ["RecordedOracle"]


_PAIRS_ONLY = "a recording has verdicts on pairs only: use an algorithm that compares two items"


class RecordedOracle(TableOracle):
    """Answers questions about pairs from a recording.

    The verdict depends on which item is shown first, and is the same whenever they are shown that way: if
    the recording has both verdicts, one is drawn for good, in proportion. Where the judge refused, or was
    never shown that order, the other order stands in. If that has no winner either, the items tie.

    Args:
        recording: from `fairdraft.files.read_recording`.
        agents: how many there are. Each takes another judge, drawn by `seed`. Once all are taken, each
            serves again for an agent who wants the opposite, then as recorded, and so on.
        seed: shuffles the items, so that their numbers tell an algorithm nothing.

    Attributes:
        agents, items: numbers from 0, to pass to `allocate`.
        judges, item_names: what the recording calls each agent's judge, and each item.
        values: a row for each agent: the Bradley-Terry scores that best fit all of her verdicts.
    """

    traits = Traits(caveat="the verdicts are recorded, so a repeat gets the same mistake")

    def __init__(self, recording: Recording, *, agents: int = 4, seed: int = 0) -> None:
        if not isinstance(recording, Recording):
            raise InputError(f"pass what fairdraft.files.read_recording returns, not {show(recording)}")
        self._recording, self._seed = recording, whole("seed", seed)
        self.agents = range(whole("agents", agents, 1))
        draw = random.Random(f"recording {self._seed}")
        self._items = sorted(range(len(recording.items)), key=lambda _: draw.random())
        judges = sorted(range(len(recording.judges)), key=lambda _: draw.random())
        self._judges = [judges[agent % len(judges)] for agent in self.agents]
        self._opposite = [agent // len(judges) % 2 == 1 for agent in self.agents]
        self.judges = tuple(recording.judges[judge] for judge in self._judges)
        self.item_names = tuple(recording.items[item] for item in self._items)
        values = recording.scores[np.ix_(self._judges, self._items)]
        values[self._opposite] *= -1
        super().__init__(values)

    def best(self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None) -> list[int]:
        return [ranking[0] for ranking in self.order(agent, groups, repeats)]

    def order(
        self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None
    ) -> list[list[int]]:
        if any(len(group) > 2 for group in groups):
            raise OracleError(_PAIRS_ONLY)
        return [self._verdict(agent, *pair) for pair in map(shown, groups, repeats or [0] * len(groups))]

    def worth(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> NDArray[np.float64]:
        raise OracleError(_PAIRS_ONLY)

    def _verdict(self, agent: int, first: int, second: int) -> list[int]:
        """The two items, winner first."""
        judge, i, j = self._judges[agent], self._items[first], self._items[second]
        if not (self._recording.asked[judge, i, j] or self._recording.asked[judge, j, i]):
            raise OracleError(self._recording.never_shown(judge, i, j))
        if self._opposite[agent]:  # The same position wins with the items swapped, which keeps her lean.
            i, j = j, i
        if (winner := self._winner(judge, i, j)) is None and (winner := self._winner(judge, j, i)) is None:
            return sorted([first, second])
        return [first, second] if winner == i else [second, first]

    def _winner(self, judge: int, i: int, j: int) -> int | None:
        """The item of the recording that won with i shown before j, if either did."""
        for_i, for_j = self._recording.wins[judge, i, j].tolist()
        if for_i and for_j:
            draw = random.Random(f"{self._seed} {judge} {i} {j}").random()
            return i if draw * (for_i + for_j) < for_i else j
        return i if for_i else j if for_j else None

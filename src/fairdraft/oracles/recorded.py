"""Replays the verdicts of real judges, to try an algorithm on their mistakes."""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import Any

from fairdraft.model.checks import show, whole
from fairdraft.model.errors import InputError, OracleError
from fairdraft.model.oracle import Traits
from fairdraft.model.queries import INDIFFERENT, Query, Rank, Value
from fairdraft.model.recording import Recording

__all__ = ["RecordedOracle"]


class RecordedOracle:
    """Answers questions about pairs from a recording. Its agents and items are numbers from 0.

    The verdict depends on which item is shown first, and is the same whenever they are shown that way: if
    the recording has both verdicts, one is drawn for good, in proportion. Where the judge refused, or was
    never shown that order, the other order stands in. If that has no winner either, the items tie.

    Args:
        recording: from `fairdraft.files.read_recording`.
        agents: how many there are. Each takes another judge, drawn by `seed`. Once all are taken, each
            serves again for an agent who wants the opposite, then as recorded, and so on.
        seed: shuffles the items, so that their numbers tell an algorithm nothing.

    Attributes:
        agents, items: to pass to `allocate`.
        judges, item_names: what the recording calls each agent's judge, and each item.
        values: a row for each agent: the Bradley-Terry scores that best fit all of her verdicts.
    """

    traits = Traits(caveat="the verdicts are recorded, so a repeat gets the same mistake")

    def __init__(self, recording: Recording, *, agents: int = 4, seed: int = 0) -> None:
        if not isinstance(recording, Recording):
            raise InputError(f"pass what fairdraft.files.read_recording returns, not {show(recording)}")
        self._recording, self._seed = recording, whole("seed", seed)
        self.agents, self.items = range(whole("agents", agents, 1)), range(len(recording.items))
        draw = random.Random(f"recording {self._seed}")
        self._items = sorted(self.items, key=lambda _: draw.random())
        judges = sorted(range(len(recording.judges)), key=lambda _: draw.random())
        self._judges = [judges[agent % len(judges)] for agent in self.agents]
        self._opposite = [agent // len(judges) % 2 == 1 for agent in self.agents]
        self.judges = tuple(recording.judges[judge] for judge in self._judges)
        self.item_names = tuple(recording.items[item] for item in self._items)
        self.values = recording.scores[self._judges][:, self._items]
        self.values[self._opposite] *= -1

    async def answer(self, queries: Sequence[Query]) -> list[Any]:
        return [self._answer(query) for query in queries]

    def _answer(self, query: Query) -> Any:
        if isinstance(query, Value) or len(query.items) != 2:
            return OracleError("a recording has verdicts on pairs only: use an algorithm that compares two")
        if query.agent not in self.agents or not all(item in self.items for item in query.items):
            return OracleError("run the draft on the recorded oracle's own `agents` and `items`")
        agent, (first, second) = query.agent, query.items
        judge, i, j = self._judges[agent], self._items[first], self._items[second]
        if not self._recording.asked[judge, [i, j], [j, i]].any():
            return OracleError(
                f"the set {show(self.judges[agent])} of the recording never shows "
                f"{show(self.item_names[first])} with {show(self.item_names[second])}"
            )
        if self._opposite[agent]:  # The same position wins with the items swapped, which keeps her lean.
            i, j = j, i
        if (winner := self._winner(judge, i, j)) is None and (winner := self._winner(judge, j, i)) is None:
            return INDIFFERENT
        ranking = [first, second] if winner == i else [second, first]
        return ranking if isinstance(query, Rank) else ranking[0]

    def _winner(self, judge: int, i: int, j: int) -> int | None:
        """The item of the recording that won with i shown before j, if either did."""
        for_i, for_j = self._recording.wins[judge, i, j].tolist()
        if for_i and for_j:
            draw = random.Random(f"{self._seed} {judge} {i} {j}").random()
            return i if draw * (for_i + for_j) < for_i else j
        return i if for_i else j if for_j else None

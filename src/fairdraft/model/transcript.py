"""What each agent was found to prefer, kept compactly so that picks can be explained."""

from __future__ import annotations

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from typing import Any

import numpy as np


class Transcript:
    """Answers by agent and item number. Under noise it holds the answer that won each question."""

    def __init__(self) -> None:
        # Pairs are kept in three columns, as small objects by the million would keep the collector busy.
        self._columns: dict[int, tuple[array[int], array[int], array[int]]] = {}
        self._choices: defaultdict[int, list[tuple[tuple[int, ...], int]]] = defaultdict(list)
        self._scores: defaultdict[int, list[tuple[Sequence[int], Sequence[Any]]]] = defaultdict(list)
        self._ties: set[tuple[int, frozenset[int]]] = set()

    def add_matches(self, agent: int, groups: Sequence[tuple[int, ...]], winners: list[int]) -> None:
        flat = list(chain.from_iterable(groups))
        if len(flat) == 2 * len(groups):
            self.add_duels(agent, flat[::2], flat[1::2], winners)
        else:
            self._choices[agent].extend(zip(groups, winners, strict=True))

    def add_duels(self, agent: int, firsts: Any, seconds: Any, winners: Any) -> None:
        """Pairs and their winners, as lists or numpy arrays."""
        if (columns := self._columns.get(agent)) is None:
            columns = self._columns[agent] = array("I"), array("I"), array("I")
        if type(firsts) is list:
            columns[0].fromlist(firsts)
            columns[1].fromlist(seconds)
            columns[2].fromlist(winners)
        else:
            for column, part in zip(columns, (firsts, seconds, winners), strict=True):
                column.frombytes(np.asarray(part, dtype=np.uintc).tobytes())

    def add_scores(self, agent: int, items: Sequence[int], values: Sequence[Any]) -> None:
        # Lists are copied, since the algorithm may go on to change them.
        kept = [tuple(part) if isinstance(part, list) else part for part in (items, values)]
        self._scores[agent].append((kept[0], kept[1]))

    def add_tie(self, agent: int, group: Sequence[int]) -> None:
        self._ties.add((agent, frozenset(group)))

    def matches(self, agent: int) -> Iterator[tuple[tuple[int, ...], int]]:
        """Each group that the agent was shown, with its winner."""
        firsts, seconds, winners = self._columns.get(agent, ((), (), ()))
        yield from zip(zip(firsts, seconds, strict=True), winners, strict=True)
        yield from self._choices.get(agent, ())

    def scores(self, agent: int) -> dict[int, Any]:
        """The value that the agent gave to each item that she was asked about."""
        return {
            item: value
            for items, values in self._scores.get(agent, ())
            for item, value in zip(items, values, strict=True)
        }

    def tied(self, agent: int, group: Sequence[int]) -> bool:
        """Whether the agent said that she was indifferent, so that the item listed first won."""
        return (agent, frozenset(group)) in self._ties

    def cycle(self, agent: int) -> list[int] | None:
        """Items that each beat the next, ending with the first again, if her answers hold such a circle."""
        beat: defaultdict[int, list[int]] = defaultdict(list)
        for group, winner in self.matches(agent):
            for item in group:
                if item != winner:
                    beat[winner].append(item)
        # Unbeaten items are peeled off first, since graphlib is slow and there is rarely a circle to find.
        losses = Counter(chain.from_iterable(beat.values()))
        unbeaten = [item for item in beat if item not in losses]
        for item in unbeaten:
            for loser in beat.pop(item, ()):
                losses[loser] -= 1
                if not losses[loser]:
                    unbeaten.append(loser)
        sorter = TopologicalSorter({item: sorted(beat[item]) for item in sorted(beat)})
        try:
            sorter.prepare()
        except CycleError as error:
            return list(error.args[1])[::-1]
        return None

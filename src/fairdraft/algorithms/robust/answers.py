"""Puts questions to one agent, and remembers what she said."""

from __future__ import annotations

import random
from collections.abc import Container, Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TypeAlias

from fairdraft.model.requests import Matches, Rankings, Steps

Group: TypeAlias = tuple[int, ...]
"""The items of a question, in the order shown."""
Ranking: TypeAlias = tuple[int, ...]
"""An answer, best first. The items that it leaves out are worse."""


class Answers:
    """A question shows up to `size` items. `ranks` says whether she orders them, or only names the best."""

    def __init__(self, agent: int, draw: random.Random, size: int, *, ranks: bool) -> None:
        self.agent, self.size, self.ranks = agent, size, ranks
        self.given: dict[Group, Ranking] = {}
        self.round_trips = 0
        self.draw = draw

    def __len__(self) -> int:
        return len(self.given)

    async def ask(self, groups: Sequence[Group]) -> Steps:
        """Ask new questions together, and add their answers to `given`."""
        if self.ranks:
            rankings = yield Rankings(self.agent, groups, "shown")
        else:
            rankings = [[int(winner)] for winner in (yield Matches(self.agent, groups, "shown"))]
        self.given.update(zip(groups, map(tuple, rankings), strict=True))
        self.round_trips += bool(groups)

    def shuffled(self, items: Iterable[int]) -> Group:
        """The items in a random order. Of a generator's methods, Python keeps only `random` unchanged."""
        return tuple(sorted(items, key=lambda _: self.draw.random()))

    def in_new_order(self, items: Sequence[int], planned: Container[Group] = ()) -> Group | None:
        """The items in a random order that is neither asked nor planned, if a few tries find one."""
        for _ in range(4):
            group = self.shuffled(items)
            for order in group, group[::-1]:
                if order not in self.given and order not in planned:
                    return order
        return None

    def go_in_a_circle(self) -> bool:
        """Whether no ranking agrees with all of them."""
        return self.order() is None

    def order(self) -> list[int] | None:
        """The items that she has seen, best first, in an order that fits every answer, if there is one."""
        graph: TopologicalSorter[int] = TopologicalSorter()
        for group, ranking in self.given.items():
            for winner, loser in _wins(group, ranking):
                graph.add(loser, winner)
        try:
            return list(graph.static_order())
        except CycleError:
            return None


def _wins(group: Group, ranking: Ranking) -> Iterator[tuple[int, int]]:
    """The fewest (winner, loser) pairs from which all of an answer follows."""
    yield from pairwise(ranking)
    yield from ((ranking[-1], item) for item in group if item not in ranking)

"""Puts questions to one agent, and remembers what she said."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TypeAlias

from fairdraft.model.requests import Matches, Rankings, Return, Steps

Group: TypeAlias = tuple[int, ...]
"""The items of a question, in the order shown."""


class Answers:
    """A question shows up to `size` items. `ranks` says whether she orders them, or only names the best."""

    def __init__(self, agent: int, draw: random.Random, size: int, *, ranks: bool) -> None:
        self.agent, self.size, self.ranks = agent, size, ranks
        self.given: dict[Group, list[int]] = {}
        """Each question with its answer, best first. The items that an answer leaves out are worse."""
        self.about: defaultdict[int, list[Group]] = defaultdict(list)
        """The questions that showed each item."""
        self.round_trips = 0
        self.draw = draw

    def __len__(self) -> int:
        return len(self.given)

    async def ask(self, groups: Sequence[Group]) -> Steps:
        """Ask new questions together, and return their answers."""
        if self.ranks:
            rankings = yield Rankings(self.agent, groups, "shown")
        else:
            rankings = [[int(winner)] for winner in (yield Matches(self.agent, groups, "shown"))]
        self.round_trips += bool(groups)
        for group, ranking in zip(groups, rankings, strict=True):
            self.given[group] = list(ranking)
            for item in group:
                self.about[item].append(group)
        yield Return(rankings)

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
        graph: TopologicalSorter[int] = TopologicalSorter()
        for group, ranking in self.given.items():
            for winner, loser in wins(group, ranking):
                graph.add(loser, winner)
        try:
            graph.prepare()
        except CycleError:
            return True
        return False


def wins(group: Group, ranking: Sequence[int]) -> Iterator[tuple[int, int]]:
    """The fewest (winner, loser) pairs from which all of an answer follows."""
    yield from pairwise(ranking)
    yield from ((ranking[-1], item) for item in group if item not in ranking)

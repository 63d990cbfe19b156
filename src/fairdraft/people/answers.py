"""What one agent's answers to questions imply, and what to ask her next. Items are numbers."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

CARDS = 6
"""The most items in one question."""


class Choice(NamedTuple):
    """One answer: the items that she was shown, and those that she liked best, in rising order."""

    shown: tuple[int, ...]
    best: tuple[int, ...]


class Answers:
    """Answers as a graph with no circle, in which each item points to those that it comes before.

    Items that tie, in one answer or through several, come in listed order.
    """

    def __init__(self, choices: Iterable[Choice] = ()) -> None:
        self.choices = tuple(choices)
        self.ties: list[tuple[int, int]] = []
        """The pairs that are in order only because both tie with a third item."""
        self._below: dict[int, tuple[int, ...]] = {}
        self._weight: Counter[int] = Counter()
        for choice in self.choices:
            self._add(choice)
        self._order_ties()

    def plus(self, choice: Choice) -> Answers:
        """These answers and one more."""
        if any(len(one.best) > 1 for one in (*self.choices, choice)):
            return Answers((*self.choices, choice))
        more = copy.copy(self)
        more.choices, more._below, more._weight = (*self.choices, choice), dict(self._below), +self._weight
        more._add(choice)
        return more

    def ranking(self, items: Collection[int], most: int | None = None) -> tuple[list[int], list[int]]:
        """The settled top places among `items`, up to `most`, and the items that vie for the next."""
        items, defeats = set(items), Counter(chain.from_iterable(self._below.values()))
        freed = list((items | self._below.keys()) - defeats.keys())
        ranked, vying = list[int](), list[int]()
        while len(ranked) != most and (freed or len(vying) == 1):
            if not freed:
                ranked.append(item := vying.pop())
            elif (item := freed.pop()) in items:
                vying.append(item)
                continue
            for loser in self._below.get(item, ()):
                defeats[loser] -= 1
                if not defeats[loser]:
                    freed.append(loser)
        return ranked, vying

    def favourite(self, items: Collection[int]) -> int | None:
        """The one of `items` that comes before all the others, if the answers show one."""
        return next(iter(self.ranking(items, 1)[0]), None)

    def mention(self, item: int | None) -> bool:
        """Whether any of the questions showed this item."""
        return any(item in choice.shown for choice in self.choices)

    def questions(self, vying: Sequence[int]) -> Iterator[tuple[int, ...]]:
        """Groups that can be asked side by side, as even in size as the fewest questions allow.

        Items that have beaten few others go first, since one that has beaten many will probably win again.
        """
        waiting, losers = sorted(vying, key=lambda item: (self._weight[item], item)), len(vying) - 1
        for left in range(questions_for(len(vying)), 0, -1):
            size = math.ceil(losers / left) + 1
            if size > len(waiting):
                return
            yield tuple(sorted(waiting[:size]))
            waiting, losers = waiting[size:], losers - size + 1

    def _add(self, choice: Choice) -> None:
        winner = choice.best[0]
        for loser in choice.shown:
            if self._link(winner, loser):
                self._weight[winner] += 1 + self._weight[loser]

    def _order_ties(self) -> None:
        equals: dict[int, set[int]] = {}
        for choice in self.choices:
            if len(choice.best) > 1:
                group = set(choice.best).union(*(equals.get(item, ()) for item in choice.best))
                equals.update(dict.fromkeys(group, group))
        groups = sorted(sorted(group) for group in {id(one): one for one in equals.values()}.values())
        self.ties = [pair for group in groups for pair in pairwise(group) if self._link(*pair)]

    def _link(self, winner: int, loser: int) -> bool:
        """Put one item before another, unless that is stated already or would close a circle."""
        if loser in self._below.get(winner, ()):
            return False
        reached, frontier = {loser}, [loser]
        while frontier:
            fresh = set(self._below.get(frontier.pop(), ())) - reached
            reached |= fresh
            frontier += fresh
        if winner not in reached:
            self._below[winner] = (*self._below.get(winner, ()), loser)
        return winner not in reached


def questions_for(items: int) -> int:
    """How many questions it takes to find the favourite among so many items."""
    return math.ceil((items - 1) / (CARDS - 1))

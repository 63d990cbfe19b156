"""The lazy tournament with `Rank` questions, as `tournament` and `frugal` play it.

An answer hangs each item under the one before it, so an agent's answers form a forest of chains. When few
roots are left, the spare room in a question goes to the items just under them, which serves later turns.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from itertools import combinations, islice, pairwise, product

from fairdraft.algorithms.forest import NONE, Forest
from fairdraft.algorithms.guides import Guide
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Rankings, Steps

HINT_AGREEMENT = 0.7
"""The share of the pairs in her last answer that the hint must get right, to shape her next question."""


class PartialRanking:
    """What one agent's answers show: her best items in order, and a forest of all the others.

    `size` is the most items in a question. `hint` groups the items for her first questions, and
    chooses what fills later ones for as long as her answers agree with it.
    """

    def __init__(self, draft: Draft, agent: int, size: int, hint: Guide | None) -> None:
        self._draft = draft
        self._agent = agent
        self._size = size
        self._hint = hint
        self._hint_fits = False
        self._begun = False
        self._best: deque[int] = deque()
        self._forest = Forest(draft.open(agent), len(draft.items))
        self.lost = 0
        """About how many items have closed while no open item was known to be better."""

    @property
    def favourite(self) -> int:
        """Her best item of those that were open when `extend` last began."""
        return self._best[0]

    def update(self, is_open: Sequence[int]) -> None:
        """Drop the closed items at the top. While there is just one root, it is the next of her best."""
        forest, best = self._forest, self._best
        while best and not is_open[best[0]]:
            best.popleft()
            self.lost += 1
        size = sum(map(forest.weight.__getitem__, forest.roots))
        forest.prune(is_open)
        if not best:
            self.lost += size - sum(map(forest.weight.__getitem__, forest.roots))
        while len(forest.roots) == 1:
            best.append(forest.roots[0])
            forest.roots = forest.detach_children(best[-1], is_open)

    async def extend(self, count: int) -> Steps:
        """Ask until her best `count` items are known in order, of those that are open now."""
        is_open = self._draft.flags(self._agent)
        self.update(is_open)
        if self._knows(count, is_open):
            return
        is_open = bytes(is_open)  # Others may pick while she answers.
        needed = self._size if len(self._draft.turns(self._agent)) > 1 else min(count, self._size)
        while not self._knows(count, is_open):
            yield (
                self._rank_roots()
                if len(self._forest.roots) > self._size
                else self._rank_top(needed, is_open)
            )
            self.update(is_open)

    def _knows(self, count: int, is_open: Sequence[int]) -> bool:
        known = islice(filter(is_open.__getitem__, self._best), count)
        return not self._forest.roots or len(list(known)) == count

    async def _rank_roots(self) -> Steps:
        """Rank the roots in groups, all in one round trip."""
        forest, beaten = self._forest, set[int]()
        groups = self._hinted_groups(self._hint) if self._hint and not self._begun else self._light_groups()
        self._begun = True
        for group, ranking in zip(groups, (yield Rankings(self._agent, groups)), strict=True):
            for loser, winner in _links(dict.fromkeys(group, NONE), ranking):
                if loser not in beaten:  # An item in two groups can hang in only one.
                    beaten.add(loser)
                    forest.hang(loser, winner)
        forest.roots = [item for item in forest.roots if item not in beaten]

    def _hinted_groups(self, hint: Guide) -> list[tuple[int, ...]]:
        """Runs of the hint, each sharing an item with the next, so that a right hint gives a single chain."""
        order = sorted(self._forest.roots, key=hint.place.__getitem__)
        starts = range(0, len(order) - 1, self._size - 1)
        return [tuple(order[start : start + self._size]) for start in reversed(starts)]

    def _light_groups(self) -> list[tuple[int, ...]]:
        """Full groups of the lightest trees. The rest wait, if they fit in one question with the winners."""
        roots, size = sorted(self._forest.roots, key=self._forest.weight.__getitem__), self._size
        full, rest = divmod(len(roots), size)
        stop = len(roots) - rest if rest < 2 or full + rest <= size else len(roots)
        return [tuple(roots[start : start + size]) for start in range(0, stop, size)]

    async def _rank_top(self, size: int, is_open: Sequence[int]) -> Steps:
        """Rank all the roots, with as many of the items under them as make up `size`."""
        forest, place = self._forest, self._hint.place if self._hint else None
        parents = forest.detach_top(size, is_open, place if self._hint_fits else None)
        (ranking,) = yield Rankings(self._agent, [tuple(parents)])
        for loser, winner in _links(parents, ranking):
            forest.hang(loser, winner)
        forest.roots = ranking[:1]
        if place:
            pairs = [*combinations(ranking, 2), *product(ranking, parents.keys() - ranking)]
            self._hint_fits = sum(place[a] < place[b] for a, b in pairs) >= HINT_AGREEMENT * len(pairs)


def expected_rankings(n: int, m: int, size: int) -> float:
    """About how many `Rank` questions of `size` items n agents and m items take."""
    return n * (1 + m / (size - 1) * (1 + math.log(1 + m / n, size) / 2))


def _links(parents: dict[int, int], ranking: list[int]) -> list[tuple[int, int]]:
    """The (loser, winner) pairs that make one tree of a ranked group, from the bottom up.

    `parents` maps the group's items, from the top down, to those that they hung under. An item that the
    ranking leaves out stays under its parent if that is left out too. The new answer overrules the old
    ones, so answers that go in a circle still make a tree.
    """
    rest = parents.keys() - ranking
    links = [
        (item, parents[item] if parents[item] in rest else ranking[-1]) for item in parents if item in rest
    ]
    return [*reversed(links), *pairwise(reversed(ranking))]

"""The lazy tournament: one agent's answers, as a forest in which an item hangs under one that beat it.

To find her favourite, discard the roots that are no longer open to her and promote their children,
then play off the roots until one is left. A closed item that is not a root stays where it is, since
it still shows that everything under it is worse than everything above it.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence

NONE = -1


class Forest:
    """Trees over item numbers, as linked lists in flat arrays."""

    def __init__(self, roots: list[int], items: int, *, remember: bool = False) -> None:
        self.roots = roots
        self.weight = [1] * items
        """The size of the tree that an item has gathered, or 0 once it has been discarded."""
        self.parent = [NONE] * items
        """The item that it last hung under, which stays when that one is discarded."""
        self.spare: dict[int, list[int]] = {}
        """Other items that beat it, under which it can hang without a question. These form no circle."""
        self._remember = remember
        self._child = [NONE] * items
        self._sibling = [NONE] * items
        self._aside: list[int] = []

    def prune(self, is_open: Sequence[object], doomed: Container[int] = ()) -> None:
        """Discard closed roots, and promote their children.

        `doomed` items are open but expected to close. Where there are any, all that would be
        discarded is only set aside, and comes back with what is known of it at the next pruning.
        """
        child, sibling, weight, spare = self._child, self._sibling, self.weight, self.spare
        for item in self._aside:
            weight[item] = 1
        pending, roots, self._aside = self.roots + self._aside, [], []
        for item in pending:
            if spare and item in spare and self._rehang(item):
                continue
            if is_open[item] and item not in doomed:
                roots.append(item)
                continue
            weight[item] = 0
            below, child[item] = child[item], NONE
            if doomed:
                self._aside.append(item)
            while below != NONE:
                pending.append(below)
                if doomed:
                    spare.setdefault(below, []).append(item)
                below = sibling[below]
        self.roots = roots

    def hang(self, loser: int, winner: int) -> None:
        """Put a root under another item. The caller keeps `roots` up to date."""
        self._sibling[loser] = self._child[winner]
        self._child[winner] = loser
        self.parent[loser] = winner
        self.weight[winner] += self.weight[loser]
        if self._remember and winner not in (known := self.spare.setdefault(loser, [])):
            known.append(winner)

    def record(self, groups: Sequence[tuple[int, ...]], winners: Iterable[int]) -> None:
        """Hang the losers of matches in which no root played twice."""
        if self._remember or len(groups[0]) > 2 or len(groups[-1]) > 2:
            for group, winner in zip(groups, winners, strict=True):
                for item in group:
                    if item != winner:
                        self.hang(item, winner)
            return
        # The same for pairs, without a call for each: most of a large draft's time is spent here.
        child, sibling, parent, weight = self._child, self._sibling, self.parent, self.weight
        for (loser, other), winner in zip(groups, winners, strict=False):
            if loser == winner:
                loser = other
            sibling[loser] = child[winner]
            child[winner] = loser
            parent[loser] = winner
            weight[winner] += weight[loser]

    def crown(self, ranking: Sequence[int]) -> None:
        """Put discarded items back as a chain, best first, above all the roots."""
        for item in reversed(ranking):
            self.weight[item] = 1
            for root in self.roots:
                self.hang(root, item)
            self.roots = [item]

    def winner(self, a: int, b: int) -> int | None:
        """Whichever of two items is above the other, if one is."""
        for high, low in (a, b), (b, a):
            while (low := self.parent[low]) != NONE:
                if low == high:
                    return high
        return None

    def _rehang(self, item: int) -> bool:
        for other in reversed(self.spare[item]):
            if self.weight[other]:
                self.hang(item, other)
                return True
        return False

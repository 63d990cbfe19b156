"""The lazy tournament: one agent's answers, as a forest in which an item hangs under one that beat it.

To find her favourite, discard the roots that are no longer open to her and promote their children,
then play off the roots until one is left. A closed item that is not a root stays where it is, since
it still shows that everything under it is worse than everything above it.
"""

from __future__ import annotations

import heapq
from array import array
from collections.abc import Collection, Iterable, Sequence

NONE = -1


class Forest:
    """Trees over item numbers, as linked lists in flat arrays."""

    def __init__(self, roots: list[int], items: int, *, remember: bool = False) -> None:
        self.roots = roots
        self.weight = array("i", [1]) * items
        """The size of the tree that an item has gathered, or 0 if it is discarded but may be a spare."""
        self.parent = array("i", [NONE]) * items
        """The item that it last hung under, which stays when that one is discarded."""
        self.spare: dict[int, list[int]] = {}
        """Other items that beat it, under which it can hang without a question. These form no circle."""
        self._remember = remember
        self._child = array("i", [NONE]) * items
        self._sibling = array("i", [NONE]) * items
        self._doomed: Collection[int] = ()
        self._gone: list[int] = []
        self._seen: tuple[list[int], list[int]] = [], []

    def prune(self, is_open: Sequence[object], doomed: Collection[int] = ()) -> None:
        """Discard closed roots, and promote their children.

        `doomed` items are open but expected to close, and are discarded too. If the next pruning
        finds one of them still open, they come back with all that was known of them.
        """
        if self._doomed and any(map(is_open.__getitem__, self._doomed)):
            self._restore()
        self._doomed = doomed
        if self.spare or doomed:
            self._prune_with_care(is_open)
            return
        child, sibling, roots = self._child, self._sibling, self.roots
        eldest = [child[item] for item in roots if not is_open[item]]
        if eldest:
            self.roots = roots = [item for item in roots if is_open[item]]
        for item in eldest:
            while item >= 0:
                if is_open[item]:
                    roots.append(item)
                elif (below := child[item]) >= 0:
                    eldest.append(below)
                item = sibling[item]

    def hang(self, loser: int, winner: int) -> None:
        """Put a root under another item. The caller keeps `roots` up to date."""
        self.record([(loser, winner)], [winner])

    def record(self, groups: Sequence[tuple[int, ...]], winners: Iterable[int]) -> None:
        """Hang the losers of matches in which no root played twice."""
        child, sibling, parent, weight = self._child, self._sibling, self.parent, self.weight
        for group, winner in zip(groups, winners, strict=True):
            for loser in group:
                if loser != winner:
                    sibling[loser] = child[winner]
                    child[winner] = loser
                    parent[loser] = winner
                    weight[winner] += weight[loser]
                    if self._remember and winner not in (known := self.spare.setdefault(loser, [])):
                        known.append(winner)

    def detach_children(self, item: int, is_open: Sequence[object]) -> list[int]:
        """Leave an item bare, and return the open items that hung under it with only closed ones between."""
        children, eldest = [], [self._child[item]]
        for below in eldest:
            while below != NONE:
                if is_open[below]:
                    children.append(below)
                else:
                    eldest.append(self._child[below])
                below = self._sibling[below]
        self._revive(item)
        return children

    def detach_top(
        self, count: int, is_open: Sequence[object], place: Sequence[int] | None
    ) -> dict[int, int]:
        """Unhang up to `count` open items for a new ranking: the roots, and children of the likeliest best.

        Returns each of them, from the top down, with the item that it hung under. The likeliest best are
        those with the lowest `place`, if that is given. Otherwise the best of w items is taken to lie 1 / w
        below the item that beat them all.
        """
        parents, weight = dict.fromkeys(self.roots, NONE), self.weight

        def depth(item: int, above: float) -> float:
            return place[item] if place else above + 1 / weight[item]

        nearest = sorted((depth(root, 0), root) for root in self.roots)
        while nearest and len(parents) < count:
            above, item = heapq.heappop(nearest)
            for below in sorted(self.detach_children(item, is_open), key=lambda one: depth(one, above)):
                if len(parents) < count:
                    parents[below] = item
                    heapq.heappush(nearest, (depth(below, above), below))
                else:
                    self.hang(below, item)
        return parents

    def forget_weights(self) -> None:
        """Count every item as a tree of one again."""
        self.weight = array("i", map(bool, self.weight))

    def crown(self, ranking: Sequence[int]) -> None:
        """Put discarded items back as a chain, best first, above all the roots."""
        for item in reversed(ranking):
            self._revive(item)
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

    def _prune_with_care(self, is_open: Sequence[object]) -> None:
        child, sibling, weight, spare, doomed = (
            self._child,
            self._sibling,
            self.weight,
            self.spare,
            self._doomed,
        )
        pending, self.roots, self._gone = self.roots, [], []
        for item in pending:
            if item in spare and self._rehang(item):
                continue
            if is_open[item] and item not in doomed:
                self.roots.append(item)
                continue
            self._gone.append(item)
            weight[item], below = 0, child[item]
            while below >= 0:
                pending.append(below)
                below = sibling[below]
        if doomed:
            self._seen = pending, list(map(self.parent.__getitem__, pending))

    def _revive(self, item: int) -> None:
        self.weight[item], self._child[item] = 1, NONE

    def _restore(self) -> None:
        """Undo the discards of the last pruning."""
        back = dict.fromkeys(self._gone)
        for item in back:
            self._revive(item)
        for item, parent in zip(*self._seen, strict=True):
            if parent in back:
                self.spare.setdefault(item, []).append(parent)
        self.roots += back

    def _rehang(self, item: int) -> bool:
        others, parent = self.spare[item], self.parent[item]
        for other in reversed(others):
            if self.weight[other]:
                if parent != NONE and parent not in others:
                    others.append(parent)  # It may yet be restored.
                self.hang(item, other)
                return True
        return False

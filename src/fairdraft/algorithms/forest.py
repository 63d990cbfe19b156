"""The lazy tournament: one agent's answers, as a forest in which an item hangs under one that beat it.

To find her favourite, discard the roots that are no longer open to her and promote their children,
then play off the roots until one is left. A closed item that is not a root stays where it is, since
it still shows that everything under it is worse than everything above it.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Iterable, Sequence

NONE = -1


class Forest:
    """Trees over item numbers, as linked lists in flat lists.

    Args:
        roots: the items to start from, each a tree of its own.
        items: how many items the draft has.
        remember: keep every match in `beaten_by`, so that a later forest can use it without asking again.
    """

    def __init__(self, roots: list[int], items: int, *, remember: bool = False) -> None:
        self.roots = roots
        self.weight = [1] * items
        """The size of the tree under an item. With `beaten_by` in use, it is 0 once the item is discarded."""
        self.parent = [NONE] * items
        """The item that it last hung under, which stays when that one is discarded."""
        self.beaten_by: dict[int, tuple[int, ...]] = {}
        """Other items that beat it, under which it can hang without a question. These form no circle."""
        self._remember = remember
        self._child = [NONE] * items
        self._sibling = [NONE] * items
        self._closing: Collection[int] = ()
        self._gone: list[int] = []
        """The items that the last pruning discarded."""
        self._seen: tuple[list[int], list[int]] = [], []
        """The items that it came to, and their parents."""

    def prune(self, is_open: Sequence[object], closing: Collection[int] = ()) -> None:
        """Discard closed roots, and promote their children.

        `closing` items are open but expected to close, and are discarded too. If the next pruning
        finds one of them still open, they come back with all that was known of them.
        """
        if self._closing and any(map(is_open.__getitem__, self._closing)):
            self._restore()
        self._closing = closing
        if self.beaten_by or closing:
            self._prune_and_rehang(is_open)
            return
        child, sibling, roots = self._child, self._sibling, self.roots
        first_children = [child[item] for item in roots if not is_open[item]]
        if first_children:
            self.roots = roots = [item for item in roots if is_open[item]]
        for item in first_children:
            while item >= 0:
                if is_open[item]:
                    roots.append(item)
                elif (below := child[item]) >= 0:
                    first_children.append(below)
                item = sibling[item]

    def hang(self, loser: int, winner: int) -> None:
        """Put a root under another item. The caller keeps `roots` up to date."""
        self.record([(loser, winner)], [winner])

    def record(self, groups: Sequence[tuple[int, ...]], winners: Iterable[int]) -> None:
        """Hang the losers of matches in which no root played twice."""
        child, sibling, parent, weight = self._child, self._sibling, self.parent, self.weight
        remember = self._remember
        for group, winner in zip(groups, winners, strict=True):
            for loser in group:
                if loser != winner:
                    sibling[loser] = child[winner]
                    child[winner] = loser
                    parent[loser] = winner
                    weight[winner] += weight[loser]
                    if remember:
                        self.note(loser, winner)

    def note(self, loser: int, winner: int) -> None:
        """Add a match to `beaten_by`. Tuples of numbers, unlike lists, cost the garbage collector nothing."""
        if winner not in (known := self.beaten_by.get(loser, ())):
            self.beaten_by[loser] = (*known, winner)

    def detach_children(self, item: int, is_open: Sequence[object]) -> list[int]:
        """Leave an item bare, and return the open items that hung under it with only closed ones between."""
        children, first_children = [], [self._child[item]]
        for below in first_children:
            while below != NONE:
                if is_open[below]:
                    children.append(below)
                else:
                    first_children.append(self._child[below])
                below = self._sibling[below]
        self._make_leaf(item)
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
        self.weight = [min(weight, 1) for weight in self.weight]

    def prepend(self, ranking: Sequence[int]) -> None:
        """Put discarded items back as a chain, best first, above all the roots."""
        for item in reversed(ranking):
            self._make_leaf(item)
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

    def _prune_and_rehang(self, is_open: Sequence[object]) -> None:
        """`prune`, in which an item becomes a root only if no item in `beaten_by` is left to hang under."""
        child, sibling, weight, closing = self._child, self._sibling, self.weight, self._closing
        pending, self.roots, self._gone = self.roots, [], []
        for item in pending:
            if item in self.beaten_by and self._rehang(item):
                continue
            if is_open[item] and item not in closing:
                self.roots.append(item)
                continue
            self._gone.append(item)
            weight[item], below = 0, child[item]
            while below >= 0:
                pending.append(below)
                below = sibling[below]
        if closing:
            self._seen = pending, list(map(self.parent.__getitem__, pending))

    def _make_leaf(self, item: int) -> None:
        self.weight[item], self._child[item] = 1, NONE

    def _restore(self) -> None:
        """Undo the discards of the last pruning."""
        back = dict.fromkeys(self._gone)
        for item in back:
            self._make_leaf(item)
        for item, parent in zip(*self._seen, strict=True):
            if parent in back:
                self.beaten_by[item] = (*self.beaten_by.get(item, ()), parent)
        self.roots += back

    def _rehang(self, item: int) -> bool:
        """Hang an item under another that beat it, and return whether there was one in the forest."""
        others, parent = self.beaten_by[item], self.parent[item]
        for other in reversed(others):
            if self.weight[other]:
                if parent != NONE:
                    self.note(item, parent)  # It may yet be restored.
                self.hang(item, other)
                return True
        return False

"""A flow network that is kept as its residual graph, with units of flow that can be committed for good."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]
Nodes: TypeAlias = NDArray[np.intp]

UNLIMITED = 2**62


class Network:
    """Nodes are numbers below `size`. An arc from u to v means that one more unit can go from u to v.

    Sending a unit adds the opposite arc, by which it can be sent back. Arcs are rows of bits, since an
    agent usually has one to nearly every item.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        width = (size // 64 + 1) * 8  # In bytes, but so that a search can take rows as 64-bit words.
        self._heads = np.zeros((size, width), dtype=np.uint8)
        self._tails = np.zeros((size, width), dtype=np.uint8)
        self._wide: dict[tuple[int, int], int] = {}  # The capacities above 1.

    def heads(self, node: int) -> Mask:
        """The nodes to which this one has an arc."""
        return self._unpacked(self._heads[node])

    def tails(self, node: int) -> Mask:
        """The nodes that have an arc to this one."""
        return self._unpacked(self._tails[node])

    def capacity(self, tail: int, head: int) -> int:
        """How many more units the arc can take."""
        return self._wide.get((tail, head)) or self._heads.item(tail, head >> 3) >> (head & 7) & 1

    def set_capacity(self, tail: int, head: int, units: int) -> None:
        if bool(units) != bool(self.capacity(tail, head)):
            self._heads[tail, head >> 3] ^= 1 << (head & 7)
            self._tails[head, tail >> 3] ^= 1 << (tail & 7)
        if units > 1:
            self._wide[tail, head] = units
        else:
            self._wide.pop((tail, head), None)

    def toggle(self, tail: int, heads: Nodes) -> None:
        """Add arcs of capacity 1 to all these nodes, or remove them where they exist."""
        np.bitwise_xor.at(self._heads[tail], heads >> 3, (1 << (heads & 7)).astype(np.uint8))
        self._tails[heads, tail >> 3] ^= 1 << (tail & 7)

    def send(self, path: list[int]) -> None:
        """Send one unit along the path."""
        for tail, head in pairwise(path):
            self.set_capacity(tail, head, self.capacity(tail, head) - 1)
            self.set_capacity(head, tail, self.capacity(head, tail) + 1)

    def commit(self, tail: int, head: int) -> bool:
        """Fix one more unit on the arc, rerouting others round a cycle if need be. False if none can be."""
        if not self.capacity(head, tail):
            back = self.path(head, tail) if self.capacity(tail, head) else None
            if back is None:
                return False
            self.send([tail, *back])
        self.set_capacity(head, tail, self.capacity(head, tail) - 1)
        return True

    def path(self, start: int, goal: int, within: Mask | None = None) -> list[int] | None:
        """A shortest path, if there is one."""
        last_steps, layers = self.tails(goal), []
        for layer in self.layers(start, within):
            layers.append(layer)
            if np.count_nonzero(last_steps[layer]):
                path = [goal]
                for earlier in reversed(layers):
                    path.append(int(earlier[self.tails(path[-1])[earlier].argmax()]))
                return path[::-1]
        return None

    def reached(self, start: int, within: Mask | None = None, *, backwards: bool = False) -> Mask:
        """The nodes to which `start` has a path, or with `backwards` those that have one to it."""
        found = np.zeros(self.size, dtype=np.bool_)
        for layer in self.layers(start, within, backwards=backwards):
            found[layer] = True
        return found

    def components(self, within: Mask) -> Iterator[Nodes]:
        """The strongly connected components among these nodes. An arc is on a cycle just if it is in one."""
        parts = [within]
        while parts:
            if len(nodes := np.flatnonzero(part := parts.pop())):
                pivot = int(nodes[len(nodes) // 2])
                ahead, behind = self.reached(pivot, part), self.reached(pivot, part, backwards=True)
                yield np.flatnonzero(ahead & behind)
                parts += [ahead & ~behind, behind & ~ahead, part & ~(ahead | behind)]

    def layers(self, start: int, within: Mask | None = None, *, backwards: bool = False) -> Iterator[Nodes]:
        """Breadth-first search: the start, the nodes one step from it, and so on."""
        onward, back = self._heads.view(np.uint64), self._tails.view(np.uint64)
        if backwards:
            onward, back = back, onward
        unseen = np.ones(self.size, dtype=np.bool_) if within is None else within.copy()
        layer = np.array([start], dtype=np.intp)
        while len(layer):
            yield layer
            unseen[layer] = False
            if len(layer) <= np.count_nonzero(unseen):
                ahead = np.bitwise_or.reduce(onward.take(layer, axis=0))
                layer = (self._unpacked(ahead.view(np.uint8)) & unseen).nonzero()[0]
            else:  # Fewer rows are read by asking each node that is left whether the layer leads to it.
                in_layer, left = np.zeros(64 * back.shape[1], dtype=np.bool_), unseen.nonzero()[0]
                in_layer[layer] = True
                bits = np.packbits(in_layer, bitorder="little").view(np.uint64)
                layer = left[(back.take(left, axis=0) & bits).any(axis=1)]

    def _unpacked(self, bits: NDArray[np.uint8]) -> Mask:
        return np.unpackbits(bits, count=self.size, bitorder="little").view(np.bool_)

"""All the allocations that the rules allow, as the flows of one network.

    source -> agent -> her conflicts and categories -> item -> shared caps -> sink

A unit of flow is one copy given to one agent. Groups of items fit into this only if they nest.

To count the agents who get anything, a second source has one unit for each of them. Filling from it first
costs nothing in the total, since an augmenting path never takes flow from an agent.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fairdraft.model.errors import InputError
from fairdraft.model.network import UNLIMITED, Mask, Network, Nodes
from fairdraft.model.rules import Limit, Terms

MAX_NODES = 40_000
"""The largest network, which takes 400 MB."""


class Size(NamedTuple):
    """How full an allocation is."""

    picks: int
    served: int
    """The agents who have at least one item."""


class Placements:
    """The ways to go on from some picks, where `is_open[agent, item]` says what else may be taken.

    Item j is node j. `extra` nodes, the last ones, are left for the caller. Raises `InputError`, in the
    name of `rule`, if the rules do not fit into a network.
    """

    def __init__(
        self, terms: Terms, picks: Sequence[tuple[int, int]], is_open: Mask, rule: str, extra: int = 0
    ) -> None:
        n, self.items = len(terms.agents), len(terms.items)
        quotas = _nested(binding_quotas(terms), self.items, rule)
        binding = [cap for cap in terms.shared if 0 < cap.most < sum(terms.copies[one] for one in cap.items)]
        shared = _nested(binding, self.items, rule)
        self._quotas, self._shared = quotas, shared
        self._stride = 1 + len(quotas.limits)  # An agent's nodes: her own, and then one for each group.
        self._source = self.node(n)
        self._first_items, self._sink = self._source + 1, self._source + 2
        size = self._sink + 1 + len(shared.limits) + extra
        if size > MAX_NODES:
            raise InputError(
                f"this draft is too large for {rule}: its agents, items and groups make a network of "
                f"{size:,} nodes, and the limit is {MAX_NODES:,}. Drop the rule, or divide the draft"
            )
        self.network = network = Network(size)
        self._agents = [self.node(agent) for agent in range(n)]

        for item, group in enumerate(shared.innermost.tolist()):
            network.set_capacity(item, self._sink + group, terms.copies[item])
        for group, (limit, parent) in enumerate(zip(shared.limits, shared.parents, strict=True), 1):
            network.set_capacity(self._sink + group, self._sink + parent, limit.most)
        for agent, node in enumerate(self._agents):
            network.set_capacity(self._source, node, terms.caps[agent])
            for group, (limit, parent) in enumerate(zip(quotas.limits, quotas.parents, strict=True), 1):
                network.set_capacity(node + parent, node + group, limit.most)
            for group in range(self._stride):
                network.toggle(node + group, np.flatnonzero(is_open[agent] & (quotas.innermost == group)))
        self._join_ends(UNLIMITED)
        for agent, item in picks:
            network.set_capacity(self.node(agent, item), item, 1)
            self.suggest(agent, item)
            network.commit(self.node(agent, item), item)

    def node(self, agent: int, item: int | None = None) -> int:
        """The agent's node, or that one of hers from which the arc to an item starts."""
        return self.items + agent * self._stride + (0 if item is None else int(self._quotas.innermost[item]))

    def suggest(self, agent: int, item: int) -> None:
        """Add a pick that fits in with the present flow. It may be moved again later."""
        down = [self.node(agent) + group for group in reversed(self._quotas.around(item))]
        self.network.send([self._source, *down, item, *(self._sink + up for up in self._shared.around(item))])

    def fill(self) -> Size:
        """Serve as many agents and place as many copies as can be. From then on, both counts are kept."""
        network, source, first = self.network, self._source, self._first_items
        for node in self._agents:  # One of her units, a used one if there is one, moves to the second source.
            if used := network.capacity(node, source):
                network.set_capacity(node, source, used - 1)
                network.set_capacity(node, first, 1)
            elif unused := network.capacity(source, node):
                network.set_capacity(source, node, unused - 1)
                network.set_capacity(first, node, 1)
        self._augment(first)  # While the ends are joined, a first item may come from another's later ones.
        self._join_ends(0)
        self._augment(source)
        served = sum(network.capacity(node, first) for node in self._agents)
        return Size(served + sum(network.capacity(node, source) for node in self._agents), served)

    def _augment(self, source: int) -> None:
        """Send all the flow that can go from this source to the sink."""
        network = self.network
        useful = np.arange(network.size) != source
        for node in self._agents:
            while network.capacity(source, node):
                if (path := network.path(node, self._sink, useful)) is None:
                    useful &= ~network.reached(node, useful)  # No later path can lead through these.
                    break
                network.send([source, *path])

    def _join_ends(self, capacity: int) -> None:
        """While sink and source are joined, a cycle may change the total that is placed."""
        self.network.set_capacity(self._sink, self._source, capacity)
        self.network.set_capacity(self._source, self._sink, capacity)


class Fullest(Placements):
    """The allocations with the most picks and agents served, narrowed pick by pick: the rule `complete`.

    A pick is in one of them just if the present flow has it, or its arc lies on a cycle.
    """

    def __init__(self, terms: Terms, picks: Sequence[tuple[int, int]], is_open: Mask) -> None:
        super().__init__(terms, picks, is_open, "complete")
        self.total = self.fill().picks
        """The picks that each of them has."""
        self._component = np.zeros(self.network.size, dtype=np.intp)  # Of each node: strongly connected.

    def take(self, agent: int, item: int) -> None:
        """Keep only the allocations with this pick, which must not be ruled out."""
        self.network.commit(self.node(agent, item), item)

    def ruled_out(self, pick: tuple[int, int] | None = None) -> Iterator[tuple[Nodes | int, Nodes | int]]:
        """The (agents, items) that the last pick has left in no allocation, or those that start in none."""
        network, component = self.network, self._component
        within = component == component[0 if pick is None else pick[1]]
        if pick is not None:
            # The pick has used up the arc back from the item. Nothing changes if another way leads back.
            tail, item = self.node(*pick), pick[1]
            leading_back = network.layers(tail, within, backwards=True)
            if not within[tail] or any(item in layer for layer in leading_back):
                return
        # An arc between two parts has an end outside the largest, so that one need not be looked at.
        parts = sorted(network.components(within), key=len)[:-1]
        for label, part in enumerate(parts, int(component.max()) + 1):
            component[part] = label
        for node in (node for part in parts for node in part.tolist()):
            elsewhere = component != component[node]
            if node < self.items:
                tails = np.flatnonzero((network.tails(node) & elsewhere)[self.items : self._source])
                yield tails // self._stride, node
            elif node < self._source:
                heads = np.flatnonzero((network.heads(node) & elsewhere)[: self.items])
                yield (node - self.items) // self._stride, heads


def binding_quotas(terms: Terms) -> list[Limit]:
    """The conflicts and categories that can stop a pick. Items that all conflict in pairs are one group."""
    most = max(terms.caps)
    quotas = [quota for quota in terms.quotas if 0 < quota.most < min(len(quota.items), most)]
    rivals: defaultdict[int, set[int]] = defaultdict(set)
    for quota in quotas:
        for item in quota.items if quota.most == 1 else ():
            rivals[item].update(quota.items)
    merged: dict[tuple[tuple[int, ...], int], Limit] = {}
    for quota in quotas:
        group = rivals[quota.items[0]]
        whole = quota.most == 1 and all(rivals[item] == group for item in group)
        items = sorted(group) if whole else quota.items
        merged.setdefault((tuple(items), quota.most), Limit(items, quota.most, quota.name))
    return list(merged.values())


class _Tree(NamedTuple):
    """Nested groups of items, numbered from 1. Group 0 holds everything."""

    limits: list[Limit]
    parents: list[int]
    innermost: Nodes
    """For each item, the smallest group that holds it."""

    def around(self, item: int) -> list[int]:
        """The groups that hold the item, from the smallest to 0."""
        groups = [int(self.innermost[item])]
        while groups[-1]:
            groups.append(self.parents[groups[-1] - 1])
        return groups


def _nested(limits: list[Limit], items: int, rule: str) -> _Tree:
    tree = _Tree(sorted(limits, key=lambda one: -len(one.items)), [], np.zeros(items, dtype=np.intp))
    for group, limit in enumerate(tree.limits, 1):
        around = tree.innermost[limit.items]
        if around.min() != around.max():
            raise InputError(
                f"{rule} cannot be kept with {tree.limits[around.max() - 1].name} and {limit.name}, which "
                "overlap in part: such groups must be apart, or one must lie inside the other"
            )
        tree.parents.append(int(around[0]))
        tree.innermost[limit.items] = group
    return tree

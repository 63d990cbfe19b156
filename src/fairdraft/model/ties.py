"""The rule `ties="flexible"`: each turn claims a level of value, and a matching then settles the items.

The outcome is still a draft in which each pick is a best open item: only the ties are broken otherwise.
Had a better item been open, the earlier picks would have been a matching that let her claim its level.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.network import UNLIMITED
from fairdraft.model.placements import Placements, binding_quotas
from fairdraft.model.turns import Turns

RULE = "flexible ties"


class Claims:
    """The turns of a draft that has not begun. Raises `InputError` if its rules do not allow them."""

    def __init__(self, draft: Draft) -> None:
        terms = draft.terms
        if quotas := binding_quotas(terms):
            raise InputError(
                f"{RULE} cannot be kept with {quotas[0].name}, since no matching can respect both: drop one"
            )
        levels = min(sum(terms.copies), sum(terms.caps))  # A turn opens one at most.
        self._placements = Placements(terms, draft.picks, draft.masks(), RULE, extra=levels)
        self._network = self._placements.network
        self._unused = list(range(self._network.size - levels, self._network.size))
        self._turns, self._complete = Turns(terms), terms.rules.complete
        self._claims: list[tuple[int, int]] = []  # An agent, and the node of an item or of a level.
        self._level: dict[int, int] = {}  # Each agent's latest, which is the only one that she can add to.

    def make(self, values: NDArray[np.float64]) -> Iterator[None]:
        """Let each turn claim the best level still possible. Pauses after each, since this takes a while."""
        if self._complete:
            self._placements.fill()
        while (agent := self._turns.current()) is not None:
            if (claim := self._claim(agent, values[agent])) is None:
                self._turns.drop([agent])
            else:
                self._claims.append((agent, claim))
                self._turns.end(picked=True)
            yield

    def picks(self) -> Iterator[tuple[int, int]]:
        """For each claim in turn, the item listed first among those that leave all other claims met."""
        listed_first = -np.arange(self._placements.items, dtype=np.float64)
        for agent, claim in self._claims:
            if claim < self._placements.items:
                yield agent, claim
                continue
            item = self._best_possible(claim, listed_first)
            assert item is not None  # Every claim can be met.
            self._network.commit(claim, item)
            yield agent, item

    def _claim(self, agent: int, values: NDArray[np.float64]) -> int | None:
        network, node, m = self._network, self._placements.node(agent), len(values)
        if agent in self._level and network.commit(node, self._level[agent]):
            return self._level[agent]
        if (claim := self._best_possible(node, values)) is None:
            return None
        tied = values == values[claim]
        free, held = (np.flatnonzero(ends[:m] & tied) for ends in (network.heads(node), network.tails(node)))
        if len(free) + len(held) > 1:
            # The level gets a node between her and its items, so that the claim can move among them.
            claim = self._level[agent] = self._unused.pop()
            network.toggle(node, free)
            network.toggle(claim, free)
            for item in held.tolist():
                network.toggle(item, np.array([node, claim]))
            network.set_capacity(node, claim, UNLIMITED)
            network.set_capacity(claim, node, len(held))
        network.commit(node, claim)
        return claim

    def _best_possible(self, node: int, values: NDArray[np.float64]) -> int | None:
        """An item of highest value among those whose arc from this node has flow, or lies on a cycle."""
        network, m = self._network, len(values)
        reached = network.tails(node)
        candidates = (network.heads(node) | reached)[:m].nonzero()[0]
        if not len(candidates):
            return None
        favourites = candidates[values[candidates] == values[candidates].max()]
        for layer in network.layers(node, backwards=True):
            reached[layer] = True
            if np.count_nonzero(reached[favourites]):
                break
        possible = candidates[reached[candidates]]
        return int(possible[values[possible].argmax()]) if len(possible) else None

"""Why EF1 fails for a pair of agents. Round-robin on right answers is EF1 unless one of these applies."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from fairdraft.model.rules import Terms

CAUSES = {
    "own rule": "the algorithm's own rule for turns",
    "skips": "turns lost by being skipped",
    "changes": "people or items added or withdrawn along the way",
    "unwanted": "items that a participant did not want",
    "mixed signs": "values of mixed signs (goods and chores together)",
    "weights": "unequal weights",
    "order": "the order of turns (a picking sequence, or snake order for chores)",
    "assigned": "items assigned in advance",
    "complete": "picks closed to keep the allocation complete",
    "max_items": "unequal limits on items",
    "copies": "the limit of one copy each",
    "forbidden": "forbidden items",
    "conflicts": "conflicts between items",
    "categories": "limits by category",
    "wrong answers": "picks that differ from the preferences",
}


def causes_of(
    terms: Terms,
    bundles: Sequence[Sequence[int]],
    pair: tuple[int, int],
    values: NDArray[np.float64] | None,
    *,
    own_rule: bool,
) -> Iterator[str]:
    """The keys of `CAUSES` that apply where the first agent, who has these `values`, envies the second."""
    (agent, other), rules = pair, terms.rules
    own, theirs = set(bundles[agent]), set(bundles[other])
    worth = np.zeros(1) if values is None else values[list(own | theirs)]
    chores = bool(worth.min() < 0)
    if own_rule:
        yield "own rule"
    elif chores and worth.max() > 0:
        yield "mixed signs"
    elif chores and rules.order == "snake":
        yield "order"
    if not isinstance(rules.order, str):
        yield "order"
    if terms.weights and terms.weights[agent] != terms.weights[other]:
        yield "weights"
    if any(len(rules.assigned.get(terms.agents[one], ())) for one in pair):
        yield "assigned"
    if rules.complete and terms.personal:
        yield "complete"
    if own & theirs:
        yield "copies"
    # She was kept from the other's goods, or the other was spared her chores.
    for who, held, missed in [(agent, own, theirs), (other, theirs, own)][: 1 + chores]:
        if len(held) == terms.caps[who] < len(missed):
            yield "max_items"
        if not missed.isdisjoint(terms.forbidden.get(who, ())):
            yield "forbidden"
        for place, quota in enumerate(terms.quotas):
            if len(held.intersection(quota.items)) == quota.most and not (missed - held).isdisjoint(
                quota.items
            ):
                yield "conflicts" if place < len(rules.conflicts) else "categories"

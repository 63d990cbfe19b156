"""Two ways for one agent to put her best items in order."""

from __future__ import annotations

import random
from collections.abc import Sequence
from itertools import repeat

from fairdraft.algorithms.forest import Forest
from fairdraft.algorithms.playoffs import lightest_first
from fairdraft.model.requests import Certainty, Matches, Return, Steps


async def heapsort(
    forest: Forest, agent: int, is_open: Sequence[int], depth: int, size: int, care: Certainty = "settled"
) -> Steps:
    """Take her best `depth` open items off the forest, and return them best first. It asks the least."""
    left = bytearray(is_open)
    ranking: list[int] = []
    forest.prune(left)
    while forest.roots and len(ranking) < depth:
        yield lightest_first(forest, agent, size, care)
        ranking.append(forest.roots[0])
        left[ranking[-1]] = False
        forest.prune(left)
    yield Return(ranking)


async def quicksort(
    agent: int, items: list[int], depth: int, draw: random.Random, known: Forest | None = None
) -> Steps:
    """Return the items with at least the best `depth` in order, in O(log m) round trips."""
    ranking = list(items)
    spans = [(0, len(ranking))]
    while spans := [(start, stop) for start, stop in spans if stop - start > 1 and start < depth]:
        pairs: list[tuple[int, int]] = []
        for start, stop in spans:
            chosen = start + int(draw.random() * (stop - start))
            ranking[start], ranking[chosen] = ranking[chosen], ranking[start]
            pairs += zip(ranking[start + 1 : stop], repeat(ranking[start]))
        winners = iter((yield Matches(agent, pairs) if known is None else _ask_unknown(agent, pairs, known)))
        halves = []
        for start, stop in spans:
            pivot, above, below = ranking[start], list[int](), list[int]()
            for item, winner in zip(ranking[start + 1 : stop], winners, strict=False):
                (above if winner == item else below).append(item)
            ranking[start:stop] = [*above, pivot, *below]
            halves += [(start, start + len(above)), (stop - len(below), stop)]
        spans = halves
    yield Return(ranking)


async def _ask_unknown(agent: int, pairs: list[tuple[int, int]], known: Forest) -> Steps:
    winners = [known.winner(*pair) for pair in pairs]
    unknown = [pair for pair, winner in zip(pairs, winners, strict=True) if winner is None]
    answers = iter((yield Matches(agent, unknown)))
    yield Return([next(answers) if winner is None else winner for winner in winners])

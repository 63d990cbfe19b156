"""Ways to play off the roots of a forest until one is left. Each is right on any preferences.

                  fewest questions      fewest round trips
with no guide     lightest_first        all_at_once, in_groups
with a guide      climb                 neighbours
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

from fairdraft.algorithms.forest import Forest
from fairdraft.model.requests import Certainty, Matches, Return, Steps


async def lightest_first(forest: Forest, agent: int, size: int, care: Certainty = "settled") -> Steps:
    """Match the smallest trees first. A large tree probably has a good root, so that plays least."""
    roots, weight = forest.roots, forest.weight
    while len(roots) > 1:
        groups = _bracket(forest, size)
        # Only the matches that are due whoever wins the first go out together.
        limit = sum(weight[item] for item in groups[0])
        groups = [group for group in groups if weight[group[-1]] <= limit]
        winners = yield Matches(agent, groups, care)
        forest.record(groups, winners)
        roots[: sum(map(len, groups))] = winners


async def all_at_once(forest: Forest, agent: int, all_pairs: int) -> Steps:
    """Every root plays in every round trip, and the last `all_pairs` of them each play all the others."""
    roots = forest.roots
    while len(roots) > all_pairs or len(roots) == 2:
        roots.sort(key=forest.weight.__getitem__)
        pairs = list(zip(roots[::2], roots[1::2], strict=False))
        roots[: 2 * len(pairs)] = winners = yield Matches(agent, pairs)
        forest.record(pairs, winners)
    if len(roots) > 1:
        winners = yield Matches(agent, list(combinations(roots, 2)))
        roots.sort(key=winners.count)
        while len(roots) > 1:
            forest.hang(roots.pop(0), roots[0])


async def in_groups(forest: Forest, agent: int, size: int) -> Steps:
    """`all_at_once` for questions that offer more than two items."""
    while len(forest.roots) > 1:
        groups = _bracket(forest, size)
        winners = yield Matches(agent, groups)
        forest.record(groups, winners)
        forest.roots[: sum(map(len, groups))] = winners


async def climb(forest: Forest, agent: int, size: int, place: Sequence[int], care: Certainty) -> Steps:
    """Match the roots in the order of a guide, worst first, starting a new run whenever it is wrong.

    `place` is each item's position in the guide.
    A right guide gives one chain, which answers all later turns. A wrong one gives short runs, much
    like plain pairing, and their heads are far enough apart for a rough guide to be right about them.
    Returns the number of questions.
    """
    asked = 0
    while len(forest.roots) > 1:
        waiting, heads = sorted(forest.roots, key=place.__getitem__), []
        while waiting:
            head = waiting.pop()
            while waiting:
                group = (head, *waiting[1 - size :])
                del waiting[1 - size :]
                (winner,) = yield Matches(agent, [group], care)
                forest.record([group], [winner])
                asked += 1
                if winner == head:
                    break
                head = winner
            heads.append(head)
        forest.roots = heads
    yield Return(asked)


async def neighbours(forest: Forest, agent: int, size: int, place: Sequence[int]) -> Steps:
    """Each root plays its neighbours in the guide. A right guide gives one chain in one round trip.

    Returns the number of questions.
    """
    asked = 0
    while len(forest.roots) > 1:
        roots = sorted(forest.roots, key=place.__getitem__)
        groups = [tuple(roots[start : start + size]) for start in range(0, len(roots) - 1, size - 1)]
        winners = yield Matches(agent, groups)
        asked += len(groups)
        beaten: set[int] = set()
        for group, winner in zip(groups, winners, strict=True):
            for item in group:
                if item in beaten and item != winner:
                    forest.beaten_by[item] = (*forest.beaten_by.get(item, ()), winner)
                elif item != winner:
                    forest.hang(item, winner)
                    beaten.add(item)
        forest.roots = [item for item in roots if item not in beaten]
    yield Return(asked)


def _bracket(forest: Forest, size: int) -> list[tuple[int, ...]]:
    """The roots in groups, lightest first, as even in size as the fewest questions allow."""
    roots, groups = forest.roots, list[tuple[int, ...]]()
    roots.sort(key=forest.weight.__getitem__)
    start, losers = 0, len(roots) - 1
    for questions in range(math.ceil(losers / (size - 1)), 0, -1):
        stop = start + math.ceil(losers / questions) + 1
        if stop > len(roots):
            break
        groups.append(tuple(roots[start:stop]))
        start, losers = stop, losers - (stop - start - 1)
    return groups

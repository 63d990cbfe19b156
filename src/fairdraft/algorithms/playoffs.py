"""Ways to play off the roots of a forest until one is left. Each is right on any preferences.

                  fewest questions      fewest round trips
with no guide     lightest_first        all_at_once, in_groups
with a guide      climb                 neighbours
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from operator import itemgetter

import numpy as np

from fairdraft.algorithms.forest import Forest
from fairdraft.model.requests import Care, Duels, Matches, Return, Steps

MANY = 96
"""From this many roots on, numpy is quicker than a loop."""


async def lightest_first(forest: Forest, agent: int, size: int, care: Care = "settled") -> Steps:
    """Huffman's bracket. A large tree probably has a good root, so it should play few matches."""
    roots, weight = forest.roots, forest.weight
    while len(roots) > 1:
        groups = _bracket(forest, size)
        # Only the matches that are due whoever wins the first go out together.
        limit = sum(weight[item] for item in groups[0])
        groups = [group for group in groups if weight[group[-1]] <= limit]
        winners = yield Matches(agent, groups, care)
        forest.record(groups, winners)
        roots[: sum(map(len, groups))] = winners


async def all_at_once(forest: Forest, agent: int, league: int) -> Steps:
    """Every root plays in every round trip, and the last `league` of them all play each other."""
    if len(forest.roots) > MANY:
        yield _thin_out(forest, agent)
    roots, weight = forest.roots, forest.weight.__getitem__
    while (count := len(roots)) > league or count == 2:
        roots.sort(key=weight)
        count -= count % 2
        firsts, seconds = roots[0:count:2], roots[1:count:2]
        roots[:count] = winners = yield Duels(agent, firsts, seconds)
        forest.record_duels(firsts, seconds, winners)
    if count > 1:
        firsts, seconds = (list(side(roots)) for side in _fixtures(count))
        roots.sort(key=(yield Duels(agent, firsts, seconds)).count)
        while len(roots) > 1:
            forest.hang(roots.pop(0), roots[0])


async def _thin_out(forest: Forest, agent: int) -> Steps:
    """The first round trips of `all_at_once`, in numpy."""
    roots, weight = np.fromiter(forest.roots, np.intp), np.asarray(forest.weight)
    while (count := len(roots)) > MANY:
        roots = roots[weight[roots].argsort(kind="stable")]
        count -= count % 2
        firsts, seconds = roots[0:count:2], roots[1:count:2]
        winners = np.asarray((yield Duels(agent, firsts, seconds)))
        forest.record_many(firsts + seconds - winners, winners)
        roots = np.concatenate((winners, roots[count:]))
    forest.roots = roots.tolist()


@functools.cache
def _fixtures(count: int) -> list[Callable[[list[int]], tuple[int, ...]]]:
    """What picks the two sides of every pair from a list of `count`."""
    return [itemgetter(*side) for side in zip(*combinations(range(count), 2), strict=True)]


async def in_groups(forest: Forest, agent: int, size: int) -> Steps:
    """`all_at_once` for questions that offer more than two items."""
    while len(forest.roots) > 1:
        groups = _bracket(forest, size)
        winners = yield Matches(agent, groups)
        forest.record(groups, winners)
        forest.roots[: sum(map(len, groups))] = winners


async def climb(forest: Forest, agent: int, size: int, place: Sequence[int], care: Care) -> Steps:
    """Play up the guide from its worst root, for as long as the challenger wins; then start a new run.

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
        if size == 2:
            firsts, seconds = roots[:-1], roots[1:]
            winners = yield Duels(agent, firsts, seconds)
            if winners == firsts:
                forest.record_duels(firsts, seconds, winners)
                forest.roots = roots[:1]
                yield Return(asked + len(winners))
            groups: list[tuple[int, ...]] = list(pairwise(roots))
        else:
            groups = [tuple(roots[start : start + size]) for start in range(0, len(roots) - 1, size - 1)]
            winners = yield Matches(agent, groups)
        asked += len(groups)
        beaten: set[int] = set()
        for group, winner in zip(groups, winners, strict=True):
            for item in group:
                if item in beaten and item != winner:
                    forest.spare.setdefault(item, []).append(winner)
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

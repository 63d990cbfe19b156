"""Ways to play off the roots of a forest until one is left. Each is right on any preferences.

                  fewest questions      fewest round trips
with no guide     lightest_first        all_at_once
with a guide      climb                 neighbours
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from fairdraft.algorithms.forest import Forest
from fairdraft.model.requests import Care, Matches, Return, Steps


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


async def all_at_once(forest: Forest, agent: int, size: int, league: int) -> Steps:
    """Every root plays in every round trip, and the last `league` of them all play each other."""
    roots = forest.roots
    while (count := len(roots)) > 1:
        if size == 2 and 2 < count <= league:
            winners = yield Matches(agent, list(combinations(roots, 2)))
            roots.sort(key=winners.count)
            for loser, winner in zip(roots, roots[1:], strict=False):
                forest.hang(loser, winner)
            del roots[:-1]
            return
        groups = _bracket(forest, size)
        winners = yield Matches(agent, groups)
        forest.record(groups, winners)
        roots[: len(groups[0]) + size * (len(groups) - 1)] = winners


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
    """The roots in groups, lightest first. Only the first group is short, so that all later ones are full."""
    roots = forest.roots
    roots.sort(key=forest.weight.__getitem__)
    if size == 2:
        rest = iter(roots)
        return list(zip(rest, rest, strict=False))
    first = (len(roots) - 2) % (size - 1) + 2
    return [tuple(roots[:first]), *zip(*[iter(roots[first:])] * size, strict=False)]

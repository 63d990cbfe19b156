"""The paper's building blocks: a maximum, merge sort, linear selection (Lemma 1), quantiles (Lemma 2).

Each asks one agent, and hands back its result with `Return`. Each keeps its bound on comparisons
whatever the answers, even if they go in circles.
"""

from __future__ import annotations

from fairdraft.model.queries import Compare
from fairdraft.model.requests import Matches, Return, Steps


async def maximum(agent: int, items: list[int]) -> Steps:
    """The best of the items, by a knock-out of len(items) - 1 comparisons."""
    while len(items) > 1:
        winners = yield Matches(agent, list(zip(items[::2], items[1::2], strict=False)))
        items = items[2 * len(winners) :] + winners
    yield Return(items[0])


async def merge_sort(agent: int, items: list[int]) -> Steps:
    """The items, best first."""
    if len(items) < 2:
        yield Return(items)
    half = len(items) // 2
    left, right = yield [merge_sort(agent, items[:half]), merge_sort(agent, items[half:])]
    worst_first = []
    while left and right:
        better = yield Compare(agent, left[-1], right[-1])
        worst_first.append((right if better == left[-1] else left).pop())
    yield Return(left + right + worst_first[::-1])


async def select(agent: int, items: list[int], count: int) -> Steps:
    """Sel: the best `count` items, with the worst of those last, and the rest.

    Blum, Floyd, Pratt, Rivest and Tarjan's median of medians, in O(len(items)) comparisons.
    """
    top: list[int] = []
    rest: list[int] = []
    while len(items) >= 5:
        above, pivot, below = yield _partition(agent, items)
        if len(above) >= count:
            items = above
            rest += [pivot, *below]
        elif len(above) + 1 == count:
            yield Return(([*top, *above, pivot], rest + below))
        else:
            items, count = below, count - len(above) - 1
            top += [*above, pivot]
    ranked = yield _insertion_sort(agent, items)
    yield Return((top + ranked[:count], rest + ranked[count:]))


async def quantiles(agent: int, items: list[int], size: int) -> Steps:
    """Quant: groups of at most `size` items, in which each group is better than all of the next."""
    if len(items) <= size:
        yield Return([items])
    top, rest = yield select(agent, items, len(items) // 2)
    upper, lower = yield [quantiles(agent, top, size), quantiles(agent, rest, size)]
    yield Return(upper + lower)


async def _partition(agent: int, items: list[int]) -> Steps:
    """The items above the median of medians, that item, and those below it."""
    whole = len(items) - len(items) % 5
    fives = yield _medians_of_five(agent, [items[start : start + 5] for start in range(0, whole, 5)])
    around = {five[2]: five for five in fives}
    (*higher, pivot), lower = yield select(agent, list(around), (len(around) + 1) // 2)
    # Three of each five are already known to lie on their median's side of the pivot.
    above = [item for median in higher for item in around[median][:3]] + around[pivot][:2]
    below = [item for median in lower for item in around[median][2:]] + around[pivot][3:]
    unknown = [item for median in higher for item in around[median][3:]]
    unknown += [item for median in lower for item in around[median][:2]] + items[whole:]
    winners = yield Matches(agent, [(item, pivot) for item in unknown])
    for item, winner in zip(unknown, winners, strict=True):
        (below if winner == pivot else above).append(item)
    yield Return((above, pivot, below))


async def _medians_of_five(agent: int, fives: list[list[int]]) -> Steps:
    """Each five with its median in the middle and the two better items before it, in six comparisons."""

    async def order(a: int, b: int, *along: tuple[int, int]) -> Steps:
        winners = yield Matches(agent, [(five[a], five[b]) for five in fives])
        for five, winner in zip(fives, winners, strict=True):
            if winner != five[a]:
                for x, y in ((a, b), *along):
                    five[x], five[y] = five[y], five[x]

    yield order(0, 2)
    yield order(3, 4)
    yield order(0, 3, (2, 4))  # Now 0 beats 2, 3 and 4, so it is above the median.
    yield order(1, 2)
    yield order(1, 3, (2, 4))  # And so does 1.
    yield order(2, 3)  # The best of the other three is the median.
    yield Return(fives)


async def _insertion_sort(agent: int, items: list[int]) -> Steps:
    """A handful of items, best first."""
    ranked: list[int] = []
    for item in items:
        low, high = 0, len(ranked)
        while low < high:
            middle = (low + high) // 2
            (winner,) = yield Matches(agent, [(item, ranked[middle])])
            low, high = (low, middle) if winner == item else (middle + 1, high)
        ranked.insert(low, item)
    yield Return(ranked)

"""Three ways for one agent to put her best items in order."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Sequence
from itertools import repeat

from fairdraft.algorithms.forest import Forest
from fairdraft.algorithms.playoffs import lightest_first
from fairdraft.model.requests import Certainty, Matches, Rankings, Return, Steps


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


async def sample_sort(agent: int, items: list[int], depth: int, size: int, draw: random.Random) -> Steps:
    """`quicksort` with several pivots, by `Rank` questions of up to `size` items."""
    ranking = sorted(items, key=lambda _: draw.random())
    spans = [(0, len(ranking))]
    while spans := [(start, stop) for start, stop in spans if stop - start > 1 and start < depth]:
        short = [(start, stop) for start, stop in spans if stop - start <= size]
        long = [(start, stop) for start, stop in spans if stop - start > size]
        in_order, *splits = yield [
            _rank_short(agent, [ranking[start:stop] for start, stop in short], size),
            *(_split(agent, ranking[start:stop], size) for start, stop in long),
        ]
        for (start, stop), part in zip(short, in_order, strict=True):
            ranking[start:stop] = part
        spans = []
        for (start, _), parts in zip(long, splits, strict=True):
            for part in parts:
                ranking[start : start + len(part)] = part
                spans.append((start, start := start + len(part)))
    yield Return(ranking)


async def _split(agent: int, items: list[int], size: int) -> Steps:
    """With the first few items as pivots, return parts, best first: each pivot, and the items between."""
    count = min(size // 2, math.ceil(len(items) / size) + 1)
    pivots, room = items[:count], size - count
    groups = [(*pivots, *items[start : start + room]) for start in range(count, len(items), room)]
    rankings = yield _rank_fully(agent, groups)
    pivots_above = {}
    for ranking in rankings:
        above = 0
        for item in ranking:
            pivots_above[item] = above
            above += item in pivots
    parts: list[list[int]] = [[] for _ in range(2 * count + 1)]
    for place, item in enumerate(items):
        parts[2 * pivots_above[item] + (place < count)].append(item)
    yield Return(parts)


async def _rank_short(agent: int, parts: list[list[int]], size: int) -> Steps:
    """Return each part in order. Parts share a question where they fit in it."""
    groups: list[tuple[int, ...]] = []
    waiting = deque(sorted(parts, key=len))
    while waiting:
        groups.append(tuple(waiting.pop()))
        while waiting and len(groups[-1]) + len(waiting[0]) <= size:
            groups[-1] += tuple(waiting.popleft())
    rankings = yield _rank_fully(agent, groups)
    place = {item: at for ranking in rankings for at, item in enumerate(ranking)}
    yield Return([sorted(part, key=place.__getitem__) for part in parts])


async def _rank_fully(agent: int, groups: list[tuple[int, ...]]) -> Steps:
    """Return each group in order, asking again about whatever an answer leaves out."""
    rankings: list[list[int]] = [[] for _ in groups]
    left = dict(enumerate(groups))
    while left:
        answers = yield Rankings(agent, list(left.values()))
        for at, answer in zip(list(left), answers, strict=True):
            rankings[at] += answer
            left[at] = tuple(set(left[at]).difference(answer))
            if len(left[at]) < 2:
                rankings[at] += left.pop(at)
    yield Return(rankings)

"""What to ask an agent next, and what to pick for her, given a belief about her scores.

Before a best is taken, each candidate's figure is nudged by a seeded key. The nudge is far larger than any
rounding error, so that another machine or BLAS makes the same choice.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np

from fairdraft.algorithms.robust.answers import Answers, Group
from fairdraft.algorithms.robust.belief import Belief
from fairdraft.algorithms.robust.errors import Floats, Indices, Outcome, above, below
from fairdraft.model.requests import Chance

TAIL = 0.55
"""An item's importance falls off as this power of its place among the open items."""
POOL = 100
"""Pairs are chosen among so many items at a time, which keeps the cost linear."""
OTHER_ORDER = 0.08
"""What a pair is worth when it has been asked the other way round."""
ORDERS = 3
"""The same list is shown in at most so many orders, since a mistake may survive them all."""
SAME_BATCH = 0.35
"""What a question is worth for each time that one of its items is in the batch already."""
SHARPEN = 1.1
"""The belief treats scores as independent, which blunts the odds between two items. They are raised to this
power, plus her sharpness. It was fitted to simulated and recorded judges."""


class Chooser:
    """Aims questions at the items that may be among her best, and whose places are in doubt."""

    def __init__(self, belief: Belief, answers: Answers) -> None:
        self._belief, self._answers, self._size = belief, answers, answers.size
        self._keys = np.array([answers.draw.random() for _ in belief.scores])

    def introductions(self, items: Indices) -> list[Group]:
        """The fewest questions that show her those of the items that she has not seen."""
        seen = set(chain.from_iterable(self._answers.given))
        unseen = [item for item in items.tolist() if item not in seen]
        if len(unseen) % self._size == 1:
            unseen += [item for item in items.tolist() if item in seen][:1]
        if len(unseen) < 2:
            return []
        order, count = self._answers.shuffled(unseen), math.ceil(len(unseen) / self._size)
        groups = [order[start::count] for start in range(count)]
        return [group if len(group) > 1 else (*group, order[0]) for group in groups]

    def questions(self, items: Indices, count: int, horizon: float) -> Iterator[list[Group]]:
        """Up to `count` new questions, a few at a time. About her best `horizon` items matter most."""
        scores = self._belief.scores[items]
        importance = (1 + above(scores.sum(axis=0)) / (horizon * TAIL)) ** -TAIL
        swings = scores * (importance - (scores @ importance)[:, None])
        doubts = _nudged(swings @ importance, self._keys[items])
        if self._size > 2:
            yield from self._lists(items, doubts, count)
            return
        pool = np.argsort(-doubts, kind="stable")[: max(POOL, 3 * count)]
        parts = math.ceil(len(pool) / POOL)
        given = np.fromiter(chain.from_iterable(self._answers.given), np.intp).reshape(-1, 2)
        for part in range(parts):
            rows = np.sort(pool[part::parts])
            asked = self._among(items[rows], given)
            yield self._pairs(items[rows], scores[rows], swings[rows], asked, len(range(part, count, parts)))

    def pick(self, items: Indices) -> tuple[int, Chance]:
        """The item with the least expected regret, and an estimate of the chance that it is her best."""
        if len(items) == 1:
            return int(items[0]), Chance(1.0)
        scores = self._belief.scores[items]
        best = _nudged(scores @ above(scores.sum(axis=0)), self._keys[items]).argmin()
        odds = (scores @ below(scores[best])) / (scores @ above(scores[best]))
        odds **= SHARPEN + self._belief.errors.sharpness
        odds[best] = 0
        nudged = _nudged(odds, self._keys[items])
        nudged[best] = 0
        return int(items[best]), Chance(round(1 / (1 + float(odds.sum())), 3), int(items[nudged.argmax()]))

    def _pairs(
        self, items: Indices, scores: Floats, swings: Floats, asked: Floats, count: int
    ) -> list[Group]:
        """Greedily, the pairs whose answers would most reduce the variance of their items' importance."""
        first_wins = self._belief.errors.chances[Outcome.FIRST_WON]
        as_first, as_second = scores @ first_wins, first_wins @ scores.T
        chance = as_first @ scores.T
        gains = ((swings @ as_second) ** 2 + (as_first @ swings.T) ** 2) / (chance * (1 - chance))
        keys = self._keys[items]
        gains = _nudged(gains, np.outer(1000 * keys, 1 + keys) % 1)
        gains *= np.where(asked, 0, np.where(asked.T, OTHER_ORDER, 1))
        pairs: list[Group] = []
        while len(pairs) < count:
            first, second = divmod(int(gains.argmax()), len(items))
            if not gains[first, second]:
                break
            pairs.append((int(items[first]), int(items[second])))
            gains[first, second] = gains[second, first] = 0
            for row in first, second:
                gains[row] *= SAME_BATCH
                gains[:, row] *= SAME_BATCH
        return pairs

    def _among(self, items: Indices, pairs: Indices) -> Floats:
        """A matrix over the items, with a 1 for each of the pairs and for an item against itself."""
        rows = np.full(len(self._keys), len(items))
        rows[items] = np.arange(len(items))
        matrix = np.eye(len(items) + 1)
        matrix[rows[pairs[:, 0]], rows[pairs[:, 1]]] = 1
        return matrix[:-1, :-1]

    def _lists(self, items: Indices, doubts: Floats, count: int) -> Iterator[list[Group]]:
        """Groups of the items that are most in doubt, each in a random order."""
        answers, planned = self._answers, set[Group]()
        times = Counter(map(frozenset, answers.given))
        while count:
            # One sort serves several groups, which keeps a large batch quick.
            at_once = max(1, min(count, len(items) // self._size) // 4)
            chosen = np.argsort(-doubts, kind="stable")[: at_once * self._size]
            doubts[chosen] *= SAME_BATCH
            groups = []
            for rows in np.array_split(chosen, at_once):
                members = items[np.sort(rows)].tolist()
                if times[frozenset(members)] < ORDERS and (group := answers.in_new_order(members, planned)):
                    times[frozenset(members)] += 1
                    groups.append(group)
            planned.update(groups)
            count -= at_once
            yield groups


def _nudged(values: Floats, keys: Floats) -> Floats:
    """Values that are not negative, with their near-ties settled by keys between 0 and 1."""
    nudged: Floats = (values + 1e-9 * (values.max() + 1e-6)) * (1 + 1e-3 * keys)
    return nudged

"""What to ask an agent next, and what to pick for her, given a belief about her scores.

Before a best is taken, each candidate's figure is nudged by a seeded key. The nudge is far larger than any
rounding error, so that another machine or BLAS makes the same choice.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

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
SAME_BATCH = 0.35
"""What a question is worth for each time that one of its items is in the batch already."""
SHARPEN = 0.9
"""The belief treats scores as independent, which blunts the odds between two items, and the more so the
sharper the judge is. This raises them again. It was fitted to simulated and recorded judges."""


class Chooser:
    """Aims questions at the items that may be among her best, and whose places are in doubt."""

    def __init__(self, belief: Belief, answers: Answers) -> None:
        self._belief, self._answers, self._size = belief, answers, answers.size
        self._keys = np.array([answers.draw.random() for _ in belief.scores])

    def introductions(self, items: Indices) -> list[Group]:
        """The fewest questions that show her those of the items that she has not seen."""
        seen = self._answers.about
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
        for part in range(parts):
            rows = np.sort(pool[part::parts])
            yield self._pairs(items[rows], scores[rows], swings[rows], len(range(part, count, parts)))

    def pick(self, items: Indices) -> tuple[int, Chance]:
        """The item with the least expected regret, and an estimate of the chance that it is her best."""
        if len(items) == 1:
            return int(items[0]), Chance(1.0)
        scores = self._belief.scores[items]
        best = _nudged(scores @ above(scores.sum(axis=0)), self._keys[items]).argmin()
        odds = (scores @ below(scores[best])) / (scores @ above(scores[best]))
        odds **= 1 + SHARPEN * self._belief.errors.sharpness
        odds[best] = 0
        nudged = _nudged(odds, self._keys[items])
        nudged[best] = 0
        return int(items[best]), Chance(round(1 / (1 + float(odds.sum())), 3), int(items[nudged.argmax()]))

    def _pairs(self, items: Indices, scores: Floats, swings: Floats, count: int) -> list[Group]:
        """Greedily, the pairs whose answers would most reduce the variance of their items' importance."""
        first_wins = self._belief.errors.chances[Outcome.FIRST_WON]
        as_first, as_second = scores @ first_wins, first_wins @ scores.T
        chance = as_first @ scores.T
        gains = ((swings @ as_second) ** 2 + (as_first @ swings.T) ** 2) / (chance * (1 - chance))
        keys = self._keys[items]
        gains = _nudged(gains, np.outer(1000 * keys, 1 + keys) % 1)
        asked = self._asked(items)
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

    def _asked(self, items: Indices) -> Floats:
        """Whether each of the items has been shown before each other one, or is that one."""
        rows, asked = {item: row for row, item in enumerate(items.tolist())}, np.eye(len(items))
        for item, row in rows.items():
            asked[
                row,
                [rows[two] for one, two in self._answers.about.get(item, ()) if one == item and two in rows],
            ] = 1
        return asked

    def _lists(self, items: Indices, doubts: Floats, count: int) -> Iterator[list[Group]]:
        """Groups of the items that are most in doubt, each in a random order."""
        planned: set[Group] = set()
        while count:
            # One sort serves several groups, which keeps a large batch quick.
            at_once = max(1, min(count, len(items) // self._size) // 4)
            order, groups = np.argsort(-doubts, kind="stable")[: at_once * self._size], []
            doubts[order] *= SAME_BATCH
            for rows in np.array_split(order, at_once):
                if group := self._answers.in_new_order(items[np.sort(rows)].tolist(), planned):
                    groups.append(group)
                    planned.add(group)
            count -= at_once
            yield groups


def _nudged(values: Floats, keys: Floats) -> Floats:
    """Values that are not negative, with their near-ties settled by keys between 0 and 1."""
    nudged: Floats = (values + 1e-9 * (values.max() + 1e-6)) * (1 + 1e-3 * keys)
    return nudged

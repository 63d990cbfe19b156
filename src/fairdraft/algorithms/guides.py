"""Guesses at an agent's ranking. A guide decides which matches are played, and never who wins one.

Every agent's first questions are the same few random pairs, the probes, which are matches that she needs
anyway. A guide fits her if it predicts her answers to them. If none does, but she answers much as an
earlier agent did, then preferences are alike: she ranks her items at once, and that ranking is shared as a
guide for the others.
"""

from __future__ import annotations

import functools
import math
from collections import deque
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.algorithms.hints import Hint, read_hint
from fairdraft.model.draft import Draft

Answers: TypeAlias = NDArray[np.int8]
"""For each probe: 1 if its first item won, -1 if its second did, and 0 if it was not asked."""

PROBES = 32
MOST_PROBES = 256
"""There is a probe for every 8 items, within these limits. A large draft repays a finer test."""
FEWEST_PROBES = 12
"""With fewer pairs than this, agreement is too easily luck."""
LEAST_SAVING = 0.5
"""The fewest questions an item that a shared ranking must be expected to save. Less may be mere noise."""
MAX_SHARED = 3
"""The most rankings made to be shared. Each costs O(m log m), so a bound keeps O(nm log(m/n)) in all."""


@attrs.frozen(eq=False, slots=False)
class Guide:
    """A guess at a ranking."""

    order: list[int]
    """Items, best first. Those that it leaves out share the last place."""
    place: list[int]
    """Each item's position in `order`."""
    since: int = 0
    """The number of picks from which it is known, so that no agent sees it sooner by luck of timing."""

    @classmethod
    def of(cls, order: list[int], items: int, since: int = 0) -> Guide:
        place = [items] * items
        for position, item in enumerate(order):
            place[item] = position
        return cls(order, place, since)

    @functools.cached_property
    def backwards(self) -> Guide:
        """Its reverse. A guide that is nearly always wrong is as good as one that is nearly always right."""
        return Guide.of(self.order[::-1], len(self.place), self.since)

    def fit(self, probes: NDArray[np.intp], answers: Answers) -> float:
        """The share of her answers that it predicts, where it orders the pair; a half if it seldom does."""
        predicted = np.sign([self.place[b] - self.place[a] for a, b in probes.tolist()])
        both, same = _agreement(predicted, answers)
        return same / both if both >= np.count_nonzero(answers) / 4 > 0 else 0.5


class Guides:
    """The guides of one draft: the caller's hint, and the rankings that agents have shared.

    `size` is the most items in a question. Above 2 there are no probes, and a hint is used untested.
    """

    def __init__(self, draft: Draft, hint: Hint | None, size: int) -> None:
        self._items = len(draft.items)
        self._hints = hinted_guides(hint, draft)
        self._shared: list[Guide] = []
        self._unguided: deque[Answers] = deque(maxlen=8)
        draw = draft.random(len(draft.agents))
        count = min(max(PROBES, self._items // 8), MOST_PROBES, self._items // 2)
        if size > 2 or count < FEWEST_PROBES:
            count = 0
        drawn: dict[int, None] = {}
        while len(drawn) < 2 * count:
            drawn[int(draw.random() * self._items)] = None
        self.probes = np.array(list(drawn), dtype=np.intp).reshape(-1, 2)

    def __bool__(self) -> bool:
        return bool(self._hints or self._shared)

    def offered(self, agent: int, picks: int) -> list[Guide]:
        """The guides that the agent may know of when so many picks have been made."""
        hinted = [self._hints[agent]] if self._hints else []
        return hinted + [guide for guide in self._shared if guide.since <= picks]

    def worth_ranking_now(self, draft: Draft, answers: Answers, worth: float = 1.0) -> bool:
        """Whether an agent should rank all her items now, as a guide for the others.

        Call it at the first turn of each agent whom no guide fits, with her answers to the probes.
        `worth` scales the questions saved, for an algorithm in which a guide also saves waiting.
        """
        n, to_come = len(draft.agents), draft.length - len(draft.picks)
        savings = [_saving(answers, other, to_come / n) for other in self._unguided]
        self._unguided.append(answers)
        if not savings or len(self._shared) == MAX_SHARED:
            return False
        saving = sum(savings) / len(savings)
        if saving < LEAST_SAVING:
            return False
        # Those who have had a turn have played many of their matches, and so save about half as much.
        followers = n - 1 - min(len(draft.picks), n - 1) / 2
        return worth * followers * saving > max(1.0, math.log2(self._items) - 2.7 - saving)

    def publish(self, draft: Draft, ranking: list[int]) -> Guide:
        """Offer the ranking of the agent who is about to pick to everyone, from her pick on."""
        self._shared.append(Guide.of(ranking, self._items, len(draft.picks) + 1))
        return self._shared[-1]


def _agreement(one: Answers, other: Answers) -> tuple[int, int]:
    """The number of probes that both have answered, and of those that they answered alike."""
    product = one * other
    return int(np.count_nonzero(product)), int(np.count_nonzero(product > 0))


def _saving(one: Answers, other: Answers, rounds: float) -> float:
    """About how many questions an item one agent would save by following the other's ranking.

    A fit to simulated rankings. It is nothing where they differ on 27% of pairs, and grows with each
    halving of that share, up to what a lazy tournament spends above one question an item.
    """
    both, same = _agreement(one, other)
    if both < FEWEST_PROBES:
        return 0.0
    halvings = math.log2(0.27 * (both + 1) / (both - same + 0.5))
    most = max(0.45 * math.log2(rounds), 0.9 * math.log2(rounds) - 2.2)
    return min(most, max(-0.1, 0.55 * halvings, 0.9 * halvings - 1))


def hinted_guides(hint: Hint | None, draft: Draft) -> dict[int, Guide]:
    """The caller's hint as a guide for each agent, or for none."""
    orders = [] if hint is None else read_hint(hint, draft)
    different = {id(order): order for order in orders}
    guides = {key: Guide.of(order, len(draft.items)) for key, order in different.items()}
    return {agent: guides[id(order)] for agent, order in enumerate(orders)}

"""Everyone ranks everything, independently of the others."""

from __future__ import annotations

import math
import random

import attrs

from fairdraft.algorithms.base import Builtin, may_pick, pick_down, side_by_side
from fairdraft.algorithms.forest import Forest
from fairdraft.model.checks import validator, whole
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Matches, Return, Steps


@attrs.frozen(kw_only=True)
class Sort(Builtin):
    """Nobody's questions wait for anybody else, so each agent can finish in one sitting.

    By comparisons it takes O(log m) round trips. `choose=k` lets a question offer up to k items,
    which takes far fewer questions, but about a round trip an item. With `whole=False` an agent
    ranks only as far down as her picks could go.
    """

    choose: int = attrs.field(default=2, validator=validator(whole, 2, optional=False))
    whole: bool = True

    def __call__(self, draft: Draft) -> Steps:
        return side_by_side(self._agent(draft, agent) for agent in may_pick(draft))

    def expected(self, n: int, m: int) -> float:
        return n * m * math.log2(1 + m) / (self.choose - 1)

    async def _agent(self, draft: Draft, agent: int) -> Steps:
        items = draft.open(agent)
        depth = len(items) if self.whole else draft.reach(agent)
        if self.choose == 2:
            ranking = yield quicksort(agent, items, depth, draft.random(agent))
        else:
            ranking = yield _heapsort(draft, agent, depth, self.choose)
        yield pick_down(draft, agent, ranking)


async def quicksort(agent: int, items: list[int], depth: int, draw: random.Random) -> Steps:
    """The items, with at least the best `depth` of them in order. Each level is one round trip."""
    ranking = list(items)
    spans = [(0, len(ranking))]
    while spans := [(start, stop) for start, stop in spans if stop - start > 1 and start < depth]:
        pairs: list[tuple[int, int]] = []
        for start, stop in spans:
            chosen = start + int(draw.random() * (stop - start))
            ranking[start], ranking[chosen] = ranking[chosen], ranking[start]
            pivot = ranking[start]
            pairs += [(item, pivot) for item in ranking[start + 1 : stop]]
        winners = iter((yield Matches(agent, pairs)))
        halves = []
        for start, stop in spans:
            pivot, above, below = ranking[start], list[int](), list[int]()
            for item, winner in zip(ranking[start + 1 : stop], winners, strict=False):
                (above if winner == item else below).append(item)
            ranking[start:stop] = [*above, pivot, *below]
            halves += [(start, start + len(above)), (stop - len(below), stop)]
        spans = halves
    yield Return(ranking)


async def _heapsort(draft: Draft, agent: int, depth: int, size: int) -> Steps:
    forest = Forest(draft, agent, size)
    forest.is_open = draft.mask(agent).copy().data
    ranking: list[int] = []
    while len(ranking) < depth and forest.roots:
        ranking.append((yield forest.play_off()))
        forest.prune(ranking[-1])
    yield Return(ranking)

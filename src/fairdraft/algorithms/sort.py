"""Everyone ranks everything, independently of the others."""

from __future__ import annotations

import math

import attrs

from fairdraft.algorithms.base import Ordinal, may_pick, pick_down, side_by_side
from fairdraft.algorithms.forest import Forest
from fairdraft.algorithms.ranking import heapsort, quicksort, sample_sort
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Steps


@attrs.frozen(kw_only=True, repr=False)
class Sort(Ordinal):
    """Nobody's questions wait for anybody else, so each agent can finish in one sitting.

    It takes O(log m) round trips, by comparisons or with `rank=k`, which asks for the order of up to k
    items. `choose=k` asks for the best of up to k, and takes about a round trip an item. With
    `whole=False` an agent ranks only as far down as her picks could go.
    """

    whole: bool = True

    def start(self, draft: Draft) -> Steps:
        return side_by_side(self._agent(draft, agent) for agent in may_pick(draft))

    def expected(self, n: int, m: int) -> float:
        if self.rank > 2:
            return n * (1 + 2 * m / self.rank * math.log(1 + m, self.rank))
        return n * m * math.log2(1 + m) / (self.choose - 1)

    async def _agent(self, draft: Draft, agent: int) -> Steps:
        items = draft.open(agent)
        depth = len(items) if self.whole else draft.reach(agent)
        if self.rank > 2:
            ranking = yield sample_sort(agent, items, depth, self.rank, draft.random(agent))
        elif self.choose == 2:
            ranking = yield quicksort(agent, items, depth, draft.random(agent))
        else:
            forest = Forest(items, len(draft.items))
            ranking = yield heapsort(forest, agent, draft.flags(agent), depth, self.choose)
        yield pick_down(draft, agent, ranking)

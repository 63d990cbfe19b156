"""Everyone ranks everything, independently of the others."""

from __future__ import annotations

import math

import attrs

from fairdraft.algorithms.base import Builtin, may_pick, pick_down, side_by_side
from fairdraft.algorithms.forest import Forest
from fairdraft.algorithms.ranking import heapsort, quicksort
from fairdraft.model.checks import validator, whole
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Steps


@attrs.frozen(kw_only=True)
class Sort(Builtin):
    """Nobody's questions wait for anybody else, so each agent can finish in one sitting.

    By comparisons it takes O(log m) round trips. `choose=k` lets a question offer up to k items,
    which takes far fewer questions, but about a round trip an item. With `whole=False` an agent
    ranks only as far down as her picks could go.
    """

    choose: int = attrs.field(default=2, validator=validator(whole, 2, optional=False))
    whole: bool = True

    def start(self, draft: Draft) -> Steps:
        return side_by_side(self._agent(draft, agent) for agent in may_pick(draft))

    def expected(self, n: int, m: int) -> float:
        return n * m * math.log2(1 + m) / (self.choose - 1)

    async def _agent(self, draft: Draft, agent: int) -> Steps:
        items = draft.open(agent)
        depth = len(items) if self.whole else draft.reach(agent)
        if self.choose == 2:
            ranking = yield quicksort(agent, items, depth, draft.random(agent))
        else:
            forest = Forest(items, len(draft.items))
            ranking = yield heapsort(forest, agent, draft.flags(agent), depth, self.choose)
        yield pick_down(draft, agent, ranking)

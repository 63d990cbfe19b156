"""Lazy tournaments in which all agents work ahead together."""

from __future__ import annotations

import math

import attrs

from fairdraft.algorithms.base import Builtin, side_by_side
from fairdraft.algorithms.forest import Forest
from fairdraft.model.checks import validator, whole
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Steps, Turn
from fairdraft.model.results import Pick


@attrs.frozen(kw_only=True)
class Tournament(Builtin):
    """Each agent finds her favourite before her turn. `choose=k` lets a question offer up to k items."""

    choose: int = attrs.field(default=2, validator=validator(whole, 2, optional=False))

    def __call__(self, draft: Draft) -> Steps:
        return side_by_side(self._agent(draft, agent) for agent in range(len(draft.agents)))

    def expected(self, n: int, m: int) -> float:
        return n * m * (1 + math.log2(1 + m / n) / 3) / (self.choose - 1)

    async def _agent(self, draft: Draft, agent: int) -> Steps:
        forest, n = None, len(draft.agents)
        while True:
            turn = draft.next_turn(agent)
            if not (yield Turn(agent, None if turn is None else turn - turn % n)):
                return
            forest = forest or Forest(draft, agent, self.choose)
            forest.prune()
            yield forest.play_off()
            if not (yield Turn(agent)):
                return
            forest.prune()
            yield Pick(agent, (yield forest.play_off()))

"""The fewest questions, whatever the wait."""

from __future__ import annotations

import math

import attrs

from fairdraft.algorithms.base import Builtin
from fairdraft.algorithms.forest import Forest
from fairdraft.model.checks import validator, whole
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Steps
from fairdraft.model.results import Pick


@attrs.frozen(kw_only=True)
class Frugal(Builtin):
    """Asks an agent only at her turn. `choose=k` lets a question offer up to k items."""

    choose: int = attrs.field(default=2, validator=validator(whole, 2, optional=False))

    async def __call__(self, draft: Draft) -> Steps:
        forests: dict[int, Forest] = {}
        while (agent := draft.turn) is not None:
            forest = forests[agent] = forests.get(agent) or Forest(draft, agent, self.choose)
            forest.prune()
            yield Pick(agent, (yield forest.play_off()))

    def expected(self, n: int, m: int) -> float:
        return n * m * (1 + math.log2(1 + m / n) / 4) / (self.choose - 1)

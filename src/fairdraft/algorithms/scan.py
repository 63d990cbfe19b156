"""The paper's baseline: a fresh maximum at every turn, in O(m^2) comparisons."""

from __future__ import annotations

import attrs

from fairdraft.algorithms.base import Builtin
from fairdraft.algorithms.selection import maximum
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Steps
from fairdraft.model.results import Pick


@attrs.frozen
class Scan(Builtin):
    bytes_per_pair = 0

    async def start(self, draft: Draft) -> Steps:
        while (agent := draft.turn) is not None:
            yield Pick(agent, (yield maximum(agent, draft.open(agent))))

    def expected(self, n: int, m: int) -> float:
        return m * (m - 1) / 2

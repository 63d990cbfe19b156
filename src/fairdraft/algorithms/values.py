"""One value for each agent and item, all in one round trip."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.algorithms.base import Builtin, may_pick, pick_down, side_by_side
from fairdraft.model.checks import validator, whole
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Return, Scores, Steps, Turn
from fairdraft.model.results import Pick
from fairdraft.model.ties import Claims

Ask: TypeAlias = Callable[[Draft, int], Steps]
"""Asks one agent, and returns the items that are open to her and their values."""

FEW_TURNS = 128
"""Up to this many searches for the best open item cost about as much as one sort, or less."""


@attrs.frozen(kw_only=True)
class Values(Builtin):
    """Asks for values. Under noise, each is asked again until one value leads.

    `median=k` is for scores that differ a little every time: it asks k times, takes the median, and
    claims no exactness.
    """

    median: int | None = attrs.field(default=None, validator=validator(whole, 1))

    finds_ties = True
    bytes_per_pair = 0  # The answers are all that it keeps, and those of a table are not copied.

    def start(self, draft: Draft) -> Steps:
        return draft_by_value(draft, self._ask)

    def expected(self, n: int, m: int) -> float:
        return n * m

    @property
    def caveat(self) -> str | None:
        return None if self.median is None else f"each value is the median of {self.median} scores"

    async def _ask(self, draft: Draft, agent: int) -> Steps:
        items = range(len(draft.items)) if draft.mask(agent).all() else draft.open(agent)
        if self.median is None:
            values = yield Scores(agent, items)
        else:
            values = [statistics.median(scores) for scores in (yield ask_each(agent, items, self.median))]
        yield Return((items, values))


def draft_by_value(draft: Draft, ask: Ask) -> Steps:
    """The whole draft, with fixed or flexible ties, from one run of `ask` for each agent who may pick."""
    if draft.rules.ties == "flexible":
        return _with_flexible_ties(draft, ask, Claims(draft))
    return side_by_side(_with_fixed_ties(draft, ask, agent) for agent in may_pick(draft))


async def _with_fixed_ties(draft: Draft, ask: Ask, agent: int) -> Steps:
    yield pick_by_value(draft, agent, *(yield ask(draft, agent)))


async def _with_flexible_ties(draft: Draft, ask: Ask, claims: Claims) -> Steps:
    """No item is settled until every turn has made its claim, so the picks wait for all the answers."""
    agents, table = may_pick(draft), np.zeros((len(draft.agents), len(draft.items)))
    answers = yield [ask(draft, agent) for agent in agents]
    for agent, (items, values) in zip(agents, answers, strict=True):
        table[agent, items] = _comparable(values)
    for _ in claims.make(table):
        yield []
    for agent, item in claims.picks():
        yield Pick(agent, item)


async def ask_each(agent: int, items: Sequence[int], times: int) -> Steps:
    """Return, for each item, so many answers just as they came, all in one round trip."""
    scores = yield Scores(agent, [item for item in items for _ in range(times)], care="raw")
    yield Return([scores[start : start + times] for start in range(0, len(scores), times)])


async def pick_by_value(draft: Draft, agent: int, items: Sequence[int], values: Sequence[Any]) -> Steps:
    """At each of her turns, take the open item of highest value; of equals, the one listed first."""
    worth = _comparable(values)
    if len(items) < len(draft.items):
        worth, known = np.zeros(len(draft.items)), worth
        worth[items] = known
    if len(draft.items) > FEW_TURNS * len(draft.agents):
        yield pick_down(draft, agent, np.argsort(-worth, kind="stable").tolist())
    else:
        is_open = draft.mask(agent)
        while (yield Turn(agent)):
            yield Pick(agent, int(np.where(is_open, worth, -np.inf).argmax()))


def _comparable(values: Sequence[Any]) -> NDArray[np.float64]:
    """Floats in the same order as the values: their ranks, unless they are floats already."""
    if isinstance(values, np.ndarray):
        return values
    if not all(type(value) is float for value in values):
        ranks = {value: rank for rank, value in enumerate(sorted(set(values)))}
        values = [ranks[value] for value in values]
    return np.array(values, dtype=np.float64)

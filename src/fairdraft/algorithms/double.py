"""The double round-robin of Aziz, Caragiannis, Igarashi and Walsh, which is EF1 for goods and chores mixed.

It uses public names only, as an algorithm of your own would.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.requests import GiveTurn, Rule, Scores, Steps, Stop
from fairdraft.model.results import Pick


def double(draft: Draft) -> Steps:
    """Asks for values, where 0 means that she does not care whether she gets the item.

    The items that nobody likes go round first. The rest then go round in the opposite order, and an agent
    takes only what she likes.
    """
    if draft.rules.order != "round-robin" or draft.rules.weights:
        raise InputError("the double round-robin sets its own order, so it takes no other and no weights")
    return _double(draft)


async def _double(draft: Draft) -> Steps:
    yield Rule("double round-robin")
    offered = [draft.open(agent) for agent in range(len(draft.agents))]
    scores = yield [Scores(agent, items) for agent, items in enumerate(offered)]
    values = [dict(zip(*own, strict=True)) for own in zip(offered, scores, strict=True)]
    liked = [frozenset(item for item in own if own[item] > 0) for own in values]
    chores = frozenset().union(*offered).difference(*liked)

    # The first few agents sit out the first round, so that the last round of chores is a full one.
    spared = -len(chores) % len(draft.order)
    yield _rounds(draft, draft.order[spared:] + draft.order[:spared], values, [chores] * len(values))
    yield _rounds(draft, draft.order[::-1], values, liked)
    yield Stop()


async def _rounds(
    draft: Draft, order: list[int], values: Sequence[dict[int, Any]], offers: Sequence[frozenset[int]]
) -> Steps:
    """The agents take turns at their best open item on offer. Whoever has none drops out."""

    def best_first(agent: int) -> Iterator[int]:
        ranking = sorted(
            sorted(offers[agent] & values[agent].keys()), key=values[agent].__getitem__, reverse=True
        )
        return (item for item in ranking if draft.is_open(agent, item))

    wishes = {agent: best_first(agent) for agent in order}
    while wishes:
        for agent in list(wishes):
            if draft.can_pick(agent) and (item := next(wishes[agent], None)) is not None:
                yield GiveTurn(agent, among=offers[agent])
                yield Pick(agent, item)
            else:
                del wishes[agent]

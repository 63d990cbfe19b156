"""The double round-robin of Aziz, Caragiannis, Igarashi and Walsh, which is EF1 for goods and chores mixed.

It uses public names only, as an algorithm of your own would.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.requests import GiveTurn, Rule, Scores, Steps, Stop
from fairdraft.model.results import Pick


def double(draft: Draft) -> Steps:
    """Asks for values, where 0 means that she does not care whether she gets the item.

    The items that nobody likes go round first. The rest then go round in the opposite order, and an agent
    takes only what she likes. Under `complete`, whatever can still be placed then goes round too.
    """
    if draft.rules.order != "round-robin" or draft.rules.weights:
        raise InputError("the double round-robin sets its own order, so it takes no other and no weights")
    return _double(draft)


async def _double(draft: Draft) -> Steps:
    yield Rule("double round-robin")
    offered = [draft.open(agent) for agent in range(len(draft.agents))]
    asked = [list(items) for items in offered]
    for agent, item in draft.picks:
        asked[agent].append(item)
    scores = yield [Scores(agent, items) for agent, items in enumerate(asked)]
    values = [dict(zip(*own, strict=True)) for own in zip(asked, scores, strict=True)]
    liked = [
        frozenset(item for item in items if own[item] > 0) for items, own in zip(offered, values, strict=True)
    ]
    chores = frozenset().union(*offered).difference(*liked)
    # An item assigned in advance uses up a turn among its own kind.
    goods_held = Counter(agent for agent, item in draft.picks if values[agent][item] > 0)
    chores_held = Counter(agent for agent, _ in draft.picks) - goods_held

    # The first few agents sit out the first round, so that the last round of chores is a full one.
    spared = -(len(chores) + chores_held.total()) % len(draft.order)
    order = draft.order[spared:] + draft.order[:spared]
    yield _rounds(draft, order, values, [chores] * len(values), chores_held)
    yield _rounds(draft, draft.order[::-1], values, liked, goods_held)
    if draft.rules.complete:
        yield _rounds(draft, draft.order, values, list(map(frozenset, offered)), Counter())
    yield Stop()


async def _rounds(
    draft: Draft,
    order: list[int],
    values: Sequence[dict[int, Any]],
    offers: Sequence[frozenset[int]],
    used_up: Counter[int],
) -> Steps:
    """The agents take turns at their best open item on offer. Whoever has none drops out."""
    wishes = {}
    for agent in order:
        items = sorted(offers[agent] & values[agent].keys())
        wishes[agent] = iter(sorted(items, key=values[agent].__getitem__, reverse=True))
    while wishes:
        for agent in list(wishes):
            still_open = (item for item in wishes[agent] if draft.is_open(agent, item))
            if used_up[agent]:
                used_up[agent] -= 1
            elif draft.can_pick(agent) and (item := next(still_open, None)) is not None:
                yield GiveTurn(agent, among=offers[agent])
                yield Pick(agent, item)
            else:
                del wishes[agent]

"""Notices which personas and descriptions were reworded since a journal's answers were given."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

from fairdraft.journal.journal import Journal
from fairdraft.oracles.llm.cache import ReplyCache
from fairdraft.oracles.llm.prompts import Card


async def set_aside(
    journal: Journal,
    note: str,
    cache: ReplyCache,
    agents: Mapping[Any, Card | None],
    items: Mapping[Any, Card | None],
) -> int:
    """Set aside the answers about each text whose digest is not in the note, and bring that up to date.

    An agent or item that the judge does not know has no card. Until the first edit there is no note, and
    the replies show which texts the model has seen.
    """
    if (stored := journal.note(note)) is not None:
        seen = set(json.loads(stored)["digests"])
    else:
        seen = {digest for key in cache.replies() for digest in (key.agent, *key.items)}
    digests = {card.digest for card in (*agents.values(), *items.values()) if card}
    if seen <= digests:
        return 0

    def unseen(cards: Mapping[Any, Card | None]) -> Sequence[Any]:
        return [thing for thing, card in cards.items() if card and card.digest not in seen]

    before = sum(len(journal.answers(agent)) for agent in agents)
    await journal.amend(agents, items, stale_agents=unseen(agents), stale_items=unseen(items))
    await journal.set_note(note, json.dumps({"version": 1, "digests": sorted(digests)}))
    return before - sum(len(journal.answers(agent)) for agent in agents)

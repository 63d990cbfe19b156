"""Answers a choice or a ranking that is too large for one request, from smaller ones.

The draft still sees one question and one answer, so what it asks next does not depend on the window.
"""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Sequence

from fairdraft.oracles.llm.prompts import Question

Ask = Callable[[Question], Awaitable[tuple[int, ...]]]
"""Gives the places of a question's items, best first. Those left out are worse."""


async def in_parts(question: Question, ask: Ask, fits: Callable[[Question], bool]) -> tuple[int, ...]:
    """Ask about each half, and merge the two answers by asking about the best of both."""

    async def best_first(places: Sequence[int]) -> list[int]:
        places = sorted(places)
        return [places[at] for at in await ask(question.about(places))] if places[1:] else places

    everything = range(len(question.items))
    halves = everything[: len(everything) // 2], everything[len(everything) // 2 :]
    lists = [await best_first(half) for half in halves]
    unranked = [len(half) - len(ranked) for half, ranked in zip(halves, lists, strict=True)]
    merged: list[int] = []
    while all(lists) and (question.ranking or not merged):
        depth = max(1, len(halves[0]) - (len(everything) % 2 == 0))  # Always fewer items than the question.
        while depth > 1 and not fits(question.about(lists[0][:depth] + lists[1][:depth])):
            depth -= 1
        heads = [ranked[:depth] for ranked in lists]
        for place in await best_first(heads[0] + heads[1]):
            side = place in halves[1]
            merged.append(place)
            lists[side].remove(place)
            heads[side].remove(place)
            if not heads[side]:  # The next of that list was not shown, and may be better than the rest.
                break
    # What remains follows, unless the list that has run out left some of its half unranked.
    if not any(left_out and not ranked for left_out, ranked in zip(unranked, lists, strict=True)):
        merged += lists[0] + lists[1]
    return tuple(merged if question.ranking else merged[:1])

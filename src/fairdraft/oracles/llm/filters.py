"""Finds the text that a content filter blocks, by asking for scores of fewer and fewer items."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Sequence

from fairdraft.oracles.llm.prompts import Card, Prompt, Question

_HARMLESS = Card.of(name="a wooden chair")


async def blocked_texts(prompt: Prompt, refuses: Callable[[Prompt], Awaitable[bool]]) -> list[Card]:
    """The agent of a refused prompt, or else those of its items, that are refused on their own too."""
    agent = prompt.questions[0].agent

    async def search(items: Sequence[Card]) -> list[Card]:
        if not items or not await refuses(Prompt([Question(agent, (item,)) for item in items])):
            return []
        return list(items) if len(items) == 1 else await search_halves(items)

    async def search_halves(items: Sequence[Card]) -> list[Card]:
        return await search(items[: len(items) // 2]) + await search(items[len(items) // 2 :])

    if await search([_HARMLESS]):
        return [agent]
    return await search_halves([item for question in prompt.questions for item in question.items])

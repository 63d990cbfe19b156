"""Puts questions to the oracles of agents who are not people: models, rankings or an embedder's own."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

import anyio

from fairdraft.calls.caller import Caller
from fairdraft.calls.endpoints import Endpoint, Limits, endpoints_for
from fairdraft.model.errors import DraftError
from fairdraft.model.oracle import Oracle
from fairdraft.model.queries import INDIFFERENT, to_query
from fairdraft.oracles.ranking import RankingOracle
from fairdraft.people.answers import Choice
from fairdraft.people.state import Agent, Move, State
from fairdraft.people.turns import Turns, decide

BACKOFF = 1.0


class Oracles:
    """An oracle is asked only about the items that the draft file had at the start, under those names."""

    def __init__(self, oracles: Mapping[str, Oracle], state: State, concurrency: int) -> None:
        roster, self.caller = state.roster, Caller(BACKOFF)
        self._numbers = {one.source: at for at, one in enumerate(roster.items) if one.source is not None}
        self._items = [one.source for one in roster.items]
        by_source = {one.source: state.agents[one.name] for one in roster.agents}
        endpoints = endpoints_for(oracles, list(oracles), list(self._numbers), Limits()) if oracles else []
        self.agents = {by_source[name]: (name, one) for name, one in zip(oracles, endpoints, strict=True)}
        self._slots = anyio.Semaphore(concurrency)
        self.caveats = list(dict.fromkeys(one.traits.caveat for one in endpoints if one.traits.caveat))

    def __contains__(self, agent: Agent) -> bool:
        return agent in self.agents

    def is_instant(self, agent: Agent) -> bool:
        """Whether her answers are only looked up, so that a page can wait for them."""
        return isinstance(self.agents[agent][1].oracle, RankingOracle)

    def decide(self, agent: Agent, offered: Sequence[int]) -> Move | None:
        """As for a person. She takes an item that she cannot be asked about only if no other is left."""
        agent.unseen = frozenset(offered).difference(self._numbers.values())
        known = [item for item in offered if item not in agent.unseen]
        if agent.unseen and len(known) <= 1 and not agent.skipped:
            item = (known or offered)[0]
            return Move(agent, item, "last", unseen=agent.unseen - {item})
        return decide(agent, offered)

    def questions(self, agent: Agent, turns: Turns, awaited: Agent | None) -> list[tuple[int, ...]]:
        """Her first favourite is sought at once, and later ones at her turn, so that few are wasted."""
        if awaited is None or agent.skipped or (agent is not awaited and agent.moves):
            return []
        offered = set(turns.open(agent)) if turns.draft.turns(turns.number(agent)) else set()
        if agent is not awaited and not offered.issuperset(one.best[0] for one in agent.choices):
            return []
        ranked, vying = agent.answers.ranking(offered.intersection(self._numbers.values()), 1)
        return [] if ranked else list(agent.answers.questions(vying))

    async def ask(
        self,
        agent: Agent,
        groups: Sequence[tuple[int, ...]],
        keep: Callable[[list[Choice]], Awaitable[object]],
    ) -> None:
        """Ask for the best of each group, side by side. Raises `DraftError` if an answer cannot be had."""
        name, endpoint = self.agents[agent]
        errors: list[DraftError] = []
        async with anyio.create_task_group() as batches:
            for start in range(0, len(groups), endpoint.max_batch):
                batch = groups[start : start + endpoint.max_batch]
                batches.start_soon(self._ask_batch, name, endpoint, batch, keep, errors)
        if errors:
            raise errors[0]

    async def _ask_batch(
        self,
        name: str,
        endpoint: Endpoint,
        groups: Sequence[tuple[int, ...]],
        keep: Callable[[list[Choice]], Awaitable[object]],
        errors: list[DraftError],
    ) -> None:
        queries = [to_query(name, self._items, group) for group in groups]

        async def numbered(places: Sequence[int], answers: list[Any]) -> None:
            await keep([self._choice(groups[at], one) for at, one in zip(places, answers, strict=True)])

        async with self._slots:
            try:
                if not errors:
                    await self.caller.ask(endpoint, queries, numbered)
            except DraftError as error:
                errors.append(error)

    def _choice(self, group: tuple[int, ...], answer: Any) -> Choice:
        if answer is INDIFFERENT:
            return Choice(group, tuple(sorted(group)))
        best = answer if type(answer) is set else [answer]
        return Choice(group, tuple(sorted(self._numbers[item] for item in best)))

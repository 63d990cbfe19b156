"""What an oracle is.

Any oracle may also have these attributes, which the engine reads once, before the first question:

    max_batch              the most queries that it takes in one call, if fewer than the run's
    timeout, retries       its own defaults for the options of `allocate` with those names
    requests_per_minute    its own rate limit, used where the run sets none
    requests_per_call      how many requests one call counts as against a rate limit (default 1)
    caveat                 why its errors are not independent; no guarantee is then given
    accepted(queries)      called when answers have been checked and, with a journal, are on disk
"""

from __future__ import annotations

import abc
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, Protocol, Self, TypeAlias

from fairdraft.model.queries import Query, Value


class BatchOracle(Protocol):
    """Answers the queries of many agents together."""

    async def answer(self, queries: list[Any], /) -> Sequence[Any]:
        """One answer for each query, in order. An exception in a place fails that query alone."""


Oracle: TypeAlias = BatchOracle | Callable[[Any], Awaitable[Any]]
Oracles: TypeAlias = Oracle | Mapping[Any, Oracle]


class BlockOracle(abc.ABC):
    """An oracle that answers at once and by number, so that the engine needs no query objects.

    `repeats` is None where every question is asked for the first time. A group's order means
    nothing: the order shown is `queries.shown(group, repeat)`.
    """

    agent_numbers: Mapping[Any, int]
    item_numbers: Mapping[Any, int]
    items: Sequence[Any]

    @abc.abstractmethod
    def arranged(self, agents: Sequence[Any], items: Sequence[Any]) -> Self:
        """This oracle, numbered as a draft of these agents and items is. Called once for each run."""

    @abc.abstractmethod
    def best(self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None) -> list[int]:
        """The winner of each group."""

    @abc.abstractmethod
    def worth(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> Any:
        """The value of each item, as a numpy array of finite numbers."""

    async def answer(self, queries: Sequence[Query]) -> list[Any]:
        """Answer queries as any other oracle does."""
        answers = []
        for query in queries:
            agent, repeats = self.agent_numbers[query.agent], [query.repeat]
            if isinstance(query, Value):
                answers.append(self.worth(agent, [self.item_numbers[query.item]], repeats).item())
            else:
                group = tuple([self.item_numbers[item] for item in query.items])
                answers.append(self.items[self.best(agent, [group], repeats)[0]])
        return answers

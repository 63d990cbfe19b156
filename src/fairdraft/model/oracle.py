"""What an oracle is."""

from __future__ import annotations

import abc
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, Protocol, Self, TypeAlias

import attrs

from fairdraft.model.checks import positive, show, validator, whole
from fairdraft.model.errors import OracleError
from fairdraft.model.queries import Query, Value


class BatchOracle(Protocol):
    """Answers the queries of many agents together."""

    async def answer(self, queries: list[Any], /) -> Sequence[Any]:
        """One answer for each query, in order. An exception in a place fails that query alone."""


Oracle: TypeAlias = BatchOracle | Callable[[Any], Awaitable[Any]]
Oracles: TypeAlias = Oracle | Mapping[Any, Oracle]

Referee: TypeAlias = Callable[[int, Any, Any], Any]
"""Given an agent and two lists or two numpy arrays of items, gives the winners in the same form."""


@attrs.frozen(kw_only=True)
class Traits:
    """What an oracle can tell the engine about itself, in an attribute named `traits`.

    Where `allocate` is given `timeout`, `retries` or `requests_per_minute`, that is used instead.
    """

    max_batch: int | None = attrs.field(default=None, validator=validator(whole, 1))
    """The most queries that it takes in one call, if that is fewer than the run allows."""
    timeout: float | None = attrs.field(default=None, validator=validator(positive))
    retries: int = attrs.field(default=0, validator=validator(whole, 0, optional=False))
    requests_per_minute: float | None = attrs.field(default=None, validator=validator(positive))
    requests_per_call: int = attrs.field(default=1, validator=validator(whole, 1, optional=False))
    """How many requests one call counts as against a rate limit."""
    caveat: str | None = None
    """Why its answers are neither right nor independently wrong. No guarantee is then given."""
    accepted: Callable[[list[Query]], object] | None = None
    """Called with the queries whose answers have been checked and, with a journal, are on disk."""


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

    def referee(self) -> Referee | None:
        """A quicker `best` for pairs that are asked for the first time, if there is one."""
        return None

    async def answer(self, queries: Sequence[Query]) -> list[Any]:
        """Answer queries as any other oracle does. Outside a draft, the table's own order settles ties."""
        answers = []
        for query in queries:
            items = [query.item] if isinstance(query, Value) else query.items
            try:
                agent, group = self.agent_numbers[query.agent], [self.item_numbers[item] for item in items]
            except KeyError as error:
                raise OracleError(
                    f"the table has no {show(error.args[0])}: pass it the names of its agents and items"
                ) from None
            if isinstance(query, Value):
                answers.append(self.worth(agent, group, [query.repeat]).item())
            else:
                answers.append(self.items[self.best(agent, [tuple(group)], [query.repeat])[0]])
        return answers

"""What an oracle is."""

from __future__ import annotations

import abc
from collections.abc import Awaitable, Callable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from typing import Any, Protocol, Self, SupportsFloat, TypeAlias

import attrs

from fairdraft.model.checks import positive, show, validator, whole
from fairdraft.model.errors import OracleError
from fairdraft.model.queries import (
    A,
    Choose,
    Compare,
    Indifferent,
    Query,
    Rank,
    T,
    ToRank,
    Value,
    to_question,
)

Best: TypeAlias = T | AbstractSet[T] | Indifferent
"""An answer to `Compare` or `Choose`."""
Order: TypeAlias = Sequence[T | AbstractSet[T]] | Indifferent
"""An answer to `Rank`."""
Answer: TypeAlias = T | AbstractSet[T] | Sequence[T | AbstractSet[T]] | SupportsFloat | Indifferent
"""An answer to any query."""


class BatchOracle(Protocol):
    """Answers the queries of many agents together."""

    def answer(self, queries: list[Any], /) -> Awaitable[Sequence[Any]] | Sequence[Any]:
        """One answer for each query, in order. An exception in a place fails that query alone."""


Oracle: TypeAlias = (
    BatchOracle
    | Callable[[Query[A, T]], Awaitable[Answer[T]] | Answer[T]]
    | Callable[[Compare[A, T]], Awaitable[Best[T]] | Best[T]]
    | Callable[[Choose[A, T]], Awaitable[Best[T]] | Best[T]]
    | Callable[[Rank[A, T]], Awaitable[Order[T]] | Order[T]]
    | Callable[[Value[A, T]], Awaitable[SupportsFloat] | SupportsFloat]
)
"""An object that answers a batch, or a function of one query. Either may be async or plain."""


@attrs.frozen(kw_only=True)
class Traits:
    """What an oracle can tell a run about itself, in an attribute named `traits`.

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
    """An oracle that answers at once and by number, so that a run needs no query objects.

    `repeats` is None where every question is asked for the first time. The order in which a group is shown
    is `queries.shown(group, repeat)`.
    """

    agent_numbers: Mapping[Any, int]
    item_numbers: Mapping[Any, int]

    @abc.abstractmethod
    def arranged(self, agents: Sequence[Any], items: Sequence[Any]) -> Self:
        """This oracle, numbered as a draft of these agents and items is. Called once for each run."""

    @abc.abstractmethod
    def best(self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None) -> list[int]:
        """The winner of each group."""

    @abc.abstractmethod
    def order(
        self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None
    ) -> list[list[int]]:
        """Each group, best first."""

    @abc.abstractmethod
    def worth(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> Any:
        """The value of each item, as a numpy array of finite numbers."""

    def answer_block(self, agent: int, questions: Sequence[Any], repeats: Sequence[int] | None) -> Any:
        """The answers to questions that are all of one kind."""
        if isinstance(questions[0], ToRank):
            return self.order(agent, questions, repeats)
        return (self.best if isinstance(questions[0], tuple) else self.worth)(agent, questions, repeats)

    async def answer(self, queries: Sequence[Query]) -> list[Any]:
        """Answer queries as any other oracle does. Outside a draft, the table's own order settles ties."""
        return [self._answer(query) for query in queries]

    def _answer(self, query: Query) -> Any:
        try:
            agent, question = self.agent_numbers[query.agent], to_question(query, self.item_numbers)
        except KeyError as error:
            raise OracleError(
                f"the table has no {show(error.args[0])}: pass it the names of its agents and items"
            ) from None
        (answer,) = self.answer_block(agent, [question], [query.repeat])
        if isinstance(query, Value):
            return answer.item()
        offered = {self.item_numbers[item]: item for item in query.items}
        return [offered[number] for number in answer] if isinstance(query, Rank) else offered[answer]

"""The four questions that an oracle can be asked.

`repeat` counts the earlier times that the same question was put to the same agent in order to outvote
noise. It takes part in equality, so a cache keyed by query never serves a repeat.
"""

from __future__ import annotations

import enum
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Final, Generic, TypeAlias, TypeVar

import attrs

from fairdraft.model.checks import show

if TYPE_CHECKING:  # With a default, `Query` and `Oracle` can be written without their parameters.
    import typing_extensions

    A = typing_extensions.TypeVar("A", default=Any)
    T = typing_extensions.TypeVar("T", default=Any)
else:
    A, T = TypeVar("A"), TypeVar("T")


@attrs.frozen
class Compare(Generic[A, T]):
    """Which of two items does the agent prefer? Answered with that item, or `INDIFFERENT`."""

    agent: A
    first: T
    second: T
    repeat: int = attrs.field(default=0, kw_only=True)

    @property
    def items(self) -> tuple[T, T]:
        """Both items in the order shown, so that one oracle can serve `Compare` and `Choose`."""
        return self.first, self.second


@attrs.frozen
class Choose(Generic[A, T]):
    """Which of several items does the agent like most?

    Answered with that item, with a `set` of the items that tie for best, or with `INDIFFERENT` if all tie.
    """

    agent: A
    items: tuple[T, ...] = attrs.field(converter=tuple)
    repeat: int = attrs.field(default=0, kw_only=True)


@attrs.frozen
class Rank(Generic[A, T]):
    """In what order does the agent like these items? Answered with a list of them, best first.

    The list may stop early, after one item at least: the rest are worse, in no stated order. Items that
    tie can share a place in it, as a `set`. `INDIFFERENT` says that all tie.
    """

    agent: A
    items: tuple[T, ...] = attrs.field(converter=tuple)
    repeat: int = attrs.field(default=0, kw_only=True)


@attrs.frozen
class Value(Generic[A, T]):
    """What is the item worth to the agent? Answered with a finite number; higher is better."""

    agent: A
    item: T
    repeat: int = attrs.field(default=0, kw_only=True)


Query: TypeAlias = Compare[A, T] | Choose[A, T] | Rank[A, T] | Value[A, T]


class Indifferent(enum.Enum):
    """The type of `INDIFFERENT`."""

    INDIFFERENT = "indifferent"

    def __repr__(self) -> str:
        return "INDIFFERENT"


INDIFFERENT: Final = Indifferent.INDIFFERENT
"""The answer that *all* the items offered tie. Of items that tie, the one listed first in the draft wins."""

Question: TypeAlias = int | tuple[int, ...]
"""A query without its agent, by item number: one item to value, or a group to take the best of."""


class InOrder(tuple[int, ...]):
    """A group that is shown in just this order. Any other is shown as the draft lists its items."""

    __slots__ = ()


class ToRank(InOrder):
    """A group to put in order. It is never equal to a group to take the best of."""

    __slots__ = ()
    __hash__ = tuple.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ToRank) and super().__eq__(other)


def shown(group: Sequence[int], repeat: int) -> Sequence[int]:
    """The order in which a group is shown, which is reversed on every other repeat."""
    order = group if isinstance(group, InOrder) else sorted(group)
    return order[::-1] if repeat % 2 else order


def to_query(agent: Any, items: Sequence[Any], question: Question, repeat: int = 0) -> Query:
    """The query that an oracle sees for a question about the draft's `items`."""
    if not isinstance(question, tuple):
        return Value(agent, items[question], repeat=repeat)
    offered = tuple([items[number] for number in shown(question, repeat)])
    if isinstance(question, ToRank):
        return Rank(agent, offered, repeat=repeat)
    return (
        Compare(agent, *offered, repeat=repeat)
        if len(offered) == 2
        else Choose(agent, offered, repeat=repeat)
    )


class _Unfrozen(Compare[Any, Any]):
    __slots__ = ()
    __init__ = object.__init__
    __setattr__ = object.__setattr__
    __delattr__ = object.__delattr__


def to_queries(agent: Any, items: Sequence[Any], questions: Iterable[Question]) -> list[Query]:
    """`to_query` for many questions that are asked for the first time.

    Making queries is the largest cost of a run with a quick oracle, since a frozen class sets each field
    through a call. For pairs, filling in an unfrozen twin and then changing its class is three times as fast.
    """
    queries: list[Query] = []
    for question in questions:
        if type(question) is tuple and len(question) == 2:
            a, b = question
            query: Any = _Unfrozen()
            query.agent, query.repeat = agent, 0
            query.first, query.second = items[a if a < b else b], items[b if a < b else a]
            query.__class__ = Compare
        else:
            query = to_query(agent, items, question)
        queries.append(query)
    return queries


def to_question(query: Query, numbers: Any) -> Question:
    """The question that `query` asks, given each item's number. A group keeps the order shown."""
    if isinstance(query, Value):
        return int(numbers[query.item])
    group = shown(InOrder(numbers[item] for item in query.items), query.repeat)
    return ToRank(group) if isinstance(query, Rank) else InOrder(group)


def phrase(query: Query) -> str:
    """A query in words, for messages."""
    if isinstance(query, Value):
        return f"agent {show(query.agent)} for the value of {show(query.item)}"
    if isinstance(query, Compare):
        return f"agent {show(query.agent)} to compare {show(query.first)} and {show(query.second)}"
    verb = "rank" if isinstance(query, Rank) else "choose from"
    return f"agent {show(query.agent)} to {verb} {show(list(query.items))}"

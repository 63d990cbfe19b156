"""The three questions that an oracle can be asked.

`repeat` counts the earlier times that the engine has put the same question to the same agent in
order to outvote noise. It takes part in equality, so a cache keyed by query never serves a repeat.
"""

from __future__ import annotations

import enum
from collections.abc import Iterable, Sequence
from typing import Any, Final, Generic, TypeAlias, TypeVar

import attrs

from fairdraft.model.checks import show

A = TypeVar("A")
T = TypeVar("T")


@attrs.frozen
class Compare(Generic[A, T]):
    """Which of two items does the agent prefer? Answered with that item."""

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
    """Which of several items does the agent like most? Answered with that item."""

    agent: A
    items: tuple[T, ...] = attrs.field(converter=tuple)
    repeat: int = attrs.field(default=0, kw_only=True)


@attrs.frozen
class Value(Generic[A, T]):
    """What is the item worth to the agent? Answered with a finite number; higher is better."""

    agent: A
    item: T
    repeat: int = attrs.field(default=0, kw_only=True)


Query: TypeAlias = Compare[Any, Any] | Choose[Any, Any] | Value[Any, Any]


class Indifferent(enum.Enum):
    """The type of `INDIFFERENT`."""

    INDIFFERENT = "indifferent"

    def __repr__(self) -> str:
        return "INDIFFERENT"


INDIFFERENT: Final = Indifferent.INDIFFERENT
"""An answer to `Compare` or `Choose`: the items tie, so the one listed first in the draft wins."""

Question: TypeAlias = int | tuple[int, ...]
"""A query without its agent, by item number: one item to value, or a group to take the best of."""


def shown(group: Sequence[int], repeat: int) -> list[int]:
    """The order in which a group is shown: as listed in the draft, and backwards on every other repeat."""
    return sorted(group, reverse=bool(repeat % 2))


def to_query(agent: Any, items: Sequence[Any], question: Question, repeat: int = 0) -> Query:
    """The query that an oracle sees for a question about the draft's `items`."""
    if not isinstance(question, tuple):
        return Value(agent, items[question], repeat=repeat)
    offered = tuple([items[number] for number in shown(question, repeat)])
    if len(offered) == 2:
        return Compare(agent, offered[0], offered[1], repeat=repeat)
    return Choose(agent, offered, repeat=repeat)


class _Unfrozen(Compare[Any, Any]):
    __slots__ = ()
    __init__ = object.__init__
    __setattr__ = object.__setattr__
    __delattr__ = object.__delattr__


def to_compares(agent: Any, items: Sequence[Any], pairs: Iterable[Any]) -> list[Query]:
    """`to_query` for many pairs that are asked for the first time.

    A frozen class sets each field through a call. Filling in an unfrozen twin, and then changing
    its class, gives the same object four times as fast.
    """
    queries: list[Query] = []
    for a, b in pairs:
        query: Any = _Unfrozen()
        query.agent, query.repeat = agent, 0
        if a < b:
            query.first, query.second = items[a], items[b]
        else:
            query.first, query.second = items[b], items[a]
        query.__class__ = Compare
        queries.append(query)
    return queries


def phrase(query: Query) -> str:
    """A query in words, for messages."""
    if isinstance(query, Value):
        return f"agent {show(query.agent)} for the value of {show(query.item)}"
    if isinstance(query, Compare):
        return f"agent {show(query.agent)} to compare {show(query.first)} and {show(query.second)}"
    return f"agent {show(query.agent)} to choose from {show(list(query.items))}"

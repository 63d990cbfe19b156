"""Holds a caller's own algorithm to the protocol in `model.requests`."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from numbers import Integral
from typing import Any, get_args

from fairdraft.core.blocks import Block
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import AlgorithmError
from fairdraft.model.queries import Choose, Compare, Rank, Value
from fairdraft.model.requests import (
    Certainty,
    Chance,
    GiveTurn,
    Matches,
    Pass,
    Rankings,
    Return,
    Rule,
    Scores,
    Steps,
    Stop,
    Turn,
)
from fairdraft.model.results import Pick


async def as_block(query: Any) -> Steps:
    """Ask a single query as a block of one."""
    if type(query) is Value:
        (answer,) = yield Scores(query.agent, [query.item])
    else:
        (answer,) = yield (Rankings if type(query) is Rank else Matches)(query.agent, [query.items])
    yield Return(answer)


def check(request: Any, draft: Draft) -> None:
    """Raise `AlgorithmError` unless the request is one that can be served."""

    def require(condition: object, why: str) -> None:
        if not condition:
            raise AlgorithmError(f"the algorithm yielded {show(request)}, but {why}")

    def numbers(kind: str, given: Iterable[Any]) -> None:
        count = len(draft.agents if kind == "agent" else draft.items)
        fit = all((type(one) is int or isinstance(one, Integral)) and 0 <= int(one) < count for one in given)
        require(fit, f"in an algorithm an {kind} is its number, from 0 to {count - 1}")

    def groups(given: Iterable[Any]) -> None:
        for group in given:
            if isinstance(group, tuple):
                numbers("item", group)
            distinct = isinstance(group, tuple) and 2 <= len(set(group)) == len(group)
            require(distinct, "a match is a tuple of two or more different items")

    kind = type(request)
    if kind in (list, Block, Stop, Chance):
        return
    if kind is Rule:
        return require(isinstance(request.name, str) and request.name, "a rule's name is a text")
    if kind not in (Compare, Choose, Rank, Value, Matches, Rankings, Scores, Turn, Pick, GiveTurn, Pass):
        raise AlgorithmError(f"the algorithm yielded {show(request)}, which is not a request")
    numbers("agent", [request.agent])
    if kind in (Matches, Rankings, Scores):
        questions = request.items if kind is Scores else request.groups
        require(request.care in get_args(Certainty), f"care must be one of {get_args(Certainty)}")
        require(isinstance(questions, Sequence), "its questions must be in a list")
        numbers("item", questions) if kind is Scores else groups(questions)
    elif kind in (Compare, Choose, Rank):
        groups([request.items])
    elif kind in (Value, Pick):
        numbers("item", [request.item])
    elif kind is Turn:
        require(request.by is None or isinstance(request.by, Integral), "`by` must be a number of picks")
    elif kind is GiveTurn:
        require(request.among is None or isinstance(request.among, Collection), "`among` is a set of items")

"""Holds a caller's own algorithm to the protocol in `model.requests`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, get_args

from fairdraft.core.polls import Asks
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import AlgorithmError
from fairdraft.model.queries import Choose, Compare, Value
from fairdraft.model.requests import Care, Matches, Return, Scores, Steps, Turn
from fairdraft.model.results import Pick


async def as_block(query: Any) -> Steps:
    """Ask a single query as a block of one."""
    block = Scores(query.agent, [query.item]) if type(query) is Value else Matches(query.agent, [query.items])
    (answer,) = yield block
    yield Return(answer)


def check(request: Any, draft: Draft) -> None:
    """Raise `AlgorithmError` unless the engine can serve the request."""
    kind = type(request)
    if kind in (list, Asks):
        return
    if kind not in (Compare, Choose, Value, Matches, Scores, Turn, Pick):
        raise AlgorithmError(f"the algorithm yielded {show(request)}, which is not a request")
    _numbers(request, "agent", [request.agent], len(draft.agents))
    if kind in (Matches, Scores):
        if request.care not in get_args(Care):
            raise _refusal(request, f"care must be one of {get_args(Care)}")
        if not isinstance(request.groups if kind is Matches else request.items, Sequence):
            raise _refusal(request, "its questions must be in a list")
    if kind in (Value, Pick, Scores):
        _numbers(request, "item", request.items if kind is Scores else [request.item], len(draft.items))
    elif kind is Turn:
        if request.by is not None and not isinstance(request.by, Integral):
            raise _refusal(request, "`by` must be a number of picks")
    else:
        for group in request.groups if kind is Matches else [request.items]:
            if isinstance(group, tuple):
                _numbers(request, "item", group, len(draft.items))
            if not isinstance(group, tuple) or not 2 <= len(set(group)) == len(group):
                raise _refusal(request, "a match is a tuple of two or more different items")


def _numbers(request: Any, kind: str, numbers: Iterable[Any], count: int) -> None:
    for number in numbers:
        if (type(number) is not int and not isinstance(number, Integral)) or not 0 <= int(number) < count:
            raise _refusal(request, f"in an algorithm an {kind} is its number, from 0 to {count - 1}")


def _refusal(request: Any, why: str) -> AlgorithmError:
    return AlgorithmError(f"the algorithm yielded {show(request)}, but {why}")

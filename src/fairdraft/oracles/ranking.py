"""An oracle for agents who have handed in a ranking."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fairdraft.model.checks import numbered, show
from fairdraft.model.errors import InputError, OracleError
from fairdraft.model.queries import INDIFFERENT, Query, Rank, Value

__all__ = ["RankingOracle"]


class RankingOracle:
    """Answers from each agent's list, best first. Items that a list leaves out tie last.

    Of k listed items, the best is worth k and the last 1. The others are worth 0.
    """

    def __init__(self, rankings: Mapping[Any, Iterable[Any]]) -> None:
        if not isinstance(rankings, Mapping):
            raise InputError(f"rankings must be a mapping from agent to list, not {show(rankings)}")
        self._places: dict[Any, dict[Any, int]] = {}
        for agent, ranking in rankings.items():
            try:
                if isinstance(ranking, str):
                    raise InputError("it must be a list of items, not one text")
                self._places[agent] = numbered("item", ranking)
            except InputError as error:
                raise InputError(f"the ranking of {show(agent)}: {error}") from None

    async def answer(self, queries: Sequence[Query]) -> list[Any]:
        return [self._answer(query) for query in queries]

    def _answer(self, query: Query) -> Any:
        if (places := self._places.get(query.agent)) is None:
            return OracleError("she has handed in no ranking")
        if isinstance(query, Value):
            return len(places) - places.get(query.item, len(places))
        listed = sorted((item for item in query.items if item in places), key=places.__getitem__)
        if not listed:
            return INDIFFERENT
        if not isinstance(query, Rank):
            return listed[0]
        unlisted = set(query.items).difference(listed)
        return [*listed, unlisted] if unlisted else listed

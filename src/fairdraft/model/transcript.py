"""What each agent was found to prefer, kept compactly so that picks can be proved and explained."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairdraft.model.queries import ToRank


class Transcript:
    """Answers by agent and item number. Under noise it holds the answer that won each question.

    Everything but values is kept as matches: a group of items, and the one that was preferred.
    """

    def __init__(self) -> None:
        # Pairs are kept in flat arrays, as small objects by the million would keep the collector busy.
        self._pairs: defaultdict[int, array[int]] = defaultdict(partial(array, "I"))
        self._winners: defaultdict[int, array[int]] = defaultdict(partial(array, "I"))
        self._choices: defaultdict[int, list[tuple[tuple[int, ...], int]]] = defaultdict(list)
        self._scores: defaultdict[int, list[tuple[Sequence[int], Sequence[Any]]]] = defaultdict(list)
        self._ties: defaultdict[int, dict[frozenset[int], frozenset[int]]] = defaultdict(dict)

    def add(self, agent: int, questions: Sequence[Any], answers: Any) -> None:
        """Keep the answers to questions that are all of one kind."""
        if isinstance(questions[0], ToRank):
            for group, ranking in zip(questions, answers, strict=True):
                # Each item beat the next, and the last one beat all that the ranking leaves out.
                self._add_matches(agent, list(pairwise(ranking)), list(ranking[:-1]))
                if ranking and (rest := sorted(set(group).difference(ranking))):
                    self._add_matches(agent, [(ranking[-1], *rest)], [ranking[-1]])
        elif isinstance(questions[0], tuple):
            self._add_matches(agent, questions, answers)
        else:
            # Lists are copied, since the algorithm may go on to change them.
            items, values = (tuple(part) if isinstance(part, list) else part for part in (questions, answers))
            self._scores[agent].append((items, values))

    def add_tie(self, agent: int, group: Iterable[int], tied: Iterable[int]) -> None:
        """Note that these items of a match tied for best, so that the one listed first won."""
        self._ties[agent][frozenset(group)] = frozenset(tied)

    def matches(self, agent: int) -> Iterator[tuple[tuple[int, ...], int]]:
        """Each group that the agent was shown, with its winner."""
        flat = iter(self._pairs.get(agent, ()))
        pairs = zip(zip(flat, flat, strict=True), self._winners.get(agent, ()), strict=True)
        return chain(pairs, self._choices.get(agent, ()))

    def wins(self, agent: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Her matches as two arrays: an item that was preferred, and one that it was preferred to."""
        winners = np.array(self._winners.get(agent, ()), dtype=np.intp)
        losers = np.array(self._pairs.get(agent, ()), dtype=np.intp).reshape(-1, 2).sum(axis=1) - winners
        more = [(won, item) for group, won in self._choices.get(agent, ()) for item in group if item != won]
        others = np.array(more, dtype=np.intp).reshape(-1, 2)
        return np.append(winners, others[:, 0]), np.append(losers, others[:, 1])

    def scores(self, agent: int) -> dict[int, Any]:
        """The value that the agent gave to each item that she was asked about."""
        return {
            item: value
            for items, values in self._scores.get(agent, ())
            for item, value in zip(items, values, strict=True)
        }

    def revalued(self, agent: int) -> int | None:
        """An item to which the agent gave two different values, if there is one."""
        last = self.scores(agent)
        given = chain.from_iterable(zip(*both, strict=True) for both in self._scores.get(agent, ()))
        return next((item for item, value in given if value != last[item]), None)

    def ties(self, agent: int) -> dict[frozenset[int], frozenset[int]]:
        """For each match in which she said that several items tied for best, those items."""
        return self._ties.get(agent, {})

    def _add_matches(self, agent: int, groups: Sequence[tuple[int, ...]], winners: list[int]) -> None:
        flat = list(chain.from_iterable(groups))
        if len(flat) == 2 * len(groups):
            self._pairs[agent].fromlist(flat)
            self._winners[agent].fromlist(winners)
        else:
            self._choices[agent].extend(zip(groups, winners, strict=True))

"""What answers prove: whether they go in a circle, and whether each pick beat all else that was on offer."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from fairdraft.core.moves import Moves
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Return, Steps
from fairdraft.model.transcript import Transcript

_OUT_OF_TURN = "the picks do not follow the order of turns"


class Wins:
    """One agent's answers as a graph, from which items are taken off the top."""

    def __init__(self, winners: NDArray[np.intp], losers: NDArray[np.intp], items: int) -> None:
        self._losers: defaultdict[int, list[int]] = defaultdict(list)
        for winner, loser in zip(winners.tolist(), losers.tolist(), strict=True):
            self._losers[winner].append(loser)
        defeats = np.bincount(losers, minlength=items)
        self._defeats: list[int] = defeats.tolist()
        self._top: list[int] = np.flatnonzero(defeats == 0).tolist()

    def unbeaten(self, on_offer: Callable[[int], object]) -> list[int]:
        """The items on offer that no other one beats by a chain of answers. The offer may only shrink."""
        candidates, self._top, defeats = self._top, [], self._defeats
        for item in candidates:
            if on_offer(item):
                self._top.append(item)
                continue
            for loser in self._losers.pop(item, ()):
                defeats[loser] -= 1
                if not defeats[loser]:
                    candidates.append(loser)
        return list(self._top)

    def circle(self) -> list[int] | None:
        """Items that each beat the next, ending with the first again, if there are such."""
        self.unbeaten(lambda _: False)  # Leaves only what is in or under a circle, since graphlib is slow.
        try:
            TopologicalSorter({item: sorted(self._losers[item]) for item in sorted(self._losers)}).prepare()
        except CycleError as error:
            return list(error.args[1])[::-1]
        return None


async def circles(draft: Draft, transcript: Transcript, *, with_values: bool) -> Steps:
    """Return a doubt about the first agent whose answers contradict each other, in a list, or no doubt."""
    for agent, name in enumerate(draft.agents):
        if with_values and (item := transcript.revalued(agent)) is not None:
            yield Return([f"{show(name)} gave different values to {show(draft.items[item])}"])
        if found := _circle(*_wins(transcript, agent, with_values), len(draft.items)):
            circle = show([draft.items[item] for item in found])
            yield Return(
                [f"the answers of {show(name)} go in a circle, {circle}, which rho={draft.rho:g} rules out"]
            )
        yield []
    yield Return([])


async def unproved(draft: Draft, transcript: Transcript, moves: Moves) -> Steps:
    """Return a doubt about the first pick that the answers do not prove, in a list, or no doubt.

    The answers must not go in a circle. A pick is then proved just if it is the one unbeaten item on offer.
    """
    again = Draft(draft.terms)
    graphs: dict[tuple[int, frozenset[int] | None], Wins] = {}
    for number, (agent, item) in islice(enumerate(draft.picks), len(again.picks), None):
        if agent != again.turn and not moves.steered:
            yield Return([_OUT_OF_TURN])
        again.give_turn(agent)
        offer, is_open = moves.offers.get(number), again.flags(agent)
        if (wins := graphs.get((agent, offer))) is None:
            wins = graphs[agent, offer] = Wins(*_wins(transcript, agent, True), len(draft.items))
        best = wins.unbeaten(lambda one: is_open[one] and (offer is None or one in offer))  # noqa: B023
        if rivals := [one for one in best if one != item]:
            who, taken, rival = map(show, (draft.agents[agent], draft.items[item], draft.items[min(rivals)]))
            yield Return([f"the answers do not show that {who} prefers {taken}, which she got, to {rival}"])
        again.take(item)
        yield []
    yield Return([] if again.turn is None or moves.steered else [_OUT_OF_TURN])


def _wins(transcript: Transcript, agent: int, with_values: bool) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Winners and losers. Values count as a match of each item with the next best."""
    winners, losers = transcript.wins(agent)
    scores = transcript.scores(agent) if with_values else {}
    order = np.array(sorted(sorted(scores), key=scores.__getitem__, reverse=True), dtype=np.intp)
    return np.append(winners, order[:-1]), np.append(losers, order[1:])


def _circle(winners: NDArray[np.intp], losers: NDArray[np.intp], items: int) -> list[int] | None:
    # An item in a circle has both won and lost. Most matches go by that alone, which is quick in numpy.
    while count := len(winners):
        both = np.bincount(winners, minlength=items) * np.bincount(losers, minlength=items) > 0
        kept = both[winners] & both[losers]
        winners, losers = winners[kept], losers[kept]
        if len(winners) > 0.95 * count:
            return Wins(winners, losers, items).circle()
    return None

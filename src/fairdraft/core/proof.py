"""What answers prove: whether they go in a circle, and whether each pick beat all else that was on offer."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Return, Steps
from fairdraft.model.transcript import Transcript


class Wins:
    """One agent's answers as a graph, from which items are taken off the top."""

    def __init__(self, matches: Iterable[tuple[tuple[int, ...], int]], items: int) -> None:
        self._losers: defaultdict[int, list[int]] = defaultdict(list)
        self._defeats = defeats = [0] * items
        for group, winner in matches:
            for item in group:
                if item != winner:
                    self._losers[winner].append(item)
                    defeats[item] += 1
        self._top = [item for item, count in enumerate(defeats) if not count]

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
    """Return a doubt about the first agent whose answers go in a circle, in a list, or no doubt."""
    for agent, name in enumerate(draft.agents):
        matches = _comparisons(transcript, agent) if with_values else transcript.matches(agent)
        if (with_values or transcript.compared(agent)) and (
            found := Wins(matches, len(draft.items)).circle()
        ):
            circle = show([draft.items[item] for item in found])
            yield Return(
                [f"the answers of {show(name)} go in a circle, {circle}, which rho={draft.rho:g} rules out"]
            )
        yield []
    yield Return([])


async def unproved(draft: Draft, transcript: Transcript, offers: Mapping[int, frozenset[int]]) -> Steps:
    """Return a doubt about the first pick that the answers do not prove, in a list, or no doubt.

    The answers must not go in a circle. A pick is then proved just if it is the one unbeaten item on offer.
    """
    again = Draft(draft.terms)
    graphs: dict[tuple[int, frozenset[int] | None], Wins] = {}
    for number, (agent, item) in enumerate(draft.picks):
        again.give_turn(agent)
        offer, is_open = offers.get(number), again.flags(agent)
        if (wins := graphs.get((agent, offer))) is None:
            wins = graphs[agent, offer] = Wins(_comparisons(transcript, agent), len(draft.items))
        best = wins.unbeaten(lambda one: is_open[one] and (offer is None or one in offer))  # noqa: B023
        if rivals := [one for one in best if one != item]:
            who, taken, rival = map(show, (draft.agents[agent], draft.items[item], draft.items[min(rivals)]))
            yield Return([f"the answers do not show that {who} prefers {taken}, which she got, to {rival}"])
        again.take(item)
        yield []
    yield Return([])


def _comparisons(transcript: Transcript, agent: int) -> Iterable[tuple[tuple[int, ...], int]]:
    """Her matches, and her values as a match of each item with the next best."""
    yield from transcript.matches(agent)
    scores = transcript.scores(agent)
    for pair in pairwise(sorted(sorted(scores), key=scores.__getitem__, reverse=True)):
        yield pair, pair[0]

"""Lazy tournaments in which all agents work ahead together.

At the start of each round every agent finds her favourite, and at her turn she plays again only if
it has gone. With a guide she also expects the items that it puts first to be gone by then.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import attrs

from fairdraft.algorithms.agent_state import AgentState
from fairdraft.algorithms.base import Ordinal, side_by_side
from fairdraft.algorithms.forest import Forest
from fairdraft.algorithms.guides import Guide, Guides, hinted_guides
from fairdraft.algorithms.hints import Hint
from fairdraft.algorithms.playoffs import all_at_once, in_groups, neighbours
from fairdraft.algorithms.ranked import PartialRanking, expected_rankings
from fairdraft.algorithms.ranking import quicksort
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Steps, Turn
from fairdraft.model.results import Pick

ALL_PAIRS_AT_TURN = 6
"""At an agent's turn everybody waits, so this many roots are compared in all pairs, in one round trip."""
ALL_PAIRS_AHEAD = 3
NEAR = 6
"""Before her turn, ALL_PAIRS_AHEAD roots are compared in that way, if it is fewer than NEAR picks away."""
LEAST_FIT = 0.8
"""The share of her answers that a guide must predict. It is more than in `frugal`, which wastes less."""
GUIDE_WORTH = 1.5
"""A guide saves round trips as well as questions, so sharing a ranking pays sooner than in `frugal`."""
SPARE = 2
MARGIN = 1.5
"""With `rank`, she prepares to lose MARGIN times as many items as she expects to, and SPARE more."""


@attrs.frozen(kw_only=True, repr=False)
class Tournament(Ordinal):
    """Few questions in few round trips. `choose`, `rank` and `hint` are as for `Frugal`."""

    hint: Hint | None = attrs.field(default=None, repr=False)

    def start(self, draft: Draft) -> Steps:
        return side_by_side(self.parts(draft))

    def parts(self, draft: Draft) -> list[Steps]:
        """Each agent's generator. None yields a list of requests, since `Robust` passes them on singly."""
        agents = range(len(draft.agents))
        if self.rank > 2:
            hints = hinted_guides(self.hint, draft)
            return [_by_rankings(draft, agent, self.rank, hints.get(agent)) for agent in agents]
        guides = Guides(draft, self.hint, self.choose)
        return [self._agent(draft, agent, guides) for agent in agents]

    def expected(self, n: int, m: int) -> float:
        if self.rank > 2:
            return 1.2 * expected_rankings(n, m, self.rank)
        return n * m * (1 + math.log2(1 + m / n) / 3) / (self.choose - 1)

    async def _agent(self, draft: Draft, agent: int, guides: Guides) -> Steps:
        """One agent's part with `Compare` and `Choose` questions."""
        is_open, n = draft.flags(agent), len(draft.agents)
        state, top, first = None, _TopOfGuide(is_open), True
        while True:
            turn = draft.next_turn(agent)
            if not (yield Turn(agent, by=None if turn is None else turn - turn % n)):
                return
            now = len(draft.picks)
            ahead = 0 if turn is None or draft.turn == agent else turn - now
            if state is None:
                state = AgentState(draft, agent, guides, LEAST_FIT)
                yield state.probe(draft, rest=True)
            else:
                state.choose_guide(now)
                state.forest.prune(is_open, top.first(state.guide, ahead))
            yield self._play_off(state, ALL_PAIRS_AHEAD if ahead < NEAR else 2)

            if not (yield Turn(agent)):
                return
            state.choose_guide(len(draft.picks))
            if first and state.guide is None and guides.worth_ranking_now(draft, state.probed, GUIDE_WORTH):
                yield _rank_and_share(draft, state, guides)
            first = False
            state.forest.prune(is_open)
            if len(state.forest.roots) > 1:
                yield self._play_off(state, ALL_PAIRS_AT_TURN)
            yield Pick(agent, state.forest.roots[0])

    def _play_off(self, state: AgentState, all_pairs: int) -> Steps:
        if state.guide is not None:
            return _guided(state, state.guide, self.choose)
        if self.choose > 2:
            return in_groups(state.forest, state.agent, self.choose)
        return all_at_once(state.forest, state.agent, all_pairs)


async def _by_rankings(draft: Draft, agent: int, size: int, hint: Guide | None) -> Steps:
    """One agent's part with `Rank` questions of up to `size` items.

    At the start and after each of her picks, she ranks as many of her best items as the others are likely
    to take before her next turn, at the rate at which she has lost them so far.
    """
    known = None
    for picked in range(len(draft.items) + 1):
        now, turn = len(draft.picks), draft.next_turn(agent)
        if turn is not None and turn > now:
            known = known or PartialRanking(draft, agent, size, hint)
            known.update(draft.flags(agent))
            ahead, rate = turn - now, (known.lost - picked) / max(now - picked, 1)
            yield known.extend(1 + min(ahead, SPARE + math.ceil(MARGIN * max(rate, 0) * ahead)))
        if not (yield Turn(agent)):
            return
        known = known or PartialRanking(draft, agent, size, hint)
        yield known.extend(1)
        yield Pick(agent, known.favourite)


async def _guided(state: AgentState, guide: Guide, size: int) -> Steps:
    """Play off her roots in the order of her guide."""
    state.count_guided((yield neighbours(state.forest, state.agent, size, guide.place)))


async def _rank_and_share(draft: Draft, state: AgentState, guides: Guides) -> Steps:
    """Rank her items as far down as the draft goes, and make that everybody's guide."""
    agent, items, depth = state.agent, draft.open(state.agent), draft.length - len(draft.picks)
    ranking = yield quicksort(agent, items, depth, draft.random(agent), state.forest)
    state.forest = Forest(ranking[depth:], len(draft.items))
    state.forest.prepend(ranking[:depth])
    state.guide = guides.publish(draft, ranking[:depth])


class _TopOfGuide:
    """The first few open items of a guide, kept without going over the closed ones again."""

    def __init__(self, is_open: Sequence[int]) -> None:
        self._is_open = is_open.__getitem__
        self._rest: Iterator[int] | None = None
        self._window: list[int] = []

    def first(self, guide: Guide | None, count: int) -> set[int]:
        if guide is None:
            return set()
        self._rest = self._rest or filter(self._is_open, guide.order)
        self._window = list(filter(self._is_open, self._window))
        self._window += islice(self._rest, max(0, count - len(self._window)))
        return set(self._window[:count])

"""The fewest questions, whatever the wait: an agent is asked only at her turn."""

from __future__ import annotations

import math

import attrs

from fairdraft.algorithms.agent_state import AgentState
from fairdraft.algorithms.base import Ordinal
from fairdraft.algorithms.forest import NONE, Forest
from fairdraft.algorithms.guides import Guide, Guides, hinted_guides
from fairdraft.algorithms.hints import Hint
from fairdraft.algorithms.playoffs import climb, lightest_first
from fairdraft.algorithms.ranked import PartialRanking, expected_rankings
from fairdraft.algorithms.ranking import heapsort
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Certainty, Matches, Return, Steps
from fairdraft.model.results import Pick

LEAST_FIT = 0.72
"""The share of an agent's answers that a guide must predict, to save more questions than it wastes."""
REHEARSALS = 12
"""The most trial drafts under noise, where a few are usual. Then every question is settled at once."""


@attrs.frozen(kw_only=True, repr=False)
class Frugal(Ordinal):
    """Asks as little as it can.

    `choose=k` asks for the best of up to k items, and `rank=k` for their order. `hint` is a guess at the
    preferences: a list of items, best first, a mapping from item to score, a table of scores, or a function
    of agent and item that gives a score. A good hint saves questions, and a bad one cannot change the picks.
    """

    hint: Hint | None = attrs.field(default=None, repr=False)

    handles_noise = True

    def start(self, draft: Draft) -> Steps:
        if self.rank > 2:
            return _by_rankings(draft, self.rank, hinted_guides(self.hint, draft))
        matches = _ByMatches(Guides(draft, self.hint, self.choose), self.choose)
        return matches.rehearse(draft) if draft.rho and self.choose == 2 else matches.play(draft)

    def expected(self, n: int, m: int) -> float:
        if self.rank > 2:
            return expected_rankings(n, m, self.rank)
        return n * m * (1 + math.log2(1 + m / n) / 4) / (self.choose - 1)


async def _by_rankings(draft: Draft, size: int, hints: dict[int, Guide]) -> Steps:
    """The draft with `Rank` questions of up to `size` items."""
    known: dict[int, PartialRanking] = {}
    while (agent := draft.turn) is not None:
        if agent not in known:
            known[agent] = PartialRanking(draft, agent, size, hints.get(agent))
        yield known[agent].extend(1)
        yield Pick(agent, known[agent].favourite)


@attrs.define
class _ByMatches:
    """The draft with `Compare` and `Choose` questions of up to `size` items."""

    guides: Guides
    size: int
    states: dict[int, AgentState] = attrs.field(factory=dict)

    async def play(self, draft: Draft) -> Steps:
        """At each turn, find the agent's favourite and pick it."""
        while (agent := draft.turn) is not None:
            yield Pick(agent, (yield self._favourite(draft, agent, "settled")))

    async def rehearse(self, draft: Draft) -> Steps:
        """Under noise: find an allocation from tentative answers, then settle only those that prove it.

        Each item's last parent in each forest is such a proof. docs/proofs.md has the argument.
        """
        settled: set[tuple[int, int, int]] = set()
        for _ in range(REHEARSALS):
            trial = draft.rehearsal()
            while (agent := trial.turn) is not None:
                trial.take((yield self._favourite(trial, agent, "tentative")))
            refuted = yield [_settle(state, settled) for state in self.states.values()]
            if not any(refuted):
                for agent, item in trial.picks[len(draft.picks) :]:
                    yield Pick(agent, item)
                return
            for state in self.states.values():
                known = state.forest.beaten_by
                state.forest = Forest(draft.open(state.agent), len(draft.items), remember=True)
                state.forest.beaten_by = known
        self.states.clear()
        yield self.play(draft)

    async def _favourite(self, draft: Draft, agent: int, care: Certainty) -> Steps:
        """Play off her roots, and return her best open item."""
        is_open = draft.flags(agent)
        if (state := self.states.get(agent)) is None:
            state = self.states[agent] = AgentState(draft, agent, self.guides, LEAST_FIT, care)
            yield state.probe(draft, rest=False)
            if state.guide is None and self.guides.worth_ranking_now(draft, state.probed):
                depth = draft.length - len(draft.picks)
                ranking = yield heapsort(state.forest, agent, is_open, depth, self.size, care)
                state.forest.prepend(ranking)
                state.guide = self.guides.publish(draft, ranking)
        state.choose_guide(len(draft.picks))
        forest = state.forest
        forest.prune(is_open)
        if state.guide is None:
            yield lightest_first(forest, agent, self.size, care)
        else:
            state.count_guided((yield climb(forest, agent, self.size, state.guide.place, care)))
        yield Return(forest.roots[0])


async def _settle(state: AgentState, settled: set[tuple[int, int, int]]) -> Steps:
    """Settle her part of the proof. Forget the answers that turn out wrong, and return whether any did."""
    agent, forest = state.agent, state.forest
    claims = [(parent, item) for item, parent in enumerate(forest.parent) if parent != NONE]
    claims = [claim for claim in claims if (agent, *claim) not in settled]
    winners = yield Matches(agent, claims)
    refuted = False
    for (parent, item), winner in zip(claims, winners, strict=True):
        if winner == parent:
            settled.add((agent, parent, item))
        else:
            forest.beaten_by[item] = tuple(one for one in forest.beaten_by[item] if one != parent)
            refuted = True
    yield Return(refuted)

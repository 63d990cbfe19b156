"""The fewest questions, whatever the wait: an agent is asked only at her turn."""

from __future__ import annotations

import math

import attrs

from fairdraft.algorithms.base import Ordinal
from fairdraft.algorithms.forest import NONE, Forest
from fairdraft.algorithms.guides import Guide, Guides, hinted_guides
from fairdraft.algorithms.hints import Hint
from fairdraft.algorithms.player import Player
from fairdraft.algorithms.playoffs import climb, lightest_first
from fairdraft.algorithms.ranked import PartialRanking, expected_rankings
from fairdraft.algorithms.ranking import heapsort
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Certainty, Matches, Return, Steps
from fairdraft.model.results import Pick

FITS = 0.72
"""A guide that is right about this share of pairs saves more than it wastes."""
REHEARSALS = 12
"""Honest noise needs a few. After this many, every question is settled as it is asked."""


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
        table = _Table(Guides(draft, self.hint, self.choose), self.choose)
        return table.rehearse(draft) if draft.rho and self.choose == 2 else table.play(draft)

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
class _Table:
    """The players of one draft."""

    guides: Guides
    size: int
    players: dict[int, Player] = attrs.field(factory=dict)

    async def play(self, draft: Draft) -> Steps:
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
            refuted = yield [_settle(player, settled) for player in self.players.values()]
            if not any(refuted):
                for agent, item in trial.picks[len(draft.picks) :]:
                    yield Pick(agent, item)
                return
            for player in self.players.values():
                known = player.forest.spare
                player.forest = Forest(draft.open(player.agent), len(draft.items), remember=True)
                player.forest.spare = known
        self.players.clear()
        yield self.play(draft)

    async def _favourite(self, draft: Draft, agent: int, care: Certainty) -> Steps:
        is_open = draft.flags(agent)
        if (player := self.players.get(agent)) is None:
            player = self.players[agent] = Player(draft, agent, self.guides, FITS, care)
            yield player.probe(draft, rest=False)
            if player.guide is None and self.guides.wants_scout(draft, player.probed):
                depth = draft.length - len(draft.picks)
                ranking = yield heapsort(player.forest, agent, is_open, depth, self.size, care)
                player.forest.crown(ranking)
                player.guide = self.guides.publish(draft, ranking)
        player.consider(len(draft.picks))
        forest = player.forest
        forest.prune(is_open)
        if player.guide is None:
            yield lightest_first(forest, agent, self.size, care)
        else:
            player.spend((yield climb(forest, agent, self.size, player.guide.place, care)))
        yield Return(forest.roots[0])


async def _settle(player: Player, settled: set[tuple[int, int, int]]) -> Steps:
    """Settle her part of the proof. Forget the answers that turn out wrong, and return whether any did."""
    agent, forest = player.agent, player.forest
    claims = [(parent, item) for item, parent in enumerate(forest.parent) if parent != NONE]
    claims = [claim for claim in claims if (agent, *claim) not in settled]
    winners = yield Matches(agent, claims)
    refuted = False
    for (parent, item), winner in zip(claims, winners, strict=True):
        if winner == parent:
            settled.add((agent, parent, item))
        else:
            forest.spare[item].remove(parent)
            refuted = True
    yield Return(refuted)

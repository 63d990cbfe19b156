"""A draft for judges whose errors repeat. It gains certainty from new questions, never from a repeat.

Each agent is run by herself. While her answers fit one ranking, her picks are proved. From her first
contradiction on, or if questions are too few for a proof, they are estimated.

    proving       `tournament`, with spot checks
    estimating    how her questions are spread over the draft
    choices       which questions and which pick, given her belief
    belief        a distribution for each of her scores, from the `evidence` of her answers
    errors        her noise and her lean
    taste         what the other agents and the hint add
    answers, budget, schedule     what she has said, how much she may be asked, and when
"""

from __future__ import annotations

import math
from typing import ClassVar

import attrs

from fairdraft.algorithms.base import Ordinal
from fairdraft.algorithms.hints import Hint, read_hint
from fairdraft.algorithms.robust.answers import Answers
from fairdraft.algorithms.robust.budget import Budget, budgets, default_questions
from fairdraft.algorithms.robust.estimating import OPENING_TRIPS, Estimator
from fairdraft.algorithms.robust.proving import Prover
from fairdraft.algorithms.robust.schedule import CHECKPOINTS, Wait, checkpoints
from fairdraft.algorithms.robust.taste import Sources
from fairdraft.algorithms.tournament import Tournament
from fairdraft.model.checks import validator, whole
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Steps


@attrs.frozen(kw_only=True, repr=False)
class Robust(Ordinal):
    """Good picks from a judge who errs, with an estimate of how sure each is, in `result.chances`.

    `questions` is a ceiling for the whole draft. Without it, a consistent judge gets exactly round-robin, and
    one who contradicts herself is asked about twice as much as by `tournament`. `choose`, `rank` and `hint`
    are as for `Frugal`.
    """

    questions: int | None = attrs.field(default=None, validator=validator(whole, 0))
    hint: Hint | None = attrs.field(default=None, repr=False)

    exact: ClassVar[bool] = False

    def start(self, draft: Draft) -> Steps:
        sources = Sources(None if self.hint is None else read_hint(self.hint, draft), len(draft.items))
        tournament = Tournament(choose=self.choose, rank=self.rank, hint=self.hint).parts(draft)
        size, points, agents = max(self.rank, self.choose), checkpoints(draft), []
        for agent, budget in budgets(draft, self.questions, self.rank, self.choose).items():
            answers = Answers(agent, draft.random(agent), size, ranks=self.rank > 2)
            agents.append(_Agent(draft, points, answers, budget, tournament[agent], sources))
        return _everybody(draft, agents)

    def expected(self, n: int, m: int) -> float:
        default = n * default_questions(m, math.ceil(m / max(n, 1)), self.rank, self.choose)
        return default if self.questions is None else min(default, self.questions)

    def cost_of_estimates(self, draft: Draft) -> tuple[int, int, int]:
        """About the questions, round trips and items shown, if every agent contradicts herself at once."""
        by_agent = budgets(draft, self.questions, self.rank, self.choose)
        each = [budget.for_estimates(0) for agent, budget in by_agent.items() if len(draft.open(agent)) > 1]
        trips = min(OPENING_TRIPS + CHECKPOINTS, 2 * max(each, default=0))
        return sum(each), trips, sum(each) * min(max(self.rank, self.choose), len(draft.items))

    def tries_proof(self, draft: Draft) -> bool:
        """Whether its questions suffice for some agent to stop early if she is consistent."""
        return any(
            one.allows_proof for one in budgets(draft, self.questions, self.rank, self.choose).values()
        )


@attrs.define
class _Agent:
    """One agent's part: a `Prover` for as long as that lasts, and then an `Estimator`."""

    draft: Draft
    checkpoints: list[int]
    answers: Answers
    budget: Budget
    tournament: Steps
    sources: Sources
    _estimator: Estimator | None = None

    async def play(self) -> Steps:
        prover = Prover(self.tournament, self.answers, self.budget, self.sources)
        turns = self.budget.turns
        try:
            while self.draft.turn is not None:
                wait = Wait(self.draft, self.answers.agent, self.checkpoints)
                yield [wait.watch(), self._take_turn(prover, wait, turns)]
                turns = max(1, turns - 1)
        finally:
            await prover.close()

    async def _take_turn(self, prover: Prover, wait: Wait, turns: int) -> Steps:
        if self._estimator is None:
            if self.budget.allows_proof and (yield prover.take_turn(wait, turns)):
                return
            self._estimator = Estimator(self.answers, self.budget, self.sources)
        yield self._estimator.take_turn(wait, turns)


async def _everybody(draft: Draft, agents: list[_Agent]) -> Steps:
    yield [agent.play() for agent in agents]
    for agent in agents:
        if agent.answers.go_in_a_circle():
            draft.caveats.append("some answers contradict each other, so the picks are estimates")
            return
        yield []

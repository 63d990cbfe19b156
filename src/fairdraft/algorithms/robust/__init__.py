"""A draft for judges whose errors repeat. It gains certainty from new questions, never from a repeat.

An agent whose answers fit one ranking plays `tournament`, with spot checks (proving.py). From her first
contradiction on, or if questions are too few for that, her picks are estimates (estimating.py):

    schedule    when she asks
    choices     what she asks and picks, given her belief
    belief      a distribution for each of her scores, from the evidence of her answers
    errors      her noise and lean
    taste       what other agents and the hint add
"""

from __future__ import annotations

import math
from typing import ClassVar

import attrs

from fairdraft.algorithms.base import Builtin, may_pick
from fairdraft.algorithms.hints import Hint, read_hint
from fairdraft.algorithms.robust.answers import Answers
from fairdraft.algorithms.robust.estimating import Estimator
from fairdraft.algorithms.robust.proving import Prover
from fairdraft.algorithms.robust.schedule import Wait
from fairdraft.algorithms.robust.taste import Opinion, Reports
from fairdraft.algorithms.tournament import Tournament
from fairdraft.model.checks import validator, whole
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.requests import Steps

CHECKS, CHECKS_UNDER_CEILING = 0.48, 1.0
"""The most spot checks for each question of the tournament: by default, and when `questions` is given."""
PROOF_NEEDS = 0.8
"""An agent tries for a proof only if she may be asked this share of the default's questions."""
RESERVE = 0.25
"""Under a ceiling, the share of her questions that a proof must leave for her later turns."""
ESTIMATES = "some answers contradict each other, so the picks are estimates"


@attrs.frozen(kw_only=True)
class Robust(Builtin):
    """Good picks from a judge who errs, with an estimate of how sure each is, in `result.chances`.

    `questions` is a ceiling for the whole draft. By default a consistent judge gets exactly round-robin, and
    one who contradicts herself is asked about twice as much as by `tournament`. `rank`, `choose` and `hint`
    are as for `Tournament`.
    """

    questions: int | None = attrs.field(default=None, validator=validator(whole, 0))
    rank: int = attrs.field(default=2, validator=validator(whole, 2, optional=False))
    choose: int = attrs.field(default=2, validator=validator(whole, 2, optional=False))
    hint: Hint | None = attrs.field(default=None, repr=False)

    exact: ClassVar[bool] = False

    def start(self, draft: Draft) -> Steps:
        hints = None if self.hint is None else read_hint(self.hint, draft)
        parts = Tournament(choose=self._size, hint=self.hint).parts(draft)
        return self._all_agents(draft, self._allowances(draft), parts, hints)

    def expected(self, n: int, m: int) -> float:
        default = n * self._default(m, math.ceil(m / max(n, 1)))
        return default if self.questions is None else min(default, self.questions)

    @property
    def _size(self) -> int:
        """The most items in a question."""
        return max(self.rank, self.choose)

    def _default(self, items: int, turns: int) -> int:
        """The questions for an agent who errs: in pairs, about twice what a tournament asks."""
        pairs = 1.8 * items * (1 + math.log2(1 + turns) / 3)
        worth = self.rank if self.rank > 2 else 1 + (self.choose - 2) / 2
        return max(math.ceil(round(pairs / worth, 6)), math.ceil(items / self._size) + 2)

    def _allowances(self, draft: Draft) -> dict[int, int]:
        """The questions for each agent who may pick: enough to see her items, and a share of the rest."""
        items = {agent: len(draft.open(agent)) for agent in may_pick(draft)}
        defaults = {agent: self._default(count, len(draft.turns(agent))) for agent, count in items.items()}
        if self.questions is None:
            return defaults
        least = {agent: math.ceil(count / self._size) if count > 1 else 0 for agent, count in items.items()}
        if (spare := self.questions - sum(least.values())) < 0:
            raise InputError(
                f"questions={self.questions} is too few to show every agent each of her items once, "
                f"{self._size} at a time: that takes {sum(least.values())}"
            )
        total = sum(defaults.values())
        return {agent: least[agent] + spare * defaults[agent] // total for agent in items}

    async def _all_agents(
        self, draft: Draft, allowances: dict[int, int], parts: list[Steps], hints: list[list[int]] | None
    ) -> Steps:
        reports = Reports()
        everyone = [Answers(agent, draft.random(agent), ranks=self.rank > 2) for agent in allowances]
        yield [
            self._agent(draft, one, allowances[one.agent], parts[one.agent], reports, hints)
            for one in everyone
        ]
        for answers in everyone:
            if answers.go_in_a_circle():
                draft.caveats.append(ESTIMATES)
                break
            yield []

    async def _agent(
        self,
        draft: Draft,
        answers: Answers,
        allowance: int,
        tournament: Steps,
        reports: Reports,
        hints: list[list[int]] | None,
    ) -> Steps:
        agent, length, items = answers.agent, draft.length, len(draft.items)
        planned = max(1, len(draft.turns(agent)))
        prover = Prover(tournament, answers, CHECKS if self.questions is None else CHECKS_UNDER_CEILING)
        proving = allowance >= PROOF_NEEDS * self._default(len(draft.open(agent)), planned)
        estimator: Estimator | None = None

        async def take_turn(wait: Wait, turns: int) -> Steps:
            nonlocal estimator
            if estimator is None:
                limit = allowance * (1 - RESERVE * (turns - 1) / planned)
                if proving and (yield prover.take_turn(wait, math.inf if self.questions is None else limit)):
                    return
                hint = hints and Opinion.from_hint(hints[agent], items)
                total = max(allowance, len(answers) * 3 // 2) if self.questions is None else allowance
                estimator = Estimator(answers, items, self._size, total, reports, hint or None)
            yield estimator.take_turn(wait, turns)

        try:
            turns = planned
            while draft.turn is not None:
                wait = Wait(draft, agent, length)
                yield [wait.watch(), take_turn(wait, turns)]
                turns = max(1, turns - 1)
        finally:
            await prover.close()

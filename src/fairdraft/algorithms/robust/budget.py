"""How many questions each agent may be asked. Agents share no budget, since that would need a barrier."""

from __future__ import annotations

import math

import attrs

from fairdraft.algorithms.base import may_pick
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError

PROOF_NEEDS = 0.65
"""An agent tries for a proof only if she may be asked this share of the default."""
RESERVE = 0.25
"""Under a ceiling, a proof must leave this share of the questions for the turns after her first."""
MOST = 10
"""However high the ceiling, estimates take at most so many times the default."""


@attrs.frozen(kw_only=True)
class Budget:
    """One agent's questions."""

    default: int
    ceiling: int | None
    """Her part of the caller's `questions`."""
    turns: int
    """Her planned turns: at least one."""

    @property
    def allows_proof(self) -> bool:
        """With fewer questions, too many would be gone by the time that a proof failed."""
        return self.ceiling is None or self.ceiling >= PROOF_NEEDS * self.default

    @property
    def checks_per_question(self) -> float:
        """By default, a consistent judge is asked less than 1.5 times the questions of her tournament."""
        return 0.48 if self.ceiling is None else 1.0

    def for_proof(self, turns_left: int) -> float:
        """The most questions that a proof may have used by her next pick."""
        if self.ceiling is None:
            return math.inf
        return self.ceiling * (1 - RESERVE * (turns_left - 1) / self.turns)

    def for_estimates(self, used: int) -> int:
        """Her questions in all, if she turns to estimates after `used` of them."""
        if self.ceiling is None:
            return max(self.default, used * 3 // 2)
        return min(self.ceiling, used + MOST * self.default)


def default_questions(items: int, turns: int, rank: int, choose: int) -> int:
    """For an agent who errs. In pairs, this is about twice what a tournament asks."""
    pairs = 1.8 * items * (1 + math.log2(1 + turns) / 3)
    pairs_per_question = rank if rank > 2 else choose / 2
    return max(math.ceil(round(pairs / pairs_per_question, 6)), math.ceil(items / max(rank, choose)) + 2)


def budgets(draft: Draft, questions: int | None, rank: int, choose: int) -> dict[int, Budget]:
    """By agent, for those who may get a turn: enough to see each of her items, and a share of the rest."""
    size, found, least = max(rank, choose), {}, {}
    for agent in may_pick(draft):
        items, turns = len(draft.open(agent)), max(1, len(draft.turns(agent)))
        found[agent] = Budget(
            default=default_questions(items, turns, rank, choose), ceiling=None, turns=turns
        )
        least[agent] = math.ceil(items / size) if items > 1 else 0
    if questions is None:
        return found
    if (spare := questions - sum(least.values())) < 0:
        raise InputError(
            f"questions={questions} is too few to show every agent each of her items once, {size} at a time: "
            f"allow at least {sum(least.values())}"
        )
    total = sum(budget.default for budget in found.values())
    return {
        agent: attrs.evolve(budget, ceiling=least[agent] + spare * budget.default // total)
        for agent, budget in found.items()
    }

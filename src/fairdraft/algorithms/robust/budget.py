"""How many questions each agent may be asked.

Each has her own part of a ceiling, since a common one would need a barrier. The one exception is the `Pool`.
"""

from __future__ import annotations

import math
from collections import Counter

import attrs

from fairdraft.algorithms.base import may_pick
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError

PROOF_NEEDS = 0.65
"""An agent tries for a proof only if she may be asked this share of the default."""
RESERVE = 0.25
"""Under a ceiling, a proof must leave this share of the questions for the turns after her first."""
KEPT = 0.75
"""An agent keeps this share of the default out of the pool, for her own proof and its checks."""
MOST = 10
"""However high the ceiling, estimates take at most so many times the default."""


@attrs.define
class Pool:
    """Questions that all agents hold back in the first round, for a proof that needs more than one's part.

    Where tastes are alike, one agent ranks all the items, which spares the others. Only the agent whose turn
    it is may borrow, and the others count the loans only once the pool is closed, so timing changes nothing.
    """

    closes: int
    """The number of picks at which what is left goes back."""
    size: int = 0
    loans: Counter[int] = attrs.field(factory=Counter)


@attrs.frozen(kw_only=True)
class Budget:
    """One agent's questions."""

    agent: int
    default: int
    ceiling: int | None
    """Her part of the caller's `questions`."""
    turns: int
    """Her planned turns: at least one."""
    pool: Pool

    @property
    def allows_proof(self) -> bool:
        """With fewer questions, too many would be gone by the time that a proof failed."""
        return self.ceiling is None or self.ceiling >= PROOF_NEEDS * self.default

    @property
    def checks_per_question(self) -> float:
        """By default, a consistent judge is asked less than 1.5 times the questions of her tournament."""
        return 0.48 if self.ceiling is None else 1.0

    @property
    def stake(self) -> int:
        """What she puts in the pool: questions for later turns, if her own proof can do without them."""
        if self.ceiling is None:
            return 0
        return max(0, int(min(self._reserve(self.turns), self.ceiling - KEPT * self.default)))

    def limit(self, picks: int) -> float:
        """The most questions that she may have been asked when so many picks have been made."""
        if self.ceiling is None:
            return math.inf
        pool, withheld = self.pool, self.stake
        if withheld and picks >= pool.closes:
            withheld = math.ceil(withheld * pool.loans.total() / pool.size)
        return self.ceiling - withheld + pool.loans[self.agent]

    def for_proof(self, picks: int, turns_left: int) -> float:
        """As much of `limit` as a proof may have used by her next pick."""
        if self.ceiling is None:
            return math.inf
        return min(self.limit(picks), self.ceiling - self._reserve(turns_left) + self.pool.loans[self.agent])

    def borrow(self, picks: int, questions: int) -> None:
        """At her turn, raise her limits by so many questions, if the pool is open and has them."""
        if picks < self.pool.closes and self.pool.loans.total() + questions <= self.pool.size:
            self.pool.loans[self.agent] += questions

    def close_pool(self, picks: int) -> None:
        """At her turn, end all borrowing: once a pick is an estimate, the draft can no longer be proved."""
        self.pool.closes = min(self.pool.closes, picks + 1)

    def for_estimates(self, used: int) -> int:
        """Her questions in all, if she turns to estimates after `used` of them."""
        if self.ceiling is None:
            return max(self.default, used * 3 // 2)
        return min(self.ceiling + self.pool.loans[self.agent], used + MOST * self.default)

    def _reserve(self, turns_left: int) -> float:
        return (self.ceiling or 0) * RESERVE * (turns_left - 1) / self.turns


def default_questions(items: int, turns: int, rank: int, choose: int) -> int:
    """For an agent who errs. In pairs, this is about twice what a tournament asks."""
    pairs = 1.8 * items * (1 + math.log2(1 + turns) / 3)
    pairs_per_question = rank if rank > 2 else choose / 2
    return max(math.ceil(round(pairs / pairs_per_question, 6)), math.ceil(items / max(rank, choose)) + 2)


def budgets(draft: Draft, questions: int | None, rank: int, choose: int) -> dict[int, Budget]:
    """By agent, for those who may get a turn: enough to see each of her items, and a share of the rest."""
    size, found, least = max(rank, choose), {}, {}
    pool = Pool(closes=len(draft.picks) + len(draft.agents))
    for agent in may_pick(draft):
        items, turns = len(draft.open(agent)), max(1, len(draft.turns(agent)))
        default = default_questions(items, turns, rank, choose)
        found[agent] = Budget(agent=agent, default=default, ceiling=None, turns=turns, pool=pool)
        least[agent] = math.ceil(items / size) if items > 1 else 0
    if questions is None:
        return found
    if (spare := questions - sum(least.values())) < 0:
        raise InputError(
            f"questions={questions} is too few to show every agent each of her items once, {size} at a time: "
            f"allow at least {sum(least.values())}"
        )
    total = sum(budget.default for budget in found.values())
    found = {
        agent: attrs.evolve(budget, ceiling=least[agent] + spare * budget.default // total)
        for agent, budget in found.items()
    }
    pool.size = sum(budget.stake for budget in found.values())
    return found

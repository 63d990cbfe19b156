"""Makes any algorithm safe under noise: each question is asked until one answer leads."""

from __future__ import annotations

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from fairdraft.core.blocks import Block
from fairdraft.core.votes import Poll, key_of, poll_for
from fairdraft.model.draft import Draft
from fairdraft.model.errors import UnsettledError
from fairdraft.model.learning import NO_BOUND, LearningBudget, Rate
from fairdraft.model.noise import (
    GIVING_UP,
    MAX_LEARNT_RHO,
    ErrorBudget,
    commonest,
    contradicts,
    hopeless,
    log_odds,
)
from fairdraft.model.queries import Question, phrase, to_query
from fairdraft.model.requests import Certainty, Return, Steps
from fairdraft.model.transcript import Transcript

GUESSING = 0.35
"""An agent with this share of answers outvoted is not worth asking further. A coin has about 0.4."""

STARTERS = 8
"""Until there is a bound on an agent's errors, only so many questions are repeated in order to get one."""

TO_ROBUST = 'For a judge whose mistakes repeat or follow the order shown, use algorithm="robust" with no rho'


class Polls:
    """Every repeated question of one run."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._repeats: defaultdict[int, Counter[Question]] = defaultdict(Counter)
        self._unfinished: dict[tuple[int, Question, bool], Poll] = {}
        self.by_agent: defaultdict[int, list[Poll]] = defaultdict(list)
        self.given_up: list[tuple[int, Poll]] = []
        self.bounds: dict[int, float] = {}
        """Under rho="auto", the lowest bound that was found on each agent's rate of error."""
        self.unsettled_used = False
        """Whether the algorithm has used answers that were not settled."""

    @property
    def rho(self) -> float:
        """The bound on everybody's rate of error, as given or as learnt."""
        return max(self.bounds.values(), default=self._draft.rho)

    async def ask(
        self, agent: int, questions: Sequence[Any], care: Certainty, budget: ErrorBudget | None
    ) -> Steps:
        """Return an answer to each question, as sure as `care` asks."""
        keys = list(map(key_of, questions))
        if care == "raw":
            yield Return((yield self._vote(agent, [self._raw(agent, key) for key in keys])))
        assert budget is not None
        polls = pending = self._start(agent, keys, care, budget)
        if isinstance(budget, LearningBudget):
            yield self._learn_and_settle(agent, polls, care, budget.rate(agent))
        else:
            while wanted := self._shortfalls(agent, pending, care, budget.rho):
                # No lead can be reached with fewer votes than it is short by, so those go out together.
                yield self._vote(agent, [poll for poll, short in wanted.items() for _ in range(short)])
                pending = list(wanted)
        yield Return([poll.winner for poll in polls])

    def write(self, agent: int, transcript: Transcript) -> None:
        """Put her answers into the transcript, leaving out comparisons that are too unsure to cite."""
        rho, forced, polls = self.rho, {poll for _, poll in self.given_up}, self.by_agent[agent]
        # The lead at which fewer than one of her raw comparisons is expected to be wrong.
        credible = math.log(len(polls)) / log_odds(rho) if rho and polls else 0
        for poll in polls:
            if not isinstance(poll.question, tuple):
                value = poll.winner if poll.lead else statistics.median(Counter(poll.votes).elements())
                transcript.add(agent, [poll.question], [value])
            elif poll.margin >= (poll.lead or credible) or poll in forced:
                transcript.add(agent, [poll.question], [poll.winner])

    def cause(self, agent: int, poll: Poll) -> str:
        """Why a question did not settle, in words."""
        query = to_query(self._draft.agents[agent], self._draft.items, poll.question)
        asked = f"asking {phrase(query)} {poll.asked} times gave no clear answer"
        if not isinstance(poll.question, tuple):
            return (
                f"{asked}: there were {len(poll.votes)} different values. "
                "For scores that jitter, use algorithm=fairdraft.algorithms.Values(median=5), "
                'or compare with algorithm="robust"'
            )
        if poll.first_shown >= 0.9 * poll.asked or poll.first_shown <= 0.1 * poll.asked:
            return (
                f"{asked}: the answer follows the order in which the items are shown (position bias). "
                f"If all the items tie, answer fairdraft.INDIFFERENT. {TO_ROBUST}"
            )
        rho = self._draft.stated_rho
        return f"{asked}: the answers look like coin flips, not like errors at rho={rho}. {TO_ROBUST}"

    async def _learn_and_settle(self, agent: int, pending: list[Poll], care: Certainty, rate: Rate) -> Steps:
        """Settle polls by the leads that the latest bound asks for, which their own votes help to lower."""
        while pending:
            rate.tighten()
            if rate.bound > MAX_LEARNT_RHO:
                self._refuse_guesswork(agent, pending)
            if rate.bound >= NO_BOUND:
                begun = all(poll.asked for poll in pending)
                wanted = {poll: max(4, poll.asked // 2) for poll in pending[: STARTERS if begun else None]}
            else:
                self.bounds[agent] = min(rate.bound, self.bounds.get(agent, 1))
                for poll in pending:
                    poll.lead = rate.lead(poll.log_price)
                wanted = self._shortfalls(
                    agent, pending, care, rate.bound, rate.optimism() if care == "tentative" else 1
                )
                # Add at most half as many tries again at once, since the leads may then turn out to be lower.
                wanted = {poll: min(n, max(1, rate.tries // (2 * len(wanted)))) for poll, n in wanted.items()}
                pending = list(wanted)
            yield self._vote(agent, [poll for poll, count in wanted.items() for _ in range(count)], rate)

    def _shortfalls(
        self, agent: int, polls: list[Poll], care: Certainty, rho: float, share: float = 1
    ) -> dict[Poll, int]:
        """The polls that need more votes, and are worth them, with the least that each needs to reach
        this share of its aim.
        """
        short = {poll: max(1, round(share * _aim(poll, care))) - poll.margin for poll in polls}
        return {poll: n for poll, n in short.items() if n > 0 and not self._give_up(agent, poll, rho)}

    async def _vote(self, agent: int, polls: list[Poll], rate: Rate | None = None) -> Steps:
        seen, repeats = self._repeats[agent], []
        for poll in polls:
            repeats.append(seen[poll.question])
            seen[poll.question] += 1
        answers = yield Block(agent, [poll.question for poll in polls], repeats)
        answers = answers if isinstance(answers, list) else answers.tolist()
        for poll, answer, repeat in zip(polls, answers, repeats, strict=True):
            if rate is not None and poll.gap >= 2:  # A leader that is likely right says most about her rate.
                rate.tries += 1
                rate.misses += commonest(poll.votes) != (tuple(answer) if type(answer) is list else answer)
            poll.count(answer, repeat)
        yield Return(answers)

    def _raw(self, agent: int, key: Question) -> Poll:
        poll = self._unfinished.get((agent, key, True))
        if poll is None:
            poll = self._unfinished[agent, key, True] = poll_for(key, 0)
            self.by_agent[agent].append(poll)
        return poll

    def _start(self, agent: int, keys: list[Question], care: Certainty, budget: ErrorBudget) -> list[Poll]:
        """A tentative question carries on where it stopped. Any other is paid for and starts afresh."""
        resumed = [self._unfinished.pop((agent, key, False), None) for key in keys]
        fresh = resumed.count(None)
        lead, log_price = 0, 0.0
        if fresh and isinstance(budget, LearningBudget):
            log_price = budget.price(agent, fresh)
        elif fresh:
            lead = budget.buy(fresh)
        polls = [old or poll_for(key, lead, log_price) for key, old in zip(keys, resumed, strict=True)]
        self.by_agent[agent] += [poll for poll, old in zip(polls, resumed, strict=True) if old is None]
        if care == "tentative":
            self._unfinished.update({(agent, poll.question, False): poll for poll in polls})
        return polls

    def _give_up(self, agent: int, poll: Poll, rho: float) -> bool:
        """One hard question goes to its commonest answer, without a guarantee. Guesswork stops the run."""
        if not poll.asked or not hopeless(poll.outvoted, poll.asked, rho, poll.lead):
            return False
        polls = self.by_agent[agent]
        if sum(one.outvoted for one in polls) >= max(GUESSING, rho) * sum(one.asked for one in polls):
            raise self._unsettled(agent, poll)
        self.given_up.append((agent, poll))
        return True

    def _refuse_guesswork(self, agent: int, polls: list[Poll]) -> None:
        """Stop the run if more of her answers are outvoted than any rate that can be learnt explains."""
        own, draft = self.by_agent[agent], self._draft
        outvoted, asked = sum(poll.outvoted for poll in own), sum(poll.asked for poll in own)
        if contradicts(outvoted, asked, MAX_LEARNT_RHO, GIVING_UP * draft.delta / len(draft.agents)):
            raise self._unsettled(agent, max(polls, key=lambda poll: poll.outvoted))

    def _unsettled(self, agent: int, poll: Poll) -> UnsettledError:
        query = to_query(self._draft.agents[agent], self._draft.items, poll.question)
        return UnsettledError(self.cause(agent, poll), query=query)


def _aim(poll: Poll, care: Certainty) -> int:
    """Two fifths of the lead balances cheap answers against mistakes to repair, over a wide range of rho."""
    return poll.lead if care == "settled" else (2 * poll.lead + 4) // 5

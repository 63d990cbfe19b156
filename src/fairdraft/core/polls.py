"""Makes any algorithm safe under noise: each question is asked until one answer leads."""

from __future__ import annotations

import math
import statistics
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import attrs

from fairdraft.core.blocks import Block
from fairdraft.core.votes import Poll, RankPoll, Tally, key_of, pack, poll_for, unpack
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

MOST_UNEVEN = 1000
"""The answers after which rankings of different lengths, and still no bound, stop the run."""

AT_ONCE = 500
"""The most polls to go over before the event loop's other tasks get a turn."""

TO_ROBUST = 'For a judge whose mistakes repeat or follow the order shown, use algorithm="robust" with no rho'


@attrs.define
class _Record:
    """One agent's polls, packed, apart from those that wait for answers now."""

    finished: list[tuple[Any, ...]] = attrs.field(factory=list)
    """A tuple of polls for each request."""
    tentative: dict[Question, Any] = attrs.field(factory=dict)
    raw: dict[Question, Any] = attrs.field(factory=dict)
    repeats: dict[Question, int] = attrs.field(factory=dict)
    """How often each question has been put to her."""
    asked: int = 0
    outvoted: int = 0


class Polls:
    """Every repeated question of one run."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._records: defaultdict[int, _Record] = defaultdict(_Record)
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
            answers, repeats = yield self._repeat(agent, keys)
            self.count_raw(agent, keys, answers, repeats)
            yield Return(answers)
        assert budget is not None
        polls = pending = self._start(agent, keys, budget)
        if isinstance(budget, LearningBudget):
            yield self._learn_and_settle(agent, polls, care, budget.rate(agent))
        else:
            while wanted := self._shortfalls(agent, pending, care, budget.rho):
                # No lead can be reached with fewer votes than it is short by, so those go out together.
                yield self._vote(agent, wanted)
                pending = list(wanted)
        if care == "tentative":
            self._records[agent].tentative.update((poll.question, pack(poll)) for poll in polls)
        else:
            self._records[agent].finished.append(tuple(map(pack, polls)))
        yield Return([poll.winner for poll in polls])

    def count_raw(
        self, agent: int, questions: Sequence[Question], answers: Sequence[Any], repeats: Sequence[int]
    ) -> None:
        """Note answers that are used as they come. The questions are in the form that `key_of` gives."""
        raw, polls = self._records[agent].raw, dict[Question, Poll]()
        for question, answer, repeat in zip(questions, answers, repeats, strict=True):
            if question not in polls:
                polls[question] = unpack(raw[question]) if question in raw else poll_for(question, 0)
            polls[question].count(answer, repeat)
        raw.update((question, pack(poll)) for question, poll in polls.items())

    @property
    def agents(self) -> list[int]:
        """Those who have polls."""
        return sorted(self._records)

    def of(self, agent: int) -> Iterator[Poll]:
        own = self._records[agent]
        return map(unpack, chain(*own.finished, own.tentative.values(), own.raw.values()))

    def tentative(self, agent: int) -> set[Question]:
        """Her questions that have only a part of their lead."""
        return set(self._records[agent].tentative)

    def review(self, agent: int, transcript: Transcript) -> Iterator[Tally]:
        """Put her answers into the transcript, leaving out comparisons that are too unsure to cite.

        Yields the tally of her polls every so often, and last when it is complete.
        """
        own, polls, tally = self._records[agent], self.of(agent), Tally()
        forced = {poll.question for who, poll in self.given_up if who == agent}
        # The lead at which fewer than one of her raw comparisons is expected to be wrong.
        credible = math.log(len(own.repeats) or len(own.raw) or 1) / log_odds(self.rho) if self.rho else 0
        while some := list(islice(polls, AT_ONCE)):
            for poll in some:
                tally.add(poll)
                if not isinstance(poll.question, tuple):
                    value = poll.winner if poll.lead else statistics.median(Counter(poll.votes).elements())
                    transcript.add(agent, [poll.question], [value])
                elif poll.margin >= (poll.lead or credible) or poll.question in forced:
                    transcript.add(agent, [poll.question], [poll.winner])
            yield tally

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
                self._refuse_guesswork(agent, pending, rate)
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
            yield self._vote(agent, wanted, rate)

    def _shortfalls(
        self, agent: int, polls: list[Poll], care: Certainty, rho: float, share: float = 1
    ) -> dict[Poll, int]:
        """The polls that are worth more votes, with the fewest by which each can reach `share` of its aim."""
        short = {poll: max(1, round(share * _aim(poll, care))) - poll.margin for poll in polls}
        return {poll: n for poll, n in short.items() if n > 0 and not self._give_up(agent, poll, rho)}

    async def _repeat(self, agent: int, questions: Sequence[Question]) -> Steps:
        """Put each question to her once more. Return the answers and their repeat numbers."""
        seen, repeats = self._records[agent].repeats, array("I")
        for question in questions:
            repeats.append(seen.get(question, 0))
            seen[question] = repeats[-1] + 1
        answers = yield Block(agent, questions, repeats)
        yield Return((answers if isinstance(answers, list) else answers.tolist(), repeats))

    async def _vote(self, agent: int, wanted: dict[Poll, int], rate: Rate | None = None) -> Steps:
        """Get so many more votes for each poll. `rate` learns from them."""
        questions = tuple(poll.question for poll, count in wanted.items() for _ in range(count))
        own, votes = self._records[agent], zip(*(yield self._repeat(agent, questions)), strict=True)
        own.asked += len(questions)
        for poll, count in wanted.items():
            own.outvoted -= poll.outvoted
            for answer, repeat in islice(votes, count):
                if rate is not None and poll.gap >= 2:  # A leader that is likely right shows her rate best.
                    rate.tries += 1
                    rate.misses += commonest(poll.votes) != (
                        tuple(answer) if type(answer) is list else answer
                    )
                poll.count(answer, repeat)
            own.outvoted += poll.outvoted

    def _start(self, agent: int, keys: list[Question], budget: ErrorBudget) -> list[Poll]:
        """A tentative question carries on where it stopped. Any other is paid for and starts afresh."""
        resumed = [self._records[agent].tentative.pop(key, None) for key in keys]
        fresh = resumed.count(None)
        lead, log_price = 0, 0.0
        if fresh and isinstance(budget, LearningBudget):
            log_price = budget.price(agent, fresh)
        elif fresh:
            lead = budget.buy(fresh)
        return [
            unpack(old) if old else poll_for(key, lead, log_price)
            for key, old in zip(keys, resumed, strict=True)
        ]

    def _give_up(self, agent: int, poll: Poll, rho: float) -> bool:
        """One hard question goes to its commonest answer, without a guarantee. Guesswork stops the run."""
        if not poll.asked or not hopeless(poll.outvoted, poll.asked, rho, poll.lead):
            return False
        own = self._records[agent]
        if own.outvoted >= max(GUESSING, rho) * own.asked:
            raise self._unsettled(agent, poll)
        self.given_up.append((agent, poll))
        return True

    def _refuse_guesswork(self, agent: int, polls: list[Poll], rate: Rate) -> None:
        """Stop the run if more of her answers are outvoted than any rate that can be learnt explains."""
        own, draft = self._records[agent], self._draft
        if contradicts(own.outvoted, own.asked, MAX_LEARNT_RHO, GIVING_UP * draft.delta / len(draft.agents)):
            raise self._unsettled(agent, max(polls, key=lambda poll: poll.outvoted))
        # Right rankings that stop at different places miss each other, though none is outvoted.
        uneven = [poll for poll in polls if isinstance(poll, RankPoll) and len(set(map(len, poll.votes))) > 1]
        if uneven and rate.bound >= NO_BOUND and own.asked > MOST_UNEVEN:
            query = to_query(draft.agents[agent], draft.items, uneven[0].question)
            raise UnsettledError(
                f"asking {phrase(query)} gave lists that stop at different places, from which no rate of "
                'error can be learnt: give rho as a number, or use algorithm="robust"',
                query=query,
            )

    def _unsettled(self, agent: int, poll: Poll) -> UnsettledError:
        query = to_query(self._draft.agents[agent], self._draft.items, poll.question)
        return UnsettledError(self.cause(agent, poll), query=query)


def _aim(poll: Poll, care: Certainty) -> int:
    """Two fifths of the lead balances cheap answers against mistakes to repair, over a wide range of rho."""
    return poll.lead if care == "settled" else (2 * poll.lead + 4) // 5

"""Makes any algorithm safe under noise: each question is asked until one answer leads."""

from __future__ import annotations

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import attrs

from fairdraft.core.blocks import Block
from fairdraft.model.draft import Draft
from fairdraft.model.errors import UnsettledError
from fairdraft.model.noise import ErrorBudget, commonest, hopeless, log_odds
from fairdraft.model.queries import Question, ToRank, phrase, to_query
from fairdraft.model.requests import Certainty, Return, Steps
from fairdraft.model.transcript import Transcript

GUESSING = 0.35
"""An agent with this share of answers outvoted is not worth asking further. A coin has about 0.4."""


@attrs.define(eq=False)
class Poll:
    """The answers to one question."""

    question: Question
    lead: int
    """The lead that settles it, as paid for; 0 for answers that go to the algorithm raw."""
    votes: dict[Any, int] = attrs.field(factory=dict)
    asked: int = 0
    backwards: int = 0
    """How often a group was shown backwards."""
    first_shown: int = 0
    """How often the item shown first won."""

    @property
    def winner(self) -> Any:
        return commonest(self.votes)

    @property
    def margin(self) -> int:
        if len(self.votes) < 2:
            return self.asked
        *_, second, first = sorted(self.votes.values())
        return first - second

    @property
    def outvoted(self) -> int:
        """A lower bound on the number of wrong answers, whichever answer is right."""
        return self.asked - max(self.votes.values(), default=0)

    def count(self, answer: Any, repeat: int) -> None:
        self.votes[answer] = self.votes.get(answer, 0) + 1
        self.asked += 1
        if isinstance(self.question, tuple):
            self.backwards += repeat % 2
            self.first_shown += answer == self.question[-(repeat % 2)]


class RankPoll(Poll):
    """The answers to one `Rank` question. Right ones differ in where they stop, so their starts are counted.

    A start leads by the answers that begin with it, less all the others.
    """

    __slots__ = ()

    @property
    def winner(self) -> list[int]:
        return self._leader()[0]

    @property
    def margin(self) -> int:
        return self._leader()[1]

    @property
    def outvoted(self) -> int:
        votes = self.votes.items()
        fitting = (sum(n for other, n in votes if other == one[: len(other)]) for one in self.votes)
        return self.asked - max(fitting, default=0)

    def count(self, answer: Any, repeat: int) -> None:
        self.votes[tuple(answer)] = self.votes.get(tuple(answer), 0) + 1
        self.asked += 1
        assert isinstance(self.question, tuple)
        self.first_shown += answer[0] == self.question[-(repeat % 2)]

    def _leader(self) -> tuple[list[int], int]:
        """The longest start that most answers share, or else the commonest first item, with its margin.

        After four times the lead in answers, it makes do with the longest start that is settled.
        """
        needed = self.lead if 0 < 4 * self.lead < self.asked else 1
        start, margin, sharing = list[int](), 0, self.votes
        while nexts := self._next_items(sharing, len(start)):
            item = commonest(nexts)
            if start and 2 * nexts[item] - self.asked < needed:
                break
            sharing = {one: n for one, n in sharing.items() if one[len(start) : len(start) + 1] == (item,)}
            start, margin = [*start, item], 2 * nexts[item] - self.asked
        return start, margin

    @staticmethod
    def _next_items(votes: dict[Any, int], place: int) -> Counter[int]:
        nexts: Counter[int] = Counter()
        for ranking, count in votes.items():
            if place < len(ranking):
                nexts[ranking[place]] += count
        return nexts


def key_of(question: Question) -> Question:
    """The question with its items in listed order, which is the same however it is shown."""
    if not isinstance(question, tuple):
        return question
    return (ToRank if isinstance(question, ToRank) else tuple)(sorted(question))


def poll_for(question: Question, lead: int) -> Poll:
    """A poll of the right kind, with no answers yet."""
    return (RankPoll if isinstance(question, ToRank) else Poll)(question, lead)


class Polls:
    """Every repeated question of one run."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._repeats: defaultdict[int, Counter[Question]] = defaultdict(Counter)
        self._unfinished: dict[tuple[int, Question, bool], Poll] = {}
        self.by_agent: defaultdict[int, list[Poll]] = defaultdict(list)
        self.given_up: list[tuple[int, Poll]] = []
        self.unsettled_used = False
        """Whether the algorithm has used answers that were not settled."""

    async def ask(
        self, agent: int, questions: Sequence[Any], care: Certainty, budget: ErrorBudget | None
    ) -> Steps:
        """Return an answer to each question, as sure as `care` asks."""
        keys = list(map(key_of, questions))
        if care == "raw":
            yield Return((yield self._vote(agent, [self._raw(agent, key) for key in keys])))
        assert budget is not None
        polls = pending = self._start(agent, keys, care, budget)
        while wanted := [(poll, short) for poll in pending if (short := _aim(poll, care) - poll.margin) > 0]:
            # No lead can be reached with fewer votes than it is short by, so those go out together.
            pending = [poll for poll, _ in wanted if not self._give_up(agent, poll)]
            going_on = set(pending)
            yield self._vote(
                agent, [poll for poll, short in wanted if poll in going_on for _ in range(short)]
            )
        yield Return([poll.winner for poll in polls])

    def write(self, agent: int, transcript: Transcript) -> None:
        """Put her answers into the transcript, leaving out comparisons that are too unsure to cite."""
        rho, forced, polls = self._draft.rho, {poll for _, poll in self.given_up}, self.by_agent[agent]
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
                "For scores that jitter, use algorithm=fairdraft.algorithms.Values(median=5)"
            )
        if poll.first_shown >= 0.9 * poll.asked or poll.first_shown <= 0.1 * poll.asked:
            return (
                f"{asked}: the answer follows the order in which the items are shown (position bias). "
                "If they tie, answer fairdraft.INDIFFERENT"
            )
        return f"{asked}: the answers look like coin flips, not like errors at rho={self._draft.rho:g}"

    async def _vote(self, agent: int, polls: list[Poll]) -> Steps:
        seen, repeats = self._repeats[agent], []
        for poll in polls:
            repeats.append(seen[poll.question])
            seen[poll.question] += 1
        answers = yield Block(agent, [poll.question for poll in polls], repeats)
        answers = answers if isinstance(answers, list) else answers.tolist()
        for poll, answer, repeat in zip(polls, answers, repeats, strict=True):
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
        lead = budget.buy(fresh) if fresh else 0
        polls = [old or poll_for(key, lead) for key, old in zip(keys, resumed, strict=True)]
        self.by_agent[agent] += [poll for poll, old in zip(polls, resumed, strict=True) if old is None]
        if care == "tentative":
            self._unfinished.update({(agent, poll.question, False): poll for poll in polls})
        return polls

    def _give_up(self, agent: int, poll: Poll) -> bool:
        """One hard question goes to its commonest answer, without a guarantee. Guesswork stops the run."""
        rho = self._draft.rho
        if not poll.asked or not hopeless(poll.outvoted, poll.asked, rho, poll.lead):
            return False
        polls = self.by_agent[agent]
        if sum(one.outvoted for one in polls) >= max(GUESSING, rho) * sum(one.asked for one in polls):
            query = to_query(self._draft.agents[agent], self._draft.items, poll.question)
            raise UnsettledError(self.cause(agent, poll), query=query)
        self.given_up.append((agent, poll))
        return True


def _aim(poll: Poll, care: Certainty) -> int:
    """Two fifths of the lead balances cheap answers against mistakes to repair, over a wide range of rho."""
    return poll.lead if care == "settled" else (2 * poll.lead + 4) // 5

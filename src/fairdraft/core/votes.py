"""Counts the answers to one repeated question."""

from __future__ import annotations

from collections import Counter
from itertools import chain
from typing import Any

import attrs

from fairdraft.model.noise import commonest
from fairdraft.model.queries import Question, ToRank


@attrs.define(eq=False)
class Poll:
    """The answers to one question."""

    question: Question
    lead: int
    """The lead that settles it, as paid for; 0 for answers that go to the algorithm raw."""
    log_price: float = 0.0
    """Where the rate of error is being learnt: what was paid, from which the lead follows."""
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
        """By how much `winner` leads."""
        return self.gap

    @property
    def gap(self) -> int:
        """How many more votes the commonest answer has than the next."""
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


@attrs.define
class Tally:
    """Sums over some polls."""

    questions: int = 0
    valued: int = 0
    """How many of the questions ask for a value."""
    rankings: int = 0
    asked: int = 0
    outvoted: int = 0
    squared_margins: int = 0
    pairs_asked: int = 0
    """The answers to comparisons, counting for each pair the order in which it was shown more often."""
    for_first: int = 0
    """How many answers at least went wrongly to the item shown first, whichever of each pair is better."""
    for_second: int = 0

    def add(self, poll: Poll) -> None:
        self.questions += 1
        self.asked += poll.asked
        self.outvoted += poll.outvoted
        self.squared_margins += poll.margin**2
        if not isinstance(poll.question, tuple):
            self.valued += 1
        elif isinstance(poll, RankPoll):
            self.rankings += 1
        elif len(poll.question) == 2:
            forwards = poll.asked - poll.backwards
            # How often the item shown first won, in each order.
            ahead = (poll.first_shown + poll.votes.get(poll.question[0], 0) - poll.backwards) // 2
            behind = poll.first_shown - ahead
            self.for_first += min(ahead, behind)
            self.for_second += min(forwards - ahead, poll.backwards - behind)
            self.pairs_asked += max(forwards, poll.backwards)


def key_of(question: Question) -> Question:
    """The question with its items in listed order, which is the same however it is shown."""
    if not isinstance(question, tuple):
        return question
    return (ToRank if isinstance(question, ToRank) else tuple)(sorted(question))


def poll_for(question: Question, lead: int, log_price: float = 0.0) -> Poll:
    """A poll of the right kind, with no answers yet."""
    return (RankPoll if isinstance(question, ToRank) else Poll)(question, lead, log_price)


def pack(poll: Poll) -> tuple[Any, ...]:
    """A poll as a plain tuple, which the garbage collector learns to pass over. A draft can have millions."""
    counts = poll.asked, poll.backwards, poll.first_shown
    return poll.question, poll.lead, poll.log_price, *counts, *chain.from_iterable(poll.votes.items())


def unpack(packed: tuple[Any, ...]) -> Poll:
    poll = poll_for(*packed[:3])
    poll.asked, poll.backwards, poll.first_shown = packed[3:6]
    poll.votes = dict(zip(packed[6::2], packed[7::2], strict=True))
    return poll

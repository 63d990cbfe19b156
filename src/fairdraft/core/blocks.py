"""Questions that wait for their answers, and the change from the caller's objects to numbers."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import attrs

from fairdraft.model.queries import INDIFFERENT, Query, Question, ToRank, to_queries, to_query
from fairdraft.model.rules import Terms
from fairdraft.model.transcript import Transcript


@attrs.define(eq=False)
class Block:
    """Questions of one kind to one agent, whose answers one generator waits for together."""

    agent: int
    questions: Sequence[Any]
    repeats: Sequence[int] | None = None
    """The repeat number of each question, if they are votes in a poll."""
    answers: list[Any] = attrs.field(factory=list)
    """In numbers, with None where one is still to come. Empty until the first has come."""
    answered: int = 0

    def queries(self, places: Sequence[int], terms: Terms) -> list[Query]:
        """The questions at these places, as an oracle sees them."""
        agent, items, questions, repeats = terms.agents[self.agent], terms.items, self.questions, self.repeats
        if repeats is None:
            return to_queries(agent, items, map(questions.__getitem__, places))
        return [to_query(agent, items, questions[at], repeats[at]) for at in places]

    def fill(
        self, places: Sequence[int], answers: Sequence[Any], terms: Terms, transcript: Transcript
    ) -> None:
        """Take checked answers, in the caller's objects, to the questions at these places."""
        choices = answers if type(self.questions[0]) is tuple else ()
        try:  # Unless there is a tie, the answer to a choice is an item.
            numbered = list(map(terms.item_numbers.__getitem__, choices))
        except (KeyError, TypeError):
            numbered = []
        numbered = numbered or [
            in_numbers(answer, self.agent, self.questions[place], terms, transcript)
            for place, answer in zip(places, answers, strict=True)
        ]
        self.answers = self.answers or [None] * len(self.questions)
        if isinstance(places, range):
            self.answers[places.start : places.stop] = numbered
        else:
            for place, answer in zip(places, numbered, strict=True):
                self.answers[place] = answer
        self.answered += len(places)


def in_numbers(answer: Any, agent: int, question: Question, terms: Terms, transcript: Transcript) -> Any:
    """A checked answer as an algorithm is sent it. Ties go to the item listed first, and are noted."""
    if not isinstance(question, tuple):
        return answer
    numbers = terms.item_numbers
    if not isinstance(question, ToRank):
        if answer is not INDIFFERENT and type(answer) is not set:
            return numbers[answer]
        tied = question if answer is INDIFFERENT else [numbers[item] for item in answer]
        transcript.add_tie(agent, question, tied)
        return min(tied)
    if answer is INDIFFERENT:
        places = [sorted(question)]
    else:
        places = [sorted(map(numbers.__getitem__, one if type(one) is set else [one])) for one in answer]
    for place in places:
        for pair in pairwise(place):
            transcript.add_tie(agent, pair, pair)
    ranking = [item for place in places for item in place]
    return [*ranking, *set(question).difference(ranking)] if len(ranking) == len(question) - 1 else ranking

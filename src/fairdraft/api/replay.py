"""A run with no oracle: it reads a journal, and writes nothing."""

from __future__ import annotations

from itertools import islice
from typing import Any

import attrs

from fairdraft.api.run import RECALLED_AT_ONCE, Run
from fairdraft.core import audit
from fairdraft.core.blocks import in_numbers
from fairdraft.core.outcome import Outcome
from fairdraft.core.polls import Polls
from fairdraft.core.votes import key_of
from fairdraft.journal.journal import Journal
from fairdraft.model.draft import Draft
from fairdraft.model.errors import BudgetError, JournalError, OracleError
from fairdraft.model.queries import Query, to_question
from fairdraft.model.results import Pick, Result
from fairdraft.model.transcript import Transcript


class NoOracle:
    """Stands in for the oracle of a replay."""

    async def answer(self, queries: list[Query]) -> list[Any]:
        raise OracleError("the journal does not hold that answer, and there is no oracle to ask")


class Replay(Run):
    """Runs the algorithm on the stored answers, but a draft that has finished stays as it was decided.

    Another algorithm, or another release of one, may want answers that nobody gave. None is guessed:
    the result is then that of the run which finished, with its own cost and guarantee.
    """

    _ended = False

    def picks(self, start: int = 0, stop: int | None = None) -> list[Pick[Any, Any]]:
        """None before the end, since the algorithm's own may yet be set aside."""
        return super().picks(start, stop) if self._ended else []

    async def _journaled(self, journal: Journal) -> Result[Any, Any]:
        try:
            async with journal.attached(self.draft, create=False):
                if (outcome := journal.outcome(self.draft, self._stepper.plan.name)) is None:
                    return await self._allocate()
                if outcome.stated_rho == self.draft.stated_rho:
                    try:
                        result = await self._allocate()
                    except (OracleError, BudgetError):
                        pass
                    else:
                        if self.draft.picks == outcome.picks:
                            return result
                self.draft = _drafted(self.draft, outcome)
                return await self._restored(outcome, journal)
        finally:
            self._ended = True

    async def _restored(self, outcome: Outcome, journal: Journal) -> Result[Any, Any]:
        """The stored answers go into the transcript, so that reports can explain the picks."""
        polls, transcript, terms, tallies = Polls(self.draft), Transcript(), self.draft.terms, {}
        for number, agent in enumerate(terms.agents):
            stored = journal.each_answer(agent)
            while some := list(islice(stored, RECALLED_AT_ONCE)):
                questions = [key_of(to_question(query, terms.item_numbers)) for query, _ in some]
                answers = [
                    in_numbers(answer, number, question, terms, transcript)
                    for (_, answer), question in zip(some, questions, strict=True)
                ]
                polls.count_raw(number, questions, answers, [query.repeat for query, _ in some])
                await self._give_way()
            for tally in polls.review(number, transcript):
                tallies[number] = tally
                await self._give_way()
        rates = list(audit.disagreement(tallies).items())
        result = attrs.evolve(outcome, disagreement=rates).result(terms, transcript)
        return attrs.evolve(result, stats=attrs.evolve(result.stats, replayed=result.stats.queries))


def _drafted(like: Draft, outcome: Outcome) -> Draft:
    """A draft in which the stored picks have been made, if the rules allow them."""
    draft = Draft(like.terms, outcome.rho, outcome.delta)
    for agent, item in outcome.picks[len(draft.picks) :]:
        if outcome.own_rule and draft.can_pick(agent):
            draft.give_turn(agent)
        if agent == draft.turn and draft.is_open(agent, item):
            draft.take(item)
    if outcome.own_rule:
        draft.stop()
    if draft.picks != outcome.picks or draft.turn is not None:
        raise JournalError("the picks in the journal do not follow the rules of this draft")
    return draft

"""A run with no oracle: it reads a journal, and writes nothing."""

from __future__ import annotations

from typing import Any

import attrs

from fairdraft.api.run import Run, conclude
from fairdraft.core import audit
from fairdraft.core.polls import Poll, Polls
from fairdraft.journal.entries import Outcome
from fairdraft.journal.journal import Journal
from fairdraft.model.answers import decode
from fairdraft.model.draft import Draft
from fairdraft.model.errors import BudgetError, JournalError, OracleError
from fairdraft.model.queries import INDIFFERENT, Question, Value
from fairdraft.model.results import Guarantee, Pick, Result
from fairdraft.model.transcript import Transcript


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
                if (outcome := journal.outcome(self.draft, self._plan.name)) is None:
                    return await self._allocate()
                if outcome.rho == self.draft.rho:
                    try:
                        result = await self._allocate()
                    except (OracleError, BudgetError):
                        pass
                    else:
                        if self.draft.picks == outcome.picks:
                            return result
                self.draft = _drafted(self.draft, outcome)
                return _restored(self.draft, outcome, journal)
        finally:
            self._ended = True


def _drafted(like: Draft, outcome: Outcome) -> Draft:
    draft = Draft(like.terms, outcome.rho, outcome.delta)
    for agent, item in outcome.picks:
        if agent == draft.turn and draft.is_open(agent, item):
            draft.take(item)
    if draft.picks != outcome.picks or draft.turn is not None:
        raise JournalError("the picks in the journal do not follow the rules of this draft")
    return draft


def _restored(draft: Draft, outcome: Outcome, journal: Journal) -> Result[Any, Any]:
    """The stored answers go into the transcript, so that reports can explain the picks."""
    polls, transcript, numbers = Polls(draft), Transcript(), draft.terms.item_numbers
    for number, agent in enumerate(draft.agents):
        own: dict[Question, Poll] = {}
        for query, reply in journal.answers(agent):
            question: Question
            if isinstance(query, Value):
                question = numbers[query.item]
            else:
                question = tuple(sorted(numbers[item] for item in query.items))
                if reply is INDIFFERENT:
                    transcript.add_tie(number, question)
            own.setdefault(question, Poll(question, 0)).count(
                decode(reply, question, draft.terms), query.repeat
            )
        polls.by_agent[number] += own.values()
    polls.write(transcript)
    guarantee = Guarantee(
        rho=outcome.rho,
        delta=outcome.delta,
        disagreement={draft.agents[agent]: rate for agent, rate in audit.disagreement(polls).items()},
        doubts=outcome.doubts,
    )
    return conclude(draft, attrs.evolve(outcome.stats, replayed=outcome.stats.queries), guarantee, transcript)

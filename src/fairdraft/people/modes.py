"""The ways to ask people, and what each costs them."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection
from typing import Literal, TypeAlias

import attrs

from fairdraft.algorithms.base import Builtin
from fairdraft.algorithms.frugal import Frugal
from fairdraft.algorithms.sort import Sort
from fairdraft.algorithms.tournament import Tournament
from fairdraft.core.estimate import estimate
from fairdraft.journal.journal import Journal
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.rules import Terms
from fairdraft.model.text import count

CARDS = 6
"""The most items in one question."""

Mode: TypeAlias = Literal["fewest", "sitting"]
MODES: dict[Mode, str] = {"fewest": "Fewest questions", "sitting": "One sitting"}


@attrs.frozen
class Effort:
    """What a mode asks of a person. `str()` gives it as a sentence."""

    questions: tuple[int, int]
    """On average, between unlike and identical tastes."""
    visits: int
    """About the most times that she is needed."""

    def __str__(self) -> str:
        low, high = self.questions
        questions = count(high, "question") if low == high else f"{low:,} to {high:,} questions"
        visits = "one visit" if self.visits <= 1 else f"up to {self.visits:,} short visits"
        return f"About {questions} each, in {visits}."


@attrs.frozen(kw_only=True)
class Setup:
    """What decides the questions, besides the answers. The journal keeps it, so that a restart agrees."""

    mode: Mode
    in_turn: bool
    """Whether people share a keyboard, and so gain nothing by answering ahead."""
    rules: str
    """A digest of the rules and the order of turns."""

    @classmethod
    def of(cls, terms: Terms, mode: Mode, *, in_turn: bool) -> Setup:
        if mode not in MODES:
            raise InputError(f"mode must be 'fewest' or 'sitting', not {show(mode)}")
        turns = [terms.agents, terms.cycle, list(map(str, terms.weights or ()))]
        limits: list[object] = [
            terms.caps,
            terms.copies,
            sorted(terms.forbidden.items()),
            sorted(one[:2] for one in terms.quotas),
        ]
        if terms.shared or terms.assigned or terms.rules.complete:  # Else the digest is as it was stored.
            limits.append([sorted(one[:2] for one in terms.shared), terms.assigned, terms.rules.complete])
        return cls(mode=mode, in_turn=in_turn, rules=digest([turns, limits]))

    @property
    def algorithm(self) -> Builtin:
        if self.mode == "sitting":
            return Sort(choose=CARDS, whole=False)
        return Frugal(choose=CARDS) if self.in_turn else Tournament(choose=CARDS)

    def effort(self, terms: Terms) -> Effort:
        """This rehearses the draft, which can block for a second or two."""
        questions = estimate(terms.agents, terms.items, algorithm=self.algorithm, rules=terms.rules).per_agent
        if self.mode == "sitting":
            return Effort(questions, 1)
        draft = Draft(terms)
        turns = max(len(draft.turns(agent)) for agent in range(len(terms.agents)))
        # She is needed at each turn, and perhaps before her first. Each visit has a question.
        return Effort(questions, min(turns + (not self.in_turn), questions[1]))

    async def agreed(self, journal: Journal, people: Collection[str], *, stated: bool) -> Setup:
        """The setup to run with. Once people have answered, another would ask again and change picks.

        Unless the mode was `stated`, the journal's own is taken.
        """
        if (note := journal.note("setup")) is None:
            return await self.keep(journal)
        kept = Setup(**json.loads(note))
        if not any(map(journal.answers, people)):
            return await attrs.evolve(self, mode=self.mode if stated else kept.mode).keep(journal)
        if kept.rules != self.rules:
            difference = "under other rules or another order of turns"
        elif stated and kept.mode != self.mode:
            difference = f"in the mode {show(kept.mode)}"
        else:
            return kept
        raise InputError(
            f"people have already answered in {journal.path}, {difference}. "
            "Undo that change to carry on, or use another journal to start afresh"
        )

    async def keep(self, journal: Journal) -> Setup:
        await journal.set_note("setup", json.dumps(attrs.asdict(self)))
        return self


def digest(thing: object) -> str:
    """A short name for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(thing).encode()).hexdigest()[:16]

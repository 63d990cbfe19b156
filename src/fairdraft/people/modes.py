"""The two ways to put questions to people, and what each is likely to cost them."""

from __future__ import annotations

import hashlib
import json
from typing import Literal, TypeAlias

import attrs

from fairdraft.algorithms.base import Builtin
from fairdraft.algorithms.frugal import Frugal
from fairdraft.algorithms.sort import Sort
from fairdraft.algorithms.tournament import Tournament
from fairdraft.core.estimate import estimate
from fairdraft.model.draft import Draft
from fairdraft.model.rules import Terms
from fairdraft.model.text import count
from fairdraft.people.answers import CARDS

Mode: TypeAlias = Literal["fewest", "sitting"]
MODES: dict[Mode, str] = {"fewest": "Fewest questions", "sitting": "One sitting"}


@attrs.frozen
class Effort:
    """An estimate of what a mode asks of a person who makes no list. `str()` gives it as a sentence."""

    questions: tuple[int, int]
    """On average, between unlike and identical tastes."""
    visits: int

    def __str__(self) -> str:
        low, high = self.questions
        questions = count(high, "question") if low == high else f"{low:,} to {high:,} questions"
        visits = "one visit" if self.visits <= 1 else f"roughly {self.visits:,} short visits"
        return f"About {questions} each, in {visits} (an estimate)."


def algorithm_like(mode: Mode, *, in_turn: bool) -> Builtin:
    """The algorithm that asks much as the mode does. `in_turn` is for people who share a keyboard."""
    if mode == "sitting":
        return Sort(choose=CARDS, whole=False)
    return Frugal(choose=CARDS) if in_turn else Tournament(choose=CARDS)


def effort(terms: Terms, mode: Mode, *, in_turn: bool) -> Effort:
    """This rehearses the draft, which can block for a second or two."""
    algorithm = algorithm_like(mode, in_turn=in_turn)
    questions = estimate(terms.agents, terms.items, algorithm=algorithm, rules=terms.rules).per_agent
    if mode == "sitting":
        return Effort(questions, 1)
    draft = Draft(terms)
    turns = max(len(draft.turns(agent)) for agent in range(len(terms.agents)))
    # She is needed at each turn, and perhaps before her first. Each visit has a question.
    return Effort(questions, min(turns + (not in_turn), questions[1]))


def digest(thing: object) -> str:
    """A short name for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(thing).encode()).hexdigest()[:16]

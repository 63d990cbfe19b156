"""The stepper of a live draft, and what each agent's list and answers make of her turn."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence

import attrs

from fairdraft.algorithms.base import Builtin
from fairdraft.core.block_stepper import BlockStepper
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.requests import Pass, Rankings, Steps
from fairdraft.model.results import Pick
from fairdraft.model.rules import Rules, Terms
from fairdraft.people.answers import Answers
from fairdraft.people.roster import Roster
from fairdraft.people.state import Agent, Move


@attrs.frozen
class Lists(Builtin):
    """Asks each agent, at her turn, for a list of what is open. She takes its first item, or passes."""

    complete_from: int | None = attrs.field(default=None, repr=False)
    """The number of picks after which the rule `complete` begins, in a draft that starts without it."""

    async def start(self, draft: Draft) -> Steps:
        while (agent := draft.turn) is not None:
            (wanted,) = yield Rankings(agent, [tuple(draft.open(agent))], "shown")
            yield Pick(agent, wanted[0]) if wanted else Pass(agent)
            if wanted and len(draft.picks) == self.complete_from:
                draft.keep_complete()

    def expected(self, n: int, m: int) -> float:
        return m


class Turns:
    """A stepper under a roster's rules, which has been taken through the moves made so far.

    An agent who was added since passes the turns that came before her time. Raises `InputError` if the
    rules do not allow the picks. `renamed` has the roster's name for any agent who does not yet bear it.
    """

    def __init__(
        self, roster: Roster, moves: Sequence[Move], renamed: Mapping[str, str] | None = None
    ) -> None:
        named = [((renamed or {}).get(move.agent.name, move.agent.name), move) for move in moves]
        picks = [(name, roster.items[move.item].name) for name, move in named if move.item is not None]
        terms = roster.terms(picks)
        self._start(terms, terms.rules, Lists())
        try:
            self._replay(named)
        except InputError:
            if not terms.rules.complete:
                raise
            # The picks stand in the way of the fullest allocation, so the fullest that they leave must do.
            lists = Lists(complete_from=len(terms.assigned) + len(picks))
            self._start(terms, attrs.evolve(terms.rules, complete=False), lists)
            self._replay(named)

    @property
    def current(self) -> str | None:
        """Whose turn it is."""
        return None if self.draft.turn is None else self.draft.agents[self.draft.turn]

    def number(self, agent: Agent) -> int:
        return self.draft.terms.agent_numbers[agent.name]

    def open(self, agent: Agent) -> list[int]:
        """The items that she may yet take."""
        number = self.number(agent)
        return self.draft.open(number) if self.draft.can_pick(number) else []

    def play(self, move: Move) -> None:
        """Answer the question of the present turn."""
        offered, roster = self._answer(move.item), move.roster
        if roster is not None and move.reason != "skipped":
            gone, known = roster.withdrawn_items, len(roster.items)
            move.offered = [item for item in offered if item < known and item not in gone]

    def _answer(self, item: int | None) -> Sequence[int]:
        """Give the stepper a list of this one item, or an empty one. Returns what was open."""
        block = self.stepper.opened.popleft()
        self.stepper.fill_in_numbers(block, [[] if item is None else [item]])
        self.stepper.advance()
        return tuple(block.questions[0])

    def _start(self, terms: Terms, rules: Rules, lists: Lists) -> None:
        self.stepper = BlockStepper(terms.agents, terms.items, lists, rules, 0.0, 0.05, terms.seed)
        self.draft = self.stepper.draft
        self.stepper.advance()

    def _replay(self, moves: Sequence[tuple[str, Move]]) -> None:
        draft, terms = self.draft, self.draft.terms
        for name, move in moves:
            agent, item = terms.agent_numbers[name], move.item
            while draft.can_pick(agent) and draft.turn != agent:
                self._answer(None)
            if item is not None and not (draft.turn == agent and draft.is_open(agent, item)):
                raise InputError(
                    f"{show(name)} has taken {show(terms.items[item])}, which these rules forbid"
                )
            if draft.turn == agent:
                self.play(move)


def decide(agent: Agent, offered: Sequence[int], depth: int = 1) -> Move | None:
    """What she does with these items open to her, or None if she has to be asked.

    Her answers make no pick until they settle `depth` places, unless she was skipped.
    """
    wanted = set(offered) - agent.unwanted
    unseen = agent.unseen & wanted
    if (item := next(filter(wanted.__contains__, agent.listed), None)) is not None:
        return Move(agent, item, "list", unseen=unseen)
    if agent.would_pass(wanted):
        absent = wanted and not agent.passes
        return Move(agent, None, "skipped") if absent else Move(agent, None, "unwanted", unseen=unseen)
    if len(wanted) == 1:
        return Move(agent, wanted.pop(), "last")
    # New items are left out only if that lets her earlier answers make the pick.
    if unseen and (
        not any(map(agent.answers.mention, wanted - unseen)) or agent.answers.favourite(wanted) is not None
    ):
        unseen = frozenset()
    ranked, vying = agent.answers.ranking(wanted - unseen, depth)
    if len(ranked) < (1 if agent.skipped else depth) and vying:
        return None
    return Move(agent, ranked[0], "answers", _answers_used(agent, wanted - unseen), unseen)


def _answers_used(agent: Agent, items: set[int]) -> int:
    """The fewest of her first answers that show her favourite. She can still undo the later ones."""

    def enough(count: int) -> bool:
        return Answers(agent.choices[agent.overruled : count]).favourite(items) is not None

    settled, given = agent.settled, len(agent.choices)
    if given == settled or not enough(given - 1):
        return given
    return bisect_left(range(given), True, settled, given - 1, key=enough)

"""What one person sees of a draft, and what she can do. It shows her nobody's answers but her own."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from fairdraft.model.errors import InputError
from fairdraft.people import first_release
from fairdraft.people.advice import SHORT, Advice, advise
from fairdraft.people.answers import CARDS, Choice, questions_for
from fairdraft.people.modes import digest
from fairdraft.people.session import Session
from fairdraft.people.state import Agent
from fairdraft.people.wishes import Wishes


@attrs.frozen(kw_only=True)
class Question:
    items: tuple[int, ...]
    ticket: str
    """Names this asking of it, and whether she was told that it is `decisive`."""
    decisive: bool
    """Whether her answer may settle her next pick, which is final once her turn has come."""
    to_go: int
    """The questions, with this one, that it takes to settle the next place on her list."""
    missed: int | None
    """Her favourite, if she is being asked again because it has gone."""


@attrs.frozen(kw_only=True)
class View:
    """One agent's part in the draft. Items are numbers."""

    held: list[int]
    offered: list[int]
    """What she may yet take."""
    listed: list[int]
    """The open items on her list, best first."""
    settled: list[int]
    """Those that her answers put next."""
    passes: bool
    turns_left: int
    advice: Advice
    depth: int
    """In one sitting, the places that her answers have to settle."""
    question: Question | None
    revocable: Choice | None
    """Her last answer, if no pick depends on it."""
    undo_ticket: str

    @property
    def ordered(self) -> list[int]:
        """Her whole list, as it would be used."""
        return self.listed + self.settled

    @property
    def short(self) -> bool:
        """Whether she should add to her list now."""
        return not self.passes and len(self.ordered) < SHORT * self.advice.length


def view(session: Session, agent: Agent, *, more: bool = False) -> View:
    """Read it straight after `session.rest()`. With `more`, she is asked even if her next pick is known."""
    turns, number = session.turns, session.turns.number(agent)
    offered = [] if session.state.finished else turns.open(agent)
    listed, rest = _split(agent, offered)
    turns_left = len(turns.draft.turns(number)) if offered else 0
    depth, question = session.depth(agent), None
    ranked, vying = agent.answers.ranking(rest)
    if vying and agent not in session.oracles and (more or (turns_left and len(listed + ranked) < depth)):
        if len(rest.intersection(agent.question or ())) < 2:
            agent.question = next(agent.answers.questions(vying))
        question = _question(session, agent, offered, vying)
    if agent.unseen & rest:
        ranked = list(filter(agent.answers.mention, agent.answers.ranking(rest - agent.unseen)[0]))
    return View(
        held=[item for who, item in turns.draft.picks if who == number],
        offered=offered,
        listed=listed,
        settled=ranked if agent.answers.choices else [],
        passes=agent.passes,
        turns_left=turns_left,
        advice=advise(turns.draft, number, len(set(offered) - agent.unwanted)),
        depth=min(depth, len(rest)),
        question=question,
        revocable=agent.choices[-1] if _revocable(session, agent) else None,
        undo_ticket=digest([agent.key, agent.version]),
    )


async def answer(session: Session, agent: Agent, ticket: str, item: int | None) -> bool:
    """Whether this answer is on disk. `item` is None for no preference.

    The same answer twice counts once. A stale one does not count, nor one that would make a pick at once
    when its page did not warn of that. Raises `InputError` for an item that was not offered.
    """
    async with session.responding(agent):
        if old := session.old_tickets.get((agent, agent.version, ticket)):
            ticket = _ticket(agent, agent.version, old[0], warned=old[1])
        shown = _shown(session, ticket)
        choice = Choice(shown, tuple(sorted(shown)) if item is None else (item,))
        if agent.choices[-1:] == [choice] and ticket in _tickets(agent, agent.version - 1, shown):
            return True
        if not shown or ticket not in (tickets := _tickets(agent, agent.version, shown)):
            return False
        if item is not None and item not in shown:
            raise InputError("that item was not offered")
        asked = any(one.shown == shown for one in agent.answers.choices)
        if asked or agent in session.oracles or session.state.finished:
            return False
        # A skipped person rejoins by answering, and her turn may then come at once.
        her_turn = session.turns.current == agent.name or agent.skipped
        if not tickets[ticket] and her_turn and _decides(session, agent, choice):
            return False
        await session.record(agent, [choice])
    return True


async def undo(session: Session, agent: Agent, ticket: str) -> bool:
    """Take back her last answer, if it is the one on the page with this ticket and no pick depends on it."""
    async with session.responding(agent):
        if not _revocable(session, agent):
            return False
        shown = agent.choices[-1].shown
        own = digest([agent.key, agent.version]), first_release.ticket(session.state, agent, shown)
        if ticket not in (*own, *_tickets(agent, agent.version - 1, shown)):
            return False
        await session.retract(agent)
    return True


async def set_list(session: Session, agent: Agent, new: Wishes) -> bool:
    """Replace her list, unless the organiser has finished the draft.

    If the list leaves out an item that her answers had put on it, it overrules those answers.
    """
    async with session.responding(agent):
        if agent in session.oracles or session.state.finished:
            return False
        new = new.keeping_refusals(agent)
        repeated = agent.way == "list" and new == Wishes.of(agent, agent.listed)
        if not repeated or agent.skipped or agent.unseen:
            act = {
                "do": "list",
                "agent": agent.name,
                "items": _names(session, new.items),
                "unwanted": _names(session, sorted(new.unwanted)),
                "pass": new.passes,
                "overrules": not new.unwanted.union(new.items).issuperset(view(session, agent).settled),
            }
            await session.log(act)
    return True


async def rejoin(session: Session, agent: Agent) -> bool:
    """Let a skipped agent take her turns again, unless the organiser has finished the draft."""
    async with session.responding(agent):
        if agent.skipped and not session.state.finished:
            await session.log({"do": "rejoin", "agent": agent.name})
        return not session.state.finished


def _split(agent: Agent, offered: Sequence[int]) -> tuple[list[int], set[int]]:
    """The open items on her list, and the others that she might take."""
    wanted = set(offered) - agent.unwanted
    listed = [item for item in agent.listed if item in wanted]
    return listed, set() if agent.passes else wanted.difference(listed)


def _question(session: Session, agent: Agent, offered: Sequence[int], vying: Sequence[int]) -> Question:
    shown = agent.question or ()
    choices = [Choice(shown, best) for best in (*((item,) for item in shown), tuple(sorted(shown)))]
    # An item that has gone since she was first shown it still stands for those that it beat.
    last_one = set(vying).issubset(shown)
    possible = last_one or not set(shown).issubset(vying)
    decisive = possible and any(_decides(session, agent, one) for one in choices)
    last = agent.choices[-1].best[0] if len(agent.choices) > agent.settled else None
    missed = last is not None and last not in offered and agent.answers.favourite([last, *vying]) == last
    return Question(
        items=shown,
        ticket=_ticket(agent, agent.version, shown, warned=decisive),
        decisive=decisive,
        to_go=1 if last_one or decisive else max(2, questions_for(len(vying))),
        missed=last if missed else None,
    )


def _decides(session: Session, agent: Agent, choice: Choice) -> bool:
    """Whether this answer would make her pick, if it were her turn."""
    listed, rest = _split(agent, session.turns.open(agent))
    depth = session.depth(agent)
    ranked, vying = agent.answers.plus(choice).ranking(rest, depth)
    return not listed and bool(ranked) and (len(ranked) == depth or not vying)


def _revocable(session: Session, agent: Agent) -> bool:
    open_to_change = not session.over and agent not in session.oracles
    return open_to_change and agent.way == "questions" and len(agent.choices) > agent.settled


def _ticket(agent: Agent, version: int, shown: Sequence[int], *, warned: bool) -> str:
    """It holds the items, so that a question can be answered whatever was picked or restarted meanwhile."""
    return "_".join(map(str, [digest([agent.key, version, shown, warned]), *shown]))


def _tickets(agent: Agent, version: int, shown: Sequence[int]) -> dict[str, bool]:
    return {_ticket(agent, version, shown, warned=warned): warned for warned in (False, True)}


def _shown(session: Session, ticket: str) -> tuple[int, ...]:
    """The items in a ticket, or none if they make no question."""
    parts = ticket.split("_")[1:]
    items = tuple(int(part) for part in parts if part.isascii() and part.isdigit() and len(part) < 9)
    sound = 2 <= len(set(items)) == len(parts) <= CARDS and max(items) < len(session.state.roster.items)
    return items if sound else ()


def _names(session: Session, items: Sequence[int]) -> list[str]:
    return [session.state.roster.items[item].name for item in items]

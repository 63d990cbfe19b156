"""What the events in a draft's journal add up to. Memory and disk agree because both go through `apply`.

Besides answers and their retractions there are acts: JSON objects with a "version", a "text" for readers,
and these fields. Agents and items go by their names at the time.

    "do"                       other fields
    list                       agent, items, unwanted, pass, overrules (whether her answers are set aside)
    turns                      turns, each with agent, item (null for a pass), reason, answers, unseen
    skip                       agent, by ("organiser" or "deadline")
    rejoin                     agent
    deadline                   at (a time) or hours (for each turn); both are null to remove it
    pause, resume, finish
    change, in an amendment    by ("organiser" or "file"), changes, roster, restart (of the turns)
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple, TypeAlias

import attrs

from fairdraft.journal.history import Amended, Answered, Event, Logged, Retracted
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError, JournalError
from fairdraft.model.queries import INDIFFERENT, Choose, Compare
from fairdraft.people import wording
from fairdraft.people.answers import Answers, Choice
from fairdraft.people.roster import Kind, Roster

ACT_VERSION = 1

Reason: TypeAlias = Literal["list", "answers", "last", "unwanted", "skipped"]
"""Why a turn went as it did: by her list, by her answers, with one item left for her, or with no pick."""


@attrs.define(eq=False)
class Agent:
    """All that one agent has said and got. Items are numbers."""

    name: str
    key: int
    """Hers for good, whatever her name and her place in the order."""
    joined: datetime
    """When she was added, or last rejoined or stopped passing."""
    listed: tuple[int, ...] = ()
    listed_at: int = 0
    """How many moves had been made when she confirmed that list."""
    unwanted: frozenset[int] = frozenset()
    passes: bool = False
    """Whether she passes on all that she has not listed."""
    choices: list[Choice] = attrs.field(factory=list)
    overruled: int = 0
    """How many of the first `choices` a list of hers has set aside."""
    way: Literal["list", "questions"] | None = None
    """How she last responded."""
    version: int = 0
    """Counts her answers, undos and lists, so that a form from before the last of them is known."""
    undos: int = 0
    unseen: frozenset[int] = frozenset()
    """The items that have come since she last responded."""
    skipped: bool = False
    moves: list[Move] = attrs.field(factory=list)
    question: tuple[int, ...] | None = None
    """The question last shown to her, which stays while others pick. It is not stored."""
    _answers: Answers = attrs.field(factory=Answers)

    @property
    def answers(self) -> Answers:
        """What her choices imply, but for those overruled."""
        choices = tuple(self.choices[self.overruled :])
        if choices != self._answers.choices:
            one_more = choices and choices[:-1] == self._answers.choices
            self._answers = self._answers.plus(choices[-1]) if one_more else Answers(choices)
        return self._answers

    @property
    def responses(self) -> int:
        """How many answers and lists she has given, and not taken back."""
        return self.version - 2 * self.undos

    @property
    def settled(self) -> int:
        """How many of the first `choices` can no longer be undone."""
        return max([self.overruled, *(move.answers for move in self.moves)])

    def would_pass(self, offered: Iterable[int]) -> bool:
        """Whether she would take none of these items, and not be waited for."""
        wanted = set(offered) - self.unwanted
        if not wanted.isdisjoint(self.listed) or (wanted and not self.skipped and not self.passes):
            return False
        return self.passes or not self.answers.mention(self.answers.favourite(wanted - self.unseen))


@attrs.define(eq=False)
class Move:
    """One turn: a pick, or a pass if `item` is None."""

    agent: Agent
    item: int | None
    reason: Reason
    answers: int = 0
    """How many of her first choices it rests on."""
    unseen: frozenset[int] = frozenset()
    """Items that were open to her, but too new for her to have considered."""
    listed: tuple[int, ...] = ()
    listed_at: int = 0
    """Her list at the time, and when she had confirmed it."""
    roster: Roster | None = None
    """The roster at the time."""
    offered: Sequence[int] = ()
    """What was open to her, which `Turns` fills in."""


class News(NamedTuple):
    """An act that everybody is told of."""

    time: datetime
    text: str


class State:
    """A draft after the events so far, starting from the roster with which its journal was made."""

    def __init__(self, roster: Roster, created: datetime) -> None:
        self.roster = roster
        keys = {name: key for key, name in enumerate(sorted(roster.names("agent")))}
        self.agents = {name: Agent(name, keys[name], created) for name in roster.names("agent")}
        """By name, in the roster's order."""
        self.moves: list[Move] = []
        self.news: list[News] = []
        self.paused = self.finished = self.file_edited = False
        self.deadline: datetime | None = None
        """From when nobody is waited for."""
        self.turn_hours: float | None = None
        """How long anybody is waited for."""
        self.since = created
        """When the present wait began."""

    def used(self) -> dict[Kind, set[str]]:
        """The names of the agents who have responded, and of the items in a pick, a list or an answer."""
        items = {move.item for move in self.moves if move.item is not None}
        for agent in self.agents.values():
            items.update(agent.listed, agent.unwanted, *(choice.shown for choice in agent.choices))
        return {
            "agent": {name for name, agent in self.agents.items() if agent.version},
            "item": {self.roster.items[item].name for item in items},
        }

    def check_unfinished(self) -> None:
        if self.finished:
            raise InputError("the draft has been finished for good, so only names can still change")

    def apply(self, event: Event) -> None:
        time = datetime.fromisoformat(event.time)
        match event:
            case Answered(query=Choose() | Compare() as query, answer=answer):
                best = query.items if answer is INDIFFERENT else answer if type(answer) is set else [answer]
                agent = self.agents[query.agent]
                agent.choices.append(Choice(self._numbers(query.items), tuple(sorted(self._numbers(best)))))
                self._respond(agent, "questions", time)
            case Retracted(query=Choose() | Compare() as query):
                agent, shown = self.agents[query.agent], self._numbers(query.items)
                del agent.choices[max(at for at, one in enumerate(agent.choices) if one.shown == shown)]
                agent.version, agent.undos, agent.question = agent.version + 1, agent.undos + 1, shown
            case Logged(act=act):
                self._act(_checked(act), time)
            case Amended(act=act) if act and "roster" in act:
                self._amend(event, _checked(act), time)

    def add_move(self, move: Move, time: datetime) -> None:
        move.listed, move.listed_at, move.roster = move.agent.listed, move.agent.listed_at, self.roster
        self.moves.append(move)
        move.agent.moves.append(move)
        self.since = time

    def drop_moves(self, start: int) -> None:
        """Forget moves that never reached the disk, or that were made before the draft began."""
        while len(self.moves) > start:
            self.moves.pop().agent.moves.pop()

    def as_json(self, move: Move) -> dict[str, Any]:
        """A move as it stands in the act "turns"."""
        items = self.roster.items
        item = None if move.item is None else items[move.item].name
        more = {"answers": move.answers, "unseen": [items[one].name for one in sorted(move.unseen)]}
        fields = {"agent": move.agent.name, "item": item, "reason": move.reason}
        return fields | {name: value for name, value in more.items() if value}

    def _act(self, act: Mapping[str, Any], time: datetime) -> None:
        match act["do"]:
            case "turns":
                for one in act["turns"]:
                    item = None if one["item"] is None else self.roster.item_numbers[one["item"]]
                    answers, unseen = one.get("answers", 0), frozenset(self._numbers(one.get("unseen", ())))
                    self.add_move(Move(self.agents[one["agent"]], item, one["reason"], answers, unseen), time)
                return
            case "list":
                agent = self.agents[act["agent"]]
                agent.joined = time if agent.passes and not act["pass"] else agent.joined
                agent.listed, agent.listed_at = self._numbers(act["items"]), len(self.moves)
                agent.passes = act["pass"]
                agent.unwanted = frozenset(self._numbers(act["unwanted"]))
                agent.overruled = len(agent.choices) if act["overrules"] else agent.overruled
                self._respond(agent, "list", time)
                return
            case "skip":
                self.agents[act["agent"]].skipped = True
            case "rejoin":
                agent = self.agents[act["agent"]]
                agent.skipped, agent.joined = False, time
            case "pause" | "resume":
                self.paused = act["do"] == "pause"
            case "deadline":
                self.deadline = act["at"] and datetime.fromisoformat(act["at"])
                self.turn_hours = act["hours"]
            case "finish":
                self.finished = True
        self.news.append(News(time, wording.of_act(act)))
        self.since = time if act["do"] in ("resume", "deadline") else self.since

    def _respond(self, agent: Agent, way: Literal["list", "questions"], time: datetime) -> None:
        agent.way, agent.version, agent.unseen, agent.question = way, agent.version + 1, frozenset(), None
        if agent.skipped:
            self._act({"do": "rejoin", "agent": agent.name}, time)

    def _amend(self, event: Amended, act: Mapping[str, Any], time: datetime) -> None:
        old, self.roster = self.roster, Roster.from_json(event.agents, event.items, act["roster"])
        for agent in self.agents.values():
            agent.name = event.renamed_agents.get(agent.name, agent.name)
        known = {agent.name: agent for agent in self.agents.values()}
        for name in event.agents:
            known.setdefault(name, Agent(name, len(known), time))
        self.agents = {name: known[name] for name in event.agents}
        fresh = (
            old.withdrawn_items.union(range(len(old.items), len(event.items))) - self.roster.withdrawn_items
        )
        for agent in self.agents.values():
            agent.unseen |= fresh if agent.version else frozenset()
            if not self.roster.withdrawn_items.isdisjoint(agent.question or ()):
                agent.question = None
        if act["restart"]:
            self.drop_moves(0)
        self.since = time if any(one["do"] != "rename" for one in act["changes"]) else self.since
        self.file_edited |= act["by"] == "file" and bool(act["changes"] or not act["restart"])
        self.news += [News(time, text) for text in wording.of_changes(act["changes"])]

    def _numbers(self, names: Iterable[str]) -> tuple[int, ...]:
        return tuple(map(self.roster.item_numbers.__getitem__, names))


def _checked(act: Mapping[str, Any]) -> Mapping[str, Any]:
    if act.get("version") != ACT_VERSION:
        raise JournalError(f"the journal holds an act, {show(act.get('do'))}, that needs a later fairdraft")
    return act

"""The result of a live draft, and what can be claimed of it after skips, passes and changes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from fairdraft.core.outcome import Outcome
from fairdraft.model.results import Result
from fairdraft.model.rules import agree
from fairdraft.model.text import count
from fairdraft.model.transcript import Transcript
from fairdraft.people import wording
from fairdraft.people.rules import renamed, same_names
from fairdraft.people.state import Agent, State
from fairdraft.people.turns import Turns
from fairdraft.report.changes import LiveTranscript
from fairdraft.report.wording import rules_in_words, series


def outcome_of(state: State, turns: Turns, caveats: list[str]) -> Outcome:
    """In the numbers of the whole roster. Only a draft with no departure is called round-robin."""
    doubts, departures = [], []
    if skipped := _skipped(state, turns):
        doubts.append(f"{series(skipped)} {'were' if skipped[1:] else 'was'} skipped, and lost turns")
    if state.finished and any(not agent.would_pass(turns.open(agent)) for agent in state.agents.values()):
        doubts.append("the organiser finished the draft early")
    if unaware := list(dict.fromkeys(move.agent.name for move in state.moves if move.unseen)):
        doubts.append(f"a turn of {series(unaware)} was taken before they had considered a new item")
    if doubts or _changed(state):
        departures.append("changes")
    if any(_declined(agent, turns) for agent in state.agents.values()):
        departures.append("passes")
    responses = [agent.responses for agent in state.agents.values()]
    return Outcome(
        picks=list(turns.draft.picks),
        queries=responses,
        round_trips=max(responses),
        rho=0.0,
        delta=turns.draft.delta,
        doubts=doubts + caveats,
        own_rule=f"round-robin with {series(departures)}" if departures else None,
    )


def result_of(state: State, turns: Turns, caveats: list[str]) -> Result[Any, Any]:
    """It leaves out whoever and whatever was withdrawn without being in a pick."""
    roster, whole, outcome = state.roster, turns.draft.terms, outcome_of(state, turns, caveats)
    pickers, picked = {agent for agent, _ in outcome.picks}, {item for _, item in outcome.picks}
    agents = _renumbered([at in pickers or not one.withdrawn for at, one in enumerate(roster.agents)]) or {
        0: 0
    }
    items = _renumbered([at in picked or not one.withdrawn for at, one in enumerate(roster.items)])
    everybody = list(state.agents.values())
    declined = {everybody[at].name: _declined(everybody[at], turns) for at in agents}
    forbidden = {
        name: {*roster.rules.forbidden.get(name, ()), *(whole.items[item] for item in own)}
        for name, own in declined.items()
    }
    names = [whole.agents[at] for at in agents], [whole.items[at] for at in items]
    rules = attrs.evolve(
        whole.rules,
        forbidden={name: own for name, own in forbidden.items() if own},
        complete=whole.rules.complete and outcome.own_rule is None,
    )
    changes = ["skips"] * bool(_skipped(state, turns)) + ["changes"] * _changed(state)
    transcript = LiveTranscript(
        rules_in_words(agree(whole.agents, whole.items, roster.rules, roster.seed), None),
        [
            *(f"{wording.when(time)}: {text}" for time, text in state.news),
            *_unwanted_in_words(state, declined),
        ],
        causes={
            "own rule": changes + ["unwanted"] * any(declined.values()),
            "forbidden": ["forbidden"] * bool(roster.rules.forbidden) + ["unwanted"] * any(declined.values()),
            "max_items": ["max_items"] * bool(roster.rules.max_items) + changes,
        },
    )
    for at, number in agents.items():
        agent = everybody[at]
        shown = {item for choice in agent.choices for item in choice.shown}
        if agent.responses == len(agent.choices) and shown.issubset(items):
            _write_answers(transcript, number, agent, items)
        else:
            _write_picks(transcript, number, agent, items)
    return attrs.evolve(
        outcome,
        picks=[(agents[agent], items[item]) for agent, item in outcome.picks],
        queries=[outcome.queries[at] for at in agents],
    ).result(agree(*names, renamed(rules, *map(same_names, names)), roster.seed), transcript)


def _renumbered(kept: list[bool]) -> dict[int, int]:
    return {old: new for new, old in enumerate(at for at, keep in enumerate(kept) if keep)}


def _skipped(state: State, turns: Turns) -> list[str]:
    """Those who lost a turn by being skipped, or would lose the next."""
    return [
        name
        for name, agent in state.agents.items()
        if any(move.reason == "skipped" for move in agent.moves)
        or (agent.skipped and not agent.passes and not agent.unwanted.issuperset(turns.open(agent)))
    ]


def _changed(state: State) -> bool:
    """Whether anybody or anything was added or withdrawn after the first turn."""
    rosters = {id(move.roster): move.roster for move in state.moves if move.roster}
    return any(one["do"] != "rename" for old in rosters.values() for one in old.changes_to(state.roster))


def _declined(agent: Agent, turns: Turns) -> set[int]:
    """The items that she marked as unwanted, or passed on."""
    number = turns.number(agent)
    passed = [set(move.offered) - move.unseen for move in agent.moves if move.reason == "unwanted"]
    if agent.passes:
        passed.append(set(turns.open(agent)).difference(agent.listed, agent.unseen))
    return set(agent.unwanted).union(*passed) - {item for who, item in turns.draft.picks if who == number}


def _unwanted_in_words(state: State, declined: Mapping[str, set[int]]) -> Iterator[str]:
    for name, own in declined.items():
        if own:
            names = series([state.roster.items[item].name for item in sorted(own)], wording.MOST_NAMED)
            none = "received none of them" if len(own) > 1 else "did not receive it"
            yield f"{name} did not want {count(len(own), 'item')}, and {none}: {names}."


def _write_answers(transcript: Transcript, number: int, agent: Agent, items: Mapping[int, int]) -> None:
    implied = [
        ((first, second), (first, second)[: 1 + tied]) for first, second, tied in agent.answers.implied
    ]
    for shown, best in (*agent.choices, *implied):
        group = tuple(items[item] for item in shown)
        transcript.add(number, [group], [items[best[0]]])
        if best[1:]:
            transcript.add_tie(number, group, (items[item] for item in best))


def _write_picks(transcript: Transcript, number: int, agent: Agent, items: Mapping[int, int]) -> None:
    """A list may change, so only its picks count: each beat what was open, and lost to any above it."""
    held: set[int] = set()
    for move in agent.moves:
        if (item := move.item) is None:
            continue
        held.add(item)
        above = move.listed[: move.listed.index(item)] if move.reason == "list" else move.listed
        gone = [one for one in above if one in items and one not in held]
        compared = set(move.offered).difference([item], move.unseen, gone)
        if beaten := [items[one] for one in sorted(compared) if one in items]:
            transcript.add(number, [(items[item], *beaten)], [items[item]])
        for one in gone:
            transcript.add(number, [(items[one], items[item])], [items[one]])

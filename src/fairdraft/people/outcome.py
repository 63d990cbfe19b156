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
from fairdraft.people import evidence, wording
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
        doubts.append(f"{series(unaware)} had a turn before considering a new item")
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
    everybody = list(state.agents.values())
    agents = [everybody[at] for at, one in enumerate(roster.agents) if at in pickers or not one.withdrawn]
    kept = [at for at, one in enumerate(roster.items) if at in picked or not one.withdrawn]
    items, names = {old: new for new, old in enumerate(kept)}, [whole.items[at] for at in kept]
    declined = {agent.name: _declined(agent, turns) for agent in agents}
    choices = {agent: evidence.choices_of(agent, state.moves, whole, items) for agent in agents}
    forbidden = {
        name: {*roster.rules.forbidden.get(name, ()), *(whole.items[item] for item in own)}
        for name, own in declined.items()
    }
    complete = whole.rules.complete and outcome.own_rule is None
    rules = attrs.evolve(whole.rules, forbidden={k: v for k, v in forbidden.items() if v}, complete=complete)

    def among(some: list[Agent], transcript: Transcript) -> Result[Any, Any]:
        numbers = {turns.number(agent): number for number, agent in enumerate(some)}
        for number, agent in enumerate(some):
            evidence.write(transcript, number, choices.get(agent, ()), items)
        who = [agent.name for agent in some]
        terms = agree(who, names, renamed(rules, same_names(who), same_names(names)), roster.seed)
        picks = [(numbers[agent], items[item]) for agent, item in outcome.picks if agent in numbers]
        queries = [agent.responses for agent in some]
        return attrs.evolve(outcome, picks=picks, queries=queries).result(terms, transcript)

    skipped, unwanted = _skipped(state, turns), ["unwanted"] * any(declined.values())
    changes = ["skips"] * bool(skipped) + ["changes"] * _changed(state)
    present = [agent for agent in agents if agent.name not in skipped and _stayed(agent, state, turns)]
    acts = [f"{wording.when(time)}: {text}" for time, text in state.news]
    transcript = LiveTranscript(
        rules=rules_in_words(agree(whole.agents, whole.items, roster.rules, roster.seed), None),
        changes=[*acts, *_unwanted_in_words(state, declined)],
        causes={
            "own rule": changes + unwanted,
            "forbidden": ["forbidden"] * bool(roster.rules.forbidden) + unwanted,
            "max_items": ["max_items"] * bool(roster.rules.max_items) + changes,
        },
        present=among(present, Transcript()) if 1 < len(present) < len(agents) else None,
    )
    return among(agents or everybody, transcript)


def _stayed(agent: Agent, state: State, turns: Turns) -> bool:
    """Whether she was in the draft from its first turn to its end."""
    at, rosters = turns.number(agent), [state.roster, *(move.roster for move in state.moves if move.roster)]
    return all(at < len(roster.agents) and not roster.agents[at].withdrawn for roster in rosters)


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

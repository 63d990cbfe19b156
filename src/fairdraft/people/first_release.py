"""The forms of release 0.1, so that a page that has stayed open since then can still be answered."""

from __future__ import annotations

import json
from collections.abc import Sequence

from fairdraft.core.stepper import Stepper
from fairdraft.journal.journal import Journal
from fairdraft.model.queries import Value
from fairdraft.people.modes import algorithm_like, digest
from fairdraft.people.state import Agent, State


def ticket(state: State, agent: Agent, shown: Sequence[int]) -> str:
    """What it called a question, and the undoing of its answer."""
    return digest([agent.name, agent.undos, [state.roster.items[item].name for item in shown]])


def open_questions(journal: Journal, state: State) -> dict[Agent, tuple[int, ...]]:
    """What each agent was being asked, if that release was the last to use this journal."""
    setup, roster = json.loads(journal.note("setup") or "{}"), state.roster
    if "in_turn" not in setup or state.moves or state.news or state.file_edited:
        return {}
    if any(agent.way == "list" for agent in state.agents.values()):
        return {}
    algorithm = algorithm_like(setup["mode"], in_turn=setup["in_turn"])
    stepper = Stepper(roster.names("agent"), roster.names("item"), algorithm, roster.rules, seed=roster.seed)
    journal.use_stored_names()
    known = {query: answer for name in state.agents for query, answer in journal.answers(name)}
    while answered := [query for query in stepper.pending() if query in known]:
        for query in answered:
            stepper.answer(query, known[query])
    return {
        state.agents[query.agent]: tuple(roster.item_numbers[item] for item in query.items)
        for query in reversed(stepper.pending())
        if not isinstance(query, Value)
    }

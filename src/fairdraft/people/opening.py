"""Reads a live draft back from its journal, and works out what an edit to its roster comes to."""

from __future__ import annotations

import json
from datetime import datetime
from typing import Any, Literal

import attrs

from fairdraft.files.drafts.draft import DraftFile
from fairdraft.journal.history import Amended, Answered, Created
from fairdraft.journal.journal import Journal
from fairdraft.model.errors import InputError
from fairdraft.model.rules import Rules
from fairdraft.people import wording
from fairdraft.people.modes import MODES, Mode
from fairdraft.people.roster import KINDS, Roster
from fairdraft.people.rules import from_stated, renamed, same_names
from fairdraft.people.state import ACT_VERSION, State
from fairdraft.people.turns import Turns
from fairdraft.report.wording import series


def read_state(journal: Journal, draft: DraftFile) -> State:
    """The draft as the journal has it. The file gives only the rules of one that has never run."""
    created, *events = journal.history()
    assert isinstance(created, Created)
    agents, run = created.agents, journal.last_run
    if not all(isinstance(key, str) for key in (*journal.stored["agents"], *journal.stored["items"])):
        journal.check()
    if any(isinstance(event, Amended) and "roster" in (event.act or ()) for event in events):
        rules, seed = Rules(), 0  # That amendment has them.
    elif run is not None:
        agents, rules, seed = run["agents"], from_stated(run["rules"]), run["seed"]
    else:
        journal.check()
        agents, seed = list(draft.agents), draft.seed
        rules = renamed(draft.rules, same_names(agents), same_names(created.items))
    state = State(Roster.of(agents, created.items, rules, seed), datetime.fromisoformat(created.time))
    for event in events:
        if not (isinstance(event, Answered) and event.status == "set aside"):
            state.apply(event)
    return state


def stored_mode(journal: Journal) -> Mode | None:
    """The mode in which the journal was last used."""
    mode = json.loads(journal.note("setup") or "{}").get("mode")
    return mode if mode in MODES else None


@attrs.frozen
class Amendment:
    """A change of roster under which the picks so far stand."""

    roster: Roster
    turns: Turns
    renamed: dict[str, dict[str, str]]
    """For each kind, the new name for each old one."""
    act: dict[str, Any]

    @classmethod
    def of(
        cls, state: State, roster: Roster, by: Literal["file", "organiser"], restarted: Roster | None = None
    ) -> Amendment:
        """`roster` must be made from the present one. With `restarted`, the draft starts again under that."""
        changes, final = state.roster.changes_to(roster), restarted or roster
        if any(one["do"] != "rename" for one in changes):
            state.check_unfinished()
        names: dict[str, dict[str, str]] = {
            kind: {one["was"]: one["name"] for one in changes if one["kind"] == kind and "was" in one}
            for kind in KINDS
        }
        act: dict[str, Any] = {"do": "change", "by": by, "changes": changes, "restart": restarted is not None}
        act |= {"roster": final.to_json(), "version": ACT_VERSION}
        act["text"] = " ".join(wording.of_changes(changes)) or "The draft file was edited."
        return cls(final, Turns(final, [] if restarted else state.moves, names["agent"]), names, act)

    @classmethod
    def from_file(cls, state: State, draft: DraftFile, *, begun: bool) -> Amendment | None:
        """What the edits to the draft file come to, if anything. Its rules are fixed once it has `begun`."""
        roster, changed = state.roster.following(draft, state.used())
        if changed and begun:
            raise InputError(
                f"people have already answered, under other rules: the change is to {series(changed)}. "
                "Undo that change to carry on, or use another journal to start afresh"
            )
        if not changed and (roster.agents, roster.items) == (state.roster.agents, state.roster.items):
            return None
        # Before anything has happened, a person who is added takes her place in the file's order.
        joined = any(one.late and one.source for one in roster.agents)
        afresh = changed or (joined and not begun and not state.moves)
        return cls.of(state, roster, "file", roster.restarted(draft) if afresh else None)

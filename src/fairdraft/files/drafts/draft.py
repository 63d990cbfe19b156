"""DRAFT.toml: who takes part, what is divided and by which rules."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from fairdraft.files.drafts.entries import AgentEntry, ItemEntry, read_agents, read_items
from fairdraft.files.drafts.rules import RULE_KEYS, overlay, parse_rules
from fairdraft.files.keys import as_text, check_keys, load_toml
from fairdraft.files.names import Roster, fold
from fairdraft.files.text import within
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.rules import Rules, agree


@attrs.frozen(kw_only=True)
class DraftFile:
    """A draft file whose agents, items and rules agree with each other."""

    path: Path
    title: str
    """Empty where the file has none, as is `description`."""
    description: str
    agents: tuple[str, ...]
    items: tuple[str, ...]
    about_agents: Mapping[str, AgentEntry]
    about_items: Mapping[str, ItemEntry]
    rules: Rules
    seed: int
    notes: tuple[str, ...] = ()
    """What had to be assumed in reading it, such as a code page. Show these to the user."""

    @property
    def pictures(self) -> dict[str, Path]:
        """The main picture of each item that has one."""
        return {name: item.picture for name, item in self.about_items.items() if item.picture}


def read_draft(path: str | os.PathLike[str]) -> DraftFile:
    """Read and check a draft file. `InputError` names the file and the entry that is wrong."""
    notes: list[str] = []
    with within(path):
        table = load_toml(Path(path), notes)
        check_keys(table, ("title", "description", "agents", "items", *RULE_KEYS))
        for key, example in (("agents", '["Ana", "Ben"]'), ("items", '["piano", "clock"]')):
            if key not in table:
                raise InputError(
                    f"{key} is missing: above the first [table], add a line like {key} = {example}"
                )
        items = read_items(table["items"], Path(path).parent.resolve(), notes)
        agents = read_agents(table["agents"], Roster("item", items))
        terms = agree(agents, items, _rules(table, agents, items), table.get("seed", 0))
        return DraftFile(
            path=Path(path),
            title=as_text("title", table.get("title", "")),
            description=as_text("description", table.get("description", "")),
            agents=terms.agents,
            items=terms.items,
            about_agents=agents,
            about_items=items,
            rules=terms.rules,
            seed=terms.seed,
            notes=tuple(notes),
        )


def _rules(table: dict[str, Any], agents: dict[str, AgentEntry], items: dict[str, ItemEntry]) -> Rules:
    """The rules at the top of the file, with those of single entries laid over them."""
    members: dict[str, list[str]] = {}
    for item in items.values():
        if item.category:
            members.setdefault(fold(item.category), []).append(item.name)
    general = parse_rules(table, Roster("agent", agents), Roster("item", items), members)
    own: dict[str, dict[str, Any]] = {
        "weights": {name: agent.weight for name, agent in agents.items() if agent.weight is not None},
        "max_items": {name: agent.max_items for name, agent in agents.items() if agent.max_items is not None},
        "copies": {name: item.copies for name, item in items.items() if item.copies is not None},
    }
    for key, settings in own.items():
        stated = general.get(key)
        for name, setting in settings.items():
            if isinstance(stated, dict) and stated.get(name, setting) != setting:
                raise InputError(
                    f"{key} gives {show(name)} {show(stated[name])}, but the entry has {setting}"
                )
    own["forbidden"] = {name: agent.forbidden for name, agent in agents.items() if agent.forbidden}
    return overlay(Rules(**general), {key: own[key] for key in own if own[key]}, list(agents), list(items))

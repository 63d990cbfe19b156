"""The rules of a draft in TOML, as a file of their own or at the top of a draft file."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from fairdraft.files.keys import as_list, as_names, as_table, by_name, check_keys, load_toml
from fairdraft.files.names import Roster, fold, suggestion
from fairdraft.files.text import within
from fairdraft.model.checks import show, whole
from fairdraft.model.errors import InputError
from fairdraft.model.preferences import Preferences
from fairdraft.model.rules import Category, Rules, agree

RULE_KEYS = (*attrs.fields_dict(Rules), "seed")


@attrs.frozen
class RulesFile:
    """The rules once a file is applied, and its `seed` if it sets one."""

    rules: Rules
    seed: int | None


def read_rules(path: str | os.PathLike[str], preferences: Preferences) -> RulesFile:
    """Lay a TOML file of rules over those that came with the preferences.

    What the file sets wins and the rest stays, except that forbidden items and conflicts add up.
    """
    agents, items = preferences.agents, preferences.items
    with within(path):
        table = load_toml(Path(path), [])
        check_keys(table, RULE_KEYS)
        settings = parse_rules(table, Roster("agent", agents), Roster("item", items), {})
        rules = overlay(preferences.rules, settings, agents, items)
        terms = agree(agents, items, rules, table.get("seed", 0))
        return RulesFile(rules, terms.seed if "seed" in table else None)


def parse_rules(
    table: Mapping[str, Any], agents: Roster, items: Roster, members: Mapping[str, list[str]]
) -> dict[str, Any]:
    """The fields of `Rules` that the table sets. `members` are the items that name each category."""
    settings = {key: table[key] for key in attrs.fields_dict(Rules) if key in table}
    if not isinstance(settings.get("order", ""), str):
        settings["order"] = as_names("order", settings["order"], agents)
    for key, roster in (("max_items", agents), ("copies", items)):
        if isinstance(settings.get(key), dict):
            settings[key] = by_name(key, settings[key], roster)
        elif key in settings:
            whole(key, settings[key], 1)
    if "weights" in settings:
        settings["weights"] = by_name("weights", settings["weights"], agents)
    for key in ("forbidden", "assigned"):
        if key in settings:
            settings[key] = {
                agent: as_names(f"{key} for {show(agent)}", own, items)
                for agent, own in by_name(key, settings[key], agents).items()
            }
    if "conflicts" in settings:
        conflicts = as_list("conflicts", settings["conflicts"])
        settings["conflicts"] = [as_names("each of conflicts", group, items) for group in conflicts]
    for key, kind in (("categories", "category"), ("shared", "shared cap")):
        if key in settings:
            groups = as_table(key, settings[key]).items()
            settings[key] = {name: _category(kind, name, one, items, members) for name, one in groups}
    return settings


def _category(
    kind: str, name: str, setting: object, items: Roster, members: Mapping[str, list[str]]
) -> Category:
    """A bare limit, or a table with `limit` and perhaps `items`."""
    with within(f"{kind} {show(name)}"):
        table = setting if isinstance(setting, dict) else {"limit": setting}
        check_keys(table, ("limit", "items"))
        if "limit" not in table:
            raise InputError("limit is missing")
        group = members.get(fold(name), []) + as_names("items", table.get("items", []), items)
        if not group:
            raise InputError(f"no item is in it{suggestion(name, members)}")
        return Category(list(dict.fromkeys(group)), whole("limit", table["limit"], 0))


def overlay(base: Rules, settings: Mapping[str, Any], agents: Sequence[str], items: Sequence[str]) -> Rules:
    """`base` with these fields set. A table for some agents or items leaves the others as they were."""
    merged = dict(settings)
    tables = {"weights": agents, "max_items": agents, "copies": items}
    for key in (*tables, "categories", "shared", "assigned"):
        if isinstance(settings.get(key), Mapping):
            merged[key] = _for_each(getattr(base, key), tables.get(key, ())) | settings[key]
    forbidden: dict[Any, Collection[Any]] = dict(base.forbidden)
    for agent, barred in settings.get("forbidden", {}).items():
        forbidden[agent] = list(dict.fromkeys([*forbidden.get(agent, ()), *barred]))
    merged["forbidden"] = forbidden
    merged["conflicts"] = (*base.conflicts, *settings.get("conflicts", ()))
    return attrs.evolve(base, **merged)


def _for_each(setting: object, everyone: Iterable[str]) -> dict[str, Any]:
    if isinstance(setting, Mapping):
        return dict(setting)
    return {} if setting is None else dict.fromkeys(everyone, setting)

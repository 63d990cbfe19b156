"""Who takes part, what is divided and by which rules: from TOML, a spreadsheet or a folder of pictures."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from fairdraft.files.drafts.entries import AgentEntry, ItemEntry, placed, read_agents, read_items
from fairdraft.files.drafts.photos import PictureFolder, folder_items
from fairdraft.files.drafts.rules import RULE_KEYS, overlay, parse_rules
from fairdraft.files.drafts.sheets import SHEET_SUFFIXES, ReadLog, sheet_agents, sheet_items
from fairdraft.files.keys import as_name, as_text, check_keys, load_toml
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
    reading: tuple[str, ...] = attrs.field(default=(), eq=False)
    """A line on each sheet or folder: what was taken for what, and what was not used. Show these too."""
    sources: tuple[Path, ...] = attrs.field(default=(), eq=False)
    """The files and folders that it was read from."""
    _arguments: Mapping[str, Any] = attrs.field(factory=dict, repr=False, eq=False)

    def read_again(self) -> DraftFile:
        """The draft as its sources now have it. Raises `InputError` as `read_draft` does."""
        return read_draft(self.path, **self._arguments)

    @property
    def pictures(self) -> dict[str, Path]:
        """The main picture of each item that has one."""
        return {name: item.picture for name, item in self.about_items.items() if item.picture}


def read_draft(
    path: str | os.PathLike[str],
    *,
    people: Sequence[str] | str | os.PathLike[str] | None = None,
    title: str | None = None,
    sheet: str | None = None,
) -> DraftFile:
    """Read and check a draft. `InputError` names the file and the entry that is wrong.

    Args:
        path: a draft file in TOML, a spreadsheet of items, or a folder of pictures.
        people: a list of names, or the path of a roster, where `path` names no agents.
        title: replaces that of a draft file.
        sheet: the sheet with the items, in a workbook that has several.
    """
    path, log = Path(path), ReadLog()
    with within(path):
        if os.path.isdir(path) or path.suffix.lower() in SHEET_SUFFIXES or (people and path.suffix == ".txt"):
            table: dict[str, Any] = {}
            folder = PictureFolder(path if os.path.isdir(path) else path.parent)
            items = _items_in(path, sheet, folder, log, in_draft_file=False)
        else:
            table, items = _read_toml(path, sheet, log)
        if people is not None and "agents" in table:
            raise InputError("it names its own agents, so leave out --people")
        if people is None and "agents" not in table:
            raise InputError(
                _missing("agents", '["Ana", "Ben"]')
                if table
                else "say who takes part, with --people Ana,Ben or --people ROSTER.csv"
            )
    known = Roster("item", items)
    if people is None:
        with within(path):
            agents = _agents_in(table["agents"], path.parent, known, log)
    elif isinstance(people, str | os.PathLike):
        with within(people):
            agents = read_agents(sheet_agents(Path(people), log), known)
    else:
        with within("--people"):
            agents = read_agents(placed("name", list(people)), known)
    with within(path):
        terms = agree(agents, items, _rules(table, agents, items), table.get("seed", 0))
        return DraftFile(
            path=path,
            title=as_text("title", table.get("title", "") if title is None else title),
            description=as_text("description", table.get("description", "")),
            agents=terms.agents,
            items=terms.items,
            about_agents=agents,
            about_items=items,
            rules=terms.rules,
            seed=terms.seed,
            notes=tuple(log.notes),
            reading=tuple(log.reading),
            sources=tuple(log.sources),
            arguments={"people": people, "title": title, "sheet": sheet},
        )


def _missing(key: str, example: str) -> str:
    return f"{key} is missing: above the first [table], add a line like {key} = {example}"


def _read_toml(path: Path, sheet: str | None, log: ReadLog) -> tuple[dict[str, Any], dict[str, ItemEntry]]:
    """The file's keys, and its items."""
    table, folder = load_toml(path, log.notes), PictureFolder(path.parent)
    log.sources.append(path)
    check_keys(table, ("title", "description", "agents", "items", *RULE_KEYS))
    if "items" not in table:
        raise InputError(_missing("items", '["piano", "clock"]'))
    if isinstance(table["items"], str):
        with within(as_name(table["items"])):
            return table, _items_in(folder.path / table["items"], sheet, folder, log, in_draft_file=True)
    if sheet is not None:
        raise InputError("--sheet is for a workbook, and this file lists its own items")
    return table, read_items(placed("item", table["items"]), folder)


def _items_in(
    source: Path, sheet: str | None, folder: PictureFolder, log: ReadLog, *, in_draft_file: bool
) -> dict[str, ItemEntry]:
    """The items of a spreadsheet or of a folder of pictures."""
    if not os.path.isdir(source):
        items = read_items(sheet_items(source, sheet, folder, log, in_draft_file=in_draft_file), folder)
        if not items and not in_draft_file:
            raise InputError("there is no item under the header")
        return items
    if sheet is not None:
        raise InputError("--sheet is for a workbook, and this is a folder")
    if not (source := source.resolve()).is_relative_to(folder.path):
        raise InputError("it is outside the draft's own folder")
    remarks: list[str] = []
    items = read_items(folder_items(source, folder.path, remarks), folder)
    log.reading.append(f"{source.name}: {'; '.join(remarks)}")
    log.sources += [source, *sorted(filter(Path.is_dir, source.iterdir()))]
    return items


def _agents_in(value: object, folder: Path, items: Roster, log: ReadLog) -> dict[str, AgentEntry]:
    """The agents that a draft file lists, or those of the roster that it names."""
    if isinstance(value, str) and value.lower().endswith((*SHEET_SUFFIXES, ".txt")):
        with within(as_name(value)):
            return read_agents(sheet_agents(folder / value, log), items)
    return read_agents(placed("agent", value), items)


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

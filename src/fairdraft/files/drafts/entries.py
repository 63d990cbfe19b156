"""The agents and items of a draft file, each a name or a table."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any, TypeVar

import attrs

from fairdraft.files.drafts.photos import MAX_PICTURES, PictureFolder
from fairdraft.files.drafts.rules import RULE_KEYS
from fairdraft.files.keys import as_list, as_name, as_names, as_text, check_keys
from fairdraft.files.names import Roster, repeated
from fairdraft.files.text import within
from fairdraft.model.checks import positive, show, whole
from fairdraft.model.errors import InputError

_ITEM_KEYS = ("name", "description", "picture", "copies", "category", "was")


@attrs.frozen(kw_only=True)
class ItemEntry:
    """An item as the draft file describes it. `DraftFile.rules` already holds its copies and category."""

    name: str
    description: str = ""
    picture: Path | None = None
    """An image file inside the draft's folder, as an absolute path with links resolved."""
    more_pictures: tuple[Path, ...] = ()
    copies: int | None = None
    category: str = ""
    was: str | None = None
    """Its former name, by which a draft that is under way may still know it."""

    @property
    def pictures(self) -> tuple[Path, ...]:
        """All of its pictures, the main one first."""
        return (self.picture, *self.more_pictures) if self.picture else self.more_pictures


@attrs.frozen(kw_only=True)
class AgentEntry:
    """An agent as the draft file describes her. `DraftFile.rules` already holds her weight and limits."""

    name: str
    description: str = ""
    persona: str = ""
    weight: float | None = None
    max_items: int | None = None
    forbidden: tuple[str, ...] = ()
    ranking: tuple[str, ...] | None = None
    """The list that she handed in, best first. Items that it leaves out tie last."""
    model: str | None = None
    """The language model that answers for her."""
    email: str = ""
    """Only for the table of links. Nothing is sent to it."""
    was: str | None = None
    """Her former name, by which a draft that is under way may still know her."""


Entry = TypeVar("Entry", ItemEntry, AgentEntry)
Placed = tuple[str, object]
"""Where an entry stands, for messages, and the entry as written."""


def read_items(written: Iterable[Placed], folder: PictureFolder) -> dict[str, ItemEntry]:
    """The checked entries by name. Their pictures must lie in `folder`."""

    def build(table: dict[str, Any]) -> ItemEntry:
        pictures = _pictures(table.get("picture", []), folder)
        return ItemEntry(
            name=table["name"],
            description=as_text("description", table.get("description", "")),
            picture=pictures[0] if pictures else None,
            more_pictures=pictures[1:],
            copies=whole("copies", table["copies"], 0) if "copies" in table else None,
            category=as_text("category", table.get("category", "")),
            was=_former_name(table),
        )

    return _entries(written, _ITEM_KEYS, build)


def read_agents(written: Iterable[Placed], items: Roster) -> dict[str, AgentEntry]:
    """The checked entries by name."""

    def build(table: dict[str, Any]) -> AgentEntry:
        if "ranking" in table and "model" in table:
            raise InputError("a ranking and a model both answer for her: keep one")
        ranking = tuple(as_names("ranking", table["ranking"], items)) if "ranking" in table else None
        if (twice := repeated(ranking or ())) is not None:
            raise InputError(f"ranking names {show(twice)} twice")
        if (email := as_text("email", table.get("email", ""))) and not ("@" in email and email.isprintable()):
            raise InputError(f"{show(email)} is not an e-mail address")
        return AgentEntry(
            name=table["name"],
            description=as_text("description", table.get("description", "")),
            persona=as_text("persona", table.get("persona", "")),
            weight=positive("weight", table["weight"]) if "weight" in table else None,
            max_items=whole("max_items", table["max_items"], 0) if "max_items" in table else None,
            forbidden=tuple(as_names("forbidden", table.get("forbidden", []), items)),
            ranking=ranking,
            model=as_name(as_text("model", table["model"])) if "model" in table else None,
            email=email,
            was=_former_name(table),
        )

    return _entries(written, attrs.fields_dict(AgentEntry), build)


def placed(kind: str, value: object) -> list[Placed]:
    """The entries of a list, each with its number."""
    return [(f"{kind} {number}", entry) for number, entry in enumerate(as_list(f"{kind}s", value), 1)]


def _entries(
    written: Iterable[Placed], keys: Collection[str], build: Callable[[dict[str, Any]], Entry]
) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    places: dict[str, str] = {}
    for place, entry in written:
        table = entry if isinstance(entry, dict) else {"name": entry}
        with within(f"{place} ({show(table['name'])})" if "name" in table else place):
            for key in table:
                if key not in keys and key in (*RULE_KEYS, "title", "agents", "items"):
                    raise InputError(f"{key} is a key of the whole draft: move it above the first [[table]]")
            check_keys(table, keys)
            if "name" not in table:
                raise InputError("name is missing")
            name = as_name(table["name"])
            if places.setdefault(name, place) != place:
                raise InputError(f"duplicate name: {places[name]} has it too")
            entries[name] = build(table | {"name": name})
    _check_renames(entries.values(), places)
    return entries


def _former_name(table: dict[str, Any]) -> str | None:
    with within("was"):
        was = as_name(table.get("was", table["name"]))
    return None if was == table["name"] else was


def _check_renames(entries: Iterable[Entry], places: dict[str, str]) -> None:
    """Each name, present or former, must stand for one entry: else a stored answer could be about either."""
    renamed: dict[str, str] = {}
    for entry in entries:
        if entry.was is not None:
            place = places[entry.name]
            with within(f"{place} ({show(entry.name)}): was {show(entry.was)}"):
                if entry.was in places:
                    raise InputError(f"that is still the name of {places[entry.was]}")
                if renamed.setdefault(entry.was, place) != place:
                    raise InputError(f"{renamed[entry.was]} has that former name too")


def _pictures(value: object, folder: PictureFolder) -> tuple[Path, ...]:
    names = [as_text("picture", name) for name in (value if isinstance(value, list) else [value])]
    if len(names) > MAX_PICTURES:
        raise InputError(f"{len(names):,} pictures are more than the limit of {MAX_PICTURES} for one item")
    return tuple(dict.fromkeys(folder.checked(name) for name in names if name))

"""The agents and items of a draft file, each a name or a table."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import attrs

from fairdraft.files.drafts.rules import RULE_KEYS
from fairdraft.files.grid import Grid, parse_delimited
from fairdraft.files.keys import as_list, as_name, as_names, as_text, check_keys
from fairdraft.files.names import Roster, fold, repeated, suggestion
from fairdraft.files.numerals import parse
from fairdraft.files.text import decode, read_bytes, within
from fairdraft.files.vocabulary import TOTAL
from fairdraft.files.workbook import is_workbook, parse_workbook
from fairdraft.model.checks import positive, show, whole
from fairdraft.model.errors import InputError

_PICTURES = (".avif", ".gif", ".jpeg", ".jpg", ".png", ".svg", ".webp")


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


Entry = TypeVar("Entry", ItemEntry, AgentEntry)
Placed = tuple[str, object]
"""Where an entry stands, for messages, and the entry as written."""


def read_items(value: object, folder: Path, notes: list[str]) -> dict[str, ItemEntry]:
    """From a list of entries, or from the table whose file name is given."""

    def build(table: dict[str, Any]) -> ItemEntry:
        picture = as_text("picture", table.get("picture", ""))
        return ItemEntry(
            name=table["name"],
            description=as_text("description", table.get("description", "")),
            picture=_picture(picture, folder) if picture else None,
            copies=whole("copies", table["copies"], 0) if "copies" in table else None,
            category=as_text("category", table.get("category", "")),
        )

    if not isinstance(value, str):
        return _entries(_placed("item", value), attrs.fields_dict(ItemEntry), build)
    with within(as_name(value)):
        data, said = read_bytes(folder / value), list[str]()
        grid = (
            parse_workbook(data, None, []) if is_workbook(data) else parse_delimited(decode(data, None, said))
        )
        notes.extend(f"{value}: {note}" for note in said)
        return _entries(_item_rows(grid), attrs.fields_dict(ItemEntry), build)


def read_agents(value: object, items: Roster) -> dict[str, AgentEntry]:
    def build(table: dict[str, Any]) -> AgentEntry:
        if "ranking" in table and "model" in table:
            raise InputError("a ranking and a model both answer for her: keep one")
        ranking = tuple(as_names("ranking", table["ranking"], items)) if "ranking" in table else None
        if (twice := repeated(ranking or ())) is not None:
            raise InputError(f"ranking names {show(twice)} twice")
        return AgentEntry(
            name=table["name"],
            description=as_text("description", table.get("description", "")),
            persona=as_text("persona", table.get("persona", "")),
            weight=positive("weight", table["weight"]) if "weight" in table else None,
            max_items=whole("max_items", table["max_items"], 0) if "max_items" in table else None,
            forbidden=tuple(as_names("forbidden", table.get("forbidden", []), items)),
            ranking=ranking,
            model=as_name(as_text("model", table["model"])) if "model" in table else None,
        )

    return _entries(_placed("agent", value), attrs.fields_dict(AgentEntry), build)


def _placed(kind: str, value: object) -> list[Placed]:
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
    return entries


def _item_rows(grid: Grid) -> Iterator[Placed]:
    """The rows under the header as tables. Other columns are ignored, unless one looks like a misspelling."""
    keys = attrs.fields_dict(ItemEntry)
    for start, header in enumerate(grid.rows, 1):
        titles = [fold(cell) for cell in header.cells]
        if "name" not in titles and "item" in titles:
            titles[titles.index("item")] = "name"
        if "name" in titles:
            body = grid.rows[start:]
            break
    else:
        raise InputError("no row is a header with a column called 'name'")
    absent = [key for key in keys if key not in titles]
    for column, title in enumerate(titles):
        with within(f"row {header.number}, column {column + 1}"):
            if title in keys and titles.index(title) != column:
                raise InputError(f"a second column is called {show(title)}")
            if title not in keys and (hint := suggestion(title, absent, cutoff=0.8)):
                raise InputError(f"unknown column {show(header.cells[column])}{hint}")
    if body and TOTAL.fullmatch(fold(body[-1].cells[titles.index("name")])):
        body.pop()
    for row in body:
        if any(cell and not title for title, cell in zip(titles, row.cells, strict=True)):
            raise InputError(f"row {row.number}: a cell has no header; does a comma need quotes round it?")
        table: dict[str, Any] = {
            title: cell for title, cell in zip(titles, row.cells, strict=True) if cell and title in keys
        }
        count = parse(table.get("copies", ""), "," if grid.delimiter == ";" else ".")
        if count is not None and count.is_integer():
            table["copies"] = int(count)
        if "name" in table:
            table["name"] = " ".join(table["name"].split())
        yield f"row {row.number}", table


def _picture(name: str, folder: Path) -> Path:
    try:
        picture = (folder / name.replace("\\", "/")).resolve()
        if not picture.is_relative_to(folder):
            raise InputError("it is outside the draft's own folder")
        if picture.suffix.lower() not in _PICTURES:
            raise InputError(f"its name must end in one of {', '.join(_PICTURES)}")
        if not picture.is_file():
            raise InputError("there is no such file")
    except (OSError, RuntimeError, ValueError) as error:  # Ours, a loop of links, or an impossible name.
        raise InputError(f"picture {show(name)}: {error}") from None
    return picture

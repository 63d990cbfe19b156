"""Spreadsheets of items and of people, turned into the entries that a draft file would hold."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from fairdraft.files.drafts.photos import PictureFolder
from fairdraft.files.grid import Grid, Row, parse_delimited
from fairdraft.files.names import fold, suggestion
from fairdraft.files.numerals import parse
from fairdraft.files.text import decode, read_bytes, within
from fairdraft.files.vocabulary import AGENT, BLANKS, TOTAL
from fairdraft.files.workbook import is_workbook, parse_workbook
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.text import count

SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".numbers")

Headers = Mapping[str, tuple[str, ...]]
"""For each key of an entry, patterns for the other headers that stand for it, the likeliest first."""

_SUBJECTS = "items?|projects?|topics?|papers?|courses?|objects?|articles?"
_ITEM_HEADERS: Headers = {
    "name": ("item", f"(?:{_SUBJECTS}) (?:name|title)", "title", _SUBJECTS, "what|lot"),
    "description": (
        "(?:item|project) description|descriptions|desc",
        "details?|summary|abstract|about",
        "notes?",
        "comments?|remarks?",
    ),
    "picture": (
        r"(?:photo|photograph|picture|image|pic|img)s?(?: ?(?:file ?name|file|name|path))?(?: ?\d+)?",
    ),
    "copies": ("places|seats|slots|spots|capacity", "quantity|qty"),
    "category": (),
    "was": (),
}
_AGENT_HEADERS: Headers = {
    "name": (
        "full name|names",
        f"(?:{AGENT.pattern}|pupil) name",
        "students?|pupils?|participants?|persons?|people|heirs?|members?|agents?|reviewers?|who",
    ),
    "first name": ("(?:first|given|fore) ?names?",),
    "last name": ("(?:last|family|sur) ?names?",),
    "email": ("(?:e ?)?mail(?: address)?", r".*\be ?mail(?: address)?"),
    "weight": (),
    "max_items": ("max items",),
    "was": (),
}
_NUMBERS = ("copies", "weight", "max_items")


@attrs.define
class ReadLog:
    """What is gathered while a draft is read, for the fields of `DraftFile` with the same names."""

    notes: list[str] = attrs.Factory(list)
    reading: list[str] = attrs.Factory(list)
    sources: list[Path] = attrs.Factory(list)


def sheet_items(
    path: Path, sheet: str | None, pictures: PictureFolder, log: ReadLog, *, in_draft_file: bool
) -> Iterator[tuple[str, dict[str, Any]]]:
    """An entry for each row under the header, with where it stands.

    A sheet that a draft file names may have any other columns. So there a column such as Quantity never
    sets a rule, and one such as Photo that names no picture is no error.
    """
    grid = _grid(path, sheet, log)
    headers = {**_ITEM_HEADERS, "copies": ()} if in_draft_file else _ITEM_HEADERS
    plain = (row for row in grid.rows if in_draft_file and _says_name(row))
    header = next(plain, None) or _find_header(grid, headers)
    if header is None and (in_draft_file or len(_filled_columns(grid)) > 1):
        raise InputError("no row is a header with a column called 'name' or 'item'")
    columns = _columns(header, headers) if header else {_filled_columns(grid)[0]: "name"}
    if header:
        _check_spelling(header, columns)
    rows = _body(grid, header, columns)
    log.reading.append(_summary(path, "item", header, rows, columns))
    missing = []
    for row in rows:
        entry = _entry(grid, row, columns)
        entry["picture"] = []
        for column, key in columns.items():
            if header and key == "picture" and fold(row.cells[column]) not in BLANKS:
                try:
                    with within(f"row {row.number}, column {column + 1}"):
                        entry["picture"] += pictures.named_in(row.cells[column])
                except InputError as error:
                    if not in_draft_file or fold(header.cells[column]) == "picture":
                        raise
                    missing.append(str(error))
        yield f"row {row.number}", entry
    if missing:
        log.notes.append(f"{path.name}: {count(len(missing), 'picture')} left out, as in {missing[0]}")


def sheet_agents(path: Path, log: ReadLog) -> Iterator[tuple[str, dict[str, Any]]]:
    """An entry for each row of a roster, with where it stands. Names and addresses alone need no header."""
    try:
        grid = _grid(path, None, log)
    except InputError as error:  # That flag chooses the sheet of items.
        raise InputError(str(error).replace("pass --sheet NAME", "save the roster by itself")) from None
    header = _find_header(grid, _AGENT_HEADERS, ("name", "first name"))
    columns = _columns(header, _AGENT_HEADERS) if header else _bare_roster(grid)
    if header is None and len(columns) == 1 and (header := _find_header(grid, _AGENT_HEADERS, ("email",))):
        columns = dict.fromkeys(columns, "name")
    if "first name" in columns.values() and "name" in columns.values():
        surplus = "name" if "last name" in columns.values() else "first name"
        columns = {column: key for column, key in columns.items() if key != surplus}
    rows = _body(grid, header, columns)
    if not rows:
        raise InputError("there is nobody under the header")
    log.reading.append(_summary(path, "participant", header, rows, columns))
    for row in rows:
        entry = _entry(grid, row, columns)
        if parts := [entry.pop(key) for key in ("first name", "name", "last name") if key in entry]:
            entry["name"] = " ".join(parts)
        if "@" in entry.get("name", "") and len(columns) == 1:
            entry["email"] = entry["name"]
        if fold(entry.get("email", "")) in BLANKS:
            entry.pop("email", None)
        yield f"row {row.number}", entry


def _grid(path: Path, sheet: str | None, log: ReadLog) -> Grid:
    data, notes = read_bytes(path), list[str]()
    log.sources.append(path)
    if is_workbook(data):
        grid = parse_workbook(data, sheet, [])
        if any(name.startswith("xl/media/") for name in zipfile.ZipFile(io.BytesIO(data)).namelist()):
            notes.append("pictures inside a workbook are not used: name their files in a column called Photo")
    elif sheet is not None:
        raise InputError("--sheet is for a workbook, and this is a text file")
    else:
        grid = parse_delimited(decode(data, None, notes))
    log.notes.extend(f"{path.name}: {note}" for note in notes)
    return grid


def _title(cell: str) -> str:
    """A header without its letter case, its punctuation and any remark in brackets."""
    return " ".join(re.sub(r"\(.*\)$|[-_.:?*]", " ", fold(cell)[:200]).split())


def _says_name(row: Row) -> bool:
    return any(fold(cell) in ("name", "item") for cell in row.cells)


def _find_header(grid: Grid, headers: Headers, keys: tuple[str, ...] = ("name",)) -> Row | None:
    """The first row with a column for one of `keys`. A lone cell above wider rows may be a title instead."""
    patterns = "|".join(pattern for key in keys for pattern in (key, *headers[key]))
    found = (row for row in grid.rows if any(re.fullmatch(patterns, _title(cell)) for cell in row.cells))
    first = next(found, None)
    if first and not _says_name(first):
        second = next(found, None)
        if second and second.filled > first.filled:
            return second
    return first


def _columns(header: Row, headers: Headers) -> dict[int, str]:
    """The key of each column that is used. Only pictures may fill several."""
    columns: dict[int, str] = {}
    for key, patterns in headers.items():
        exact = [column for column, cell in enumerate(header.cells) if fold(cell) == key]
        if len(exact) > 1 and key != "picture":
            raise InputError(
                f"row {header.number}, column {exact[1] + 1}: a second column is called {show(key)}"
            )
        alike = [
            column
            for pattern in (key, *patterns)
            for column, cell in enumerate(header.cells)
            if re.fullmatch(pattern, _title(cell)) and (patterns or exact)
        ]
        columns |= dict.fromkeys((exact + alike)[: None if key == "picture" else 1], key)
    return columns


def _check_spelling(header: Row, columns: Mapping[int, str]) -> None:
    absent = sorted({"description", "picture", "copies", "category"} - set(map(fold, header.cells)))
    for column, cell in enumerate(header.cells):
        if column not in columns and (hint := suggestion(cell, absent, cutoff=0.8)):
            raise InputError(f"row {header.number}, column {column + 1}: unknown column {show(cell)}{hint}")


def _filled_columns(grid: Grid) -> list[int]:
    return sorted({column for row in grid.rows for column, cell in enumerate(row.cells) if cell})


def _bare_roster(grid: Grid) -> dict[int, str]:
    columns = {
        column: "email" if any("@" in row.cells[column] for row in grid.rows) else "name"
        for column in _filled_columns(grid)
    }
    if len(columns) == 1:
        return dict.fromkeys(columns, "name")
    if sorted(columns.values()) != ["email", "name"]:
        raise InputError("no row is a header with a column called 'name', or 'first name' and 'last name'")
    return columns


def _body(grid: Grid, header: Row | None, columns: Mapping[int, str]) -> list[Row]:
    """The rows under the header, less a last one of totals."""
    rows = [row for row in grid.rows if header is None or row.number > header.number]
    if rows and TOTAL.fullmatch(fold(_entry(grid, rows[-1], columns).get("name", ""))):
        rows.pop()
    if header:
        width = max(column for column, title in enumerate(header.cells, 1) if title)
        if wider := next((row for row in rows if any(row.cells[width:])), None):
            raise InputError(f"row {wider.number}: a cell has no header; does a comma need quotes round it?")
    return rows


def _entry(grid: Grid, row: Row, columns: Mapping[int, str]) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    for column, key in columns.items():
        cell = row.cells[column]
        if key in _NUMBERS and (number := parse(cell, "," if grid.delimiter == ";" else ".")) is not None:
            entry[key] = int(number) if number.is_integer() else number
        elif cell:
            entry[key] = cell if key in ("description", "category") else " ".join(cell.split())
    return entry


def _summary(path: Path, noun: str, header: Row | None, rows: list[Row], columns: Mapping[int, str]) -> str:
    """Says what each column was taken for, unless its header says so, and which were not used."""
    parts = [f"{path.name}: {count(len(rows), noun)}"]
    if header is None:
        return (
            f"{parts[0]}; no header, so the first is {show(max(rows[0].cells, key=bool))}"
            if rows
            else parts[0]
        )
    titles = dict(enumerate(header.cells))
    parts += [f"{show(titles[at])} read as {key}" for at, key in columns.items() if fold(titles[at]) != key]
    unused = [
        show(title) if title else f"column {at + 1}"
        for at, title in titles.items()
        if at not in columns and (title or any(row.cells[at] for row in rows))
    ]
    if unused:
        parts.append(f"{count(len(unused), 'column')} not used: {', '.join(unused)}")
    return "; ".join(parts)

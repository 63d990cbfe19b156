"""A column of conflicts, which forbids items."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence

import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Row
from fairdraft.files.names import fold, gather, spelling, suggestion
from fairdraft.files.notes import Caution, some
from fairdraft.files.numerals import parse
from fairdraft.files.tables.choices import SEPARATORS
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

_NO_CONFLICT = words.BLANKS | {
    "no",
    "n",
    "f",
    "false",
    "no conflict",
    "not conflicted",
    "pinned unconflicted",
}


def _is_mark(text: str) -> bool:
    """Anything does, such as "yes" or "co-author", but a blank, a zero or a no."""
    return fold(text) not in _NO_CONFLICT and parse(text, ".") != 0


def marked_conflicts(table: Table, taken: Sequence[Column], notes: list[str]) -> dict[Column, list[bool]]:
    """In the long form: the columns that are headed as conflicts or say "conflict", and in which rows."""
    found = {}
    for column in table.columns:
        if column in taken or column.called(words.TITLE, words.ITEM):
            continue
        cells, headed = table.cells(column), column.called(words.CONFLICT)
        marks = {text for text in set(cells) if (_is_mark(text) if headed else fold(text) in words.CONFLICTS)}
        if headed or marks:
            found[column] = [text in marks for text in cells]
            note = f"conflicts from {column}"
            notes.append(
                note if headed else Caution(f"{note}: pass --drop {show(column.title)} if it has none")
            )
    return found


def listing_columns(table: Table, options: Options) -> list[Column]:
    """Where a row is an agent: the columns that list her conflicts. One that holds scores is an item."""
    titles = {spelling(column.label) for column in table.columns}
    return [
        column
        for column in table.columns[1:]
        if column.called(words.CONFLICT)
        and not options.keeps(column.title)
        and (
            not table.is_scored([column])
            or any(other.place for other in table.columns)
            or any(spelling(part) in titles for text in table.written([column]) for part in _parts(text))
        )
    ]


def _parts(text: str) -> list[str]:
    return [part for part in re.split(f"[{SEPARATORS}]", text) if part.strip()]


def _listed(text: str, known: Container[str]) -> list[str]:
    """The names in a cell. Numbers may have just spaces between them."""
    if spelling(text) in known:
        return [text]
    parts = [part.strip() for part in _parts(text)] if _is_mark(text) else []
    numbers = [word for part in parts for word in part.split()]
    return numbers if all(map(str.isdecimal, numbers)) else parts


def unchosen(table: Table, columns: Sequence[Column], items: Sequence[str]) -> list[str]:
    """The items that only these columns of conflicts name."""
    known = set(map(spelling, items))
    names = (name for column in columns for text in table.cells(column) for name in _listed(text, known))
    return gather((name for name in names if spelling(name) not in known), by_number=True)[0]


def listed_conflicts(
    table: Table, cells: Sequence[tuple[Row, Column]], title: str, names: Sequence[str], notes: list[str]
) -> NDArray[np.bool_]:
    """For each cell of the row or column with this title, which of the agents' or items' `names` it lists.

    In a survey, whose respondents write what they like, a name that is nothing like those is only a warning.
    """
    positions = {spelling(name): position for position, name in enumerate(names)}
    barred, unknown = np.zeros((len(cells), len(names)), np.bool_), []
    for number, (row, column) in enumerate(cells):
        for name in _listed(row.cells[column.index], positions):
            if spelling(name) in positions:
                barred[number, positions[spelling(name)]] = True
            elif (hint := suggestion(name, names, cutoff=0.8)) or not table.is_survey:
                raise InputError(
                    f"{table.place(row, column)}: the conflict {show(name)} is not in the draft{hint or '.'} "
                    f"Correct it, or pass --drop {show(title)} to ignore every conflict"
                )
            else:
                unknown.append(show(name))
    if unknown:
        notes.append(Caution(f"{some(unknown)} under {show(title)} left out: no item has that name"))
    return barred

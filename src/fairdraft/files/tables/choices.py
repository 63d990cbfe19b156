"""Cells that name items: a column for each place, or a whole list in one cell."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.limits import check_size
from fairdraft.files.names import fold, gather, note_lookalikes, repeated, trim
from fairdraft.files.numerals import is_number
from fairdraft.files.tables.answers import UNLISTED
from fairdraft.files.tables.cells import is_blank
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.errors import InputError
from fairdraft.model.text import count

_SEPARATORS = ";>\n|,"


def is_choices(table: Table, columns: Sequence[Column]) -> bool:
    """Whether these columns name items, as against holding an answer about one item each."""
    headed = all(words.place_in(fold(column.label)) for column in columns)
    numbered = not table.has_header or all(column.label.isdecimal() for column in columns)
    if not (headed or numbered or len(columns) == 1):
        return False
    texts = table.written(columns)
    if all(fold(column.title) in words.PLACES for column in columns) and any(map(is_number, texts)):
        return False  # Items may be called "first" and "second".
    if not texts or (not headed and all(fold(text) in words.LABELS for text in texts)):
        return False
    if not any(map(is_number, texts)):
        return headed or len(columns) > 1 or _separator(texts) is not None
    if not headed or not all(map(is_number, texts)):
        return headed
    # Items may go by number, but then hardly anyone gives the same number twice.
    lists = [[row.cells[column.index] for column in columns] for row in table.rows]
    twice = sum(repeated(filter(None, cells)) is not None for cells in lists)
    return all(map(str.isdecimal, texts)) and 4 * twice <= len(lists)


def is_ranked_list(table: Table, column: Column) -> bool:
    """Microsoft Forms writes a ranking as "B;A;C;". Unlike ticked boxes, it always has every item."""
    texts = table.written([column])
    sets = {frozenset(map(fold, text.split(";"))) - {""} for text in texts}
    return len(sets) == 1 and len(sets.pop()) > 1


def _separator(texts: set[str]) -> str | None:
    return next((mark for mark in _SEPARATORS if any(mark in text for text in texts)), None)


def _in_order(columns: Sequence[Column]) -> Sequence[Column]:
    """By the places that the headers name, where all of them do."""
    places: dict[int, Column] = {}
    for column in columns:
        place = words.place_in(fold(column.label))
        if place is None:
            return columns
        if places.setdefault(place, column) is not column:
            raise InputError(
                f"columns {places[place].number} and {column.number} are both headed as choice {place}: "
                "pass --columns with those that hold the choices"
            )
    return [places[place] for place in sorted(places)]


def read_choices(
    table: Table, columns: Sequence[Column], options: Options, notes: list[str]
) -> tuple[list[str], NDArray[np.float64]]:
    """The items that anybody named, and a row of scores for each row of the table."""
    columns = _in_order(columns)
    lists = [[row.cells[column.index] for column in columns] for row in table.rows]
    if len(columns) == 1 and not words.place_in(fold(columns[0].label)):
        separator = _separator(table.written(columns)) or ";"
        lists = [[trim(name) for name in cell.split(separator)] for (cell,) in lists]
    lists = [[name for name in names if not is_blank(name, options)] for names in lists]
    items, numbers = gather((name for names in lists for name in names), by_number=True)
    check_size(len(lists), len(items))
    note_lookalikes(items, notes)
    scores = np.full((len(lists), len(items)), UNLISTED)
    repeats = []
    for agent, names in enumerate(lists):
        ranking = list(dict.fromkeys(numbers[name] for name in names))
        scores[agent, ranking] = -np.arange(len(ranking))
        if len(ranking) < len(names):
            repeats.append(table.rows[agent].number)
    if repeats:
        rows = count(len(repeats), "row")
        notes.append(f"an item named twice keeps its better place (in {rows}, from row {repeats[0]})")
    return items, scores

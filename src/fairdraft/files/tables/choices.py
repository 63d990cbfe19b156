"""Cells that name items: a column for each place, or a whole list in one cell."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.limits import check_size
from fairdraft.files.names import fold, gather, repeated, spelling, trim
from fairdraft.files.notes import Caution
from fairdraft.files.numerals import is_number
from fairdraft.files.tables.answers import UNLISTED
from fairdraft.files.tables.cells import is_blank
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table, is_score
from fairdraft.model.errors import InputError
from fairdraft.model.text import count

SEPARATORS = ";>\n|,"
_LONGEST_SCALE = 7


def is_choices(table: Table, columns: Sequence[Column]) -> bool:
    """Whether these columns name items, as against holding an answer about one item each."""
    headed = all(column.place for column in columns)
    numbered = not table.has_header or all(column.label.isdecimal() for column in columns)
    if not (headed or numbered or len(columns) == 1):
        one_header = not any(column.title for column in columns[1:])
        ordered = one_header or any(c.place for c in columns) or series(table, columns) == [list(columns)]
        return ordered and _name_things(table, columns)
    texts = table.written(columns)
    if all(fold(column.title) in words.PLACES for column in columns) and any(map(is_number, texts)):
        return False  # Items may be called "first" and "second".
    if not texts or (not headed and _mostly_labels(table, columns)):
        return False
    if not any(map(is_number, texts)):
        return headed or len(columns) > 1 or _separator(texts) is not None
    if not headed or not all(map(is_number, texts)):
        return headed
    # Items may go by number.
    return all(spelling(text).isdecimal() for text in texts) and _seldom_repeat(table, columns)


def _mostly_labels(table: Table, columns: Sequence[Column]) -> bool:
    counts = Counter(row.cells[column.index] for row in table.rows for column in columns)
    labels = sum(number for text, number in counts.items() if fold(text) in words.LABELS)
    return 2 * labels > sum(number for text, number in counts.items() if fold(text) not in words.BLANKS)


def _seldom_repeat(table: Table, columns: Sequence[Column]) -> bool:
    """Hardly anyone names an item twice, while many give two items the same score."""
    lists = ([row.cells[column.index] for column in columns] for row in table.rows)
    return 4 * sum(repeated(filter(None, cells)) is not None for cells in lists) <= len(table.rows)


def _name_things(table: Table, columns: Sequence[Column]) -> bool:
    """Whether the cells are names, as against scores or the words of some unknown scale."""
    texts = table.written(columns)
    if not texts or any(map(is_number, texts)) or _mostly_labels(table, columns) or all(map(is_score, texts)):
        return False
    numbered = all(column.label.isdecimal() for column in columns)
    return numbered or len(texts) > _LONGEST_SCALE or _seldom_repeat(table, columns)


def series(table: Table, columns: Sequence[Column]) -> list[list[Column]]:
    """The groups of columns of names whose headers count up from 0 or 1: "Wish 1", "Wish 2"."""
    groups: dict[str, dict[Column, int]] = {}
    for column in columns:
        if counted := words.number_in(fold(column.label)):
            groups.setdefault(counted[0], {})[column] = counted[1]
    return [
        list(group)
        for group in groups.values()
        if len(group) > 1
        and list(group.values()) in (list(range(len(group))), list(range(1, len(group) + 1)))
        and _name_things(table, list(group))
    ]


def sharing(table: Table, columns: Sequence[Column]) -> list[Column]:
    """The columns that name something which another of them names too, as columns of choices do."""
    names = {column: set(map(spelling, table.written([column]))) for column in columns}
    counts = Counter(name for found in names.values() for name in found)
    return [column for column in columns if any(counts[name] > 1 for name in names[column])]


def is_ranked_list(table: Table, column: Column) -> bool:
    """Microsoft Forms writes a ranking as "B;A;C;". Unlike ticked boxes, it always has every item."""
    texts = table.written([column])
    sets = {frozenset(map(fold, text.split(";"))) - {""} for text in texts}
    return len(sets) == 1 and len(sets.pop()) > 1


def _separator(texts: set[str]) -> str | None:
    return next((mark for mark in SEPARATORS if any(mark in text for text in texts)), None)


def _in_order(columns: Sequence[Column]) -> Sequence[Column]:
    """By the places that the headers name, where all of them do."""
    places: dict[int, Column] = {}
    for column in columns:
        if column.place is None:
            return columns
        if places.setdefault(column.place, column) is not column:
            raise InputError(
                f"columns {places[column.place].number} and {column.number} are both headed as choice "
                f"{column.place}: pass --columns with those that hold the choices"
            )
    return [places[place] for place in sorted(places)]


def read_choices(
    table: Table, columns: Sequence[Column], options: Options, notes: list[str]
) -> tuple[list[str], NDArray[np.float64]]:
    """The items that anybody named, and a row of their ranks for each row of the table."""
    columns = _in_order(columns)
    lists = [[row.cells[column.index] for column in columns] for row in table.rows]
    if len(columns) == 1 and not columns[0].place:
        separator = _separator(table.written(columns)) or ";"
        lists = [[trim(name) for name in cell.split(separator)] for (cell,) in lists]
    lists = [[name for name in names if not is_blank(name, options)] for names in lists]
    items, numbers = gather((name for names in lists for name in names), by_number=True)
    check_size(len(lists), len(items))
    scores = np.full((len(lists), len(items)), UNLISTED)
    repeats = []
    for agent, names in enumerate(lists):
        ranking = list(dict.fromkeys(numbers[name] for name in names))
        scores[agent, ranking] = 1 + np.arange(len(ranking))
        if len(ranking) < len(names):
            repeats.append(table.rows[agent].number)
    if repeats:
        where = f"in {count(len(repeats), table.row_kind)}, from {table.row_kind} {repeats[0]}"
        notes.append(Caution(f"an item named twice keeps its better place ({where})"))
    return items, scores

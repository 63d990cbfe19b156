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
from fairdraft.files.tables.cells import is_blank
from fairdraft.files.tables.choices import SEPARATORS
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table, is_score
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

_NO = re.compile(r"(?:no|not|non|nein|ne[ej]|não)\b.*|.*unconflicted|[nf]|fals(?:e|o|ch)|faux")
_NEGATED = re.compile(r"\b(?:no|not|non|without|free)\b")


def _is_mark(text: str) -> bool:
    """Anything marks a conflict, such as "yes" or "co-author", but a blank, a zero or a no."""
    return fold(text) not in words.BLANKS and not _NO.fullmatch(fold(text)) and parse(text, ".") != 0


def _mentions_conflict(column: Column) -> bool:
    """Such a header, as in "Any conflicts with these papers?", counts only where the cells bear it out."""
    return bool(words.SAYS_CONFLICT.search(column.heading) and not _NEGATED.search(column.heading))


def marked_conflicts(
    table: Table, agent: Sequence[Column], item: Column, answer: Column, options: Options, notes: list[str]
) -> dict[Column, list[bool]]:
    """In the long form: the columns that are headed as conflicts or say "conflict", and in which rows."""
    found = {}
    for column in table.columns:
        if column in (*agent, item, answer) or column.called(words.TITLE, words.ITEM):
            continue
        cells = table.cells(column)
        texts = set(cells)
        headed = column.called(words.CONFLICT) or (
            _mentions_conflict(column) and _is_about_pairs(table, column, agent, item)
        )
        if headed:
            marks = {text for text in texts if _is_mark(text) and not is_blank(text, options)}
            if marks == texts:
                raise InputError(
                    f"{column} would forbid every row: pass --blank {show(max(texts, key=cells.count))} "
                    f"if that means no conflict, or --drop {show(column.title)}"
                )
            notes.append(f"conflicts from {column}")
        elif marks := {text for text in texts if fold(text) in words.CONFLICTS}:
            notes.append(Caution(f"conflicts from {column}: pass --drop {show(column.title)} if it has none"))
        else:
            continue
        found[column] = [text in marks for text in cells]
    return found


def unread_marks(
    table: Table, taken: Sequence[Column], agent: Sequence[Column], item: Column
) -> list[Column]:
    """In the long form: the other columns that say yes or no of a pair, as "is_author" does."""
    return [
        column
        for column in table.columns
        if column not in taken
        and len(texts := set(table.cells(column))) == 2
        and sum(map(_is_mark, texts)) == 1
        and all(parse(text, ".") in (None, 0, 1) for text in texts)
        and (all(texts) or any(map(is_score, texts)))
        and _is_about_pairs(table, column, agent, item)
    ]


def _is_about_pairs(table: Table, column: Column, agent: Sequence[Column], item: Column) -> bool:
    """Whether a column is more than a fact about each agent, or about each item, repeated in all its rows."""
    for side in (agent, [item]):
        keys = list(zip(*map(table.cells, side), strict=True))
        if len(set(zip(keys, table.cells(column), strict=True))) == len(set(keys)) < len(keys):
            return False
    return True


def listing_columns(table: Table, options: Options) -> list[Column]:
    """Where a row is an agent: the columns that list her conflicts. One that holds scores is an item."""
    choices = [column for column in table.columns if column.place]

    def lists_conflicts(column: Column) -> bool:
        if column.called(words.CONFLICT) and (choices or not table.is_scored([column])):
            return True
        items = set(map(spelling, table.written(choices) or (other.label for other in table.columns)))
        return any(spelling(part) in items for text in table.written([column]) for part in _parts(text))

    return [
        column
        for column in table.columns[1:]
        if _mentions_conflict(column)
        and not (column.place or options.keeps(column.title))
        and lists_conflicts(column)
    ]


def _parts(text: str) -> list[str]:
    return [part for part in re.split(f"[{SEPARATORS}]", text) if part.strip()]


def _listed(text: str, known: Container[str]) -> list[str]:
    """The names in a cell. Numbers may have just spaces between them."""
    if spelling(text) in known:
        return [text]
    parts = [part.strip() for part in _parts(text)] if _is_mark(text) or len(_parts(text)) > 1 else []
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

    Under a question, where people write what they like, a name that is nothing like those is only a warning.
    """
    free_text = table.is_survey or title.endswith("?")
    positions = {spelling(name): position for position, name in enumerate(names)}
    barred, unknown = np.zeros((len(cells), len(names)), np.bool_), []
    for number, (row, column) in enumerate(cells):
        for name in _listed(row.cells[column.index], positions):
            if spelling(name) in positions:
                barred[number, positions[spelling(name)]] = True
            elif (hint := suggestion(name, names, cutoff=0.8)) or not free_text:
                raise InputError(
                    f"{table.place(row, column)}: the conflict {show(name)} is not in the draft{hint or '.'} "
                    f"Correct it, or pass --drop {show(title)} to ignore every conflict"
                )
            else:
                unknown.append(show(name))
    if unknown:
        notes.append(Caution(f"{some(unknown)} under {show(title)} left out: no item has that name"))
    return barred

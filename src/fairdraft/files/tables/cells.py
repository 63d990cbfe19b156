"""From the text of cells to scores: numbers, places such as "2nd", or words on a scale."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.names import fold
from fairdraft.files.numerals import decimal_mark, is_number, parse
from fairdraft.files.tables.answers import CONFLICT, UNLISTED
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError


def is_blank(text: str, options: Options) -> bool:
    """Whether a cell gives no answer. --blank 99 also covers 99.00."""
    folded = fold(text)
    if folded in words.BLANKS:
        return not any(folded in map(fold, labels.split(",")) for labels in options.labels if folded)
    return any(
        folded == fold(code) or any(parse(text, mark) == parse(code, ".") is not None for mark in ".,")
        for code in options.blank
    )


class _Unreadable(Exception):
    """These texts are no answers. The message goes on from the first cell that holds one."""

    def __init__(self, texts: set[str], problem: str) -> None:
        super().__init__(problem)
        self.texts = texts


def read_cells(
    table: Table, columns: Sequence[Column], options: Options, notes: list[str]
) -> tuple[NDArray[np.float64], str]:
    """A score for each cell, and what they are: "numbers" or "ranks" as written, or a scale in words."""
    cells = [row.cells[column.index] for row in table.rows for column in columns]
    if (plain := _plain_numbers(cells, table, options)) is not None:
        return plain.reshape(-1, len(columns)), "numbers"
    meanings, answers = {}, []
    for text in dict.fromkeys(cells):
        if (options.blank or not text[-1:].isdigit()) and is_blank(text, options):
            meanings[text] = UNLISTED
        elif text[:1].isalpha() and fold(text) in words.CONFLICTS:
            meanings[text] = CONFLICT
        else:
            answers.append(text)
    numeric = not answers or any(is_number(text) or words.place_in(fold(text)) for text in answers)
    try:
        if numeric and not options.labels:
            scores, kind = _numbers(answers, options.decimal or decimal_mark(answers, table.delimiter), notes)
        else:
            scores, kind = _labels(answers, options.labels)
    except _Unreadable as error:
        first = next(position for position, text in enumerate(cells) if text in error.texts)
        row, column = divmod(first, len(columns))
        raise InputError(
            f"{table.place(table.rows[row], columns[column])}: {show(cells[first])} {error}"
        ) from None
    scores.update(meanings)
    return np.fromiter(map(scores.__getitem__, cells), np.float64).reshape(-1, len(columns)), kind


def _plain_numbers(cells: list[str], table: Table, options: Options) -> NDArray[np.float64] | None:
    """The quick way, for the large tables that programs write."""
    if options.blank or options.labels or options.decimal or table.delimiter == ";" or "_" in "".join(cells):
        return None
    try:
        numbers = np.fromiter(map(float, cells), np.float64)
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None


def _numbers(texts: list[str], mark: str | None, notes: list[str]) -> tuple[dict[str, float], str]:
    if mark is None:
        doubtful = {text for text in texts if parse(text, ".") != parse(text, ",")}
        raise _Unreadable(doubtful, "may have decimals or thousands: pass --decimal . or --decimal ,")
    scores, kind, unread = {}, "numbers", set()
    for text in texts:
        if (number := parse(text, mark)) is not None:
            scores[text] = number
        elif place := words.place_in(fold(text)):
            scores[text], kind = place, "ranks"
        else:
            unread.add(text)
    if others := {text for text in unread if not is_number(text)}:
        raise _Unreadable(
            others, "is not a number; pass --blank if it means no answer, or --columns if this is not an item"
        )
    if unread:
        raise _Unreadable(
            unread, f"is not a number where the decimal mark is {mark!r}: use one mark throughout"
        )
    if any("," in text for text in texts):
        notes.append("decimal commas" if mark == "," else "commas separate thousands")
    return scores, kind


def _labels(texts: list[str], stated: Sequence[str]) -> tuple[dict[str, float], str]:
    used = set(map(fold, texts))
    scale: Sequence[str] = [
        fold(label)
        for labels in stated
        for label in ([labels] if fold(labels) in used else labels.split(","))
    ] or max(words.SCALES, key=lambda scale: len(used.intersection(scale)))
    if unknown := {text for text in texts if fold(text) not in scale}:
        advice = (
            f"is not a number or a known answer; pass --labels with {show(sorted(used))} best first, "
            "--layout choices if cells name items, or --columns if this is not an item"
        )
        raise _Unreadable(unknown, "is not among the --labels" if stated else advice)
    order = " > ".join(show(label) for label in scale if label in used)
    return {text: -scale.index(fold(text)) for text in texts}, f"answers in words ({order})"

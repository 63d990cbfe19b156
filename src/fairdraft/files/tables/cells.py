"""From the text of cells to scores: numbers, places such as "2nd", or words on a scale."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.names import fold
from fairdraft.files.numerals import decimal_mark, is_number, parse
from fairdraft.files.tables.answers import CONFLICT, UNLISTED, Scale
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table, is_score
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

_MAX_DROPS = 6


def is_blank(text: str, options: Options) -> bool:
    """Whether a cell gives no answer. --blank 99 also covers 99.00."""
    folded = fold(text)
    if folded in words.BLANKS:
        return not (folded and options.is_label(text))
    return any(
        folded == fold(code) or any(parse(text, mark) == parse(code, ".") is not None for mark in ".,")
        for code in options.blank
    )


class _Unreadable(Exception):
    """These texts are no answers. The message goes on from the first cell that holds one."""

    def __init__(self, texts: set[str], problem: str, *, droppable: bool = False) -> None:
        super().__init__(problem)
        self.texts, self.droppable = texts, droppable


def read_cells(
    table: Table, columns: Sequence[Column], options: Options, notes: list[str]
) -> tuple[NDArray[np.float64], Scale]:
    """A score for each cell, and what the scores are. Numbers and ranks are left as written."""
    cells = [row.cells[column.index] for row in table.rows for column in columns]
    if (plain := _plain_numbers(cells, table, options)) is not None:
        return plain.reshape(-1, len(columns)), Scale("numbers")
    meanings, answers = {}, []
    counts = Counter(cells)
    for text in counts:
        if (options.blank or not text[-1:].isdigit()) and is_blank(text, options):
            meanings[text] = UNLISTED
        elif text[:1].isalpha() and fold(text) in words.CONFLICTS:
            meanings[text] = CONFLICT
        else:
            answers.append(text)
    labels = {text for text in answers if not text[-1].isdigit() and fold(text) in words.LABELS}
    numeric = 2 * sum(counts[text] for text in labels) <= sum(counts[text] for text in answers) and (
        not answers or any(is_score(text) for text in answers if text not in labels)
    )
    try:
        if numeric and not options.labels:
            scores, scale = _numbers(
                answers, options.decimal or decimal_mark(answers, table.delimiter), notes
            )
        else:
            scores, scale = _labels(answers, options.labels)
    except _Unreadable as error:
        bad = np.array([text in error.texts for text in cells]).reshape(-1, len(columns))
        row, column = np.argwhere(bad)[0]
        good = ~bad & np.array([text not in meanings for text in cells]).reshape(bad.shape)
        advice = _advice_to_drop(table, columns, bad, good) if error.droppable else ""
        text = table.rows[row].cells[columns[column].index]
        raise InputError(
            f"{table.place(table.rows[row], columns[column])}: {show(text)} {error}{advice}"
        ) from None
    scores.update(meanings)
    return np.fromiter(map(scores.__getitem__, cells), np.float64).reshape(-1, len(columns)), scale


def _advice_to_drop(
    table: Table, columns: Sequence[Column], bad: NDArray[np.bool_], good: NDArray[np.bool_]
) -> str:
    """The --drop flags for the columns, or the rows, that hold all the unreadable cells and little else."""
    titles, firsts = [column.title for column in columns], [table.name(row) for row in table.rows]
    offers = [
        (int(good.sum(axis)[lines].sum()), [names[line] for line in lines], kind)
        for axis, names, kind in ((0, titles, "item"), (1, firsts, "agent"))
        if len(columns) > 1
        and len(lines := np.flatnonzero(bad.any(axis))) <= min(_MAX_DROPS, len(names) - 1)
        and (bad.sum(axis) >= good.sum(axis))[lines].all()
        and all(names[line] for line in lines)
    ]
    if not offers:
        return ", or --columns with those that hold the answers"
    _, names, kind = min(offers)
    flags = " ".join(f"--drop {show(name)}" for name in names)
    advice = f", or {flags} if {'these are not ' + kind + 's' if names[1:] else 'that is not an ' + kind}"
    # Such a column may be the room in which each item stands.
    if kind == "item" and not (table.transposed or table.is_survey or table.columns[0].called(words.AGENT)):
        advice += ", or --transpose if the agents are across"
    return advice


def _plain_numbers(cells: list[str], table: Table, options: Options) -> NDArray[np.float64] | None:
    """The quick way, for the large tables that programs write."""
    if options.blank or options.labels or options.decimal or table.delimiter == ";" or "_" in "".join(cells):
        return None
    try:
        numbers = np.fromiter(map(float, cells), np.float64)
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None


def _numbers(texts: list[str], mark: str | None, notes: list[str]) -> tuple[dict[str, float], Scale]:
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
        raise _Unreadable(others, "is not a number; pass --blank if it means no answer", droppable=True)
    if unread:
        raise _Unreadable(
            unread, f"is not a number where the decimal mark is {mark!r}: use one mark throughout"
        )
    if any("," in text for text in texts):
        notes.append("decimal commas" if mark == "," else "commas separate thousands")
    return scores, Scale(kind)


def _labels(texts: list[str], stated: Sequence[str]) -> tuple[dict[str, float], Scale]:
    used = set(map(fold, texts))
    scale: Sequence[str] = [
        fold(label)
        for labels in stated
        for label in ([labels] if fold(labels) in used else labels.split(","))
    ] or max(words.SCALES, key=lambda scale: len(used.intersection(scale)))
    if unknown := {text for text in texts if fold(text) not in scale}:
        advice = (
            "is not a number or a known answer; pass --layout choices if cells name items, "
            f"--labels with {show(sorted(used))} best first"
        )
        raise _Unreadable(unknown, "is not among the --labels; add it" if stated else advice, droppable=True)
    scores = {text: -float(scale.index(fold(text))) for text in texts}
    return scores, Scale("words", {label: -float(scale.index(label)) for label in scale})


def check_ranks(table: Table, columns: Sequence[Column], ranks: NDArray[np.float64]) -> None:
    low = np.argwhere(np.isfinite(ranks) & (ranks < 1))
    if low.size:
        row, column = low[0]
        raise InputError(
            f"{table.place(table.rows[row], columns[column])}: ranks start at 1, not {ranks[row, column]:g}; "
            "pass --blank if that means no answer, or --values if these are values"
        )

"""From a table to answers, by its layout: wide, long, or lists of choices."""

from __future__ import annotations

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.limits import check_size
from fairdraft.files.names import fold, note_lookalikes
from fairdraft.files.tables.answers import Answers
from fairdraft.files.tables.cells import read_cells
from fairdraft.files.tables.choices import is_choices, read_choices
from fairdraft.files.tables.columns import agent_names, answer_columns, spans
from fairdraft.files.tables.long import long_columns, spread
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.ranks import check_codes, settle
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.errors import InputError
from fairdraft.model.text import count

_MEANINGS = {"values": "values (higher is better)", "ranks": "ranks (1 is best)"}


def read_table(table: Table, options: Options, notes: list[str]) -> Answers:
    if columns := long_columns(table, options):
        return _long(table, columns, options, notes)
    columns = answer_columns(table, options, notes)
    scored = options.numbers == "values" or options.labels
    if options.layout == "choices" or (not options.layout and not scored and is_choices(table, columns)):
        items, scores = read_choices(table, columns, options, notes)
        kind = "choices (best first)"
    else:
        items, scores, kind = _wide(table, columns, options, notes)
    if len(columns) < len(table.columns) - 1:
        notes.append(f"answers from column{'s' * (len(columns) > 1)} {spans(columns)}")

    # Someone who skipped the question is not in the draft, but a row of the plain table is there on purpose.
    kept = np.arange(len(scores))
    if (table.is_survey or options.columns) and not options.keep_empty:
        kept = np.flatnonzero(~np.isnan(scores).all(axis=1))
        if not kept.size:
            raise InputError(f"nobody answered in columns {spans(columns)}")
        if left_out := len(scores) - kept.size:
            notes.append(f"{count(left_out, 'row')} with no answer left out (--keep-empty keeps them)")
            table, scores = attrs.evolve(table, rows=[table.rows[row] for row in kept]), scores[kept]
    agents = agent_names(table, columns, options, notes)
    if agents is None:
        agents = [str(row + 1) for row in kept]
        notes.append("agents numbered in file order")
    return _answers("a table of", agents, items, scores, kind)


def _wide(
    table: Table, columns: list[Column], options: Options, notes: list[str]
) -> tuple[list[str], NDArray[np.float64], str]:
    if table.columns[0].called(words.ITEM) and not (options.layout or options.transpose or options.columns):
        raise InputError(
            f"{table.columns[0]} seems to list items: pass --transpose if the agents are across, "
            "or --layout wide if each row is an agent"
        )
    check_size(len(table.rows), len(columns))
    _check_shape(table, columns)
    # "Old chair [oak]" is the whole name of an item, and "Rank these [Chair]" is not.
    questions = {column.question for column in columns}
    wording = " ".join(sorted(questions))
    worded = len(wording.split()) > 2 or words.SAYS_RANK.search(fold(wording)) is not None
    asked = table.is_survey or (len(questions) == 1 and len(columns) > 1 and worded)
    items = [
        " ".join((column.label if asked and len(questions) == 1 else column.title).split()) or str(position)
        for position, column in enumerate(columns, 1)
    ]
    scores, kind = read_cells(table, columns, options, notes)
    if kind == "numbers":
        if not asked:
            wording = f"{table.caption} {table.columns[0].title} {wording}"
        kind = options.numbers or settle(scores, wording, notes, asked=asked)
    if kind == "ranks":
        _check_ranks(table, columns, scores)
    return items, scores, kind


def _check_shape(table: Table, columns: list[Column]) -> None:
    """A cell too many or too few puts a row's answers under the wrong items."""
    for column in columns:
        if table.has_header and not column.title:
            row = next(row for row in table.rows if row.cells[column.index])
            raise InputError(
                f"{table.place(row, column)} has no item name above it; does a comma need quotes round it?"
            )
    if table.delimiter is None:
        return
    last = max(columns, key=lambda column: column.index)
    short = [row for row in table.rows if row.length <= last.index]
    # Where answers are left blank anyway, a short row may only have lost its final delimiters.
    if short and not all(row.cells[c.index] for row in table.rows for c in columns if c.index < row.length):
        short = [row for row in short if row.length == 1]
    if short:
        raise InputError(
            f"{table.place(short[0], last)}: the row ends before this column; "
            f"if the rest is blank, end it with {table.delimiter!r} for each blank"
        )


def _long(table: Table, columns: list[Column], options: Options, notes: list[str]) -> Answers:
    agent, item, answer = columns
    answers, kind = read_cells(table, [answer], options, notes)
    agents, items, scores = spread(table, columns, answers[:, 0])
    note_lookalikes(items, notes)
    if kind == "numbers":
        kind = options.numbers or _by_header(answer, scores, notes)
    if kind == "ranks":
        _check_ranks(table, [answer], answers)
    notes.append(f"agents from {agent}, items from {item}, answers from {answer}")
    return _answers("the long form with", agents, items, scores, kind)


def _by_header(answer: Column, scores: NDArray[np.float64], notes: list[str]) -> str:
    """Whether the numbers of the long form are "ranks" or "values"."""
    if answer.called(words.RANK):
        return "ranks"
    if answer.called(words.WORTH):
        check_codes(scores[np.isfinite(scores)])
        return "values"
    doubtful = answer.called(words.RANK_OR_VALUE)
    return settle(scores, "" if doubtful else answer.title, notes, asked=doubtful)


def _check_ranks(table: Table, columns: list[Column], ranks: NDArray[np.float64]) -> None:
    low = np.argwhere(np.isfinite(ranks) & (ranks < 1))
    if low.size:
        row, column = low[0]
        raise InputError(
            f"{table.place(table.rows[row], columns[column])}: ranks start at 1, not {ranks[row, column]:g}; "
            "pass --blank if that means no answer, or --values if these are values"
        )


def _answers(
    form: str, agents: list[str], items: list[str], scores: NDArray[np.float64], kind: str
) -> Answers:
    if kind == "ranks":
        scores = np.where(np.isfinite(scores), -scores, scores)
    return Answers(agents, items, scores, f"{form} {_MEANINGS.get(kind, kind)}", ordinal=kind != "values")

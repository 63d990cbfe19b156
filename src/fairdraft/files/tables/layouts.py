"""From a table to answers, by its layout: the long form, or a row for each agent with scores or choices."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.limits import check_size
from fairdraft.files.names import distinct, fold
from fairdraft.files.notes import Caution, runs, some
from fairdraft.files.tables import details
from fairdraft.files.tables.account import account_for_columns
from fairdraft.files.tables.agents import agent_names, identities
from fairdraft.files.tables.answers import CONFLICT, UNLISTED, Answers, Scale
from fairdraft.files.tables.cells import check_ranks, is_blank, read_cells
from fairdraft.files.tables.choices import is_choices, read_choices
from fairdraft.files.tables.columns import answer_columns, spans
from fairdraft.files.tables.conflicts import listing_columns, unchosen
from fairdraft.files.tables.duplicates import one_row_each
from fairdraft.files.tables.long import read_long
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.outliers import check_outliers
from fairdraft.files.tables.ranks import settle
from fairdraft.files.tables.roles import long_roles
from fairdraft.files.tables.table import Column, Table
from fairdraft.files.tables.table_rules import TableRules
from fairdraft.model.errors import InputError
from fairdraft.model.text import count


def read_table(table: Table, options: Options, notes: list[str]) -> Answers:
    if roles := long_roles(table, options):
        return read_long(table, roles, options, notes)
    barring = listing_columns(table, options)
    columns = answer_columns(table, options, barring)
    scored = options.numbers == "values" or options.labels
    chosen = options.layout == "choices" or (not options.layout and not scored and is_choices(table, columns))
    rules = TableRules(barring)
    if not chosen:
        details.check_orientation(table, columns, options)
        columns, rules = details.item_columns(columns, rules, options)
        table, rules = details.agent_rows(table, columns, rules, options, notes)
        columns = [
            column for column in columns if column.title or any(table.cells(column)) or not table.has_header
        ]
        _check_shape(table, columns)

    positions = {row.number: position for position, row in enumerate(table.rows, 1)}
    table = _respondents(table, columns, options, notes)
    who = identities(table, [*columns, *rules.columns], options, notes)
    table = one_row_each(table, who, options, notes)
    if chosen:
        items, scores = read_choices(table, columns, options, notes)
        # A conflict over an item that nobody chose counts once a list of items makes it exist.
        more = unchosen(table, barring, items) if options.items else []
        items, scale = [*items, *more], Scale("choices")
        scores = np.pad(scores, ((0, 0), (0, len(more))), constant_values=UNLISTED)
    else:
        items, scores, scale = _read_scores(table, columns, options, notes)
    agents, naming = agent_names(table, who, notes)
    if agents is None:
        agents = [str(positions[row.number]) for row in table.rows]
        notes.append("agents numbered in file order")
    if len(columns) < len(table.columns) - 1:
        notes.append(f"answers from {columns[0].kind}{'s' * (len(columns) > 1)} {spans(columns)}")
    scores[rules.barred(table, columns, agents, items, notes)] = CONFLICT
    limits = rules.limits(table, columns, agents, items, notes)
    account_for_columns(table, columns, [*naming, *rules.columns], items if chosen else [], options, notes)
    locate = partial(table.locate, columns=[*columns, *barring]) if chosen else None
    return Answers.of_table("a table of", agents, items, scores, scale, rules=limits, locate=locate)


def _respondents(table: Table, columns: list[Column], options: Options, notes: list[str]) -> Table:
    """Without those who skipped the question. An empty row of a plain table is there on purpose."""
    if options.keep_empty or not (table.is_survey or options.columns):
        return table
    empty = [row for row in table.rows if all(is_blank(row.cells[c.index], options) for c in columns)]
    if len(empty) == len(table.rows):
        raise InputError(f"nobody answered in columns {spans(columns)}")
    if empty:
        lines, which = count(len(empty), table.row_kind), some(runs(row.number for row in empty))
        notes.append(Caution(f"{lines} with no answer left out ({which}): --keep-empty keeps them"))
    return table.without(empty)


def _read_scores(
    table: Table, columns: list[Column], options: Options, notes: list[str]
) -> tuple[list[str], NDArray[np.float64], Scale]:
    """The items and scores of a table with a column for each item."""
    check_size(len(table.rows), len(columns))
    # "Old chair [oak]" is the whole name of an item, and "Rank these [Chair]" is not.
    questions = {column.question for column in columns}
    wording = " ".join(sorted(questions))
    worded = len(wording.split()) > 2 or words.SAYS_RANK.search(fold(wording)) is not None
    asked = table.is_survey or (len(questions) == 1 and len(columns) > 1 and worded)
    items = [
        " ".join((column.label if asked and len(questions) == 1 else column.title).split()) or str(position)
        for position, column in enumerate(columns, 1)
    ]
    scores, scale = read_cells(table, columns, options, notes)
    if scale.kind != "words":
        check_outliers(table, columns, scores, options, notes)
    if scale.kind == "numbers":
        if not asked:
            wording = f"{table.caption} {table.columns[0].title} {wording}"
        scale = Scale(options.numbers or settle(scores, wording, notes, asked=asked))
    if scale.kind == "ranks":
        check_ranks(table, columns, scores)
    if table.transposed and (
        bare := [str(columns[j]) for j in np.flatnonzero(np.isnan(scores).all(axis=0)).tolist()]
    ):
        notes.append(
            Caution(f"{some(bare)} taken as items, without any answer: pass --drop NAME for a heading")
        )
    return list(distinct(items, notes)), scores, scale


def _check_shape(table: Table, columns: list[Column]) -> None:
    """A cell too many or too few puts a row's answers under the wrong items."""
    if not columns:
        raise InputError("there are no items: no column holds answers")
    for column in columns:
        if table.has_header and not column.title:
            row = next(row for row in table.rows if row.cells[column.index])
            raise InputError(
                f"{table.place(row, column)} has no item name above it; does a comma need quotes round it? "
                "If the cells name items, pass --layout choices"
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

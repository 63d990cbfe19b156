"""The long form: a row for each agent, item and answer."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.limits import check_size
from fairdraft.files.names import fold, gather, repeated
from fairdraft.files.tables.answers import UNLISTED
from fairdraft.files.tables.columns import select
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError


def long_columns(table: Table, options: Options) -> list[Column] | None:
    """The columns of the agent, the item and the answer, or None if the table has another layout."""
    if options.layout not in (None, "long"):
        return None
    if options.columns:
        columns, titled = select(table, options.columns), None
        if len(columns) == 2 and options.agent_column is not None and options.layout:
            columns = select(table, [str(options.agent_column)]) + columns
    else:
        titled = _by_title(table, options)
        columns = titled or table.columns
    if len(columns) != 3:
        if options.layout:
            raise InputError("the long form has three columns: pass --columns AGENT,ITEM,ANSWER")
        return None
    if options.layout:
        return columns
    agent, item, _ = columns
    if any(words.place_in(fold(column.label)) for column in columns) or agent.question:
        return None
    named = not table.has_numbers(item) and not words.LABELS.intersection(map(fold, table.written([item])))
    recurring = repeated(table.cells(agent)) is not None
    if titled or item.called(words.ITEM):
        return columns if named or recurring else None
    return columns if named and recurring and not table.is_survey else None


def _by_title(table: Table, options: Options) -> list[Column] | None:
    items = [column for column in table.columns if column.called(words.ITEM)]
    headers = (words.WORTH, words.ANSWER, words.RANK, words.RANK_OR_VALUE)
    answers = [column for column in table.columns if column.called(*headers)]
    others = [column for column in table.columns if column not in items + answers]
    if options.agent_column is not None and options.layout:
        agents = select(table, [str(options.agent_column)])
    else:
        agents = [column for column in others if column.called(words.AGENT)] or others[:1]
    return [agents[0], items[0], answers[0]] if agents and items and len(answers) == 1 else None


def spread(
    table: Table, columns: list[Column], answers: NDArray[np.float64]
) -> tuple[list[str], list[str], NDArray[np.float64]]:
    """The agents, the items, and the answer of each row in its place between them."""
    for column, kind in zip(columns, ("agent", "item"), strict=False):
        for row in table.rows:
            if not row.cells[column.index]:
                raise InputError(f"{table.place(row, column)}: the {kind} is missing")
    who, what = table.cells(columns[0]), table.cells(columns[1])
    agents, agent_numbers = gather(who, by_number=False)
    items, item_numbers = gather(what, by_number=True)
    check_size(len(agents), len(items))
    scores = np.full((len(agents), len(items)), UNLISTED)
    rows: dict[tuple[int, int], int] = {}
    for row, agent, item, answer in zip(table.rows, who, what, answers.tolist(), strict=True):
        if np.isnan(answer):
            continue
        pair = agent_numbers[agent], item_numbers[item]
        if rows.setdefault(pair, row.number) != row.number and scores[pair] != answer:
            raise InputError(
                f"{table.place(row, columns[2])}: {show(agent)} gave another answer "
                f"for {show(item)} in row {rows[pair]}"
            )
        scores[pair] = answer
    return agents, items, scores

"""The long form: a row for each agent, item and answer, as conference systems export bids."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Row
from fairdraft.files.limits import check_size
from fairdraft.files.names import fold, gather
from fairdraft.files.notes import Caution
from fairdraft.files.tables.account import FORBIDS_NOTHING, account_for_columns
from fairdraft.files.tables.agents import Naming, describe, name_in
from fairdraft.files.tables.answers import CONFLICT, UNLISTED, Answers, Scale
from fairdraft.files.tables.cells import check_ranks, read_cells
from fairdraft.files.tables.conflicts import marked_conflicts, unread_marks
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.ranks import check_codes, settle
from fairdraft.files.tables.roles import Roles, is_hotcrp
from fairdraft.files.tables.table import Column, Table
from fairdraft.files.tables.times import submissions_to_keep
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.text import count

_HOTCRP_CONFLICT = -100


def read_long(table: Table, roles: Roles, options: Options, notes: list[str]) -> Answers:
    if options.agent_column is None and not options.columns and not roles.agent[0].called(*words.PERSONAL):
        _check_one_name_each(table, roles.agent)
    conflicts = marked_conflicts(table, roles.agent, roles.item, roles.answer, options, notes)
    cells, scale = read_cells(table, [roles.answer], options, notes)
    answers = cells[:, 0]
    notes.append(f"agents from {describe(roles.agent)}, items from {roles.item}, answers from {roles.answer}")
    for marked in conflicts.values():
        answers[marked] = CONFLICT
    hotcrp = is_hotcrp(table) and roles.answer.heading == "preference" and options.numbers != "ranks"
    if hotcrp and (answers[np.isfinite(answers)] <= _HOTCRP_CONFLICT).any():
        answers[answers <= _HOTCRP_CONFLICT] = CONFLICT
        notes.append(f"{_HOTCRP_CONFLICT} or less is a conflict, as in HotCRP")

    agents, items, scores = _spread(table, roles, answers, options, notes)
    if scale.kind == "numbers":
        scale = Scale(options.numbers or _ranks_or_values(roles.answer, scores, notes, hotcrp=hotcrp))
    if scale.kind == "ranks":
        check_ranks(table, [roles.answer], cells)
    used = [*roles.agent, roles.item, roles.answer, *conflicts]
    for column in unread_marks(table, used, roles.agent, roles.item):
        notes.append(Caution(f"{column} is left out{FORBIDS_NOTHING}"))
        used.append(column)
    account_for_columns(table, [roles.answer], used, [], options, notes)
    return Answers.of_table(
        "the long form with",
        agents,
        items,
        scores,
        scale,
        # HotCRP leaves out every preference of 0.
        unlisted_value=0.0 if hotcrp and scale.kind == "values" and options.unlisted is None else None,
        locate=partial(table.locate, columns=[roles.item]),
    )


def _check_one_name_each(table: Table, agent: Naming) -> None:
    """Stop where one address or student number goes with two names, which would get a share each."""
    for column in table.columns:
        if not column.called(*words.PERSONAL):
            continue
        names: dict[str, str] = {}
        for row, key in zip(table.rows, map(fold, table.cells(column)), strict=True):
            name = name_in(row, agent)
            if key not in words.BLANKS and fold(earlier := names.setdefault(key, name)) != fold(name):
                raise InputError(
                    f"{table.place(row, column)} is the same for {show(earlier)} and {show(name)}: pass "
                    f"--agent-column {column.number} if they are one person, "
                    f"or --agent-column {agent[0].number} if they are two"
                )


def _ranks_or_values(answer: Column, scores: NDArray[np.float64], notes: list[str], *, hotcrp: bool) -> str:
    if answer.called(words.RANK):
        return "ranks"
    if answer.called(words.WORTH):
        check_codes(scores[np.isfinite(scores)])
        return "values"
    doubtful = answer.called(words.RANK_OR_VALUE)
    return settle(scores, "" if doubtful else answer.title, notes, asked=doubtful and not hotcrp)


def _spread(
    table: Table, roles: Roles, answers: NDArray[np.float64], options: Options, notes: list[str]
) -> tuple[list[str], list[str], NDArray[np.float64]]:
    """The agents, the items, and the answer of each row in its place. A conflict outweighs a bid."""
    who, what = [name_in(row, roles.agent) for row in table.rows], table.cells(roles.item)
    for names, column, kind in ((who, roles.agent[0], "agent"), (what, roles.item, "item")):
        if "" in names:
            raise InputError(f"{table.place(table.rows[names.index('')], column)}: the {kind} is missing")
    agents, agent_numbers = gather(who, by_number=False)
    items, item_numbers = gather(what, by_number=True)
    check_size(len(agents), len(items))
    scores = np.full((len(agents), len(items)), UNLISTED)
    first: dict[tuple[int, int], Row] = {}
    again: dict[tuple[int, int], list[Row]] = {}
    for row, agent, item, answer in zip(table.rows, who, what, answers.tolist(), strict=True):
        pair = agent_numbers[agent], item_numbers[item]
        if np.isnan(answer) or scores[pair] == CONFLICT:
            continue
        if first.setdefault(pair, row) is not row and answer != CONFLICT:
            if scores[pair] != answer and not options.duplicates:
                raise InputError(
                    f"{table.place(row, roles.answer)}: {show(agent)} gave another answer for {show(item)} "
                    f"in {table.row_kind} {first[pair].number}: pass --duplicates latest (or first)"
                )
            again.setdefault(pair, [first[pair]]).append(row)
        scores[pair] = answer
    again = {pair: rows for pair, rows in again.items() if scores[pair] != CONFLICT}
    if again and options.duplicates:
        given = {row.number: answer for row, answer in zip(table.rows, answers.tolist(), strict=True)}
        for pair, row in zip(again, submissions_to_keep(table, list(again.values()), options), strict=True):
            scores[pair] = given[row.number]
        notes.append(f"the {options.duplicates} kept of {count(len(again), 'repeated answer')}")
    return agents, items, scores

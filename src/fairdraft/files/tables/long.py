"""The long form: a row for each agent, item and answer, as conference systems export bids."""

from __future__ import annotations

from functools import partial
from itertools import islice

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Row
from fairdraft.files.limits import check_size
from fairdraft.files.names import fold, gather, repeated
from fairdraft.files.tables.account import account_for_columns
from fairdraft.files.tables.agents import Naming, describe, name_in
from fairdraft.files.tables.answers import CONFLICT, UNLISTED, Answers, Scale
from fairdraft.files.tables.cells import check_ranks, read_cells
from fairdraft.files.tables.columns import NAMING, select, stated_agent_column
from fairdraft.files.tables.conflicts import marked_conflicts
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.ranks import check_codes, settle
from fairdraft.files.tables.table import Column, Table
from fairdraft.files.tables.times import submissions_to_keep
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.text import count

_ANSWERS = (words.WORTH, words.ANSWER, words.RANK, words.RANK_OR_VALUE)
_HOTCRP = {"paper", "title", "email", "preference"}
_HOTCRP_CONFLICT = -100


@attrs.frozen
class Roles:
    agent: Naming
    item: Column
    answer: Column


def long_roles(table: Table, options: Options) -> Roles | None:
    """The columns of the agent, the item and the answer, or None if the table has another layout."""
    if options.layout not in (None, "long"):
        return None
    stated = stated_agent_column(table, options) or []
    columns = select(table, options.columns) if options.columns else table.columns
    if len(columns) == 2 and options.columns and options.layout:
        columns = stated + columns
    headed = None if options.columns else _by_header(table, stated, options)
    roles = headed or (_by_position(table, columns, stated, options) if len(columns) == 3 else None)
    if roles is None and options.layout:
        raise InputError("the long form has three columns: pass --columns AGENT,ITEM,ANSWER")
    if roles is None or options.layout or _looks_long(table, roles, headed=headed is not None):
        return roles
    return None


def _looks_long(table: Table, roles: Roles, *, headed: bool) -> bool:
    """Whether the cells bear the roles out, as against a table of two items or of two choices."""
    agent, item, answer = roles.agent[0], roles.item, roles.answer
    if agent.place or item.place or answer.place or agent.question:
        return False
    named = not table.has_numbers(item) and not words.LABELS.intersection(map(fold, table.written([item])))
    recurring = repeated(name_in(row, roles.agent) for row in table.rows) is not None
    others = [column for column in table.columns if column not in (*roles.agent, item, answer)]
    if headed and (any(c.place for c in others) or (not recurring and _could_be_items(table, others))):
        return False
    if headed or item.called(words.ITEM):
        worded = answer.called(*_ANSWERS) and not table.has_numbers(answer)
        return named or recurring or worded or _is_hotcrp(table)
    if table.is_survey:
        return False
    if not table.has_header and table.is_scored([answer]) and repeated(table.cells(item)) is not None:
        return named or (recurring and (agent.index > item.index or table.holds_addresses(agent)))
    return named and recurring


def _could_be_items(table: Table, columns: list[Column]) -> bool:
    unknown = (
        column for column in columns if not column.called(words.ITEM, words.DETAIL, words.CONFLICT, *NAMING)
    )
    return sum(map(table.has_numbers, unknown)) > 1


def _by_position(table: Table, columns: list[Column], stated: list[Column], options: Options) -> Roles:
    """Agent, item, answer; but the agent may be in another of the three columns."""
    agents = [column for column in stated if column in columns]
    if not options.columns:
        agents += [column for column in columns[:2] if table.holds_addresses(column)]
    agent = next(iter(agents), columns[0])
    item, answer = (column for column in columns if column is not agent)
    return Roles((agent,), item, answer)


def _by_header(table: Table, stated: list[Column], options: Options) -> Roles | None:
    """The roles that the headers give. One that no header gives goes to a column that is fit for it."""
    free = [column for column in table.columns if column not in stated and not column.called(words.CONFLICT)]
    answers = [column for column in free if column.called(*_ANSWERS)]
    items = [c for pattern in (words.ITEM, words.ITEM_KEY, words.TITLE) for c in free if c.called(pattern)]
    if not items or any(column.question for column in free):
        return None
    item, free = items[0], [column for column in free if column not in items + answers]
    # In an inventory with a column for each heir, and in a table of agents, no item comes twice.
    recurring = repeated(table.cells(item)) is not None
    agent = tuple(stated) or _agent(table, free)
    if not agent and len(answers) == 1 and (recurring or len(table.columns) == 3):
        fit = (column for column in free if not column.called(words.DETAIL, words.FORM))
        agent = tuple(islice((column for column in fit if recurring or not table.has_numbers(column)), 1))
    if not agent:
        return None
    if len(answers) != 1:
        pairs = {(name_in(row, agent), row.cells[item.index]) for row in table.rows}
        paired = len(pairs) > len(dict(pairs)) and (recurring or not table.has_numbers(item))
        names_rows = repeated(table.cells(table.columns[0])) is None
        wide = names_rows or table.is_survey or any(column.place for column in free)
        if not options.layout and (wide or not paired):
            return None
        answers = answers or [
            c for c in free if c not in agent and not c.called(*NAMING) and table.is_scored([c])
        ]
    if len(answers) == 1:
        return Roles(agent, item, answers[0])
    if not answers and len(table.columns) == 3:
        return None
    offers = [
        f"--columns {agent[0].number},{item.number},{c.number} for {show(c.title)}" for c in answers[:4]
    ]
    raise InputError(
        f"a row seems to be about one agent and one item, but {'several' if answers else 'no'} columns "
        f"could hold her answer: pass {' or '.join(offers) or '--columns AGENT,ITEM,ANSWER'}, "
        "or --layout wide if a row is an agent"
    )


def _agent(table: Table, columns: list[Column]) -> Naming:
    """The first column that names people, unless a later one tells more of them apart."""
    namings: list[Naming] = [(column,) for column in columns if column.called(words.AGENT)]
    personal = [c for c in columns if c.called(words.EMAIL, words.PERSONAL_ID) or table.holds_addresses(c)]
    parts = [
        c
        for pattern in (words.GIVEN_NAME, words.SURNAME)
        for c in columns
        if c.called(pattern) and not c.place
    ]
    namings = [naming for naming in namings if not (naming[0].called(words.TEAM) and namings[1:])]
    namings = [*namings[:1], *((column,) for column in personal)] or [tuple(parts)] * bool(parts)

    def people(naming: Naming) -> int:
        names = {fold(name) for name in {name_in(row, naming) for row in table.rows}}
        return 0 if "" in names else len(names)

    return max(namings, key=people) if namings[1:] else next(iter(namings), ())


def _is_hotcrp(table: Table) -> bool:
    return _HOTCRP.issubset(column.heading for column in table.columns)


def read_long(table: Table, roles: Roles, options: Options, notes: list[str]) -> Answers:
    used = [*roles.agent, roles.item]
    conflicts = marked_conflicts(table, [*used, roles.answer], notes)
    cells, scale = read_cells(table, [roles.answer], options, notes)
    answers = cells[:, 0]
    notes.append(f"agents from {describe(roles.agent)}, items from {roles.item}, answers from {roles.answer}")
    for marked in conflicts.values():
        answers[marked] = CONFLICT
    hotcrp = _is_hotcrp(table) and roles.answer.heading == "preference" and options.numbers != "ranks"
    if hotcrp and (answers[np.isfinite(answers)] <= _HOTCRP_CONFLICT).any():
        answers[answers <= _HOTCRP_CONFLICT] = CONFLICT
        notes.append(f"{_HOTCRP_CONFLICT} or less is a conflict, as in HotCRP")

    agents, items, scores = _spread(table, roles, answers, options, notes)
    if scale.kind == "numbers":
        scale = Scale(options.numbers or _ranks_or_values(roles.answer, scores, notes, hotcrp=hotcrp))
    if scale.kind == "ranks":
        check_ranks(table, [roles.answer], cells)
    account_for_columns(table, [roles.answer], [*used, *conflicts], [], options, notes)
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

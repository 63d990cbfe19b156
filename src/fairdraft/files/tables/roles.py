"""Whether a table is in the long form, and which of its columns hold the agent, the item and the answer."""

from __future__ import annotations

from itertools import islice

import attrs

from fairdraft.files import vocabulary as words
from fairdraft.files.names import fold, repeated
from fairdraft.files.tables.agents import Naming, name_in
from fairdraft.files.tables.columns import NAMING, select, stated_agent_column
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

_ANSWERS = (words.WORTH, words.ANSWER, words.RANK, words.RANK_OR_VALUE)
_HOTCRP = {"paper", "email", "preference"}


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
        return named or recurring or worded or is_hotcrp(table)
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
    personal = [c for c in columns if c.called(*words.PERSONAL) or table.holds_addresses(c)]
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


def is_hotcrp(table: Table) -> bool:
    return _HOTCRP.issubset(column.heading for column in table.columns)

"""Rows and columns that stand among the answers but are no agent and no item: prices, rooms, capacities.

Those that their names or their text give away become rules, or are left out with a warning. The rest are
for `outliers` to find.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import attrs

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Row
from fairdraft.files.names import fold
from fairdraft.files.notes import Caution, some
from fairdraft.files.tables.cells import is_blank
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table, is_score
from fairdraft.files.tables.table_rules import TableRules
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

_OF_ITEMS = re.compile(r"(?:\S+ )?(?:price|value|valuation|appraisal|estimate)(?: ?\(.*)?|cost|capacity")
_ITEM_NUMBER = re.compile(f"{words.ITEM.pattern}|{words.NUMBER}|code")


def check_orientation(table: Table, columns: Sequence[Column], options: Options) -> None:
    """Stop where the rows seem to be items: under a header that says so, or with a price or capacity each."""
    if options.layout or options.transpose or options.columns:
        return
    signs = [table.columns[0]] if table.columns[0].called(words.ITEM) else []
    if not table.is_survey and not any(column.called(words.AGENT, words.EMAIL) for column in table.columns):
        titled = (column for column in table.columns if column.called(words.ITEM, words.TITLE))
        signs += [column for column in titled if table.written([column]) and not table.is_scored([column])]
        figures = [column for column in columns if column.called(_OF_ITEMS)]
        signs += [column for column in figures if figures != columns and not options.keeps(column.title)]
    if signs:
        raise InputError(
            f"{signs[0]} seems to {'list' if signs[0].called(words.ITEM) else 'describe'} items: "
            "pass --transpose if the agents are across, or --layout wide if each row is an agent"
        )


def item_columns(
    columns: list[Column], rules: TableRules, options: Options
) -> tuple[list[Column], TableRules]:
    """The columns that are items, and `rules` with the one that says how many items each agent takes."""
    figures = [
        column
        for column in columns
        if column.called(words.AGENT_LIMIT, words.AGENT_FIGURE) and not options.keeps(column.title)
    ]
    if options.columns or figures == columns:
        return columns, rules
    limits = [column for column in figures if column.called(words.AGENT_LIMIT)]
    items = [column for column in columns if column not in figures]
    return items, attrs.evolve(rules, max_items=limits[0] if len(limits) == 1 else None)


def agent_rows(
    table: Table, columns: Sequence[Column], rules: TableRules, options: Options, notes: list[str]
) -> tuple[Table, TableRules]:
    """The table without the rows that describe the items, and `rules` with those of them that are rules."""
    if table.columns[0] in columns:
        return table, rules
    roles = _roles_by_name(
        [words.heading(table.name(row)) for row in table.rows], transposed=table.transposed
    )
    for start in (0, len(roles) - 2):
        if _are_bounds(table.rows[start : start + 2], columns):
            roles[start : start + 2] = "detail", "copies"
    for position, row in enumerate(table.rows):
        if table.is_response(row) or options.keeps(table.name(row)):
            roles[position] = None
        elif roles[position] is None:
            if words.SAYS_CONFLICT.search(fold(table.name(row))) and _is_text(row, columns, options):
                roles[position] = "conflicts"
            elif table.transposed and _is_text(row, columns, options):
                roles[position] = "detail"
    if all(roles):
        return table, rules
    found: dict[str, list[Row]] = {"copies": [], "conflicts": [], "detail": []}
    for row, role in zip(table.rows, roles, strict=True):
        if role:
            found[role].append(row)
    for rule in ("copies", "conflicts"):
        if len(found[rule]) > 1:
            one, other = found[rule][:2]
            raise InputError(
                f"{table.line(one)} and {table.line(other)} could both give the {rule}: "
                f"pass --drop {show(table.name(one))} or --drop {show(table.name(other))}"
            )
    if found["detail"]:
        lines = some([table.line(row) for row in found["detail"]])
        notes.append(Caution(f"{lines} left out: pass --keep NAME for any that is an agent"))
    rest = table.without([row for rows in found.values() for row in rows])
    return rest, attrs.evolve(
        rules,
        copies=next(iter(found["copies"]), None),
        conflicted_agents=next(iter(found["conflicts"]), None),
    )


def _roles_by_name(headings: list[str], *, transposed: bool) -> list[str | None]:
    """What each row's name says that it is: "copies", "conflicts", a "detail", or None for an agent."""
    roles: list[str | None] = []
    nouns: dict[str, list[int]] = {}
    for position, heading in enumerate(headings):
        role = None
        if match := words.CAPACITY.fullmatch(heading) or words.FIGURE.fullmatch(heading):
            role = "copies" if match.re is words.CAPACITY and not words.MINIMUM.match(heading) else "detail"
            nouns.setdefault(match[1], []).append(position)
        elif words.CONFLICT.fullmatch(heading):
            role = "conflicts"
        elif words.DETAIL.fullmatch(heading) or (transposed and _ITEM_NUMBER.fullmatch(heading)):
            role = "detail"
        roles.append(role)
    if all(roles) and nouns:  # "Uma's value" and "Vic's value" are the agents after all.
        for position in max(nouns.values(), key=len):
            roles[position] = None
    return roles


def _are_bounds(rows: Sequence[Row], columns: Sequence[Column]) -> bool:
    """Whether these two rows are the items' least and greatest sizes, and not people called Min and Max."""
    if [words.heading(row.first) for row in rows] != ["min", "max"]:
        return False
    pairs = [[row.cells[column.index] for row in rows] for column in columns]
    if not all(cell.isdecimal() for pair in pairs for cell in pair if cell):
        return False
    return all(float(low) <= float(high) for low, high in pairs if low and high)


def _is_text(row: Row, columns: Sequence[Column], options: Options) -> bool:
    """Whether a row holds something, and none of it is an answer."""
    cells = [row.cells[column.index] for column in columns]
    return not all(is_blank(cell, options) for cell in cells) and not any(
        is_score(cell) or options.is_label(cell) for cell in cells
    )

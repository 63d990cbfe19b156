"""Rows and columns that stand among the answers but are no agent and no item: prices, rooms, capacities.

A row's name can show it, and so can cells unlike everyone else's. Where that is plain, the row becomes a
rule or is left out with a warning. Where it is only likely, the reader stops.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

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

_CURRENCY = re.compile("[$£€¥₹]")
_OF_ITEMS = re.compile(r"(?:\S+ )?(?:price|value|valuation|appraisal|estimate)(?: ?\(.*)?|cost|capacity")
_ITEM_NUMBER = re.compile(f"{words.ITEM.pattern}|{words.NUMBER}|code")
_EDGE = 3
"""How many rows at each end of a table are compared with the rest."""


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
    if table.is_survey or table.columns[0] in columns:
        return table, rules
    roles = _roles_by_name(
        [words.heading(table.name(row)) for row in table.rows], transposed=table.transposed
    )
    for start in (0, len(roles) - 2):
        if _are_bounds(table.rows[start : start + 2], columns):
            roles[start : start + 2] = "detail", "copies"
    for position, row in enumerate(table.rows):
        if options.keeps(table.name(row)):
            roles[position] = None
        elif table.transposed and roles[position] is None and _is_text(row, columns, options):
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
    labels = {fold(label) for labels in options.labels for label in (labels, *labels.split(","))}
    cells = [row.cells[column.index] for column in columns]
    return not all(is_blank(cell, options) for cell in cells) and not any(
        is_score(cell) or fold(cell) in labels for cell in cells
    )


def check_agents(
    table: Table, columns: Sequence[Column], scores: NDArray[np.float64], options: Options, notes: list[str]
) -> None:
    """Stop at a row near either end that is probably no agent, and warn where that is just possible.

    Each sign has a weight, and 2 in all is reason to stop. Numbers weigh more in a transposed sheet, since an
    inventory usually has some column of figures.
    """
    if table.is_survey or table.columns[0] in columns:
        return
    numbers = np.where(np.isfinite(scores), scores, 0.0)
    positions = range(len(numbers))
    ends = {position: table.rows[position] for position in (*positions[:_EDGE], *positions[-_EDGE:])}
    stems = Counter(_stem(table.name(row)) for row in ends.values())
    priced = [row for row in ends.values() if any(_CURRENCY.search(row.cells[c.index]) for c in columns)]
    for position, row in ends.items():
        name = table.name(row)
        if options.keeps(name) or stems[_stem(name)] > 1:
            continue
        signs = _signs_in_numbers(numbers, position, options)
        if priced == [row] and len(ends) > 2 and row.filled > 2:
            signs.append((1 + options.transpose, "it alone has a currency sign"))
        odd = bool(signs)
        if match := words.FIGURE_OR_NAME.fullmatch(words.heading(name)):
            # "Price" and "Shop price" are plainer than "Uma Price" or "Max".
            odd = odd or match[1] not in ("max", "min")
            written_small = match[1] in name and not name.islower()
            plain = match[1] not in ("max", "min") and (match.start(1) == 0 or written_small)
            signs.append((1 + plain, "it is named like a figure"))
        line, drop = table.line(row), f"--drop {show(name)}"
        reasons = " and ".join(reason for _, reason in signs[:2])
        if sum(weight for weight, _ in signs) > 1:
            raise InputError(
                f"{line} may not be an agent, since {reasons}: pass {drop} if it is not, "
                f"or --keep {show(name)} if it is"
            )
        if odd:
            notes.append(Caution(f"{line} is taken as an agent, though {reasons}: pass {drop} if it is not"))


def _stem(name: str) -> str:
    """What "Heir 1" and "Heir 2" have in common."""
    return re.sub(r"\d+", "0", fold(name))


@np.errstate(all="ignore")
def _signs_in_numbers(numbers: NDArray[np.float64], position: int, options: Options) -> list[tuple[int, str]]:
    """How one row's numbers differ from what the others have in common, with the weight of that."""
    row, others = numbers[position], np.delete(numbers, position, axis=0)
    others = others[others.any(axis=1)]
    if len(others) < 2 or np.count_nonzero(row) < 3:
        return []
    outermost = position in (0, len(numbers) - 1)
    if outermost and np.ptp(row) and np.allclose(row, others.sum(axis=0)):
        return [(2, "it is the sum of the others")]
    if (
        outermost
        and (row % 1).any()
        and not (others % 1).any()
        and np.allclose(row, others.mean(axis=0), atol=0.06)
    ):
        return [(2, "it is the mean of the others")]

    totals, tops, most = others.sum(axis=1), np.abs(others).max(axis=1), max(2, 0.6 * len(others))
    budget, top = (np.sort(each)[(len(each) - 1) // 2] for each in (totals, tops))
    on_budget = np.isclose(totals, budget, rtol=0.02).sum() if budget > 0 else 0
    adds_up = f"it adds up to {row.sum():,g} and the others to {budget:,g}"
    if on_budget >= most and row.size * np.median(row) > 1.5 * budget and row.sum() > 2 * budget:
        return [(1 + bool(options.transpose or budget % 100 == 0 or options.numbers == "ranks"), adds_up)]
    if outermost and ((tops > top / 3) & (tops < 3 * top)).sum() >= most and np.median(row) > 3 * top:
        return [(1 + options.transpose, "its numbers are far larger than the others'")]
    if outermost and on_budget == len(others) and row.all() and not 0.8 < row.sum() / budget < 1.25:
        return [(1, adds_up)]
    ranking = np.arange(1, row.size + 1)
    if outermost and row.all() and (np.sort(others) == ranking).all() and (np.sort(row) != ranking).any():
        return [(1, "it alone is no ranking")]
    return []

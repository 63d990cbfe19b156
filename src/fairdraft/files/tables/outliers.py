"""Finding the row that is no agent, or the column that is no item, by how it differs from the others.

This needs no knowledge of what a price or a capacity is called. Each difference is a sign with a weight. A
weight of 1 brings a warning, and 2 or more a stop that offers --drop and --keep.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.names import fold
from fairdraft.files.notes import Caution
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.ranks import counts_up, is_ranking
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

_EDGE = 3
"""How many rows or columns at each end of a table are examined. Figures stand before or after the answers."""
_SAMPLE = 500
"""How many agents they are compared with."""
_CURRENCY = re.compile("[$£€¥₹]")

Numbers = NDArray[np.float64]
"""Answers as written, with 0 where there is none."""


class Sign(NamedTuple):
    weight: int
    reason: str


def check_outliers(
    table: Table, columns: Sequence[Column], scores: Numbers, options: Options, notes: list[str]
) -> None:
    """Stop at a row or column that is probably no agent or item, and warn where that is just possible."""
    if table.columns[0] in columns:
        return  # Nothing has a name.
    numbers = np.where(np.isfinite(scores), scores, 0.0)
    with np.errstate(all="ignore"):
        _check_rows(table, columns, numbers, options, notes)
        if table.has_header and not (table.is_survey or options.columns):
            _check_columns(columns, numbers[:_SAMPLE], options)


def _ends(size: int) -> list[int]:
    return list(dict.fromkeys([*range(size)[:_EDGE], *range(size)[-_EDGE:]]))


def _doubt(line: str, name: str, kind: str, reason: str) -> InputError:
    return InputError(
        f"{line} may not be an {kind}, since {reason}: pass --drop {show(name)} if it is not, "
        f"or --keep {show(name)} if it is"
    )


def _check_rows(
    table: Table, columns: Sequence[Column], numbers: Numbers, options: Options, notes: list[str]
) -> None:
    ends = {position: table.rows[position] for position in _ends(len(table.rows))}
    names = {position: table.name(row) for position, row in ends.items()}
    stems = Counter(map(_stem, names.values()))
    priced = [row for row in ends.values() if any(_CURRENCY.search(row.cells[c.index]) for c in columns)]
    phrases = [name for name in names.values() if _is_phrase(name)]
    # An inventory, which has the agents across, usually has some column of figures.
    likely = 1 + options.transpose
    for position, row in ends.items():
        name = names[position]
        if table.is_response(row) or options.keeps(name) or stems[_stem(name)] > 1:
            continue
        sign = _odd_numbers(numbers, position, likely, ranks=options.numbers == "ranks")
        signs = [sign] if sign else []
        if priced == [row] and len(ends) > 2 and row.filled > 2:
            signs.append(Sign(likely, "it alone has a currency sign"))
        odd_cells = bool(signs)
        if figure := words.FIGURE_OR_NAME.fullmatch(words.heading(name)):
            # "Price" and "Shop price" are plainer than "Uma Price" or "Max".
            plain = figure[1] not in ("max", "min") and (figure.start(1) == 0 or _is_phrase(name))
            signs.append(Sign(1 + plain, "it is named like a figure"))
        elif name in phrases and len(names) - len(phrases) >= max(2, len(phrases)):
            signs.append(Sign(likely, "it is not named like the others"))
        reasons = " and ".join(sign.reason for sign in signs[:2])
        if sum(sign.weight for sign in signs) > 1:
            raise _doubt(table.line(row), name, "agent", reasons)
        if odd_cells:
            advice = f"pass --drop {show(name)} if it is not"
            notes.append(Caution(f"{table.line(row)} is taken as an agent, though {reasons}: {advice}"))


def _stem(name: str) -> str:
    """What "Heir 1" and "Heir 2" have in common."""
    return re.sub(r"\d+", "0", fold(name))


def _is_phrase(name: str) -> bool:
    """Whether a name is written as a heading is, and a person's is not: "How many", "Wert (€)"."""
    *before, last = name.split() or [""]
    if _CURRENCY.search(name) or (before and before[0] == "#"):
        return True
    small = last.rstrip(".?:").isalpha() and last.islower() and not name.islower()
    return small and bool(before) and before[0] != "The"  # "The twins" may inherit.


def _odd_numbers(numbers: Numbers, position: int, likely: int, *, ranks: bool) -> Sign | None:
    """The plainest way, if any, in which one row lacks what the others have in common."""
    row, others = numbers[position], np.delete(numbers, position, axis=0)
    others = others[others.any(axis=1)]
    if len(others) < 2 or np.count_nonzero(row) < (2 if likely > 1 and row.max() >= 100 else 3):
        return None
    outermost = position in (0, len(numbers) - 1)
    if outermost and np.ptp(row) and row.size > 2:
        if np.allclose(row, others.sum(axis=0)):
            return Sign(2, "it is the sum of the others")
        if (row % 1).any() and not (others % 1).any() and np.allclose(row, others.mean(axis=0), atol=0.06):
            return Sign(2, "it is the mean of the others")
    sample = list(map(_given, others[:_SAMPLE]))
    untied = all(map(counts_up, sample)) and max(map(len, sample)) > 1
    if untied or (ranks and all(given[0] < 2 and given[-1] <= row.size for given in sample)):
        return _no_ranking(row, len(others) if untied else 0, outermost=outermost)
    return _other_scale(row, others, likely, outermost=outermost)


def _given(row: Numbers) -> Numbers:
    return np.sort(row[row != 0])


def _no_ranking(row: Numbers, untied: int, *, outermost: bool) -> Sign | None:
    """How far a row is from the rankings round it. `untied` counts those, if none of them has a tie."""
    given = _given(row)
    if np.median(given) > row.size or (outermost and row.all() and given[0] >= 2):
        return Sign(2, "it alone is no ranking")
    if not (outermost and untied and row.all()) or counts_up(given):
        return None
    # 2, 1, 1 may be ties or capacities, and it takes a few others to tell.
    return Sign(2 if untied > 3 and len(set(given)) < 3 else 1, "it alone is no ranking")


def _other_scale(row: Numbers, others: Numbers, likely: int, *, outermost: bool) -> Sign | None:
    """Whether a row is far from the others' common budget, or from the size of their numbers."""
    totals, tops, most = others.sum(axis=1), np.abs(others).max(axis=1), max(2, 0.6 * len(others))
    budget, top = (np.sort(each)[(len(each) - 1) // 2] for each in (totals, tops))
    on_budget = np.isclose(totals, budget, rtol=0.02).sum() if budget >= 10 else 0
    adds_up = f"it adds up to {row.sum():,g} and the others to {budget:,g}"
    if on_budget >= most and row.size * np.median(row) > 1.5 * budget and row.sum() > 2 * budget:
        if np.log10(row.sum()) % 1 == 0 and likely == 1:
            return Sign(1, adds_up)  # She may have shared out 1,000 points, and the others 100.
        return Sign(2 if budget % 100 == 0 else likely, adds_up)
    larger = np.median(row) > 3 * top or (row.min() >= top and row.max() > 10 * top)
    if not outermost:  # Among the agents, it takes more.
        larger = np.median(row) > 10 * top
    if larger and ((tops > top / 3) & (tops < 3 * top)).sum() >= most:
        return Sign(likely, "its numbers are far larger than the others'")
    if outermost and on_budget == len(others) and row.all() and not 0.8 < row.sum() / budget < 1.25:
        counts = row.max() <= row.size and 4 * row.sum() < budget
        return Sign(likely if counts else 1, adds_up)
    return None


def _check_columns(columns: Sequence[Column], numbers: Numbers, options: Options) -> None:
    for position in _ends(len(columns)):
        column = columns[position]
        reason = _odd_column(numbers[:, position], np.delete(numbers, position, axis=1), options)
        if reason and not options.keeps(column.title):
            raise _doubt(str(column), column.title, "item", reason)


def _odd_column(column: Numbers, rest: Numbers, options: Options) -> str:
    """Why a column seems to be a figure about the agents, such as their year or their total, or ""."""
    agents, items = rest.shape
    if agents < 2 or items < 3 or not column.all() or (rest == rest[0]).all():
        return ""
    totals = rest.sum(axis=1)
    if np.allclose(column, totals) and (column > np.maximum(rest.max(axis=1), 5)).all():
        return "it is the sum of the others"
    if agents > 2 and (totals == 100).all() and np.ptp(column):
        return "everyone's numbers add up to 100 without it"
    rankings = list(map(_given, rest))
    if options.numbers != "values" and all(map(counts_up, rankings)) and max(map(len, rankings)) > 2:
        spoilt = sum(not is_ranking(np.sort([*row, own])) for row, own in zip(rankings, column, strict=True))
        if spoilt > 2 or (column > items + 1).all():
            return "everyone's numbers are a ranking without it"
    return ""

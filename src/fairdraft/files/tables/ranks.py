"""Whether numbers are ranks or values. Ranks read as values would give everyone her worst items."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.names import fold
from fairdraft.files.notes import Caution
from fairdraft.model.errors import InputError

_SAMPLE = 2000
"""How many agents' answers are examined."""
_CODES = (99, 999, 9999, -99, -999, -9999)
_SCALE_TOPS = (5, 7, 10)
"""Where scales for rating usually end."""
_FLAGS = "pass --ranks if 1 is best, or --values if higher is better"


def settle(scores: NDArray[np.float64], wording: str, notes: list[str], *, asked: bool) -> str:
    """Whether the agents' rows hold "ranks" or "values", or an error where either could be meant.

    `wording` is the text round the numbers. It can decide only if it is what the agents were `asked`,
    and then small whole numbers are in doubt unless it does.
    """
    rows = [row[np.isfinite(row)] for row in scores[:: max(1, len(scores) // _SAMPLE)]]
    numbers = np.concatenate(rows)
    if not numbers.size:
        return "values"
    wording = fold(wording)
    says_rank = bool(words.SAYS_RANK.search(wording) or words.ONE_IS_BEST.search(wording))
    whole = bool((numbers == numbers.round()).all())
    filler = _filler(rows, scores.shape[1])
    like_ranks = filler is not None or _look_like_ranks(rows, scores.shape[1])
    prefers = like_ranks and words.SAYS_PREFERENCE.search(wording) and not words.SAYS_RATING.search(wording)
    if (says_rank or prefers) and asked and whole and not words.ONE_IS_WORST.search(wording):
        return "ranks"
    if says_rank:
        raise InputError(f"the heading speaks of ranks, but these numbers may be values: {_FLAGS}")
    if like_ranks or (whole and _may_be_loose_ranks(rows, scores.shape[1])):
        blank = 0 if filler is None and numbers.min() == 0 else filler
        flags = _FLAGS if blank is None else _FLAGS.replace("--ranks", f"--ranks --blank {blank:g}")
        raise InputError(f"each agent's numbers run 1, 2, 3, ..., so they may be ranks or values: {flags}")
    if asked and whole and numbers.min() >= 1 and numbers.max() <= max(10, scores.shape[1]):
        raise InputError(
            f"the answers, {numbers.min():g} to {numbers.max():g}, may be ranks or values: {_FLAGS}"
        )
    if whole and 1 == numbers.min() < numbers.max() <= scores.shape[1]:
        notes.append(
            Caution(f"1 to {numbers.max():g} are read as values: pass --ranks if 1 is best, or --values")
        )
    check_codes(numbers)
    return "values"


def _look_like_ranks(rows: list[NDArray[np.float64]], items: int) -> bool:
    """Ratings with ties often pass for a ranking by chance, so ties need more rows in their support."""
    rows = [np.sort(row) for row in rows if row.size > 1]
    if not rows:
        return False
    untied, ranked = sum(map(counts_up, rows)), sum(map(is_ranking, rows))
    return (
        2 * untied > len(rows)
        or ranked >= 0.75 * len(rows)
        or ranked > max(3, len(rows) / 2)
        # Ties numbered 1, 2, 2, 3, beside someone who used no tie at all.
        or (untied > 0 and all(counts_up(np.unique(row)) or is_ranking(row) for row in rows))
        # Lists that skip numbers but repeat none: 1, 3, 4.
        or all(row[0] == 1 and row[-1] <= items and np.diff(row).min() >= 1 for row in rows)
    )


def _filler(rows: list[NDArray[np.float64]], items: int) -> float | None:
    """The number that stands for "not ranked", where everyone ranked a few and gave the rest 0, -1 or 99."""
    rows = [np.sort(row) for row in rows if row.size > 1]
    ends = [number for row in rows for number in (row[0], row[-1])] or [1]
    for filler in (min(ends), max(ends)):
        if 0 < filler <= max(items, *_SCALE_TOPS):
            continue
        ranked = [row[row != filler] for row in rows]
        if (
            any((row == filler).sum() > 1 for row in rows)
            and any(row.size > 1 for row in ranked)
            and sum(row.size for row in ranked) > 2
            and all(counts_up(row) or is_ranking(row) for row in ranked)
        ):
            return float(filler)
    return None


def _may_be_loose_ranks(rows: list[NDArray[np.float64]], items: int) -> bool:
    """Whole numbers that tie, skip or stop early, but where nearly everyone has a 1, as ranks do."""
    rows = [row for row in rows if row.size]
    top = max(row.max() for row in rows)
    if len(rows) < 2 or not 1 < top <= items or min(row.min() for row in rows) < 1:
        return False
    answered, with_one = np.mean([row.size for row in rows]), np.mean([row.min() == 1 for row in rows])
    if top >= min(_SCALE_TOPS) and answered >= 2 * top:
        return False  # Among that many ratings, everyone has a 1 too.
    if answered < items:
        untied = top not in _SCALE_TOPS and all(np.unique(row).size == row.size for row in rows)
        return bool(with_one >= (0.5 if untied else 0.75))
    return bool(with_one == 1) and (top not in _SCALE_TOPS or all(counts_up(np.unique(row)) for row in rows))


def counts_up(row: NDArray[np.float64]) -> bool:
    """Whether the sorted numbers are 1, 2, 3 and so on."""
    return np.array_equal(row, np.arange(1, row.size + 1))


def is_ranking(row: NDArray[np.float64]) -> bool:
    """Whether each of the sorted numbers is its own place, or that of one tied with it: 1, 2, 2, 4."""
    placed = (row.searchsorted(row, "left") < row) & (row <= row.searchsorted(row, "right"))
    return bool(placed.all() and row[0] in (1, 1.5) and row[0] < row[-1] and (2 * row % 1 == 0).all())


def check_codes(numbers: NDArray[np.float64]) -> None:
    """Statistics programs write 99 for no answer, which as a value would beat every real one."""
    for code in _CODES:
        others = numbers[numbers != code]
        if others.size >= 10 and numbers.size - others.size >= 10 and np.abs(others).max() <= abs(code) / 5:
            raise InputError(
                f"{code} is frequent and far from every other number: "
                f"pass --blank={code} if it means no answer, or --values if it is a value"
            )

"""Reads a table of verdicts on pairs of items."""

from __future__ import annotations

import os
import re
from pathlib import Path

import numpy as np

from fairdraft.files.grid import Row, parse_delimited
from fairdraft.files.limits import MAX_CELLS
from fairdraft.files.text import decode, read_bytes, within
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.recording import Recording

COLUMNS = ("set", "first", "second", "first_wins", "second_wins")
MAX_ITEMS = 2000
MAX_WINS = 10**9


def read_recording(path: str | os.PathLike[str]) -> Recording:
    """Read delimited text with the columns `set`, `first`, `second`, `first_wins` and `second_wins`.

    A row says how often each of two items won when the judge named by `set` was shown them in that order.
    Items are numbers or names. Rows about the same showing add up, and other columns and a title are ignored.
    Without `set` there is one judge.

    Raises:
        InputError: naming the file, the row and the fault.
    """
    with within(path):
        rows = parse_delimited(decode(read_bytes(Path(path)), None, [])).rows
        start = next((at for at, row in enumerate(rows[:20]) if "first_wins" in _titles(row)), 0)
        header, verdicts = rows[start], dict[tuple[str, str, str], tuple[int, int]]()
        columns, first_rows = _columns(header), dict[str, int]()
        for row in rows[start + 1 :]:
            with within(f"row {row.number}"):
                showing, (first, second) = _verdict(row, columns, header.length)
                before = verdicts.get(showing, (0, 0))
                verdicts[showing] = before[0] + first, before[1] + second
                if max(verdicts[showing]) > MAX_WINS:
                    raise InputError(f"an item wins more than {MAX_WINS:,} times, which is the limit")
            for item in showing[1:]:
                first_rows.setdefault(item, row.number)
        named = [item for item in first_rows if _whole(item) is None]
        if 0 < len(named) < len(first_rows) / 2:
            raise InputError(
                f"row {first_rows[named[0]]}: the items are numbered, but one is {show(named[0])}"
            )
        return _recording(verdicts)


def _titles(row: Row) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.casefold()) for cell in row.cells]


def _columns(header: Row) -> dict[str, int]:
    """The place of each known column."""
    titles = _titles(header)
    for name in COLUMNS:
        if titles.count(name) > 1:
            raise InputError(f"row {header.number} has the column {name} twice")
        if name not in titles and name != "set":
            raise InputError(
                f"row {header.number} has no column {name}: a recording has {', '.join(COLUMNS)}"
            )
    return {name: titles.index(name) for name in COLUMNS if name in titles}


def _verdict(row: Row, columns: dict[str, int], width: int) -> tuple[tuple[str, str, str], list[int]]:
    """The judge and her two items, and the wins of each."""
    if any(row.cells[width:]):
        raise InputError("it has more cells than the header")
    cells = {name: row.cells[place] for name, place in columns.items()}
    for name, cell in cells.items():
        if not cell:
            raise InputError(f"{name} is empty")
    wins = []
    for name in COLUMNS[3:]:
        if (count := _whole(cells[name])) is None:
            raise InputError(f"{name} is {show(cells[name])}, but must be a whole number from 0")
        wins.append(count)
    first, second = _item(cells["first"]), _item(cells["second"])
    if first == second:
        raise InputError(f"{show(first)} is both first and second")
    return (cells.get("set", "judge"), first, second), wins


def _item(cell: str) -> str:
    """One name for an item's number, however a spreadsheet wrote it."""
    number = _whole(cell)
    return cell if number is None or number >= 2**53 else str(number)


def _whole(cell: str) -> int | None:
    """The whole number from 0 that a cell spells, if it does."""
    try:
        number = float(cell)
    except ValueError:
        return None
    return int(number) if number >= 0 and number.is_integer() else None


def _recording(verdicts: dict[tuple[str, str, str], tuple[int, int]]) -> Recording:
    if not verdicts:
        raise InputError("it has a header, but no verdicts")
    judges = {name: place for place, name in enumerate(dict.fromkeys(judge for judge, _, _ in verdicts))}
    names = {item for _, *pair in verdicts for item in pair}
    items = {name: place for place, name in enumerate(sorted(names, key=lambda name: (len(name), name)))}
    if len(items) > MAX_ITEMS or len(judges) * len(items) ** 2 > MAX_CELLS:
        raise InputError(
            f"{len(judges):,} sets of {len(items):,} items are too many: "
            f"the limits are {MAX_ITEMS:,} items, and {MAX_CELLS:,} ordered pairs in all"
        )
    asked = np.zeros((len(judges), len(items), len(items)), dtype=np.bool_)
    wins = np.zeros((*asked.shape, 2), dtype=np.int32)
    for (judge, first, second), counts in verdicts.items():
        place = judges[judge], items[first], items[second]
        asked[place], wins[place] = True, counts
    for judge, place_of_judge in judges.items():
        if not wins[place_of_judge].any():
            raise InputError(f"no item ever wins in the set {show(judge)}")
    return Recording(tuple(judges), tuple(items), wins, asked)

"""One sheet of a workbook, as the same rows of text that a CSV file gives."""

from __future__ import annotations

import re
import warnings

from fairdraft.files.grid import Grid
from fairdraft.files.names import Roster, fold
from fairdraft.files.notes import Caution, runs, some
from fairdraft.files.sheets import COMPOUND, ZIP, Marks, Sheet, read_sheets
from fairdraft.files.vocabulary import TOTAL
from fairdraft.model.checks import show
from fairdraft.model.errors import FairdraftError, InputError, describe

_XML = re.compile(rb"\W*<.*<(?:\w+:)?Workbook\b", re.DOTALL)
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")
"""How Excel stores a control character in a cell, such as the carriage return _x000D_."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, COMPOUND)) or _XML.match(data[:1024]) is not None


def parse_workbook(data: bytes, sheet: str | None, notes: list[str]) -> Grid:
    """The named sheet, or else the only visible one that holds a table."""
    try:
        with warnings.catch_warnings(action="ignore"):
            chosen = _choose(read_sheets(data), sheet)
            grid = Grid.of([_text(value) for value in row] for row in chosen.rows())
            marks = chosen.marks()
    except (FairdraftError, KeyboardInterrupt):
        raise
    except BaseException as error:  # No library has one type for damage, and a Rust panic is no Exception.
        raise InputError(f"this is not a readable workbook ({show(describe(error))})") from None
    _check_formulas(grid, marks)
    if not grid.rows:
        raise InputError(f"sheet {show(chosen.title)} is empty")
    notes.append(f"sheet {show(chosen.title)}")
    _note_hidden(grid, marks, notes)
    return grid


def _choose(sheets: list[Sheet], name: str | None) -> Sheet:
    if not sheets:
        raise InputError("the workbook has no sheet of cells")
    if name is not None:
        by_title = {sheet.title: sheet for sheet in sheets}
        return by_title[Roster("sheet", by_title).find(name)]
    visible = [sheet for sheet in sheets if sheet.visible]
    widths = [_width(sheet) for sheet in visible]
    widest = max([1, *widths])
    used = [sheet for sheet, width in zip(visible, widths, strict=True) if width == widest]
    if len(used) > 1:
        titles = show([sheet.title for sheet in used])
        raise InputError(f"the workbook has the sheets {titles}: pass --sheet NAME")
    return used[0] if used else sheets[0]


def _width(sheet: Sheet) -> int:
    """0 for an empty sheet, 1 for lines of single cells such as a read-me, and 2 for a table."""
    width = 0
    for row in sheet.rows():
        width = max(width, sum(value not in (None, "") for value in row))
        if width > 1:
            return 2
    return width


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, str):
        return _ESCAPE.sub(lambda found: "\n" if found[1].upper() == "000D" else " ", value)
    return "" if value is None else str(value)


def _check_formulas(grid: Grid, marks: Marks) -> None:
    """Refuse a formula that has no result, unless it is in a row or column of totals, which nobody reads."""
    if not marks.uncalculated:
        return
    rows = {row.number for row in grid.rows if TOTAL.fullmatch(fold(row.first).rstrip(":"))}
    columns = {
        number
        for row in grid.rows[:10]
        for number, cell in enumerate(row.cells, 1)
        if TOTAL.fullmatch(fold(cell)) and row.number not in rows
    }
    for row, column in marks.uncalculated:
        if row not in rows and column not in columns:
            raise InputError(
                f"row {row}, column {column}: the formula was never calculated; "
                "open the workbook in a spreadsheet program, recalculate it and save it"
            )


def _note_hidden(grid: Grid, marks: Marks, notes: list[str]) -> None:
    """Warn of hidden rows and columns that hold anything: whoever hid one may think that it is gone."""
    hidden, width = set(marks.hidden_rows), len(grid.rows[0].cells)
    rows = [row.number for row in grid.rows if row.number in hidden]
    columns = [
        number
        for number in sorted(set(marks.hidden_columns))
        if number <= width and any(row.cells[number - 1] for row in grid.rows)
    ]
    for kind, numbers in (("row", rows), ("column", columns)):
        if numbers:
            which = f"{kind}s {some(runs(numbers))} are" if numbers[1:] else f"{kind} {numbers[0]} is"
            notes.append(Caution(f"{which} hidden in the sheet, but read like the rest (see --drop)"))

"""One sheet of an Excel workbook, as the same rows of text that a CSV file gives."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from fairdraft.files.grid import Grid
from fairdraft.files.limits import MAX_BYTES, MEGABYTE, check_cells
from fairdraft.files.names import Roster
from fairdraft.model.checks import show
from fairdraft.model.errors import FairdraftError, InputError, describe, require

_ZIP = b"PK\x03\x04"
_COMPOUND = b"\xd0\xcf\x11\xe0"
_MAX_ROWS = 1_048_576
_MAX_RATIO = 200
"""How many times its size a file may unpack to. Real workbooks reach about 20."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def parse_workbook(data: bytes, sheet: str | None, notes: list[str]) -> Grid:
    """The named sheet, or else the only visible one that holds a table."""
    if data.startswith(_COMPOUND):
        raise InputError(
            "this is an old .xls workbook, or one with a password: save it as plain .xlsx or CSV"
        )
    # openpyxl refuses XML entity bombs only where defusedxml is installed.
    require("defusedxml", "xlsx")
    try:
        _check_archive(data)
        with warnings.catch_warnings(action="ignore"), closing(_load(data, computed=True)) as book:
            chosen = _choose(book, sheet)
            valueless: set[tuple[int, int]] = set()
            grid = Grid.of(_records(chosen, valueless))
            if valueless:
                _check_formulas(data, chosen.title, valueless)
    except FairdraftError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file.
        raise InputError(f"this is not a readable .xlsx workbook ({show(describe(error))})") from None
    if not grid.rows:
        raise InputError(f"sheet {show(chosen.title)} is empty")
    notes.append(f"sheet {show(chosen.title)}")
    return grid


def _check_archive(data: bytes) -> None:
    """zipfile never unpacks more than an entry declares, so the declared sizes can be relied on."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError("this archive is not an .xlsx workbook: unpack it, or save it as .xlsx or CSV")
    if unpacked > min(MAX_BYTES, max(8 * MEGABYTE, _MAX_RATIO * len(data))):
        raise InputError(
            f"the workbook unpacks to {unpacked // MEGABYTE:,} MB, and the limit is "
            f"{MAX_BYTES // MEGABYTE} MB or {_MAX_RATIO} times its size"
        )


def _load(data: bytes, *, computed: bool) -> Any:
    openpyxl = require("openpyxl", "xlsx")
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)


def _choose(book: Any, name: str | None) -> Any:
    if name is not None:
        return book[Roster("sheet", book.sheetnames).find(name)]
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    widths = [_width(sheet) for sheet in visible]
    widest = max([1, *widths])
    used = [sheet for sheet, width in zip(visible, widths, strict=True) if width == widest]
    if len(used) > 1:
        titles = show([sheet.title for sheet in used])
        raise InputError(f"the workbook has the sheets {titles}: pass --sheet NAME")
    return used[0] if used else book.worksheets[0]


def _width(sheet: Any) -> int:
    """0 for an empty sheet, 1 for lines of single cells such as a read-me, and 2 for a table."""
    width = 0
    for row in _rows(sheet):
        width = max(width, sum(cell.value is not None for cell in row))
        if width > 1:
            return 2
    return width


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        check_cells(cells)
        if number > _MAX_ROWS:
            raise InputError(f"the sheet has more than {_MAX_ROWS:,} rows, which is the limit")
        yield row


def _records(sheet: Any, valueless: set[tuple[int, int]]) -> Iterator[list[str]]:
    """Also collects in `valueless` the cells that are stored but have no value, as unworked formulas are."""
    for row in _rows(sheet):
        valueless.update(
            (cell.row, cell.column)
            for cell in row
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "row")
        )
        yield [_text(cell.value) for cell in row]


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def _check_formulas(data: bytes, title: str, valueless: set[tuple[int, int]]) -> None:
    with closing(_load(data, computed=False)) as book:
        for row in _rows(book[title]):
            for cell in row:
                if cell.data_type == "f" and (cell.row, cell.column) in valueless:
                    raise InputError(
                        f"row {cell.row}, column {cell.column}: the formula was never worked out; "
                        "open the workbook in a spreadsheet program and save it"
                    )

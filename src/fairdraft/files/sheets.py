"""The sheets of each workbook format: .xlsx, .ods, .xls, and the XML that some sites export as .xls."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import attrs

from fairdraft.files.limits import MAX_BYTES, MEGABYTE, check_cells
from fairdraft.model.errors import InputError, require

ZIP = b"PK\x03\x04"
COMPOUND = b"\xd0\xcf\x11\xe0"
_MAX_ROWS = 1_048_576
_MAX_COLUMNS = 16_384
_MAX_RATIO = 200
"""How many times its size a file may unpack to. Real workbooks reach about 20."""
_STRICT = {
    b"purl.oclc.org/ooxml/spreadsheetml/main": b"schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
}
"""The namespaces of a Strict workbook, and the usual ones that openpyxl knows."""
_TRUE = ("1", "true")


@attrs.define
class Marks:
    """What a sheet's values do not show. Rows and columns are numbered from 1."""

    hidden_rows: list[int] = attrs.Factory(list)
    hidden_columns: list[int] = attrs.Factory(list)
    uncalculated: list[tuple[int, int]] = attrs.Factory(list)
    """The row and column of each formula whose result was never stored."""
    errors: dict[tuple[int, int], str] = attrs.Factory(dict)
    """The errors of formulas, such as #DIV/0!, by row and column. Calamine gives them as blanks."""


@attrs.frozen
class Sheet:
    """One sheet, read only when it is asked for."""

    title: str
    visible: bool
    rows: Callable[[], Iterable[Iterable[object]]]
    marks: Callable[[], Marks] = Marks


def read_sheets(data: bytes) -> list[Sheet]:
    """The sheets of a workbook. A damaged one raises whatever the library for its format does."""
    if data.startswith(COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError("this workbook has a password: save it without one")
        return _calamine_sheets(data, dict(_xls_marks(data)))
    if not data.startswith(ZIP):
        return list(_xml_sheets(data))
    archive = zipfile.ZipFile(io.BytesIO(data))
    # zipfile never unpacks more than an entry declares, so the declared sizes can be relied on.
    unpacked = sum(entry.file_size for entry in archive.infolist())
    if unpacked > min(MAX_BYTES, max(8 * MEGABYTE, _MAX_RATIO * len(data))):
        raise InputError(
            f"the workbook unpacks to {unpacked // MEGABYTE:,} MB, and the limit is "
            f"{MAX_BYTES // MEGABYTE} MB or {_MAX_RATIO} times its size"
        )
    if "[Content_Types].xml" in archive.namelist():
        return _xlsx_sheets(data, archive)
    if "content.xml" in archive.namelist():
        return _calamine_sheets(data, dict(_ods_marks(archive.read("content.xml"))))
    raise InputError("this archive is not a workbook: unpack it, or save it as .xlsx or CSV")


def _elements(xml: bytes, *tags: str) -> Iterator[tuple[str, Any]]:
    """Each element with one of these tags once it is complete, with namespaces taken off all names."""
    for _, element in require("defusedxml.ElementTree", "xlsx").iterparse(io.BytesIO(xml)):
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.items()}
        if element.tag in tags:
            yield element.tag, element
            element.clear()


def _check_extent(rows: int, columns: int) -> None:
    for count, limit, kind in ((rows, _MAX_ROWS, "rows"), (columns, _MAX_COLUMNS, "columns")):
        if count > limit:
            raise InputError(f"the sheet has more than {limit:,} {kind}, which is the limit")


def _xlsx_sheets(data: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    # openpyxl refuses XML entity bombs only where defusedxml is installed.
    require("defusedxml", "xlsx")
    index = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    if any(namespace in index for namespace in _STRICT):
        data = _without_strict(archive)
    stale = re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", index) is not None
    book = require("openpyxl", "xlsx").load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    return [
        Sheet(
            sheet.title,
            sheet.sheet_state == "visible",
            partial(_xlsx_rows, sheet),
            partial(_xlsx_marks, sheet, stale=stale),
        )
        for sheet in book.worksheets
    ]


def _without_strict(archive: zipfile.ZipFile) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as rewritten:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in _STRICT.items():
                part = part.replace(strict, usual)
            rewritten.writestr(name, part)
    return file.getvalue()


def _xlsx_rows(sheet: Any) -> Iterator[Iterable[object]]:
    sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        check_cells(cells)
        _check_extent(number, len(row))
        yield row


def _xlsx_marks(sheet: Any, *, stale: bool) -> Marks:
    """In a `stale` workbook, whose writer asks for it to be calculated, 0 stands in for a result."""
    with sheet._get_source() as source:  # openpyxl's read-only mode has no other way to what is hidden.
        xml = source.read()
    marks, row = Marks(), 0
    if not re.search(rb"""hidden=["'][1t]|[<:]f[ >/]""", xml):
        return marks
    position = require("openpyxl.utils.cell", "xlsx").coordinate_to_tuple
    for tag, element in _elements(xml, "col", "row"):
        hidden = element.get("hidden") in _TRUE
        if tag == "col":
            last = min(int(element.get("max")), _MAX_COLUMNS)
            marks.hidden_columns += range(max(int(element.get("min")), 1), last + 1) if hidden else []
            continue
        row, column = int(element.get("r", row + 1)), 0
        marks.hidden_rows += [row] * hidden
        for cell in element.iterfind("c"):
            column = position(cell.get("r"))[1] if cell.get("r") else column + 1
            result = cell.findtext("v") or ""
            missing = not result and cell.get("t", "n") == "n"
            if cell.find("f") is not None and (missing or (stale and result == "0")):
                marks.uncalculated.append((row, column))
    return marks


def _calamine_sheets(data: bytes, marks: dict[str, Marks]) -> list[Sheet]:
    calamine = require("python_calamine", "xlsx")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(title: str) -> Any:
        values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        errors = marks.get(title, Marks()).errors
        return [
            [errors.get((row, column), value) for column, value in enumerate(cells, 1)]
            for row, cells in enumerate(values, 1)
        ]

    return [
        Sheet(
            sheet.name,
            sheet.visible == calamine.SheetVisibleEnum.Visible,
            partial(rows, sheet.name),
            partial(marks.setdefault, sheet.name, Marks()),
        )
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def _xls_marks(data: bytes) -> Iterator[tuple[str, Marks]]:
    xlrd = require("xlrd", "xlsx")
    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    for sheet in book.sheets():
        check_cells(sheet.nrows * sheet.ncols)
        rows, columns = (
            [index + 1 for index, line in lines.items() if line.hidden]
            for lines in (sheet.rowinfo_map, sheet.colinfo_map)
        )
        errors = {
            (row + 1, column + 1): xlrd.error_text_from_code[sheet.cell_value(row, column)]
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        yield sheet.name, Marks(rows, columns, errors=errors)


def _ods_marks(xml: bytes) -> Iterator[tuple[str, Marks]]:
    """The marks of each sheet. Also checks the size, since a few bytes can repeat a cell without end."""
    marks, rows, columns, height, width, cells = Marks(), 0, 0, 0, 0, 0
    for tag, element in _elements(xml, "table", "table-column", "table-row"):
        hidden = element.get("visibility") in ("collapse", "filter")
        if tag == "table":
            yield element.get("name"), marks
            marks, rows, columns, height, width, cells = Marks(), 0, 0, 0, 0, cells + height * width
        elif tag == "table-column":
            start, columns = columns, columns + _repeats(element, "columns")
            marks.hidden_columns += range(start + 1, min(columns, _MAX_COLUMNS) + 1) if hidden else []
        else:
            start, rows, column = rows, rows + _repeats(element, "rows"), 0
            for cell in element:
                column += _repeats(cell, "columns")
                if cell.get("formula") and not cell.get("value-type") and not len(cell):
                    marks.uncalculated.append((start + 1, column))
                if cell.get("value-type") == "error":
                    marks.errors[start + 1, column] = "".join(cell.itertext())
                if len(cell) or any("value" in key or key == "formula" for key in cell.attrib):
                    height, width = rows, max(width, column)
            _check_extent(height, width)
            check_cells(cells + height * width)
            marks.hidden_rows += range(start + 1, height + 1) if hidden else []


def _repeats(element: Any, kind: str) -> int:
    return max(int(element.get(f"number-{kind}-repeated", 1)), 1)


def _xml_sheets(data: bytes) -> Iterator[Sheet]:
    """Excel's "XML Spreadsheet 2003", in which a row or cell states its `Index` after a gap."""
    rows: list[list[str]] = []
    marks, size = Marks(), 0
    for tag, element in _elements(data, "Row", "Worksheet"):
        if tag == "Worksheet":
            yield Sheet(element.get("Name", ""), True, rows.copy, partial(attrs.evolve, marks))
            rows, marks = [], Marks()
            continue
        number, cells = int(element.get("Index", len(rows) + 1)), list[str]()
        for cell in element.iterfind("Cell"):
            column, merged = int(cell.get("Index", len(cells) + 1)), int(cell.get("MergeAcross", 0))
            _check_extent(number, column + merged)
            text = "".join(text for content in cell.iterfind("Data") for text in content.itertext())
            cells += [""] * (column - len(cells) - 1) + [text] + [""] * merged
            if cell.get("Formula") and cell.find("Data") is None:
                marks.uncalculated.append((number, column))
        size += len(cells) + max(number - len(rows), 0)
        check_cells(size)
        _check_extent(number, 0)
        rows += [[]] * (number - len(rows) - 1) + [cells]
        marks.hidden_rows += [number] * (element.get("Hidden") in _TRUE)

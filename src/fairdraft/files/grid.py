"""Rows of trimmed text, from delimited text in any dialect or from a workbook."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import attrs

from fairdraft.files.limits import MAX_ROWS, check_cells
from fairdraft.files.names import trim
from fairdraft.model.errors import InputError

_DELIMITERS = "\t;,|"
"""Where two fit equally well, the earlier is the less likely to be part of a cell."""
_END = "\0"
"""A last line that no text holds. If it ends up inside a cell, a quote was never closed."""


class Row(NamedTuple):
    number: int
    """As a spreadsheet shows it, so that empty rows count."""
    cells: list[str]
    length: int
    """How many cells it had in the file, before it was padded."""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def first(self) -> str:
        """The first cell that holds anything, which by custom says what the row is."""
        return next(filter(None, self.cells), "")


@attrs.frozen
class Grid:
    """The rows that hold anything, all equally long."""

    rows: list[Row]
    delimiter: str | None = None

    @classmethod
    def of(cls, records: Iterable[list[str]], delimiter: str | None = None) -> Grid:
        rows, width = [], 0
        for number, record in enumerate(records, 1):
            cells = [trim(cell) for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(number, cells, len(record)))
                width = max(width, len(cells))
                check_cells(len(rows) * width)
        for row in rows:
            row.cells.extend([""] * (width - len(row.cells)))
        return cls(rows, delimiter)


def parse_delimited(text: str, delimiter: str | None = None) -> Grid:
    if (lines := text.count("\n")) > MAX_ROWS:
        raise InputError(f"the table has more than {MAX_ROWS:,} rows, which is the limit")
    if text.startswith("```"):  # Copied from a chat or a Markdown page. The rows keep their numbers.
        text = re.sub(r"(?m)^```\w*$", "", text)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    text = text.replace("_x000D_", "")  # Left in by programs that convert workbooks.
    delimiter = delimiter or max(_DELIMITERS, key=lambda candidate: _fit(text, candidate))
    check_cells(lines + text.count(delimiter))
    grid = Grid.of(_records(text, delimiter), delimiter)
    if not grid.rows:
        raise InputError("the table is empty")
    return grid


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _fit(text: str, delimiter: str) -> int:
    """How many of the first rows this delimiter splits, and how many of those into equal numbers of cells."""
    widths: Counter[int] = Counter()
    try:
        for record in islice(
            csv.reader(_lines(text[:2_000_000]), delimiter=delimiter, skipinitialspace=True), 100
        ):
            if len(record) > 1 and any(map(str.strip, record)):
                widths[len(record)] += 1
    except csv.Error:
        pass  # A cell that is too long counts against this delimiter by ending its rows early.
    return widths.total() + max(widths.values(), default=0)


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    number = 1
    try:
        for record in csv.reader(chain(_lines(text), [_END]), delimiter=delimiter, skipinitialspace=True):
            if record == [_END]:
                return
            if record and record[-1].endswith(_END):
                raise InputError(f"row {number}, column {len(record)}: a quote is opened and never closed")
            yield record
            number += 1
    except csv.Error:
        raise InputError(
            f"row {number}: a cell has over {csv.field_size_limit():,} characters; is a quote left open?"
        ) from None

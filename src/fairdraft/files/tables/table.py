"""A grid with its header found, and the title, totals and footnotes round it set aside."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import attrs

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Grid, Row
from fairdraft.files.names import fold
from fairdraft.files.numerals import is_number
from fairdraft.files.tables.options import Options
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

_MAX_TITLE_ROWS = 50
_MOMENT = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4},?[ T]\d{1,2}[:.]\d\d.*")


@attrs.frozen
class Column:
    index: int
    number: int
    """As a spreadsheet shows it."""
    title: str = ""
    question: str = ""
    label: str = ""
    """The title without the question that it shares with its neighbours."""

    def called(self, *patterns: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(fold(self.title)) for pattern in patterns)

    def __str__(self) -> str:
        return f"column {show(self.title) if self.title else self.number}"


@attrs.frozen
class Table:
    columns: list[Column]
    """Those that hold anything."""
    rows: list[Row]
    caption: str
    """Whatever stood above the header."""
    delimiter: str | None
    transposed: bool

    def cells(self, column: Column) -> list[str]:
        return [row.cells[column.index] for row in self.rows]

    def written(self, columns: Sequence[Column]) -> set[str]:
        """The different things that these columns hold, blanks aside."""
        texts = {row.cells[column.index] for row in self.rows for column in columns}
        return {text for text in texts if fold(text) not in words.BLANKS}

    def has_numbers(self, column: Column) -> bool:
        return any(is_number(row.cells[column.index]) for row in self.rows)

    def place(self, row: Row, column: Column) -> str:
        """Where a cell is in the file."""
        down, across = (column.number, row.number) if self.transposed else (row.number, column.number)
        return f"row {down}, column {across}" + (f" ({show(column.title)})" if column.title else "")

    @cached_property
    def has_header(self) -> bool:
        return any(column.title for column in self.columns)

    @cached_property
    def is_survey(self) -> bool:
        """Whether a survey tool wrote this, so that columns other than the answers are to be expected."""
        return any(column.called(words.FORM) for column in self.columns) or all(
            _MOMENT.fullmatch(cell) for cell in self.cells(self.columns[0])
        )


def find_table(grid: Grid, options: Options, notes: list[str]) -> Table:
    start = _header_position(grid.rows, options.header_row)
    caption = " ".join(cell for row in grid.rows[:start] for cell in row.cells if cell)
    if start:
        notes.append(f"what stands above row {grid.rows[start].number} skipped")
    rows = _without_footer(grid.rows[start:], notes)
    numbers = list(range(1, len(rows[0].cells) + 1))
    if options.transpose:
        flipped = zip(numbers, zip(*(row.cells for row in rows), strict=True), strict=True)
        numbers = [row.number for row in rows]
        rows = [Row(number, list(cells), len(cells)) for number, cells in flipped if any(cells)]

    if options.header_row == 0 or (options.header_row is None and _starts_with_answers(rows)):
        headings, body = [("", "", "")] * len(numbers), rows
        notes.append("no header")
    else:
        headings, body = _split_header(rows)
    if not body:
        raise InputError(f"there are no agents: nothing stands under the header in row {rows[0].number}")
    columns = [
        Column(index, number, *heading)
        for index, (number, heading) in enumerate(zip(numbers, headings, strict=True))
        if heading[2] or any(row.cells[index] for row in body)
    ]
    return Table(columns, body, caption, grid.delimiter, options.transpose)


def _texts(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _header_position(rows: list[Row], header_row: int | None) -> int:
    if header_row is None:
        top = rows[:_MAX_TITLE_ROWS]
        return next(position for position, row in enumerate(top) if not _is_title(row, top[position + 1 :]))
    for position, row in enumerate(rows):
        if header_row in (0, row.number):
            return position
    raise InputError(f"row {header_row} is empty, so it cannot be the header")


def _is_title(row: Row, below: list[Row]) -> bool:
    """A line of one cell, or of a few cells above a wider row of names."""
    wider = next((other for other in below if other.filled > row.filled), None)
    if wider is None:
        return False
    if row.filled == 1:
        only_item = wider.filled == 2 and row.cells.index(_texts(row)[0]) > wider.cells.index(
            _texts(wider)[0]
        )
        return not only_item
    answers = any(is_number(cell) or fold(cell) in words.LABELS for cell in wider.cells)
    if _is_second_header(row, below[0]) or (answers and not words.AGENT.fullmatch(fold(wider.cells[0]))):
        return False
    return row.filled <= max(2, wider.filled // 2)


def _without_footer(rows: list[Row], notes: list[str]) -> list[Row]:
    """Without a last row of totals, and without lines of one cell that stand apart under the table."""
    end = len(rows)
    while end > 2 and rows[end - 1].filled == 1:
        end -= 1
    gaps = [later.number - earlier.number > 1 for earlier, later in pairwise(rows[1 : end + 1])]
    if end == len(rows) or not gaps[-1] or any(gaps[:-1]):
        end = len(rows)
    while end > 2 and words.TOTAL.fullmatch(fold(_texts(rows[end - 1])[0]).rstrip(":")):
        end -= 1
    if end < len(rows):
        notes.append(f"{show(_texts(rows[end])[0])} in row {rows[end].number} and anything under it skipped")
    return rows[:end]


def _starts_with_answers(rows: list[Row]) -> bool:
    """Whether the header is missing. Items may be called by numbers, so this can be in doubt."""
    first, *rest = _texts(rows[0])
    if not rest or any(pattern.fullmatch(fold(first)) for pattern in (words.AGENT, words.IDENTIFIER)):
        return False
    if len(rest) == 2 and not is_number(rest[0]) and (is_number(rest[1]) or fold(rest[1]) in words.LABELS):
        return any(first in row.cells or rest[0] in row.cells for row in rows[1:])
    corner = rows[0].cells.index(first)
    if any(any(row.cells[:corner]) for row in rows):
        return False  # Only a header leaves the corner blank.
    if not all(map(is_number, rest)):
        others = (row for row in rows[1:_MAX_TITLE_ROWS] if first not in row.cells)
        below = {fold(cell) for row in others for cell in row.cells[corner + 1 :]}
        return 2 * sum(fold(cell) in below and not is_number(cell) for cell in rest) > len(rest)
    serial = all(cell.isdecimal() for cell in rest) and len(set(rest)) == len(rest)
    if is_number(first) and not serial:
        return True
    # "Player 1" above "Player 2" is an agent all the same.
    alike = len(rows) > 1 and fold(rows[1].cells[corner]).split()[:1] == fold(first).split()[:1]
    if serial and words.CORNER.fullmatch(fold(first)) and not alike:
        return False
    raise InputError(
        f"row {rows[0].number} holds numbers, which may be answers or the names of items: "
        f"pass --no-header or --header-row {rows[0].number}"
    )


def _is_second_header(first: Row, second: Row) -> bool:
    """SurveyMonkey puts a question over its first column alone, and each item in the row below."""
    corner = first.cells.index(_texts(first)[0])
    return not second.cells[corner] and any(
        below and not above for above, below in zip(first.cells[corner:], second.cells[corner:], strict=True)
    )


def _split_header(rows: list[Row]) -> tuple[list[tuple[str, str, str]], list[Row]]:
    """The title, question and label of each column, and the rows that are not a header."""
    if len(rows) > 2 and _texts(rows[2])[0].startswith('{"ImportId"'):  # Qualtrics: codes, questions, ids
        parts = [title.rpartition(" - ") for title in rows[1].cells]
        return [("".join(part), part[0], part[2]) for part in parts], rows[3:]
    if len(rows) > 1 and _is_second_header(rows[0], rows[1]):
        headings, question = [], ""
        for above, below in zip(rows[0].cells, rows[1].cells, strict=True):
            question = above or question
            single = not below or fold(below).endswith("response")
            headings.append((above, "", above) if single else (below, question, below))
        return headings, rows[2:]
    # A header comes again where one export was pasted under another.
    return list(map(_heading, rows[0].cells)), [row for row in rows[1:] if row.cells != rows[0].cells]


def _heading(title: str) -> tuple[str, str, str]:
    """Google Forms writes "Question [Item]", and the item may have brackets of its own."""
    depth = 0
    if title.endswith("]"):
        for position in reversed(range(len(title))):
            depth += {"]": 1, "[": -1}.get(title[position], 0)
            if depth == 0:
                return title, title[:position].strip() or "?", title[position + 1 : -1].strip()
    return title, "", title

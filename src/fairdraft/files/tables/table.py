"""A table under its header. If the agents were across, its rows are the file's columns."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import cached_property

import attrs

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Row
from fairdraft.files.names import fold
from fairdraft.files.numerals import is_number
from fairdraft.model.checks import show

_ADDRESS = re.compile(r"~\S+\d|[^@\s]+@\S+")
_MOMENT = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4},?[ T]\d{1,2}[:.]\d\d.*")


@attrs.frozen(eq=False)
class Column:
    index: int
    number: int
    """As a spreadsheet shows it."""
    title: str
    question: str
    label: str
    """The title without the question that it shares with its neighbours."""
    place: int | None
    """2 if the header says that this is the second choice."""
    kind: str
    """What it is in the file: a "column", or a "row" if the table was transposed."""

    @cached_property
    def heading(self) -> str:
        return words.heading(self.title)

    def called(self, *patterns: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(self.heading) for pattern in patterns)

    def __str__(self) -> str:
        return f"{self.kind} {show(self.title) if self.title else self.number}"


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
        return any(map(is_number, set(self.cells(column))))

    def is_scored(self, columns: Sequence[Column]) -> bool:
        """Whether any cell of these columns is a score."""
        return any(is_score(row.cells[column.index]) for column in columns for row in self.rows)

    def without(self, rows: Collection[Row]) -> Table:
        numbers = {row.number for row in rows}
        return attrs.evolve(self, rows=[row for row in self.rows if row.number not in numbers])

    @property
    def row_kind(self) -> str:
        """What one of `rows` is in the file."""
        return "column" if self.transposed else "row"

    def name(self, row: Row) -> str:
        """What a row is called: its cell in the column of names if there is one, else its first."""
        return (self._names and row.cells[self._names.index]) or row.first

    @cached_property
    def _names(self) -> Column | None:
        titled = (
            column for column in self.columns if column.called(words.AGENT) and not column.called(words.TEAM)
        )
        return next((column for column in titled if not self.has_numbers(column)), None)

    def line(self, row: Row) -> str:
        """Where one of `rows` is in the file, and what it is called."""
        return f"{self.row_kind} {row.number} ({show(self.name(row))})"

    def place(self, row: Row, column: Column) -> str:
        """Where a cell is in the file."""
        down, across = (column.number, row.number) if self.transposed else (row.number, column.number)
        return f"row {down}, column {across}" + (f" ({show(column.title)})" if column.title else "")

    def locate(self, name: str, columns: Sequence[Column]) -> str:
        """The place of the first of these columns' cells that is the name, or else that holds it."""
        cells = [(fold(row.cells[column.index]), row, column) for row in self.rows for column in columns]
        wanted = fold(name)
        _, row, column = max(cells, key=lambda cell: (cell[0] == wanted, wanted in cell[0]))
        return self.place(row, column)

    @cached_property
    def has_header(self) -> bool:
        return any(column.title for column in self.columns)

    @cached_property
    def is_survey(self) -> bool:
        """Whether a survey tool wrote this, so that columns other than the answers are to be expected."""
        return any(column.called(words.FORM) for column in self.columns) or self.holds_times(self.columns[0])

    def is_response(self, row: Row) -> bool:
        """Whether a survey tool wrote this row, with its time or number, and nobody typed it in later."""
        return self.is_survey and any(map(str.isdigit, row.cells[self.columns[0].index]))

    def holds_addresses(self, column: Column) -> bool:
        """Whether each cell is an e-mail address, or an OpenReview profile such as ~Uma_Reed1."""
        return all(_ADDRESS.fullmatch(row.cells[column.index]) for row in self.rows)

    def holds_times(self, column: Column) -> bool:
        return all(_MOMENT.fullmatch(row.cells[column.index]) for row in self.rows)


def is_score(text: str) -> bool:
    """Whether a cell says how much an item is wanted: a number, a place such as "2nd", or a known word."""
    return is_number(text) or fold(text) in words.LABELS or bool(words.place_in(fold(text)))

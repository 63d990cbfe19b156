"""The rows and columns of a table that set rules: capacities and conflicts."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Row
from fairdraft.files.names import fold
from fairdraft.files.numerals import parse
from fairdraft.files.tables.conflicts import listed_conflicts
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.rules import Rules


@attrs.frozen
class TableRules:
    """Where the rules stand in a table that has a row for each agent."""

    conflicting_items: Sequence[Column]
    max_items: Column | None = None
    conflicted_agents: Row | None = None
    copies: Row | None = None

    @property
    def columns(self) -> list[Column]:
        return [*self.conflicting_items, *filter(None, [self.max_items])]

    def barred(
        self, table: Table, answers: Sequence[Column], agents: list[str], items: list[str], notes: list[str]
    ) -> NDArray[np.bool_]:
        """For each agent and item, whether a conflict is listed."""
        barred = np.zeros((len(agents), len(items)), np.bool_)
        for column in self.conflicting_items:
            barred |= listed_conflicts(
                table, [(row, column) for row in table.rows], column.title, items, notes
            )
            notes.append(f"conflicts from {column}")
        if row := self.conflicted_agents:
            barred |= listed_conflicts(
                table, [(row, column) for column in answers], table.name(row), agents, notes
            ).T
            notes.append(f"conflicts from {table.line(row)}")
        return barred

    def limits(
        self, table: Table, answers: Sequence[Column], agents: list[str], items: list[str], notes: list[str]
    ) -> Rules:
        """The copies of each item, and the most items for each agent."""
        rules = Rules()
        if row := self.copies:
            counts = [read_count(table, row, column, table.name(row)) for column in answers]
            rules = attrs.evolve(rules, copies=_stated(items, counts))
            notes.append(f"copies from {table.line(row)}")
        if column := self.max_items:
            counts = [read_count(table, row, column, column.title) for row in table.rows]
            rules = attrs.evolve(rules, max_items=_stated(agents, counts))
            notes.append(f"the most items for each agent from {column}")
        return rules


def _stated(names: Sequence[str], counts: Sequence[int | None]) -> dict[str, int]:
    return {name: count for name, count in zip(names, counts, strict=True) if count is not None}


def read_count(table: Table, row: Row, column: Column, name: str = "") -> int | None:
    """The capacity in a cell, or None if it is blank. `name` is that by which --drop would remove it."""
    text = row.cells[column.index]
    if fold(text) in words.BLANKS:
        return None
    number = parse(text, "," if table.delimiter == ";" else ".")
    if number is None or number < 0 or not number.is_integer():
        advice = f": correct it, or pass --drop {show(name)} if that is no capacity" if name else ""
        raise InputError(f"{table.place(row, column)}: {show(text)} is not a whole number{advice}")
    return int(number)

"""An oracle that reads its answers from a table."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fairdraft.model.checks import numbered
from fairdraft.model.oracle import BlockOracle
from fairdraft.model.tables import Labels, Table, TableLike


class TableOracle(BlockOracle):
    """Answers at once and without error from `values`: a row for each agent, a column for each item.

    Higher is better. `values` is an array, which is not copied, a DataFrame or a dict of dicts. Labels are
    used where they name the draft's agents and items, and a partial match is refused. `agents` and `items`
    name the rows and columns of a table that has no such labels. Otherwise, its rows and columns are those
    of the draft that it is used in, in order.
    """

    def __init__(
        self, values: TableLike, agents: Iterable[Any] | None = None, items: Iterable[Any] | None = None
    ) -> None:
        rows = None if agents is None else list(numbered("agent", agents))
        columns = None if items is None else list(numbered("item", items))
        self._use(Table.read(values).named(rows, columns).finite())

    def arranged(self, agents: Sequence[Any], items: Sequence[Any]) -> Self:
        oracle = copy.copy(self)
        oracle._use(Table(self.values, *self._labels).arranged(agents, items))
        return oracle

    def best(self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None) -> list[int]:
        row = self.values[agent].data
        try:
            return [a if (row[a] >= row[b] if a < b else row[a] > row[b]) else b for a, b in groups]
        except ValueError:  # They are not all pairs.
            return [max(sorted(group), key=row.__getitem__) for group in groups]

    def order(
        self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None
    ) -> list[list[int]]:
        row = self.values[agent].data
        return [sorted(sorted(group), key=row.__getitem__, reverse=True) for group in groups]

    def worth(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> NDArray[np.float64]:
        row = self.values[agent]
        found: NDArray[np.float64] = row if items == range(len(row)) else row[np.asarray(items)]
        found.flags.writeable = False
        return found

    def _use(self, table: Table) -> None:
        self.values, self._labels = table.values, (table.rows, table.columns)
        self.agent_numbers = _numbers(table.rows, table.values.shape[0])
        self.item_numbers = _numbers(table.columns, table.values.shape[1])
        self.items = tuple(table.columns.names or self.item_numbers)


def _numbers(labels: Labels, count: int) -> dict[Any, int]:
    """The place of each label. Until a draft shows whether the labels are its names, a place names itself."""
    numbers = {name: place for place, name in enumerate(labels.names)}
    if labels.binding or not numbers.keys().isdisjoint(range(count)):
        return numbers
    return numbers | {place: place for place in range(count)}

"""An oracle that reads its answers from a table."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairdraft.model.checks import numbered, show
from fairdraft.model.errors import InputError
from fairdraft.model.oracle import BlockOracle, Referee

_EXACT = 2**53


class TableOracle(BlockOracle):
    """Answers at once and without error from `values`: a row for each agent, a column for each item.

    Higher is better. `agents` and `items` name the rows and columns. Without them, the rows and
    columns are those of the draft that it is used in, in order. The array is not copied.
    """

    def __init__(
        self, values: ArrayLike, agents: Iterable[Any] | None = None, items: Iterable[Any] | None = None
    ) -> None:
        self.values = _as_table(values)
        self._named = (agents is not None, items is not None)
        rows, columns = self.values.shape
        self._label(range(rows) if agents is None else agents, range(columns) if items is None else items)
        if not np.isfinite(self.values).all():
            row, column = np.argwhere(~np.isfinite(self.values))[0]
            agent, item = list(self.agent_numbers)[row], self.items[column]
            raise InputError(
                f"the value of item {show(item)} to agent {show(agent)} "
                f"is {self.values[row, column]}, but every value must be finite"
            )

    def arranged(self, agents: Sequence[Any], items: Sequence[Any]) -> Self:
        table = copy.copy(self)
        if self._named[0] and (rows := _places("agent", self.agent_numbers, agents)) is not None:
            table.values = table.values[rows]
        if self._named[1] and (columns := _places("item", self.item_numbers, items)) is not None:
            table.values = table.values[:, columns]
        table._label(agents, items)
        return table

    def best(self, agent: int, groups: Sequence[tuple[int, ...]], repeats: Sequence[int] | None) -> list[int]:
        row = self.values[agent].data
        try:
            return [a if (row[a] >= row[b] if a < b else row[a] > row[b]) else b for a, b in groups]
        except ValueError:  # They are not all pairs.
            return [max(sorted(group), key=row.__getitem__) for group in groups]

    def referee(self) -> Referee | None:
        if type(self).best is not TableOracle.best:
            return None
        values, rows = self.values, [row.data for row in self.values]

        def winners(agent: int, firsts: Any, seconds: Any) -> Any:
            if type(firsts) is list:
                row = rows[agent]
                pairs = zip(firsts, seconds)  # noqa: B905 (a keyword would slow every call)
                return [a if (row[a] >= row[b] if a < b else row[a] > row[b]) else b for a, b in pairs]
            low, high = np.minimum(firsts, seconds), np.maximum(firsts, seconds)
            return np.where(values[agent].take(low) >= values[agent].take(high), low, high)

        return winners

    def worth(self, agent: int, items: Sequence[int], repeats: Sequence[int] | None) -> NDArray[np.float64]:
        row = self.values[agent]
        found: NDArray[np.float64] = row if items == range(len(row)) else row[np.asarray(items)]
        found.flags.writeable = False
        return found

    def _label(self, agents: Iterable[Any], items: Iterable[Any]) -> None:
        self.agent_numbers, self.item_numbers = numbered("agent", agents), numbered("item", items)
        self.items = tuple(self.item_numbers)
        if self.values.shape != (len(self.agent_numbers), len(self.items)):
            rows, columns = self.values.shape
            raise InputError(
                f"the table has {rows} rows and {columns} columns, "
                f"but there are {len(self.agent_numbers)} agents and {len(self.items)} items"
            )


def _as_table(values: ArrayLike) -> NDArray[np.float64]:
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"it holds {given.dtype.name}")
        table = given.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the table must be rows of numbers, all of one length: {error}") from None
    if table.ndim != 2:
        raise InputError(f"the table must have a row for each agent, but its shape is {table.shape}")
    if given.dtype.kind in "iuO" and table.size and np.abs(table).max() > _EXACT:
        raise InputError("the table has whole numbers above 2**53, which would be rounded and might tie")
    return table


def _places(kind: str, numbers: Any, wanted: Sequence[Any]) -> list[int] | None:
    """Where the table has each of `wanted`, or None if it has just those, in that order."""
    try:
        places = [numbers[thing] for thing in wanted]
    except KeyError as error:
        raise InputError(f"the table has no {kind} {show(error.args[0])}") from None
    return None if places == list(range(len(numbers))) else places

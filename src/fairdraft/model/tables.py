"""Tables as callers hold them: arrays, DataFrames and dicts of dicts. pandas is never imported."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairdraft.model.checks import numbered, show
from fairdraft.model.errors import InputError

TableLike: TypeAlias = ArrayLike | Mapping[Any, Any]
"""A row for each agent and a column for each item. A dict of dicts has the agents outside."""

_EXACT = 2**53


def is_series(thing: Any) -> bool:
    """Whether this is a pandas Series, or something that works like one."""
    return getattr(thing, "ndim", None) == 1 and hasattr(thing, "index") and hasattr(thing, "to_dict")


def as_mapping(thing: Any) -> Any:
    """A Series as a dict by its labels, and anything else as it is."""
    if not is_series(thing):
        return thing
    numbered("label", thing.index)
    return thing.to_dict()


@attrs.frozen(eq=False)
class Labels:
    """The names on a table's rows, or on its columns."""

    names: Sequence[Any] = ()
    binding: bool = False
    """Whether they must name the draft's agents or items. A DataFrame's labels may be about other things."""

    def chosen(self) -> bool:
        """Whether somebody chose them, unlike the 0, 1, 2, ... that pandas gives by default."""
        return self.binding or list(self.names) != list(range(len(self.names)))

    def mention(self, wanted: Sequence[Any]) -> bool:
        """Whether they were chosen to name any of `wanted`."""
        return self.chosen() and not set(self.names).isdisjoint(wanted)

    def places(self, kind: str, wanted: Sequence[Any]) -> list[int] | None:
        """Where each of `wanted` is in the table, or None to take it as it stands."""
        known = set(self.names)
        if not (missing := [thing for thing in wanted if thing not in known]):
            numbers = numbered(f"{kind} label", self.names)
            places = [numbers[thing] for thing in wanted]
            return None if places == list(range(len(numbers))) else places
        if self.binding:
            raise InputError(f"the table has no {kind} {show(missing[0])}")
        ours, theirs = ([str(one).strip().casefold() for one in side] for side in (wanted, self.names))
        if self.chosen() and (len(missing) < len(wanted) or (ours != theirs and set(ours) & set(theirs))):
            raise InputError(
                f"the table's labels, {show(list(self.names))}, match the {kind}s only in part: it has no "
                f"{kind} {show(missing[0])}. Correct the labels, or pass .to_numpy() to go by position"
            )
        return None


@attrs.frozen(eq=False)
class Table:
    """Finite numbers, with the labels that they came with."""

    values: NDArray[np.float64]
    rows: Labels = Labels()
    columns: Labels = Labels()

    @classmethod
    def read(cls, given: Any) -> Table:
        """From an array, a DataFrame, or a dict whose rows are dicts, Series or lists."""
        if isinstance(given, Mapping):
            rows = {agent: as_mapping(row) for agent, row in given.items()}
            if not any(isinstance(row, Mapping) for row in rows.values()):
                return cls(_as_array(list(rows.values())), Labels(list(rows), binding=True))
            items = list(dict.fromkeys(i for row in rows.values() if isinstance(row, Mapping) for i in row))
            cells = [[_cell(agent, row, item) for item in items] for agent, row in rows.items()]
            return cls(_as_array(cells), Labels(list(rows), binding=True), Labels(items, binding=True))
        if hasattr(given, "columns") and hasattr(given, "to_numpy"):
            labels = Labels(list(getattr(given, "index", ()))), Labels(list(given.columns))
            return cls(_as_array(given.to_numpy()), *labels)
        return cls(_as_array(given))

    def arranged(self, agents: Sequence[Any] | None, items: Sequence[Any] | None) -> Table:
        """With just these rows and columns, in this order: by label where the labels name them.

        None leaves the rows, or the columns, as they are.
        """
        values, rows, columns = self.values, self.rows, self.columns
        upright = rows.mention(agents or ()) or columns.mention(items or ())
        if not upright and (rows.mention(items or ()) or columns.mention(agents or ())):
            values, rows, columns = values.T, columns, rows
        if agents is not None:
            if (places := rows.places("agent", agents)) is not None:
                values = values[places]
            rows = Labels(agents, binding=True)
        if items is not None:
            if (places := columns.places("item", items)) is not None:
                values = values[:, places]
            columns = Labels(items, binding=True)
        n, m = (
            len(side) if side is not None else size
            for side, size in zip((agents, items), values.shape, strict=True)
        )
        if values.shape != (n, m):
            raise InputError(
                f"the table has {values.shape[0]} rows and {values.shape[1]} columns, "
                f"but there are {n} agents and {m} items"
            )
        return Table(values, rows, columns)

    def finite(self) -> Table:
        """This table, refused if a cell is NaN or infinite."""
        if self.values.size and not np.isfinite([self.values.min(), self.values.max()]).all():
            row, column = map(int, np.argwhere(~np.isfinite(self.values))[0])
            agent = self.rows.names[row] if self.rows.names else row
            item = self.columns.names[column] if self.columns.names else column
            raise InputError(
                f"the value of item {show(item)} to agent {show(agent)} "
                f"is {self.values[row, column]}, but every value must be finite"
            )
        return self


def _cell(agent: Any, row: Any, item: Any) -> Any:
    if not isinstance(row, Mapping) or item not in row:
        raise InputError(f"the table gives agent {show(agent)} no value for item {show(item)}")
    return row[item]


def _as_array(values: Any) -> NDArray[np.float64]:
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

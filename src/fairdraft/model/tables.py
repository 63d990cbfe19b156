"""Tables as callers hold them: arrays, DataFrames and dicts of dicts. pandas is never imported."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Number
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

    def name(self, place: int) -> Any:
        return self.names[place] if self.names else place

    def chosen(self) -> bool:
        """Whether somebody chose them, unlike the 0, 1, 2, ... that pandas gives by default."""
        return self.binding or list(self.names) != list(range(len(self.names)))

    def level(self, wanted: Sequence[Any]) -> Labels:
        """Of labels with several levels, as a pivot gives, the level that names some of `wanted`."""
        if self.names and all(isinstance(name, tuple) for name in self.names) and not self.mention(wanted):
            for names in zip(*self.names, strict=False):
                if not set(names).isdisjoint(wanted):
                    return Labels(names, binding=True)
        return self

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
        ours, theirs = (list(map(_roughly, side)) for side in (wanted, self.names))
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
            return cls._of_rows(list(given.values()), Labels(list(given), binding=True))
        if isinstance(given, list | tuple):
            return cls._of_rows(given, Labels())
        if hasattr(given, "columns") and hasattr(given, "to_numpy"):
            labels = Labels(list(getattr(given, "index", ()))), Labels(list(given.columns))
            return cls(_as_array(given.to_numpy(), *labels), *labels)
        return cls(_as_array(given, Labels(), Labels()))

    @classmethod
    def _of_rows(cls, given: Sequence[Any], agents: Labels) -> Table:
        rows, items = list(map(as_mapping, given)), Labels()
        if keyed := [row for row in rows if isinstance(row, Mapping)]:
            names = list(dict.fromkeys(item for row in keyed for item in row))
            items = Labels(names, binding=not all(map(is_series, given)))
            rows = [[_cell(agents.name(at), row, item) for item in names] for at, row in enumerate(rows)]
        return cls(_as_array(rows, agents, items), agents, items)

    def named(self, agents: Sequence[Any] | None, items: Sequence[Any] | None) -> Table:
        """`arranged` for names that the caller gives to the rows and columns, which outrank numbering."""

        def kept(labels: Labels, names: Sequence[Any] | None) -> Labels:
            numbering = not labels.binding and all(isinstance(name, int) for name in labels.names)
            fits = labels.chosen() and set(labels.names).issuperset(names or ())
            return Labels() if names is not None and numbering and not fits else labels

        return Table(self.values, kept(self.rows, agents), kept(self.columns, items)).arranged(agents, items)

    def arranged(self, agents: Sequence[Any] | None, items: Sequence[Any] | None) -> Table:
        """With just these rows and columns, in this order: by label where the labels name them.

        None leaves the rows, or the columns, as they are.
        """
        wanted = [*(agents or ()), *(items or ())]
        values, rows, columns = self.values, self.rows.level(wanted), self.columns.level(wanted)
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
            agent, item = self.rows.name(row), self.columns.name(column)
            raise InputError(
                f"the value of item {show(item)} to agent {show(agent)} "
                f"is {self.values[row, column]}, but every value must be finite"
            )
        return self


def _roughly(name: Any) -> str:
    return str(name).strip().casefold().removesuffix(" 00:00:00")


def _cell(agent: Any, row: Any, item: Any) -> Any:
    if not isinstance(row, Mapping) or item not in row:
        raise InputError(f"the table gives agent {show(agent)} no value for item {show(item)}")
    return row[item]


def _as_array(values: Any, rows: Labels, columns: Labels) -> NDArray[np.float64]:
    given = None
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"it holds {given.dtype.name}")
        table = given.astype(np.float64, copy=False)
    except MemoryError:
        raise InputError(
            "the table is too large: at 8 bytes a value, it is over this process's limit on memory"
        ) from None
    except (TypeError, ValueError, OverflowError) as error:
        if given is not None and given.ndim == 2:
            for (row, column), cell in np.ndenumerate(np.asarray(values, dtype=object)):
                if not isinstance(cell, Number):
                    where = f"in row {show(rows.name(row))} and column {show(columns.name(column))}"
                    raise InputError(
                        f"the table must be rows of numbers, but has {show(cell)} {where}"
                    ) from None
        raise InputError(f"the table must be rows of numbers, all of one length: {error}") from None
    if table.ndim != 2:
        raise InputError(f"the table must have a row for each agent, but its shape is {table.shape}")
    if given.dtype.kind in "iuO" and table.size and np.abs(table).max() > _EXACT:
        raise InputError("the table has whole numbers above 2**53, which would be rounded and might tie")
    return table

"""How large a file may be. Each limit is checked before the memory for it is taken."""

from __future__ import annotations

from fairdraft.model.checks import MAX_NAMES
from fairdraft.model.errors import InputError

MEGABYTE = 1 << 20
MAX_BYTES = 256 * MEGABYTE
"""A preference file, and a workbook once unpacked."""
MAX_TOML_BYTES = 16 * MEGABYTE
MAX_ROWS = 5_000_000
MAX_CELLS = 25_000_000
"""Agents times items, and the cells of a table."""


def check_size(agents: int, items: int) -> None:
    """Refuse a table of this shape if it is past the limits."""
    for kind, count in (("agents", agents), ("items", items)):
        if count > MAX_NAMES:
            raise InputError(f"{count:,} {kind} are more than the limit of {MAX_NAMES:,}")
    if agents * items > MAX_CELLS:
        raise InputError(
            f"{agents:,} agents x {items:,} items are more than the limit of {MAX_CELLS:,} cells"
        )


def check_cells(cells: int) -> None:
    """Refuse a table that has this many cells if it is past the limit."""
    if cells > MAX_CELLS:
        raise InputError(f"the table has more than {MAX_CELLS:,} cells, which is the limit")

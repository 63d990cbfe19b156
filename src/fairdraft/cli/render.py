"""A result, for reading or for another program."""

from __future__ import annotations

import json
from typing import Any

from rich import box
from rich.table import Table

from fairdraft.cli.console import console
from fairdraft.model.results import Result
from fairdraft.model.text import printable


def print_json(result: Result[Any, Any], **more: Any) -> None:
    document = {
        "bundles": result.bundles,
        "picks": [{"agent": pick.agent, "item": pick.item} for pick in result.picks],
        "unallocated": result.unallocated,
        "stats": {"queries": result.stats.queries, "round_trips": result.stats.round_trips},
    }
    print(json.dumps(document | more))


def print_bundles(result: Result[Any, Any]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("Agent", overflow="fold")
    table.add_column("Items, in pick order", overflow="fold")
    for agent, items in result.bundles.items():
        table.add_row(printable(agent), ", ".join(map(printable, items)) or "(nothing)")
    console().print(table)
    if result.unallocated:
        print("Unallocated:", ", ".join(map(printable, result.unallocated)))

"""The flags that say how a preference file is read, and showing how it was."""

from __future__ import annotations

import argparse
import os

import attrs
import numpy as np

from fairdraft.cli.console import notice
from fairdraft.files import read_preferences
from fairdraft.files.notes import short
from fairdraft.files.tables.options import DECIMALS, DUPLICATES, LAYOUTS, Options
from fairdraft.model.preferences import Preferences

_SHOWN_AGENTS = 3
_SHOWN_ITEMS = 4


def add_arguments(parser: argparse.ArgumentParser, *, items: bool = True) -> None:
    """Add a flag for each keyword of `read_preferences`; without --items, if the command has its own."""
    group = parser.add_argument_group(
        "reading the file", "Where a file is in doubt, the error names the flag."
    )
    add = group.add_argument
    add(
        "--unlisted",
        metavar="WHAT",
        help="an item that an agent left out is: last (default), forbidden, or an answer such as 0",
    )
    if items:
        add(
            "--items",
            action="append",
            default=[],
            metavar="FILE",
            help="all the items, one a line, or a table of item, copies, supervisor and cap",
        )
    add("--duplicates", choices=DUPLICATES, help="which answer counts if someone gave several")
    for flag, meaning in (
        ("--drop", "a row, column, agent or item to leave out"),
        ("--keep", "a row or column that is an agent or item, though it looks like a price or the like"),
    ):
        add(flag, action="append", default=[], metavar="NAME", help=f"{meaning} (repeatable)")
    numbers = group.add_mutually_exclusive_group()
    for kind, meaning in (("values", "higher is better"), ("ranks", "1 is best")):
        numbers.add_argument(
            f"--{kind}",
            dest="numbers",
            action="store_const",
            const=kind,
            help=f"numbers are {kind}: {meaning}",
        )
    add(
        "--layout",
        choices=LAYOUTS,
        help="a column for each item; rows of agent, item and answer; or cells that name items",
    )
    add(
        "--columns",
        action="append",
        default=[],
        metavar="LIST",
        help="the columns with the answers: numbers, ranges (10-15), headers or patterns ('7*')",
    )
    add("--agent-column", metavar="COLUMN", help="the column that names the agents, or 'none' to number them")
    header = group.add_mutually_exclusive_group()
    header.add_argument("--header-row", type=int, metavar="N", help="the row that holds the header")
    header.add_argument(
        "--no-header", dest="header_row", action="store_const", const=0, help="the table has no header"
    )
    add(
        "--blank", action="append", default=[], metavar="TEXT", help="a cell that means no answer, such as 99"
    )
    add(
        "--labels", action="append", default=[], metavar="LIST", help="answer words, best first: yes,maybe,no"
    )
    add("--keep-empty", action="store_true", help="keep respondents to a survey who gave no answer at all")
    add("--transpose", action="store_true", help="agents are across and items down")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--delimiter", metavar="CHAR", help="what separates cells: one character, or 'tab'")
    add("--decimal", choices=DECIMALS, metavar="MARK", help="the decimal mark: '.' or ','")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")


def read(path: str | os.PathLike[str], args: argparse.Namespace, *, items: bool = True) -> Preferences:
    """Read the file as the flags of `add_arguments` say."""
    names = [name for name in attrs.fields_dict(Options) if items or name != "items"]
    return read_preferences(path, **{name: getattr(args, name) for name in names})


def announce(preferences: Preferences) -> None:
    """Say how the file was read, then what the first agents want most, then each warning."""
    notice(preferences.reading.removesuffix("".join(f" {warning}" for warning in preferences.warnings)))
    notice("Top choices as read:")
    for agent, name in enumerate(preferences.agents[:_SHOWN_AGENTS]):
        notice(f"  {short(name)}: {_top_choices(preferences, agent)}")
    for warning in preferences.warnings:
        notice(warning)


def _top_choices(preferences: Preferences, agent: int) -> str:
    """Such as "Piano (30) > Lamp (20) = Clock (20) > ...". Ranks are shown by the order alone."""
    values = preferences.values[agent]
    listed = np.ones(len(values), np.bool_) if preferences.listed is None else preferences.listed[agent]
    barred = set(preferences.rules.forbidden.get(preferences.agents[agent], ()))
    allowed = np.array([item not in barred for item in preferences.items])
    # What she did not list is shown only where it is not last.
    shown = allowed & (values >= values.min(where=listed & allowed, initial=np.inf))
    order = [item for item in np.argsort(-values, kind="stable").tolist() if shown[item]][: _SHOWN_ITEMS + 1]
    parts = []
    for place, item in enumerate(order):
        if place:
            parts.append("=" if values[item] == values[order[place - 1]] else ">")
        answer = preferences.words.get(values[item]) if preferences.ordinal else f"{values[item]:.10g}"
        gloss = answer if listed[item] else "not listed"
        name = short(preferences.items[item]) + (f" ({gloss})" if gloss else "")
        parts.append(name if place < _SHOWN_ITEMS else "...")
    return " ".join(parts) or "nothing listed"

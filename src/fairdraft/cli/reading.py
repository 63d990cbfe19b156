"""The flags that say how a preference file is read."""

from __future__ import annotations

import argparse
import os

import attrs

from fairdraft.files import read_preferences
from fairdraft.files.tables.options import DECIMALS, LAYOUTS, UNLISTED, Options
from fairdraft.model.preferences import Preferences


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each keyword of `read_preferences`."""
    group = parser.add_argument_group(
        "reading the file", "Where a file is in doubt, the error names the flag."
    )
    add = group.add_argument
    add(
        "--unlisted",
        choices=UNLISTED,
        default="last",
        help="what an item that an agent left out is to her (default: last)",
    )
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


def read(path: str | os.PathLike[str], args: argparse.Namespace) -> Preferences:
    """Read the file as the flags of `add_arguments` say."""
    return read_preferences(path, **{name: getattr(args, name) for name in attrs.fields_dict(Options)})

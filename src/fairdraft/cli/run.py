"""`fairdraft run`: allocate from a preference file."""

from __future__ import annotations

import argparse
import functools
from typing import Any

import anyio

from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.api import Options
from fairdraft.cli import options, reading, render
from fairdraft.cli.console import allocate_with_progress, notice
from fairdraft.model.text import count
from fairdraft.oracles.table import TableOracle


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("run", help="allocate from a preference file", description=__doc__)
    parser.add_argument("file", metavar="FILE", help="a table, a survey export, a PrefLib file or JSON")
    parser.add_argument(
        "--algorithm", choices=BY_NAME, help="replay the file as an oracle, and count the questions"
    )
    parser.add_argument("--json", action="store_true", help="print JSON, and nothing else")
    options.add_rules(parser)
    reading.add_arguments(parser)
    parser.set_defaults(main=main)


def main(args: argparse.Namespace) -> None:
    preferences = reading.read(args.file, args)
    notice(preferences.reading)
    agents, items = preferences.agents, preferences.items
    shared = Options(rules=options.rules_from(args, preferences.rules), seed=args.seed or 0)
    allocate = functools.partial(allocate_with_progress, agents, items, TableOracle(preferences.values))
    result = anyio.run(functools.partial(allocate, **shared, algorithm=args.algorithm or "values"))
    if args.json:
        render.print_json(result)
        return
    render.print_bundles(result)
    if args.algorithm:
        sorting = anyio.run(functools.partial(allocate, **shared, algorithm="sort"))
        print()
        for name, stats in ((args.algorithm, result.stats), ("sorting everything", sorting.stats)):
            print(f"{name}: {count(stats.queries, 'question')} in {count(stats.round_trips, 'round trip')}")

"""The flags that several commands share: the rules, and the noise."""

from __future__ import annotations

import argparse

import attrs

from fairdraft.model.rules import ORDERS, Rules


def add_rules(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("rules", "A flag wins over the same rule in a file.")
    group.add_argument("--order", choices=ORDERS, help="the order of turns (default: round-robin)")
    group.add_argument("--max-items", type=int, metavar="K", help="the most items for one agent")
    group.add_argument("--copies", type=int, metavar="K", help="the copies of each item")
    group.add_argument("--seed", type=int, help="the seed of every random choice (default: 0)")
    return group


def rules_from(args: argparse.Namespace, rules: Rules) -> Rules:
    """The rules of a file, with those that flags set laid over them."""
    given = {name: getattr(args, name) for name in ("order", "max_items", "copies")}
    return attrs.evolve(rules, **{name: value for name, value in given.items() if value is not None})


def add_noise(parser: argparse.ArgumentParser, rho_help: str) -> None:
    parser.add_argument("--rho", type=float, default=0.0, metavar="R", help=rho_help)
    parser.add_argument(
        "--delta",
        type=float,
        default=0.05,
        metavar="D",
        help="the allowed chance of a wrong allocation (default: 0.05)",
    )

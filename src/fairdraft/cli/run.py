"""Allocate from a preference file, and report on the result."""

from __future__ import annotations

import argparse
import functools
import math
from pathlib import Path
from typing import Any, Unpack

import anyio
import attrs

from fairdraft.algorithms.base import may_pick
from fairdraft.algorithms.catalogue import ALL_BY_NAME, needs_values_instead
from fairdraft.api import Options
from fairdraft.cli import options, reading, render
from fairdraft.cli.console import allocate_with_progress, notice
from fairdraft.files import read_rules
from fairdraft.model.checks import Rho, noise_levels
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError, UnsettledError
from fairdraft.model.noise import chance
from fairdraft.model.preferences import Preferences
from fairdraft.model.results import Result, record_of
from fairdraft.model.rules import Rules
from fairdraft.oracles.adversarial import ADVERSARIES, AdversarialOracle
from fairdraft.oracles.table import TableOracle
from fairdraft.report import report

SORTED_CELLS = 50_000
"""Up to this many agents times items, sorting everything is really run. Under noise, a tenth of it."""


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("run", help="allocate from a preference file", description=__doc__)
    parser.add_argument("file", metavar="FILE", help="a table, a survey export, a PrefLib file or JSON")
    options.add_rules(parser).add_argument("--rules", metavar="RULES.toml", help="read rules from a file")
    options.add_output(parser).add_argument("--title", help="the title of the report")
    group = parser.add_argument_group("replaying the file", "Without --algorithm, no question is asked.")
    group.add_argument(
        "--algorithm",
        choices=ALL_BY_NAME,
        metavar="NAME",
        help=f"let the file answer this algorithm's questions, and count them: {', '.join(ALL_BY_NAME)}",
    )
    options.add_algorithm_options(group)
    options.add_noise(group, "make each answer wrong with this chance, and outvote the errors")
    group.add_argument(
        "--true-rho", type=float, metavar="R", help="make answers wrong at this rate instead (with auto: 0)"
    )
    group.add_argument(
        "--adversary",
        choices=ADVERSARIES,
        metavar="NAME",
        help=f"who chooses the wrong answers under --rho: {', '.join(ADVERSARIES)} (default: adaptive)",
    )
    reading.add_arguments(parser)
    parser.set_defaults(main=main)


def main(args: argparse.Namespace) -> None:
    _check_flags(args)
    algorithm = options.algorithm_from(args.algorithm or "values", args)
    options.check_reports(args, args.file, args.rules, *args.items)
    preferences = reading.read(args.file, args)
    reading.announce(preferences)
    rules, seed = preferences.rules, args.seed
    if args.rules is not None:
        stated = read_rules(args.rules, preferences)
        rules, seed = stated.rules, stated.seed if seed is None else seed
    rules = options.rules_from(args, rules, preferences.agents, preferences.items)
    if args.algorithm == "double" and preferences.ordinal:
        raise InputError(
            f"--algorithm double tells goods from chores by the sign of a value, and {args.file} has only "
            "an order of preference"
        )
    if needs_values_instead(algorithm, rules):
        notice(
            f"Flexible ties need values, which {args.algorithm} does not ask for: using --algorithm values."
        )
        algorithm = args.algorithm = "values"
    if rules.lottery and seed is None:
        notice("The lottery is drawn with seed 0, the same every time: pass --seed N for a draw of your own.")

    noise = args.rho, _true_rho(args), args.delta, args.adversary
    replay = _Replay(attrs.evolve(preferences, rules=rules), seed or 0, *noise)
    result = replay.run(algorithm=algorithm)
    title = args.title or f"Who gets what: {Path(args.file).stem}"
    summary = report(result, preferences, title=title, asked=bool(args.algorithm))
    lines, more = _costs(args, replay, result) if args.algorithm else ([], {})
    render.present(args, result, summary, lines=lines, more=more)


def _check_flags(args: argparse.Namespace) -> None:
    noise_levels(args.rho, args.delta)
    flags = {"rho": args.rho, **dict.fromkeys(options.algorithm_options(args), True), "explain": args.explain}
    for flag, given in (flags | {"true-rho": args.true_rho is not None}).items():
        if given and not args.algorithm:
            raise InputError(f"--{flag} is about questions, and none is asked without --algorithm NAME")
    if args.adversary and not _true_rho(args):
        raise InputError(
            "--adversary chooses the wrong answers, and there are none without --rho or --true-rho"
        )


def _true_rho(args: argparse.Namespace) -> float:
    if args.true_rho is not None:
        return chance("--true-rho", args.true_rho)
    return 0.0 if args.rho == "auto" else float(args.rho)


@attrs.frozen
class _Replay:
    """Drafts in which the file answers the questions, wrongly with chance `true_rho`."""

    preferences: Preferences
    seed: int
    rho: Rho
    true_rho: float
    delta: float
    adversary: str | None

    def run(self, **more: Unpack[Options]) -> Result[Any, Any]:
        table = self.preferences
        oracle = (
            AdversarialOracle(
                table.values, rho=self.true_rho, adversary=self.adversary or "adaptive", seed=self.seed
            )
            if self.true_rho
            else TableOracle(table.values)
        )
        settings = Options(rules=table.rules, seed=self.seed, rho=self.rho, delta=self.delta) | more
        return anyio.run(
            functools.partial(allocate_with_progress, table.agents, table.items, oracle, **settings)
        )


def _costs(
    args: argparse.Namespace, replay: _Replay, result: Result[Any, Any]
) -> tuple[list[str], dict[str, Any]]:
    """What the run took beside sorting everything, as lines of text and as keys for the JSON."""
    lines = [f"{args.algorithm}: {render.cost(result.stats.queries, result.stats.round_trips)}"]
    more: dict[str, Any] = {"algorithm": args.algorithm}
    try:
        queries, trips, estimated = _sorting(
            replay, result, done=args.algorithm == "sort" and not options.algorithm_options(args)
        )
    except UnsettledError:
        notice("The trial of sorting everything met a question that did not settle, so it is left out.")
    else:
        lines.append(f"sorting everything: {'about ' * estimated}{render.cost(queries, trips)}")
        more["sorting"] = {"queries": queries, "round_trips": trips, "estimated": estimated}
    if replay.true_rho or result.chances is not None:
        exactly = args.algorithm if result.guarantee.own_rule else "values"
        picks = attrs.evolve(replay, rho=0.0, true_rho=0.0).run(algorithm=exactly).picks
        more["exact"] = exact = picks == result.picks
        other = "the one without noise" if replay.true_rho else "the one that the whole table gives"
        lines.append(f"This allocation {'equals' if exact else 'differs from'} {other}.")
    return lines, more


def _sorting(replay: _Replay, result: Result[Any, Any], *, done: bool) -> tuple[int, int, bool]:
    """The questions and round trips of `sort`, and whether they are scaled up from a sample of agents."""
    table, draft = replay.preferences, Draft(record_of(result)[0])
    sizes = {agent: int(draft.mask(agent).sum()) for agent in may_pick(draft)}
    step = min(sum(sizes.values()) * (10 if replay.rho else 1) // SORTED_CELLS + 1, len(sizes))
    if done or step <= 1:
        rules = attrs.evolve(table.rules, ties="fixed")
        stats = result.stats if done else replay.run(algorithm="sort", rules=rules).stats
        return stats.queries, stats.round_trips, False
    # Each agent sorts alone, so a few of them, spread over the lengths of their lists, stand for all.
    sample = sorted(sizes, key=sizes.__getitem__)[::-step]
    closed = {agent: (~draft.mask(agent)).nonzero()[0].tolist() for agent in sample}
    rules = Rules(copies=len(sample), max_items=1, forbidden=closed)
    few = Preferences(tuple(sample), tuple(range(len(table.items))), table.values[sample], rules=rules)
    share = sum(_effort(sizes[agent]) for agent in sample) / sum(map(_effort, sizes.values()))
    stats = attrs.evolve(replay, preferences=few, delta=replay.delta * share).run(algorithm="sort").stats
    return int(float(f"{stats.queries / share:.2g}")), stats.round_trips, True


def _effort(items: int) -> float:
    return items * math.log(1 + items)

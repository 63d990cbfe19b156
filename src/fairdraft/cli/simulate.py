"""`fairdraft simulate`: try algorithms on simulated agents, with every combination of the lists given."""

from __future__ import annotations

import argparse
import contextlib
import csv
import functools
import itertools
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs
from rich import box
from rich.table import Table

from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.cli import options, reading
from fairdraft.cli.console import console, notice, progress_bar
from fairdraft.files.recording import read_recording
from fairdraft.files.text import within
from fairdraft.lab import kinds, paper, plots, settings, sweep, workers
from fairdraft.lab.paper import Point
from fairdraft.lab.settings import Setting, Source, Stage
from fairdraft.lab.trials import Row
from fairdraft.model.errors import FairdraftError, InputError
from fairdraft.model.preferences import Preferences
from fairdraft.model.rules import Rules

_SET_BY_TABLE1 = (
    "algorithms preferences file rho true_rho delta noise adversaries recording questions rank choose"
)


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "simulate", help="measure algorithms on simulated agents", description=__doc__
    )
    group = parser.add_argument_group("the sweep", "Each takes a list, with spaces or commas between.")

    def several(flags: str, kind: Callable[[str], Any], metavar: str, text: str) -> None:
        def split(word: str) -> list[Any]:
            return [kind(part.strip()) for part in word.split(",") if part.strip()]

        split.__name__ = kind.__name__  # For argparse's "invalid int value".
        group.add_argument(*flags.split(), type=split, nargs="+", action="extend", metavar=metavar, help=text)

    several(
        "--algorithms", str, "NAME", f"of {', '.join(BY_NAME)} (default: {' '.join(settings.ALGORITHMS)})"
    )
    several("--agents -n", int, "N", "numbers of agents (default: 4)")
    several("--items -m", int, "M", "numbers of items (default: 20)")
    several("--preferences", str, "MODEL", f"of {kinds.spelled(kinds.MODELS)} (default: the first two)")
    several("--rho", options.rho, "R", "the error rates that the algorithm is told, or auto (default: 0 0.1)")
    several("--true-rho", float, "R", "the rates at which answers are really wrong (default: as told)")
    several("--delta", float, "D", "the allowed chances of a wrong allocation (default: 0.05)")
    several("--noise", str, "KIND", f"of {kinds.spelled(kinds.NOISES)} (default: flips)")
    several("--adversaries --adversary", str, "NAME", f"of {kinds.spelled(kinds.ADVERSARY_KINDS)}")
    for option, (shape, _, meaning) in options.ALGORITHM_OPTIONS.items():
        several(f"--{option}", int, shape, f"{meaning}, for the algorithms that can")
    add = parser.add_argument
    add("--file", metavar="FILE", help="take the preferences, size and rules from a file, as `run` reads it")
    add("--recording", metavar="FILE", help="replay real verdicts on pairs, and try robust on them too")
    add("--table1", action="store_true", help="measure each row of the paper's Table 1 between its bounds")
    add(
        "--trials",
        type=int,
        metavar="T",
        help="for each row (default: 10 / delta, or fewer if they are long)",
    )
    place = parser.add_mutually_exclusive_group().add_argument
    place("--workers", type=int, metavar="W", help="processes on this machine (default: one for each core)")
    place("--scheduler", metavar="ADDRESS", help="run the trials on a Dask cluster")
    add("--json", action="store_true", help="print JSON, and nothing else")
    add("--csv", metavar="FILE", help="write every figure to a file; with '-', print that and nothing else")
    add("--plot", metavar="FILE", help=f"draw the results: {', '.join(plots.FORMATS)}")
    options.add_rules(parser)
    reading.add_arguments(parser, items=False)
    parser.set_defaults(main=main)


def main(args: argparse.Namespace) -> None:
    _check_outputs(args)
    if args.table1:
        planned = _plan_table1(args)
        rows: list[Row] = []
        _run([setting for _, setting in planned], args, rows)
        _report(paper.points(planned, rows), args)
        return
    chosen, rows = _plan_sweep(args), []
    if args.plot:
        plots.series([setting.case for setting in chosen])
    try:
        _run(chosen, args, rows)
    except (KeyboardInterrupt, FairdraftError):
        if rows:
            notice(f"Only {len(rows):,} of {len(chosen):,} rows are complete.")
            _report(rows, args)
        raise
    _report(rows, args)


def _listed(args: argparse.Namespace, name: str, default: Any = None) -> Any:
    words = getattr(args, name)
    return default if words is None else list(dict.fromkeys(itertools.chain.from_iterable(words)))


def _plan_sweep(args: argparse.Namespace) -> list[Setting]:
    preferences = _listed(args, "preferences")
    if args.file is not None:
        if args.preferences:
            raise InputError("--file and --preferences both give the preferences: keep one")
        preferences = reading.read(args.file, args, items=False)
        reading.announce(preferences)
    recording = None if args.recording is None else read_recording(args.recording)
    agents, items = settings.SIZE[0], len(recording.items) if recording else settings.SIZE[1]
    sizes = itertools.product(_listed(args, "agents", [agents]), _listed(args, "items", [items]))
    return settings.combine(
        algorithms=_algorithms(args),
        sizes=sizes if args.agents or args.items else None,
        preferences=preferences,
        recording=recording,
        rho=_listed(args, "rho"),
        true_rho=_listed(args, "true_rho"),
        delta=_listed(args, "delta", 0.05),
        noise=_listed(args, "noise"),
        adversaries=_listed(args, "adversaries"),
        stage=functools.partial(_stage, args),
        trials=args.trials,
        seed=args.seed or 0,
    )


def _algorithms(args: argparse.Namespace) -> Any:
    """The algorithms, each with every combination of the options that it takes; None for the default."""
    given = {option: _listed(args, option) for option in options.algorithm_options(args)}
    if not given:
        return _listed(args, "algorithms")
    robust = args.recording is not None or "questions" in given
    names = _listed(args, "algorithms", settings.RECORDED_ALGORITHMS if robust else settings.ALGORITHMS)
    for option, values in given.items():
        if not values or not any(hasattr(BY_NAME.get(name), option) for name in names):
            raise InputError(f"--{option} needs a number, and one of {options.takers(option)} to apply it to")
    algorithms = []
    for name in names:
        taken = [option for option in given if hasattr(BY_NAME.get(name), option)]
        for values in itertools.product(*map(given.__getitem__, taken)):
            algorithms.append(options.with_options(name, dict(zip(taken, values, strict=True))))
    return algorithms


def _stage(args: argparse.Namespace, source: Source, n: int, m: int) -> Stage:
    """Made-up agents and items are named 1, 2, ... for the flags of the rules."""
    if isinstance(source, Preferences):
        agents, items, rules = source.agents, source.items, source.rules
    else:
        agents, items, rules = tuple(map(str, range(1, n + 1))), tuple(map(str, range(1, m + 1))), Rules()
    return Stage(agents, items, options.rules_from(args, rules, agents, items))


def _plan_table1(args: argparse.Namespace) -> list[tuple[str, Setting]]:
    for name in _SET_BY_TABLE1.split():
        if getattr(args, name) is not None:
            raise InputError(f"--table1 follows the paper, and takes no --{name.replace('_', '-')}")
    agents = _listed(args, "agents", [paper.AGENTS])
    if len(agents) != 1:
        raise InputError("--table1 takes a single number of --agents")
    trials = paper.TRIALS if args.trials is None else args.trials
    planned = paper.plan(agents[0], _listed(args, "items", paper.ITEMS), trials, args.seed or 0)
    first = planned[0][1]
    if _stage(args, first.source, first.case.agents, first.case.items).rules != Rules():
        raise InputError("--table1 follows the paper, and takes no rules")
    return planned


def _check_outputs(args: argparse.Namespace) -> None:
    """Find out now, and not after the trials, that their results could not be kept."""
    if args.json and args.csv == "-":
        raise InputError("--json and --csv - both print to standard output: keep one")
    if args.plot is not None:
        plots.blank(args.plot)
    taken = [Path(name) for name in (args.file, args.recording) if name is not None]
    for flag, name in (("--csv", args.csv), ("--plot", args.plot)):
        if name not in (None, "-"):
            with within(f"{flag} {name}"):
                options.check_writable(Path(name), taken)
            taken.append(Path(name))


def _run(chosen: Sequence[Setting], args: argparse.Namespace, rows: list[Row]) -> None:
    """Add to `rows` one at a time, so that those that are complete outlast an interruption."""
    place = workers.local(chosen, args.workers) if args.scheduler is None else workers.cluster(args.scheduler)
    bar = progress_bar()
    task = bar.add_task("trials")

    def report(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()  # Not sooner: its thread must not be running when the workers are forked.

    with place as submit:
        try:
            rows.extend(sweep.rows_of(chosen, submit, report))
        finally:
            if bar.live.is_started:
                bar.stop()


def _report(results: Sequence[Row] | Sequence[Point], args: argparse.Namespace) -> None:
    records = [attrs.asdict(one) for one in results]
    try:
        if args.csv is not None:
            with contextlib.ExitStack() as stack:
                file = sys.stdout if args.csv == "-" else stack.enter_context(open(args.csv, "w", newline=""))
                writer = csv.DictWriter(file, records[0], lineterminator="\n")
                writer.writeheader()
                writer.writerows(records)
        if args.plot is not None:
            plots.plot(results, args.plot)
    finally:
        if args.json:
            print(json.dumps({"rows": records}))
        elif args.csv != "-":
            (_print_points if args.table1 else _print_rows)(results)


def _print_rows(rows: Sequence[Any]) -> None:
    names = list(dict.fromkeys(["algorithm", *plots.varying(rows)]))
    titles = {"preferences": "input", "true_rho": "true rho"}
    columns = {titles.get(name, name): [plots.plain(getattr(row, name)) for row in rows] for name in names}
    trials = {row.trials for row in rows}
    if len(trials) > 1:
        columns["trials"] = [f"{row.trials:,}" for row in rows]
    columns["questions"] = [f"{row.queries:,.0f}" for row in rows]
    columns["trips"] = [f"{row.round_trips:,.0f}" for row in rows]
    columns["failed"] = [_percent(row.failure_rate) for row in rows]
    columns["95% CI"] = [f"{_percent(row.failure_low)[:-1]}-{_percent(row.failure_high)}" for row in rows]
    columns["EF1"] = [_percent(row.ef1_rate) for row in rows]
    columns["withdrawn"] = [_percent(row.withdrawn_rate) for row in rows]
    if any(row.stopped_rate for row in rows):
        columns["stopped"] = [_percent(row.stopped_rate) for row in rows]
    if any(row.unwarned_rate != row.failure_rate for row in rows):
        columns["unwarned"] = [_percent(row.unwarned_rate) for row in rows]
    if any(row.regret for row in rows):
        columns["regret"] = [f"{row.regret:.2f}" if row.stopped_rate < 1 else "-" for row in rows]
    if any(row.noise.startswith(("favour:", "harm:")) for row in rows):
        columns["last gains"] = [f"{row.last_gain:+.3g}" for row in rows]
    print(plots.shared(rows) + (f", trials {trials.pop():,}" if len(trials) == 1 else ""))
    _print_table(columns, len(names))
    print("Questions and round trips are means. Failed: wrong, or stopped unsettled.")
    unwarned = " Unwarned: wrong, though it held." if "unwarned" in columns else ""
    print(f"Withdrawn: ended without a guarantee.{unwarned}")
    if "regret" in columns:
        print("Regret: open items that an agent truly likes better than her pick, in runs that ended.")
    if "last gains" in columns:
        print("Last gains: the mean change in what the target, the last agent, has by her true values.")
    if few := [row.delta for row in rows if row.rho and row.trials < settings.trials_to_confirm(row.delta)]:
        notice(
            f"Confirming delta {min(few):g} takes --trials {settings.trials_to_confirm(min(few))} or more."
        )


def _print_points(points: Sequence[Any]) -> None:
    for name, claim in paper.CLAIMS.items():
        own = [point for point in points if point.row == name]
        first = [point for point in own if point.algorithm == claim.algorithms[0]]
        columns = {"items": [one.items for one in first], "lower bound": [one.lower for one in first]}
        for algorithm in reversed(claim.algorithms):
            columns[algorithm] = [one.queries for one in own if one.algorithm == algorithm]
        columns["upper, fitted" if claim.fitted else "upper bound"] = [one.upper for one in first]
        failures, trials = sum(one.failures for one in own), sum(one.trials for one in own)
        print(f"{name.capitalize()}: {first[0].agents} agents, {failures} of {trials:,} trials failed")
        _print_table({title: [f"{one:,.0f}" for one in cells] for title, cells in columns.items()}, 0)
        print()


def _print_table(columns: dict[str, list[str]], labels: int) -> None:
    """At its natural width, since a narrow terminal would otherwise cut figures short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, title in enumerate(columns):
        table.add_column(title, justify="left" if place < labels else "right")
    for cells in zip(*columns.values(), strict=True):
        table.add_row(*cells)
    screen = console()
    screen.size = (1000, screen.height)
    screen.print(table)


def _percent(share: float) -> str:
    """Short, but never 0% or 100% unless it is exactly so."""
    digits = next((d for d in range(1, 6) if 0 < round(100 * share, d) < 100), 0)
    return f"{round(100 * share, digits):g}%"

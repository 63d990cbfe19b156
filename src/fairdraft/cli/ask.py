"""Run a draft by asking: people at this terminal, language models, and rankings that were handed in."""

from __future__ import annotations

import argparse
import json
from typing import Any

import anyio
import attrs

from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.algorithms.robust import Robust
from fairdraft.cli import drafts, options, render, sizing, terminal
from fairdraft.cli.console import allocate_with_progress, notice, progress_bar
from fairdraft.cli.drafts import LoadedDraft
from fairdraft.core.estimate import estimate
from fairdraft.model.checks import noise_levels, show, whole
from fairdraft.model.errors import DraftError, FairdraftError, InputError
from fairdraft.model.requests import Algorithm
from fairdraft.model.results import Result
from fairdraft.model.text import count, printable
from fairdraft.oracles.llm import Calibration, Consistency, Forecast, consistency
from fairdraft.oracles.llm.calibration import FEWEST
from fairdraft.people.modes import algorithm_like
from fairdraft.report import report


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("ask", help="ask people at this terminal, or a model", description=__doc__)
    drafts.add_arguments(parser)
    terminal.add_arguments(parser)
    group = parser.add_argument_group("drafts without people")
    group.add_argument(
        "--algorithm",
        choices=BY_NAME,
        metavar="NAME",
        help=f"{', '.join(BY_NAME)} (default: robust with rankings for a model, else tournament)",
    )
    options.add_algorithm_options(group)
    options.add_noise(group, "repeat questions to outvote answers that are wrong with this chance")
    group.add_argument(
        "--budget", type=int, metavar="N", help="stop after N new questions; run again for more"
    )
    instead = parser.add_argument_group("before a run").add_mutually_exclusive_group()
    instead.add_argument("--estimate", action="store_true", help="only say what the draft is likely to cost")
    instead.add_argument(
        "--calibrate",
        type=int,
        nargs="?",
        const=36,
        metavar="N",
        help="only try each model on N questions (default: 36), and exit with 1 if one is not fit to judge",
    )
    options.add_output(parser)
    parser.set_defaults(main=main)


def main(args: argparse.Namespace) -> None:
    noise_levels(args.rho, args.delta)
    loaded = drafts.load(args)
    algorithm = _algorithm(loaded, args)
    if (args.estimate or args.calibrate is not None) and (args.report or args.explain):
        raise InputError(
            "--estimate and --calibrate allocate nothing, so there is nothing to report or explain"
        )
    options.check_reports(args, *loaded.draft.sources, loaded.journal.path)
    if args.estimate:
        _print_estimate(loaded, args, algorithm)
    elif args.calibrate is not None:
        questions, rank = whole("--calibrate", args.calibrate, FEWEST), getattr(algorithm, "rank", 2)
        _print_calibration(anyio.run(_calibrate, loaded, questions, rank), args)
    else:
        _announce(loaded, args, algorithm)
        result = (
            anyio.run(terminal.run, loaded, args)
            if loaded.people
            else anyio.run(_allocate, loaded, args, algorithm)
        )
        _present(loaded, args, result, robust=isinstance(algorithm, Robust))


def _algorithm(loaded: LoadedDraft, args: argparse.Namespace) -> str | Algorithm:
    """People are asked by `--mode`, and anyone else by `--algorithm`."""
    if not loaded.people:
        if args.mode is not None:
            raise InputError("--mode is for people, and every agent has a ranking or a model")
        if args.budget is not None:
            whole("--budget", args.budget, 0)
        return _without_people(loaded, args)
    given = {
        "algorithm": args.algorithm,
        **options.algorithm_options(args),
        "rho": args.rho or None,
        "budget": args.budget,
    }
    for flag, value in given.items():
        if value is not None:
            raise InputError(
                f"--{flag} is for drafts without people, and {show(loaded.people[0])} has no ranking or "
                "model: use --mode, or add --llm MODEL"
            )
    return algorithm_like(args.mode or "fewest", in_turn=True)


def _without_people(loaded: LoadedDraft, args: argparse.Namespace) -> str | Algorithm:
    """By default a model is asked for rankings under `robust`, which needs only one order of each."""
    begun = sizing.begun_with(loaded)
    in_pairs = not loaded.judges or args.rho or args.choose or (begun.in_pairs and args.rank is None)
    name = args.algorithm or ("tournament" if in_pairs and args.questions is None else "robust")
    algorithm = options.algorithm_from(name, args)
    if name != "robust" or not loaded.judges:
        return algorithm
    for judge in loaded.judges.values():
        judge.both_orders = False
    if args.rank or args.choose:
        return algorithm
    return Robust(questions=args.questions, rank=begun.rank or sizing.rank_size(loaded))


def _announce(loaded: LoadedDraft, args: argparse.Namespace, algorithm: str | Algorithm) -> None:
    for name, forecast in _forecasts(loaded, args, algorithm).items():
        notice(f"{name}{', from the start' * loaded.journal.path.exists()}: {forecast}")


def _forecasts(
    loaded: LoadedDraft, args: argparse.Namespace, algorithm: str | Algorithm
) -> dict[str, Forecast]:
    return {
        name: judge.estimate(
            loaded.draft.agents, algorithm=algorithm, rules=loaded.rules, rho=args.rho, delta=args.delta
        )
        for name, judge in loaded.judges.items()
    }


def _print_estimate(loaded: LoadedDraft, args: argparse.Namespace, algorithm: str | Algorithm) -> None:
    draft, forecasts = loaded.draft, _forecasts(loaded, args, algorithm)
    cost = estimate(
        draft.agents, draft.items, algorithm=algorithm, rules=loaded.rules, rho=args.rho, delta=args.delta
    )
    if args.json:
        models = {name: attrs.asdict(forecast) for name, forecast in forecasts.items()}
        print(json.dumps({"estimate": attrs.asdict(cost), "models": models}))
    else:
        print(cost, *(printable(f"{name}: {forecast}") for name, forecast in forecasts.items()), sep="\n")


async def _calibrate(loaded: LoadedDraft, questions: int, rank: int) -> dict[str, Calibration]:
    if not loaded.judges:
        raise InputError("--calibrate is for a model, and no agent has one: add --llm MODEL")
    trials = {}
    async with loaded.oracles():
        with progress_bar() as bar:
            for name, judge in bar.track(loaded.judges.items(), description="models calibrated"):
                trials[name] = await judge.calibrate(questions=questions, seed=loaded.seed, rank=rank)
    return trials


def _print_calibration(trials: dict[str, Calibration], args: argparse.Namespace) -> None:
    if args.json:
        models = {
            name: attrs.asdict(trial) | {"fit": trial.fit, "problems": trial.problems}
            for name, trial in trials.items()
        }
        print(json.dumps({"models": models}))
    else:
        print(*(f"{printable(name)}: {trial}" for name, trial in trials.items()), sep="\n\n")
    if unfit := [name for name, trial in trials.items() if not trial.fit]:
        raise FairdraftError(f"not fit to judge this draft: {', '.join(unfit)}")


async def _allocate(
    loaded: LoadedDraft, args: argparse.Namespace, algorithm: str | Algorithm
) -> Result[Any, Any]:
    rank_is_free = loaded.judges and args.rank is None and sizing.begun_with(loaded).rank is None
    async with loaded.oracles() as oracles:
        try:
            async with loaded.journal.open_to_amend(loaded.draft.agents, loaded.draft.items):
                await _take_in_edits(loaded)
                if isinstance(algorithm, Robust) and rank_is_free and args.budget != 0:
                    algorithm = await _fitted(loaded, args, algorithm)
                result = await allocate_with_progress(
                    loaded.draft.agents,
                    loaded.draft.items,
                    oracles,
                    algorithm=algorithm,
                    rules=loaded.rules,
                    seed=loaded.seed,
                    rho=args.rho,
                    delta=args.delta,
                    journal=loaded.journal,
                    budget=args.budget,
                    # Each judge bounds its own requests. The run only has to keep them all busy.
                    concurrency=(args.concurrency or 8) * max(len(loaded.judges), 1),
                    max_batch=max(args.questions_per_request or 0, 64),
                )
        except (DraftError, anyio.get_cancelled_exc_class()) as error:
            if not isinstance(error, InputError) and loaded.journal.path.is_file():
                notice(f"The answers so far are in {loaded.journal.path}: the same command carries on.")
            raise
    replayed = f" It already held {count(result.stats.replayed, 'answer')}." if result.stats.replayed else ""
    notice(f"The journal is {loaded.journal.path}.{replayed}")
    return result


async def _take_in_edits(loaded: LoadedDraft) -> None:
    """Follow items that were renamed, and set aside the answers about any text that has changed."""
    draft, journal, judges = loaded.draft, loaded.journal, loaded.judges.values()
    stored = journal.stored["items"]
    renamed = {item.was: name for name, item in draft.about_items.items() if item.was in stored}
    if renamed and [renamed.get(name, name) for name in stored] == list(draft.items):
        await journal.amend(journal.stored["agents"], draft.items, renamed_items=renamed)
    journal.check()
    if answers := sum([await judge.set_aside_edited(draft.agents, draft.items) for judge in judges]):
        notice(f"A persona or an item was reworded: {count(answers, 'answer')} set aside.")


async def _fitted(loaded: LoadedDraft, args: argparse.Namespace, algorithm: Robust) -> Robust:
    if (fitted := await sizing.fitted(loaded, algorithm)) != algorithm:
        notice(
            f"The first request was too large for the model, so a question has {fitted.rank} items at most."
        )
        _announce(loaded, args, fitted)
    return fitted


def _present(
    loaded: LoadedDraft, args: argparse.Namespace, result: Result[Any, Any], *, robust: bool
) -> None:
    draft = loaded.draft
    lines = [f"{render.cost(result.stats.queries, result.stats.round_trips)}."]
    models, doubts = {}, list(result.guarantee.doubts)
    for name, judge in loaded.judges.items():
        by_agent = judge.consistency()
        lines += [f"Order consistency of {agent}: {own}." for agent, own in by_agent.items()]
        models[name] = {
            "usage": attrs.asdict(judge.usage),
            "consistency": {agent: attrs.asdict(own) | {"rate": own.rate} for agent, own in by_agent.items()},
        }
        total = sum(by_agent.values(), Consistency())
        doubts += consistency.doubts(name, total, both_orders=judge.both_orders, robust=robust)
        doubts += judge.warnings()
    summary = report(
        result,
        title=draft.title or f"Who gets what: {draft.path.stem}",
        descriptions={item: entry.description for item, entry in draft.about_items.items()},
        pictures=draft.pictures,
    )
    summary = attrs.evolve(summary, guarantee=attrs.evolve(result.guarantee, doubts=tuple(doubts)))
    render.present(args, result, summary, lines=lines, more={"models": models} if models else {})

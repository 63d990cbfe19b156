"""The flags that several commands share: the rules, the noise, the size of a question and the output."""

from __future__ import annotations

import argparse
import csv
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import attrs

from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.files.drafts.rules import overlay
from fairdraft.files.names import Roster
from fairdraft.files.text import within
from fairdraft.model.checks import Rho, show, whole
from fairdraft.model.errors import InputError
from fairdraft.model.requests import Algorithm
from fairdraft.model.rules import ORDERS, TIES, Category, Rules
from fairdraft.report.exports import format_of

ALGORITHM_OPTIONS = {
    "choose": ("K", 2, "ask for the best of up to K items"),
    "rank": ("K", 2, "ask for the order of up to K items"),
    "questions": ("N", 0, "finish the draft within N questions"),
}
"""For each: its placeholder, its least value and its help."""


def add_rules(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """The flags that `rules_from` reads, and `--seed`, which is None unless given."""
    group = parser.add_argument_group(
        "rules",
        "A flag wins over the same rule in a file. Lists are separated by commas; "
        'put a name that holds a comma in "double quotes".',
    )
    group.add_argument(
        "--order", metavar="ORDER", help="round-robin (default), snake, or a sequence to repeat: Ana,Ben,Ben"
    )
    group.add_argument(
        "--lottery", action=argparse.BooleanOptionalAction, help="draw the agents' order from --seed"
    )
    group.add_argument("--seed", type=int, help="the seed of every random choice (default: 0)")
    for flag, shape, meaning in (
        ("--weights", "AGENT=W,...", "entitlements, 1 unless stated"),
        ("--max-items", "K", "the most items for one agent; or AGENT=K,... for some"),
        ("--copies", "K", "the copies of each item; or ITEM=K,... for some"),
        ("--forbid", "AGENT=ITEM,...", "items that an agent may not take"),
        ("--conflict", "ITEM,ITEM,...", "items of which an agent takes one at most"),
        ("--category", "NAME:K=ITEM,...", "items of which an agent takes K at most"),
        ("--shared", "NAME:K=ITEM,...", "items that give out K copies at most between them"),
        ("--assigned", "AGENT=ITEM,...", "items that are hers in advance, and use up her first turns"),
    ):
        group.add_argument(flag, action="append", default=[], metavar=shape, help=f"{meaning} (repeatable)")
    group.add_argument(
        "--complete",
        action=argparse.BooleanOptionalAction,
        help="allow a pick only if as many items can still be placed, and as many agents get one",
    )
    group.add_argument(
        "--ties",
        choices=TIES,
        help="which of equal items she gets: the first listed (default), or one that serves later turns",
    )
    return group


def rules_from(args: argparse.Namespace, rules: Rules, agents: Sequence[str], items: Sequence[str]) -> Rules:
    """The rules of a file, with those that flags set laid over them."""
    who, what = Roster("agent", agents), Roster("item", items)
    settings: dict[str, Any] = {
        key: value for key in ("lottery", "complete", "ties") if (value := getattr(args, key)) is not None
    }
    if args.order is not None:
        with within(f"--order takes {', '.join(ORDERS)} or a list of agents"):
            settings["order"] = args.order if args.order in ORDERS else _names(args.order, who)
    for flag, key in (("forbid", "forbidden"), ("assigned", "assigned")):
        with within(f"--{flag}"):
            for text in getattr(args, flag):
                agent, names = _halves(text, "AGENT=ITEM,...")
                settings.setdefault(key, {}).setdefault(who.find(agent), []).extend(_names(names, what))
    with within("--conflict"):
        settings["conflicts"] = [_names(text, what) for text in args.conflict]
    for flag, key in (("category", "categories"), ("shared", "shared")):
        with within(f"--{flag}"):
            settings[key] = dict(_category(text, what) for text in getattr(args, flag))
    rules = overlay(rules, settings, agents, items)

    for key, roster, kind in (("weights", who, float), ("max_items", who, int), ("copies", what, int)):
        with within(f"--{key.replace('_', '-')}"):
            common, own = _numbers(getattr(args, key), roster, kind)
            if common is not None and kind is float:
                raise InputError("name the agent of each weight, as in AGENT=2")
            for setting in (None if common is None else whole("K", common, 1), own):
                if setting:
                    rules = overlay(rules, {key: setting}, agents, items)
    return rules


def split_list(text: str) -> list[str]:
    try:
        return [entry.strip() for entry in next(csv.reader([text], skipinitialspace=True))]
    except csv.Error:
        raise InputError(f"{show(text)} is not a list on one line") from None


def _names(text: str, roster: Roster) -> list[str]:
    return [roster.find(name) for name in split_list(text) or [""]]


def _halves(text: str, shape: str) -> tuple[str, str]:
    left, found, right = text.partition("=")
    if not found:
        raise InputError(f"{show(text)} must have the form {shape}")
    return left, right


def _category(text: str, items: Roster) -> tuple[str, Category]:
    head, members = _halves(text, "NAME:K=ITEM,...")
    name, _, limit = head.rpartition(":")
    if not name.strip():
        raise InputError(f"{show(text)} must have the form NAME:K=ITEM,...")
    return name.strip(), Category(_names(members, items), _number(limit, int))


def _numbers(texts: list[str], roster: Roster, kind: type) -> tuple[Any, dict[str, Any]]:
    """The number for everyone, if there is one, and those given by name."""
    common, own = None, {}
    for text in texts:
        for entry in split_list(text) or [""]:
            name, named, figure = entry.rpartition("=")
            if named:
                own[roster.find(name)] = _number(figure, kind)
            elif common is None or entry == text:
                common = _number(figure, kind)
            else:
                raise InputError(f"{show(text)} has several numbers without a name: write NAME=NUMBER,...")
    return common, own


def _number(text: str, kind: type) -> Any:
    try:
        return kind(text)
    except ValueError:
        raise InputError(f"{show(text)} is not a {'whole ' * (kind is int)}number") from None


def rho(text: str) -> Rho:
    """The value of --rho. argparse puts this function's name in its message."""
    return "auto" if text == "auto" else float(text)


def add_noise(parser: argparse._ActionsContainer, rho_help: str) -> None:
    parser.add_argument(
        "--rho", type=rho, default=0.0, metavar="R", help=f"{rho_help}; or auto, to learn the rate"
    )
    parser.add_argument(
        "--delta",
        type=float,
        default=0.05,
        metavar="D",
        help="the allowed chance of a wrong allocation (default: 0.05)",
    )


def add_algorithm_options(parser: argparse._ActionsContainer) -> None:
    """The flags that `algorithm_from` reads."""
    for option, (shape, _, meaning) in ALGORITHM_OPTIONS.items():
        parser.add_argument(f"--{option}", type=int, metavar=shape, help=f"{meaning} ({takers(option)})")


def algorithm_options(args: argparse.Namespace) -> dict[str, int]:
    """Those of `--choose`, `--rank` and `--questions` that were given."""
    return {option: value for option in ALGORITHM_OPTIONS if (value := getattr(args, option)) is not None}


def algorithm_from(name: str, args: argparse.Namespace) -> str | Algorithm:
    """The algorithm of that name, with the flags applied."""
    return with_options(name, algorithm_options(args))


def with_options(name: str, given: dict[str, int]) -> str | Algorithm:
    """The algorithm of that name with these options, each of which it must take."""
    for option, value in given.items():
        if not hasattr(BY_NAME.get(name), option):
            raise InputError(f"--{option} works with {takers(option)}, not with {name}")
        whole(f"--{option}", value, ALGORITHM_OPTIONS[option][1])
    return attrs.evolve(cast(Any, BY_NAME[name]), **given) if given else name


def takers(option: str) -> str:
    """The names of the algorithms that take an option."""
    return ", ".join(name for name, algorithm in BY_NAME.items() if hasattr(algorithm, option))


def add_output(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """The flags that `render.present` reads. Call `check_reports` before the work."""
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON, and nothing else")
    group.add_argument(
        "--report",
        action="append",
        default=[],
        metavar="FILE",
        help="also write the report to FILE.html, FILE.csv or FILE.json (repeatable)",
    )
    group.add_argument("--explain", action="store_true", help="give the answers that imply each pick")
    return group


def check_reports(args: argparse.Namespace, *inputs: str | os.PathLike[str] | None) -> None:
    """Refuse a report that could not be written, or that would replace one of `inputs`."""
    for name in args.report:
        format_of(name)
        with within(f"--report {name}"):
            check_writable(Path(name), [Path(one) for one in inputs if one is not None])


def check_writable(path: Path, inputs: list[Path]) -> None:
    """Refuse an output that could not be written, or that is one of `inputs`, leaving no trace."""
    try:
        real, exists = Path(os.path.realpath(path)), path.exists()
        for one in inputs:
            if Path(os.path.realpath(one)) == real or (exists and one.exists() and one.samefile(path)):
                raise InputError(f"that would overwrite the input {one}: choose another name")
        if exists and not path.is_file():
            raise InputError("it is not a regular file")
        real.open("ab").close()
        if not exists:
            real.unlink()
    except OSError as error:
        raise InputError(f"it cannot be written: {error.strerror}") from None

"""`fairdraft journal`: show what a journal holds, or export it as an audit trail."""

from __future__ import annotations

import argparse
import io
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from fairdraft.journal.contents import Body
from fairdraft.journal.history import History
from fairdraft.journal.store import read_history
from fairdraft.journal.trail import FORMATS, acts
from fairdraft.model.keys import canonical, label
from fairdraft.model.text import count, printable

MAX_LINE = 200
"""The most characters of an act that the summary shows. The exports have them all."""


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("journal", help="show or export a journal", description=__doc__)
    parser.add_argument("file", metavar="FILE", help="a journal that no run is using")
    formats = parser.add_mutually_exclusive_group()
    for name, what in (("csv", "a row for each answer"), ("json", "the draft, its runs and every answer")):
        formats.add_argument(
            f"--{name}", dest="format", action="store_const", const=name, help=f"print {what}"
        )
    parser.set_defaults(main=main)


def main(args: argparse.Namespace) -> None:
    history = read_history(Path(args.file))
    if args.format is None:
        print(*map(printable, _summary(history)), sep="\n")
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    sys.stdout.write(FORMATS[args.format](history))


def _summary(history: History) -> list[str]:
    if (draft := history.draft) is None:
        return ["The journal is empty."]
    statuses = Counter(entry.status for entry in history.entries if entry.kind == "answer")
    others = "".join(
        f", {statuses[name]:,} {name}" for name in sorted(statuses, reverse=True) if name != "kept"
    )
    lines = [
        f"{count(len(draft['agents']), 'agent')}, {count(len(draft['items']), 'item')}, "
        f"{count(statuses['kept'], 'answer')}{others}",
        *(f"{name}: {text}" for name, text in draft["context"].items()),
        "",
    ]
    for number, run in enumerate(history.runs, 1):
        settings = run["settings"]
        rho = settings["rho"] if isinstance(settings["rho"], str) else f"{settings['rho']:g}"
        noise = f", rho {rho}, delta {settings['delta']:g}" if settings["rho"] else ""
        end = f"finished {_when(run['finished'])}" if run["finished"] else "stopped early"
        lines.append(
            f"Run {number}: {settings['algorithm']}, seed {settings['seed']}{noise}; "
            f"started {_when(run['started'])}, {end}"
        )
        lines += _claims(run["result"] or {})
    if done := [f"{_when(row['time'])}: {_in_words(row['act'])}" for row in acts(history)]:
        lines += ["", *done]
    lines += ["", "The draft is finished." if history.finished else "The draft is not finished."]
    bundles: dict[str, list[str]] = {}
    for agent, item in history.runs[-1]["result"]["picks"] if history.finished else ():
        bundles.setdefault(canonical(agent), []).append(label(item))
    for agent in draft["agents"]:
        got = f": {', '.join(bundles.get(canonical(agent), ['(nothing)']))}" if history.finished else ""
        lines.append(f"{label(agent)} ({count(len(history.kept[history.agents[agent]]), 'answer')}){got}")
    return lines


def _claims(result: Body) -> list[str]:
    """What a result says of itself beyond its picks."""
    lines = [f"  Its rule: {result['rule']}"] if "rule" in result else []
    if chances := result.get("chances"):
        lines.append(
            f"  Estimated chance that a pick was her best: {sum(chances) / len(chances):.0%} on average"
        )
    return lines


def _in_words(act: Body) -> str:
    """An act on one line: its own `text` if it has one, or else its fields."""
    if isinstance(act.get("text"), str):
        return str(act["text"])
    fields = "; ".join(
        _in_words(field)
        if name == "act" and isinstance(field, dict)
        else f"{name.replace('_', ' ')} {label(field)}"
        for name, field in act.items()
    )
    return fields if len(fields) <= MAX_LINE else f"{fields[:MAX_LINE]}..."


def _when(time: str) -> str:
    return f"{time[:10]} {time[11:19]} UTC"

"""`fairdraft journal`: show what a journal holds, or export it as an audit trail."""

from __future__ import annotations

import argparse
import io
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from fairdraft.journal.contents import Ledger
from fairdraft.journal.store import read
from fairdraft.journal.trail import FORMATS
from fairdraft.model.keys import canonical, label
from fairdraft.model.text import count, printable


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
    ledger = read(Path(args.file))
    if args.format is None:
        print(*map(printable, _summary(ledger)), sep="\n")
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    sys.stdout.write(FORMATS[args.format](ledger))


def _summary(ledger: Ledger) -> list[str]:
    if (draft := ledger.draft) is None:
        return ["The journal is empty."]
    statuses = Counter(answer.status for answer in ledger.answers)
    others = "".join(f", {statuses[name]:,} {name}" for name in ("retracted", "duplicate") if statuses[name])
    lines = [
        f"{count(len(draft['agents']), 'agent')}, {count(len(draft['items']), 'item')}, "
        f"{count(statuses['kept'], 'answer')}{others}",
        *(f"{name}: {text}" for name, text in draft["context"].items()),
        "",
    ]
    for number, run in enumerate(ledger.runs, 1):
        settings = run["settings"]
        noise = f", rho {settings['rho']:g}, delta {settings['delta']:g}" if settings["rho"] else ""
        end = f"finished {_when(run['finished'])}" if run["finished"] else "stopped early"
        lines.append(
            f"Run {number}: {settings['algorithm']}, seed {settings['seed']}{noise}; "
            f"started {_when(run['started'])}, {end}"
        )
    lines += ["", "The draft is finished." if ledger.finished else "The draft is not finished."]
    bundles: dict[str, list[str]] = {}
    for agent, item in ledger.runs[-1]["result"]["picks"] if ledger.finished else ():
        bundles.setdefault(canonical(agent), []).append(label(item))
    answered = Counter(canonical(answer.body["agent"]) for answer in ledger.kept.values())
    for agent in draft["agents"]:
        got = f": {', '.join(bundles.get(canonical(agent), ['(nothing)']))}" if ledger.finished else ""
        lines.append(f"{label(agent)} ({count(answered[canonical(agent)], 'answer')}){got}")
    return lines


def _when(time: str) -> str:
    return f"{time[:10]} {time[11:19]} UTC"

"""A result, for reading or for another program."""

from __future__ import annotations

import argparse
import json
import math
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
from rich.cells import cell_len

from fairdraft.cli.console import notice
from fairdraft.model.results import Result
from fairdraft.model.text import count, printable
from fairdraft.report import Explanation, Report, Share, explain_all
from fairdraft.report.contents import about_close_calls, about_shortfall
from fairdraft.report.exports import fairness_data, guarantee_data, remarks_data
from fairdraft.report.wording import number

MAX_GRID = 8
"""The most agents for whom the envy matrix is printed."""

MAX_COLUMN = 32
"""A longer name does not widen its column for everybody."""

MAX_CLOSE_CALLS = 10


def present(
    args: argparse.Namespace,
    result: Result[Any, Any],
    report: Report,
    *,
    lines: Sequence[str] = (),
    more: Mapping[str, Any] | None = None,
) -> None:
    """Print and save as `options.add_output`'s flags say. `lines` add to the text, `more` to the JSON."""
    explanations = explain_all(result) if args.explain else None
    try:
        if args.json:
            print(json.dumps(_document(result, report, explanations) | dict(more or {})))
        else:
            for line in _text(report, explanations or (), lines):
                print(printable(line))
    finally:  # The reports are wanted even if the reader of the output has gone.
        for path in args.report:
            report.save(path)
            notice(f"Wrote {path}")


def cost(queries: int, round_trips: int) -> str:
    return f"{count(queries, 'question')} in {count(round_trips, 'round trip')}"


def _document(
    result: Result[Any, Any], report: Report, explanations: Iterable[Explanation] | None
) -> dict[str, Any]:
    stats, shares = report.stats, report.shares
    unlisted = {award.turn for share in shares for award in share.awards if not award.listed}
    picks = [{"agent": pick.agent, "item": pick.item} for pick in result.picks]
    document = {
        "bundles": result.bundles,
        "picks": picks,
        "unallocated": result.unallocated,
        "stats": {"queries": stats.queries if stats else 0, "round_trips": stats.round_trips if stats else 0},
        "spare": report.spare,
        "ranks": {share.agent: [award.rank for award in share.awards] for share in shares},
        "not_listed": [picks[turn - 1] for turn in sorted(unlisted)],
        "fairness": fairness_data(report.fairness),
        "guarantee": report.guarantee and guarantee_data(report.guarantee),
        **remarks_data(report),
    }
    if explanations is not None:
        document["explanations"] = [
            attrs.asdict(one) | {"text": one.sentences(you=False)} for one in explanations
        ]
    return document


def _text(report: Report, explanations: Iterable[Explanation], lines: Sequence[str]) -> Iterator[str]:
    for explanation in explanations:
        yield f"{explanation.agent} takes {explanation.item}"
        yield from (f"  {sentence}" for sentence in explanation.sentences(you=False))
        yield ""
    yield from _bundles(report.shares)
    if report.unallocated:
        yield from _listing("Unallocated: ", report.unallocated)
    if report.spare:
        yield from _listing("Spare copies: ", [f"{item} x {left:,}" for item, left in report.spare.items()])
    if shortfall := about_shortfall(report):
        yield from _wrapped("", shortfall.split(" "))
    if bids := report.bids:
        yield from _listing("Picks by bid: ", [f"{picks:,} {word}" for word, picks in bids.items()])
    yield from _envy(report)
    yield from _close_calls(report)
    yield ""
    closing = [*report.rules, *report.changes, *report.fairness.sentences(), *lines]
    for sentence in [*closing, str(report.guarantee)] if report.guarantee else closing:
        yield from _wrapped("", sentence.split(" "))


def _bundles(shares: Sequence[Share]) -> Iterator[str]:
    """A line for each agent. Many agents with nothing share one."""
    empty = [share.agent for share in shares if not share.awards]
    rows = [share for share in shares if share.awards or len(empty) <= 3]
    width = _width(["Agent", *(share.agent for share in rows)])
    every = [award for share in shares for award in share.awards]
    shown = "bid" if any(award.bid for award in every) else "rank"
    shown += ", or estimated chance of being best" * any(award.estimated for award in every)
    yield f"{_padded('Agent', width)}  Items in pick order ({shown})"
    for share in rows:
        awards = [f"{award.item} ({award.standing})" for award in share.awards]
        yield from _listing(f"{_padded(share.agent, width)}  ", awards or ["(nothing)"])
    if len(empty) > 3:
        yield from _listing(f"Nothing for {len(empty):,}: ", empty)


def _envy(report: Report) -> Iterator[str]:
    if report.envy is None or not 1 < len(report.shares) <= MAX_GRID:
        return
    names = [printable(share.agent) for share in report.shares]
    rows = [["?" if math.isnan(worth) else number(worth) for worth in row] for row in report.envy.tolist()]
    first, widths = _width(names), [max(map(cell_len, column)) for column in zip(names, *rows, strict=True)]
    yield ""
    yield "What each bundle (across) is worth to each agent (down)"
    for name, row in zip(["", *names], [names, *rows], strict=True):
        cells = (" " * (width - cell_len(cell)) + cell for cell, width in zip(row, widths, strict=True))
        yield "  ".join([_padded(name, first), *cells])


def _close_calls(report: Report) -> Iterator[str]:
    if report.close_calls is None:
        return
    yield ""
    yield from _wrapped("", about_close_calls(report).split(" "))
    yield from (f"  {call}" for call in report.close_calls[:MAX_CLOSE_CALLS])
    if more := len(report.close_calls[MAX_CLOSE_CALLS:]):
        yield f"  and {more:,} more, which --json and --report list"


def _width(names: Iterable[object]) -> int:
    return min(max(cell_len(printable(name)) for name in names), MAX_COLUMN)


def _padded(name: object, width: int) -> str:
    return printable(name) + " " * (width - cell_len(printable(name)))


def _listing(head: str, things: Sequence[object]) -> Iterator[str]:
    return _wrapped(head, [*(f"{thing}," for thing in things[:-1]), str(things[-1])])


def _wrapped(head: str, parts: Sequence[str]) -> Iterator[str]:
    """Lines that break only between parts, and only on a terminal."""
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf
    indent, line, used = " " * min(cell_len(head), MAX_COLUMN + 2), list[str](), cell_len(head)
    for part in map(printable, parts):
        if line and used + cell_len(part) > room:
            yield head + " ".join(line)
            head, line, used = indent, [], len(indent)
        line.append(part)
        used += cell_len(part) + 1
    yield head + " ".join(line)

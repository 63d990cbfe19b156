"""A report in a notebook: plain tables with no style sheet, so that they take on the notebook's own look."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Iterator, Sequence

from fairdraft.model.results import MOST_DISPLAYED
from fairdraft.model.text import count, printable
from fairdraft.report.contents import Contents, about_close_calls, about_shortfall
from fairdraft.report.wording import number, series

MAX_GRID = 12
"""The most agents for whom the envy matrix is shown."""


def as_fragment(report: Contents) -> str:
    return f"<div>{''.join(_parts(report))}</div>"


def _parts(report: Contents) -> Iterator[str]:
    yield f"<p><strong>{_text(report.title)}</strong></p>"
    rows = [
        (share.agent, _some([f"{award.item} ({award.standing})" for award in share.awards]))
        for share in report.shares[:MOST_DISPLAYED]
    ]
    if more := len(report.shares) - len(rows):
        rows.append(("...", f"and {count(more, 'more agent')}"))
    if report.unallocated:
        rows.append(("Unallocated", _some(report.unallocated)))
    if report.spare:
        rows.append(("Spare copies", _some([f"{item} x {left:,}" for item, left in report.spare.items()])))
    chances = " (with the estimated chance of being best)" * any(award.estimated for award in report.awards)
    yield _table(["Agent", f"Items in pick order{chances}"], rows, "left")

    if report.envy is not None and 1 < len(report.shares) <= MAX_GRID:
        names = [share.agent for share in report.shares]
        cells = [
            ["?" if math.isnan(worth) else number(worth) for worth in row] for row in report.envy.tolist()
        ]
        yield "<p>What each bundle (across) is worth to each agent (down):</p>"
        yield _table(["", *names], ([name, *row] for name, row in zip(names, cells, strict=True)), "right")
    for text in (
        about_shortfall(report),
        report.fairness,
        " ".join(report.rules + report.changes),
        report.guarantee,
    ):
        if text:
            yield f"<p>{_text(text)}</p>"
    if report.close_calls is not None:
        calls = "".join(f"<li>{_text(call)}</li>" for call in report.close_calls[:MOST_DISPLAYED])
        yield f"<p>{_text(about_close_calls(report))}</p><ul>{calls}</ul>"


def _table(head: Sequence[object], rows: Iterable[Sequence[object]], align: str) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        rest = "".join(f'<{tag} style="text-align: {align}">{_text(cell)}</{tag}>' for cell in cells[1:])
        return f'<tr><th style="text-align: left">{_text(cells[0])}</th>{rest}</tr>'

    body = "".join(line(row, "td") for row in rows)
    return f"<table><thead>{line(head, 'th')}</thead><tbody>{body}</tbody></table>"


def _some(things: Sequence[object]) -> str:
    return series(things, MOST_DISPLAYED) or "(nothing)"


def _text(thing: object) -> str:
    """A notebook takes what stands between two dollar signs of one element for a formula."""
    return html.escape(printable(thing)).replace("$", "<span>$</span>")

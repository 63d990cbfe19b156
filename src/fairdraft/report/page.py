"""A report as one HTML page. Everything that a user wrote passes through `_text`."""

from __future__ import annotations

import html
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from importlib import resources
from typing import Any

from fairdraft.model.errors import FairdraftError
from fairdraft.model.text import count, natural_order, printable
from fairdraft.pictures import scaled
from fairdraft.report.contents import Award, Contents, Share, about_close_calls, about_shortfall
from fairdraft.report.wording import number

MAX_GRID = 40
"""The most agents for whom the envy matrix is drawn."""

FOLDED = 40
"""A longer list starts folded. A longer allocation comes last, so as not to bury the rest."""

BANDS = ((1, "1st"), (2, "2nd"), (3, "3rd"), (5, "4th or 5th"), (10, "6th to 10th"), (math.inf, "Lower"))

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"

BASES = {
    "values": "Each participant's values were added up for every bundle and compared.",
    "rankings": "By rankings, it holds only if it does for all values that fit them, with no item a burden.",
    "answers": "Only what the answers prove is counted, with no item taken to be a burden.",
}


def as_html(report: Contents) -> str:
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    parts = (_verdict, _changes, _shares, _close_calls, _leftovers, _holders, _ranks, _envy, _method)
    if len(report.shares) > FOLDED:
        parts = (_verdict, _changes, _ranks, _close_calls, _leftovers, _envy, _method, _holders, _shares)
    body = "\n".join(line for part in parts for line in part(report))
    picks = len(report.awards)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>{_text(report.title)}</title>
<style>
{style}</style>
</head>
<body>
<header>
<h1>{_name(report.title)}</h1>
<p class="quiet">A draft of {count(picks, "pick")} among {count(len(report.shares), "participant")}.</p>
</header>
<main>
{body}
</main>
<footer class="quiet">Made with fairdraft.</footer>
</body>
</html>
"""


def _text(thing: object) -> str:
    return html.escape(printable(" ".join(str(thing).split())))


def _name(thing: object) -> str:
    """Isolated, so that a name written right to left does not reorder what is round it."""
    return f"<bdi>{_text(thing)}</bdi>"


def _picture(report: Contents, item: object) -> str:
    """A small copy of the item's picture, inside the page. One that cannot be read is left out."""
    if item not in report.pictures:
        return ""
    try:
        return f'<img src="{scaled(report.pictures[item], "tiny").data_url}" alt="">'
    except FairdraftError:
        return ""


def _list(lines: Iterable[str], style: str = "") -> str:
    return f'<ul class="{style}">{"".join(f"<li>{line}</li>" for line in lines)}</ul>'


def _verdict(report: Contents) -> Iterator[str]:
    fairness, adjusted = report.fairness, report.fairness.adjusted
    weighted = adjusted and "weighted" in adjusted.notion
    check = adjusted if adjusted and (weighted or not fairness.ef1.holds) else fairness.ef1
    style, headline = {
        True: ("good", "Nobody envies another by more than one item"),
        False: ("bad", f"Some envy {'goes' if fairness.basis == 'values' else 'may go'} beyond one item"),
        None: ("open", "It is not known whether envy goes beyond one item"),
    }[check.holds]
    said = fairness.sentences()
    if check is adjusted:
        said.sort(key=lambda sentence: not sentence.startswith("The fair test"))
        headline += f", allowing for the {'weights' if weighted else 'rules'}"
        headline += " and for unwanted items" * ("unwanted" in fairness.causes)
    if check.holds and fairness.basis != "values":
        headline += ", if all items are goods"
    yield f'<section class="verdict {style}"><h2>{headline}</h2><p>{_text(" ".join(said))}</p></section>'
    if report.guarantee and not report.guarantee.holds:
        yield f'<section class="verdict bad"><p>{_text(report.guarantee)}</p></section>'
    if shortfall := about_shortfall(report):
        yield f'<section class="verdict bad"><p>{_text(shortfall)}</p></section>'


def _changes(report: Contents) -> Iterator[str]:
    if report.changes:
        yield "<h2>Along the way</h2>" + _list(map(_text, report.changes), "method")


def _shares(report: Contents) -> Iterator[str]:
    yield "<h2>The allocation</h2>"
    shown = "its owner's bid" if report.bids else "its place in its owner's ranking"
    yield f'<p class="quiet">Items are in the order picked, each with {shown}.'
    if any(award.rank is None and not (award.note or award.estimated) for award in report.awards):
        yield "A range means that the questions asked did not settle the exact place."
    if any(award.estimated for award in report.awards):
        yield "A percentage is the estimated chance that the pick was the best item still open."
    yield '</p><div class="shares">'
    empty = [share.agent for share in report.shares if not share.awards]
    for share in report.shares:
        if share.awards or len(empty) <= 3:
            awards = [
                _picture(report, award.item) + _award(award, report.descriptions.get(award.item, ""))
                for award in share.awards
            ]
            yield f'<section class="share"><div><h3>{_name(share.agent)}</h3>{_facts(share)}</div>'
            yield _list(awards or ['<span class="quiet">Nothing</span>'], "awards") + "</section>"
    yield "</div>"
    if len(empty) > 3:
        yield _names(f"{count(len(empty), 'participant')} received nothing", list(map(_name, empty)))


def _facts(share: Share) -> str:
    facts = [count(len(share.awards), "item")] if len(share.awards) > 1 else []
    if share.weight is not None:
        facts.append(f"weight {number(share.weight)}")
    if share.value is not None and share.awards:
        facts.append(f"worth {number(share.value)}")
    if share.envies is not None:
        facts.append(f"envies {count(share.envies, 'other') if share.envies else 'nobody'}")
    unbroken = " · ".join(fact.replace(" ", "&nbsp;") for fact in facts)
    return f'<p class="quiet">{unbroken}</p>' if facts else ""


def _award(award: Award, description: str) -> str:
    style = "unlisted" if not award.listed else "first" if award.rank == 1 and not award.assigned else ""
    about = f"<small>{_name(description)}</small>" if description else ""
    value = "" if award.value is None else f"worth&nbsp;{number(award.value)}, "
    return (
        f'<span class="item">{_name(award.item)}{about}</span>'
        f'<span class="detail quiet">{value}pick&nbsp;{award.turn:,}</span>'
        f'<span class="rank {style}">{_text(award.standing)}</span>'
    )


def _close_calls(report: Contents) -> Iterator[str]:
    if report.close_calls is None:
        return
    yield f'<h2>Close calls</h2><p class="quiet">{_text(about_close_calls(report))}</p>'
    if report.close_calls:
        yield f"<details{' open' * (len(report.close_calls) <= FOLDED)}><summary>The closest first</summary>"
        yield _list(map(_name, report.close_calls), "method") + "</details>"


def _names(summary: str, names: list[str]) -> str:
    state = " open" if len(names) <= FOLDED else ""
    return f"<details{state}><summary>{summary}</summary>{_list(names, 'names')}</details>"


def _leftovers(report: Contents) -> Iterator[str]:
    if report.unallocated or report.spare:
        yield "<h2>Left over</h2>"
    if report.unallocated:
        left = [_picture(report, item) + _name(item) for item in report.unallocated]
        yield _names(f"{count(len(left), 'item')} that nobody took", left)
    if report.spare:
        spare = [f"{_name(item)} &times; {left:,}" for item, left in report.spare.items()]
        yield _names(f"Spare copies of {count(len(spare), 'item')}", spare)


def _holders(report: Contents) -> Iterator[str]:
    """The allocation from the items' side, where some have several takers."""
    holders: dict[Any, list[str]] = {}
    for share in report.shares:
        for award in share.awards:
            holders.setdefault(award.item, []).append(_name(share.agent))
    if any(len(names) > 1 for names in holders.values()):
        yield f"<h2>By item</h2><details{' open' * (len(holders) <= FOLDED)}>"
        yield f'<summary>Who has each of {count(len(holders), "item")}</summary><dl class="holders">'
        for item in sorted(holders, key=natural_order):
            yield f"<div><dt>{_name(item)}</dt><dd>{', '.join(holders[item])}</dd></div>"
        yield "</dl></details>"


def _ranks(report: Contents) -> Iterator[str]:
    tally = Counter(report.bids or map(_band, report.awards))
    if not tally or 2 * tally["Not settled"] > tally.total():
        return
    yield '<h2>How the picks ranked</h2><table class="bars">'
    for label in report.bids or (*(label for _, label in BANDS), "Not settled", "Not listed"):
        if picks := tally[label]:
            bar = f'<span style="width:{100 * picks / max(tally.values()):.1f}%"></span>'
            yield f'<tr><th scope="row">{_text(label)}</th><td>{picks:,}</td><td>{bar}</td></tr>'
    yield "</table>"


def _band(award: Award) -> str:
    best, worst = (next(label for last, label in BANDS if rank <= last) for rank in award.rank_range)
    return "Not listed" if not award.listed else best if best == worst else "Not settled"


def _envy(report: Contents) -> Iterator[str]:
    if report.envy is None or not 1 < len(report.shares) <= MAX_GRID:
        return
    names = [_name(share.agent) for share in report.shares]
    yield '<h2>How each sees the bundles</h2><p class="quiet">A row gives what every bundle is worth to one'
    yield "participant. Their own is in bold, and ▲ marks one that they would rather have.</p>"
    yield '<div class="scroll" tabindex="0" role="region" aria-label="Envy matrix">'
    heads = "".join(f'<th scope="col">{name}</th>' for name in names)
    # Its width in characters, by which print shrinks it to fit the paper.
    width = 12 + sum(
        4 + min(max(len(str(share.agent)), len(number(share.value or 0))), 14) for share in report.shares
    )
    yield f'<table class="envy" style="--width:{width}">'
    yield f"<thead><tr><td></td>{heads}</tr></thead><tbody>"
    for agent, row in enumerate(report.envy.tolist()):
        cells = "".join(_cell(worth, row[agent], own=other == agent) for other, worth in enumerate(row))
        yield f'<tr><th scope="row">{names[agent]}</th>{cells}</tr>'
    yield "</tbody></table></div>"


def _cell(worth: float, mine: float, *, own: bool) -> str:
    if math.isnan(worth):
        return '<td class="quiet">?</td>'
    if worth > mine and number(worth) != number(mine):
        return f'<td class="envied">▲&nbsp;{number(worth)}</td>'
    return f'<td class="own">{number(worth)}</td>' if own else f"<td>{number(worth)}</td>"


def _method(report: Contents) -> Iterator[str]:
    among = "on offer to them" if report.own_rule else "still open to them"
    by = "by their own account" if report.close_calls is None else "as estimated from their answers"
    lines = [f"At each turn, a participant got the best item {among}, {by}.", *report.rules]
    if report.stats:
        lines.append(f"It took {count(report.stats.queries, 'question')}. {report.guarantee}")
    lines.append(
        "EF1 means that any envy would end if the other gave up one item, or the envier one burden. "
        + BASES[report.fairness.basis]
    )
    yield "<h2>How it was decided</h2>" + _list(map(_text, lines), "method")

"""Figures of a sweep and of the paper's Table 1. They need the extra `plot`."""

from __future__ import annotations

import math
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

from fairdraft.lab import bounds, paper
from fairdraft.lab.kinds import RECORDED
from fairdraft.lab.paper import Point
from fairdraft.lab.settings import Case
from fairdraft.lab.trials import Row
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError, require

FORMATS = (".png", ".svg", ".pdf")
MAX_SERIES = 120
"""The most curves, or bars, in one panel."""

_COLOURS = ("#0072B2", "#009E73", "#D55E00", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
_MARKERS = "os^Dv"
_CEILING = re.compile(r"\bquestions=\d+")
_PAIRWISE = re.compile(r"\b(rank|choose)=2, |, (rank|choose)=2\b")
"""Options at their defaults, which a legend leaves out."""
_MEASURES = {"queries": "questions", "round_trips": "round trips", "failure_rate": "failures, 95% CI"}


def plot(results: Sequence[Row] | Sequence[Point], path: str | os.PathLike[str]) -> None:
    """Draw what `simulate` or `table1` gave, into a PNG, SVG or PDF file.

    Rows from a recording, or with a ceiling on the questions of `robust`, give regret against questions.
    """
    figure = blank(path)
    rows = [one for one in results if isinstance(one, Row)]
    points = [one for one in results if isinstance(one, Point)]
    if any(row.noise == RECORDED.name or _CEILING.search(row.algorithm) for row in rows):
        _regret(figure, rows)
    elif rows:
        _sweep(figure, rows)
    elif points:
        _table1(figure, points)
    else:
        raise InputError("there is nothing to plot: pass what simulate or table1 gave")
    figure.savefig(path, dpi=120)


def blank(path: str | os.PathLike[str]) -> Any:
    """An empty figure, if one can be drawn for a file of this name. It needs no display."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"a plot's name must end in {', '.join(FORMATS)}, but it is {show(os.fspath(path))}")
    return require("matplotlib.figure", "plot").Figure(layout="constrained")


def varying(cases: Sequence[Case]) -> list[str]:
    """The fields that tell the cases apart. The noise is left out where rho says it all."""
    names = [name for name in attrs.fields_dict(Case) if len({getattr(one, name) for one in cases}) > 1]
    implied = {
        "true_rho": all(one.true_rho in (one.rho, None) for one in cases),
        "noise": {one.noise for one in cases} <= {"none", "flips"},
    }
    return [name for name in names if not implied.get(name)]


def shared(cases: Sequence[Case]) -> str:
    """What the cases have in common, in words."""
    first = cases[0]
    names = [name for name in attrs.fields_dict(Case) if len({getattr(one, name) for one in cases}) == 1]
    return _label(first, [name for name in names if name != "true_rho" or first.true_rho != first.rho])


def series(cases: Sequence[Case]) -> tuple[str | None, dict[str, list[Any]]]:
    """The field to draw curves along, or None for bars, and the cases of each curve or bar."""
    names = varying(cases)
    spans = {
        name: len(values)
        for name in ("items", "agents", "rho", "true_rho", "delta")
        if name in names
        and len(values := {getattr(one, name) for one in cases}) > 2
        and not values & {None, "auto"}
    }
    along = max(spans, key=spans.__getitem__, default=None)
    groups = defaultdict(list)
    for case in cases:
        groups[_label(case, [name for name in names if name != along] or ["algorithm"])].append(case)
    if len(groups) > MAX_SERIES:
        raise InputError(f"the plot would have {len(groups):,} curves or bars, and the limit is {MAX_SERIES}")
    return along, groups


def _label(case: Case, names: Sequence[str]) -> str:
    before = {"agents": "n = ", "items": "m = ", "rho": "rho ", "true_rho": "true rho ", "delta": "delta "}
    values = [(name, getattr(case, name)) for name in names]
    return ", ".join(before.get(name, "") + plain(one) for name, one in values if one not in (None, "none"))


def plain(value: object) -> str:
    """A field of a case, as text."""
    return "-" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _regret(figure: Any, rows: Sequence[Row]) -> None:
    """A point for each row that has a run which ended. Those that differ only in their ceiling are joined."""
    names, curves = [name for name in varying(rows) if name != "algorithm"], defaultdict(list)
    for row in sorted((row for row in rows if row.stopped_rate < 1), key=lambda row: row.queries):
        name = _CEILING.sub("questions=N", _PAIRWISE.sub("", row.algorithm))
        curves[_label(attrs.evolve(row, algorithm=name), ["algorithm", *names])].append(row)
    figure.set_size_inches(8, 4.8 + 0.1 * len(curves))
    axes = figure.subplots()
    for place, (label, own) in enumerate(curves.items()):
        margins = [2 * row.regret_sd / math.sqrt(row.trials * (1 - row.stopped_rate)) for row in own]
        axes.errorbar(
            [row.queries for row in own],
            [row.regret for row in own],
            margins,
            fmt=_MARKERS[place % len(_MARKERS)] + "-" * (len(own) > 1),
            color=_COLOURS[place % len(_COLOURS)],
            label=label,
            capsize=2,
        )
    _dress(axes)
    axes.set_title(shared(rows).partition(", rho 0, ")[0], parse_math=False)
    axes.set(xlabel="questions", ylabel="regret, with two standard errors")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.xaxis.set_major_formatter("{x:,.10g}")
    if curves:
        figure.legend(loc="outside lower center", ncols=2 if names else 3, frameon=False)


def _sweep(figure: Any, rows: Sequence[Row]) -> None:
    along, groups = series(rows)
    figure.set_size_inches(13, 4.2 + 0.08 * len(groups) if along else 1.6 + 0.27 * len(groups))
    figure.suptitle(shared(rows), parse_math=False)
    algorithms = list(dict.fromkeys(row.algorithm for row in rows))
    for axes, (measure, title) in zip(
        figure.subplots(1, 3, sharey=not along), _MEASURES.items(), strict=True
    ):
        share = measure == "failure_rate"
        drawn: defaultdict[int, int] = defaultdict(int)
        for place, (label, own) in enumerate(groups.items()):
            own = sorted(own, key=lambda row: getattr(row, along or "trials"))
            hue = algorithms.index(own[0].algorithm) if len(algorithms) > 1 else place
            colour = _COLOURS[hue % len(_COLOURS)]
            variant = drawn[hue % len(_COLOURS)]
            drawn[hue % len(_COLOURS)] += 1
            values = [getattr(row, measure) for row in own]
            margins = [
                [row.failure_rate - row.failure_low for row in own],
                [row.failure_high - row.failure_rate for row in own],
            ]
            if along:
                style = _MARKERS[variant % len(_MARKERS)] + ("-", "--", ":", "-.")[variant % 4]
                xs = [getattr(row, along) for row in own]
                axes.errorbar(
                    xs,
                    values,
                    margins if share else None,
                    fmt=style,
                    color=colour,
                    label=label,
                    ms=4,
                    capsize=2,
                )
            elif share:
                axes.errorbar(values, [label] * len(own), xerr=margins, fmt="o", color=colour, capsize=2)
            else:
                axes.bar_label(axes.barh(label, values, color=colour), fmt="{:,.0f}", padding=3, fontsize=8)
        _dress_sweep(axes, rows, along, share)
        axes.set_title(title)
    if along:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)


def _dress_sweep(axes: Any, rows: Sequence[Row], along: str | None, share: bool) -> None:
    _dress(axes)
    if along:
        axes.set_xlabel(along.replace("_", " "))
        if along in ("agents", "items", "delta"):
            _log_x(axes, {getattr(row, along) for row in rows})
        if not share:
            low, high = axes.dataLim.intervaly
            if 0 < low < high / 30:
                axes.set_yscale("log")
            else:
                axes.set_ylim(bottom=0)
            axes.yaxis.set_major_formatter("{x:,.10g}")
    else:
        axes.yaxis.set_inverted(True)
        axes.grid(False, axis="y")
        axes.margins(x=0.15, y=0.02)
    if share:
        percent = require("matplotlib.ticker", "plot").PercentFormatter(1)
        (axes.yaxis if along else axes.xaxis).set_major_formatter(percent)
        if len(deltas := {row.delta for row in rows}) == 1 and any(row.rho for row in rows):
            (axes.axhline if along else axes.axvline)(*deltas, color="black", lw=1, ls=":")
            axes.set_title("dotted: delta", loc="right", fontsize=8, color="#555555")


def _table1(figure: Any, points: Sequence[Point]) -> None:
    figure.set_size_inches(13, 9)
    n = points[0].agents
    figure.suptitle(
        f"Table 1, measured: questions for each agent and item, with {n} agents"
        f" (noise: $\\rho$ = {paper.RHO}, $\\delta$ = {paper.DELTA})",
        fontsize=14,
    )
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for axes, (name, claim) in zip(panels.T.flat, paper.CLAIMS.items(), strict=True):
        own = [point for point in points if point.row == name]
        first = [point for point in own if point.algorithm == claim.algorithms[0]]
        sizes = [point.items for point in first]
        upper, lower = ([getattr(one, end) / (n * one.items) for one in first] for end in ("upper", "lower"))
        axes.fill_between(sizes, lower, upper, color="#f0f2f5")
        fit = ", constant fitted" if claim.fitted else ""
        axes.plot(sizes, upper, "--", color="black", lw=1.2, label=f"$O({claim.upper_text})${fit}", zorder=3)
        for place, algorithm in enumerate(claim.algorithms):
            curve = [one.queries / (n * one.items) for one in own if one.algorithm == algorithm]
            label = algorithm if place else f"{algorithm} (the paper's)"
            axes.plot(
                sizes, curve, f"{_MARKERS[place]}-", color=_COLOURS[place - 1 if place else 2], label=label
            )
        if not claim.rho:
            floor = [bounds.always_right(n, m) / (n * m) for m in sizes]
            axes.plot(sizes, floor, ":", color="#555555", label="floor, if it never errs")
        axes.plot(sizes, lower, "-", color="black", lw=1.2, label=f"$\\Omega({claim.lower_text})$")
        axes.set(title=name.capitalize(), yscale="log")
        axes.yaxis.set_major_formatter("{x:g}")
        _log_x(axes, set(sizes))
        _dress(axes)
        axes.legend(
            loc="lower left" if claim.rho else "upper left", fontsize=9, frameon=False, labelspacing=0.2
        )
    panels[0, 0].set_ylim(top=10 * max(point.upper / (n * point.items) for point in points))
    for axes in panels[-1]:
        axes.set_xlabel("items, $m$")
    for axes in panels[:, 0]:
        axes.set_ylabel("questions / $nm$")
    figure.supxlabel(
        "Lower bounds have the constants of the paper's proofs. "
        "A worst case is the costliest of the kinds of input tried.",
        fontsize=10,
        color="#555555",
    )
    figure.get_layout_engine().set(w_pad=0.1, h_pad=0.08)


def _log_x(axes: Any, ticks: set[float]) -> None:
    axes.set_xscale("log")
    if len(ticks) <= 8:
        axes.set_xticks(sorted(ticks), [f"{tick:g}" for tick in sorted(ticks)])
        axes.set_xticks([], minor=True)


def _dress(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#dddddd", lw=0.6)
    axes.set_axisbelow(True)

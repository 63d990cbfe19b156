"""A report for spreadsheets and for other programs."""

from __future__ import annotations

import csv
import io
import json
import math
import os
from pathlib import Path
from typing import Any

import attrs

from fairdraft.model.errors import InputError
from fairdraft.model.results import Guarantee
from fairdraft.model.text import spreadsheet_text
from fairdraft.report.contents import Contents
from fairdraft.report.verdict import Fairness

FORMATS = {".html": "to_html", ".htm": "to_html", ".csv": "to_csv", ".json": "to_json"}
COLUMNS = ("agent", "item", "turn", "rank", "best_rank", "worst_rank", "value", "note")


def format_of(path: str | os.PathLike[str]) -> str:
    """The method of `Report` that makes such a file."""
    if (method := FORMATS.get(Path(path).suffix.lower())) is None:
        raise InputError(f"{os.fspath(path)}: a report's name must end in .html, .csv or .json")
    return method


def save(text: str, path: str | os.PathLike[str]) -> None:
    # Excel takes a CSV file without a byte order mark to be in the local code page.
    encoding = "utf-8-sig" if format_of(path) == "to_csv" and not text.isascii() else "utf-8"
    Path(path).write_bytes(text.encode(encoding, errors="backslashreplace"))


def as_csv(report: Contents) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS)
    writer.writeheader()
    for share in report.shares:
        agent = spreadsheet_text(share.agent)
        for award in share.awards:
            cells = (award.turn, award.rank, *award.rank_range, award.value, spreadsheet_text(award.note))
            writer.writerow(dict(zip(COLUMNS, (agent, spreadsheet_text(award.item), *cells), strict=True)))
        if not share.awards:
            writer.writerow({"agent": agent, "note": "no items"})
    writer.writerows({"item": spreadsheet_text(item), "note": "unallocated"} for item in report.unallocated)
    writer.writerows(
        {"item": spreadsheet_text(item), "note": f"{left} spare"} for item, left in report.spare.items()
    )
    writer.writerows({"note": spreadsheet_text(change)} for change in report.changes)
    return text.getvalue()


def as_json(report: Contents) -> str:
    shares = [
        attrs.asdict(share, recurse=False)
        | {
            "agent": str(share.agent),
            "awards": [
                attrs.asdict(award, recurse=False) | {"item": str(award.item), "rank": award.rank}
                for award in share.awards
            ],
        }
        for share in report.shares
    ]
    stats = report.stats
    document = {
        "title": report.title,
        "shares": shares,
        "unallocated": [str(item) for item in report.unallocated],
        "spare": {str(item): left for item, left in report.spare.items()},
        "fairness": fairness_data(report.fairness),
        "envy": None if report.envy is None else [list(map(finite, row)) for row in report.envy.tolist()],
        "rules": report.rules,
        "stats": stats and {"queries": stats.queries, "round_trips": stats.round_trips},
        "guarantee": report.guarantee and guarantee_data(report.guarantee),
    }
    return json.dumps(document | remarks_data(report), allow_nan=False) + "\n"


def remarks_data(report: Contents) -> dict[str, Any]:
    """The keys that only some drafts have."""
    data: dict[str, Any] = {
        "rule": report.own_rule,
        "shortfall": report.shortfall,
        "stranded": report.stranded,
        "bids": report.bids,
        "changes": report.changes,
    }
    data = {key: value for key, value in data.items() if value}
    if report.close_calls is not None:
        data["close_calls"] = [
            {
                "agent": str(call.agent),
                "item": str(call.item),
                "turn": call.turn,
                "estimated_chance": call.chance,
                "runner_up": None if call.runner_up is None else str(call.runner_up),
            }
            for call in report.close_calls
        ]
    return data


def fairness_data(fairness: Fairness) -> dict[str, Any]:
    data = attrs.asdict(fairness, recurse=False) | {"text": str(fairness)}
    del data["among_present"]  # Only a draft among people can have it.
    for key in ("ef1", "adjusted", "among_present"):
        if check := getattr(fairness, key):
            examples = [list(map(str, pair)) for pair in check.examples]
            data[key] = attrs.asdict(check, recurse=False) | {"examples": examples}
    return data


def guarantee_data(guarantee: Guarantee) -> dict[str, Any]:
    return {
        "holds": guarantee.holds,
        "confidence": guarantee.confidence,
        "rho": guarantee.rho,
        "delta": guarantee.delta,
        "disagreement": {str(agent): rate for agent, rate in guarantee.disagreement.items()},
        "text": str(guarantee),
    }


def finite(value: float) -> float | None:
    """None for NaN, which stands for a value that is not known."""
    return None if math.isnan(value) else float(value)

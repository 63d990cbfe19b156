"""A journal as an audit trail. It needs none of the caller's objects, and never shows a note."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Callable
from typing import Any

from fairdraft.journal.contents import Answer, Ledger
from fairdraft.journal.entries import Body
from fairdraft.journal.store import VERSION
from fairdraft.model.keys import label
from fairdraft.model.text import spreadsheet_text

COLUMNS = ("run", "time", "agent", "kind", "items", "repeat", "answer", "indifferent", "status", "retracted")


def as_json(ledger: Ledger) -> str:
    """The draft, every run with its picks, and every answer."""
    draft = ledger.draft or {"agents": [], "items": [], "context": {}, "created": None}
    document = {
        "version": VERSION,
        **draft,
        "finished": ledger.finished,
        "runs": [_run(number, run) for number, run in enumerate(ledger.runs, 1)],
        "answers": [_answer(answer) for answer in list(ledger.answers)],
    }
    return json.dumps(document, indent=1) + "\n"


def as_csv(ledger: Ledger) -> str:
    """A row for each answer."""
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, extrasaction="ignore")
    writer.writeheader()
    for row in map(_answer, list(ledger.answers)):
        row["agent"], row["items"] = spreadsheet_text(label(row["agent"])), label(row["items"])
        if row["kind"] != "value" and not row["indifferent"]:
            row["answer"] = spreadsheet_text(label(row["answer"]))
        row["indifferent"] = "yes" if row["indifferent"] else "no"
        writer.writerow(row)
    return text.getvalue()


FORMATS: dict[str, Callable[[Ledger], str]] = {"csv": as_csv, "json": as_json}


def _run(number: int, run: Body) -> Body:
    result = run["result"]
    return {
        "run": number,
        "started": run["started"],
        "finished": run["finished"],
        **run["settings"],
        "queries": result and sum(result["queries"]),
        "doubts": result and result["doubts"],
        "picks": result and [{"agent": agent, "item": item} for agent, item in result["picks"]],
    }


def _answer(answer: Answer) -> dict[str, Any]:
    body = answer.body
    indifferent = body["kind"] != "value" and body["choice"] is None
    given = body.get("value") if body.get("choice") is None else body["items"][body["choice"]]
    return {
        "run": answer.run,
        "time": answer.time,
        **{name: body[name] for name in ("agent", "kind", "items", "repeat")},
        "answer": given,
        "indifferent": indifferent,
        "status": answer.status,
        "retracted": answer.retracted,
    }

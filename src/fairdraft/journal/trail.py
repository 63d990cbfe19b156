"""A journal as an audit trail. It needs none of the caller's objects, and never shows a note."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Callable, Iterator
from typing import Any

from fairdraft.journal.contents import Body, missing_from
from fairdraft.journal.history import Entry, History
from fairdraft.model.keys import label
from fairdraft.model.text import spreadsheet_text

COLUMNS = ("run", "time", "agent", "kind", "items", "repeat", "answer", "indifferent", "status", "retracted")


def as_json(history: History) -> str:
    """The draft, every run with its picks, every answer, and any acts and amendments."""
    draft = history.draft or {"agents": [], "items": [], "context": {}, "created": None}
    document = {
        "version": history.version,
        **draft,
        "finished": history.finished,
        "runs": [_run(number, run) for number, run in enumerate(history.runs, 1)],
        "answers": list(_rows(history, "answer")),
    }
    if done := acts(history):
        document["acts"] = done
    return json.dumps(document, indent=1) + "\n"


def as_csv(history: History) -> str:
    """A row for each answer, act and amendment. What was done is in the column `answer`, as JSON."""
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, extrasaction="ignore")
    writer.writeheader()
    for row in _rows(history, "answer", "act", "amendment"):
        if "act" in row:
            row["answer"] = label(row["act"])
        else:
            row["agent"], row["items"] = spreadsheet_text(label(row["agent"])), label(row["items"])
            if row["kind"] != "value" and not row["indifferent"]:
                row["answer"] = spreadsheet_text(label(row["answer"]))
            row["indifferent"] = "yes" if row["indifferent"] else "no"
        writer.writerow(row)
    return text.getvalue()


FORMATS: dict[str, Callable[[History], str]] = {"csv": as_csv, "json": as_json}


def acts(history: History) -> list[Body]:
    """The acts and amendments, each with its `time` and, as `act`, what was done."""
    return list(_rows(history, "act", "amendment"))


def _rows(history: History, *kinds: str) -> Iterator[Body]:
    draft: Body = {}
    for entry in list(history.entries):
        if entry.kind in kinds:
            when = {"run": entry.run, "time": entry.time}
            if entry.kind == "answer":
                yield when | _answer(entry)
            else:
                act = entry.body if entry.kind == "act" else _changes(draft, entry.body)
                yield when | {"kind": entry.kind, "act": act}
        if entry.kind in ("draft", "amendment"):
            draft = entry.body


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
        **{name: result[name] for name in ("rule", "chances", "runners_up") if name in (result or ())},
    }


def _answer(entry: Entry) -> Body:
    body = entry.body

    def named(place: int | list[int]) -> Any:
        return {"tied": list(map(named, place))} if isinstance(place, list) else body["items"][place]

    if body["kind"] == "value":
        given, indifferent = body["value"], False
    elif body["kind"] == "rank":
        indifferent = body["order"] is None
        given = None if indifferent else list(map(named, body["order"]))
    else:
        indifferent = body["choice"] is None
        given = None if indifferent else named(body.get("tied") or body["choice"])
    return {
        **{name: body[name] for name in ("agent", "kind", "items", "repeat")},
        "answer": given,
        "indifferent": indifferent,
        "status": entry.status,
        "retracted": entry.dropped,
    }


def _changes(before: Body, amendment: Body) -> Body:
    """What an amendment changed, leaving out whatever it did not."""
    changes: Body = {}
    for name in ("agents", "items"):
        renamed, now = amendment.get(f"renamed_{name}", []), amendment[name]
        new_keys = {repr(old): new for old, new in renamed}
        were = [new_keys.get(repr(key), key) for key in before[name]]
        added, withdrawn = missing_from(now, were), missing_from(were, now)
        reordered = missing_from(now, added) != missing_from(were, withdrawn)
        changes |= {
            f"renamed_{name}": renamed,
            f"added_{name}": added,
            f"withdrawn_{name}": withdrawn,
            f"order_of_{name}": reordered and now,
        }
    old, new = before["context"], amendment["context"]
    changes["context"] = {name: new.get(name) for name in old | new if old.get(name) != new.get(name)}
    changes |= {name: amendment.get(name) for name in ("set_aside", "act")}
    return {name: change for name, change in changes.items() if change}

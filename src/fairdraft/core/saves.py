"""A stepper as JSON. docs/embedding.md gives the format.

A draft under way is saved as its answers, from which it is stepped again. A finished one is saved as its
outcome and transcript, so that it opens at once, and as it was decided, whatever a later release would ask.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from typing import Any

import attrs

from fairdraft.core.outcome import Outcome
from fairdraft.model import encoding
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.keys import KeyFunction, canonical, keys_of
from fairdraft.model.queries import Query
from fairdraft.model.rules import Terms
from fairdraft.model.settings import stated_rules
from fairdraft.model.transcript import Transcript

FORMAT = "fairdraft stepper"
VERSION = 1


def settings_of(draft: Draft, algorithm: str, key: KeyFunction | None) -> dict[str, Any]:
    """What tells this draft from any other."""
    agents = keys_of("agent", draft.agents, key, "Stepper(...")
    items = keys_of("item", draft.items, key, "Stepper(...")
    return {
        "agents": _digest(list(agents.values())),
        "items": _digest(list(items.values())),
        "rules": _digest(stated_rules(draft.terms, agents, items)),
        "algorithm": algorithm,
        "rho": draft.stated_rho,
        "delta": draft.delta,
        "seed": draft.terms.seed,
    }


def dumps(settings: dict[str, Any], **parts: Any) -> str:
    """A save that holds these parts."""
    document = {"format": FORMAT, "version": VERSION, "draft": settings, **parts}
    return canonical(document | {"checksum": _digest(document)})


def loads(text: object, settings: dict[str, Any]) -> dict[str, Any]:
    """The parts of a save. Raises `InputError` unless it is whole, and of the draft with these settings."""
    try:
        document = json.loads(text)  # type: ignore[arg-type]
        kind, version = document["format"], document["version"]
        if kind != FORMAT:
            raise ValueError(kind)
        newer = version > VERSION
        whole = newer or document.pop("checksum") == _digest(document)
    except (TypeError, ValueError, KeyError, RecursionError):
        raise InputError(f"saved must be a text from Stepper.save(), whole, not {show(text)}") from None
    if newer:
        raise InputError(
            f"the save has format version {version}, and this fairdraft reads up to {VERSION}: "
            "use a newer fairdraft"
        )
    if not whole:
        raise InputError("the save has been changed or damaged: its checksum does not match")
    for name, ours in settings.items():
        if (theirs := document["draft"].get(name)) != ours:
            lists = name in ("agents", "items", "rules")
            how = f"its {name} differ" if lists else f"its {name} is {show(theirs)}, not {show(ours)}"
            raise InputError(f"the save belongs to another draft: {how}")
    return dict(document)


def write_answers(answers: Iterable[tuple[Query, Any]], terms: Terms) -> list[Any]:
    """A row for each answer: the agent, the kind of query, its items as shown, its repeat, and the answer."""
    rows = []
    for query, answer in answers:
        kind, items = encoding.parts_of(query)
        shown = [terms.item_numbers[item] for item in items]
        rows.append(
            [terms.agent_numbers[query.agent], kind, shown, query.repeat, encoding.encode(query, answer)]
        )
    return rows


def read_answers(rows: list[Any], terms: Terms) -> list[tuple[Query, Any]]:
    answers = []
    for agent, kind, shown, repeat, fields in rows:
        query = encoding.query_of(kind, terms.agents[agent], [terms.items[item] for item in shown], repeat)
        answers.append((query, encoding.decode(query, fields)))
    return answers


def write_end(outcome: Outcome, transcript: Transcript) -> dict[str, Any]:
    """The outcome, and for each agent what she was found to prefer."""
    found = [
        {
            "matches": list(transcript.matches(agent)),
            "ties": [[sorted(group), sorted(tied)] for group, tied in transcript.ties(agent).items()],
            "values": [[item, encoding.encode_number(v)] for item, v in transcript.scores(agent).items()],
        }
        for agent in range(len(outcome.queries))
    ]
    return {"outcome": attrs.asdict(outcome, recurse=False), "transcript": found}


def read_end(end: dict[str, Any], transcript: Transcript) -> Outcome:
    """The outcome. What the agents were found to prefer goes into the transcript."""
    for agent, own in enumerate(end["transcript"]):
        for group, winner in own["matches"]:
            transcript.add(agent, [tuple(group)], [winner])
        for group, tied in own["ties"]:
            transcript.add_tie(agent, group, tied)
        for item, fields in own["values"]:
            transcript.add(agent, [item], [encoding.decode_number(fields)])
    return Outcome(**end["outcome"])


def _digest(thing: object) -> str:
    return hashlib.sha256(canonical(thing).encode()).hexdigest()[:32]

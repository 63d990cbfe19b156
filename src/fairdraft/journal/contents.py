"""What a journal's entries add up to. Memory and disk agree because both go through `Ledger.apply`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Literal

import attrs

from fairdraft.journal.entries import Body, Names, identity
from fairdraft.model.checks import show
from fairdraft.model.keys import Key, canonical


@attrs.define
class Answer:
    body: Body
    time: str
    run: int
    status: Literal["kept", "retracted", "duplicate"] = "kept"
    retracted: str | None = None
    """When it was taken back."""


class Ledger:
    """The state of a journal after the entries so far."""

    def __init__(self) -> None:
        self.draft: Body | None = None
        self.runs: list[Body] = []
        self.answers: list[Answer] = []
        self.by_agent: defaultdict[str, list[Answer]] = defaultdict(list)
        self.kept: dict[str, Answer] = {}
        """The answer that counts for each question: the first, unless that was retracted."""
        self.notes: dict[str, str] = {}
        self.finished = False
        """Whether the last run has ended, and no answer has changed since."""
        self._standing: list[Body] = []
        """The runs that have ended since the last retraction."""

    def apply(self, time: str, kind: str, body: Body) -> None:
        match kind:
            case "draft":
                self.draft = body | {"created": time}
            case "run":
                self.runs.append({"settings": body, "started": time, "finished": None, "result": None})
                self.finished = False
            case "answer":
                answer = Answer(body, time, len(self.runs))
                if self.kept.setdefault(identity(body), answer) is not answer:
                    answer.status = "duplicate"
                self.answers.append(answer)
                self.by_agent[canonical(body["agent"])].append(answer)
            case "retraction":
                if taken := self.kept.pop(identity(body), None):
                    taken.status, taken.retracted = "retracted", time
                    self.finished, self._standing = False, []
            case "result":
                self.runs[-1].update(finished=time, result=body)
                self.finished = True
                self._standing.append(self.runs[-1])
            case "note":
                self.notes[body["name"]] = body["text"]
            case _:
                raise ValueError(f"an entry of the unknown type {show(kind)}")

    def decided(self, settings: Body) -> Body | None:
        """The last standing run with these turns and rules. One that also asked in this way is preferred."""
        turns = ["agents", "rules", *(["seed"] if "lottery" in settings["rules"] else [])]
        for names in (list(settings), [*turns, "rho"], turns):
            for run in reversed(self._standing):
                if all(canonical(run["settings"][name]) == canonical(settings[name]) for name in names):
                    return run
        return None

    def difference(self, names: Names, context: Mapping[str, str]) -> str | None:
        """How a draft differs from the one that the journal belongs to, in words."""
        if self.draft is None:
            return None
        agents, items = list(names.agents.values()), list(names.items.values())
        if found := _unshared("agent", self.draft["agents"], agents) or _unshared(
            "item", self.draft["items"], items
        ):
            return found
        if canonical(self.draft["items"]) != canonical(items):
            return "it lists the items in another order, and that order breaks ties"
        stored = self.draft["context"]
        changes = [
            f"{show(name)} was {_setting(stored, name)} and is now {_setting(context, name)}"
            for name in sorted({*stored, *context})
            if stored.get(name) != context.get(name)
        ]
        return f"in its context, {', and '.join(changes)}" if changes else None


def _unshared(kind: str, stored: list[Key], given: list[Key]) -> str | None:
    found = []
    for verb, these, those in (("has", stored, given), ("lacks", given, stored)):
        known = set(map(canonical, those))
        if odd := [key for key in these if canonical(key) not in known]:
            found.append(
                f"{verb} the {kind} {show(odd[0])}" + (f" (and {len(odd) - 1:,} more)" if odd[1:] else "")
            )
    return f"it {' and '.join(found)}" if found else None


def _setting(context: Mapping[str, str], name: str) -> str:
    return show(context[name]) if name in context else "not set"

"""What a journal's entries add up to. Memory and disk agree because both go through `Contents.apply`.

A noisy draft has millions of answers. So each is held as bytes and text, in a dictionary for each agent:
these are small, and the garbage collector never has to walk them.
"""

from __future__ import annotations

import functools
import json
import struct
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from fairdraft.model.checks import show
from fairdraft.model.keys import Key, canonical

Body: TypeAlias = dict[str, Any]
"""The JSON object of one entry. docs/journal.md gives the format."""

KINDS = ("compare", "choose", "value", "rank")
_QUESTION = ("kind", "agent", "items", "repeat")
_VERSION_1 = {
    "draft": {"agents", "items", "context"},
    "run": {"algorithm", "agents", "rules", "seed", "rho", "delta", "caveats"},
    "answer": {*_QUESTION, "choice", "number", "value"},
    "retraction": {*_QUESTION},
    "result": {"picks", "queries", "round_trips", "doubts"},
    "note": {"name", "text"},
}
_VERSION_1_RULES = {
    "order",
    "lottery",
    "weights",
    "max_items",
    "copies",
    "forbidden",
    "conflicts",
    "categories",
}


def version_of(kind: str, body: Body) -> int:
    """The first version of the format that has everything in this entry."""
    if kind not in _VERSION_1 or not _VERSION_1[kind].issuperset(body):
        return 2
    if kind == "run" and (isinstance(body["rho"], str) or not _VERSION_1_RULES.issuperset(body["rules"])):
        return 2
    return 1


def pack_question(kind: str, repeat: int, items: Sequence[int]) -> bytes:
    """A question without its agent, as a dictionary key. Items are given by their `Ids`."""
    return _layout(len(items)).pack(KINDS.index(kind), repeat, *items)


def unpack_question(packed: bytes) -> tuple[str, int, list[int]]:
    kind, repeat, *items = _layout(len(packed) // 4 - 1).unpack(packed)
    return KINDS[kind], repeat, items


@functools.lru_cache(maxsize=1024)
def _layout(items: int) -> struct.Struct:
    return struct.Struct(f"<BI{items}I")


def _pack_answer(run: int, body: Body) -> str:
    if "choice" in body and "tied" not in body:
        return _pack_choice(run, body["choice"])
    return canonical([run, {name: field for name, field in body.items() if name not in _QUESTION}])


@functools.lru_cache(maxsize=1024)
def _pack_choice(run: int, choice: int | None) -> str:
    """Cached, so that equal answers share one text."""
    return canonical([run, {"choice": choice}])


@functools.lru_cache(maxsize=1024)
def unpack_answer(packed: str) -> tuple[int, Body]:
    """The run that asked, from 1, and the fields of the answer, which must not be changed."""
    run, fields = json.loads(packed)
    return run, fields


class Ids:
    """A number for each agent, or each item, which stays with it when it is renamed or withdrawn.

    Keys must be as JSON gives them back. Their `repr` then tells them apart, as `==` does not for 1 and 1.0.
    """

    def __init__(self) -> None:
        self._by_key: dict[str, int] = {}
        self._count = 0

    def __getitem__(self, key: Key) -> int:
        return self._by_key[repr(key)]

    def of(self, keys: Iterable[Key]) -> list[int]:
        return list(map(self._by_key.__getitem__, map(repr, keys)))

    def __contains__(self, key: Key) -> bool:
        return repr(key) in self._by_key

    def update(self, keys: Iterable[Key], renamed: Iterable[Sequence[Key]] = ()) -> None:
        """Rename, by pairs of an old and a new key, and then number the keys that are new."""
        by_key = dict(self._by_key)
        by_key |= {repr(new): by_key.pop(repr(old)) for old, new in renamed}
        for key in keys:
            if repr(key) not in by_key:
                by_key[repr(key)] = self._count
                self._count += 1
        self._by_key = by_key


class Contents:
    """The state of a journal after the entries so far."""

    def __init__(self) -> None:
        self.version = 1
        """The first version of the format that has all these entries."""
        self.draft: Body | None = None
        """The `agents`, `items` and `context` as they are now, and when the journal was `created`."""
        self.agents, self.items = Ids(), Ids()
        self.runs: list[Body] = []
        self.kept: defaultdict[int, dict[bytes, str]] = defaultdict(dict)
        """For each agent, the answer that counts for each question, oldest first. Both are packed."""
        self.kept_by_run: Counter[int] = Counter()
        self.duplicates = 0
        """How many answers came to a question that had one already."""
        self.notes: dict[str, str] = {}
        self.finished = False
        """Whether the last run has ended, and no answer, agent or item has changed since."""
        self.blank = True
        """Whether it has only settings, and so nothing that would be missed."""
        self._standing: list[Body] = []
        """The runs that have ended since the last such change."""

    def apply(self, time: str, kind: str, body: Body) -> None:
        """Take in one entry."""
        match kind:
            case "answer":
                self._keep(time, *self.locate(body), body)
            case "retraction":
                self._drop(time, *self.locate(body), "retracted")
            case "draft":
                self._set_draft(body | {"created": time})
            case "amendment":
                self._amend(time, body)
            case "run":
                self.runs.append({"settings": body, "started": time, "finished": None, "result": None})
                self.finished = False
            case "result":
                self.runs[-1].update(finished=time, result=body)
                self.finished = True
                self._standing.append(self.runs[-1])
            case "note":
                self.notes[body["name"]] = body["text"]
            case "act":
                pass
            case _:
                raise ValueError(f"an entry of the unknown type {show(kind)}")
        self.blank = self.blank and kind in ("draft", "run")
        self.version = max(self.version, version_of(kind, body))

    def locate(self, body: Body) -> tuple[int, bytes]:
        """Where in `kept` the answer to this question belongs."""
        items = self.items.of(body["items"])
        return self.agents[body["agent"]], pack_question(body["kind"], body["repeat"], items)

    def decided(self, settings: Body) -> Body | None:
        """The last standing run with these turns and rules. One that also asked in this way is preferred."""
        turns = ["agents", "rules", *(["seed"] if "lottery" in settings["rules"] else [])]
        for names in (list(settings), [*turns, "rho"], turns):
            for run in reversed(self._standing):
                if all(canonical(run["settings"].get(name)) == canonical(settings[name]) for name in names):
                    return run
        return None

    def difference(self, agents: list[Key], items: list[Key], context: Mapping[str, str]) -> str | None:
        """How a draft differs from the one that the journal belongs to, in words."""
        if self.draft is None:
            return None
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

    def _keep(self, time: str, agent: int, question: bytes, body: Body) -> None:
        """Of several answers to one question, the first counts."""
        if question not in (own := self.kept[agent]):
            own[question] = _pack_answer(len(self.runs), body)
            self.kept_by_run[len(self.runs)] += 1
        else:
            self.duplicates += 1

    def _drop(self, time: str, agent: int, question: bytes, status: str) -> None:
        if (answer := self.kept[agent].pop(question, None)) is not None:
            self.kept_by_run[unpack_answer(answer)[0]] -= 1
            self.finished, self._standing = False, []

    def _set_draft(self, body: Body) -> None:
        self.agents.update(body["agents"], body.get("renamed_agents", ()))
        self.items.update(body["items"], body.get("renamed_items", ()))
        fields = {name: body[name] for name in ("agents", "context", "items", "created") if name in body}
        self.draft = (self.draft or {}) | fields

    def _amend(self, time: str, body: Body) -> None:
        before = self.draft or {}
        for name in ("agents", "items"):
            if body.get(f"renamed_{name}") or canonical(before[name]) != canonical(body[name]):
                self.finished, self._standing = False, []
        self._set_draft(body)
        if aside := body.get("set_aside"):
            agents = set(self.agents.of(aside["agents"]))
            items = set(self.items.of(aside["items"]))
            for agent, own in list(self.kept.items()):
                for question in list(own):
                    if agent in agents or not items.isdisjoint(unpack_question(question)[2]):
                        self._drop(time, agent, question, "set aside")


def missing_from(keys: Iterable[Key], others: Iterable[Key]) -> list[Key]:
    """Those of `keys` that are not among `others`."""
    known = set(map(canonical, others))
    return [key for key in keys if canonical(key) not in known]


def _unshared(kind: str, stored: list[Key], given: list[Key]) -> str | None:
    found = [
        f"{verb} the {kind} {show(odd[0])}" + (f" (and {len(odd) - 1:,} more)" if odd[1:] else "")
        for verb, odd in (("has", missing_from(stored, given)), ("lacks", missing_from(given, stored)))
        if odd
    ]
    return f"it {' and '.join(found)}" if found else None


def _setting(context: Mapping[str, str], name: str) -> str:
    return show(context[name]) if name in context else "not set"

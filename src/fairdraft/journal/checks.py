"""Checks what a caller asks a journal to keep: notes, contexts, acts and the parts of an amendment."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from fairdraft.journal.contents import Body, missing_from
from fairdraft.journal.entries import DraftKeys, stored_keys
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.keys import Key, KeyFunction, canonical

MAX_TEXT = 1_000_000
"""The most characters in a note, a context or an act."""


def checked_act(act: object) -> Body:
    """A copy of an act, as it will be read from the file."""
    try:
        text = canonical(dict(act)) if isinstance(act, Mapping) else None
    except (TypeError, ValueError, RecursionError):
        text = None
    if text is None:
        raise InputError(f"an act must be a JSON object, not {show(act)}")
    if len(text) > MAX_TEXT:
        raise InputError(f"an act has more than {MAX_TEXT:,} characters, which is the limit")
    return dict(json.loads(text))


def checked_texts(what: str, texts: object) -> dict[str, str]:
    """A copy of a context, or of a note under its name."""
    if not isinstance(texts, Mapping) or not all(isinstance(t, str) for pair in texts.items() for t in pair):
        raise InputError(f"{what} must have strings for its names and texts")
    if sum(len(name) + len(text) for name, text in texts.items()) > MAX_TEXT:
        raise InputError(f"{what} has more than {MAX_TEXT:,} characters, which is the limit: keep a digest")
    return dict(texts)


def renamings(
    kind: str,
    renamed: Mapping[Any, Any] | None,
    stored: list[Key],
    keys: Mapping[Any, Key],
    key: KeyFunction | None,
) -> list[list[Key]]:
    """Pairs of an old key and a new one, refused unless each is one thing before and after."""
    renamed = {old: new for old, new in (renamed or {}).items() if old != new}
    old, new = list(stored_keys(kind, renamed, key).values()), _listed(kind, renamed.values(), keys)
    if unknown := missing_from(old, stored):
        raise InputError(f"the journal has no {kind} {show(unknown[0])} to rename")
    after = Counter(map(canonical, missing_from(stored, old) + new))
    if shared := [one for one in new if after[canonical(one)] > 1]:
        raise InputError(f"two {kind}s would be called {show(shared[0])}")
    return [list(pair) for pair in zip(old, new, strict=True)]


def set_aside(agents: Iterable[Any], items: Iterable[Any], keys: DraftKeys) -> Body | None:
    """The keys of the agents and items whose answers no longer count, or None if there are none."""
    stale = {"agents": _listed("agent", agents, keys.agents), "items": _listed("item", items, keys.items)}
    return stale if any(stale.values()) else None


def _listed(kind: str, things: Iterable[Any], keys: Mapping[Any, Key]) -> list[Key]:
    try:
        return [keys[thing] for thing in things]
    except KeyError as error:
        raise InputError(f"{show(error.args[0])} is not one of the {kind}s") from None

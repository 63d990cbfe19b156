"""Names the caller's objects by JSON values that are the same in every process and every release."""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import enum
import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePath
from typing import Any, TypeAlias
from uuid import UUID

import attrs
import numpy as np

from fairdraft.model.checks import show
from fairdraft.model.errors import InputError, describe

Key: TypeAlias = Any
"""A JSON value. Compare keys by their `canonical` text: Python takes 1, 1.0 and True to be equal."""

KeyFunction: TypeAlias = Callable[[Any], object]

canonical = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False).encode

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+>")
_BY_TEXT = (Decimal, Fraction, UUID, datetime.date, datetime.time)


def key_function(key: KeyFunction | None) -> KeyFunction | None:
    """The caller's `key`, refused if it cannot work."""
    if key is id or key is hash:
        raise InputError("key=id and key=hash change from run to run: use a name or number of the object")
    if key is not None and not callable(key):
        raise InputError(f"key must be a function, such as lambda thing: thing.id, not {show(key)}")
    return key


def key_of(thing: object, key: KeyFunction | None, example: str) -> Key:
    """`key` is never given a string or number, and may fail on whatever needs no help.

    `example` is a call with `key=`, for the error.
    """
    source, why = thing, f"a {type(thing).__name__} has none of its own"
    if key is not None and not isinstance(thing, str | int | float | np.generic):
        try:
            source = key(thing)
            why = f"the key function gave {show(source)}, which is not stable"
        except Exception as error:
            why = f"the key function raised {describe(error)}"
    with contextlib.suppress(TypeError, ValueError, RecursionError):
        found = _derive(source)
        if not _ADDRESS.search(canonical(found)) or source is thing:
            return found
    raise InputError(
        f"{show(thing)} needs a key that is the same in every run, and {why}. "
        f"Pass a function that gives its name or number, as in {example}"
    )


def keys_of(
    kind: str, things: Iterable[Any], key: KeyFunction | None, call: str = "Journal(path"
) -> dict[Any, Key]:
    """The key of each agent or item, refused unless they all differ."""
    keys = {thing: key_of(thing, key, f"{call}, key=lambda thing: thing.id)") for thing in things}
    owners: dict[str, Any] = {}
    for thing, own in keys.items():
        if (other := owners.setdefault(canonical(own), thing)) is not thing:
            raise InputError(
                f"the {kind}s {show(other)} and {show(thing)} have the same key, {show(own)}: "
                "pass a key= that tells them apart"
            )
    return keys


def label(key: Key) -> str:
    """A key for people to read: a string as it is, and anything else as JSON."""
    return key if isinstance(key, str) else json.dumps(key, ensure_ascii=False)


def as_json(thing: object) -> Key:
    """The key of anything that has one of its own, and otherwise its text."""
    try:
        return key_of(thing, None, "")
    except InputError:
        return str(thing)


def labels_of(things: Collection[Any]) -> dict[Any, str]:
    """A text for each thing, all different. Those that would be the same are numbered."""
    texts = [label(as_json(thing)) for thing in things]
    if len(set(texts)) < len(texts):
        texts = [f"{text} ({number})" for number, text in enumerate(texts, 1)]
    return dict(zip(things, texts, strict=True))


def _derive(thing: Any) -> Key:
    name = type(thing).__name__
    if isinstance(thing, enum.Enum):
        return {name: thing.value if isinstance(thing, enum.Flag) else thing.name}
    if isinstance(thing, np.number | np.bool_):
        thing = thing.item()
    if thing is None or isinstance(thing, str | int | float):
        return thing
    if isinstance(thing, tuple | list):
        return [_derive(part) for part in thing]
    if isinstance(thing, frozenset | set):
        return {"set": sorted(map(_derive, thing), key=canonical)}
    if isinstance(thing, Mapping):
        return {"mapping": sorted(map(_derive, thing.items()), key=canonical)}
    if isinstance(thing, bytes):
        return {"bytes": thing.hex()}
    if isinstance(thing, PurePath):
        return {"Path": thing.as_posix()}
    if isinstance(thing, _BY_TEXT):
        return {name: str(thing)}
    if dataclasses.is_dataclass(type(thing)):
        fields = [field.name for field in dataclasses.fields(thing) if field.compare]
    elif attrs.has(type(thing)):
        fields = [field.name for field in attrs.fields(type(thing)) if field.eq]
    else:
        raise TypeError(name)
    return {name: {field: _derive(getattr(thing, field)) for field in fields}}

"""Checked access to the tables of a TOML or JSON file."""

from __future__ import annotations

import tomllib
import unicodedata
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from fairdraft.files.limits import MAX_TOML_BYTES
from fairdraft.files.names import Roster, repeated, suggestion, trim
from fairdraft.files.text import decode, read_bytes, within
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError


def load_toml(path: Path, notes: list[str]) -> dict[str, Any]:
    text = decode(read_bytes(path, MAX_TOML_BYTES), None, notes)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("this is not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        curly = "; TOML needs straight quotes" if "\u201c" in text else ""
        raise InputError(f"this is not valid TOML: {error}{curly}") from None


def check_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(
                f"unknown key {show(key)}{suggestion(key, known) or '; the keys are ' + ', '.join(known)}"
            )


def as_text(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} must be text in quotes, not {show(value)}")
    return value.strip()


def as_list(key: str, value: object) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{key} must be a list in square brackets, not {show(value)}")
    return value


def as_table(key: str, value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{key} must be a table of names and their settings, not {show(value)}")
    return value


def as_name(value: object) -> str:
    """A name on one line. A whole number, such as a lot number, is taken as its digits."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"a name must be text in quotes, not {show(value)}")
    name = trim(str(value))
    if not name:
        raise InputError("a name is empty")
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name):
        raise InputError(f"the name {show(name)} holds a line break or another control character")
    return name


def as_names(key: str, value: object, roster: Roster) -> list[str]:
    """A list of agents or items, each spelled as the roster has it."""
    names = as_list(key, value)
    with within(key):
        return [roster.find(as_name(name)) for name in names]


def by_name(key: str, value: object, roster: Roster) -> dict[str, Any]:
    """A table whose keys are agents or items, each spelled as the roster has it."""
    table = as_table(key, value)
    names = as_names(key, list(table), roster)
    if (twice := repeated(names)) is not None:
        raise InputError(f"{key} names {show(twice)} twice")
    return dict(zip(names, table.values(), strict=True))

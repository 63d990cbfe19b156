"""What a reader cannot know from the file alone."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import attrs

from fairdraft.files.names import fold
from fairdraft.files.numerals import parse
from fairdraft.model.checks import show, whole
from fairdraft.model.errors import InputError

DUPLICATES = ("latest", "first")
LAYOUTS = ("wide", "long", "choices")
NUMBERS = ("values", "ranks")
DECIMALS = (".", ",")


def _one_of(*choices: str | None) -> Any:
    """A field whose default is its first choice."""

    def check(_: object, field: attrs.Attribute[object], value: object) -> None:
        if value not in choices:
            offered = " or ".join(repr(choice) for choice in choices if choice is not None)
            raise InputError(f"{field.name} must be {offered}, not {show(value)}")

    default: Any = choices[0]
    return attrs.field(default=default, validator=check)


def _texts(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    return (
        tuple(map(str, given))
        if isinstance(given, Iterable) and not isinstance(given, str)
        else (str(given),)
    )


def _unlisted(given: str | float | None) -> str | float | None:
    """A number, also from its text, or else a word."""
    if given is None:
        return None
    number = parse(str(given), ".")
    return fold(str(given)) if number is None else number


def _row(given: int | None) -> int | None:
    return None if given is None else whole("header_row", given, 0)


def _delimiter(given: str | None) -> str | None:
    if given in ("tab", "\\t"):
        return "\t"
    if given is not None and (len(given) != 1 or given in '"\r\n'):
        raise InputError(f"delimiter must be one character or 'tab', not {show(given)}")
    return given


@attrs.frozen(kw_only=True)
class Options:
    """The keywords of `read_preferences`, checked."""

    unlisted: str | float | None = attrs.field(default=None, converter=_unlisted)
    items: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    drop: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    keep: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    duplicates: str | None = _one_of(None, *DUPLICATES)
    numbers: str | None = _one_of(None, *NUMBERS)
    layout: str | None = _one_of(None, *LAYOUTS)
    columns: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    agent_column: str | int | None = None
    header_row: int | None = attrs.field(default=None, converter=_row)
    blank: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    labels: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    keep_empty: bool = False
    transpose: bool = False
    sheet: str | None = None
    delimiter: str | None = attrs.field(default=None, converter=_delimiter)
    decimal: str | None = _one_of(None, *DECIMALS)
    encoding: str | None = None

    def keeps(self, name: str) -> bool:
        """Whether --keep says that this is an agent or an item, whatever it looks like."""
        return _among(name, self.keep)

    def is_label(self, text: str) -> bool:
        return _among(text, self.labels)


def _among(name: str, lists: Iterable[str]) -> bool:
    """Whether the name is one of these lists, commas and all, or is in one."""
    return any(fold(name) in map(fold, (names, *names.split(","))) for names in lists)

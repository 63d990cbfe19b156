"""Users' text, made safe to print."""

from __future__ import annotations

import re
import unicodedata

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def printable(thing: object) -> str:
    """Text on one line, with every character that would steer a terminal written as an escape."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), str(thing))


def count(number: int, noun: str) -> str:
    """A number with its noun: "1 item", "1,200 items"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def natural_order(name: object) -> list[str]:
    """A key that sorts "Paper 2" before "Paper 10"."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", str(name).casefold())]


def spreadsheet_text(name: object) -> str:
    """With an apostrophe in front if a spreadsheet would take it for a formula."""
    text = str(name)
    start = unicodedata.normalize("NFKC", text).lstrip()
    return f"'{text}" if start.startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text

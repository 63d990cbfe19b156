"""Numbers as they are written in different countries."""

from __future__ import annotations

import math
import re
from collections.abc import Collection

_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_WRITTEN = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '\u2019\u202f]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_UNIT = re.compile(r"^([-+]?)[$£€¥₹] ?| ?[$£€¥₹%]$")
_GLOSS = re.compile(r"(\d+) ?[-\u2013=:(] ?[^\W\d_]\D*")
"""A point on a form's scale, such as "1 (most wanted)"."""
_SEPARATORS = re.compile(r"[^-+\deE.]")


def parse(text: str, mark: str) -> float | None:
    """The finite number that `text` spells if `mark` is the decimal mark, or None."""
    if len(text) > 400 or text[:1].isalpha():
        return None
    if mark == "," or not _PLAIN.fullmatch(text):
        gloss = _GLOSS.fullmatch(text)
        text = gloss[1] if gloss else _UNIT.sub(r"\1", text.replace("\u2212", "-"))
        if not _WRITTEN[mark].fullmatch(text):
            return None
        text = _SEPARATORS.sub("", text.replace(".", "").replace(",", ".") if mark == "," else text)
    number = float(text)
    return number if math.isfinite(number) else None


def is_number(text: str) -> bool:
    return parse(text, ".") is not None or parse(text, ",") is not None


def decimal_mark(texts: Collection[str], delimiter: str | None) -> str | None:
    """The mark that the numbers themselves show, or else the delimiter does; None if neither settles it.

    Only numbers like 1.234 and 1,234 can be read both ways.
    """
    doubtful = set()
    for text in texts:
        if "." in text or "," in text:
            point, comma = parse(text, "."), parse(text, ",")
            if (point is None) != (comma is None):
                return "," if point is None else "."
            if point != comma:
                doubtful.add("." if "." in text else ",")
    if not doubtful or delimiter == "," or (doubtful == {"."} and delimiter != ";"):
        return "."
    return "," if doubtful == {","} and delimiter == ";" else None

"""What a reader tells the user. Readers append phrases to a list of notes, and mark the warnings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

_MAX_NAMED = 6
_MAX_LENGTH = 40


class Caution(str):
    """A note that is shown as a warning, because what it tells of could change the result."""


def short(name: str) -> str:
    """The name, cut to fit among others on a line."""
    return name if len(name) <= _MAX_LENGTH else f"{name[: _MAX_LENGTH - 3]}..."


def some(things: Sequence[object]) -> str:
    """The first few with commas between them, and a count of the rest."""
    rest = len(things) - _MAX_NAMED
    return ", ".join(map(str, things[:_MAX_NAMED])) + (f" and {rest:,} more" if rest > 0 else "")


def runs(numbers: Iterable[int]) -> list[str]:
    """The numbers with consecutive ones joined: ["3", "10-15"]."""
    ends: list[list[int]] = []
    for number in numbers:
        if ends and ends[-1][1] == number - 1:
            ends[-1][1] = number
        else:
            ends.append([number, number])
    return [str(low) if low == high else f"{low}-{high}" for low, high in ends]

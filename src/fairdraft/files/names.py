"""Names as people type them."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.text import count

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_MAX_COMPARED = 200
_MAX_PAIRS = 5


def trim(text: str) -> str:
    """Without the spaces round it, and with one spelling for each accented letter."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).translate(_INVISIBLE).replace("\xa0", " ").strip()


def fold(text: str) -> str:
    """What two typings of one name have in common, whatever their letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", trim(text)).casefold().replace("\u2019", "'").split())


def spelling(name: str) -> str:
    """What the typings of one name in a cell have in common: `fold`, without a final "." or ".0"."""
    folded = fold(name)
    # pandas writes item 3 as 3.0 in any column that has a blank.
    return folded[:-2] if folded.endswith(".0") and folded[:-2].isdecimal() else folded.removesuffix(".")


def distinct(names: Sequence[str], notes: list[str]) -> tuple[str, ...]:
    """The item names, with the repeats of "Lamp" turned into "Lamp (2)", "Lamp (3)" and so on."""
    taken, counts, result = set(names), dict.fromkeys(names, 0), []
    for name in names:
        counts[name] += 1
        unique = name
        if counts[name] > 1:
            while (unique := f"{name} ({counts[name]})") in taken:
                counts[name] += 1
            taken.add(unique)
        result.append(unique)
    if renamed := [new for new, old in zip(result, names, strict=True) if new != old]:
        notes.append(f"{count(len(renamed), 'repeated item name')} numbered, as in {show(renamed[0])}")
    return tuple(result)


def gather(mentions: Iterable[str], *, by_number: bool) -> tuple[list[str], dict[str, int]]:
    """The names that are mentioned, each in its commonest spelling, and the position of every spelling.

    They come in order of first mention, or `by_number` if that is asked for and all are whole numbers.
    """
    counts = Counter(mentions)
    spellings: dict[str, list[str]] = {}
    for name in counts:
        spellings.setdefault(spelling(name), []).append(name)
    keys = list(spellings)
    if by_number and all(map(str.isdecimal, keys)):
        keys.sort(key=lambda key: (len(key.lstrip("0")), key.lstrip("0")))
    groups = [[key, *spellings[key]] if key.isdecimal() else spellings[key] for key in keys]
    names = [
        group[0] if group[0].isdecimal() else " ".join(max(group, key=counts.__getitem__).split())
        for group in groups
    ]
    return names, {name: position for position, group in enumerate(groups) for name in group}


def lookalikes(items: Sequence[str]) -> list[tuple[str, str]]:
    """Each name that may be a misspelling of an earlier one, with that one. Long lists are not compared."""
    pairs: list[tuple[str, str]] = []
    earlier: dict[str, list[str]] = {}
    for item in items if len(items) <= _MAX_COMPARED else ():
        # "Lot 1" and "Lot 2", or "Room A" and "Room B", differ on purpose.
        alike = earlier.setdefault("".join(re.findall(r"\d+|\b\w{1,3}\b", fold(item))), [])
        pairs += [(item, close) for close in difflib.get_close_matches(item[:200], alike, n=1, cutoff=0.8)]
        if len(pairs) >= _MAX_PAIRS:
            break
        alike.append(item[:200])
    return pairs


def repeated(names: Iterable[str]) -> str | None:
    """The first name that comes a second time."""
    seen = set()
    for name in names:
        if name in seen:
            return name
        seen.add(name)
    return None


def suggestion(word: str, known: Iterable[str], *, cutoff: float = 0.6) -> str:
    """A did-you-mean to end a message with, or nothing."""
    spellings = {fold(name): name for name in islice(known, 5000)}
    close = difflib.get_close_matches(fold(word)[:200], spellings, n=1, cutoff=cutoff)
    return f"; did you mean {show(spellings[close[0]])}?" if close else ""


class Roster:
    """Finds the agent or item that a name refers to, also in another letter case."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self._kind = kind
        self._names = dict.fromkeys(names)
        self._folded: dict[str, list[str]] = {}
        for name in self._names:
            self._folded.setdefault(fold(name), []).append(name)

    def find(self, name: str) -> str:
        if name in self._names:
            return name
        matches = self._folded.get(fold(name), [])
        if len(matches) != 1:
            raise InputError(f"{show(name)} is not one of the {self._kind}s{suggestion(name, self._names)}")
        return matches[0]

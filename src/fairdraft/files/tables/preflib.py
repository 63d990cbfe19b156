"""PrefLib's orders (.soc, .soi, .toc, .toi) and categories (.cat), and its format before September 2022."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

import attrs
import numpy as np

from fairdraft.files.limits import check_size
from fairdraft.files.names import distinct, fold, trim
from fairdraft.files.tables.answers import CONFLICT, UNLISTED, Answers, Scale
from fairdraft.files.text import within
from fairdraft.files.vocabulary import CONFLICTS
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

SUFFIXES = (".soc", ".soi", ".toc", ".toi", ".cat")
_SIGNATURE = re.compile(r"^\s?# ?NUMBER ALTERNATIVES ?:", re.IGNORECASE | re.MULTILINE)
_NAME = re.compile(r"(ALTERNATIVE|CATEGORY) NAME (\S+)")
_GROUP = re.compile(r"\s*+(?:\{([^{}]*+)\}|([^,{}]++))\s*+(?:,|$)")

Line = tuple[int, str]


@attrs.define
class _Header:
    size: int | None = None
    voters: int | None = None
    names: dict[int, str] = attrs.Factory(dict)
    categories: dict[int, str] = attrs.Factory(dict)


def is_preflib(text: str) -> bool:
    """Whether a file under another suffix has PrefLib's header."""
    return _SIGNATURE.search(text, 0, 8192) is not None


def read_preflib(text: str, notes: list[str]) -> Answers:
    """Agents are "1", "2", ... in file order with counts expanded, and items are listed by number."""
    current = text.lstrip().startswith("#")
    lines = _lines(text)
    header = _current_header(lines) if current else _older_header(lines)
    orders = _counted_orders(_lines(text) if current else lines, ":" if current else ",", header)

    names = _item_names(header)
    columns = {str(number): column for column, number in enumerate(names)}
    categories = [header.categories[number] for number in sorted(header.categories)]
    scores = np.full((sum(count for _, count, _ in orders), len(names)), UNLISTED)
    agent = 0
    for number, count, order in orders:
        with within(f"line {number}"):
            row = _scores(order, columns, categories)
        scores[agent : agent + count, list(row)] = list(row.values())
        agent += count

    kind = f"categories {show(categories)}" if categories else "rankings"
    description = f"PrefLib {kind}{'' if current else ' in the older format'}, best first"
    levels = {word: -1.0 - place for place, word in enumerate(categories) if fold(word) not in CONFLICTS}
    scale = Scale("words", levels) if categories else Scale("ranks")
    return Answers(
        [str(i + 1) for i in range(agent)], distinct(list(names.values()), notes), scores, description, scale
    )


def _lines(text: str) -> Iterator[Line]:
    number, end = 1, 0
    for match in re.finditer(r"\S.*", text):
        number += text.count("\n", end, match.start())
        end = match.end()
        yield number, match[0].rstrip()


def _whole(text: str, what: str) -> int:
    text = text.strip()
    if not text.isdecimal() or len(text) > 30:
        raise InputError(f"expected {what}, not {show(text)}")
    return int(text)


def _current_header(lines: Iterator[Line]) -> _Header:
    header = _Header()
    for number, line in lines:
        if not line.startswith("#"):
            break
        key, _, value = line[1:].partition(":")
        key = " ".join(key.upper().split())
        with within(f"line {number}"):
            if key == "NUMBER ALTERNATIVES":
                header.size = _whole(value, "the number of alternatives")
            elif key == "NUMBER VOTERS":
                header.voters = _whole(value, "the number of voters")
            elif key == "DATA TYPE" and value.strip() and f".{fold(value)}" not in SUFFIXES:
                raise InputError(f"PrefLib data of type {show(value.strip())} holds no rankings of items")
            elif match := _NAME.fullmatch(key):
                names = header.names if match[1] == "ALTERNATIVE" else header.categories
                _add_name(names, match[2], value)
            check_size(header.voters or 0, max(header.size or 0, len(header.names)))
    return header


def _older_header(lines: Iterator[Line]) -> _Header:
    number, line = next(lines)
    with within(f"line {number}"):
        size = _whole(line.rstrip(","), "PrefLib's '# KEY: value' header, or the number of items")
        check_size(0, size)
    header = _Header(size)
    for number, line in islice(lines, size):
        with within(f"line {number}"):
            item, _, name = line.partition(",")
            _add_name(header.names, item, name)
    number, line = next(lines, (number + 1, ""))
    with within(f"line {number}"):
        totals = [_whole(part, "'voters,sum,unique' after the items") for part in line.rstrip(",").split(",")]
        if len(totals) != 3:
            raise InputError(f"expected 'voters,sum,unique' after the {size} items, not {show(line)}")
        header.voters = totals[1]
        check_size(max(totals), size)
    return header


def _add_name(names: dict[int, str], key: str, name: str) -> None:
    number = _whole(key, "a number before the name")
    if number in names:
        raise InputError(f"number {number} is named twice")
    names[number] = trim(name) or str(number)


def _item_names(header: _Header) -> dict[int, str]:
    """The name of each item number, in order. An item without a name goes by its number."""
    if header.size is None and not header.names:
        raise InputError("the header has no '# NUMBER ALTERNATIVES' line")
    names = header.names
    if header.size is not None and len(names) != header.size:
        first = 0 if 0 in names else 1
        names = {number: str(number) for number in range(first, first + header.size)} | names
        if len(names) != header.size:
            raise InputError(f"the header counts {header.size} alternatives, but names others beyond them")
    return dict(sorted(names.items()))


def _counted_orders(lines: Iterator[Line], separator: str, header: _Header) -> list[tuple[int, int, str]]:
    """The line number, count and order of each line that somebody voted for."""
    orders, voters = [], 0
    for number, line in lines:
        if line.startswith("#"):
            continue
        count, found, order = line.partition(separator)
        with within(f"line {number}"):
            if not found:
                raise InputError(f"expected 'count{separator} order', not {show(line)}")
            if copies := _whole(count, "a count of voters"):
                voters += copies
                check_size(voters, header.size or len(header.names))
                orders.append((number, copies, order))
    if header.voters not in (None, voters):
        raise InputError(f"the header counts {header.voters:,} voters, but the lines add up to {voters:,}")
    return orders


def _groups(order: str) -> Iterator[list[str]]:
    position = 0
    while position < len(order):
        match = _GROUP.match(order, position)
        if match is None:
            raise InputError(f"expected an item number or a group in braces at {show(order[position:][:20])}")
        position = match.end()
        members = (match[1] or match[2] or "").strip().rstrip(",")
        yield members.split(",") if members else []


def _scores(order: str, columns: dict[str, int], categories: list[str]) -> dict[int, float]:
    """The score of each column that one line names."""
    scores: dict[int, float] = {}
    place = -1
    for place, group in enumerate(_groups(order.rstrip(", \t"))):
        barred = place < len(categories) and fold(categories[place]) in CONFLICTS
        for item in group:
            if item not in columns and (item := str(_whole(item, "an item number"))) not in columns:
                raise InputError(f"item {item} is not in the header")
            if (column := columns[item]) in scores:
                raise InputError(f"item {item} appears twice")
            scores[column] = CONFLICT if barred else -1 - place
    if categories and place + 1 != len(categories):
        raise InputError(f"the header names {len(categories)} categories, but this line has {place + 1}")
    return scores

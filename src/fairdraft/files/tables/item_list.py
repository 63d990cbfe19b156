"""The file that --items names: a list of all the items, or a table with their copies and shared caps."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

import attrs
import numpy as np

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Grid, Row, parse_delimited
from fairdraft.files.limits import check_size
from fairdraft.files.names import fold, gather, lookalikes, spelling, suggestion
from fairdraft.files.notes import Caution, some
from fairdraft.files.numerals import is_number
from fairdraft.files.tables.answers import UNLISTED, Answers
from fairdraft.files.tables.header import find_table
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.files.tables.table_rules import read_count
from fairdraft.files.text import decode, read_bytes, within
from fairdraft.files.workbook import is_workbook, parse_workbook
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.rules import Category, Rules
from fairdraft.model.text import count

_NAMES = (words.ITEM, re.compile("(?:.* )?(?:names?|code|id)|#|lot"), words.TITLE)
_COUNT = re.compile(r".*\b(?:cap|limit|max|load|quantity|qty|count|size|students|reviewers)\b.*")
_FORMULA_ERROR = re.compile(r"#(?:N/A|NAME\?|(?:REF|VALUE|DIV/0|NULL|NUM|SPILL)!)")
_CAP = re.compile("(?:shared )?(?:cap|limit|load)")
_GROUP = re.compile(
    r"(?:supervis|advis|lecturer|tutor|mentor|teacher|professor|staff|shared|group|team)[\w ]*"
)


@attrs.define
class ItemList:
    file: str
    names: list[str]
    copies: dict[str, int] = attrs.Factory(dict)
    groups: dict[str, list[str]] = attrs.Factory(dict)
    """The items of each supervisor, or of whatever else shares a cap."""
    caps: dict[str, int] = attrs.Factory(dict)


def read_item_list(paths: Sequence[str], mentioned: Sequence[str], notes: list[str]) -> ItemList:
    """The first file lists the items, and any other gives the groups' caps.

    `mentioned` are the items in the preferences, which show whether they go by code or by title.
    """
    said: list[str] = []
    with within(paths[0]):
        table = _table(Path(paths[0]), mentioned, said)
        listed = _items(Path(paths[0]).name, table, mentioned, said)
    for path in paths[1:]:
        with within(path):
            _add_caps(listed, _table(Path(path), list(listed.groups), said))
        said.append(f"caps from {Path(path).name}")
    if uncapped := [show(group) for group in listed.groups if group not in listed.caps]:
        said.append(
            Caution(f"no cap is given for {some(uncapped)}: add a column 'cap', or a second --items file")
        )
    notes.append(f"{listed.file}: {', '.join(note for note in said if not isinstance(note, Caution))}")
    notes += [Caution(f"{listed.file}: {note}") for note in said if isinstance(note, Caution)]
    return listed


def _table(path: Path, known: Sequence[str], notes: list[str]) -> Table:
    """The file as a table. It has a header if one stands above the first of the `known` names."""
    data, names = read_bytes(path), set(map(spelling, known))
    grid = (
        parse_workbook(data, None, notes)
        if is_workbook(data)
        else _text_grid(decode(data, None, notes), names)
    )
    headers = (*_NAMES, _GROUP, _COUNT, words.CAPACITY)
    for row in takewhile(lambda row: names.isdisjoint(map(spelling, row.cells)), grid.rows):
        headed = any(pattern.fullmatch(words.heading(cell)) for cell in row.cells for pattern in headers)
        lone = len(row.cells) == 1 and any(pattern.fullmatch(words.heading(row.first)) for pattern in _NAMES)
        if lone or (headed and row.filled > 1 and not any(map(is_number, row.cells))):
            if row is grid.rows[-1]:
                raise InputError(f"nothing stands under the header in row {row.number}")
            return find_table(grid, Options(header_row=row.number), notes)
    table = find_table(grid, Options(header_row=0), [])
    if table.columns[2:] or not all(is_number(text) for text in table.written(table.columns[1:])):
        raise InputError("a table of items needs a header, such as: item, copies, supervisor, cap")
    return table


def _text_grid(text: str, names: set[str]) -> Grid:
    """A name on each line, commas and all, unless splitting the lines shows more of the known `names`."""

    def found(grid: Grid) -> int:
        return len(names.intersection(spelling(cell) for row in grid.rows for cell in row.cells))

    lines = Grid.of([line] for line in text.split("\n"))
    try:
        cells = parse_delimited(text)
    except InputError:
        if found(lines):
            return lines
        raise
    return lines if found(lines) >= max(found(cells), 1) else cells


def _name_column(table: Table, known: Sequence[str]) -> Column:
    """The column that holds most of the known names, or else is headed as names."""
    names = set(map(spelling, known))

    def fitness(column: Column) -> tuple[int, bool]:
        return len(names.intersection(map(spelling, table.cells(column)))), column.called(*_NAMES)

    return max(table.columns, key=fitness)


def _items(file: str, table: Table, mentioned: Sequence[str], notes: list[str]) -> ItemList:
    naming = _name_column(table, mentioned)
    seen: dict[str, int] = {}
    for row, name in zip(table.rows, table.cells(naming), strict=True):
        if not name:
            raise InputError(f"{table.place(row, naming)} has no name")
        if (earlier := seen.setdefault(spelling(name), row.number)) != row.number:
            raise InputError(f"{table.place(row, naming)}: {show(name)} is also in row {earlier}")
    listed = ItemList(file, [" ".join(name.split()) for name in table.cells(naming)])
    notes.append(count(len(listed.names), "item"))

    copies, group, cap = _rule_columns(table, naming)
    owners, numbers = gather(filter(None, table.cells(group)) if group else (), by_number=False)
    for row, name in zip(table.rows, listed.names, strict=True):
        if copies and (number := read_count(table, row, copies)) is not None:
            listed.copies[name] = number
        if group and fold(row.cells[group.index]) not in words.BLANKS:
            owner = owners[numbers[row.cells[group.index]]]
            listed.groups.setdefault(owner, []).append(name)
            if cap:
                _add_cap(listed, owner, table, row, cap)
        elif cap and read_count(table, row, cap) is not None:
            raise InputError(f"{table.place(row, cap)}: there is a cap, but {group} is blank")
    notes += [f"copies from {copies}"] if copies else []
    notes += [f"caps shared by {group} from {cap}"] if cap else []
    for column in table.columns:
        if column in (naming, copies, group, cap):
            continue
        if column.called(*_NAMES) or not table.has_numbers(column):
            notes.append(f"{column} left out")
        elif column.called(words.MINIMUM):
            notes.append(Caution(f"{column} is left out: minimum sizes are not supported"))
        else:
            notes.append(Caution(f"{column} is left out: head it 'copies' or 'cap' if it is that"))
    return listed


def _is_limit(table: Table, column: Column) -> bool:
    numeric = table.has_numbers(column) or not table.written([column])
    return numeric and column.called(words.CAPACITY, _COUNT) and not column.called(words.MINIMUM)


def _rule_columns(table: Table, naming: Column) -> tuple[Column | None, Column | None, Column | None]:
    """The columns of each item's copies, of its group, and of the cap that the group's items share."""
    others = [column for column in table.columns if column is not naming]
    if not table.has_header:
        return next(iter(others), None), None, None
    limits = [column for column in others if _is_limit(table, column)]
    rest = [column for column in others if column not in limits and not column.called(words.ITEM)]
    group = next((column for column in rest if column.called(_GROUP)), None)
    # "Lab capacity" says whose cap it is. A bare "cap", or a second "capacity", is the supervisor's.
    owned = [(owner, limit) for limit in limits for owner in rest if _names_owner(limit, owner)]
    if owned:
        group, caps = owned[0][0], list(dict.fromkeys(limit for _, limit in owned))
    else:
        group = group or (rest[0] if len(rest) == 1 and limits[1:] else None)
        caps = [limit for limit in limits if group and limit.called(_CAP, _GROUP)]
        caps += [limit for limit in limits[1:] if group and limit.heading == limits[0].heading]
    copies = [limit for limit in limits if limit not in caps]
    if copies[1:] or caps[1:]:
        raise InputError(
            f"{' and '.join(map(str, limits))} are all limits: head the number of agents that an item takes "
            "'copies', and the number that a supervisor's items share 'supervisor cap'"
        )
    return next(iter(copies), None), group, next(iter(caps), None)


def _names_owner(limit: Column, owner: Column) -> bool:
    noun = re.sub(" ?(?:name|id)$", "", owner.heading)
    return len(noun) > 2 and noun in limit.heading and limit.heading != f"{noun} size"


def _add_cap(listed: ItemList, owner: str, table: Table, row: Row, column: Column) -> None:
    cap = read_count(table, row, column)
    if cap is not None and listed.caps.setdefault(owner, cap) != cap:
        raise InputError(
            f"{table.place(row, column)}: {show(owner)} already has the cap {listed.caps[owner]}; "
            "if each item has a number of its own, head the column 'copies'"
        )


def _add_caps(listed: ItemList, table: Table) -> None:
    """From a table with a row for each supervisor."""
    naming = _name_column(table, list(listed.groups))
    figures = [column for column in table.columns if column is not naming and table.has_numbers(column)]
    caps = [column for column in figures if _is_limit(table, column)] or figures
    owners = {spelling(owner): owner for owner in listed.groups}
    if len(caps) != 1 or owners.keys().isdisjoint(map(spelling, table.cells(naming))):
        raise InputError(f"this needs a column of the supervisors in {listed.file}, and one of their caps")
    for row in table.rows:
        if owner := owners.get(spelling(row.cells[naming.index])):
            _add_cap(listed, owner, table, row, caps[0])


def with_items(answers: Answers, listed: ItemList | None, notes: list[str]) -> Answers:
    """The answers about the listed items, in the list's order. Without a list, a typo is only a warning."""
    if listed is None:
        _check_typed_names(answers, notes)
        return answers
    positions = {spelling(name): position for position, name in enumerate(listed.names)}
    if unknown := [item for item in answers.items if spelling(item) not in positions]:
        place = f"{answers.locate(unknown[0])}: " if answers.locate else ""
        others = f" The list also lacks {some(list(map(show, unknown[1:])))}." if unknown[1:] else ""
        raise InputError(
            f"{place}{show(unknown[0])} is not in {listed.file}{suggestion(unknown[0], listed.names) or '.'}"
            f"{others} Correct it, or pass --drop {show(unknown[0])} if it is withdrawn"
        )
    columns = [positions[spelling(item)] for item in answers.items]
    if len(set(columns)) < len(columns):
        raise InputError(f"two items differ only in letter case, so {listed.file} cannot tell them apart")
    check_size(len(answers.agents), len(listed.names))
    scores = np.full((len(answers.agents), len(listed.names)), UNLISTED)
    scores[:, columns] = answers.scores
    renamed = {item: listed.names[column] for item, column in zip(answers.items, columns, strict=True)}
    return attrs.evolve(
        answers, items=listed.names, scores=scores, rules=_rules(answers.rules, renamed, listed)
    )


def _check_typed_names(answers: Answers, notes: list[str]) -> None:
    """Where items are named in cells, anything in a cell becomes an item."""
    if answers.locate is None:
        return
    for item in filter(_FORMULA_ERROR.fullmatch, answers.items):
        raise InputError(
            f"{answers.locate(item)}: {show(item)} is a formula's error: "
            f"correct it, or pass --drop {show(item)}"
        )
    for item, other in lookalikes(answers.items):
        notes.append(Caution(f"{show(item)} and {show(other)} are taken as different items (see --items)"))


def _rules(rules: Rules, renamed: dict[str, str], listed: ItemList) -> Rules:
    """The preferences' own rules with the items as the list spells them, and the list's rules over them."""
    copies = rules.copies
    if not isinstance(copies, int):
        copies = {renamed[item]: number for item, number in copies.items()} | listed.copies
    elif listed.copies:
        copies = dict.fromkeys(listed.names, copies) | listed.copies
    return attrs.evolve(
        rules,
        copies=copies,
        conflicts=[[renamed[item] for item in group] for group in rules.conflicts] or (),
        shared={name: Category(listed.groups[name], cap) for name, cap in listed.caps.items()},
    )

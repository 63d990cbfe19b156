"""People who answered more than once, and must get one share."""

from __future__ import annotations

import re
import unicodedata
from itertools import islice

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Row
from fairdraft.files.names import fold
from fairdraft.files.notes import Caution, some
from fairdraft.files.tables.agents import Identities, Naming, name_in, naming_fault
from fairdraft.files.tables.columns import NAMING
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.files.tables.times import submissions_to_keep
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

_ACCENTS = re.compile("[\u0300-\u036f]")
_MAX_NAMESAKES = 20
"""How many earlier rows of one name a row is compared with."""
_ENGLISH = re.compile(r"\b(?:which|what|you|your)\b")
"""A question in English, which would say "name" if it asked for one."""
_LIKE_NAME = re.compile(r"(?:[^\W\d_]++[-'.,]*+ ?){1,5}")
_LIKE_NUMBER = re.compile(r"(?!(?:19|20)\d\d$)[A-Za-z]{0,3}\d{4,12}")  # Not a year.

Link = tuple[Row, Row, Naming]
"""An earlier and a later row that are one person's, and the columns that show it."""


def one_row_each(table: Table, who: Identities, options: Options, notes: list[str]) -> Table:
    """The table with one row for each person, as --duplicates says. Without it, a second is an error."""
    _check_unknown_keys(table, who, notes)
    for earlier, later, naming in _links(table, who.overruled)[:1] if who.overruled else ():
        lines = f"{table.row_kind}s {earlier.number} and {later.number}"
        notes.append(
            Caution(f"{lines} are taken as two agents, though both say {show(name_in(later, naming))}")
        )
    links = _links(table, who)
    if links and not options.duplicates:
        raise _second_answer(table, who, links)
    people: dict[int, list[Row]] = {}
    for earlier, later, _ in links:
        ours, theirs = people.setdefault(earlier.number, [earlier]), people.get(later.number, [later])
        if ours is not theirs:
            ours += theirs
            people.update(dict.fromkeys((row.number for row in theirs), ours))
    groups = [rows for number, rows in people.items() if rows[0].number == number]
    kept = {row.number for row in submissions_to_keep(table, groups, options)}
    superseded = [row for rows in groups for row in rows if row.number not in kept]
    if superseded:
        named = [f"{row.number} ({show(name_in(row, who.own))})" for row in sorted(superseded)]
        lines = f"{table.row_kind}{'s' * (len(named) > 1)} {some(named)}"
        notes.append(f"each agent's {options.duplicates} answer kept, and {lines} left out")
    return table.without(superseded)


def _second_answer(table: Table, who: Identities, links: list[Link]) -> InputError:
    """The error for the first row that repeats a person, with a flag for each thing that it may mean."""
    earlier, later, naming = min(links, key=lambda link: link[1].number)
    others = [other for other in who.namings if len(other) == 1 and naming_fault(table, other) is None]
    message = (
        f"{table.place(later, naming[0])} has a duplicate of {show(name_in(later, naming))} in "
        f"{table.row_kind} {earlier.number}: pass --duplicates latest (or first) if one person answered "
        f"twice, or --agent-column {others[0][0].number if others else 'none'} if they are two"
    )
    width = len(table.columns)
    if not table.is_survey and (width == 3 or (width > 3 and 3 * len(links) >= len(table.rows))):
        message += f", or --layout long{' --columns AGENT,ITEM,ANSWER' * (width > 3)} if a row is one answer"
    return InputError(message)


def _links(table: Table, who: Identities) -> list[Link]:
    links: list[Link] = []
    for column in who.personal:
        seen: dict[str, Row] = {}
        for row in table.rows:
            if _key(row, (column,)) and (earlier := seen.setdefault(_key(row, (column,)), row)) is not row:
                links.append((earlier, row, (column,)))
    namesakes: dict[str, list[Row]] = {}
    for row in table.rows:
        if name := _likeness(_key(row, who.own, blanks=False), any_order=table.is_survey):
            recent = namesakes.setdefault(name, [])[-_MAX_NAMESAKES:]
            same = (earlier for earlier in recent if not any(_differ(earlier, row, c) for c in who.telling))
            links += [(earlier, row, who.own) for earlier in islice(same, 1)]
            namesakes[name].append(row)
    return links


def _key(row: Row, naming: Naming, *, blanks: bool = True) -> str:
    """The name for comparison, or "" if there is none. With `blanks`, words such as "n/a" are none."""
    name = fold(name_in(row, naming))
    return "" if name == "anonymous" or (blanks and name in words.BLANKS) else name


def _likeness(name: str, *, any_order: bool) -> str:
    """What "José Ruiz" has in common with "Jose Ruiz." and, in `any_order`, with "Ruiz, José"."""
    parts = _ACCENTS.sub("", unicodedata.normalize("NFD", name)).replace(",", " ").removesuffix(".").split()
    return " ".join(sorted(parts) if any_order else parts)


def _differ(one: Row, other: Row, column: Column) -> bool:
    keys = {_key(one, (column,)), _key(other, (column,))}
    return len(keys) == 2 and "" not in keys


def _check_unknown_keys(table: Table, who: Identities, notes: list[str]) -> None:
    """Stop where a column with an unknown header seems to say who answered, and has someone twice."""
    key = None if who.personal else next((c for c in who.leading if _seems_a_key(table, c, who)), None)
    if key and (fault := naming_fault(table, (key,))):
        raise InputError(
            f"{fault}: pass --agent-column {key.number} --duplicates latest (or first) if one person "
            f"answered twice, or --agent-column {who.own[0].number if who.own else 'none'} if they are two"
        )
    if not who.namings and (key or (table.is_survey and len(who.leading) > 1)):
        advice = f"pass --agent-column {key.number} if {key} has them" if key else "see --agent-column"
        notes.append(Caution(f"without names, a second answer from one person is not seen: {advice}"))


def _seems_a_key(table: Table, column: Column, who: Identities) -> bool:
    """Whether its cells mostly differ, and look like student numbers, or like names where none are known."""
    if column in who.own or column.called(words.FORM, words.DETAIL, words.OTHER_PERSON, *NAMING):
        return False
    cells = table.cells(column)
    if 2 * len(set(map(fold, cells))) <= len(cells):
        return False
    if all(map(_LIKE_NUMBER.fullmatch, cells)):
        return True
    if who.namings or _ENGLISH.search(column.heading):
        return False
    return all(map(_LIKE_NAME.fullmatch, cells)) and not table.is_scored([column])

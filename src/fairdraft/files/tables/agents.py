"""Who each row is: the columns that name the agents, and those that tell one person from another."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Row
from fairdraft.files.names import fold, repeated
from fairdraft.files.notes import Caution
from fairdraft.files.numerals import is_number
from fairdraft.files.tables.columns import NAMING, stated_agent_column
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

Naming = tuple[Column, ...]
"""A column of names, or the columns of a name's parts."""


def name_in(row: Row, naming: Naming) -> str:
    return " ".join(word for column in naming for word in row.cells[column.index].split())


def describe(naming: Naming) -> str:
    return " and ".join(map(str, naming))


@attrs.frozen
class Identities:
    """What a table says about who is who."""

    namings: list[Naming]
    """The ways to name the agents, best first."""
    own: Naming
    """The agent's own name. Two rows with one name are one person, unless `telling` has them apart."""
    personal: list[Column] = attrs.Factory(list)
    """Addresses and numbers that no two people share."""
    telling: list[Column] = attrs.Factory(list)
    """Those, and any other number that the agents gave themselves."""
    serial: list[Column] = attrs.Factory(list)
    """The numbers that a form gives its responses, which differ even where one person sent both."""
    leading: list[Column] = attrs.Factory(list)
    """The columns before the answers, where the agents may stand under a header that is not known."""
    overruled: Identities | None = None
    """What the headers say, where --agent-column says otherwise."""


def identities(table: Table, taken: Sequence[Column], options: Options, notes: list[str]) -> Identities:
    """From the columns that are not `taken` as answers or rules, and as --agent-column says."""
    used = set(taken)
    free = [column for column in table.columns if column not in used and not column.question]
    found = _by_header(table, free)
    stated = stated_agent_column(table, options)
    if stated is None:
        if found.serial and not options.duplicates and _one_account(table, [*found.own, *found.personal]):
            notes.append(Caution("all answers have one sender, and are taken as those of different agents"))
            return Identities([(found.serial[0],)], (found.serial[0],))
        if not table.is_survey and table.columns[0] not in used:
            found = _with_first_column(table, found, notes)
        start = min(column.number for column in taken)
        return attrs.evolve(found, leading=[column for column in free if column.number < start])
    if stated and stated[0] in used:
        raise InputError(f"{stated[0]} cannot both name the agents and hold answers")
    namings = [tuple(stated)] if stated else []
    if options.duplicates:
        return Identities(namings, found.own or tuple(stated), found.personal + stated, found.telling)
    return Identities(namings, tuple(stated), overruled=found)


def _by_header(table: Table, free: list[Column]) -> Identities:
    titled = list(
        dict.fromkeys(c for pattern in NAMING for c in free if c.called(pattern) and _is_signed(table, c))
    )
    addresses = []
    if not any(column.called(words.EMAIL) for column in titled):  # The header may be in another language.
        addresses = [c for c in free if table.holds_addresses(c) and not c.called(words.OTHER_PERSON)][:1]
    titled = list(dict.fromkeys(titled + addresses))
    counter = table.columns[0] if table.is_survey and table.columns[0].called(words.IDENTIFIER) else None
    serial = [column for column in titled if column.called(words.FORM) or column is counter]
    # Where a class shares one account, only what the agents typed themselves says who they are.
    varied = [column for column in titled if column not in serial and not _one_account(table, [column])]
    if len(table.rows) > 2 and any(column.called(words.AGENT, words.NAME) for column in varied):
        titled = [c for c in titled if c in varied + serial or c.called(words.GIVEN_NAME, words.SURNAME)]
    own_keys = [column for column in titled if column not in serial]
    personal = [c for c in own_keys if c in addresses or c.called(*words.PERSONAL)]
    telling = [c for c in own_keys if c in personal or c.called(words.IDENTIFIER)]
    own = _own_name(table, [column for column in own_keys if column not in telling])
    namings: list[Naming] = []
    for column in titled:
        if column in own:
            namings += [own[:1], own]
        elif column.called(words.AGENT) or column in telling + serial:  # Not a partner's or a teacher's name.
            namings.append((column,))
    return Identities(list(dict.fromkeys(namings)), own or next(iter(namings), ()), personal, telling, serial)


def _with_first_column(table: Table, found: Identities, notes: list[str]) -> Identities:
    """In a plain table the first column names the agents, unless it is a row number, a room or the like."""
    first, own = table.columns[0], found.own
    names = table.cells(first)
    if all(map(is_number, names)):
        if found.namings or (not table.has_header and repeated(names)):
            return found
    elif any(first in naming for naming in found.namings):
        naming = own[:1] if first in own else (first,)
        return attrs.evolve(found, namings=list(dict.fromkeys([naming, *found.namings])))
    elif own and own[0] not in found.telling:
        if first.called(words.DETAIL) or repeated(names):
            return found
        flag = f"--agent-column {own[0].number}"
        notes.append(Caution(f"{first} is taken to name the agents: pass {flag} if {own[0]} does"))
    return attrs.evolve(found, namings=[(first,), *found.namings], own=(first,))


def _is_signed(table: Table, column: Column) -> bool:
    return any(fold(text) != "anonymous" for text in table.written([column]))


def _one_account(table: Table, columns: list[Column]) -> bool:
    """Whether all rows are signed alike, as when a class takes turns at one computer."""
    return len(table.rows) > 1 and {len(table.written([column])) for column in columns} == {1}


def _own_name(table: Table, columns: list[Column]) -> Naming:
    """The likeliest column of the agents' own names, with that of their surnames."""
    surnames = [column for column in columns if column.called(words.SURNAME)]

    def likelihood(column: Column) -> tuple[bool, bool, bool, int]:
        return (
            column.called(words.AGENT, words.GIVEN_NAME) and not column.called(words.TEAM),
            column.called(words.OWN_NAME) and not column.called(words.TEAM),
            column.called(words.TEAM),
            len(table.written([column])),
        )

    best = max((column for column in columns if column not in surnames), key=likelihood, default=None)
    return (*([best] if best else []), *surnames[:1])


def agent_names(table: Table, who: Identities, notes: list[str]) -> tuple[list[str] | None, Naming]:
    """A different name for each row and where they come from, or None where no column names agents."""
    faults: list[str] = []
    for naming in who.namings:
        if fault := naming_fault(table, naming):
            faults.append(fault)
            continue
        notes.append(f"agents from {describe(naming)}")
        if faults and naming != who.own:
            flags = f"--agent-column {who.namings[0][0].number} --duplicates latest"
            advice = f": pass {flags} if they are one" if all(table.cells(who.namings[0][0])) else ""
            notes.append(Caution(f"{faults[0]}, so {describe(naming)} tells the agents apart{advice}"))
        return [name_in(row, naming) for row in table.rows], naming
    if faults:
        raise InputError(
            f"{faults[0]}: correct it, or pass --agent-column with another column, or 'none' to number them"
        )
    return None, ()


def naming_fault(table: Table, naming: Naming) -> str | None:
    """Why these columns do not tell the agents apart."""
    seen: dict[str, int] = {}
    for row in table.rows:
        name = name_in(row, naming)
        if not name:
            return f"{table.place(row, naming[0])} has no name"
        if (earlier := seen.setdefault(fold(name), row.number)) != row.number:
            return (
                f"{table.place(row, naming[0])} has a duplicate of {show(name)} in {table.row_kind} {earlier}"
            )
    return None

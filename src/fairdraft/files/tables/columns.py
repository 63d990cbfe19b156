"""Which columns hold the answers, and which one names the agents."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Sequence

from fairdraft.files import vocabulary as words
from fairdraft.files.names import fold, repeated, suggestion
from fairdraft.files.numerals import is_number
from fairdraft.files.tables.choices import is_choices, is_ranked_list
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

_NAMING = (words.AGENT, words.NAME, words.EMAIL, words.IDENTIFIER)
"""Headers of columns that can name the agents, the most telling first."""
_RANGE = re.compile(r"(\d{1,9})(?: ?(-) ?(\d{1,9})?)?")


def select(table: Table, specs: Sequence[str]) -> list[Column]:
    """The columns that numbers, ranges, headers, questions or patterns name, in the order given."""
    chosen: list[Column] = []
    for spec in specs:
        whole = "," not in spec or any(_matches(column, spec) for column in table.columns)
        for part in [spec] if whole else spec.split(","):
            chosen += _select(table, part.strip())
    return list(dict.fromkeys(chosen))


def _select(table: Table, spec: str) -> list[Column]:
    last = table.columns[-1].number
    if span := _RANGE.fullmatch(spec):
        low, high = int(span[1]), int(span[3] or (last if span[2] else span[1]))
        if not 1 <= low <= high <= last:
            raise InputError(f"the columns are numbered 1 to {last}, so {show(spec)} is out of range")
        found = [column for column in table.columns if low <= column.number <= high]
    else:
        found = [column for column in table.columns if _matches(column, spec)]
    if not found:
        raise InputError(
            f"there is no column {show(spec)}{suggestion(spec, (c.title for c in table.columns))}"
        )
    return found


def _matches(column: Column, spec: str) -> bool:
    pattern = fold(spec).replace("[", "[[]").replace("?", "[?]")  # Only * is special.
    return any(
        text and fnmatch.fnmatchcase(fold(text), pattern)
        for text in (column.title, column.question, column.label)
    )


def _stated_agent_column(table: Table, options: Options) -> list[Column] | None:
    """The column that --agent-column names, no column for "none", or None where it is not given."""
    if options.agent_column is None:
        return None
    spec = str(options.agent_column)
    found = [] if fold(spec) == "none" else _select(table, spec)
    if len(found) > 1:
        raise InputError(f"--agent-column {show(spec)} fits {len(found)} columns: give the number of one")
    return found


def answer_columns(table: Table, options: Options, notes: list[str]) -> list[Column]:
    """Those stated; else the one question of a survey that can be a preference; else all but the names."""
    if options.columns:
        return select(table, options.columns)
    naming = _stated_agent_column(table, options)
    if naming is None:
        naming = _first_column(table)
    rest = [column for column in table.columns if column not in naming and not _is_aside(table, column)]
    if len(rest) > 1 and rest[-1].called(words.TOTAL):
        notes.append(f"{rest.pop()} skipped")
    if not rest:
        raise InputError(
            "there are no items: no column stands beside the agents' names (is --delimiter needed?)"
        )
    questions = _questions(table, rest, options)
    if len(questions) > 1:
        offers = "; ".join(
            f"{spans(group)} for {show(group[0].question or group[0].title)}" for group in questions[:8]
        )
        raise InputError(f"more than one question could hold the preferences, so pass --columns: {offers}")
    return questions[0] if questions else rest


def _is_aside(table: Table, column: Column) -> bool:
    """An item may be called "Notes" or "Team", but then its column holds answers."""
    if column.question or words.place_in(fold(column.title)):
        return False
    if not column.called(words.FORM, words.ASIDE, *_NAMING):
        return False
    texts = table.written([column])
    if column.called(words.FORM, words.IDENTIFIER):
        return table.is_survey or len(texts) == len(table.rows)
    if not texts:
        return table.is_survey or column.called(words.ASIDE)
    return not _is_scored(table, [column]) or (table.is_survey and column.called(words.AGENT))


def _first_column(table: Table) -> list[Column]:
    """The first column, which by custom holds no answers; nothing if it plainly does; an error if it may."""
    first, last = table.columns[0], table.columns[-1].number
    if words.place_in(fold(first.label)) or (table.is_survey and first.question):
        return []
    cells = table.cells(first)
    if first.called(words.FORM, *_NAMING) or not all(map(is_number, table.written([first]))):
        return [first]
    counts_rows = any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))
    named_elsewhere = any(column.called(words.AGENT) and _is_aside(table, column) for column in table.columns)
    unlike_names = named_elsewhere or not all(map(str.isdecimal, filter(None, cells)))
    if not table.has_header or (first.title and unlike_names and not counts_rows):
        raise InputError(
            f"{first} holds numbers rather than names: pass --columns {first.number + 1}-{last} if it is not "
            f"an item, --agent-column with the names' column (or 'none') if it is, or --layout long"
        )
    return [first]


def _questions(table: Table, columns: list[Column], options: Options) -> list[list[Column]]:
    """The groups of columns that could each be everyone's preferences."""
    groups: dict[str, list[Column]] = {}
    for column in columns:
        groups.setdefault(column.question, []).append(column)
    single = groups.pop("", [])
    places = [column for column in single if words.place_in(fold(column.title))]
    questions = [places] if places and is_choices(table, places) else []
    if not table.is_survey:
        # "First pick" is an item like any other where every column holds numbers.
        return [] if all(map(table.has_numbers, columns)) else questions
    questions += [[column] for column in single if is_ranked_list(table, column)]
    questions += [
        group
        for group in groups.values()
        if options.labels or is_choices(table, group) or _is_scored(table, group)
    ]
    return questions or list(groups.values())


def _is_scored(table: Table, columns: list[Column]) -> bool:
    return any(
        is_number(text) or fold(text) in words.LABELS or words.place_in(fold(text))
        for text in table.written(columns)
    )


def spans(columns: Sequence[Column]) -> str:
    """The columns as --columns would name them: "3,10-15"."""
    runs: list[list[int]] = []
    for column in columns:
        if runs and runs[-1][1] == column.number - 1:
            runs[-1][1] = column.number
        else:
            runs.append([column.number, column.number])
    return ",".join(str(low) if low == high else f"{low}-{high}" for low, high in runs)


def agent_names(table: Table, answers: list[Column], options: Options, notes: list[str]) -> list[str] | None:
    """A different name for each row, from the best column that has one; None where no column names agents."""
    candidates = _stated_agent_column(table, options)
    if candidates is None:
        candidates = _naming_columns(table, answers)
    elif set(candidates) & set(answers):
        raise InputError(f"{candidates[0]} cannot both name the agents and hold answers")
    faults: list[str] = []
    for column in candidates:
        fault = _fault(table, column)
        if fault is None:
            notes.append(f"agents from {column}" + (f", since {faults[0]}" if faults else ""))
            return [" ".join(name.split()) for name in table.cells(column)]
        faults.append(fault)
    if faults:
        raise InputError(
            f"{faults[0]}: correct it, or pass --agent-column with another column, or 'none' to number them"
            + (", or --layout long if a row is agent, item, answer" if len(table.columns) == 3 else "")
        )
    return None


def _naming_columns(table: Table, answers: list[Column]) -> list[Column]:
    taken, first = set(answers), table.columns[0]
    free = [column for column in table.columns if column not in taken and not column.question]
    titled = [
        column
        for pattern in _NAMING
        for column in free
        if column.called(pattern) and set(map(fold, table.written([column]))) - {"anonymous"}
    ]
    if table.is_survey or first in taken:
        return list(dict.fromkeys(titled))
    names = table.cells(first)
    if all(map(is_number, names)):  # A row number or a count names agents only for want of anything better.
        return titled or ([first] if table.has_header or repeated(names) is None else [])
    return [first]


def _fault(table: Table, column: Column) -> str | None:
    """Why this column does not tell the agents apart."""
    seen: dict[str, int] = {}
    for row in table.rows:
        name = " ".join(row.cells[column.index].split())
        if not name:
            return f"{table.place(row, column)} has no name"
        earlier = seen.setdefault(fold(name) if table.is_survey else name, row.number)
        if earlier != row.number:
            line = "column" if table.transposed else "row"
            return f"{table.place(row, column)} has a duplicate of the name {show(name)} in {line} {earlier}"
    return None

"""Which columns hold the answers."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Sequence
from itertools import pairwise

from fairdraft.files import vocabulary as words
from fairdraft.files.names import fold, repeated, suggestion
from fairdraft.files.notes import runs
from fairdraft.files.numerals import is_number, parse
from fairdraft.files.tables.choices import is_choices, is_ranked_list, series, sharing
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

NAMING = (
    words.AGENT,
    words.NAME,
    words.GIVEN_NAME,
    words.SURNAME,
    words.EMAIL,
    words.PERSONAL_ID,
    words.IDENTIFIER,
)
"""Headers of columns that can name the agents, the most telling first."""
_SAMPLE = 100
_RANGE = re.compile(r"(\d{1,9})(?: ?(-) ?(\d{1,9})?)?")


def select(table: Table, specs: Sequence[str]) -> list[Column]:
    """The columns that numbers, ranges, headers, questions or patterns name, in the order given."""
    chosen: list[Column] = []
    for spec in specs:
        whole = "," not in spec or any(matches(column, spec) for column in table.columns)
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
        found = [column for column in table.columns if matches(column, spec)]
    if not found:
        raise InputError(
            f"there is no column {show(spec)}{suggestion(spec, (c.title for c in table.columns))}"
        )
    return found


def matches(column: Column, spec: str) -> bool:
    pattern = fold(spec).replace("[", "[[]").replace("?", "[?]")  # Only * is special.
    return any(
        text and fnmatch.fnmatchcase(fold(text), pattern)
        for text in (column.title, column.question, column.label)
    )


def spans(columns: Sequence[Column]) -> str:
    """The columns as --columns would name them: "3,10-15"."""
    return ",".join(runs(column.number for column in columns))


def stated_agent_column(table: Table, options: Options) -> list[Column] | None:
    """The column that --agent-column names, no column for "none", or None where it is not given."""
    if options.agent_column is None:
        return None
    spec = str(options.agent_column)
    found = [] if fold(spec) == "none" else _select(table, spec)
    if len(found) > 1:
        raise InputError(f"--agent-column {show(spec)} fits {len(found)} columns: give the number of one")
    return found


def answer_columns(table: Table, options: Options, rules: Sequence[Column]) -> list[Column]:
    """Those stated; else the one question of a survey that can be a preference; else all that may be."""
    if options.columns:
        stated = select(table, options.columns)
        if answers := [column for column in stated if column not in rules]:
            return answers
        raise InputError(f"{stated[0]} holds conflicts: pass --columns with those that hold the answers")
    naming = stated_agent_column(table, options)
    if naming is None:
        naming = _first_column(table)
    taken = {*naming, *rules}
    rest = [
        column
        for column in table.columns
        if column not in taken and (options.keeps(column.title) or not _is_aside(table, column))
    ]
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
    if not questions and options.layout == "choices":
        _check_all_name_items(table, rest)
    return questions[0] if questions else rest


def _check_all_name_items(table: Table, columns: list[Column]) -> None:
    """Where no header tells, stop at a column such as a class or a comment, which shares no name with any."""
    shared = sharing(table, columns)
    strays = [c for c in columns if c not in shared and c.title and table.written([c])]
    if shared and strays and len(table.rows) > 2:
        raise InputError(
            f"{strays[0]} names nothing that the other columns name: pass --columns "
            f"{spans([c for c in columns if c not in strays])} if it holds no choices, "
            f"or --columns {spans(columns)} if it does"
        )


def _is_aside(table: Table, column: Column) -> bool:
    """An item may be called "Notes" or "Team", but then its column holds answers."""
    if column.question or column.place:
        return False
    if not column.called(words.FORM, words.DETAIL, *NAMING):
        return table.is_survey and table.holds_addresses(column)
    texts = table.written([column])
    if column.called(words.FORM, words.PERSONAL_ID):
        return True
    if column.called(words.IDENTIFIER):
        return table.is_survey or len(texts) == len(table.rows)
    if not texts:
        return column.called(words.ASIDE) or (table.is_survey and column.called(*NAMING))
    return not table.is_scored([column]) or (table.is_survey and column.called(words.AGENT))


def _first_column(table: Table) -> list[Column]:
    """The first column, which by custom holds no answers; nothing if it plainly does; an error if it may."""
    first, last = table.columns[0], table.columns[-1].number
    if first.place or (table.is_survey and first.question):
        return []
    if first.called(words.FORM, *NAMING):
        return [first]
    if any(first in group for group in series(table, table.columns)):
        return []
    texts = table.written([first])
    numeric = all(map(is_number, texts))
    if not table.has_header and numeric:
        raise InputError(
            f"{first} holds numbers rather than names: pass --columns {first.number + 1}-{last} if it is not "
            "an item, --agent-column none if it is, or --layout long"
        )
    names = next((c for c in table.columns if c.called(words.AGENT) and _is_aside(table, c)), None)
    scored = numeric or all(fold(text) in words.LABELS for text in texts)
    if first.title and texts and scored and not _numbers_agents(table, first, named=names is not None):
        raise InputError(
            f"{first} holds {'numbers' if numeric else 'answers'} rather than names: "
            f"pass --agent-column {names.number if names else 'none'} if it names nobody, "
            f"--agent-column {first.number} if it does, or --columns with those that hold the answers"
        )
    return [first]


def _numbers_agents(table: Table, first: Column, *, named: bool) -> bool:
    """Whether the numbers in the first column can be set aside. With `named`, a later one has names."""
    if first.called(words.AGENT_FIGURE, words.AGENT_LIMIT):
        return named
    if not all(cell.isdecimal() and len(cell) < 30 for cell in table.cells(first)):
        return False
    own, rest = list(map(int, table.cells(first))), table.columns[1:]
    if (
        first.called(words.CORNER, words.DETAIL)
        or any(c.place for c in rest)
        or not any(map(table.has_numbers, rest))
    ):
        return True
    parsed = ([parse(row.cells[column.index], ".") for column in rest] for row in table.rows[:_SAMPLE])
    scores = [[score for score in row if score is not None] for row in parsed]
    with_first = (sorted([number, *row]) for number, row in zip(own, scores, strict=False))
    if all(row == list(range(1, len(row) + 1)) for row in with_first):
        return False  # It completes everyone's ranking.
    counts_rows = own[0] <= 1 and own == list(range(own[0], own[0] + len(own)))
    rising = len(own) > 4 and all(earlier < later for earlier, later in pairwise(own))
    # Registration numbers are long, close together and not round, unlike sums of money.
    highest = max((abs(score) for row in scores for score in row), default=0)
    registered = max(99, 10 * highest) < min(own) and max(own) < 10 * min(own) and any(n % 5 for n in own)
    return counts_rows or (not named and (rising or registered))


def _questions(table: Table, columns: list[Column], options: Options) -> list[list[Column]]:
    """The groups of columns that could each be everyone's preferences."""
    groups: dict[str, list[Column]] = {}
    for column in columns:
        groups.setdefault(column.question, []).append(column)
    single = groups.pop("", [])
    places = _without_reasons(table, [column for column in single if column.place])
    questions = [places] if places and is_choices(table, places) else []
    if not table.is_survey:
        # "First pick" is an item like any other where every column holds numbers.
        if all(map(table.has_numbers, columns)):
            return []
    else:
        questions += [[column] for column in single if is_ranked_list(table, column)]
        questions += [
            group
            for group in groups.values()
            if options.labels or is_choices(table, group) or table.is_scored(group)
        ]
    counted = [] if options.labels or options.layout == "wide" else series(table, single)
    if len(questions) == 1 and (wider := [group for group in counted if set(questions[0]) < set(group)]):
        return wider
    return questions or counted or (list(groups.values()) if table.is_survey else [])


def _without_reasons(table: Table, places: list[Column]) -> list[Column]:
    """Without "Why is that your 1st choice?" beside "1st choice": of the two, only one names items."""
    if repeated(str(column.place) for column in places) is None:
        return places
    shared = sharing(table, places)
    filled = {column.place for column in shared}
    return [column for column in places if column in shared or column.place not in filled]

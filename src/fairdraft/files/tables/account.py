"""Accounting for what is not used: it is dropped on request, or named as left out, or a reason to stop."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from itertools import chain

import attrs

from fairdraft.files import vocabulary as words
from fairdraft.files.names import fold, spelling, suggestion
from fairdraft.files.notes import Caution, short, some
from fairdraft.files.tables.answers import Answers
from fairdraft.files.tables.columns import NAMING, matches, spans
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.rules import Rules


def split_names(specs: Iterable[str], known: Iterable[str]) -> list[str]:
    """The names in lists with commas. One of the `known` names is never split."""
    whole = {fold(name) for name in known if "," in name}
    return [name.strip() for spec in specs for name in ([spec] if fold(spec) in whole else spec.split(","))]


def drop_lines(table: Table, options: Options, notes: list[str]) -> tuple[Table, list[str]]:
    """The table without the columns and rows that --drop names, and the names that fit neither."""
    if not options.drop:
        return table, []
    titles = (text for column in table.columns for text in (column.title, column.question, column.label))
    names = split_names(options.drop, chain(titles, *(row.cells for row in table.rows)))
    first = table.columns[0]
    naming = [
        column for column in table.columns if not column.place and (column is first or column.called(*NAMING))
    ]
    unmatched, dropped = [], list[str]()
    for name in dict.fromkeys(names):
        columns = [column for column in table.columns if matches(column, name)]
        holding = [column for column in naming if fold(name) in map(fold, set(table.cells(column)))]
        if columns:
            table = attrs.evolve(table, columns=[column for column in table.columns if column not in columns])
            dropped += map(str, columns)
        elif len(holding) > 1 and name.isdecimal():
            raise InputError(f"--drop {name} fits both {holding[0]} and {holding[1]}")
        elif holding:
            rows = [row for row in table.rows if fold(row.cells[holding[0].index]) == fold(name)]
            table = table.without(rows)
            many = f"{len(rows):,} {table.row_kind}s with {show(name)} in {holding[0]}"
            dropped.append(many if rows[1:] else f"{table.row_kind} {rows[0].number} ({show(name)})")
        else:
            unmatched.append(name)
    if not table.columns or not table.rows:
        raise InputError("--drop leaves nothing of the table")
    notes += [f"{some(dropped)} dropped"] if dropped else []
    return table, unmatched


def check_kept(answers: Answers, specs: Sequence[str]) -> None:
    known = [*answers.agents, *answers.items] if specs else []
    for name in split_names(specs, known):
        if fold(name) not in map(fold, known):
            raise InputError(f"--keep {show(name)} fits no agent or item{suggestion(name, known)}")


def without_names(answers: Answers, specs: Sequence[str], notes: list[str]) -> Answers:
    """Without the agents and items that --drop names, where they are not a table's rows or columns."""
    if not specs:
        return answers
    known = [*answers.agents, *answers.items]
    names = split_names(specs, known)
    unwanted = set(map(fold, names))
    agents, items = set(map(fold, answers.agents)), set(map(fold, answers.items))
    for name in names:
        if fold(name) not in agents | items:
            raise InputError(
                f"--drop {show(name)} fits no row, column, agent or item{suggestion(name, known)}"
            )
        if fold(name) in agents & items:
            raise InputError(f"--drop {show(name)} fits both an agent and an item")
    if answers.rules != Rules():
        raise InputError(f"--drop {show(names[0])} cannot be applied to a file with rules of its own")
    rows = [i for i, agent in enumerate(answers.agents) if fold(agent) not in unwanted]
    columns = [j for j, item in enumerate(answers.items) if fold(item) not in unwanted]
    notes.append(f"{some([show(name) for name in names])} dropped")
    return attrs.evolve(
        answers,
        agents=[answers.agents[i] for i in rows],
        items=[answers.items[j] for j in columns],
        scores=answers.scores[rows][:, columns],
    )


def account_for_columns(
    table: Table,
    answers: Sequence[Column],
    used: Collection[Column],
    named_items: Sequence[str],
    options: Options,
    notes: list[str],
) -> None:
    """Name each column that is not among the `answers` or otherwise `used`, or stop if it probably should be.

    `named_items` are the items that the answers' cells name, if they do.
    """
    taken, items = {*answers, *used}, set(map(spelling, named_items))
    unremarkable = []
    for column in table.columns:
        if column in taken:
            continue
        if doubt := _doubt(table, column, answers, items, options):
            notes.append(Caution(f"{column} is left out{doubt}"))
        else:
            unremarkable.append(column)
    if unremarkable:
        names = some(
            [show(short(column.title)) if column.title else column.number for column in unremarkable]
        )
        notes.append(f"{unremarkable[0].kind}{'s' * (len(unremarkable) > 1)} {names} left out")


def _doubt(table: Table, column: Column, answers: Sequence[Column], items: set[str], options: Options) -> str:
    """Why leaving this column out could change the result, or "" if there is no sign of that."""
    texts = table.written([column])
    if texts and words.SAYS_CONFLICT.search(column.heading):
        return ", so it forbids nothing: head it 'conflict' if it should"
    if options.columns and table.transposed and column is not table.columns[0]:
        return ": with --transpose, --columns chooses rows, and --drop NAME removes a column"
    if options.columns or not texts or column.called(words.FORM, words.TOTAL, *NAMING):
        return ""
    if items:
        says_choice = words.SAYS_CHOICE.search(column.heading) is not None
        names_items = 2 * sum(spelling(text) in items for text in texts) > len(texts)
        # The choices may start with "Second choice" because the first has a header of its own.
        first_missing = min(answer.place or 1 for answer in answers) > 1 and column.number < answers[0].number
        flag = f"--columns {spans(sorted([*answers, column], key=lambda column: column.number))}"
        if says_choice + names_items + (first_missing or not column.title) > 1:
            raise InputError(
                f"{column} seems to name items too: pass {flag} if it is one of the choices, "
                f"or --columns {spans(answers)} if it is not"
            )
        if not column.title or (names_items and not table.has_numbers(column)):
            return f": pass {flag} if it is one of the choices"
    if column.called(words.AGENT_LIMIT, words.CAPACITY) and table.has_numbers(column):
        return ", so it limits nothing: see --max-items, --copies and --items"
    if column.called(words.AGENT_FIGURE) and len(answers) > 1 and not items and not table.is_survey:
        return f": pass --keep {show(column.title)} if it is an item"
    return ""

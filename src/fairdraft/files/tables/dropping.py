"""What --drop and --keep name: rows and columns of a table, or the agents and items of any file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain

import attrs

from fairdraft.files.names import fold, suggestion
from fairdraft.files.notes import some
from fairdraft.files.tables.answers import Answers
from fairdraft.files.tables.columns import NAMING, matches
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.rules import Rules


def _split_names(specs: Iterable[str], known: Iterable[str]) -> list[str]:
    """The names in lists with commas. One of the `known` names is never split."""
    whole = {fold(name) for name in known if "," in name}
    return [name.strip() for spec in specs for name in ([spec] if fold(spec) in whole else spec.split(","))]


def drop_lines(table: Table, options: Options, notes: list[str]) -> tuple[Table, list[str]]:
    """The table without the columns and rows that --drop names, and the names that fit neither."""
    if not options.drop:
        return table, []
    titles = (text for column in table.columns for text in (column.title, column.question, column.label))
    names = _split_names(options.drop, chain(titles, *(row.cells for row in table.rows)))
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
    for name in _split_names(specs, known):
        if fold(name) not in map(fold, known):
            raise InputError(f"--keep {show(name)} fits no agent or item{suggestion(name, known)}")


def without_names(answers: Answers, specs: Sequence[str], notes: list[str]) -> Answers:
    """Without the agents and items that --drop names, where they are not a table's rows or columns."""
    if not specs:
        return answers
    known = [*answers.agents, *answers.items]
    names = _split_names(specs, known)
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

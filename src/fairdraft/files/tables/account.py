"""Accounting for the columns that are not used: each is named as left out, or is a reason to stop."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from fairdraft.files import vocabulary as words
from fairdraft.files.names import spelling
from fairdraft.files.notes import Caution, short, some
from fairdraft.files.tables.columns import NAMING, spans
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

FORBIDS_NOTHING = ", so it forbids nothing: head it 'conflict' if it should"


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
        return FORBIDS_NOTHING
    if options.columns and table.transposed and column is not table.columns[0]:
        return ": with --transpose, --columns chooses rows, and --drop NAME removes a column"
    if options.columns or not texts or column.called(words.FORM, words.TOTAL, *NAMING):
        return ""
    if items and (doubt := _may_be_a_choice(table, column, answers, items)):
        return doubt
    if column.called(words.AGENT_LIMIT, words.CAPACITY) and table.has_numbers(column):
        return ", so it limits nothing: see --max-items, --copies and --items"
    if column.called(words.AGENT_FIGURE) and len(answers) > 1 and not items and not table.is_survey:
        return f": pass --keep {show(column.title)} if it is an item"
    return ""


def _may_be_a_choice(table: Table, column: Column, choices: Sequence[Column], items: set[str]) -> str:
    """Stop where two things suggest that a column is one of the choices. For one, the advice to give."""
    texts = table.written([column])
    names_items = 2 * sum(spelling(text) in items for text in texts) > len(texts)
    before = [choice.place or 0 for choice in choices if choice.number < column.number]
    after = [choice.place or 0 for choice in choices if choice.number > column.number]
    # "Favourite" stands before "Second choice", and "Runner-up" between the first and the third.
    fills_gap = min(after, default=0) > max(before, default=0) + 1
    signs = [
        words.SAYS_CHOICE.search(column.heading) is not None,
        names_items,
        fills_gap or not column.title,
        bool(before and after) and (names_items or fills_gap),
    ]
    flag = f"--columns {spans(sorted([*choices, column], key=lambda column: column.number))}"
    if sum(signs) > 1:
        raise InputError(
            f"{column} seems to name items too: pass {flag} if it is one of the choices, "
            f"or --columns {spans(choices)} if it is not"
        )
    if not column.title or (names_items and not table.has_numbers(column)):
        return f": pass {flag} if it is one of the choices"
    return ""

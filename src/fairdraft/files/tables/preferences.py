"""One way in for every kind of preference file."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

from fairdraft.files.grid import parse_delimited
from fairdraft.files.tables import preflib
from fairdraft.files.tables.answers import Answers
from fairdraft.files.tables.arrays import is_array, read_array
from fairdraft.files.tables.dropping import check_kept, drop_lines, without_names
from fairdraft.files.tables.fairpyx import read_instance
from fairdraft.files.tables.header import find_table
from fairdraft.files.tables.item_list import read_item_list, with_items
from fairdraft.files.tables.layouts import read_table
from fairdraft.files.tables.options import Options
from fairdraft.files.text import decode, read_bytes, within
from fairdraft.files.workbook import is_workbook, parse_workbook
from fairdraft.model.errors import InputError
from fairdraft.model.preferences import Preferences

_Path = str | os.PathLike[str]
_JSON = re.compile(r'\s*(\{\s*"|\[\s*\[)')


def read_preferences(
    path: _Path,
    *,
    unlisted: str | float | None = None,
    items: Sequence[_Path] | _Path | None = (),
    drop: Sequence[str] | str = (),
    keep: Sequence[str] | str = (),
    duplicates: str | None = None,
    numbers: str | None = None,
    layout: str | None = None,
    columns: Sequence[str | int] | str = (),
    agent_column: str | int | None = None,
    header_row: int | None = None,
    blank: Sequence[str | float] | str | float = (),
    labels: Sequence[str] | str = (),
    keep_empty: bool = False,
    transpose: bool = False,
    sheet: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Preferences:
    """Read a PrefLib file, a table or survey export (text or workbook), an array (.npy), or JSON.

    The result's `reading` says how the file was read, and its `warnings` what to check. Where the file is
    in doubt, `InputError` names the flag that settles it. Each flag is a keyword here.

    unlisted      an item that an agent left out is: "last" (the default), "forbidden", or an answer such as 0
    items         a file that lists all the items, perhaps with their copies and shared caps; or several files
    drop          names of rows, columns, agents or items to leave out
    keep          names of agents and items that would be taken for prices or the like
    duplicates    which answer counts if someone gave several: "latest" or "first"
    numbers       "values" (higher is better) or "ranks" (1 is best)
    layout        "wide" (a column an item), "long" (agent, item, answer) or "choices" (cells name items)
    columns       those with the answers: numbers from 1, ranges ("10-15"), headers, or patterns ("7*")
    agent_column  the column that names the agents, or "none" to number them
    header_row    the number of the header's row, or 0 where there is none
    blank         cell contents that mean no answer, such as 99
    labels        the words used as answers, best first
    keep_empty    keep respondents to a survey who gave no answer at all
    transpose     agents are across and items down
    sheet         the sheet of a workbook
    delimiter, decimal, encoding    how a text file was saved
    """
    options = Options(
        unlisted=unlisted,
        items=items,
        drop=drop,
        keep=keep,
        duplicates=duplicates,
        numbers=numbers,
        layout=layout,
        columns=columns,
        agent_column=agent_column,
        header_row=header_row,
        blank=blank,
        labels=labels,
        keep_empty=keep_empty,
        transpose=transpose,
        sheet=sheet,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
    )
    notes: list[str] = []
    with within(path):
        answers, unmatched = _answers(Path(path), options, notes)
        check_kept(answers, options.keep)
        answers = without_names(answers, unmatched, notes)
    listed = read_item_list(options.items, answers.items, notes) if options.items else None
    with within(path):
        return with_items(answers, listed, notes).preferences(Path(path).name, options.unlisted, notes)


def _answers(path: Path, options: Options, notes: list[str]) -> tuple[Answers, Sequence[str]]:
    """What the file holds, and the names to drop that were not those of a table's rows or columns."""
    data, suffix = read_bytes(path), path.suffix.lower()
    if is_array(data):
        _check_unused(options, "an array", numbers=options.numbers, transpose=options.transpose)
        return read_array(data, options, notes), options.drop
    if is_workbook(data):
        grid = parse_workbook(data, options.sheet, notes)
    else:
        text = decode(
            data, options.encoding, notes, remedy="pass --encoding, such as cp1251, or save it as UTF-8"
        )
        if suffix in preflib.SUFFIXES or preflib.is_preflib(text):
            _check_unused(options, "a PrefLib file", numbers=options.numbers and "ranks")
            return preflib.read_preflib(text, notes), options.drop
        if suffix == ".json" or (suffix not in (".csv", ".tsv") and _JSON.match(text)):
            _check_unused(options, "a JSON instance", numbers=options.numbers and "values")
            return read_instance(text), options.drop
        if suffix == ".toml":
            raise InputError(
                "a draft file holds no preferences: `fairdraft ask` and `fairdraft serve` ask for them"
            )
        grid = parse_delimited(text, options.delimiter)
    table, unmatched = drop_lines(find_table(grid, options, notes), options, notes)
    return read_table(table, options, notes), unmatched


def _check_unused(options: Options, kind: str, **allowed: Any) -> None:
    """An option for tables would be ignored here, and whoever gave it expects some effect."""
    usable = Options(
        unlisted=options.unlisted,
        items=options.items,
        drop=options.drop,
        encoding=options.encoding,
        **allowed,
    )
    for name in attrs.fields_dict(Options):
        if getattr(options, name) != getattr(usable, name):
            flag = options.numbers if name == "numbers" else name.replace("_", "-")
            raise InputError(f"--{flag} is for tables, and this is {kind}")

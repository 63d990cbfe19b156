"""One way in for every kind of preference file."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

import attrs

from fairdraft.files.grid import parse_delimited
from fairdraft.files.tables import preflib
from fairdraft.files.tables.answers import Answers
from fairdraft.files.tables.fairpyx import read_instance
from fairdraft.files.tables.layouts import read_table
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import find_table
from fairdraft.files.text import decode, read_bytes, within
from fairdraft.files.workbook import is_workbook, parse_workbook
from fairdraft.model.errors import InputError
from fairdraft.model.preferences import Preferences

_JSON = re.compile(r'\s*(\{\s*"|\[\s*\[)')


def read_preferences(
    path: str | os.PathLike[str],
    *,
    unlisted: str = "last",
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
    """Read a PrefLib file, a table or survey export (CSV, TSV, .xlsx), or a fairpyx instance (JSON).

    The result's `reading` says how the file was read. Where that is in doubt, `InputError` names
    the flag of `fairdraft run` that settles it, and each flag is a keyword here.

    unlisted      what an item that an agent left out is to her: "last" or "forbidden"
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
        return _answers(Path(path), options, notes).preferences(Path(path).name, unlisted, notes)


def _answers(path: Path, options: Options, notes: list[str]) -> Answers:
    data, suffix = read_bytes(path), path.suffix.lower()
    if is_workbook(data):
        grid = parse_workbook(data, options.sheet, notes)
    else:
        text = decode(
            data, options.encoding, notes, remedy="pass --encoding, such as cp1251, or save it as UTF-8"
        )
        if suffix in preflib.SUFFIXES or preflib.is_preflib(text):
            _check_unused(options, "a PrefLib file", "ranks")
            return preflib.read_preflib(text)
        if suffix == ".json" or (suffix not in (".csv", ".tsv") and _JSON.match(text)):
            _check_unused(options, "a JSON instance", "values")
            return read_instance(text)
        if suffix == ".toml":
            raise InputError(
                "a draft file holds no preferences: `fairdraft ask` and `fairdraft serve` ask for them"
            )
        grid = parse_delimited(text, options.delimiter)
    return read_table(find_table(grid, options, notes), options, notes)


def _check_unused(options: Options, kind: str, numbers: str) -> None:
    """An option for tables would be ignored here, and whoever gave it expects some effect."""
    usable = Options(
        unlisted=options.unlisted, encoding=options.encoding, numbers=options.numbers and numbers
    )
    for name in attrs.fields_dict(Options):
        if getattr(options, name) != getattr(usable, name):
            flag = options.numbers if name == "numbers" else name.replace("_", "-")
            raise InputError(f"--{flag} is for tables, and this is {kind}")

"""One way in for every kind of preference file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from fairdraft.files import preflib
from fairdraft.files.answers import Answers
from fairdraft.files.options import Options
from fairdraft.files.table import read_table
from fairdraft.files.text import decode, read_bytes, within
from fairdraft.model.preferences import Preferences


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
        return _answers(Path(path), options, notes).preferences(unlisted, notes)


def _answers(path: Path, options: Options, notes: list[str]) -> Answers:
    text = decode(read_bytes(path), options.encoding, notes)
    if path.suffix.lower() in preflib.SUFFIXES or preflib.is_preflib(text):
        return preflib.read_preflib(text)
    return read_table(text)

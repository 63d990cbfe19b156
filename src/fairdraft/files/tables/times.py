"""Which of one person's submissions is the first or the latest. A sheet may have been sorted since."""

from __future__ import annotations

import re
from collections.abc import Sequence

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Row
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Table
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

_TIME = re.compile(
    r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})"
    r"(?:,?[ T](\d\d?)[:.](\d\d)(?:[:.](\d\d))?(?:\.\d+)?\s?(?:([ap])\.? ?m)?)?",
    re.IGNORECASE,
)

Moment = tuple[int, ...]


def submissions_to_keep(table: Table, groups: Sequence[Sequence[Row]], options: Options) -> list[Row]:
    """The row of each group that --duplicates asks for: by time if the table has it, else by position."""
    pick = max if options.duplicates == "latest" else min
    by_position = [pick(rows, key=lambda row: row.number) for rows in groups]
    if not groups:
        return []
    timed = (column for column in table.columns if column.called(words.TIME) or table.holds_times(column))
    column = max(timed, key=lambda column: column.called(words.TIME), default=None)
    if column is None:
        return by_position

    def by_time(moments: dict[int, Moment]) -> list[Row]:
        return [
            pick(rows, key=lambda row: (moments[row.number], row.number))
            if all(moments[row.number] for row in rows)
            else untimed
            for rows, untimed in zip(groups, by_position, strict=True)
        ]

    readings = (
        {row.number: _moment(row.cells[column.index], day_first=day_first) for row in table.rows}
        for day_first in (True, False)
    )
    outcomes = [by_time(moments) for moments in readings if all(m[1] <= 12 for m in moments.values() if m)]
    if len(outcomes) == 2 and outcomes[0] != outcomes[1]:
        if by_position in outcomes:
            return by_position
        row = next(one for one, other in zip(*outcomes, strict=True) if one != other)
        raise InputError(
            f"{table.place(row, column)}: the day or the month may come first, which decides the "
            f"{options.duplicates} answer: delete the others, or pass --drop {show(column.title)} "
            "to go by position"
        )
    return outcomes[0] if outcomes else by_position


def _moment(text: str, *, day_first: bool) -> Moment:
    """Year, month, day, hour, minute and second, or nothing if the text is no date."""
    match = _TIME.match(text)
    if match is None:
        return ()
    one, two, three, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    if match[7]:
        hour = hour % 12 + 12 * (match[7].lower() == "p")
    date = (one, two, three) if len(match[1]) > 2 else (three, two, one) if day_first else (three, one, two)
    return (*date, hour, minute, second)

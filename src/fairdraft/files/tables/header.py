"""Finding a table in a grid: its header, and the title, totals and footnotes round it."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import accumulate, pairwise

from fairdraft.files import vocabulary as words
from fairdraft.files.grid import Grid, Row
from fairdraft.files.names import fold, repeated
from fairdraft.files.notes import Caution, short, some
from fairdraft.files.numerals import is_number
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.table import Column, Table, is_score
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

_MAX_TITLE_ROWS = 50

Heading = tuple[str, str, str]
"""The title, question and label of a column."""


def find_table(grid: Grid, options: Options, notes: list[str]) -> Table:
    start = _header_position(grid.rows, options.header_row)
    caption = " ".join(cell for row in grid.rows[:start] for cell in row.cells if cell)
    if start:
        titles = some([show(short(row.first)) for row in grid.rows[:start]])
        note = f"{titles} above row {grid.rows[start].number} taken as a title"
        plain = options.header_row or all(row.filled == 1 for row in grid.rows[:start])
        notes.append(note if plain else Caution(f"{note}: pass --header-row or --no-header if it is not"))
    rows = _without_footer(grid.rows[start:], notes)
    numbers = list(range(1, len(rows[0].cells) + 1))
    if options.transpose:
        flipped = zip(numbers, zip(*(row.cells for row in rows), strict=True), strict=True)
        numbers = [row.number for row in rows]
        rows = [Row(number, list(cells), len(cells)) for number, cells in flipped if any(cells)]
    if options.header_row is None or (options.header_row and options.transpose):
        rows = _header_first(rows, transposed=options.transpose)

    if options.header_row == 0 or (options.header_row is None and _starts_with_answers(rows)):
        headings, body = [("", "", "")] * len(numbers), rows
        notes.append("no header")
    else:
        headings, body = _split_header(rows)
    if body and not options.transpose and options.header_row is None and _is_header(body[0]):
        raise InputError(
            f"row {body[0].number} looks like the header: pass --header-row {body[0].number} "
            f"to leave out what is above it, or --header-row {rows[0].number} if it is an agent"
        )
    if not body:
        raise InputError(f"there are no agents: nothing stands under the header in row {rows[0].number}")
    kind = "row" if options.transpose else "column"
    columns = [
        Column(index, number, *heading, place, kind)
        for index, (number, heading, place) in enumerate(
            zip(numbers, headings, _places(headings), strict=True)
        )
        if heading[2] or any(row.cells[index] for row in body)
    ]
    return Table(columns, body, caption, grid.delimiter, options.transpose)


def _texts(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _places(headings: list[Heading]) -> list[int | None]:
    """The place that each header names. "First" and "Last" with no "Second" are the parts of a name."""
    labels = [fold(label) for _, _, label in headings]
    parts = {"first", "last"} if {"first", "last"} <= set(labels) and "second" not in labels else set()
    return [None if label in parts else words.place_in(label) for label in labels]


def _header_position(rows: list[Row], header_row: int | None) -> int:
    if header_row is None:
        top = rows[:_MAX_TITLE_ROWS]
        return next(position for position, row in enumerate(top) if not _is_title(row, top[position + 1 :]))
    for position, row in enumerate(rows):
        if header_row in (0, row.number):
            return position
    raise InputError(f"row {header_row} is empty, so it cannot be the header")


def _heads_names(row: Row) -> bool:
    return any(pattern.fullmatch(fold(row.first)) for pattern in (words.AGENT, words.EMAIL, words.ITEM))


def _is_header(row: Row) -> bool:
    names = _texts(row)[1:]
    return bool(words.AGENT.fullmatch(fold(row.first)) and names and not any(map(is_number, names)))


def _is_title(row: Row, below: list[Row]) -> bool:
    """A line of one cell, or of a few cells above a wider row of names."""
    wider = next((other for other in below if other.filled > row.filled), None)
    if wider is None:
        return False
    if row.filled == 1:
        only_item = wider.filled == 2 and row.cells.index(row.first) > wider.cells.index(wider.first)
        return not only_item and not (_heads_names(row) and _lists_choices([wider, *below[1:]]))
    if _is_second_header(row, below[0]) or (len(below) > 1 and _is_stacked([row, *below])):
        return False
    if words.CAPACITY.fullmatch(words.heading(row.first)) and all(map(is_number, _texts(row)[1:])):
        return False
    scored = any(is_number(cell) or fold(cell) in words.LABELS for cell in wider.cells)
    if not _heads_names(wider) and (scored or _lists_choices([wider, *below])):
        return False
    if _heads_names(row) and below[0].number == row.number + 1 and not _heads_answers(wider, below):
        return False  # A short header, such as "Name,Choices" over lists.
    return row.filled <= max(2, wider.filled // 2)


def _heads_answers(row: Row, rows: list[Row]) -> bool:
    """Whether a row of text is a header: it says so, or there are scores in it or under it."""
    lower = [other for other in rows if other.number >= row.number][:2]
    return _heads_names(row) or any(is_score(cell) for other in lower for cell in _texts(other)[1:])


def _lists_choices(rows: list[Row]) -> bool:
    """Whether the first row names things that other rows name too, which a header does not."""
    first, *rest = _texts(rows[0])
    corner = rows[0].cells.index(first)
    others = (row for row in rows[1:_MAX_TITLE_ROWS] if first not in row.cells)
    below = {fold(cell) for row in others for cell in row.cells[corner + 1 :]}
    shared = sum(fold(cell) in below and not is_number(cell) for cell in rest)
    return 2 * shared > len(rest) or (shared > 1 and 2 * shared == len(rest))


def _header_first(rows: list[Row], *, transposed: bool) -> list[Row]:
    """With the header in front, where lot numbers, rooms or capacities stand before it."""
    numbered = all(map(is_number, _texts(rows[0])[1:]))
    if not (transposed or numbered):
        return rows
    details = (words.DETAIL, words.CAPACITY, words.FIGURE, words.FIGURE_OR_NAME)
    headers = [words.AGENT, words.ITEM] if transposed else [words.AGENT]
    if transposed and numbered and not _heads_names(rows[0]):
        headers.append(words.TITLE)
    for position, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        name, rest = words.heading(row.first), _texts(row)[1:]
        if any(pattern.fullmatch(name) for pattern in headers) and not all(map(is_score, rest)):
            return [row, *rows[:position], *rows[position + 1 :]]
        if not transposed and not any(pattern.fullmatch(name) for pattern in details):
            break
    return rows


def _without_footer(rows: list[Row], notes: list[str]) -> list[Row]:
    """Without a last row of totals, and without lines of one cell that stand apart under the table."""
    end = len(rows)
    while end > 2 and rows[end - 1].filled == 1:
        end -= 1
    gaps = [later.number - earlier.number > 1 for earlier, later in pairwise(rows[1 : end + 1])]
    if end == len(rows) or len(rows[0].cells) == 1 or not gaps[-1] or any(gaps[:-1]):
        end = len(rows)
    while end > 2 and words.TOTAL.fullmatch(words.heading(rows[end - 1].first)):
        end -= 1
    if end < len(rows):
        notes.append(
            f"{some([show(short(row.first)) for row in rows[end:]])} from row {rows[end].number} left out"
        )
    return rows[:end]


def _starts_with_answers(rows: list[Row]) -> bool:
    """Whether the header is missing. Items may be called by numbers, so this can be in doubt."""
    first, *rest = _texts(rows[0])
    if not rest or any(
        pattern.fullmatch(words.heading(first)) for pattern in (words.AGENT, words.IDENTIFIER)
    ):
        return False
    if len(rest) == 2 and (fold(rest[1]) in words.LABELS or (is_number(rest[1]) and not is_number(rest[0]))):
        return any(first in row.cells or rest[0] in row.cells for row in rows[1:])
    corner = rows[0].cells.index(first)
    if any(any(row.cells[:corner]) for row in rows):
        return False  # Only a header leaves the corner blank.
    texts = {fold(cell) for cell in rest if not is_number(cell)}
    if len(texts) == len(rest) or not texts <= words.BLANKS | words.CONFLICTS:
        return _lists_choices(rows)
    serial = all(cell.isdecimal() for cell in rest) and len(set(rest)) == len(rest)
    if is_number(first) and not serial:
        return True
    # "Player 1" above "Player 2" is an agent all the same.
    alike = len(rows) > 1 and fold(rows[1].cells[corner]).split()[:1] == fold(first).split()[:1]
    if serial and words.CORNER.fullmatch(fold(first)) and not alike:
        return False
    raise InputError(
        f"row {rows[0].number} holds numbers, which may be answers or the names of items: "
        f"pass --no-header or --header-row {rows[0].number}"
    )


def _is_second_header(first: Row, second: Row) -> bool:
    """SurveyMonkey puts a question over its first column alone, and each item in the row below."""
    corner = first.cells.index(first.first)
    return not second.cells[corner] and any(
        below and not above for above, below in zip(first.cells[corner:], second.cells[corner:], strict=True)
    )


def _is_stacked(rows: list[Row]) -> bool:
    """A poll puts days over times, with nothing above the names in either row."""
    corner = rows[2].cells.index(rows[2].first)
    return (
        not any(rows[0].cells[: corner + 1] + rows[1].cells[: corner + 1])
        and not any(is_number(cell) or fold(cell) in words.LABELS for cell in rows[1].cells)
        and (rows[0].filled == rows[1].filled or repeated(_texts(rows[1])) is not None)
    )


def _split_header(rows: list[Row]) -> tuple[list[Heading], list[Row]]:
    """The title, question and label of each column, and the rows that are not a header."""
    if len(rows) > 2 and rows[2].first.startswith('{"ImportId"'):  # Qualtrics: codes, questions, ids
        parts = [title.rpartition(" - ") for title in rows[1].cells]
        return [("".join(part), part[0], part[2]) for part in parts], rows[3:]
    if len(rows) > 2 and _is_stacked(rows):
        days: Iterable[str] = accumulate(rows[0].cells, lambda earlier, cell: cell or earlier)
        titles = [
            f"{day} {time}".strip() if time else above
            for day, above, time in zip(days, rows[0].cells, rows[1].cells, strict=True)
        ]
        return [(title, "", title) for title in titles], rows[2:]
    if len(rows) > 1 and _is_second_header(rows[0], rows[1]):
        headings, question = [], ""
        for above, below in zip(rows[0].cells, rows[1].cells, strict=True):
            question = above or question
            single = not below or fold(below).endswith("response")
            headings.append((above, "", above) if single else (below, question, below))
        return headings, rows[2:]
    # A header comes again where one export was pasted under another.
    return list(map(_heading, rows[0].cells)), [row for row in rows[1:] if row.cells != rows[0].cells]


def _heading(title: str) -> Heading:
    """Google Forms writes "Question [Item]", and the item may have brackets of its own."""
    depth = 0
    if title.endswith("]"):
        for position in reversed(range(len(title))):
            depth += {"]": 1, "[": -1}.get(title[position], 0)
            if depth == 0:
                return title, title[:position].strip() or "?", title[position + 1 : -1].strip()
    return title, "", title

"""The plain table: item names across, an agent's name first in each row, and higher is better."""

from __future__ import annotations

import csv
import io

import numpy as np

from fairdraft.files.answers import UNLISTED, Answers
from fairdraft.model.errors import InputError


def read_table(text: str) -> Answers:
    header, *rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text)) if any(row)]
    try:
        scores = np.array([[float(cell) if cell else UNLISTED for cell in row[1:]] for row in rows])
    except ValueError as error:
        raise InputError(str(error)) from None
    return Answers([row[0] for row in rows], header[1:], scores, "a table of values", ordinal=False)

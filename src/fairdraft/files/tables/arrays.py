"""A NumPy array (.npy) with a row for each agent and a column for each item."""

from __future__ import annotations

import io
import math

import numpy as np

from fairdraft.files.limits import check_size
from fairdraft.files.tables.answers import Answers, Scale
from fairdraft.files.tables.options import Options
from fairdraft.files.tables.ranks import settle
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError, describe


def is_array(data: bytes) -> bool:
    return data.startswith(np.lib.format.MAGIC_PREFIX)


def read_array(data: bytes, options: Options, notes: list[str]) -> Answers:
    """Agents and items are numbered from 1. NaN is no answer, and minus infinity a conflict."""
    file, npy = io.BytesIO(data), np.lib.format
    try:
        first_version = npy.read_magic(file) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(file)
    except Exception as error:  # The header is parsed as Python, which can fail in many ways.
        raise InputError(f"this is not a readable .npy file ({show(describe(error))})") from None
    if len(shape) != 2 or min(shape) < 1 or kind.kind not in "biuf":
        raise InputError(
            f"the array must be agents x items of numbers, not {show(shape)} of {show(str(kind))}"
        )
    check_size(*shape)
    if len(data) - file.tell() < math.prod(shape) * kind.itemsize:
        raise InputError("the .npy file is cut short")
    numbers = np.load(io.BytesIO(data), allow_pickle=False).astype(np.float64)
    scores = numbers.T if options.transpose else numbers
    scale = Scale(options.numbers or settle(scores, "", notes, asked=False))
    wrong = np.isposinf(numbers) | (np.isfinite(numbers) & (numbers < 1) & (scale.kind == "ranks"))
    for row, column in np.argwhere(wrong)[:1]:
        expected = "a rank from 1" if scale.kind == "ranks" else "a finite number"
        raise InputError(f"row {row + 1}, column {column + 1}: {numbers[row, column]:g} is not {expected}")
    agents, items = ([str(number + 1) for number in range(size)] for size in scores.shape)
    notes.append(f"agents are its {'columns' if options.transpose else 'rows'}, and all are numbered from 1")
    return Answers.of_table("an array of", agents, items, scores, scale)

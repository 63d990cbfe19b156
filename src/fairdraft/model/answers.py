"""Checks what an oracle gave back, and turns it into what an algorithm is sent."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from decimal import Decimal
from numbers import Real
from typing import Any, cast

import numpy as np

from fairdraft.model.checks import show
from fairdraft.model.queries import INDIFFERENT, Question
from fairdraft.model.rules import Terms

TRUTH_VALUES = frozenset({bool, np.bool_})
"""These equal the items 0 and 1, but an oracle that gives them means something else."""


class NotAnAnswer(Exception):
    """The oracle replied, but not with an answer. Asking again needs no pause."""


def as_list(replies: Any, count: int) -> list[Any]:
    """The reply to a batch, as one entry for each query."""
    if type(replies) is not list:
        if isinstance(replies, str | bytes | Mapping | AbstractSet) or not isinstance(replies, Iterable):
            raise NotAnAnswer(f"it returned {show(replies)} instead of a list of answers")
        replies = list(replies)
    if len(replies) != count:
        raise NotAnAnswer(f"it gave {len(replies)} answers to a batch of {count} questions")
    return cast(list[Any], replies)


def decode(reply: Any, question: Question, terms: Terms) -> Any:
    """The number of the item chosen, or the value given. Raises what is wrong with any other reply."""
    if isinstance(reply, Exception):
        raise reply
    if not isinstance(question, tuple):
        return _value(reply)
    if reply is INDIFFERENT:
        return min(question)
    try:
        number = terms.item_numbers.get(reply)
    except TypeError:
        number = None
    if number is None or number not in question:
        raise NotAnAnswer(f"it answered {show(reply)}, which was not offered")
    if type(reply) in TRUTH_VALUES and type(terms.items[number]) not in TRUTH_VALUES:
        raise NotAnAnswer(f"it answered {reply}, but the answer is the preferred item itself")
    return number


def _value(reply: Any) -> Any:
    """Whole numbers and fractions stay exact, since rounding could make two values tie."""
    if reply is INDIFFERENT:
        raise NotAnAnswer("it answered INDIFFERENT, which is for choices: give tied items equal values")
    value = reply.item() if isinstance(reply, np.generic) else reply
    if not isinstance(value, float | int | Real | Decimal):
        raise NotAnAnswer(f"it answered {show(reply)}, which is not a number")
    if (isinstance(value, Decimal) and value.is_nan()) or value != value:
        raise NotAnAnswer("it answered NaN, which is not a number")
    if value in (math.inf, -math.inf):
        raise NotAnAnswer(f"it answered {value}, but a value must be finite")
    return value

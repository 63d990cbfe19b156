"""Checks that an oracle's reply answers its query, and gives the answer in one standard form.

    query               a checked answer is
    Value               a finite number
    Compare, Choose     an offered item; a set of two or more, but not all; or INDIFFERENT
    Rank                a list of different offered items and of such sets; or INDIFFERENT

A set is not hashable, and so is never mistaken for an item.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from decimal import Decimal
from numbers import Real
from typing import Any, cast

import numpy as np

from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.queries import INDIFFERENT, Compare, Query, Rank, Value, phrase


class NotAnAnswer(Exception):
    """The oracle replied, but not with an answer. Asking again needs no pause."""


def as_list(replies: Any, count: int) -> list[Any]:
    """The reply to a batch, as one entry for each query."""
    if type(replies) is not list:
        if not _is_sequence(replies):
            raise NotAnAnswer(f"it returned {show(replies)} instead of a list of answers")
        replies = list(replies)
    if len(replies) != count:
        raise NotAnAnswer(f"it gave {len(replies)} answers to a batch of {count} questions")
    return cast(list[Any], replies)


def checked(query: Query, reply: Any) -> Any:
    """The answer in standard form. Raises `NotAnAnswer`, or the reply itself if that is an exception."""
    if type(query) is Compare and (reply is query.first or reply is query.second):
        return reply
    if isinstance(reply, Exception):
        raise reply
    if isinstance(query, Value):
        return _value(reply)
    if isinstance(query, Rank):
        return _ranking(query.items, reply)
    return _best(query.items, reply)


def handed_in(query: Query, reply: Any) -> Any:
    """`checked`, for an answer that the caller hands in herself: a bad one raises `InputError`."""
    try:
        return checked(query, reply)
    except Exception as error:
        raise InputError(f"that is no answer when asking {phrase(query)}: {error}") from None


def _is_sequence(reply: Any) -> bool:
    return isinstance(reply, Iterable) and not isinstance(reply, str | bytes | Mapping | AbstractSet)


def _best(offered: Sequence[Any], reply: Any) -> Any:
    if reply is INDIFFERENT:
        return reply
    if not isinstance(reply, AbstractSet) or (isinstance(reply, frozenset) and reply in offered):
        return _item(offered, reply)
    tied = {_item(offered, one) for one in reply}
    if not tied:
        raise NotAnAnswer("it answered with an empty set")
    return INDIFFERENT if len(tied) == len(offered) else tied if len(tied) > 1 else tied.pop()


def _item(offered: Sequence[Any], reply: Any) -> Any:
    try:
        item = {item: item for item in offered}[reply]
    except (KeyError, TypeError):
        several = isinstance(reply, list) and len(reply) > 1
        advice = ": items that tie go in a set" if several else ""
        raise NotAnAnswer(f"it answered {show(reply)}, which was not offered{advice}") from None
    # True and False equal the items 1 and 0, but an oracle that gives them means something else.
    if isinstance(reply, bool | np.bool_) and not isinstance(item, bool | np.bool_):
        raise NotAnAnswer(f"it answered {reply}, but the answer is the preferred item itself")
    return item


def _ranking(offered: Sequence[Any], reply: Any) -> Any:
    if reply is INDIFFERENT:
        return reply
    if not _is_sequence(reply):
        raise NotAnAnswer(f"it answered {show(reply)}, but a ranking is a list of items, best first")
    places, seen = [_best(offered, place) for place in reply], set[Any]()
    if not places:
        raise NotAnAnswer("it answered with an empty list, but a ranking has one item at least")
    if any(place is INDIFFERENT for place in places):
        if len(places) > 1:
            raise NotAnAnswer("it said that all the items tie, and also ranked some of them")
        return INDIFFERENT
    for place in places:
        for item in place if isinstance(place, set) else [place]:
            if item in seen:
                raise NotAnAnswer(f"it ranked {show(item)} twice")
            seen.add(item)
    return places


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

"""Queries and checked answers as JSON, and back. Journals and saves hold this, so it can only be added to.

An item is named by its place in the query, from 0.

    {"choice": 1}                     the best item; null for INDIFFERENT
    {"choice": 1, "tied": [1, 2]}     several best items
    {"order": [2, [0, 1]]}            a ranking, with items that tie in a list; null for INDIFFERENT
    {"number": "fraction", "value": "1/3"}      also "integer", "decimal" and "float"
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

from fairdraft.model.queries import INDIFFERENT, Choose, Compare, Query, Rank, Value


def parts_of(query: Query) -> tuple[str, Sequence[Any]]:
    """The kind of a query, and its items in the order shown."""
    if isinstance(query, Value):
        return "value", [query.item]
    kind = "compare" if isinstance(query, Compare) else "rank" if isinstance(query, Rank) else "choose"
    return kind, query.items


def query_of(kind: str, agent: Any, items: Sequence[Any], repeat: int) -> Query:
    """The query that has these parts."""
    if kind == "value":
        return Value(agent, items[0], repeat=repeat)
    if kind == "compare":
        return Compare(agent, items[0], items[1], repeat=repeat)
    return (Rank if kind == "rank" else Choose)(agent, tuple(items), repeat=repeat)


def encode(query: Query, answer: Any) -> dict[str, Any]:
    """The fields that stand for an answer to this query."""
    if isinstance(query, Value):
        return encode_number(answer)
    index = query.items.index

    def place(one: Any) -> Any:
        return sorted(map(index, one)) if isinstance(one, set) else index(one)

    if isinstance(query, Rank):
        return {"order": None if answer is INDIFFERENT else list(map(place, answer))}
    if isinstance(answer, set):
        return {"choice": place(answer)[0], "tied": place(answer)}
    return {"choice": None if answer is INDIFFERENT else index(answer)}


def decode(query: Query, fields: Mapping[str, Any]) -> Any:
    """The answer that `encode` was given."""
    if isinstance(query, Value):
        return decode_number(fields)
    items = query.items

    def place(one: Any) -> Any:
        return {items[at] for at in one} if isinstance(one, list) else items[one]

    if isinstance(query, Rank):
        return INDIFFERENT if fields["order"] is None else list(map(place, fields["order"]))
    return INDIFFERENT if fields["choice"] is None else place(fields.get("tied", fields["choice"]))


def encode_number(value: Any) -> dict[str, Any]:
    # Through Decimal, since int() and str() refuse more than 4,300 digits.
    if isinstance(value, int):
        return {"number": "integer", "value": str(Decimal(value))}
    if isinstance(value, Decimal):
        return {"number": "decimal", "value": str(value)}
    if isinstance(value, Rational):
        ratio = value.numerator, value.denominator
    elif not isinstance(value, float) and hasattr(value, "as_integer_ratio"):
        ratio = value.as_integer_ratio()
    else:
        return {"number": "float", "value": repr(float(value))}
    return {"number": "fraction", "value": "/".join(str(Decimal(int(part))) for part in ratio)}


def decode_number(fields: Mapping[str, Any]) -> Any:
    kind, text = fields["number"], fields["value"]
    if kind == "float":
        return float(text)
    if kind == "decimal":
        return Decimal(text)
    parts = [int(Decimal(part)) for part in text.split("/")]
    return parts[0] if kind == "integer" else Fraction(parts[0], parts[1])

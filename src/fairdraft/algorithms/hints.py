"""Reads the caller's guess at the preferences, in any of its forms."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from fairdraft.model.checks import number_of, numbered, show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.tables import Labels, Table, TableLike, as_mapping, is_series

Hint: TypeAlias = Sequence[Any] | Mapping[Any, Any] | Callable[[Any, Any], float] | TableLike
"""Items, best first; a score for each item; a table of scores; or a function of agent and item."""


def read_hint(hint: Any, draft: Draft) -> list[list[int]]:
    """For each agent, the items that the hint places, best first. Agents with one hint share one list."""
    agents, numbers = draft.agents, draft.terms.item_numbers
    if is_series(hint):
        hint = _from_series(hint, draft)
    tabular = getattr(hint, "ndim", None) == 2
    if isinstance(hint, Mapping):
        rows = {agent: as_mapping(row) for agent, row in hint.items()}
        if not rows or not all(isinstance(row, Mapping | list) for row in rows.values()):
            return [_by_score(hint, draft)] * len(agents)
        if rows.keys() <= set(agents) and all(isinstance(row, Mapping) for row in rows.values()):
            return [_by_score(rows.get(agent, {}), draft) for agent in agents]  # It may leave some out.
        tabular = True
    if tabular or (isinstance(hint, list) and hint and all(isinstance(row, list) for row in hint)):
        table = Table.read(hint).arranged(agents, draft.items).finite()
        orders: list[list[int]] = np.argsort(-table.values, kind="stable").tolist()
        return orders
    if callable(hint):
        offered = ([draft.items[item] for item in draft.open(number)] for number in range(len(agents)))
        return [
            _by_score({item: hint(agent, item) for item in items}, draft)
            for agent, items in zip(agents, offered, strict=True)
        ]
    if isinstance(hint, str | np.ndarray) or not isinstance(hint, Collection):
        raise InputError(
            "a hint is a list of items, best first, a mapping from item to score, a table of scores, "
            f"or a function of agent and item, not {show(hint)}"
        )
    return [[number_of("item", numbers, item, "the hint") for item in numbered("hinted item", hint)]] * len(
        agents
    )


def _from_series(series: Any, draft: Draft) -> Any:
    """A Series holds the items themselves, or scores: by label, or in the draft's order if it has none."""
    values = series.tolist()
    labels, items = Labels(list(series.index)), draft.terms.item_numbers
    if not any(isinstance(one, float) for one in values) and len(items.keys() & values) == len(values):
        return values
    if not labels.chosen() and len(values) == len(items) and items.keys() != set(labels.names):
        return dict(zip(items, values, strict=True))
    return as_mapping(series)


def _by_score(scores: Mapping[Any, Any], draft: Draft) -> list[int]:
    numbers = draft.terms.item_numbers
    for item in scores.keys() - numbers.keys():
        number_of("item", numbers, item, "the hint")
    real = all(issubclass(kind, Real) for kind in set(map(type, scores.values())))
    if not real or any(map(math.isnan, scores.values())):
        item, score = next(
            one for one in scores.items() if not isinstance(one[1], Real) or math.isnan(one[1])
        )
        raise InputError(f"the hint for {show(item)} is {show(score)}, which is not a number")
    hinted = np.fromiter(map(numbers.__getitem__, scores), np.intp)
    best_first: list[int] = hinted[np.lexsort((hinted, -np.fromiter(scores.values(), float)))].tolist()
    return best_first

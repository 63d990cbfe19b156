"""The rules of a draft as JSON, by which a journal or a save knows its own draft again."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from fairdraft.model.keys import Key, canonical
from fairdraft.model.rules import Category, Terms


def stated_rules(terms: Terms, agents: Mapping[Any, Key], items: Mapping[Any, Key]) -> dict[str, Any]:
    """Only the rules in use are listed, so that a rule added in a later release changes no stored draft."""
    rules = terms.rules

    def listed(group: Iterable[Any]) -> list[Key]:
        return [items[item] for item in sorted(set(group), key=terms.item_numbers.__getitem__)]

    def each(keys: Mapping[Any, Key], given: Any, convert: Callable[[Any], Any]) -> Any:
        if isinstance(given, Mapping):
            return [[key, convert(given[thing])] for thing, key in keys.items() if thing in given]
        return None if given is None else convert(given)

    def limits(given: Mapping[str, Category]) -> list[dict[str, Any]]:
        return [
            {"name": str(name), "items": listed(category.items), "limit": int(category.limit)}
            for name, category in given.items()
        ]

    stated = {
        "order": rules.order if isinstance(rules.order, str) else [agents[agent] for agent in rules.order],
        "lottery": rules.lottery,
        "weights": each(agents, rules.weights, str),
        "max_items": each(agents, rules.max_items, int),
        "copies": None if rules.copies == 1 else each(items, rules.copies, int),
        "forbidden": each(agents, rules.forbidden, listed),
        "conflicts": sorted(map(listed, rules.conflicts), key=canonical),
        "categories": limits(rules.categories),
        "shared": limits(rules.shared),
        "assigned": [[agents[terms.agents[who]], items[terms.items[what]]] for who, what in terms.assigned],
        "complete": rules.complete,
        "ties": None if rules.ties == "fixed" else rules.ties,
    }
    return {name: rule for name, rule in stated.items() if rule}

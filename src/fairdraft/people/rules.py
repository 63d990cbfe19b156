"""Carries a draft's rules across a change of its agents or items."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import attrs

from fairdraft.model.rules import Category, Limit, Rules, Terms, agree

Names = Mapping[str, str]
"""The new name for each old one. Whatever it leaves out is dropped."""


def same_names(names: Iterable[str]) -> dict[str, str]:
    return {name: name for name in names}


def renamed(rules: Rules, agents: Names, items: Names) -> Rules:
    """The rules under new names, without what they say of anybody or anything that has none."""

    def group(members: Iterable[str]) -> list[str]:
        return [items[item] for item in members if item in items]

    def each(setting: Any, names: Names) -> Any:
        if not isinstance(setting, Mapping):
            return setting
        return {names[name]: value for name, value in setting.items() if name in names}

    def limits(given: Mapping[str, Category]) -> dict[str, Category]:
        return {name: Category(group(one.items), one.limit) for name, one in given.items()}

    order = rules.order
    return attrs.evolve(
        rules,
        order=order if isinstance(order, str) else [agents[one] for one in order if one in agents],
        weights=each(rules.weights, agents),
        max_items=each(rules.max_items, agents),
        copies=each(rules.copies, items),
        forbidden={agent: group(own) for agent, own in each(rules.forbidden, agents).items()},
        assigned={agent: group(own) for agent, own in each(rules.assigned, agents).items()},
        conflicts=[kept for conflict in rules.conflicts if len(kept := group(conflict)) > 1],
        categories=limits(rules.categories),
        shared=limits(rules.shared),
    )


def merged(old: Rules, new: Rules, agents: Mapping[str, bool], items: Mapping[str, bool]) -> Rules:
    """The draft file's `new` rules, with what the `old` ones say of whoever and whatever it does not have.

    `agents` and `items` tell for each name whether the file has it. The order of turns stays the old one.
    """

    def each(before: Any, after: Any, in_file: Mapping[str, bool]) -> Any:
        if not isinstance(before, Mapping) and not isinstance(after, Mapping):
            return after
        others = {name: value for name, value in for_each(before, in_file).items() if not in_file[name]}
        return others | for_each(after, filter(in_file.get, in_file))

    def united(before: Mapping[str, Collection[str]], after: Mapping[str, Collection[str]]) -> Any:
        groups = {key: [*after.get(key, ()), *before.get(key, ())] for key in {**before, **after}}
        return {key: list(dict.fromkeys(group)) for key, group in groups.items()}

    def limits(before: Mapping[str, Category], after: Mapping[str, Category]) -> dict[str, Category]:
        members = united(*({name: one.items for name, one in part.items()} for part in (before, after)))
        return {name: Category(members[name], one.limit) for name, one in {**before, **after}.items()}

    order = old.order
    return attrs.evolve(
        old,
        order=order if isinstance(order, str) else [*order, *(one for one in agents if one not in order)],
        weights=each(old.weights, new.weights, agents),
        max_items=each(old.max_items, new.max_items, agents),
        copies=each(old.copies, new.copies, items),
        forbidden=united(old.forbidden, new.forbidden),
        assigned=united(old.assigned, new.assigned),
        conflicts=[*new.conflicts, *(one for one in old.conflicts if not all(map(items.get, one)))],
        categories=limits(old.categories, new.categories),
        shared=limits(old.shared, new.shared),
    )


def with_newcomer(rules: Rules, agent: str, others: Sequence[str]) -> Rules:
    """The rules for one more agent, who comes last and has the limit on items that most others have."""
    order, caps = rules.order, rules.max_items
    if isinstance(caps, Mapping) and (usual := Counter(map(caps.get, others)).most_common(1)[0][0]):
        caps = {**caps, agent: usual}
    return attrs.evolve(rules, order=order if isinstance(order, str) else [*order, agent], max_items=caps)


def for_each(setting: Any, names: Iterable[str]) -> dict[str, Any]:
    """A rule that is one number for all, or one for each name given, as the latter."""
    if isinstance(setting, Mapping):
        return dict(setting)
    return {} if setting is None else dict.fromkeys(names, setting)


def turn_order(rules: Rules, seed: int, agents: Sequence[str]) -> list[str]:
    """The sequence of turns that repeats, among these agents alone."""
    order = rules.order if isinstance(rules.order, str) else [one for one in rules.order if one in agents]
    return [agents[at] for at in agree(agents, [], Rules(order=order, lottery=rules.lottery), seed).cycle]


def differences(old: Rules, new: Rules, agents: Sequence[str], items: Sequence[str]) -> list[str]:
    """The names of the rules, other than the order, that allow these agents something else of these items."""

    def terms(rules: Rules) -> Terms:
        own = renamed(rules, same_names(agents), same_names(items))
        return agree(agents, items, attrs.evolve(own, order="round-robin", lottery=False))

    one, other, equal = terms(old), terms(new), [1] * len(agents)
    same = {
        "weights": (one.weights or equal) == (other.weights or equal),
        "max_items": one.caps == other.caps,
        "copies": one.copies == other.copies,
        "forbidden": one.forbidden == other.forbidden,
        "conflicts or categories": _imply(one.quotas, other.quotas) and _imply(other.quotas, one.quotas),
        "shared": _as_sets(one.shared) == _as_sets(other.shared),
        "assigned": one.assigned == other.assigned,
        "complete": old.complete == new.complete,
    }
    return [name for name, kept in same.items() if not kept]


def _imply(quotas: Sequence[Limit], others: Sequence[Limit]) -> bool:
    """Whether an agent who keeps to each of `quotas` is sure to keep to the `others`."""
    known = _as_sets(quotas)
    return all(
        len(items) <= most or any(items <= wider and tighter <= most for wider, tighter in known)
        for items, most in _as_sets(others) - known
    )


def _as_sets(limits: Sequence[Limit]) -> set[tuple[frozenset[int], int]]:
    return {(frozenset(one.items), one.most) for one in limits if one.items}


def from_stated(stated: Mapping[str, Any]) -> Rules:
    """The rules that `model.settings.stated_rules` wrote, for agents and items that are texts."""
    fields = dict(stated)
    for name in ("max_items", "copies", "forbidden"):
        if isinstance(fields.get(name), list):
            fields[name] = dict(fields[name])
    for name in ("categories", "shared"):
        fields[name] = {one["name"]: Category(one["items"], one["limit"]) for one in stated.get(name, ())}
    fields["weights"] = {agent: float(weight) for agent, weight in stated.get("weights", ())} or None
    fields["assigned"] = {}
    for agent, item in stated.get("assigned", ()):
        fields["assigned"].setdefault(agent, []).append(item)
    return Rules(**fields)

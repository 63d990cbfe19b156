"""Carries a draft's rules across a change of its agents or items."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import attrs

from fairdraft.model.rules import Category, Rules, agree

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


def merged(old: Rules, new: Rules, agents: Sequence[str], items: Sequence[str]) -> Rules:
    """`old`, with what `new` says of newcomers. The two agree on the agents and items that they share."""

    def each(before: Any, after: Any, names: Sequence[str]) -> Any:
        if not isinstance(before, Mapping) and not isinstance(after, Mapping):
            return before
        return for_each(before, names) | for_each(after, names)

    def sets(before: Mapping[str, Collection[str]], after: Mapping[str, Collection[str]]) -> Any:
        return {key: sorted({*before.get(key, ()), *after.get(key, ())}) for key in {**before, **after}}

    def limits(before: Mapping[str, Category], after: Mapping[str, Category]) -> dict[str, Category]:
        members = sets(*({name: one.items for name, one in part.items()} for part in (before, after)))
        return {name: Category(members[name], one.limit) for name, one in {**before, **after}.items()}

    order, known = old.order, list(map(set, old.conflicts))
    return attrs.evolve(
        old,
        order=order if isinstance(order, str) else [*order, *(one for one in agents if one not in order)],
        weights=each(old.weights, new.weights, agents),
        max_items=each(old.max_items, new.max_items, agents),
        copies=each(old.copies, new.copies, items),
        forbidden=sets(old.forbidden, new.forbidden),
        assigned=sets(old.assigned, new.assigned),
        conflicts=[*old.conflicts, *(one for one in new.conflicts if not any(map(set(one).issubset, known)))],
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


def meaning(rules: Rules, agents: Sequence[str], items: Sequence[str]) -> object:
    """Equal for two sets of rules just if they allow these agents the same of these items."""
    own = renamed(rules, same_names(agents), same_names(items))
    terms = agree(agents, items, attrs.evolve(own, order="round-robin", lottery=False))
    quotas = {(tuple(one.items), one.most) for one in terms.quotas if len(one.items) > one.most}
    shared = {(tuple(one.items), one.most) for one in terms.shared if one.items}
    weights = terms.weights or [Fraction(1)] * len(agents)
    return weights, terms.caps, terms.copies, terms.forbidden, quotas, shared, terms.assigned, rules.complete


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

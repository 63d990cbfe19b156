"""The rules of a draft as the caller states them, and the same rules checked and numbered."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import attrs

from fairdraft.model.checks import number_of, numbered, positive, show, warn, whole
from fairdraft.model.errors import InputError
from fairdraft.model.tables import as_mapping
from fairdraft.model.text import count

ORDERS = ("round-robin", "snake")
TIES = ("fixed", "flexible")
MAX_PICKS = 10_000_000


@attrs.frozen
class Category:
    """At most `limit` of these items go to one agent or, in `Rules.shared`, to all agents together."""

    items: Collection[Any]
    limit: int


@attrs.frozen(kw_only=True)
class Rules:
    """Who picks when, and what is open to her. The default is plain round-robin."""

    order: str | Sequence[Any] = "round-robin"
    """"round-robin", "snake", or a picking sequence of agents, which repeats until the draft ends."""
    lottery: bool = False
    """Draw the agents' order from the run's `seed`, instead of taking it as listed."""
    weights: Mapping[Any, float] | None = attrs.field(default=None, converter=as_mapping)
    """Entitlements, 1 unless stated. The turn goes to whoever has the fewest items for her weight."""
    max_items: int | Mapping[Any, int] | None = attrs.field(default=None, converter=as_mapping)
    """The most items that an agent takes: one number for all, or one for each agent named."""
    copies: int | Mapping[Any, int] = attrs.field(default=1, converter=as_mapping)
    """Copies of an item: one number for all, or one for each item named. An agent takes one at most."""
    forbidden: Mapping[Any, Collection[Any]] = attrs.field(factory=dict, converter=as_mapping)
    """For each agent named, the items that she may not take and is never asked about."""
    conflicts: Collection[Collection[Any]] = ()
    """Groups of items, often pairs, of which an agent takes one at most."""
    categories: Mapping[str, Category] = attrs.field(factory=dict)
    """Limits by category, under names that appear in messages."""
    shared: Mapping[str, Category] = attrs.field(factory=dict)
    """Caps on the copies that several items give out between them, such as a supervisor's, by name."""
    assigned: Mapping[Any, Collection[Any]] = attrs.field(factory=dict, converter=as_mapping)
    """For each agent named, items that are hers in advance. They use up her first turns."""
    complete: bool = False
    """Keep a pick open only if the rest can still be placed as fully as at first, among as many agents."""
    ties: Literal["fixed", "flexible"] = "fixed"
    """Of equal items she takes the first listed or, if "flexible", one that serves later turns best."""


class Limit(NamedTuple):
    """Some items by number, the most of them that may be taken, and what a message calls this rule."""

    items: list[int]
    most: int
    name: str


@attrs.frozen(eq=False)
class Terms:
    """Agents, items and rules that agree with each other, with everything named by its number."""

    agents: tuple[Any, ...]
    items: tuple[Any, ...]
    agent_numbers: dict[Any, int]
    item_numbers: dict[Any, int]
    rules: Rules
    seed: int
    cycle: list[int]
    """The picking sequence that repeats; with weights, the order that breaks ties."""
    weights: list[Fraction] | None
    caps: list[int]
    copies: list[int]
    forbidden: dict[int, list[int]]
    quotas: list[Limit]
    """The conflicts and then the categories, which limit each agent."""
    shared: list[Limit]
    """The caps on all agents together."""
    assigned: list[tuple[int, int]]
    """The (agent, item) of the picks with which the draft starts."""

    @property
    def personal(self) -> bool:
        """Whether an item can be open to one agent and not to another, or close without being taken."""
        # A picking sequence may give one agent a second turn, and `complete` keep the item for another.
        reserved = self.rules.complete and not isinstance(self.rules.order, str)
        return (
            bool(self.forbidden or self.quotas or self.shared or reserved) or max(self.copies, default=1) > 1
        )

    def without_complete(self) -> Terms:
        """The same draft, with every pick open that the other rules allow."""
        return attrs.evolve(self, rules=attrs.evolve(self.rules, complete=False))


def agree(agents: Iterable[Any], items: Iterable[Any], rules: Rules | None = None, seed: int = 0) -> Terms:
    """Check a draft before anything is asked. Raises `InputError` at the first thing that is wrong."""
    for name, things in ("agents", agents), ("items", items):
        if isinstance(things, str):
            warn(f"the {name} are the string {show(things)}, so each character is one of them: pass a list")
    who, what = numbered("agent", agents), numbered("item", items)
    if not who:
        raise InputError("there are no agents: a draft needs at least one")
    rules = Rules() if rules is None else rules
    if not isinstance(rules, Rules):
        raise InputError(f"rules must be a fairdraft.Rules, not {show(rules)}")
    seed = whole("seed", seed)
    caps = _counts("max_items", "agent", who, rules.max_items, default=len(what))
    copies = _counts("copies", "item", what, rules.copies, default=1)
    if rules.copies != 1:
        copies = [min(stated, len(who)) for stated in copies]
    if min(sum(copies), sum(caps)) > MAX_PICKS:
        raise InputError(f"these copies make more than {MAX_PICKS:,} picks, which is the limit")
    forbidden = {
        number_of("agent", who, agent, "forbidden"): _group(f"forbidden for {show(agent)}", what, barred)
        for agent, barred in _mapping("forbidden", rules.forbidden).items()
    }
    if not isinstance(rules.complete, bool):
        raise InputError(f"complete must be true or false, not {show(rules.complete)}")
    if not isinstance(rules.ties, str) or rules.ties not in TIES:
        raise InputError(f"ties must be 'fixed' or 'flexible', not {show(rules.ties)}")
    terms = Terms(
        agents=tuple(who),
        items=tuple(what),
        agent_numbers=who,
        item_numbers=what,
        rules=rules,
        seed=seed,
        cycle=_cycle(rules, who, seed),
        weights=_weights(rules, who),
        caps=caps,
        copies=copies,
        forbidden={agent: barred for agent, barred in forbidden.items() if barred},
        quotas=_conflicts(rules, what) + _limits("categories", "category", rules.categories, what),
        shared=_limits("shared", "shared cap", rules.shared, what),
        assigned=_assigned(rules, who, what),
    )
    _check_assigned(terms)
    return terms


def _mapping(name: str, value: object) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a mapping, not {show(value)}")
    return value


def _listed(name: str, value: object) -> list[Any]:
    if isinstance(value, str | bytes) or not isinstance(value, Collection):
        raise InputError(f"{name} must be a list, not {show(value)}")
    return list(value)


def _group(name: str, what: dict[Any, int], items: object) -> list[int]:
    return sorted({number_of("item", what, item, name) for item in _listed(name, items)})


def _counts(name: str, kind: str, numbers: dict[Any, int], given: object, *, default: int) -> list[int]:
    """One count for each agent or item. A single number of 0 would leave nothing to draft."""
    if not isinstance(given, Mapping):
        return [default if given is None else whole(name, given, 1)] * len(numbers)
    counts = [default] * len(numbers)
    for thing, stated in given.items():
        counts[number_of(kind, numbers, thing, name)] = whole(f"{name} for {show(thing)}", stated, 0)
    return counts


def _cycle(rules: Rules, who: dict[Any, int], seed: int) -> list[int]:
    if not isinstance(rules.lottery, bool):
        raise InputError(f"lottery must be true or false (`seed` draws it), not {show(rules.lottery)}")
    if isinstance(rules.order, str):
        if rules.order not in ORDERS:
            raise InputError(
                f"order must be 'round-robin', 'snake' or a list of agents, not {show(rules.order)}"
            )
        cycle = list(range(len(who)))
        if rules.lottery:
            # Python promises the same random() for a seed in every version, but not the same shuffle().
            draw = random.Random(f"lottery {seed}")
            cycle.sort(key=lambda _: draw.random())
        return cycle + cycle[::-1] if rules.order == "snake" else cycle
    if rules.lottery:
        raise InputError("a picking sequence and a lottery both set the order: keep one")
    if isinstance(rules.order, set | frozenset):
        raise InputError("the picking sequence must be in an order, and a set has none: pass a list")
    cycle = [number_of("agent", who, agent, "the order") for agent in _listed("order", rules.order)]
    if absent := set(who.values()).difference(cycle):
        raise InputError(f"the picking sequence never gives {show(list(who)[min(absent)])} a turn")
    return cycle


def _weights(rules: Rules, who: dict[Any, int]) -> list[Fraction] | None:
    if rules.weights is None or not _mapping("weights", rules.weights):
        return None
    if not isinstance(rules.order, str) or rules.order != "round-robin":
        other = "snake order" if isinstance(rules.order, str) else "a picking sequence"
        raise InputError(f"weights and {other} both set the order: keep one")
    weights = [Fraction(1)] * len(who)
    for agent, weight in rules.weights.items():
        as_float = positive(f"the weight of {show(agent)}", weight)
        # Through the decimal text, so that 0.1 to 0.3 is exactly 1 to 3.
        exact = weight if isinstance(weight, Fraction) else Fraction(repr(as_float))
        weights[number_of("agent", who, agent, "weights")] = exact
    return weights


def _conflicts(rules: Rules, what: dict[Any, int]) -> list[Limit]:
    limits = []
    for conflict in _listed("conflicts", rules.conflicts):
        group = _group("a conflict", what, conflict)
        if len(group) < 2:
            raise InputError(f"a conflict needs two different items, not {show(conflict)}")
        limits.append(Limit(group, 1, f"the conflict {show(list(conflict))}"))
    return limits


def _limits(rule: str, kind: str, given: object, what: dict[Any, int]) -> list[Limit]:
    limits = []
    for name, category in _mapping(rule, given).items():
        where = f"{kind} {show(name)}"
        if not isinstance(category, Category):
            raise InputError(f"{where} must be a fairdraft.Category, not {show(category)}")
        items, most = _group(where, what, category.items), whole(f"the limit of {where}", category.limit, 0)
        limits.append(Limit(items, most, f"the {where}"))
    return limits


def _assigned(rules: Rules, who: dict[Any, int], what: dict[Any, int]) -> list[tuple[int, int]]:
    """Agents and their items go in listed order, however the rule was written."""
    return sorted(
        (number_of("agent", who, agent, "assigned"), item)
        for agent, items in _mapping("assigned", rules.assigned).items()
        for item in _group(f"assigned for {show(agent)}", what, items)
    )


def _check_assigned(terms: Terms) -> None:
    """Refuse items assigned in advance that break another rule."""
    bundles: dict[int, set[int]] = {}
    for agent, item in terms.assigned:
        bundles.setdefault(agent, set()).add(item)
    for agent, bundle in bundles.items():
        barred = Limit(terms.forbidden.get(agent, []), 0, "the rule forbidden")
        for items, most, name in Limit(list(bundle), terms.caps[agent], "max_items"), barred, *terms.quotas:
            if len(held := bundle.intersection(items)) > most:
                who, what = show(terms.agents[agent]), show([terms.items[item] for item in sorted(held)])
                raise InputError(f"{who} is assigned {what}, but {name} allows {most or 'none'} of them")
    taken = Counter(item for _, item in terms.assigned)
    for item, owners in taken.items():
        if owners > terms.copies[item]:
            raise InputError(
                f"{show(terms.items[item])} is assigned to {count(owners, 'agent')}, "
                f"but its number of copies is {terms.copies[item]}"
            )
    for items, most, name in terms.shared:
        if (used := sum(taken[item] for item in items)) > most:
            raise InputError(f"{name} is {most}, but {used} of its places are assigned")

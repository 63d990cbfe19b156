"""Drafts under complete, flexible ties, shared caps and assigned items, found by listing every allocation."""

import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, cycle, product

import attrs
from ruled_drafts import setting

from fairdraft import Category, Rules


def allocations(n, m, rules):
    """Every set of (agent, item) that the rules allow, with the assigned items in it."""
    limits = [(group, 1) for group in rules.conflicts]
    limits += [(category.items, category.limit) for category in rules.categories.values()]
    totals = [([item], setting(rules.copies, item, 1)) for item in range(m)]
    totals += [(cap.items, cap.limit) for cap in rules.shared.values()]

    def within(bounds, items):
        return all(sum(item in group for item in items) <= most for group, most in bounds)

    def bundles(agent):
        allowed = [item for item in range(m) if item not in rules.forbidden.get(agent, ())]
        for size in range(setting(rules.max_items, agent, m) + 1):
            for bundle in combinations(allowed, size):
                if within(limits, bundle) and set(rules.assigned.get(agent, ())) <= set(bundle):
                    yield [(agent, item) for item in bundle]

    found = [[]]
    for agent in range(n):
        joined = (so_far + bundle for so_far, bundle in product(found, bundles(agent)))
        found = [pairs for pairs in joined if within(totals, [item for _, item in pairs])]
    return list(map(frozenset, found))


def served(allocation):
    return len({agent for agent, _ in allocation})


def fullest(allocations):
    """Those with the most picks that also leave the fewest agents with nothing. There always are some."""
    most = max(map(len, allocations)), max(map(served, allocations))
    return [one for one in allocations if (len(one), served(one)) == most]


def brute_force(values, rules):
    """The (agent, item) of each pick. A turn claims a level, which without flexible ties is a single item."""
    n, m = len(values), len(values[0])
    left = allocations(n, m, rules)
    if rules.complete:
        left = fullest(left)
    assigned = sorted((agent, item) for agent, items in rules.assigned.items() for item in items)
    claims, had = [], Counter()
    seats = list(range(n))
    named = {"round-robin": seats, "snake": seats + seats[::-1]}
    turns = cycle(named[rules.order] if isinstance(rules.order, str) else rules.order)

    def levels(agent):
        items = sorted(
            set(range(m)) - set(rules.assigned.get(agent, ())), key=lambda j: (-values[agent][j], j)
        )
        flexible = rules.ties == "flexible"
        return [
            frozenset(
                (agent, k) for k in items if k == j or (flexible and values[agent][k] == values[agent][j])
            )
            for j in items
        ]

    def meeting(level):
        return [one for one in left if len(one & level) > claims.count(level)]

    while any(meeting(level) for agent in seats for level in levels(agent)):
        if rules.weights:
            agent = min(seats, key=lambda one: had[one] / Fraction(str(rules.weights.get(one, 1))))
        else:
            agent = next(turns)
        had[agent] += 1
        level = next(filter(meeting, levels(agent)), None)
        if level and had[agent] > len(rules.assigned.get(agent, ())):
            left = meeting(level)
            claims.append(level)
    picks = list(assigned)
    for level in claims:
        picks.append(min(pair for one in left for pair in (one & level).difference(picks)))
        left = [one for one in left if picks[-1] in one]
    return picks


def small_draft(seed, *, quotas=True, **fixed):
    """Values with many ties, and a mix of rules whose groups nest."""
    draw = random.Random(seed)
    n, m = draw.choice([(2, 4), (2, 6), (3, 3), (3, 4), (3, 5), (4, 3), (4, 4)])
    values = [[draw.randint(0, 3) for _ in range(m)] for _ in range(n)]

    def nested():
        items, cut = draw.sample(range(m), m), draw.randint(2, m)
        groups = draw.sample([items[:cut], items[:2], items[cut:]], draw.randint(1, 3))
        return {
            f"g{at}": Category(group, draw.choice([0, 1, 1, 1, 2, 2, 3])) for at, group in enumerate(groups)
        }

    turns = [{}, {"order": "snake"}, {"order": [n - 1, *range(n)]}, {"weights": {draw.randrange(n): 2.5}}]
    limits = {
        "max_items": draw.choice([1, 2, 2, {agent: draw.randint(0, 3) for agent in range(n)}]),
        "copies": draw.choice([2, {item: draw.randint(0, 3) for item in range(m)}]),
        "forbidden": {agent: draw.sample(range(m), draw.randint(0, m - 1)) for agent in range(n)},
        "shared": nested(),
        "categories": nested() if quotas else {},
    }
    rules = Rules(**draw.choice(turns) | {k: v for k, v in limits.items() if draw.random() < 0.55} | fixed)
    if "assigned" not in fixed and draw.random() < 0.4:
        pairs = sorted(draw.choice(allocations(n, m, rules)))[:3]
        rules = attrs.evolve(rules, assigned={a: [j for b, j in pairs if a == b] for a, _ in pairs})
    return values, rules

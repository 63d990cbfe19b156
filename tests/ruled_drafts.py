"""Small drafts under any mix of rules, and a plain reference that shares no logic with fairdraft."""

from fractions import Fraction
from itertools import cycle

from hypothesis import strategies as st

from fairdraft import Category, Rules


@st.composite
def drafts(draw):
    """A table of values and its rules. Agents and items are numbers."""
    n, m = draw(st.integers(1, 4)), draw(st.integers(2, 9))
    values = draw(st.lists(st.lists(st.integers(-3, 6), min_size=m, max_size=m), min_size=n, max_size=n))
    agent, item = st.integers(0, n - 1), st.integers(0, m - 1)
    group = st.lists(item, min_size=2, max_size=5, unique=True)
    sequence = st.lists(agent, max_size=4).flatmap(lambda more: st.permutations([*range(n), *more]))
    weights = st.dictionaries(agent, st.sampled_from([0.1, 0.3, 0.5, 2, 3]), min_size=1)
    turns = draw(
        st.fixed_dictionaries({"order": st.sampled_from(["round-robin", "snake"]) | sequence})
        | st.fixed_dictionaries({"weights": weights})
    )
    limits = {
        "max_items": st.integers(1, 4) | st.dictionaries(agent, st.integers(0, 4)),
        "copies": st.integers(1, 5) | st.dictionaries(item, st.integers(0, 3)),
        "forbidden": st.dictionaries(agent, st.lists(item, unique=True)),
        "conflicts": st.lists(group, max_size=3),
        "categories": st.dictionaries(st.sampled_from("xy"), st.builds(Category, group, st.integers(0, 3))),
    }
    return values, Rules(**turns, **draw(st.fixed_dictionaries({}, optional=limits)))


def setting(rule, key, default):
    return default if rule is None else rule.get(key, default) if isinstance(rule, dict) else rule


def open_to(agent, picks, m, rules):
    own = [item for who, item in picks if who == agent]
    limits = [(group, 1) for group in rules.conflicts]
    limits += [(category.items, category.limit) for category in rules.categories.values()]
    return [
        item
        for item in range(m)
        if len(own) < setting(rules.max_items, agent, m)
        and item not in own
        and item not in rules.forbidden.get(agent, ())
        and sum(taken == item for _, taken in picks) < setting(rules.copies, item, 1)
        and all(sum(one in group for one in [*own, item]) <= limit for group, limit in limits)
    ]


def reference(values, rules, seats=None):
    """The (agent, item) of each pick. `seats` is the order that a lottery drew."""
    seats, m, picks = list(seats or range(len(values))), len(values[0]), []
    named = {"round-robin": seats, "snake": seats + seats[::-1]}
    turns = cycle(named[rules.order] if isinstance(rules.order, str) else rules.order)

    def share(agent):
        return sum(who == agent for who, _ in picks) / Fraction(str(rules.weights.get(agent, 1)))

    while able := [agent for agent in seats if open_to(agent, picks, m, rules)]:
        agent = min(able, key=share) if rules.weights else next(one for one in turns if one in able)
        picks.append((agent, max(open_to(agent, picks, m, rules), key=values[agent].__getitem__)))
    return picks

"""Numbers, lists and rules in plain English."""

from __future__ import annotations

from collections.abc import Sequence

from fairdraft.model.rules import Terms
from fairdraft.model.text import count


def ordinal(place: int) -> str:
    """1st, 2nd, 11th, 1,021st."""
    ending = "th" if 10 < place % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return f"{place:,}{ending}"


def number(value: float) -> str:
    """A value without the rounding that sums collect."""
    return f"{value + 0.0:,.10g}"


def percent(chance: float) -> str:
    """An estimated chance, which is never rounded to a certainty."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"about {chance:.0%}"


def series(things: Sequence[object], most: int = 8, last: str = "and") -> str:
    """As in "a, b and c". Past `most`, the rest are counted."""
    names = [str(thing) for thing in things[:most]]
    if len(things) > most:
        names.append(f"{len(things) - most:,} more")
    return f" {last} ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)


def rules_in_words(terms: Terms, own_rule: str | None) -> tuple[str, ...]:
    """The order of turns, and then each other rule in force, in a sentence or two each."""
    rules, n = terms.rules, len(terms.agents)
    first = [terms.agents[agent] for agent in terms.cycle[: n if isinstance(rules.order, str) else None]]
    if own_rule is not None:
        said = [f"Turns, and the items on offer at each, followed the rule {own_rule!r}."]
    elif terms.weights:
        said = ["Each turn went to whoever had the fewest items for their weight."]
    elif rules.order == "snake":
        said = ["Turns went round in snake order, which reverses each round."]
    elif isinstance(rules.order, str):
        said = ["Turns went round in the same order each round."]
    else:
        said = [f"Turns followed a repeating sequence: {series(first, 24)}."]
    if rules.lottery:
        said.append(f"A lottery with seed {terms.seed} drew the order: {series(first, 24)}.")
    if isinstance(rules.max_items, int):
        said.append(f"Nobody could take more than {count(rules.max_items, 'item')}.")
    elif rules.max_items:
        said.append(f"There was a limit on items for {count(len(rules.max_items), 'participant')}.")
    if copied := sum(copies > 1 for copies in terms.copies):
        said.append(f"{count(copied, 'item')} came in several copies, of which nobody could take two.")
    if terms.forbidden:
        said.append(f"Some items were forbidden to {count(len(terms.forbidden), 'participant')}.")
    if rules.conflicts:
        groups = count(len(rules.conflicts), "group")
        said.append(f"Conflicting items could not be held together ({groups}).")
    for name, category in rules.categories.items():
        said.append(f"Nobody could take more than {count(category.limit, 'item')} of the category {name}.")
    if rules.shared:
        caps = series([f"{name} ({cap.limit:,})" for name, cap in rules.shared.items()])
        said.append(f"Some items shared a cap: {caps}. This does not itself break EF1.")
    if terms.assigned:
        said.append(
            f"Items assigned in advance ({len(terms.assigned):,}) used up their owners' first turns. "
            "This can break EF1."
        )
    if rules.complete:
        said.append(
            "A pick was open only if as many items could still be placed, and as many participants get one, "
            "as at the start. This can break EF1."
        )
    if rules.ties == "flexible":
        said.append("A matching chose among equally good items. This does not itself break EF1.")
    return tuple(said)

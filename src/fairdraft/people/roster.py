"""Who takes part, what is divided and by which rules, as the organiser has changed them.

Nothing is ever removed: what is withdrawn keeps its place, so an item's number never changes.
"""

from __future__ import annotations

import difflib
import functools
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import attrs

from fairdraft.files.drafts.draft import DraftFile
from fairdraft.files.drafts.entries import AgentEntry, ItemEntry
from fairdraft.files.keys import as_name
from fairdraft.files.names import fold
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.rules import Rules, Terms, agree
from fairdraft.model.settings import stated_rules
from fairdraft.people import rules as rule_changes
from fairdraft.people.rules import same_names

Kind: TypeAlias = Literal["agent", "item"]
KINDS: tuple[Kind, ...] = ("agent", "item")
MAX_NAME = 200
MAX_DESCRIPTION = 1000
"""The most characters in what the organiser types on her page."""


@attrs.frozen
class Member:
    """An agent or an item."""

    name: str
    source: str | None = attrs.field(default=attrs.Factory(lambda self: self.name, takes_self=True))
    """Its name in the draft file, or None if that does not have it."""
    withdrawn: bool = False
    late: bool = False
    """Whether it was added after the start, or put back into the draft file."""
    description: str = ""
    """For an item that was added on the organiser's page."""


@attrs.frozen(slots=False)
class Roster:
    """Its methods give a changed roster, or raise `InputError`. `rules` use the members' present names."""

    agents: tuple[Member, ...]
    items: tuple[Member, ...]
    rules: Rules
    seed: int

    @classmethod
    def of(cls, agents: Iterable[str], items: Iterable[str], rules: Rules, seed: int) -> Roster:
        return cls(tuple(map(Member, agents)), tuple(map(Member, items)), rules, seed)

    @classmethod
    def from_json(cls, agents: Sequence[str], items: Sequence[str], stored: Mapping[str, Any]) -> Roster:
        """From the names, and what `to_json` gave."""

        def members(names: Sequence[str], kind: Kind) -> tuple[Member, ...]:
            unusual = {fields["name"]: Member(**fields) for fields in stored[f"{kind}s"]}
            return tuple(unusual.get(name) or Member(name) for name in names)

        rules = rule_changes.from_stated(stored["rules"])
        return cls(members(agents, "agent"), members(items, "item"), rules, stored["seed"])

    def to_json(self) -> dict[str, Any]:
        """All but the names, which the journal keeps anyway."""
        agents, items = self.names("agent"), self.names("item")
        terms = agree(agents, items, self.rules, self.seed)
        return {
            f"{kind}s": [attrs.asdict(one) for one in self.members(kind) if one != Member(one.name)]
            for kind in KINDS
        } | {"rules": stated_rules(terms, same_names(agents), same_names(items)), "seed": self.seed}

    def members(self, kind: Kind) -> tuple[Member, ...]:
        return self.agents if kind == "agent" else self.items

    def names(self, kind: Kind) -> list[str]:
        return [one.name for one in self.members(kind)]

    @functools.cached_property
    def item_numbers(self) -> dict[str, int]:
        return {one.name: number for number, one in enumerate(self.items)}

    @functools.cached_property
    def withdrawn_items(self) -> frozenset[int]:
        return frozenset(number for number, one in enumerate(self.items) if one.withdrawn)

    def terms(self, picks: Iterable[tuple[str, str]]) -> Terms:
        """The numbered rules, under which whatever is withdrawn has no pick but these."""
        picks = [*picks, *((agent, item) for agent, own in self.rules.assigned.items() for item in own)]
        limits: dict[str, Any] = {}
        for place, (kind, rule) in enumerate(zip(KINDS, ("max_items", "copies"), strict=True)):
            had = Counter(pick[place] for pick in picks)
            if gone := {one.name: had[one.name] for one in self.members(kind) if one.withdrawn}:
                limits[rule] = rule_changes.for_each(getattr(self.rules, rule), self.names(kind)) | gone
        return agree(self.names("agent"), self.names("item"), attrs.evolve(self.rules, **limits), self.seed)

    def add(self, kind: Kind, name: str, description: str = "", copies: int | None = None) -> Roster:
        """Add an agent or an item. Without `copies`, an item has the number stated for all, or else one."""
        name, rules = self._free_name(kind, name), self.rules
        if len(description) > MAX_DESCRIPTION:
            raise InputError(f"a description can have {MAX_DESCRIPTION:,} characters at most")
        if kind == "agent":
            rules = rule_changes.with_newcomer(rules, name, self.names(kind))
        elif copies is not None:
            each = rule_changes.for_each(rules.copies, self.names(kind))
            rules = attrs.evolve(rules, copies=each | {name: copies})
        member = Member(name, None, late=True, description=description.strip())
        return attrs.evolve(self._with(kind, [*self.members(kind), member]), rules=rules)

    def rename(self, kind: Kind, old: str, name: str) -> Roster:
        return self._edit(kind, old, name=self._free_name(kind, name, old))

    def withdraw(self, kind: Kind, name: str, *, withdrawn: bool = True) -> Roster:
        """Withdraw a member, or bring one back."""
        return self._edit(kind, name, withdrawn=withdrawn)

    def following(self, draft: DraftFile, used: Mapping[Kind, set[str]]) -> tuple[Roster, list[str]]:
        """The roster once the edits to the draft file are taken in, and the rules that they would change.

        `used` is as `State.used` gives it. Only those who were in the file before can have a rule changed.
        """
        roster = self._with("agent", _matched("agent", self.agents, draft.about_agents, used["agent"]))
        roster = roster._with("item", _matched("item", self.items, draft.about_items, used["item"]))
        old_rules, rules = roster.rules, roster._translated(draft)
        agents, items = (roster._staying(kind, self) for kind in KINDS)
        changed = rule_changes.differences(old_rules, rules, agents, items) if agents else []
        first = {one.source: one.name for one in roster.agents if one.name in agents and not one.late}
        listed = [first[name] for name in draft.agents if name in first]
        if first and (
            rule_changes.turn_order(old_rules, self.seed, list(first.values()))
            != rule_changes.turn_order(rules, draft.seed, listed)
        ):
            changed.append("the order of turns")
        if changed or (roster.agents, roster.items) == (self.agents, self.items):
            return roster, changed
        # Of whatever has just come into the file, or come back to it, only the file's word counts.
        in_file = [{one.name: one.source is not None for one in roster.members(kind)} for kind in KINDS]
        known = [
            same_names([*staying, *(name for name, has in part.items() if not has)])
            for staying, part in zip((agents, items), in_file, strict=True)
        ]
        old_rules = attrs.evolve(rule_changes.renamed(old_rules, *known), order=old_rules.order)
        return attrs.evolve(roster, rules=rule_changes.merged(old_rules, rules, *in_file)), []

    def restarted(self, draft: DraftFile) -> Roster:
        """With the file's rules and its order of agents, after `following`. Other items keep their copies."""
        place = {name: at for at, name in enumerate(draft.agents)}
        agents = sorted(self.agents, key=lambda one: place.get(one.source or "", len(place)))
        rules, names = self._translated(draft), [one.name for one in agents]
        for name in names[len(place) :]:
            rules = rule_changes.with_newcomer(rules, name, names[: len(place)])
        if self.rules.copies != 1 and (others := [one.name for one in self.items if one.source is None]):
            old, new = (rule_changes.for_each(one.copies, self.names("item")) for one in (self.rules, rules))
            rules = attrs.evolve(rules, copies=new | {name: old.get(name, 1) for name in others})
        agents = [attrs.evolve(one, late=one.source is None) for one in agents]
        return Roster(tuple(agents), self.items, rules, draft.seed)

    def changes_to(self, new: Roster) -> list[dict[str, str]]:
        """What was added, renamed, withdrawn and brought back, in a roster that was made from this one."""
        changes = []
        for kind in KINDS:
            old = self.members(kind)
            for at, one in enumerate(new.members(kind)):
                change = {"kind": kind, "name": one.name}
                if at >= len(old):
                    changes.append(change | {"do": "add"})
                    continue
                if one.name != old[at].name:
                    changes.append(change | {"do": "rename", "was": old[at].name})
                if one.withdrawn != old[at].withdrawn:
                    changes.append(change | {"do": "withdraw" if one.withdrawn else "restore"})
        return changes

    def _staying(self, kind: Kind, before: Roster) -> list[str]:
        """The names of the members that the draft file has now, and had `before`."""
        pairs = zip(before.members(kind), self.members(kind), strict=False)
        return [new.name for old, new in pairs if old.source is not None and new.source is not None]

    def _translated(self, draft: DraftFile) -> Rules:
        """The file's rules, under the members' present names."""
        agents, items = ({one.source or "": one.name for one in self.members(kind)} for kind in KINDS)
        return rule_changes.renamed(draft.rules, agents, items)

    def _free_name(self, kind: Kind, name: str, own: str | None = None) -> str:
        if len(name := as_name(name)) > MAX_NAME:
            raise InputError(f"a name can have {MAX_NAME} characters at most")
        for one in self.members(kind):
            if one.name != own and fold(one.name) == fold(name):
                raise InputError(f"the name {show(one.name)} is in use{_if_withdrawn(one)}")
        return name

    def _edit(self, kind: Kind, which: str, **fields: Any) -> Roster:
        if which not in self.names(kind):
            raise InputError(f"there is no {kind} {show(which)}")
        members = [attrs.evolve(one, **fields) if one.name == which else one for one in self.members(kind)]
        return self._with(kind, members)

    def _with(self, kind: Kind, members: Sequence[Member]) -> Roster:
        """With these members in the places of the present ones, and any more after them."""
        names = {one: same_names(self.names(one)) for one in KINDS}
        names[kind] = {old: new.name for old, new in zip(self.names(kind), members, strict=False)}
        rules = rule_changes.renamed(self.rules, names["agent"], names["item"])
        if kind == "agent":
            return Roster(tuple(members), self.items, rules, self.seed)
        return Roster(self.agents, tuple(members), rules, self.seed)


def _matched(
    kind: Kind, members: Sequence[Member], entries: Mapping[str, AgentEntry | ItemEntry], used: set[str]
) -> list[Member]:
    """The members after an edit of the file. A change made on the organiser's page outlasts it."""
    by_source = {one.source: at for at, one in enumerate(members) if one.source is not None}
    by_name = {one.name: at for at, one in enumerate(members)}
    found: dict[int, str] = {}
    left = dict(entries)
    for field, places in ("name", by_source), ("was", by_source), ("was", by_name), ("name", by_name):
        for name, entry in list(left.items()):
            if (at := places.get(getattr(entry, field))) is not None and at not in found:
                found[at] = name
                del left[name]
    gone = [one for at, one in enumerate(members) if at not in found and one.source is not None]
    if gone and not found:
        raise InputError(
            f"it belongs to another draft, with the {kind} {show(gone[0].name)} and none of these"
        )
    for one in gone:
        if one.name in used and (twin := _look_alike(one.name, left)):
            raise InputError(
                f"the {kind} {show(one.name)} is gone from the file, and {show(twin)} is new. "
                f'To rename, give the new entry was = "{one.source}" (in a sheet, a column Was), '
                "or rename it on the organiser's page first. Else make one change at a time"
            )
    result = []
    for at, one in enumerate(members):
        if (source := found.get(at)) is None:
            result.append(attrs.evolve(one, source=None, withdrawn=one.withdrawn or one.source is not None))
        elif source == one.source:
            result.append(one)
        elif one.source is None:
            result.append(attrs.evolve(one, name=source, source=source, withdrawn=False, late=True))
        else:
            result.append(attrs.evolve(one, name=source, source=source))
    result += [Member(name, late=True) for name in left]
    for name, times in Counter(one.name for one in result).items():
        if times > 1:
            other = members[by_name[name]]
            raise InputError(f"the name {show(name)} is in use{_if_withdrawn(other)}: rename that one first")
    return result


def _look_alike(name: str, others: Iterable[str]) -> str | None:
    """A name that may be this one with a typo mended. "Lot 8" and "Lot 9" are different things."""
    rivals = {fold(one): one for one in others if re.findall(r"\d+", one) == re.findall(r"\d+", name)}
    return next((rivals[one] for one in difflib.get_close_matches(fold(name), rivals, 1, 0.7)), None)


def _if_withdrawn(member: Member) -> str:
    return ", by one that was withdrawn" if member.withdrawn else ""

"""A person's list with what she refuses, as she edits and sends it. Items are numbers."""

from __future__ import annotations

from collections.abc import Iterable

import attrs

from fairdraft.model.errors import InputError
from fairdraft.people.modes import digest
from fairdraft.people.state import Agent


@attrs.frozen
class Wishes:
    """Its methods give a changed copy. Raises `InputError` for an item that is named twice."""

    items: tuple[int, ...]
    """Best first."""
    unwanted: frozenset[int] = frozenset()
    passes: bool = False
    """Whether she passes on all the rest."""
    marks: str = ""
    """A digest of the refusals that she was shown, if any were. Only those can be lifted by omission."""

    def __attrs_post_init__(self) -> None:
        if len(self.unwanted.union(self.items)) < len(self.unwanted) + len(self.items):
            raise InputError("an item can be on the list once only, and not also be unwanted")

    @classmethod
    def of(cls, agent: Agent, items: Iterable[int]) -> Wishes:
        """These items, with her refusals as they stand."""
        return cls(tuple(items), agent.unwanted, agent.passes, digest([sorted(agent.unwanted), agent.passes]))

    def keeping_refusals(self, agent: Agent) -> Wishes:
        """With her stored refusals too, unless she saw them: she may have made them on another device."""
        marks = Wishes.of(agent, ()).marks
        if self.marks == marks:
            return self
        unwanted = self.unwanted | agent.unwanted.difference(self.items)
        return Wishes(self.items, unwanted, self.passes or agent.passes, marks)

    def placing(self, item: int, place: int) -> Wishes:
        """With an item at this place on the list, from 0, or as near to it as can be."""
        others, place = self.without(item), max(place, 0)
        return attrs.evolve(others, items=(*others.items[:place], item, *others.items[place:]))

    def refusing(self, item: int) -> Wishes:
        return attrs.evolve(self.without(item), unwanted=self.unwanted | {item})

    def without(self, item: int) -> Wishes:
        """With an item neither listed nor refused."""
        items = tuple(one for one in self.items if one != item)
        return attrs.evolve(self, items=items, unwanted=self.unwanted - {item})

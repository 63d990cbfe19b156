"""The lazy tournament: one agent's answers, as a forest in which an item hangs under one that beat it."""

from __future__ import annotations

from collections import defaultdict

from fairdraft.model.draft import Draft
from fairdraft.model.requests import Matches, Return, Steps


class Forest:
    def __init__(self, draft: Draft, agent: int, size: int) -> None:
        self.agent = agent
        self.size = size
        self.roots = draft.open(agent)
        self.is_open = draft.mask(agent).data
        self.children: defaultdict[int, list[int]] = defaultdict(list)
        self.weight = [1] * len(draft.items)

    def prune(self, gone: int | None = None) -> None:
        pending, self.roots = self.roots, []
        for item in pending:
            if self.is_open[item] and item != gone:
                self.roots.append(item)
            else:
                pending += self.children.pop(item, ())

    async def play_off(self) -> Steps:
        roots, weight, size = self.roots, self.weight, self.size
        while len(roots) > 1:
            roots.sort(key=weight.__getitem__)
            first = (len(roots) - 2) % (size - 1) + 2
            groups = [tuple(roots[:first])]
            limit = sum(weight[item] for item in groups[0])
            at = first
            while at + size <= len(roots) and weight[roots[at + size - 1]] <= limit:
                groups.append(tuple(roots[at : at + size]))
                at += size
            winners = yield Matches(self.agent, groups)
            for group, winner in zip(groups, winners, strict=True):
                for item in group:
                    if item != winner:
                        self.children[winner].append(item)
                        weight[winner] += weight[item]
            roots[:at] = winners
        yield Return(roots[0] if roots else None)

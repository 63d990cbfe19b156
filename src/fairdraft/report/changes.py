"""What a report must say of a draft among people that had skips, passes or changes along the way."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import attrs

from fairdraft.model.transcript import Transcript
from fairdraft.report.contents import Contents

C = TypeVar("C", bound=Contents)


class LiveTranscript(Transcript):
    """The answers of such a draft, with what else happened in it.

    In its result's rules, the items that an agent did not want are forbidden to her. So the feasible
    test of EF1 leaves them out, and the plain test counts them.

    Args:
        rules: as the organiser set them, a sentence each.
        changes: a sentence for each act, and for each agent who did not want some items.
        causes: for some keys of `CAUSES`, those that they stand for here.
    """

    def __init__(self, rules: Sequence[str], changes: Sequence[str], causes: dict[str, list[str]]) -> None:
        super().__init__()
        self._rules, self._changes, self._causes = tuple(rules), tuple(changes), causes

    def applied_to(self, report: C) -> C:
        """With the changes, and the true causes of envy in place of those that the rules alone suggest."""
        causes = (true for cause in report.fairness.causes for true in self._causes.get(cause, [cause]))
        fairness = attrs.evolve(report.fairness, causes=tuple(dict.fromkeys(causes)))
        return attrs.evolve(report, rules=self._rules, changes=self._changes, fairness=fairness)

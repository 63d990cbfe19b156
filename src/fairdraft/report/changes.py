"""What a report must say of a draft among people that had skips, passes or changes along the way."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import attrs

from fairdraft.model.results import Result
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
        present: the result among those who had all their turns, if some did not.
    """

    def __init__(
        self,
        rules: Sequence[str],
        changes: Sequence[str],
        causes: dict[str, list[str]],
        present: Result[Any, Any] | None,
    ) -> None:
        super().__init__()
        self._rules, self._changes, self._causes, self._present = rules, changes, causes, present

    def applied_to(self, report: C, report_on: Callable[[Result[Any, Any]], Contents]) -> C:
        """With the changes, and the true causes of envy in place of those that the rules alone suggest."""
        causes = (true for cause in report.fairness.causes for true in self._causes.get(cause, [cause]))
        fairness = attrs.evolve(report.fairness, causes=tuple(dict.fromkeys(causes)))
        if self._present is not None and (some := report_on(self._present).fairness).checked:
            check = some.adjusted if some.adjusted and not some.ef1.holds else some.ef1
            fairness = attrs.evolve(fairness, among_present=check)
        return attrs.evolve(report, rules=tuple(self._rules), changes=tuple(self._changes), fairness=fairness)

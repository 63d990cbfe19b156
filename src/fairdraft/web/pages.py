"""Turns the state of a draft into pages. A participant's page is given nobody's answers but hers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import anyio
import attrs
import jinja2

from fairdraft.files.drafts.draft import DraftFile
from fairdraft.model.results import Result
from fairdraft.model.text import count
from fairdraft.oracles.llm import Consistency, Judge, consistency
from fairdraft.people.modes import MODES, Effort, Mode
from fairdraft.people.session import Session
from fairdraft.report import Explanation, Report, explain_all, report
from fairdraft.report.wording import series
from fairdraft.web.links import Links
from fairdraft.web.pictures import picture_url


@attrs.frozen
class Outcome:
    report: Report
    reasons: Mapping[str, list[Explanation]]


class Pages:
    def __init__(self, session: Session, draft: DraftFile, links: Links) -> None:
        self._session, self._draft, self._links = session, draft, links
        self._templates = jinja2.Environment(
            loader=jinja2.PackageLoader("fairdraft.web"),
            autoescape=True,
            auto_reload=False,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._templates.globals.update(
            count=count,
            series=series,
            picture_url=picture_url,
            numbers=session.terms.item_numbers,
            entries_of=lambda items: [draft.about_items[item] for item in items],
        )
        for name in self._templates.list_templates():
            self._templates.get_template(name)
        self._efforts: dict[Mode, Effort] | None = None
        self._outcome: Outcome | None = None
        self._working = anyio.Lock()

    async def efforts(self) -> dict[Mode, Effort]:
        """What each mode would ask of a person."""
        async with self._working:
            if self._efforts is None:
                setup, terms = self._session.setup, self._session.terms
                self._efforts = {
                    mode: await anyio.to_thread.run_sync(attrs.evolve(setup, mode=mode).effort, terms)
                    for mode in MODES
                }
        return self._efforts

    async def outcome(self, result: Result[Any, Any]) -> Outcome:
        """The report and the reasons, worked out once."""
        if self._outcome is None:
            async with self._working:
                self._outcome = self._outcome or await anyio.to_thread.run_sync(self._sum_up, result)
        return self._outcome

    async def participant(self, agent: str, secret: str, notice: str = "") -> str:
        await self._session.rest(agent=agent)
        overview, seat = self._session.overview(), self._session.seat(agent)
        outcome = overview.result and await self.outcome(overview.result)
        return self._render(
            "participant.html",
            secret,
            notice,
            seat=seat,
            person=agent in self._session.people,
            items=[pick.item for pick in overview.picks if pick.agent == agent],
            picks=len(overview.picks),
            total=overview.total,
            waiting_for=overview.waiting_for,
            paused=overview.error is not None,
            reasons=outcome.reasons.get(agent, []) if outcome else None,
        )

    async def organiser(self, base: str, notice: str = "") -> str:
        session = self._session
        await session.rest()
        efforts = None if session.begun or not session.people else await self.efforts()
        await session.rest()
        overview, attendance, begun = session.overview(), session.attendance(), session.begun
        outcome = overview.result and await self.outcome(overview.result)
        return self._render(
            "organiser.html",
            self._links.secret(None),
            notice,
            overview=overview,
            attendance=attendance,
            efforts=None if begun or outcome else efforts,
            modes=MODES,
            links=self._links,
            base=base,
            report=outcome and outcome.report,
        )

    def message(self, heading: str, text: str, root: str) -> str:
        """A page that tells nothing about the draft, not even its title."""
        template = self._templates.get_template("message.html")
        return template.render(heading=heading, text=text, root=root, notice="")

    def _render(self, name: str, secret: str, notice: str, **context: Any) -> str:
        template, mode = self._templates.get_template(name), self._session.setup.mode
        return template.render(context, draft=self._draft, mode=mode, secret=secret, notice=notice, root="")

    def _sum_up(self, result: Result[Any, Any]) -> Outcome:
        reasons = defaultdict(list)
        for explanation in explain_all(result):
            reasons[explanation.agent].append(explanation)
        descriptions = {name: item.description for name, item in self._draft.about_items.items()}
        summary = report(
            result, title=self._draft.title, descriptions=descriptions, pictures=self._draft.pictures
        )
        doubts = (*result.guarantee.doubts, *self._contradictions())
        return Outcome(
            attrs.evolve(summary, guarantee=attrs.evolve(result.guarantee, doubts=doubts)), reasons
        )

    def _contradictions(self) -> list[str]:
        judges = {oracle for oracle in self._session.oracles.values() if isinstance(oracle, Judge)}
        total = sum((own for judge in judges for own in judge.consistency().values()), Consistency())
        return consistency.doubts("a model", total)

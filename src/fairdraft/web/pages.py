"""Turns the state of a draft into pages. A participant's page is given nobody's answers but hers."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import anyio
import attrs
import jinja2

from fairdraft.files.names import fold
from fairdraft.model.results import Result
from fairdraft.model.text import count
from fairdraft.oracles.llm import Consistency, Judge, consistency
from fairdraft.people import participant, wording
from fairdraft.people.modes import MODES, Effort, Mode, effort
from fairdraft.people.roster import MAX_DESCRIPTION, MAX_NAME, Roster
from fairdraft.people.session import Session
from fairdraft.people.state import Agent
from fairdraft.people.wishes import Wishes
from fairdraft.report import Explanation, Report, explain_all, report
from fairdraft.report.wording import series
from fairdraft.web.links import Links
from fairdraft.web.pictures import picture_url


@attrs.frozen(kw_only=True)
class Catalogue:
    """What the page with all the items shows of them."""

    wishes: Wishes
    found: list[int]
    """The open items that match her search."""
    gone: list[int]


@attrs.frozen
class Summary:
    """What the pages show once the draft is over."""

    result: Result[Any, Any]
    report: Report
    reasons: Mapping[str, dict[str, Explanation]]
    """By agent and item, for the picks that rest on answers."""


@functools.cache
def _templates() -> jinja2.Environment:
    """Compiled at once, so that no visitor waits for that."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("fairdraft.web"),
        autoescape=True,
        auto_reload=False,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(count=count, series=series, picture_url=picture_url)
    templates.globals.update(
        when=wording.when, hours=wording.hours, most_name=MAX_NAME, most_text=MAX_DESCRIPTION
    )
    templates.filters["entry"] = jinja2.pass_context(lambda context, item: context["entry"](item))
    for name in templates.list_templates():
        # Jinja's own chain of globals is slow to search, which each include and import does.
        templates.get_template(name).globals = dict(templates.globals)
    return templates


class Pages:
    def __init__(self, session: Session, links: Links) -> None:
        self._session, self._links = session, links
        self._templates = _templates()
        self._efforts: tuple[Roster, dict[Mode, Effort]] | None = None
        self._summary: Summary | None = None
        self._working = anyio.Lock()

    async def efforts(self) -> dict[Mode, Effort]:
        """What each mode would ask of a person."""
        async with self._working:
            roster, terms = self._session.state.roster, self._session.turns.draft.terms
            if self._efforts is None or self._efforts[0] is not roster:
                efforts = await anyio.to_thread.run_sync(
                    lambda: {mode: effort(terms, mode, in_turn=False) for mode in MODES}
                )
                self._efforts = roster, efforts
        return self._efforts[1]

    async def summary(self) -> Summary | None:
        """The report and the reasons, or None unless the draft is over. The session is at rest on return."""
        while True:
            await self._session.rest()
            result = self._session.result
            if result is None or (self._summary and self._summary.result is result):
                return None if result is None else self._summary
            async with self._working:
                if not self._summary or self._summary.result is not result:
                    self._summary = await anyio.to_thread.run_sync(self._sum_up, result)

    async def participant(
        self,
        agent: Agent,
        view: str | None = None,
        notice: str = "",
        *,
        edited: Wishes | None = None,
        search: str = "",
    ) -> str:
        """`view` is "items" or "questions", if she asked for one. `edited` is a list not yet confirmed."""
        summary, session = await self.summary(), self._session
        own = participant.view(session, agent, more=view == "questions")
        return self._render(
            "participant.html",
            agent,
            notice,
            agent=agent,
            own=own,
            view=view,
            person=agent not in session.oracles,
            withdrawn=session.state.roster.agents[session.turns.number(agent)].withdrawn,
            catalogue=lambda: self._catalogue(own.offered, edited or Wishes.of(agent, own.ordered), search),
            edited=edited is not None,
            search=search,
            why={move.item: move.reason for move in agent.moves},
            reasons=summary.reasons[agent.name] if summary else None,
        )

    def item(self, agent: Agent, number: int) -> str:
        """An item's pictures, enlarged."""
        return self._render("item.html", agent, "", item=self._session.entry(number))

    async def organiser(self, base: str, notice: str = "", file_error: str = "") -> str:
        session = self._session
        efforts = None if session.begun or session.over or not session.people else await self.efforts()
        summary, links = await self.summary(), self._links.of_agents(base)
        awaited, turns = session.awaited, session.turns
        return self._render(
            "organiser.html",
            None,
            notice,
            efforts=None if session.begun or summary else efforts,
            modes=MODES,
            links=self._links,
            base=base,
            agents=[session.state.agents[name] for name in links],
            reminder=awaited and awaited.name in links and self.reminder(awaited, links[awaited.name]),
            reopens=any(map(turns.open, session.people)),
            file_error=file_error,
            report=summary and summary.report,
        )

    def reminder(self, agent: Agent, link: str) -> str:
        """A message for the agent whom the draft is waiting for. Empty unless she is a person."""
        session = self._session
        return (
            ""
            if agent in session.oracles
            else wording.reminder(agent.name, session.draft.title, link, session.due)
        )

    def message(self, heading: str, text: str, root: str) -> str:
        """A page that tells nothing about the draft, not even its title."""
        template = self._templates.get_template("message.html")
        return template.render(heading=heading, text=text, root=root, notice="")

    def _render(self, name: str, holder: Agent | None, notice: str, **context: Any) -> str:
        session, secret = self._session, self._links.secret(holder)
        shared = {"session": session, "state": session.state, "draft": session.draft, "entry": session.entry}
        return self._templates.get_template(name).render(
            context | shared, secret=secret, notice=notice, root=""
        )

    def _catalogue(self, offered: list[int], wishes: Wishes, search: str) -> Catalogue:
        session, is_open, words = self._session, set(offered), fold(search).split()

        def matches(item: int) -> bool:
            entry = session.entry(item)
            return all(map(fold(f"{entry.name} {entry.description}").__contains__, words))

        items = enumerate(session.state.roster.items)
        return Catalogue(
            wishes=attrs.evolve(wishes, items=tuple(item for item in wishes.items if item in is_open)),
            found=list(filter(matches, offered)) if words else offered,
            gone=[number for number, one in items if number not in is_open and not one.withdrawn],
        )

    def _sum_up(self, result: Result[Any, Any]) -> Summary:
        reasons = defaultdict[str, dict[str, Explanation]](dict)
        by_answers = any(move.reason == "answers" for move in self._session.state.moves)
        for explanation in explain_all(result) if by_answers else ():
            reasons[explanation.agent][explanation.item] = explanation
        entries = list(map(self._session.entry, range(len(self._session.state.roster.items))))
        made = report(
            result,
            title=self._session.draft.title,
            descriptions={entry.name: entry.description for entry in entries},
            pictures={entry.name: entry.picture for entry in entries if entry.picture},
        )
        doubts = (*result.guarantee.doubts, *self._contradictions())
        guarantee = attrs.evolve(result.guarantee, doubts=doubts)
        return Summary(result, attrs.evolve(made, guarantee=guarantee), reasons)

    def _contradictions(self) -> list[str]:
        judges = {oracle for oracle in self._session.given_oracles.values() if isinstance(oracle, Judge)}
        total = sum((own for judge in judges for own in judge.consistency().values()), Consistency())
        return consistency.doubts("a model", total)

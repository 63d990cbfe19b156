"""The site as an application that other programs can serve or mount."""

from __future__ import annotations

import contextlib
import os
from collections.abc import AsyncIterator, Callable, Mapping
from typing import Self

from starlette.types import Receive, Scope, Send

from fairdraft.files.drafts.draft import DraftFile, read_draft
from fairdraft.journal.journal import Journal
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.oracle import Oracle
from fairdraft.model.results import Result
from fairdraft.oracles.ranking import RankingOracle
from fairdraft.people.modes import Mode
from fairdraft.people.session import Session
from fairdraft.web.links import base_url
from fairdraft.web.site import Site


class DraftApp:
    """An ASGI application for one draft. Every address in it is relative, so it mounts under any prefix.

    A server starts it through the ASGI lifespan. A mounted application gets none, so its host enters
    `async with app.running()` in its own.

    Args:
        draft: a draft file or its path. `read_draft` makes one of a spreadsheet or a folder of pictures.
        journal: where the answers and the links are kept.
        public_url: the address at which people reach this application, prefix included.
        mode: "fewest" or "sitting". By default, as the journal was begun, or else "fewest".
        oracles: who answers for agents that are not people. Those with a `ranking` need no entry.
        on_waiting: called with a person's name and a reminder that holds her link, whenever the draft
            begins to wait for her, and for whoever is awaited at a start. It may be async. It must not
            block, and an error in it is only logged.
    """

    def __init__(
        self,
        draft: DraftFile | str | os.PathLike[str],
        *,
        journal: Journal | str | os.PathLike[str],
        public_url: str,
        mode: Mode | None = None,
        oracles: Mapping[str, Oracle] | None = None,
        on_waiting: Callable[[str, str], object] | None = None,
    ) -> None:
        if on_waiting is not None and not callable(on_waiting):
            raise InputError(
                f"on_waiting must be a function of a name and a reminder, not {show(on_waiting)}"
            )
        draft = draft if isinstance(draft, DraftFile) else read_draft(draft)
        entries = draft.about_agents.values()
        rankings = {one.name: one.ranking for one in entries if one.ranking is not None}
        others: dict[str, Oracle] = {**dict.fromkeys(rankings, RankingOracle(rankings)), **(oracles or {})}
        for entry in entries:
            if entry.model is not None and entry.name not in others:
                raise InputError(f"a model answers for {show(entry.name)}: give its judge in `oracles`")
        self._url = base_url("public_url", public_url)
        journal = journal if isinstance(journal, Journal) else Journal(journal)
        self._session = Session(draft, journal, others, mode=mode)
        self._site = Site(self._session, draft.read_again, self._url)
        self._site.on_waiting = on_waiting

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[Self]:
        """Hold the journal, and carry the draft on from it."""
        async with self._site.running():
            yield self

    @property
    def links(self) -> dict[str, str]:
        """Each agent's private link, as it now stands."""
        return self._site.links.of_agents(self._url)

    @property
    def organiser_link(self) -> str:
        """The link to the page that shows everybody's links, the picks and the report."""
        return self._url + self._site.links.secret(None)

    async def result(self) -> Result[str, str]:
        """Wait for the draft to end. A failure only pauses it, until the organiser tries again."""
        await self._session.rest(lambda: self._session.over)
        result = self._session.result
        assert result is not None
        return result

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._site(scope, receive, send)

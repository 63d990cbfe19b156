"""The addresses of a draft's site. A GET changes nothing.

    /SECRET                  GET: its holder's page. POST: one of that page's forms
    /SECRET?view=VIEW        for a participant: the items, or questions for as long as she likes
    /SECRET?item=NUMBER      for a participant: an item's pictures, enlarged
    /SECRET/pictures/NAME    a picture, scaled down
    /SECRET/report.FORMAT    for the organiser, once the draft is over
    /SECRET/links.FORMAT     for the organiser: the links as a table (csv) or as QR codes (html)
    /static/NAME             the style sheets, the scripts and the icon

A POST is answered with 303 once its effect is on disk, or with 409 and the present page if it is stale.
"""

from __future__ import annotations

import contextlib
import inspect
import logging
import secrets
from collections.abc import AsyncIterator, Callable
from importlib import resources

import anyio
import attrs
from anyio.abc import TaskGroup
from starlette.exceptions import HTTPException
from starlette.middleware.exceptions import ExceptionMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route, Router
from starlette.types import Receive, Scope, Send

from fairdraft.calls.tasks import background
from fairdraft.files.drafts.draft import DraftFile
from fairdraft.model.errors import FairdraftError, JournalError
from fairdraft.model.text import printable
from fairdraft.people import organiser
from fairdraft.people.session import Session
from fairdraft.people.state import Agent
from fairdraft.web import forms, guards
from fairdraft.web.guards import INERT, guarded, read_form, unless_seen
from fairdraft.web.handouts import HANDOUTS
from fairdraft.web.links import Holder, Links
from fairdraft.web.pages import Pages
from fairdraft.web.pictures import PictureServer

STATIC = {
    "app.css": "text/css",
    "list.css": "text/css",
    "app.js": "text/javascript",
    "list.js": "text/javascript",
    "icon.svg": "image/svg+xml",
}
VIEWS = ("items", "questions")
REPORTS = {"html": "text/html", "csv": "text/csv", "json": "application/json"}
MESSAGES = {
    404: (
        "This link does not work",
        "It may be incomplete, or it may have been replaced. Ask the organiser for yours.",
    ),
    503: ("The draft is not available just now", "All earlier answers are safe. Please try again later."),
}
REFUSED = ("That request was not understood", "Nothing has changed. Open your link again to carry on.")

log = logging.getLogger("fairdraft.web")


class Site:
    """An ASGI application. Without `public_url`, the organiser sees links at the address that she came by.

    `read_again` gives the draft once its file has been edited.
    """

    def __init__(self, session: Session, read_again: Callable[[], DraftFile], public_url: str | None) -> None:
        self.links = Links(session)
        self.pages = Pages(session, self.links)
        self.on_file_error: Callable[[str], object] = lambda text: log.warning("%s", printable(text))
        self.on_waiting: Callable[[str, str], object] | None = None
        """As for `DraftApp`."""
        self._session, self._read_again, self._public_url = session, read_again, public_url
        self._file_error = ""
        self._files = {name: (resources.files(__package__) / "static" / name).read_bytes() for name in STATIC}
        self._pictures = PictureServer()
        self._running = False
        routes = [
            Route("/static/{name}", self._static),
            Route("/{secret}", self._page, methods=["GET", "POST"]),
            Route("/{secret}/pictures/{name}", self._picture),
            Route("/{secret}/report.{format}", self._report),
            Route("/{secret}/links.{format}", self._handout),
        ]
        self._app = ExceptionMiddleware(
            Router(routes, redirect_slashes=False, default=_not_found, lifespan=self._lifespan),
            {HTTPException: self._refusal, JournalError: self._refusal},
        )

    @contextlib.asynccontextmanager
    async def running(self, *, new_links: bool = False) -> AsyncIterator[None]:
        async with self._session.running(), background() as tasks:
            await self.links.load(afresh=new_links)
            tasks.start_soon(organiser.watch, self._session, self._read_again, self._file_edited)
            tasks.start_soon(organiser.keep_deadlines, self._session)
            if self.on_waiting is not None:
                tasks.start_soon(self._remind, self.on_waiting, tasks)
            self._running, self._start_id = True, secrets.token_hex(4)
            try:
                yield
            finally:
                self._running = False

    async def handout(self, ending: str, base: str) -> bytes:
        """The participants' links as a file with this ending, one of `HANDOUTS`."""
        session = self._session
        about = {name: session.about(agent) for name, agent in session.state.agents.items()}
        draft = attrs.evolve(session.draft, about_agents=about)
        return await anyio.to_thread.run_sync(HANDOUTS[ending], draft, self.links.of_agents(base))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await self._app(scope, receive, guarded(send))

    def _lifespan(self, _app: object) -> contextlib.AbstractAsyncContextManager[None]:
        return contextlib.nullcontext() if self._running else self.running()

    def _holder(self, request: Request) -> Holder:
        if not self._running:
            raise HTTPException(503)
        try:
            return self.links.holder(request.path_params["secret"])
        except KeyError:
            raise HTTPException(404) from None

    def _base(self, request: Request) -> str:
        """How the links begin."""
        address = str(request.url.replace(query=""))
        return self._public_url or address.rpartition(request.path_params["secret"])[0]

    async def _remind(self, callback: Callable[[str, str], object], tasks: TaskGroup) -> None:
        session = self._session
        told: tuple[Agent | None, int] = None, 0

        async def call(name: str, reminder: str) -> None:
            try:
                if inspect.isawaitable(result := callback(name, reminder)):
                    await result
            except Exception:
                log.exception("on_waiting failed for %r", name)

        def wait() -> tuple[Agent | None, int]:
            return session.awaited, len(session.state.moves)

        while True:
            await session.rest(lambda: wait() != told)  # noqa: B023
            agent, _ = told = wait()
            if agent is not None and agent not in session.oracles:
                with contextlib.suppress(JournalError):
                    await self.links.extend()
                    link = f"{self._public_url}{self.links.secret(agent)}"
                    tasks.start_soon(call, agent.name, self.pages.reminder(agent, link))

    async def _file_edited(self, error: FairdraftError | None) -> None:
        self._file_error = f"The edit to the draft file was not taken in: {error}." if error else ""
        if error:
            self.on_file_error(self._file_error)
        with contextlib.suppress(JournalError):  # The next start makes them.
            await self.links.extend()

    async def _page(self, request: Request) -> Response:
        holder = self._holder(request)
        response = await (self._organiser(request) if holder is None else self._participant(request, holder))
        if response.status_code != 303:
            self._holder(request)  # The link may have been replaced while the page was being made.
        return response

    async def _organiser(self, request: Request) -> Response:
        notice = ""
        if request.method == "POST":
            form = await self._form(request, guards.MAX_ORGANISER_BODY)
            try:
                await forms.organise(self._session, self.links, form)
                return RedirectResponse(self.links.secret(None), 303)
            except forms.Refused as refusal:
                notice = str(refusal)
        body = _encoded(await self.pages.organiser(self._base(request), notice, self._file_error))
        return HTMLResponse(body, 409) if notice else unless_seen(request, body, "text/html")

    async def _participant(self, request: Request, agent: Agent) -> Response:
        session, items = self._session, len(self._session.state.roster.items)
        view = view if (view := request.query_params.get("view")) in VIEWS else None
        if request.method == "POST":
            form = await self._form(request, guards.MAX_BODY + guards.BYTES_PER_ITEM * items)
            if form.get("do") == "list" and "edit" in form:
                edited, search = forms.read_list(form, agent, items), form.get("search", "")
                page = await self.pages.participant(agent, "items", edited=edited, search=search)
                return HTMLResponse(_encoded(page))
            try:
                await forms.take_part(session, agent, form)
            except forms.Refused as refusal:
                return HTMLResponse(_encoded(await self.pages.participant(agent, view, str(refusal))), 409)
            query = "?view=questions" if view == "questions" and form["do"] != "list" else ""
            return RedirectResponse(self.links.secret(agent) + query, 303)
        if (number := request.query_params.get("item")) is not None and "do" not in request.query_params:
            if number not in map(str, range(items)):
                raise HTTPException(404)
            return HTMLResponse(_encoded(self.pages.item(agent, int(number))))
        # A page of 500 items is too slow to make for every poll, only to find that it is the same.
        await session.rest()
        headers = {"etag": f'"{self._start_id}-{session.version}-{agent.version}-{view}"'}
        if headers["etag"] in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        return HTMLResponse(_encoded(await self.pages.participant(agent, view)), headers=headers)

    async def _form(self, request: Request, limit: int) -> forms.Form:
        form = await read_form(request, limit)
        self._holder(request)  # The link may have been replaced while the form was on its way.
        return form

    async def _picture(self, request: Request) -> Response:
        self._holder(request)
        entries = map(self._session.entry, range(len(self._session.state.roster.items)))
        return await self._pictures.respond(request, entries)

    async def _report(self, request: Request) -> Response:
        holder, ending = self._holder(request), request.path_params["format"]
        if holder is not None or ending not in REPORTS or (summary := await self.pages.summary()) is None:
            raise HTTPException(404)
        text: str = await anyio.to_thread.run_sync(getattr(summary.report, f"to_{ending}"))
        # Excel takes a CSV file without a byte order mark to be in the local code page.
        body = text.encode("utf-8-sig" if ending == "csv" and not text.isascii() else "utf-8", "replace")
        # Always a download: printed from here, it would carry the organiser's link in its margin.
        headers = INERT | {"content-disposition": f'attachment; filename="report.{ending}"'}
        return Response(body, media_type=REPORTS[ending], headers=headers)

    async def _handout(self, request: Request) -> Response:
        if self._holder(request) is not None or (ending := request.path_params["format"]) not in HANDOUTS:
            raise HTTPException(404)
        body = await self.handout(ending, self._base(request))
        # A download, as the report is, and for the same reason.
        headers = INERT | {"content-disposition": f'attachment; filename="links.{ending}"'}
        return Response(body, media_type=REPORTS[ending], headers=headers)

    async def _static(self, request: Request) -> Response:
        if (name := request.path_params["name"]) not in STATIC:
            raise HTTPException(404)
        response = unless_seen(request, self._files[name], STATIC[name])
        response.headers["cache-control"] = "no-cache"
        return response

    async def _refusal(self, request: Request, error: Exception) -> Response:
        error = error if isinstance(error, HTTPException) else HTTPException(503)
        depth = request.scope["path"].removeprefix(request.scope.get("root_path", "")).count("/") - 1
        page = self.pages.message(*MESSAGES.get(error.status_code, REFUSED), root="../" * depth)
        return HTMLResponse(page, error.status_code, error.headers)


async def _not_found(scope: Scope, receive: Receive, send: Send) -> None:
    raise HTTPException(404)


def _encoded(page: str) -> bytes:
    return page.encode(errors="replace")

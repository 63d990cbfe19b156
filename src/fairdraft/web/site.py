"""The addresses of a draft's site. A GET changes nothing.

    /SECRET                  GET: its holder's page. POST: one of that page's forms
    /SECRET/pictures/NAME    a picture, scaled down
    /SECRET/report.FORMAT    for the organiser, once the draft is over
    /SECRET/links.FORMAT     for the organiser: the links as a table (csv) or as QR codes (html)
    /static/NAME             the style sheet, the script and the icon

A POST is answered with 303 once its effect is on disk, or with 409 and the present page if it is stale.
"""

from __future__ import annotations

import contextlib
from collections.abc import AsyncIterator
from importlib import resources

import anyio
from starlette.exceptions import HTTPException
from starlette.middleware.exceptions import ExceptionMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route, Router
from starlette.types import Receive, Scope, Send

from fairdraft.files.drafts.draft import DraftFile
from fairdraft.model.errors import InputError, JournalError
from fairdraft.people.modes import MODES
from fairdraft.people.session import Session
from fairdraft.web.guards import INERT, guarded, read_form, unless_seen
from fairdraft.web.handouts import HANDOUTS
from fairdraft.web.links import Holder, Links
from fairdraft.web.pages import Pages
from fairdraft.web.pictures import PictureServer

STATIC = {"app.css": "text/css", "app.js": "text/javascript", "icon.svg": "image/svg+xml"}
REPORTS = {"html": "text/html", "csv": "text/csv", "json": "application/json"}
MESSAGES = {
    404: (
        "This link does not work",
        "It may be incomplete, or it may have been replaced. Ask the organiser for yours.",
    ),
    503: ("The draft is not available just now", "All earlier answers are safe. Please try again later."),
}
REFUSED = ("That request was not understood", "Nothing has changed. Open your link again to carry on.")
STALE = {
    "answer": "That question was no longer open, so your tap changed nothing. This is how things stand now.",
    "undo": "That answer has been taken back already, or a pick now depends on it. Nothing has changed.",
    "mode": "The draft has begun, so the way of asking can no longer change.",
}


class Site:
    """An ASGI application. Without `public_url`, the organiser sees links at the address that she came by."""

    def __init__(self, session: Session, draft: DraftFile, public_url: str | None) -> None:
        self.links = Links(session.journal, draft.agents)
        self.pages = Pages(session, draft, self.links)
        self._session, self._draft, self._public_url = session, draft, public_url
        self._items = {str(number): item for number, item in enumerate(draft.items)}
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
        async with self._session.running():
            await self.links.load(afresh=new_links)
            self._running = True
            try:
                yield
            finally:
                self._running = False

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

    async def _page(self, request: Request) -> Response:
        holder, notice = self._holder(request), ""
        if request.method == "POST":
            form = await read_form(request)
            self._holder(request)  # The link may have been replaced while the form was on its way.
            if await (self._organise(form) if holder is None else self._take_part(holder, form)):
                return RedirectResponse(self.links.secret(holder), 303)
            notice = STALE[form["do"]]
        if holder is None:
            page = await self.pages.organiser(self._base(request), notice)
        else:
            page = await self.pages.participant(holder, request.path_params["secret"], notice)
        self._holder(request)  # Or while the page was being made.
        body = page.encode(errors="replace")
        return HTMLResponse(body, 409) if notice else unless_seen(request, body, "text/html")

    async def _take_part(self, agent: str, form: dict[str, str]) -> bool:
        match form:
            case {"do": "answer", "ticket": ticket, "choice": choice} if (
                choice in self._items or choice == "none"
            ):
                try:
                    if await self._session.answer(agent, ticket, self._items.get(choice)):
                        return True
                except InputError:
                    raise HTTPException(400) from None
                if self._session.overview().error:
                    raise HTTPException(503)
                return False
            case {"do": "undo", "ticket": ticket}:
                return await self._session.undo(agent, ticket)
        raise HTTPException(400)

    async def _organise(self, form: dict[str, str]) -> bool:
        match form:
            case {"do": "mode", "mode": mode} if mode in MODES:
                return await self._session.switch(mode)
            case {"do": "reissue", "link": name}:
                await self.links.reissue(name)
            case {"do": "resume"}:
                await self._session.resume()
            case _:
                raise HTTPException(400)
        return True

    async def _picture(self, request: Request) -> Response:
        self._holder(request)
        return await self._pictures.respond(request, self._draft.about_items.values())

    async def _report(self, request: Request) -> Response:
        holder, ending = self._holder(request), request.path_params["format"]
        await self._session.rest()
        if holder is not None or ending not in REPORTS or (result := self._session.overview().result) is None:
            raise HTTPException(404)
        outcome = await self.pages.outcome(result)
        text: str = await anyio.to_thread.run_sync(getattr(outcome.report, f"to_{ending}"))
        # Excel takes a CSV file without a byte order mark to be in the local code page.
        body = text.encode("utf-8-sig" if ending == "csv" and not text.isascii() else "utf-8", "replace")
        # Always a download: printed from here, it would carry the organiser's link in its margin.
        headers = INERT | {"content-disposition": f'attachment; filename="report.{ending}"'}
        return Response(body, media_type=REPORTS[ending], headers=headers)

    async def _handout(self, request: Request) -> Response:
        if self._holder(request) is not None or (ending := request.path_params["format"]) not in HANDOUTS:
            raise HTTPException(404)
        links = {agent: self._base(request) + self.links.secret(agent) for agent in self._draft.agents}
        body = await anyio.to_thread.run_sync(HANDOUTS[ending], self._draft, links)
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

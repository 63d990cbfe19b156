"""What every response says to the browser, and how much of a request is read."""

from __future__ import annotations

import hashlib
from urllib.parse import parse_qsl

import anyio
from starlette.datastructures import Headers, ImmutableMultiDict
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Message, Send

MAX_BODY = 4096
"""The most bytes in a participant's form, besides her list."""
BYTES_PER_ITEM = 32
MAX_ORGANISER_BODY = 32_768
"""Her forms can hold names and a description, at up to 12 bytes a character."""
REPEATED = ("item", "unwanted")
BODY_SECONDS = 30

HEADERS = {
    "cache-control": "no-store",
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
    "x-robots-tag": "noindex, nofollow",
}
_RAW = Headers(HEADERS).raw
INERT = {"content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"}
"""For a report or a picture: an SVG file can hold a script, which must not run beside a secret."""


def guarded(send: Send) -> Send:
    """Adds `HEADERS` to whatever response does not set its own."""

    async def sending(message: Message) -> None:
        if message["type"] == "http.response.start":
            own = dict(message["headers"])
            message["headers"] = [*message["headers"], *(pair for pair in _RAW if pair[0] not in own)]
        await send(message)

    return sending


async def read_form(request: Request, limit: int) -> ImmutableMultiDict[str, str]:
    """The fields of a posted form of at most `limit` bytes. Only those of a list may come more than once."""
    body = b""
    try:
        with anyio.fail_after(BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    raise HTTPException(413, headers={"connection": "close"})
        fields = parse_qsl(body.decode("ascii"), strict_parsing=True)
    except TimeoutError:
        raise HTTPException(408, headers={"connection": "close"}) from None
    except (ValueError, ClientDisconnect):
        raise HTTPException(400) from None
    repeated = REPEATED if ("do", "list") in fields else ()
    single = [name for name, _ in fields if name not in repeated]
    if len(set(single)) != len(single):
        raise HTTPException(400)
    return ImmutableMultiDict(fields)


def unless_seen(request: Request, body: bytes, kind: str) -> Response:
    """The body, or 304 if the browser has it, which is what most of a page's polls get."""
    headers = {"etag": f'"{hashlib.sha256(body).hexdigest()[:20]}"'}
    if headers["etag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(body, media_type=kind, headers=headers)
